"""Turn a matrix of trips, with zone labels on both sides, into a table of pairs."""

from dataclasses import replace
from typing import Any

import numpy as np

from trafficeq.base import limits
from trafficeq.base.arrays import Floats, Ints, Texts
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.ids import Coded, label, labels, objects
from trafficeq.base.wording import abbreviated_list, counted, quote_value
from trafficeq.tables.cells import Cells
from trafficeq.tables.layout import leave_out_last_column
from trafficeq.tables.marks import Marks
from trafficeq.tables.matrix import find_matrix, zones_in_common
from trafficeq.tables.numerals import MISSING, readings
from trafficeq.tables.table import Table
from trafficeq.tables.totals import is_total
from trafficeq.validation import fields
from trafficeq.validation.header_units import field_named


def check_zone_count(source: str, zones: int) -> None:
    if zones > limits.MATRIX_ZONES:
        raise InputError(
            f"{source} has {zones:,} zones, and the limit for a matrix is {limits.MATRIX_ZONES:,}. "
            "List the pairs that have trips in a CSV file instead."
        )


def is_matrix(table: Table) -> bool:
    corner, *keys = table.columns
    named = {field_named(table.title(key), fields.DEMAND) for key in table.columns}
    is_list = {"origin", "destination"} <= named
    if is_list and table.title(corner):
        return False
    across = [label(table.title(key)) for key in keys if not is_total(table.title(key))]
    if zones_in_common(table, corner) or all(map(str.isdigit, across)):
        return bool(keys)
    if is_list:
        return False
    return not table.title(corner) or (len(keys) > 2 and zones_in_common(table, keys[0]) > 1)


def as_pairs(table: Table, findings: Findings) -> Table:
    """Origins run down the side and destinations along the header, unless the matrix says not."""
    source = table.source
    if readings(title := table.title(next(iter(table.columns)))) and title != "0":
        raise InputError(
            f"{source} has no header. Start a list of pairs with origin,destination,trips. "
            "Give a matrix its zones along the top and down the side, with an empty corner."
        )
    matrix = find_matrix(table, findings)
    table, keys = matrix.table, matrix.keys
    if len(keys) > 1 and is_total(table.title(keys[-1])):
        leave_out_last_column(source, findings)
        keys = keys[:-1]
    check_zone_count(source, max(len(table), len(keys)))
    ends = ("destination", "origin") if matrix.turned_by else ("origin", "destination")
    cells = Cells(table.retitled(**{matrix.side: ends[0]}), findings)
    cells.marks = Marks(replace(table, numeric=frozenset(keys)), one_quantity=True)
    down, across = cells.ids(matrix.side)[:], labels(map(table.title, keys))
    cells.unique(down, "zone", f"Give each {ends[0]} one row.")
    check_labels(across, f"the header of {source}")
    if odd := sorted(set(down) ^ set(across)):
        problem = f"{source} has a row or a column, but not both, for zone {abbreviated_list(odd)}"
        findings.doubt(problem, "Check that the matrix is whole.")
    findings.taken_as(source, counted(len(down), "row"), f"read as {ends[0]}s")
    findings.taken_as(source, counted(len(across), "column"), f"read as {ends[1]}s")

    row, column, trips = _trips(cells, table, keys)
    if matrix.turned_by:
        findings.doubt(
            f"{source} says {quote_value(matrix.turned_by)}, so its rows were taken as "
            "destinations and its columns as origins",
            "If its rows are the origins, remove those words.",
        )
        down, across, row, column = across, down, column, row
    order = np.argsort(row, kind="stable")
    return pair_table(source, down, across, row[order], column[order], trips[order])


def _trips(cells: Cells, table: Table, keys: list[str]) -> tuple[Ints, Ints, Floats]:
    """The row, the column and the value of each cell that has trips."""
    parts, blanks = [], 0
    for position, key in enumerate(keys):
        column = replace(
            table,
            columns={key: _without_missing(table.columns[key])},
            titles={key: "trips"},
            where=lambda row, key=key: f"{table.where(row)}, column {table.title(key)}",  # type: ignore[misc]
        )
        trips = cells.over(column).numbers(key, dashes=True)
        blanks += len(table) - int(column.given(key).sum())
        rows = np.flatnonzero(trips > 0)
        parts.append((rows, np.full(len(rows), position), trips[rows]))
    if blanks:
        problem = f"{table.source} has {counted(blanks, 'blank cell')}, taken as 0 trips"
        cells.findings.doubt(problem, "")
    row, across, trips = (np.concatenate(each) for each in zip(*parts, strict=True))
    return row, across, trips


def _without_missing(column: Any) -> Any:
    if isinstance(column, Coded):
        return Coded(column.codes, _without_missing(column.values))
    if column.dtype != object or MISSING.isdisjoint(column.tolist()):
        return column
    return objects(["" if cell in MISSING else cell for cell in column.tolist()])


def check_labels(zones: Texts, place: str) -> None:
    distinct, count = np.unique(zones, return_counts=True)
    if len(distinct) < len(zones):
        repeated = quote_value(distinct[count.argmax()])
        raise InputError(f"Zone {repeated} is repeated in {place}. Give each zone its own label.")


def pair_table(
    source: str, origins: Texts, destinations: Texts, row: Ints, column: Ints, trips: Floats
) -> Table:
    def where(k: int) -> str:
        return f"{source} row {origins[row[k]]}, column {destinations[column[k]]}"

    columns = {"origin": Coded(row, origins), "destination": Coded(column, destinations)}
    return Table(source, len(trips), {**columns, "trips": trips}, where)
