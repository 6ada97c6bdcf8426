"""The derivatives of total vehicle time by each link's capacity, toll and time."""

from collections.abc import Iterator

import numpy as np

from trafficeq.assignment.cycles import used_routes
from trafficeq.assignment.derivatives import Figure, Linearised, NoDerivativeError, on_held_arcs
from trafficeq.assignment.likely_routes.growing import TooManyLoopsError
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.uniqueness import ROUGHEST_GAP, is_small
from trafficeq.base.arrays import Floats, sum_by
from trafficeq.base.wording import scientific

# A route may be about to enter use if it is dearer by at most TIE times the gap, of the mean cost;
# and about to leave if its share of its pair's trips is below SLIGHT times the root of the gap.
TIE, SLIGHT, LEAST_GAP = 100.0, 10.0, 1e-14
STEP = 1e-5  # of a capacity. Differences of the formulas serve any cost function that is added.
AT_CAPACITY = 10 * STEP


def time_derivatives(solution: Solution) -> list[Floats]:
    """Estimates by [capacity, toll or time, link]. The first is for the routes in use. A model that
    is not too large gets two more, for either side of any kink. Raises NoDerivativeError."""
    if not (gap := solution.convergence.relative_gap) <= ROUGHEST_GAP:
        raise NoDerivativeError(
            f"At a gap of {scientific(gap)}, it is unclear which routes are in use. "
            f"That takes a gap of {ROUGHEST_GAP:g} or less."
        )
    problem = Problem.of(solution)
    try:
        return list(_estimates(problem, solution, _vehicle_time(problem, solution)))
    except TooManyLoopsError as error:
        reason = "Links that cost almost nothing form too many loops. Give them a time."
        raise NoDerivativeError(reason) from error


def _vehicle_time(problem: Problem, solution: Solution) -> Figure:
    """Its slopes per PCE. A route's time is taken as its pair's cost less its charges, which
    cancels exactly between routes that tie, where times would leave the gap behind."""
    graph, pce, vehicles = problem.graph, problem.pce, problem.vehicles_in(solution)
    flow = problem.pce_flow(vehicles)
    # A turn's penalty is time, and no charge.
    charge = np.nan_to_num(problem.fixed_cost, posinf=0.0)
    charge[:, graph.moves] = 0
    if problem.system_optimum:
        charge += problem.costs.marginal_tolls(flow)
    by_arc = problem.costs.jacobian(flow).T @ vehicles.sum(axis=0) - charge / pce[:, None]
    by_row = np.nan_to_num(solution.cost) / pce[solution.network.demand.vehicle_class]
    figure = Figure(by_arc, by_row)
    if solution.route_choice is None or (by_arc == by_arc[0]).all():
        return figure
    if not solution.route_choice.most_likely or solution.route_flows is None:
        raise NoDerivativeError("They need the most likely routes, which were not found.")
    return on_held_arcs(problem, solution.route_flows, figure, solution.settings.threads)


def _estimates(problem: Problem, solution: Solution, figure: Figure) -> Iterator[Floats]:
    """With the routes in use; then with those about to enter, and without those about to leave."""
    gap, demand = max(solution.convergence.relative_gap, LEAST_GAP), solution.network.demand
    trips, weights = solution.trips, np.array([c.toll_weight for c in solution.network.classes])
    mean_cost = np.nansum(trips * solution.cost) / (trips[solution.cost > 0].sum() or 1)
    tie, slight = TIE * gap * mean_cost, SLIGHT * gap**0.5
    vehicles, links = problem.vehicles_in(solution).sum(axis=0), problem.graph.links
    sides = [(0, 0.0, None), (1, 0.0, tie), (-1, slight, None)]
    for side, least, tolerance in sides if is_small(solution) else sides[:1]:
        routes = used_routes(problem, solution, slight=least, tie=tolerance)
        elastic = np.zeros(len(trips), bool)
        for each in routes.bushes:
            elastic[each.rows] = True
        elastic &= demand.elastic & (trips >= least * demand.q / demand.m)
        flow = _beside_kinks(problem, problem.flow_in(solution), side)
        jacobian = problem.costs.jacobian(flow, system_optimum=problem.system_optimum)
        linear = Linearised(problem, routes, jacobian, elastic, solution.settings.threads)
        gradient = linear.gradient(figure)
        if not (side or gradient.is_exact):
            raise NoDerivativeError(
                "The equations for small changes have no solution, so flows may jump here. "
                "Look for routes of constant time that tie, and for strong interactions."
            )
        by_price = gradient.by_price.sum(axis=0)
        per_toll, per_time = map(
            problem.costs.road_sum, (weights @ gradient.by_price, vehicles + by_price)
        )
        per_toll[linear.unbalanced(weights)] = np.nan
        per_time[linear.unbalanced(np.ones(len(weights)))] = np.nan
        per_capacity = by_capacity(problem, flow, vehicles, by_price)
        found = [per_capacity, per_toll[links], per_time[links]]
        yield np.where(solution.network.links.closed, np.nan, found)


def _beside_kinks(problem: Problem, flow: Floats, side: int) -> Floats:
    """The flows, with those that sit where a curve's slope jumps moved to one side of it."""
    costs = problem.costs
    on_kink = costs.kinked() & (np.abs(costs.vc_ratio(flow) - 1) < AT_CAPACITY)
    return flow + on_kink * side * 2 * AT_CAPACITY * (flow + costs.preload)


def by_capacity(problem: Problem, flow: Floats, by_time: Floats, by_price: Floats) -> Floats:
    """Per link, the derivative of by_time · times + by_price · prices. NaN without a capacity.

    A link's capacity also sets how much its flow weighs on the arcs that give way to it.
    """
    costs, count, links = problem.costs, len(flow), problem.network.links
    minor, major, weight = costs.priorities.link, costs.priorities.source, costs.priorities.weight
    present = flow + costs.preload
    _, slope, bend = costs.curves(flow)
    wider = (costs.curves(flow, 1 + STEP) - costs.curves(flow, 1 - STEP)) / (2 * STEP)
    # The system optimum's prices hold the slopes too, in its marginal tolls.
    tolled = by_price * problem.system_optimum
    on_time, on_slope = by_time + by_price, costs.with_priorities(tolled) * flow
    on_load = on_time * slope + on_slope * bend
    yielding = weight * (on_load[minor] * present[major] + tolled[major] * (slope * flow)[minor])
    per_share = on_time * wider[0] + on_slope * wider[1]
    per_share += sum_by(minor, yielding, count) - sum_by(major, yielding, count)
    per_share = costs.road_sum(per_share)
    known = (links.capacity > 0) & ~links.closed
    return np.divide(
        per_share[problem.graph.links], links.capacity, out=np.full(len(links), np.nan), where=known
    )
