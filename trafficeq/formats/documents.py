"""What network and scenario files share: the version, top-level keys, and tables."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from trafficeq.errors import InputError
from trafficeq.formats.reading import Reading, split_part
from trafficeq.model.cells import Cells
from trafficeq.model.fields import Fields, misspelt
from trafficeq.model.findings import Findings, shown
from trafficeq.model.labels import label, objects
from trafficeq.model.records import from_records
from trafficeq.model.table import Table, empty_table

VERSION = 1


def check_version(document: Mapping[str, Any], source: str) -> None:
    written = document.get("version", VERSION)
    if (version := label(written)) == str(VERSION):
        return
    if version.split(".")[0].isdecimal() and version[0] != "0":
        raise InputError(
            f"{source} is of format version {version[:20]}, and this trafficeq reads version "
            f"{VERSION}. Upgrade trafficeq to open it."
        )
    raise InputError(f'{source} has the version {shown(written)}. Write "version": {VERSION}.')


def check_keys(
    record: Mapping[str, Any],
    known: Collection[str],
    place: str,
    findings: Findings,
    *,
    strict: bool = False,
) -> None:
    """A misspelt key is an error. Any other unknown one is a doubt, unless `strict`."""
    for key in map(str, record):
        if key in known or key == "$schema":
            continue
        case = f"{place} has {shown(key)}"
        if meant := misspelt(key, known):
            findings.error("Unknown key", "Correct it.", [f"{case} (did you mean {meant!r}?)"])
        elif strict:
            findings.error("Unknown key", f"Choose from {', '.join(known)}.", [case])
        else:
            findings.doubt("A key is not used", "Notes can go in 'description'.", [case])


def as_cells(record: Mapping[str, Any], place: str, findings: Findings) -> Cells:
    """An object as a table of one row, so that its values get the same checks as any cell."""
    columns = {key: objects([value]) for key, value in record.items()}
    return Cells(Table(place, 1, columns, lambda row: place), findings)


def read_part(
    value: Any, key: str, fields: Fields, source: str, folder: Path, reading: Reading
) -> Table:
    """A table that is written out as a list, or named as a file."""
    if value is None:
        return empty_table(f"{source} {key}")
    if isinstance(value, list | tuple):
        return from_records(value, f"{source} {key}", reading.findings)
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(
            f"{source} has {shown(value)} for {key!r}. Give a list of objects, or a file name."
        )
    from trafficeq.formats.tables import read_table

    path, sheet = split_part(value, folder)
    return read_table(path, fields.spellings, reading, sheet=sheet, role=key)
