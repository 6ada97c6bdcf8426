"""Time, distance, toll and cost between all zones, at a solution's link times."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trafficeq.assignment.problem import Problem
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats, Ints, Texts
from trafficeq.model.graph import Graph

KINDS = ("time", "distance", "cost", "toll")
BATCH_PAIRS = 500_000


@dataclass(frozen=True, eq=False)
class Skims:
    """Matrices by [class, origin, destination]: 0 inside a zone, NaN where there is no route.

    Time, distance and toll are means over a pair's trips, or over its cheapest routes if it
    has none.
    """

    zones: Texts
    classes: tuple[str, ...]
    time: Floats  # with the time spent at junctions
    distance: Floats  # NaN also where a link on the way has no length
    cost: Floats  # the least generalized cost, as `Solution.cost`
    toll: Floats


def skims(solution: Solution) -> Skims:
    """The solution must have its `route_flows`."""
    from trafficeq.assignment.likely_routes.find import AnyPairs

    network, zones, demand = solution.network, solution.network.zones, solution.network.demand
    found = np.empty((len(KINDS), len(network.classes), len(zones), len(zones)))
    time, distance, cost, toll = found
    problem = Problem.of(solution)
    values = _by_arc(solution, problem.graph)
    search = AnyPairs(problem, solution, len(zones))
    for k, rows in _batches(len(network.classes), len(zones)):
        origin, destination = zones[rows].repeat(len(zones)), np.tile(zones, len(zones[rows]))
        pairs = origin, destination, np.full(len(origin), k)
        means = search.least_costs(*pairs), *search.mean_sums(*pairs, values)
        for matrix, mean in zip((cost, time, distance, toll), means, strict=True):
            matrix[k, rows] = mean.reshape(-1, len(zones))

    bushes = solution.route_flows.bushes
    rows_used = np.concatenate([np.empty(0, np.intp), *(each.rows for each in bushes)])
    ends = (np.searchsorted(zones, end[rows_used]) for end in (demand.origin, demand.destination))
    cells = demand.vehicle_class[rows_used], *ends
    for matrix, value in zip((time, distance, toll), values, strict=True):
        matrix[cells] = solution.route_flows.mean_sums(value)[rows_used]
    found[:, :, np.arange(len(zones)), np.arange(len(zones))] = 0
    return Skims(network.zone_table.name, tuple(network.class_names), time, distance, cost, toll)


def trip_means(solution: Solution) -> Floats:
    """[time, distance or toll, row of the demand], from its `route_flows`. NaN without trips."""
    values = _by_arc(solution, Problem.of(solution).graph)
    return np.array(list(map(solution.route_flows.mean_sums, values)))


def _by_arc(solution: Solution, graph: Graph) -> list[Floats]:
    """Time, distance and toll."""
    links, turns = solution.network.links, solution.turns
    turning = np.append(graph.per_arc(np.zeros(len(links)), graph.penalty), 0.0)
    turning[graph.find_moves(turns.from_link, turns.to_link)] += turns.delay
    time = graph.per_arc(solution.time, turning[graph.moves])
    return [time, *map(graph.per_arc, (links.length, links.toll))]


def least_costs(solution: Solution, origin: Ints, destination: Ints, vehicle_class: Ints) -> Floats:
    """The cost between any zones, whether or not they have trips. NaN where there is no route."""
    cost, order = np.empty(len(origin)), np.lexsort((origin, vehicle_class))
    if len(order):
        from trafficeq.assignment.likely_routes.find import AnyPairs

        search = AnyPairs(Problem.of(solution), solution, len(np.unique(origin)))
        cost[order] = search.least_costs(origin[order], destination[order], vehicle_class[order])
    return np.where(origin == destination, 0.0, cost)


def _batches(classes: int, zones: int) -> Iterator[tuple[int, slice]]:
    step = max(BATCH_PAIRS // zones, 1)
    return ((k, slice(at, at + step)) for k in range(classes) for at in range(0, zones, step))
