"""The doubly constrained gravity model at given costs.

Arrays are per pair: the joined cells of each class's matrix, row by row.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.optimize import brentq

from trafficeq.base.arrays import Floats, Ints
from trafficeq.base.errors import InputError
from trafficeq.demand.gravity.balancing import balance
from trafficeq.demand.gravity.trip_ends import Margins
from trafficeq.demand.options import GravityOptions

# In the search for beta, its most times the spread of the costs. By then nearly every trip goes to
# the nearest zone that has room.
STEEPEST = 60.0


class Gravity:
    """The trips for given costs, with the user's beta or with the one that gives their mean."""

    def __init__(self, margins: Sequence[Margins], options: GravityOptions) -> None:
        self.margins, self.mean_cost = margins, options.mean_cost
        self.beta = options.beta if options.beta is not None else 1 / (options.mean_cost or 1)
        self._splits = np.cumsum([each.joined.sum() for each in margins])[:-1]
        self._shifts: list[Floats | None] = [None] * len(margins)  # at the last costs

    def pairs(self) -> tuple[Ints, Ints, Ints]:
        """Each pair's origin, destination and class."""
        parts = [
            (each.origin[row], each.destination[column], np.full(len(row), each.vehicle_class))
            for each in self.margins
            for row, column in [np.nonzero(each.joined)]
        ]
        origin, destination, vehicles = map(np.concatenate, zip(*parts, strict=True))
        return origin, destination, vehicles

    def log_trips(self, cost: Floats) -> Floats:
        if self.mean_cost is not None:
            self.beta = self._beta_for(self.mean_cost, cost)
        return self._balanced(-self.beta * cost, self._shifts)

    def rebalanced(self, log_trips: Floats) -> Floats:
        """For trips that nearly have their sums already."""
        return self._balanced(log_trips, [np.zeros(len(m.destination)) for m in self.margins])

    def _beta_for(self, mean_cost: float, cost: Floats) -> float:
        """The deterrence that gives this mean, or else the end of its range that comes nearest."""

        @cache
        def excess(beta: float) -> float:
            trips = np.exp(self._balanced(-beta * cost, self._shifts))
            return mean_of(cost, trips) / mean_cost - 1

        spread = np.subtract(*np.quantile(cost, [0.84, 0.16])) / 2 or cost.std()
        steepest = STEEPEST / spread if spread > 1e-9 * cost.max() else 0.0
        # The mean falls as beta rises, so widen a bracket in that direction.
        near = min(self.beta, steepest)
        step = 2 * excess(near) * max(near, 1 / mean_cost)
        while abs(excess(near)) > 1e-10:
            far = float(np.clip(near + step, 0, min(steepest, 4 * max(near, 1 / mean_cost))))
            if far == near:
                break
            if excess(far) * excess(near) < 0:
                return float(brentq(excess, near, far, xtol=1e-10 * max(near, far)))
            near, step = far, 4 * step
        return near

    def _balanced(self, log_weight: Floats, shifts: list[Floats | None]) -> Floats:
        parts = []
        for k, weights in enumerate(np.split(log_weight, self._splits)):
            each = self.margins[k]
            matrix = np.full(each.joined.shape, -np.inf)
            matrix[each.joined] = weights
            found = balance(matrix, each.origins, each.destinations, shifts[k])
            if not found.is_balanced:
                raise InputError(
                    "The trips cannot be balanced, as the deterrence makes some destinations "
                    f"exp({np.ptp(weights):,.0f}) times less attractive than others. Give a "
                    "smaller --beta, which is per unit of the model's time, or a larger "
                    "--mean-cost. If the roads are overloaded, check the trips and --period-hours."
                )
            shifts[k] = found.shift
            parts.append(found.log_trips[each.joined])
        return np.concatenate(parts)


def mean_of(values: Floats, trips: Floats) -> float:
    return float(trips @ values / trips.sum())
