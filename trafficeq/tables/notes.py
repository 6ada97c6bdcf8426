"""Tell the notes under a table from its last rows."""

import re
from collections.abc import Sequence
from typing import Any

from trafficeq.tables.header import ROWS_SAMPLED, Row, filled_cells, indent, is_filled
from trafficeq.tables.numerals import is_number
from trafficeq.tables.totals import is_total

_OPENING = re.compile(r"(#+|\*+|//)(\s|[^\W\d]+ )|[^\W\d][\w .]*:(\s|$)|(sources?|notes?)$", re.I)
_WORDS_IN_PROSE = 4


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
