"""Give a solution its most likely route flows, where a figure needs them."""

import threading
from dataclasses import replace

import numpy as np

from trafficeq.assignment.problem import Assignment, Gap, Problem
from trafficeq.assignment.solution import RouteChoice, Solution
from trafficeq.assignment.solve import solution_of, solve, turn_flows
from trafficeq.assignment.uniqueness import (
    FINEST_GAP,
    MORE_ITERATIONS,
    MORE_PASSES,
    ROUGHEST_GAP,
    TIGHTER,
    has_open_classes,
    has_open_turns,
    is_small,
    open_links,
)
from trafficeq.base.wording import scientific
from trafficeq.model.graph import charges
from trafficeq.model.network import Network

ATTEMPTS = 4
LARGEST_ERROR = 1e-6  # of the largest flow
TRACE = 1e-7  # of a pair's trips

_ONE_OF_MANY = (
    "These results come from the solver's own routes, and are only one of several possible "
    "answers: flows by class, on turns and on links of constant time, paths, select link, and "
    "skims of time, distance and toll."
)


def with_settled_flows(
    solution: Solution, interrupt: threading.Event | None = None, *, precise: bool = False
) -> Solution:
    """Settle the flows that every run writes: by class, on turns, and on links of constant time.

    A results folder is not asked to be `precise`, which would change the run that it records.
    """
    if solution.route_choice is not None:
        return solution
    if has_open_classes(solution) or has_open_turns(solution.network):
        return with_route_flows(solution, interrupt, precise=precise)
    if is_small(solution) and open_links(solution).any():
        return with_route_flows(solution, interrupt, is_open=True)
    return solution


def with_settled_time(solution: Solution, interrupt: threading.Event | None = None) -> Solution:
    """Settle only what vehicle time needs. With one class, that is total cost less the charges."""
    if solution.route_choice is not None:
        return solution
    is_open = has_open_classes(solution) or charges(solution.network)[:, open_links(solution)].any()
    return with_route_flows(solution, interrupt, precise=True) if is_open else solution


def with_route_flows(
    solution: Solution,
    interrupt: threading.Event | None = None,
    *,
    precise: bool = False,
    is_open: bool = False,
) -> Solution:
    """The solution with `route_flows`: the most likely, or else the solver's and a warning.

    Where the equilibrium leaves flows open, or the routes are to be `precise`, their flows replace
    the solver's and the gap is measured again. If that has grown too far, the model is solved on.
    `is_open` says that the caller has already found open flows.
    """
    choice = solution.route_choice
    if precise and choice is not None and choice.most_likely and not choice.is_precise:
        solution = replace(solution, route_choice=None, route_flows=None)
    if solution.route_flows is not None:
        return solution
    from trafficeq.assignment.likely_routes.growing import TooManyLoopsError

    problem, run = Problem.of(solution), solution.convergence
    if not solution.flow.any():
        return _with_solver_routes(solution, problem, "")
    if run.stop_reason == "interrupted":
        return _with_solver_routes(solution, problem, "The run was interrupted.")
    if run.relative_gap > ROUGHEST_GAP:
        reason = (
            f"At a gap of {scientific(run.relative_gap)}, it is unclear which routes have equal "
            f"costs. Use a --gap of {ROUGHEST_GAP:g} or less."
        )
        return _with_solver_routes(solution, problem, reason)
    precise = precise and run.converged
    # The flows of a results folder that were settled stay as they were written.
    replaces = solution.route_choice is None and (precise or is_open or _has_open_flows(solution))
    try:
        return _with_most_likely(solution, problem, interrupt, precise=precise, replaces=replaces)
    except TooManyLoopsError as error:
        link = solution.network.links.id[problem.graph.link_of(error.args[0])]
        reason = (
            f"Links that cost almost nothing form too many loops, around link {link}. "
            "Give them a time."
        )
        return _with_solver_routes(solution, problem, reason)


def with_flows_on_turns(solution: Solution, network: Network) -> Solution:
    """For the same network with more turn records, which change no route.

    The new turns get their flows from the routes, and all other flows stay as they are.
    """
    if network is solution.network:
        return solution
    unsettled = replace(solution, network=network, route_choice=None, route_flows=None)
    routed = with_route_flows(unsettled, precise=True)
    problem, arc_flow = Problem.of(routed), routed.route_flows.arc_flow()
    turns = turn_flows(problem.graph, arc_flow, problem.waits(arc_flow))
    return replace(solution, network=network, turns=turns, warnings=routed.warnings)


def _with_most_likely(
    solution: Solution,
    problem: Problem,
    interrupt: threading.Event | None,
    *,
    precise: bool,
    replaces: bool,
) -> Solution:
    from trafficeq.assignment.kernels.workers import WorkerPool
    from trafficeq.assignment.likely_routes.find import Finder

    tried, target = solution, solution.settings.gap
    for attempt in range(ATTEMPTS):
        if attempt or (precise and replaces):
            target *= TIGHTER
            tried = _solved_further(tried, max(target, FINEST_GAP), interrupt)
        with WorkerPool(solution.settings.threads) as workers:
            guide = _without_traces(tried) if attempt == ATTEMPTS - 1 else tried
            finder, held = Finder(problem, guide, workers), problem.held_arcs()
            if precise and replaces and not attempt:
                held &= ~finder.flat_arcs()
            found = finder.find(held, keep_gap=replaces, interrupt=interrupt)
            if not found.link_error <= LARGEST_ERROR * tried.pce_flow.max():
                break
            written = _with_flows(tried, problem, *finder.measure(found)) if replaces else tried
        keeps_gap = written.convergence.relative_gap <= solution.settings.gap
        if keeps_gap or not tried.convergence.converged:
            choice = RouteChoice(True, found.flows.entropy(problem.pce), found.link_error, precise)
            return replace(written, route_choice=choice, route_flows=found.flows)
    if interrupt is not None and interrupt.is_set():
        return _with_solver_routes(solution, problem, "The run was interrupted.")
    reason = "The most likely routes could not be fitted closely enough. Try another --gap."
    return _with_solver_routes(solution, problem, reason)


def _without_traces(solution: Solution) -> Solution:
    """Drop the routes that keep only a trace of their pair's trips.

    Such a route can be far from cheapest at any gap. It would count as a tie, and classes or turns
    would then put real traffic on it.
    """
    routes = solution.routes
    return replace(solution, routes=routes.take(routes.flow > TRACE * solution.trips[routes.pair]))


def _has_open_flows(solution: Solution) -> bool:
    return (
        has_open_turns(solution.network)
        or has_open_classes(solution)
        or bool(open_links(solution).any())
    )


def _with_flows(solution: Solution, problem: Problem, found: Assignment, gap: Gap) -> Solution:
    run = replace(solution.convergence, relative_gap=gap.relative, excess_cost=gap.excess)
    return solution_of(problem, found, solution.settings, solution.method, run, solution.warnings)


def _solved_further(solution: Solution, gap: float, interrupt: threading.Event | None) -> Solution:
    run, settings = solution.convergence, solution.settings
    most = MORE_PASSES if solution.method == "block-rfb" else MORE_ITERATIONS
    most = min(most, (settings.max_iterations or run.iterations + most) - run.iterations)
    if run.relative_gap <= gap or most <= 0:
        return solution
    tighter = replace(settings, gap=gap, method=solution.method, max_iterations=most, elastic=False)
    more = solve(solution.network, tighter, warm_start=solution, interrupt=interrupt)
    before = np.array([run.iterations, run.solve_seconds, 0])
    whole = replace(
        more.convergence,
        stop_reason=run.stop_reason,
        iterations=run.iterations + more.convergence.iterations,
        solve_seconds=run.solve_seconds + more.convergence.solve_seconds,
        history=np.concatenate([run.history, more.convergence.history + before]),
    )
    return replace(more, settings=settings, convergence=whole, warnings=solution.warnings)


def _with_solver_routes(solution: Solution, problem: Problem, reason: str) -> Solution:
    from trafficeq.assignment.likely_routes.route_flows import solver_routes

    flows = solver_routes(solution, problem.graph)
    warnings = (*solution.warnings, f"{_ONE_OF_MANY} {reason}") if reason else solution.warnings
    return replace(
        solution,
        route_choice=RouteChoice(not reason, flows.entropy(problem.pce), 0.0),
        route_flows=flows,
        warnings=tuple(dict.fromkeys(warnings)),
    )
