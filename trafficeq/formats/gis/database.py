"""GeoPackages and AequilibraE projects are SQLite files, which may hold code that must not run."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from trafficeq.base.errors import InputError


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    # SQLite takes no host in an address, so a Windows share keeps its slashes in the path.
    address = "file:////" if path.absolute().drive.startswith("\\\\") else "file://"
    address += path.absolute().as_uri().removeprefix("file://")
    try:
        with closing(sqlite3.connect(f"{address}?mode=ro", uri=True)) as database:
            database.text_factory = lambda data: data.decode(errors="replace")
            database.execute("PRAGMA trusted_schema = OFF")
            yield database
    except sqlite3.Error as error:
        raise InputError(
            f"{path.name} is cut short, damaged or not what its name says ({error}). Copy or "
            "export it again, and close any program that has it open."
        ) from None


def stored_tables(database: sqlite3.Connection) -> set[str]:
    """Those that hold their rows. A view or a virtual table computes or fetches them."""
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    return {name for (name,) in database.execute(query)}


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
