"""Coordinates for a TNTP network, from a node file or GeoJSON."""

from pathlib import Path
from typing import Any

from trafficeq.errors import InputError
from trafficeq.formats.reading import Reading
from trafficeq.model.labels import objects
from trafficeq.model.table import Table

_ID_NAMES = ("id", "node", "node_id", "nodeid", "n")


def read_coordinates(path: Path, reading: Reading) -> tuple[Table, str | None]:
    """A table of id, x and y, and its coordinate system where the file gives one."""
    if path.suffix.lower() in (".geojson", ".json"):
        return _read_geojson(path, reading)
    text = reading.utf8(path).decode().replace(";", " ").replace('"', " ")
    text = text.replace(",", " ") if path.suffix.lower() == ".csv" else text
    rows = [(k, line.partition("~")[0].split()) for k, line in enumerate(text.splitlines(), 1)]
    rows = [(k, cells) for k, cells in rows if cells]
    first = next((k for k, (_, cells) in enumerate(rows) if cells[0][0].isdigit()), len(rows))
    header = [name[:3].lower() for name in rows[first - 1][1][1:3]] if first else []
    order = ("id", "y", "x") if header in (["y", "x"], ["lat", "lon"]) else ("id", "x", "y")
    rows = rows[first:]
    columns = {
        name: objects([cells[k] if k < len(cells) else "" for _, cells in rows])
        for k, name in enumerate(order)
    }
    separator = "\t" if "," in text else ","
    table = Table(
        path.name, len(rows), columns, lambda k: f"{path.name} line {rows[k][0]}", {}, separator
    )
    return table, None


def _read_geojson(path: Path, reading: Reading) -> tuple[Table, str]:
    from trafficeq.formats.json_text import read_json

    document = read_json(path, reading)
    try:
        points = [_point(feature) for feature in document["features"]]
        # GeoJSON is in WGS 84 unless, as in its first edition, it names another system.
        crs = str(document.get("crs", {}).get("properties", {}).get("name", "CRS84"))
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(
            f"{path.name} is not a GeoJSON collection of points. Give each node a Point feature "
            "with an 'id' property, or move the file away."
        ) from None
    columns = {
        name: objects([each[k] for each in points]) for k, name in enumerate(("id", "x", "y"))
    }
    table = Table(path.name, len(points), columns, lambda k: f"{path.name} features[{k}]")
    return table, "EPSG:4326" if crs.endswith("CRS84") else "EPSG:" + crs.rpartition(":")[2]


def _point(feature: Any) -> tuple[Any, Any, Any]:
    properties = {key.lower(): value for key, value in (feature.get("properties") or {}).items()}
    name = next((properties[key] for key in _ID_NAMES if key in properties), feature.get("id"))
    x, y, *_ = feature["geometry"]["coordinates"]
    return name, x, y
