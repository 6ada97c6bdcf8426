"""Open Matrix files: HDF5 with matrices under /data and zone labels under /lookup."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from trafficeq.errors import InputError
from trafficeq.formats.matrices import check_labels, check_zone_count, pair_table
from trafficeq.formats.reading import Reading
from trafficeq.model.columns import Floats, Texts
from trafficeq.model.findings import shown, some
from trafficeq.model.labels import labels
from trafficeq.model.table import Table

CELLS_AT_A_TIME = 4_000_000


def write_omx(
    path: str | Path, matrices: Mapping[str, Floats], zones: Sequence[str] | Texts
) -> None:
    """Write square matrices, with the zones' labels as the lookup "zone"."""
    count = len(zones)
    with h5py.File(path, "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["SHAPE"] = np.array([count, count], np.int32)
        data = file.create_group("data")
        for name, matrix in matrices.items():
            data.create_dataset(
                name.replace("/", "_"),  # a slash would open a group
                data=np.asarray(matrix, np.float64).reshape(count, count),
                chunks=(max(1, min(count, 2**16 // count)), count),
                compression="gzip",
                compression_opts=1,
                shuffle=True,
            )
        file.create_group("lookup").create_dataset("zone", data=_lookup_array(list(zones)))


def _lookup_array(zones: list[str]) -> Any:
    """Whole numbers where the labels are such, since most programs accept nothing else."""
    if all(z.isascii() and z.isdigit() and len(z) < 19 and z == str(int(z)) for z in zones):
        numbers = np.array([int(zone) for zone in zones], np.int64)
        return numbers.astype(np.int32) if numbers.max() < 2**31 else numbers
    return np.array([zone.encode() for zone in zones])


def read_omx(
    path: Path, wanted: str | None, classes: list[str], reading: Reading
) -> list[tuple[str | None, Table]]:
    """Tables of pairs, each with the class whose name its matrix bears, if any."""
    reading.note(path)
    try:
        with h5py.File(path, "r") as file:
            matrices = _datasets(file, "data", 2)
            lookups = _datasets(file, "lookup", 1)
            return [
                (vehicles, _pairs(matrices[name], f"{path.name}#{name}", lookups, reading))
                for name, vehicles in _choose(list(matrices), path.name, wanted, classes, reading)
            ]
    except InputError:
        raise
    except Exception as error:  # HDF5 reports damage through half a dozen exception types
        raise InputError(
            f"{path.name} cannot be read as OMX ({shown(str(error))}). Export it again."
        ) from None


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


def _choose(
    names: list[str], file: str, wanted: str | None, classes: list[str], reading: Reading
) -> list[tuple[str, str | None]]:
    if not names:
        raise InputError(f"{file} has no matrix under /data. Export it again as OMX.")
    class_of = {each.lower(): each for each in classes}
    if wanted in names or (wanted is None and len(names) == 1):
        name = wanted or names[0]
        return [(name, class_of.get(name.lower()))]
    chosen = [name for name in names if name.lower() in class_of]
    if wanted is not None or not chosen:
        lacks = "several matrices" if wanted is None else f"no matrix {wanted!r}"
        raise InputError(
            f"{file} has {lacks}. Say which holds the trips by writing {file}#NAME, with one of "
            f"{some(names, 12)}; or name the matrices after the classes."
        )
    if unused := [name for name in names if name not in chosen]:
        problem = f"Matrices of {file} that bear no class's name were not used ({some(unused)})"
        reading.findings.doubt(problem, "Add a class of that name to load one.")
    return [(name, class_of[name.lower()]) for name in chosen]


def _pairs(matrix: Any, source: str, lookups: dict[str, Any], reading: Reading) -> Table:
    height, width = matrix.shape
    check_zone_count(source, max(height, width))
    if matrix.dtype.kind not in "fiu" or not matrix.size:
        raise InputError(f"{source} holds no numbers. Name a matrix of trips.")
    origins, destinations = (
        _zones(lookups, matrix.shape, axis, source, reading) for axis in (0, 1)
    )
    missing, parts = matrix.attrs.get("NA"), []
    step = max(1, CELLS_AT_A_TIME // width)
    for start in range(0, height, step):
        block = matrix[start : start + step]
        if missing is not None:
            block[(block == missing) | (np.isnan(block) & (missing != missing))] = 0
        row, column = np.nonzero(block)
        parts.append((row + start, column, block[row, column].astype(np.float64)))
    row, column, trips = (np.concatenate(each) for each in zip(*parts, strict=True))
    if np.isnan(trips).any():
        k = np.isnan(trips).argmax()
        raise InputError(
            f"{source} row {origins[row[k]]}, column {destinations[column[k]]} has NaN "
            f"({np.isnan(trips).sum():,} in all). Write 0 where there are no trips."
        )
    return pair_table(source, origins, destinations, row, column, trips)


def _zones(
    lookups: dict[str, Any], shape: tuple[int, int], axis: int, source: str, reading: Reading
) -> Texts:
    fitting = {
        name: labels(_decoded(value) for value in each[()].tolist())
        for name, each in lookups.items()
        if len(each) == shape[axis] and np.all(each.attrs.get("DIM", axis) == axis)
    }
    if not fitting:
        if lookups or shape[0] != shape[1]:
            raise InputError(f"{source} is {shape[0]} by {shape[1]}, and no lookup fits. Add one.")
        problem = f"{source} has no lookup, so its zones were numbered from 1 to {shape[0]:,}"
        reading.findings.doubt(problem, "Add a lookup if they have other ids.")
        return labels(range(1, shape[axis] + 1))
    # Other lookups group zones into districts, and so repeat their values.
    distinct = [name for name, zones in fitting.items() if len(set(zones)) == len(zones)]
    usual = [name for name in distinct if name.lower().startswith(("zone", "taz", "no"))]
    name = (usual or distinct or list(fitting))[0]
    check_labels(fitting[name], f"lookup {name!r} of {source}")
    if others := [each for each in distinct if not np.array_equal(fitting[each], fitting[name])]:
        problem = f"The zones of {source} were taken from lookup {name!r}, not {some(others)}"
        reading.findings.doubt(problem, "Keep only the right lookup if that is wrong.")
    return fitting[name]


def _decoded(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value
