import networkx as nx
import numpy as np
import pytest

from tests.assignment.mixed_models import congested_grid, mixed_model
from trafficeq.assignment.enumerated import solve_enumerated
from trafficeq.assignment.enumeration import enumerate_paths
from trafficeq.assignment.monitor import Monitor
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import solve
from trafficeq.errors import InputError
from trafficeq.formats.network_json import from_document

METHODS = ["fb", "rfb", "mfb"]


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


def solved(network, warm_start=None, **settings):
    settings = Settings(**{"method": "rfb", "gap": 1e-12} | settings)
    return solve(network, settings, warm_start=warm_start)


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
    assert np.bincount(solution.routes.pair, solution.routes.flow) == pytest.approx(solution.trips)
    assert solution.cost[pairs.row] == pytest.approx(least, rel=1e-12)
    assert spent == pytest.approx(trips @ least, rel=1e-9)
    elastic = pairs.m > 0
    wanted = np.maximum(pairs.q - least, 0)[elastic] / pairs.m[elastic]
    assert trips[elastic] == pytest.approx(wanted, abs=1e-5 * pairs.size.max())


@pytest.mark.parametrize("seed", range(45))
def test_badly_scaled_models_with_every_feature(seed):
    method, optimum = METHODS[seed % 3], seed % 4 == 0

    assert_equilibrium(
        solved(from_document(mixed_model(seed)), method=method, system_optimum=optimum)
    )


@pytest.mark.parametrize("seed", range(6))
def test_pairs_that_share_steep_links(seed):
    assert_equilibrium(solved(from_document(congested_grid(seed)), max_iterations=1500))


@pytest.mark.parametrize("relaxation", [0.1, 1.0, 1.99])
def test_the_step_suits_any_relaxation(relaxation):
    assert_equilibrium(solved(from_document(mixed_model(2)), relaxation=relaxation))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("links", "demand", "flow"),
    [
        ([polynomial(10, 1), polynomial(20, 0.25)], {"trips": 60}, [20, 40]),
        ([polynomial(3), polynomial(2)], {"trips": 7}, [0, 7]),
        ([polynomial(0), polynomial(0, 1)], {"trips": 7}, [7, 0]),
        ([bpr(1, 1, alpha=1, beta=0.5), bpr(2, 1, alpha=1, beta=0)], {"trips": 20}, [9, 11]),
        ([polynomial(10, 1), polynomial(10, 1)], {"disutility": {"m": 1, "q": 40}}, [10, 10]),
        ([polynomial(50, 1)], {"disutility": {"m": 1, "q": 40}}, [0]),
        ([polynomial(5, 1), polynomial(6)], {"trips": 4, "destination": "a"}, [0, 0]),
        ([bpr(1, 1, beta=1000), bpr(1, 1, beta=1000)], {"trips": 2.2}, [1.1, 1.1]),
    ],
    ids=["linear", "flat", "free", "roots", "elastic", "priced off", "no pair", "cliff"],
)
def test_closed_forms(method, links, demand, flow):
    solution = solved(parallel(*links, **demand), method=method)

    assert solution.convergence.converged
    assert solution.flow == pytest.approx(flow, abs=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("other", [0, 3])
def test_a_pair_without_trips_still_gets_its_cost(method, other):
    links = [{"from": a, "to": b} | polynomial(5, k) for a, b in ("ab", "bc") for k in (1, 2)]
    trips = {"aa": 1, "ab": other, "ac": 0}
    demand = [{"origin": a, "destination": b, "trips": count} for (a, b), count in trips.items()]
    solution = solved(from_document({"links": links, "demand": demand}), method=method)

    assert solution.convergence.converged
    assert solution.cost == pytest.approx([0, 5 + other * 2 / 3, 10 + other * 2 / 3])


def test_pigous_system_optimum():
    solution = solved(parallel(polynomial(1), polynomial(0, 1), trips=1), system_optimum=True)

    assert solution.flow == pytest.approx([0.5, 0.5])


def ring(weight):
    """Each link is slowed by the next. The costs are monotone up to a weight of 2."""
    links = [polynomial(10 + i, 1, interactions={str((i + 1) % 3 + 1): weight}) for i in range(3)]
    return parallel(*links, trips=100)


@pytest.mark.parametrize("method", METHODS)
def test_costs_that_mostly_rotate(method):
    assert_equilibrium(solved(ring(1.9), method=method))


def test_costs_that_are_not_monotone_stall():
    solution = solved(ring(10))

    assert solution.convergence.stop_reason == "stalled"
    assert solution.flow.sum() == pytest.approx(100)
    gap = 1 - 100 * solution.time.min() / (solution.flow @ solution.time)
    assert solution.convergence.relative_gap == pytest.approx(gap)


def test_a_time_that_overflows_names_its_link():
    with pytest.raises(InputError, match=r"link 1 .*capacity"):
        solved(parallel(bpr(1, 1, beta=1000), trips=100))


def test_a_spent_budget_counts_as_stalled():
    problem, monitor = Problem(from_document(congested_grid(0))), Monitor(Settings())
    solve_enumerated(problem, enumerate_paths(problem), "rfb", monitor, None, budget=7)

    assert (monitor.stop_reason, monitor.iteration) == ("stalled", 7)


@pytest.mark.parametrize("seed", range(5))
def test_a_warm_start_from_the_answer_needs_no_iteration(seed):
    network = from_document(mixed_model(seed))

    assert solved(network, solved(network), gap=1e-11).convergence.iterations == 0


def test_a_warm_start_survives_a_lost_link_and_new_demand():
    earlier = solved(parallel(polynomial(1, 1), polynomial(1, 2), polynomial(1, 1), trips=10))
    solution = solved(parallel(polynomial(1, 1), polynomial(1, 2), trips=30), earlier)

    assert solution.flow == pytest.approx([20, 10])
    assert solution.convergence.history[0, 2] < 1e-9
