"""Compare the lengths of links with the distances that the coordinates give."""

import math
from dataclasses import dataclass

import numpy as np

from trafficeq.base.arrays import Floats, Ints, Texts
from trafficeq.base.geo import straight_lines
from trafficeq.base.units import METRES
from trafficeq.base.wording import amount

# A link's length over its length on the map, for the median link.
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
            f"{amount(METRES[unit] / self.metres)} times as long as it is on the map"
        )
        likely = self.likely_unit
        if likely is None or likely == unit or not self.fits(likely, USUAL):
            return problem, "Check the coordinate system, and the unit (--length-unit)."
        return (
            problem,
            f"They would fit in {likely}: if that is their unit, pass --length-unit {likely}.",
        )


def compare_lengths(straight: Floats, length: Floats) -> Scale | None:
    measured = length > 1e-30
    if not measured.any():
        return None
    both = measured & (straight > 1e-3)
    metres = float(np.median(straight[both] / length[both])) if both.any() else None
    return Scale(metres, float(np.median(length[measured])))


def drawn_lengths(
    x: Floats, y: Floats, tail: Ints, head: Ints, geometry: Texts, crs: str | None
) -> Floats:
    """The metres along each link's geometry, or the straight line where it has none.

    A geometry that ends far from its nodes does not count, as it would hide misplaced nodes.
    """
    metres = straight_lines(x, y, tail, head, crs)
    rows = np.flatnonzero([line is not None and len(line) > 2 for line in geometry.tolist()])
    if not len(rows) or np.isnan(metres).all():
        return metres
    points, sizes = np.concatenate(geometry[rows].tolist()), list(map(len, geometry[rows]))
    last = np.cumsum(sizes) - 1
    first, step = last - sizes + 1, np.delete(np.arange(len(points)), last)
    owner = np.repeat(np.arange(len(rows)), np.subtract(sizes, 1))
    node, point = x + 1j * y, points @ [1, 1j]
    start, end = node[tail[rows]], node[head[rows]]
    gap = np.minimum(
        np.abs(point[first] - start) + np.abs(point[last] - end),
        np.abs(point[first] - end) + np.abs(point[last] - start),
    )
    is_attached = gap <= np.bincount(owner, np.abs(point[step + 1] - point[step])) / 2
    along = np.bincount(owner, straight_lines(points[:, 0], points[:, 1], step, step + 1, crs))
    metres[rows] = np.fmax(metres[rows], np.where(is_attached, along, np.nan))
    return metres
