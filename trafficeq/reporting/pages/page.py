"""The parts that every page is made of: a frame, tables and interactive maps.

A page's template extends `frame.html`, and shows a `PageTable` or a `MapPanel` with the macros of
`parts.html`. All text is escaped there, and a map's data reaches its script as JSON.
"""

import base64
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np

from trafficeq.base import wording
from trafficeq.base.arrays import Floats
from trafficeq.base.errors import InputError
from trafficeq.base.geo import WGS_84, converter
from trafficeq.base.ids import objects
from trafficeq.reporting import text
from trafficeq.reporting.maps import link_map
from trafficeq.reporting.maps.bands import GAP, THINNEST, extent, links_in_view, widest_band
from trafficeq.reporting.maps.layout import Places
from trafficeq.reporting.maps.link_map import LinkMap, backdrop_of
from trafficeq.reporting.maps.overlay import Overlay
from trafficeq.reporting.maps.shapes import DIAGRAM_LINKS, Shapes, corners
from trafficeq.reporting.pages.packing import Packer

GRID = 1_000_000  # a map's points are whole numbers, with this many across the network
TILE_SAMPLES = 7  # across the map, and as many down


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    is_number: bool = False
    is_level: bool = False  # of service
    is_result: bool = False  # pass or fail


PageTable = list[Column]


class Dots(NamedTuple):
    """Circles whose areas show gains and losses."""

    places: Places
    values: Floats
    title: str


@dataclass(frozen=True)
class MapPanel:
    link_map: LinkMap
    aspect: float  # width over height
    views: Mapping[str, LinkMap]  # by name, starting with that map
    dots: Dots | None
    data: Mapping[str, Any]


def words(heading: str, cells: Iterable[str]) -> Column:
    return Column(heading, list(cells))


def figures(heading: str, values: Any, style: Callable[[Any], str] = wording.number) -> Column:
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        distinct, which = np.unique(values, return_inverse=True)  # a city's links repeat theirs
        cells = objects(list(map(style, distinct.tolist())))[which].tolist()
    else:
        cells = list(map(style, values.tolist() if isinstance(values, np.ndarray) else values))
    return Column(heading, cells, is_number=True)


def times(heading: str, values: Floats, unit: str) -> Column:
    return figures(f"{heading} ({unit})", values, lambda time: text.duration(time, unit))


def whole(heading: str, values: Any) -> Column:
    return figures(heading, values, lambda value: wording.fixed(value, 0))


def levels(heading: str, cells: Iterable[str]) -> Column:
    return Column(heading, [cell or wording.MISSING for cell in cells], is_level=True)


def results(heading: str, passes: Any, is_judged: Any = True) -> Column:
    cells = np.where(is_judged, np.where(passes, "Pass", "Fail"), "")
    return Column(heading, cells.tolist(), is_result=True)


def percent_change(heading: str, new: Floats, old: Floats) -> Column:
    change = 100 * (new / np.where(old > 0, old, np.nan) - 1)
    return figures(heading, change, wording.signed_percent)


def seconds(heading: str, values: Floats) -> Column:
    return times(heading, values, "s")


def table(*columns: Column) -> PageTable:
    """The columns that hold anything. A table without rows has none, and so is false."""
    return [each for each in columns if not {"", wording.MISSING}.issuperset(each.cells)]


def with_unit(heading: str, unit: str | None) -> str:
    return f"{heading} ({unit})" if unit else heading


def map_panel(
    drawn: LinkMap,
    details: PageTable,
    other_views: Mapping[str, LinkMap] | None = None,
    dots: Dots | None = None,
) -> MapPanel:
    """`details` has a row for each link, which is shown when the pointer rests on it."""
    low, high = extent(drawn)
    span, views = high - low, {"All vehicles": drawn, **(other_views or {})}
    squarest = 1.2 if len(drawn.value) > 20 else 1.9
    aspect = float(np.clip(span.real / span.imag, squarest, 3.2)) if span.imag else 3.2
    widest = widest_band(len(links_in_view(drawn))) * (drawn.thinning if drawn.overlay else 1)
    style = {"widest": widest, "gap": GAP, "thinnest": THINNEST}
    data = (
        _geometry(drawn, dots)
        | style
        | {"side": drawn.side, "faint": link_map.FAINT, "edge": link_map.AREA}
    )
    data |= _marked(drawn) | _names(drawn)
    data["views"] = list(map(_bands, views.values()))
    data["details"] = [[column.heading, column.cells] for column in details]
    return MapPanel(drawn, aspect, views, dots, data)


def map_update(drawn: LinkMap, *, with_shape: bool) -> dict[str, Any]:
    """For a map that a page already shows: its new data, and its new legend as HTML."""
    data = {"views": [_bands(drawn)], **_marked(drawn)}
    if with_shape:
        data |= _geometry(drawn, None) | _names(drawn)
    macros: Any = _templates().get_template("parts.html").module
    return {"data": data, "legend": str(macros.legend(drawn, None, False))}


def write_page(template: str, path: Path, **context: Any) -> None:
    html = render(template, **context)
    Path(path).write_text(html, encoding="utf-8", errors="xmlcharrefreplace", newline="\n")


def render(template: str, **context: Any) -> str:
    return _templates().get_template(template).render(context, pack=Packer().pack)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("trafficeq.reporting.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals.update(palette=link_map, text=text, wording=wording)
    return environment


def _geometry(drawn: LinkMap, dots: Dots | None) -> dict[str, Any]:
    shapes, backdrop, tiles = drawn.shapes, backdrop_of(drawn), drawn.options.tiles
    # The grid is the base's, so that all its scenarios have the same numbers for its points.
    low, high = corners(shapes.points[: shapes.start[shapes.own_links]])
    centre, scale = (low + high) / 2, GRID / (max((high - low).real, (high - low).imag) or 1)
    reach = shapes.points - centre
    span = 2 * complex(np.abs(reach.real).max(), np.abs(reach.imag).max())

    def on_grid(places: Places) -> list[int]:
        """x, y, x, y… about the map's centre, with y downwards as on a screen."""
        moved = np.nan_to_num((places - centre).conj() * scale)
        return moved.view(np.float64).round().astype(np.int64).tolist()

    return {
        "size": [max(span.real * scale, 1), max(span.imag * scale, 1)],
        "box": on_grid(np.array(extent(drawn))) if drawn.is_zoomed else None,
        "metres": shapes.plane.metres and shapes.plane.metres / scale,
        "inMiles": shapes.in_miles,
        "points": on_grid(shapes.points),
        "start": shapes.start.tolist(),
        "places": on_grid(shapes.roads.place),
        "areas": [list(map(on_grid, rings)) for rings in backdrop.areas],
        "edges": list(map(on_grid, drawn.areas)),
        "waterways": list(map(on_grid, backdrop.lines)),
        "towns": [[name, *on_grid(place)] for name, place in backdrop.names],
        "dots": dots
        and [on_grid(dots.places), (dots.values / np.abs(dots.values).max()).round(4).tolist()],
        "overlay": drawn.overlay and _overlay(drawn.overlay, on_grid),
        "tiles": tiles and {"address": tiles, **_tile_placing(shapes, on_grid)},
        "lane": shapes.lane.tolist(),
        "centred": np.flatnonzero(shapes.centred).tolist(),
    }


def _overlay(overlay: Overlay, on_grid: Callable[[Places], list[int]]) -> dict[str, Any]:
    return {
        "badges": [each._asdict() | {"places": on_grid(each.places)} for each in overlay.badges],
        "trails": [
            {
                "colour": each.colour,
                "width": each.width,
                "links": list(each.covered),
                "shares": [round(share, 3) for share in each.covered.values()],
            }
            for each in overlay.trails
        ],
        "callouts": [[*lines, *on_grid(np.array([place]))] for place, *lines in overlay.callouts],
    }


def _bands(drawn: LinkMap) -> dict[str, Any]:
    share, labels = drawn.size / (drawn.size.max() or 1), np.full(len(drawn.size), "", object)
    labelled = np.flatnonzero((share > 0) | drawn.closed | drawn.shapes.is_diagram)
    labels[labelled] = [drawn.label(link) for link in labelled.tolist()]
    return {
        "share": np.where(share > 0, np.maximum(share.round(3), 1e-3), 0).tolist(),
        "swatch": np.where(share > 0, drawn.colouring.swatch, 0).tolist(),
        "colours": [swatch.colour for swatch in drawn.colouring.swatches],
        "label": labels.tolist(),
    }


def _marked(drawn: LinkMap) -> dict[str, Any]:
    return {
        "closed": np.flatnonzero(drawn.closed).tolist(),
        "outlined": np.flatnonzero(drawn.outlined).tolist(),
    }


def _names(drawn: LinkMap) -> dict[str, Any]:
    roads = drawn.shapes.roads
    centroids = np.flatnonzero(roads.is_centroid).tolist()
    return {
        "id": roads.link_id.tolist(),
        "name": roads.name.tolist(),
        "copies": np.flatnonzero(roads.is_copy).tolist(),
        "tail": roads.tail.tolist(),
        "head": roads.head.tolist(),
        "nodeId": roads.node_id.tolist(),
        "centroids": centroids,
        "zones": {node: roads.zone[node] for node in centroids},
        "showLabels": drawn.options.labels is not False,
        "few": DIAGRAM_LINKS,
    }


def svg_uri(picture: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(picture).decode()


def _tile_placing(shapes: Shapes, on_grid: Callable[[Places], list[int]]) -> dict[str, Any]:
    """Cubics between Web Mercator and the map's grid, as a page cannot project by itself."""
    low, high = corners(shapes.points)
    steps = np.linspace(-0.7, 0.7, TILE_SAMPLES) * max((high - low).real, (high - low).imag, 1e-4)
    places = ((low + high) / 2 + np.add.outer(steps, 1j * steps)).ravel()
    longitude, latitude = _in_degrees(shapes, places).T
    north = np.arcsinh(np.tan(np.radians(np.clip(latitude, -85, 85)))) / (2 * np.pi)
    world = np.column_stack([np.unwrap(longitude, period=360) / 360 + 0.5, 0.5 - north])
    grid = np.array(on_grid(places), np.float64).reshape(-1, 2)
    return {"toGrid": _cubic(world, grid), "toWorld": _cubic(grid, world)}


def _in_degrees(shapes: Shapes, places: Places) -> Floats:
    points = np.column_stack([places.real / shapes.plane.squeeze, places.imag])
    if shapes.plane.meridian is not None:
        return points
    convert = converter(shapes.crs, WGS_84) if shapes.crs and shapes.is_located else None
    if convert is None or not np.isfinite(degrees := convert(points)).all():
        raise InputError(
            "--tiles needs to know where on Earth the model lies. Give its nodes an x and a y, "
            'and the model a "crs".'
        )
    return degrees


def _cubic(given: Floats, wanted: Floats) -> dict[str, Any]:
    centre, size = given.mean(axis=0), float(np.ptp(given, axis=0).max())
    x, y = ((given - centre) / size).T
    powers = [(i, j) for i in range(4) for j in range(4 - i)]
    factors = np.linalg.lstsq(np.column_stack([x**i * y**j for i, j in powers]), wanted, None)[0]
    terms = [[*each, *row] for each, row in zip(powers, factors.tolist(), strict=True)]
    return {"centre": centre.tolist(), "size": size, "terms": terms}
