"""A guess at a package's value: a term for each of its schemes, and one for each two of them.

The terms have normal priors, so those that fit the solved packages can be drawn exactly. The model
only says what to solve next, and none of its figures is reported.
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from trafficeq.base.arrays import Floats
from trafficeq.optimising.programme import Package

Worth = Callable[[list[Package]], Floats]

UNEXPLAINED = 0.01  # the variance that is left to three schemes or more, beside that of one pair
REFITS, LEAST_VARIANCE = 4, 0.25  # the latter of a pair's term, over the usual one
LEAST_PAIR_TERM = 0.02  # its deviation, over that of the schemes' own terms


class PairwiseModel:
    def __init__(self, values: Mapping[Package, float], count: int) -> None:
        self._count = count
        finite = [each for each in values.values() if np.isfinite(each)] or [0.0]
        # A package that cannot be chosen counts as the worst, so that its like is avoided.
        known = {package: max(value, min(finite)) for package, value in values.items()}
        nothing = known.get(frozenset(), 0.0)
        self._own = np.array([known.get(frozenset([k]), nothing) for k in range(count)]) - nothing
        larger = {package: value - nothing for package, value in known.items() if len(package) > 1}
        self._has = self._rows(larger)
        self._residual = np.array(list(larger.values())) - self._has @ self._own
        self._ends = first, second = np.triu_indices(count, 1)
        self._meets = self._has[:, first] * self._has[:, second]  # [package, pair]
        seen = np.mean(self._residual**2 / self._meets.sum(axis=1)) if larger else 0.0
        self._usual = max(seen, LEAST_PAIR_TERM**2 * np.mean(self._own**2)) or 1.0
        self._variance = np.full(len(first), self._usual)
        # Most pairs hardly interact and a few do strongly, so a large term earns a wider prior.
        for _ in range(REFITS):
            self._variance = LEAST_VARIANCE * self._usual + self._fitted(self._residual) ** 2

    def _fitted(self, residual: Floats) -> Floats:
        """The most likely terms of the pairs that give these values."""
        weighted = self._meets * self._variance
        noise = UNEXPLAINED * self._usual * np.eye(len(residual))
        return np.linalg.solve(weighted @ self._meets.T + noise, residual) @ weighted

    def draw(self, random: np.random.Generator) -> Worth:
        """A draw from the prior, corrected to fit what is known."""
        drawn, terms = random.normal(0, self._variance**0.5), np.zeros((self._count,) * 2)
        terms[self._ends] = drawn + self._fitted(self._residual - self._meets @ drawn)

        def worth(packages: list[Package]) -> Floats:
            has = self._rows(packages)
            return has @ self._own + np.sum(has @ terms * has, axis=1)

        return worth

    def _rows(self, packages: Iterable[Package]) -> Floats:
        listed = list(packages)
        has = np.zeros((len(listed), self._count))
        for row, package in zip(has, listed, strict=True):
            row[list(package)] = 1
        return has
