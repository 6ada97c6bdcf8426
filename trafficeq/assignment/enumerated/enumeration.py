"""List every path of every pair, and build the paper's incidence matrices Δ and Γ."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from trafficeq.assignment.problem import Problem
from trafficeq.base.arrays import Ints
from trafficeq.base.errors import InputError

Exits = Mapping[int, Sequence[tuple[int, int]]]  # for a vertex, each (next vertex, arc)

# Work is counted in arcs tried and arcs stored. A million take about half a second.
MOST_PATHS, MOST_WORK = 50_000, 4_000_000
CHEAP_PATHS, CHEAP_WORK, CHEAP_ARCS, CHEAP_PAIRS = 200, 10_000, 300, 50


@dataclass(frozen=True, eq=False)
class Paths:
    """Paths sorted by pair. Where a network has no turn records, `delta` is the paper's Δ."""

    pair: Ints  # per path: its position in the problem's pairs
    pair_count: int
    delta: Any  # sparse [path, arc]
    arcs: Sequence[tuple[int, ...]] = ()  # per path, in driving order, where they were enumerated

    def __len__(self) -> int:
        return len(self.pair)

    @property
    def gamma(self) -> Any:
        """Sparse [path, pair]."""
        return _incidence(self.pair, np.arange(len(self) + 1), self.pair_count)


class _TooLargeError(Exception):
    """Its text says which limit was passed."""


def enumerate_paths(problem: Problem) -> Paths:
    """All paths, or within seconds a refusal."""
    try:
        return _enumerate(problem, _networkx_exits, MOST_PATHS, MOST_WORK)
    except _TooLargeError as reason:
        raise InputError(
            f"{problem.network.name} is too large for a method that lists every path: {reason}. "
            "Use --method block-rfb, without --step: it finds paths as it needs them."
        ) from None


def enumerate_cheaply(problem: Problem) -> Paths | None:
    """All paths if they are few. Giving up takes milliseconds, and imports nothing."""
    if problem.graph.arc_count > CHEAP_ARCS or len(problem.pairs) > CHEAP_PAIRS:
        return None
    try:
        return _enumerate(problem, _plain_exits, CHEAP_PATHS, CHEAP_WORK)
    except _TooLargeError:
        return None


def _open_arcs(problem: Problem, vehicle_class: int) -> Iterator[tuple[int, int, int]]:
    arc = np.flatnonzero(np.isfinite(problem.fixed_cost[vehicle_class]))
    tail, head = problem.graph.tail[arc], problem.graph.head[arc]
    return zip(tail.tolist(), head.tolist(), arc.tolist(), strict=True)


def _networkx_exits(problem: Problem, vehicle_class: int) -> Exits:
    import networkx as nx

    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(problem.graph.vertex_count))
    graph.add_edges_from((*ends_and_key, {}) for ends_and_key in _open_arcs(problem, vehicle_class))
    return {
        vertex: [(head, arc) for head, parallel in heads.items() for arc in parallel]
        for vertex, heads in graph.adjacency()
    }


def _plain_exits(problem: Problem, vehicle_class: int) -> Exits:
    """The same without networkx, whose import takes longer than solving a small city."""
    exits = defaultdict(list)
    for tail, head, arc in _open_arcs(problem, vehicle_class):
        exits[tail].append((head, arc))
    return exits


def _enumerate(
    problem: Problem, exits_of: Callable[[Problem, int], Exits], most_paths: int, most_work: int
) -> Paths:
    pairs, too_many = problem.pairs, f"it has more than {most_paths:,} paths"
    if len(pairs) > most_paths:
        raise _TooLargeError(too_many)
    exits = {k: exits_of(problem, k) for k in set(pairs.vehicle_class.tolist())}
    search = _Search(most_work)
    arcs: list[tuple[int, ...]] = []
    pair: list[int] = []
    for w, k in enumerate(pairs.vehicle_class.tolist()):
        for path in search.paths(exits[k], int(pairs.source[w]), int(pairs.sink[w])):
            arcs.append(path)
            pair.append(w)
            if len(arcs) > most_paths:
                raise _TooLargeError(too_many)
        assert pair[-1:] == [w], "validation lets no pair without a route through"
    arc = np.fromiter(chain.from_iterable(arcs), np.int64)
    delta = _incidence(arc, np.cumsum([0, *map(len, arcs)]), problem.graph.arc_count)
    return Paths(np.array(pair, np.int64), len(pairs), delta, arcs)


class _Search:
    """Depth-first search within a budget of work.

    networkx's own cannot be stopped between two paths, and may take exponential time there.
    """

    def __init__(self, most_work: int) -> None:
        self._most_work, self._work = most_work, 0

    def paths(self, exits: Exits, source: int, sink: int) -> Iterator[tuple[int, ...]]:
        """A vertex that led nowhere stays blocked until one before it, that did, is left.

        So a housing estate with one entrance is crossed once, and not by each of its paths.
        """
        path: list[int] = []
        blocked = {source: None}  # in order of arrival
        found = 0
        stack = [(iter(exits[source]), 0, found)]
        while stack:
            untried, blocked_before, found_before = stack[-1]
            for head, arc in untried:
                self._spend(1)
                if head == sink:
                    self._spend(len(path))
                    found += 1
                    yield (*path, arc)
                elif head not in blocked:
                    stack.append((iter(exits[head]), len(blocked), found))
                    blocked[head] = None
                    path.append(arc)
                    break
            else:
                stack.pop()
                del path[-1:]
                while found > found_before and len(blocked) > blocked_before:
                    blocked.popitem()

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > self._most_work:
            raise _TooLargeError(f"the search was unfinished after {self._most_work:,} steps")


def _incidence(column: Ints, first: Ints, column_count: int) -> Any:
    """Row r has a one in each of `column[first[r] : first[r + 1]]`."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(column)), column, first), shape=(len(first) - 1, column_count))
