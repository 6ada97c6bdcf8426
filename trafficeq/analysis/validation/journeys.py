"""Modelled times along surveyed journeys, with the waits at junctions and in queues."""

from dataclasses import dataclass

import numpy as np

from trafficeq.assignment.problem import Problem
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats
from trafficeq.base.units import SECONDS
from trafficeq.model.inner_links import inner_links
from trafficeq.model.journeys import Journey


@dataclass(frozen=True, eq=False)
class Drive:
    """Seconds, per link of the route."""

    journey: Journey
    turning: Floats  # at the junction before it
    queueing: Floats  # to enter it
    running: Floats

    @property
    def seconds(self) -> Floats:
        """Per timing point."""
        return self.journey.at_timing_points(self.running, self.turning + self.queueing)

    def total(self, wait: Floats) -> float:
        return float(self.journey.at_timing_points(0 * wait, wait)[-1])

    def trace(self, length: Floats) -> tuple[Floats, Floats]:
        """The distance and the time on entering and on leaving each link, after any wait."""
        driven, wait = np.ones(len(length)), self.turning + self.queueing
        driven[-1] = self.journey.share[-1]
        driven[0] -= self.journey.share[0]
        wait[0] *= not self.journey.share[0]
        distance = np.column_stack([0 * length, driven * length]).ravel()
        seconds = np.column_stack([wait, driven * self.running]).ravel()
        return np.append(0, distance.cumsum()), np.append(0, seconds.cumsum())


def drives(solution: Solution, journeys: tuple[Journey, ...]) -> list[Drive]:
    if not journeys:
        return []
    network, turns = solution.network, solution.turns
    second, inner = SECONDS[network.units.time], inner_links(network)
    queueing = second * _entry_waits(solution)
    running = second * solution.time - queueing
    pairs = zip(turns.from_link.tolist(), turns.to_link.tolist(), strict=True)
    turn_time = dict(zip(pairs, (second * turns.time).tolist(), strict=True))
    found = []
    for journey in journeys:
        route, turning = journey.route, np.zeros(len(journey.route))
        steps = np.flatnonzero(~inner[route])
        # At a junction of several nodes, the wait is before the links inside it.
        turning[steps[:-1] + 1] = [
            turn_time.get(pair, 0.0)
            for pair in zip(route[steps[:-1]].tolist(), route[steps[1:]].tolist(), strict=True)
        ]
        found.append(Drive(journey, turning, queueing[route], running[route]))
    return found


def _entry_waits(solution: Solution) -> Floats:
    if not solution.network.queues:
        return np.zeros(len(solution.time))
    problem = Problem.of(solution)
    assert problem.junction_model is not None
    return problem.junction_model.at(problem.pce_flow(problem.vehicles_in(solution))).entry_wait()
