"""The other commands count junctions and queues."""

import numpy as np
import pytest

import trafficeq
from tests.cli.files import column, read_json
from tests.junctions.studies import cross, cut_through, divided, link, model, solved

STAGES = [{"green": 40, "links": ["WJ", "EJ"]}, {"green": 20, "links": ["SJ", "NJ"]}]


def test_both_engines_agree():
    swept, listed = (solved(cut_through(), method=each, gap=1e-12) for each in ("block-rfb", "rfb"))
    assert swept.converged and listed.converged
    assert 50 < swept.links.flow[3] == pytest.approx(listed.links.flow[3], abs=1e-5)


def test_threads_change_no_bit():
    one, two = (solved(cut_through(queues=True), threads=count) for count in (1, 2))
    assert list(one.links.flow) == list(two.links.flow)


def test_the_default_gap_follows_the_model():
    gaps = [
        solved(each).summary["settings"]["gap"]
        for each in (cut_through(), cut_through() | {"junctions": []})
    ]
    assert gaps == [1e-8, 1e-10]


def test_paths_skims_and_select_link_cross_a_junction_of_several_nodes(run):
    document = divided({"SW": 100, "WE": 400, "NS": 50})
    assert (
        run(
            "solve model.json --skims --select-link AB --no-report --out out", model=document
        ).status
        == 0
    )
    assert sorted(column("out/paths.csv", "links", str)) == ["NB BA AS", "SA AB BW", "WA AE"]
    turn = [column("out/turns.csv", name, str) for name in ("from_link", "to_link")]
    delay = dict(zip(zip(*turn, strict=True), column("out/turns.csv", "delay_s"), strict=True))[
        "SA", "BW"
    ]
    expected = 1.02 / 50 * 60 + delay / 60
    assert delay > 10
    assert (
        column("out/od.csv", "cost")[0]
        == column("out/paths.csv", "cost")[0]
        == pytest.approx(expected)
    )
    ends = list(
        zip(*(column("out/skims.csv", end, str) for end in ("origin", "destination")), strict=True)
    )
    skims = [
        column("out/skims.csv", name, str)[ends.index(("S", "W"))] for name in ("time", "distance")
    ]
    assert list(map(float, skims)) == pytest.approx([expected, 1.02])
    selected = dict(
        zip(
            column("out/links.csv", "link_id", str),
            column("out/links.csv", "select_flow"),
            strict=True,
        )
    )
    assert {name: flow for name, flow in selected.items() if flow} == {
        "SA": 100,
        "AB": 100,
        "BW": 100,
    }


def test_elastic_demand_meets_its_curve_in_a_queue():
    """At d trips the cost is 0.6 + 30 (d / 800 - 1), and what they will pay is 40 - d / 50."""
    document = model(
        {"A": (0, 0), "B": (1, 0)}, [link("A", "B", capacity=800)], [], {}, queues=True
    )
    document["demand"] = [{"origin": "A", "destination": "B", "disutility": {"m": 0.02, "q": 40}}]
    result = solved(document)
    assert result.converged
    assert result.od.trips.item() == pytest.approx(69.4 / (0.02 + 30 / 800), rel=1e-6)


def test_induced_demand_returns_to_a_relieved_junction():
    base = trafficeq.load(cross({"WE": 600, "EW": 600, "SN": 250}, queues=True))
    change = {"action": "set_junctions", "junctions": [{"node": "J", "control": "roundabout"}]}
    before, after = (
        trafficeq.solve(base),
        trafficeq.solve(base.with_changes({"changes": [change], "elasticity": -0.3})),
    )
    assert after.converged
    assert list(after.od.trips / before.od.trips - 1) == pytest.approx(
        list(-0.3 * (after.od.cost / before.od.cost - 1)), abs=1e-5
    )
    assert after.od.trips[2] > 260


def test_classes_count_in_pce_and_their_vehicles_add_up():
    document = model(
        {"A": (0, 0), "B": (1, 0)}, [link("A", "B", capacity=800)], [], {}, queues=True
    )
    document["classes"] = [{"name": "car"}, {"name": "truck", "pce": 2}]
    document["demand"] = [
        {"origin": "A", "destination": "B", "class": c, "trips": n}
        for c, n in (("car", 800), ("truck", 200))
    ]
    (road,) = solved(document).links.itertuples()
    assert (road.actual_flow, road.queue, road.time_lost) == pytest.approx((2000 / 3, 1000 / 3, 15))


def test_a_scan_equals_the_comparison_of_each_closure():
    network = trafficeq.load(cut_through(queues=True))
    (row,) = trafficeq.scan(network, links=["SJ"]).itertuples()
    closed = trafficeq.solve(network.with_changes([{"action": "close", "links": ["SJ"]}]))
    assert row.user_benefit == pytest.approx(
        trafficeq.compare(trafficeq.solve(network), closed).user_benefit, abs=1e-3
    )
    assert row.converged


def test_gravity_sends_fewer_trips_through_a_slow_turn():
    from pandas import DataFrame

    ends = DataFrame(
        {
            "zone": list("WESN"),
            "origins": [700, 700, 200, 200],
            "destinations": [700, 700, 200, 200],
        }
    )
    results = [
        trafficeq.gravity(
            trafficeq.load(cross({}, {"control": each}, queues=True) | {"demand": None}),
            trip_ends=ends,
            beta=1,
        )
        for each in ("none", "stop")
    ]
    free, stopped = (
        {(row.origin, row.destination): row.trips for row in each.od.itertuples()}
        for each in results
    )
    assert all(each.converged for each in results)
    assert free["S", "W"] == pytest.approx(free["S", "E"])
    assert stopped["S", "W"] < 0.95 * stopped["S", "E"]


def test_calibration_sets_counts_against_the_flow_that_gets_through():
    from pandas import DataFrame

    document = divided({"WE": 600, "SW": 150}, queues=True)
    document["links"][0]["capacity"] = 500
    counts = DataFrame({"link_id": ["AE", "AB"], "count": [500, 200]})
    result = trafficeq.calibrate(trafficeq.load(document), counts, prior_weight=0.01)
    actual = dict(zip(result.links.link_id, result.links.actual_flow, strict=True))
    assert (actual["AE"], actual["AB"]) == pytest.approx((500, 200), abs=2)
    assert result.od.trips[0] > 590


def test_an_appraisal_values_the_time_saved_at_a_junction(run):
    change = {"action": "set_junctions", "junctions": [{"node": "J", "control": "roundabout"}]}
    terms = {
        "currency": "EUR",
        "price_year": 2026,
        "opening_year": 2026,
        "years": 1,
        "discount_rate": 0,
        "value_of_time": 60,
    }
    terms |= {
        "costs": [{"year": 2026, "amount": 1}],
        "runs": [
            {
                "year": 2026,
                "period": "peak",
                "times_a_year": 1,
                "base": "base.json",
                "scheme": "scheme.json",
            }
        ],
    }
    files = {
        "base": cross({"WE": 600, "EW": 600, "SN": 300}, queues=True),
        "scheme": {"base": "base.json", "changes": [change]},
    }
    assert run("appraise terms.json --no-report --out worth", terms=terms, **files).status == 0
    assert run("compare base.json scheme.json --no-report --out study").status == 0
    benefit = read_json("study/comparison.json")["scenarios"][0]["user_benefit"]
    assert 1000 < benefit == pytest.approx(read_json("worth/appraisal.json")["present_benefit"])


def three_equilibria(saving):
    """Each cut crosses the other's road from the side, and then has priority itself."""
    places = {
        "P": (0, 0),
        "Q": (1000, 1000),
        "a1": (0, -500),
        "b1": (1000, 500),
        "a2": (1500, 1000),
        "b2": (500, 0),
    }
    shapes = {
        "PQ": [[0, 0], [0, 1000], [1000, 1000]],
        "QP": [[1000, 1000], [1000, 1500], [-500, 1500], [-500, 0], [0, 0]],
    }
    links = [link(*ends, geometry=shape) for ends, shape in shapes.items()]
    for pair, first, second in ("aPQ", "bQP"):
        links += [link(f"{pair}1", first), link(second, f"{pair}2")]
        links.append(link(f"{pair}1", f"{pair}2", length=1.5 + saving * 50 / 3600))
    junctions = [
        {"node": node, "control": "stop", "major": [major]}
        for node, major in (("P", "QP"), ("Q", "PQ"))
    ]
    trips = {("a1", "a2"): 1000, ("b1", "b2"): 1000}
    return model(places, links, junctions, trips, headways={"minor_through": [7.1, 3.5]})


def test_three_equilibria_are_reported_by_a_run_and_by_a_comparison():
    result = solved(three_equilibria(13))
    cuts = sorted(result.links.flow[:2])
    assert any(np.allclose(cuts, each, atol=0.05) for each in ([0, 580.02], [253.9, 253.9]))
    assert result.summary["second_start"]["outcome"] == "other_equilibrium"
    assert any("more than one equilibrium" in each for each in result.warnings)
    comparison = trafficeq.compare(result, solved(three_equilibria(13))).summary
    assert comparison["second_starts"]["jumps"]
    assert not comparison["benefit_is_clear"]


def test_one_equilibrium_gets_no_warning():
    result = solved(three_equilibria(30))
    assert list(result.links.flow[:2]) == pytest.approx([413.14] * 2, abs=0.01)
    assert (result.summary["second_start"]["outcome"], result.warnings) == ("same_equilibrium", [])


def test_flows_that_a_queue_leaves_open_are_reported():
    """Two equal roads each get 600, of whom any number may be the half of A's 1,200 that pass."""
    places = {"A": (0, 500), "B": (0, -500), "P": (500, 0), "N": (999, 99), "S": (999, -99)}
    links = [link("A", "P", capacity=600), link("B", "P")]
    links += [link(*ends, capacity=1000, cost={"alpha": 1}) for ends in ("PN", "PS", "NZ", "SZ")]
    trips = {("A", "Z"): 1200, ("B", "Z"): 600}
    result = solved(model(places | {"Z": (1500, 0)}, links, [], trips, queues=True))
    assert list(result.links.actual_flow[2:4]) == pytest.approx([600, 600], abs=0.01)
    furthest = max(result.links.flow[2] - 600, 1200 - result.links.flow[2])
    found = result.summary["second_start"]["link_flow_difference"]
    assert found == pytest.approx(furthest, abs=1)
    assert any("leave some flows open" in each for each in result.warnings)


@pytest.mark.parametrize(
    "signal, is_assumed",
    [
        ({}, True),
        ({"retime": True}, False),
        ({"stages": STAGES}, False),
        ({"stages": STAGES, "assumed_timings": True}, True),
        ({"stages": STAGES, "assumed_timings": True, "retime": True}, False),
    ],
)
def test_a_scheme_at_a_signal_with_assumed_timings_gets_a_warning(tmp_path, signal, is_assumed):
    trips = {("W", "E"): 600, ("S", "N"): 200}
    solved(cross(trips, {"control": "signal", **signal})).save(tmp_path / "signal", report=False)
    runs = trafficeq.open_results(tmp_path / "signal"), solved(cross(trips))
    for role, pair in (("base", runs), ("scenario", runs[::-1])):
        said = " ".join(trafficeq.compare(*pair).summary["warnings"])
        assert (
            f"The {role} has assumed signal timings at Main Street / Side Street (node J)" in said
        ) == is_assumed
    assert not trafficeq.compare(runs[0], runs[0]).summary["warnings"]
