"""Mark functions as kernels, and run them as machine code.

Numba compiles a kernel once, and later runs load the result without it, since Numba takes longer to
start than a town takes to solve. Kernels allocate nothing and raise nothing, so their code stands
alone. They release the interpreter's lock, so plain threads run them side by side.
"""

import ctypes
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import update_wrapper
from typing import Any, TypeVar, cast, get_args

import numpy as np
from numpy.typing import NDArray

from trafficeq.assignment.kernels import code_cache, machine_code
from trafficeq.assignment.kernels.arguments import Layout, pack

Function = TypeVar("Function", bound=Callable[..., Any])

# Unsigned, so that compiled code need not test for Python's negative indices.
Index = np.uint32
Indices = NDArray[np.uint32]
signed: Any = np.int64
unsigned: Any = np.uint64
Records = Any  # a structured array; kernels read its fields as attributes

# What kernels may call and Numba has yet to hear of: its name, its code, and whether to inline it.
_callees: list[tuple[Any, Any, bool]] = []
_loading = threading.Lock()


class Kernel:
    """It returns nothing, a number or a tuple of numbers, as its annotation says."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.entries: dict[Layout, Callable[..., None]] = {}
        returned = function.__annotations__.get("return")
        self._kinds = get_args(returned) or ((returned,) if returned else ())
        self._results = ctypes.c_double * len(self._kinds)

    def __call__(self, *arguments: Any) -> Any:
        layout, words = pack(arguments)
        entry, results = self.entries.get(layout) or self._entry(layout, arguments), self._results()
        entry(words, results)
        found = tuple(kind(value) for kind, value in zip(self._kinds, results, strict=True))
        return found[0] if len(found) == 1 else found or None

    def _entry(self, layout: Layout, arguments: tuple[Any, ...]) -> Callable[..., None]:
        name = code_cache.name_of(self.function, layout)
        with _loading:
            if layout not in self.entries:
                if (code := code_cache.read(name)) is None:
                    code_cache.write(name, code := self._compile(arguments))
                self.entries[layout] = machine_code.load(code)
            return self.entries[layout]

    def _compile(self, arguments: tuple[Any, ...]) -> bytes:
        with compiling():
            from trafficeq.assignment.kernels.translating import introduce, translate

            while _callees:
                introduce(*_callees.pop())
            return machine_code.emit(translate(self.function, arguments, len(self._kinds)))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    compiled = Kernel(function)
    _callees.append((compiled, function, True))
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Let kernels call a function at no cost. Python runs it uncompiled."""
    _callees.append((function, function, True))
    return function


def called(function: Function) -> Function:
    """As `inline`, for long code, whose copies would slow compilation."""
    _callees.append((function, function, False))
    return function


def compiled_as(function: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give kernels their own version of a plain function."""

    def register(version: Function) -> Function:
        _callees.append((function, version, True))
        return version

    return register


def plain(function: Function) -> Function:
    """A kernel as Python runs it, which on a tiny model takes less time than compiling it."""
    return cast(Function, cast(Kernel, function).function)


def is_loaded(function: Any) -> bool:
    """Whether this process has run the kernel."""
    return bool(function.entries)


def is_cached(function: Any) -> bool:
    return is_loaded(function) or code_cache.holds(function.function)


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


_waits: list[float] = []


@contextmanager
def compiling() -> Iterator[None]:
    """Announce the first wait for the compiler, and count them all."""
    if not _waits:
        again = "Each part is compiled only once."
        logging.getLogger("trafficeq").info(
            "Compiling the solver for this machine, which takes up to half a minute. %s",
            again if code_cache.folder() else "Set NUMBA_CACHE_DIR to keep the result.",
        )
    started = time.perf_counter()
    try:
        yield
    finally:
        _waits.append(time.perf_counter() - started)


def seconds_compiling() -> float:
    """In this process so far."""
    return sum(_waits)
