"""Solve a model in memory; and again from other starts, where it can have several equilibria."""

import threading
from dataclasses import replace

from trafficeq.analysis.accuracy import SecondStarts, is_another_equilibrium, jump_between
from trafficeq.analysis.totals import with_doubts
from trafficeq.assignment.diagnosis import may_have_several_equilibria
from trafficeq.assignment.route_choice import with_settled_flows, with_settled_time
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.solve import solve
from trafficeq.base.progress import Watch
from trafficeq.model.network import Network


def solve_model(
    network: Network,
    settings: Settings,
    *,
    warm_start: Solution | None = None,
    base: Solution | None = None,
    watch: Watch | None = None,
    interrupt: threading.Event | None = None,
) -> Solution:
    progress = None if watch is None else watch(network.name)
    solution = solve(
        network, settings, warm_start=warm_start, base=base, progress=progress, interrupt=interrupt
    )
    return with_doubts(with_settled_flows(solution, interrupt, precise=True))


def second_starts(
    base: Solution,
    scenario: Solution,
    *,
    base_is_cold: bool = False,
    scenario_is_warm: bool = False,
    threads: int | None = None,
    interrupt: threading.Event | None = None,
) -> SecondStarts | None:
    """Start each run from empty roads, and from the other run's paths.

    The flags spare the starts that are known to give the runs as they are: the base's from empty
    roads, and the scenario's from the base. None where there is no need, or a run stopped short.
    """
    if base is scenario or not (base.convergence.converged and scenario.convergence.converged):
        return None
    starts = {
        "base": (base, [scenario] if base_is_cold else [scenario, None]),
        "scenario": (scenario, [None] if scenario_is_warm else [None, base]),
    }
    tried, unfinished, jumps = 0, 0, []
    for role, (run, earlier_runs) in starts.items():
        for earlier in earlier_runs if may_have_several_equilibria(run) else ():
            settings = replace(run.repeated_settings, threads=threads)
            again = solve(run.network, settings, warm_start=earlier, interrupt=interrupt)
            if not again.convergence.converged:
                unfinished += 1
                continue
            tried += 1
            if is_another_equilibrium(run, again):
                jumps.append(jump_between(role, run, with_settled_time(again, interrupt)))
    return SecondStarts(tried, unfinished, tuple(jumps)) if tried or unfinished else None
