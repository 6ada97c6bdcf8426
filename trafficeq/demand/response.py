"""Trips that change destination and mode, in equilibrium with the congestion that they cause."""

import threading
from dataclasses import replace

from trafficeq.assignment.elastic_demand import at_base_costs
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.solve import solve, with_doubt_of_base
from trafficeq.base.errors import InputError
from trafficeq.base.progress import Observer, Preview, Progress
from trafficeq.base.wording import scientific
from trafficeq.demand.feedback import Feedback, allowed_misplaced
from trafficeq.demand.loop import Loop
from trafficeq.model.network import Network, Pivot
from trafficeq.model.response import Logit


class _Rounds(Observer):
    def __init__(self, interrupt: threading.Event | None) -> None:
        self.interrupt = interrupt


def solve_responding(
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
    """As the solver's `solve`, for a model of any demand."""
    if (induced := network.induced) is not None and base is None and _has_response(network):
        plain = replace(settings, system_optimum=False)
        base = solve_responding(induced.base, plain, progress=progress, interrupt=interrupt)
    if induced is not None and induced.response is not None:
        assert base is not None
        pivot = Pivot(induced.response, *at_base_costs(network, base))
        demand = replace(network.demand, trips=pivot.trips)
        network = replace(network, demand=demand, induced=None, pivot=pivot)
        return with_doubt_of_base(
            _settled(network, settings, warm_start or base, progress, interrupt), base
        )
    if network.pivot is not None:
        return _settled(network, settings, warm_start, progress, interrupt)
    return solve(
        network,
        settings,
        warm_start=warm_start,
        base=base,
        progress=progress,
        interrupt=interrupt,
        preview=preview,
        for_routes=for_routes,
    )


def _has_response(network: Network) -> bool:
    induced = network.induced
    return induced is not None and (induced.response is not None or _has_response(induced.base))


def _settled(
    network: Network,
    settings: Settings,
    start: Solution | None,
    progress: Progress | None,
    interrupt: threading.Event | None,
) -> Solution:
    if settings.elastic or network.demand.elastic.any():
        raise InputError(
            f"{network.name} has a response, which needs fixed trips. Leave out --elastic and any "
            "pairs that have only a disutility, or give it an elasticity in place of the response."
        )
    settings, logit = settings.for_model(network.has_junctions_or_queues), Logit(network)
    if not len(logit.rows) or any(each.retime for each in network.junctions):
        # Signals are timed for exact flows, and before any trip has moved.
        start = solve(network, settings, warm_start=start, progress=progress, interrupt=interrupt)
        if not len(logit.rows) or not start.convergence.converged:
            return start
        network = start.network
    loop = Loop(network, settings, _Rounds(interrupt), shares_limits=True, progress=progress)
    step = Feedback(network, logit, None, settings.gap, rows=logit.rows, start=start)
    reason = loop.run(step)
    best = step.best
    assert best is not None
    warnings = best.warnings
    if (misplaced := min(step.misplaced)) > (allowed := allowed_misplaced(settings.gap)):
        warnings = (*warnings, _unsettled(misplaced, allowed, reason))
    whole = loop.convergence(best.convergence, reason)
    return replace(best, settings=settings, convergence=whole, warnings=warnings)


def _unsettled(misplaced: float, allowed: float, reason: str) -> str:
    remedy = " Check for overloaded links and the response's size, or ask for a larger --gap."
    remedy = remedy if reason == "stalled" else ""
    return (
        f"The trips have not settled: {scientific(misplaced)} of them differ from what the "
        f"response gives at the final costs (target {allowed:g}).{remedy}"
    )
