import numpy as np
import pytest
from scipy.optimize import linprog

from trafficeq.demand.gravity.balancing import balance


def town(zones, seed=0):
    random = np.random.default_rng(seed)
    place = random.uniform(0, 30, zones) + 1j * random.uniform(0, 30, zones)
    origins, destinations = random.lognormal(4, 1, (2, zones))
    cost = np.abs(place[:, None] - place)
    np.fill_diagonal(cost, np.inf)
    return cost, origins, destinations * origins.sum() / destinations.sum()


def test_it_agrees_with_furness():
    cost, origins, destinations = town(40)
    expected = np.exp(-0.2 * cost)
    for _ in range(2000):
        expected *= (origins / expected.sum(axis=1))[:, None]
        expected *= destinations / expected.sum(axis=0)
    found = balance(-0.2 * cost, origins, destinations)
    assert found.is_balanced
    assert np.exp(found.log_trips) == pytest.approx(expected, rel=1e-8)


def test_it_agrees_with_aequilibrae():
    peer = pytest.importorskip(
        "aequilibrae.distribution.cython.ipf_core", reason="AequilibraE is not installed"
    )
    cost, origins, destinations = town(40)
    expected = np.exp(-0.2 * cost)
    peer.ipf_core(expected, origins, destinations, max_iterations=5000, tolerance=1e-12, cores=1)
    found = balance(-0.2 * cost, origins, destinations)
    assert np.exp(found.log_trips) == pytest.approx(expected, rel=1e-8)


def test_deterrence_so_steep_that_weights_underflow_gives_the_cheapest_matrix():
    cost, origins, destinations = town(12)
    found = balance(-40 * cost, origins, destinations)
    trips, cost = np.exp(found.log_trips), np.nan_to_num(cost, posinf=1e6)
    sums = np.vstack([np.kron(np.eye(12), np.ones(12)), np.kron(np.ones(12), np.eye(12))])
    cheapest = linprog(cost.ravel(), A_eq=sums, b_eq=np.append(origins, destinations))
    assert found.is_balanced
    assert trips.sum(axis=0) == pytest.approx(destinations, rel=1e-10)
    assert np.sum(trips * cost) == pytest.approx(cheapest.fun, rel=1e-3)


@pytest.mark.parametrize(("second", "can_be_met"), [(100.0, True), (101.0, False)])
def test_sums_at_and_beyond_the_edge_of_what_is_possible(second, can_be_met):
    """The second row reaches only the second column, and fills it."""
    weights = np.array([[0, 0], [-np.inf, 0]])
    found = balance(weights, np.array([200 - second, second]), np.array([100.0, 100]))
    assert found.is_balanced == can_be_met
    if can_be_met:
        assert np.exp(found.log_trips) == pytest.approx(100 * np.eye(2), abs=1e-7)
