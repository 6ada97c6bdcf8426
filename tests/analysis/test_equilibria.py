"""A jump between two equilibria of a model is no benefit."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

import trafficeq
from tests.analysis.models import trips
from tests.cli.files import column, page_text, read_json
from tests.conftest import ROOT
from trafficeq.api.result import solution_of
from trafficeq.assignment.settings import Settings
from trafficeq.formats.native.writer import write_network
from trafficeq.formats.options import ReadOptions
from trafficeq.running.runner import CaseContext
from trafficeq.workflows import second_starts
from trafficeq.workflows.editing.changes import ChangeList
from trafficeq.workflows.editor import open_editor

FASTER = {"action": "scale", "links": ["w2-3_reverse"], "values": {"free_speed": 1.05}}
WORKS = {"action": "close", "links": ["w4-1_reverse"]}
JUMP = 11.352  # between the grid's two equilibria, both of which check_model.py accepts


def crossing(weight):
    """Two pairs of 100 have a road of 10 minutes, and a cut that the other's cut slows.

    With a weight of 0.1, one pair takes its cut and the other none, for a gain of 300 or of 200.
    """

    def link(name, ends, coefficients, **interactions):
        cost = {"type": "polynomial", "coefficients": coefficients, "interactions": interactions}
        return {"id": name, "from": ends[0], "to": ends[1], "cost": cost}

    cuts = [link("a", "AB", [6, 0.01], c=weight), link("c", "CD", [7, 0.01], a=weight)]
    links = [*cuts, link("b", "AB", [10]), link("d", "CD", [10])]
    return trafficeq.load({"links": links, "demand": [trips("A", "B", 100), trips("C", "D", 100)]})


def solved_from_a_closure(network, link):
    closed = trafficeq.solve(network.with_changes([{"action": "close", "links": [link]}]))
    return trafficeq.solve(network, warm_start=closed)


def test_a_known_jump_is_found_and_counted():
    network = crossing(0.1)
    found = trafficeq.compare(*(solved_from_a_closure(network, link) for link in "ac"))
    assert found.user_benefit == approx(100) and not found.summary["benefit_is_clear"]
    jumps = found.summary["second_starts"]["jumps"]
    assert {jump["run"] for jump in jumps} == {"base", "scenario"}
    assert all((jump["size"], jump["flow_difference"]) == approx((100, 100)) for jump in jumps)
    assert "more than one equilibrium" in found.warnings[0]


def test_a_run_that_stopped_short_of_a_tiny_gap_is_tested_too():
    network = crossing(0.1)
    base, other = (solved_from_a_closure(network, link) for link in "ac")
    short = replace(solution_of(other).convergence, stop_reason="stalled")
    found = second_starts.second_starts(
        solution_of(base), replace(solution_of(other), convergence=short), CaseContext()
    )
    assert found.outcome == "other_equilibrium" and found.error == approx(200)


def test_a_second_start_that_stops_short_counts_as_error(run):
    run("example riverside")
    closure = "riverside/closure.json --no-report --out"
    for line in (f"solve {closure} a", f"solve {closure} b --warm-start a --max-iterations 1"):
        assert run(line).status == 0
    run("compare riverside/riverside.json b --no-report --out o")
    (found,) = read_json("o/comparison.json")["scenarios"]
    assert found["second_starts"]["unfinished"] == 2 and not found["benefit_is_clear"]
    assert any("Allow more iterations" in each for each in found["warnings"])


def test_an_appraisal_counts_the_distance_of_a_jump_as_error(run):
    """Everyone takes one of two equally quick roads, of 14 km and of 10 km."""

    def road(name, km, other):
        cost = {"type": "polynomial", "coefficients": [10, 0.001], "interactions": {other: 0.004}}
        return {"id": name, "from": 1, "to": 2, "length": km, "cost": cost}

    links = [road("north", 14, "south"), road("south", 10, "north")]
    model = {"units": {"length": "km"}, "links": links, "demand": [trips(1, 2, 1000)]}
    for link in ("north", "south"):
        solved_from_a_closure(trafficeq.load(model), link).save(f"no-{link}", report=False)
    period = {"year": 2030, "times_a_year": 1, "base": "no-south", "scheme": "no-north"}
    terms = {"price_year": 2030, "opening_year": 2030, "years": 1, "discount_rate": 0}
    terms |= {"value_of_time": 12, "operating_cost": 0.2, "runs": [period]}
    assert "cannot tell" in run("appraise a.json --out o", a=terms).out
    assert "The benefits below may be off by 1,600" in Path("o/appraisal.html").read_text("utf-8")
    found = read_json("o/appraisal.json")
    assert found["present_benefit"] == approx(800) and found["benefit_error"] >= 800


@pytest.mark.parametrize("weight", [0, 0.005])
def test_monotone_costs_get_no_second_start(weight, monkeypatch):
    network = crossing(weight)
    closed = network.with_changes([{"action": "close", "links": ["a"]}])
    runs = trafficeq.solve(network), trafficeq.solve(closed)
    monkeypatch.delattr(second_starts, "solve")
    found = trafficeq.compare(*runs)
    assert found.summary["second_starts"] is None and found.summary["benefit_is_clear"]


def test_where_no_other_is_found_the_error_stays_small_and_the_page_says_so(run):
    run("example riverside")
    assert run("compare riverside/riverside.json riverside/closure.json --out o").status == 0
    (found,) = read_json("o/comparison.json")["scenarios"]
    assert found["second_starts"] == {"tried": 10, "unfinished": 0, "jumps": [], "error": 0}
    assert found["benefit_error"] < 0.01 and len(found["warnings"]) == 1
    assert found["warnings"][0].startswith("Flow is well above capacity on 3 links")
    assert "10 solves from other starts found no other" in Path("o/comparison.html").read_text(
        "utf-8"
    )


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    given = ROOT / "tests/fixtures/two-equilibria"
    write_network(trafficeq.build(given / "streets.osm", auto_zones=6), folder / "streets.json")
    with_demand = trafficeq.load(folder / "streets.json", demand=given / "demand.csv")
    write_network(with_demand, folder / "model.json")
    (folder / "faster.json").write_text(json.dumps({"base": "model.json", "changes": [FASTER]}))
    return folder


@pytest.mark.parametrize("scheme", ["{}/faster.json", "cold"])
def test_a_scheme_whose_sign_follows_the_start_is_not_clear(run, grid, scheme):
    assert run(f"solve {grid}/faster.json --out cold --no-report").status == 0
    status, out, err = run(f"compare {grid}/model.json {scheme.format(grid)} --out o")
    (found,) = read_json("o/comparison.json")["scenarios"]
    assert status == 0 and "give or take" in out and "108 vehicles" in err
    assert found["user_benefit"] == approx(5.956, abs=1e-3) and not found["benefit_is_clear"]
    assert found["benefit_error"] > JUMP - 1e-3 and "A smaller --gap" not in err
    assert "as the model has more than one equilibrium" in Path("o/comparison.html").read_text(
        "utf-8"
    )


def test_the_jump_is_found_from_either_equilibrium(grid):
    network = trafficeq.load(grid / "model.json")
    closures = ([{"action": "close", "links": [link]}] for link in network.links.id[:24])
    starts = (trafficeq.solve(network.with_changes(each), max_iterations=1) for each in closures)
    runs = [trafficeq.solve(network, warm_start=start) for start in starts]
    best, *_, worst = sorted(runs, key=lambda run: (run.od.trips * run.od.cost).sum())
    faster = trafficeq.solve(network.with_changes([FASTER]), warm_start=worst)

    found = [trafficeq.compare(base, faster) for base in (best, worst)]

    assert [each.user_benefit for each in found] == approx([5.956 - JUMP, 5.956], abs=1e-3)
    assert not any(each.summary["benefit_is_clear"] for each in found)


def test_a_scan_an_appraisal_and_the_editor_count_the_jump_too(run, grid):
    scanned = trafficeq.scan(trafficeq.load(grid / "model.json"), links=WORKS["links"]).iloc[0]
    assert scanned.second_starts == "other_equilibrium" and scanned.noise > JUMP - 1e-3

    period = {"year": 2030, "times_a_year": 1, "base": "model.json", "scheme": "faster.json"}
    terms = {"price_year": 2030, "opening_year": 2030, "years": 1, "discount_rate": 0}
    (grid / "a.json").write_text(json.dumps(terms | {"value_of_time": 60, "runs": [period]}))
    appraisal = trafficeq.appraise(grid / "a.json")
    assert appraisal.summary["benefit_error"] == approx(2 * JUMP, abs=1e-3)  # one in each run
    assert any("more than one equilibrium" in each for each in appraisal.warnings)

    editor = open_editor(grid / "model.json", ReadOptions(), Settings())
    editor.answers.answer(ChangeList(2, [WORKS]))
    found = editor.answers.answer(ChangeList(2, [FASTER])).comparison
    assert found.user_benefit == approx(5.956, abs=1e-3) and not found.benefit_is_clear


def give_way_pair(main_time, alpha):
    """Each pair's short cut gives way to the other's main road: both are free, or neither."""

    def roads(name, other, start, end):
        ends = {"from": start, "to": end, "length": 1}
        cut = {"type": "give_way", "to": [f"{other}_main"], "theta": 1, "b": 4}
        main = {"type": "bpr", "alpha": alpha, "beta": 1}
        return [
            ends
            | {"id": f"{name}_main", "free_flow_time": main_time, "capacity": 500, "cost": main},
            ends | {"id": f"{name}_cut", "free_flow_time": 3, "capacity": 3000, "cost": cut},
        ]

    links = [*roads("a", "b", "A", "X"), *roads("b", "a", "B", "Y")]
    return {"links": links, "demand": [trips("A", "X", 1000), trips("B", "Y", 900)]}


def closing(link):
    return {"base": "m.json", "changes": [{"action": "close", "links": [link]}]}


def test_a_scan_gives_a_range_for_a_gain_that_is_mostly_a_jump(run):
    status, out, _ = run("scan m.json --links b_main --out o", m=give_way_pair(2.9, 0.4))
    (gain,), (noise,) = (column("o/scan.csv", name) for name in ("user_benefit", "noise"))
    assert status == 0 and 0.9 * gain < noise < gain and f"off by up to {noise:,.0f}" in out
    page = page_text("o/scan.html")
    assert f"between {gain - noise:.1f} and {gain + noise:,.0f} veh·min, depending on" in page
    assert "Possible error" in page and "A smaller --gap lowers" not in page


def test_a_scan_shows_a_change_that_may_be_all_a_jump_with_its_error(run):
    assert run("scan m.json --links a_cut --out o", m=give_way_pair(5, 0.01)).status == 0
    (change,) = column("o/scan.csv", "vehicle_time_change")
    assert change > 1000 and column("o/scan.csv", "effect", str) == ["no_clear_change"]
    listed = page_text("o/scan.html").partition("depends on the equilibrium")[2]
    assert f"+{change:,.0f}" in listed and "A smaller --gap lowers" not in listed


def test_an_appraisal_gives_a_range_for_a_gain_that_is_mostly_a_jump(run):
    period = {"year": 2030, "times_a_year": 1, "base": "m.json", "scheme": "s.json"}
    terms = {"price_year": 2030, "opening_year": 2030, "years": 1, "discount_rate": 0}
    terms |= {"value_of_time": 60, "costs": [{"year": 2030, "amount": 10}], "runs": [period]}
    documents = {"a": terms, "m": give_way_pair(2.9, 0.4), "s": closing("b_main")}
    status, out, _ = run("appraise a.json --out o", **documents)
    found = read_json("o/appraisal.json")
    least = found["net_present_value"] - found["benefit_error"]
    assert status == 0 and f"by between {least:.1f} and" in out and "comes back" not in out
    answer, _, rest = page_text("o/appraisal.html").partition("The scheme</h2>")
    assert "more than one equilibrium" in answer and "Benefits lower by their error" in rest


def test_a_road_that_only_another_equilibrium_uses_is_not_said_to_change_nothing(run):
    run("compare s.json m.json --out o", m=give_way_pair(5, 0.01), s=closing("a_cut"))
    assert read_json("o/comparison.json")["scenarios"][0]["user_benefit"] == approx(0, abs=1e-6)
    assert "cannot tell whether travellers gain or lose" in page_text("o/comparison.html")
