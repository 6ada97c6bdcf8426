"""The one loop around the solver. A step chooses trips, and learns from their equilibrium."""

import math
import time
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from trafficeq.assignment.kernels.compiling import seconds_compiling
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Convergence, Solution
from trafficeq.assignment.solve import solve
from trafficeq.base.arrays import Floats
from trafficeq.base.progress import Observer, Progress
from trafficeq.model.network import Links, Network


class Round(NamedTuple):
    trips: Floats  # per row of the network's demand
    gap: float
    start: Solution | None
    label: str  # for the display of progress
    max_iterations: float = math.inf
    links: Links | None = None  # in place of the network's


class Step(Protocol):
    def propose(self) -> Round | None:
        """None where it has settled, with nothing more to try."""

    def accept(self, solution: Solution) -> str:
        """Learn from the round's equilibrium. Returns the reason to stop, or "" to go on."""


class Loop:
    """The limits of `settings` are for each round, or with `shares_limits` for all together.

    `progress` is told of all rounds as of one solve.
    """

    def __init__(
        self,
        network: Network,
        settings: Settings,
        observer: Observer,
        *,
        shares_limits: bool,
        progress: Progress | None = None,
    ) -> None:
        self.network, self.settings, self._observer = network, settings, observer
        self._shares_limits, self._progress = shares_limits, progress
        self._started, self._compiled = time.perf_counter(), seconds_compiling()
        self._iterations = 0
        self.histories: list[Floats] = []  # one for each round

    def run(self, step: Step) -> str:
        """Returns why it stopped."""
        while (proposal := step.propose()) is not None:
            if reason := step.accept(self.solve(proposal)) or self._limit_reached():
                return reason
        return self._limit_reached() or "settled"

    def convergence(self, last: Convergence, stop_reason: str) -> Convergence:
        """Of all rounds as one solve, which ends at the gap of `last`."""
        history = np.concatenate(self.histories)
        history[-1, 2] = last.relative_gap
        whole = replace(last, iterations=self._iterations, solve_seconds=self._seconds())
        return replace(whole, stop_reason=stop_reason, history=history)

    def solve(self, proposal: Round) -> Solution:
        def progress(iteration: int, seconds: float, gap: float) -> None:
            self._observer.status(f"{proposal.label}, gap {gap:.1e}, {self._seconds():.0f} s")
            if self._progress is not None:
                self._progress(self._iterations + iteration, self._seconds(), gap)

        iterations, seconds = self._left()
        iterations, start = min(iterations, proposal.max_iterations), proposal.start
        settings = replace(
            self.settings,
            gap=proposal.gap,
            method=start.repeated_settings.method if start else self.settings.method,
            max_iterations=None if iterations == math.inf else int(iterations),
            max_time=None if seconds == math.inf else max(seconds, 1e-9),
        )
        network = replace(
            self.network,
            demand=replace(self.network.demand, trips=proposal.trips),
            links=self.network.links if proposal.links is None else proposal.links,
        )
        found = solve(
            network,
            settings,
            warm_start=start,
            progress=progress,
            interrupt=self._observer.interrupt,
        )
        # Signals that were to be retimed keep the timings of the first round.
        self.network, run = (
            replace(self.network, junctions=found.network.junctions),
            found.convergence,
        )
        before = np.array([self._iterations, self._seconds() - run.solve_seconds, 0])
        self.histories.append(run.history + before)
        self._iterations += max(run.iterations, 1)
        return found

    def _limit_reached(self) -> str:
        iterations, seconds = self._left()
        if self._observer.is_interrupted:
            return "interrupted"
        return "max_iterations" if iterations <= 0 else "max_time" if seconds <= 0 else ""

    def _left(self) -> tuple[float, float]:
        """The iterations and the seconds that the next round may take."""
        iterations = self.settings.max_iterations or math.inf
        seconds = self.settings.max_time or math.inf
        if not self._shares_limits:
            return iterations, seconds
        compiling = seconds_compiling() - self._compiled
        return iterations - self._iterations, seconds - self._seconds() + compiling

    def _seconds(self) -> float:
        return time.perf_counter() - self._started
