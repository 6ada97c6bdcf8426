"""Areas, lines and names from GeoJSON (RFC 7946), to draw under a map."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.base.geo import WGS_84, converter

Line = Any  # an array of points, each x + iy


def read_geojson_text(path: Path) -> str:
    try:
        return Path(path).read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its name.") from error


def names_in(text: str, crs: str | None) -> list[tuple[str, complex]]:
    """The points that have a name, in GeoJSON that `outlines_in` has passed."""
    features = json.loads(text).get("features")
    named = [
        (str(each["properties"]["name"]), each["geometry"]["coordinates"][:2])
        for each in (features if isinstance(features, list) else ())
        if isinstance(each.get("properties"), dict) and each["properties"].get("name")
        if (each.get("geometry") or {}).get("type") == "Point" and each["geometry"]["coordinates"]
    ]
    if not named:
        return []
    convert = (crs and converter(WGS_84, crs)) or np.asarray
    pairs = convert(np.array([point for _, point in named], float))
    places = zip(named, pairs.tolist(), strict=True)
    return [(name, complex(*pair)) for (name, _), pair in places if np.isfinite(pair).all()]


def outlines_in(text: str, path: object, crs: str | None) -> tuple[list[list[Line]], list[Line]]:
    """The areas, as rings, and the lines: in `crs`, or as they stand if that is None."""
    import shapely
    from shapely.geometry.polygon import orient

    try:
        whole = shapely.from_geojson(_with_shapes_only(text))
    except (ValueError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path} is not GeoJSON ({error}). Export it as GeoJSON.") from error
    convert = (crs and converter(WGS_84, crs)) or np.asarray

    def points(line: Any) -> Line:
        pairs = convert(shapely.get_coordinates(line))
        if not np.isfinite(pairs).all():
            raise InputError(f"{path} is not in longitude and latitude. Export it in WGS 84.")
        return pairs[:, 0] + 1j * pairs[:, 1]

    parts = [part for part in _simple_parts(whole) if not part.is_empty]
    areas = [orient(part) for part in parts if part.geom_type == "Polygon"]
    return (
        [[points(ring) for ring in (area.exterior, *area.interiors)] for area in areas],
        [points(part) for part in parts if part.geom_type == "LineString"],
    )


def _with_shapes_only(text: str) -> str:
    """A feature may have a null geometry, which shapely refuses."""
    document = json.loads(text)
    if not isinstance(document, dict):
        return text
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list) or not all(isinstance(each, dict) for each in features):
        return text
    shapes = [each["geometry"] for each in features if each.get("geometry") is not None]
    return json.dumps({"type": "GeometryCollection", "geometries": shapes})


def _simple_parts(geometry: Any) -> Iterator[Any]:
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from _simple_parts(part)
    else:
        yield geometry
