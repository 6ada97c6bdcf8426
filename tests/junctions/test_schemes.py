"""Changes to junctions, and changes to roads that change them."""

import json
from pathlib import Path

import pytest

import trafficeq
from tests.junctions.models import crossing
from tests.junctions.studies import both_ways, cross, divided, link, model, saved, solved
from trafficeq.base.errors import InputError
from trafficeq.formats.load import changed, from_document
from trafficeq.formats.options import ReadOptions
from trafficeq.results.folder import read_results
from trafficeq.validation.junctions import junction_records

BUSY = {"WE": 600, "EW": 600, "SN": 300, "NS": 100}


def priorities(result, folder):
    table = saved(result, "junctions.csv", folder)
    return set(table.link_id[table.priority == "major"])


def test_a_longer_green_gives_more_capacity(tmp_path):
    def capacity(green):
        stages = [
            {"green": 80 - green, "links": ["WJ", "EJ"]},
            {"green": green, "links": ["SJ", "NJ"]},
        ]
        change = {
            "action": "set_junctions",
            "junctions": [{"node": "J", "control": "signal", "cycle": 90, "stages": stages}],
        }
        table = saved(trafficeq.solve(base.with_changes([change])), "junctions.csv", tmp_path)
        return table.capacity[table.link_id == "SJ"].item()

    base = trafficeq.load(cross(BUSY))
    assert [capacity(30), capacity(40)] == pytest.approx([600, 800])


def test_a_comparison_names_the_junction_that_is_relieved_or_newly_fails():
    base = trafficeq.load(cross(BUSY, queues=True))
    signals = [
        {"action": "set_junctions", "junctions": [{"node": "J", "control": "signal"}]},
        {"action": "retime"},
    ]
    before, after = trafficeq.solve(base), trafficeq.solve(base.with_changes(signals))
    better, worse = (
        trafficeq.compare(before, after).summary,
        trafficeq.compare(after, before).summary,
    )
    assert [each["name"] for each in better["junction_changes"]["relieved"]] == [
        "Main Street / Side Street"
    ]
    assert [each["node"] for each in worse["junction_changes"]["newly_failing"]] == ["J"]
    assert (
        better["junction_changes"]["newly_failing"] == worse["junction_changes"]["relieved"] == []
    )
    assert better["differences"] == [
        "Signals in place of give-way signs at Main Street / Side Street (node J)."
    ]
    assert better["user_benefit"] == pytest.approx(-better["vehicle_time_change"])
    assert better["benefit_is_clear"]


def test_retiming_keeps_a_stage_for_pedestrians_and_the_least_green(tmp_path):
    stages = [
        {"green": 30, "links": ["WJ", "EJ"]},
        {"green": 30, "links": ["SJ", "NJ"]},
        {"green": 10},
    ]
    base = trafficeq.load(
        cross({"WE": 900, "SN": 1}, {"control": "signal", "cycle": 85, "stages": stages})
    )
    table = saved(
        trafficeq.solve(base.with_changes([{"action": "retime", "nodes": ["J"]}])),
        "signals.csv",
        tmp_path,
    )
    cycle = (1.5 * 25 + 5) / (1 - 901 / 1800)
    assert list(table.green) == pytest.approx([cycle - 25 - 7, 7, 10], abs=1e-2)
    assert set(table.cycle.round(1)) == {round(cycle, 1)}


def test_only_a_signal_can_be_retimed():
    with pytest.raises(trafficeq.InputError, match="not a signal"):
        trafficeq.load(cross(BUSY)).with_changes([{"action": "retime", "nodes": ["J"]}])


def test_closed_and_added_roads_change_the_priorities(tmp_path):
    base = trafficeq.load(cross({"SN": 300}))
    assert priorities(trafficeq.solve(base), tmp_path) == {"WJ", "EJ"}
    closed = base.with_changes([{"action": "close", "where": {"name": "Main Street"}}])
    assert priorities(result := trafficeq.solve(closed), tmp_path) == {"SJ", "NJ"}
    assert result.summary["time_lost"] == 0
    nodes = [{"id": "X", "x": 400, "y": 400}, {"id": "Y", "x": -400, "y": -400}]
    links = both_ways("X", "J", type="trunk") + both_ways("Y", "J", type="trunk")
    added = trafficeq.solve(base.with_changes([{"action": "add", "nodes": nodes, "links": links}]))
    assert priorities(added, tmp_path) == {"XJ", "YJ"}
    differences = trafficeq.compare(trafficeq.solve(base), added).summary["differences"]
    assert "Another road has priority at Main Street / Side Street (node J)." in differences


def test_a_new_road_at_a_node_that_is_not_listed_gets_a_warning():
    base, nodes = trafficeq.load(cross({"SN": 300})), [{"id": "X", "x": 400, "y": 400}]
    roads = both_ways("X", "E") + both_ways("N", "E")
    add = {"action": "add", "nodes": nodes, "links": roads}
    (warning,) = base.with_changes([add]).warnings
    assert "adds a road at node E, where no junction is listed" in warning
    listed = {"action": "set_junctions", "junctions": [{"node": "E", "control": "none"}]}
    assert not base.with_changes([add, listed]).warnings


def test_a_new_control_keeps_the_nodes_of_its_junction(tmp_path):
    base = trafficeq.load(divided({"SW": 100, "WE": 400}))
    change = {"action": "set_junctions", "junctions": [{"node": "B", "control": "roundabout"}]}
    table = saved(trafficeq.solve(base.with_changes([change])), "junctions.csv", tmp_path)
    assert set(table.link_id) == {"WA", "EB", "SA", "NB"}
    assert set(table.control) == {"roundabout"}


def test_a_queue_is_laid_back_through_the_junctions_that_it_reaches(tmp_path):
    places = {name: (500 * k, 0) for k, name in enumerate("ABCDE")} | {
        "X": (500, 500),
        "Y": (1000, 500),
    }
    links = [
        link("A", "B", length=3),
        link("B", "C", lanes=2),
        link("C", "D"),
        link("D", "E", capacity=800),
    ]
    links += [link("B", "X", name="Far Street"), link("C", "Y", name="Near Street")]
    result = solved(model(places, links, [], {"AE": 1200}, queues=True))
    (queue,) = saved(result, "queues.csv", tmp_path).itertuples()
    assert (queue.vehicles, queue.metres) == pytest.approx((400, 400 * 6.5 - 500))
    assert queue.reaches_nodes == "C;B"
    assert ["does not hold up" in each and "Near Street" in each for each in result.warnings] == [
        True
    ]


def test_a_route_penalty_steers_drivers_and_is_no_time():
    links = [link("A", "B", route_penalty=0.5), link("A", "B", id="long", length=0.75)]
    result = solved(model({"A": (0, 0), "B": (1, 0)}, links, [], {"AB": 100}))
    assert list(result.links.flow) == [0, 100]
    links[0]["route_penalty"] = 0.2
    result = solved(model({"A": (0, 0), "B": (1, 0)}, links, [], {"AB": 100}))
    assert (result.od.cost.item(), result.summary["vehicle_time"]) == pytest.approx((0.8, 60))
    links[0]["route_penalty"] = 0.1
    cheaper = solved(model({"A": (0, 0), "B": (1, 0)}, links, [], {"AB": 100}))
    assert (
        "gain the equivalent of 10 vehicle-min" in trafficeq.compare(result, cheaper)._repr_html_()
    )


def test_a_model_survives_conversion_and_its_results_folder(run):
    stages = [
        {"green": 30, "links": ["WA", "EB"]},
        {"green": 20, "links": ["NB"], "turns": [["SA", end] for end in ("BN", "BW", "AE")]},
    ]
    document = divided(
        {"SW": 300, "WE": 900, "NS": 200},
        queues=True,
        driving_side="left",
        headways={"signal_opposed_turn": [5, 3]},
    )
    document["junctions"][0] |= {"stages": stages, "saturation_flow": 1700, "name": "=The Cross"}
    assert run("convert model.json again.json", model=document).status == 0
    first, again = (trafficeq.load(f"{name}.json") for name in ("model", "again"))
    trafficeq.solve(first).save("out", report=False)
    kept = read_results(Path("out")).network
    graph = trafficeq.Network.from_networkx(first.to_networkx(), first.demand)
    for other in (again, kept, graph):
        assert junction_records(other) == junction_records(first)
        assert other.queues and other.driving_side == "left"
        assert other.headways == {"signal_opposed_turn": (5, 3)}
    assert json.loads(Path("again.json").read_bytes())["version"] == 3


def test_a_table_of_junctions_may_be_a_csv_file(tmp_path):
    (tmp_path / "j.csv").write_text("Node,Control,Major\nJ,Give Way,SJ;NJ\n")
    (tmp_path / "m.json").write_text(json.dumps(cross(BUSY) | {"junctions": "j.csv"}))
    assert priorities(trafficeq.solve(trafficeq.load(tmp_path / "m.json")), tmp_path) == {
        "SJ",
        "NJ",
    }


def untyped(document):
    for each in document["links"]:
        each.pop("type", None)
    return document


@pytest.mark.parametrize("control", ["stop", "signal"])
def test_a_change_of_capacity_moves_no_sign_and_no_green(control):
    base = trafficeq.load(untyped(cross(BUSY, {"control": control})))
    wider = base.with_changes([{"action": "scale", "links": ["JN"], "values": {"capacity": 1.01}}])
    before, after = (trafficeq.solve(each).junctions for each in (base, wider))
    assert after.priority.tolist() == before.priority.tolist()
    assert after.delay_s.tolist() == pytest.approx(before.delay_s.tolist())


STAGES = [{"green": 40, "links": ["WJ", "EJ"]}, {"green": 20, "links": ["SJ", "NJ"]}]


def test_a_scenario_on_a_retimed_base_says_that_it_is_retimed_again():
    base = trafficeq.load(cross(BUSY, {"control": "signal"})).with_changes([{"action": "retime"}])
    growth = {"action": "scale_demand", "factor": 1.2}
    (warning,) = base.with_changes([growth]).warnings
    assert "retimes node J" in warning
    assert not base.with_changes([growth, {"action": "retime"}]).warnings


def test_retiming_leaves_out_a_stage_whose_roads_are_closed(tmp_path):
    base = trafficeq.load(cross({"WE": 600}, {"control": "signal", "stages": STAGES}))
    changes = [{"action": "close", "links": ["SJ", "NJ"]}, {"action": "retime"}]
    table = saved(trafficeq.solve(base.with_changes(changes)), "signals.csv", tmp_path)
    assert table[["cycle", "green"]].to_numpy().tolist() == [[30, 24]]


@pytest.mark.parametrize(
    ("junction", "lanes", "words"),
    [
        ({"stages": STAGES, "cycle": 60}, {}, "60 s of green in 60 s"),
        ({"stages": [each | {"green": 0.5} for each in STAGES]}, {}, "too short"),
        ({"saturation_flow": 1.9}, {}, "far from the usual"),
        ({"headways": {"signal_opposed_turn": [2.5, 4.5]}}, {}, "critical gap first"),
        ({}, {"lanes": 2, "turn_lanes": "left;through;right"}, "fewer turn_lanes"),
        ({}, {"turn_lanes": "right|through|left"}, "cross each other"),
        ({}, {"num_lanes": 3}, "Name it lanes"),
    ],
)
def test_a_likely_slip_gets_a_warning(junction, lanes, words):
    document = cross(BUSY, {"control": "signal", **junction})
    next(each for each in document["links"] if each["id"] == "WJ").update(lanes)
    (warning,) = trafficeq.load(document).warnings
    assert words in warning


def test_fewer_lanes_that_leave_the_turn_lanes_get_a_warning():
    marked = {"lanes": 2, "turn_lanes": "left|through;right", "capacity": 3600}
    changes = [{"action": "set", "links": ["WJ"], "values": marked}]
    base = trafficeq.load(cross(BUSY, {"control": "signal"})).with_changes(changes)
    works = {"action": "set", "links": ["WJ"], "values": {"lanes": 1, "capacity": 1800}}
    assert not base.warnings and "Set turn_lanes too" in base.with_changes([works]).warnings[0]


def test_drivers_who_turn_back_at_a_zone_get_a_warning():
    document = cross({"WE": 700, "EW": 700, "SW": 200}, {"control": "stop"})
    next(each for each in document["links"] if each["id"] == "SJ")["lanes"] = 3
    for through in (True, False):
        for node in (each for each in document["nodes"] if each["id"] != "J"):
            node["through"] = through
        warnings = trafficeq.solve(trafficeq.load(document)).warnings
        assert any("turn back" in each for each in warnings) == through


def with_new_arm(control, junction=None, listed=True, **more):
    """A road is added from the north, to a T-junction or to a plain bend."""
    document = crossing("WES" if listed else "WE", {"WE": 300}, control, junction=junction)
    if not listed:
        document["junctions"][0]["node"], document["nodes"][1]["through"] = "W", True
    arm = {"from": "N", "to": "J", "free_flow_time": 1, "capacity": 20_000}
    change = {"action": "add", "nodes": [{"id": "N", "x": 0, "y": 300}], "links": [arm], **more}
    return changed(from_document(document), {"changes": [change]}, ReadOptions())


def test_a_road_that_gives_way_gets_a_junction_in_which_it_is_minor():
    network = with_new_arm("give_way", listed=False, gives_way=True)
    added = network.junctions[-1]
    assert (added.control, sorted(network.links.id[list(added.major)])) == (
        "give_way",
        ["EJ", "WJ"],
    )
    assert not len(network.priorities)


def test_only_assumed_stages_are_made_to_fit_a_new_arm():
    stages = [{"green": 30, "links": ["WJ", "EJ"]}, {"green": 20, "links": ["SJ"]}]
    network = with_new_arm("signal", {"stages": stages, "assumed_timings": True})
    assert any("new ones are assumed" in each for each in network.warnings)
    with pytest.raises(InputError, match="No stage serves"):
        with_new_arm("signal", {"stages": stages})


def test_a_junction_can_take_the_place_of_its_links_own_waits():
    signal = {"capacity": 800, "cost": {"type": "signal", "cycle": 90, "green": 40}}
    sign = {"cost": {"type": "give_way", "to": ["WJ"]}}
    document = crossing("WES", {"WE": 300}, "none", {"W": signal, "S": sign})
    change = {"action": "set_junctions", "junctions": [{"node": "J", "control": "roundabout"}]}
    changes = [change | {"replaces_link_waits": True}]
    network = changed(from_document(document), {"changes": changes}, ReadOptions())
    assert not network.links.function.any() and not len(network.priorities)
    assert network.links.capacity[0] == pytest.approx(1800)
    assert sum("worked out differently" in each for each in network.warnings) == 1
