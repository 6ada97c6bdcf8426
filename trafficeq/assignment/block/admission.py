"""The outer pass: price every path, measure the gap, and admit cheaper paths.

Prices are frozen for the whole pass, so shards are independent and the gap is exact.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.compiling import Index, Indices, inline, kernel
from trafficeq.assignment.block.lanes import LANES
from trafficeq.assignment.block.search import Arcs, Hierarchy, new_labels, search
from trafficeq.assignment.block.trees import Demand, Trees, steps_of
from trafficeq.model.columns import Bools, Floats, Ints

# Sums of the same prices in another order differ by less than this share.
ROUNDING = 4e-15
NONE = -1
NO_ROOM = -1.0


class Market(NamedTuple):
    """One class's view of the arcs during a pass."""

    price: Floats  # per arc
    weight: Floats  # per edge of the hierarchy
    tag: Ints  # per arc, random. A path's tag is the sum over its arcs.


class Workspace(NamedTuple):
    label: Floats  # [vertex, lane]: least costs
    pending: Bools  # per vertex
    tight: Ints  # per vertex: a step that reaches it at least cost, or NONE
    visited: Ints  # per vertex: the pair whose backward walk last came here
    trail: Indices  # the arcs of that walk
    cost: Floats  # per step of one origin
    tag: Ints


def new_workspace(vertex_count: int, steps: int) -> Workspace:
    return Workspace(
        new_labels(vertex_count),
        np.empty(vertex_count, np.bool_),
        np.empty(vertex_count, np.int64),
        np.empty(vertex_count, np.int64),
        np.empty(vertex_count, Index),
        np.empty(steps),
        np.empty(steps, np.int64),
    )


@kernel
def extend(
    arcs: Arcs,
    hierarchy: Hierarchy,
    market: Market,
    demand: Demand,
    old: Trees,
    new: Trees,
    signature: Ints,
    least_saving: float,
    work: Workspace,
) -> float:
    """Copy `old` to `new`, adding each pair's cheapest path where it saves enough.

    A fixed pair that had no path puts all its trips on the new one. Returns the excess cost of the
    old flows, or NO_ROOM if `new` may be too small.
    """
    excess = 0.0
    work.visited[:] = NONE
    for origin in range(len(demand.source)):
        lane, start = origin % LANES, new.first_step[origin]
        if lane == 0:
            sources = demand.source[origin : origin + LANES]
            search(hierarchy, market.weight, sources, work.label, work.pending)
        old_parent, old_arc = steps_of(old, origin)
        steps = len(old_parent)
        if start + steps + len(work.label) > len(new.parent):
            return NO_ROOM
        parent, arc, least = new.parent[start:], new.arc[start:], work.label[:, lane]
        _copy_and_price(old_parent, old_arc, parent, arc, market, work)

        marked = False
        for pair in range(demand.first_pair[origin], demand.first_pair[origin + 1]):
            sink = demand.sink[pair]
            best, pair_excess = _copy_paths(old, new, pair, work.cost, least[sink])
            demand.least_cost[pair] = min(best, least[sink])
            excess += pair_excess
            if _wants_path(demand, pair, best, least[sink], least_saving):
                if not marked:
                    _mark_tight(arcs, arc[:steps], demand.source[origin], least, work)
                    marked = True
                length = _walk_back(arcs, market.price, least, sink, pair, work)
                steps = _graft(arcs, market, length, parent, arc, steps, work)
                trips = demand.size[pair] if best == np.inf and demand.m[pair] == 0 else 0.0
                _add_path(new, pair, work.tight[sink], trips)
            signature[pair] = _sign(new, pair, work.tag)
        new.first_step[origin + 1] = start + steps
    return excess


@inline
def _copy_and_price(
    old_parent: Indices,
    old_arc: Indices,
    parent: Indices,
    arc: Indices,
    market: Market,
    work: Workspace,
) -> None:
    parent[0] = arc[0] = work.cost[0] = work.tag[0] = 0
    for step in range(np.uint64(1), np.uint64(len(old_parent))):
        before, along = old_parent[step], old_arc[step]
        parent[step], arc[step] = before, along
        work.cost[step] = work.cost[before] + market.price[along]
        work.tag[step] = work.tag[before] + market.tag[along]


@inline
def _copy_paths(
    old: Trees, new: Trees, pair: int, cost: Floats, least: float
) -> tuple[float, float]:
    """Return the cost of the pair's cheapest known path, and its excess cost."""
    best, excess = np.inf, 0.0
    new.first_path[pair + 1] = new.first_path[pair]
    for path in range(old.first_path[pair], old.first_path[pair + 1]):
        last, flow = old.last[path], old.flow[path]
        _add_path(new, pair, last, flow)
        best = min(best, cost[last])
        excess += flow * max(cost[last] - least, 0.0)
    return best, excess


@inline
def _add_path(trees: Trees, pair: int, last: int, flow: float) -> None:
    path = trees.first_path[pair + 1]
    trees.last[path], trees.flow[path] = last, flow
    trees.first_path[pair + 1] += 1


@inline
def _wants_path(demand: Demand, pair: int, best: float, least: float, least_saving: float) -> bool:
    if best < np.inf:
        return best - least > max(least_saving, 2 * ROUNDING * best)
    if demand.m[pair] > 0:
        return least < demand.m[pair] * demand.size[pair]
    return demand.size[pair] > 0 and least < np.inf


@inline
def _mark_tight(arcs: Arcs, arc: Indices, source: int, least: Floats, work: Workspace) -> None:
    work.tight[:] = NONE
    for step in range(len(arc) - 1, 0, -1):
        vertex = arcs.head[arc[np.uint64(step)]]
        is_tight = work.cost[np.uint64(step)] <= least[vertex] * (1 + ROUNDING)
        work.tight[vertex] = step if is_tight else work.tight[vertex]
    work.tight[source] = 0


@inline
def _walk_back(
    arcs: Arcs, price: Floats, least: Floats, sink: int, pair: int, work: Workspace
) -> int:
    """Follow cheapest arcs back from the sink until the tree is met. Returns how many it took.

    The search gives costs but no arcs. Arcs of zero cost can lead into a dead end, so the walk
    remembers where it has been, and backs out.
    """
    vertex, length = sink, 0
    while work.tight[vertex] == NONE:
        work.visited[vertex] = pair
        chosen, cheapest = NONE, least[vertex] * (1 + 1000 * ROUNDING)
        for entry in range(arcs.first_in[vertex], arcs.first_in[vertex + 1]):
            arc = arcs.entering[entry]
            cost = least[arcs.tail[arc]] + price[arc]
            if cost <= cheapest and work.visited[arcs.tail[arc]] != pair:
                chosen, cheapest = arc, cost
        if chosen != NONE:
            work.trail[length], vertex = chosen, arcs.tail[chosen]
            length += 1
        elif length > 0:
            length -= 1
            vertex = arcs.head[work.trail[length]]
        else:
            raise ArithmeticError("The least costs lead to no path.")
    return length


@inline
def _graft(
    arcs: Arcs,
    market: Market,
    length: int,
    parent: Indices,
    arc: Indices,
    steps: int,
    work: Workspace,
) -> int:
    """Add the trail to the tree, and return the tree's new size."""
    for position in range(length - 1, -1, -1):
        along = work.trail[position]
        before = work.tight[arcs.tail[along]]
        parent[steps], arc[steps] = before, along
        work.tag[steps] = work.tag[before] + market.tag[along]
        work.tight[arcs.head[along]] = steps
        steps += 1
    return steps


@inline
def _sign(trees: Trees, pair: int, tag: Ints) -> int:
    """Sort the pair's paths by tag, and hash their differences, in which shared arcs cancel.

    Pairs that choose between the same stretches of road thus get the same signature.
    """
    first, stop = np.int64(trees.first_path[pair]), np.int64(trees.first_path[pair + 1])
    for path in range(first + 1, stop):
        while path > first and tag[trees.last[path]] < tag[trees.last[path - 1]]:
            trees.last[path], trees.last[path - 1] = trees.last[path - 1], trees.last[path]
            trees.flow[path], trees.flow[path - 1] = trees.flow[path - 1], trees.flow[path]
            path -= 1
    signature = 0
    for path in range(first + 1, stop):
        signature = signature * 1_000_003 + tag[trees.last[path]] - tag[trees.last[first]]
    return signature
