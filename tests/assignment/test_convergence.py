"""Models on which the quick steps stall or crawl, and what a run that stops short says."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

from tests.assignment.mixed_models import city_grid, monotone_model
from tests.assignment.wardrop import assert_equilibrium, bpr, parallel, polynomial, ring
from tests.formats.samples import refusal, solved
from trafficeq.assignment.block import engine
from trafficeq.assignment.diagnosis import cause_of_stall
from trafficeq.assignment.enumerated import proximal
from trafficeq.assignment.enumerated.enumeration import enumerate_paths
from trafficeq.assignment.enumerated.path_model import PathModel
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import solve
from trafficeq.base import limits
from trafficeq.formats.load import from_document
from trafficeq.workflows.equilibrium import solve_model

ENGINES = pytest.mark.parametrize("method", ["rfb", "block-rfb"])


def akcelik(time, capacity, j):
    return {"free_flow_time": time, "capacity": capacity, "cost": {"type": "akcelik", "j": j}}


@ENGINES
@pytest.mark.parametrize("seed", range(16))
def test_a_monotone_model_converges(method, seed):
    model, optimum = monotone_model(seed)
    settings = Settings(method=method, system_optimum=optimum)
    solution = solve_model(from_document(model), settings)
    assert_equilibrium(solution, same_routes=False)
    assert solution.route_choice.most_likely


def test_more_parallel_roads_than_the_patience_has_passes():
    times = np.linspace(10, 12, 300)
    solution = solved(
        parallel(*(bpr(time, 100) for time in times), trips=30_000), method="block-rfb"
    )
    cost = brentq(lambda c: np.sum(100 * ((c / times - 1) / 0.15) ** 0.25) - 30_000, 12, 99)
    assert solution.cost[0] == approx(cost) and solution.flow.min() > 0


@pytest.mark.parametrize("beta", [12, 30])
def test_a_steep_empty_link_gets_its_flow(beta):
    network = parallel(bpr(10, 3000), bpr(16, 100, beta=beta), trips=6000)
    lane = brentq(
        lambda f: 16 * (1 + 0.15 * (f / 100) ** beta) - 10 - 1.5 * (2 - f / 3000) ** 4, 0, 200
    )
    solution = solved(network, method="block-rfb")
    assert solution.flow[1] == approx(lane) and solution.convergence.iterations < 10


def test_the_optimum_with_elastic_demand_on_a_queue():
    network = parallel(akcelik(5, 1000, 0.8), disutility={"m": 0.01, "q": 25})

    def loss(flow):
        z = flow / 1000 - 1
        return flow * (5 + 15 * (z + np.sqrt(z * z + 6.4e-6 * flow)) - 25 + 0.005 * flow)

    best = minimize_scalar(loss, bounds=(0, 2500), options={"xatol": 1e-8}).x
    solution = solved(network, method="block-rfb", system_optimum=True)
    assert solution.flow[0] == approx(best) and solution.convergence.iterations < 20


def test_elastic_demand_on_steep_costs_takes_tens_of_passes():
    model = city_grid(0, side=5, zones=12, elastic=True) | {"period_hours": 12}
    for link in model["links"]:
        link |= {"capacity": 12, "cost": {"type": "akcelik", "j": 0.001}}
    solution = solved(from_document(model), method="block-rfb", gap=1e-10)
    assert_equilibrium(solution)
    assert solution.convergence.iterations < 100


def chasing_roads():
    """One of each two roads delays the other by 1.98 times its own slope. The limit is 2."""
    links = [polynomial(10 + k, 1, interactions={str(k): 1.98} if k % 2 else {}) for k in range(10)]
    return parallel(*links, trips=200)


def test_the_fallback_takes_over_from_sweeps_that_go_round():
    assert_equilibrium(solved(chasing_roads(), method="block-rfb"))
    assert solved(chasing_roads(), method="block-rfb").routes.flow.min() > 1e-9


@pytest.mark.parametrize("most_dense", [0, 2000])
def test_each_proximal_step_that_passes_its_test_comes_nearer(monkeypatch, most_dense):
    monkeypatch.setattr(proximal, "MOST_DENSE", most_dense)
    network, start = ring(1.99), np.array([100.0, 0, 0])
    problem, answer = Problem(network), solved(network).flow
    model = PathModel(problem, enumerate_paths(problem))
    steps = proximal.ProximalSteps(model, start, np.array([100.0]), 1.0)
    steps._least_excess = 0  # so that only the step with the proof is taken
    distances = [np.linalg.norm(start - answer)]
    for _ in range(8):
        steps.step()
        distances.append(np.linalg.norm(steps._centre - answer))
    assert (np.diff(distances) < 0).all() and distances[-1] < 1e-3


@pytest.mark.parametrize("limit", range(2, 12))
def test_a_run_that_stops_short_returns_its_best_flows(limit):
    solution = solve(ring(10), Settings(method="block-rfb", max_iterations=limit))
    run = solution.convergence
    assert run.relative_gap == run.history[:, 2].min()
    assert run.relative_gap == approx(
        1 - 100 * solution.time.min() / (solution.flow @ solution.time)
    )
    assert solution.routes.flow @ solution.routes.incidence(3) == approx(solution.flow)
    assert limit < 11 or (np.diff(run.history[:, 2]) > 0).any()


def kinked():
    links = [akcelik(10, 100, 0), akcelik(12, 1000, 0.1)]
    return {
        "links": [{"from": "a", "to": "b"} | link for link in links],
        "demand": [{"origin": "a", "destination": "b", "trips": 300}],
    }


def test_a_kink_is_warned_of_beforehand_and_named_as_the_cause(run, monkeypatch):
    monkeypatch.setattr(engine, "PATIENCE", 30)
    for name in ("NEWTON_STEPS", "BACKTRACKS"):  # no number of them gets past a kink
        monkeypatch.setattr(f"trafficeq.assignment.enumerated.proximal.{name}", 2)
    line = "solve m.json --system-optimum --method block-rfb --no-report"
    status, _, err = run(line, m=kinked())
    assert status == 3 and err.index("link 1 jumps at capacity") < err.index("Solving")
    assert "The optimum fills link 1 to capacity" in err and "rounding" not in err
    assert "jumps" not in run("solve m.json --no-report").err


def test_each_stall_has_its_own_cause():
    def cause(network, **settings):
        return cause_of_stall(solve(network, Settings(**{"max_iterations": 1} | settings)))

    town = from_document(city_grid(0, side=6, zones=8))
    assert "rounding" in cause(town, gap=0, max_iterations=30)
    assert "--step" in cause(ring(1), method="fb", step=50.0)
    assert "may not be monotone" in cause(ring(10))
    assert "No cause was found" in cause(ring(0.5))


def test_a_junction_of_absurd_size_is_refused_by_name():
    arms = int(limits.JUNCTION_TURNS**0.5) + 1
    ends = [pair for k in range(arms) for pair in ((k, "hub"), ("hub", k))]
    model = {
        "links": [{"from": a, "to": b} | bpr(1, 100) for a, b in ends],
        "turns": [{"from_link": 1, "to_link": 2, "banned": True}],
        "demand": [{"origin": 0, "destination": 1, "trips": 5}],
    }
    message = refusal(from_document, model)
    assert "Node hub" in message and f"{arms**2:,} turns" in message
