"""The bushes of many origins at a solution's prices."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from trafficeq.assignment.kernels.compiling import Index, grouped, indices
from trafficeq.assignment.kernels.hierarchy import hierarchy_of
from trafficeq.assignment.kernels.lanes import LANES
from trafficeq.assignment.kernels.search import new_labels, search
from trafficeq.assignment.kernels.shortcuts import Shortcuts
from trafficeq.assignment.kernels.workers import WorkerPool
from trafficeq.assignment.likely_routes.bush import FEW_ENTRIES, Bush, compiled_unless_tiny
from trafficeq.assignment.likely_routes.growing import (
    Admission,
    Origins,
    Scratch,
    TooManyLoopsError,
    Unrolled,
    UsedRoutes,
    grow,
    unroll,
)
from trafficeq.assignment.likely_routes.route_flows import LoadedBush
from trafficeq.assignment.problem import Journeys
from trafficeq.assignment.routes import Routes
from trafficeq.base.arrays import Bools, Floats, Ints
from trafficeq.model.graph import Graph

BATCH_ARCS = 400_000  # origins × arcs in one job
MOST_ROUNDS = 8  # of finding loops and unrolling them


@dataclass(frozen=True, eq=False)
class Grown:
    """The bushes of a run of origins of one class."""

    vehicle_class: int
    pairs: slice  # of the journeys
    bush: Bush
    ends: Ints  # per pair: its slot, or below 0 where it has no route
    dearest: float  # the most by which an arc that the solver uses is too dear
    loosest: float  # the same of any arc here
    looping: Bools  # per arc: it was found on a loop, so the bushes lack routes

    def loaded(self, share: Floats, rows: Ints, trips: Floats) -> LoadedBush:
        """`rows` has each journey's row in the demand, and `trips` is by those rows."""
        own = rows[self.pairs]
        return LoadedBush(self.vehicle_class, self.bush, share, own, self.ends, trips[own])


class Search:
    """Least costs from a few origins at a time."""

    def __init__(self, graph: Graph, origin_count: int) -> None:
        self.graph, self.size = graph, origin_count * graph.arc_count
        self.row, self._hierarchy = np.arange(graph.vertex_count), None
        if self.size > FEW_ENTRIES:
            self._hierarchy = hierarchy_of(graph)
            self.row = self._hierarchy.rank

    def priced(self, price: Floats) -> Callable[[Ints, Ints | None], Floats]:
        """A function from up to LANES sources to their least costs, by [row, lane].

        It also takes the vertices whose costs are wanted, or None for all. Its next call in the
        same thread overwrites the answer.
        """
        graph, hierarchy, count = self.graph, self._hierarchy, self.graph.vertex_count
        if hierarchy is None:
            return lambda sources, _: _bellman_ford(graph, price, sources)
        tree, shortcuts, own = hierarchy.tree, Shortcuts(hierarchy), threading.local()
        shortcuts.set_prices(price)

        def costs(sources: Ints, wanted: Ints | None) -> Floats:
            if not hasattr(own, "labels"):
                own.labels = new_labels(count)
            targets = tree.first_pivot[:-1] if wanted is None else indices(self.row[wanted])
            starts = indices(self.row[sources])
            search(tree, shortcuts.up, shortcuts.down, starts, targets, own.labels)
            return own.labels.cost

        return costs

    def least_costs(self, price: Floats, journeys: Journeys, workers: WorkerPool) -> Floats:
        """`price` is by [class, arc]."""
        least, labels = np.empty(len(journeys.sink)), [self.priced(each) for each in price]

        def find(first_pair: Ints) -> None:
            for lanes in _by_lanes(first_pair):
                pairs, lane = slice(lanes[0], lanes[-1]), np.arange(len(lanes) - 1)
                ends = journeys.source[lanes[:-1]], journeys.sink[pairs]
                label = labels[journeys.vehicle_class[lanes[0]]](*ends)
                least[pairs] = label[self.row[journeys.sink[pairs]], lane.repeat(np.diff(lanes))]

        workers.map(find, _batches(journeys, self.graph.arc_count))
        return least


class Grower:
    """`price` is by [class, arc]. No arc that is `barred` is taken, though it counts in costs."""

    def __init__(
        self, finder: Search, price: Floats, arc_flow: Floats, barred: Bools, workers: WorkerPool
    ) -> None:
        self._finder, self._arc_flow, self._workers = finder, arc_flow, workers
        self._labels = [finder.priced(each) for each in price]
        self._price = np.pad(np.where(barred, np.inf, price), ((0, 0), (0, 1)))
        self._looping = np.zeros(len(barred), bool)
        self._unrolled: Unrolled | None = None

    def grow(
        self, journeys: Journeys, tolerance: float, routes: Routes, wider: Sequence[Grown] = ()
    ) -> list[Grown]:
        """The `pair` of each of the solver's `routes` is a position in the journeys.

        Bushes that were grown with a `wider` tolerance serve again if they made no use of it.
        """
        fit = {each.pairs.start: each for each in wider if each.loosest <= tolerance}
        graph = self._finder.graph
        used = _used_routes(graph, routes, len(journeys.sink))
        batches = _batches(journeys, graph.arc_count)
        found = self._price[:, :-1].min(axis=0) <= tolerance
        for _ in range(MOST_ROUNDS):
            if self._unrolled is None or (found & ~self._looping).any():
                self._looping |= found
                self._unrolled = unroll(graph, self._looping, self._arc_flow)
            used.seen[:] = False
            work = partial(self._batch, self._unrolled, journeys, used, tolerance)
            fresh = iter(self._workers.map(work, [each for each in batches if each[0] not in fit]))
            grown = [fit.get(each[0]) or next(fresh) for each in batches]
            found = np.any([each.looping for each in grown], axis=0)
            if not found.any():
                return grown
        raise TooManyLoopsError(int(found.argmax()))

    def _batch(
        self,
        graph: Unrolled,
        journeys: Journeys,
        routes: UsedRoutes,
        tolerance: float,
        first_pair: Ints,
    ) -> Grown:
        pairs = slice(first_pair[0], first_pair[-1])
        vehicles = journeys.vehicle_class[first_pair[0]]
        origins, vertices, price = len(first_pair) - 1, len(graph.original), self._price[vehicles]
        room = Bush(
            np.zeros(origins * vertices + 1, Index), *np.empty((2, origins * len(graph.arc)), Index)
        )
        marks, work = np.zeros((2, len(price)), bool), np.empty((3, vertices), np.int64)
        scratch = Scratch(
            marks[0], marks[1], work[0], work[1], work[2], np.zeros(2, np.int64), np.zeros(1)
        )
        row, sink = indices(self._finder.row[graph.original]), indices(journeys.sink[pairs])
        routes = routes._replace(first_path=routes.first_path[pairs.start : pairs.stop + 1])
        ends, dearest = np.empty(len(sink), np.int64), 0.0
        for lanes in _by_lanes(first_pair):
            sources = journeys.source[lanes[:-1]]
            own = Origins(indices(sources), indices(lanes - pairs.start), sink)
            admission = Admission(price, tolerance, self._labels[vehicles](sources, None), row)
            with np.errstate(invalid="ignore"):
                worst = compiled_unless_tiny(grow, self._finder.size)(
                    graph, own, routes, admission, scratch, room, ends
                )
            dearest = max(dearest, worst)
        slots, entries = scratch.filled
        bush = Bush(
            room.first[: slots + 1].copy(), room.tail[:entries].copy(), room.arc[:entries].copy()
        )
        return Grown(
            int(vehicles), pairs, bush, ends, dearest, scratch.loosest[0], scratch.looping[:-1]
        )


def _batches(journeys: Journeys, arc_count: int) -> list[Ints]:
    starts, size = journeys.origin_starts, LANES * max(BATCH_ARCS // arc_count // LANES, 1)
    classes = np.flatnonzero(np.diff(journeys.vehicle_class[starts[:-1]], prepend=-1, append=-1))
    return [
        starts[first : min(first + size, stop) + 1]
        for start, stop in pairwise(classes.tolist())
        for first in range(start, stop, size)
    ]


def _by_lanes(first_pair: Ints) -> Iterator[Ints]:
    return (first_pair[k : k + LANES + 1] for k in range(0, len(first_pair) - 1, LANES))


def _used_routes(graph: Graph, routes: Routes, pair_count: int) -> UsedRoutes:
    first_path, order = grouped(routes.pair, pair_count)
    first_move, move = grouped(graph.tail[graph.moves], graph.vertex_count)
    return UsedRoutes(
        first_path,
        indices(routes.last[order]),
        np.require(routes.parent, np.int32, ("C", "A", "W")),
        np.require(routes.link, np.int32, ("C", "A", "W")),
        np.zeros(len(routes.link), bool),
        *map(indices, (graph.tail, graph.head, first_move, move + graph.moves.start)),
    )


def _bellman_ford(graph: Graph, price: Floats, sources: Ints) -> Floats:
    label = np.full((graph.vertex_count, len(sources)), np.inf)
    label[sources, np.arange(len(sources))] = 0.0
    while True:
        before = label.copy()
        np.minimum.at(label, graph.head, before[graph.tail] + price[:, None])
        if np.array_equal(label, before):
            return label
