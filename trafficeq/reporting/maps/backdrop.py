"""Water and the names of places, from GeoJSON, to draw under the roads."""

from dataclasses import dataclass

import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.reporting.maps.layout import Places
from trafficeq.reporting.maps.link_map import LinkMap
from trafficeq.tables.geojson import names_in, outlines_in, read_geojson_text


@dataclass(frozen=True)
class Backdrop:
    areas: list[list[Places]]  # each an outer ring, then its holes, on the map's plane
    lines: list[Places]
    names: list[tuple[str, Places]]  # each at one point, the most important first


def backdrop_of(link_map: LinkMap) -> Backdrop:
    """From the file that the options name, or else the model's own."""
    path, shapes = link_map.options.backdrop, link_map.shapes
    if path is not None and not shapes.is_located:
        raise InputError(f"The model has no coordinates, so {path} cannot be placed. Leave it out.")
    if path is None and not (shapes.backdrop and shapes.is_located):
        return Backdrop([], [], [])
    text = shapes.backdrop if path is None else read_geojson_text(path)
    areas, lines = outlines_in(text, path or "The model's backdrop", shapes.crs)
    flatten = shapes.plane.flatten
    backdrop = Backdrop(
        [list(map(flatten, rings)) for rings in areas],
        list(map(flatten, lines)),
        [(name, flatten(np.array([place]))) for name, place in names_in(text, shapes.crs)],
    )
    parts = [*(rings[0] for rings in backdrop.areas), *backdrop.lines]
    parts += [place for _, place in backdrop.names]
    if path is not None and not any(_overlap(part, shapes.points) for part in parts):
        raise InputError(
            f"{path} has no area or line near the network. Save it in WGS 84 if the model has a "
            '"crs", and otherwise in the coordinates of the model.'
        )
    return backdrop


def _overlap(one: Places, other: Places) -> bool:
    axes = (one.real, other.real), (one.imag, other.imag)
    return all(a.min() <= b.max() and b.min() <= a.max() for a, b in axes)
