"""The whole numbers that a page's map is drawn in, and where they lie on Earth."""

from typing import Any

import numpy as np

from trafficeq.base.arrays import Floats
from trafficeq.base.errors import InputError
from trafficeq.base.geo import WGS_84, converter
from trafficeq.reporting.maps.layout import Places
from trafficeq.reporting.maps.shapes import Shapes, corners

STEPS = 1_000_000  # across the network
TILE_SAMPLES = 7  # across the map, and as many down


class Grid:
    """It is the base's, so that all its scenarios have the same numbers for its points."""

    def __init__(self, shapes: Shapes) -> None:
        low, high = corners(shapes.points[: shapes.start[shapes.own_links]])
        self.centre = (low + high) / 2
        self.scale = STEPS / (max((high - low).real, (high - low).imag) or 1)
        self._squeeze = shapes.plane.squeeze

    def of(self, places: Places) -> list[int]:
        """x, y, x, y… about the map's centre, with y downwards as on a screen."""
        moved = np.nan_to_num((np.asarray(places, complex) - self.centre).conj() * self.scale)
        return moved.view(np.float64).round().astype(np.int64).tolist()

    def to_model(self) -> dict[str, list[float]]:
        """The model's x and y at the grid's origin, and their change with each step."""
        return {
            "origin": [self.centre.real / self._squeeze, self.centre.imag],
            "step": [1 / self.scale / self._squeeze, -1 / self.scale],
        }


def tile_placing(shapes: Shapes, grid: Grid) -> dict[str, Any]:
    """Cubics between Web Mercator and the map's grid, as a page cannot project by itself."""
    low, high = corners(shapes.points)
    steps = np.linspace(-0.7, 0.7, TILE_SAMPLES) * max((high - low).real, (high - low).imag, 1e-4)
    places = ((low + high) / 2 + np.add.outer(steps, 1j * steps)).ravel()
    longitude, latitude = _in_degrees(shapes, places).T
    north = np.arcsinh(np.tan(np.radians(np.clip(latitude, -85, 85)))) / (2 * np.pi)
    world = np.column_stack([np.unwrap(longitude, period=360) / 360 + 0.5, 0.5 - north])
    steps = np.array(grid.of(places), np.float64).reshape(-1, 2)
    return {"toGrid": _cubic(world, steps), "toWorld": _cubic(steps, world)}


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
