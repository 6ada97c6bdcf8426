import itertools
import threading

import numpy as np
import pytest

from tests.assignment.mixed_models import city_grid, congested_grid, mixed_model
from tests.assignment.wardrop import assert_equilibrium
from trafficeq.assignment.block import shards
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import solve
from trafficeq.formats.load import from_document


def solved(document, warm_start=None, interrupt=None, **settings):
    settings = Settings(**{"method": "block-rfb", "gap": 1e-12} | settings)
    return solve(from_document(document), settings, warm_start=warm_start, interrupt=interrupt)


@pytest.mark.parametrize("seed", range(60))
def test_both_engines_agree_on_models_with_every_feature(seed):
    blocks, listed = (
        solved(mixed_model(seed), method=method, system_optimum=seed % 3 == 0)
        for method in ("block-rfb", "rfb")
    )

    assert_equilibrium(blocks)
    # Costs, since flows are not unique on links of constant time.
    assert blocks.cost == pytest.approx(listed.cost, rel=1e-5)
    assert blocks.trips == pytest.approx(listed.trips, abs=1e-6 * listed.trips.max())


@pytest.mark.parametrize("seed", range(4))
def test_both_engines_agree_on_link_flows(seed):
    blocks, listed = (solved(congested_grid(seed), method=name) for name in ("block-rfb", "rfb"))

    assert blocks.flow == pytest.approx(listed.flow, abs=1e-3)


@pytest.mark.parametrize(("side", "elastic"), [(32, False), (32, True), (16, False)])
def test_flows_are_the_same_to_the_bit_on_any_number_of_threads(side, elastic, monkeypatch):
    """The smaller grid starts from a sample."""
    monkeypatch.setattr(shards, "SHARD_SIZE", 5000)
    document = city_grid(0, side=side, zones=100, elastic=elastic)
    one, three = (solved(document, threads=count, gap=1e-4) for count in (1, 3))

    assert np.array_equal(one.flow, three.flow)
    assert np.array_equal(one.routes.flow, three.routes.flow)


def test_one_pair_that_needs_more_paths_than_a_word_has_bits():
    links = [
        {"from": a, "to": b, "free_flow_time": 1 + via / 100}
        | {"capacity": 50, "cost": {"type": "bpr"}}
        for via in range(2, 82)
        for a, b in ((0, via), (via, 1))
    ]
    demand = [{"origin": 0, "destination": 1, "trips": 10_000}]
    solution = solved({"links": links, "demand": demand})

    assert_equilibrium(solution)
    assert len(solution.routes) == 80


def test_one_pair_that_needs_many_paths_which_overlap():
    document = city_grid(1, side=9, zones=2)
    document["demand"] = [{"origin": 0, "destination": 80, "trips": 10_000}]
    for link in document["links"]:
        link["cost"] = {"type": "bpr", "alpha": 1, "beta": 1}
    solution = solved(document)

    assert_equilibrium(solution)
    assert len(solution.routes) > 64


@pytest.mark.parametrize("relaxation", [0.3, 1, 1.9])
def test_any_relaxation_converges(relaxation):
    assert_equilibrium(solved(city_grid(2, side=6, zones=8), relaxation=relaxation))


def test_a_gap_below_rounding_ends_without_hanging():
    convergence = solved(city_grid(0, side=6, zones=8), gap=0).convergence

    assert convergence.stop_reason == "stalled"
    assert convergence.relative_gap < 1e-14


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"max_iterations": 2}, "max_iterations"),
        ({"max_time": 1e-9}, "max_time"),
        ({}, "interrupted"),
    ],
)
def test_a_run_that_is_cut_short_keeps_feasible_flows(limit, reason):
    interrupt = threading.Event()
    if not limit:
        interrupt.set()
    solution = solved(city_grid(0, side=6, zones=8), interrupt=interrupt, **limit)
    least = solution.trips @ solution.cost

    assert solution.convergence.stop_reason == reason
    assert np.bincount(solution.routes.pair, solution.routes.flow) == pytest.approx(solution.trips)
    assert solution.convergence.relative_gap == pytest.approx(
        1 - least / (solution.flow @ solution.time)
    )


@pytest.mark.parametrize("earlier_method", ["block-rfb", "rfb"])
@pytest.mark.parametrize("seed", range(6))
def test_a_warm_start_from_the_answer_needs_one_pass(seed, earlier_method):
    earlier = solved(mixed_model(seed), method=earlier_method)

    assert solved(mixed_model(seed), earlier, gap=1e-11).convergence.iterations == 1


@pytest.mark.parametrize("seed", range(10))
def test_a_warm_start_from_another_model_reaches_the_same_flows(seed):
    earlier, document = solved(congested_grid(seed)), congested_grid(seed)
    links, busiest = document["links"], int(np.argmax(earlier.flow))
    gone = links.pop(busiest)
    links.append({"id": "new", "from": gone["from"], "to": gone["to"]} | _slow_road())
    links.reverse()
    onward = next(link for link in links if link["from"] == links[3]["to"])
    document["turns"] = [{"from_link": links[3]["id"], "to_link": onward["id"], "banned": True}]
    document["demand"] = [row | {"trips": 1.5 * row["trips"]} for row in document["demand"][1:]]

    warm = solved(document, earlier)

    assert_equilibrium(warm)
    assert warm.flow == pytest.approx(solved(document).flow, abs=1e-2)


def _slow_road():
    return {"free_flow_time": 20, "capacity": 300, "cost": {"type": "bpr"}}


def test_compiling_does_not_use_up_the_time_limit(monkeypatch):
    clock = itertools.count(0, 1000)
    monkeypatch.setattr("trafficeq.assignment.block.engine.seconds_compiling", lambda: next(clock))

    assert solved(city_grid(0, side=6, zones=8), max_time=1e-9).convergence.converged
