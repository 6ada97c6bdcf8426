"""Choose the next trips to try, from those tried so far.

Far from the answer this is Evans's step, part of the way to the gravity model's trips. It is safe
but slow, so Anderson's acceleration then takes over. A step that overshoots is partly taken back.

A point is the logarithms of the trips. Its residual is what the gravity model would add to them,
at the costs that those trips cause. That is also the downhill gradient of Evans's objective.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from trafficeq.base.arrays import Floats

MEMORY = 8
PAIRS_AT_A_TIME = 100_000  # to spare memory
FIRST_SHARE = 0.7
FAR = 0.6  # the share of misplaced trips above which steps are Evans's
OVERSHOT, MOST_RETREATS = 1 / 3, 4  # a step overshot if less than this share of it was best
LONGEST_STEP = 1.0  # the root mean square, over trips, of the change in their logarithms


class Point(NamedTuple):
    log_trips: Floats
    residual: Floats


class Mixer:
    def __init__(self, pce: Floats) -> None:
        self._pce = pce  # per pair, as the objective weighs its trips
        self._points: deque[Point] = deque(maxlen=MEMORY + 1)
        self.share = FIRST_SHARE  # of the residual that a plain step takes
        self._stride = 0.5  # the share of the way that one of Evans's steps goes
        self._retreats = 0

    def next_after(self, point: Point, misplaced: float) -> Floats:
        """The answer is still to be balanced."""
        if self._points:
            last = self._points[-1]
            best = self._best_share(last, point)
            self._stride = min(self._stride * (2 if best == 1 else best), 0.5)
            # Costs are inexact, so after a few retreats it is the last point that is in doubt.
            if best < OVERSHOT and self._retreats < MOST_RETREATS:
                self._retreats += 1
                return _between(last.log_trips, point.log_trips, best)
            self._learn_share(last, point)
        self._retreats = 0
        if misplaced > FAR:
            self._points = deque([point], self._points.maxlen)
            return _between(point.log_trips, point.log_trips + point.residual, self._stride)
        self._points.append(point)
        return point.log_trips + self._guarded_step(point)

    def _guarded_step(self, point: Point) -> Floats:
        weight = self._weight(point.log_trips)
        step = self._accelerated(point, weight)
        if not (weight * point.residual) @ step > 0:  # uphill
            self._points = deque([point], self._points.maxlen)
            step = self.share * point.residual
        size = np.sqrt(weight @ step**2 / weight.sum())
        return step * (LONGEST_STEP / max(size, LONGEST_STEP))

    def _best_share(self, last: Point, point: Point) -> float:
        """Where the objective is least on the way between them, if costs change evenly along it."""
        moved = self._weight(point.log_trips) - self._weight(last.log_trips)
        fall, rise = last.residual @ moved, -point.residual @ moved
        if fall <= 0 or rise <= 0:
            return 1.0
        before, after = (moved @ (each.log_trips + each.residual) for each in (last, point))

        def slope(share: float) -> float:
            logs = _between(last.log_trips, point.log_trips, share)
            return float(moved @ logs - (1 - share) * before - share * after)

        shares = np.array([0.01, 0.03, 0.1, 0.3, 0.6])
        slopes = np.maximum.accumulate(np.array([-fall, *map(slope, shares), rise]))
        return max(float(np.interp(0, slopes, [0, *shares, 1])), 0.01)

    def _learn_share(self, last: Point, point: Point) -> None:
        """The share that would have cancelled the residual along the last step."""
        change = last.residual - point.residual
        weighted = self._weight(point.log_trips) * change
        along, size = weighted @ (point.log_trips - last.log_trips), weighted @ change
        if along > 0 and size > 0:
            self.share = min(float(along / size), 1.0)

    def _accelerated(self, point: Point, weight: Floats) -> Floats:
        """A plain step from the mixture of the points whose residual is least."""
        step, earlier = self.share * point.residual, list(self._points)[:-1]
        if not earlier:
            return step
        products, along = np.zeros((len(earlier), len(earlier))), np.zeros(len(earlier))
        for start in range(0, len(weight), PAIRS_AT_A_TIME):
            pairs = slice(start, start + PAIRS_AT_A_TIME)
            changes = np.array([each.residual[pairs] for each in earlier]) - point.residual[pairs]
            weighted = changes * weight[pairs]
            products += weighted @ changes.T
            along += weighted @ point.residual[pairs]
        scale = np.sqrt(np.maximum(products.diagonal(), 1e-300))
        scaled = products / np.outer(scale, scale) + 1e-8 * np.eye(len(scale))
        mix = np.linalg.solve(scaled, -along / scale) / scale
        for part, each in zip(mix, earlier, strict=True):
            step += part * (each.log_trips - point.log_trips)
            step += part * self.share * (each.residual - point.residual)
        return step

    def _weight(self, log_trips: Floats) -> Floats:
        return self._pce * np.exp(log_trips)


def _between(one: Floats, other: Floats, share: float) -> Floats:
    """Mix the trips themselves, which keeps their sums."""
    top = np.maximum(one, other)
    return top + np.log((1 - share) * np.exp(one - top) + share * np.exp(other - top))
