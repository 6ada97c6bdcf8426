"""Choose each level's weight, by how well the other roads' counts then predict each road's.

For small changes the flows are linear in θ. The fit is then a ridge regression, whose errors with
each road left out in turn all follow from one inverse matrix. The score of a choice is

    roads × the errors' mean surprise + PRICE × (1 + fine levels) + Σ ln²(a level's variance of θ)

The last sum keeps changes near their usual size. Without it, the choice would trust the linear
model with changes far too large for it.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from trafficeq.analysis.validation.counts import GOOD_GEH
from trafficeq.base.arrays import Floats, Ints
from trafficeq.demand.calibration.misfit import (
    CELLS,
    GEH_POWER,
    LAND_USE,
    OFF,
    ZONES,
    Targets,
    Weights,
)

FEWEST_ROADS = 5
MOST_SITES = 1500  # a random sample of roads with so many chooses as well, and far sooner
STEP = 4.0
WEIGHTS = tuple(STEP**k for k in range(6, -4, -1))
POWERS = (GEH_POWER, 0.0, 1.0)
# Akaike's 1 for each of two choices: to change anything, or to use a fine level, and its weight.
# A level of a few parameters can do little harm, and the linear model understates what it gains.
PRICE = 2.0
FINE_LEVELS = (LAND_USE, ZONES, CELLS)
CLEAR = 2.0  # standard errors
SMALLER_IS_SAFER = 0.5
TAILS = 15.0  # the degrees of freedom of Student's t
LEAST_ERROR = 0.01  # vehicles an hour. All smaller errors are as good as none.
WILD = 5.0  # times the usual error
DIGITS = 6  # of a score. Beyond them, rounding would choose.


class Evidence(NamedTuple):
    """Per fitted site."""

    targets: Targets
    road: Ints
    start_flow: Floats
    flow: Floats  # where the slopes were taken
    wanted: Floats  # the change from the start that would meet the count, by those slopes
    kernels: Mapping[str, Floats]  # by level, A Aᵀ for its slopes A

    def among(self, rows: Ints) -> "Evidence":
        kernels = {name: each[np.ix_(rows, rows)] for name, each in self.kernels.items()}
        start_flow, flow, wanted = (
            each[rows] for each in (self.start_flow, self.flow, self.wanted)
        )
        return Evidence(
            self.targets.among(rows), self.road[rows], start_flow, flow, wanted, kernels
        )


class _Choice(NamedTuple):
    weights: tuple[float, ...]  # by level
    power: float = GEH_POWER


def choose_weights(evidence: Evidence) -> tuple[Weights, bool]:
    """The best, and whether they predict clearly better than no change at all."""
    if len(evidence.road) > MOST_SITES:
        last = max(np.sort(evidence.road)[MOST_SITES], np.unique(evidence.road)[FEWEST_ROADS - 1])
        evidence = evidence.among(np.flatnonzero(evidence.road <= last))
    test, levels = _RoadsLeftOut(evidence), len(evidence.kernels)
    score = cache(test.score)
    coarse = sum(name not in FINE_LEVELS for name in evidence.kernels)
    simple, best = (_search(score, depth, levels) for depth in (coarse, levels))
    if set(best.weights[coarse:]) - {OFF} and test.is_clearly_better(best, simple):
        best = min(simple, best, key=score)
    else:
        best = simple
    errors = test.errors(best)[0] / evidence.targets.spread(evidence.flow, best.power)
    weights = dict(zip(evidence.kernels, best.weights, strict=True))
    scale = _wild(errors, evidence.targets.weight)
    return Weights(weights, best.power, scale), score(best) < score(_Choice((OFF,) * levels))


def margin_of_sum(parts: Any) -> float:
    """How far chance may move a sum that has one part for each road."""
    return CLEAR * float(parts.std(ddof=1) * np.sqrt(len(parts)))


def _search(score: Callable[[_Choice], float], depth: int, levels: int) -> _Choice:
    """Among the first `depth` levels: from the best with equal weights, one change at a time."""
    ever_finer = (
        _Choice((weight,) * used + (OFF,) * (levels - used))
        for used in range(1, depth + 1)
        for weight in WEIGHTS
    )
    best = min(ever_finer, key=score)
    while score(better := min(_neighbours(best, depth), key=score)) < score(best):
        best = better
    return best


def _neighbours(choice: _Choice, depth: int) -> Iterator[_Choice]:
    """The coarsest level is never left out."""
    weights = choice.weights
    for power in POWERS:
        for factor in (1.0, STEP, 1 / STEP):
            scaled = tuple(each * factor for each in weights)
            if set(scaled) <= {*WEIGHTS, OFF}:
                yield _Choice(scaled, power)
    for k, own in enumerate(weights[:depth]):
        others = WEIGHTS if own == OFF else (own * STEP, own / STEP, *([OFF] if k else []))
        for other in (each for each in others if each in (*WEIGHTS, OFF)):
            yield choice._replace(weights=(*weights[:k], other, *weights[k + 1 :]))


class _RoadsLeftOut:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, targets, road = evidence, evidence.targets, evidence.road
        self._start_errors = targets.count - evidence.start_flow
        self._noise = {power: self._variances(power) for power in POWERS}
        order, size = np.argsort(road, kind="stable"), np.bincount(road)[np.sort(road)]
        self._by_size = [order[size == each].reshape(-1, each) for each in np.unique(size)]

    def score(self, choice: _Choice) -> float:
        errors, noise = self.errors(choice)
        targets, roads = self._evidence.targets, sum(map(len, self._by_size))
        squares = errors**2 + (LEAST_ERROR * targets.hours) ** 2
        used = np.array([each for each in choice.weights if each != OFF])
        noise = max(noise, WEIGHTS[-1])
        oddness = np.log(noise / used) * np.where(noise > used, 1.0, SMALLER_IS_SAFER)
        loss = roads * _surprise(squares, targets.weight)
        levels = [
            k for k, w in zip(self._evidence.kernels, choice.weights, strict=True) if w != OFF
        ]
        price = PRICE * (bool(levels) + sum(level in FINE_LEVELS for level in levels))
        return round(loss + price + oddness @ oddness, DIGITS)

    def is_clearly_better(self, choice: _Choice, other: _Choice) -> bool:
        """A few busy roads can make up a score, so the gain must also stand out among the roads."""
        new, old = (self.errors(each)[0] ** 2 for each in (choice, other))
        road, weight = self._evidence.road, self._evidence.targets.weight
        scale = TAILS * np.average(old, weights=weight) + LEAST_ERROR**2
        gain = np.bincount(road, weight * np.log((scale + old) / (scale + new)))[np.unique(road)]
        return bool(gain.sum() > margin_of_sum(gain))

    def errors(self, choice: _Choice) -> tuple[Floats, float]:
        """Per site, in vehicles; and the likeliest variance of a count's error."""
        if set(choice.weights) == {OFF}:
            return self._start_errors, 0.0
        evidence, covariance = self._evidence, np.diag(self._noise[choice.power])
        for kernel, weight in zip(evidence.kernels.values(), choice.weights, strict=True):
            if weight != OFF:
                covariance += kernel / weight
        inverse = _inverse(covariance)
        pull, errors = inverse @ evidence.wanted, np.empty(len(inverse))
        for sites in self._by_size:
            own = inverse[sites[:, :, None], sites[:, None]]
            errors[sites] = np.linalg.solve(own, pull[sites][..., None])[..., 0]
        return errors, float(pull @ evidence.wanted / len(pull))

    def _variances(self, power: float) -> Floats:
        targets, flow = self._evidence.targets, self._evidence.flow
        error = targets.errors(flow, power)
        trust = targets.trust(error, _wild(error, targets.weight))
        return targets.spread(flow, power) ** 2 / trust


def _surprise(squares: Floats, weight: Floats) -> float:
    """The mean of -ln(likelihood) by Student's t, at its best scale. Wild errors add little."""
    weight = weight / weight.sum()
    variance = weight @ squares
    for _ in range(30):
        variance = (TAILS + 1) * (weight @ (squares / (TAILS + squares / variance)))
    tails = weight @ np.log1p(squares / (TAILS * variance))
    return float(np.log(variance) + (TAILS + 1) * tails) / 2


def _inverse(covariance: Floats) -> Floats:
    factor, failed = lapack.dpotrf(covariance, lower=True)
    if failed:
        return np.asarray(np.linalg.pinv(covariance, hermitian=True), np.float64)
    lower = lapack.dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T


def _wild(errors: Floats, weight: Floats) -> float:
    """WILD times the errors' root mean square, in which the wild ones count for little."""
    scale = max(WILD * float(np.median(np.abs(errors))), GOOD_GEH)
    for _ in range(10):
        trust = weight / (1 + (errors / scale) ** 2) ** 2
        scale = max(WILD * float(np.sqrt(np.average(errors**2, weights=trust))), GOOD_GEH)
    return scale
