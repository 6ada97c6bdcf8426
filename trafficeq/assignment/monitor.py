"""The clock, the gap history and the decision to stop, shared by both engines."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trafficeq.assignment.problem import Gap
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Convergence
from trafficeq.base.arrays import Floats
from trafficeq.base.progress import Progress

# A gap counts as progress when it is this far below the last one that did.
PROGRESS_FACTOR = 0.9
ROUNDING_GAP = 1e-13  # below this, a gap is mostly rounding


class Monitor:
    def __init__(
        self,
        settings: Settings,
        progress: Progress | None = None,
        interrupt: threading.Event | None = None,
    ) -> None:
        self.settings = settings
        self.stop_reason: str | None = None
        self.iteration = 0
        self.aim = settings.gap
        self._grace, self._last_chance = 0, math.inf
        self.preview: Callable[[Floats], None] | None = None  # takes flows by [class, arc]
        self._progress, self._interrupt = progress, interrupt
        self._started = time.perf_counter()
        self._excluded: Callable[[], float] = lambda: 0.0
        self._history: list[tuple[int, float, float]] = []
        self._gap, self._most_paths = Gap(math.inf, 1.0), 0
        self._milestone, self._milestone_iteration = math.inf, 0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def idle_iterations(self) -> int:
        """How long it is since the gap last fell clearly."""
        return self.iteration - self._milestone_iteration

    def record(self, iteration: int, gap: Gap, *, patience: int, paths: int = 0) -> bool:
        """Note the gap of feasible flows, and say whether the engine should return those flows.

        The run has stalled once it has been idle for `patience` iterations, and for as many as it
        took to get that far. Using more `paths` than ever is progress too, as a pass adds only one
        to a pair.
        """
        self.iteration = iteration
        self._history.append((iteration, self.seconds, gap.relative))
        if self._progress is not None:
            self._progress(*self._history[-1])
        if gap.relative < PROGRESS_FACTOR * self._milestone:
            self._milestone, self._milestone_iteration = gap.relative, iteration

        if paths > self._most_paths and gap.relative > ROUNDING_GAP:
            self._most_paths, self._milestone_iteration = paths, iteration
        if is_met := gap.relative <= self.settings.gap:
            self._last_chance = min(self._last_chance, iteration + self._grace)
        if gap.relative <= self.aim or (is_met and iteration >= self._last_chance):
            self.stop_reason = "converged"
        elif iteration >= (self.settings.max_iterations or math.inf):
            self.stop_reason = "max_iterations"
        elif self.idle_iterations >= max(patience, self._milestone_iteration):
            self.stop_reason = "stalled"
        else:
            self.stop_reason = self._outside_reason()
        self.report(gap)
        return self.stop_reason is not None

    def go_further(self, gap: float, iterations: int) -> None:
        """Once the gap that was asked is met, go on to this one, for at most so many iterations."""
        self.aim, self._grace = min(gap, self.aim), iterations

    def for_part(self, gap: float, iterations: int) -> "Monitor":
        """For a smaller run on the way, which reports nothing, and stops when this one must."""
        part = Monitor(replace(self.settings, gap=gap, max_iterations=iterations))
        part._interrupt, part._started = self._interrupt, self._started + self._excluded()
        return part

    @property
    def is_cut_short(self) -> bool:
        return self._outside_reason() is not None

    def report(self, gap: Gap) -> None:
        """The gap of the flows that the engine returns, which may be earlier than its last."""
        self._gap = gap
        if self.stop_reason is not None and gap.relative <= self.settings.gap:
            self.stop_reason = "converged"

    def _outside_reason(self) -> str | None:
        """Why to stop whatever the gap is."""
        if self._interrupt is not None and self._interrupt.is_set():
            return "interrupted"
        spent = self.seconds - self._excluded()
        return "max_time" if spent >= (self.settings.max_time or math.inf) else None

    def exclude_time(self, clock: Callable[[], float]) -> None:
        """Let the time that this clock counts from now on not use up `max_time`."""
        start = clock()
        self._excluded = lambda: clock() - start

    def resume(self) -> None:
        """Let another engine carry on, with fresh patience."""
        self.stop_reason = None
        self._milestone, self._milestone_iteration = math.inf, 0

    def convergence(self) -> Convergence:
        assert self.stop_reason is not None
        gap, history = self._gap, np.array(self._history, np.float64)
        return Convergence(
            self.stop_reason, gap.relative, gap.excess, self.iteration, self.seconds, history
        )
