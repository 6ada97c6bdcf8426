"""Node ids, figures and road names on a static map. A label that would cover another is dropped."""

import cmath
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trafficeq.model.columns import Ints
from trafficeq.reporting.bands import Bands, View
from trafficeq.reporting.link_map import INK, MUTED, LinkMap
from trafficeq.reporting.shapes import DIAGRAM_LINKS
from trafficeq.reporting.sheet import text_width
from trafficeq.reporting.text import one_line

MOST_NAMES = 28
MOST_FIGURES = 1500
MOST_ZONES = 40
SHARES = (0.5, 0.35, 0.65)  # the places along a link to try


def draw_labels(axes: Axes, link_map: LinkMap, view: View, bands: Bands) -> None:
    wanted = link_map.options.labels
    if wanted is False:
        return
    writer = _Writer(axes, view)
    by_size = bands.links[np.argsort(-link_map.size[bands.links], kind="stable")]
    few = len(by_size) <= DIAGRAM_LINKS
    size = 11 if len(by_size) <= 20 else 9 if len(by_size) <= 50 else 7.5
    roads = link_map.shapes.roads
    nodes = np.unique([roads.tail[by_size], roads.head[by_size]])
    if link_map.shapes.is_diagram:
        for node in nodes:
            writer.node(view.to_sheet(roads.place[node]), one_line(roads.node_id[node], 20), size)
    else:
        _name_zones(writer, link_map, nodes[roads.is_centroid[nodes]])
    if few or wanted:
        for link in by_size[:MOST_FIGURES]:
            if link_map.size[link] or link_map.shapes.is_diagram:
                figure = "closed" if link_map.closed[link] else link_map.label(link)
                writer.beside(bands, link, link_map.side, figure, size, upright=True)
    _name_roads(writer, link_map, bands, by_size, size - 0.5 if few else 7.5)


def _name_zones(writer: "_Writer", link_map: LinkMap, zones: Ints) -> None:
    """Zones that have a name for an id are written beyond the end of their connectors."""
    roads = link_map.shapes.roads
    for zone in zones if len(zones) <= MOST_ZONES else ():
        if (name := one_line(roads.node_id[zone], 24)).isdigit():
            continue
        touching = (roads.tail == zone) | (roads.head == zone)
        inwards = (roads.place[roads.tail] + roads.place[roads.head])[touching].mean() / 2
        outwards = cmath.rect(1, cmath.phase(roads.place[zone] - inwards))
        point = complex(writer.view.to_sheet(roads.place[zone]))
        for turn in (1, 1j, -1j):
            if writer.write(point, outwards * turn, 4, name, 7.5, color=MUTED, style="italic"):
                break


def _name_roads(
    writer: "_Writer", link_map: LinkMap, bands: Bands, links: Ints, size: float
) -> None:
    """Each road is named once: marked roads first, then the busiest."""
    roads, named = link_map.shapes.roads, set[str]()
    marked = (link_map.closed | link_map.outlined)[links]
    for link in np.concatenate([links[marked], links[~marked]])[:MOST_FIGURES]:
        name = roads.name[link]
        is_stub = roads.is_centroid[roads.tail[link]] or roads.is_centroid[roads.head[link]]
        if not name or name in named or (is_stub and not link_map.shapes.is_diagram):
            continue
        label = one_line(name, 30)
        if bands.length(link) < 0.4 * text_width(label, size):
            continue
        side = link_map.side * (-1 if link_map.shapes.centred[link] else 1)
        if writer.beside(bands, link, side, label, size, upright=False):
            named.add(name)
            if len(named) == MOST_NAMES:
                return


class _Writer:
    """Writes text where there is room, remembering each label as a row of discs."""

    def __init__(self, axes: Axes, view: View) -> None:
        self.axes, self.view = axes, view
        self._centres, self._radii = np.empty(0, complex), np.empty(0)

    def node(self, point: Any, name: str, size: float) -> None:
        radius = 1.15 * size
        spine = max(text_width(name, size) - 1.3 * radius, 0) / 2
        if not self.view.holds(point):
            return
        ends = [point.real - spine, point.real + spine + 1e-3], [point.imag] * 2
        for colour, width in ((INK, 2 * radius + 1.6), ("white", 2 * radius)):
            self.axes.plot(*ends, color=colour, linewidth=width, solid_capstyle="round", zorder=6)
        self.axes.text(point.real, point.imag, name, size=size, **_CENTRED, zorder=7)
        self._claim(point + np.linspace(-spine, spine, 5), radius)

    def beside(
        self, bands: Bands, link: int, side: int, label: str, size: float, *, upright: bool
    ) -> bool:
        for share in SHARES:
            point, ahead = bands.along(link, share)
            reading = 1 if upright else ahead if ahead.real >= 0 else -ahead
            clear = bands.width[link] / 2 + (2.5 if bands.width[link] > 5 else 4)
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
        spine = max(half_width - half_height, 0)
        discs = centre + reading * np.linspace(-spine, spine, 2 + int(2 * spine / size))
        radius = half_height + 1.5
        touching = np.abs(discs[:, None] - self._centres) < self._radii + radius
        if touching.any() or not self.view.holds(discs).all():
            return False
        self._claim(discs, radius)
        self.axes.text(
            centre.real,
            centre.imag,
            label,
            size=size,
            rotation=math.degrees(cmath.phase(reading)),
            rotation_mode="anchor",
            bbox={"boxstyle": "round,pad=0.08,rounding_size=0.3", "fc": "#ffffffc0", "lw": 0},
            zorder=5,
            **_CENTRED,
            **style,
        )
        return True

    def _claim(self, centres: Any, radius: float) -> None:
        self._centres = np.append(self._centres, centres)
        self._radii = np.append(self._radii, np.full(len(centres), radius))


_CENTRED: dict[str, Any] = {"ha": "center", "va": "center_baseline"}
