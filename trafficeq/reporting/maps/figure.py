"""Draw a LinkMap and its legend as a picture. The sheet is measured in points, from its top."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path as Outline

from trafficeq.base import wording
from trafficeq.base.arrays import Ints
from trafficeq.reporting import text
from trafficeq.reporting.maps import link_map
from trafficeq.reporting.maps.bands import Bands, View, as_pairs, extent, lay_bands
from trafficeq.reporting.maps.labels import draw_labels
from trafficeq.reporting.maps.layout import Places
from trafficeq.reporting.maps.link_map import ALERT, AREA, INK, MUTED, ROAD, WATER, LinkMap
from trafficeq.reporting.maps.overlay import Badges, Overlay
from trafficeq.reporting.maps.overlay_figure import draw_badges, draw_trail, in_view
from trafficeq.reporting.maps.shapes import DIAGRAM_LINKS
from trafficeq.reporting.maps.sheet import house_style, new_figure, text_width

WIDTH, MARGIN = 800.0, 26.0
LEAST_HEIGHT, MOST_HEIGHT = 130.0, 720.0  # of the map itself
MOST_CROSSES = 60
AT_A_TIME = 200  # links in one path; its memory grows with them
ARROW = np.array([1.7, -1.3 + 1j, -0.6, -1.3 - 1j])  # its head points along the real axis
DASHES = 0, (2.5, 1.5)
KEY_SIZE = 8.5
SAMPLE, SPACE, ROW = 20.0, 12.0, 42.0


@house_style()
def as_figure(drawn: LinkMap) -> Figure:
    figure = new_figure(WIDTH, WIDTH)
    axes = figure.add_axes((0, 0, 1, 1), frameon=False, autoscale_on=False)
    axes.set_axis_off()
    view = _view(drawn, top=_draw_heading(axes, drawn))
    bands, backdrop = lay_bands(drawn, view), link_map.backdrop_of(drawn)
    _draw_backdrop(axes, backdrop, view)
    _draw_links(axes, drawn, bands)
    for trail in drawn.overlay.trails if drawn.overlay else ():
        draw_trail(axes, trail, bands)
    edges = [as_pairs(view.to_sheet(ring)) for ring in drawn.areas]
    axes.add_collection(
        LineCollection(edges, colors=AREA, linewidths=1.6, linestyles=[DASHES], zorder=2.5)
    )
    _clip(axes, view, framed=drawn.is_zoomed)
    _draw_marks(axes, drawn, view, bands)
    for marks in drawn.marks:
        _draw_points(axes, marks, view.to_sheet(marks.places))
    for layer, badges in enumerate(drawn.overlay.badges if drawn.overlay else ()):
        draw_badges(axes, badges, in_view(badges, view), layer)
    draw_labels(axes, drawn, view, bands, backdrop)
    _draw_scale_bar(axes, drawn, view)

    y = view.low.imag - 12
    y -= _draw_legend(axes, drawn, bands, y)
    y = _paragraph(axes, y, drawn.footnote, 7.5, color=MUTED) - MARGIN / 2
    figure.set_size_inches(WIDTH / 72, -y / 72)
    axes.set(xlim=(0, WIDTH), ylim=(y, 0))
    return figure


def _paragraph(axes: Axes, y: float, words: str, size: float, **style: Any) -> float:
    letter = size * (0.68 if style.get("weight") else 0.56)
    for line in textwrap.wrap(text.one_line(words, 600), int((WIDTH - 2 * MARGIN) / letter)):
        axes.text(MARGIN, y - size, line, size=size, **style)
        y -= 1.5 * size
    return y


def _draw_heading(axes: Axes, drawn: LinkMap) -> float:
    y = _paragraph(axes, -MARGIN + 6, drawn.title, 16, weight="bold")
    y = _paragraph(axes, y, drawn.subtitle, 9.5, color=MUTED)
    return _paragraph(axes, y, drawn.alert, 9.5, color=ALERT, weight="bold") - 6


def _view(drawn: LinkMap, top: float) -> View:
    low, high = extent(drawn)
    span, room = high - low, WIDTH - 2 * MARGIN
    is_box = drawn.is_zoomed
    padding = 0 if is_box else 90 if drawn.shapes.is_diagram else 44
    tallest = MOST_HEIGHT if len(drawn.value) > 20 else 0.6 * MOST_HEIGHT
    fits = [(room - padding, span.real), (tallest - padding, span.imag)]
    scale = min((space / size for space, size in fits if size > 0), default=1.0)
    width = span.real * scale if is_box else room
    height = span.imag * scale if is_box else max(span.imag * scale + padding, LEAST_HEIGHT)
    corner = complex((WIDTH - width) / 2, top - height)
    return View(corner, corner + complex(width, height), (low + high) / 2, scale)


def _draw_backdrop(axes: Axes, backdrop: link_map.Backdrop, view: View) -> None:
    for rings in backdrop.areas:
        parts = [Outline(as_pairs(view.to_sheet(ring)), closed=True) for ring in rings]
        outline = Outline.make_compound_path(*parts)
        axes.add_patch(PathPatch(outline, facecolor=WATER, linewidth=0, zorder=0))
    lines = [as_pairs(view.to_sheet(line)) for line in backdrop.lines]
    axes.add_collection(LineCollection(lines, colors=WATER, linewidths=2.5, zorder=0))


def _draw_links(axes: Axes, drawn: LinkMap, bands: Bands) -> None:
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

    links, width, colouring = bands.links, bands.width, drawn.colouring
    hairline = float(np.clip(bands.widest / 14, 0.3, 1.2))
    stroke(links[(width[links] == 0) & ~drawn.closed[links]], hairline, ROAD)
    links = drawn.drawing_order(links)
    colours = np.array([swatch.colour for swatch in colouring.swatches])[colouring.swatch]
    outlined = drawn.outlined[links]
    ordinary, special = links[~outlined & (width[links] > 0)], links[outlined]
    stroke(ordinary, width[ordinary], colours[ordinary])
    inner = np.maximum(width[special], hairline)
    stroke(special, inner + 2, INK)
    stroke(special, inner, np.where(width[special] > 0, colours[special], "white"))
    stroke(links[drawn.closed[links]], 1.2, INK, linestyles=[DASHES], capstyle="butt")


def _clip(axes: Axes, view: View, *, framed: bool) -> None:
    """Keep what is drawn so far inside the map's rectangle."""
    size = view.high - view.low
    frame = Rectangle((view.low.real, view.low.imag), size.real, size.imag, fill=False)
    frame.set(transform=axes.transData, edgecolor=ROAD, linewidth=0.8, zorder=3)
    for artist in (*axes.collections, *axes.patches):
        artist.set_clip_path(frame)
    if framed:
        axes.add_patch(frame)


def _draw_marks(axes: Axes, drawn: LinkMap, view: View, bands: Bands) -> None:
    """Crosses on closed roads, and arrows where there are few links."""
    closed = bands.links[drawn.closed[bands.links]]
    if len(closed) <= MOST_CROSSES:
        crosses = _one_per_road(drawn, bands, closed)
        _draw_crosses(axes, [point for point in crosses if view.holds(np.array(point))])
    if len(bands.links) > DIAGRAM_LINKS:
        return
    arrows, colours = [], []
    for link in np.setdiff1d(bands.links, closed):
        point, ahead = bands.along(link, 0.5)
        width, swatch = bands.width[link], drawn.colouring.swatch[link]
        inside = width > 5
        if bands.length(link) < 24 or not view.holds(np.array(point)):
            continue
        if inside or drawn.shapes.centred[link]:
            size = min(0.33 * width, 4) if inside else width / 2 + 2.4
            arrows.append(as_pairs(point + ahead * size * ARROW))
            own = drawn.colouring.swatches[swatch].colour if width else ROAD
            colours.append("white" if inside else own)
    axes.add_collection(PolyCollection(arrows, facecolors=colours, linewidths=0, zorder=4))


def _one_per_road(drawn: LinkMap, bands: Bands, links: Ints) -> list[complex]:
    """The middle of each link, shared between the directions of a two-way road."""
    roads, middles = drawn.shapes.roads, dict[frozenset[int], list[complex]]()
    for link in links:
        ends = frozenset((roads.tail[link], roads.head[link]))
        key = frozenset([-1 - link]) if drawn.shapes.centred[link] else ends
        middles.setdefault(key, []).append(bands.along(link, 0.5)[0])
    return [sum(points) / len(points) for points in middles.values()]


@dataclass(frozen=True)
class Key:
    label: str
    colour: str
    width: float
    kind: str = "band"  # or "closed", "dashed", "outlined"
    marks: link_map.Marks | Badges | None = None  # drawn in place of a band


def _draw_legend(axes: Axes, drawn: LinkMap, bands: Bands, top: float) -> float:
    """Set like words in lines, from `top` downwards. Returns the height used."""
    x, y = MARGIN, top
    for title, keys in _key_groups(drawn, bands):
        widths = [SAMPLE + 5 + text_width(key.label, KEY_SIZE) + SPACE for key in keys]
        span = max(sum(widths), text_width(title, KEY_SIZE, "bold") + SPACE)
        if x > MARGIN and x + span - SPACE > WIDTH - MARGIN:
            x, y = MARGIN, y - ROW
        axes.text(x, y, title, size=KEY_SIZE, weight="bold", va="top")
        for position, key in enumerate(keys):
            _draw_key(axes, key, x + sum(widths[:position]), y - 22)
        x += span + SPACE
    return top - y + ROW


def _draw_scale_bar(axes: Axes, drawn: LinkMap, view: View) -> None:
    if (metres := drawn.shapes.plane.metres) is None:
        return
    distance, label = text.round_distance(110 / view.scale * metres, drawn.shapes.in_miles)
    right, y = view.high.real - 8, view.low.imag + 8
    left = right - distance / metres * view.scale
    axes.plot([left, left, right, right], [y + 4, y, y, y + 4], color=MUTED, lw=0.9, zorder=8)
    axes.text((left + right) / 2, y + 4, label, size=8, color=MUTED, ha="center", zorder=8)


def _key_groups(drawn: LinkMap, bands: Bands) -> list[tuple[str, list[Key]]]:
    swatches = drawn.used_swatches()
    colour = MUTED if swatches else drawn.colouring.swatches[0].colour
    widths = [
        Key(wording.small(value), colour, value / bands.greatest * bands.widest)
        for value in link_map.width_samples(bands.greatest)
    ]
    closed = drawn.closed[bands.links]
    if ((bands.width[bands.links] == 0) & ~closed).any():
        widths.insert(0, Key(drawn.bare_label, ROAD, 1))
    marks = [Key("Closed", INK, 1.2, "closed")] if closed.any() else []
    if drawn.outlined[bands.links].any():
        marks.append(Key(drawn.outline_label, "white", 5, "outlined"))
    groups = [
        *(_overlay_keys(drawn.overlay).items() if drawn.overlay else ()),
        (drawn.value_title, widths if drawn.value_title else []),
        (drawn.colouring.title, [Key(each.label, each.colour, 7) for each in swatches]),
        ("Links", marks),
        ("Area", [Key("Its edge", AREA, 1.6, "dashed")] if drawn.areas else []),
        ("Places", [Key(each.label, "none", 0, marks=each) for each in drawn.marks]),
    ]
    return [(text.one_line(title, 120), keys) for title, keys in groups if keys]


def _overlay_keys(overlay: Overlay) -> dict[str, list[Key]]:
    groups = {
        title: [Key(each.label, "none", 0, marks=each) for each in badges]
        for title, badges in overlay.badge_groups().items()
    }
    trails = [Key(each.label, each.colour, each.width) for each in overlay.trails]
    groups[overlay.trail_title] = trails + groups.pop(overlay.trail_title, [])
    return groups


def _draw_key(axes: Axes, key: Key, x: float, y: float) -> None:
    ends = [x, x + SAMPLE], [y, y]
    if key.kind == "outlined":
        axes.plot(*ends, color=INK, lw=key.width + 2, solid_capstyle="butt")
    style = DASHES if key.kind in ("closed", "dashed") else "-"
    axes.plot(*ends, color=key.colour, lw=key.width, linestyle=style, solid_capstyle="butt")
    if key.kind == "closed":
        _draw_crosses(axes, [complex(x + SAMPLE / 2, y)])
    middle = np.array([complex(x + SAMPLE / 2, y)])
    if isinstance(key.marks, Badges):
        draw_badges(axes, key.marks._replace(radius=min(key.marks.radius, 7)), middle)
    elif key.marks is not None:
        _draw_points(axes, key.marks, middle)
    axes.text(x + SAMPLE + 5, y, key.label, size=KEY_SIZE, va="center_baseline")


def _draw_crosses(axes: Axes, points: list[complex]) -> None:
    x, y = [point.real for point in points], [point.imag for point in points]
    axes.plot(x, y, "X", markersize=10, color=INK, mec="white", mew=0.9, zorder=4.5)


def _draw_points(axes: Axes, marks: link_map.Marks, points: Places) -> None:
    size, face, edge = (11, "none", marks.colour) if marks.is_ring else (6, marks.colour, "white")
    x, y = points.real, points.imag
    axes.plot(x, y, marks.symbol, ms=size, mfc=face, mec=edge, mew=0.9, zorder=4.5)
