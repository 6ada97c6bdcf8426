"""Zones, gateways and their connectors."""

import json

import pandas as pd
import pytest

import trafficeq
from tests.building.layers import X, Y, write_layer
from tests.building.maps import STREET, built, degrees, edges, grid

ONE_WAY = {"oneway": "yes"}


def zone_file(folder, *points, more=""):
    rows = [
        "{},{},{}".format(k, *degrees(*point[:2])) + "".join(point[2:])
        for k, point in enumerate(points, 1)
    ]
    (folder / "z.csv").write_text("\n".join([f"id,x,y{more}", *rows]))
    return folder / "z.csv"


def joins(network, zone):
    """The nodes that a zone's connectors lead to, and those that they come from."""
    links, centroid = edges(network), f"zone-{zone}"
    return {b for a, b in links if a == centroid}, {a for a, b in links if b == centroid}


def solved_for_all_pairs(network):
    zones = [each for each in network.nodes.centroid_of if each]
    demand = {(a, b): 1 for a in zones for b in zones if a != b}
    return trafficeq.solve(trafficeq.Network.from_networkx(network.to_networkx(), demand))


def test_connectors_shun_motorways_and_streets_that_cannot_be_left(tmp_path):
    nodes, ways = grid(3)
    nodes |= {1: (600, 200), 2: (600, 210), 3: (590, 190), 4: (610, 190)}
    ways |= {1: ([13, 1, 33], {"highway": "motorway"}), 2: ([23, 2], STREET | ONE_WAY)}
    ways |= {3: ([3, 4], STREET), 4: ([1, 12], {"highway": "motorway_link"})}
    network = built(tmp_path, nodes, ways, zones=zone_file(tmp_path, (600, 200), (0, 300)))
    assert joins(network, 1) == ({"23"}, {"23"})
    connector = edges(network)["zone-1", "23"]
    assert (connector["type"], connector["length"]) == ("connector", pytest.approx(0.39, abs=1e-3))
    assert not network.nodes.through[network.nodes.centroid_of != ""].any()


@pytest.mark.parametrize("bridge, banks", [(5000, {"1"}), (40, {"1", "2"})])
def test_a_zone_joins_both_banks_only_if_a_bridge_is_near(tmp_path, bridge, banks):
    nodes = {1: (0, -50), 2: (0, 60), 3: (bridge, -50), 4: (bridge, 60), 5: (9000, -50)}
    ways = {1: ([1, 3, 5], STREET), 2: ([3, 4, 2], STREET)}
    network = built(tmp_path, nodes, ways, zones=zone_file(tmp_path, (0, 0), (9000, 0)))
    assert joins(network, 1)[0] & {"1", "2"} == banks


def test_a_polygon_joins_the_streets_inside_it_and_keeps_its_fields(tmp_path):
    def zone(id, *corners):
        ring = [degrees(*corner) for corner in (*corners, corners[0])]
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {
            "type": "Feature",
            "properties": {"TAZ": id, "population": 1.5 * id},
            "geometry": shape,
        }

    strip = zone(7, (90, 90), (190, 90), (190, 190), (90, 190))  # node 22 is nearly as close
    features = [strip, zone(9, (250, 250), (350, 250), (350, 350), (250, 350))]
    (tmp_path / "z.geojson").write_text(json.dumps({"features": features}))
    network = built(tmp_path, *grid(3), zones=tmp_path / "z.geojson")
    assert joins(network, 7)[0] == {"11"}
    centroid = network.to_networkx().nodes["zone-7"]
    assert (centroid["centroid_of"], centroid["population"]) == ("7", "10.5")
    assert (centroid["x"], centroid["y"]) == pytest.approx(degrees(140, 140), abs=1e-6)


def test_trucks_reach_a_zone_whose_streets_bar_them(tmp_path):
    nodes, ways = grid(3)
    nodes[1], ways[1] = (2000, 300), ([33, 1], STREET | {"hgv": "no"})
    network = built(tmp_path, nodes, ways, zones=zone_file(tmp_path, (2000, 310), (0, 0)))
    assert edges(network)["zone-1", "33"]["allowed"] == ["truck"]
    assert "allowed" not in edges(network)["zone-1", "1"]
    assert "all its trips are by car" in " ".join(solved_for_all_pairs(network).warnings)


def town_with_roads_out():
    """A dual carriageway to the east and a road to the north. A lane to the west just ends."""
    nodes, ways = grid(5, 300)
    nodes |= {1: (3000, 880), 2: (3100, 920), 3: (900, 3000), 4: (-900, 900)}
    ways |= {1: ([35, 1], {"highway": "motorway"}), 2: ([2, 35], {"highway": "motorway"})}
    ways |= {3: ([53, 3, 99], {"highway": "secondary"}), 4: ([31, 4], {"highway": "secondary"})}
    return nodes, ways


def test_gateways_stand_where_main_roads_leave_and_every_pair_has_a_route(tmp_path):
    network = built(tmp_path, *town_with_roads_out(), auto_zones=4)
    assert sorted(filter(None, network.nodes.centroid_of)) == list("123456")
    assert [joins(network, 5), joins(network, 6)] == [({"3"}, {"3"}), ({"2"}, {"1"})]
    assert "cut_off" not in network.links.extra
    assert solved_for_all_pairs(network).converged


def test_a_road_that_is_cut_where_a_ramp_leaves_it_has_a_gateway(tmp_path):
    nodes, ways = town_with_roads_out()
    ramp = {5: ([3, 55], {"highway": "secondary_link", "oneway": "yes"})}
    assert joins(built(tmp_path, nodes, ways | ramp, auto_zones=4), 5) == ({"3"}, {"3"})


def test_a_zone_that_the_user_calls_a_gateway_joins_the_motorway(tmp_path):
    zones = zone_file(tmp_path, (900, 900, ","), (4000, 900, ",yes"), more=",gateway")
    assert joins(built(tmp_path, *town_with_roads_out(), zones=zones), 2) == ({"2"}, {"1"})


def test_cut_off_pieces_are_kept_and_numbered_by_length(tmp_path):
    nodes, ways = grid(3)
    nodes |= {1: (400, 300), 2: (0, 0), 3: (0, 500)}
    links = edges(
        built(tmp_path, nodes, ways | {1: ([33, 1], STREET | ONE_WAY), 2: ([2, 3], STREET)})
    )
    pieces = {ends: link["cut_off"] for ends, link in links.items() if "cut_off" in link}
    assert pieces == {("2", "3"): "1", ("3", "2"): "1", ("33", "1"): "2"}


@pytest.mark.parametrize(
    "text, words",
    [
        ("id,x,y\n1,10,0\n1,10.001,0", "Repeated zone id"),
        ("id,x,y\n1,10,0\n2,,", "z.csv line 3"),
        ("id,x,y\n1,0,10\n2,0.001,10", "not swapped"),
        ("id,x,y\n1,500000,200\n2,500100,200", "--crs|crs"),
        ("id,population\n1,5", "needs id, x and y"),
    ],
)
def test_bad_zones_are_refused(tmp_path, text, words):
    (tmp_path / "z.csv").write_text(text)
    with pytest.raises(trafficeq.InputError, match=words):
        built(tmp_path, *grid(3), zones=tmp_path / "z.csv")


def test_zones_in_another_system_are_converted(tmp_path):
    (tmp_path / "z.csv").write_text("id,x,y\n1,1113295,100\n2,1113495,300")  # 10° is 1,113,195 m
    network = built(tmp_path, *grid(3), zones=tmp_path / "z.csv", crs="EPSG:3857")
    assert "11" in joins(network, 1)[0] and "33" in joins(network, 2)[0]
    assert edges(network)["zone-1", "11"]["length"] < 0.02


def with_zone_cells(folder, cells, mark=","):
    rows = [["id", "lon", "lat", "population"]]
    for k, cell in enumerate(cells):
        rows.append(
            [str(k), *(str(each).replace(".", mark) for each in degrees(k * 250, 90)), cell]
        )
    (folder / "z.csv").write_text("\n".join(map(";".join, rows)))
    return built(folder, *grid(3), zones=folder / "z.csv", out="m.json")


def populations(network):
    return network.nodes.extra["population"][network.nodes.centroid_of != ""].tolist()


@pytest.mark.parametrize(
    ("cells", "mark", "expected"),
    [
        (["1.200", "2.500", "800"], ",", ["1200", "2500", "800"]),
        (["1,250", "-", "12 000,5"], ",", ["1.25", "-", "12000.5"]),
        (["1,200", "n/a", "12345678901234567"], ".", ["1200", "n/a", "12345678901234567"]),
        (["007", "1.200", "12"], ",", ["007", "1.200", "12"]),
    ],
)
def test_the_numbers_of_zones_follow_their_own_tables_decimal_mark(tmp_path, cells, mark, expected):
    network = with_zone_cells(tmp_path, cells, mark=mark)
    assert populations(network) == expected and "ambiguous" not in " ".join(network.warnings)


def test_trips_follow_a_population_with_thousands_separators(run, tmp_path):
    with_zone_cells(tmp_path, ["1.200", "2.000", "800"])
    assert run("gravity m.json --trips 400 --beta 0.1 --no-report --out g")[0] == 0
    demand = pd.read_csv("g/demand.csv").groupby("origin").trips.sum()
    assert demand.tolist() == pytest.approx([120, 200, 80], rel=1e-3)


def test_a_number_that_nothing_settles_cannot_be_misread_later(run, tmp_path):
    write_layer(tmp_path / "r.gpkg")
    (tmp_path / "z.csv").write_text(f"id;x;y;population\n1;{X};{Y};1.200\n2;{X + 900};{Y};2.500\n")
    status, out, err = run("build r.gpkg m.json --zones z.csv")
    assert status == 0 and "'population' is ambiguous" in out + err
    status, _, err = run("gravity m.json --trips 400 --beta 0.1 --no-report --out g")
    assert status == 2 and "'1.200 (ambiguous)'" in err
