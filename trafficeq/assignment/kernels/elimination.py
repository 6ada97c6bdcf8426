"""Order the vertices for a contraction hierarchy, least connected first.

Eliminating a vertex joins all its neighbours to one another. They are kept as one *clique*, not as
edges, and vertices with the same neighbours go together. This is the approximate minimum degree
order of Amestoy, Davis and Duff. It ignores costs and directions, so it is found once.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import Records, inline, kernel, scrambled, signed
from trafficeq.base.arrays import Ints

NONE = -1
FINISHED, OUT_OF_ROOM, TOO_DENSE = 0, 1, 2

# Once eliminated, a vertex stands for its clique. `parent` is then the vertex whose clique took it
# in. For one that is never eliminated itself, `parent` is the twin with which it goes.
_FIELDS = ("length", "weight", "degree", "is_clique", "parent", "mark", "outside", "next", "before")
VERTEX = np.dtype(
    [("start", np.int64), ("hash", np.int64), *((name, np.int32) for name in _FIELDS)], align=True
)


class Elimination(NamedTuple):
    order: Ints  # the vertices that were eliminated, each with its twins
    parent: Ints  # per vertex
    weight: Ints  # how many vertices went with it, itself included
    degree: Ints  # how many vertices its clique has


class _Graph(NamedTuple):
    vertex: Records
    pool: Ints  # each vertex's neighbours and cliques, and each clique's vertices
    first_of_degree: Ints
    by_hash: Ints  # a power of two long


def eliminate(count: int, first: Ints, neighbour: Ints, most_work: float) -> Elimination | None:
    """None if the squares of all vertices' degrees would come to more than `most_work`."""
    room, order = len(neighbour) + 8 * count, np.empty(count, np.int32)
    while True:
        vertex, pool = np.zeros(count, VERTEX), np.empty(room := 2 * room, np.int32)
        vertex["start"], vertex["weight"], pool[: len(neighbour)] = first[:-1], 1, neighbour
        vertex["length"] = vertex["degree"] = np.diff(first)
        vertex["parent"] = vertex["mark"] = NONE
        graph = _Graph(vertex, pool, np.full(count + 1, NONE, np.int32), np.zeros(4096, np.int32))
        outcome, done = _eliminate_all(graph, len(neighbour), float(most_work), order)
        if outcome == TOO_DENSE:
            return None
        if outcome == FINISHED:
            columns = (vertex[name].copy() for name in Elimination._fields[1:])
            return Elimination(order[:done], *columns)


@kernel
def _eliminate_all(graph: _Graph, used: int, most_work: float, order: Ints) -> tuple[int, int]:
    """Returns the outcome, and how much of `order` is written."""
    left, done, least, work = len(graph.vertex), 0, 0, 0.0
    for vertex in range(left):
        _enqueue(graph, vertex)
    while left:
        while graph.first_of_degree[least] == NONE:
            least += 1
        if used + least > len(graph.pool):
            return OUT_OF_ROOM, done
        pivot = signed(graph.first_of_degree[least])
        own = graph.vertex[pivot]
        used = _make_clique(graph, pivot, used)
        order[done], done, left = pivot, done + 1, left - own.weight
        work += float(own.weight) * (own.degree + own.weight / 2) ** 2
        if work > most_work:
            return TOO_DENSE, done
        _measure_other_cliques(graph, pivot)
        for member in graph.pool[_listed(graph, pivot)]:
            _update(graph, signed(member), pivot)
        for member in graph.pool[_listed(graph, pivot)]:
            other = graph.vertex[member]
            if other.parent == NONE:
                other.degree = min(other.degree + own.degree, left) - other.weight
                least = min(least, signed(other.degree))
                _enqueue(graph, signed(member))
    return FINISHED, done


@inline
def _listed(graph: _Graph, vertex: int) -> slice:
    own = graph.vertex[vertex]
    return slice(own.start, own.start + own.length)


@inline
def _make_clique(graph: _Graph, pivot: int, used: int) -> int:
    """Of its neighbours and the vertices of its cliques. Returns how much of the pool is used."""
    own, start = graph.vertex[pivot], used
    _dequeue(graph, pivot)
    own.is_clique, own.degree = True, 0
    for entry in range(own.start, own.start + own.length):
        other = graph.vertex[graph.pool[entry]]
        first, count = entry, 1
        if other.is_clique and other.parent == NONE:
            first, count, other.parent = other.start, signed(other.length), pivot
        for member in graph.pool[first : first + count]:
            found = graph.vertex[member]
            if not found.is_clique and found.parent == NONE and found.mark != pivot:
                found.mark, graph.pool[used], used = pivot, member, used + 1
                own.degree += found.weight
                _dequeue(graph, signed(member))
    own.start, own.length = start, used - start
    return used


@inline
def _measure_other_cliques(graph: _Graph, pivot: int) -> None:
    """Note in each that meets the pivot's how many of its vertices are outside that."""
    for member in graph.pool[_listed(graph, pivot)]:
        for entry in graph.pool[_listed(graph, signed(member))]:
            other = graph.vertex[entry]
            if other.is_clique:
                before = other.outside if other.mark == pivot else other.degree
                other.mark, other.outside = pivot, before - graph.vertex[member].weight


@inline
def _update(graph: _Graph, member: int, pivot: int) -> None:
    """Drop from its list what the pivot's clique covers, and leave the degree beyond that."""
    own, kept, degree, total = graph.vertex[member], 0, 0, scrambled(pivot)
    for entry in graph.pool[_listed(graph, member)]:
        other = graph.vertex[entry]
        if other.parent != NONE or entry == pivot:
            continue
        if other.is_clique and other.outside == 0:
            other.parent = pivot
        elif other.is_clique or other.mark != pivot:
            degree += other.outside if other.is_clique else other.weight
            graph.pool[own.start + kept], kept = entry, kept + 1
            total += scrambled(signed(entry))
    graph.pool[own.start + kept] = pivot
    own.length, own.degree, own.hash = kept + 1, min(degree, len(graph.vertex)), total
    place = total & (len(graph.by_hash) - 1)
    twin = graph.by_hash[place]
    if twin != member and graph.vertex[twin].hash == total:
        graph.vertex[twin].weight += own.weight
        own.parent = twin
    else:
        graph.by_hash[place] = member


@inline
def _enqueue(graph: _Graph, vertex: int) -> None:
    own = graph.vertex[vertex]
    own.before, own.next = NONE, graph.first_of_degree[own.degree]
    if own.next != NONE:
        graph.vertex[own.next].before = vertex
    graph.first_of_degree[own.degree] = vertex


@inline
def _dequeue(graph: _Graph, vertex: int) -> None:
    own = graph.vertex[vertex]
    if own.next != NONE:
        graph.vertex[own.next].before = own.before
    if own.before != NONE:
        graph.vertex[own.before].next = own.next
    else:
        graph.first_of_degree[own.degree] = own.next
