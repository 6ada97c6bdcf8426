"""Run a method until it converges, diverges or is told to stop."""

import inspect
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trafficeq.splitting._arrays import Vector, as_array, between, norm
from trafficeq.splitting._parameters import Armijo, Parameters, Terms, schedule
from trafficeq.splitting._projections import Orthant, Projection
from trafficeq.splitting._step import Iterate, NoStepError, Splitting

METHODS = ("fb", "rfb", "mfb")

# A residual this many times the first one is not coming back.
DIVERGENCE = 1e12


def fb(x: Vector, splitting: Splitting, schedule: Iterable[Parameters]) -> Iterator[Iterate]:
    """Equation (1.2): x ← x̄."""
    for parameters in schedule:
        yield (now := splitting.forward_backward(x, parameters))
        x = now.x_bar


def rfb(x: Vector, splitting: Splitting, schedule: Iterable[Parameters]) -> Iterator[Iterate]:
    """Equations (1.3) and (1.4): x ← x - α (x - x̄)."""
    for parameters in schedule:
        yield (now := splitting.forward_backward(x, parameters))
        x = x - parameters.relaxation * (x - now.x_bar)


def mfb(
    x: Vector,
    splitting: Splitting,
    schedule: Iterable[Parameters],
    project: Callable[[Vector], Vector],
) -> Iterator[Iterate]:
    """Algorithm 1: x ← P[x - γ β g]. The paper prints g with α_k and A in place of c_k and B."""
    for parameters in schedule:
        yield (now := splitting.forward_backward(x, parameters))
        g = x - now.x_bar - now.step * (now.forward - splitting.forward(now.x_bar))
        beta = np.vdot(x - now.x_bar, g) / np.vdot(g, g) if g.any() else 0.0
        x = project(x - parameters.relaxation * beta * g)


@dataclass(frozen=True, eq=False)
class Result:
    """`x` is the last x̄, so it lies in the domain of A. After divergence it is the best one."""

    x: Vector
    stop_reason: str  # "converged", "max_iterations", "diverged", "stalled" or "callback"
    iterations: int  # updates of x
    residuals: Vector  # at the start, and after each update that left it finite
    evaluations: int  # of B, those of step searches included

    @property
    def converged(self) -> bool:
        return self.stop_reason == "converged"


def find_zero(
    operator: Callable[[Vector], ArrayLike],
    resolvent: Callable[..., ArrayLike],
    start: ArrayLike,
    *,
    method: str = "rfb",
    step: Terms | Armijo | None = None,
    relaxation: Terms | None = None,
    sigma: float | None = None,
    errors: Terms | None = None,
    tolerance: float = 1e-8,
    max_iterations: int | None = 100_000,
    residual: Callable[[Iterate], float] | None = None,
    callback: Callable[[Iterate], bool | None] | None = None,
) -> Result:
    """Find x with 0 ∈ A(x) + B(x).

    Args:
        operator: B, a function of x.
        resolvent: (I + cA)⁻¹, a function of a point and c. `Orthant()`, `Box` and `Simplices` are
            such functions, and make this a variational inequality over their set.
        start: The first x. It need not be feasible.
        method: "fb", "rfb" or "mfb".
        step: c, as a number, a sequence, a function of k = 0, 1, ..., or `Armijo()`, the default.
            A sequence that ends repeats its last term.
        relaxation: α of RFB or γ of MFB, as a number, a sequence or a function of k.
        sigma: The co-coercivity modulus of B. Given it, parameters outside the proved range are
            refused, and those left to the library stay inside it.
        errors: A summable sequence or function ε_k. The resolvent is handed ε_k as a third
            argument, and may miss by that much. A sequence that ends goes on with zeros.
        tolerance: Stop when the residual is at most this.
        max_iterations: Stop after this many updates. None sets no limit.
        residual: Replaces the paper's residual, ‖x - J_A(x - B(x))‖ + ε_k.
        callback: Sees every iterate, and stops the run by returning True.

    Raises:
        ValueError: An argument is malformed or out of range. Divergence raises nothing.
    """
    x = _checked_start(start)
    _check_function("operator", operator, "a point")
    handed = ("a point", "the step") if errors is None else ("a point", "the step", "the error")
    _check_function("resolvent", resolvent, *handed)
    if method not in METHODS:
        raise ValueError(f"There is no method {method!r}. Use {', '.join(METHODS)}.")
    between("tolerance", tolerance, 0, math.inf, or_low=True)
    if max_iterations is not None and not (
        isinstance(max_iterations, Integral) and max_iterations >= 0
    ):
        raise ValueError(f"max_iterations is {max_iterations!r}. Give a whole number, or None.")

    splitting = Splitting(operator, resolvent)
    parameters = schedule(method, step, relaxation, errors, sigma)
    if method == "mfb":
        # Algorithm 1 projects on a set known to hold a solution. In general that is all of space.
        project = resolvent if isinstance(resolvent, Projection) else np.asarray
        iterates = mfb(x, splitting, parameters, project)
    else:
        iterates = (fb if method == "fb" else rfb)(x, splitting, parameters)

    def natural_residual(now: Iterate) -> float:
        error = None if errors is None else now.error
        return norm(now.x - splitting.backward(now.x - now.forward, 1.0, error)) + now.error

    history: list[float] = []
    with np.errstate(all="ignore"):
        reason, answer = _drive(
            iterates, residual or natural_residual, callback, tolerance, max_iterations, history
        )
        if answer is None:
            answer = splitting.backward(x, 1.0, None if errors is None else 0.0)
    return Result(
        answer, reason, max(len(history) - 1, 0), np.array(history), splitting.evaluations
    )


def solve_complementarity(
    function: Callable[[Vector], ArrayLike], start: ArrayLike, **options: Any
) -> Result:
    """Find x ≥ 0 with F(x) ≥ 0 and xᵀF(x) = 0. The options are those of `find_zero`."""
    return find_zero(function, Orthant(), start, **options)


def _drive(
    iterates: Iterator[Iterate],
    residual: Callable[[Iterate], float],
    callback: Callable[[Iterate], bool | None] | None,
    tolerance: float,
    max_iterations: int | None,
    history: list[float],
) -> tuple[str, Vector | None]:
    """Fill `history`, and return why the run stopped and its answer, if it got as far as one."""
    best, least = None, math.inf
    try:
        for k, now in enumerate(iterates):
            if not math.isfinite(size := float(residual(now))):
                break
            history.append(size)
            if size < least:
                best, least = now.x_bar, size
            asked_to_stop = callback is not None and callback(now)
            if size <= tolerance:
                return "converged", now.x_bar
            if size > DIVERGENCE * history[0]:
                break
            if asked_to_stop or k == max_iterations:
                return "callback" if asked_to_stop else "max_iterations", now.x_bar
    except NoStepError:
        return "stalled", best
    except FloatingPointError:
        pass
    return "diverged", best


def _checked_start(start: ArrayLike) -> Vector:
    x = as_array("start", start)
    if x.ndim == 0 or not np.isfinite(x).all():
        raise ValueError(f"start is {start!r:.60}. Give an array of finite numbers, such as [1.0].")
    return x


def _check_function(name: str, function: Any, *arguments: str) -> None:
    if isinstance(function, type) and issubclass(function, Projection):
        raise ValueError(f"{name} is a class. Call it first: {function.__name__}(...).")
    try:
        inspect.signature(function).bind(*arguments)
    except ValueError:
        return  # some built-in functions do not tell their signature
    except TypeError:
        wanted = " and ".join(arguments)
        raise ValueError(f"{name} does not fit. Give a function that takes {wanted}.") from None
