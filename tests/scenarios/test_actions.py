"""Turns, weights, another matrix, two-way roads, ranges and boxes."""

import json

import pytest
from pytest import approx

from tests.analysis.models import road, trips
from tests.formats.samples import refusal, solved, warnings_of, write_files
from trafficeq.formats.load import changed as with_scenario
from trafficeq.formats.load import from_document, load
from trafficeq.formats.options import ReadOptions

DEGREE = 111.19493  # km, on a sphere of 6,371 km


def town():
    """A-B-C takes 3 minutes and a toll of 1. The way round takes 5."""
    places = {"A": (10.0, 0.0), "B": (10.01, 0.0), "C": (10.02, 0.0)}
    links = [road(1, "A", "B", 1, lanes=1), road(2, "B", "C", 2, toll=1, lanes=2)]
    return {
        "version": 2,
        "crs": 4326,
        "units": {"length": "km"},
        "classes": [{"name": "car"}, {"name": "truck"}],
        "nodes": [{"id": name, "x": x, "y": y} for name, (x, y) in places.items()],
        "links": [*links, road(3, "A", "C", 5, lanes=3)],
        "demand": [trips("A", "C", 10, "car"), trips("A", "C", 4, "truck")],
    }


@pytest.fixture
def changed(tmp_path):
    def network(*changes, **files):
        scenario = json.dumps({"base": "b.json", "changes": changes})
        files = {f"{name}.csv": text for name, text in files.items()}
        write_files(tmp_path, {"b.json": json.dumps(town()), "s.json": scenario, **files})
        return load(tmp_path / "s.json")

    return network


def turn(**fields):
    return {"action": "set_turns", "turns": [{"from_link": 1, "to_link": 2, **fields}]}


def test_a_turn_is_banned_priced_and_freed_again(changed):
    banned = changed(turn(banned=True))
    assert solved(banned).flow == approx([0, 0, 14])
    assert banned.changes == ("Banned the turn from link 1 to link 2.",)
    assert solved(changed(turn(banned=True), turn(penalty=1.5))).cost == approx([4.5, 4.5])
    assert len(changed(turn(banned=True), turn(banned=False)).turns) == 0


def test_a_turn_may_lead_onto_an_added_link(changed):
    new = {"action": "add", "links": [road(4, "B", "C", 1)]}
    assert solved(changed(new, turn(to_link=4, banned=True))).flow == approx([14, 14, 0, 0])


@pytest.mark.parametrize(
    ("keys", "tolled"),
    [
        ({"toll_weight": 3}, 0),
        ({"toll_weight": 3, "classes": ["truck"]}, 10),
        ({"classes": [{"name": "car", "toll_weight": 3}]}, 4),
    ],
)
def test_weights_are_set_for_all_classes_or_some(changed, keys, tolled):
    assert solved(changed({"action": "set_weights", **keys})).flow[1] == approx(tolled)


def test_another_matrix_replaces_the_demand_and_can_be_scaled(changed):
    later = {"action": "set_demand", "demand": {"truck": "later.csv"}}
    double = {"action": "scale_demand", "factor": 2}
    network = changed(later, double, later="origin,destination,trips\nB,C,7\n")
    assert solved(network).class_flow.tolist() == [[0, 0, 0], [0, 14, 0]]
    assert "later.csv" in network.inputs


def test_a_two_way_road_is_measured_by_its_shape(changed):
    shape = [[10, 0], [10, 0.01], [10.02, 0.01], [10.02, 0]]
    link = {"id": "new", "from": "A", "to": "C", "free_speed": 120, "capacity": 900}
    add = {"action": "add", "both_directions": True}
    network = changed(add | {"links": [link | {"geometry": shape}]})
    links = network.links
    assert links.id[3:].tolist() == ["new", "new_reverse"] and links.tail[4] == links.head[3]
    assert links.free_flow_time[3:] == approx([0.04 * DEGREE / 2] * 2)
    assert links.geometry[4].tolist() == shape[::-1] and "straight" not in warnings_of(network)
    straight = changed(add | {"links": [link]})
    assert straight.links.length[3] == approx(0.02 * DEGREE) and "straight" in warnings_of(straight)


@pytest.mark.parametrize(
    ("where", "closed", "words"),
    [
        ({"lanes": {"min": 3}}, "3", "lanes is at least 3"),
        ({"lanes": {"min": 1, "max": 2}}, "12", "lanes is at least 1 and at most 2"),
        ({"box": [10.005, -1, 11, 1]}, "2", "ends are in the box [10.005, -1, 11, 1]"),
        ({"box": [9, -1, 11, 1], "toll": {"max": 0}, "lanes": 1}, "1", "toll is at most 0"),
    ],
)
def test_links_are_chosen_by_range_or_box(changed, where, closed, words):
    network = changed({"action": "close", "where": where})
    assert "".join(network.links.id[network.links.closed]) == closed and words in network.changes[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (turn(), "frees a turn that has no ban"),
        (turn(to_link=3, banned=True), "do not meet"),
        ({"action": "set_turns"}, "lists no turns"),
        ({"action": "set_weights"}, "gives no weight"),
        ({"action": "set_weights", "toll_weight": -1}, "negative"),
        ({"action": "set_weights", "toll_weight": 1, "classes": []}, "lists no class"),
        ({"action": "set_weights", "toll_weight": 1, "classes": ["bus"]}, "unknown class"),
        ({"action": "set_weights", "classes": [{"name": "car", "pce": 2}]}, "'pce'"),
        ({"action": "set_demand"}, "has no 'demand'"),
        ({"action": "set_demand", "demand": [trips("A", "Z", 1, "car")]}, "'Z'"),
        ({"action": "close", "where": {"lanes": {"min": 4}}}, "lanes from 1 to 3"),
        ({"action": "close", "where": {"lanes": {"least": 4}}}, "'least'"),
        ({"action": "close", "where": {"lanes": {}}}, "no ends"),
        ({"action": "close", "where": {"box": [0, 0, 1]}}, "no rectangle"),
        ({"action": "close", "where": {"box": [0, 9, 1, 11]}}, "lie within [10, 0, 10.02, 0]"),
    ],
)
def test_a_faulty_change_is_refused_with_its_place(changed, change, words):
    message = refusal(changed, change)
    assert words in message and "changes[0]" in message


def test_a_link_has_the_speed_of_its_length_and_time(changed):
    link = {"from": "A", "to": "C", "capacity": 900, "length": 2}
    links = [link | {"free_flow_time": 2}, link | {"free_speed": 50}, link | {"free_flow_time": 4}]
    add = {"action": "add", "links": links}
    for where in (
        {"free_speed": {"min": 45}},
        {"free_speed": [50, 60]},
        {"free_flow_time": {"max": 3}},
    ):
        closed = changed(add, {"action": "close", "where": where}).links.closed
        assert closed[3:].tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("change", "warns"),
    [
        ({"action": "close"}, True),
        ({"action": "close", "one_direction": True}, False),
        ({"action": "set", "values": {"toll": 2}}, True),
        ({"action": "set", "values": {"toll": 2}, "links": ["a", "b"]}, False),
        ({"action": "set", "values": {"cost": {"green": 30}, "capacity": 600}}, False),
    ],
)
def test_a_change_to_one_direction_gets_a_warning_unless_that_is_plainly_meant(change, warns):
    signal = {
        "free_flow_time": 1,
        "capacity": 800,
        "cost": {"type": "signal", "cycle": 90, "green": 40},
    }
    ends = {"a": "AB", "a_reverse": "BA", "b": "AB"}
    links = [signal | {"id": name, "from": a, "to": b} for name, (a, b) in ends.items()]
    demand = [{"origin": "A", "destination": "B", "trips": 5}]
    base = from_document({"version": 2, "links": links, "demand": demand})
    network = with_scenario(base, {"changes": [{"links": ["a"]} | change]}, ReadOptions())
    assert any("only one direction" in each for each in network.warnings) == warns
