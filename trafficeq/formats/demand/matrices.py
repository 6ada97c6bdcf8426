"""Turn matrices of trips, with zone labels on both sides, into tables of pairs, and add them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trafficeq.base import limits
from trafficeq.base.arrays import Floats, Ints, Texts
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.ids import Coded, encode, label, labels, locate, objects, positions
from trafficeq.base.wording import abbreviated_list, counted, quote_value
from trafficeq.formats.demand.windows import Part
from trafficeq.tables.cells import Cells
from trafficeq.tables.layout import leave_out_last_column
from trafficeq.tables.matrix import find_matrix, zones_in_common
from trafficeq.tables.numerals import MISSING, Marks, readings
from trafficeq.tables.table import Table
from trafficeq.tables.totals import is_total
from trafficeq.validation import fields
from trafficeq.validation.naming import field_named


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


def added_up(matrices: Sequence[Part]) -> list[Part]:
    """One table for each class, whose pairs are then no repeats.

    A matrix with a fault stays apart, so that no sum hides it.
    """
    groups: dict[str | None, list[Table]] = {}
    for each in matrices:
        groups.setdefault(each.vehicles, []).append(each.pairs)
    return [
        Part(table, vehicles)
        for vehicles, tables in groups.items()
        for table in ([_sum(tables)] if len(tables) > 1 and all(map(_is_valid, tables)) else tables)
    ]


def _is_valid(table: Table) -> bool:
    trips, pairs = table["trips"], _pair_numbers(*_ends([table]))
    is_amount = trips.dtype.kind in "fiu" and bool(np.all(np.isfinite(trips) & (trips >= 0)))
    return is_amount and bool(np.diff(np.sort(pairs)).all())


def _sum(tables: list[Table]) -> Table:
    origin, destination = _ends(tables)
    numbers = _pair_numbers(origin, destination)
    _, first, pair = np.unique(numbers, return_index=True, return_inverse=True)
    starts = np.cumsum([0, *map(len, tables)])

    def where(row: int) -> str:
        k = int(np.searchsorted(starts, first[row], "right")) - 1
        return tables[k].where(int(first[row] - starts[k]))

    columns = {
        "origin": Coded(origin.codes[first], origin.values),
        "destination": Coded(destination.codes[first], destination.values),
        "trips": np.bincount(pair, np.concatenate([table["trips"] for table in tables])),
    }
    return Table(" + ".join(table.source for table in tables), len(first), columns, where)


def _ends(tables: list[Table]) -> list[Coded]:
    """The origins and the destinations of all rows, each matrix matched by its own labels."""
    ends = []
    for name in ("origin", "destination"):
        columns = [encode(table.columns[name]) for table in tables]
        zones = objects(list(dict.fromkeys(zone for each in columns for zone in each.values)))
        position = positions(zones)
        ends.append(Coded(np.concatenate([locate(each, position) for each in columns]), zones))
    return ends


def _pair_numbers(origin: Coded, destination: Coded) -> Ints:
    return origin.codes.astype(np.int64) * len(destination.values) + destination.codes
