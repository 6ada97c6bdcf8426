"""Where compiled kernels are kept between runs."""

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from trafficeq.assignment.kernels.arguments import Layout
from trafficeq.assignment.kernels.machine_code import machine
from trafficeq.model import cost_functions

ROOM = 5_000_000  # bytes; several times what the code takes
DIGEST = 32  # bytes before the code, as a damaged file would crash the process


def name_of(function: Callable[..., Any], layout: Layout) -> str:
    described = repr((function.__module__, layout)).encode() + function.__code__.co_code
    return f"{function.__name__}-{hashlib.sha256(described).hexdigest()[:16]}.code"


def holds(function: Callable[..., Any]) -> bool:
    return (place := folder()) is not None and any(place.glob(f"{function.__name__}-*.code"))


def read(name: str) -> bytes | None:
    with suppress(OSError):
        contents = (place / name).read_bytes() if (place := folder()) else b""
        if hashlib.sha256(contents[DIGEST:]).digest() == contents[:DIGEST]:
            return contents[DIGEST:]
    return None


def write(name: str, code: bytes) -> None:
    """Code that cannot be kept is only compiled again."""
    if place := folder():
        draft = place / f"draft-{os.urandom(8).hex()}"
        with suppress(OSError):
            try:
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                draft.replace(place / name)
            finally:
                draft.unlink(missing_ok=True)


@cache
def folder() -> Path | None:
    """The first writable place, named after all that the code depends on."""
    sources = [*sorted(Path(__file__).parent.parent.glob("*/*.py")), Path(cost_functions.__file__)]
    platform = repr((machine(), sys.implementation.cache_tag, object.__basicsize__, np.__version__))
    contents = b"".join(path.read_bytes() for path in sources) + platform.encode()
    name = hashlib.sha256(contents).hexdigest()[:16]
    return next((place / name for place in _places() if _can_cache(place / name)), None)


def _can_cache(place: Path) -> bool:
    """Not by tempfile, which on Windows tries two billion names where it may not write."""
    probe = place / f"probe-{os.urandom(8).hex()}"
    try:
        place.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
        return any(place.glob("*.code")) or shutil.disk_usage(place).free > ROOM
    except OSError:
        return False


def _places() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "trafficeq"
    yield platformdirs.user_cache_path("trafficeq", appauthor=False)
    yield Path(__file__).parent / "__pycache__"
    # A cache holds machine code, so a shared folder will do only if no one else can write to it.
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        shared = Path(tempfile.gettempdir()) / f"trafficeq-{user}"
        shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
    except OSError:
        return
    if user is None or (status.st_uid == user and not status.st_mode & 0o022):
        yield shared
