"""OMX lookups and blanks, Visum's text matrices, and sums of matrices."""

import json
import re
from itertools import permutations
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.conftest import ROOT
from tests.formats.samples import NET, pairs_of, refusal, road, warnings_of, write_files
from trafficeq.formats.context import LoadContext
from trafficeq.formats.load import load, read_model
from trafficeq.formats.options import ReadOptions

LINKS = [road(k, a, b, capacity=1000) for k, (a, b) in enumerate(permutations((1, 2, 3), 2))]
TRIPS = np.array([[0, 100.0], [7, 0]])
AS_NUMBERED = {(1, 2): 100, (2, 1): 7}
CLASSES = [{"name": "car"}, {"name": "truck"}]
LISTED = "1 2 100\n2 1 7\n"
SQUARE = "2\n1 2\n0 100\n7 0\n"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def model(demand, options=None, **more):
    Path("m.json").write_text(json.dumps({"links": LINKS, "demand": demand, **more}))
    return load("m.json", options)


def trips(network):
    return {(int(a), int(b)): count for (a, b), count in pairs_of(network).items()}


def by_class(network):
    return np.bincount(network.demand.vehicle_class, network.demand.trips).tolist()


def account():
    read_model(Path("m.json"), context := LoadContext())
    return context.findings.account


def omx(matrices=None, dims=None, attributes=None, name="t.omx", **lookups):
    with h5py.File(name, "w") as file:
        for key, cells in (matrices or {"am": TRIPS}).items():
            file.create_dataset(f"data/{key}", data=cells).attrs.update(attributes or {})
        for key, zones in lookups.items():
            file[f"lookup/{key}"] = zones
        for key, side in (dims or {}).items():
            file[f"lookup/{key}"].attrs["DIM"] = side
    return name


def visum(body=LISTED, code="$O", window="7.00 8.00", factor="1.00", name="t.fma"):
    Path(name).write_text(f"{code}\n* From To\n{window}\n* Factor\n{factor}\n*\n{body}")
    return name


def advised(network):
    """The name that a warning tells the user to write."""
    return re.search(r"t\.omx#\w*@[\w,]+", warnings_of(network))[0]


@pytest.mark.parametrize("sides", [(0, 1), ("row", "col"), np.array([[b"row"], [b"col"]])])
def test_dim_keeps_a_lookup_to_its_side(sides):
    network = model(omx(dims={"b": sides[0], "a": sides[1]}, b=[1, 2], a=[2, 1]))
    assert trips(network) == {(1, 1): 100, (2, 2): 7} and not network.warnings


@pytest.mark.parametrize(
    "names",
    [("origin", "destination"), ("Rows", "Columns"), ("zone_from", "zone_to"), ("OTAZ", "DTAZ")],
)
def test_so_do_names_with_a_warning_whose_advice_ends_it(names):
    network = model(omx({"am": np.diag([70, 30])}, **{names[0]: [1, 2], names[1]: [3, 1]}))
    assert trips(network) == {(1, 3): 70, (2, 1): 30} and len(network.warnings) == 1
    confirmed = model(advised(network))
    assert trips(confirmed) == trips(network) and not confirmed.warnings


@pytest.mark.parametrize(
    ("lookups", "dims", "words"),
    [
        ({"district": [5, 5]}, None, "numbered from 1"),
        ({"area": [0.5, 2.5]}, None, "numbered from 1"),
        ({"a": [1, 2]}, {"a": "row"}, "no lookup for its columns"),
        ({"index": [0, 1], "taz": [1, 2]}, None, "lookup 'taz', not index"),
        ({"index": [1, 2], "zone": [3, 3]}, None, "lookup 'index', not zone"),
    ],
)
def test_a_guess_is_stated_and_can_be_confirmed(lookups, dims, words):
    network = model(omx(dims=dims, **lookups))
    assert trips(network) == AS_NUMBERED and words in warnings_of(network)
    confirmed = model(advised(network))
    assert trips(confirmed) == AS_NUMBERED and not confirmed.warnings


@pytest.mark.parametrize(
    "lookups",
    [
        {"origin": [1, 2]},
        {"origin": [1, 2], "destination": [1, 2]},
        {"area": [0.5, 2.5], "district": [5, 5], "main_index": [1.0, 2.0], "other": [1, 2, 3]},
    ],
)
def test_plain_lookups_give_no_warning(lookups):
    network = model(omx(**lookups))
    assert trips(network) == AS_NUMBERED and not network.warnings


def test_a_lookup_can_be_chosen():
    omx({"am": TRIPS, "a+b@c": 2 * TRIPS}, zone=[1, 2], new=[3, 1], long=[1, 2, 3])
    assert trips(model("t.omx#am@new")) == {(3, 1): 100, (1, 3): 7}
    assert trips(model("t.omx#am@new,zone")) == {(3, 2): 100, (1, 1): 7}
    assert account()["t.omx"] == {
        "matrix 'am'": "read as trips",
        "matrix 'a+b@c'": "not read",
        "lookup 'long'": "not read",
        "lookup 'new'": "the zones of the rows",
        "lookup 'zone'": "the zones of the columns",
    }
    assert trips(model("t.omx#a+b@c")) == {(1, 2): 200, (2, 1): 14}
    assert "no lookup 'old'. After the @, write long, new, zone" in refusal(model, "t.omx#am@old")
    assert "has 3 labels, for 2 rows" in refusal(model, "t.omx#am@long")


def test_a_lookup_with_one_slip_is_not_taken_for_districts():
    name = omx({"am": np.ones((20, 20))}, centroid=[*range(1, 20), 7])
    assert "Zone '7' is repeated in lookup 'centroid'" in refusal(model, name)


@pytest.mark.parametrize(
    ("kind", "cell", "stated"),
    [
        ("f8", np.nan, None),
        ("f4", np.nan, -1),
        ("f4", 99999.9, np.float64(99999.9)),
        ("f8", 99999.9, np.float32(99999.9)),
        ("f8", -1, np.array([-1.0])),
        ("i4", -1, np.bytes_("-1")),
        ("u2", 65535, 65535.0),
        ("f8", np.nan, "NA"),
    ],
)
def test_nan_and_na_are_blanks(kind, cell, stated):
    attributes = None if stated is None else {"NA": stated}
    cells = np.array([[0, 100], [cell, 0]], kind)
    network = model(omx({"am": cells}, attributes=attributes, zone=[1, 2]))
    assert trips(network) == {(1, 2): 100} and "1 blank cell" in warnings_of(network)


def test_na_is_not_rounded_to_fit_whole_numbers():
    network = model(omx({"am": TRIPS.astype("i4")}, attributes={"NA": 7.5}, zone=[1, 2]))
    assert trips(network) == AS_NUMBERED and not network.warnings


def test_a_skim_given_as_trips_is_doubted():
    name = omx(attributes={"MATRIXTYPE": np.bytes_("MATRIXTYPE_SKIM")}, NO=[1, 2])
    assert "as a skim" in warnings_of(model(name))


def test_matrices_add_up_by_their_own_labels_without_a_warning():
    omx({"work": TRIPS, "other": TRIPS.T}, zone=[1, 2])
    omx(name="u.omx", zone=[2, 3])
    tntp = "<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n2 : 0.25;\n"
    write_files(Path(), {"d.csv": ",2,1\n1,0.5,0\n2,0,0\n", "d.tntp": tntp})
    network = model(["t.omx#work+other", "u.omx", "d.csv", "d.tntp", visum(window="- -")])
    assert trips(network) == {(1, 2): 207.75, (2, 1): 114, (2, 3): 100, (3, 2): 7}
    assert not network.warnings
    network = model("absent.csv", ReadOptions(demand="t.omx#work+other@zone"))
    assert trips(network) == {(1, 2): 107, (2, 1): 107} and not network.warnings


def test_each_class_has_its_own_sum():
    omx({"car": TRIPS, "taxi": 2 * TRIPS, "truck": 4 * TRIPS}, zone=[1, 2])
    demand = {"car": "t.omx#car+taxi", "truck": ["t.omx#truck", "t.omx#taxi"]}
    network = model(demand, classes=CLASSES)
    assert by_class(network) == [3 * 107, 6 * 107] and not network.warnings
    assert by_class(model("t.omx#truck+car", classes=CLASSES)) == [107, 4 * 107]


def test_a_sum_hides_no_fault():
    omx({"am": TRIPS, "less": -TRIPS / 2}, zone=[1, 2])
    assert "t.omx#less row 1, column 2 has -50" in refusal(model, "t.omx#am+less")
    assert "names 'am' twice" in refusal(model, "t.omx#am+am")
    assert "lists t.omx#am twice" in refusal(model, ["t.omx#am", "./t.omx#am"])
    assert "no matrix 'pm'" in refusal(model, "t.omx#am+pm")
    assert "t.fma line 8 has origin '9'" in refusal(model, ["t.omx#am", visum("1 2 1\n9 1 1")])
    assert "more than once" in warnings_of(model(["t.omx#am", visum("1 2 1\n1 2 1")]))


def test_a_fault_in_the_demand_option_is_told_once():
    assert refusal(model, [], ReadOptions(demand=visum("1 2 x"))).count("has 'x'") == 1


@pytest.mark.parametrize(
    "text",
    [
        f"$O\n7.00 8.00\n1\n{LISTED}",
        "$OR;D2\r\n* Von\r\n- -\r\n2.00\r\n\r\n 2\t1\t3.50\r\n * note\r\n1 2 50\r\n1 9 0\r\n\x1a",
        f'$OM;D3\n4\n0.00 0.00\n1.00\n* Rümenapp\n{LISTED}$NAMES\n1 "Köln 2"\n2 "Bonn"\n',
        "* by hand\n$0\n7:30 8:30\n0,5\n1;2;200,0\n2;1;14\n",
        "$O;D3\n7.00 8.00\n4\n1 2 25,000\n2 1 1,750\n",
        f"$ON\n{LISTED}",
        f"$V\n23.00 0.00\n1.00\n{SQUARE}",
        "$VR;D3\n7.00 8.00\n2\n2\n2\n1\n0.000\n3.500\n* Obj 1\n50.000 0.000\n",
        f"$VMR\ncar\n7.00 8.00\n1.00\n{SQUARE}",
        f"$VMN\n3\n{SQUARE}",
    ],
)
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_visums_forms_give_the_same_trips_and_no_warning(text, encoding):
    Path("t.mtx").write_bytes(text.encode(encoding))
    network = model("t.mtx")
    assert trips(network) == AS_NUMBERED and network.period_hours == 1 and not network.warnings


def test_every_setting_of_a_visum_matrix_is_accounted_for():
    model(visum(f"{SQUARE}$NAMES\n", "$VM;D1\n4", "7.30 8.30", "0.25"))
    assert account()["t.fma"] == {
        "$NAMES": "left out, as zones go by their numbers",
        "format $VM;D1": "a square matrix, with origins down",
        "time window": "7:30 to 8:30",
        "factor": "trips are multiplied by 0.25",
        "mode 4": "left out, as no class has that name",
    }


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"body": "1 2 100\n2 1\n"}, "line 8 has '2 1' in place of an origin"),
        ({"body": "1 2 1,500\n"}, "line 7 has '1,500' for trips"),
        ({"body": "1 2 nan\n"}, "line 7 has 'nan' for trips"),
        ({"body": "1 2 -5\n"}, "line 7 has -5"),
        ({"body": ""}, "sums to nothing"),
        ({"body": f"{LISTED}$NAMES\n1 3 5\n"}, "line 10 has '1 3 5' after the end"),
        ({"body": f"{LISTED}$O\n"}, "line 9 has '$O' after the end"),
        ({"window": "", "factor": ""}, "line 7 has '1 2 100' in place of a time window"),
        ({"factor": ""}, "line 7 has '1 2 100' in place of a factor"),
        ({"factor": "-1"}, "line 5 has '-1' in place of a factor"),
        ({"code": "$OM"}, "line 3 has '7.00 8.00' in place of a mode"),
        ({"code": "$V", "body": "2\n1 2\n0\n7 0\n"}, "need 4, first in the row of zone 1"),
        ({"code": "$V", "body": "2\n1 2\n0 1\n7 x\n"}, "line 10 has 'x'"),
        ({"code": "$V", "body": "2\n1 1\n0 1\n7 0\n"}, "Zone '1' is repeated"),
        ({"code": "$V", "body": "2\n1 2 3\n"}, "in place of the last of 2 zones"),
        ({"code": "$V", "body": "2\n1\n"}, "ends before the last zone"),
        ({"code": "$V", "body": "99999\n"}, "limit for a matrix"),
        ({"code": "$E;D3"}, "in format $O or $V"),
        ({"code": "$VISION"}, "in format $O or $V"),
        ({"code": "\x03\0$BI"}, "in format $O or $V"),
    ],
)
def test_a_fault_in_a_visum_matrix_is_named(parts, words):
    assert words in refusal(model, visum(**parts))


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"body": f"{LISTED}1 3 -\n"}, "1 blank cell"),
        ({"code": "$V", "body": "2\n1 2\n0\n100 7 0\n"}, "zone 1 in t.fma ends in the midst"),
        *(({"window": each}, "unclear") for each in ("7.00 8.5", "7.00 7.75", "9.00 7.00")),
    ],
)
def test_a_doubt_about_a_visum_matrix(parts, words):
    network = model(visum(**parts))
    assert trips(network) == AS_NUMBERED and network.period_hours == 1
    assert words in warnings_of(network)


def test_a_mode_that_names_a_class_goes_to_it():
    names = [visum(code=f"$OM\n{mode}", factor=k, name=mode) for k, mode in enumerate("AB", 1)]
    classes = [{"name": "b"}, {"name": "a"}]
    assert by_class(model(names, classes=classes)) == [214, 107]
    swapped = model({"b": "A", "a": "B"}, classes=classes)
    assert by_class(swapped) == [107, 214] and "its mode is a" in warnings_of(swapped)


@pytest.mark.parametrize(
    ("windows", "more", "hours", "words"),
    [
        (["7.00 8.30"], {}, 1.5, "covers 1.5 h, by 0.fma (7:00 to 8:30)"),
        (["7.00 8.30"], {"period_hours": 1.5}, 1.5, ""),
        (["0.00 24.00"], {"period_hours": 1}, 1, "--period-hours 24"),
        (["0.00 24.00"], {"options": ReadOptions(period_hours=2)}, 2, ""),
        (["7.00 8.00", "7.00 8.00"], {}, 1, ""),
        (["7.00 8.00", "8.00 9.00", "16.00 17.00"], {}, 3, "covers 3 h"),
        (["7.00 9.00", "8.00 10.00"], {}, 1, "do not make one period"),
        (["7.00 9.00", "- -"], {}, 1, "--period-hours 2"),
    ],
)
def test_time_windows_give_the_period_that_a_model_leaves_open(windows, more, hours, words):
    network = model([visum(window=each, name=f"{k}.fma") for k, each in enumerate(windows)], **more)
    assert network.period_hours == hours and network.demand.trips.sum() == 107 * len(windows)
    assert words in warnings_of(network) and len(network.warnings) == bool(words)


def test_classes_must_cover_the_same_time():
    cars = [visum(name="7.fma"), visum(window="8.00 9.00", name="8.fma")]
    same = model({"car": cars, "truck": visum(window="7.00 9.00")}, classes=CLASSES)
    other = model({"car": cars, "truck": visum(window="0.00 24.00")}, classes=CLASSES)
    assert (same.period_hours, other.period_hours) == (2, 1)
    assert "do not make one period" in warnings_of(other)


def test_the_window_of_the_demand_option_is_followed_or_warned_of():
    options = ReadOptions(demand=visum(window="7.00 9.00"))
    assert model([], options).period_hours == 2
    write_files(Path(), {"t_net.tntp": NET})
    network = load("t_net.tntp", options)
    assert trips(network) == AS_NUMBERED and "covers 2 h" in warnings_of(network)


def test_the_manuals_matrices_are_as_it_says():
    page = (ROOT / "docs" / "matrices.md").read_text("utf-8")
    listed, square = re.findall(r"```text\n(.*?)```", page, re.DOTALL)
    for text in (listed, square):
        Path("t.fma").write_text(text)
        network = model("t.fma")
        assert trips(network) == {(1, 2): 625, (2, 1): 250} and network.period_hours == 1.5


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        *(("zone", "node"), ("zone_id", "node_id"), ("TAZ", "North"), ("NO", "NODE")),
        *(("zone", "no_of_jobs"), ("zone", "taz_rank"), ("node", "index")),
    ],
)
def test_the_lookup_that_is_named_for_zones_goes_first(right, wrong):
    network = model(omx(**{right: [1, 2], wrong: [2, 1]}))
    assert trips(network) == AS_NUMBERED and f"{right!r}, not {wrong}" in warnings_of(network)
