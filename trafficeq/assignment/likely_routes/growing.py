"""Grow an origin's bush: the arcs on its cheapest routes, and on those that the solver uses."""

from typing import NamedTuple

from trafficeq.assignment.kernels.compiling import Indices, inline, kernel
from trafficeq.assignment.likely_routes.bush import Bush
from trafficeq.assignment.likely_routes.unrolling import Unrolled
from trafficeq.base.arrays import Bools, Floats, Ints
from trafficeq.model.graph import NO_LINK

UNSEEN, OPEN, UNREACHED = -1, -2, -3  # what a vertex has until it has a slot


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
