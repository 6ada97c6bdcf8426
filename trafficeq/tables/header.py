"""Tell the header of a table, and the notes under it, from its rows of data."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from trafficeq.base.ids import label, objects
from trafficeq.base.units import is_unit, split_unit
from trafficeq.tables.numerals import is_number
from trafficeq.tables.table import column_key
from trafficeq.tables.totals import is_total
from trafficeq.writing.csv import restore

ROWS_SAMPLED = 30
Row = tuple[int, Sequence[Any]]  # its line number, and its cells
_OPENING = re.compile(r"(#+|\*+|//)(\s|[^\W\d]+ )|[^\W\d][\w .]*:(\s|$)|(sources?|notes?)$", re.I)
_WORDS_IN_PROSE = 4


def header_position(rows: Sequence[Row], expect: Collection[str]) -> int:
    """The row that names the expected columns, or a matrix's zones, below any titles."""
    sample = [cells for _, cells in rows[:ROWS_SAMPLED]]
    named = next((k for k, cells in enumerate(sample) if matches(cells, expect) >= 2), None)
    if named is not None:
        return _below_banner(sample, named, expect)
    first = next((k for k, cells in enumerate(sample) if row_width(cells) >= 2), 0)
    return _over_matrix(sample, first) if may_be_matrix(expect) and sample[first + 1 :] else first


def may_be_matrix(expect: Collection[str]) -> bool:
    return "origin" in expect


def _over_matrix(sample: list[Sequence[Any]], first: int) -> int:
    """The first row of two cells is the header, unless another is a better one."""
    usual = Counter(map(row_width, sample[first + 1 :])).most_common(1)[0][0]
    is_narrow = row_width(sample[first]) < usual
    if not is_narrow and _zones_named(sample, first):
        return first
    later = range(first, len(sample))
    if (found := next((k for k in later if heads_matrix(sample, k)), None)) is not None:
        return found
    if is_narrow and len(filled_cells(sample[first])) <= 2:
        # The origins are other zones than the destinations, so only the width shows the header.
        found = next(k for k in later if row_width(sample[k]) >= usual)
        return first if is_number(sample[found][0]) else found
    return first


def _below_banner(sample: list[Sequence[Any]], first: int, expect: Collection[str]) -> int:
    """A title may hold the names of columns too, but the header under it has more."""
    count, width = matches(sample[first], expect), row_width(sample[first])
    for k in range(first + 1, min(first + 4, len(sample))):
        is_wider = row_width(sample[k]) > width
        if matches(sample[k], expect) > count and (is_wider or k == first + 1):
            return k
        is_banner = is_wider and len(filled_cells(sample[first])) == 2
        if is_banner and may_be_matrix(expect) and heads_matrix(sample, k):
            return k
    return first


def heads_matrix(sample: Sequence[Sequence[Any]], position: int) -> bool:
    """Whether the row lists the zones that also run down the side beneath it."""
    cells = sample[position]
    possible = min(len(filled_cells(cells[1:])), len(sample) - position - 1)
    return not is_number(cells[0]) and _zones_named(sample, position) >= max(2, possible / 2)


def _zones_named(sample: Sequence[Sequence[Any]], position: int) -> int:
    """How many of the row's cells come again below it, in one of the columns for labels."""
    header, below = sample[position], sample[position + 1 :]
    start = min(map(indent, below), default=0)
    # Where zones have both a name and an id, two columns hold labels.
    has_two = len(header) > start + 1 and not is_number(header[start + 1])
    return max(
        len(
            {label(cells[side]) for cells in below if len(cells) > side}
            & set(map(label, filled_cells(header[side + 1 :])))
        )
        for side in range(start, start + 1 + has_two)
    )


def with_units(header: Sequence[Any], below: Sequence[Any]) -> list[Any] | None:
    """The header with the units that stand in a row of their own, or dashes for none.

    None if `below` is data.
    """
    texts = {k: str(cell).strip() for k, cell in enumerate(below) if is_filled(cell)}
    stated = {k: text.strip("()[] ") for k, text in texts.items() if text.strip("()[] -–—")}
    # Zones may be called m and s, but no row of data lacks its first id and holds only units.
    only_units = indent(header) not in stated and all(map(is_unit, stated.values()))
    in_brackets = all(texts[k][0] + texts[k][-1] in ("()", "[]") for k in stated)
    if not only_units and not (in_brackets and any(map(is_unit, stated.values()))):
        return None
    return [
        f"{cell} ({stated[k]})" if k in stated and _lacks_unit(cell) else cell
        for k, cell in enumerate(header)
    ]


def _lacks_unit(title: Any) -> bool:
    return is_filled(title) and split_unit(str(title))[1] is None


def matches(cells: Sequence[Any], expect: Collection[str]) -> int:
    return sum(
        column_key(cell) in expect or column_key(split_unit(cell)[0]) in expect
        for cell in cells[:200]
        if isinstance(cell, str)
    )


def row_width(cells: Sequence[Any]) -> int:
    return next((k + 1 for k in reversed(range(len(cells))) if is_filled(cells[k])), 0)


def indent(cells: Sequence[Any]) -> int:
    return next((k for k, cell in enumerate(cells) if is_filled(cell)), len(cells))


def filled_cells(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells if is_filled(cell)]


def is_filled(cell: Any) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def tidied(cells: Sequence[Any]) -> Any:
    """The cells without the spaces around them, and without our guard against formulas."""
    if set(map(type, cells)) == {str} and "'" not in "".join(cells):
        return objects(list(map(str.strip, cells)))
    stripped = [cell.strip() if type(cell) is str else cell for cell in cells]
    return objects([restore(c) if type(c) is str and c[:1] == "'" else c for c in stripped])


def count_notes(header: Sequence[Any], body: Sequence[Row]) -> int:
    """How many of the last rows are remarks. A row that could be data, however faulty, is data."""
    if len(body) < 2 or is_number(filled_cells(body[-1][1])[0]):
        return 0
    first = body[0][1]
    numeric = {k for k, cell in enumerate(first) if is_number(cell)}
    titles = {str(cell).strip() for cell in filled_cells(header)[1:]}

    def is_note(cells: Sequence[Any], apart: bool) -> bool:
        text, *rest = (str(cell).strip() for cell in filled_cells(cells))
        if is_number(text) or is_total(text) or (text in titles and not apart):
            return False
        figures = [k for k in numeric if k < len(cells) and is_number(cells[k])]
        if _OPENING.match(text) and not _OPENING.match(str(filled_cells(first)[0])):
            return not figures or (indent(cells) in numeric and len(rest) == 1)
        if not rest:
            least = 2 if indent(cells) in numeric else _WORDS_IN_PROSE
            is_rule = not any(map(str.isalnum, text))
            return text not in titles and (apart or is_rule or len(text.split()) >= least)
        words = [k for k in numeric if k < len(cells) and is_filled(cells[k])]
        return apart and not figures and len(words) > 1

    if len(filled_cells(first)) == 1 or is_note(first, True):
        return 0  # this table's own rows look like that
    is_spaced = len(body) > 2 and all(body[k + 1][0] - body[k][0] > 1 for k in (0, 1))
    for start in range(max(1, len(body) - ROWS_SAMPLED), len(body)):
        apart = body[start][0] - body[start - 1][0] > 1 + is_spaced
        if all(is_note(cells, apart) for _, cells in body[start:]):
            return len(body) - start
    return 0
