"""Solve one candidate of a programme, from the base's paths."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trafficeq.analysis.accuracy import excess_cost_of
from trafficeq.analysis.changes import rule_of_a_half
from trafficeq.analysis.totals import weighed_tolls
from trafficeq.assignment.route_choice import with_settled_time
from trafficeq.assignment.solution import Solution
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.wording import counted
from trafficeq.demand.response import solve_responding
from trafficeq.model.network import Network
from trafficeq.optimising.programme import Choice, Outcome, Programme
from trafficeq.running.runner import CaseContext
from trafficeq.scenarios.apply import apply_changes
from trafficeq.validation.build import finish


class Shared(NamedTuple):
    programme: Programme
    base: Solution
    pivot: Solution | None  # of the model about which induced demand turns


def candidate(programme: Programme, choice: Choice) -> Network:
    findings, start = Findings(), programme.start
    network = apply_changes(start, programme.changes(choice), "best.json", findings)
    return finish(network, findings, skip_unreachable=True)


def solve_candidate(shared: Shared, choice: Choice, context: CaseContext) -> Outcome | None:
    """None if it was interrupted."""
    programme, base, pivot = shared
    try:
        network = candidate(programme, choice)
    except InputError as error:
        return Outcome(fault=str(error).split("\n")[0])
    if lost := float(base.trips[~network.demand.reachable & base.network.demand.reachable].sum()):
        return Outcome(fault=f"It leaves {counted(lost, 'trip')} without a route.")
    if new := float(base.trips[network.demand.reachable & ~base.network.demand.reachable].sum()):
        fault = (
            f"It gives a route to {counted(new, 'trip')} that had none, and their gain has no "
            "price."
        )
        return Outcome(fault=fault, has_failed=True)
    settings = replace(base.repeated_settings, threads=context.threads)
    run = solve_responding(
        network, settings, warm_start=base, base=pivot, interrupt=context.interrupt
    )
    run = with_settled_time(run, context.interrupt)
    if context.interrupt is not None and context.interrupt.is_set():
        return None
    benefit = float(np.nansum(rule_of_a_half(base.trips, run.trips, base.cost, run.cost)))
    return Outcome(
        net_benefit=benefit + weighed_tolls(run) - weighed_tolls(base),
        user_benefit=benefit,
        revenue=float(run.flow @ network.links.toll - base.flow @ base.network.links.toll),
        excess_cost=excess_cost_of(base, run),
        converged=run.convergence.converged and base.convergence.converged,
    )
