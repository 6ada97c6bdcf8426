from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.analysis.models import braess, corridor, grid, road, solved, trips
from trafficeq.analysis.closures import ClosureSelection, choose_closures
from trafficeq.analysis.scan import Effect, Outcome, rank
from trafficeq.analysis.totals import totals
from trafficeq.assignment.solve import solve
from trafficeq.formats.load import from_document
from trafficeq.formats.options import ReadOptions
from trafficeq.model.connectivity import close_links, close_quickly
from trafficeq.running.runner import CaseContext
from trafficeq.workflows.scan import solve_closure


def chosen(document, **choice):
    base = solved(document)
    ids = base.network.links.id
    return ["+".join(ids[list(each)]) for each in choose_closures(base, ClosureSelection(**choice))]


def scanned(document, **settings):
    """The cases by link id, worst first."""
    base = solved(document, **settings)
    closures = choose_closures(base, ClosureSelection())
    scan = rank(
        base, closures, {each: solve_closure(base, each, CaseContext()) for each in closures}
    )
    return {base.network.links.id[case.links[0]]: case for case in scan.cases}


@pytest.mark.parametrize("seed", range(2))
def test_warm_and_cold_solves_of_a_closure_agree(seed):
    base = solved(grid(np.random.default_rng(seed)), method="block-rfb")
    for closure in choose_closures(base, ClosureSelection(top=4, both_directions=bool(seed))):
        cold = solve(close_links(base.network, closure), base.settings)
        change = totals(cold).traffic.vehicle_time - totals(base).traffic.vehicle_time
        assert solve_closure(base, closure, CaseContext()).vehicle_time_change == approx(
            change, rel=1e-6
        )


@pytest.mark.parametrize("method", ["auto", "block-rfb"])
def test_trips_that_are_cut_off_save_nothing_even_by_emptying_the_roads(method):
    links = [road("shared", "A", "B", 1, 1), road("spur", "B", "C", 1)]
    cases = scanned(
        {"links": links, "demand": [trips("A", "B", 2), trips("A", "C", 3)]}, method=method
    )
    found = [(each.outcome.unreachable_trips, each.harm, each.effect) for each in cases.values()]
    assert found == [(5, 0, Effect.CUTS_OFF), (3, 0, Effect.CUTS_OFF)]


def test_one_class_can_be_cut_off_while_another_goes_round():
    """The three trips from C had no route to lose. Cars gain 30 - 5 - 2 minutes each on link 3."""
    cases = scanned(corridor())
    assert list(cases) == ["1", "3", "2"]
    assert [each.outcome.unreachable_trips for each in cases.values()] == [120, 20, 0]
    assert [each.harm for each in cases.values()] == approx([0, 0, 2300])


def test_an_elastic_pair_that_is_cut_off_counts_with_its_trips_in_the_base():
    pair = {"origin": "A", "destination": "B", "disutility": {"m": 2, "q": 30}}
    (case,) = scanned({"links": [road(1, "A", "B", 10)], "demand": [pair]}).values()
    assert case.effect is Effect.CUTS_OFF and case.outcome.unreachable_trips == approx(10)


def test_forcing_drivers_onto_a_quicker_toll_road_is_not_help():
    links = [road("free", "A", "B", 10), road("tolled", "A", "B", 5, toll=8)]
    case = scanned({"toll_weight": 1, "links": links, "demand": [trips("A", "B", 2)]})["free"]
    assert case.effect is Effect.MIXED
    assert (case.harm, case.outcome.user_benefit) == approx((-10, -6))


def test_a_fall_within_the_noise_is_not_help():
    outcome = Outcome(stop_reason="converged", vehicle_time_change=-1, unreachable_trips=0, noise=2)
    scan = rank(solved(braess()), [(0,), (1,)], {(0,): outcome, (1,): replace(outcome, noise=0.5)})
    assert [case.effect for case in scan.cases] == [Effect.UNCLEAR, Effect.HELPS]


def test_connectors_are_left_out_however_the_model_marks_them():
    instant = {"id": "instant", "from": "Y", "to": "A", "free_flow_time": 0, "capacity": 9}
    links = [road("stub", "Z", "A", 1), instant, road("typed", "B", "X", 1, type="Connector")]
    links += [road("unused", "A", "B", 9), road("main", "A", "B", 1)]
    model = {"nodes": [{"id": "Z", "through": False}], "links": links}
    model["demand"] = [trips("Z", "X", 5), trips("Y", "X", 5)]
    assert chosen(model) == ["main", "unused"] and chosen(model, top=1) == ["main"]
    assert chosen(model, links=("stub", "typed", "stub")) == ["typed", "stub"]


def test_a_model_of_nothing_but_connectors_scans_those():
    nodes = [{"id": name, "through": False} for name in "AB"]
    model = {"nodes": nodes, "links": [road(1, "A", "B", 1)], "demand": [trips("A", "B", 1)]}
    assert chosen(model) == ["1"]


def test_both_directions_pairs_parallel_roads_by_name_and_counts_each_once():
    links = [road(1, "A", "B", 1, name="new"), road(2, "A", "B", 5, name="old")]
    links += [road(3, "B", "A", 5, name="old"), road(4, "B", "A", 1, name="new")]
    links += [road(5, "B", "C", 1)]
    model = {"links": links, "demand": [trips("A", "B", 3), trips("B", "A", 4), trips("B", "C", 6)]}
    assert chosen(model, both_directions=True) == ["4+1", "5", "2+3"]
    assert chosen(model, both_directions=True, links=("1", "4", "3.0")) == ["4+1", "3+2"]


def test_closing_quickly_finds_the_same_pairs_cut_off_as_a_full_search():
    rng, cut_off = np.random.default_rng(0), 0
    for count in range(6):
        model = grid(rng)
        for link in rng.choice(model["links"], 14):
            link["allowed"] = ["car"]
        model["turns"] = [
            {"from_link": turn["from_link"], "to_link": turn["to_link"], "banned": True}
            for turn in model["turns"][:count]
        ]
        network = from_document(model, ReadOptions(skip_unreachable=True))
        for row in range(len(network.links)):
            rows = [row, int(rng.integers(len(network.links)))]
            quick, full = close_quickly(network, rows), close_links(network, rows)
            assert np.array_equal(quick.demand.reachable, full.demand.reachable)
            cut_off += (full.demand.reachable != network.demand.reachable).any()
    assert cut_off > 10
