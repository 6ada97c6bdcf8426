"""What network and scenario files share: the version, top-level keys, and tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from trafficeq.errors import InputError
from trafficeq.formats.reading import Reading, split_part
from trafficeq.model.cells import Cells
from trafficeq.model.fields import PARAMETERS, Fields
from trafficeq.model.findings import shown
from trafficeq.model.labels import label
from trafficeq.model.network import Network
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


def read_base(name: Any, source: str, folder: Path, reading: Reading) -> Network:
    from trafficeq.formats.load import read_model

    if not isinstance(name, str) or not name.strip() or "\0" in name:
        raise InputError(f"{source} has {shown(name)} for 'base'. Give the file name of a model.")
    return read_model(split_part(name, folder)[0], reading)


def read_elasticity(cells: Cells) -> float:
    """NaN where there is none."""
    elasticity = cells.numbers("elasticity", signed=True)
    problem = "The elasticity was taken as negative, since trips fall as their cost rises"
    cells.doubt(elasticity > 0, problem, "Write it with a minus sign.", "elasticity")
    return -abs(float(elasticity[0]))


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
    return read_table(path, fields.spellings, reading, sheet=sheet, role=key, is_amount=_is_amount)


def _is_amount(position: int, name: str) -> bool:
    return name in ("x", "y", "free_flow_time", "capacity", "length", "toll", *PARAMETERS)
