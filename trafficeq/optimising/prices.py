"""Choose prices for a given package: a coarse look at the whole range, then climbs from its peaks.

A point holds each free price as a share of its range.
"""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from trafficeq.base.arrays import Floats
from trafficeq.optimising.programme import Choice, Package
from trafficeq.optimising.trials import Trials

GRID = np.linspace(0, 1, 9)
SCATTERED = 6  # points for each price, where there are several
STARTS, APART = 3, 0.2  # climbs, and the least distance between their starts
FIRST_STEP, FINEST_STEP, SHRINKING = 1 / 16, 2e-5, 4
ROUGH_STEP = 1e-2  # at which all but the best climb end
MOST_NARROWINGS = 4
DIGITS = 7  # of a price, counted from the first of its range


class PriceSearch:
    def __init__(self, trials: Trials, package: Package) -> None:
        self._trials, self._package, prices = trials, package, trials.programme.prices
        self._low, self._high = np.array([(each.low, each.high) for each in prices]).T
        self._free = np.flatnonzero(self._high > self._low)
        self._top = self._high.copy()  # above which nothing changes, as nobody pays
        self._points: list[Floats] = []

    def run(self, known: tuple[float, ...] | None = None) -> None:
        """`known` is a start from an earlier search."""
        trials, count = self._trials, len(self._free)
        self._look_along_diagonal()
        with trials.at_most(trials.left - (count > 1) * count * len(GRID)):
            if count > 1:
                from scipy.stats.qmc import Halton

                self._values(Halton(count, scramble=False).random(SCATTERED * count))
            if known is not None:
                self._values([self._point(known)])
            for start in self._peaks():
                with trials.at_most(trials.left / 2):
                    self._climb(start, FIRST_STEP, ROUGH_STEP)
            self._climb(self._best(), ROUGH_STEP, FINEST_STEP)
        self._sweep()

    def _sweep(self) -> None:
        """Each price over its range, with the others at their best, to draw and as a last check."""
        for _ in range(STARTS):
            best, axes = self._best(), np.eye(len(self._free), dtype=bool)
            self._values(np.where(axis, share, best) for axis in axes for share in GRID)
            if self._best() is best:
                return
            self._climb(self._best(), FIRST_STEP, FINEST_STEP)

    def _look_along_diagonal(self) -> None:
        """A range that is far too wide would hide the peak between two points, and is narrowed."""
        for _ in range(MOST_NARROWINGS):
            self._points = []
            values = self._values(np.outer(GRID, np.ones(len(self._free))))
            slack = (
                self._trials.tie(self._choice(self._points[-1])) if np.isfinite(values[-1]) else 0
            )
            is_level = np.isclose(values, values[-1], 1e-6, slack)
            level_from = max(int(np.flatnonzero(~is_level).max(initial=0)) + 1, 1)
            if GRID[min(level_from, len(GRID) - 1)] >= 0.5:
                return
            self._top = self._low + GRID[level_from] * (self._top - self._low)
        self._points = []
        self._values(np.outer(GRID, np.ones(len(self._free))))

    def _peaks(self) -> list[Floats]:
        """The best points that have no better one near them."""
        points, values = np.array(self._points), self._values(list(self._points))
        order = np.argsort(-values, kind="stable")
        distance = np.abs(points[order, None] - points[order]).max(axis=2)
        return list(points[order[~np.tril(distance < APART, -1).any(axis=1)][:STARTS]])

    def _climb(self, point: Floats, step: float, finest: float) -> None:
        """Fit a quadratic to points around the best, try its peak, and go to the best of all."""
        while step >= finest:
            around = [point, *self._stencil(point, step)]
            values = self._values(around)
            if not np.isfinite(values[0]):
                return
            if np.isfinite(values).all():
                around.append(_peak_of_quadratic(np.array(around), values, step))
                values = self._values(around)
            best, slack = int(values.argmax()), self._trials.tie(self._choice(point))
            if np.all(np.abs(values - values[0]) <= slack):
                return
            moved = np.abs(around[best] - point).max()
            is_far = moved >= 0.99 * step and values[best] > values[0] + slack
            point, step = around[best], min(1.5 * step, FIRST_STEP) if is_far else step / SHRINKING

    def _stencil(self, point: Floats, step: float) -> list[Floats]:
        """Two points along each price, inside the range, and one for each two prices."""
        up = np.diag(np.where(point + step <= 1, step, -step))
        has_room = (point - step >= 0) & (point + step <= 1)
        moves = [*up, *(up * np.where(has_room, -1, 2))]
        crossed = [one + other for one, other in combinations(up, 2)]
        return [point + move for move in moves + crossed * (4 * len(crossed) <= self._trials.left)]

    def _best(self) -> Floats:
        return self._points[int(self._values(list(self._points)).argmax())]

    def _values(self, points: Iterable[Floats]) -> Floats:
        listed = list(points)
        try:
            return self._trials.values(map(self._choice, listed))
        finally:
            known, outcomes = set(map(self._choice, self._points)), self._trials.outcomes
            new = {self._choice(each): each for each in listed}
            self._points += [new[each] for each in new if each in outcomes and each not in known]

    def _choice(self, point: Floats) -> Choice:
        prices, span = self._low.copy(), (self._top - self._low)[self._free]
        prices[self._free] += point * span
        decimals = np.full(len(prices), 12)
        decimals[self._free] = DIGITS - np.ceil(np.log10(span))
        rounded = list(map(round, prices.tolist(), decimals.tolist()))
        return Choice(self._package, tuple(np.clip(rounded, self._low, self._high).tolist()))

    def _point(self, prices: tuple[float, ...]) -> Floats:
        above, span = (prices - self._low)[self._free], (self._top - self._low)[self._free]
        return np.minimum(above / span, 1)


def _peak_of_quadratic(points: Floats, values: Floats, step: float) -> Floats:
    """Within two steps of the first point."""
    from scipy.optimize import minimize

    centre, size = points[0], points.shape[1]
    moves, (row, column) = (points - centre) / step, np.triu_indices(size)
    rises = (values - values[0]) / (np.ptp(values) or 1)
    terms = np.linalg.lstsq(np.hstack([moves, moves[:, row] * moves[:, column]]), rises)[0]
    slope, bend = terms[:size], np.zeros((size, size))
    bend[row, column] = terms[size:]
    bend += bend.T
    bounds = np.clip(np.column_stack([-centre, 1 - centre]) / step, -2, 2)
    found = minimize(
        lambda x: (-(slope + bend @ x / 2) @ x, -(slope + bend @ x)),
        moves[values.argmax()],
        jac=True,
        bounds=bounds,
        tol=1e-14,
    )
    return np.clip(centre + step * found.x, 0, 1)
