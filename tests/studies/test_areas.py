"""Choosing links by polygon, limits and bars, and the traffic of an area."""

import pyproj
import pytest
import shapely
from pytest import approx

import trafficeq
from tests.studies.models import (
    CENTRE,
    ESTATE,
    RIVERSIDE,
    box,
    link,
    rat_run,
    read,
    scenario,
    words_of,
)

FILTER = {"action": "close", "links": ["p>q", "q>p"]}


def chosen(where, model=None):
    base = trafficeq.load(model or rat_run())
    links = base.with_changes({"action": "set", "where": where, "values": {"toll": 9}}).links
    return set(links.id[links.toll == 9])


@pytest.mark.parametrize(
    ("crossing", "links"),
    [(None, {"p>q", "q>p"}), ("inbound", {"w>p", "e>q"}), ("outbound", {"p>w", "q>e"})],
)
def test_an_area_chooses_roads_and_no_connector(crossing, links):
    assert chosen({"area": ESTATE, "crossing": crossing}) == links


def test_a_hole_is_outside_and_other_conditions_still_hold():
    ring = shapely.box(500, -500, 4500, 1500).difference(shapely.box(1500, -400, 3500, 400))
    assert chosen({"area": ring, "length": {"min": 2}}) == {"nw>ne", "ne>nw"}


def test_a_polygon_is_read_in_any_stated_system(tmp_path):
    geopandas, model = pytest.importorskip("geopandas"), RIVERSIDE / "riverside.json"
    frame = geopandas.GeoDataFrame(geometry=[shapely.geometry.shape(CENTRE)], crs=32631)
    frame.to_crs(3857).to_file(tmp_path / "a.gpkg")
    (tmp_path / "a.geojson").write_text(frame.to_crs(4326).to_json())
    expected = chosen({"area": CENTRE}, model)
    assert len(expected) > 20
    for area in (str(tmp_path / "a.gpkg"), tmp_path / "a.geojson", frame.to_crs(3857)):
        assert chosen({"area": area}, model) == expected


def test_the_user_s_own_columns_keep_their_meaning():
    model = rat_run()
    model["links"][0] |= {"area": "north", "crossing": "zebra"}
    assert chosen({"area": "north"}, model) == chosen({"crossing": "zebra"}, model) == {"w>p"}
    assert chosen({"area": ESTATE, "crossing": "outbound"}, model) == {"p>w", "q>e"}


def in_mercator(polygon):
    convert = pyproj.Transformer.from_crs(32631, 3857, always_xy=True).transform
    return polygon | {"coordinates": [[list(convert(*p)) for p in polygon["coordinates"][0]]]}


@pytest.mark.parametrize("command", ["solve s.json", "solve base.json --area a.json"])
@pytest.mark.parametrize(
    ("area", "words"),
    [
        (in_mercator(CENTRE), "another coordinate system"),
        (box(54.6, 1.9, 54.8, 2.1), "with longitude first"),
        (box(435100, 6062400, 435110, 6062410), "no road in"),
        ({"type": "LineString", "coordinates": CENTRE["coordinates"][0]}, "Draw it as a polygon"),
        ({"type": "FeatureCollection", "features": []}, "no polygon"),
    ],
)
def test_a_polygon_that_holds_no_road_is_refused(run, command, area, words):
    base = scenario(base=str(RIVERSIDE / "riverside.json"))
    closing = scenario({"action": "close", "where": {"area": "a.json"}})
    status, _, errors = run(command, a=area, base=base, s=closing)
    assert status == 2 and words in errors


def test_a_limit_lowers_only_what_is_above_it():
    model = rat_run()
    limit = {"action": "limit", "where": {"area": box(500, -500, 4500, 500)}}
    base = trafficeq.load(model)
    network = base.with_changes(limit | {"values": {"free_speed": 40}})
    slower = network.links.free_flow_time != base.links.free_flow_time
    assert set(base.links.id[slower]) == {"w>p", "p>w", "q>e", "e>q"}
    assert network.links.free_flow_time[slower] == approx(1.5)
    assert (
        "changes nothing" in base.with_changes(limit | {"values": {"capacity": 2000}}).warnings[-1]
    )


def test_a_bar_adds_to_those_that_are_barred():
    model = rat_run() | {"classes": [{"name": name} for name in ("car", "van", "truck")]}
    model["demand"] = [each | {"class": "car"} for each in model["demand"]]
    model["links"][2]["allowed"] = ["car", "truck"]
    bar = {"action": "bar", "where": {"area": ESTATE}, "classes": ["truck"]}
    allowed = trafficeq.load(model).with_changes(bar).links.allowed
    assert allowed[2:4].tolist() == [[True, False, False], [True, True, False]]
    assert allowed.sum() == allowed.size - 3


def test_a_box_warns_only_if_it_changes_connectors():
    base = trafficeq.load(rat_run())

    def warnings(action, speed):
        change = {"action": action, "where": {"box": [1500, -500, 3500, 500]}}
        return " ".join(base.with_changes(change | {"values": {"free_speed": speed}}).warnings)

    assert "also changes 2 zone connectors" in warnings("set", 20)
    assert "connector" not in warnings("limit", 20)


def test_a_cordon_that_cuts_a_connector_is_doubted():
    where = {"area": box(1500, -100, 3500, 500), "crossing": "inbound"}
    network = trafficeq.load(rat_run()).with_changes(
        {"action": "set", "where": where, "values": {"toll": 1}}
    )
    assert "connectors of zone H cross the edge" in " ".join(network.warnings)


def test_a_run_reports_each_area_s_trips(run):
    north = {
        "type": "Feature",
        "properties": {"name": "<b>north"},
        "geometry": box(0, 500, 5000, 1500),
    }
    areas = "--area estate.json --area north.json"
    assert (
        run(f"solve base.json {areas} --out r", base=rat_run(), estate=ESTATE, north=north).status
        == 0
    )
    first, second = read("r/summary.json")["areas"]
    trips = {"through": 500, "into": 30, "out_of": 40, "within": 5}
    assert first == approx(
        {"name": "estate", "zones": 1, "vehicle_distance": 540, "through_distance": 500, **trips}
    )
    assert (second["name"], second["through"]) == ("<b>north", 0)
    assert run("report r").status == 0 and "<b>north 0 0 0 0" in words_of("r/report.html")


def test_a_filter_s_through_traffic_boundary_roads_and_detours(run):
    files = {"base": rat_run(), "filter": scenario(FILTER), "estate": ESTATE}
    assert run("compare base.json filter.json --area estate.json --out c", **files).status == 0
    document = read("c/comparison.json")
    after, (change,) = document["scenarios"][0], document["scenarios"][0]["area_changes"]
    assert (document["base"]["areas"][0]["through"], after["areas"][0]["through"]) == (500, 0)
    assert change["boundary_roads"][0]["scenario_flow"] == approx(540)
    # The 40 trips from H go back to w and round: 6 km and 6 minutes, in place of 2 and 3.
    assert change["residents"] == approx(
        {
            "trips": 70,
            "time_change": 3 * 40 / 70,
            "distance_change": 4 * 40 / 70,
            "longer_trips": 40,
            "longest": 4,
        }
    )
    page = words_of("c/comparison.html")
    assert "falls from 500 to 0 vehicles" in page and "the longest detour is 4 km" in page


def test_who_pays_a_charge():
    base = trafficeq.load(rat_run())
    where = {"area": ESTATE, "crossing": "inbound"}
    charged = base.with_changes({"action": "set", "where": where, "values": {"toll": 0.5}})
    found = trafficeq.compare(*map(trafficeq.solve, (base, charged)), area=ESTATE).summary
    groups = found["area_changes"][0]["by_trip_ends"]
    paid = {key: (each["paying_trips"], each["tolls_change"]) for key, each in groups.items()}
    assert paid == {"outside": (500, 250), "into": (30, 15), "out_of": (0, 0), "within": (0, 0)}
    assert sum(each["user_benefit"] for each in groups.values()) == approx(found["user_benefit"])


def test_through_traffic_is_that_of_the_paths_that_pass_a_node_inside():
    network = trafficeq.load(RIVERSIDE / "junctions.json")
    result = trafficeq.solve(network, area=CENTRE)
    polygon, nodes = shapely.geometry.shape(CENTRE), network.nodes
    inside = set(nodes.id[shapely.contains_xy(polygon, nodes.x, nodes.y)])
    entering = set(result.links["link_id"][result.links["to_node"].isin(inside)])
    paths = result.paths[
        ~(result.paths["origin"].isin(inside) | result.paths["destination"].isin(inside))
    ]
    passes = [not entering.isdisjoint(links.split()) for links in paths["links"]]
    assert result.summary["areas"][0]["through"] == approx(paths["flow"][passes].sum(), rel=1e-6)


def test_a_limit_goes_by_the_time_where_a_link_s_speed_disagrees():
    model = rat_run()
    model["links"][2]["free_speed"] = 60
    limit = {"action": "limit", "links": ["p>q"], "values": {"free_speed": 40}}
    assert trafficeq.load(model).with_changes(limit).links.free_flow_time[2] == 2


def test_a_zone_that_moves_to_another_connector_is_pointed_out():
    model = rat_run()
    model["links"].append(link("H>ne", "H", "ne", 4, length=1))
    model["demand"][0]["trips"] = 5
    base = trafficeq.load(model)
    found = trafficeq.compare(*map(trafficeq.solve, (base, base.with_changes(FILTER))), area=ESTATE)
    assert found.summary["area_changes"][0]["zones_changing_connectors"] == ["H"]
