"""A customizable contraction hierarchy (Dibbelt, Strasser and Wagner), as a tree of fronts.

Vertices are numbered by rank, which is the order of their elimination. A *front* eliminates a run
of them, its *pivots*. Its *border* is the higher vertices that they, or those of the fronts below,
are joined to. This is the tree of the multifrontal method for sparse matrices (Duff and Reid).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import (
    Index,
    Indices,
    grouped,
    indices,
    inline,
    kernel,
    signed,
    span,
)
from trafficeq.assignment.kernels.elimination import NONE, Elimination, eliminate
from trafficeq.assignment.kernels.lanes import LANES
from trafficeq.base.arrays import Ints
from trafficeq.model.graph import Graph

# A front joins its parent if both fit in this many vertices, as each costs time to set up.
SMALL_FRONT = 2 * LANES
# Times arcs × √vertices: the work beyond which plain sweeps over the arcs take less time. Road
# networks stay below a tenth of this.
MOST_WORK = 1000


class Arcs(NamedTuple):
    """The graph with its vertices numbered by rank."""

    tail: Indices
    head: Indices
    first_in: Indices  # per vertex, into `entering`
    entering: Indices


class Tree(NamedTuple):
    """Fronts come straight after all those below them."""

    first_pivot: Indices  # per front
    parent: Indices  # one past the last front, for a root
    front_of: Indices  # per vertex
    is_flat: bool  # there is no hierarchy, and all vertices are in one front


class Fronts(NamedTuple):
    """A front's matrix has a row and a column for each pivot, and then for each of its border."""

    lowest: Indices  # per front: the first of the fronts below it, or itself
    first_border: Indices
    border: Indices
    place: Indices  # per entry of `border`: its row in the parent's matrix
    first_arc: Indices  # per front: the arcs whose lower end is one of its pivots
    arc: Indices
    cell: Ints  # per entry of `arc`: its position in the matrix


class Hierarchy(NamedTuple):
    rank: Ints  # per vertex of the graph
    arcs: Arcs
    tree: Tree
    fronts: Fronts | None  # None if it is flat


def hierarchy_of(graph: Graph) -> Hierarchy:
    return _build(graph.vertex_count, np.array([graph.tail, graph.head], np.int32).tobytes())


# Closures and most other changes keep the graph, so its next solve finds the hierarchy ready.
@lru_cache(maxsize=2)
def _build(count: int, ends: bytes) -> Hierarchy:
    tail, head = np.frombuffer(ends, np.int32).reshape(2, -1).astype(np.int64)
    most_work = MOST_WORK * len(tail) * count**0.5
    found = eliminate(count, *_neighbours(count, tail, head), most_work)
    if found is None:
        tree = Tree(indices([0, count]), indices([1]), np.zeros(count, Index), True)
        return Hierarchy(np.arange(count), _arcs(count, tail, head), tree, None)
    rank, tree, lowest, border_size = _ranked(found)
    arcs = _arcs(count, rank[tail], rank[head])
    front = tree.front_of[np.minimum(arcs.tail, arcs.head)].astype(np.int64)
    first_arc, arc = grouped(front, len(lowest))
    first_border = indices(np.append(0, np.cumsum(border_size)))
    border, place = np.empty((2, first_border[-1]), Index)
    cell = np.empty(len(arc), np.int64)
    fronts = Fronts(lowest, first_border, border, place, first_arc, indices(arc), cell)
    _fill_fronts(arcs, tree, fronts, np.full(count, NONE), np.empty(count, Index))
    return Hierarchy(rank, arcs, tree, fronts)


def _neighbours(count: int, tail: Ints, head: Ints) -> tuple[Ints, Ints]:
    tail, head = tail[tail != head], head[tail != head]
    keys = np.sort(np.concatenate([tail << 32 | head, head << 32 | tail]))
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return np.append(0, np.cumsum(np.bincount(keys >> 32, minlength=count))), keys & 0xFFFFFFFF


def _arcs(count: int, tail: Ints, head: Ints) -> Arcs:
    return Arcs(indices(tail), indices(head), *map(indices, grouped(head, count)))


def _ranked(found: Elimination) -> tuple[Ints, Tree, Indices, Ints]:
    """Each vertex's rank, the tree, and each front's lowest front and size of border."""
    count = len(found.parent)
    top, below, number = np.empty((3, count), np.int64)
    front_count = _number_fronts(found, found.weight.copy(), top, below, number)
    turn, goes_with = np.full(count, NONE), np.arange(count)
    turn[found.order] = np.arange(len(found.order))
    while len(twins := np.flatnonzero(turn[goes_with] == NONE)):
        goes_with[twins] = found.parent[goes_with[twins]]
    front_of, rank = number[top[goes_with]], np.empty(count, np.int64)
    rank[np.argsort(front_of * count + turn[goes_with], kind="stable")] = np.arange(count)

    tops = np.empty(front_count, np.int64)
    tops[number[top[found.order]]] = top[found.order]
    parent = np.where(found.parent[tops] == NONE, front_count, front_of[found.parent[tops]])
    first_pivot = np.append(0, np.cumsum(np.bincount(front_of)))
    tree = Tree(indices(first_pivot), indices(parent), indices(np.sort(front_of)), False)
    return rank, tree, indices(np.arange(front_count) - below[tops]), found.degree[tops]


@kernel
def _number_fronts(found: Elimination, pivots: Ints, top: Ints, below: Ints, number: Ints) -> int:
    """Note the last vertex of each vertex's front, and there its number and the fronts below it.

    Returns how many fronts there are.
    """
    for vertex in found.order:
        top[vertex], below[vertex] = vertex, 0
    for vertex in found.order:
        parent = found.parent[vertex]
        if parent != NONE:
            size = pivots[parent] + found.degree[parent]
            joins = found.degree[vertex] == size or pivots[vertex] + size <= SMALL_FRONT
            if joins:
                top[vertex], pivots[parent] = parent, pivots[parent] + pivots[vertex]
            below[parent] += below[vertex] + (not joins)
    count = 0
    for vertex in found.order[::-1]:
        parent = found.parent[vertex]
        if top[vertex] != vertex:
            top[vertex] = top[parent]
            continue
        if parent == NONE:
            count += below[vertex] + 1
            number[vertex] = count - 1
        else:
            # From here on `pivots` has the number of the next front to go below this one.
            number[vertex] = pivots[top[parent]]
            pivots[top[parent]] -= below[vertex] + 1
        pivots[vertex] = number[vertex] - 1
    return count


@kernel
def _fill_fronts(arcs: Arcs, tree: Tree, fronts: Fronts, seen: Ints, row: Indices) -> None:
    """Write `border`, `place` and `cell`."""
    for front in range(len(fronts.lowest)):
        size = 0
        for pivot in span(tree.first_pivot, front):
            seen[pivot], row[pivot], size = front, size, size + 1
        stride = stride_of(size + len(span(fronts.first_border, front)))
        child = front - 1
        while child >= fronts.lowest[front]:
            for entry in span(fronts.first_border, child):
                size = _include(tree, fronts, front, signed(fronts.border[entry]), size, seen, row)
                fronts.place[entry] = row[fronts.border[entry]]
            child = signed(fronts.lowest[child]) - 1
        for entry in span(fronts.first_arc, front):
            tail, head = arcs.tail[fronts.arc[entry]], arcs.head[fronts.arc[entry]]
            size = _include(tree, fronts, front, signed(max(tail, head)), size, seen, row)
            fronts.cell[entry] = signed(row[tail]) * stride + row[head]


@inline
def _include(
    tree: Tree, fronts: Fronts, front: int, vertex: int, size: int, seen: Ints, row: Indices
) -> int:
    """Add a vertex to the border, if the front lacks it. Returns the front's size."""
    if seen[vertex] == front:
        return size
    seen[vertex], row[vertex] = front, size
    fronts.border[fronts.first_border[front] + size - len(span(tree.first_pivot, front))] = vertex
    return size + 1


@inline
def stride_of(size: int) -> int:
    """The length of a matrix's rows, in whole lanes."""
    return (size + LANES - 1) // LANES * LANES
