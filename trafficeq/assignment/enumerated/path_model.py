"""The paper's variational inequality in path flows: its operator, set, gap and first point."""

import math
from typing import NamedTuple

import numpy as np

from trafficeq.assignment.enumerated.enumeration import Paths
from trafficeq.assignment.problem import Assignment, Gap, Problem, measure_gap
from trafficeq.assignment.routes import Routes
from trafficeq.base.arrays import Floats, Ints


class Point(NamedTuple):
    """Feasible flows, and how good they are."""

    flow: Floats  # per option
    least_cost: Floats  # per pair
    gap: Gap


class PathModel:
    """A pair's options are its paths and, if it is elastic, staying at home.

    Vectors hold all the paths, then the homes. The options of a pair add up to its size, so the
    feasible set is a product of simplices whatever the mix of fixed and elastic pairs.
    """

    def __init__(self, problem: Problem, paths: Paths) -> None:
        from scipy.sparse import block_diag, eye_array

        self.problem, self.paths = problem, paths
        pairs = problem.pairs
        elastic = np.flatnonzero(pairs.m > 0)
        self.pair = np.concatenate([paths.pair, elastic])
        self.size = pairs.size
        self.pce = problem.pce[pairs.vehicle_class[self.pair]]
        self.home_slope = pairs.m[elastic]
        self.home_pce_slope = self.home_slope / self.pce[len(paths) :]
        # Arcs without a curve add nothing to a path's cost but their charge.
        self.delta = paths.delta.multiply(problem.costs.has_curve).tocsr()
        self.delta.eliminate_zeros()
        # [option, arc or home]
        self.uses = block_diag([self.delta, eye_array(len(elastic))], format="csr")
        self._delta_t, self._gamma_t = self.delta.T.tocsr(), paths.gamma.T.tocsr()
        self._class = pairs.vehicle_class[paths.pair]
        # No path uses an arc that is closed to its class, so no infinity is picked up.
        charges = paths.delta @ problem.fixed_cost.T
        self._charge = charges[np.arange(len(paths)), self._class]

    def arc_flow(self, flow: Floats) -> Floats:
        """In PCE. A relaxed iterate may be negative, where cost curves mean nothing."""
        return np.maximum(self._delta_t @ (self.pce * flow)[: len(self.paths)], 0.0)

    def costs(self, flow: Floats) -> Floats:
        """Per option: Δ t(Δᵀx) for paths, and for homes q - m d, which is m times those at home."""
        on_paths = self.path_costs(self.arc_flow(flow))
        return np.concatenate([on_paths, self.home_slope * flow[len(self.paths) :]])

    def path_costs(self, arc_flow: Floats) -> Floats:
        return self._charge + self.delta @ self.problem.prices(arc_flow)

    def least(self, values: Floats) -> Floats:
        """Per pair, over its options; or over its paths, if `values` holds only those."""
        least = np.full(len(self.size), np.inf)
        np.minimum.at(least, self.pair[: len(values)], values)
        return least

    def first_by(self, values: Floats) -> Ints:
        """Per pair, the option with the least value."""
        order = np.lexsort((values, self.pair))
        first = np.searchsorted(self.pair[order], np.arange(len(self.size)))
        return order[np.minimum(first, len(order) - 1)]

    def busiest(self, flow: Floats) -> Ints:
        """Per option, the option of its pair that has the most flow."""
        return self.first_by(-flow)[self.pair]

    def fill(self, shares: Floats) -> Floats:
        """Scale each pair's options to add up to its size."""
        total = np.bincount(self.pair, shares, len(self.size))
        return shares / np.where(total > 0, total, 1.0)[self.pair] * self.size[self.pair]

    def measure(self, flow: Floats) -> Point:
        on_paths, cost = flow[: len(self.paths)], self.costs(flow)[: len(self.paths)]
        least = self.least(cost)
        excess = float(on_paths @ (cost - least[self.paths.pair]))
        # Among some of the paths only, a pair that makes no trips may have none.
        least = np.where(np.isinf(least), self.problem.pairs.q, least)
        return Point(flow, least, measure_gap(self.problem.pairs, self._trips(flow), least, excess))

    def assignment(self, point: Point) -> Assignment:
        problem, paths = self.problem, self.paths
        flow = point.flow[: len(paths)]
        by_class = (self._class == np.arange(len(problem.pce))[:, None]) * flow
        routes = Routes.from_lists(self.links(), problem.pairs.row[paths.pair], flow)
        vehicles = np.ascontiguousarray(by_class @ paths.delta)
        return Assignment(vehicles, self._trips(point.flow), point.least_cost, routes)

    def links(self) -> list[tuple[int, ...]]:
        """Per path, leaving out the moves inside junctions."""
        links = range(self.problem.graph.link_count)
        return [tuple(arc for arc in path if arc in links) for path in self.paths.arcs]

    def _trips(self, flow: Floats) -> Floats:
        travelling = self._gamma_t @ flow[: len(self.paths)]
        return np.where(self.problem.pairs.m > 0, travelling, self.size)


def starting_point(model: PathModel, earlier: Routes | None) -> Point:
    """The earlier flows where a pair has any; otherwise home, or the cheapest path when empty."""
    flow = np.zeros(len(model.pair))
    if earlier is not None:
        flow[: len(model.paths)] = _matching_flow(model, earlier)
    missing = model.size - np.bincount(model.pair, flow, len(model.size))
    flow[len(model.paths) :] = np.maximum(missing[model.pair[len(model.paths) :]], 0.0)
    unserved = np.bincount(model.pair, flow, len(model.size)) == 0
    flow[model.first_by(model.costs(np.zeros(len(flow))))[unserved]] = 1.0

    # A very steep curve may overflow under a whole pair, and bear its share of one.
    for shares in (flow, np.ones(len(flow))):
        point = model.measure(model.fill(shares))
        if math.isfinite(point.gap.total):
            return point
    arc_flow = model.arc_flow(point.flow)
    worst = int(np.argmax(model.problem.prices(arc_flow)))
    raise model.problem.overflow(worst, arc_flow[worst])


def _matching_flow(model: PathModel, earlier: Routes) -> Floats:
    """Per path. An earlier path that cannot be driven today matches none."""
    rows = model.problem.pairs.row[model.paths.pair].tolist()
    position = {key: p for p, key in enumerate(zip(rows, model.links(), strict=True))}
    flow = np.zeros(len(model.paths))
    keys = zip(earlier.pair.tolist(), earlier.spelled_out().as_tuples(), strict=True)
    for key, vehicles in zip(keys, earlier.flow, strict=True):
        if (p := position.get(key)) is not None:
            flow[p] += vehicles
    return flow
