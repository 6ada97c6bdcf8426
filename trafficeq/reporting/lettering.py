"""Write on a static map where there is room. Lengths are in points."""

import cmath
import math
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import BoxStyle, FancyBboxPatch

from trafficeq.model.columns import Ints
from trafficeq.reporting.bands import Bands, View
from trafficeq.reporting.layout import Places
from trafficeq.reporting.link_map import INK
from trafficeq.reporting.sheet import text_width

CELL = 1.5
SHARES = (0.5, 0.35, 0.65)  # the places along a link to try
CENTRED: dict[str, Any] = {"ha": "center", "va": "center_baseline"}
HALO = {"boxstyle": "round,pad=0.08,rounding_size=0.3", "facecolor": "#ffffffa0", "linewidth": 0}


class Lettering:
    """Keeps a grid over the map, of the cells that labels and wide bands have taken."""

    def __init__(self, axes: Axes, view: View, bands: Bands) -> None:
        self.axes, self.view, self.bands = axes, view, bands
        size = (view.high - view.low) / CELL
        self._taken = np.zeros((int(size.real) + 2, int(size.imag) + 2), bool)

    def node(self, point: Any, name: str, size: float) -> None:
        if not self.view.holds(point):
            return
        radius = 1.15 * size
        half_width = max(text_width(name, size) / 2 + 0.35 * radius, radius)
        corner = point.real - half_width, point.imag - radius
        rounded = BoxStyle("round", pad=0, rounding_size=radius)
        pill = FancyBboxPatch(corner, 2 * half_width, 2 * radius, rounded)
        pill.set(facecolor="white", edgecolor=INK, linewidth=0.8, zorder=6, snap=False)
        self.axes.add_patch(pill)
        self.axes.text(point.real, point.imag, name, size=size, zorder=7, **CENTRED)
        self._taken[self._cells(_patch(point, 1, 0.85 * half_width, 0.85 * radius))] = True

    def keep_off(self, links: Ints) -> None:
        longest = abs(self.view.high - self.view.low)
        for link in links:
            for start, end in pairwise(self.bands.line(link)):
                if 0 < (length := abs(end - start)) < longest:
                    half_width = self.bands.width[link] / 2
                    band = _patch((start + end) / 2, (end - start) / length, length / 2, half_width)
                    self._taken[self._cells(band)] = True

    def beside(self, link: int, side: int, label: str, size: float, *, upright: bool) -> bool:
        clear = self.bands.width[link] / 2 + 3.5
        for share in SHARES:
            point, ahead = self.bands.along(link, share)
            reading = 1 if upright else ahead if ahead.real >= 0 else -ahead
            if self.write(point, -1j * ahead * side, clear, label, size, reading=reading):
                return True
        return False

    def write(
        self,
        point: complex,
        towards: complex,
        clear: float,
        label: str,
        size: float,
        *,
        reading: complex = 1,
        **style: Any,
    ) -> bool:
        """Write at least `clear` away from `point`, in the direction `towards`."""
        half_width, half_height = text_width(label, size) / 2, 0.45 * size
        relative = towards / reading
        reach = abs(relative.real) * half_width + abs(relative.imag) * half_height
        centre = point + towards * (clear + reach)
        covered = _patch(centre, reading, half_width + 1, half_height)
        if not self.view.holds(covered).all() or self._taken[self._cells(covered)].any():
            return False
        self._taken[self._cells(covered)] = True
        style |= {"rotation": math.degrees(cmath.phase(reading)), "rotation_mode": "anchor"}
        self.axes.text(
            centre.real, centre.imag, label, size=size, bbox=HALO, zorder=5, **CENTRED, **style
        )
        return True

    def _cells(self, points: Places) -> tuple[Ints, Ints]:
        inside = (points[self.view.holds(points)] - self.view.low) / CELL
        return inside.real.astype(int), inside.imag.astype(int)


def _patch(centre: complex, heading: complex, half_length: float, half_width: float) -> Places:
    """Points that fill a turned rectangle, no more than a cell apart."""
    along, across = (
        np.linspace(-half, half, 2 + int(2 * half / CELL)) for half in (half_length, half_width)
    )
    return (centre + heading * (along[:, None] + 1j * across)).ravel()
