"""Prepare the demand and the start, run an engine, and state its answer in the network's terms."""

import threading
from dataclasses import replace

import numpy as np

from trafficeq.assignment.diagnosis import cause_of_stall, doubts_before
from trafficeq.assignment.elastic_demand import with_disutilities, with_induced_demand
from trafficeq.assignment.monitor import Monitor
from trafficeq.assignment.problem import Assignment, Problem, Waits
from trafficeq.assignment.routes import Routes
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Convergence, Solution, TurnFlows
from trafficeq.assignment.uniqueness import (
    FINEST_GAP,
    MORE_PASSES,
    ROUGHEST_GAP,
    TIGHTER,
    needs_precise_routes,
)
from trafficeq.base.arrays import Floats
from trafficeq.base.errors import InputError
from trafficeq.base.progress import Preview, Progress
from trafficeq.model.graph import NO_LINK, Graph
from trafficeq.model.matching import find_links, find_pairs
from trafficeq.model.network import HOW_TO_GET_DEMAND, Network

# Beyond this many iterations an enumerated method is slower than loading the compiled engine.
AUTO_ITERATIONS = 2000
LOST_LINK = -2
UNSETTLED = (
    "Some queues hold each other up so much that their sizes could not be settled. Their figures, "
    "and the gap, are only rough. Check the trips and the worst junctions."
)
NO_OPTIMUM = (
    "--system-optimum cannot be used on {name}, which has junctions or queues. A driver's cost to "
    "others jumps where a queue begins, so the tolls would be wrong. Compare schemes with "
    "`trafficeq compare`, or remove 'junctions' and 'queues' from the model."
)


def solve(
    network: Network,
    settings: Settings,
    *,
    warm_start: Solution | None = None,
    base: Solution | None = None,
    progress: Progress | None = None,
    interrupt: threading.Event | None = None,
    preview: Preview | None = None,
    for_routes: bool = False,
) -> Solution:
    """Find the equilibrium, or the best feasible flows that the limits allow.

    `base` is the solution of `network.induced.base`, where the caller already has it. Setting
    `interrupt` ends the run at its next gap. A run `for_routes` goes on to the gap that precise
    routes need, if its flows will rest on them.
    """
    if not len(network.demand):
        raise InputError(f"{network.name} has no demand. {HOW_TO_GET_DEMAND}")
    if settings.system_optimum and network.has_junctions_or_queues:
        raise InputError(NO_OPTIMUM.format(name=network.name))
    settings = settings.for_model(network.has_junctions_or_queues)
    monitor = Monitor(settings, progress, interrupt)
    if network.induced is not None:
        assert network.induced.response is None, "that takes `solve_responding`"
        if base is None:
            plain = replace(settings, system_optimum=False)
            base = solve(network.induced.base, plain, progress=progress, interrupt=interrupt)
        network, warm_start = with_induced_demand(network, base), warm_start or base
    if settings.elastic:
        network = with_disutilities(network)

    untimed = None
    if any(each.retime for each in network.junctions):
        from trafficeq.assignment.retiming import retimed, with_present_timings

        present, again = with_present_timings(network), replace(settings, elastic=False)
        untimed = warm_start = solve(
            present, again, warm_start=warm_start, progress=progress, interrupt=interrupt
        )
        network = retimed(network, untimed)
    problem = Problem(network, system_optimum=settings.system_optimum)
    if preview is not None:
        monitor.preview = lambda arc_flow: preview(problem.graph.link_flow(arc_flow).copy())
    start = None if warm_start is None else carry_over(warm_start, network)
    warnings = [*network.warnings, *doubts_before(network, settings)]
    if start is not None and len(start) == 0:
        warnings.append("The warm start shares no path with this model, so it was not used.")
        start = None
    if for_routes and settings.gap <= ROUGHEST_GAP and needs_precise_routes(network):
        monitor.go_further(max(TIGHTER * settings.gap, FINEST_GAP), MORE_PASSES)
    method, assignment = _run(problem, monitor, start)
    has_stalled = monitor.stop_reason == "stalled"
    if untimed is not None and not untimed.convergence.converged:
        warnings.append("The signals were retimed for flows that stopped short of the gap.")
        monitor.stop_reason = untimed.convergence.stop_reason
    run = monitor.convergence()
    solution = solution_of(problem, assignment, settings, method, run, tuple(warnings))
    if has_stalled:
        solution = replace(solution, warnings=(*solution.warnings, cause_of_stall(solution)))
    return solution if base is None else with_doubt_of_base(solution, base)


def with_doubt_of_base(solution: Solution, base: Solution) -> Solution:
    if base.convergence.converged:
        return solution
    return replace(
        solution,
        convergence=replace(solution.convergence, stop_reason=base.convergence.stop_reason),
        warnings=(
            *solution.warnings,
            "Induced demand rests on a base that stopped short of the gap.",
        ),
    )


def _run(problem: Problem, monitor: Monitor, start: Routes | None) -> tuple[str, Assignment]:
    settings = monitor.settings
    # Each price of such a model takes a round of metering, which suits the sweeps better.
    is_for_blocks = settings.method == "auto" and settings.step is None
    if settings.method != "block-rfb" and not (
        is_for_blocks and problem.network.has_junctions_or_queues
    ):
        from trafficeq.assignment.enumerated.engine import solve_enumerated
        from trafficeq.assignment.enumerated.enumeration import enumerate_cheaply, enumerate_paths

        if settings.method != "auto" or settings.step is not None:
            method = "rfb" if settings.method == "auto" else settings.method
            return method, solve_enumerated(
                problem, enumerate_paths(problem), method, monitor, start
            )
        if (paths := enumerate_cheaply(problem)) is not None:
            found = solve_enumerated(problem, paths, "rfb", monitor, start, budget=AUTO_ITERATIONS)
            if monitor.stop_reason not in ("stalled", "diverged"):
                return "rfb", found
            monitor.resume()
            start = found.routes.take(found.routes.flow > 0)

    from trafficeq.assignment.block.engine import solve_in_blocks

    return "block-rfb", solve_in_blocks(problem, monitor, start)


def solution_of(
    problem: Problem,
    found: Assignment,
    settings: Settings,
    method: str,
    convergence: Convergence,
    warnings: tuple[str, ...],
) -> Solution:
    network, graph, demand = problem.network, problem.graph, problem.network.demand
    pce_flow, waits = problem.pce_flow(found.arc_flow), problem.waits(found.arc_flow)
    # Off the network, an elastic pair travels for free or not at all.
    trips = np.where(demand.elastic, demand.intrazonal * demand.q / demand.m, demand.trips)
    cost = np.where(demand.intrazonal, 0.0, np.nan)
    trips[problem.pairs.row], cost[problem.pairs.row] = found.trips, found.least_cost
    tolls = problem.costs.marginal_tolls(pce_flow)[graph.links] if problem.system_optimum else None
    return Solution(
        network=network,
        settings=settings,
        method=method,
        convergence=convergence,
        class_flow=graph.link_flow(found.arc_flow),
        time=np.where(network.links.closed, np.nan, waits.link_time),
        served=waits.served,
        queue=waits.queue,
        marginal_toll=tolls,
        turns=turn_flows(graph, found.arc_flow, waits),
        trips=trips,
        cost=cost,
        routes=found.routes,
        objective=_objective(problem, found),
        warnings=warnings if waits.is_settled or UNSETTLED in warnings else (*warnings, UNSETTLED),
    )


def turn_flows(graph: Graph, arc_flow: Floats, waits: Waits) -> TurnFlows:
    turn = (graph.from_link != NO_LINK) & (graph.to_link != NO_LINK)
    flow = arc_flow[:, graph.moves][:, turn]
    ends = graph.from_link[turn], graph.to_link[turn]
    return TurnFlows(
        *ends, graph.penalty[turn], flow, waits.turn_delay[turn], waits.turn_served[turn]
    )


def _objective(problem: Problem, found: Assignment) -> float | None:
    """The function whose gradient the prices are, with each class weighted by its PCE."""
    flow, pairs = problem.pce_flow(found.arc_flow), problem.pairs
    if problem.system_optimum:
        variable: float | None = float(np.sum(flow * problem.costs.times(flow)))
    else:
        variable = problem.costs.integral(flow)
    if variable is None:
        return None
    charged = np.where(found.arc_flow > 0, problem.fixed_cost, 0) * found.arc_flow
    worth = problem.pce[pairs.vehicle_class] * found.trips * (pairs.q - pairs.m * found.trips / 2)
    return variable + float(np.sum(problem.pce * charged.sum(axis=1)) - np.sum(worth))


def carry_over(earlier: Solution, network: Network) -> Routes:
    """The used paths of the pairs that still exist, with their old flows.

    A link that is gone becomes LOST_LINK. The engine drops the paths that it cannot drive, and
    scales the rest to the new demand.
    """
    routes, link = earlier.routes, find_links(earlier.network, network)
    if not np.array_equal(link, np.arange(len(link))):
        # The appended entry is the one that an index of NO_LINK reads.
        link = np.append(np.where(link < 0, LOST_LINK, link), NO_LINK).astype(np.int32)
        routes = replace(routes, link=link[routes.link])
    routes = replace(routes, pair=find_pairs(earlier.network, network)[routes.pair])
    kept = (routes.pair >= 0) & (routes.flow > 0)
    return routes if kept.all() else routes.take(kept)
