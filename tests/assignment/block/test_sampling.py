import threading

import numpy as np
import pytest

from tests.assignment.mixed_models import city_grid
from tests.assignment.wardrop import assert_equilibrium
from trafficeq.assignment.block import sampling
from trafficeq.assignment.block.sampling import sample_of
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import solve
from trafficeq.formats.load import from_document


def many_pairs(seed, **options):
    return city_grid(seed, side=9, zones=45, **options)


def test_a_sample_has_the_large_pairs_and_about_each_origins_trips():
    document = many_pairs(0)
    document["demand"][7]["trips"] = 300
    whole = Problem(from_document(document))

    pairs = sample_of(whole).pairs

    assert len(pairs) == pytest.approx(len(whole.pairs) / 10, rel=0.1)
    assert pairs.size[pairs.row == 7].tolist() == [300]
    sampled, real = (np.bincount(each.source, each.size, 81) for each in (pairs, whole.pairs))
    assert np.abs(sampled - real).max() <= pairs.size.min()


def test_few_pairs_elastic_ones_and_queues_are_not_sampled(monkeypatch):
    monkeypatch.setattr(sampling, "PAIRS_AN_ARC", 1)
    queueing = many_pairs(0) | {"version": 3, "queues": True}
    for document in (city_grid(0, side=9, zones=10), many_pairs(0, elastic=True), queueing):
        assert sample_of(Problem(from_document(document))) is None


@pytest.mark.parametrize("seed", range(2))
def test_a_start_from_a_sample_reaches_the_same_flows(seed, monkeypatch):
    network = from_document(many_pairs(seed))
    sampled = solve(network, Settings(gap=1e-12))
    monkeypatch.setattr(sampling, "PAIRS_AN_ARC", np.inf)
    plain = solve(network, Settings(gap=1e-12))

    assert sampled.convergence.history[0, 2] != plain.convergence.history[0, 2]
    assert sampled.flow == pytest.approx(plain.flow, abs=1e-3)
    assert_equilibrium(sampled)


def test_a_run_that_is_stopped_during_its_sample_still_carries_every_trip():
    network, interrupt = from_document(many_pairs(0)), threading.Event()
    interrupt.set()

    found = solve(network, Settings(), interrupt=interrupt)

    assert (found.convergence.stop_reason, found.convergence.iterations) == ("interrupted", 1)
    assert np.bincount(found.routes.pair, found.routes.flow) == pytest.approx(network.demand.trips)


def test_a_road_that_only_the_sample_overloads_beyond_measure_is_no_error():
    """Zones send 0.8 of a vehicle down their own steep lanes, and a sample sends twice that."""
    steep = {"free_flow_time": 1, "capacity": 1, "cost": {"type": "bpr", "beta": 500}}
    links = [{"from": zone, "to": "hub"} | steep for zone in range(100)]
    links += [{"from": "hub", "to": f"d{k}", "capacity": 50, "free_flow_time": 1} for k in range(8)]
    demand = [
        {"origin": zone, "destination": f"d{k}", "trips": 0.1 if zone else 80}
        for zone in range(100)
        for k in range(8)
    ]
    links[0]["capacity"] = 1000
    network = from_document({"links": links, "demand": demand})
    assert sample_of(Problem(network)).pairs.size.min() > 1.5

    found = solve(network, Settings(method="block-rfb"))

    assert found.flow[1:100] == pytest.approx(0.8)
