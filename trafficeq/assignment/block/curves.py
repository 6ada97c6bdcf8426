"""The model's cost curves, made callable from kernels."""

from collections.abc import Callable
from typing import Any

from trafficeq.assignment.kernels.compiling import compiled_as, inline
from trafficeq.model import cost_functions
from trafficeq.model.cost_functions import FUNCTIONS, Curve

Chooser = Callable[[int, float, Any], Curve]


@compiled_as(cost_functions.power)
def _multiplied_out(base: Any, exponent: Any) -> Any:
    if not (0 <= exponent <= 8 and exponent == int(exponent)):
        return base**exponent
    product = 1.0
    for _ in range(int(exponent)):
        product *= base
    return product


inline(cost_functions.queueing)


def _chooser(code: int) -> Chooser:
    """A chain of tests, since a kernel cannot take functions as arguments."""
    own = inline(FUNCTIONS[code].curve)
    later = _chooser(code + 1) if code + 1 < len(FUNCTIONS) else None

    def last(function: int, load: float, parameters: Any) -> Curve:
        return own(load, parameters)

    def choose(function: int, load: float, parameters: Any) -> Curve:
        if function == code:
            return own(load, parameters)
        return later(function, load, parameters)  # type: ignore[misc]

    return inline(last if later is None else choose)


curve = _chooser(0)
