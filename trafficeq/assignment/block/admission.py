"""The outer pass: price every path, measure the gap, and admit cheaper paths.

Prices are frozen for the whole pass, so shards are independent and the gap is exact.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.class_prices import ClassPrices
from trafficeq.assignment.block.grafting import (
    NONE,
    ROUNDING,
    OriginTree,
    Walk,
    Wanted,
    graft,
    mark,
    tag_of,
    unmark,
    walk_back,
)
from trafficeq.assignment.block.trees import VACANT, Demand, Trees, steps_of
from trafficeq.assignment.kernels.compiling import (
    Indices,
    fill,
    inline,
    kernel,
    signed,
    span,
    unsigned,
)
from trafficeq.assignment.kernels.lanes import LANES
from trafficeq.assignment.kernels.search import Labels, search
from trafficeq.base.arrays import Floats, Ints


class AdmissionThreshold(NamedTuple):
    """A path is admitted if the cheapest would save more per trip than both of the first two."""

    saving: float
    share: float  # of its origin's mean excess cost
    forgone: float = 0.0  # the share of that saving which it may give up to keep to known roads
    kept: float = np.inf  # a path without trips stays while it is at most this much too dear


class Workspace(NamedTuple):
    labels: Labels
    cost: Floats  # per step of one origin
    tag: Ints
    best: Floats  # per pair: the cost of its cheapest known path
    walk: Walk
    excess: Floats  # written, per origin: the excess cost of its old flows
    signature: Ints  # written, per pair


@kernel
def extend(
    prices: ClassPrices,
    demand: Demand,
    old: Trees,
    new: Trees,
    threshold: AdmissionThreshold,
    work: Workspace,
    first: int,
) -> int:
    """Copy `old` to `new` from origin `first` on, adding a cheaper path where it saves enough.

    Returns the origin at which it stopped. If `new` needs more room, that is not the last.
    Returns NONE if the least costs lead to no path.
    """
    origins, labels, walk = len(demand.source), work.labels, work.walk
    fill(walk.visited, len(walk.visited), NONE)
    fill(walk.cost, len(walk.cost), np.inf)
    for origin in range(first, origins):
        lane, start = (origin - first) % LANES, new.first_step[origin]
        if lane == 0:
            stop = min(origin + LANES, origins)
            sinks = demand.sink[demand.first_pair[origin] : demand.first_pair[stop]]
            search(prices.fronts, prices.up, prices.down, demand.source[origin:stop], sinks, labels)
        own = steps_of(old, origin)
        parent, arc = old.parent[own], old.arc[own]
        steps, least = len(parent), labels.cost[:, lane]
        if start + steps > len(new.parent):
            return origin
        source = signed(demand.source[origin])
        tree = OriginTree(new.parent[start:], new.arc[start:], work.cost, work.tag, source, lane)
        _copy_and_price(parent, arc, prices, tree, walk)
        excess, trips = _measure(demand, old, origin, tree.cost, least, work.best)
        work.excess[origin] = excess

        saving = max(threshold.saving, threshold.share * excess / trips if trips > 0 else 0.0)
        for pair in span(demand.first_pair, origin):
            _copy_paths(old, new, pair, tree.cost, demand.least_cost[pair] + threshold.kept)
            if _wants_path(demand, pair, work.best[pair], saving):
                sink, is_first = demand.sink[pair], work.best[pair] == np.inf
                slack = 0.0 if is_first else threshold.forgone * (work.best[pair] - least[sink])
                wanted = Wanted(signed(pair), signed(sink), slack)
                length = walk_back(prices, labels, tree, wanted, walk)
                if length == NONE:
                    return NONE
                if steps + length > len(tree.parent):
                    return origin
                steps = graft(prices, tree, least, slack, steps, length, walk)
                # A fixed pair puts all its trips on its first path.
                flow = demand.size[pair] if is_first and demand.m[pair] == 0 else 0.0
                _add_path(new, pair, walk.step[sink], flow)
            work.signature[pair] = _signature(new, pair, tree.tag)
        unmark(prices, tree, steps, walk)
        new.first_step[origin + 1] = start + steps
    return origins


@inline
def _copy_and_price(
    parent: Indices, arc: Indices, prices: ClassPrices, tree: OriginTree, walk: Walk
) -> None:
    """Also mark the cheapest step into each vertex."""
    tree.parent[0] = tree.arc[0] = tree.cost[0] = tree.tag[0] = 0
    for step in range(unsigned(1), unsigned(len(parent))):
        before, along = parent[step], arc[step]
        tree.parent[step], tree.arc[step] = before, along
        tree.cost[step] = cost = tree.cost[before] + prices.arcs[along].price
        tree.tag[step] = tree.tag[before] + tag_of(along)
        mark(walk, prices.arcs[along].head, step, cost)
    walk.step[tree.source] = walk.cost[tree.source] = 0


@inline
def _measure(
    demand: Demand, trees: Trees, origin: int, cost: Floats, least: Floats, best: Floats
) -> tuple[float, float]:
    """Note each pair's least and best known cost. Returns the origin's excess cost and trips."""
    excess = trips = 0.0
    for pair in span(demand.first_pair, origin):
        floor, known = least[demand.sink[pair]], np.inf
        for path in span(trees.first_path, pair):
            known = min(known, cost[trees.last[path]])
            excess += trees.flow[path] * max(cost[trees.last[path]] - floor, 0.0)
        best[pair], demand.least_cost[pair] = known, min(known, floor)
        trips += demand.trips[pair]
    return excess, trips


@inline
def _wants_path(demand: Demand, pair: int, best: float, saving: float) -> bool:
    least = demand.least_cost[pair]
    if best < np.inf:
        return best - least > saving + 2 * ROUNDING * best
    if demand.m[pair] > 0:
        return least < demand.m[pair] * demand.size[pair]
    return demand.size[pair] > 0 and least < np.inf


@inline
def _copy_paths(old: Trees, new: Trees, pair: int, cost: Floats, dearest: float) -> None:
    """All that have trips, and the others up to this cost."""
    new.first_path[pair + unsigned(1)] = new.first_path[pair]
    for path in span(old.first_path, pair):
        if old.flow[path] > VACANT or cost[old.last[path]] <= dearest:
            _add_path(new, pair, old.last[path], old.flow[path])


@inline
def _add_path(trees: Trees, pair: int, last: int, flow: float) -> None:
    path = trees.first_path[pair + unsigned(1)]
    trees.last[path], trees.flow[path] = last, flow
    trees.first_path[pair + unsigned(1)] = path + 1


@inline
def _signature(trees: Trees, pair: int, tag: Ints) -> int:
    """Sort the pair's paths by tag, and hash their differences, in which shared arcs cancel.

    Pairs that choose between the same roads thus get the same signature. A chance collision would
    only spoil one round of sweeps, as every gap is measured from the paths themselves.
    """
    first, stop = signed(trees.first_path[pair]), signed(trees.first_path[pair + unsigned(1)])
    for path in range(first + 1, stop):
        while path > first and tag[trees.last[path]] < tag[trees.last[path - 1]]:
            trees.last[path], trees.last[path - 1] = trees.last[path - 1], trees.last[path]
            trees.flow[path], trees.flow[path - 1] = trees.flow[path - 1], trees.flow[path]
            path -= 1
    signature = 0
    for path in range(first + 1, stop):
        signature = signature * 1_000_003 + tag[trees.last[path]] - tag[trees.last[first]]
    return signature
