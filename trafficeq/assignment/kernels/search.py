"""Least costs from eight origins at once, in a contraction hierarchy.

Every cheapest path has an equally cheap stand-in that climbs in rank and descends again. So a sweep
up from the origins, and one down, replace Dijkstra's queue (Buchhold, Sanders and Wagner). The
sweep down goes only to the vertices that are asked for, when they are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trafficeq.assignment.kernels.compiling import (
    Index,
    Indices,
    called,
    fill,
    inline,
    kernel,
    signed,
    span,
    unsigned,
)
from trafficeq.assignment.kernels.hierarchy import Tree
from trafficeq.assignment.kernels.lanes import (
    LANES,
    Lanes,
    all_at,
    any_below,
    new_rows,
    read,
    relaxed,
    write,
)
from trafficeq.assignment.kernels.shortcuts import Edges
from trafficeq.base.arrays import Floats

UNSEEN, CLIMBED, SETTLED = 0, 1, 2
# With a target to this many vertices for each source, it is quicker to settle them all in order.
DENSE = 60


class Labels(NamedTuple):
    cost: Floats  # [vertex, lane]: the least, where the vertex is SETTLED
    state: NDArray[np.uint8]  # per vertex, and one more for the parent of a root
    waiting: Indices  # a stack of fronts


def new_labels(vertex_count: int) -> Labels:
    state = np.empty(vertex_count + 1, np.uint8)
    return Labels(new_rows(vertex_count), state, np.empty(vertex_count, Index))


@kernel
def search(
    tree: Tree, up: Edges, down: Edges, sources: Indices, targets: Indices, labels: Labels
) -> None:
    """Settle the least costs of the targets from sources[lane]. `settle` can then add others."""
    fill(labels.state, len(labels.cost), UNSEEN)
    labels.state[len(labels.cost)] = SETTLED
    for source in sources:
        front = tree.front_of[source]
        while labels.state[tree.first_pivot[front]] == UNSEEN:
            for vertex in span(tree.first_pivot, front):
                write(labels.cost, signed(vertex) * LANES, all_at(np.inf))
                labels.state[vertex] = CLIMBED
            front = tree.parent[front]
    for lane in range(len(sources)):
        labels.cost[sources[lane], lane] = 0.0
    if tree.is_flat:
        _sweep_until_settled(down, labels)
        return
    for front in range(len(tree.parent)):
        if labels.state[tree.first_pivot[front]] == CLIMBED:
            for vertex in span(tree.first_pivot, front):
                _push_up(up, labels.cost, signed(vertex))
    if len(targets) * DENSE > LANES * len(labels.cost):
        for front in range(len(tree.parent) - 1, -1, -1):
            _settle_front(tree, down, labels, front)
    else:
        for target in targets:
            settle(tree, down, labels, signed(target))


@inline
def settle(tree: Tree, down: Edges, labels: Labels, vertex: int) -> None:
    if labels.state[unsigned(vertex)] != SETTLED:
        _descend_to(tree, down, labels, vertex)


@called
def _descend_to(tree: Tree, down: Edges, labels: Labels, vertex: int) -> None:
    front, waiting = tree.front_of[unsigned(vertex)], 0
    while labels.state[tree.first_pivot[front]] != SETTLED:
        labels.waiting[unsigned(waiting)], front, waiting = front, tree.parent[front], waiting + 1
    for position in range(waiting - 1, -1, -1):
        _settle_front(tree, down, labels, signed(labels.waiting[unsigned(position)]))


@inline
def _settle_front(tree: Tree, down: Edges, labels: Labels, front: int) -> None:
    first, stop = signed(tree.first_pivot[front]), signed(tree.first_pivot[front + 1])
    is_climbed = labels.state[unsigned(first)] == CLIMBED
    for pivot in range(stop - 1, first - 1, -1):
        known = read(labels.cost, pivot * LANES) if is_climbed else all_at(np.inf)
        write(labels.cost, pivot * LANES, _pulled_down(down, labels.cost, pivot, known))
        labels.state[unsigned(pivot)] = SETTLED


@inline
def _push_up(up: Edges, cost: Floats, vertex: int) -> None:
    own = read(cost, vertex * LANES)
    if any_below(own, all_at(np.inf)):
        for edge in span(up.first, vertex):
            higher = signed(up.higher[edge]) * LANES
            write(cost, higher, relaxed(read(cost, higher), own, up.cost[edge]))


@inline
def _pulled_down(down: Edges, cost: Floats, vertex: int, best: Lanes) -> Lanes:
    for edge in span(down.first, vertex):
        best = relaxed(best, read(cost, signed(down.higher[edge]) * LANES), down.cost[edge])
    return best


@inline
def _sweep_until_settled(entering: Edges, labels: Labels) -> None:
    """Bellman and Ford's method, forwards and backwards in turn."""
    count, has_fallen, is_forwards = len(labels.cost), True, True
    while has_fallen:
        has_fallen, is_forwards = False, not is_forwards
        for position in range(count):
            vertex = position if is_forwards else count - 1 - position
            known = read(labels.cost, vertex * LANES)
            best = _pulled_down(entering, labels.cost, vertex, known)
            write(labels.cost, vertex * LANES, best)
            has_fallen |= any_below(best, known)
    fill(labels.state, count, SETTLED)
