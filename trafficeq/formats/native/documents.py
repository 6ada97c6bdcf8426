"""What network and scenario files share: the version, top-level keys, and tables."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from trafficeq.base.errors import InputError
from trafficeq.base.wording import quote_value
from trafficeq.formats.context import LoadContext
from trafficeq.model.network import Network
from trafficeq.tables.cells import Cells
from trafficeq.tables.read_table import read_table
from trafficeq.tables.records import from_records
from trafficeq.tables.sources import split_part
from trafficeq.tables.table import Table, empty_table
from trafficeq.validation.fields import Fields

Loader = Callable[[Path, LoadContext], Network]  # reads a base, which may be of any format


def read_base(
    name: Any, source: str, folder: Path, context: LoadContext, read_model: Loader
) -> Network:
    if not isinstance(name, str) or not name.strip() or "\0" in name:
        raise InputError(
            f"{source} has {quote_value(name)} for 'base'. Give the file name of a model."
        )
    return read_model(split_part(name, folder)[0], context)


def read_elasticity(cells: Cells) -> float:
    """NaN where there is none."""
    elasticity = cells.numbers("elasticity", signed=True)
    problem = "The elasticity was taken as negative, since trips fall as their cost rises"
    cells.doubt(elasticity > 0, problem, "Write it with a minus sign.", "elasticity")
    return -abs(float(elasticity[0]))


def read_part(
    value: Any, key: str, fields: Fields, source: str, folder: Path, context: LoadContext
) -> Table:
    """A table that is written out as a list, or named as a file."""
    if value is None:
        return empty_table(f"{source} {key}")
    if isinstance(value, list | tuple):
        return from_records(value, f"{source} {key}", context.findings)
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(
            f"{source} has {quote_value(value)} for {key!r}. "
            "Give a list of objects, or a file name."
        )
    path, sheet = split_part(value, folder)
    numbers = {each.name for each in fields.known if each.kind.is_number}
    return read_table(
        path,
        fields.spellings,
        context,
        sheet=sheet,
        role=key,
        is_amount=lambda position, name: name in numbers,
    )
