"""The arms of every junction, in their order around it.

Angles are in radians, and rise against the clock. Where traffic keeps left the map is mirrored
first, so that all later steps can take it to keep right.
"""

from dataclasses import dataclass

import numpy as np

from trafficeq.base.arrays import Bools, Columns, Floats, Ints, least_in_each, sum_by
from trafficeq.base.geo import WGS_84, looks_like_degrees
from trafficeq.model.graph import meeting
from trafficeq.model.inner_links import inner_links, junction_of_node
from trafficeq.model.network import Network

NO_ROAD = -1
# A link in and a link out that part by less than this are the two sides of one road.
SAME_ARM = np.radians(40)
# The arms of a junction of several nodes are ordered this many times its radius out.
OUTSIDE = 3.0
DIGITS = 6  # of an angle, so that rounding settles no tie


@dataclass(frozen=True, eq=False)
class Arms(Columns):
    """Sorted by junction, and then by angle. An arm has a road in, a road out, or both."""

    junction: Ints
    entering: Ints  # a link, or NO_ROAD
    leaving: Ints
    heading: Floats  # away from the junction. NaN where the coordinates do not tell.
    side: Floats  # where it lies, seen from the middle of the junction

    @property
    def link(self) -> Ints:
        """One that stands for the arm."""
        return np.where(self.entering == NO_ROAD, self.leaving, self.entering)


def wrapped(angle: Floats) -> Floats:
    """From -π to π."""
    return np.round((angle + np.pi) % (2 * np.pi) - np.pi, DIGITS)


def arms_of(network: Network) -> Arms:
    links, at = network.links, junction_of_node(network)
    is_road = ~(links.closed | links.is_copy | links.is_connector | inner_links(network))
    entering, leaving = (
        np.flatnonzero(is_road & (at[end] >= 0)) for end in (links.head, links.tail)
    )
    link = np.append(entering, leaving)
    is_entry = np.arange(len(link)) < len(entering)
    node = np.where(is_entry, links.head[link], links.tail[link])
    place, away = _ends(network, link, is_entry)
    partner = _partners(network, link, is_entry, at[node], away)
    outside = _outside(at[node], node, place, away)

    first = np.flatnonzero(is_entry | (partner == np.arange(len(link))))
    second, junction = partner[first], at[node[first]]
    around = np.round(np.angle(outside[first] + outside[second]), DIGITS)
    order = np.lexsort((links.id_rank[link[first]], around, junction))
    return Arms(
        junction,
        np.where(is_entry[first], link[first], NO_ROAD),
        np.where(is_entry[second], NO_ROAD, link[second]),
        np.angle(away[first] + away[second]),
        around,
    ).take(order)


def _ends(network: Network, link: Ints, at_head: Bools) -> tuple[np.ndarray, np.ndarray]:
    """As complex numbers: where each link meets its junction, and its direction from there."""
    nodes, links = network.nodes, network.links
    point = nodes.x + 1j * nodes.y
    near, far = np.where(
        at_head, [links.head[link], links.tail[link]], [links.tail[link], links.head[link]]
    )
    place, step = point[near], point[far] - point[near]
    shaped = np.flatnonzero([each is not None for each in links.geometry[link]])
    if len(shaped):
        place[shaped], step[shaped] = _first_steps(links.geometry[link[shaped]], at_head[shaped])
    if (network.crs or "").upper() == WGS_84 or looks_like_degrees(place.real, place.imag):
        east = np.cos(np.radians(place.imag))
        step = ((step.real + 180) % 360 - 180) * east + 1j * step.imag
        place = place.real * np.cos(np.radians(np.nanmean(place.imag))) + 1j * place.imag
    with np.errstate(invalid="ignore"):
        away = step / np.abs(step)
    return (place, away) if network.driving_side == "right" else (-place.conj(), -away.conj())


def _first_steps(shapes: np.ndarray, from_head: Bools) -> tuple[np.ndarray, np.ndarray]:
    """Each shape's end, and the step from there to its first other point."""
    count = np.array([len(each) for each in shapes])
    points = np.concatenate(shapes.tolist()) @ np.array([1, 1j])
    end, inward = np.cumsum(count) - np.where(from_head, 1, count), np.where(from_head, -1, 1)
    step, rows, reach = np.zeros(len(end), complex), np.arange(len(end)), 1
    while len(rows := rows[(step[rows] == 0) & (reach < count[rows])]):
        step[rows] = points[end[rows] + reach * inward[rows]] - points[end[rows]]
        reach += 1
    return points[end], step


def _partners(
    network: Network, link: Ints, is_entry: Bools, junction: Ints, away: np.ndarray
) -> Ints:
    """Per link end: the end that runs the other way on its arm, or else itself."""
    links, partner = network.links, np.arange(len(link))
    entries, exits = np.flatnonzero(is_entry), np.flatnonzero(~is_entry)
    one, other = meeting(entries, junction[entries], exits, junction[exits])
    apart = np.abs(wrapped(np.angle(away[one]) - np.angle(away[other])))
    one, other, apart = (each[apart < SAME_ARM] for each in (one, other, apart))
    while len(one):
        is_reverse = links.tail[link[one]] == links.head[link[other]]
        keys = ~is_reverse, apart, links.id_rank[link[one]], links.id_rank[link[other]]
        mutual = np.intersect1d(least_in_each(one, *keys), least_in_each(other, *keys))
        partner[one[mutual]], partner[other[mutual]] = other[mutual], one[mutual]
        is_left = (partner[one] == one) & (partner[other] == other)
        one, other, apart = one[is_left], other[is_left], apart[is_left]
    return partner


def _outside(junction: Ints, node: Ints, place: np.ndarray, away: np.ndarray) -> np.ndarray:
    """Per link end: a point along the link, seen from the middle of its junction."""
    count = int(junction.max(initial=0)) + 1
    ends = np.maximum(np.bincount(junction, minlength=count), 1)
    middle = (sum_by(junction, place.real, count) + 1j * sum_by(junction, place.imag, count)) / ends
    offset = place - middle[junction]
    radius = (sum_by(junction, np.abs(offset), count) / ends)[junction]
    is_spread = np.zeros(count, bool)
    is_spread[junction[node != _any_of(junction, node, count)]] = True
    spread = is_spread[junction] & (radius > 0)
    return away + np.where(spread, offset / (OUTSIDE * np.where(spread, radius, 1)), 0)


def _any_of(group: Ints, values: Ints, count: int) -> Ints:
    """Per row: one value that stands for its whole group."""
    chosen = np.zeros(count, values.dtype)
    chosen[group] = values
    return chosen[group]
