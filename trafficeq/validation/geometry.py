"""Check the shapes of links, given as lists of points or as WKT."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from trafficeq.base import limits
from trafficeq.base.arrays import Bools, Floats, Ints, Texts
from trafficeq.model.network import Nodes
from trafficeq.tables.cells import Cells, unpacked

_WKT_LINE = re.compile(r"\s*(?:SRID=\d+;\s*)?((?:MULTI)?LINESTRING)", re.IGNORECASE)


def read_geometry(cells: Cells, nodes: Nodes, tail: Ints, head: Ints) -> Texts:
    """Per link None, or its points from tail to head."""
    shapes = np.full(len(cells), None, object)
    rows = np.flatnonzero(cells.given("geometry") if "geometry" in cells.table else [])
    lines = parse_lines(cells.table["geometry"][rows].tolist()) if len(rows) else []
    remedy = "Give two or more points, as [[x, y], [x, y]] or LINESTRING (x y, x y)."
    faulty = rows[[line is None for line in lines]].tolist()
    cells.error(faulty, "'geometry' is not a line", remedy, "geometry")

    rows = rows[[line is not None and len(line) > 0 for line in lines]]
    drawn = [line for line in lines if line is not None and len(line)]
    if drawn:
        backwards = _are_backwards(drawn, nodes, tail[rows], head[rows]).tolist()
        for row, line, is_backwards in zip(rows.tolist(), drawn, backwards, strict=True):
            line.flags.writeable = False
            shapes[row] = line[::-1] if is_backwards else line
    return shapes


def parse_lines(cells: list[Any]) -> list[Floats | None]:
    """The points of each cell; none for an empty line, and None where it is not a line."""
    cells = [unpacked(cell) for cell in cells]
    texts = [cell for cell in cells if isinstance(cell, str)]
    written = iter(_from_wkt(texts) if texts else [])
    return [next(written) if isinstance(cell, str) else _checked(cell) for cell in cells]


def _from_wkt(texts: list[str]) -> list[Floats | None]:
    import shapely

    # Curves and collections are no lines, and the parser raises on some of them.
    lines = [(found := _WKT_LINE.match(text)) and text[found.start(1) :].rstrip() for text in texts]
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(np.array(lines, object), on_invalid="ignore")
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    start = np.searchsorted(owner, np.arange(len(shapes) + 1))
    is_valid = ~shapely.is_missing(shapes) & (np.diff(start) != 1)
    is_valid[owner[~(np.abs(points) <= limits.MAGNITUDE).all(axis=1)]] = False
    spans = zip(pairwise(start.tolist()), is_valid.tolist(), strict=True)
    return [points[low:high] if valid else None for (low, high), valid in spans]


def _checked(cell: Any) -> Floats | None:
    cell = getattr(cell, "__geo_interface__", cell)  # a shapely line, as OSMnx puts on edges
    try:
        points = np.array(_from_geojson(cell) if isinstance(cell, dict) else cell, np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
    if points.size == 0:
        return np.empty((0, 2))
    if points.ndim != 2 or len(points) < 2 or points.shape[1] not in (2, 3):
        return None
    return points[:, :2] if np.abs(points).max() <= limits.MAGNITUDE else None


def _from_geojson(shape: dict[str, Any]) -> Any:
    """The parts of a line follow one another, as they do in WKT."""
    if isinstance(shape.get("geometry"), dict):  # a Feature
        shape = shape["geometry"]
    points = shape.get("coordinates")
    if shape.get("type") == "MultiLineString" and points is not None:
        return [point for part in points for point in part]
    return points


def _are_backwards(lines: list[Floats], nodes: Nodes, tail: Ints, head: Ints) -> Bools:
    """Which run against the way from tail to head? None whose nodes are unknown or unplaced."""
    points, start = np.concatenate(lines), np.cumsum([0, *map(len, lines)])
    along = points[start[1:] - 1] - points[start[:-1]]
    x, y = np.append(nodes.x, np.nan), np.append(nodes.y, np.nan)  # for an index of -1
    return along[:, 0] * (x[head] - x[tail]) + along[:, 1] * (y[head] - y[tail]) < 0
