"""The cheapest routes between any zones, whether or not they have trips."""

import numpy as np

from trafficeq.assignment.kernels.workers import WorkerPool
from trafficeq.assignment.likely_routes.bush import mean_sum, split
from trafficeq.assignment.likely_routes.cheapest import Grower, Grown, Journeys, Search
from trafficeq.assignment.likely_routes.find import tie_tolerance
from trafficeq.assignment.likely_routes.unrolling import TooManyLoopsError
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.routes import NO_ROUTES
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats, Ints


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
