"""Demand from files: a list of pairs, a square matrix, OMX, a Visum matrix or TNTP trips."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.base.ids import Coded, label, objects
from trafficeq.formats.context import LoadContext
from trafficeq.formats.demand.matrices import added_up, as_pairs, is_matrix
from trafficeq.formats.demand.visum import is_visum, read_visum
from trafficeq.formats.demand.windows import Part, doubt_windows, period_of
from trafficeq.tables.read_table import read_table
from trafficeq.tables.sources import check_file, split_part, wide_encoding
from trafficeq.tables.table import Table
from trafficeq.validation import fields
from trafficeq.validation.draft import Draft

_IDS = ("origin", "destination", "class")
Files = Mapping[str | None, Sequence[str | Path]]  # by class; None where they name their own


def add_demand(
    draft: Draft, files: Files, folder: Path, context: LoadContext, *, has_period: bool
) -> None:
    """Give the draft its demand, and the period that this states unless it `has_period`."""
    parts = []
    for vehicles, names in files.items():
        _check_distinct(names, folder)
        for name in names:
            parts += _read_parts(name, folder, draft.classes, context, vehicles)
    if context.options.period_hours is None:  # which goes before any time window
        draft.period_hours = period_of(parts, draft.period_hours, not has_period, context.findings)
    draft.demand = _tables(parts, is_sum=any(len(names) > 1 for names in files.values()))


def read_demand_file(
    name: str | Path,
    folder: Path,
    classes: Table,
    context: LoadContext,
    vehicles: str | None = None,
) -> list[Table]:
    """The file's tables of pairs. `vehicles` names the class of them all."""
    parts = _read_parts(name, folder, classes, context, vehicles)
    if context.options.period_hours is None:
        doubt_windows(parts, context.findings)
    return _tables(parts, is_sum=False)


def _check_distinct(names: Sequence[str | Path], folder: Path) -> None:
    places = [split_part(name, folder) for name in names]
    for name, place in zip(names, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"The demand of one class lists {name} twice. List each file once.")


def _tables(parts: list[Part], *, is_sum: bool) -> list[Table]:
    """Lists of pairs stay apart: validation adds up their rows, and says so."""
    if is_sum:
        lists = [part for part in parts if not part.is_matrix]
        parts = added_up([part for part in parts if part.is_matrix]) + lists
    return [_of_class(part.pairs, part.vehicles) for part in parts]


def _read_parts(
    name: str | Path, folder: Path, classes: Table, context: LoadContext, vehicles: str | None
) -> list[Part]:
    path, part = split_part(name, folder)
    kind, known = _kind(path), [label(each) for each in classes["name"]]
    if kind == "omx":
        from trafficeq.formats.demand.omx import read_omx

        found = read_omx(path, part, [vehicles] if vehicles else known, context)
        parts = [Part(table, vehicles or matched) for matched, table in found]
        return added_up(parts) if part else parts
    if kind == "tntp":
        from trafficeq.formats.tntp.trips import read_trips

        return [Part(read_trips(path, context), vehicles)]
    if kind == "visum":
        return [read_visum(path, known, vehicles, context)]
    table = read_table(
        path,
        fields.DEMAND.spellings,
        context,
        sheet=part,
        role="demand",
        is_amount=lambda position, key: (
            position > 0 and fields.DEMAND.vocabulary.field(key) not in _IDS
        ),
    )
    if is_matrix(table):
        return [Part(as_pairs(table, context.findings), vehicles)]
    return [Part(table, vehicles, is_matrix=False)]


def _kind(path: Path) -> str:
    check_file(path)
    try:
        with path.open("rb") as file:
            start = file.read(2048)
    except OSError:
        return "table"  # whose reader words the error
    if path.suffix.lower() == ".omx" or start.startswith(b"\x89HDF"):
        return "omx"
    text = start.decode(wide_encoding(start) or "utf-8", "ignore").upper()
    if is_visum(text):
        return "visum"
    return "tntp" if path.suffix.lower() == ".tntp" or "<NUMBER OF" in text else "table"


def _of_class(table: Table, vehicles: str | None) -> Table:
    if vehicles is None:
        return table
    if {label(each) for each in table["class"][table.given("class")]} - {label(vehicles)}:
        raise InputError(
            f"{table.source} is given as the demand of class {vehicles}, but names other classes. "
            "Remove its class column, or give it as the whole demand."
        )
    return table.with_columns({"class": Coded(np.zeros(len(table), np.int8), objects([vehicles]))})
