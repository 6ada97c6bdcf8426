"""Tiny models to solve by hand, and a check of any solution that uses neither engine."""

import networkx as nx
import numpy as np
import pytest

from trafficeq.assignment.problem import Problem
from trafficeq.formats.network_json import from_document


def polynomial(*coefficients, **more):
    return {"cost": {"type": "polynomial", "coefficients": list(coefficients), **more}}


def bpr(time, capacity, **parameters):
    return {"free_flow_time": time, "capacity": capacity, "cost": {"type": "bpr", **parameters}}


def parallel(*links, **demand):
    return from_document(
        {
            "links": [{"from": "a", "to": "b"} | link for link in links],
            "demand": [{"origin": "a", "destination": "b"} | demand],
        }
    )


def ring(weight):
    """Each link is slowed by the next. The costs are monotone up to a weight of 2."""
    links = [polynomial(10 + i, 1, interactions={str((i + 1) % 3 + 1): weight}) for i in range(3)]
    return parallel(*links, trips=100)


def assert_equilibrium(solution):
    """Wardrop's conditions from link and turn flows alone, with networkx's shortest paths."""
    problem = Problem(solution.network, system_optimum=solution.settings.system_optimum)
    graph, pairs, links = problem.graph, problem.pairs, len(solution.network.links)
    prices, trips = problem.prices(solution.pce_flow), solution.trips[pairs.row]
    least = np.empty(len(pairs))
    for k, price in enumerate(prices):
        roads = nx.MultiDiGraph()
        roads.add_weighted_edges_from(zip(graph.tail, graph.head, price, strict=True))
        for w in np.flatnonzero(pairs.vehicle_class == k):
            least[w] = nx.dijkstra_path_length(roads, pairs.source[w], pairs.sink[w])
    spent = np.sum(np.where(solution.class_flow > 0, prices[:, :links], 0) * solution.class_flow)
    spent += np.sum(solution.turns.class_flow * solution.turns.penalty)

    assert solution.convergence.converged
    assert solution.routes.flow.min() >= 0
    carried = np.bincount(solution.routes.pair, solution.routes.flow, len(solution.trips))
    assert carried == pytest.approx(solution.trips)
    assert solution.routes.flow @ solution.routes.incidence(links) == pytest.approx(solution.flow)
    assert solution.cost[pairs.row] == pytest.approx(least, rel=1e-12)
    assert spent == pytest.approx(trips @ least, rel=1e-9)
    elastic = pairs.m > 0
    wanted = np.maximum(pairs.q - least, 0)[elastic] / pairs.m[elastic]
    assert trips[elastic] == pytest.approx(wanted, abs=1e-5 * pairs.size.max())
