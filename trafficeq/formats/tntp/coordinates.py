"""Coordinates for a TNTP network, from a node file or GeoJSON."""

import re
from pathlib import Path
from typing import Any

from trafficeq.base.errors import InputError
from trafficeq.base.ids import objects
from trafficeq.formats.context import LoadContext
from trafficeq.formats.tntp.scanning import as_whole, scan_rows
from trafficeq.tables.json import read_json
from trafficeq.tables.records import from_records
from trafficeq.tables.table import Table

_FIRST_ROW = re.compile(rb"^[ \t]*\d", re.MULTILINE)
_ID_NAMES = ("id", "node", "node_id", "nodeid", "n")


def read_coordinates(path: Path, context: LoadContext) -> tuple[Table, str | None]:
    """A table of id, x and y, and its coordinate system where the file gives one."""
    if path.suffix.lower() in (".geojson", ".json"):
        return _read_geojson(path, context)
    data = context.utf8(path).replace(b'"', b" ").replace(b";", b" ")
    data = data.replace(b",", b" ") if path.suffix.lower() == ".csv" else data
    first_row = _FIRST_ROW.search(data)
    start = first_row.start() if first_row else len(data)
    heading = data[:start].replace(b"~", b" ").strip().rpartition(b"\n")[2].lower().split()
    swapped = [name[:3] for name in heading[1:3]] in ([b"y", b"x"], [b"lat", b"lon"])
    columns, lines = _read_rows(data[start:])
    first_line = data.count(b"\n", 0, start) + 1
    table = Table(
        path.name,
        len(lines),
        dict(zip(("id", "y", "x") if swapped else ("id", "x", "y"), columns, strict=True)),
        lambda row: f"{path.name} line {first_line + lines[row]}",
        separator="\t" if b"," in data else ",",
    )
    return table, None


def _read_rows(body: bytes) -> tuple[list[Any], list[int]]:
    """The first three columns, and each row's line from 0."""
    plain = scan_rows(body)
    if plain and plain[0].shape[1] >= 3 and (ids := as_whole(plain[0][:, 0])) is not None:
        return [ids, plain[0][:, 1], plain[0][:, 2]], plain[1].tolist()
    rows = [line.partition("~")[0].split() for line in body.decode().splitlines()]
    lines = [k for k, cells in enumerate(rows) if cells]
    return [objects([(*rows[k], "", "")[column] for k in lines]) for column in range(3)], lines


def _read_geojson(path: Path, context: LoadContext) -> tuple[Table, str]:
    document = read_json(path, context)
    try:
        points = [_point(feature) for feature in document["features"]]
        # GeoJSON is in WGS 84 unless, as in its first edition, it names another system.
        crs = str(document.get("crs", {}).get("properties", {}).get("name", "CRS84"))
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(
            f"{path.name} is not a GeoJSON collection of points. Give each node a Point feature "
            "with an 'id' property, or move the file away."
        ) from None
    table = from_records(
        points, path.name, context.findings, lambda k: f"{path.name} features[{k}]"
    )
    return table, "EPSG:4326" if crs.endswith("CRS84") else "EPSG:" + crs.rpartition(":")[2]


def _point(feature: Any) -> dict[str, Any]:
    properties = {key.lower(): value for key, value in (feature.get("properties") or {}).items()}
    name = next((properties[key] for key in _ID_NAMES if key in properties), feature.get("id"))
    x, y, *_ = feature["geometry"]["coordinates"]
    return {"id": name, "x": x, "y": y}
