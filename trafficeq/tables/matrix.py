"""Find the labels of a matrix, which may fill two rows or two columns, and which way it runs."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from trafficeq.base.findings import LEFT_OUT, Findings
from trafficeq.base.ids import encode, label
from trafficeq.base.wording import quote_value
from trafficeq.tables.numerals import MISSING, is_dash, is_number
from trafficeq.tables.table import Table

_ORIGIN = {"o", "orig", "origin", "origins", "origine", "origen", "from", "von", "quelle", "van"}
_DESTINATION = {"d", "dest", "destination", "destinations", "destino", "to", "nach", "ziel", "naar"}
_ACROSS = {"→", "col", "cols", "column", "columns", "across"}
_FILLERS = {"↓", "row", "rows", "down", "zone", "zones", "taz", "node", "id", "in", "by", "vs"}
_WORD = re.compile(r"[^\W_]+|[→↓]")
_IN_A_TITLE = re.compile(
    r"\brows?[ :=]+(are )?destinations?\b(?!\W+(in\W+)?col)"
    r"|\bdestinations?[ :=(]+(are |run )?(in |by )?(rows?\b(?!\W+(are\W+)?origin)|down\b)"
)


@dataclass(frozen=True)
class Matrix:
    table: Table  # with the zones along the top as its titles
    side: str  # the column of the zones that run down
    keys: list[str]  # the columns of trips
    turned_by: str | None  # the words which say that destinations run down


def zones_in_common(table: Table, key: str) -> int:
    """How many of the zones along the top are in this column too."""
    keys = list(table.columns)
    across = {label(table.title(each)) for each in keys[keys.index(key) + 1 :]} - {""}
    return len(across.intersection(encode(table.columns[key])[:].tolist()))


def find_matrix(table: Table, findings: Findings) -> Matrix:
    """Zones may have a name beside their id, in a second row or a second column."""
    keys = list(table.columns)
    count = 2 if len(keys) > 2 and _holds_labels(table, keys[0], keys[1]) else 1
    sides, keys = keys[:count], keys[count:]
    corners = [table.title(key) for key in sides]
    if len(table) > 1 and (words := _second_header(table, sides, keys)) is not None:
        table = _with_one_header(table, keys, findings)
        corners = words + corners
    side = max(sides, key=lambda key: (zones_in_common(table, key), _numbers_in(table[key])))
    for key in set(sides) - {side}:
        texts = [label(cell) for cell in table[key][table.given(key)]]
        if len(set(texts)) == 1:  # a banner down the side
            corners.insert(0, texts[0])
        findings.doubt(
            f"{table.source} has two columns of labels, and the one that starts with "
            f"{quote_value(texts[0] if texts else '')} was left out",
            "If those are the zones' ids, remove the other.",
        )
        findings.taken_as(table.source, "a second column of labels", LEFT_OUT)
    return Matrix(table, side, keys, turned_by(corners, table.above))


def _holds_labels(table: Table, first: str, second: str) -> bool:
    title = label(table.title(second))
    if not title:
        return True
    if is_number(title) or title in encode(table.columns[first])[:].tolist():
        return False
    cells = table[second].tolist()
    names = {cell for cell in cells if label(cell) and not _could_be_trips(cell)}
    if len(names) > max(1, len(cells) / 2):
        return True
    return not zones_in_common(table, first) and 1 < zones_in_common(table, second) == len(cells)


def _second_header(table: Table, sides: list[str], keys: list[str]) -> list[str] | None:
    """The corner of the first row, if that row belongs to the header."""
    row = table.take(np.zeros(1, np.intp))
    words = [label(row[key][0]) for key in sides if row.given(key)[0]]
    filled = [row[key][0] for key in keys if row.given(key)[0]]
    if any(is_number(word) or word in map(table.title, keys) for word in words):
        return None  # a zone
    if not filled:  # pandas names the rows in a row of its own
        corner = " ".join(words)
        return words if len(corner) > 1 and runs_down(corner) else None  # D is rather a zone
    if len(filled) < max(2, len(keys) - 1):
        return None
    if not any(map(_could_be_trips, filled)):
        return words
    down = {label(cell) for key in sides for cell in table[key][1:].tolist()}
    return words if not words and set(map(label, filled)) <= down else None


def _with_one_header(table: Table, keys: list[str], findings: Findings) -> Table:
    """Of two rows of labels, keep the ids."""
    upper, lower = [table.title(key) for key in keys], [label(table[key][0]) for key in keys]
    table = table.take(np.arange(1, len(table)))
    if not any(lower):
        return table
    if _numbers_in(lower) > _numbers_in(upper):
        table = table.retitled(
            **{k: new or old for k, old, new in zip(keys, upper, lower, strict=True)}
        )
        lower = upper
    findings.doubt(
        f"{table.source} has two rows of labels, and the one that starts with "
        f"{quote_value(lower[0])} was left out",
        "If those are the zones' ids, remove the other.",
    )
    findings.taken_as(table.source, "a second row of labels", LEFT_OUT)
    return table


def _could_be_trips(cell: object) -> bool:
    """A cell that has lost its value must be refused, and not pass for a label."""
    return is_number(cell) or is_dash(cell) or cell in MISSING or str(cell).startswith("#")


def _numbers_in(cells: Iterable[object]) -> int:
    return sum(map(is_number, cells))


def turned_by(corners: Sequence[str], above: Sequence[Sequence[str]]) -> str | None:
    """The words that say so. A corner names what runs down, and a banner what runs across."""
    for text in corners:
        if (down := runs_down(text)) is not None:
            return text if down == "destination" else None
    banner = [(k, text) for k, text in enumerate(above[-1]) if text] if above else []
    if 0 < len(banner) <= 2 and banner[-1][0] > 0 and runs_down(banner[-1][1]) == "origin":
        return banner[-1][1]
    titles = (text for row in above for text in row)
    return next((text for text in titles if _IN_A_TITLE.search(text.lower())), None)


def runs_down(corner: str) -> str | None:
    """The end that a corner such as From\\To puts down the side. "Trips to work" names none."""
    words = _WORD.findall(corner.lower())
    if not words or words[0] not in _ORIGIN | _DESTINATION:
        return None
    if not set(words) <= _ORIGIN | _DESTINATION | _ACROSS | _FILLERS:
        return None
    ends = [k for k, word in enumerate(words) if word in _ORIGIN | _DESTINATION]
    said = set(words[1 : ends[1]] if len(ends) > 1 else words[1:])
    if len(ends) > 1 and "↓" not in words:
        said.discard("→")  # From → To is the way of a trip, and not of the page
    return "origin" if (words[0] in _ORIGIN) == said.isdisjoint(_ACROSS) else "destination"
