"""The solver's own routes as bushes, for a run whose most likely routes cannot be found."""

import numpy as np

from trafficeq.assignment.kernels.compiling import indices
from trafficeq.assignment.likely_routes.bush import Bush
from trafficeq.assignment.likely_routes.route_flows import LoadedBush, RouteFlows
from trafficeq.assignment.routes import Routes
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Ints
from trafficeq.model.graph import NO_LINK, Graph

BATCH_PATHS = 200_000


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
