"""Open a layer of any kind, and nothing but the file that was named."""

import json
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from trafficeq.base.errors import InputError
from trafficeq.base.geo import WGS_84
from trafficeq.base.ids import labels, objects
from trafficeq.base.wording import abbreviated_list
from trafficeq.formats.gis.layer import Layer, stated_crs, table_of
from trafficeq.formats.gis.other_formats import refuse_other_format, refuse_other_members
from trafficeq.tables.cells import Cells
from trafficeq.tables.json import read_json
from trafficeq.tables.read_table import WORKBOOKS, read_table
from trafficeq.tables.sources import Sources, check_size
from trafficeq.tables.table import column_key

TABLES = (".csv", ".tsv", ".txt", *WORKBOOKS)
GDAL_FILES = (".gpkg", ".shp")
LAYERS = (*GDAL_FILES, ".geojson", ".json", ".zip", *TABLES)
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_SHAPE_COLUMNS = ("geometry", "wkt", "geom", "the_geom", "wkt_geom")
_CODE = re.compile(r"(urn:ogc:def:crs:)?(EPSG|ESRI|OGC):[\d.]*:?\w+", re.IGNORECASE)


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
    refuse_other_format(path)
    if kind in TABLES:
        table = read_table(path, [*expect, *_SHAPE_COLUMNS], sources, sheet=part, role=role)
        return _with_shapes(Cells(table, sources.findings))
    if kind in (".geojson", ".json"):
        return geojson_layer(read_json(path, sources), path.name)
    if kind not in LAYERS:
        raise InputError(
            f"{path.name} is not a kind of file that {role} are read from. Save it as a "
            "GeoPackage, a shapefile, GeoJSON, CSV or xlsx."
        )
    from trafficeq.formats.gis.gdal import read_with_gdal

    sources.note(path)
    if kind == ".zip":
        member, shown, part = _layer_in(path, part)
        with unpacked(path, _with_sidecars(member, members_of(path))) as folder:
            return read_with_gdal(
                folder / PurePosixPath(member).name, part, shown, sources.findings
            )
    for sidecar in (path.with_suffix(each) for each in SIDECARS):
        if kind == ".shp" and sidecar.is_file():
            sources.note(sidecar)
    return read_with_gdal(path, part, path.name, sources.findings)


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
            check_size(
                path, sum(archive.getinfo(each).file_size for each in members), unpacked=True
            )
            for member in members:
                target = Path(folder, Path(PurePosixPath(member).name).name)
                with archive.open(member) as packed, target.open("wb") as file:
                    shutil.copyfileobj(packed, file)
        yield Path(folder)


def _layer_in(path: Path, wanted: str | None) -> tuple[str, str, str | None]:
    """A file of the archive, the name by which the user reaches it, and the layer in it."""
    files = [each for each in members_of(path) if each.lower().endswith(GDAL_FILES)]
    if not files:
        refuse_other_members(path, members_of(path))
        raise InputError(
            f"{path.name} holds no shapefile, GeoPackage or AequilibraE project. Unpack it, and "
            "name the file in it."
        )
    file, _, layer = (wanted or "").partition("#")
    if len(files) == 1 and files[0].lower().endswith(".gpkg") and file != files[0]:
        return files[0], path.name, layer or wanted
    chosen = [each for each in files if file in ("", each, PurePosixPath(each).stem)]
    if len(chosen) != 1:
        names = [PurePosixPath(each).stem for each in files]
        names = names if len(set(names)) == len(names) else files
        raise InputError(
            f"{path.name} has the layers {abbreviated_list(names, 12)}. Name one, as in "
            f"{path.name}#{names[0]}."
        )
    return chosen[0], f"{path.name}#{file}", layer or None


def _with_sidecars(member: str, members: list[str]) -> list[str]:
    beside = {member[:-4].lower() + each for each in SIDECARS}
    return [member, *(each for each in members if each.lower() in beside)]


def geojson_layer(document: Any, source: str) -> Layer:
    """GDAL is not asked, since it follows a link that a file gives as its "crs"."""
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list) or not all(isinstance(each, dict) for each in features):
        raise InputError(
            f"{source} is not a GeoJSON FeatureCollection. Export the layer as GeoJSON again; "
            "a model needs no building."
        )

    def where(row: int) -> str:
        return f"{source} feature {row + 1}"

    shapes = objects([_shape(each.get("geometry"), where(k)) for k, each in enumerate(features)])
    rows = [p if isinstance(p := each.get("properties"), dict) else {} for each in features]
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: objects([_cell(row.get(name)) for row in rows]) for name in names}
    numbers = labels([each.get("id") for each in features])
    key = "feature_id" if "id" in map(column_key, names) else "id"
    key = key if any(numbers) and key not in map(column_key, names) else ""
    columns |= {key: numbers} if key else {}
    return Layer(
        table_of(source, len(rows), columns, where),
        shapes,
        _crs(document.get("crs"), shapes),
        numbers if len(set(numbers) - {""}) == len(numbers) else None,
        key,
    )


def _shape(drawn: Any, place: str) -> Any:
    """Not by `shapely.from_geojson`, which refuses heights in earlier releases."""
    try:
        return None if drawn is None else shapely.geometry.shape(drawn)
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, ShapelyError):
        raise InputError(f"{place} has a malformed geometry. Repair it in a GIS.") from None


def _cell(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _crs(stated: Any, shapes: Any) -> str | None:
    """RFC 7946 knows only longitude and latitude, but GIS programs still write other systems."""
    if stated is None:
        return WGS_84 if (np.abs(shapely.get_coordinates(shapes)) <= (180, 90)).all() else None
    details = stated.get("properties") if isinstance(stated, dict) else None
    name = str(details.get("name")) if isinstance(details, dict) else ""
    return stated_crs(name) if _CODE.fullmatch(name) else None
