"""Draw a LinkMap as a PNG, SVG or PDF picture. The sheet is measured in points, from its top."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path as Outline

from trafficeq.base.arrays import Ints
from trafficeq.reporting.maps.backdrop import Backdrop, backdrop_of
from trafficeq.reporting.maps.bands import Bands, View, as_pairs, extent, lay_bands
from trafficeq.reporting.maps.labels import draw_labels
from trafficeq.reporting.maps.legend import draw_crosses, draw_legend, draw_points, draw_scale_bar
from trafficeq.reporting.maps.link_map import ALERT, INK, MUTED, ROAD, WATER, LinkMap
from trafficeq.reporting.maps.shapes import DIAGRAM_LINKS
from trafficeq.reporting.maps.sheet import house_style, new_figure
from trafficeq.reporting.text import one_line

WIDTH, MARGIN = 800.0, 26.0
LEAST_HEIGHT, MOST_HEIGHT = 130.0, 720.0  # of the map itself
MOST_CROSSES = 60
AT_A_TIME = 200  # links in one path; its memory grows with them
DART = np.array([1.7, -1.3 + 1j, -0.6, -1.3 - 1j])  # an arrowhead that points along the real axis


def as_figure(link_map: LinkMap) -> Figure:
    with house_style():
        return compose(link_map)


def compose(link_map: LinkMap) -> Figure:
    figure = new_figure(WIDTH, WIDTH)
    axes = figure.add_axes((0, 0, 1, 1), frameon=False, autoscale_on=False)
    axes.set_axis_off()
    view = _view(link_map, top=_draw_heading(axes, link_map))
    bands, backdrop = lay_bands(link_map, view), backdrop_of(link_map)
    _draw_backdrop(axes, backdrop, view)
    _draw_links(axes, link_map, bands)
    _clip(axes, view, framed=link_map.is_zoomed)
    _draw_marks(axes, link_map, view, bands)
    for marks in link_map.marks:
        draw_points(axes, marks, view.to_sheet(marks.places))
    draw_labels(axes, link_map, view, bands, backdrop)
    draw_scale_bar(axes, link_map, view)

    y = view.low.imag - 12
    y -= draw_legend(axes, link_map, bands, complex(MARGIN, y), WIDTH - 2 * MARGIN)
    y = _paragraph(axes, y, link_map.footnote, 7.5, color=MUTED) - MARGIN / 2
    figure.set_size_inches(WIDTH / 72, -y / 72)
    axes.set(xlim=(0, WIDTH), ylim=(y, 0))
    return figure


def _paragraph(axes: Axes, y: float, words: str, size: float, **style: Any) -> float:
    letter = size * (0.68 if style.get("weight") else 0.56)
    for line in textwrap.wrap(one_line(words, 600), int((WIDTH - 2 * MARGIN) / letter)):
        axes.text(MARGIN, y - size, line, size=size, **style)
        y -= 1.5 * size
    return y


def _draw_heading(axes: Axes, link_map: LinkMap) -> float:
    y = _paragraph(axes, -MARGIN + 6, link_map.title, 16, weight="bold")
    y = _paragraph(axes, y, link_map.subtitle, 9.5, color=MUTED)
    return _paragraph(axes, y, link_map.alert, 9.5, color=ALERT, weight="bold") - 6


def _view(link_map: LinkMap, top: float) -> View:
    low, high = extent(link_map)
    span, room = high - low, WIDTH - 2 * MARGIN
    is_box = link_map.is_zoomed
    padding = 0 if is_box else 90 if link_map.shapes.is_diagram else 44
    tallest = MOST_HEIGHT if len(link_map.value) > 20 else 0.6 * MOST_HEIGHT
    fits = [(room - padding, span.real), (tallest - padding, span.imag)]
    scale = min((space / size for space, size in fits if size > 0), default=1.0)
    width = span.real * scale if is_box else room
    height = span.imag * scale if is_box else max(span.imag * scale + padding, LEAST_HEIGHT)
    corner = complex((WIDTH - width) / 2, top - height)
    return View(corner, corner + complex(width, height), (low + high) / 2, scale)


def _draw_backdrop(axes: Axes, backdrop: Backdrop, view: View) -> None:
    for rings in backdrop.areas:
        parts = [Outline(as_pairs(view.to_sheet(ring)), closed=True) for ring in rings]
        outline = Outline.make_compound_path(*parts)
        axes.add_patch(PathPatch(outline, facecolor=WATER, linewidth=0, zorder=0))
    lines = [as_pairs(view.to_sheet(line)) for line in backdrop.lines]
    axes.add_collection(LineCollection(lines, colors=WATER, linewidths=2.5, zorder=0))


def _draw_links(axes: Axes, link_map: LinkMap, bands: Bands) -> None:
    def stroke(links: Ints, widths: Any, colours: Any, **style: Any) -> None:
        style = {"capstyle": "round", "joinstyle": "round"} | style
        widths, colours = (np.broadcast_to(each, len(links)) for each in (widths, colours))
        # Matplotlib is slow to take a city's links one by one, so runs of like ones go together.
        differs = (widths[1:] != widths[:-1]) | (colours[1:] != colours[:-1])
        is_first = np.append(True, differs)[: len(links)] | (np.arange(len(links)) % AT_A_TIME == 0)
        style |= {"linewidths": widths[is_first], "colors": colours[is_first]}
        lines = LineCollection(bands.joined(links, is_first), **style)
        lines.set_snap(False)
        axes.add_collection(lines, autolim=False)

    links, width, colouring = bands.links, bands.width, link_map.colouring
    hairline = float(np.clip(bands.widest / 14, 0.3, 1.2))
    stroke(links[(width[links] == 0) & ~link_map.closed[links]], hairline, ROAD)
    links = link_map.drawing_order(links)
    colours = np.array([swatch.colour for swatch in colouring.swatches])[colouring.swatch]
    outlined = link_map.outlined[links]
    ordinary, special = links[~outlined & (width[links] > 0)], links[outlined]
    stroke(ordinary, width[ordinary], colours[ordinary])
    inner = np.maximum(width[special], hairline)
    stroke(special, inner + 2, INK)
    stroke(special, inner, np.where(width[special] > 0, colours[special], "white"))
    stroke(links[link_map.closed[links]], 1.2, INK, linestyles=[(0, (2.5, 1.5))], capstyle="butt")


def _clip(axes: Axes, view: View, *, framed: bool) -> None:
    """Keep what is drawn so far inside the map's rectangle."""
    size = view.high - view.low
    frame = Rectangle((view.low.real, view.low.imag), size.real, size.imag, fill=False)
    frame.set(transform=axes.transData, edgecolor=ROAD, linewidth=0.8, zorder=3)
    for artist in (*axes.collections, *axes.patches):
        artist.set_clip_path(frame)
    if framed:
        axes.add_patch(frame)


def _draw_marks(axes: Axes, link_map: LinkMap, view: View, bands: Bands) -> None:
    """Crosses on closed roads, and arrows where there are few links."""
    closed = bands.links[link_map.closed[bands.links]]
    if len(closed) <= MOST_CROSSES:
        crosses = _one_per_road(link_map, bands, closed)
        draw_crosses(axes, [point for point in crosses if view.holds(np.array(point))])
    if len(bands.links) > DIAGRAM_LINKS:
        return
    arrows, colours = [], []
    for link in np.setdiff1d(bands.links, closed):
        point, ahead = bands.along(link, 0.5)
        width, swatch = bands.width[link], link_map.colouring.swatch[link]
        inside = width > 5
        if bands.length(link) < 24 or not view.holds(np.array(point)):
            continue
        if inside or link_map.shapes.centred[link]:
            size = min(0.33 * width, 4) if inside else width / 2 + 2.4
            arrows.append(as_pairs(point + ahead * size * DART))
            own = link_map.colouring.swatches[swatch].colour if width else ROAD
            colours.append("white" if inside else own)
    axes.add_collection(PolyCollection(arrows, facecolors=colours, linewidths=0, zorder=4))


def _one_per_road(link_map: LinkMap, bands: Bands, links: Ints) -> list[complex]:
    """The middle of each link, shared between the directions of a two-way road."""
    roads, middles = link_map.shapes.roads, dict[frozenset[int], list[complex]]()
    for link in links:
        ends = frozenset((roads.tail[link], roads.head[link]))
        key = frozenset([-1 - link]) if link_map.shapes.centred[link] else ends
        middles.setdefault(key, []).append(bands.along(link, 0.5)[0])
    return [sum(points) / len(points) for points in middles.values()]
