"""Turn the search's least costs into a path, and add to the tree only the part that is new.

The path keeps to the roads that its origin already uses wherever they are nearly as cheap. It then
differs from known paths in few places, so more pairs share a group, and the groups are short.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.class_prices import ClassPrices
from trafficeq.assignment.kernels.compiling import (
    Index,
    Indices,
    fill,
    inline,
    scrambled,
    signed,
    span,
    unsigned,
)
from trafficeq.assignment.kernels.search import Labels, settle
from trafficeq.base.arrays import Floats, Ints

# Sums of the same prices in another order differ by less than this share.
ROUNDING = 4e-15
NONE = -1
# Clearing a vertex at random takes as long as clearing this many in a row.
SCATTERED = 16


class OriginTree(NamedTuple):
    """One origin's steps, with room to grow."""

    parent: Indices
    arc: Indices
    cost: Floats
    tag: Ints
    source: int
    lane: int  # of its labels


class Walk(NamedTuple):
    step: Indices  # per vertex: the cheapest step that reaches it
    cost: Floats  # per vertex: of that step, or infinite if there is none
    visited: Ints  # per vertex: the pair whose walk last came here
    trail: Indices  # the arcs walked


class Wanted(NamedTuple):
    pair: int
    sink: int
    slack: float  # how much dearer than the cheapest its path may be


@inline
def tag_of(arc: int) -> int:
    """A path's tag is the sum of these. Up to 16,000 do not wrap, so all pairs agree on order."""
    return scrambled(signed(arc)) >> 14


@inline
def mark(walk: Walk, vertex: int, step: int, cost: float) -> None:
    known = walk.cost[vertex]
    walk.step[vertex] = Index(step) if cost < known else walk.step[vertex]
    walk.cost[vertex] = min(known, cost)


@inline
def unmark(prices: ClassPrices, tree: OriginTree, steps: int, walk: Walk) -> None:
    if SCATTERED * steps > len(walk.cost):
        fill(walk.cost, len(walk.cost), np.inf)
        return
    for step in range(unsigned(1), unsigned(steps)):
        walk.cost[prices.arcs[tree.arc[step]].head] = np.inf
    walk.cost[tree.source] = np.inf


@inline
def walk_back(
    prices: ClassPrices, labels: Labels, tree: OriginTree, wanted: Wanted, walk: Walk
) -> int:
    """Go back from the sink to a step that is cheap enough. Returns how many arcs, or NONE.

    Arcs that cost nothing can lead into a dead end, so the walk remembers where it has been.
    """
    vertex, slack, length, least = unsigned(wanted.sink), wanted.slack, 0, labels.cost[:, tree.lane]
    while walk.cost[vertex] > least[vertex] * (1 + ROUNDING) + slack:
        walk.visited[vertex] = wanted.pair
        arc, tail, loss = _known_arc(prices, labels, tree, least, vertex, walk)
        if loss <= slack and walk.visited[tail] != wanted.pair:
            slack = max(slack - loss, 0.0)
        else:
            arc, tail = _cheapest_arc(prices, labels, least, vertex, wanted.pair, walk)
        if arc != NONE:
            walk.trail[unsigned(length)], vertex = arc, unsigned(tail)
            length += 1
        elif length > 0:
            length -= 1
            vertex = unsigned(prices.arcs[walk.trail[length]].head)
        else:
            return NONE
    return length


@inline
def _known_arc(
    prices: ClassPrices, labels: Labels, tree: OriginTree, least: Floats, vertex: int, walk: Walk
) -> tuple[int, int, float]:
    """The arc by which the tree comes here, its tail, and what it loses against the cheapest."""
    if walk.cost[vertex] == np.inf:
        return NONE, unsigned(0), np.inf
    arc = tree.arc[walk.step[vertex]]
    tail = unsigned(prices.arcs[arc].tail)
    settle(prices.fronts, prices.down, labels, signed(tail))
    return signed(arc), tail, least[tail] + prices.arcs[arc].price - least[vertex]


@inline
def _cheapest_arc(
    prices: ClassPrices, labels: Labels, least: Floats, vertex: int, pair: int, walk: Walk
) -> tuple[int, int]:
    """With its tail."""
    chosen, start, cheapest = NONE, unsigned(0), least[vertex] * (1 + 1000 * ROUNDING)
    for entry in span(prices.first_in, vertex):
        along = prices.entering[entry]
        settle(prices.fronts, prices.down, labels, signed(along.tail))
        cost = least[along.tail] + along.price
        if cost <= cheapest and walk.visited[along.tail] != pair:
            chosen, start, cheapest = signed(along.arc), unsigned(along.tail), cost
    return chosen, start


@inline
def graft(
    prices: ClassPrices,
    tree: OriginTree,
    least: Floats,
    slack: float,
    steps: int,
    length: int,
    walk: Walk,
) -> int:
    """Add the trail to the tree, and return the tree's new size."""
    if length == 0:
        return steps
    fork = prices.arcs[walk.trail[length - 1]].tail
    before, cost = walk.step[fork], walk.cost[fork]
    tag = tree.tag[before]
    for position in range(length - 1, -1, -1):
        arc, step = walk.trail[unsigned(position)], Index(steps)
        tag, cost, vertex = tag + tag_of(arc), cost + prices.arcs[arc].price, prices.arcs[arc].head
        tree.parent[step], tree.arc[step], tree.tag[step] = before, arc, tag
        # Rounding must not make the next walk take this for a dear step, and repeat it.
        walk.step[vertex], walk.cost[vertex] = step, min(cost, least[vertex] + slack)
        before, steps = step, steps + 1
    return steps
