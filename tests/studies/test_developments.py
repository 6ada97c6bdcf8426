"""Developments, added trips and growth, and the impact assessment."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import trafficeq
from tests.studies.models import (
    RIVERSIDE,
    link,
    pair,
    rat_run,
    read,
    rows,
    scenario,
    toll,
    two_places,
    words_of,
)

HOMES = {
    "action": "add_development",
    "name": "Homes",
    "node": "q",
    "arrivals": 60,
    "departures": 90,
}


def trips_of(network):
    names, demand = network.nodes.zone_name, network.demand
    ends = zip(names[demand.origin], names[demand.destination], strict=True)
    return dict(zip(ends, demand.trips.tolist(), strict=True))


def test_a_development_s_trips_follow_those_of_the_zones_that_it_is_like():
    base = trafficeq.load(rat_run())
    new = trips_of(base.with_changes(HOMES | {"like": ["W", "H"]}))
    own = {("Homes", "E"): 90 * 540 / 570, ("Homes", "H"): 90 * 30 / 570, ("W", "Homes"): 60}
    assert new == approx(trips_of(base) | own)


def test_by_default_it_follows_its_neighbours_whatever_other_sites_there_are():
    base = trafficeq.load(RIVERSIDE / "riverside.json")
    one, other = HOMES | {"node": "n55"}, HOMES | {"name": "Shops", "node": "n45"}
    network = base.with_changes([one, other, one | {"class": "truck", "arrivals": 0}])
    assert "zones Oakwood, Hospital and" in network.changes[0]
    assert np.bincount(network.demand.vehicle_class, network.demand.trips) == approx(
        np.bincount(base.demand.vehicle_class, base.demand.trips) + np.array([300, 90])
    )
    assert trips_of(base.with_changes([one, other])) == approx(
        trips_of(base.with_changes([other, one]))
    )


ISLAND = {"action": "add", "nodes": [{"id": "i"}, {"id": "j"}], "links": [link("ij", "i", "j", 1)]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([ISLAND, HOMES | {"node": "i"}], "reaches no zone. Put it at a node with open roads"),
        ([ISLAND, HOMES | {"node": "i", "like": ["H"]}], "has no route to zone E"),
        ([HOMES | {"node": "H"}], "joins a road, such as p"),
        ([HOMES | {"node": "z"}], "unknown node"),
        ([HOMES | {"name": "W"}], "a name of its own"),
        ([HOMES | {"like": ["S"]}], "have no arrivals"),
        ([HOMES | {"arrivals": None}], "has no 'arrivals'"),
        ([HOMES | {"arrivals": -1}], "-1"),
    ],
)
def test_a_site_that_cannot_be_is_refused(run, changes, words):
    status, _, errors = run("solve s.json --skip-unreachable", base=rat_run(), s=scenario(*changes))
    assert status == 2 and words in errors


def test_added_trips_join_the_pairs_that_there_are():
    base = trafficeq.load(rat_run())
    more = {"action": "add_demand", "demand": [pair("W", "E", 25), pair("E", "W", 3)]}
    assert trips_of(base.with_changes(more)) == trips_of(base) | {("W", "E"): 525, ("E", "W"): 3}


def grown(base, zones, origins, destinations):
    ends = zip(zones, origins, destinations, strict=True)
    table = [{"zone": zone, "origins": a, "destinations": b} for zone, a, b in ends]
    return base.with_changes({"action": "grow_demand", "trip_ends": table})


@pytest.mark.parametrize("seed", range(3))
def test_growth_gives_the_matrix_of_furness_s_method(seed):
    random, zones = np.random.default_rng(seed), list("WEHS")
    matrix = random.uniform(1, 99, (4, 4)) * (random.random((4, 4)) > 0.15)
    demand = [pair(a, b, matrix[i, j]) for i, a in enumerate(zones) for j, b in enumerate(zones)]
    origins, destinations = (matrix.sum(axis) * random.uniform(0.9, 1.4, 4) for axis in (1, 0))
    network = grown(trafficeq.load(rat_run() | {"demand": demand}), zones, origins, destinations)
    for _ in range(2000):
        matrix *= destinations / matrix.sum(0)
        matrix *= (origins / matrix.sum(1))[:, None]
    assert network.demand.trips == approx(matrix.ravel())
    assert "all destinations were scaled" in " ".join(network.warnings)


@pytest.mark.parametrize(
    ("origins", "destinations", "words"),
    [
        ([530, 9, 45, 7], [0, 556, 35, 0], "no trips that could grow .* origins in zone E"),
        ([10, 0, 45, 527], [0, 82, 500, 0], "cannot carry .* zone H would lack"),
    ],
)
def test_trip_ends_that_no_growth_can_meet_are_refused(origins, destinations, words):
    with pytest.raises(trafficeq.InputError, match=words):
        grown(trafficeq.load(rat_run()), "WEHS", origins, destinations)


def test_a_sketch_stays_marked(run):
    more = {"action": "add_demand", "demand": [pair("E", "W", 3)]}
    grow = {"action": "grow_demand", "trip_ends": [{"zone": "S", "origins": 7, "destinations": 0}]}
    base = rat_run() | {"demand_sketch": "It is a guess."}
    assert (
        run("solve s.json --out r --no-report", base=base, s=scenario(HOMES, more, grow)).status
        == 0
    )
    assert read("r/summary.json")["demand_sketch"] == "It is a guess."
    Path("r/demand.csv").write_text("origin,destination,trips\nE,W,3\n")
    network = trafficeq.load(rat_run()).with_changes(more | {"demand": "r/demand.csv"})
    assert network.demand_sketch == "It is a guess."


def test_an_impact_assessment_has_the_site_s_traffic_and_its_junctions(run):
    base = rat_run() | {"version": 3, "junctions": [{"node": "e", "control": "give_way"}]}
    base["demand"] += [pair("E", "H", 10)]
    homes = scenario(HOMES | {"node": "ne", "like": ["H"], "name": "<i>Homes"})
    fix = {"action": "set_junctions", "junctions": [{"node": "e", "control": "roundabout"}]}
    files = {"base": base, "homes": homes, "fix": scenario(fix, base="homes.json")}
    status, said, errors = run("compare base.json homes.json fix.json --out c", **files)
    page, found = words_of("c/comparison.html"), read("c/comparison.json")["scenarios"][0]
    assert status == 0 and "benefit" not in (page + said + errors).lower()
    assert found["user_benefit"] is found["net_benefit"] is None and found["demand_differs"]
    assert "Impact assessment <i>Homes" in page and "growth" not in page
    # All 90 leave for E. Of the 60 that arrive, a quarter come from E and the rest from W.
    own = {
        row["link_id"]: float(row["site_flow"])
        for row in rows("c/site_traffic.csv")
        if row["scenario"] == "homes"
    }
    assert [own[each] for each in ("ne>e", "e>ne", "nw>ne")] == approx([90, 15, 45])
    at_e = next(each for each in found["impact"]["junctions"] if each["node"] == "e")
    assert (at_e["site_flow"], at_e["base_flow"], at_e["scenario_flow"]) == approx((105, 557, 662))
    assert (at_e["share_of_flow"], at_e["share_of_site_trips"]) == approx((105 / 662, 0.7))
    lanes = trafficeq.solve(trafficeq.load("homes.json")).junctions
    assert at_e["scenario_worst_delay_s"] == approx(
        lanes["delay_s"][lanes["flow"] > 1].max(), rel=1e-4
    )
    assert all(
        case in page
        for case in (
            "Without the development give way",
            "Scenario: homes give way",
            "Scenario: fix roundabout",
        )
    )
    assert Path("c/site_traffic_homes.png").exists()
    od = trafficeq.solve(trafficeq.load("homes.json")).od
    site = od[(od["origin"] == "<i>Homes") | (od["destination"] == "<i>Homes")]
    assert found["impact"]["own_trips_cost"] == approx(site["trips"] @ site["cost"])
    assert "The effect on other traffic is" in page and "By effect on all traffic" in page
    run("compare base.json fix.json homes.json --out d")
    assert "routes of the scenario homes" in words_of("d/comparison.html")


def test_growth_beside_a_development_is_pointed_out_and_a_mitigation_has_a_benefit():
    base = trafficeq.load(rat_run())
    homes = base.with_changes(HOMES | {"like": ["H"]})
    later = homes.with_changes({"action": "scale_demand", "factor": 1.1})
    quicker = homes.with_changes(
        {"action": "scale", "links": ["e>E"], "values": {"free_flow_time": 0.5}}
    )
    base, homes, later, quicker = map(trafficeq.solve, (base, homes, later, quicker))
    assert "not the development's alone" in " ".join(trafficeq.compare(base, later).warnings)
    assert trafficeq.compare(homes, quicker).user_benefit == approx(0.5 * (547 + 90))


@pytest.mark.parametrize("keys", [{"elasticity": -0.5}, {"response": {"destination": 0.1}}])
def test_neither_later_growth_nor_a_later_response_moves_a_site_s_trips(keys):
    base = trafficeq.load(RIVERSIDE / "riverside.json")
    homes = base.with_changes(HOMES | {"node": "n55"})
    later = homes.with_changes({"changes": [toll([43, 44], 2)], **keys})
    grown = homes.with_changes(
        {"action": "grow_demand", "trip_ends": RIVERSIDE.as_posix() + "/trip_ends.csv"}
    )
    for network in (later, grown):
        found = trafficeq.compare(trafficeq.solve(base), trafficeq.solve(network)).summary
        (site,) = found["impact"]["developments"]
        assert (site["arrivals"], site["departures"]) == approx((60, 90))


def test_pairs_with_only_a_disutility_are_not_passed_over():
    model = two_places()
    model["demand"][0] = {"origin": "o", "destination": "a", "m": 0.1, "q": 80}
    with pytest.raises(trafficeq.InputError, match="only a disutility"):
        trafficeq.load(model).with_changes(HOMES | {"node": "o", "arrivals": 0, "like": ["o"]})


@pytest.mark.parametrize(
    ("place", "length", "words"),
    [
        ((434200, 6064500), 0.3, ""),
        ((434200, 6064500), 300, "many times as long"),
        ((2, 54), 0.3, "lies far from"),
    ],
)
def test_an_access_road_in_the_wrong_units_is_doubted(place, length, words):
    road = {"from": "gate", "to": "n55", "length": length, "free_flow_time": 1, "capacity": 900}
    node = {"id": "gate", "x": place[0], "y": place[1]}
    access = {"action": "add", "nodes": [node], "links": [road], "both_directions": True}
    network = trafficeq.load(RIVERSIDE / "riverside.json").with_changes(
        [access, HOMES | {"node": "gate"}]
    )
    assert words in " ".join(network.warnings) and bool(network.warnings) == bool(words)
