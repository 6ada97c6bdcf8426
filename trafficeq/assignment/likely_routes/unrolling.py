"""The graph in which bushes grow: the network's, with chosen loops unrolled.

Arcs that cost nothing can form loops, and a route may cross such a cluster in any direction but
never visit a vertex twice. So each vertex of a cluster gets a copy for each way of getting there
inside it, and one more that all copies leave by. The routes stay the same, and the loops are gone.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import Indices, indices
from trafficeq.base.arrays import Bools, Floats, Ints, sparse_graph
from trafficeq.model.graph import Graph

MOST_COPIES = 200_000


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
