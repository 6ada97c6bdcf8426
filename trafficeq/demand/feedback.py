"""Evans's combined model: trips that a demand model gives at the costs that they cause."""

import math
from typing import Any, Protocol

import numpy as np

from trafficeq.assignment.monitor import ROUNDING_GAP
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats
from trafficeq.demand.loop import Round
from trafficeq.demand.mixing import Mixer, Point
from trafficeq.model.network import Network

# A round is solved to this share of the trips that were misplaced, as closer costs would be wasted.
GAP_PER_MISPLACED = 0.003
ROUGHEST_GAP = 1e-3
# The first trips ignore congestion, and may jam the roads so that solving them well takes long.
ROUGH_ROUNDS, ROUGH_ITERATIONS = 3, 5
EVERY = slice(None)
PATIENCE = 60  # rounds in which the misplaced trips do not fall by a tenth


def allowed_misplaced(gap: float) -> float:
    """A gap is of second order in the error of the flows, and misplaced trips are of first."""
    return max(math.sqrt(gap) / 100, gap)


class DemandModel(Protocol):
    """Costs are per row of the demand. Trips are those of its own pairs, as logarithms."""

    def log_trips(self, cost: Floats) -> Floats: ...

    def rebalanced(self, log_trips: Floats) -> Floats:
        """The nearest trips that keep the model's totals."""


def misplaced_trips(solution: Solution, log_trips: Floats, rows: Any = EVERY) -> float:
    """How far the trips that were solved are from these, as a share of them all."""
    trips = solution.trips[rows]
    return float(np.abs(np.exp(log_trips) - trips).sum() / trips.sum())


class Feedback:
    """A step of the loop. The model's pairs are these `rows` of the network's demand.

    It starts from the network's trips. `log_trips` may give their logarithms, if any underflow.
    """

    def __init__(
        self,
        network: Network,
        model: DemandModel,
        log_trips: Floats | None,
        gap: float,
        *,
        rows: Any = EVERY,
        start: Solution | None = None,
    ) -> None:
        self._name, self._model, self._rows, self._asked = network.name, model, rows, gap
        self._trips, self._last = network.demand.trips, start
        self._log_trips = (
            np.log(np.maximum(self._trips[rows], 1e-300)) if log_trips is None else log_trips
        )
        pce = np.array([each.pce for each in network.classes])[network.demand.vehicle_class]
        self._mixer, self._gap = Mixer(pce[rows]), max(ROUGHEST_GAP, gap)
        self._wanted: Floats | None = None  # at the last round's costs, unless that had settled
        self.best: Solution | None = None
        self.misplaced: list[float] = []  # by round

    def propose(self) -> Round:
        label = f"Solving {self._name}: round {len(self.misplaced) + 1}"
        if self.misplaced:
            label += f", {self.misplaced[-1]:.1e} of trips misplaced"
        if self._wanted is not None:
            # The shorter the steps must be, the more an error in the costs misleads them.
            enough = GAP_PER_MISPLACED * self._mixer.share * self.misplaced[-1]
            self._gap = min(self._gap, max(enough, ROUNDING_GAP))
            point = Point(self._log_trips, self._wanted - self._log_trips)
            mixed = self._mixer.next_after(point, self.misplaced[-1])
            self._log_trips, self._trips = self._model.rebalanced(mixed), self._trips.copy()
            self._trips[self._rows] = np.exp(self._log_trips)
        most = ROUGH_ITERATIONS if len(self.misplaced) < ROUGH_ROUNDS else math.inf
        return Round(self._trips, self._gap, self._last, label, most)

    def accept(self, solution: Solution) -> str:
        self._last, self._wanted = solution, self._model.log_trips(solution.cost)
        self.misplaced.append(misplaced_trips(solution, self._wanted, self._rows))
        if self.misplaced[-1] <= min(self.misplaced):
            self.best = solution
        run = solution.convergence
        is_exact = run.relative_gap <= self._asked
        # Half, so that settling the routes afterwards cannot undo it.
        if self.misplaced[-1] <= allowed_misplaced(self._asked) / 2:
            if is_exact:
                self.best = solution
                return "converged"
            self._gap, self._wanted = self._asked, None
        # Where the gap asked for is out of reach, so are those of later rounds.
        if run.stop_reason in ("stalled", "diverged") and not is_exact:
            return run.stop_reason
        patience = max(PATIENCE, len(self.misplaced) // 3)
        earlier, late = self.misplaced[:-patience], self.misplaced[-patience:]
        return "stalled" if earlier and min(late) >= 0.9 * min(earlier) else ""
