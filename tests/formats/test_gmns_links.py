"""What link.csv means in each dialect."""

import json
from pathlib import Path

import pytest

from tests.formats.gmns_samples import (
    PAIR,
    UNPLACED,
    flows,
    links,
    read_folder,
    reader,
    times,
    trips,
)
from tests.formats.samples import refusal, warnings_of
from trafficeq.formats.load import load

EARLIER = "trafficeq 1.0"
OSM = {"osm_way_id": 9, "directed": 1, "facility_type": "primary"}
ONE_MODE = "mode_type,vot,pce,operating_cost,demand_file\nsov,10,1,{},demand.csv\n"
TWO_MODES = "mode_type,vot,demand_file\ncar,10,demand.csv\ntruck,10,demand.csv\n"
BACK = {"from_node_id": 2, "to_node_id": 1}


@pytest.fixture
def model(tmp_path):
    return reader(tmp_path)


@pytest.mark.parametrize(
    ("columns", "minutes", "capacity"),
    [
        ({"length": None, "Length (m)": 2000}, 2, 1000),
        ({"length": "", "length_mi": 1.25}, 1.25 * 1.609344, 1000),
        ({"free_speed": None, "Free speed (mph)": 30}, 4 / 1.609344, 1000),
        ({"free_speed": None, "FreeSpeed": 30}, 4, 1000),
        ({"vdf_fftt [s]": 90}, 1.5, 1000),
        ({"capacity": None, "lanes": 2, "Capacity (veh/h)": 900}, 2, 1800),
        ({"capacity": None, "lanes": 2, "Capacity (veh/h/lane)": 900}, 2, 1800),
        ({"capacity": None, "lanes": 2, "capacity (per link)": 900}, 2, 900),
    ],
)
def test_a_unit_in_a_header_is_converted(model, columns, minutes, capacity):
    network = model(links(columns))
    assert network.links.free_flow_time[0] == pytest.approx(minutes)
    assert network.links.capacity[0] == capacity
    assert repr(list(columns)[-1]) in warnings_of(network)


def test_a_unit_that_is_not_understood_is_not_read(model):
    network = model(links({"capacity": None, "Capacity (veh/day)": 24000}))
    assert network.links.capacity[0] == 1000
    assert "The unit 'veh/day' is not understood" in warnings_of(network)


@pytest.mark.parametrize("options", [{}, {"length_unit": "mi"}])
@pytest.mark.parametrize("column", ["vdf_alpha", "vdf_plf"])
def test_miles_go_with_mph(model, column, options):
    network = model(links({"length": 1.25, "free_speed": 30, column: 1}), options, config=None)
    assert network.links.free_flow_time[0] == pytest.approx(2.5)
    assert EARLIER in warnings_of(network)


def test_a_few_units_are_not_metres(model):
    network = model(links({"length": 10, "vdf_plf": 1}), config=None, node=UNPLACED)
    assert network.links.free_flow_time[0] == 10 and "a guess" in warnings_of(network)


def test_an_option_for_lengths_says_what_became_of_the_speeds(model):
    network = model(links({"length": 1.25}), {"length_unit": "mi"})
    assert "pass --speed-unit mph" in warnings_of(network)


def test_nodes_of_another_network_are_blamed_and_not_the_unit(model):
    short = {"length": 0.1, "geometry": '"LINESTRING (4.351 50.84, 4.3524 50.84)"'}
    assert "node.csv is of the same network" in refusal(model, links(short))


def test_lengths_in_miles_go_first(model):
    rows = [{"length": n, "vdf_length_mi": n, "vdf_fftt": t} for n, t in ((10, 10), (5, 12))]
    tables = {"mode_type": ONE_MODE.format(0.2), "node": UNPLACED}
    network = model(links(*rows), config=None, **tables)
    assert (network.units.length, flows(network)) == ("mi", [0, 100])  # 22 min against 18
    network = model(links(*rows), **tables)
    assert network.links.length == pytest.approx([16.09344, 8.04672])
    assert "disagrees with vdf_length_mi" in warnings_of(network)


def test_a_link_across_the_date_line(model):
    node = "node_id,zone_id,x_coord,y_coord\n1,1,179.99,-16.8\n2,2,-179.99,-16.8\n"
    for config in ("long_length,speed,crs\nkm,kph,4326\n", "long_length,speed\nkm,kph\n"):
        network = model(links({"length": None}), node=node, config=config)
        assert network.links.length[0] == pytest.approx(2.129, abs=1e-3)
        assert "date line" in warnings_of(network)


def test_a_geojson_line_of_several_parts(model):
    parts = [[[4.351, 50.84], [4.36, 50.85]], [[4.36, 50.85], [4.379, 50.84]]]
    cell = json.dumps({"type": "MultiLineString", "coordinates": parts}).replace('"', '""')
    assert model(links({"geometry": f'"{cell}"'})).links.geometry[0].tolist() == parts[0] + parts[1]


@pytest.mark.parametrize(
    ("columns", "written", "options", "capacities"),
    [
        (OSM, (5400, 1800), {}, [5400, 1800]),
        (OSM, (2100, 700), {}, [2100, 700]),  # the user's own figure, times the lanes
        (OSM, (1500, 1500), {}, [4500, 1500]),  # the user's own column, per lane
        (OSM, (5400, 1800), {"capacity_per": "lane"}, [16200, 1800]),
        (OSM | {"from_biway": 1}, (1800, 1800), {}, [5400, 1800]),
        ({}, (1500, 1500), {"capacity_per": "link"}, [1500, 1500]),
    ],
)
def test_osm2gmns_1_gives_the_capacity_of_the_link(model, columns, written, options, capacities):
    rows = [columns | {"lanes": n, "capacity": c} for n, c in zip((3, 1), written, strict=True)]
    assert model(links(*rows), options).links.capacity.tolist() == capacities


def test_a_capacity_that_no_lane_has_is_doubted(model):
    assert "--capacity-per link" in warnings_of(model(links({"lanes": 3, "capacity": 5400})))


def test_osm2gmns_leaves_tags_and_tracks_among_its_figures(model):
    network = model(
        links(
            OSM | {"toll": "yes", "free_speed": 30, "free_speed_raw": "30 mph"},
            OSM | {"toll": "no", "free_speed": 48, "free_speed_raw": "30 mph", "length": 2.4},
            OSM | {"toll": 3, "facility_type": "tram"},
        )
    )
    assert network.links.toll.tolist() == [0, 0, 3]
    assert network.links.free_flow_time[:2] == pytest.approx([4 / 1.609344, 3])
    assert flows(network) == [100, 0, 0]
    assert all(w in warnings_of(network) for w in ("no amount", "read in mph", "Railways"))


@pytest.mark.parametrize("columns", [{}, {"vdf_alpha": None, "vdf_beta": None}])
def test_conic_a_is_the_alpha_of_a_conical_link(model, columns):
    link = links({"vdf_fftt": 10, "vdf_type": 1, "conic_a": 10, **columns})
    assert times(model(link, demand=trips(1500))) == [110.5465]


@pytest.mark.parametrize(("beta", "doubted"), [(4, True), (1.166667, False)])
def test_a_beta_that_is_not_spiesss_is_doubted(model, beta, doubted):
    network = model(links({"vdf_type": 1, "vdf_alpha": 4, "vdf_beta": beta}))
    assert ("Spiess" in warnings_of(network)) == doubted


@pytest.mark.parametrize("hours", [1, 2])
def test_a_preload_covers_the_period(model, hours):
    link = links({"VDF_preload": 500 * hours})
    network = model(link, {"period_hours": hours}, demand=trips(500 * hours))
    assert (network.version, times(network)) == (2, [2.3])
    assert model(links({"VDF_preload": 0})).version == 1


@pytest.mark.parametrize(
    ("columns", "tables", "options"),
    [
        ({"toll": 2, "VDF_fftt1": 2}, {}, {}),
        ({"vdf_toll": 2}, {}, {}),
        ({"vdf_toll": 0, "toll": 2}, {"mode_type": ONE_MODE.format("")}, {}),
        ({"toll_auto": 2}, {}, {"toll_weight": 6}),
        ({"Toll ($)": 2}, {}, {"toll_weight": 6}),
        ({"toll": 2}, {"yml": "mode_types:\n- mode_type: auto\n  vot: 10\n"}, {}),
    ],
)
def test_a_toll_of_2_is_worth_12_minutes(model, columns, tables, options):
    for speed, expected in ((60 * 2 / 13.9, [0, 100]), (60 * 2 / 14.1, [100, 0])):
        network = model(links(columns, {"free_speed": speed}), options, **tables)
        assert flows(network) == expected and EARLIER in warnings_of(network)


def test_classes_share_a_toll_or_are_warned(model):
    same, apart = {"toll_car": 2, "toll_truck": 2}, {"toll_car": 2, "toll_truck": 5, "vdf_toll": 1}
    network = model(links(same, apart, apart | {"allowed_uses": "truck"}), mode_type=TWO_MODES)
    assert network.links.toll.tolist() == [2, 1, 5]
    assert "had no effect where they differ: link.csv line 3 (link 2)." in warnings_of(network)


@pytest.mark.parametrize(("uses", "expected"), [("c", 100), ("ctw", 100), ("t", 0), ("wb", 0)])
def test_the_letters_of_aequilibrae(model, uses, expected):
    assert flows(model(links({"allowed_uses": uses}, {"length": 3}))) == [expected, 100 - expected]


def test_a_group_that_the_folder_defines_has_only_that_meaning(model):
    link = links({"allowed_uses": "auto"}, {"allowed_uses": "auto;truck", "length": 3})
    trucks = "mode_type,pce,demand_file\ntruck,2,demand.csv\n"
    assert flows(model(link, mode_type=trucks)) == [100, 0]
    network = model(link, mode_type=trucks, use_group="use_group,uses\nauto,sov;hov2\n")
    assert flows(network) == [0, 100] and "admits only its own uses" in warnings_of(network)


@pytest.mark.parametrize(
    ("columns", "tables", "expected"),
    [
        ({"dir_flag": 0}, {}, [0, 0, 100]),
        ({"dir_flag": -1}, {}, [100, 0]),
        ({"dir_flag": -1, "directed": "true"}, {}, [0, 100]),
        ({"dir_flag": -1, "free_speed": 20}, {}, [0, 100]),  # the other row's twin
        ({"dir_flag": 0}, {"mode_type": ONE_MODE.format("")}, [0, 100]),  # TAPLite ignores it
    ],
)
def test_dir_flag(model, columns, tables, expected):
    network = model(links(BACK | columns, {"dir_flag": 1, "free_speed": 20}), **tables)
    assert flows(network) == expected
    assert ("dir_flag" in warnings_of(network)) == ("directed" not in columns)


def test_one_id_for_both_directions(model):
    link, demand = links({"link_id": 7}, BACK | {"link_id": 7}), trips(100) + "2,1,40\n"
    movement = "node_id,ib_link_id,ob_link_id,penalty\n1,7,7,6\n"
    network = model(link, demand=demand, movement=movement)
    assert (network.links.id.tolist(), flows(network)) == (["7", "7_reverse"], [100, 40])
    assert (*network.turns.from_link, *network.turns.to_link) == (1, 0)
    assert "is now 7_reverse" in warnings_of(network)


def test_other_repeats_pass_only_for_tools_that_ignore_ids(model):
    node = UNPLACED + "9,\n"
    rows = [{"link_id": 7}, {"link_id": 7, "to_node_id": 9}, {"link_id": "7_2", "from_node_id": 9}]
    assert "Repeated link id" in refusal(lambda: model(links(*rows), node=node))
    options = {"dialect": "dtalite"}
    assert model(links(*rows), options, node=node).links.id.tolist() == ["7", "7_3", "7_2"]
    assert "Repeated link id" in refusal(model, links(rows[0], rows[0]), options)


@pytest.mark.parametrize("ban", [{"non_uturn_flag": 1}, {"restricted_turn_nodes": "1;9"}])
def test_a_link_bans_a_turn(model, ban):
    network = model(links(ban, BACK))
    assert (*network.turns.from_link, *network.turns.to_link, *network.turns.banned) == (0, 1, True)


AGENTS = "agents:\n- {type: c, name: car}\n- {type: p, name: walk}\n- {type: b, name: bike}\n"


@pytest.mark.parametrize("yml", [AGENTS, None])
@pytest.mark.parametrize(("uses", "expected"), [("cpb", 100), ("c", 100), ("pb", 0), ("p", 0)])
def test_letters_are_those_of_the_agents_and_p_beside_c_is_walking(model, yml, uses, expected):
    network = model(links({"allowed_uses": uses}, {"allowed_uses": "cpb", "length": 3}), yml=yml)
    assert flows(network) == [expected, 100 - expected]
    assert "Letters were read as modes" in warnings_of(network)


def test_p_without_c_is_still_the_passenger_car(model):
    rows = links({"allowed_uses": "pb"}, {"allowed_uses": "p", "length": 3})
    assert flows(model(rows)) == [0, 100]


def test_a_letter_can_be_defined_as_a_group(model):
    rows = links({"allowed_uses": "pb"}, {"allowed_uses": "cpb", "length": 3})
    assert flows(model(rows, use_group="use_group,uses\np,sov\n")) == [100, 0]


def test_gravity_has_routes_over_links_with_letters(run):
    files = {"link.csv": links({"allowed_uses": "cpb"}, BACK | {"allowed_uses": "cpb"})}
    read_folder(Path("g"), PAIR | files | {"settings.yml": AGENTS, "demand.csv": None})
    Path("ends.csv").write_text("zone,origins,destinations\n1,100,100\n2,100,100\n")
    assert run("gravity g --trip-ends ends.csv --beta 0.1 --no-report --out o")[0] == 0
    assert load("o/model.json").demand.trips.sum() == pytest.approx(200)


def test_check_does_not_pass_a_model_with_no_open_link(run):
    read_folder(Path("g"), PAIR | {"link.csv": links({"allowed_uses": "bus"}), "demand.csv": None})
    status, out, err = run("check g")
    assert status == 2 and "cannot be solved" in out and "No link is open" in err


@pytest.mark.parametrize(
    ("uses", "expected"),
    [
        *(("emergency vehicle", 0), ("heavy vehicle", 0), ("police car", 0), ("heavy goods", 0)),
        *(("motor vehicle", 100), ("bus auto", 100), ("emergency vehicle; auto", 100)),
        *(("light traffic", 100), ("all vehicles", 100), ("cars only", 100)),
        ("road works vehicle", 0),
    ],
)
def test_a_use_may_have_a_space_in_its_name(model, uses, expected):
    groups = "use_group,uses\nlight traffic,sov\nheavy goods,truck;goods vehicle\n"
    defined = "use,pce\nauto,1\nPolice car,1\n"
    network = model(
        links({"allowed_uses": uses}, {"length": 3}), use_group=groups, use_definition=defined
    )
    assert flows(network) == [expected, 100 - expected]
    assert ("were each read as a use" in warnings_of(network)) == (uses == "cars only")


def test_a_usual_name_of_another_format_is_doubted(model):
    network = model(links({"free_speed": None, "FFSPEED": 30}))
    assert "'FFSPEED', which was not read. If it is the free-flow speed" in warnings_of(network)


def test_a_winding_road_is_not_refused_for_its_length(model):
    bend = '"LINESTRING (4.351 50.84, 4.351 50.867, 4.379 50.867, 4.379 50.84)"'
    assert model(links({"length": 8, "geometry": bend}), config=None).links.free_flow_time[0] == 8
    assert "4.07 times as long" in refusal(lambda: model(links({"length": 8}), config=None))
