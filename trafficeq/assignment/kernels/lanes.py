"""Arithmetic on several numbers at once. `vector.py` has the compiled form of each function."""

from typing import Any

import numpy as np

from trafficeq.base.arrays import Floats

LANES = 8  # origins searched together, or columns of a matrix
Lanes = Floats


def read(array: Floats, start: int) -> Lanes:
    """From this position on, counted along the rows of a contiguous array."""
    return array.ravel()[start : start + LANES].copy()


def write(array: Floats, start: int, lanes: Lanes) -> None:
    array.ravel()[start : start + LANES] = lanes


def all_at(value: float) -> Lanes:
    return np.full(LANES, value)


def relaxed(best: Lanes, cost: Lanes, extra: float) -> Lanes:
    return np.minimum(best, cost + extra)


def any_below(one: Lanes, other: Lanes) -> bool:
    return bool((one < other).any())


def prefetch(array: Any, position: int) -> None:
    """A hint that this entry will soon be read. It may lie beyond the array."""


def new_rows(count: int) -> Floats:
    """[row, lane], each row in one cache line."""
    spare = np.empty((count + 1) * LANES)
    skip = -spare.ctypes.data // 8 % LANES
    return spare[skip : skip + count * LANES].reshape(count, LANES)
