"""The classes of a GMNS folder, and their trips."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from trafficeq.base.arrays import Floats, Ints
from trafficeq.base.errors import InputError
from trafficeq.base.findings import LEFT_OUT, Findings
from trafficeq.base.ids import objects
from trafficeq.base.units import METRES
from trafficeq.base.wording import abbreviated_list, quote_value
from trafficeq.formats.demand.read import read_demand_file
from trafficeq.formats.gmns.dialects import EARLIER
from trafficeq.formats.gmns.folder import Folder
from trafficeq.formats.gmns.settings import Setup
from trafficeq.formats.gmns.sheet import Sheet
from trafficeq.formats.gmns.uses import is_car
from trafficeq.tables.cells import Cells
from trafficeq.tables.sources import split_part
from trafficeq.tables.table import Table, empty_table
from trafficeq.validation import fields, naming

_MODE_COLUMNS = ("mode_type", "agent_type", "type")
_FORMATS = ("", "column", "matrix", "csv")


@dataclass(frozen=True, eq=False)
class Classes:
    """The modes that have demand."""

    rows: Ints  # in the table of modes
    names: list[str]
    codes: list[str]  # by which demand files and links may name them too
    listed: bool  # cars alone make a model without classes
    modes: dict[str, str]  # for each code its name, with or without demand; "" for cars alone


@dataclass(frozen=True)
class _File:
    path: str | Path
    mode: str | None = None
    factor: float = 1.0

    def __str__(self) -> str:
        times = "" if self.factor == 1 else f" times {self.factor:g}"
        return Path(self.path).name + times + ("" if self.mode is None else f" for {self.mode}")


def read_classes(setup: Setup) -> Classes:
    modes = setup.modes
    if not len(modes):
        return Classes(np.empty(0, np.intp), ["auto"], ["auto"], False, {})
    column = next((name for name in _MODE_COLUMNS if name in modes.table), "mode_type")
    if "mode_type" in modes.table:
        for other in ("agent_type", "type", "name"):
            modes.means(other, LEFT_OUT)
    codes = modes.ids(column)[:]
    if setup.has_mode_table:
        name_of = {code: code for code in codes}
        return Classes(np.arange(len(modes)), codes.tolist(), codes.tolist(), True, name_of)
    names = np.where(modes.given("name") & (column != "mode_type"), modes.texts("name"), codes)
    wanted = _modes_of(setup.files)
    known = {name.lower() for name in (*names, *codes, "")}
    setup.files.error(
        [row for row in np.flatnonzero(setup.in_period) if wanted[row] not in known],
        "A demand file's class is not among the modes",
        f"Use {abbreviated_list(codes)}.",
        setup.files.first_of("mode_type", "agent_type"),
    )
    active = {wanted[row] or codes[0].lower() for row in np.flatnonzero(setup.in_period)}
    used = [k for k in range(len(modes)) if active & {names[k].lower(), codes[k].lower()}]
    rows = np.array(used or [0])
    pce = np.nan_to_num(modes.numbers("pce", positive=True)[rows], nan=1)
    listed = len(rows) > 1 or pce[0] != 1 or not is_car(names[rows[0]])
    name_of = dict(zip(codes, names, strict=True)) | ({} if listed else {codes[rows[0]]: ""})
    return Classes(rows, names[rows].tolist(), codes[rows].tolist(), bool(listed), name_of)


def _modes_of(files: Sheet) -> list[str]:
    return [name.lower() for name in files.texts(files.choose("mode_type", "agent_type"))]


def class_table(
    setup: Setup, classes: Classes, minutes: Floats, unit: str, folder: Folder
) -> Table:
    """`minutes` is what a unit of money is worth, which prices tolls and the cost of a mile."""
    if not classes.listed:
        return empty_table()
    modes, rows = setup.modes, classes.rows
    columns = {"name": objects(classes.names), "pce": modes.numbers("pce", positive=True)[rows]}
    if folder.options.toll_weight is None:
        columns["toll_weight"] = minutes
    if folder.options.distance_weight is None:
        columns["distance_weight"] = minutes * cost_of_length(setup, classes, unit)
    return replace(modes.table.take(rows), columns=columns)


def cost_of_length(setup: Setup, classes: Classes, unit: str) -> Floats:
    per_mile = setup.modes.numbers("operating_cost")[classes.rows]
    return per_mile * METRES[unit] / METRES["mi"] if len(per_mile) else np.full(1, np.nan)


def read_trips(setup: Setup, classes: Classes, table: Table, folder: Folder) -> list[Table]:
    """`table` is that of the classes."""
    tables = []
    for file in _files(setup, classes, folder):
        try:
            found = read_demand_file(file.path, Path(), table, folder.context, file.mode)
        except InputError as error:
            folder.findings.stop(error)
        else:
            tables += [_tidied(each, file.factor, folder.findings) for each in found]
    return tables


def _files(setup: Setup, classes: Classes, folder: Folder) -> list[_File]:
    if folder.options.demand is not None:
        for name in ("file_name", "scale_factor"):
            setup.files.means(name, "not used, as --demand is used instead")
        setup.modes.means("demand_file", "not used, as --demand is used instead")
        if np.any(np.nan_to_num(setup.files.numbers("scale_factor"), nan=1)[setup.in_period] != 1):
            problem = f"The scale_factor in {setup.files.table.source} was not applied to --demand"
            folder.findings.doubt(problem, "Leave out --demand, or scale it in a scenario.")
        return [_File(folder.options.demand)]
    if setup.modes.given("demand_file")[classes.rows].any():
        named = zip(classes.rows.tolist(), classes.names, strict=True)
        return [
            _File(path, name if classes.listed else None)
            for row, name in named
            if (path := _path(setup.modes, "demand_file", row, folder))
        ]
    found = folder.find("demand.csv") or folder.find("demand.omx")
    if listed := [name for name in setup.files.texts("file_name")[setup.in_period] if name]:
        if not found or len(classes.names) > 1 or any(_located(name, folder) for name in listed):
            return _listed_files(setup, classes, folder)
        folder.findings.doubt(
            f"The demand is {found.name}, as the folder lacks what {setup.files.table.source} "
            f"lists ({abbreviated_list(listed)})",
            "Correct the list.",
        )
    if found:
        return [_File(found)]
    why = f"{folder.path} has no demand.csv, with o_zone_id, d_zone_id and volume"
    folder.context.found_no_demand(str(folder.path), why)
    return []


def _listed_files(setup: Setup, classes: Classes, folder: Folder) -> list[_File]:
    files, modes = setup.files, _modes_of(setup.files)
    factors = np.nan_to_num(files.numbers("scale_factor"), nan=1)
    forms = np.array([form.lower() for form in files.texts("format_type")])
    wanted = setup.in_period & (factors > 0) & (forms != "null")
    remedy = "Give the trips between zones, with the format_type column."
    problem = "A demand file is in a form that trafficeq does not read"
    files.error(wanted & ~np.isin(forms, _FORMATS), problem, remedy, "format_type")
    spellings = zip((*classes.codes, *classes.names), classes.names * 2, strict=True)
    name_of = {spelling.lower(): name for spelling, name in spellings}
    if not len(setup.modes) and len({modes[row] for row in np.flatnonzero(wanted)}) > 1:
        problem = f"{files.table.source} names several classes, whose trips were added up as cars"
        folder.findings.doubt(problem, "List them under mode_types to keep them apart.")
    found = []
    for row in np.flatnonzero(wanted).tolist():
        mode = name_of.get(modes[row], classes.names[0]) if classes.listed else None
        if path := _path(files, "file_name", row, folder):
            found.append(_File(path, mode, float(factors[row])))
    if not wanted.any():
        problem = f"Every file of this period in {files.table.source} is switched off"
        folder.findings.error(problem, "Give one a scale_factor above 0, or pass --demand.")
    elif found and found != [_File(folder.find("demand.csv") or "")]:
        folder.findings.doubt(
            f"The demand is what {files.table.source} lists, where {EARLIER} took demand.csv as "
            "it is, for cars",
            "Pass --demand to say otherwise.",
            map(str, found),
        )
    return found


def _path(sheet: Sheet, column: str, row: int, folder: Folder) -> Path | None:
    if not (name := sheet.texts(column)[row]):
        return None
    if path := _located(name, folder):
        return path
    remedy = "Add the file, correct its name, or remove the entry if it has no trips."
    problem = "A demand file is not in the folder"
    sheet.error([row], problem, remedy, lambda row: f"names {quote_value(name)}")
    return None


def _located(name: str, folder: Folder) -> Path | None:
    path = folder.find(name) or folder.path / name.replace("\\", "/")
    return path if os.path.lexists(split_part(path)[0]) else None  # even of an impossible name


def _pairs(table: Table) -> Cells:
    """The validator reports the faults of these tables, so they are dropped here."""
    return Cells(naming.named(table, fields.DEMAND, Findings()), Findings())


def _tidied(table: Table, factor: float, findings: Findings) -> Table:
    """Scaled, and without the rows of no volume that grid2demand writes."""
    pairs = _pairs(table)
    if "trips" not in pairs.table:
        return table
    blank = ~pairs.given("trips")
    if blank.any() and not (blank := blank & ~pairs.given("m") & ~pairs.given("q")).all():
        problem = f"A blank {pairs.table.title('trips')!r} was taken as no trips"
        Cells(table, findings).doubt(blank, problem, "Fill in those that have some.")
        table = table.take(np.flatnonzero(~blank))
    if factor == 1:
        return table
    pairs = Cells(_pairs(table).table, findings)
    title = pairs.table.title("trips")
    key = next((key for key in table.columns if table.title(key) == title), "trips")
    return table.with_columns({key: np.nan_to_num(pairs.numbers("trips", dashes=True)) * factor})


def named_in(demand: list[Table]) -> set[str]:
    """The ids at which trips start or end."""
    named: set[str] = set()
    for pairs in map(_pairs, demand):
        for end in ("origin", "destination"):
            coded = pairs.ids(end)
            named.update(coded.values[np.flatnonzero(np.bincount(coded.codes))])
    return named - {""}
