"""Route flows held as loaded bushes, and the figures that follow from them."""

from dataclasses import dataclass, replace

import numpy as np

from trafficeq.assignment.kernels.compiling import indices
from trafficeq.assignment.likely_routes import bush as sweeps
from trafficeq.assignment.likely_routes.bush import Bush
from trafficeq.assignment.routes import Routes
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Bools, Floats, Ints, sum_by
from trafficeq.model.graph import NO_LINK, Graph

BATCH_PATHS = 200_000


@dataclass(frozen=True, eq=False)
class LoadedBush:
    """The routes of some origins of one class."""

    vehicle_class: int
    bush: Bush
    share: Floats  # per entry
    rows: Ints  # per pair: its row in the demand
    ends: Ints  # its slot
    trips: Floats

    @property
    def ending(self) -> Floats:
        return sum_by(self.ends, self.trips, len(self.bush.first) - 1)

    @property
    def flow(self) -> Floats:
        """Per entry, in vehicles."""
        return sweeps.load(self.bush, self.share, self.ending)


@dataclass(frozen=True, eq=False)
class RouteFlows:
    """A bush's arcs are the graph's, and one more that stands for none."""

    bushes: list[LoadedBush]
    shape: tuple[int, int]  # classes, arcs
    row_count: int  # of the demand

    def arc_flow(self) -> Floats:
        """By [class, arc], in vehicles."""
        flow = np.zeros(self.shape)
        for each in self.bushes:
            flow[each.vehicle_class] += self._by_arc(each, each.flow)
        return flow

    def mean_sums(self, value: Floats) -> Floats:
        """Per demand row, the mean over its trips of the sum along the route. NaN without trips.

        `value` is by [class, arc], or by arc for all classes.
        """
        mean = np.full(self.row_count, np.nan)
        padded = np.pad(np.broadcast_to(value, self.shape), ((0, 0), (0, 1)))
        for each in self.bushes:
            by_slot = sweeps.mean_sum(each.bush, each.share, padded[each.vehicle_class])
            mean[each.rows] = by_slot[each.ends]
        return mean

    def using(self, chosen: Bools, rows: Bools | None = None) -> tuple[Floats, Floats]:
        """The traffic that uses a chosen arc: its flow on each arc, and its trips by demand row."""
        flow, trips = np.zeros(self.shape[1]), np.zeros(self.row_count)
        marks = np.pad(chosen, (0, self.shape[1] + 1 - len(chosen)))
        for each in self.bushes:
            if rows is not None:
                each = replace(each, trips=each.trips * rows[each.rows])
            part, on_entries = sweeps.select(each.bush, each.share, each.ending, marks)
            flow += self._by_arc(each, on_entries)
            trips[each.rows] = part[each.ends] * each.trips
        return flow, trips

    def entropy(self, pce: Floats) -> float:
        """-Σ x ln(x / d) over all routes, with each class weighted by its PCE."""
        total = 0.0
        for each in self.bushes:
            divided = (each.share > 0) & (each.share < 1)
            own = np.sum(each.flow[divided] * np.log(each.share[divided]))
            total -= float(pce[each.vehicle_class] * own)
        return total

    def _by_arc(self, loaded: LoadedBush, flow: Floats) -> Floats:
        return sum_by(loaded.bush.arc, flow, self.shape[1] + 1)[:-1]


def solver_routes(solution: Solution, graph: Graph) -> RouteFlows:
    network, routes = solution.network, solution.routes
    vehicle_class, bushes = network.demand.vehicle_class[routes.pair], []
    for k in range(len(network.classes)):
        own = routes.take((vehicle_class == k) & (routes.flow > 0))
        starts = np.flatnonzero(np.diff(own.pair, prepend=-1))
        cuts = starts[np.flatnonzero(np.diff(starts // BATCH_PATHS)) + 1]
        for paths in np.split(np.arange(len(own)), cuts) if len(own) else ():
            bushes.append(_as_bush(k, own.take(paths), graph))
    return RouteFlows(bushes, (len(network.classes), graph.arc_count), len(network.demand))


def _as_bush(vehicle_class: int, routes: Routes, graph: Graph) -> LoadedBush:
    """Slot 0 is the origin. Each step has one slot after its turn and one after its link."""
    needed, step = np.zeros(len(routes.link), bool), routes.last
    while len(step := step[step >= 0]):
        step = np.unique(step[~needed[step]])
        needed[step], step = True, routes.parent[step]
    steps = np.flatnonzero(needed & (routes.link != NO_LINK))

    def slot_after(step: Ints) -> Ints:
        while (skipped := (step >= 0) & (routes.link[step] == NO_LINK)).any():
            step = np.where(skipped, routes.parent[step], step)
        return np.where(step >= 0, 2 * np.searchsorted(steps, step) + 2, 0)

    before, link = slot_after(routes.parent[steps]), routes.link[steps]
    turn = graph.find_moves(np.append(NO_LINK, link)[before // 2], link)
    tail = np.column_stack([before, 2 * np.arange(len(steps)) + 1]).ravel()
    arc = np.column_stack([turn, link]).ravel()
    starts = np.flatnonzero(np.diff(routes.pair, prepend=-1))
    bush = Bush(
        indices(
            np.concatenate([[0], np.arange(len(arc)), len(arc) + np.append(starts, len(routes))])
        ),
        indices(np.append(tail, slot_after(routes.last))),
        indices(np.append(arc, np.full(len(routes), graph.arc_count))),
    )
    trips = np.add.reduceat(routes.flow, starts)
    share = routes.flow / np.repeat(trips, np.diff(starts, append=len(routes)))
    ends = len(arc) + 1 + np.arange(len(starts))
    share = np.append(np.ones(len(arc)), share)
    return LoadedBush(vehicle_class, bush, share, routes.pair[starts], ends, trips)
