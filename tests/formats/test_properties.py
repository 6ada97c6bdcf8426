"""Seeded properties that hold across all readers."""

import copy
import json

import numpy as np
import pandas as pd
import pytest

from tests.assignment.mixed_models import congested_grid, mixed_model
from tests.formats import samples
from tests.formats.samples import V1, assert_same, refusal, solved, triangle, write_files
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import solve
from trafficeq.base.errors import InputError
from trafficeq.formats.load import from_document, load
from trafficeq.formats.native import writer as convert
from trafficeq.formats.options import ReadOptions
from trafficeq.writing.omx import write_omx

SKIP = ReadOptions(skip_unreachable=True)


@pytest.fixture(params=["inline", "csv"])
def converted(request, tmp_path, monkeypatch):
    if request.param == "csv":
        monkeypatch.setattr(convert, "LARGEST_INLINE", 0)
    return lambda network: load(convert.write_network(network, tmp_path / "o" / "m.json")[-1], SKIP)


@pytest.mark.parametrize("seed", range(12))
def test_converting_changes_no_bit_of_a_random_model(converted, seed):
    network = from_document(mixed_model(seed))
    assert_same(network, converted(network))


def test_converting_keeps_a_scenario_and_its_result(converted):
    network = load(V1 / "scenario.json")
    again = converted(network)
    assert_same(network, again)
    np.testing.assert_array_equal(solved(again).class_flow, solved(network).class_flow)


def test_converting_keeps_awkward_names(converted):
    document = triangle(nodes=[{"id": "A", "b": "1", "X.": "2"}])
    own = {"extra.cost": "1", "extra.Tol": "2", "extra.link_id": "3", "Road class": "=1+1"}
    document["links"][0] |= {"id": "007", "name": '-Łódź, "x"', "allowed": [], **own}
    document["links"][1] |= {"id": "=2", "closed": True, "free_flow_time": "inf"}
    network = from_document(document)
    assert_same(network, converted(network))


@pytest.mark.parametrize("name", ["tntp/Munich", "tntp/Anaheim", "gmns/sioux-falls-classes"])
def test_converting_keeps_public_networks(converted, public_data, name):
    network = load(public_data / name, SKIP)
    assert_same(network, converted(network))


@pytest.mark.parametrize("edited", ["m.json", "m_links.csv"])
def test_converting_spares_the_models_own_files(tmp_path, monkeypatch, edited):
    monkeypatch.setattr(convert, "LARGEST_INLINE", 0)
    path = convert.write_network(from_document(triangle()), tmp_path / "m.json")[-1]
    convert.write_network(load(path), path)  # which changes nothing
    (tmp_path / edited).write_bytes((tmp_path / edited).read_bytes() + b"\n")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert f"{edited} is an input of this run" in refusal(convert.write_network, load(path), path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("seed", range(4))
def test_shuffling_rows_and_relabelling_ids_changes_no_equilibrium(seed):
    rng, document = np.random.default_rng(seed), congested_grid(seed)
    names = rng.permutation(np.array([0, 2**40, "a b", "007", 7.0, -3, "Ł", "1.10", 1.1], object))
    other = copy.deepcopy(document)
    for table, ends in (("links", ("from", "to")), ("demand", ("origin", "destination"))):
        rng.shuffle(other[table])
        for row in other[table]:
            row |= {end: names[row[end]] for end in ends}
    order = [link["id"] for link in other["links"]]
    for link in other["links"]:
        link["id"] = f"road {link['id']}"
    first, second = (solved(from_document(each), gap=1e-13) for each in (document, other))
    assert second.time == pytest.approx(first.time[order], rel=1e-7)
    assert second.objective == pytest.approx(first.objective, rel=1e-11)


def read_or_refuse(read):
    """Return the refusal, or None. What passes the checks must give the kernels finite flows."""
    try:
        solution = solve(read(), Settings(method="block-rfb", max_iterations=3, threads=1))
    except InputError as error:
        return str(error)
    assert np.isfinite(solution.flow).all() and solution.flow.min() >= 0
    return None


SPLINTERS = [*(bytes([c]) for c in b'",;:\t\n\r ~-.e09{}[]<\xff\x00'), b"nan", b"inf", b"1e999"]


def damaged(data, rng):
    for _ in range(rng.integers(1, 3)):
        start, size = rng.integers(len(data) + 1), rng.integers(1, 12)
        splinter = SPLINTERS[rng.integers(len(SPLINTERS))]
        data = (
            data[:start],
            data[:start] + data[start + size :],
            data[:start] + splinter + data[start:],
            data[:start] + splinter + data[start + len(splinter) :],
            data[: start + size] + data[start:],
        )[rng.choice(5, p=[0.1, 0.2, 0.25, 0.35, 0.1])]
    return data


def sample_files(folder):
    write_omx(folder / "d.omx", {"trips": np.ones((2, 2))}, ["1", "2"])
    pd.read_csv(V1 / "demand.csv").to_excel(folder / "d.xlsx", index=False)
    files = {path.name: path.read_bytes() for path in [*V1.iterdir(), *folder.glob("d.*")]}
    files["d.csv"] = b";1;2\n1;0;2,5\n2;7;0\n"
    return files | {"x_net.tntp": samples.NET.encode(), "x_trips.tntp": samples.TRIPS.encode()}


@pytest.mark.parametrize(
    ("model", "victim"),
    [
        *((name, name) for name in ("network.json", "scenario.json", "x_net.tntp")),
        *(
            ("tables.json", name)
            for name in ("links.csv", "demand.csv", "d.csv", "d.xlsx", "d.omx")
        ),
        ("x_net.tntp", "x_trips.tntp"),
        *(("link.csv", name) for name in (*samples.GMNS, "movement.csv")),
    ],
)
def test_a_damaged_file_is_read_or_refused(tmp_path, model, victim, trials=40):
    files = sample_files(tmp_path)
    if model == "link.csv":
        files = {name: text.encode() for name, text in samples.GMNS.items()}
        files["movement.csv"] = b"node_id,ib_link_id,ob_link_id,penalty\n3,a,b,30\n3,a,d,\n"
    write_files(tmp_path, files)
    demand = tmp_path / victim if victim.startswith("d.") else None
    options, rng = ReadOptions(demand=demand, skip_unreachable=True), np.random.default_rng(0)
    refusals = []
    for _ in range(trials):
        write_files(tmp_path, {victim: damaged(files[victim], rng)})
        refusals.append(read_or_refuse(lambda: load(tmp_path / model, options)))
    # Some damage is harmless, such as another digit, and most is not.
    assert 0 < refusals.count(None) < trials

    write_files(tmp_path, {victim: files[victim]})
    whole = load(tmp_path / model, options)
    if not victim.endswith((".xlsx", ".omx")):
        for harmless in (
            b"\xef\xbb\xbf" + files[victim],
            files[victim].replace(b"\n", b"\r\n\r\n"),
        ):
            write_files(tmp_path, {victim: harmless})
            assert_same(whole, load(tmp_path / model, options))


ODD_VALUES = [None, True, 0, -1, 1e-300, 1e29, 1e308, "", "x", "1", [], [[]], [1], {}, {"a": {}}]


def slots(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


@pytest.mark.parametrize("name", ["network.json", "scenario.json"])
def test_any_value_in_any_place_is_read_or_refused(tmp_path, name, share=0.1):
    write_files(tmp_path, {"network.json": (V1 / "network.json").read_bytes()})
    document, rng = json.loads((V1 / name).read_bytes()), np.random.default_rng(0)
    refusals = []
    for holder, key in list(slots(document)):
        kept = holder[key]
        for holder[key] in (value for value in ODD_VALUES if rng.random() < share):
            write_files(tmp_path, {name: json.dumps(document)})
            refusals.append(read_or_refuse(lambda: load(tmp_path / name, SKIP)))
        holder[key] = kept
    assert 0 < refusals.count(None) < len(refusals)
