"""A change is an intention: the others stay right when it is removed, replaced or edited."""

import json
import math
import random

import pytest
from pytest import approx

from tests.analysis.models import trips
from tests.cli.files import read_json
from tests.web.tabs import Tab, closing, new_road, written

BRIDGE = "44"


@pytest.fixture
def tab(serve, town):
    return Tab(serve(town))


@pytest.fixture
def crossing(serve, tmp_path):
    """The main road from W to E passes J. A slow lane leads there from S, and one ends at D."""
    places = {"W": (0, 0), "J": (1000, 0), "E": (2000, 0), "S": (1000, -1000), "D": (0, -500)}
    places |= {"X": (2000, -1000)}
    even = {"free_flow_time": 60, "length": 1, "capacity": 1000, "cost": {"alpha": 0}}
    ends = {"WJ": 60, "JW": 60, "JE": 60, "EJ": 60, "SX": 600, "XE": 600, "WD": 60, "DW": 60}
    document = {
        "version": 2,
        "units": {"time": "s", "length": "km"},
        "crs": "EPSG:32631",
        "nodes": [{"id": name, "x": x, "y": y} for name, (x, y) in places.items()],
        "links": [
            even | {"id": name, "from": name[0], "to": name[1], "free_flow_time": time}
            for name, time in ends.items()
        ],
        "demand": [trips("W", "E", 500), trips("S", "E", 300)],
    }
    (model := tmp_path / "m.json").write_text(json.dumps(document))
    return Tab(serve(model))


def side_road(start="S", **more):
    link = {"from": start, "to": "J", "capacity": 1200, "free_flow_time": 60, "length": 1}
    return {"action": "add", "links": [link], **more}


def test_a_new_road_gives_way_to_a_street_that_is_opened_again(crossing):
    """Its wait is ln(1 + exp(4 (x + y - 1))) minutes, with x and y the two roads' loads."""
    crossing.add(closing("WJ", "JW"))
    crossing.add(side_road(gives_way=True))
    crossing.remove(0)
    wait = 60 * math.log1p(math.exp(4 * (300 / 1200 + 500 / 1000 - 1)))
    assert crossing.benefit == approx(300 * (1200 - 120 - wait))


def test_a_control_takes_over_from_a_new_roads_own_wait(crossing):
    crossing.add(side_road(gives_way=True))
    crossing.add(
        circle := {"action": "set_junctions", "junctions": [{"node": "J", "control": "roundabout"}]}
    )
    other = Tab(crossing.served)
    other.add(circle)
    other.add(side_road())
    assert crossing.benefit == approx(other.benefit) and crossing.benefit > 0


def test_a_new_road_outlasts_one_that_it_gave_way_to(crossing):
    crossing.add(side_road("D"))
    crossing.add(side_road(gives_way=True))
    crossing.remove(0)
    alone = Tab(crossing.served)
    alone.add(side_road(gives_way=True))
    assert len(crossing.changes) == 1 and crossing.benefit == approx(alone.benefit)


def test_a_road_goes_with_what_depends_on_it_and_undo_brings_both_back(tab):
    tab.add(new_road("s04", "n44"))
    tab.add({"action": "set", "links": ["new-1", "new-1_reverse"], "values": {"free_speed": 30}})
    tab.add(closing(BRIDGE))
    before = tab.changes
    tab.remove(0)
    assert [each["action"] for each in tab.changes] == ["close"] and "Speed 30 km/h" in tab.said
    tab.edit("undo")
    assert tab.changes == before


def test_a_road_to_an_added_node_goes_with_that_node(tab):
    tab.add(new_road("s04", "far") | {"nodes": [{"id": "far", "x": 437000, "y": 6060000}]})
    tab.add(new_road("far", "n44"))
    tab.remove(0)
    assert tab.changes == []


def test_each_ban_stands_by_itself(tab):
    for name in ("truck", "car"):
        tab.add({"action": "bar", "links": [BRIDGE], "classes": [name]})
    tab.remove(0)
    assert tab.card("road", link=BRIDGE)["directions"][0]["allowed"] == ["truck"]


def test_the_demand_is_scaled_from_the_base_and_spares_a_development(tab):
    site = {"name": "Homes", "node": "s04", "arrivals": 100, "departures": 200}
    tab.add({"action": "add_development", **site})
    for factor in (1.1, 1.1):
        tab.add({"action": "scale_demand", "factor": factor})
    assert tab.words[0] == "Scale the demand to 110%" and len(tab.changes) == 2
    assert "Homes adds 300 trips" in tab.answer()["headline"]
    tab.add({"action": "scale_demand", "factor": 1})
    assert [each["action"] for each in tab.changes] == ["add_development"]


def test_one_way_the_other_way_reverses_it_and_opening_it_leaves_no_change(tab):
    there, back = tab.stretches(BRIDGE)
    tab.add(closing(*back) | {"one_direction": True})
    tab.add(closing(*there) | {"one_direction": True})
    assert [each["isClosed"] for each in tab.card("road", link=BRIDGE)["directions"]] == [
        True,
        False,
    ]
    assert tab.words == ["Make Mill Bridge, North Quay to South Quay (400 m) one-way"]
    tab.add({"action": "set", "links": there + back, "values": {"closed": False}})
    assert tab.changes == []


def test_a_road_from_a_dead_end_is_no_part_of_the_street_that_it_continues(crossing):
    crossing.add(side_road("D", both_directions=True))
    assert crossing.stretches("new-1") == [["new-1"], ["new-1_reverse"]]
    assert "new-1" not in crossing.stretches("WD")[0]


def test_a_change_that_is_asked_for_twice_is_made_once(tab):
    for change in (closing(BRIDGE), new_road("s04", "n44")) * 2:
        tab.add(change)
    assert len(tab.changes) == 2
    for _ in range(2):  # as when the first reply is lost
        tab.edit("undo", edit="same")
    assert len(tab.changes) == 1


def test_allowing_a_turn_takes_back_its_ban(tab):
    approach = tab.card("junction", node="market")["approaches"][0]
    turn = {"from_link": approach["link"], "to_link": approach["turns"][-1]["link"]}
    for banned in (True, False):
        tab.add({"action": "set_turns", "turns": [turn | {"banned": banned}]})
    assert tab.changes == []


def test_a_change_can_be_edited_and_a_bad_edit_is_refused(tab):
    tab.add({"action": "set", "links": [BRIDGE], "values": {"capacity": 500}})
    old = tab.changes[0]
    assert [each["path"] for each in tab.scheme["rows"][0]["settings"]] == [["values", "capacity"]]
    refusal = tab.edit("alter", old=old, change=old | {"values": {"capacity": -1}})["refused"]
    assert "changes[" not in refusal and tab.changes == [old]
    tab.edit("alter", old=old, change=old | {"values": {"capacity": 300}})
    assert tab.words[0].startswith("Capacity 300 an hour on Mill Bridge")


def test_a_road_to_where_it_starts_is_refused_and_an_unused_one_gets_no_warning(tab):
    assert "cannot end where it starts" in tab.edit("add", change=new_road("s04", "s04"))["refused"]
    slow = {"from": "s04", "to": "n44", "capacity": 100, "free_flow_time": 500, "length": 9}
    tab.add({"action": "add", "links": [slow]})
    assert tab.answer()["warnings"] == [] and tab.benefit == approx(0, abs=1e-6)


def test_trips_that_are_cut_off_come_first_also_with_more_demand(tab):
    for name in ("Mill Bridge", "Dock Bridge", "Abbey Bridge"):
        tab.add({"action": "close", "where": {"name": name}})
    tab.add({"action": "scale_demand", "factor": 1.1})
    answer = tab.answer()
    assert "trips can no longer be made" in answer["alert"].split(":")[0]
    assert answer["findings"].startswith("With those trips gone")


def test_a_junction_shows_every_arm(serve, tmp_path):
    arms = [f"a{k}" for k in range(14)]
    road = {"free_flow_time": 1, "capacity": 100}
    links = [road | {"from": a, "to": b} for arm in arms for a, b in ((arm, "J"), ("J", arm))]
    (model := tmp_path / "m.json").write_text(
        json.dumps({"links": links, "demand": [trips("a0", "a1", 9)]})
    )
    served = serve(model)
    assert len(served.call("junction", node="J")["turns"]) == 14 * 14
    assert [
        len(each["turns"]) for each in Tab(served).card("junction", node="J")["approaches"]
    ] == [14] * 14


def some_change(rng, tab, network):
    links = [*map(str, network["links"][::7]), *(f"new-{k}" for k in (1, 2))]
    nodes, link = (
        network["nodes"],
        rng.choice(links if rng.random() < 0.6 else links[-2:] + links[:2]),
    )
    road = tab.card("road", link=link).get("directions", [{"stretch": [link]}])
    both = [each for way in road for each in way["stretch"]]
    x, y = rng.choice(network["places"])
    ring = [[x + dx, y + dy] for dx, dy in ((-700, -700), (700, -700), (0, 900), (-700, -700))]
    site = {"name": "Site", "node": rng.choice(nodes), "arrivals": 50, "departures": 90}
    control = {"node": rng.choice(nodes), "control": rng.choice(["roundabout", "signal"])}
    return rng.choice(
        [
            closing(*both),
            closing(*road[0]["stretch"]) | {"one_direction": True},
            {"action": "set", "links": both, "values": {"closed": False}},
            {"action": "set", "links": both, "values": {"capacity": rng.choice([300, 2000])}},
            {"action": "set", "links": [link], "values": {"toll": 0.3}},
            {"action": "bar", "links": both, "classes": [rng.choice(["car", "truck"])]},
            {"action": "scale_demand", "factor": rng.choice([0.9, 1, 1.1])},
            {"action": "add_development", **site},
            {"action": "set_junctions", "junctions": [control]},
            {
                "action": "limit",
                "where": {"area": {"type": "Polygon", "coordinates": [ring]}},
                "values": {"free_speed": 20},
            },
            *[new_road(*rng.sample(nodes[:6], 2), gives_way=rng.random() < 0.7)] * 3,
        ]
    )


@pytest.mark.parametrize("seed", range(6))
def test_any_edits_give_the_answer_of_the_changes_that_remain(serve, run, town, seed):
    rng, tab, document = random.Random(seed), Tab(serve(town)), written(town)
    nodes = [each for each in document["nodes"] if each.get("through", True)]
    network = {
        "links": [each["id"] for each in document["links"]],
        "nodes": [each["id"] for each in rng.sample(nodes, 12)],
        "places": [(each["x"], each["y"]) for each in nodes],
    }
    for step in range(100):
        kind = rng.choice(["add"] * 5 + ["remove", "remove", "undo", "redo"])
        if kind == "add":
            tab.edit("add", change=some_change(rng, tab, network))  # some are refused
        elif kind == "remove" and tab.changes:
            assert "refused" not in tab.remove(rng.randrange(len(tab.changes)))
        elif kind != "remove":
            tab.edit(kind)
        assert "refused" not in tab.answer()
        if step >= 14 and len(tab.changes) > 1:
            break
    tab.edit("save")
    tab.served.call("scheme", kind="discard", scheme=tab.scheme["id"])
    afresh = Tab(serve(town))
    for change in tab.changes:
        afresh.add(change)
    assert (
        run(
            f"compare {town} {town.with_name(tab.scheme['file'])} --skip-unreachable --no-report "
            "--out o"
        ).status
        == 0
    )
    found = read_json("o/comparison.json")["scenarios"][0]
    expected = (
        -found["impact"]["other_trips_cost_change"]
        if found.get("impact")
        else found["user_benefit"]
    )
    assert len(afresh.changes) == len(tab.changes) > 1
    assert [tab.benefit, afresh.benefit] == approx([expected] * 2, abs=0.01)


def test_a_value_that_a_later_change_overrode_can_be_set_again(tab):
    both = {"action": "set", "links": ["43", BRIDGE], "values": {"capacity": 900}}
    for change in (both, both | {"links": [BRIDGE], "values": {"capacity": 300}}, both):
        tab.add(change)
    assert tab.card("road", link=BRIDGE)["capacity"] == 900


def test_a_road_under_a_wider_closure_can_be_made_one_way_and_opened(serve, town):
    tab = Tab(serve(town.with_name("closure.json")))
    there, back = tab.stretches(BRIDGE)
    for change, closed in (
        (closing(*back) | {"one_direction": True}, [False, True]),
        (closing(*there) | {"one_direction": True}, [True, False]),
        ({"action": "set", "links": there + back, "values": {"closed": False}}, [False, False]),
    ):
        tab.add(change)
        assert [each["isClosed"] for each in tab.card("road", link=BRIDGE)["directions"]] == closed


def test_a_junction_elsewhere_has_no_bearing_on_how_a_new_road_gives_way(tab):
    tab.add(new_road("n38", "s20", gives_way=True))
    alone = tab.benefit
    tab.add({"action": "set_junctions", "junctions": [{"node": "weston-bend", "control": "none"}]})
    assert tab.benefit == approx(alone, abs=0.01)


def opened(serve, town, *changes):
    (path := town.with_name("own.json")).write_text(
        json.dumps({"version": 2, "base": town.name, "changes": changes})
    )
    return Tab(serve(path))


def test_a_change_stays_with_its_road_though_a_file_gave_that_no_id(serve, town):
    west, east = (new_road(start, "n44") for start in ("s04", "s20"))
    tab = opened(serve, town, west, east)
    tab.add({"action": "set", "links": ["337"], "values": {"free_speed": 10}})
    tab.remove(0)
    assert [each["links"][0]["from"] for each in tab.changes] == ["s20"]


def test_one_fault_of_a_file_is_mended_without_loss_of_its_other_changes(serve, town):
    tab = opened(serve, town, closing("no"), closing("nor"), closing(BRIDGE))
    assert "change 2" in tab.answer()["refused"]
    tab.edit("alter", old=tab.changes[0], change=closing("43"))
    tab.remove(2)
    assert tab.changes == [closing("43"), closing("nor")]


def test_a_row_says_what_its_change_now_does_beside_the_users_own_words(serve, town):
    own = {
        "action": "set",
        "links": [43, 44],
        "values": {"capacity": 300},
        "description": "Was 900",
    }
    odd = {"action": "close", "links": None, "where": {"name": "Dock Bridge"}}
    road = {"id": "x", "from_node": "s04", "to_node": "n44", "capacity": 900, "free_speed": 50}
    tab = opened(
        serve,
        town,
        own,
        odd,
        {"action": "scale_demand", "factor": "1,1"},
        {"action": "add", "links": [road]},
    )
    tab.edit(
        "alter", old=tab.changes[3], change={"action": "add", "links": [road | {"capacity": 1}]}
    )
    tab.edit("save")
    assert tab.words[0].startswith("Capacity 300 ") and tab.scheme["rows"][0]["note"] == "Was 900"
    saved = written(town.with_name("own.json"))
    assert saved["changes"][3]["links"][0]["capacity"] == 1 and "description" not in saved
