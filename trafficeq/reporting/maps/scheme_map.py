"""The map that places the scenarios of a comparison, each in a colour and with a letter."""

from collections.abc import Sequence
from dataclasses import replace
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.junction_names import junction_place
from trafficeq.base import wording
from trafficeq.base.ids import objects
from trafficeq.model.connectors import SITE_CONNECTOR, connectors_among_roads
from trafficeq.model.matching import find_labels
from trafficeq.reporting import text
from trafficeq.reporting.maps import link_map
from trafficeq.reporting.maps.flows import marked_changes
from trafficeq.reporting.maps.layout import Places
from trafficeq.reporting.maps.link_map import BLUE, ORANGE, ROAD, Colouring, LinkMap, Swatch
from trafficeq.reporting.maps.overlay import Badges, Callout, Overlay, Trace
from trafficeq.reporting.maps.shapes import Shapes, corners, shapes_of
from trafficeq.reporting.options import MapOptions

COLOURS = (BLUE, ORANGE, "#1b7f6b", "#7a1230", "#6a51a3", "#a87900")
LONGEST_NAME, MOST_NAMED = 30, 4
APART = 0.032  # of the view's diagonal: badges that lie nearer would hide one another


class Location(NamedTuple):
    links: list[str]  # of the base
    nodes: list[str]  # of the base
    lines: list[Places]  # with the added roads
    junctions: Places
    rows: list[int]  # of the comparison's links, for each line

    @property
    def points(self) -> Places:
        return np.append(self.junctions, _points_of(self.lines))


def _points_of(lines: Sequence[Places]) -> Places:
    """With their middles, as a straight line has only its ends."""
    middles = [line[(len(line) - 1) // 2 : len(line) // 2 + 1].mean() for line in lines]
    return np.concatenate([np.array(middles, complex), *lines])


def colour_of(scenario: int) -> str:
    return COLOURS[scenario % len(COLOURS)]


def letter_of(scenario: int) -> str:
    """A number would be taken for its rank."""
    rounds, letter = divmod(scenario, len(ascii_uppercase))
    return ascii_uppercase[letter] + (str(rounds + 1) if rounds else "")


def location_of(comparison: Comparison) -> Location:
    """Empty for a scenario that changes the trips alone, or most of the roads."""
    links, shapes = comparison.links, shapes_of(comparison.base.network)
    is_own = marked_changes(comparison) | (links.status != "")
    is_own &= ~links.is_copy & (links.type != SITE_CONNECTOR)
    old = links.base_row[is_own]
    lines = {
        row: shapes.points[shapes.start[k] : shapes.start[k + 1]]
        if k >= 0
        else _added_line(comparison, shapes, links.scenario_row[row])
        for row, k in zip(np.flatnonzero(is_own).tolist(), old.tolist(), strict=True)
    }
    lines = {row: line for row, line in lines.items() if len(line)}
    sites = [each.node for each in comparison.impact.sites] if comparison.impact else []
    nodes = objects([*comparison.differences.nodes, *sites])
    rows = find_labels(nodes, shapes.roads.node_id)
    ends = np.append(
        *(end[is_own & (links.base_row < 0)] for end in (links.from_node, links.to_node))
    )
    return Location(
        shapes.roads.link_id[old[old >= 0]].tolist(),
        list(dict.fromkeys([*nodes, *ends])),
        list(lines.values()),
        shapes.roads.place[rows[rows >= 0]],
        list(lines),
    )


def _added_line(comparison: Comparison, shapes: Shapes, link: int) -> Places:
    """On the base's plane. Two scenarios may give one id to different nodes."""
    network = comparison.scenario.network
    ends = [network.links.tail[link], network.links.head[link]]
    rows, shape = (
        find_labels(network.nodes.id[ends], shapes.roads.node_id),
        network.links.geometry[link],
    )
    own = shapes.plane.flatten(network.nodes.x[ends] + 1j * network.nodes.y[ends])
    first, last = np.where(rows >= 0, shapes.roads.place[rows], own)
    between: Places = (
        np.empty(0, complex) if shape is None else shapes.plane.flatten(shape @ np.array([1, 1j]))
    )
    line = np.array([first, *between, last], complex)
    return line[np.isfinite(line)]


def scheme_map(
    comparisons: Sequence[Comparison],
    locations: Sequence[Location],
    figures: Sequence[str],
    options: MapOptions,
) -> LinkMap:
    base, shapes = comparisons[0].base, shapes_of(comparisons[0].base.network)
    placed = {k: each for k, each in enumerate(locations) if len(each.points)}
    points = np.concatenate([np.empty(0, complex), *(each.points for each in placed.values())])
    focus = link_map.focus_around(shapes, points, 0.35, least=0.06)
    apart = APART * abs(np.subtract(*(focus or corners(shapes.points))))
    spots: list[complex] = []
    badges, callouts = list[Badges](), []
    for k, each in placed.items():
        spots.append(spot := _spot(each.points, spots, apart))
        lines = text.one_line(comparisons[k].name, LONGEST_NAME), figures[k]
        colour, here = colour_of(k), np.array([spot])
        badges.insert(0, Badges("", "", "ring", colour, 5.0, each.junctions))
        if len(comparisons) > 1:
            badges.append(Badges("", "", "disc", colour, 8.0, here, letter_of(k), tips=[lines]))
        callouts.append(Callout(spot, *lines))
    if len(comparisons) == 1 and placed:
        callouts = _named_places(comparisons[0], placed[0], spots[0])
        places = np.array([each.place for each in callouts], complex)
        badges.append(Badges("", "", "disc", colour_of(0), 3.5, places))
    # The first is widest, so that a road that several change shows each of their colours.
    traces = tuple(
        Trace(
            colour_of(k),
            max(4.5 - 1.2 * position, 1.8) if len(each.lines) < 40 else 1.6,
            each.lines,
        )
        for position, (k, each) in enumerate(placed.items())
    )
    flow = base.road_flow * (shapes.is_diagram | ~connectors_among_roads(base.network))
    drawn = link_map.of_run(
        base,
        options,
        "Where the scenarios change the network",
        value=np.where(flow > 1e-9 * flow.max(), flow, 0),
        value_title=f"Vehicles {text.period(base.network.period_hours)} in the base",
        colouring=Colouring("", (Swatch(ROAD, ""),), np.zeros(len(flow), np.int64)),
        thinning=0.8,
        overlay=Overlay(tuple(badges), (), "", tuple(callouts), "", traces),
        focus=focus,
        focus_words="the changes",
    )
    return replace(drawn, closed=np.zeros_like(drawn.closed))


def _named_places(comparison: Comparison, location: Location, spot: complex) -> list[Callout]:
    """One scenario's changes, each by its street."""
    links, network = comparison.links, comparison.scenario.network
    roads, callouts = shapes_of(comparison.base.network).roads, []
    kinds = dict.fromkeys(comparison.differences.nodes, "Another control or timing")
    kinds |= {
        each.node: each.name for each in (comparison.impact.sites if comparison.impact else ())
    }
    for node, kind in list(kinds.items())[:MOST_NAMED]:
        for place in roads.place[roads.node_id == node]:
            name = text.one_line(junction_place(network, node), LONGEST_NAME + 10)
            callouts.append(Callout(place, name, text.one_line(kind, LONGEST_NAME)))
    streets: dict[tuple[str, str], list[Places]] = {}
    for row, line in zip(location.rows, location.lines, strict=True):
        streets.setdefault((links.name[row], links.status[row] or "changed"), []).append(line)
    if len(streets) > MOST_NAMED:
        return [*callouts, Callout(spot, wording.counted(len(streets), "road"), "Changed")]
    for (name, status), lines in streets.items():
        middle = _spot(_points_of(lines), [], 0)
        callouts.append(
            Callout(middle, text.one_line(name, LONGEST_NAME) or "A road", status.capitalize())
        )
    return callouts


def _spot(points: Places, taken: Sequence[complex], apart: float) -> complex:
    """Its most central point that is clear of the others' badges, or else one beside that."""
    candidates = points[np.argsort(np.abs(points - points.mean()), kind="stable")]
    turns = np.exp(1j * np.linspace(0, 2 * np.pi, 6, endpoint=False))
    candidates = np.append(candidates, candidates[0] + 1.01 * apart * np.outer([1, 2, 3], turns))
    room = np.abs(candidates[:, None] - np.array(taken, complex)).min(axis=1, initial=np.inf)
    return complex(candidates[np.argmax(room >= apart)])
