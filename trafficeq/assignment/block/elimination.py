"""Order the vertices for a contraction hierarchy, least connected first.

Eliminating a vertex joins all its neighbours to one another. The order ignores costs and
directions, so it is found once. Vertices too costly to eliminate remain, as the core.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.compiling import Index, Indices, indices, inline, kernel, view
from trafficeq.model.columns import Ints

# Road networks thin out as vertices go. A graph that thickens past this is left as it is.
MOST_GROWTH = 1.5
POOL_PER_EDGE = 40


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


def eliminate(vertex_count: int, tail: Ints, head: Ints, most_neighbours: int) -> Elimination:
    tail, head = tail[tail != head].astype(np.int64), head[tail != head].astype(np.int64)
    keys = np.sort(np.concatenate([tail * vertex_count + head, head * vertex_count + tail]))
    vertex, neighbour = np.divmod(keys[np.diff(keys, prepend=-1) != 0], vertex_count)
    degree = np.bincount(vertex, minlength=vertex_count).astype(np.int64)
    pool = np.empty(POOL_PER_EDGE * len(vertex) + 1, Index)
    pool[: len(vertex)] = neighbour
    graph = _Neighbours(
        np.cumsum(degree) - degree, degree, degree.copy(), pool, np.full(vertex_count, -1, np.int64)
    )
    order = indices(np.arange(vertex_count))
    disturbed = np.zeros(vertex_count, np.int64)
    core = _eliminate_in_rounds(graph, len(vertex), most_neighbours, order, disturbed)

    rank = np.empty(vertex_count, np.int64)
    rank[order] = np.arange(vertex_count)
    position = np.arange(degree.sum()) + np.repeat(graph.start - np.cumsum(degree) + degree, degree)
    low, high = np.repeat(rank, degree), rank[pool[position]]
    return Elimination(rank, core, np.sort((low * vertex_count + high)[low < high]))


@kernel
def _eliminate_in_rounds(
    graph: _Neighbours, used: int, most_neighbours: int, order: Indices, disturbed: Ints
) -> int:
    """Each round takes vertices of least degree, no two of them adjacent. Returns how many went."""
    done, round_number = 0, 0
    ends, most_ends = used, MOST_GROWTH * used
    while done < len(order) and ends <= most_ends:
        round_number += 1
        least = len(order)
        for position in range(done, len(order)):
            least = min(least, graph.degree[order[position]])
        if least > most_neighbours:
            break
        for position in range(done, len(order)):
            vertex = order[position]
            if graph.degree[vertex] > least or disturbed[vertex] == round_number:
                continue
            if used + _room_needed(graph, vertex) > len(graph.pool):
                return done
            ends -= graph.degree[vertex]
            for neighbour in _neighbours(graph, vertex):
                disturbed[neighbour] = round_number
                used = _make_room(graph, neighbour, graph.degree[vertex], used)
                ends += _inherit(graph, neighbour, vertex)
            order[position], order[done] = order[done], vertex
            done += 1
    return done


@view
def _neighbours(graph: _Neighbours, vertex: int) -> Indices:
    return graph.pool[graph.start[vertex] : graph.start[vertex] + graph.degree[vertex]]


@inline
def _room_needed(graph: _Neighbours, vertex: int) -> int:
    needed = 0
    for neighbour in _neighbours(graph, vertex):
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
    for neighbour in _neighbours(graph, heir):
        if neighbour != gone:
            graph.seen[neighbour] = heir
            graph.pool[end] = neighbour
            end += 1
    # A stale mark is still true: an edge lasts as long as both its ends.
    for neighbour in _neighbours(graph, gone):
        if graph.seen[neighbour] != heir:
            graph.pool[end] = neighbour
            end += 1
    change = end - graph.start[heir] - graph.degree[heir]
    graph.degree[heir] += change
    return change
