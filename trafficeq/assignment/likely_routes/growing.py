"""Grow an origin's bush, in the network's graph with chosen loops unrolled.

A bush has the arcs on the origin's cheapest routes, and on those that the solver uses.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import Indices, indices, inline, kernel
from trafficeq.assignment.likely_routes.bush import Bush
from trafficeq.base.arrays import Bools, Floats, Ints, sparse_graph
from trafficeq.model.graph import NO_LINK, Graph

MOST_COPIES = 200_000
UNSEEN, OPEN, UNREACHED = -1, -2, -3  # what a vertex has until it has a slot


class TooManyLoopsError(Exception):
    """The argument is an arc among them."""


class Unrolled(NamedTuple):
    """Routes arrive or start at entrance[v], and leave or end at the network's own vertex v."""

    first_in: Indices  # per vertex
    tail: Indices  # per arc, in order of heads, the busiest first
    arc: Indices  # in the network; one past the last on the way from a copy to its exit
    original: Indices  # per vertex
    entrance: Indices


def unroll(graph: Graph, looping: Bools, arc_flow: Floats) -> Unrolled:
    """`looping` marks the arcs whose loops are to go."""
    inner = _in_loops(graph, looping)
    exits = defaultdict(list)
    for arc in np.flatnonzero(inner).tolist():
        exits[int(graph.tail[arc])].append((int(graph.head[arc]), arc))
    original, entrance = list(range(graph.vertex_count)), np.arange(graph.vertex_count)
    added: list[tuple[int, int, int]] = []  # tail, head, arc
    for start in exits:
        entrance[start] = len(original)
        original.append(start)
        stack: list[tuple[int, tuple[int, ...]]] = [(entrance[start], (start,))]
        while stack:
            copy, visited = stack.pop()
            added.append((copy, visited[-1], len(inner)))
            for head, arc in exits[visited[-1]]:
                if len(original) > graph.vertex_count + MOST_COPIES:
                    raise TooManyLoopsError(arc)
                if head not in visited:
                    added.append((copy, len(original), arc))
                    stack.append((len(original), (*visited, head)))
                    original.append(head)

    outer = np.flatnonzero(~inner)
    kept = np.column_stack([graph.tail[outer], entrance[graph.head[outer]], outer])
    tail, head, arc = np.concatenate([kept, np.array(added, np.int64).reshape(-1, 3)]).T
    order = np.lexsort((-np.append(arc_flow, np.inf)[arc], head))
    first_in = np.searchsorted(head[order], np.arange(len(original) + 1))
    return Unrolled(*map(indices, (first_in, tail[order], arc[order], original, entrance)))


def _in_loops(graph: Graph, marked: Bools) -> Bools:
    """The marked arcs that lie on a loop of marked arcs."""
    leads_on, is_led_to = np.zeros((2, graph.vertex_count), bool)
    leads_on[graph.tail[marked]] = is_led_to[graph.head[marked]] = True
    if not (marked & leads_on[graph.head] & is_led_to[graph.tail]).any():
        return np.zeros(len(marked), bool)
    from scipy.sparse.csgraph import connected_components

    matrix = sparse_graph(graph.tail[marked], graph.head[marked], graph.vertex_count)
    cluster: Ints = connected_components(matrix, connection="strong")[1]
    return marked & (cluster[graph.tail] == cluster[graph.head])


class Origins(NamedTuple):
    """Those of one search, each in a lane of its labels."""

    source: Indices
    first_pair: Indices
    sink: Indices  # per pair


class UsedRoutes(NamedTuple):
    """The solver's, as in `Routes`, and the arcs that their links stand for."""

    first_path: Indices  # per pair
    last: Indices
    parent: Ints  # per step
    link: Ints
    seen: Bools
    tail: Indices  # per arc
    head: Indices
    first_move: Indices  # per vertex: the moves that leave it
    move: Indices


class Admission(NamedTuple):
    price: Floats  # per arc; infinite where it is not to be used
    tolerance: float  # how much dearer than the cheapest way an arc may be
    label: Floats  # [row, lane]: least costs
    row: Indices  # per vertex of the unrolled graph


class Scratch(NamedTuple):
    used: Bools  # per arc
    looping: Bools  # per arc: found on a loop
    slot: Ints  # per vertex of the unrolled graph
    stack: Ints  # of vertices
    next_in: Ints  # per vertex: the next of its arcs to look at
    filled: Ints  # how many slots and entries are written
    loosest: Floats  # one number: the most by which an admitted arc is too dear


@kernel
def grow(
    graph: Unrolled,
    origins: Origins,
    routes: UsedRoutes,
    admission: Admission,
    scratch: Scratch,
    bush: Bush,
    ends: Ints,
) -> float:
    """Add to `bush`, and note each pair's slot. Returns the most that a used arc is too dear by."""
    dearest = 0.0
    for lane in range(len(origins.source)):
        source = origins.source[lane]
        for arc in range(len(scratch.used)):
            scratch.used[arc] = False
        for vertex in range(len(scratch.slot)):
            scratch.slot[vertex] = UNSEEN
        scratch.slot[graph.entrance[source]] = _close_slot(bush, scratch)
        pairs = range(origins.first_pair[lane], origins.first_pair[lane + 1])
        for pair in pairs:
            for path in range(routes.first_path[pair], routes.first_path[pair + 1]):
                _mark_used(routes, path, source, origins.sink[pair], scratch.used)
        for pair in pairs:
            sink = origins.sink[pair]
            if scratch.slot[sink] == UNSEEN:
                dearest = max(dearest, _search_back(graph, admission, lane, sink, scratch, bush))
            ends[pair] = scratch.slot[sink]
    return dearest


@inline
def _mark_used(routes: UsedRoutes, path: int, source: int, sink: int, used: Bools) -> None:
    """Go back along the path until it joins one that is marked."""
    step, onward = int(routes.last[path]), sink
    while step >= 0:
        link = routes.link[step]
        if link != NO_LINK:
            _mark_move(routes, routes.head[link], onward, used)
            if routes.seen[step]:
                return
            used[link] = routes.seen[step] = True
            onward = routes.tail[link]
        step = routes.parent[step]
    _mark_move(routes, source, onward, used)


@inline
def _mark_move(routes: UsedRoutes, tail: int, head: int, used: Bools) -> None:
    if tail != head:
        for position in range(routes.first_move[tail], routes.first_move[tail + 1]):
            if routes.head[routes.move[position]] == head:
                used[routes.move[position]] = True


@inline
def _search_back(
    graph: Unrolled, admission: Admission, lane: int, sink: int, scratch: Scratch, bush: Bush
) -> float:
    """Depth first, so that a vertex gets its slot after all that lead to it."""
    depth, dearest = 0, 0.0
    _open(graph, sink, 0, scratch)
    while depth >= 0:
        vertex = scratch.stack[depth]
        position = scratch.next_in[vertex]
        if position == graph.first_in[vertex + 1]:
            dearest = max(dearest, _add_slot(graph, admission, lane, vertex, scratch, bush))
            depth -= 1
            continue
        scratch.next_in[vertex] += 1
        tail = graph.tail[position]
        surplus = _surplus(graph, admission, lane, vertex, position)
        if surplus <= admission.tolerance or scratch.used[graph.arc[position]]:
            if scratch.slot[tail] == UNSEEN:
                depth += 1
                _open(graph, tail, depth, scratch)
            elif scratch.slot[tail] == OPEN:
                _mark_loop(graph, tail, depth, scratch)
    return dearest


@inline
def _open(graph: Unrolled, vertex: int, depth: int, scratch: Scratch) -> None:
    scratch.stack[depth], scratch.slot[vertex] = vertex, OPEN
    scratch.next_in[vertex] = graph.first_in[vertex]


@inline
def _surplus(graph: Unrolled, admission: Admission, lane: int, head: int, position: int) -> float:
    """What the way by this arc costs beyond the least. NaN or infinite where there is none."""
    before = admission.label[admission.row[graph.tail[position]], lane]
    return (
        before + admission.price[graph.arc[position]] - admission.label[admission.row[head], lane]
    )


@inline
def _add_slot(
    graph: Unrolled, admission: Admission, lane: int, vertex: int, scratch: Scratch, bush: Bush
) -> float:
    first, dearest = scratch.filled[1], 0.0
    for position in range(graph.first_in[vertex], graph.first_in[vertex + 1]):
        before, arc = scratch.slot[graph.tail[position]], graph.arc[position]
        if before >= 0:
            surplus = _surplus(graph, admission, lane, vertex, position)
            if scratch.used[arc]:
                dearest = max(dearest, surplus)
            if surplus <= admission.tolerance or scratch.used[arc]:
                bush.tail[scratch.filled[1]], bush.arc[scratch.filled[1]] = before, arc
                scratch.filled[1] += 1
                scratch.loosest[0] = max(scratch.loosest[0], surplus)
    scratch.slot[vertex] = _close_slot(bush, scratch) if scratch.filled[1] > first else UNREACHED
    return dearest


@inline
def _close_slot(bush: Bush, scratch: Scratch) -> int:
    scratch.filled[0] += 1
    bush.first[scratch.filled[0]] = scratch.filled[1]
    return scratch.filled[0] - 1


@inline
def _mark_loop(graph: Unrolled, start: int, depth: int, scratch: Scratch) -> None:
    while True:
        vertex = scratch.stack[depth]
        scratch.looping[graph.arc[scratch.next_in[vertex] - 1]] = True
        if vertex == start:
            return
        depth -= 1
