import json

import h5py
import numpy as np
import openmatrix
import pytest

from tests.formats.samples import V1, pairs_of, refusal, triangle, warnings_of, write_files
from trafficeq.formats.context import LoadContext
from trafficeq.formats.demand.omx import read_omx
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions
from trafficeq.writing.omx import write_omx

TRIPS = np.array([[0, 5.5], [7, 0]])


def with_demand(name):
    return load(V1 / "tables.json", ReadOptions(demand=name))


def plain_hdf5(path, matrix, lookup=None, **attributes):
    with h5py.File(path, "w") as file:
        file.create_dataset("data/trips", data=matrix).attrs.update(attributes)
        if lookup is not None:
            file["lookup/zone_id"] = lookup
    return path


@pytest.mark.parametrize(("zones", "keys"), [(["30", "4"], [30, 4]), (["Łódź", "4"], None)])
def test_openmatrix_opens_what_we_write(tmp_path, zones, keys):
    write_omx(tmp_path / "t.omx", {"time": TRIPS}, zones)
    with openmatrix.open_file(tmp_path / "t.omx") as file:
        assert (file.list_matrices(), tuple(file.shape())) == (["time"], (2, 2))
        assert file.version() == b"0.2"
        np.testing.assert_array_equal(file["time"][:], TRIPS)
        assert list(file.mapping("zone")) == (keys or [zone.encode() for zone in zones])


def test_we_open_what_openmatrix_writes(tmp_path):
    with openmatrix.open_file(tmp_path / "t.omx", "w") as file:
        file["am"], file["pm"] = TRIPS, TRIPS * 2
        file.create_mapping("taz", [3, 1])
    assert "t.omx#NAME, with one of am, pm" in refusal(with_demand, tmp_path / "t.omx")
    assert pairs_of(with_demand(tmp_path / "t.omx#pm")) == {("3", "1"): 11, ("1", "3"): 14}


def test_matrices_go_to_the_classes_of_their_names(tmp_path):
    one_way = np.triu(TRIPS)
    write_omx(tmp_path / "t.omx", {"Truck": one_way, "car": 2 * one_way, "x": TRIPS}, ["A", "C"])
    classes = [{"name": "car"}, {"name": "truck"}]
    for demand in ("t.omx", {"car": "t.omx#car", "truck": "t.omx"}):
        write_files(tmp_path, {"m.json": json.dumps(triangle(classes=classes, demand=demand))})
        rows = load(tmp_path / "m.json").demand
        assert dict(zip(rows.vehicle_class, rows.trips, strict=True)) == {0: 11, 1: 5.5}


def test_an_unchunked_matrix_without_a_lookup(tmp_path):
    network = with_demand(plain_hdf5(tmp_path / "t.omx", np.array([[-1, 5], [7, 0]]), NA=-1))
    assert pairs_of(network) == {("1", "2"): 5, ("2", "1"): 7}
    assert "numbered from 1" in warnings_of(network)


@pytest.mark.parametrize(
    ("matrix", "lookup", "words"),
    [
        (-TRIPS, [1, 2], "row 1, column 2 has -5.5"),
        (np.array([[0, np.inf], [0, 0]]), [1, 2], "row 1, column 2 has inf"),
        (TRIPS, [1, 1], "repeated"),
        (TRIPS, [1, 2, 3], "no lookup fits"),
        (TRIPS, [1, 9], "'9'"),
    ],
)
def test_a_fault_is_named(tmp_path, matrix, lookup, words):
    assert words in refusal(with_demand, plain_hdf5(tmp_path / "t.omx", matrix, lookup))


def test_a_matrix_past_the_limit_is_refused_unread(tmp_path):
    with h5py.File(tmp_path / "t.omx", "w") as file:
        file.create_dataset("data/trips", (10**6, 10**6), "f4", chunks=(10, 10))
    assert "limit for a matrix is 30,000" in refusal(with_demand, tmp_path / "t.omx")


def test_a_visum_export(public_data):
    path = public_data / "omx" / "example.omx"
    with h5py.File(path) as file:
        name = next(iter(file["data"]))
        total, zones = file["data"][name][()].sum(dtype=float), file["lookup/NO"][()]
    [(_, table)] = read_omx(path, name, [], LoadContext())
    assert table["trips"].sum() == pytest.approx(total)
    assert set(table["origin"]) <= set(map(str, zones))
