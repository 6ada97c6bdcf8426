"""Demand from an Open Matrix file: which matrices to take, and the trips in them."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from trafficeq.base.arrays import Bools
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.wording import abbreviated_list, counted, quote_value
from trafficeq.formats.context import LoadContext
from trafficeq.formats.demand.lookups import Lookups, attribute
from trafficeq.formats.demand.matrices import check_zone_count, pair_table
from trafficeq.tables.table import Table

CELLS_AT_A_TIME = 4_000_000


def read_omx(
    path: Path, wanted: str | None, classes: list[str], context: LoadContext
) -> list[tuple[str | None, Table]]:
    """Tables of pairs, each with the class whose name its matrix bears, if any.

    `wanted` is what follows the # of the file's name, such as "am" or "work+other@taz".
    """
    context.note(path)
    try:
        with h5py.File(path, "r") as file:
            return _read(file, path.name, wanted or "", classes, context.findings)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # HDF5 reports damage through half a dozen exception types
        raise InputError(
            f"{path.name} cannot be read as OMX ({quote_value(str(error))}). Export it again."
        ) from None


def _read(
    file: Any, source: str, wanted: str, classes: list[str], findings: Findings
) -> list[tuple[str | None, Table]]:
    matrices, choice = _datasets(file, "data", 2), None
    if not matrices:
        raise InputError(f"{source} has no matrix under /data. Export it again as OMX.")
    if "@" in wanted and wanted not in matrices:
        wanted, _, choice = wanted.rpartition("@")
    lookups = Lookups(source, _datasets(file, "lookup", 1), choice, f"{source}#{wanted}", findings)
    class_of = {each.lower(): each for each in classes}
    chosen = (
        _named(matrices, source, wanted) if wanted else _usual(matrices, source, class_of, findings)
    )
    for name in matrices:
        whose = f" of class {class_of[name.lower()]}" if name.lower() in class_of else ""
        others = [each for each in chosen if wanted and each != name and not whose]
        summed = f", added to {abbreviated_list(others)}" if others else ""
        meaning = f"read as trips{whose}{summed}" if name in chosen else "not read"
        findings.taken_as(source, f"matrix {name!r}", meaning)
    return [
        (class_of.get(name.lower()), _pairs(matrices[name], name, lookups, findings))
        for name in chosen
    ]


def _named(names: Collection[str], file: str, wanted: str) -> list[str]:
    chosen = [wanted] if wanted in names else [each.strip() for each in wanted.split("+")]
    for name in chosen:
        if name not in names:
            raise _which(names, file, f"no matrix {name!r}")
        if chosen.count(name) > 1:
            raise InputError(f"{file}#{wanted} names {name!r} twice. Name each matrix once.")
    return chosen


def _usual(
    names: Collection[str], file: str, classes: Collection[str], findings: Findings
) -> list[str]:
    chosen = [name for name in names if name.lower() in classes or len(names) == 1]
    if not chosen:
        raise _which(names, file, "several matrices")
    if unused := [name for name in names if name not in chosen]:
        problem = (
            f"Matrices of {file} that bear no class's name were not used "
            f"({abbreviated_list(unused)})"
        )
        findings.doubt(problem, "Add a class of that name to load one.")
    return chosen


def _which(names: Collection[str], file: str, has: str) -> InputError:
    return InputError(
        f"{file} has {has}. Say which holds the trips by writing {file}#NAME, with one of "
        f"{abbreviated_list(names, 12)}, or {file}#NAME+NAME for a sum; or name the matrices "
        "after the classes."
    )


def _pairs(matrix: Any, name: str, lookups: Lookups, findings: Findings) -> Table:
    (height, width), source = matrix.shape, f"{lookups.file}#{name}"
    check_zone_count(source, max(height, width))
    if matrix.dtype.kind not in "fiu" or not matrix.size:
        raise InputError(f"{source} holds no numbers. Name a matrix of trips.")
    if attribute(matrix, "MATRIXTYPE") == "MATRIXTYPE_SKIM":
        findings.doubt(f"Visum marked {source} as a skim", "Check that it holds trips.")
    origins, destinations = lookups.zones(matrix.shape)
    missing, blanks, parts = _missing_value(matrix), 0, []
    step = max(1, CELLS_AT_A_TIME // width)
    for start in range(0, height, step):
        block = matrix[start : start + step]
        row, column = np.nonzero(block)
        trips = block[row, column]
        if (blank := _is_blank(trips, missing)).any():
            blanks += int(blank.sum())
            row, column, trips = row[~blank], column[~blank], trips[~blank]
        parts.append((row + start, column, trips.astype(np.float64)))
    marks = "NaN" if missing is None else f"NaN, or its NA of {missing!s}"
    if missing is not None:
        findings.taken_as(lookups.file, f"NA of {name!r}", f"cells of {missing!s} are blank")
    if blanks:
        problem = f"{source} has {counted(blanks, 'blank cell')} ({marks}), taken as 0 trips"
        findings.doubt(problem, "")
    row, column, trips = (np.concatenate(each) for each in zip(*parts, strict=True))
    return pair_table(source, origins, destinations, row, column, trips)


def _missing_value(matrix: Any) -> Any:
    """The number that stands for a blank. It keeps its type, which tells how it was rounded."""
    stated = attribute(matrix, "NA")
    try:
        return np.float64(stated) if isinstance(stated, str) else stated
    except ValueError:
        return None  # a word, which no cell can hold


def _is_blank(cells: Any, missing: Any) -> Bools:
    if missing is None:
        return np.isnan(cells)
    if cells.dtype.kind != "f":
        return cells == missing
    # 99999.9 in single precision equals 99999.9 in double only once both are single.
    floats = [kind for kind in (cells.dtype, missing.dtype) if kind.kind == "f"]
    coarser = min(floats, key=lambda kind: kind.itemsize)
    with np.errstate(over="ignore"):
        return np.isnan(cells) | (cells.astype(coarser) == missing.astype(coarser))


def _datasets(file: Any, group: str, dimensions: int) -> dict[str, Any]:
    """The arrays stored in the file itself: links to other files are not followed."""

    def member(parent: Any, name: str) -> Any:
        return parent[name] if isinstance(parent.get(name, getlink=True), h5py.HardLink) else None

    parent = member(file, group)
    found = (
        {name: member(parent, name) for name in parent} if isinstance(parent, h5py.Group) else {}
    )
    return {
        name: each
        for name, each in found.items()
        if isinstance(each, h5py.Dataset)
        and each.ndim == dimensions
        and not (each.external or each.is_virtual)
    }
