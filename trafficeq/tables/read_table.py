"""The one table reader: CSV and xlsx, as people and spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path

from trafficeq.base.errors import InputError
from trafficeq.base.wording import quote_value
from trafficeq.tables.header import (
    ROWS_SAMPLED,
    Row,
    count_notes,
    header_position,
    indent,
    matches,
    row_width,
    with_units,
)
from trafficeq.tables.layout import column_titles, table_in, titles_above, without_spacers
from trafficeq.tables.sources import Sources
from trafficeq.tables.table import IN_A_SHEET, Table
from trafficeq.tables.totals import without_total
from trafficeq.tables.workbook import read_sheet

SEPARATORS = ",;\t|"
# Past this size pandas earns the time that it takes to import. A row counts as so many bytes more.
LARGE_BYTES, ROW_BYTES = 4_500_000, 100
WORKBOOKS = (".xlsx", ".xlsm")
_QUOTED_COMMA = re.compile(rb'"-?[\d. ]+,[\d.,]+"')
_TAIL_BYTES = 4096


def read_table(
    path: str | Path,
    expect: Collection[str] = (),
    sources: Sources | None = None,
    *,
    sheet: str | None = None,
    role: str = "",
    is_amount: Callable[[int, str], bool] = lambda position, name: False,
) -> Table:
    """Read a table, whose column names come back in lower case with underscores for spaces.

    The names in `expect` tell the header from a title, and `role` ("links") picks among sheets.
    Cells stay as written, except that a large file's columns come back as numbers where
    `is_amount` allows it. `tables.cells.Cells` interprets them.
    """
    path, sources = Path(path), sources or Sources()
    if path.suffix.lower() in WORKBOOKS:
        source, rows = read_sheet(path, sheet, role, expect, sources)
        table = table_in(rows, source, IN_A_SHEET, expect, sources.findings)
    else:
        table = _read_csv(path, expect, sources, is_amount)
    return without_total(without_spacers(table), sources.findings)


def _read_csv(
    path: Path, expect: Collection[str], sources: Sources, is_amount: Callable[[int, str], bool]
) -> Table:
    data = sources.utf8(path)
    separator = _separator(data, expect, path.name)
    if len(data) > LARGE_BYTES or len(data) + ROW_BYTES * _line_count(data) > LARGE_BYTES:
        table = _read_large(data, path.name, separator, expect, sources, is_amount)
        if table is not None:
            return table
    rows = list(_rows(data, separator, path.name))
    return table_in(rows, path.name, separator, expect, sources.findings)


def _line_count(data: bytes) -> int:
    return data.count(b"\n") or data.count(b"\r")


def _rows(data: bytes, separator: str, source: str, strict: bool = True) -> Iterator[Row]:
    """The rows that hold something, each with the line where it starts."""
    csv.field_size_limit(2**31 - 1)  # the shape of a long link exceeds the default
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    line, cells = 1, []
    for cells in reader:
        if reader.line_num > line and strict:
            _check_quotes(cells, separator, f"{source} line {line}")
        if "".join(cells).strip():
            yield line, cells
        line = reader.line_num + 1


def _check_quotes(cells: list[str], separator: str, place: str) -> None:
    """A cell may span lines, but one that swallows whole rows began at a stray quote."""
    for position, cell in enumerate(cells):
        lines = cell.splitlines()
        least = max(position, len(cells) - 1, 1)
        if cell[:1] not in "[{" and any(line.count(separator) >= least for line in lines[1:]):
            raise InputError(
                f"{place} opens a quotation that runs on into the next rows, at "
                f"{quote_value(lines[0])}. "
                "Close or remove the quotation mark."
            )


def _separator(data: bytes, expect: Collection[str], source: str) -> str:
    if declared := re.match(rb'"?sep=([,;\t|])', data):
        return declared[1].decode()

    def fit(separator: str) -> tuple[int, int, int]:
        rows = list(islice(_rows(data, separator, source, strict=False), ROWS_SAMPLED))
        if not rows:
            return 0, 0, 0
        first = header_position(rows, expect)
        header, widths = rows[first][1], Counter(len(cells) for _, cells in rows[first:])
        return matches(header, expect), widths[len(header)] if len(header) > 1 else 0, len(header)

    present = [each for each in SEPARATORS if each.encode() in data[:1_000_000]]
    return present[0] if len(present) == 1 else max(present, key=fit, default=",")


def _read_large(
    data: bytes,
    source: str,
    separator: str,
    expect: Collection[str],
    sources: Sources,
    is_amount: Callable[[int, str], bool],
) -> Table | None:
    """None where the file is irregular, and so needs the slower reader's diagnosis."""
    from trafficeq.tables.large_csv import read_columns

    sample = list(islice(_rows(data, separator, source), ROWS_SAMPLED))
    first = header_position(sample, expect)
    if len(sample) < first + 2 or not _is_bare(data, separator, sample[first:]):
        return None
    titles = column_titles(sample[first][1], source, expect)
    # Where a number may hold a comma, each must stay as written, to be judged beside the others.
    plain = separator == "," and not (b'"' in data and _QUOTED_COMMA.search(data))
    amounts = [plain and is_amount(k, key) for k, key in enumerate(titles)]
    line, first_row = sample[first + 1]
    named = row_width(sample[first][1])
    found = read_columns(data, separator, line - 1, first_row, amounts, named)
    if found is None:
        return None

    # Lines are counted only for a message, and only as far as it needs.
    rest = islice(_rows(data, separator, source, strict=False), first + 1, None)
    lines: list[int] = []

    def where(row: int) -> str:
        lines.extend(line for line, _ in islice(rest, max(0, row + 1 - len(lines))))
        return f"{source} line {lines[row]}" if row < len(lines) else f"{source} row {row + 1}"

    columns = dict(zip(titles, found, strict=False))
    above = titles_above(sample[:first], source, sources.findings)
    return Table(source, len(found[0]), columns, where, titles, separator, above)


def _is_bare(data: bytes, separator: str, start: Sequence[Row]) -> bool:
    """Whether the table that opens with these rows has no margin, row of units or notes."""
    (_, header), (_, first_row) = start[:2]
    if (indent(header) and indent(first_row)) or with_units(header, first_row):
        return False
    whole_lines = re.search(rb"[\r\n].*", data[-_TAIL_BYTES:], re.DOTALL)
    last = list(_rows(whole_lines[0], separator, "", strict=False)) if whole_lines else []
    return not count_notes(header, [start[1], *last[-ROWS_SAMPLED:]])
