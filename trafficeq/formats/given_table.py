"""A table that a command takes beside its model: a file, or in Python a DataFrame."""

from pathlib import Path
from typing import Any

from trafficeq.base.errors import InputError
from trafficeq.base.option_names import flag
from trafficeq.base.wording import quote_value
from trafficeq.formats.frames import is_frame, records_of
from trafficeq.tables.read_table import read_table
from trafficeq.tables.records import from_records
from trafficeq.tables.sources import Sources, split_part
from trafficeq.tables.table import Table
from trafficeq.validation.fields import Fields


def given_table(given: Any, fields: Fields, sources: Sources, role: str) -> Table:
    """`role` is the option's name, in words."""
    if isinstance(given, Path):
        file, sheet = split_part(given)
        return read_table(file, fields.spellings, sources, sheet=sheet, role=role)
    if not is_frame(given):
        option = flag(role.replace(" ", "_"))
        raise InputError(f"{option} is {quote_value(given)}. Give a file name or a DataFrame.")
    return from_records(records_of(given), "the table", sources.findings)
