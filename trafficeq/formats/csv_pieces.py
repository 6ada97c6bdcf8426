"""Write one CSV file from tables that are too large to hold at once."""

import codecs
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from trafficeq.formats.csv_writing import write_csv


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
