"""Calibrate: first without the held-out counts, to test the method, and then with them all."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trafficeq.analysis.counts import site_flows, with_screenlines
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.route_choice import with_flows_on_turns, with_settled_flows
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.solve import solve
from trafficeq.base.arrays import Bools, Floats
from trafficeq.base.errors import InputError
from trafficeq.base.progress import SILENT, Observer
from trafficeq.demand.calibration.fitting import Fit
from trafficeq.demand.calibration.options import CalibrationOptions
from trafficeq.demand.calibration.response import Response
from trafficeq.demand.calibration.screening import Screen
from trafficeq.demand.calibration.sites import held_out, site_matrix
from trafficeq.demand.loop import Loop
from trafficeq.model.counts import Counts, with_counted_turns
from trafficeq.model.network import HOW_TO_GET_DEMAND, Network


@dataclass(frozen=True, eq=False)
class Calibration:
    options: CalibrationOptions
    counts: Counts
    prior: Solution
    solution: Solution
    flow_before: Floats  # per site
    flow: Floats
    held_out: Bools
    trial_flow: Floats | None  # of the fit without the held-out counts, if there are any
    unreachable: Bools
    contradictory: Bools
    stop_reason: str
    steps: int
    solves: int


def check_calibration(network: Network, counts: Counts, options: CalibrationOptions) -> None:
    """Raise now whatever would keep `calibrate` from starting."""
    demand = network.demand
    if network.induced is not None:
        raise InputError(
            f"{network.name} has an elasticity, so its trips follow their costs and cannot be "
            "fitted to counts. Calibrate its base, and make the model.json of that its new base."
        )
    if (elastic := np.flatnonzero(demand.elastic)).size:
        ends = network.nodes.id[[demand.origin[elastic[0]], demand.destination[elastic[0]]]]
        raise InputError(
            f"{network.name} has elastic demand, as from {ends[0]} to {ends[1]}, and only fixed "
            "trips can be fitted to counts. Solve it, and pass its od.csv as --demand."
        )
    if not (demand.trips[demand.reachable & ~demand.intrazonal] > 0).any():
        raise InputError(
            f"{network.name} has no demand on its roads to adjust. {HOW_TO_GET_DEMAND}"
        )
    if not counts.weight.any():
        raise InputError("Every count has a weight of 0. Give some a weight above 0.")
    held_out(network, counts, options.hold_out)


def calibrate(
    network: Network,
    counts: Counts,
    settings: Settings,
    options: CalibrationOptions,
    *,
    observer: Observer = SILENT,
    interrupt: threading.Event | None = None,
    respond: Callable[[Solution, Any], Any] = Response,
) -> Calibration:
    """Setting `interrupt` keeps the best demand so far. The benchmark tries another `respond`."""
    check_calibration(network, counts, options)
    interrupt, turning = interrupt or threading.Event(), with_counted_turns(network, counts)

    def equilibrium(model: Network, near: Solution | None = None) -> Solution:
        progress = observer.watch(model.name)
        solved = solve(model, settings, warm_start=near, progress=progress, interrupt=interrupt)
        return with_settled_flows(solved, interrupt, precise=True)

    prior, problem = equilibrium(turning), Problem(turning)
    sites, count = site_matrix(problem, counts), counts.count
    screen = Screen(problem, sites[: len(count)], count)
    loop = Loop(turning, settings, observer, interrupt, shares_limits=False)

    # Each fit starts from the prior, so the final matrix does not hang on what was held out.
    def fit(among: Bools, name: str) -> tuple[Fit, str, Bools]:
        observer.doing(f"Fitting {name}")
        clashing = screen.contradictory(among)
        weight = _weights(counts, among & ~clashing)
        step = Fit(loop, prior, counts, sites, weight, options.prior_weight, name, respond)
        return step, loop.run(step), clashing

    usable = (counts.weight > 0) & ~screen.unreachable
    held = held_out(network, counts, options.hold_out)
    trial = fit(usable & ~held, "all but the held-out counts")[0] if held.any() else None
    final, stop_reason, clashing = fit(usable, "all counts")
    best = final.best
    if trial and stop_reason == "interrupted":
        best = min(best, trial.best, key=final.misfit)
    demand = replace(network.demand, trips=final.factors.trips(best.theta))
    solution = equilibrium(replace(network, demand=demand), best.solution)
    if stop_reason == "interrupted":
        run = replace(solution.convergence, stop_reason="interrupted")
        solution = replace(solution, convergence=run)
    routed = with_flows_on_turns(solution, with_counted_turns(solution.network, counts))
    return Calibration(
        options=options,
        counts=counts,
        prior=prior,
        solution=replace(solution, warnings=routed.warnings),
        flow_before=final.start.flow[: len(count)],
        flow=site_flows(routed, counts),
        held_out=held,
        trial_flow=trial.best.flow if trial else None,
        unreachable=screen.unreachable,
        contradictory=clashing,
        stop_reason=stop_reason,
        steps=final.steps + (trial.steps if trial else 0),
        solves=len(loop.histories) + 2,
    )


def _weights(counts: Counts, fitted: Bools) -> Floats:
    """Per site, and then per screenline. A sum is fitted only if all its sites are."""
    weight = counts.weight * fitted
    sizes = with_screenlines(counts, np.ones(len(weight)))
    is_whole = with_screenlines(counts, fitted.astype(np.float64)) == sizes
    return with_screenlines(counts, weight) / sizes * is_whole
