"""From a street map to a flow map, on the example town and on real places."""

import csv
import json
from collections import Counter
from itertools import pairwise
from pathlib import Path

import networkx as nx
import osmium
import pytest
import shapely

import trafficeq
from tests.building.maps import built, degrees, grid
from tests.conftest import ROOT, lacking

STREETS = ROOT / "networks" / "riverside" / "streets.osm"
CREDIT = "© OpenStreetMap contributors"


def test_the_credit_and_the_backdrop_follow_the_data_to_every_map(run):
    Path("m.osm").write_text(STREETS.read_text().replace("Ashby", "&lt;/script&gt;$x$"))
    status, account, _ = run("build m.osm town.json --auto-zones 6")
    assert status == 0 and "cannot leave, 4 links in 1 piece" in account
    assert account.partition("Wrote")[0].strip() in Path("town_account.txt").read_text("utf-8")
    model = json.loads(Path("town.json").read_text("utf-8"))
    assert (model["version"], model["links"]) == (2, "town_links.csv") and "demand" not in model

    assert run("gravity town.json --trips 5000 --beta 0.1 --out r --no-report").status == 0
    closure = {"action": "close", "where": {"name": "Mill Bridge"}}
    scenario = {"base": "r/model.json", "changes": [closure]}
    assert run("solve s.json --out s", s=scenario).status == 0
    assert run("map s --out m.svg").status == 0
    picture, page = (Path(name).read_text("utf-8") for name in ("m.svg", "s/report.html"))
    assert CREDIT in picture and "Northfield" in picture and "#dcebf4" in picture
    assert "&lt;/script&gt;$x$" in picture and "no capacity" not in picture
    assert CREDIT in page and '["Northfield",' in page and "</script>$x$" not in page


def test_the_written_network_is_the_one_that_python_gets(tmp_path):
    network = trafficeq.build(STREETS, tmp_path / "t.json", zones=STREETS.with_name("zones.csv"))
    (tmp_path / "od.csv").write_text("origin,destination,class,trips\nDocks,Ashby,truck,5")
    (tmp_path / "t_backdrop.geojson").unlink()
    loaded = trafficeq.load(tmp_path / "t.json", demand=tmp_path / "od.csv")
    ours, theirs = network.to_networkx(), loaded.to_networkx()
    assert list(ours.edges(data=True)) == list(theirs.edges(data=True))
    assert ours.graph["turns"] == theirs.graph["turns"] and (tmp_path / "t_map.png").is_file()
    assert "no backdrop" in loaded.warnings[0]


@pytest.mark.parametrize("coast, sea_y", [([1, 2], 20), ([2, 1], 350)])
def test_the_sea_lies_to_the_right_of_the_coast(tmp_path, coast, sea_y):
    nodes, ways = grid(3)
    (left, bottom), (right, top) = degrees(0, -100), degrees(400, 400)
    bounds = f'<bounds minlon="{left}" minlat="{bottom}" maxlon="{right}" maxlat="{top}"/>'
    nodes |= {1: (10, 50), 2: (900, 50)}
    network = built(tmp_path, nodes, ways | {1: (coast, {"natural": "coastline"})}, head=bounds)
    water = shapely.from_geojson(network.backdrop)
    assert [y for y in (20, 350) if water.contains(shapely.Point(degrees(200, y)))] == [sea_y]


def test_an_osmnx_graph_is_taken_as_it_comes():
    graph = nx.MultiDiGraph(crs="epsg:4326", created_with="OSMnx 2.0.0", simplified=True)
    for node, x in ((1, 0), (2, 1200), (3, 2200)):
        graph.add_node(node, **dict(zip("xy", degrees(x, 0), strict=True)), street_count=2)
    shared = {"osmid": [5, 6], "oneway": False, "reversed": False, "name": ["A", "B"]}
    graph.add_edge(
        1, 2, **shared, highway="primary", lanes=["4", "6"], length=1200.0, travel_time=90
    )
    graph.add_edge(2, 3, **shared, highway=["tertiary", "residential"], length=1000.0, speed_kph=20)
    network = trafficeq.Network.from_networkx(graph, {(1, 3): 1})
    assert list(network.links.free_flow_time) == pytest.approx([1.5, 3])
    assert list(network.links.capacity) == [2800, 600] and list(network.links.length) == [1.2, 1]
    assert CREDIT in network.credit and len(network.warnings) == 2


def public(folder, name):
    if not (folder / name).is_file():
        lacking("data", f"{name} is not among the public networks")
    return folder / name


@pytest.mark.parametrize("name, count", [("Helsinki.osm.pbf", 45), ("krems.osm.gz", 9)])
def test_no_route_in_a_real_town_breaks_an_applied_restriction(public_data, tmp_path, name, count):
    source = public(public_data, f"osm/{name}")
    network = trafficeq.build(source, tmp_path / "t.json", auto_zones=40)
    with (tmp_path / "t_restrictions.csv").open() as file:
        listed = {int(row["osm_relation_id"]): row for row in csv.DictReader(file)}
    assert len(listed) == count and all(
        r["applied"] == "true" or r["reason"] for r in listed.values()
    )

    zones = list(filter(None, network.nodes.centroid_of))
    demand = {(a, b): 3 for a in zones for b in zones if a != b}
    result = trafficeq.solve(trafficeq.Network.from_networkx(network.to_networkx(), demand))
    links = result.links.set_index("link_id")
    way, head = links["osm_way_id"].to_dict(), links["to_node"].to_dict()
    steps = {step for path in result.paths["links"] for step in pairwise(path.split())}
    taken, tested = {(way[a], head[a], way[b]) for a, b in steps}, 0
    for relation in osmium.FileProcessor(str(source), osmium.osm.RELATION):
        if relation.id in listed and listed[relation.id]["applied"] == "true":
            member = {each.role: str(each.ref) for each in relation.members}
            exits = {to for *start, to in taken if start == [member["from"], member["via"]]}
            is_only, tested = relation.tags["restriction"].startswith("only"), tested + bool(exits)
            assert exits <= {member["to"]} if is_only else member["to"] not in exits
    assert result.converged and tested >= 3


def test_coquimbo(public_data):
    network = trafficeq.build(public(public_data, "gis/coquimbo.zip"))
    assert (len(network.links), len(network.zones)) == (34_546, 133)
    assert Counter(network.links.extra["lanes"])["0.5"] >= 61
    assert "zone 64 cannot be left" in " ".join(network.warnings)
