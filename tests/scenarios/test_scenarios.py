import json
import math

import pytest

import trafficeq
from tests.formats.samples import V1, refusal, road, solved, triangle, warnings_of, write_files
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions


def scenario(folder, *changes, name="scenario", base="base.json", **more):
    document = triangle()
    document["links"][0] |= {"type": "arterial", "name": "Mill Bridge", "lanes": 2}
    document["links"][1]["type"] = "arterial"
    document["demand"].append({"origin": "B", "destination": "C", "disutility": {"m": 2, "q": 40}})
    written = {"base": base, "changes": list(changes), **more}
    write_files(folder, {"base.json": json.dumps(document), f"{name}.json": json.dumps(written)})
    return folder / f"{name}.json"


def test_version_1_files_still_open():
    network = load(V1 / "scenario.json")
    assert network.changes == (
        "Closed link 6.",
        "Set capacity to 3,600 and toll to 0.5 on link 2 (Łódź Bridge).",
        "Multiplied capacity by 1.2 on 2 links whose type is local.",
        "Added links 8 (Bypass), 9 and 1 node.",
        "Multiplied the trips of class car from home to work by 1.2 (1 pair).",
    )
    assert network.links.capacity[1:].tolist() == [3600, 720, 1200, 600, 500, 500, 400, 400]
    assert network.demand.trips[:2].tolist() == [2400, 150]
    assert network.induced.elasticity == -0.3
    assert network.induced.base.links.capacity[1] == 1200
    assert set(network.inputs) == {"scenario.json", "network.json"}
    assert network.warnings == ()
    assert solved(network).flow[-1] > 0


def test_a_closed_link_stays_with_no_flow(tmp_path):
    flow = solved(load(scenario(tmp_path, {"action": "close", "links": [1]}))).flow
    assert (flow[0], flow[2]) == (0, 150)


@pytest.mark.parametrize(
    ("links", "words"), [([], "adds nothing"), ([road(7, "A", "b")], "did you mean 'B'")]
)
def test_a_doubtful_addition_is_made_with_a_warning(tmp_path, links, words):
    network = load(scenario(tmp_path, {"action": "add", "nodes": [], "links": links}))
    assert len(network.links) == 3 + len(links) and words in warnings_of(network)


@pytest.mark.parametrize(("links", "warned"), [([1], True), ([1, "1_reverse"], False)])
def test_changing_half_of_a_two_way_link_gives_a_warning(tmp_path, links, warned):
    back = {"action": "add", "links": [road("1_reverse", "B", "A")]}
    network = load(scenario(tmp_path, back, {"action": "close", "links": links}))
    assert ("list 1_reverse too" in warnings_of(network)) == warned


def test_changes_apply_in_order(tmp_path):
    path = scenario(
        tmp_path,
        {"action": "add", "links": [road(None, "A", "C", type="arterial")]},
        {"action": "set", "links": [4], "values": {"capacity": 10}},
        {"action": "scale", "where": {"type": "arterial", "from": "A"}, "values": {"capacity": 3}},
    )
    assert load(path).links.capacity.tolist() == [300, 100, 100, 30]


def test_set_may_change_the_cost_function(tmp_path):
    values = {"cost": {"type": "polynomial", "coefficients": [2, 1]}}
    path = scenario(
        tmp_path,
        {"action": "set", "where": {"lanes": 2}, "values": values},
        {"action": "scale", "links": [1], "values": {"coefficients": 2}},
        {"action": "set", "links": [2], "values": {"cost": {"beta": 1}}},
    )
    assert load(path).links.parameters.tolist() == [[4, 2], [0.15, 1], [0.15, 4]]


def test_scale_demand_scales_elastic_pairs_at_every_cost(tmp_path):
    demand = load(scenario(tmp_path, {"action": "scale_demand", "factor": 4})).demand
    assert (demand.trips[0], demand.m[1], demand.q[1]) == (600, 0.5, 40)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"action": "close", "links": [1, 9]}, "'9'"),
        ({"action": "close", "links": []}, "matches no link"),
        ({"action": "close"}, "which links"),
        *(({"action": "close", "where": empty}, "which links") for empty in ([], "", False)),
        ({"action": "close", "where": {"type": "arteriel"}}, "did you mean 'arterial'"),
        ({"action": "close", "links": [3], "where": {"type": "arterial"}}, "matches no link"),
        ({"action": "close", "link": [1]}, "did you mean 'links'"),
        ({"action": "shut", "links": [1]}, "Unknown action"),
        ({"action": "set", "links": [1], "values": {"capcity": 1}}, "did you mean 'capacity'"),
        ({"action": "set", "links": [1], "values": {"capacity": -1}}, "(link 1) has -1"),
        ({"action": "set", "links": [1], "values": {"to": "C"}}, "cannot be changed"),
        ({"action": "set", "links": [1]}, "no 'values'"),
        ({"action": "scale", "links": [1], "values": {"toll": 2}}, "none of its links has"),
        ({"action": "scale", "links": [1], "values": {"name": 2}}, "cannot be scaled"),
        ({"action": "scale", "links": [1], "values": {"capacity": 0}}, "is zero or missing"),
        ({"action": "add", "links": [road(1, "A", "B")]}, "Repeated link id"),
        ({"action": "scale_demand", "factor": 2, "origins": ["C"]}, "matches no trips"),
        ({"action": "scale_demand", "factor": 2, "origins": ["Q"]}, "unknown zone"),
        ({"action": "scale_demand", "factor": -2}, "negative"),
    ],
)
def test_a_faulty_change_is_named(tmp_path, change, words):
    message = refusal(load, scenario(tmp_path, change))
    assert words in message and "scenario.json changes[0]" in message


def test_a_change_without_effect_on_time_is_doubted(tmp_path):
    path = scenario(tmp_path, {"action": "set", "links": [1], "values": {"lanes": 3}})
    assert "travel time does not depend" in warnings_of(load(path))


def test_a_circle_of_bases(tmp_path):
    scenario(tmp_path, name="b", base="a.json")
    assert "a.json -> b.json -> a.json" in refusal(
        load, scenario(tmp_path, name="a", base="b.json")
    )


def test_a_missing_base(tmp_path):
    assert "did you mean 'base.json'" in refusal(load, scenario(tmp_path, base="bass.json"))


def test_a_closure_that_cuts_off_trips(tmp_path):
    path = scenario(tmp_path, {"action": "close", "links": [1, 3]})
    assert "the closure of links 1 from A to B, 3 from A to C" in refusal(load, path)
    network = load(path, ReadOptions(skip_unreachable=True))
    assert network.demand.reachable.tolist() == [False, True]
    assert "A to C (150 trips)" in warnings_of(network)


def test_a_scenario_may_mend_its_base(tmp_path):
    scenario(tmp_path, {"action": "close", "links": [1, 3]}, name="cut")
    reopen = {"action": "set", "links": [3], "values": {"closed": False}}
    network = load(scenario(tmp_path, reopen, base="cut.json"))
    assert network.demand.reachable.all() and len(network.changes) == 2


@pytest.mark.parametrize(
    ("own", "expected"), [({}, (-0.3, "base")), ({"elasticity": -1}, (-1, "first"))]
)
def test_elasticity_through_a_chain_of_bases(tmp_path, own, expected):
    scenario(tmp_path, name="first", elasticity=-0.3)
    induced = load(scenario(tmp_path, base="first.json", **own)).induced
    assert (induced.elasticity, induced.base.name) == expected
    assert load(scenario(tmp_path, base="first.json", elasticity=0)).induced is None


def test_induced_demand_on_one_road_matches_its_closed_form(tmp_path):
    link = {"from": 1, "to": 2, "cost": {"type": "polynomial", "coefficients": [10, 0.1]}}
    base = {"links": [link], "demand": [{"origin": 1, "destination": 2, "trips": 100}]}
    write_files(tmp_path, {"road.json": json.dumps(base)})
    wider = {"action": "set", "links": [1], "values": {"coefficients": [10, 0.05]}}
    trips = solved(load(scenario(tmp_path, wider, base="road.json", elasticity=-0.5))).trips[0]
    # The base costs 20, so m = 0.4 and q = 60; then 10 + 0.05 d = 60 - 0.4 d.
    assert math.isclose(trips, 50 / 0.45, rel_tol=1e-9)


@pytest.mark.parametrize(
    "change",
    [
        {"action": "set_weights", "toll_weight": 3},
        {"action": "set_demand", "demand": [{"origin": 1, "destination": 2, "trips": 5}]},
        {"action": "scale", "links": [1], "values": {"toll": 2}},
    ],
)
def test_changes_in_memory_have_the_warnings_of_the_scenario_file(run, change):
    link = {"from": 1, "to": 2, "free_flow_time": 1, "capacity": 100, "toll": 2}
    model = {
        "demand_sketch": "It is a guess.",
        "links": [link, link | {"to": 1, "toll": 0}],
        "demand": [{"origin": 1, "destination": 2, "trips": 9000}],
    }
    assert run("check s.json", b=model, s={"base": "b.json", "changes": [change]}).status == 0
    base = trafficeq.load("b.json")
    before, changed = base.warnings, base.with_changes([change])
    assert changed.warnings == trafficeq.load("s.json").warnings and base.warnings == before
    assert any("ends where it starts" in each for each in changed.warnings)
    assert (changed.warnings == before) == (change["action"] == "scale")
