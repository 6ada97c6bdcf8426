"""Which pairs have a route, also once links are closed. A million take about two searches."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trafficeq.base.arrays import Bools, Ints, sparse_graph
from trafficeq.model.copies import with_copies
from trafficeq.model.graph import Graph, expand
from trafficeq.model.network import Network
from trafficeq.model.remembering import remembered_by

FEW_STEPS = 200_000  # of search, which plain Python takes sooner than SciPy is imported
LONGEST_DETOUR = 20  # arcs; beyond this, checking every pair is quicker than looking further


def _parts_of(network: Network) -> tuple[Any, ...]:
    links, demand = network.links, network.demand
    pairs = demand.origin, demand.destination, demand.vehicle_class
    return expand(network), links.allowed, links.closed, *pairs


@remembered_by(_parts_of)
def reachable_pairs(network: Network) -> Bools:
    """Per demand row: can its class get there, given closures, bans, turns and centroids?"""
    graph, demand = expand(network), network.demand
    reachable = demand.intrazonal
    # Classes with the same bans share one search.
    bans = [column.tobytes() for column in network.links.allowed.T]
    leaders = np.array([bans.index(each) for each in bans])
    for leader in set(leaders.tolist()):
        tail, head = open_arcs(network, graph, leader)
        to_hub, from_hub = _through_hub(graph.vertex_count, tail, head)
        served = to_hub[graph.source][demand.origin]
        served &= from_hub[graph.sink][demand.destination]
        mine = (leaders == leader)[demand.vehicle_class] if leaders.any() else np.True_
        reachable |= served & mine
        if len(rows := np.flatnonzero(mine & ~reachable)):
            source, sink = graph.source[demand.origin[rows]], graph.sink[demand.destination[rows]]
            reachable[rows] = _connected(graph.vertex_count, tail, head, source, sink)
    return reachable


def open_arcs(network: Network, graph: Graph, vehicle_class: int) -> tuple[Ints, Ints]:
    usable = np.ones(graph.arc_count, bool)
    usable[graph.links] = network.links.allowed[:, vehicle_class] & ~network.links.closed
    return graph.tail[usable], graph.head[usable]


def reached(count: int, tail: Ints, head: Ints, start: int) -> Bools:
    """The vertices that `start` leads to. Plain Python, as importing SciPy would take longer."""
    heads = head[np.argsort(tail)].tolist()
    first = [0, *np.cumsum(np.bincount(tail, minlength=count)).tolist()]
    seen, queue = [False] * count, [start]
    seen[start] = True
    for vertex in queue:
        for neighbour in heads[first[vertex] : first[vertex + 1]]:
            if not seen[neighbour]:
                seen[neighbour] = True
                queue.append(neighbour)
    return np.array(seen)


def _through_hub(count: int, tail: Ints, head: Ints) -> tuple[Bools, Bools]:
    """In a sound network every pair can go by way of any one busy junction."""
    hub = int(np.argmax(np.bincount(tail, minlength=count) * np.bincount(head, minlength=count)))
    return reached(count, head, tail, hub), reached(count, tail, head, hub)


def _connected(count: int, tail: Ints, head: Ints, source: Ints, sink: Ints) -> Bools:
    """Search from each source: if many, with the graph's strong components shrunk to points."""
    starts = np.unique(source[:FEW_STEPS])
    if len(source) + len(starts) * (count + len(tail)) < FEW_STEPS:
        seen = np.array([reached(count, tail, head, start) for start in starts])
        return seen[np.searchsorted(starts, source), sink]

    from scipy.sparse.csgraph import breadth_first_order, connected_components

    size, part = connected_components(sparse_graph(tail, head, count), connection="strong")
    shrunk = sparse_graph(part[tail], part[head], size)
    start, end = part[source], part[sink]
    connected, order = np.zeros(len(source), bool), np.argsort(start, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(start[order])) + 1):
        seen = np.zeros(size, bool)
        seen[breadth_first_order(shrunk, start[rows[0]], return_predecessors=False)] = True
        connected[rows] = seen[end[rows]]
    return connected


def with_reachability(network: Network) -> Network:
    return replace(network, demand=replace(network.demand, reachable=reachable_pairs(network)))


def close_quickly(network: Network, rows: Sequence[int]) -> Network:
    """As `close_links`, but a short way round spares the search of every pair.

    The network's pairs must be rightly marked as reachable.
    """
    after = mark_closed(network, rows)
    rows = with_copies(np.array(rows), network.links.original).tolist()
    graph = expand(after)
    for vehicle_class, allowed in enumerate(network.links.allowed.T):
        arcs = open_arcs(after, graph, vehicle_class)
        ends = ((graph.tail[row], graph.head[row]) for row in rows if allowed[row])
        if not all(_is_near(graph.vertex_count, *arcs, start, end) for start, end in ends):
            return close_links(network, rows)
    return after


def _is_near(vertex_count: int, tail: Ints, head: Ints, start: int, end: int) -> bool:
    seen = np.zeros(vertex_count, bool)
    seen[start] = True
    for _ in range(LONGEST_DETOUR):
        seen[head[seen[tail]]] = True
        if seen[end]:
            return True
    return False


def close_links(network: Network, rows: Sequence[int] | Ints) -> Network:
    """Close the links at these positions. Pairs that lose their route become unreachable."""
    return with_reachability(mark_closed(network, rows))


def mark_closed(network: Network, rows: Sequence[int] | Ints) -> Network:
    """Leaves the pairs marked as they were, reachable or not."""
    closed = network.links.closed.copy()
    closed[with_copies(np.asarray(rows, np.intp), network.links.original)] = True
    return replace(network, links=replace(network.links, closed=closed))
