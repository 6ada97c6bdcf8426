"""A link that was copied for a restriction is one road with its copies.

The released `bridge.json` sends 300 vehicles over w13-0 and 500 over its copy. Those from North
Road (w11-0) take the copy, and may not go on to Quay (w15-0).
"""

import shutil
from pathlib import Path

import pandas as pd
import pyogrio
import pytest
from pytest import approx

import trafficeq
from scripts.check_model import check
from tests.analysis.models import trips
from tests.building.maps import STREET, built, restriction
from tests.cli.files import column, page_text, read_json
from tests.release.runs import V2
from trafficeq.api.result import solution_of
from trafficeq.reporting.maps.bands import links_in_view
from trafficeq.reporting.maps.flows import flow_map
from trafficeq.reporting.options import MapOptions

BRIDGE, COPY = "w13-0", "w13-0_copy1"
FREE_FLOW = 60 * 0.71696 / 40
METHODS = ["rfb", "block-rfb"]


@pytest.fixture
def town(run):
    for file in (V2 / "built").glob("bridge*"):
        shutil.copy(file, ".")
    shutil.copy(V2 / "inputs/bridge-demand.csv", "demand.csv")
    assert run("convert bridge.json town.json --demand demand.csv").status == 0
    return trafficeq.load("town.json")


def rows(result):
    return result.links.set_index("link_id")


def busy(town):
    """The bridge is so full that some take the ring roads."""
    return town.with_changes(
        [
            {"action": "set", "links": [BRIDGE], "values": {"capacity": 300, "preload": 40}},
            {"action": "set_weights", "toll_weight": 1},
        ]
    )


@pytest.mark.parametrize("method", METHODS)
def test_they_share_their_congestion(town, method):
    result = trafficeq.solve(town, method=method)
    both = rows(result).loc[[BRIDGE, COPY]]
    assert both.flow.tolist() == approx([300, 500]) and both.road_flow.tolist() == approx([800, 0])
    assert both.time.tolist() == approx([FREE_FLOW * (1 + 0.15 * (8 / 9) ** 4)] * 2)
    assert both.vc_ratio.tolist() == approx([8 / 9] * 2)
    roads = rows(result).dropna(subset="capacity")
    load = roads.road_flow / roads.capacity
    connectors = 1600 * 60 * 0.013 / 20
    areas = roads.free_flow_time * roads.road_flow * (1 + 0.15 / 5 * load**4)
    assert result.objective == approx(areas.sum() + connectors)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("optimum", ["", "--system-optimum"])
def test_the_checker_confirms_a_full_bridge(run, town, method, optimum):
    change = {"action": "set", "links": [COPY], "values": {"capacity": 300, "preload": 40}}
    run("convert s.json full.json", s={"base": "town.json", "changes": [change]})
    assert run(f"solve full.json --method {method} {optimum} --out o --no-report").status == 0
    found = check("full.json", "o", system_optimum=bool(optimum))
    assert found["ok"] and abs(found["gap"]) < 1e-9 and found["time_error"] < 1e-12
    assert 100 < column("o/links.csv", "road_flow")[4] < 700
    assert read_json("o/summary.json")["congested_length"] == approx(0.71696)


def test_the_split_between_them_does_not_follow_the_start(town):
    """With free ring roads and equal approaches, only the bridge's total is fixed."""
    free = {"action": "set", "where": {"type": "tertiary"}, "values": {"alpha": 0}}
    equal = {"action": "set", "where": {"type": "tertiary"}, "values": {"length": 1}}
    rings = {"action": "set", "links": ["w16-0", "w17-0"], "values": {"length": 4}}
    bridge = {"action": "set", "links": [BRIDGE], "values": {"alpha": 1, "capacity": 400}}
    network = town.with_changes([free, equal, rings, bridge])
    for closed in ("w11-0", "w12-0"):
        start = trafficeq.solve(network.with_changes([{"action": "close", "links": [closed]}]))
        found = rows(trafficeq.solve(network, warm_start=start))
        assert found.flow[[BRIDGE, COPY]].tolist() == approx([150, 250], abs=1e-3)


@pytest.mark.parametrize(
    "counts",
    [
        {"link_id": [BRIDGE], "count": [800]},
        {"link_id": [COPY], "count": [800]},
        {"link_id": [BRIDGE, COPY], "count": [300, 500]},
        {"from_node": [3], "to_node": [4], "count": [800]},
        {"from_link": ["w11-0", BRIDGE], "to_link": [BRIDGE, "w14-0"], "count": [500, 500]},
    ],
)
def test_a_true_count_leaves_the_demand_as_it_is(town, counts):
    found = trafficeq.calibrate(town, pd.DataFrame(counts))
    assert found.od.trips.tolist() == approx([500, 300])
    assert found.summary["calibration"]["all_counts"]["before"]["percent_rmse"] == approx(
        0, abs=1e-6
    )


def test_a_count_scales_the_traffic_of_both(town):
    counts = pd.DataFrame({"link_id": [BRIDGE], "count": [880]})
    found = trafficeq.calibrate(town, counts, prior_weight=0.001)
    assert found.od.trips.sum() == approx(880, abs=1) and (found.od.trips > [510, 310]).all()


def test_a_scan_and_a_change_close_the_whole_road(town):
    base = trafficeq.solve(town)
    by_name = {"action": "close", "where": {"name": "Bridge"}}
    harm = trafficeq.compare(base, trafficeq.solve(town.with_changes([by_name]))).user_benefit
    for link in (BRIDGE, COPY):
        closed = trafficeq.solve(town.with_changes([{"action": "close", "links": [link]}]))
        found = trafficeq.compare(base, closed)
        assert found.user_benefit == approx(harm) and found.summary["closed_links"] == [BRIDGE]
        assert found.links.set_index("link_id").road_flow_change[BRIDGE] == approx(-800)
    for options in ({"both_directions": True}, {"links": [COPY]}):
        (row,) = trafficeq.scan(town, **options).query("name == 'Bridge'").itertuples()
        assert (row.link_id, row.base_flow, row.user_benefit) == (BRIDGE, 800, approx(harm))


def test_a_change_to_a_turn_keeps_the_restriction(town):
    def flows(before, after, **values):
        turn = {"from_link": before, "to_link": after, **values}
        changes = [{"action": "set_turns", "turns": [turn]}]
        demand = [{"origin": "NW", "destination": end, "trips": 10} for end in ("NE", "SE")]
        changed = town.with_changes([*changes, {"action": "set_demand", "demand": demand}])
        result = trafficeq.solve(changed)
        return rows(result).road_flow[BRIDGE], result.od.cost[0]

    free, cost = flows("w12-0", BRIDGE, banned=True)
    assert free == approx(10)
    assert flows("w11-0", BRIDGE, penalty=0.5) == (approx(10), approx(cost + 0.5))
    assert flows(BRIDGE, "w15-0", penalty=0.1)[0] == approx(10)
    assert flows(BRIDGE, "w14-0", banned=True)[0] == 0
    assert flows(COPY, "w15-0", banned=False)[0] == approx(20)


@pytest.mark.parametrize("turn", [(BRIDGE, "w15-0"), ("w11-0", BRIDGE), ("w12-0", BRIDGE)])
def test_a_ban_that_is_lifted_again_leaves_the_restriction(town, turn):
    def change(banned):
        listed = {"from_link": turn[0], "to_link": turn[1], "banned": banned}
        return {"action": "set_turns", "turns": [listed]}

    demand = [trips(start, end, 10) for start in ("NW", "SW") for end in ("NE", "SE")]
    base = town.with_changes([{"action": "set_demand", "demand": demand}])
    in_one = base.with_changes([change(True), change(True), change(False)])
    in_two = base.with_changes([change(True)]).with_changes([change(False)])
    for network in (in_one, in_two):
        found = trafficeq.solve(network)
        assert found.od.cost.tolist() == approx(trafficeq.solve(base).od.cost.tolist())
        assert not found.warnings


def test_select_link_and_the_derivatives_take_the_whole_road(town):
    base = trafficeq.solve(network := busy(town), gap=1e-13)
    assert base.select_link(BRIDGE).od.trips.sum() == approx(rows(base).road_flow[BRIDGE])
    slopes = base.sensitivity().set_index("link_id")
    for name, value, step in (("capacity", 300, 0.01), ("toll", 0, 1e-5)):
        change = {"action": "set", "links": [BRIDGE], "values": {name: value + step}}
        rise = trafficeq.solve(network.with_changes([change]), gap=1e-13).vehicle_time
        expected = (rise - base.vehicle_time) / step
        assert slopes[f"time_per_{name}"][[BRIDGE, COPY]].tolist() == approx([expected] * 2, 1e-3)


def test_the_report_ranks_the_bridge_once_for_more_capacity(run, town):
    assert run("solve town.json --out o --sensitivity").status == 0
    page = Path("o/report.html").read_text("utf-8").partition("Where more capacity saves most")[2]
    table = page.partition("</table>")[0]
    assert "per 1% more" in table and table.count(f">{BRIDGE}<") == 1 and COPY not in table


def test_the_report_shows_one_bridge(run, town):
    assert run("solve town.json --out o --no-report").status == 0
    assert run("report o --junction 4").status == 0
    page = page_text("o/report.html")
    assert "800" in page and COPY not in page


def test_the_gis_files_have_the_whole_road_on_the_original(run, town):
    narrow = {"action": "set", "links": [BRIDGE], "values": {"capacity": 300}}
    assert run(f"solve town.json --out o --select-link {COPY}").status == 0
    assert run("compare o s.json --out c", s={"base": "town.json", "changes": [narrow]}).status == 0
    listed = pd.DataFrame(each["properties"] for each in read_json("o/links.geojson")["features"])
    for table in (listed, pyogrio.read_dataframe("o/results.gpkg", layer="links")):
        both = table.set_index("link_id").loc[[BRIDGE, COPY]]
        assert [*both.flow, *both.select_flow] == approx([800, 0, 800, 0])
    changes = pyogrio.read_dataframe("c/comparison.gpkg", layer="differences")
    both = changes.set_index("link_id").loc[[BRIDGE, COPY]]
    assert both.base_flow.tolist() == approx([800, 0]) and both.flow_change[BRIDGE] < -100


@pytest.mark.parametrize("box", [None, (-180, -80, 180, 80)])
def test_a_map_draws_no_band_for_a_copy(town, box):
    drawn = flow_map(solution_of(trafficeq.solve(town)), MapOptions(box=box))
    assert set(town.links.id) - set(town.links.id[links_in_view(drawn)]) == {COPY}


def test_the_report_says_that_counts_on_a_link_and_its_copy_were_added(run, town):
    Path("counts.csv").write_text(f"link_id,count\n{BRIDGE},800\n{COPY},800\n")
    assert run("solve town.json --out o --no-report").status == 0
    assert run("report o --counts counts.csv").status == 0
    assert "a link and its copies are one road" in Path("o/report.html").read_text("utf-8")


def test_a_road_is_not_cut_off_while_its_copy_is_used(tmp_path):
    """Way 23 is entered from way 12, by its copy, and from way 62, which nobody can reach."""
    nodes = {1: (0, 0), 2: (0, 200), 3: (200, 200), 4: (200, 0), 5: (400, 100), 6: (-200, 200)}
    ways = {k: (divmod(k, 10), STREET | {"oneway": "yes"}) for k in (12, 23, 34, 41, 35, 54, 62)}
    links = built(tmp_path, nodes, ways, [restriction("no_left_turn", 12, [23], 35)]).links
    cut_off = set(links.id[links.extra["cut_off"] != ""])
    assert links.id[links.is_copy].tolist() == ["w23-0_copy1"]
    assert cut_off == {"w62-0", "w35-0", "w54-0"}


def test_an_edit_to_one_row_holds_for_both_with_a_warning(town):
    links = pd.read_csv("bridge_links.csv", dtype=str).set_index("id")
    links.loc[BRIDGE, "capacity"] = "1600"
    links.to_csv("bridge_links.csv")
    found = trafficeq.solve(trafficeq.load("bridge.json", demand="demand.csv"))
    assert rows(found).vc_ratio[COPY] == approx(0.5)
    assert any(f"another capacity than link {BRIDGE}" in each for each in found.warnings)


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace(f"{BRIDGE},", "bridge,").replace(f"{BRIDGE}\n", "bridge\n"),
        lambda text: text.replace(COPY, "second"),
        lambda text: text.replace("copy_of", "note"),
    ],
)
def test_an_edit_that_parts_them_is_pointed_out(town, edit):
    assert not any("copy" in each for each in town.warnings)
    for file in map(Path, ("bridge_links.csv", "bridge_turns.csv")):
        file.write_text(edit(file.read_text("utf-8")), "utf-8")
    warnings = trafficeq.load("bridge.json").warnings
    assert any("solved as a road of its own" in each for each in warnings)


@pytest.mark.parametrize("values", [{"banned": "true"}, {"penalty": "10"}])
@pytest.mark.parametrize("links", [[BRIDGE], [BRIDGE, COPY]])
def test_a_row_of_turns_that_misses_the_copy_is_pointed_out(town, values, links):
    added = pd.DataFrame([{"from_link": each, "to_link": "w14-0", **values} for each in links])
    turns = pd.concat([pd.read_csv("bridge_turns.csv", dtype=str), added])
    turns.to_csv("bridge_turns.csv", index=False)
    said = " ".join(trafficeq.load("bridge.json").warnings)
    assert (f"from link {COPY} to link w14-0" in said) == (COPY not in links)


def test_two_weights_for_one_road_are_pointed_out(town):
    def warnings(second):
        values = {"cost": {"interactions": {BRIDGE: 0.001, COPY: second}}}
        return town.with_changes([{"action": "set", "links": ["w16-0"], "values": values}]).warnings

    assert ["different weights" in " ".join(warnings(each)) for each in (0.001, 0.002)] == [0, 1]


def test_a_column_of_the_users_with_that_name_joins_nothing():
    road = {"from": 1, "to": 2, "free_flow_time": 1, "capacity": 100}
    links = [road | {"id": "old"}, road | {"id": "new", "copy_of": "old"}]
    demand = [{"origin": 1, "destination": 2, "trips": 200}]
    found = trafficeq.solve(trafficeq.load({"links": links, "demand": demand}))
    assert found.links.time.tolist() == approx([1.15, 1.15])


def test_a_released_folder_keeps_its_figures_and_says_how_it_was_solved(town, tmp_path):
    folder = V2 / "written/bridge"
    trafficeq.open_results(folder).save(tmp_path / "again", report=False)
    for old in map(trafficeq.open_results, (folder, tmp_path / "again")):
        assert old.links.time.tolist() == column(folder / "links.csv", "time")
        assert old.paths.cost.min() == approx(old.od.cost.min())
        assert sum("did not share their congestion" in each for each in old.warnings) == 1
    mixed = trafficeq.compare(old, trafficeq.solve(town))
    assert mixed.user_benefit == approx(0, abs=1e-9)


def test_a_released_folder_is_solved_again_before_it_is_set_against_a_new_run(run, town):
    shutil.copytree(V2 / "written/bridge", "old")
    period = {"year": 2030, "times_a_year": 1, "base": "old", "scheme": "town.json"}
    terms = {"price_year": 2030, "opening_year": 2030, "years": 1, "discount_rate": 0}
    terms |= {"value_of_time": 60, "runs": [period]}
    for line in ("compare old town.json --out c", "appraise a.json --out a"):
        status, _, err = run(f"{line} --no-report", a=terms)
        assert status == 0 and "were solved again" in err
    assert read_json("c/comparison.json")["scenarios"][0]["user_benefit"] == approx(0, abs=1e-9)
    assert read_json("a/appraisal.json")["present_benefit"] == approx(0, abs=1e-9)
