"""Published optima (Transportation Networks for Research), and identities at full size."""

from dataclasses import replace

import numpy as np
import pytest

from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import solve
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions
from trafficeq.model.network import Demand

EXACT = Settings(gap=1e-12)
CHICAGO = ReadOptions(toll_weight=0.02, distance_weight=0.04)


@pytest.mark.parametrize(
    ("name", "options", "objective"),
    [
        ("SiouxFalls", ReadOptions(), 4231335.28710744),
        ("Anaheim", ReadOptions(), 1286032.17109603),
        ("Barcelona", ReadOptions(), 1265654.92203176),
        ("Winnipeg", ReadOptions(), 827911.494629963),
        ("Chicago-Sketch", CHICAGO, 17313018.7387477),
    ],
)
def test_the_published_optimum(public_data, name, options, objective):
    solution = solve(load(public_data / "tntp" / name, options), EXACT)

    assert solution.convergence.converged
    assert solution.objective == pytest.approx(objective, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "hours", "capacity"),
    [("Winnipeg-Asymmetric", 7, 400), ("Terrassa-Asymmetric", 5, 4000)],
)
def test_asymmetric_networks_converge(public_data, name, hours, capacity):
    options = ReadOptions(period_hours=hours, give_way_capacity=capacity)
    solution = solve(load(public_data / "tntp" / name, options), Settings())

    assert solution.convergence.converged
    spent, least = solution.flow @ solution.time, solution.trips @ solution.cost
    assert 1 - least / spent == pytest.approx(solution.convergence.relative_gap, abs=1e-13)


@pytest.fixture(scope="module")
def chicago(public_data):
    return solve(load(public_data / "tntp" / "Chicago-Sketch", CHICAGO), EXACT)


def test_two_identical_classes_leave_the_flows_as_they_were(chicago):
    network, demand = chicago.network, chicago.network.demand
    twice = Demand(**{name: np.tile(column, 2) for name, column in vars(demand).items()})
    split = replace(
        network,
        classes=tuple(replace(network.classes[0], name=name) for name in "ab"),
        links=replace(network.links, allowed=np.tile(network.links.allowed, 2)),
        demand=replace(
            twice,
            vehicle_class=np.repeat([0, 1], len(demand)),
            trips=np.outer([0.3, 0.7], demand.trips).ravel(),
        ),
    )

    assert solve(split, EXACT).flow == pytest.approx(chicago.flow, abs=0.01)


def test_charging_the_optimums_tolls_reproduces_it(chicago):
    network = chicago.network
    optimum = solve(network, replace(EXACT, system_optimum=True))
    toll = network.links.toll + optimum.marginal_toll / CHICAGO.toll_weight

    charged = solve(replace(network, links=replace(network.links, toll=toll)), EXACT)

    assert np.abs(optimum.flow - chicago.flow).max() > 100
    assert charged.flow == pytest.approx(optimum.flow, abs=0.01)


def test_elastic_demand_through_the_equilibrium_returns_it(chicago):
    demand = chicago.network.demand
    chosen = (chicago.cost > 0) & (np.arange(len(demand)) % 10 > 0)
    m = np.where(chosen, 2 * chicago.cost / demand.trips, np.nan)
    trips, q = np.where(chosen, np.nan, demand.trips), chicago.cost + m * demand.trips
    network = replace(chicago.network, demand=replace(demand, trips=trips, m=m, q=q))

    assert solve(network, EXACT).flow == pytest.approx(chicago.flow, abs=0.01)
