import numpy as np
import pytest

from tests.formats.samples import GMNS, pairs_of, refusal, solved, warnings_of, write_files
from trafficeq.analysis.changes import pair_changes
from trafficeq.analysis.skims import skims
from trafficeq.analysis.tables import od_table
from trafficeq.assignment.route_choice import with_route_flows
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions

LINKS, NODES = GMNS["link.csv"], GMNS["node.csv"]
MOVEMENTS = "mvmt_id,node_id,ib_link_id,ob_link_id,penalty\n1,3,a,b,30\n2,3,a,b,45\n"


@pytest.fixture
def model(tmp_path):
    def read(options=None, **tables):
        files = GMNS | {f"{name}.csv": text for name, text in tables.items()}
        return load(write_files(tmp_path, files), ReadOptions(**options or {}))

    return read


def with_columns(header, cells):
    first, *rows = LINKS.splitlines()
    return "\n".join([f"{first},{header}", *(f"{row},{cells}" for row in rows)])


def turns_of(network):
    turns, ids = network.turns, network.links.id
    costs = np.where(turns.banned, np.inf, turns.penalty)
    return dict(zip(ids[turns.from_link] + ids[turns.to_link], costs, strict=True))


def test_the_specifications_form(model):
    network = model()
    assert (network.name, network.crs, network.units.length) == ("town", "EPSG:4326", "km")
    assert network.links.free_flow_time == pytest.approx([1, 2, 1, 1, 1])
    assert network.links.capacity.tolist() == [1800, 600, 1800, 600, 600]
    assert network.nodes.through.tolist() == [False, False, True, True, True]
    assert solved(network).flow == pytest.approx([1000, 500, 1000, 500, 500])


def test_choices_are_stated_and_can_be_overridden(model):
    stated = warnings_of(model(config=None, lane="lane_id,link_id\n1,a\n"))
    assert all(w in stated for w in ("read in km", "--through-zones", "alpha 0.15", "lane.csv"))
    network = model({"through_zones": True, "speed_unit": "mph"})
    assert network.nodes.through.all()
    assert network.links.free_flow_time[0] == pytest.approx(1 / 1.609344)


def test_an_undirected_link_runs_both_ways(model):
    shapes = 'geometry_id,geometry\n1,"LINESTRING (4.379 50.84, 4.37 50.83, 4.365 50.84)"\n'
    link = with_columns("geometry_id,dir_flag", "1,-1").replace("b,3,4,true", "b,3,4,FALSE")
    network = model(link=link.replace("true", ""), geometry=shapes)
    links, ids = network.links, network.nodes.id
    assert (links.id[5:].tolist(), ids[links.tail[5]], ids[links.head[5]]) == (
        ["b_reverse"],
        "4",
        "3",
    )
    assert (links.geometry[1][0, 0], links.geometry[5][0, 0]) == (4.365, 4.379)


def test_only_the_required_columns(model):
    link = "\n".join(",".join(row.split(",")[:4]) for row in LINKS.splitlines())
    network = model({"default_speed": 30, "default_capacity": 700}, link=link)
    assert network.links.length[0] == pytest.approx(0.983, abs=1e-3)
    assert network.links.free_flow_time == pytest.approx(network.links.length * 2)
    assert set(network.links.capacity) == {700}
    assert all(w in warnings_of(network) for w in ("straight line", "--default-speed", "lanes"))


@pytest.mark.parametrize(
    ("uses", "cars"),
    [("walk;bike", False), ('"walk, auto"', True), ("ALL", True), ("bus", False), ("mine", True)],
)
def test_allowed_uses(model, uses, cars):
    link = LINKS.replace("30,1,600,", f"30,1,600,{uses}")
    groups = 'use_group,uses\nmine,"bike, private"\nprivate,"sov, hov2"\n'
    assert (solved(model(link=link, use_group=groups)).flow[1] > 0) == cars


@pytest.mark.parametrize("cells", ["0,0,walk,", "0,,,", ",,,Sidewalk"])
def test_a_footway_needs_no_speed_or_capacity(model, cells):
    link = with_columns("facility_type", "road") + f"\nf,3,4,true,0.5,,{cells}\n"
    assert solved(model(link=link)).flow[5] == 0


@pytest.mark.parametrize(
    ("mode", "turns"),
    [
        (None, {"ab": 0.5, "ad": np.inf}),
        ("penalties", {"ab": 0.5}),
        ("taplite", {"ab": np.inf}),
        ("ignore", {}),
    ],
)
def test_movements(model, mode, turns):
    assert turns_of(model({"movements": mode}, movement=MOVEMENTS)) == turns


def test_osm2gmns(model):
    link = with_columns("osm_way_id,link_type_name", "9,primary").replace(",900,", ",,")
    link = link.replace("true,1,", "1,1000,").replace("0.75", "750")
    node = NODES.replace(",1\n", ",\n").replace(",2\n", ",\n")
    network = model(link=link, node=node, config=None)
    assert network.links.free_flow_time == pytest.approx([1, 2, 1, 1, 1])
    assert network.links.capacity[0] == 2400 and "1,200 for primary" in warnings_of(network)
    assert "read as node ids" in warnings_of(network)


def test_path4gmns_joins_the_nodes_of_a_zone_to_a_virtual_centroid(model):
    link = with_columns("VDF_fftt1,VDF_cap1,VDF_alpha1,VDF_beta1", "3,500,0.2,2")
    node = NODES.replace("4.379,50.84,", "4.379,50.84,2")
    network = model({"dialect": "path4gmns"}, link=link, node=node, config=None)
    assert (network.units.length, network.links.capacity[0]) == ("mi", 500)
    assert network.links.parameters[0].tolist() == [0.2, 2]
    assert pairs_of(network) == {("1", "zone 2"): 1000}
    # Node 4 is already in zone 2, so the last link is not needed.
    assert solved(network).flow[[0, 2]].tolist() == [1000, 0]


@pytest.mark.parametrize("also", ["", "2"])
def test_results_name_zones_as_the_demand_does(model, also):
    node = "node_id,zone_id\n1,2\n2,1\n3,\n5,\n4," + also
    link = with_columns("VDF_fftt1,VDF_cap1", "3,500")
    solution = solved(model(link=link, node=node, demand="o_zone_id,d_zone_id,volume\n2,1,5\n"))
    table = od_table(solution)
    assert (*table["origin"], *table["destination"]) == ("2", "1")
    found = skims(with_route_flows(solution))
    origin, destination = map(found.zones.tolist().index, "21")
    assert found.cost[0, origin, destination] == pytest.approx(table["cost"][0])


@pytest.mark.parametrize(("miles", "blamed"), [(1000 / 1609.344, False), (1000 / 5280, True)])
def test_lengths_in_miles_settle_whether_the_unit_is_to_blame(model, miles, blamed):
    link = "link_id,from_node_id,to_node_id,length,capacity,vdf_fftt,vdf_length_mi\n"
    node = "node_id,zone_id,x_coord,y_coord\n1,1,4.351,50.84\n2,2,4.355,50.84\n"
    network = model(link=f"{link}a,1,2,1000,900,1,{miles}\n", node=node, config=None)
    assert network.units.length == ("ft" if blamed else "m")
    assert warnings_of(network).count("so check the coordinates") == (not blamed)
    assert "--length-unit ft" not in warnings_of(network)


def test_a_zone_that_gains_a_node_is_still_the_same_zone_in_a_comparison(model):
    link = with_columns("VDF_fftt1,VDF_cap1,VDF_alpha1", "3,500,0")
    wider = NODES.replace("4.379,50.84,", "4.379,50.84,2")
    options = {"dialect": "path4gmns"}
    pairs = pair_changes(*(solved(model(options, link=link, node=each)) for each in (NODES, wider)))
    assert pairs.benefit.tolist() == pytest.approx([3 * 1000])  # each trip saves the last link


def test_taplite_classes_period_and_bans(model):
    link = with_columns("vdf_fftt,vdf_plf,vdf_toll", "3,0.5,1").replace("30,1,600,", "30,1,600,sov")
    network = model(
        link=link,
        mode_type="mode_type,vot,pce,demand_file\nsov,20,1,demand.csv\ntrk,30,2,demand.csv\n",
        settings="demand_period_starting_hours,demand_period_ending_hours\n7,9\n",
        movement=MOVEMENTS.replace("3,a,b", "4,b,c"),
    )
    assert [(c.name, c.pce, c.toll_weight) for c in network.classes] == [
        ("sov", 1, 3),
        ("trk", 2, 2),
    ]
    assert (network.period_hours, network.links.capacity[0]) == (2, 900)
    assert network.links.allowed[1].tolist() == [True, False]
    assert turns_of(network) == {"bc": np.inf}


def test_demand_names_zones_unless_told_otherwise(model):
    node = NODES.replace("50.84,1", "50.84,3").replace("50.84,2", "50.84,4")
    demand = "o_zone_id,d_zone_id,volume\n3,4,10\n"
    assert pairs_of(model(node=node, demand=demand)) == {("1", "2"): 10}
    assert pairs_of(model({"demand_ids": "node"}, node=node, demand=demand)) == {("3", "4"): 10}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"config": GMNS["config.csv"].replace("kilometer", "m")}, "--length-unit km"),
        ({"config": GMNS["config.csv"].replace("kilometer", "rod")}, "'rod'"),
        ({"link": LINKS.replace("e,5,4", "e,5,9")}, "link.csv line 6 (link e) names '9'"),
        ({"link": LINKS.replace("30,1,600", "30,1,0")}, "link.csv line 3 (link b) has 0"),
        ({"link": LINKS.replace("30,1,600", "fast,1,600")}, "line 3 (link b) has 'fast'"),
        ({"link": LINKS.replace("30,1,600", "0,1,600")}, "'free_speed' is zero"),
        ({"link": with_columns("vdf_type", "2")}, "vdf_type"),
        ({"movement": MOVEMENTS.replace("a,b,45", "a,c,45")}, "movement.csv line 3"),
        ({"demand": GMNS["demand.csv"] + "1,5,10\n"}, "demand.csv line 3 has d_zone_id '5'"),
        ({"node": None}, "no node.csv"),
    ],
)
def test_a_fault_is_named(model, tables, words):
    assert words in refusal(lambda: model(**tables))


def test_anaheim_matches_its_reference_volumes(public_data):
    network = load(public_data / "gmns" / "anaheim")
    reference = network.links.extra["ref_volume"].astype(float)
    assert np.abs(solved(network).flow - reference).max() < 0.5


def test_sioux_falls_respects_the_bans_of_its_six_classes(public_data):
    network = load(public_data / "gmns" / "sioux-falls-classes")
    solution = solved(network, gap=1e-8)
    assert solution.trips.sum() == pytest.approx(360_239.4) and len(network.classes) == 6
    for vehicles, flow in zip(network.classes, solution.class_flow, strict=True):
        listed = [vehicles.name in text.split(";") for text in network.links.extra["allowed_use"]]
        assert not all(listed) and not flow[np.logical_not(listed)].any()


def test_lima_declares_miles_and_holds_feet(public_data):
    assert "--length-unit ft" in refusal(load, public_data / "gmns" / "lima")
    network = load(public_data / "gmns" / "lima", ReadOptions(length_unit="ft"))
    trips = solved(network, gap=1e-8).trips
    assert (trips.sum(), trips[network.demand.intrazonal].sum()) == (32_041, 2476)
