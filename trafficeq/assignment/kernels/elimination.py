"""Order the vertices for a contraction hierarchy, least connected first.

Eliminating a vertex joins all its neighbours to one another. The order ignores costs and
directions, so it is found once. It stops where that makes a pass cheapest, and the vertices that
remain are the core: hardly any on a usual road network, many on a large grid with few origins.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import Index, Indices, indices, inline, kernel
from trafficeq.base.arrays import Ints

# What each part of a pass costs, roughly in nanoseconds: once, and for each origin.
TRIANGLE, SWEPT_EDGE = 1.5, 0.6
POOL_PER_EDGE = 100
# On a long chain only the ends have the least degree, and the rounds would be as many as its
# vertices. So after this many visits to each vertex, rounds take up to twice the least degree.
VISITS_PER_VERTEX = 300


class Elimination(NamedTuple):
    rank: Ints  # per vertex
    core: int  # the first rank that was not eliminated
    edges: Ints  # sorted; lower rank × vertex count + higher rank


class _Neighbours(NamedTuple):
    """Vertex v's neighbours are pool[start[v] : start[v] + degree[v]], with room to grow."""

    start: Ints
    degree: Ints
    room: Ints
    pool: Indices
    seen: Ints  # scratch


def eliminate(vertex_count: int, tail: Ints, head: Ints, origins: int) -> Elimination:
    tail, head = tail[tail != head].astype(np.int64), head[tail != head].astype(np.int64)
    keys = np.sort(np.concatenate([tail * vertex_count + head, head * vertex_count + tail]))
    vertex, neighbour = np.divmod(keys[np.diff(keys, prepend=-1) != 0], vertex_count)
    core, best = -1, vertex_count
    # The best place to stop shows only once it is passed, and then the work is done again.
    while core != best:
        graph = _new_graph(vertex_count, vertex, neighbour)
        order, disturbed = indices(np.arange(vertex_count)), np.zeros(vertex_count, np.int64)
        core, best = _eliminate_in_rounds(graph, len(vertex), origins, best, order, disturbed)

    rank, degree = np.empty(vertex_count, np.int64), graph.degree
    rank[order] = np.arange(vertex_count)
    position = np.arange(degree.sum()) + np.repeat(graph.start - np.cumsum(degree) + degree, degree)
    low, high = np.repeat(rank, degree), rank[graph.pool[position]]
    return Elimination(rank, core, np.sort((low * vertex_count + high)[low < high]))


def _new_graph(count: int, vertex: Ints, neighbour: Ints) -> _Neighbours:
    degree = np.bincount(vertex, minlength=count).astype(np.int64)
    pool = np.empty(POOL_PER_EDGE * len(vertex) + 1, Index)
    pool[: len(vertex)] = neighbour
    seen = np.full(count, -1, np.int64)
    return _Neighbours(np.cumsum(degree) - degree, degree, degree.copy(), pool, seen)


@kernel
def _eliminate_in_rounds(
    graph: _Neighbours, used: int, origins: int, most: int, order: Indices, disturbed: Ints
) -> tuple[int, int]:
    """Each round takes vertices of least degree, no two of them adjacent.

    Returns how many went, and after how many a pass would have been cheapest.
    """
    done = best = round_number = visits = 0
    core_arcs, spent = used, 0.0
    cheapest = origins * _core_cost(len(order), core_arcs)
    while done < most and spent < cheapest:
        round_number += 1
        least = len(order)
        for position in range(done, len(order)):
            least = min(least, graph.degree[order[position]])
        visits += len(order) - done
        limit = least if visits <= VISITS_PER_VERTEX * len(order) else 2 * least
        for position in range(done, len(order)):
            vertex = order[position]
            degree = graph.degree[vertex]
            if degree > limit or disturbed[vertex] == round_number:
                continue
            if used + _room_needed(graph, vertex) > len(graph.pool):
                return done, best
            core_arcs -= degree
            spent += degree * (TRIANGLE * degree / 2 + SWEPT_EDGE * origins)
            for neighbour in graph.pool[_neighbours(graph, vertex)]:
                disturbed[neighbour] = round_number
                used = _make_room(graph, neighbour, degree, used)
                core_arcs += _inherit(graph, neighbour, vertex)
            order[position], order[done] = order[done], vertex
            done += 1
        cost = spent + origins * _core_cost(len(order) - done, core_arcs)
        if cost <= cheapest:
            cheapest, best = cost, done
    return done, best


@inline
def _core_cost(vertices: int, arcs: int) -> float:
    """The core is swept about once for each hop across it, taking it to be flat."""
    return SWEPT_EDGE * (2 * arcs + 0.7 * vertices * arcs**0.5)


@inline
def _neighbours(graph: _Neighbours, vertex: int) -> slice:
    return slice(graph.start[vertex], graph.start[vertex] + graph.degree[vertex])


@inline
def _room_needed(graph: _Neighbours, vertex: int) -> int:
    needed = 0
    for neighbour in graph.pool[_neighbours(graph, vertex)]:
        needed += 2 * (graph.degree[neighbour] + graph.degree[vertex])
    return needed


@inline
def _make_room(graph: _Neighbours, vertex: int, extra: int, used: int) -> int:
    if graph.degree[vertex] + extra <= graph.room[vertex]:
        return used
    for k in range(graph.degree[vertex]):
        graph.pool[used + k] = graph.pool[graph.start[vertex] + k]
    graph.start[vertex], graph.room[vertex] = used, 2 * (graph.degree[vertex] + extra)
    return used + graph.room[vertex]


@inline
def _inherit(graph: _Neighbours, heir: int, gone: int) -> int:
    """Replace `gone` by its neighbours among those of `heir`. Returns the change of degree."""
    end = graph.start[heir]
    graph.seen[heir] = heir
    for neighbour in graph.pool[_neighbours(graph, heir)]:
        if neighbour != gone:
            graph.seen[neighbour] = heir
            graph.pool[end] = neighbour
            end += 1
    # A stale mark is still true: an edge lasts as long as both its ends.
    for neighbour in graph.pool[_neighbours(graph, gone)]:
        if graph.seen[neighbour] != heir:
            graph.pool[end] = neighbour
            end += 1
    change = end - graph.start[heir] - graph.degree[heir]
    graph.degree[heir] += change
    return change
