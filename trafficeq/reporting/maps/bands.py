"""Lay a map's links out on the sheet: every length here is in points."""

from dataclasses import dataclass

import numpy as np

from trafficeq.base.arrays import Bools, Floats, Ints
from trafficeq.base.errors import InputError
from trafficeq.reporting.maps.layout import Places
from trafficeq.reporting.maps.link_map import LinkMap
from trafficeq.reporting.maps.shapes import Shapes, corners

# As shares of the widest band:
THINNEST = 0.05
GAP = 0.06  # between two directions


@dataclass(frozen=True)
class View:
    """The rectangle of the sheet that shows the map, from corner `low` to corner `high`."""

    low: complex
    high: complex
    centre: complex  # the place on the plane at the rectangle's middle
    scale: float

    def to_sheet(self, places: Places) -> Places:
        return (places - self.centre) * self.scale + (self.low + self.high) / 2

    def holds(self, points: Places) -> Bools:
        above, below = points - self.low, self.high - points
        return (above.real >= 0) & (above.imag >= 0) & (below.real >= 0) & (below.imag >= 0)


@dataclass(frozen=True, eq=False)
class Bands:
    links: Ints  # those in view
    points: Places  # the middle line of each band, split as the map's shapes are
    start: Ints
    width: Floats  # per link; 0 for a bare road
    greatest: float  # the largest value in view
    widest: float  # its width

    def line(self, link: int) -> Places:
        return self.points[self.start[link] : self.start[link + 1]]

    def joined(self, links: Ints, is_first: Bools) -> list[Floats]:
        """One line for each run of these links, with a NaN after each link to lift the pen."""
        count = np.diff(self.start)[links] + 1
        ends = np.cumsum(count)
        position = np.arange(count.sum()) + np.repeat(self.start[links] - ends + count, count)
        pairs = as_pairs(np.append(self.points, 0)[position])
        pairs[ends - 1] = np.nan
        return np.split(pairs, (ends - count)[is_first])[1:]

    def length(self, link: int) -> float:
        return float(np.abs(np.diff(self.line(link))).sum())

    def along(self, link: int, share: float) -> tuple[complex, complex]:
        """The point at that share of the band's length, and the direction of travel there."""
        line = self.line(link)
        run = np.append(0, np.cumsum(np.abs(np.diff(line))))
        before, point, after = np.interp((share + np.array([-0.1, 0, 0.1])) * run[-1], run, line)
        return point, (after - before) / abs(after - before) if after != before else 1 + 0j


def as_pairs(points: Places) -> Floats:
    return np.column_stack([points.real, points.imag])


def extent(link_map: LinkMap) -> tuple[complex, complex]:
    """The corners of what is to be shown, on the plane."""
    shapes, box = link_map.shapes, link_map.options.box
    if box is None:
        return link_map.focus or corners(shapes.points)
    if not shapes.is_located:
        raise InputError("The model has no coordinates, so a box means nothing. Leave it out.")
    low, high = complex(*box[:2]), complex(*box[2:])
    middle = shapes.plane.flatten(np.array([(low + high) / 2]))[0]
    reach = complex((high - low).real * shapes.plane.squeeze, (high - low).imag) / 2
    return middle - reach, middle + reach


def links_in_view(link_map: LinkMap) -> Ints:
    shapes, box = link_map.shapes, link_map.options.box
    is_road = ~shapes.roads.is_copy
    if not link_map.is_zoomed:
        return np.flatnonzero(is_road)

    import shapely

    low, high = extent(link_map)
    owner = np.repeat(np.arange(len(shapes.lane)), np.diff(shapes.start))
    lines = shapely.linestrings(as_pairs(shapes.points), indices=owner)
    view = shapely.box(low.real, low.imag, high.real, high.imag)
    links = np.flatnonzero(view.intersects(lines) & is_road)
    if len(links) == 0 and box is not None:
        x, y = shapes.points.real / shapes.plane.squeeze, shapes.points.imag
        given, whole = (
            ",".join(f"{edge:.10g}" for edge in edges)
            for edges in (box, (x.min(), y.min(), x.max(), y.max()))
        )
        raise InputError(f"No link lies in the box {given}. Choose one inside {whole}.")
    return links


def widest_band(links_in_view: int) -> float:
    """The width of the greatest value's band, as a share of the map's width."""
    return min(0.02, max(0.007, 0.03 * links_in_view**-0.17))


def lay_bands(link_map: LinkMap, view: View) -> Bands:
    shapes = link_map.shapes
    points = view.to_sheet(shapes.points)
    links = links_in_view(link_map)
    size = link_map.size
    greatest = float(size[links].max())
    widest = widest_band(len(links)) * (view.high - view.low).real * link_map.thinning
    width = np.where(size > 0, np.maximum(size / (greatest or 1), THINNEST) * widest, 0)
    taken = np.maximum(width, THINNEST * widest) + GAP * widest
    offset = np.where(shapes.centred, 0, _stacking(shapes, taken) + taken / 2) * link_map.side
    shift = _right_of(points, shapes.start) * np.repeat(offset, np.diff(shapes.start))
    return Bands(links, points + shift, shapes.start, width, greatest, widest)


def _stacking(shapes: Shapes, width: Floats) -> Floats:
    """For each link, the total width of the links before it in its lane."""
    order = np.argsort(shapes.lane, kind="stable")
    before = np.cumsum(width[order]) - width[order]
    first = np.searchsorted(shapes.lane[order], shapes.lane[order])
    stacked = np.empty(len(width))
    stacked[order] = before - before[first]
    return stacked


def _right_of(points: Places, start: Ints) -> Places:
    """Per point, the step that moves its line one unit to the right, mitred at the bends."""
    step = np.append(np.diff(points), 0)
    ahead = step / np.maximum(np.abs(step), 1e-12)
    last = start[1:] - 1
    ahead[last] = ahead[last - 1]
    behind = np.roll(ahead, 1)
    behind[start[:-1]] = ahead[start[:-1]]
    # The floor keeps a hairpin from throwing out a spike.
    return -1j * (ahead + behind) / np.maximum(1 + (ahead * behind.conj()).real, 0.5)
