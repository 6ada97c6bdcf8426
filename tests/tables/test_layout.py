"""The table is found in whatever a spreadsheet puts around it."""

import csv
import io
import zipfile

import openpyxl
import pytest

from tests.formats.samples import pairs_of, refusal, warnings_of
from trafficeq.formats.load import from_document
from trafficeq.tables import read_table as tables

LINKS = "id,from,to,free_flow_time,capacity\n1,1,2,10,1800\n2,2,3,5,900\n3,3,1,7,1200\n"
LIST = "origin,destination,trips\n1,2,2500.5\n1,3,300\n2,1,1200\n2,3,150.25\n3,1,80\n3,2,1100\n"
PAIRS = {(o, d): float(trips) for o, d, trips in csv.reader(LIST.splitlines()[1:])}
BODY = "1,0,2500.5,300\n2,1200,0,150.25\n3,80,1100,0\n"
MATRIX = "zone,1,2,3\n" + BODY
TURNED = "1,0,1200,80\n2,2500.5,0,1100\n3,300,150.25,0\n"
NAMED = "1,North,0,2500.5,300\n2,Centre,1200,0,150.25\n3,South,80,1100,0\n"
SWAPPED = "North,1,0,2500.5,300\nCentre,2,1200,0,150.25\nSouth,3,80,1100,0\n"


def with_totals(across, down):
    rows = "1,0,2500.5,300,2800.5\n2,1200,0,150.25,1350.25\n3,80,1100,0,1180\n"
    return f"zone,1,2,3,{across}\n{rows}{down},1280,3600.5,450.25,5330.75\n"


def indented(text):
    return "".join(f",{line}\n" for line in text.splitlines())


def as_typed(cell):
    try:
        return float(cell) if "." in cell else int(cell)
    except ValueError:
        return cell or None


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(text.splitlines()):
            sheet.append(list(map(as_typed, row)))
    return book


@pytest.fixture
def read(tmp_path):
    """Loads a model whose tables are texts or workbooks."""

    def load(links=LINKS, demand=LIST, **more):
        document = {}
        for key, table in {"links": links, "demand": demand, **more}.items():
            document[key] = key + (".csv" if isinstance(table, str) else ".xlsx")
            if isinstance(table, openpyxl.Workbook):
                table.save(tmp_path / document[key])
            else:
                data = table.encode() if isinstance(table, str) else table
                (tmp_path / document[key]).write_bytes(data)
        return from_document(document, folder=tmp_path)

    return load


@pytest.fixture(params=["small", "large", "xlsx"])
def model(request, read, monkeypatch):
    """As `read`, by each of the three parsers."""
    if request.param == "large":
        monkeypatch.setattr(tables, "LARGE_BYTES", 0)
    if request.param != "xlsx":
        return read
    return lambda **texts: read(**{key: book_of(Sheet1=text) for key, text in texts.items()})


DEMANDS = {
    "pivot": ("Sum of trips,Column Labels,,,\n" + with_totals(*["Grand Total"] * 2), "title"),
    "banner": (",Destination,,\nOrigin,1,2,3\n" + BODY, "'Destination'"),
    "banner at the end": (",,,Destination\n,1,2,3\n" + BODY, "'Destination'"),
    "banner of field names": ("From,To,,\n" + MATRIX, "'From'"),
    "title of two cells": ("AM peak,2024,,\n" + MATRIX, "'AM peak'"),
    "title of full width": ("Town,AM,2024,cars\n" + MATRIX, "'Town'"),
    "margin": (indented(MATRIX), None),
    "margin and empty corner": (indented(",1,2,3\n" + BODY), None),
    "margin of a list": (indented(LIST), None),
    "spacer": (MATRIX.replace("\n", "\n\n").replace(",", ",,"), None),
    "names above": (",North,Centre,South\n" + MATRIX, "'North'"),
    "names below": ("zone,1,2,3\n,North,Centre,South\n" + BODY, "two rows of labels"),
    "names beside": ("zone,name,1,2,3\n" + NAMED, "two columns of labels"),
    "names first": ("name,zone,1,2,3\n" + SWAPPED, "two columns of labels"),
    "ids, then names": (",,1,2,3\n,,North,Centre,South\n" + NAMED, "two rows of labels"),
    "names, then ids": (",,North,Centre,South\n,,1,2,3\n" + SWAPPED, "two rows of labels"),
    "pandas' two headers": ("destination,1,2,3\norigin,,,\n" + BODY, None),
    "side banner": (",,1,2,3\nOrigin" + indented(BODY), "two columns of labels"),
    "All": (with_totals("All", "All"), "'All'"),
    "any two names": (with_totals("Productions", "Attractions"), "'Attractions'"),
    "no-break space": (with_totals(*["Grand\xa0Total"] * 2), "last column"),
    "unnamed totals": (with_totals("", ""), "last column"),
    "rounded totals": (with_totals("Out", "In").replace("1350.25", "1350"), "'Out'"),
    "total and notes": (with_totals("Total", "Total") + "\nSource: survey\nMay\n", "2 rows below"),
    "total in the second column": (LIST + ",Total,5330.75\n", "last row"),
    "total of a list by any name": (LIST + "Razem,,5330.75\n", "'Razem'"),
    "subtotals": (LIST + "1,All,2800.5\n2,All,1350.25\n3,All,1180\n", "'All'"),
    "note": (LIST + "Source: 2024 survey, by the city, page 3, table 2\n", "'Source: 2024"),
    "note in two cells": (LIST + "Exported:,2024,\n", "notes"),
    "note beside": (LIST.replace("\n", ",,\n").replace("300,,", "300,,check"), "beside"),
    "rule": (LIST.replace("\n", "\n---,---,---\n", 1), None),
    "dashes": (MATRIX.replace(",0", ", -  "), "A dash was taken as 0"),
    "en dashes": (MATRIX.replace(",0", ",–"), "A dash was taken as 0"),
    "NA": (MATRIX.replace(",0", ",NA"), "3 blank cells"),
    "destination in the corner": ("destination,1,2,3\n" + TURNED, "rows were taken as dest"),
    "To\\From": ("To\\From,1,2,3\n" + TURNED, "rows were taken as destinations"),
    "origins across": ("From → / To ↓,1,2,3\n" + TURNED, "rows were taken as destinations"),
    "origin in a banner": (",Origin,,\n,1,2,3\n" + TURNED, "rows were taken as destinations"),
    "so says the title": ("Rows are destinations\n,1,2,3\n" + TURNED, "rows were taken as dest"),
    "From → To": ("From → To,1,2,3\n" + BODY, None),
    "a corner that is a title": ("Trips to work,1,2,3\n" + BODY, None),
    "destinations across": ("Destination (columns),1,2,3\n" + BODY, None),
}


@pytest.mark.parametrize("name", DEMANDS, ids=range(len(DEMANDS)))
def test_demand_is_found_and_what_was_left_is_said(model, name):
    text, words = DEMANDS[name]
    network = model(demand=text)
    assert pairs_of(network) == PAIRS, name
    assert (words in warnings_of(network)) if words else network.warnings == ()


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        (with_totals("All", "All").replace("2800.5", "2000"), "destination 'All'"),
        (with_totals("", "Total").replace("2800.5", "2000"), "5 cells under a header of 4"),
        (LIST + "Razem,,17\n", "'destination' is missing"),
        (LIST + "3\n", "'destination' is missing"),
        (LIST + "\n3,3,\n", "neither trips"),
        (MATRIX.replace("1200", "#REF!"), "spreadsheet's error"),
        (MATRIX.replace("0,2500.5,300", "n/a,n/a,n/a"), "'n/a'"),
        ("Title\n" + MATRIX.replace("3,80", "4,80"), "taken as a title"),
    ],
    ids=range(8),
)
def test_a_faulty_row_passes_for_no_total_and_no_note(model, demand, words):
    assert words in refusal(lambda: model(demand=demand))


def test_a_zone_is_no_total_however_well_it_adds_up(model):
    links = "from,to,free_flow_time,capacity\na,b,1,900\nb,All,1,900\nAll,a,1,900\n"
    network = model(links=links, demand=",a,b,All\na,1,2,3\nb,3,4,7\nAll,4,6,10\n")
    assert network.demand.trips.sum() == 40 and network.warnings == ()


def test_a_sparse_last_row_is_no_total(model):
    links = "from,to,free_flow_time,capacity\na,b,1,900\nb,c,1,900\nc,a,1,900\n"
    assert pairs_of(model(links=links, demand=",a,b\na,1,1\nb,5,1\nc,,2\n"))["c", "b"] == 2


def test_a_node_with_only_a_long_name_is_no_note(model):
    network = model(nodes="id\n1\n2\n3\nPark and ride west\n")
    assert network.nodes.id[-1] == "Park and ride west"


def test_a_row_of_units_belongs_to_the_header(model):
    network = model(links=LINKS.replace("\n", "\n,-,-,h,veh/h\n", 1))
    assert network.links.free_flow_time.tolist() == [600, 300, 420]


@pytest.mark.parametrize(
    ("links", "capacity", "is_doubted"),
    [
        (LINKS.replace("1800", "1.800").replace(",", "\t"), None, True),
        (LINKS.replace("1800", "1.800").replace(",", ";").replace("\n1;", "\n1.1;"), None, True),
        (LINKS.replace("1800", "1.800"), 1.8, True),
        (LINKS.replace("1800", "1.125").replace(",", "\t"), 1.125, True),
        (LINKS.replace("1800", "1.125"), 1.125, False),
        (LINKS.replace(",", ";").replace("1800", "1.800").replace(";5;", ";5,5;"), 1800, False),
        (LINKS.replace("1800", "1.125").replace(",5,", ",5.5,").replace(",", ";"), 1.125, False),
    ],
    ids=range(7),
)
def test_only_numbers_settle_a_thousands_mark(read, links, capacity, is_doubted):
    if capacity is None:
        assert "'capacity' is ambiguous" in refusal(read, links)
    else:
        network = read(links)
        assert network.links.capacity[0] == capacity
        assert ("ambiguous" in warnings_of(network)) == is_doubted


def test_the_columns_of_a_matrix_are_judged_together(read):
    matrix = "zone\t1\t2\t3\n1\t0\t2.500\t300\n2\t1.200\t0\t150\n3\t80\t1.100\t0\n"
    assert "'2.500'" in refusal(read, LINKS, matrix)
    book = book_of(demand=MATRIX)
    book["demand"]["B3"] = "1.200"
    assert "row 3, column 1 has '1.200'" in refusal(read, LINKS, book)


@pytest.mark.parametrize("visible", [LIST, MATRIX], ids=["list", "matrix"])
def test_a_sheet_in_view_goes_before_a_hidden_one(read, visible):
    book = book_of(new=visible, demand=LIST.replace("2500.5", "1"), notes="By the city")
    book["demand"].sheet_state = "hidden"
    network = read(demand=book)
    assert pairs_of(network) == PAIRS and "not demand (hidden)" in warnings_of(network)


def test_a_hidden_sheet_is_read_where_no_other_fits(read):
    book = book_of(notes="By the city", links=LINKS)
    book["links"].sheet_state = "hidden"
    assert "which is hidden" in warnings_of(read(book))


def test_a_sheet_of_turns_is_not_passed_over_in_silence(read, tmp_path):
    book = book_of(links=LINKS, turns="from_link,to_link,penalty\n1,2,3\n")
    assert 'Write "turns": "links.xlsx"' in warnings_of(read(book))
    document = {"links": "links.xlsx", "turns": "links.xlsx", "demand": "demand.csv"}
    network = from_document(document, folder=tmp_path)
    assert network.turns.penalty.tolist() == [3] and network.warnings == ()


def test_merged_cells_hold_the_value_shown(read):
    book = book_of(links="Roads,,,,,\n" + LINKS.replace("capacity", "capacity,toll"))
    book["links"]["F3"] = 8
    for area in ("A1:F1", "F3:F4"):
        book["links"].merge_cells(area)
    network = read(book)
    assert network.links.toll.tolist() == [8, 8, 0] and "shown (F3:F4)" in warnings_of(network)


def test_hidden_rows_and_dates_are_mentioned(read):
    book = book_of(links=LINKS.replace("\n3,", "\n02-Jan,"))
    book["links"].row_dimensions[3].hidden = True
    warnings = warnings_of(read(book))
    assert "hidden or filtered row, read like the rest (row 3)" in warnings
    assert "'id' holds a date" in warnings


def with_formula(column, stored, *, is_stale):
    """A workbook with one formula on link 2, and the XML of that cell after its address."""
    book = book_of(links=LINKS.replace("capacity", "capacity,toll,remark"))
    book["links"][f"{column}3"] = 12345
    book.calculation.fullCalcOnLoad = is_stale
    book.save(before := io.BytesIO())
    with zipfile.ZipFile(before) as old, zipfile.ZipFile(after := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' t="n"><v>12345</v>', stored.encode()))
    return after.getvalue()


@pytest.mark.parametrize(
    ("column", "stored", "is_stale", "outcome"),
    [
        ("F", '><f>IF(E3>0,8,"")</f><v/>', True, "row 3 (link 2) has the formula '=IF("),
        ("F", "><f>F2</f><v>0</v>", True, "row 3 (link 2) has the formula '=F2'"),
        ("C", ' t="e"><f>F2</f><v>#N/A</v>', False, "row 3 (link 2) has '#N/A'"),
        ("F", "><f>F2</f><v>0</v>", False, 0),
        ("F", "><f>2*4</f><v>8</v>", True, 8),
        ("F", ' t="str"><f>IF(E3>0,"",8)</f><v></v>', False, 0),
        ("G", "><f>F2</f><v>0</v>", True, 0),
        ("G", ' t="e"><v>#N/A</v>', False, 0),
    ],
    ids=range(8),
)
def test_a_cell_without_its_value_is_refused_where_it_counts(
    read, column, stored, is_stale, outcome
):
    book = with_formula(column, stored, is_stale=is_stale)
    if isinstance(outcome, str):
        assert outcome in refusal(read, book)
    else:
        assert read(book).links.toll.tolist() == [0, outcome, 0]
