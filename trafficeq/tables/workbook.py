"""The rows of one sheet of an Excel workbook, as a spreadsheet shows them."""

import datetime
import io
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from trafficeq.base.errors import InputError
from trafficeq.base.findings import UNREAD, Findings
from trafficeq.base.wording import abbreviated_list, counted, quote_value
from trafficeq.tables.header import Row, filled_cells, header_position, is_filled
from trafficeq.tables.sheet_choice import Sheets
from trafficeq.tables.sheet_marks import Marks, read_marks
from trafficeq.tables.sources import Sources, check_size
from trafficeq.tables.spoilt import RECALCULATE, uncomputed

Grid = dict[int, list[Any]]  # the cells of each row that holds something, by its number


def read_sheet(
    path: Path, wanted: str | None, role: str, expect: Collection[str], sources: Sources
) -> tuple[str, list[Row]]:
    """The sheet's name for messages, and the rows that hold something."""
    data, findings = sources.raw(path), sources.findings
    with _reading(path.name):
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_size(f"{path.name}, unpacked,", sum(part.file_size for part in archive.infolist()))
        sheets = _open(data, path.name)
        name = sheets.best(role, expect, findings) if wanted is None else sheets.named(wanted)
        rows, marks = sheets.rows(name), read_marks(archive, name)
    for each in sheets.names:
        meaning = f"read as {role or 'the table'}" if each == name else UNREAD
        findings.taken_as(
            path.name, f"{'hidden ' * (each in sheets.hidden)}sheet {each!r}", meaning
        )
    source = f"{path.name} sheet {name!r}"
    return source, _as_shown(rows, marks, source, expect, findings)


@contextmanager
def _reading(file: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that we do not read
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in the zip, XML or cell layer
        raise InputError(
            f"{file} cannot be read as an xlsx workbook ({quote_value(str(error))}). "
            "Open it in a spreadsheet and save it again as xlsx or CSV, without a password."
        ) from None


def _open(data: bytes, file: str) -> Sheets:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    names = [sheet.title for sheet in book.worksheets]
    hidden = {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}
    return Sheets(file, names, hidden, cache(lambda name: _filled_rows(book[name])))


def _filled_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs declare a size that leaves rows out
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    return [(line, cells) for line, cells in rows if any(map(is_filled, cells))]


def _as_shown(
    rows: list[Row], marks: Marks, source: str, expect: Collection[str], findings: Findings
) -> list[Row]:
    grid = {line: [_plain(cell) for cell in cells] for line, cells in rows}
    for (line, column), formula in marks.uncomputed.items():
        _put(grid.setdefault(line, []), column, uncomputed(formula))
    lines = sorted(grid)
    spread = {area: _spread(grid, lines, area) for area in marks.merged}
    rows = [(line, grid[line]) for line in lines]
    header = lines[header_position(rows, expect)] if rows else 0
    if merged := [area for area, last in spread.items() if last > header]:
        findings.doubt(
            f"{source} has merged cells, and each was taken to hold the value shown "
            f"({abbreviated_list(merged)})",
            "If the value is meant only once, unmerge them.",
        )
    if hidden := [line for line in lines if line > header and line in marks.hidden_rows]:
        findings.doubt(
            f"{source} has {counted(len(hidden), 'hidden or filtered row')}, read like the rest "
            f"(row {abbreviated_list(hidden)})",
            "Delete those that are not meant.",
        )
    if marks.uncomputed:
        count = counted(len(marks.uncomputed), "formula")
        findings.doubt(f"{source} has {count} whose value is not stored", RECALCULATE)
    if marks.doubtful_zeros:
        count = counted(marks.doubtful_zeros, "formula")
        findings.doubt(f"{source} stores 0 for {count}, perhaps in place of a value", RECALCULATE)
    return rows


def _spread(grid: Grid, lines: list[int], area: str) -> int:
    """Give merged cells their value. Returns the last row that changed, or 0."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(area)
    first = grid.get(top, [])
    if len(first) < left or not is_filled(value := first[left - 1]):
        return 0
    # Text across several columns is a title, a banner or a note, and stands there once.
    if isinstance(value, str) or len(filled_cells(first)) == 1:
        right = left
    covered = lines[bisect_left(lines, top) : bisect_right(lines, bottom)]
    for line in covered:
        for column in range(left, right + 1):
            _put(grid[line], column, value)
    return covered[-1] if len(covered) > 1 or right > left else 0


def _put(cells: list[Any], column: int, value: Any) -> None:
    cells += [None] * (column - len(cells))
    cells[column - 1] = value


def _plain(cell: Any) -> Any:
    """Dates become text, which is then refused wherever a number or a known id belongs."""
    return (
        str(cell) if isinstance(cell, datetime.date | datetime.time | datetime.timedelta) else cell
    )
