"""Choose a sheet of an Excel workbook, and read its rows as a spreadsheet shows them."""

import datetime
import io
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from trafficeq.base.errors import InputError
from trafficeq.base.findings import UNREAD, Findings
from trafficeq.base.wording import abbreviated_list, counted, quote_value
from trafficeq.tables.cell_errors import RECALCULATE, uncomputed
from trafficeq.tables.header import (
    ROWS_SAMPLED,
    Row,
    filled_cells,
    header_position,
    heads_matrix,
    is_filled,
    matches,
    may_be_matrix,
)
from trafficeq.tables.sheet_marks import Marks, read_marks
from trafficeq.tables.sources import Sources, check_size
from trafficeq.tables.table import column_key

Grid = dict[int, list[Any]]  # the cells of each row that holds something, by its number


class Sheets:
    """A workbook's sheets, of which only as many are read as the choice needs."""

    def __init__(
        self, file: str, names: list[str], hidden: set[str], rows: Callable[[str], list[Row]]
    ) -> None:
        self.file, self.names, self.hidden, self.rows = file, names, hidden, rows

    def named(self, wanted: str) -> str:
        if found := self._called(wanted, self.names):
            return found[0]
        raise self._refusal(f"no sheet {wanted!r}")

    def best(self, role: str, expect: Collection[str], findings: Findings) -> str:
        """The sheet named after the table, or the only one that fits; in view before hidden."""
        visible = [name for name in self.names if name not in self.hidden]
        if found := self._called(role, visible):
            return found[0]
        filled = self._filled()
        if len(filled) == 1 and filled[0] in visible:
            return filled[0]
        in_view = [name for name in filled if name in visible]
        found = (
            self._fitting(in_view, expect)
            or self._called(role, filled)
            or self._fitting(filled, expect)
            or in_view
            or filled
        )
        if len(found) != 1:
            raise self._refusal("several sheets")
        others = abbreviated_list(self._shown(name) for name in filled if name != found[0])
        state = ", which is hidden," if found[0] in self.hidden else ""
        findings.doubt(
            f"Sheet {found[0]!r} of {self.file}{state} was read"
            + (f", and not {others}" if others else ""),
            f"Write {self.file}#SHEET to choose one.",
        )
        return found[0]

    def _fitting(self, names: list[str], expect: Collection[str]) -> list[str]:
        lists, matrices = [], []
        for name in names:
            if sample := [cells for _, cells in self.rows(name)[:ROWS_SAMPLED]]:
                first = header_position(self.rows(name), expect)
                if matches(sample[first], expect) >= 3:
                    lists.append(name)
                if may_be_matrix(expect) and heads_matrix(sample, first):
                    matrices.append(name)
        return lists or matrices

    def _called(self, wanted: str, names: list[str]) -> list[str]:
        return [name for name in names if column_key(name) == column_key(wanted)]

    def _filled(self) -> list[str]:
        return [name for name in self.names if self.rows(name)] or self.names[:1]

    def _shown(self, name: str) -> str:
        return f"{name} (hidden)" if name in self.hidden else name

    def _refusal(self, has: str) -> InputError:
        choices = abbreviated_list(map(self._shown, self._filled()), 12)
        return InputError(f"{self.file} has {has}. Write {self.file}#SHEET, with one of {choices}.")


def read_sheet(
    path: Path, wanted: str | None, role: str, expect: Collection[str], sources: Sources
) -> tuple[str, list[Row]]:
    """The sheet's name for messages, and the rows that hold something."""
    data, findings = sources.raw(path), sources.findings
    with _reading(path.name):
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_size(path, sum(part.file_size for part in archive.infolist()), unpacked=True)
        sheets = _open(data, path.name)
        name = sheets.best(role, expect, findings) if wanted is None else sheets.named(wanted)
        rows, marks = sheets.rows(name), read_marks(archive, name)
    for each in sheets.names:
        meaning = f"read as {role or 'the table'}" if each == name else UNREAD
        kind = "hidden sheet" if each in sheets.hidden else "sheet"
        findings.taken_as(path.name, f"{kind} {each!r}", meaning)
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
