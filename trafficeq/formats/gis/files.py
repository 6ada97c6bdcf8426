"""Open a layer of any kind, and nothing but the file that was named."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

import numpy as np
import shapely

from trafficeq.base import limits
from trafficeq.base.errors import InputError
from trafficeq.base.ids import objects
from trafficeq.base.wording import abbreviated_list
from trafficeq.formats.gis.geojson import read_geojson
from trafficeq.formats.gis.layer import Layer
from trafficeq.tables.cells import Cells
from trafficeq.tables.read_table import WORKBOOKS, read_table
from trafficeq.tables.sources import Sources

TABLES = (".csv", ".tsv", ".txt", *WORKBOOKS)
GDAL_FILES = (".gpkg", ".shp")
LAYERS = (*GDAL_FILES, ".geojson", ".json", ".zip", *TABLES)
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_SHAPE_COLUMNS = ("geometry", "wkt", "geom", "the_geom", "wkt_geom")


def split_layer(name: Path) -> tuple[Path, str | None]:
    """Split "town.gpkg#roads" into the file and the layer."""
    for at in (at for at, letter in enumerate(str(name)) if letter == "#"):
        if (file := Path(str(name)[:at])).suffix.lower() in LAYERS and not name.exists():
            return file, str(name)[at + 1 :]
    return name, None


def read_layer(name: Path, role: str, expect: Collection[str], sources: Sources) -> Layer:
    """`role` and `expect` help to find a table in a sheet, as in `read_table`."""
    path, part = split_layer(name)
    kind = path.suffix.lower()
    if kind in TABLES:
        table = read_table(path, [*expect, *_SHAPE_COLUMNS], sources, sheet=part, role=role)
        return _with_shapes(Cells(table, sources.findings))
    if kind in (".geojson", ".json"):
        return read_geojson(path, sources)
    if kind not in LAYERS:
        raise InputError(
            f"{path.name} is not a kind of file that {role} are read from. Save it as a "
            "GeoPackage, a shapefile, GeoJSON, CSV or xlsx."
        )
    from trafficeq.formats.gis.gdal import read_with_gdal

    sources.note(path)
    if kind == ".zip":
        member = _layer_in(path, part)
        with unpacked(path, _with_sidecars(member, members_of(path))) as folder:
            return read_with_gdal(folder / PurePosixPath(member).name, None)
    for sidecar in (path.with_suffix(each) for each in SIDECARS):
        if kind == ".shp" and sidecar.is_file():
            sources.note(sidecar)
    return read_with_gdal(path, part)


def _with_shapes(cells: Cells) -> Layer:
    key = next((each for each in _SHAPE_COLUMNS if each in cells.table), None)
    if key is None:
        return Layer(cells.table, None, None)
    texts = cells.texts(key)
    # The parser raises on curves, whatever it is told.
    plain = [t if t.upper().startswith(("POINT", "LINE", "POLY", "MULTI")) else None for t in texts]
    plain = [None if t is None or "CURVE" in t.upper() else t for t in plain]
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(objects(plain), on_invalid="ignore")
    faulty = (texts != "") & shapely.is_missing(shapes)
    cells.error(faulty, "A shape is not WKT", "Write it as LINESTRING (x y, x y).", key)
    cells.findings.raise_errors()
    return Layer(cells.table.without(key), shapes, None)


@contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise InputError(
            f"{path.name} cannot be unpacked, and may be cut short ({error}). Copy it again, or "
            "unpack it yourself."
        ) from None


def members_of(path: Path) -> list[str]:
    with _archive(path) as archive:
        return [name for name in archive.namelist() if not name.startswith("__MACOSX/")]


@contextmanager
def unpacked(path: Path, members: list[str]) -> Iterator[Path]:
    """A temporary folder with these members in it, each under its last name alone."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with _archive(path) as archive:
            # zipfile reads no further than the size that a member declares.
            if sum(archive.getinfo(each).file_size for each in members) > limits.FILE_BYTES:
                raise InputError(
                    f"{path.name} unpacks to more than the limit of {limits.FILE_BYTES / 1e9:g} GB "
                    "a file. Cut out the area of the study in a GIS."
                )
            for member in members:
                target = Path(folder, Path(PurePosixPath(member).name).name)
                with archive.open(member) as packed, target.open("wb") as file:
                    shutil.copyfileobj(packed, file)
        yield Path(folder)


def _layer_in(path: Path, wanted: str | None) -> str:
    files = [each for each in members_of(path) if each.lower().endswith(GDAL_FILES)]
    chosen = [each for each in files if wanted in (None, each, PurePosixPath(each).stem)]
    if not files:
        raise InputError(
            f"{path.name} holds no shapefile, GeoPackage or AequilibraE project. Unpack it, and "
            "name the file in it."
        )
    if len(chosen) != 1:
        names = [PurePosixPath(each).stem for each in files]
        raise InputError(
            f"{path.name} has the layers {abbreviated_list(names, 12)}. Name one, as in "
            f"{path.name}#{names[0]}."
        )
    return chosen[0]


def _with_sidecars(member: str, members: list[str]) -> list[str]:
    beside = {member[:-4].lower() + each for each in SIDECARS}
    return [member, *(each for each in members if each.lower() in beside)]
