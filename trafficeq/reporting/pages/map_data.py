"""A map as a page's script takes it. The types in map-data.js describe the same values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from trafficeq.base import wording
from trafficeq.base.arrays import Floats
from trafficeq.reporting.maps import link_map
from trafficeq.reporting.maps.bands import GAP, THINNEST, extent, links_in_view, widest_band
from trafficeq.reporting.maps.layout import Places
from trafficeq.reporting.maps.link_map import LinkMap, backdrop_of
from trafficeq.reporting.maps.overlay import Overlay
from trafficeq.reporting.maps.shapes import DIAGRAM_LINKS
from trafficeq.reporting.pages import page
from trafficeq.reporting.pages.map_grid import Grid, tile_placing
from trafficeq.reporting.pages.page import PageTable


class Dots(NamedTuple):
    """Circles whose areas show gains and losses."""

    places: Places
    values: Floats
    title: str
    tips: Sequence[Sequence[str]]


@dataclass(frozen=True)
class MapPanel:
    link_map: LinkMap
    aspect: float  # width over height
    views: Mapping[str, LinkMap]  # by name, starting with that map
    dots: Dots | None
    data: Mapping[str, Any]


def map_panel(
    drawn: LinkMap,
    details: PageTable,
    other_views: Mapping[str, LinkMap] | None = None,
    dots: Dots | None = None,
) -> MapPanel:
    """`details` has a row for each link, for the pop-up of any view without figures of its own."""
    low, high = extent(drawn)
    span, views, grid = (
        high - low,
        {"All vehicles": drawn, **(other_views or {})},
        Grid(drawn.shapes),
    )
    squarest = 1.2 if len(drawn.value) > 20 else 1.9
    aspect = float(np.clip(span.real / span.imag, squarest, 3.2)) if span.imag else 3.2
    data = {
        **_geometry(drawn, grid),
        **_names(drawn),
        "widest": widest_band(len(links_in_view(drawn))) * (drawn.thinning if drawn.overlay else 1),
        "gap": GAP,
        "thinnest": THINNEST,
        "side": drawn.side,
        "faint": link_map.FAINT,
        "edge": link_map.AREA,
        "views": [_view(each, grid) for each in views.values()],
        "details": _cells(details),
        "dots": dots and _dots(dots, grid),
    }
    return MapPanel(drawn, aspect, views, dots, data)


def map_update(drawn: LinkMap, *, with_shape: bool) -> dict[str, Any]:
    """For a map that a page already shows: its new data, and its new legend as HTML."""
    grid = Grid(drawn.shapes)
    data = {"views": [_view(drawn, grid)]}
    if with_shape:
        data |= _geometry(drawn, grid) | _names(drawn)
    return {"data": data, "legend": str(page.macros("parts.html").legend(drawn, None, False))}


def _cells(details: PageTable) -> list[Any]:
    return [[column.heading, column.cells] for column in details]


def _geometry(drawn: LinkMap, grid: Grid) -> dict[str, Any]:
    shapes, backdrop, tiles = drawn.shapes, backdrop_of(drawn), drawn.options.tiles
    traced = [line for each in drawn.overlay.traces for line in each.lines] if drawn.overlay else []
    reach = np.concatenate([shapes.points, *traced]) - grid.centre
    return {
        "size": [max(2 * np.abs(axis).max() * grid.scale, 1) for axis in (reach.real, reach.imag)],
        "box": grid.of(np.array(extent(drawn))) if drawn.is_zoomed else None,
        "metres": shapes.plane.metres and shapes.plane.metres / grid.scale,
        "inMiles": shapes.in_miles,
        "points": grid.of(shapes.points),
        "start": shapes.start.tolist(),
        "places": grid.of(shapes.roads.place),
        "areas": [list(map(grid.of, rings)) for rings in backdrop.areas],
        "waterways": list(map(grid.of, backdrop.lines)),
        "towns": [[name, *grid.of(place)] for name, place in backdrop.names],
        "tiles": tiles and {"address": tiles, **tile_placing(shapes, grid)},
        "lane": shapes.lane.tolist(),
        "centred": np.flatnonzero(shapes.centred).tolist(),
    }


def _names(drawn: LinkMap) -> dict[str, Any]:
    roads = drawn.shapes.roads
    centroids = np.flatnonzero(roads.is_centroid).tolist()
    is_zone = roads.is_centroid | (roads.zone != roads.node_id)
    traffic = drawn.size if drawn.traffic is None else np.nan_to_num(drawn.traffic)
    return {
        "id": roads.link_id.tolist(),
        "name": roads.name.tolist(),
        "traffic": np.ceil(100 * traffic / (traffic.max() or 1)).astype(int).tolist(),
        "copies": np.flatnonzero(roads.is_copy).tolist(),
        "tail": roads.tail.tolist(),
        "head": roads.head.tolist(),
        "nodeId": roads.node_id.tolist(),
        "centroids": centroids,
        "zones": {node: roads.zone[node] for node in np.flatnonzero(is_zone).tolist()},
        "showLabels": drawn.options.labels is not False,
        "few": DIAGRAM_LINKS,
    }


def _view(drawn: LinkMap, grid: Grid) -> dict[str, Any]:
    share, labels = drawn.size / (drawn.size.max() or 1), np.full(len(drawn.size), "", object)
    labelled = np.flatnonzero((share > 0) | drawn.closed | drawn.shapes.is_diagram)
    labels[labelled] = [drawn.label(link) for link in labelled.tolist()]
    own = [
        page.figures(name, values, wording.signed if is_change else wording.number)
        for name, values, is_change in drawn.figures
    ]
    return {
        "share": np.where(share > 0, np.maximum(share.round(3), 1e-3), 0).tolist(),
        "swatch": np.where(share > 0, drawn.colouring.swatch, 0).tolist(),
        "colours": [swatch.colour for swatch in drawn.colouring.swatches],
        "label": labels.tolist(),
        "title": drawn.value_title,
        "details": _cells(own) or None,
        "closed": np.flatnonzero(drawn.closed).tolist(),
        "outlined": np.flatnonzero(drawn.outlined).tolist(),
        "edges": list(map(grid.of, drawn.areas)),
        "overlay": drawn.overlay and _overlay(drawn.overlay, grid),
    }


def _overlay(overlay: Overlay, grid: Grid) -> dict[str, Any]:
    return {
        "badges": [each._asdict() | {"places": grid.of(each.places)} for each in overlay.badges],
        "trails": [
            {
                "colour": each.colour,
                "width": each.width,
                "links": list(each.covered),
                "shares": [round(share, 3) for share in each.covered.values()],
            }
            for each in overlay.trails
        ],
        "traces": [e._asdict() | {"lines": list(map(grid.of, e.lines))} for e in overlay.traces],
        "callouts": [[*lines, *grid.of(np.array([place]))] for place, *lines in overlay.callouts],
    }


def _dots(dots: Dots, grid: Grid) -> dict[str, Any]:
    shares = (dots.values / np.abs(dots.values).max()).round(4)
    return {"places": grid.of(dots.places), "shares": shares.tolist(), "tips": dots.tips}
