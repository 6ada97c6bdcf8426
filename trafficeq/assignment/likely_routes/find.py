"""From a solution to its most likely routes, and to the cheapest between any two zones."""

import threading
from dataclasses import dataclass

import numpy as np

from trafficeq.assignment.kernels.compiling import indices
from trafficeq.assignment.kernels.workers import WorkerPool
from trafficeq.assignment.likely_routes.bush import mean_sum, split
from trafficeq.assignment.likely_routes.cheapest import (
    Grower,
    Grown,
    Search,
)
from trafficeq.assignment.likely_routes.choices import contract
from trafficeq.assignment.likely_routes.fitting import fit_shares
from trafficeq.assignment.likely_routes.growing import TooManyLoopsError
from trafficeq.assignment.likely_routes.route_flows import RouteFlows
from trafficeq.assignment.problem import Assignment, Gap, Journeys, Problem, measure_gap
from trafficeq.assignment.routes import NO_ROUTES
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
        self._everyone = pairs.journeys()
        self._journeys = pairs.journeys(travelling)
        self._rows: Ints = pairs.row[travelling]
        origins = (len(self._everyone.origin_starts) - 1) // len(problem.pce)
        self._search = Search(problem.graph, max(origins, 1))

    def find(
        self, held_arcs: Bools, *, keep_gap: bool, interrupt: threading.Event | None = None
    ) -> Found:
        """With `keep_gap`, fit so closely that the flows can be written for the solver's."""
        problem, solution = self._problem, self._solution
        padding = 0, 1  # for the arc that stands for none
        held, flow = np.pad(held_arcs, padding), np.pad(self._road_flow, padding)
        grown = self._grow(barred=held_arcs & (self._road_flow == 0))
        in_pce = solution.trips[self._rows] * problem.pce[self._journeys.vehicle_class]
        ending = [sum_by(each.ends, in_pce[each.pairs], len(each.bush.first) - 1) for each in grown]
        road = indices(np.append(problem.costs.road, problem.graph.arc_count))
        on_roads = [each.bush for each in grown]
        if (road != np.arange(len(road))).any():
            on_roads = [bush._replace(arc=road[bush.arc]) for bush in on_roads]
        choices = contract(on_roads, ending, held, self._workers)
        urgency = np.pad(self._urgency(), padding) * keep_gap
        fitted = fit_shares(choices, flow, urgency, (interrupt or threading.Event()).is_set)

        bushes, start = [], 0
        for each, entries in zip(grown, choices.entries, strict=True):
            share = np.ones(len(each.bush.arc))
            share[entries], start = fitted[start : start + len(entries)], start + len(entries)
            bushes.append(each.loaded(share, self._rows, solution.trips))
        flows = RouteFlows(bushes, problem.fixed_cost.shape, len(solution.trips))
        arc_flow = flows.arc_flow()
        error = np.abs(problem.costs.road_sum(problem.pce_flow(arc_flow)) - self._road_flow)
        return Found(flows, arc_flow, float(error[held_arcs].max(initial=0)))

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

    def _grow(self, barred: Bools) -> list[Grown]:
        solution = self._solution
        used = solution.routes.of_rows(self._rows, len(solution.trips))
        price = self._problem.class_prices(self._flow)
        grower = Grower(self._search, price, self._road_flow, barred, self._workers)
        grown = grower.grow(self._journeys, tolerance := tie_tolerance(solution), used)
        enough = MARGIN * max(each.dearest for each in grown) + ROUNDING * _mean_cost(solution)
        return grower.grow(self._journeys, enough, used, grown) if enough < tolerance / 3 else grown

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


class AnyPairs:
    """Pairs are given by their nodes, sorted by class and origin. NaN stands for no route."""

    def __init__(self, problem: Problem, solution: Solution, origin_count: int) -> None:
        self._graph, self._price = problem.graph, problem.class_prices(problem.flow_in(solution))
        self._search, self._threads = Search(problem.graph, origin_count), solution.settings.threads
        self._tolerance = tie_tolerance(solution)

    def least_costs(self, origin: Ints, destination: Ints, vehicle_class: Ints) -> Floats:
        journeys = self._journeys(origin, destination, vehicle_class)
        with WorkerPool(self._threads) as workers:
            least = self._search.least_costs(self._price, journeys, workers)
        return np.where(np.isinf(least), np.nan, least)

    def mean_sums(
        self, origin: Ints, destination: Ints, vehicle_class: Ints, values: list[Floats]
    ) -> list[Floats]:
        """For each value per arc: its sum along a route, as a mean over the routes that tie."""
        journeys = self._journeys(origin, destination, vehicle_class)
        try:
            grown = self._grow(journeys, self._price, self._tolerance)
        except TooManyLoopsError:
            # A small charge on every arc leaves no loop free.
            grown = self._grow(journeys, self._price + self._tolerance, self._tolerance / 1e3)
        means = [np.empty(len(origin)) for _ in values]
        for each in grown:
            share = split(each.bush, np.ones(self._graph.arc_count + 1))[1]
            for mean, value in zip(means, values, strict=True):
                by_slot = mean_sum(each.bush, share, np.append(value, 0.0))
                mean[each.pairs] = np.where(
                    each.ends < 0, np.nan, by_slot[np.maximum(each.ends, 0)]
                )
        return means

    def _journeys(self, origin: Ints, destination: Ints, vehicle_class: Ints) -> Journeys:
        return Journeys(vehicle_class, self._graph.source[origin], self._graph.sink[destination])

    def _grow(self, journeys: Journeys, price: Floats, tolerance: float) -> list[Grown]:
        nothing = np.zeros(self._graph.arc_count)
        with WorkerPool(self._threads) as workers:
            grower = Grower(self._search, price, nothing, nothing > 0, workers)
            return grower.grow(journeys, tolerance, NO_ROUTES)
