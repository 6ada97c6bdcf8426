"""State the groups' choices as swaps, each of which moves flow from some arcs to others.

A branch trades flow with its group's *main* branch, the one that carries most. All such trades
between the same arcs are one swap. Its weights are the roots of the arcs' slopes, with a minus on
the side that loses flow. So on the prices' tangents, swaps y change their own costs by W Wᵀ y.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trafficeq.assignment.block.grafting import NONE, ROUNDING, tag_of
from trafficeq.assignment.block.groups import Groups, busiest
from trafficeq.assignment.block.prices import FLAT
from trafficeq.assignment.kernels.compiling import (
    Index,
    Indices,
    Records,
    fill,
    inline,
    kernel,
    signed,
    span,
    unsigned,
)
from trafficeq.assignment.kernels.workers import ScratchPool
from trafficeq.base.arrays import Floats, Ints

Singles = NDArray[np.float32]

ABREAST = 4  # a swap's entries are a multiple of this, so that as many sums can run side by side
MOST_ENTRIES = 3  # for each arc of the groups; branches that share most of their arcs need more


class Swaps(NamedTuple):
    first: Indices  # per swap
    cost: Floats  # of the side that gains flow, above the other's
    curvature: Floats
    arc: Indices  # per entry; those beyond the last arc are padding
    weight: Singles
    main: Indices  # per group
    swap: Indices  # per branch
    side: Floats  # per branch: 1 if it gains by its swap, -1 if it loses, and 0 if it is main


class _Scratch(NamedTuple):
    root: Singles  # per arc
    table: Ints  # of swaps, by their tags; a power of two long
    tag: Ints  # per swap
    segment_tag: Ints  # per segment of one group
    segment_cost: Floats
    net: Ints  # what a branch uses of it, less what the main one does


def swaps_of(states: Records, groups: Groups, scratch_pool: ScratchPool) -> Swaps | None:
    """They last until the next call. None if they would be too long to be worth having."""
    branches, segments = len(groups.flow), int(np.diff(groups.first_segment).max(initial=1))
    room = MOST_ENTRIES * len(groups.arc) + ABREAST * branches
    swaps = Swaps(
        np.zeros(branches + 1, Index),
        np.empty(branches),
        np.empty(branches),
        scratch_pool.array("swap arc", room, Index)[:room],
        scratch_pool.array("swap weight", room, np.float32),
        np.empty(len(groups.pce), Index),
        np.zeros(branches, Index),
        np.zeros(branches),
    )
    with np.errstate(over="ignore"):
        root = np.sqrt(states["slope"]).astype(np.float32)
    table, tag = np.full(2 << branches.bit_length(), NONE, np.int32), np.empty(branches, np.int64)
    segment_tag, net = np.empty((2, segments), np.int64)
    scratch = _Scratch(root, table, tag, segment_tag, np.empty(segments), net)
    count = gather_swaps(states, groups, scratch, swaps)
    return None if count == NONE else swaps._replace(cost=swaps.cost[:count])


@kernel
def gather_swaps(states: Records, groups: Groups, scratch: _Scratch, swaps: Swaps) -> int:
    """Returns how many there are, or NONE if there is no room for them."""
    count = 0
    for group in range(len(groups.pce)):
        first = signed(groups.first_segment[group])
        segments = signed(groups.first_segment[group + 1]) - first
        noise = ROUNDING * _price_segments(states, groups, first, segments, scratch)
        main = swaps.main[group] = busiest(groups, group)
        most = groups.first_arc[first + segments] - groups.first_arc[first] + ABREAST
        for branch in span(groups.first_branch, group):
            if branch == main:
                continue
            tag, cost = _difference(groups, branch, main, segments, scratch)
            side = 1 if tag > 0 else -1
            place = _place(swaps, scratch, side * tag, side * cost, noise)
            if scratch.table[place] == NONE:
                if swaps.first[count] + most > len(swaps.arc):
                    return NONE
                scratch.table[place], scratch.tag[count] = count, side * tag
                swaps.cost[count] = side * cost
                _add_entries(groups, first, segments, side, scratch, swaps, count)
                count += 1
            swaps.swap[branch], swaps.side[branch] = scratch.table[place], side
    return count


@inline
def _price_segments(
    states: Records, groups: Groups, first: int, segments: int, scratch: _Scratch
) -> float:
    """Returns the cost of them all."""
    total = 0.0
    for s in range(segments):
        tag, cost = 0, groups.fixed_cost[first + s]
        for entry in span(groups.first_arc, first + s):
            tag, cost = tag + tag_of(groups.arc[entry]), cost + states[groups.arc[entry]].price
        scratch.segment_tag[s], scratch.segment_cost[s], total = tag, cost, total + cost
    return total


@inline
def _difference(
    groups: Groups, branch: int, main: int, segments: int, scratch: _Scratch
) -> tuple[int, float]:
    """Set `net`. Returns the branch's tag and cost, less those of the main one."""
    fill(scratch.net, segments, 0)
    for entry in span(groups.first_member, branch):
        scratch.net[groups.member[entry]] += 1
    for entry in span(groups.first_member, main):
        scratch.net[groups.member[entry]] -= 1
    tag, cost = 0, 0.0
    for s in range(segments):
        tag += scratch.net[s] * scratch.segment_tag[s]
        cost += scratch.net[s] * scratch.segment_cost[s]
    return tag, cost


@inline
def _place(swaps: Swaps, scratch: _Scratch, tag: int, cost: float, noise: float) -> int:
    """Where the table holds this swap, or else the free place for it.

    Classes with other charges, or ways along other arcs of constant time, differ in cost alone.
    """
    mask = len(scratch.table) - 1
    place = tag & mask
    while scratch.table[place] != NONE:
        swap = scratch.table[place]
        if scratch.tag[swap] == tag and abs(swaps.cost[swap] - cost) <= noise:
            break
        place = (place + 1) & mask
    return place


@inline
def _add_entries(
    groups: Groups, first: int, segments: int, side: int, scratch: _Scratch, swaps: Swaps, swap: int
) -> None:
    filled, curvature = signed(swaps.first[swap]), FLAT
    for s in range(segments):
        if scratch.net[s] != 0:
            sign = np.float32(side * scratch.net[s])
            for entry in span(groups.first_arc, first + s):
                arc, at = groups.arc[entry], unsigned(filled)
                swaps.arc[at], swaps.weight[at] = arc, sign * scratch.root[arc]
                filled, curvature = filled + 1, curvature + np.float64(scratch.root[arc]) ** 2
    while filled % ABREAST:
        swaps.arc[filled], swaps.weight[filled] = len(scratch.root) + filled % ABREAST, 0
        filled += 1
    swaps.first[swap + 1], swaps.curvature[swap] = filled, curvature
