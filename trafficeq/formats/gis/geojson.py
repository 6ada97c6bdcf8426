"""GeoJSON as a layer. GDAL is not asked, since it follows a link that a file gives as its "crs"."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from trafficeq.base.errors import InputError
from trafficeq.base.geo import WGS_84
from trafficeq.base.ids import labels, objects
from trafficeq.formats.gis.layer import Layer, stated_crs, table_of
from trafficeq.tables.json import read_json
from trafficeq.tables.sources import Sources

_CODE = re.compile(r"(urn:ogc:def:crs:)?(EPSG|ESRI|OGC):[\d.]*:?\w+", re.IGNORECASE)


def read_geojson(path: Path, sources: Sources) -> Layer:
    document = read_json(path, sources)
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list) or not all(isinstance(each, dict) for each in features):
        raise InputError(
            f"{path.name} is not a GeoJSON FeatureCollection. Export the layer as GeoJSON again; "
            "a model needs no building."
        )

    def where(row: int) -> str:
        return f"{path.name} feature {row + 1}"

    shapes = objects([_shape(each.get("geometry"), where(k)) for k, each in enumerate(features)])
    rows = [p if isinstance(p := each.get("properties"), dict) else {} for each in features]
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: objects([_cell(row.get(name)) for row in rows]) for name in names}
    numbers = labels([each.get("id") for each in features])
    return Layer(
        table_of(path.name, len(rows), columns, where),
        shapes,
        _crs(document.get("crs"), shapes),
        numbers if len(set(numbers) - {""}) == len(numbers) else None,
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
