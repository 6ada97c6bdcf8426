"""The steps c_k, relaxations α_k and errors ε_k, and the ranges in which they are proved safe."""

import math
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass
from itertools import chain, count, repeat
from typing import Any, NamedTuple

from trafficeq.splitting._arrays import between

Terms = float | Iterable[float] | Callable[[int], float]

# The paper's α for its complementarity problem, and a usual γ for projection-contraction methods.
DEFAULT_RELAXATION = {"fb": 1.0, "rfb": 1.35, "mfb": 1.7}

# How much of an open range a parameter takes up when it is ours to choose.
MARGIN = 0.9


@dataclass(frozen=True)
class Armijo:
    """Step by `factor` times the first c that has c ‖B(x) - B(x̄)‖ ≤ ratio ‖x - x̄‖.

    The first search begins at `start`, and each failure multiplies c by `shrink`. Later searches
    begin at `growth` times the last c, or with `growth=None` at `start` again.
    """

    factor: float = 1.0
    start: float = 1.0
    shrink: float = 0.5
    ratio: float = 0.9
    growth: float | None = 1.2

    def __post_init__(self) -> None:
        between("Armijo's factor", self.factor, 0, math.inf)
        between("Armijo's start", self.start, 0, math.inf)
        between("Armijo's shrink", self.shrink, 0, 1)
        between("Armijo's ratio", self.ratio, 0, 1)
        if self.growth is not None:
            between("Armijo's growth", self.growth, 1, math.inf, or_low=True)


class Parameters(NamedTuple):
    """Those of one iteration."""

    step: float | Armijo
    longest: float  # a search may not go beyond this step
    relaxation: float
    error: float | None  # None: the resolvent is exact


def schedule(
    method: str,
    step: Terms | Armijo | None,
    relaxation: Terms | None,
    errors: Terms | None,
    sigma: float | None,
) -> Iterator[Parameters]:
    """Each iteration's parameters, without end. Each is checked when its turn comes."""
    if method == "fb" and relaxation is not None:
        raise ValueError("Method 'fb' takes no relaxation. Use method='rfb', or drop it.")
    if sigma is not None:
        between("sigma", sigma, 0, math.inf)
    if errors is not None and not (callable(errors) or isinstance(errors, Iterable)):
        raise ValueError(
            f"errors is {errors!r}, but a constant is not summable. "
            "Give a sequence, such as lambda k: 0.1 / (k + 1) ** 2."
        )
    steps = _terms("step", Armijo() if step is None else step)
    terms = zip(steps, _terms("relaxation", relaxation), _terms("errors", errors, 0.0), strict=True)
    checked = (_check(method, sigma, k, *term) for k, term in enumerate(terms))
    # What is written out in full is refused before any work is done.
    given: list[Any] = [step, relaxation, errors]
    written = [len(sequence) for sequence in given if isinstance(sequence, Sized)]
    return chain([next(checked) for _ in range(max([1, *written]))], checked)


def _terms(name: str, given: Any, afterwards: float | None = None) -> Iterator[Any]:
    """A sequence that ends goes on with `afterwards`, or else with its last term."""
    if callable(given):
        yield from map(given, count())
    elif isinstance(given, Iterable) and not isinstance(given, str):
        term = None
        for term in given:
            yield term
        if term is None:
            raise ValueError(f"{name} is an empty sequence. Give at least one term.")
        yield from repeat(term if afterwards is None else afterwards)
    else:
        yield from repeat(given)


def _check(
    method: str, sigma: float | None, k: int, step: Any, relaxation: Any, error: Any
) -> Parameters:
    where = f" at k = {k}" if k else ""
    if error is not None:
        error = between(f"errors{where}", error, 0, math.inf, or_low=True)
    if not isinstance(step, Armijo):
        step = between(f"step{where}", step, 0, math.inf)
        if sigma is not None:
            _refuse_unproved(method, sigma, step, relaxation, where)
    if relaxation is not None:
        relaxation = between(f"relaxation{where}", relaxation, 0, 2)
    elif method == "rfb" and sigma is not None and not isinstance(step, Armijo):
        relaxation = MARGIN * 2 * (1 - step / (4 * sigma))
    else:
        relaxation = DEFAULT_RELAXATION[method]

    longest = math.inf
    if sigma is not None:
        longest = MARGIN * sigma * (1 if method == "mfb" else 2 * (2 - relaxation))
    return Parameters(step, longest, relaxation, error)


def _refuse_unproved(method: str, sigma: float, step: float, relaxation: Any, where: str) -> None:
    multiple, bound, source = {
        "fb": (2, "2σ", "Theorem 3.2 with α = 1"),
        "rfb": (4, "4σ", "Theorem 3.2"),
        "mfb": (1, "σ", "Algorithm 1"),
    }[method]
    if step >= multiple * sigma:
        raise ValueError(
            f"step{where} is {step:g}, but {method} needs 0 < c < {bound} = {multiple * sigma:g} "
            f"({source}). Give a shorter step, or leave out sigma to try it anyway."
        )
    if method == "rfb" and relaxation is not None:
        name = f"With c = {step:g}, {source} needs 0 < α < 2 (1 - c / 4σ), but relaxation{where}"
        between(name, relaxation, 0, 2 * (1 - step / (4 * sigma)))
