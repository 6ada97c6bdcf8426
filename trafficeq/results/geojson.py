"""links.geojson (RFC 7946): the links with their results, for a GIS."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import PydanticSerializationError, to_json

from trafficeq.analysis.features import link_points
from trafficeq.analysis.paths import SelectLink
from trafficeq.analysis.tables import road_table
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats
from trafficeq.base.geo import WGS_84, converter
from trafficeq.model.network import Network
from trafficeq.results.own_columns import with_own_numbers

DEGREE_DECIMALS = 7  # about a centimetre
FEATURES_AT_A_TIME = 5000
_LINE = b'{"type":"LineString","coordinates":%b}'


def write_geojson(solution: Solution, path: Path, selected: SelectLink | None = None) -> str:
    """Write a feature for each row of links.csv, with the same columns.

    Returns what the user must be told about the coordinates, or "" where all are in WGS 84.
    """
    lines, note = _located_lines(solution.network)
    table = with_own_numbers(road_table(solution, selected), solution.network)
    names = (_encoded(name).replace(b"%", b"%%") + b":%b" for name in table)
    feature = b'\n{"type":"Feature","properties":{' + b",".join(names) + b'},"geometry":%b}'
    with Path(path).open("wb") as file:
        file.write(b'{"type":"FeatureCollection","features":[')
        for start in range(0, len(lines), FEATURES_AT_A_TIME):
            rows = slice(start, start + FEATURES_AT_A_TIME)
            cells = (_json_cells(column[rows]) for column in table.values())
            shapes = (_LINE % to_json(line) if line else b"null" for line in lines[rows])
            file.write(b"," * (start > 0))
            file.write(b",".join(map(feature.__mod__, zip(*cells, shapes, strict=True))))
        file.write(b"\n]}\n")
    return note


def _json_cells(column: Any) -> list[bytes]:
    """A column at a time, which is far quicker than a feature at a time."""
    if column.dtype.kind in "fiub":
        return to_json(column.tolist(), inf_nan_mode="null")[1:-1].split(b",")
    values = column.tolist()
    texts = {value: _encoded(value) for value in set(values) if isinstance(value, str)}
    return [texts.get(value) or _encoded(value) for value in values]


def _encoded(value: Any) -> bytes:
    try:
        return to_json(value, inf_nan_mode="null")  # several times as fast as the standard encoder
    except PydanticSerializationError:  # half a surrogate pair, which only an escape can spell
        return json.dumps(value).encode()


def _located_lines(network: Network) -> tuple[list[Any], str]:
    """Each link's coordinates, or None where it has none, and the note about them."""
    links, lines = network.links, link_points(network)
    start = np.cumsum([0, *map(len, lines)])
    points = np.concatenate(lines)
    located = np.logical_and.reduceat(np.isfinite(points).all(axis=1), start[:-1])
    if not located.any():
        return [None] * len(lines), (
            "links.geojson has no geometry, since the model has no coordinates. "
            "Give the nodes an x and a y."
        )
    known = np.repeat(located, np.diff(start))
    points[known], note = _in_wgs_84(points[known], network.crs)
    if not located.all():
        note += (
            f" Links without coordinates have no geometry in links.geojson: {(~located).sum():,}, "
            f"such as link {links.id[located.argmin()]}."
        )
    pairs = points.tolist()
    spans = zip(located, start, start[1:], strict=False)
    return [pairs[low:high] if has else None for has, low, high in spans], note.strip()


def _in_wgs_84(points: Floats, crs: str | None) -> tuple[Floats, str]:
    kept = "links.geojson is in the model's own coordinates, not in WGS 84"
    if crs is None:
        return points, (
            f"{kept} unless they already are: the model names no coordinate system. "
            'Choose it in your GIS, or give the model a "crs", such as "EPSG:4326".'
        )
    convert = converter(crs, WGS_84)
    if convert is None:
        return points, f'{kept}: there is no conversion from {crs}. Give "crs" an EPSG code.'
    degrees = convert(points)
    if not (np.abs(degrees) <= (360, 90)).all():
        return points, f'{kept}: they lie outside the range of {crs}. Check the model\'s "crs".'
    return degrees.round(DEGREE_DECIMALS), ""
