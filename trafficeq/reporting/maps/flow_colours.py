"""What the colours of a flow map show: how full each road is, or the time that is lost on it."""

import numpy as np

from trafficeq.analysis.doubts import ABSURD_RATIO
from trafficeq.analysis.totals import largest, vc_ratio
from trafficeq.assignment.solution import Solution
from trafficeq.base.errors import InputError
from trafficeq.reporting import text
from trafficeq.reporting.link_figures import fullness, seconds_lost, seconds_waited
from trafficeq.reporting.maps import link_map
from trafficeq.reporting.maps.link_map import (
    Colouring,
    Swatch,
)
from trafficeq.reporting.maps.overlay import Badges, Overlay
from trafficeq.reporting.maps.shapes import Shapes, shapes_of

VC_EDGES = np.array([0.5, 0.8, 1.0, 1.2])
WAIT_EDGES = np.array([25.0, 35.0, 50.0, 80.0])  # s. A sign fails at 50, and a signal at 80.
LONGEST_WAITS = 30  # that are marked


def long_waits(solution: Solution, shapes: Shapes | None) -> Overlay | None:
    """A side road's band is too thin to show its colour. Listed junctions have their own map."""
    network, least = solution.network, WAIT_EDGES[2]
    waits = seconds_waited(solution) * (solution.road_flow >= 1)
    if network.junctions or not len(rows := largest(waits * (waits >= least), LONGEST_WAITS)):
        return None
    roads, longest = (shapes or shapes_of(network)).roads, waits.max()
    tips = [(roads.name[row] or "Unnamed road", f"A wait of {waits[row]:,.0f} s") for row in rows]
    label = f"{least:g} s or more, up to {longest:,.0f} s"
    places = roads.place[roads.head[rows]]
    rings = Badges("Longest waits", label, "ring", link_map.RAMP[-1], 5.0, places, tips=tips)
    return Overlay((rings,), (), "", (), "")


def has_real_capacities(solution: Solution) -> bool:
    """Some models give every link a capacity of 1, and scale its curve instead."""
    ratio = vc_ratio(solution)
    used = ratio[ratio > 0]
    return not np.isnan(ratio).all() and bool(len(used) == 0 or np.median(used) < ABSURD_RATIO)


def colouring_of(solution: Solution, colour: str) -> Colouring:
    network = solution.network
    if colour == "vc" or (colour == "auto" and has_real_capacities(solution)):
        ratio = fullness(solution)
        if np.isnan(ratio).all():
            raise InputError(
                f"{network.name} has no capacities, so it cannot be coloured by volume/capacity. "
                "Colour it by delay."
            )
        ratio = np.where(network.links.closed, 0, ratio)
        title = "Volume / capacity" + (", or lane saturation if greater" * bool(network.junctions))
        return _with_waits(link_map.graded(title, ratio, VC_EDGES, "no capacity"), solution)
    lost = np.nan_to_num(seconds_lost(solution))
    if colour == "none" or not (lost > 0).any():
        return link_map.plain(len(lost))
    # The last class starts among the greatest few, or else at a wait that drivers would call long.
    usual = float(np.quantile(lost[lost > 0], 0.97, method="higher"))
    worst = lost[solution.road_flow > 0].max(initial=0)
    edges = [text.round_below(max(usual, min(worst, WAIT_EDGES[2])))]
    while len(edges) < 4:
        edges.insert(0, text.round_below(edges[0] / 1.5))
    return link_map.graded("Time lost per vehicle (s)", lost, np.array(edges), "")


def _with_waits(colouring: Colouring, solution: Solution) -> Colouring:
    """A side road that is nearly empty can still have the longest wait in town."""
    grade = np.digitize(seconds_waited(solution), WAIT_EDGES)
    swatch = np.maximum(colouring.swatch, np.where(grade > 0, 1 + grade, 0))
    if np.array_equal(swatch, colouring.swatch):
        return colouring
    (unknown, *known), waits = colouring.swatches, link_map.class_names(WAIT_EDGES)
    both = (
        Swatch(each.colour, f"{each.label} ({wait})")
        for each, wait in zip(known, waits, strict=True)
    )
    return Colouring(
        f"{colouring.title} (or the wait in seconds, if worse)", (unknown, *both), swatch
    )
