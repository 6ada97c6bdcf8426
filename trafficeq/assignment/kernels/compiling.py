"""Mark functions as kernels, and run them as machine code.

Numba takes longer to start than a town takes to solve. So the *loader* keeps each kernel's machine
code, and later runs load that without Numba. It only saves time: if it fails in any way, kernels
run as plain Numba functions, with the same results. Either way they release the interpreter's lock,
so plain threads run them side by side.
"""

import ctypes
import logging
import os
import sys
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
from trafficeq.base.arrays import Ints
from trafficeq.base.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])
_Entry = Callable[[tuple[Any, ...], bytes], Any]  # from the arguments, also packed, to the results

# Unsigned, so that compiled code need not test for Python's negative indices.
Index = np.uint32
Indices = NDArray[np.uint32]
signed: Any = np.int64
unsigned: Any = np.uint64
Records = Any  # a structured array; kernels read its fields as attributes

CHOICE = "TRAFFICEQ_KERNELS"  # a variable of the environment: "numba" or "loader"

# What kernels may call and Numba has yet to hear of: its name, its code, and whether to inline it.
_callees: list[tuple[Any, Any, bool]] = []
_loading = threading.Lock()
_loader_faults: list[str] = []
_log = logging.getLogger("trafficeq")


def why_plain_numba() -> str:
    """The reason that the loader is not in use, or "" if it is."""
    chosen = os.environ.get(CHOICE, "").strip().lower()
    if chosen not in ("", "numba", "loader"):
        raise InputError(f"{CHOICE} is {chosen!r}. Set it to numba or loader, or remove it.")
    if chosen == "numba":
        return f"{CHOICE} asks for it"
    if sys.platform == "darwin" and not chosen:
        return "the loader has not been tested on macOS"
    return next(iter(_loader_faults), "")


class Kernel:
    """It allocates nothing, and returns nothing, a number or a tuple of numbers, as annotated."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.entries: dict[Layout, _Entry] = {}
        returned = function.__annotations__.get("return")
        self._kinds = get_args(returned) or ((returned,) if returned else ())

    def __call__(self, *arguments: Any) -> Any:
        layout, words = pack(arguments)
        results = (self.entries.get(layout) or self._entry(layout, arguments))(arguments, words)
        found = tuple(kind(value) for kind, value in zip(self._kinds, results, strict=True))
        return found[0] if len(found) == 1 else found or None

    @property
    def is_cached(self) -> bool:
        name = self.function.__name__
        return code_cache.holds(f"*/*.{name}-*.nbi" if why_plain_numba() else f"{name}-*.code")

    def _entry(self, layout: Layout, arguments: tuple[Any, ...]) -> _Entry:
        with _loading:
            if layout not in self.entries and not why_plain_numba():
                try:
                    self.entries[layout] = self._loaded(layout, arguments)
                except Exception as error:
                    cause = str(error).strip().partition("\n")[0] or type(error).__name__
                    _loader_faults.append(f"the loader failed on {self.function.__name__}: {cause}")
                    _log.debug("Kernels run as plain Numba from here on.", exc_info=True)
            if layout not in self.entries:
                self.entries[layout] = self._in_plain_numba(arguments)
            return self.entries[layout]

    def _loaded(self, layout: Layout, arguments: tuple[Any, ...]) -> _Entry:
        name, count = code_cache.name_of(self.function, layout), len(self._kinds)
        if (code := code_cache.read(name)) is None:
            with compiling(), _numba_ready():
                from trafficeq.assignment.kernels.translating import translate

                code = machine_code.emit(translate(self.function, arguments, count))
            code_cache.write(name, code)
        run, room = machine_code.load(code), ctypes.c_double * count

        def entry(_: tuple[Any, ...], words: bytes) -> Any:
            run(words, results := room())
            return results

        return entry

    def _in_plain_numba(self, arguments: tuple[Any, ...]) -> _Entry:
        with compiling(announce=not self.is_cached), _numba_ready() as plain_numba:
            run = plain_numba.compiled(self.function, arguments)

        def entry(arguments: tuple[Any, ...], _: bytes) -> Any:
            found = run(*arguments)
            return (found,) if len(self._kinds) == 1 else found or ()

        return entry


@contextmanager
def _numba_ready() -> Iterator[Any]:
    from trafficeq.assignment.kernels import plain_numba

    with plain_numba.configured():
        while _callees:
            plain_numba.introduce(*_callees.pop())
        yield plain_numba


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


def uncompiled(function: Function) -> Function:
    """A kernel as Python runs it, which on a tiny model takes less time than compiling it."""
    return cast(Function, cast(Kernel, function).function)


def is_loaded(function: Any) -> bool:
    """Whether this process has run the kernel."""
    return bool(function.entries)


def is_cached(function: Any) -> bool:
    return is_loaded(function) or function.is_cached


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


@inline
def scrambled(number: int) -> int:
    """As good as random, so that sums of these tell sets of numbers apart."""
    bits = (unsigned(number) + unsigned(1)) * unsigned(6364136223846793005)
    bits = (bits ^ (bits >> unsigned(29))) * unsigned(1442695040888963407)
    return signed(bits ^ (bits >> unsigned(32)))


def indices(values: Any) -> Indices:
    return np.array(values, Index)


def grouped(item: Ints, count: int) -> tuple[Indices, Ints]:
    """From each entry's item: the `first` that `span` reads, and the entries in that order."""
    first = np.cumsum(np.bincount(item + 1, minlength=count + 1))
    return indices(first), np.argsort(item, kind="stable")


_waits: list[float] = []
_announced = threading.Event()


@contextmanager
def compiling(*, announce: bool = True) -> Iterator[None]:
    """Announce the first wait for the compiler, and count them all."""
    if announce and not _announced.is_set():
        _announced.set()
        again = "Each part is compiled only once."
        _log.info(
            "Compiling the solver for this machine, which takes up to half a minute. %s",
            again if code_cache.folders().writable else "Set NUMBA_CACHE_DIR to keep the result.",
        )
    started = time.perf_counter()
    try:
        yield
    finally:
        _waits.append(time.perf_counter() - started)


def seconds_compiling() -> float:
    """In this process so far."""
    return sum(_waits)
