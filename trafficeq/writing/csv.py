"""Write CSV quickly, at full precision, and safely for spreadsheets."""

import codecs
import re
import shutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

ROWS_AT_A_TIME = 50_000

# Spreadsheets run a cell that starts like this, unless an apostrophe comes first. Text that
# already has apostrophes there gets one more, so that taking one off always restores it.
_FORMULA = re.compile(r"(?!-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\Z)'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_SPECIAL = re.compile(f"^['=+@-]|{_NEEDS_QUOTES.pattern}")  # all that either might change

Cells = Callable[[slice], list[str]]


def defuse(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def restore(text: str) -> str:
    """Undo `defuse`."""
    return text[1:] if text[:1] == "'" and _FORMULA.match(text, 1) else text


def write_csv(path: str | Path, columns: Mapping[str, Any]) -> None:
    """Write columns of one length. NaN and None become empty cells.

    Excel needs a byte-order mark to see UTF-8, and some other programs trip over one, so only a
    file with text beyond ASCII has it.
    """
    arrays = [_as_array(column) for column in columns.values()]
    lengths = {len(array) for array in arrays}
    if len(lengths) != 1:
        raise ValueError(f"columns must have one length, not {sorted(lengths)}")
    header = ",".join(map(_text_cell, columns))
    prepared = [_prepare(array) for array in arrays]
    is_ascii = header.isascii() and all(plain for _, plain in prepared)
    with Path(path).open("w", encoding="ascii" if is_ascii else "utf-8-sig", newline="") as file:
        file.write(header + "\n")
        for start in range(0, lengths.pop(), ROWS_AT_A_TIME):
            rows = slice(start, start + ROWS_AT_A_TIME)
            lines = map(",".join, zip(*(cells(rows) for cells, _ in prepared), strict=True))
            file.write("\n".join(lines) + "\n")


def _as_array(column: Any) -> Any:
    if isinstance(column, list | tuple):
        return np.fromiter(column, object, len(column))
    return np.asarray(column)


def _prepare(column: Any) -> tuple[Cells, bool]:
    """A function from rows to their cells, and whether every cell is ASCII."""
    if column.dtype.kind in "fiub":
        return lambda rows: _number_cells(column[rows]), True
    values = column.tolist()
    distinct = set(values)
    if not all(isinstance(value, str) for value in distinct):
        values = [_as_text(value) for value in values]
        distinct = set(values)
    if special := {value: _text_cell(value) for value in filter(_SPECIAL.search, distinct)}:
        values = list(map(special.get, values, values))
    return values.__getitem__, all(map(str.isascii, distinct))


def _number_cells(numbers: Any) -> list[str]:
    # Several times faster than repr, and like it gives the shortest text that reads back exactly.
    from pydantic_core import to_json

    text = to_json(numbers.tolist(), inf_nan_mode="constants")[1:-1].decode()
    return text.replace("NaN", "").replace("Infinity", "inf").split(",")


def _as_text(value: Any) -> str:
    if value is None or value != value:
        return ""
    return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)


def _text_cell(text: str) -> str:
    text = defuse(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_csv_pieces(path: Path, tables: Iterable[Mapping[str, Any]]) -> None:
    """The tables share their column names, none of which holds a line break."""
    pieces, marked = [], False
    for number, table in enumerate(tables):
        pieces.append(path.with_name(f"{path.name}.{number}"))
        write_csv(pieces[-1], table)
        with pieces[-1].open("rb") as file:
            marked |= file.readline().startswith(codecs.BOM_UTF8)
    # The whole needs a byte-order mark if any piece does, which is known only now.
    with path.open("wb") as whole:
        whole.write(codecs.BOM_UTF8 if marked else b"")
        for piece in pieces:
            with piece.open("rb") as file:
                header = file.readline().removeprefix(codecs.BOM_UTF8)
                whole.write(header if piece is pieces[0] else b"")
                shutil.copyfileobj(file, whole)
            piece.unlink()
