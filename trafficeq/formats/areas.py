"""Read polygons, and place them in the coordinates of a model."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.base.geo import WGS_84, converter
from trafficeq.base.ids import labels
from trafficeq.base.wording import quote_value
from trafficeq.formats.drafting import with_inputs
from trafficeq.model.areas import Area, AreaRoads, node_places
from trafficeq.model.network import Network
from trafficeq.tables.json import read_json
from trafficeq.tables.sources import Sources, split_part
from trafficeq.writing.names import distinct

if TYPE_CHECKING:
    from trafficeq.formats.gis.layer import Layer

FARTHEST = 1e12  # a coordinate beyond it is a fault
_GEOJSON = (".geojson", ".json")
_KINDS = (*_GEOJSON, ".gpkg", ".shp", ".zip")
_NAMES = ("name", "title", "label", "id")


def names_a_file(value: Any) -> bool:
    if not isinstance(value, str | os.PathLike) or "\0" in (name := str(value).lower()):
        return False
    return any(name.endswith(kind) or f"{kind}#" in name for kind in _KINDS)


def with_polygon(
    where: Mapping[str, Any], network: Network, place: str, folder: Path, sources: Sources
) -> Mapping[str, Any]:
    """All its polygons are one area. Any other value is for the user's own column `area`."""
    given = where.get("area")
    is_drawn = isinstance(given, Mapping) and "type" in given
    is_polygon = is_drawn or names_a_file(given) or hasattr(given, "__geo_interface__")
    if not is_polygon:
        return where
    import shapely

    layer = _layer(given, f"the area of {place}", folder, sources)
    names = set(_names(layer))
    name = names.pop() if len(names) == 1 else _stem(layer)
    if name == _stem(layer) and not names_a_file(given):
        name = ""
    return {**where, "area": Area(name, shapely.union_all(_placed(layer, network)))}


def drawn_area(polygon: Mapping[str, Any], name: str, network: Network) -> Area:
    """Of GeoJSON that is written out, and so names no file."""
    import shapely

    layer = _layer(polygon, "the area", Path(), Sources())
    return Area(name, shapely.union_all(_placed(layer, network)))


def with_areas(network: Network, given: Sequence[Any]) -> tuple[Network, list[Area]]:
    """The network counts their files among its own."""
    if not given:
        return network, []
    areas = _read_areas(given, network, sources := Sources())
    sources.findings.raise_errors()
    network = replace(network, warnings=(*network.warnings, *sources.findings.warnings))
    return with_inputs(network, sources.inputs), areas


def _read_areas(given: Iterable[Any], network: Network, sources: Sources) -> list[Area]:
    """One for each feature, or for all that share a name. Each must hold a road."""
    import shapely

    areas: list[Area] = []
    for each in given:
        layer = _layer(each, "area", Path(), sources)
        shapes, names = _placed(layer, network), _names(layer)
        for name in dict.fromkeys(names[~shapely.is_missing(shapes)]):
            areas.append(area := Area(name, shapely.union_all(shapes[names == name])))
            if not (roads := AreaRoads(area, network)).is_road[roads.touching].any():
                raise InputError(
                    f"The area {quote_value(name)} of {layer.table.source} has no road in it. "
                    "Draw it around the junctions at which its roads end."
                )
    names = distinct(each.name for each in areas)
    return [replace(each, name=name) for each, name in zip(areas, names, strict=True)]


def _layer(given: Any, source: str, folder: Path, sources: Sources) -> "Layer":
    from trafficeq.formats.gis.files import geojson_layer, read_layer
    from trafficeq.formats.gis.layer import stated_crs

    document, crs = getattr(given, "__geo_interface__", given), getattr(given, "crs", None)
    if names_a_file(given):
        path = split_part(given, folder)[0]
        if path.suffix.lower() not in _GEOJSON:
            return read_layer(path, "areas", (), sources)
        document, source = read_json(path, sources), path.name
    if not isinstance(document, Mapping) or "type" not in document:
        raise InputError(
            f"There is no polygon in {source}, which is {quote_value(document)}. Give a GeoJSON "
            "polygon, or the name of a GeoJSON file, a GeoPackage or a shapefile."
        )
    if document["type"] != "FeatureCollection":
        feature = document if document["type"] == "Feature" else {"geometry": document}
        document = {"features": [dict(feature)], "crs": document.get("crs")}
    with np.errstate(invalid="ignore"):  # a point that is no number is refused with its place
        layer = geojson_layer(dict(document), source)
    return layer if crs is None else replace(layer, crs=stated_crs(crs.to_wkt()))


def _placed(layer: "Layer", network: Network) -> Any:
    """Per feature: its polygons in the model's coordinates, or None."""
    import shapely

    source, shapes, places = layer.table.source, _polygons(layer), node_places(network)
    if not len(places := places[~np.isnan(places.sum(axis=1))]):
        raise InputError(
            f"{network.name} has no coordinates, so {source} cannot be placed. Give its nodes an "
            "x and a y, or list the links by id."
        )
    readings = []
    if layer.crs and network.crs and (convert := converter(layer.crs, network.crs)):
        readings.append(shapely.transform(shapes, convert))
    # GeoJSON that names no system is longitude and latitude, unless it was drawn on the model.
    if not readings or layer.crs == WGS_84:
        readings.append(shapes)
    extent = shapely.envelope(shapely.multipoints(places))
    for each in readings:
        is_finite = (np.abs(shapely.get_coordinates(each)) < FARTHEST).all()
        if is_finite and shapely.intersects(valid := shapely.make_valid(each), extent).any():
            return valid
    system = f", in {network.crs[:60]}" if network.crs else ""
    remedy = "Save it in the coordinates of the nodes, as the model names no coordinate system"
    if network.crs:
        remedy = (
            "Check its place and its coordinate system. Export it in WGS 84, with longitude "
            "first, or as a GeoPackage, which states its system"
        )
    raise InputError(
        f"No road lies in {source}, which may be in another coordinate system. It spans "
        f"{_span(shapely.get_coordinates(shapes))}, and the network {_span(places)}{system}. "
        f"{remedy}."
    )


def _polygons(layer: "Layer") -> Any:
    import shapely

    shapes = np.array([None]) if layer.shapes is None else layer.shapes.copy()
    shapes[shapely.is_empty(shapes)] = None
    dimensions = shapely.get_dimensions(shapes)
    if len(others := np.flatnonzero((dimensions == 0) | (dimensions == 1))):
        raise InputError(
            f"An area must be a polygon, but {layer.table.where(int(others[0]))} is a "
            f"{shapes[others[0]].geom_type}. Draw it as a polygon, or remove it."
        )
    if not (dimensions == 2).any():
        raise InputError(f"There is no polygon in {layer.table.source}. Draw one, and save it.")
    return shapes


def _names(layer: "Layer") -> Any:
    table, stem = layer.table, _stem(layer)
    numbered = [f"{stem} {k + 1}" for k in range(len(table))] if len(table) > 1 else [stem]
    keys = (*_NAMES[:-1], *(key for key in table.columns if "name" in key), _NAMES[-1])
    columns = (key for key in keys if key != layer.key and table.given(key).any())
    own = labels(table[next(columns, _NAMES[0])])
    return np.where(own != "", own, np.array(numbered, object))


def _stem(layer: "Layer") -> str:
    return Path(layer.table.source).stem


def _span(points: Any) -> str:
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    return f"x {left:.8g} to {right:.8g} and y {bottom:.8g} to {top:.8g}"
