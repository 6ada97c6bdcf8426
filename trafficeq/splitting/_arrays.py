"""The array type, and checks that turn a caller's values into arrays and numbers."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector = NDArray[np.float64]


def norm(vector: Vector) -> float:
    return math.sqrt(np.vdot(vector, vector))


def as_array(name: str, value: ArrayLike) -> Vector:
    """A copy, so that the caller may go on changing theirs."""
    try:
        if value is not None and not np.iscomplexobj(value):
            return np.array(value, np.float64)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} is {value!r:.60}. It must be an array of real numbers.")


def between(name: str, value: Any, low: float, high: float, *, or_low: bool = False) -> float:
    """`value`, if it is a number strictly inside the range, or with `or_low` at its lower end."""
    number = float(value) if isinstance(value, Real) else math.nan
    if low < number < high or (or_low and number == low):
        return number
    wanted = f"of {low:g} or more" if or_low else f"above {low:g}"
    wanted += f" and below {high:g}" if high < math.inf else ""
    raise ValueError(f"{name} is {value!r:.60}. Give a finite number {wanted}.")
