"""Evans's combined model: trips that the gravity model gives at the costs that they cause."""

import math
import threading
import time
from dataclasses import dataclass, replace

import numpy as np

from trafficeq.assignment.kernels.compiling import seconds_compiling
from trafficeq.assignment.monitor import ROUNDING_GAP
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Convergence, Solution
from trafficeq.assignment.solve import solve
from trafficeq.base.arrays import Floats
from trafficeq.base.progress import Observer, Progress
from trafficeq.demand.gravity.distribution import Distribution
from trafficeq.demand.gravity.mixing import Mixer, Point
from trafficeq.demand.gravity.options import GravityOptions
from trafficeq.model.network import Network

# A round is solved to this share of the trips that were misplaced, as closer costs would be wasted.
GAP_PER_MISPLACED = 0.003
ROUGHEST_GAP = 1e-3
# The first trips ignore congestion, and may jam the roads so that solving them well takes long.
ROUGH_ROUNDS, ROUGH_ITERATIONS = 3, 5
PATIENCE = 60  # rounds in which the misplaced trips do not fall by a tenth


def allowed_misplaced(gap: float) -> float:
    """A gap is of second order in the error of the flows, and misplaced trips are of first."""
    return max(math.sqrt(gap) / 100, gap)


@dataclass(frozen=True, eq=False)
class Round:
    solution: Solution
    beta: float
    log_gravity: Floats  # the model's trips at this solution's costs
    misplaced: float  # the sum of their differences from the trips solved, over all trips


class Gravity:
    """The trips for given costs, with the user's beta or with the one that gives their mean."""

    def __init__(self, distribution: Distribution, options: GravityOptions) -> None:
        self.distribution, self.mean_cost = distribution, options.mean_cost
        self.beta = options.beta if options.beta is not None else 1 / (options.mean_cost or 1)

    def log_trips(self, cost: Floats) -> Floats:
        if self.mean_cost is not None:
            self.beta = self.distribution.beta_for(self.mean_cost, cost, self.beta)
        return self.distribution.at(self.beta, cost)

    def judge(self, solution: Solution) -> Round:
        log_gravity, trips = self.log_trips(solution.cost), solution.trips
        misplaced = float(np.abs(np.exp(log_gravity) - trips).sum() / trips.sum())
        return Round(solution, self.beta, log_gravity, misplaced)


@dataclass(frozen=True, eq=False)
class Feedback:
    best: Solution
    convergence: Convergence  # of all the rounds together
    misplaced: list[float]  # by round


def feed_back(
    network: Network,
    gravity: Gravity,
    log_trips: Floats,
    settings: Settings,
    observer: Observer,
    interrupt: threading.Event | None,
) -> Feedback:
    """The network's demand lists the pairs. The limits of `settings` are for all rounds."""
    target, budget = allowed_misplaced(settings.gap), _Budget(settings, interrupt)
    mixer = Mixer(np.array([each.pce for each in network.classes])[network.demand.vehicle_class])
    misplaced: list[float] = []
    solution, best, gap = None, None, max(ROUGHEST_GAP, settings.gap)
    while True:
        solution = solve(
            with_trips(network, np.exp(log_trips)),
            budget.settings(gap, solution),
            warm_start=solution,
            progress=_progress(observer, network.name, misplaced, budget),
            interrupt=interrupt,
        )
        budget.spend(solution.convergence)
        now = gravity.judge(solution)
        misplaced.append(now.misplaced)
        # Half, so that settling the routes afterwards cannot undo it.
        has_settled = now.misplaced <= target / 2
        if has_settled and solution.convergence.relative_gap <= settings.gap:
            return Feedback(solution, budget.convergence(solution, "converged"), misplaced)
        best = now if best is None or now.misplaced <= best.misplaced else best
        if reason := budget.why_stop(solution) or _stalled(misplaced):
            return Feedback(best.solution, budget.convergence(best.solution, reason), misplaced)
        if has_settled:
            gap = settings.gap
            continue
        # The shorter the steps must be, the more an error in the costs misleads them.
        gap = min(gap, max(GAP_PER_MISPLACED * mixer.share * now.misplaced, ROUNDING_GAP))
        point = Point(log_trips, now.log_gravity - log_trips)
        log_trips = gravity.distribution.rebalanced(mixer.next_after(point, now.misplaced))


def with_trips(network: Network, trips: Floats) -> Network:
    return replace(network, demand=replace(network.demand, trips=trips))


def _progress(observer: Observer, name: str, misplaced: list[float], budget: "_Budget") -> Progress:
    label = f"Solving {name}: round {len(misplaced) + 1}"
    label += f", {misplaced[-1]:.1e} of trips misplaced" if misplaced else ""
    return lambda _, __, gap: observer.status(f"{label}, gap {gap:.1e}, {budget.seconds:.0f} s")


def _stalled(misplaced: list[float]) -> str:
    patience = max(PATIENCE, len(misplaced) // 3)
    earlier, late = misplaced[:-patience], misplaced[-patience:]
    return "stalled" if earlier and min(late) >= 0.9 * min(earlier) else ""


class _Budget:
    """The iterations and the time of all rounds, counted as those of one solve."""

    def __init__(self, settings: Settings, interrupt: threading.Event | None) -> None:
        self._settings, self._interrupt = settings, interrupt
        self._started, self._compiled = time.perf_counter(), seconds_compiling()
        self._iterations = 0
        self._history: list[Floats] = []

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def settings(self, gap: float, last: Solution | None) -> Settings:
        asked = self._settings
        limits = [asked.max_iterations - self._iterations] if asked.max_iterations else []
        limits += [ROUGH_ITERATIONS] if len(self._history) < ROUGH_ROUNDS else []
        return replace(
            asked,
            gap=gap,
            # Finding out again that a network is too large to enumerate would take time.
            method="block-rfb" if last and last.method == "block-rfb" else asked.method,
            max_iterations=min(limits, default=None),
            max_time=asked.max_time and max(self._seconds_left(), 1e-9),
        )

    def spend(self, run: Convergence) -> None:
        began = self.seconds - run.solve_seconds
        self._history.append(run.history + np.array([self._iterations, began, 0]))
        self._iterations += max(run.iterations, 1)

    def why_stop(self, last: Solution) -> str:
        if self._interrupt is not None and self._interrupt.is_set():
            return "interrupted"
        if self._iterations >= (self._settings.max_iterations or math.inf):
            return "max_iterations"
        if self._seconds_left() <= 0:
            return "max_time"
        # Where the gap asked for is out of reach, so are those of later rounds.
        run = last.convergence
        has_failed = run.stop_reason in ("stalled", "diverged")
        return run.stop_reason if has_failed and not run.relative_gap <= self._settings.gap else ""

    def convergence(self, solution: Solution, stop_reason: str) -> Convergence:
        return replace(
            solution.convergence,
            stop_reason=stop_reason,
            iterations=self._iterations,
            solve_seconds=self.seconds,
            history=np.concatenate(self._history),
        )

    def _seconds_left(self) -> float:
        spent = self.seconds - (seconds_compiling() - self._compiled)
        return (self._settings.max_time or math.inf) - spent
