"""A map of any width and colour per link. `figure` draws it as a picture, `page` into a page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Bools, Floats, Ints
from trafficeq.base.errors import InputError
from trafficeq.building.streets import CONNECTOR
from trafficeq.model.areas import Area
from trafficeq.model.network import Links
from trafficeq.reporting import text
from trafficeq.reporting.maps.layout import Places
from trafficeq.reporting.maps.overlay import Overlay
from trafficeq.reporting.maps.shapes import DIAGRAM_LINKS, Shapes, corners, shapes_of
from trafficeq.reporting.options import MapOptions
from trafficeq.tables.geojson import names_in, outlines_in, read_geojson_text

INK, MUTED, ROAD, WATER, ALERT = "#1d2935", "#5d6b79", "#c6ccd3", "#dcebf4", "#a4161a"
AREA = "#6b3fa0"
BLUE, ORANGE, GREY, FAINT = "#2f74b0", "#d9601a", "#98a2ad", "#e1e5ea"
# Blues against yellow and dark reds stay apart under the common kinds of colour blindness.
RAMP = ("#92bbd9", "#3a7fb7", "#f0b429", ORANGE, "#7a1230")
# By level of service: its colour, and that of a letter on it.
LEVEL_COLOURS = {
    "A": ("#8795a3", "white"),
    "B": (RAMP[0], INK),
    "C": (RAMP[1], "white"),
    "D": (RAMP[2], INK),
    "E": (RAMP[3], "white"),
    "F": (RAMP[4], "white"),
}
LARGE_NETWORK = 1000  # links
AROUND_AREA = 0.9  # half the height of a map of an area, over that area's size


class Swatch(NamedTuple):
    colour: str
    label: str


@dataclass(frozen=True, eq=False)
class Colouring:
    title: str
    swatches: tuple[Swatch, ...]  # later ones are drawn on top
    swatch: Ints  # per link


class Figure(NamedTuple):
    heading: str
    values: Floats  # per link
    is_change: bool = False


class Marks(NamedTuple):
    """Points to draw over the roads of a picture."""

    label: str
    symbol: str  # as matplotlib names it
    colour: str
    places: Places
    is_ring: bool = False


@dataclass(frozen=True, eq=False)
class LinkMap:
    shapes: Shapes
    options: MapOptions
    title: str
    subtitle: str
    value: Floats  # per link; a band is as wide as its size, and 0 or NaN is a bare road
    value_title: str  # "" where the widths stand for no figure
    colouring: Colouring
    closed: Bools  # dashed and crossed
    outlined: Bools
    outline_label: str = ""  # what an outline means, such as "Added"
    bare_label: str = "No flow"
    is_change: bool = False  # labels carry a sign
    alert: str = ""
    thinning: float = 1.0  # of the bands of a picture
    marks: tuple[Marks, ...] = ()
    focus: tuple[complex, complex] | None = None  # corners to zoom to, unless options give a box
    focus_words: str = "the widest bands"
    labels: Mapping[int, str] | None = None  # by link, in place of the values
    overlay: Overlay | None = None
    areas: tuple[Places, ...] = ()  # the rings of their edges
    numbers_zones: bool = False  # otherwise only the ids that are names are written
    traffic: Floats | None = None  # per link, so that a page's search finds the busiest first
    figures: tuple[Figure, ...] = ()  # for a page's pop-up, where the page's own are of another map

    @cached_property
    def size(self) -> Floats:
        return np.abs(np.nan_to_num(self.value, posinf=0.0, neginf=0.0))

    @property
    def driving_side(self) -> str:
        return self.options.side_for(self.shapes.driving_side)

    @property
    def side(self) -> int:
        """1 where bands lie to the right of the way they run, and -1 to the left."""
        return 1 if self.driving_side == "right" else -1

    @property
    def is_zoomed(self) -> bool:
        return self.options.box is not None or self.focus is not None

    @property
    def footnote(self) -> str:
        notes = [self.overlay.note if self.overlay else "", self.shapes.note]
        if not self.shapes.centred.all():
            notes.append(f"Each direction is drawn on its {self.driving_side}-hand side.")
        if self.focus is not None and self.options.box is None:
            notes.append(f"The map is zoomed to {self.focus_words}; the network goes on beyond it.")
        return " ".join(filter(None, [*notes, self.shapes.credit]))

    def drawing_order(self, links: Ints) -> Ints:
        """Main roads lie over minor ones, and within each kind the later colours lie on top."""
        size, swatch = self.size[links], self.colouring.swatch[links]
        is_faint = np.array([each.colour == FAINT for each in self.colouring.swatches])[swatch]
        return links[np.lexsort((size, swatch, (size > 0.2 * size.max()) & ~is_faint))]

    def label(self, link: int) -> str:
        """The figure to write beside a link."""
        if self.labels is not None:
            return self.labels.get(link, "")
        figure = self._worded(self._rounded[link])
        if self.closed[link]:
            return f"closed: {figure}" if self.size[link] else "closed"
        return figure

    @cached_property
    def _worded(self) -> Callable[[float], str]:
        return cache(wording.signed if self.is_change else wording.number)

    @cached_property
    def _rounded(self) -> list[float]:
        """Among hundreds, fractions are only clutter."""
        whole = (self.size >= 1) & (self.size.max() >= 200)
        return np.where(whole, self.value.round(), self.value).tolist()

    def used_swatches(self) -> list[Swatch]:
        """The legend's colours: none on a map without bands."""
        swatches = self.colouring.swatches if self.size.any() else ()
        return [swatch for swatch in swatches if swatch.label]


def of_run(
    run: Solution,
    options: MapOptions,
    subtitle: str,
    *,
    shapes: Shapes | None = None,
    alert: str | None = None,
    outlined: Bools | None = None,
    **drawn: Any,
) -> LinkMap:
    """With the title, the closures and the cautions that every map of one run has."""
    network = run.network
    return LinkMap(
        shapes=shapes or shapes_of(network),
        options=options,
        title=options.title or network.name,
        subtitle=text.sketch(network) + subtitle,
        closed=closed_roads(network.links),
        outlined=np.zeros(len(network.links), bool) if outlined is None else outlined,
        alert=text.shortfall(run) if alert is None else alert,
        traffic=run.road_flow,
        **drawn,
    )


def closed_roads(links: Links) -> Bools:
    """A cross on a connector would be read as the closure of the road beside it."""
    return links.closed & (links.type != CONNECTOR) & ~links.is_copy


def plain(count: int) -> Colouring:
    return Colouring("", (Swatch(BLUE, ""),), np.zeros(count, np.int64))


def class_names(edges: Floats) -> list[str]:
    marks = [f"{edge:,g}" for edge in edges]
    between = [f"{low}–{high}" for low, high in pairwise(marks)]
    return [f"under {marks[0]}", *between, f"{marks[-1]} and over"]


def graded(title: str, values: Floats, edges: Floats, unknown: str) -> Colouring:
    """Five classes between four edges, and grey, named `unknown`, for NaN."""
    labels, missing = class_names(edges), np.isnan(values)
    swatches = (Swatch(GREY, unknown if missing.any() else ""), *map(Swatch, RAMP, labels))
    # The nudge keeps rounding from putting equal values on both sides of an edge.
    grade = np.digitize(values * (1 + 1e-7), edges)
    return Colouring(title, swatches, np.where(missing, 0, 1 + grade))


def by_sign(title: str, values: Floats, less: str, more: str) -> Colouring:
    return Colouring(title, (Swatch(BLUE, less), Swatch(ORANGE, more)), (values > 0).astype(int))


def with_faint(colouring: Colouring, connectors: Bools) -> Colouring:
    """Connectors are no roads, so they lie pale beneath them. A diagram treats all links alike."""
    if not connectors.any() or len(connectors) <= DIAGRAM_LINKS:
        return colouring
    first, *others = colouring.swatches
    if first.colour == GREY and (colouring.swatch[~connectors] > 0).all():
        first = Swatch(GREY, "")  # only connectors lacked a value
    swatches = (Swatch(FAINT, "Zone connector"), first, *others)
    return Colouring(colouring.title, swatches, np.where(connectors, 0, colouring.swatch + 1))


def focus_on(shapes: Shapes, chosen: Bools) -> tuple[complex, complex] | None:
    """Corners around the chosen links, if they would be lost on a map of the whole network."""
    return focus_around(shapes, shapes.points[np.repeat(chosen, np.diff(shapes.start))])


def focus_around(
    shapes: Shapes, points: Places, most: float = 0.25, least: float = 0.025
) -> tuple[complex, complex] | None:
    """None unless half its height is below `most` of the map's diagonal. It is at `least` so."""
    if len(shapes.lane) < LARGE_NETWORK or not len(points):
        return None
    low, high = corners(points)
    whole = abs(np.subtract(*corners(shapes.points)))
    half = max(0.6 * (high - low).real, 0.8 * (high - low).imag, least * whole)
    middle, reach = (low + high) / 2, half * (4 / 3 + 1j)
    return (middle - reach, middle + reach) if half < most * whole else None


def with_areas(drawn: LinkMap, areas: Sequence[Area], *, zoom: bool = False) -> LinkMap:
    rings = [(ring @ [1, 1j]).astype(complex) for area in areas for ring in area.rings]
    if not rings or not drawn.shapes.is_located:
        return drawn
    drawn = replace(drawn, areas=tuple(map(drawn.shapes.plane.flatten, rings)))
    low, high = corners(np.concatenate(drawn.areas))
    half = AROUND_AREA * max((high - low).imag, 0.75 * (high - low).real)
    if not zoom or half > abs(np.subtract(*corners(drawn.shapes.points))) / 3:
        return drawn
    middle, reach = (low + high) / 2, half * (1.5 + 1j)
    return replace(drawn, focus=(middle - reach, middle + reach), focus_words="the area")


def width_samples(greatest: float) -> list[float]:
    """Round values for the legend of widths, smallest first."""
    if greatest <= 0:
        return []
    top = float(f"{greatest:.0e}")
    middle = text.round_below(top / 1.5)
    return [text.round_below(middle / 2), middle, top]


@dataclass(frozen=True)
class Backdrop:
    """Water and the names of places, to draw under the roads."""

    areas: list[list[Places]]  # each an outer ring, then its holes, on the map's plane
    lines: list[Places]
    names: list[tuple[str, Places]]  # each at one point, the most important first


def backdrop_of(link_map: LinkMap) -> Backdrop:
    """From the GeoJSON file that the options name, or else the model's own."""
    path, shapes = link_map.options.backdrop, link_map.shapes
    if path is not None and not shapes.is_located:
        raise InputError(f"The model has no coordinates, so {path} cannot be placed. Leave it out.")
    if path is None and not (shapes.backdrop and shapes.is_located):
        return Backdrop([], [], [])
    text = shapes.backdrop if path is None else read_geojson_text(path)
    areas, lines = outlines_in(text, path or "The model's backdrop", shapes.crs)
    flatten = shapes.plane.flatten
    backdrop = Backdrop(
        [list(map(flatten, rings)) for rings in areas],
        list(map(flatten, lines)),
        [(name, flatten(np.array([place]))) for name, place in names_in(text, shapes.crs)],
    )
    parts = [*(rings[0] for rings in backdrop.areas), *backdrop.lines]
    parts += [place for _, place in backdrop.names]
    if path is not None and not any(_overlap(part, shapes.points) for part in parts):
        raise InputError(
            f"{path} has no area or line near the network. Save it in WGS 84 if the model has a "
            '"crs", and otherwise in the coordinates of the model.'
        )
    return backdrop


def _overlap(one: Places, other: Places) -> bool:
    axes = (one.real, other.real), (one.imag, other.imag)
    return all(a.min() <= b.max() and b.min() <= a.max() for a, b in axes)
