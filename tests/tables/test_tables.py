import codecs
import csv
import hashlib
import json
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.formats.samples import V1, assert_same, pairs_of, refusal, warnings_of, write_files
from trafficeq.base import limits
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions
from trafficeq.tables import read_table as tables
from trafficeq.workflows.models import check
from trafficeq.writing.csv import write_csv

LINKS, DEMAND = ((V1 / name).read_text("utf-8") for name in ("links.csv", "demand.csv"))
ROWS = list(csv.reader(LINKS.splitlines()))
CLEAN = load(V1 / "tables.json")


@pytest.fixture(params=["small", "large"])
def model(request, tmp_path, monkeypatch):
    """Loads the sample with a table replaced, by each of the two CSV parsers."""
    if request.param == "large":
        monkeypatch.setattr(tables, "LARGE_BYTES", 0)

    def read(links=LINKS, demand=DEMAND):
        document = (V1 / "tables.json").read_text("utf-8")
        write_files(tmp_path, {"tables.json": document, "links.csv": links, "demand.csv": demand})
        return load(tmp_path / "tables.json")

    return read


def european(separator):
    rows = [[cell.replace(".", ",").replace("1800", "1.800") for cell in row] for row in ROWS]
    return "\n".join(separator.join(f'"{cell}"' for cell in row) for row in rows)


FORMS = {
    "bom": codecs.BOM_UTF8 + LINKS.encode(),
    "utf-16": LINKS.encode("utf-16"),
    "utf-16 without a mark": LINKS.encode("utf-16-le"),
    "code page": LINKS.encode("cp1252"),
    "crlf": LINKS.replace("\n", "\r\n"),
    "cr": LINKS.replace("\n", "\r"),
    "semicolons": european(";"),
    "tabs": european("\t"),
    "quoted decimal commas": european(","),
    "declared separator": "sep=;\n" + european(";"),
    "title": "Links; as of May,,\n\n" + LINKS,
    "empty rows": LINKS.replace("\n", "\n\n,,,,,,,,\n"),
    "empty columns": LINKS.replace("\n", ",,\n"),
    "header case": LINKS.replace("free_flow_time,capacity", " Free Flow Time ,CAPACITY"),
    "other names": LINKS.replace("id,from,to", "link_id,from_node,to_node"),
    "float ids": LINKS.replace("\n1,1,2,", "\n1.0,1.0,2.0,"),
    "thousands": LINKS.replace("1800", '"1,800"'),
    "total": LINKS + "Total,,,13,6000,9.2,,,\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_untidy_files_read_as_the_clean_one(model, form):
    assert_same(CLEAN, model(FORMS[form]))


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1250", "Łódź"), ("cp1251", "Улица Мира"), ("cp1252", "Señora Peña")]
)
def test_code_pages_are_recognised_and_stated(model, encoding, name):
    text = LINKS.replace("Mühlenbrücke", name).replace("Café", "Cafe")
    network = model(text.encode(encoding))
    assert network.links.name[0] == name and encoding in warnings_of(network)


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        ("origin;destination;trips\n1;2;1,200\n", ["line 2", "'1,200'", "ambiguous"]),
        ("origin;destination;trips\n1;2;1.200\n", ["line 2", "'1.200'", "ambiguous"]),
        ("origin,destination,trips\n1,2,5\n\n2,1,12,5\n", ["line 4", "4 cells"]),
        ("origin,destination,trips\n1,2,5\n,,\n2,1,n/a\n", ["line 4", "'n/a'"]),
        ("origin,destination,trips\n1,2,5\n2,1,nan\n", ["line 3", "'nan'"]),
        ("origin,destination,trips\n1,2,5\n2,1,-3\n", ["line 3", "-3"]),
        ("origin,destination,trips\n1,2,TRUE\n", ["line 2", "'TRUE'"]),
        ("origin,destination,trips\n1,2,5\n01,2,5\n", ["line 3", "'01'"]),
        ("origin,destination,trips\n1,2,5\n2,1", ["line 3", "neither trips"]),
        ('origin,destination,trips\n1,"2,5\n2,1,3\n', ["line 2", "quotation"]),
        ("origin,destination,trips,Trips\n1,2,5,6\n", ["two columns"]),
        ("von,nach,fahrten\n1,2,5\n", ["no 'origin'", "von, nach, fahrten"]),
        ("1,2,3\n2,1,5\n3,2,7\n", ["no header"]),
        (",1,2\n1,0,x\n2,3,0\n", ["line 2, column 2", "'x'"]),
        (",1,2\n1,0,1\n1,3,0\n", ["Repeated zone"]),
        (",1,9\n1,0,1\n9,3,0\n", ["Unknown zone", "'9'"]),
        ("", ["empty"]),
        (b"PK\x03\x04", ["zip archive"]),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(model, demand, words):
    message = refusal(model, LINKS, demand)
    assert [word for word in words if word not in message] == [], message


def test_a_comma_among_whole_hundreds_separates_thousands_with_a_warning(model):
    network = model(demand='origin,destination,trips\n1,2,"1,019"\n2,1,727\n')
    assert network.demand.trips.tolist() == [1019, 727] and "ambiguous" in warnings_of(network)
    assert "ambiguous" in refusal(model, LINKS, 'origin,destination,trips\n1,2,"1,019"\n2,1,7\n')


@pytest.mark.parametrize(
    "matrix",
    [
        ",1,2,3\n1,0,2500.5,0\n2,1200,0,0\n3,0,80.25,0\n",
        "from\\to,3,1,2\n2,,1200,\n1,,,2500.5\n3,,,80.25\n",
        "Trips in 2030\norigin;1;2\n1;0;2500,5\n2;1200;0\n3;0;80,25\n",
        ",1,2,7,Total\n1,0,2500.5,0,2500.5\n2,1200,0,0,1200\n3,0,80.25,0,80.25\nTotal,1,1,1,1\n",
    ],
)
def test_a_matrix_is_matched_by_label_and_its_zeros_dropped(model, matrix):
    assert pairs_of(model(demand=matrix)) == pairs_of(CLEAN)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def test_one_workbook_may_hold_all_tables(tmp_path):
    demand = [["Morning peak"], [], [None, 1, 2], [1, 0, 2500.5], [2, 1200, 0], [3, 0, 80.25]]
    workbook(tmp_path / "all.xlsx", Links=ROWS, am=demand)
    document = {"links": "all.xlsx", "demand": "all.xlsx#am"}
    write_files(tmp_path, {"tables.json": json.dumps(document)})
    assert_same(CLEAN, load(tmp_path / "tables.json"))


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"am": [[None, 2], [1, 5]], "pm": [[None, 2], [1, 6]]}, "#SHEET, with one of am, pm"),
        ({"am": [["origin", "destination", "trips"], [1, 2, "=2*3"]]}, "formula '=2*3'"),
    ],
)
def test_a_doubtful_workbook_is_refused(tmp_path, sheets, words):
    workbook(tmp_path / "d.xlsx", **sheets)
    assert words in refusal(load, V1 / "tables.json", ReadOptions(demand=tmp_path / "d.xlsx"))


def test_every_file_read_is_hashed():
    names = ("tables.json", "links.csv", "demand.csv")
    assert CLEAN.inputs == {n: hashlib.sha256((V1 / n).read_bytes()).hexdigest() for n in names}


def test_written_csv_reads_back_exactly(tmp_path):
    texts = ["=1+1", "'=1", "-5", "-x", "+48", "@a", "'tis", 'a "b", c', "two\nlines", "Łódź", ""]
    numbers = np.random.default_rng(1).normal(size=11) * 10.0 ** np.arange(-25, 30, 5)
    numbers[3] = np.nan
    write_csv(tmp_path / "t.csv", {"text": np.array(texts, object), "number": numbers})
    table = tables.read_table(tmp_path / "t.csv")
    assert table["text"].tolist() == texts
    np.testing.assert_array_equal([float(cell or "nan") for cell in table["number"]], numbers)
    assert pd.read_csv(tmp_path / "t.csv")["text"][:3].tolist() == ["'=1+1", "''=1", "-5"]


@pytest.mark.parametrize(("text", "start"), [("plain", b"id"), ("Łódź", codecs.BOM_UTF8)])
def test_only_text_beyond_ascii_gets_a_byte_order_mark(tmp_path, text, start):
    write_csv(tmp_path / "t.csv", {"id": [text]})
    assert (tmp_path / "t.csv").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{\n"links": [1,]}', ["line 2", "Remove the comma"]),
        ('{"links": [', ["ends too early"]),
        ("{'links': []}", ["double quotation marks"]),
        ('{"links": [], "links": []}', ["Repeated key"]),
        ('{"name": "\\ud800"}', ["escape"]),
        ("[" * 100_000, ["limit of 32 levels"]),
        ("[1]", ["must be an object"]),
        ('{"links": "nowhere.csv", "demand": []}', ["nowhere.csv does not exist"]),
    ],
    ids=range(8),
)
def test_malformed_json(tmp_path, text, words):
    message = refusal(load, write_files(tmp_path, {"m.json": text}) / "m.json")
    assert [word for word in words if word not in message] == [], message


def test_limits_on_size(model, monkeypatch):
    monkeypatch.setattr(limits, "MATRIX_ZONES", 1)
    assert "limit for a matrix is 1" in refusal(model, LINKS, ",1,2\n1,0,1\n2,3,0\n")
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    assert "links.csv holds" in refusal(model)


def test_check_returns_errors_and_doubts_together(tmp_path):
    links = "Title\n" + LINKS.replace("4.5,1800", "x,1800", 1)
    files = {"m.json": (V1 / "tables.json").read_bytes(), "links.csv": links}
    found = check(write_files(tmp_path, files) / "m.json")
    assert (found.network, len(found.errors), len(found.doubts)) == (None, 2, 1)
    assert "2 errors" in str(found) and "links.csv line 3 (link 1) has 'x'" in str(found)


@pytest.mark.parametrize("name", ["network.json", "scenario.json", "tables.json"])
def test_small_models_load_without_the_heavy_libraries(name):
    code = (
        "import sys; from trafficeq.formats.load import load; load(sys.argv[1]);"
        "print(*{'pandas', 'scipy', 'networkx', 'pyproj', 'shapely', 'h5py'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code, V1 / name], capture_output=True, check=True)
    assert run.stdout.strip() == b""
