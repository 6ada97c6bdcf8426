"""Places in a survey's table: as x and y in the model's coordinates, or as lon and lat."""

import numpy as np

from trafficeq.analysis.validation.road_lines import RoadLines
from trafficeq.base.arrays import Bools, Floats
from trafficeq.base.errors import InputError
from trafficeq.base.geo import WGS_84, converter, looks_like_degrees
from trafficeq.base.wording import number, quote_value
from trafficeq.tables.cells import Cells
from trafficeq.validation.settings import crs_name

NAMES = {
    "x": "x_coord easting east",
    "y": "y_coord northing north",
    "lon": "longitude long lng",
    "lat": "latitude",
}


def place_columns(cells: Cells, lines: RoadLines) -> tuple[str, str] | None:
    """Of a table with both pairs, the degrees, since its x and y may be of another system."""
    pairs = (("lon", "lat"), ("x", "y"))[:: 1 if lines.crs else -1]
    return next(((x, y) for x, y in pairs if cells.given(x).any() or cells.given(y).any()), None)


def has_place(cells: Cells, lines: RoadLines) -> Bools:
    x, y = place_columns(cells, lines) or ("x", "y")
    return cells.given(x) | cells.given(y)


def in_model_system(cells: Cells, written: str, lines: RoadLines) -> Cells:
    """With its x and y converted from the system of `--count-crs`, and no other places."""
    source = cells.table.source
    if "x" not in cells.table or "y" not in cells.table:
        raise InputError(
            f"--count-crs is for the columns x and y, which {source} lacks. Name them with "
            "--count-field, or leave the option out."
        )
    if not lines.crs:
        raise InputError(
            f"The places in {source} cannot be converted, as the model does not say where on Earth "
            'it lies. Give the model a "crs".'
        )
    if not (convert := (crs := crs_name(written)) and converter(crs, lines.crs)):
        raise InputError(
            f"--count-crs is {quote_value(written)}, which cannot be converted to the model's "
            f"{lines.crs}. Give an EPSG code, such as 27700 for the British National Grid."
        )
    given = np.column_stack([cells.numbers(name, signed=True) for name in "xy"])
    found = convert(given)
    is_lost = np.isfinite(given).all(axis=1) & ~np.isfinite(found).all(axis=1)
    cells.error(is_lost, f"A place lies outside {crs}", "Correct it, or --count-crs.", "x")
    # A row with only one of the two keeps it, so that the error names the other.
    x, y = np.where(np.isfinite(found), found, given).T
    return cells.over(cells.table.without("lon", "lat").with_columns({"x": x, "y": y}))


def read_places(cells: Cells, lines: RoadLines) -> Floats:
    """[row, 2], in the model's coordinates. Every row must have one."""
    names, source = place_columns(cells, lines) or ("x", "y"), cells.table.source
    for name in names:
        problem = f"{cells.table.title(name)!r} is missing"
        cells.error(~cells.given(name), problem, "Fill it in, or remove the row.")
    places = np.column_stack([cells.numbers(name, signed=True) for name in names])
    if not lines.is_road.any():
        problem = f"{source} gives places, but the model's roads have no coordinates"
        cells.findings.error(problem, "Give its nodes an x and a y, or use its ids in the table.")
    elif names[0] == "lon" and lines.crs != WGS_84:
        if convert := lines.crs and converter(WGS_84, lines.crs):
            return convert(places)
        problem = f"{source} gives lon and lat, but the model does not say where on Earth it lies"
        cells.findings.error(problem, 'Give the model a "crs", or the table an x and a y.')
    return places


def distance_in_words(metres: float) -> str:
    if not np.isfinite(metres):
        return "far"
    return f"{number(metres / 1000, 2)} km" if metres >= 1000 else f"{metres:.0f} m"


def why_all_are_far(cells: Cells, places: Floats, lines: RoadLines, option: str = "") -> str:
    """The likeliest remedy where no place is near a road."""
    x, y = place_columns(cells, lines) or ("x", "y")
    swapped = cells.over(cells.table.with_columns({x: cells.table[y], y: cells.table[x]}))
    if lines.distance_to_roads(lines.to_metres(read_places(swapped, lines))[0]) < 1000:
        return f"{cells.table.title(x)!r} and {cells.table.title(y)!r} seem to be swapped."
    if x == "x" and lines.crs and lines.crs != WGS_84 and looks_like_degrees(*places.T):
        return "They look like degrees: name the columns lon and lat."
    system = f", {lines.crs}" if lines.crs else ""
    naming = f" Or name the system of x and y with {option}." if option and lines.crs else ""
    return f"Give x and y in the model's coordinates{system}, or lon and lat in degrees.{naming}"
