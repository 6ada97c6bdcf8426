"""Compare the lengths of links with the distances between their ends."""

import math
from dataclasses import dataclass

import numpy as np

from trafficeq.model.columns import Floats, Ints
from trafficeq.model.findings import amount
from trafficeq.model.units import METRES

EARTH_RADIUS = 6_371_000.0  # m
# A link's length over the straight line between its ends, for the median link.
USUAL, POSSIBLE = (0.8, 1.5), (0.36, 2.8)
LONGEST_TYPICAL_LINK = 100_000.0  # m


@dataclass(frozen=True)
class Scale:
    metres: float | None  # that one unit of length spans, where the coordinates tell
    typical: float  # the median length, as written

    @property
    def likely_unit(self) -> str | None:
        if (metres := self.metres) is None:
            return None
        return min(METRES, key=lambda unit: abs(math.log(METRES[unit] / metres / 1.05)))

    def fits(self, unit: str, bounds: tuple[float, float] = POSSIBLE) -> bool:
        if self.metres is None:
            return self.typical * METRES[unit] <= LONGEST_TYPICAL_LINK
        return bounds[0] <= METRES[unit] / self.metres <= bounds[1]

    def disagreement(self, unit: str) -> tuple[str, str] | None:
        """The problem and its remedy, where the lengths do not seem to be in `unit`."""
        if self.fits(unit, USUAL):
            return None
        if self.metres is None:
            problem = f"Lengths are read in {unit}, so a typical link is {amount(self.typical)}"
            return f"{problem} {unit} long", "If they are not, pass --length-unit m or ft."
        problem = (
            f"Lengths are read in {unit}, but disagree with the coordinates: a typical link is "
            f"{amount(METRES[unit] / self.metres)} times as long as the line between its ends"
        )
        likely = self.likely_unit
        if likely is None or likely == unit or not self.fits(likely, USUAL):
            return problem, "Check the coordinate system, and the unit (--length-unit)."
        return (
            problem,
            f"They would fit in {likely}: if that is their unit, pass --length-unit {likely}.",
        )


def straight_lines(x: Floats, y: Floats, tail: Ints, head: Ints, crs: str | None) -> Floats:
    """The metres between each link's ends; NaN where the coordinates do not tell."""
    if (degrees := _in_degrees(x, y, crs)) is None:
        return np.full(len(tail), np.nan)
    longitude, latitude = np.radians(degrees)
    east = (longitude[head] - longitude[tail]) * np.cos((latitude[head] + latitude[tail]) / 2)
    return EARTH_RADIUS * np.hypot(east, latitude[head] - latitude[tail])


def compare_lengths(straight: Floats, length: Floats) -> Scale | None:
    measured = length > 1e-30
    if not measured.any():
        return None
    both = measured & (straight > 1e-3)
    metres = float(np.median(straight[both] / length[both])) if both.any() else None
    return Scale(metres, float(np.median(length[measured])))


def looks_like_degrees(x: Floats, y: Floats) -> bool:
    """Within the globe, the size of a region, and neither near (0, 0) nor on a coarse grid."""
    placed = ~np.isnan(x + y)
    x, y = x[placed], y[placed]
    if not len(x) or np.abs(x).max() > 180 or np.abs(y).max() > 90:
        return False
    extent, offset = max(np.ptp(x), np.ptp(y)), max(np.abs(x).min(), np.abs(y).min())
    return bool(extent < min(offset, 20) and np.any(np.abs(x * 10 - np.round(x * 10)) > 1e-6))


def _in_degrees(x: Floats, y: Floats, crs: str | None) -> Floats | None:
    if np.isnan(x).all():
        return None
    if crs is None or crs.upper() == "EPSG:4326":
        return np.array([x, y]) if crs or looks_like_degrees(x, y) else None
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        degrees = np.array(Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(x, y))
    except ProjError:
        return None
    return np.where(np.isfinite(degrees), degrees, np.nan)
