"""Close links, and find the pairs that lose their route."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trafficeq.base.arrays import Ints
from trafficeq.model.connectivity import open_arcs, with_reachability
from trafficeq.model.copies import with_copies
from trafficeq.model.graph import expand
from trafficeq.model.network import Network

LONGEST_DETOUR = 20  # arcs; beyond this, checking every pair is quicker than looking further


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
