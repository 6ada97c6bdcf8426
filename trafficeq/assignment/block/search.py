"""Least costs from eight origins to every vertex, by a customizable contraction hierarchy.

Vertices are numbered by their elimination rank. Every cheapest path then has an equally cheap
stand-in that climbs in rank and descends again, so one sweep up and one down replace Dijkstra's
queue (Dibbelt, Strasser and Wagner; Buchhold, Sanders and Wagner). In the core, sweeps repeat.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.compiling import Indices, fill, indices, inline, kernel, unsigned
from trafficeq.assignment.block.elimination import eliminate
from trafficeq.assignment.block.lanes import LANES, relax
from trafficeq.model.columns import Bools, Floats, Ints
from trafficeq.model.graph import Graph

UP, DOWN = 0, 1


class Arcs(NamedTuple):
    """The graph with its vertices numbered by rank."""

    tail: Indices
    head: Indices
    first_in: Indices  # per vertex, into `entering`
    entering: Indices


class Hierarchy(NamedTuple):
    first_edge: Indices  # per vertex: its edges to higher vertices, in rising order
    higher: Indices  # per edge
    slot: Indices  # per arc: 2 × edge + direction; one past the edges for a loop
    core: int


def build(graph: Graph, origin_count: int) -> tuple[Ints, Arcs, Hierarchy]:
    """Return each vertex's rank, and the graph and its hierarchy in those numbers."""
    count = graph.vertex_count
    # A vertex of degree d costs d² to customize, and pays that back once for each origin.
    rank, core, edges = eliminate(count, graph.tail, graph.head, min(max(origin_count, 32), 400))
    tail, head = rank[graph.tail], rank[graph.head]
    edge = np.searchsorted(edges, np.minimum(tail, head) * count + np.maximum(tail, head))
    slot = np.where(tail == head, 2 * len(edges), 2 * edge + np.where(tail < head, UP, DOWN))
    first_edge = np.searchsorted(edges, np.arange(count + 1) * count)
    entering = np.argsort(head, kind="stable")
    first_in = np.searchsorted(head[entering], np.arange(count + 1))
    return (
        rank,
        Arcs(indices(tail), indices(head), indices(first_in), indices(entering)),
        Hierarchy(indices(first_edge), indices(edges % count), indices(slot), core),
    )


def new_weights(hierarchy: Hierarchy) -> Floats:
    return np.empty(2 * len(hierarchy.higher) + 1)


def new_labels(vertex_count: int) -> Floats:
    """[vertex, lane], each row in one cache line."""
    spare = np.empty((vertex_count + 1) * LANES)
    skip = -spare.ctypes.data // 8 % LANES
    return spare[skip : skip + vertex_count * LANES].reshape(vertex_count, LANES)


@kernel
def customize(hierarchy: Hierarchy, price: Floats, weight: Floats) -> None:
    """Give each edge, both ways, the cost of the cheapest path through lower vertices."""
    first_edge, higher = hierarchy.first_edge, hierarchy.higher
    fill(weight, len(weight), np.inf)
    for arc in range(len(price)):
        weight[hierarchy.slot[arc]] = min(weight[hierarchy.slot[arc]], price[arc])
    for low in range(hierarchy.core):
        for first in range(first_edge[low], first_edge[low + 1]):
            up, down = weight[2 * first + UP], weight[2 * first + DOWN]
            across = first_edge[higher[first]]
            for second in range(first + 1, first_edge[low + 1]):
                while higher[across] != higher[second]:
                    across += 1
                _lower(weight, 2 * across + UP, down + weight[2 * second + UP])
                _lower(weight, 2 * across + DOWN, weight[2 * second + DOWN] + up)


@kernel
def search(
    hierarchy: Hierarchy, weight: Floats, sources: Indices, label: Floats, pending: Bools
) -> None:
    """Fill label[vertex, lane] with the least cost from sources[lane]."""
    core, count = hierarchy.core, len(label)
    for vertex in range(count):
        pending[vertex] = False
        for lane in range(LANES):
            label[vertex, lane] = np.inf
    for lane in range(len(sources)):
        label[sources[lane], lane], pending[sources[lane]] = 0.0, True

    _climb(hierarchy, weight, label, pending, 0, count)
    while _descend_core(hierarchy, weight, label, pending):
        _climb(hierarchy, weight, label, pending, core, count)
    for vertex in range(core - 1, -1, -1):
        _pull_down(hierarchy, weight, label, vertex)


@inline
def _lower(weight: Floats, slot: int, value: float) -> None:
    weight[unsigned(slot)] = min(weight[unsigned(slot)], value)


@inline
def _climb(
    hierarchy: Hierarchy, weight: Floats, label: Floats, pending: Bools, start: int, stop: int
) -> None:
    for vertex in range(start, stop):
        if pending[vertex]:
            pending[vertex] = False
            for edge in range(hierarchy.first_edge[vertex], hierarchy.first_edge[vertex + 1]):
                higher = hierarchy.higher[edge]
                pending[higher] |= relax(label, higher, vertex, weight[2 * edge + UP])


@inline
def _descend_core(hierarchy: Hierarchy, weight: Floats, label: Floats, pending: Bools) -> bool:
    fell = False
    for vertex in range(len(label) - 1, hierarchy.core - 1, -1):
        pending[vertex] = _pull_down(hierarchy, weight, label, vertex)
        fell |= pending[vertex]
    return fell


@inline
def _pull_down(hierarchy: Hierarchy, weight: Floats, label: Floats, vertex: int) -> bool:
    fell = False
    for edge in range(hierarchy.first_edge[vertex], hierarchy.first_edge[vertex + 1]):
        fell |= relax(label, vertex, hierarchy.higher[edge], weight[unsigned(2 * edge + DOWN)])
    return fell
