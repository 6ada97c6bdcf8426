"""Kernels as ordinary Numba functions. They work wherever Numba does, but take longer to start."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import overload

import trafficeq.assignment.kernels.vector  # noqa: F401
from trafficeq.assignment.kernels import code_cache

_config: Any = numba.config


@contextmanager
def configured() -> Iterator[None]:
    """Numba's settings for our compilation alone, as the user's program may use Numba too.

    Kernels rely on integers that wrap round, so they cannot follow NUMBA_DISABLE_JIT and run as
    Python. And Numba's own cache would not notice a change in a function that a kernel calls.
    """
    earlier = _config.DISABLE_JIT, _config.CACHE_DIR
    _config.DISABLE_JIT, _config.CACHE_DIR = 0, str(code_cache.folders().writable or "")
    try:
        yield
    finally:
        _config.DISABLE_JIT, _config.CACHE_DIR = earlier


def introduce(name: Any, function: Callable[..., Any], is_inlined: bool) -> None:
    """Have kernels that call `name` run `function`."""
    options: Any = {"error_model": "numpy", "forceinline": is_inlined}
    overload(name, jit_options=options, strict=False)(lambda *_: function)


def compiled(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Callable[..., Any]:
    def build(*, keep: bool) -> Any:
        signature = tuple(map(numba.typeof, arguments))
        return numba.njit(signature, nogil=True, cache=keep, error_model="numpy")(function)

    if folder := code_cache.folders().writable:
        _copy_read_only_files(folder)
        # A damaged cache raises all kinds of error. A fault in the kernel is raised again below.
        with suppress(Exception):
            return build(keep=True)
    return build(keep=False)


@cache
def _copy_read_only_files(folder: Path) -> None:
    """Numba reads no cache that it cannot write."""
    for source in code_cache.folders().read_only:
        for file in source.glob("*/*.nb[ic]"):
            if not (copy := folder / file.relative_to(source)).exists():
                with suppress(OSError):
                    copy.parent.mkdir(exist_ok=True)
                    shutil.copyfile(file, copy)
