"""The forward-backward step x̄ = J_cA(x - c B(x)), which all three methods begin with."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficeq.splitting._arrays import Vector, as_array, norm
from trafficeq.splitting._parameters import Armijo, Parameters

# Where B is flat every step passes the search, and growth alone would end in overflow.
LONGEST_GROWTH = 1e12


@dataclass(frozen=True, eq=False)
class Iterate:
    """One iteration, before its update. `x` may lie outside the domain of A; `x_bar` does not."""

    x: Vector
    forward: Vector  # B(x)
    x_bar: Vector
    step: float
    error: float  # how far x_bar may be from the exact one


class NoStepError(Exception):
    """No step is short enough, as happens where B jumps."""


class Splitting:
    """The caller's B and resolvent, with their results checked and the calls of B counted."""

    def __init__(self, operator: Callable[..., Any], resolvent: Callable[..., Any]) -> None:
        self.evaluations = 0
        self._operator, self._resolvent = operator, resolvent
        self._last: tuple[Vector, Vector] | None = None
        self._accepted: float | None = None

    def forward(self, x: Vector) -> Vector:
        # A search ends by evaluating B(x̄), which FB and MFB ask for next.
        if self._last is None or self._last[0] is not x:
            self.evaluations += 1
            self._last = x, _call("operator", self._operator, x)
        return self._last[1]

    def backward(self, point: Vector, step: float, error: float | None) -> Vector:
        arguments = (step,) if error is None else (step, error)
        return _call("resolvent", self._resolvent, point, *arguments)

    def forward_backward(self, x: Vector, parameters: Parameters) -> Iterate:
        forward, step, error = self.forward(x), parameters.step, parameters.error
        if not (np.isfinite(x).all() and np.isfinite(forward).all()):
            raise FloatingPointError
        x_bar = None
        if isinstance(rule := step, Armijo):
            step, x_bar = self._search(x, forward, rule, parameters)
            if rule.factor != 1:
                step, x_bar = rule.factor * step, None
        assert isinstance(step, float)
        if x_bar is None:
            x_bar = self.backward(x - step * forward, step, error)
        if not np.isfinite(x_bar).all():
            raise FloatingPointError
        return Iterate(x, forward, x_bar, step, error or 0.0)

    def _search(
        self, x: Vector, forward: Vector, rule: Armijo, parameters: Parameters
    ) -> tuple[float, Vector]:
        step = float(rule.start)
        if rule.growth is not None and self._accepted is not None:
            step = min(rule.growth * self._accepted, LONGEST_GROWTH * rule.start)
        step = min(step, parameters.longest / rule.factor)
        while step >= sys.float_info.min:
            x_bar = self.backward(x - step * forward, step, parameters.error)
            change = step * norm(forward - self.forward(x_bar))
            # A trial that overflows fails this too.
            if change <= rule.ratio * norm(x - x_bar) < math.inf:
                self._accepted = step
                return step, x_bar
            step *= rule.shrink
        raise NoStepError


def _call(name: str, function: Callable[..., Any], point: Vector, *arguments: float) -> Vector:
    try:
        # The copy lets the function work in place.
        value = as_array(f"The {name}'s result", function(point.copy(), *arguments))
    except (OverflowError, FloatingPointError):
        return np.full(point.shape, np.nan)
    if value.shape != point.shape:
        raise ValueError(
            f"The {name} returned shape {value.shape} for a point of shape {point.shape}. "
            "It must return the shape that it is given."
        )
    return value
