"""Least costs from eight origins to every vertex, by a customizable contraction hierarchy.

Vertices are numbered by their elimination rank. Every cheapest path then has an equally cheap
stand-in that climbs in rank and descends again, so one sweep up and one down replace Dijkstra's
queue (Dibbelt, Strasser and Wagner; Buchhold, Sanders and Wagner). In the core, sweeps repeat.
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
    span,
    unsigned,
)
from trafficeq.assignment.kernels.elimination import eliminate
from trafficeq.assignment.kernels.lanes import LANES, relax
from trafficeq.base.arrays import Bools, Floats, Ints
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
    lower: Indices
    first_below: Indices  # per vertex, into `below`
    below: Indices  # its edges from eliminated vertices
    slot: Indices  # per arc: 2 × edge + direction; one past the edges for a loop
    core: int


def build(graph: Graph, origin_count: int) -> tuple[Ints, Arcs, Hierarchy]:
    """Return each vertex's rank, and the graph and its hierarchy in those numbers."""
    ends = np.array([graph.tail, graph.head], np.int64).tobytes()
    return _build(graph.vertex_count, ends, max(origin_count, LANES))


# Closures and most other changes keep the graph, so its next solve finds the hierarchy ready.
@lru_cache(maxsize=2)
def _build(count: int, ends: bytes, origin_count: int) -> tuple[Ints, Arcs, Hierarchy]:
    tail, head = np.frombuffer(ends, np.int64).reshape(2, -1)
    rank, core, edges = eliminate(count, tail, head, origin_count)
    tail, head = rank[tail], rank[head]
    edge = np.searchsorted(edges, np.minimum(tail, head) * count + np.maximum(tail, head))
    slot = np.where(tail == head, 2 * len(edges), 2 * edge + np.where(tail < head, UP, DOWN))
    lower, higher = np.divmod(edges, count)
    first_in, entering = map(indices, grouped(head, count))
    first_below, below = map(indices, grouped(higher[lower < core], count))
    first_edge = indices(np.searchsorted(lower, np.arange(count + 1)))
    arcs = Arcs(indices(tail), indices(head), first_in, entering)
    hierarchy = Hierarchy(
        first_edge, indices(higher), indices(lower), first_below, below, indices(slot), core
    )
    return rank, arcs, hierarchy


def new_weights(hierarchy: Hierarchy) -> Floats:
    """[edge, direction]."""
    return np.empty((len(hierarchy.higher) + 1, 2))


def new_labels(vertex_count: int) -> Floats:
    """[vertex, lane], each row in one cache line."""
    spare = np.empty((vertex_count + 1) * LANES)
    skip = -spare.ctypes.data // 8 % LANES
    return spare[skip : skip + vertex_count * LANES].reshape(vertex_count, LANES)


@kernel
def customize(hierarchy: Hierarchy, price: Floats, weight: Floats, best: Floats) -> None:
    """Give each edge, both ways, the cost of the cheapest path through lower vertices.

    `best` is scratch, by vertex and direction, for the edges of the vertex in hand.
    """
    for edge in range(len(weight)):
        weight[edge, UP] = weight[edge, DOWN] = np.inf
    for arc in range(len(price)):
        edge, direction = divmod(hierarchy.slot[arc], Index(2))
        weight[edge, direction] = min(weight[edge, direction], price[arc])
    higher = hierarchy.higher
    for vertex in range(len(best)):
        for edge in span(hierarchy.first_edge, vertex):
            best[higher[edge], UP], best[higher[edge], DOWN] = weight[edge, UP], weight[edge, DOWN]
        for entry in span(hierarchy.first_below, vertex):
            _offer_detours(hierarchy, weight, hierarchy.below[entry], best)
        for edge in span(hierarchy.first_edge, vertex):
            weight[edge, UP], weight[edge, DOWN] = best[higher[edge], UP], best[higher[edge], DOWN]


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
def _offer_detours(hierarchy: Hierarchy, weight: Floats, dip: int, best: Floats) -> None:
    """Go down the edge `dip`, and up each later edge of its lower end; and the same way back."""
    there_and_back = weight[dip, DOWN], weight[dip, UP]
    for edge in range(unsigned(dip + 1), unsigned(hierarchy.first_edge[hierarchy.lower[dip] + 1])):
        relax(best, hierarchy.higher[edge], weight, edge, there_and_back)


@inline
def _climb(
    hierarchy: Hierarchy, weight: Floats, label: Floats, pending: Bools, start: int, stop: int
) -> None:
    for vertex in range(start, stop):
        if pending[vertex]:
            pending[vertex] = False
            for edge in span(hierarchy.first_edge, vertex):
                higher = hierarchy.higher[edge]
                pending[higher] |= relax(label, higher, label, vertex, weight[edge, UP])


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
    for edge in span(hierarchy.first_edge, vertex):
        fell |= relax(label, vertex, label, hierarchy.higher[edge], weight[edge, DOWN])
    return fell
