"""How kernels are compiled, where the result is kept, and how the wait is announced.

Kernels allocate nothing, so they run without reference counting, and they release the
interpreter's lock, so plain threads run them side by side.
"""

import hashlib
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from trafficeq.model import cost_functions

Function = TypeVar("Function", bound=Callable[..., Any])

# Unsigned, so that compiled code need not test for Python's negative indices.
Index = np.uint32
Indices = NDArray[np.uint32]
signed: Any = np.int64
unsigned: Any = np.uint64
Records = Any  # a structured array; kernels read its fields as attributes

_OPTIONS: Any = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True}
_config: Any = numba.config
_CACHE_BYTES = 20_000_000  # several times what the compiled code takes


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    # Numba reads its cache folder when a function is decorated; other users keep theirs.
    theirs, _config.CACHE_DIR = _config.CACHE_DIR, _CACHE
    try:
        return cast(Function, numba.njit(nogil=True, cache=bool(_CACHE), **_OPTIONS)(function))
    finally:
        _config.CACHE_DIR = theirs


def inline(function: Function) -> Function:
    """Let kernels call a function at no cost. Python must not call it."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


def called(function: Function) -> Function:
    """As `inline`, for long code, whose copies would slow compilation."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def helper(function: Function) -> Function:
    """As `inline`, but Python may call it too, so that a kernel that uses it can run uncompiled."""
    return register_jitable(forceinline=True, **_INNER_OPTIONS)(function)


def plain(function: Function) -> Function:
    """A kernel as Python runs it, which on a tiny model takes less time than compiling it."""
    return cast(Function, cast(Any, function).py_func)


def is_compiled(function: Any) -> bool:
    """Whether this process has run the kernel."""
    return bool(function.signatures)


def view(function: Function) -> Function:
    """As `inline`, for a function that returns part of an array, which a call may not do."""
    return cast(Function, numba.njit(inline="always")(function))


def compiled_as(function: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give kernels their own version of a plain function."""
    return overload(function, jit_options=_OPTIONS)


@inline
def span(first: Any, item: int) -> range:
    """The positions of one item's entries, in a table that `first` divides."""
    at = unsigned(item)
    return range(unsigned(first[at]), unsigned(first[at + unsigned(1)]))


@inline
def fill(array: Any, count: int, value: Any) -> None:
    """Set the first entries. A slice would do, but takes far longer to compile."""
    for position in range(unsigned(count)):
        array[position] = value


def indices(values: Any) -> Indices:
    return np.array(values, Index)


def _cache_folder() -> str:
    """The first writable place, named after the source: Numba itself misses edits to callees."""
    sources = [*sorted(Path(__file__).parent.parent.glob("*/*.py")), Path(cost_functions.__file__)]
    code = b"".join(path.read_bytes() for path in sources) + numba.__version__.encode()
    name = hashlib.sha256(code).hexdigest()[:16]
    for place in _cache_places():
        if _can_cache(place / name):
            return str(place / name)
    return ""


def _can_cache(folder: Path) -> bool:
    """Not by tempfile, which on Windows tries two billion names where it may not write."""
    probe = folder / f"probe-{os.urandom(8).hex()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
        # Numba fails a call whose code it cannot store.
        return any(folder.glob("*/*.nbc")) or shutil.disk_usage(folder).free > _CACHE_BYTES
    except OSError:
        return False


def _cache_places() -> Iterator[Path]:
    if _config.CACHE_DIR:
        yield Path(_config.CACHE_DIR) / "trafficeq"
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


class _Announcer(event.Listener):
    """Numba compiles one function at a time, with those that it calls nested inside."""

    announced = False
    seconds = 0.0
    _depth, _started = 0, 0.0

    def on_start(self, started: Any) -> None:
        if self._depth == 0:
            self._started = time.perf_counter()
        self._depth += 1
        if not self.announced and started.data["dispatcher"].__module__.startswith("trafficeq."):
            self.announced = True
            again = (
                "Each part is compiled only once."
                if _CACHE
                else "Set NUMBA_CACHE_DIR to keep the result."
            )
            logging.getLogger("trafficeq").info(
                "Compiling the solver for this machine, which takes up to half a minute. %s", again
            )

    def on_end(self, ended: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._started


def seconds_compiling() -> float:
    """In this process so far."""
    return _ANNOUNCER.seconds


_CACHE = _cache_folder()
_ANNOUNCER = _Announcer()
event.register("numba:compile", _ANNOUNCER)
