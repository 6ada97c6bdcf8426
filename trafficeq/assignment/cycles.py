"""The routes that an equilibrium uses, and the cycles on which its traffic can change route."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array

from trafficeq.assignment.kernels.lanes import new_rows
from trafficeq.assignment.kernels.workers import WorkerPool
from trafficeq.assignment.likely_routes.bush import Bush, load, mean_sum, split
from trafficeq.assignment.likely_routes.cheapest import Grower, Search
from trafficeq.assignment.likely_routes.choices import Choices, contract
from trafficeq.assignment.likely_routes.route_flows import LoadedBush, RouteFlows
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats, sum_by
from trafficeq.model.graph import Graph


@dataclass(frozen=True, eq=False)
class Merges:
    """Where one class chooses. The bush's arcs are cycles."""

    bush: Bush
    share: Floats  # per entry
    flow: Floats
    cycle_count: int

    @staticmethod
    def of(choices: Choices, bushes: list[LoadedBush]) -> "Merges":
        parts = zip(bushes, choices.entries, strict=True)
        share = np.concatenate([each.share[entries] for each, entries in parts])
        flow = load(choices.merges, share, choices.ending)
        return Merges(choices.merges, share, flow, choices.cycles.shape[0])

    @property
    def variance(self) -> Floats:
        return sum_by(self.bush.arc, self.flow * (1 - self.share), self.cycle_count)

    def covariance(self, value: Floats) -> Floats:
        """Per cycle: of its use with the sum of `value` along a route, added over all trips."""
        bush, mean = self.bush, mean_sum(self.bush, self.share, value)
        at_head = np.repeat(mean, np.diff(bush.first))
        own = self.flow * (mean[bush.tail] + value[bush.arc] - at_head)
        upstream = load(bush, self.share, sum_by(bush.tail, own, len(mean)))
        return sum_by(bush.arc, own + upstream, self.cycle_count)


@dataclass(frozen=True, eq=False)
class Cycles:
    """Z has a row for each class and each distinct difference between two routes to one place."""

    by_arc: Any  # sparse [cycle, class × arc], of +1 and -1
    any_class: Any  # sparse [cycle, arc]
    merges: list[Merges]  # per class with trips, in the order of the rows

    @property
    def variance(self) -> Floats:
        return np.concatenate([np.empty(0), *(each.variance for each in self.merges)])

    def covariance(self, value: Floats) -> Floats:
        cuts = np.cumsum([each.cycle_count for each in self.merges])[:-1]
        parts = zip(self.merges, np.split(value, cuts), strict=True)
        return np.concatenate([each.covariance(own) for each, own in parts])


def used_routes(
    problem: Problem, solution: Solution, *, slight: float = 0.0, tie: float | None = None
) -> RouteFlows:
    """The solver's routes, but for those with less than a `slight` share of their pair's trips.

    With `tie`, also all that cost at most that much more than the cheapest. The shares are even,
    so only sums that are the same along all of a pair's routes mean anything.
    """
    pairs, routes, trips = problem.pairs, solution.routes, solution.trips
    routes = routes.take((routes.flow > 0) & (routes.flow >= slight * trips[routes.pair]))
    travels = np.isin(pairs.row, routes.pair, kind="table")
    if tie is not None:
        travels |= (pairs.m > 0) & (solution.cost[pairs.row] <= pairs.q + tie)
    rows, shape = pairs.row[travels], problem.fixed_cost.shape
    if not len(rows):
        return RouteFlows([], shape, len(trips))
    journeys = pairs.journeys(travels)
    used = routes.of_rows(rows, len(trips))

    origins = max((len(journeys.origin_starts) - 1) // len(problem.pce), 1)
    flow = problem.flow_in(solution)
    price, even = problem.class_prices(flow), np.ones(shape[1] + 1)
    with WorkerPool(solution.settings.threads) as workers:
        grower = (
            _UsedOnly(_NoSearch(problem.graph, origins), price, flow, workers)
            if tie is None
            else Grower(Search(problem.graph, origins), price, flow, flow < 0, workers)
        )
        grown = grower.grow(journeys, tie or 0.0, used)
    bushes = [each.loaded(split(each.bush, even)[1], rows, trips) for each in grown]
    return RouteFlows(bushes, shape, len(trips))


def cycles_of(problem: Problem, routes: RouteFlows, threads: int | None) -> Cycles:
    classes, arcs = routes.shape
    blocks, found, real = [csr_array((0, arcs))] * classes, [], np.arange(arcs + 1) < arcs
    with WorkerPool(threads) as workers:
        for k, pce in enumerate(problem.pce):
            if own := [each for each in routes.bushes if each.vehicle_class == k]:
                ending = [pce * each.ending for each in own]
                choices = contract([each.bush for each in own], ending, real, workers)
                row, arc, sign, shape = choices.cycles
                cells = row.astype(np.int32), arc.astype(np.int32)
                blocks[k] = csr_array((sign, cells), shape=shape)[:, :arcs]
                found.append(Merges.of(choices, own))
    by_arc = csr_array(block_diag(blocks))
    return Cycles(by_arc, sum(by_arc[:, k * arcs : (k + 1) * arcs] for k in range(classes)), found)


class _UsedOnly(Grower):
    """At prices of 1 and least costs of 0 no arc ties, so only the solver's are admitted."""

    def __init__(self, finder: Search, price: Floats, flow: Floats, workers: WorkerPool) -> None:
        super().__init__(finder, np.ones(price.shape), flow, flow < 0, workers)
        self._looping |= price.min(axis=0) <= 0  # or they would be found by growing twice


class _NoSearch(Search):
    """Least costs of 0, for the price of no search."""

    def __init__(self, graph: Graph, origin_count: int) -> None:
        super().__init__(graph, 0)
        self.size = origin_count * graph.arc_count

    def priced(self, price: Floats) -> Callable[[Any, Any], Floats]:
        labels = new_rows(self.graph.vertex_count)
        labels[:] = 0
        return lambda sources, wanted: labels
