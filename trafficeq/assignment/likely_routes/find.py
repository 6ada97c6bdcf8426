"""From a solution to its most likely route flows."""

import threading
from dataclasses import dataclass

import numpy as np

from trafficeq.assignment.gap import Gap, measure_gap
from trafficeq.assignment.kernels.compiling import indices
from trafficeq.assignment.kernels.workers import WorkerPool
from trafficeq.assignment.likely_routes.cheapest import (
    Grower,
    Grown,
    Journeys,
    Search,
    origin_starts,
)
from trafficeq.assignment.likely_routes.choices import contract
from trafficeq.assignment.likely_routes.fitting import fit_shares
from trafficeq.assignment.likely_routes.route_flows import LoadedBush, RouteFlows
from trafficeq.assignment.problem import Assignment, Problem
from trafficeq.assignment.routes import Routes
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Bools, Floats, Ints, sum_by

# A route ties with the cheapest if it is dearer by a share of the mean cost that is at most TIE
# times the root of the gap, and at most LOOSEST_TIE; and by at most MARGIN times as much as any
# route that the solver uses.
TIE, LOOSEST_TIE, MARGIN = 0.3, 2e-5, 20.0
ROUNDING = 1e-12  # of the mean cost
# What the link flows are off by may move the excess cost by this share of what was asked for.
GAP_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Found:
    flows: RouteFlows
    arc_flow: Floats  # [class, arc]
    link_error: float  # the most PCE by which a held link is off
    entropy: float


def tie_tolerance(solution: Solution) -> float:
    """How much dearer than the cheapest a route may be, and still tie with it."""
    gap = max(solution.convergence.relative_gap, 0.0)
    return _mean_cost(solution) * min(max(TIE * gap**0.5, 100 * ROUNDING), LOOSEST_TIE)


class Finder:
    def __init__(self, problem: Problem, solution: Solution, workers: WorkerPool) -> None:
        self._problem, self._solution, self._workers = problem, solution, workers
        pairs, self._flow = problem.pairs, problem.flow_in(solution)
        # An equilibrium fixes the flow of a road, and not its split between a link and its copies.
        self._road_flow = problem.costs.road_sum(self._flow)
        travelling = np.isin(
            pairs.row, solution.routes.pair[solution.routes.flow > 0], kind="table"
        )
        self._everyone = Journeys(pairs.vehicle_class, pairs.source, pairs.sink)
        self._journeys = Journeys(*(column[travelling] for column in self._everyone))
        self._rows: Ints = pairs.row[travelling]
        origins = (len(origin_starts(self._everyone)) - 1) // len(problem.pce)
        self._search = Search(problem.graph, max(origins, 1))

    def find(
        self, held_arcs: Bools, *, keep_gap: bool, interrupt: threading.Event | None = None
    ) -> Found:
        """With `keep_gap`, fit so closely that the flows can be written for the solver's."""
        problem, solution = self._problem, self._solution
        padding = 0, 1  # for the arc that stands for none
        held, flow = np.pad(held_arcs, padding), np.pad(self._road_flow, padding)
        grown = self._grow(flow[:-1], (held & (flow == 0))[:-1])
        trips = [solution.trips[self._rows[each.pairs]] for each in grown]
        ending = [
            sum_by(each.ends, own * problem.pce[each.vehicle_class], len(each.bush.first) - 1)
            for each, own in zip(grown, trips, strict=True)
        ]
        road = indices(np.append(problem.costs.road, problem.graph.arc_count))
        on_roads = [each.bush for each in grown]
        if (road != np.arange(len(road))).any():
            on_roads = [bush._replace(arc=road[bush.arc]) for bush in on_roads]
        choices = contract(on_roads, ending, held, self._workers)
        urgency = np.pad(self._urgency(), padding) * keep_gap
        fit = fit_shares(choices, flow, urgency, (interrupt or threading.Event()).is_set)

        bushes, start = [], 0
        for each, own, entries in zip(grown, trips, choices.entries, strict=True):
            share = np.ones(len(each.bush.arc))
            share[entries], start = fit.share[start : start + len(entries)], start + len(entries)
            rows = self._rows[each.pairs]
            bushes.append(LoadedBush(each.vehicle_class, each.bush, share, rows, each.ends, own))
        flows = RouteFlows(bushes, problem.fixed_cost.shape, len(solution.trips))
        arc_flow = flows.arc_flow()
        error = np.abs(problem.costs.road_sum(problem.pce_flow(arc_flow)) - self._road_flow)[
            held_arcs
        ]
        return Found(flows, arc_flow, float(error.max(initial=0)), flows.entropy(problem.pce))

    def flat_arcs(self) -> Bools:
        """The arcs so empty that their price could not show twice their flow, for rounding."""
        problem, flow = self._problem, self._flow
        rise = np.abs(problem.prices(2 * flow) - problem.prices(0 * flow))
        felt = problem.costs.felt_elsewhere(system_optimum=problem.system_optimum)
        return (rise <= ROUNDING * _mean_cost(self._solution)) & ~felt

    def measure(self, found: Found) -> tuple[Assignment, Gap]:
        """The least costs and the gap at the flows found, by a fresh search."""
        problem, row = self._problem, self._problem.pairs.row
        price = problem.class_prices(problem.pce_flow(found.arc_flow))
        least = self._search.least_costs(price, self._everyone, self._workers)
        trips = self._solution.trips[row]
        excess = np.nansum(trips * np.maximum(found.flows.mean_sums(price)[row] - least, 0))
        assignment = Assignment(found.arc_flow, trips, least, self._solution.routes)
        return assignment, measure_gap(problem.pairs, trips, least, float(excess))

    def _grow(self, flow: Floats, barred: Bools) -> list[Grown]:
        solution, routes = self._solution, self._solution.routes
        position = np.full(len(solution.trips), -1)
        position[self._rows] = np.arange(len(self._rows))
        used = Routes(routes.parent, routes.link, routes.last, position[routes.pair], routes.flow)
        used = used.take((used.flow > 0) & (used.pair >= 0))
        price = self._problem.class_prices(self._flow)
        grower = Grower(self._search, price, flow, barred, self._workers)
        grown = grower.grow(self._journeys, tolerance := tie_tolerance(solution), used)
        enough = MARGIN * max(each.dearest for each in grown) + ROUNDING * _mean_cost(solution)
        return grower.grow(self._journeys, enough, used) if enough < tolerance / 3 else grown

    def _urgency(self) -> Floats:
        """Per arc: what one PCE there does to the total cost, over the room in the gap."""
        solution, prices, flow = self._solution, self._problem.prices, self._flow
        nudge = 1e-6 * flow.max()
        room = GAP_SHARE * solution.settings.gap * np.nansum(solution.trips * solution.cost)
        return (
            self._road_flow
            * np.abs(prices(flow + nudge) - prices(flow))
            / nudge
            / max(room, 1e-200)
        )


def _mean_cost(solution: Solution) -> float:
    trips = np.where(solution.cost > 0, solution.trips, 0)
    return float(np.nansum(trips * solution.cost) / (trips.sum() or 1)) or 1.0
