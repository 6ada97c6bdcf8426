"""Find the table among the rows of a sheet or a CSV file, and say what was left around it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from trafficeq.base import limits
from trafficeq.base.errors import InputError
from trafficeq.base.findings import LEFT_OUT, Findings
from trafficeq.base.ids import label
from trafficeq.base.wording import counted, quote_value
from trafficeq.tables.header import (
    Row,
    count_notes,
    filled_cells,
    header_position,
    indent,
    is_filled,
    matches,
    may_be_matrix,
    row_width,
    tidied,
    with_units,
)
from trafficeq.tables.table import IN_A_SHEET, Table, column_key
from trafficeq.tables.totals import are_sums
from trafficeq.writing.csv import restore


def table_in(
    rows: list[Row], source: str, separator: str, expect: Collection[str], findings: Findings
) -> Table:
    if not rows:
        raise InputError(f"{source} is empty. It needs a header row and data.")
    unit = "row" if separator == IN_A_SHEET else "line"
    first = header_position(rows, expect)
    skipped, header, body = rows[:first], rows[first][1], rows[first + 1 :]
    if body and (stated := with_units(header, body[0][1])):
        header, body = stated, body[1:]
    body = _without_notes(header, body, source, unit, findings)
    if margin := indent(header) and min(indent(cells) for _, cells in [(0, header), *body]):
        header, body = header[margin:], [(line, cells[margin:]) for line, cells in body]
    above = titles_above(skipped, source, findings, margin)
    titles = column_titles(header, source, expect)
    body = _within_header(header, body, source, unit, expect, findings)

    lines, width = [line for line, _ in body], row_width(header)
    full = [cells if len(cells) >= width else [*cells, *[""] * width] for _, cells in body]
    cells_by_column = islice(zip(*full, strict=False), width) if body else [()] * width
    columns = {key: tidied(cells) for key, cells in zip(titles, cells_by_column, strict=False)}
    return Table(
        source,
        len(body),
        columns,
        lambda k: f"{source} {unit} {lines[k]}",
        titles,
        separator,
        above,
    )


def titles_above(
    rows: Sequence[Row], source: str, findings: Findings, margin: int = 0
) -> tuple[tuple[str, ...], ...]:
    """The text of the rows above the header, which are left out with a warning."""
    skipped = [cells for _, cells in rows if not str(cells[0]).startswith("sep=")]
    if skipped:
        count, text = counted(len(skipped), "row"), quote_value(filled_cells(skipped[0])[0])
        findings.doubt(f"{source} has {count} above its header, taken as a title ({text})", "")
        findings.taken_as(source, f"{count} above the header", f"{LEFT_OUT}, as a title")
    return tuple(tuple(map(label, cells[min(margin, indent(cells)) :])) for cells in skipped)


def column_titles(header: Sequence[Any], source: str, expect: Collection[str]) -> dict[str, str]:
    """Each column's key and its title as written. A column without a title has a key of "#k"."""
    if (width := row_width(header)) > limits.MATRIX_ZONES + 2:  # with labels and totals
        raise InputError(
            f"{source} has {width:,} columns, and the limit for a matrix is "
            f"{limits.MATRIX_ZONES:,} zones. List the pairs that have trips, one to a row."
        )
    titles: dict[str, str] = {}
    for position, cell in enumerate(header):
        title = restore(str(cell).strip()) if is_filled(cell) else ""
        key = column_key(title) or f"#{position}"
        if key in titles and (key in expect or title in titles.values()):
            raise InputError(f"{source} has two columns named {title!r}. Rename or remove one.")
        titles[f"{key}#{position}" if key in titles else key] = title
    return titles


def without_spacers(table: Table) -> Table:
    """Drop the columns that have neither a title nor a value, and note the titles of the rest."""
    untitled = [key for key in table.columns if not table.title(key)] if len(table) else []
    table = table.without(*(key for key in untitled if not table.given(key).any()))
    return replace(table, written=frozenset(map(table.title, table.columns)))


def leave_out_last_column(source: str, findings: Findings) -> None:
    findings.doubt(f"The last column of {source} was taken as a total, and left out", "")
    findings.taken_as(source, "the last column", f"{LEFT_OUT}, as a total")


def _without_notes(
    header: Sequence[Any], rows: list[Row], source: str, unit: str, findings: Findings
) -> list[Row]:
    if not (count := count_notes(header, rows)):
        return rows
    line, cells = rows[-count]
    findings.doubt(
        f"{source} has {counted(count, 'row')} below its table, taken as notes and left out "
        f"({unit} {line}, {quote_value(filled_cells(cells)[0])})",
        "",
    )
    findings.taken_as(source, f"{counted(count, 'row')} below the table", f"{LEFT_OUT}, as notes")
    return rows[:-count]


def _within_header(
    header: Sequence[Any],
    body: list[Row],
    source: str,
    unit: str,
    expect: Collection[str],
    findings: Findings,
) -> list[Row]:
    """Check that the rows fit the header. Totals and notes may stand beside the table."""
    named = row_width(header)
    odd = [row for row in body if len(row[1]) != named]
    if short := [line for line, cells in odd if len(cells) < named and unit == "line"]:
        findings.doubt(
            "A row is shorter than the header, so its last cells were taken as blank",
            "Check that no cell is missing, and that the file is not cut short.",
            (f"{source} line {line}" for line in short),
            len(short),
        )
    wide = [(line, cells) for line, cells in odd if len(cells) > named < row_width(cells)]
    if not wide:
        return body
    if may_be_matrix(expect) and matches(header, expect) < 2 and _ends_in_totals(body, named):
        leave_out_last_column(source, findings)
        return body
    line, cells = wide[0]
    # A stray separator also pushes cells out, but it makes its row longer than the header's.
    is_padded = unit == "row" or all(len(cells) == len(header) for _, cells in wide)
    if not is_padded or any(is_filled(cells[named]) for _, cells in wide):
        raise _too_wide(f"{source} {unit} {line}", cells, named, len(wide), unit)
    findings.doubt(
        f"{source} has cells beside its table, past an empty column, which were left out "
        f"({unit} {line}, {quote_value(filled_cells(cells[named:])[0])})",
        "If they are data, give their column a title.",
    )
    findings.taken_as(source, "the cells beside the table", f"{LEFT_OUT}, as notes")
    return [(line, cells) for line, cells in body if indent(cells) < named]


def _ends_in_totals(body: list[Row], named: int) -> bool:
    """Whether the one column beyond the header sums each row."""
    rows = [cells for _, cells in (body if row_width(body[-1][1]) > named else body[:-1])]
    if len(rows) < 2 or any(row_width(cells) != named + 1 for cells in rows):
        return False
    return are_sums([cells[named] for cells in rows], [cells[1:named] for cells in rows])


def _too_wide(place: str, cells: Sequence[Any], named: int, count: int, unit: str) -> InputError:
    remedy = "Name every column, or clear what stands beside the table."
    if unit == "line":
        remedy = (
            "Name every column, put quotation marks around text that holds the separator, and "
            "write decimals with a point."
        )
    last = quote_value(filled_cells(cells)[-1])
    return InputError(
        f"{place} has {row_width(cells)} cells under a header of {named} "
        f"({counted(count, 'such row')}), ending in {last}. {remedy}"
    )
