"""Turn the search's least costs into a path, and add to the tree only the part that is new.

The path keeps to the roads that its origin already uses wherever they are nearly as cheap. It then
differs from known paths in few places, so more pairs share a group, and the groups are short.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import (
    Index,
    Indices,
    fill,
    inline,
    signed,
    span,
    unsigned,
)
from trafficeq.assignment.kernels.search import Arcs
from trafficeq.base.arrays import Floats, Ints

# Sums of the same prices in another order differ by less than this share.
ROUNDING = 4e-15
NONE = -1


class ClassPrices(NamedTuple):
    """One class's view of the arcs during a pass."""

    price: Floats  # per arc
    weight: Floats  # per edge of the hierarchy
    tag: Ints  # per arc, random. A path's tag is the sum over its arcs.


class Tree(NamedTuple):
    """One origin's steps, with room to grow."""

    parent: Indices
    arc: Indices
    cost: Floats
    tag: Ints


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
def mark_cheapest(arcs: Arcs, tree: Tree, steps: int, source: int, walk: Walk) -> None:
    fill(walk.cost, len(walk.cost), np.inf)
    for step in range(unsigned(1), unsigned(steps)):
        vertex = arcs.head[tree.arc[step]]
        known, cost = walk.cost[vertex], tree.cost[step]
        walk.step[vertex] = Index(step) if cost < known else walk.step[vertex]
        walk.cost[vertex] = min(known, cost)
    walk.step[source] = walk.cost[source] = 0


@inline
def walk_back(
    arcs: Arcs, price: Floats, tree: Tree, least: Floats, wanted: Wanted, walk: Walk
) -> int:
    """Go back from the sink to a step that is cheap enough. Returns how many arcs, or NONE.

    Arcs that cost nothing can lead into a dead end, so the walk remembers where it has been.
    """
    vertex, slack, length = unsigned(wanted.sink), wanted.slack, 0
    while walk.cost[vertex] > least[vertex] * (1 + ROUNDING) + slack:
        walk.visited[vertex] = wanted.pair
        arc, loss = _known_arc(arcs, price, tree, least, vertex, walk)
        if loss <= slack and walk.visited[arcs.tail[unsigned(arc)]] != wanted.pair:
            slack = max(slack - loss, 0.0)
        else:
            arc = _cheapest_arc(arcs, price, least, vertex, wanted.pair, walk)
        if arc != NONE:
            walk.trail[unsigned(length)], vertex = arc, unsigned(arcs.tail[unsigned(arc)])
            length += 1
        elif length > 0:
            length -= 1
            vertex = unsigned(arcs.head[walk.trail[length]])
        else:
            return NONE
    return length


@inline
def _known_arc(
    arcs: Arcs, price: Floats, tree: Tree, least: Floats, vertex: int, walk: Walk
) -> tuple[int, float]:
    """The arc by which the tree comes here, and what that loses against the cheapest."""
    if walk.cost[vertex] == np.inf:
        return NONE, np.inf
    arc = tree.arc[walk.step[vertex]]
    return signed(arc), least[arcs.tail[arc]] + price[arc] - least[vertex]


@inline
def _cheapest_arc(
    arcs: Arcs, price: Floats, least: Floats, vertex: int, pair: int, walk: Walk
) -> int:
    chosen, cheapest = NONE, least[vertex] * (1 + 1000 * ROUNDING)
    for entry in span(arcs.first_in, vertex):
        arc = arcs.entering[entry]
        cost = least[arcs.tail[arc]] + price[arc]
        if cost <= cheapest and walk.visited[arcs.tail[arc]] != pair:
            chosen, cheapest = arc, cost
    return chosen


@inline
def graft(
    arcs: Arcs,
    prices: ClassPrices,
    tree: Tree,
    least: Floats,
    slack: float,
    steps: int,
    length: int,
    walk: Walk,
) -> int:
    """Add the trail to the tree, and return the tree's new size."""
    if length == 0:
        return steps
    fork = arcs.tail[walk.trail[length - 1]]
    before, cost = walk.step[fork], walk.cost[fork]
    tag = tree.tag[before]
    for position in range(length - 1, -1, -1):
        arc, step = walk.trail[unsigned(position)], Index(steps)
        tag, cost, vertex = tag + prices.tag[arc], cost + prices.price[arc], arcs.head[arc]
        tree.parent[step], tree.arc[step], tree.tag[step] = before, arc, tag
        # Rounding must not make the next walk take this for a dear step, and repeat it.
        walk.step[vertex], walk.cost[vertex] = step, min(cost, least[vertex] + slack)
        before, steps = step, steps + 1
    return steps
