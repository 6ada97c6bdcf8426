"""Every reader knows the same names, and none takes a user's own column away."""

import json

import pytest

import trafficeq
from tests.building.layers import write_layer
from tests.formats.gmns_samples import PAIR, read_folder
from tests.formats.samples import warnings_of
from trafficeq.formats.load import load
from trafficeq.tables.columns import END_NAMES


def as_model(folder, start, end):
    (folder / "l.csv").write_text(f"{end},{start},free_flow_time,capacity\n1,2,3,900\n")
    (folder / "m.json").write_text(json.dumps({"links": "l.csv"}))
    return load(folder / "m.json")


def as_roads(folder, start, end):
    (folder / "r.csv").write_text(f"{end},{start},length (km),oneway\n1,2,3,yes\n")
    return trafficeq.build(folder / "r.csv")


def as_gmns(folder, start, end):
    files = {"link.csv": f"{end},{start},length\n1,2,2\n", "demand.csv": None}
    return read_folder(folder / "g", PAIR | files)[0]


def as_tntp(folder, start, end):
    header = f"~ {end} {start} capacity length fftt b power ;"
    (folder / "t_net.tntp").write_text(f"<END OF METADATA>\n{header}\n1 2 900 1 3 0.5 4 ;\n")
    return load(folder / "t_net.tntp")


@pytest.mark.parametrize("read", [as_model, as_roads, as_gmns, as_tntp])
@pytest.mark.parametrize("pair", END_NAMES)
def test_every_pair_of_end_nodes_works_in_every_reader(tmp_path, read, pair):
    network = read(tmp_path, *pair.upper().split())
    ids, links = network.nodes.id, network.links
    assert (ids[links.tail].tolist(), ids[links.head].tolist()) == (["2"], ["1"])


def test_of_two_pairs_each_reader_takes_the_one_that_it_always_took(tmp_path):
    text = "tail,head,u,v,length (km),free_flow_time,capacity,oneway\n1,2,3,4,1,1,900,yes\n"
    (tmp_path / "l.csv").write_text(text)
    (tmp_path / "m.json").write_text(json.dumps({"links": "l.csv"}))
    assert load(tmp_path / "m.json").nodes.id.tolist() == ["1", "2"]
    assert trafficeq.build(tmp_path / "l.csv").nodes.id.tolist() == ["3", "4"]


def test_lines_that_were_joined_by_their_ends_still_are(tmp_path):
    network = trafficeq.build(write_layer(tmp_path / "r.gpkg", tail=[7, 8, 9], head=[8, 9, 7]))
    assert network.nodes.id.tolist() == ["1", "2", "3"] and "tail" in network.links.extra
    assert "--field from=tail --field to=head" in warnings_of(network)


def test_a_models_own_columns_stay_its_own(tmp_path):
    (tmp_path / "l.csv").write_text("from,to,free_flow_time,capacity,speed,cap,dist\n1,2,3,9,5,6,7")
    (tmp_path / "m.json").write_text(json.dumps({"version": 2, "links": "l.csv"}))
    links = load(tmp_path / "m.json").links
    assert list(links.extra) == ["speed", "cap", "dist"] and links.capacity[0] == 9
