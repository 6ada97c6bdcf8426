"""Close links at little cost, where a short way round shows that no pair can lose its route."""

from collections.abc import Sequence

import numpy as np

from trafficeq.model.columns import Ints
from trafficeq.model.connectivity import open_arcs
from trafficeq.model.graph import expand
from trafficeq.model.network import Network
from trafficeq.model.scenario import close_links, mark_closed

LONGEST_DETOUR = 20  # arcs; beyond this, checking every pair is quicker than looking further


def close_quickly(network: Network, rows: Sequence[int]) -> Network:
    """As `scenario.close_links`, for a network whose pairs are rightly marked as reachable."""
    after = mark_closed(network, rows)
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
