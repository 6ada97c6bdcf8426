"""How the counted flows of an equilibrium answer a change in its trips, re-routing included."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from trafficeq.assignment.cycles import used_routes
from trafficeq.assignment.derivatives import Linearised
from trafficeq.assignment.kernels.workers import WorkerPool
from trafficeq.assignment.likely_routes.route_means import RouteMeans
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.route_choice import TRACE
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats
from trafficeq.model.counts import ALL_CLASSES, Counts, counted_arcs
from trafficeq.model.graph import meeting

SITES_AT_ONCE = 32


def site_matrix(problem: Problem, counts: Counts) -> Any:
    """Sparse [site, class × arc], with a row for each screenline after those of the sites."""
    graph, sites = problem.graph, len(counts.count)
    site, arc = counted_arcs(problem.network, counts, graph.from_link, graph.to_link)
    inner_site, move = meeting(site, arc, graph.link_count + graph.via.move, graph.via.link)
    site, arc = np.append(site, inner_site), np.append(arc, move)
    blocks = []
    for k in range(len(problem.pce)):
        own = np.isin(counts.vehicle_class[site], (k, ALL_CLASSES))
        entries = np.ones(own.sum()), (site[own], arc[own])
        blocks.append(csr_array(entries, shape=(sites, graph.arc_count)))
    matrix = csr_array(hstack(blocks))
    lines = [csr_array(np.ones((1, len(own)))) @ matrix[own] for own in counts.screenlines.values()]
    return csr_array(vstack([matrix, *lines]))


def flow_slopes(solution: Solution, sites: Any, trip_slopes: Any, slopes: Floats) -> None:
    """Fill `slopes` by [site, parameter], from the trips' sparse [demand row, parameter].

    `sites` is a `site_matrix`. Flows and trips are vehicles here, not PCE.
    """
    problem, threads = Problem.of(solution), solution.settings.threads
    seen = np.repeat(1 / problem.pce, problem.graph.arc_count)
    if solution.network.queues:  # counts see only the traffic that gets through
        waits = problem.waits(problem.vehicles_in(solution))
        seen *= np.tile(np.append(waits.served, waits.turn_served), len(problem.pce))
    sites = csr_array(sites.multiply(seen))
    row_pce = problem.pce[solution.network.demand.vehicle_class]
    by_row = csr_array(trip_slopes.multiply(row_pce[:, None])).T
    # A trace of traffic that a solve leaves on a dearer route must not count as a tie.
    routes = solution.route_flows or used_routes(problem, solution, slight=TRACE)
    linear = Linearised(
        problem,
        routes,
        problem.costs.jacobian(problem.flow_in(solution)),
        np.zeros(len(solution.trips), bool),
        threads,
        in_proportion=solution.route_flows is not None,
    )
    means = RouteMeans(routes)

    def fill(part: slice, by_arc: Floats) -> None:
        slopes[part] = (by_row @ means.of(by_arc)).T

    parts = [slice(k, k + SITES_AT_ONCE) for k in range(0, len(slopes), SITES_AT_ONCE)]
    with WorkerPool(threads) as workers:
        workers.map_between(lambda part: linear.with_rerouting(sites[part]), fill, None, parts)
