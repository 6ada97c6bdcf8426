"""Demand from files: a list of pairs, a square matrix, OMX, a Visum matrix or TNTP trips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.base.ids import Coded, label, objects
from trafficeq.formats.context import LoadContext
from trafficeq.formats.demand.matrices import as_pairs, is_matrix
from trafficeq.formats.demand.sums import added_up
from trafficeq.formats.demand.visum import is_visum, read_visum
from trafficeq.formats.demand.windows import Stated, Window, doubt_windows, period_of
from trafficeq.tables.read_table import read_table
from trafficeq.tables.sources import check_file, split_part, wide_encoding
from trafficeq.tables.table import Table
from trafficeq.validation import fields
from trafficeq.validation.draft import Draft

_IDS = {
    spelling
    for spelling in fields.DEMAND.spellings
    if fields.DEMAND.aliases.get(spelling, spelling) in ("origin", "destination", "class")
}


Files = Mapping[str | None, Sequence[str | Path]]  # by class; None where they name their own


@dataclass(frozen=True)
class _Part:
    pairs: Table
    vehicles: str | None
    is_matrix: bool = True  # it has only origin, destination and trips
    window: Window | None = None


def add_demand(
    draft: Draft, files: Files, folder: Path, context: LoadContext, *, has_period: bool
) -> None:
    """Give the draft its demand, and the period that this states unless it `has_period`."""
    parts = []
    for vehicles, names in files.items():
        _check_distinct(names, folder)
        for name in names:
            parts += _read_parts(name, folder, draft.classes, context, vehicles)
    windows = _windows(parts, context)
    draft.period_hours = period_of(windows, draft.period_hours, not has_period, context.findings)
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
    doubt_windows(_windows(parts, context), context.findings)
    return _tables(parts, is_sum=False)


def _check_distinct(names: Sequence[str | Path], folder: Path) -> None:
    places = [split_part(name, folder) for name in names]
    for name, place in zip(names, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"The demand of one class lists {name} twice. List each file once.")


def _windows(parts: list[_Part], context: LoadContext) -> list[Stated]:
    if context.options.period_hours is not None:
        return []  # the option goes before them
    return [Stated(part.pairs.source, part.vehicles, part.window) for part in parts]


def _tables(parts: list[_Part], *, is_sum: bool) -> list[Table]:
    """Lists of pairs stay apart: validation adds up their rows, and says so."""
    summed = [(part.vehicles, part.pairs) for part in parts if is_sum and part.is_matrix]
    apart = [(part.vehicles, part.pairs) for part in parts if not (is_sum and part.is_matrix)]
    return [_of_class(table, vehicles) for vehicles, table in (*added_up(summed), *apart)]


def _read_parts(
    name: str | Path, folder: Path, classes: Table, context: LoadContext, vehicles: str | None
) -> list[_Part]:
    path, part = split_part(name, folder)
    kind, known = _kind(path), [label(each) for each in classes["name"]]
    if kind == "omx":
        from trafficeq.formats.demand.omx import read_omx

        found = read_omx(path, part, [vehicles] if vehicles else known, context)
        classed = [(vehicles or matched, table) for matched, table in found]
        return [_Part(table, each) for each, table in (added_up(classed) if part else classed)]
    if kind == "tntp":
        from trafficeq.formats.tntp.trips import read_trips

        return [_Part(read_trips(path, context), vehicles)]
    if kind == "visum":
        return [_visum_part(path, known, context, vehicles)]
    table = read_table(
        path,
        fields.DEMAND.spellings,
        context,
        sheet=part,
        role="demand",
        is_amount=lambda position, key: position > 0 and key not in _IDS,
    )
    if is_matrix(table):
        return [_Part(as_pairs(table, context.findings), vehicles)]
    return [_Part(table, vehicles, is_matrix=False)]


def _visum_part(
    path: Path, classes: list[str], context: LoadContext, vehicles: str | None
) -> _Part:
    matrix, findings = read_visum(path, context), context.findings
    if matrix.mode is None:
        return _Part(matrix.pairs, vehicles, window=matrix.window)
    own = next((each for each in classes if each.lower() == matrix.mode.lower()), None)
    if own and vehicles and own != label(vehicles):
        findings.doubt(
            f"{path.name} says that its mode is {own}, but is given as the demand of {vehicles}",
            "Check that it is the right file.",
        )
    taken = vehicles or own
    meaning = f"class {taken}" if taken else "left out, as no class has that name"
    findings.taken_as(path.name, f"mode {matrix.mode}", meaning)
    return _Part(matrix.pairs, taken, window=matrix.window)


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
