"""Solve again from other starts, where a model can have several equilibria."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from trafficeq.analysis.accuracy import (
    Jump,
    SecondStarts,
    is_another_equilibrium,
    jump_between,
    spread_between,
)
from trafficeq.analysis.totals import time_lost
from trafficeq.assignment.diagnosis import may_have_several_equilibria
from trafficeq.assignment.route_choice import with_settled_flows, with_settled_time
from trafficeq.assignment.settings import Settings, default_gap
from trafficeq.assignment.solution import Solution, TurnFlows
from trafficeq.assignment.solve import solve
from trafficeq.assignment.uniqueness import origins_times_links
from trafficeq.base.arrays import Floats
from trafficeq.model.network import Links
from trafficeq.running.runner import CaseContext

# Up to this many origins × links, a run of its own is checked too, by two or four more solves.
QUICK = 1_000_000
AVOIDED = 2.0  # the penalty on a link that a start avoids, over the time that is lost there
SCATTERED = 10.0  # the most of a seeded one, enough to put a pair on one of two equal routes
UNEVEN = 0.5  # the most of a seeded penalty in a model without junctions, over the link's time
SEEDS = 4  # at most, for a QUICK model without junctions; each gives two starts

# A base's other solves serve all its scenarios. Its turn flows stand for the run.
_recent: list[tuple[TurnFlows, list[Solution]]] = []


def gets_second_start(run: Solution) -> bool:
    is_quick = origins_times_links(run.network) <= QUICK
    return run.network.has_junctions_or_queues and run.convergence.converged and is_quick


def with_second_start(
    run: Solution, interrupt: threading.Event | None = None
) -> tuple[Solution, dict[str, Any]]:
    """The run with any warning, and an entry for its summary, if it has junctions or queues."""
    if not (run.network.has_junctions_or_queues and run.convergence.converged):
        return run, {}
    if not gets_second_start(run):
        return run, {"second_start": None}
    spreads = [
        spread_between(run, with_settled_flows(again, interrupt))
        for again in _from_other_roads(run, run.repeated_settings, interrupt)
        if again.convergence.converged
    ]
    if not spreads:
        return run, {"second_start": None}
    spread = max(spreads, key=lambda each: (bool(each.warning()), each.is_another, each.jump.size))
    warnings = (*run.warnings, *filter(None, [spread.warning()]))
    return replace(run, warnings=warnings), {"second_start": spread.entry()}


def _from_other_roads(
    run: Solution, settings: Settings, interrupt: threading.Event | None
) -> Iterator[Solution]:
    """Start by avoiding every second of the roads where most time is lost, and then the others.

    Of two streams that could each get the better of the other, this favours each in turn. Behind
    a queue it also matters whose trips take which route, so two more starts send them apart.
    """
    links, avoiding = run.network.links, partial(_avoiding, run, settings, interrupt)
    lost = np.maximum(np.nan_to_num(time_lost(run)), 0)
    burden = np.round(lost * run.road_flow, 6)
    ranked = np.lexsort((links.id_rank, -burden))[: np.count_nonzero(burden)]
    starts = [avoiding(AVOIDED * np.isin(links.original, ranked[k::2]) * lost) for k in (0, 1)]
    if run.queue.any():
        one, other = (avoiding(SCATTERED * each * lost) for each in _opposite_shares(links, 0))
        starts += [_mixed(one, other), _mixed(other, one)]
    for start in starts:
        yield solve(run.network, settings, warm_start=start, interrupt=interrupt)


def _from_seeded_routes(
    run: Solution, settings: Settings, interrupt: threading.Event | None
) -> Iterator[Solution]:
    """Start with links made dearer at random. Each may well miss, so a quick model goes on."""
    for seed in range(SEEDS if origins_times_links(run.network) <= QUICK else 1):
        found = []
        for share in _opposite_shares(run.network.links, seed):
            start = _avoiding(run, settings, interrupt, UNEVEN * share * np.nan_to_num(run.time))
            found.append(solve(run.network, settings, warm_start=start, interrupt=interrupt))
        yield from found
        if any(
            not each.convergence.converged or is_another_equilibrium(run, each) for each in found
        ):
            return


def _opposite_shares(links: Links, seed: int) -> tuple[Floats, Floats]:
    """Per link, whatever the order of the rows."""
    share = np.random.default_rng(seed).random(len(links))[links.id_rank[links.original]]
    return share, 1 - share


def _avoiding(
    run: Solution, settings: Settings, interrupt: threading.Event | None, penalty: Floats
) -> Solution:
    links = replace(run.network.links, route_penalty=run.network.links.route_penalty + penalty)
    one_pass = replace(settings, max_iterations=1)
    return solve(replace(run.network, links=links), one_pass, interrupt=interrupt)


def _mixed(one: Solution, other: Solution) -> Solution:
    """A start in which every second origin has the paths of one, and the rest the other's."""
    origins = one.network.nodes.id.astype(str)[one.network.demand.origin]
    is_first = np.unique(origins, return_inverse=True)[1] % 2 == 0
    first = one.routes.take(is_first[one.routes.pair])
    return replace(one, routes=first.joined_with(other.routes.take(~is_first[other.routes.pair])))


def _solved_again(
    run: Solution, starts: list[Solution | None], context: CaseContext, *, widely: bool
) -> Iterator[Solution]:
    network, settings = run.network, replace(run.repeated_settings, threads=context.threads)
    if not run.convergence.converged:  # so its gap may be out of reach
        settings = replace(
            settings, gap=max(settings.gap, default_gap(network.has_junctions_or_queues))
        )
    for start in starts:
        yield solve(network, settings, warm_start=start, interrupt=context.interrupt)
    if not (widely or network.has_junctions_or_queues):
        return
    known = next((again for turns, again in list(_recent) if turns is run.turns), None)
    others_of = _from_other_roads if network.has_junctions_or_queues else _from_seeded_routes
    again = known or list(others_of(run, settings, context.interrupt))
    if all(each.convergence.stop_reason != "interrupted" for each in again):
        others = [each for each in _recent if each[0] is not run.turns]
        _recent[:] = [(run.turns, again), *others[:2]]
    yield from again


def second_starts(
    base: Solution,
    scenario: Solution,
    context: CaseContext,
    *,
    base_is_cold: bool = False,
    scenario_is_warm: bool = False,
    on_difference: Callable[[Solution, Solution], None] = lambda run, again: None,
) -> SecondStarts | None:
    """Start each run from empty roads, and from the other run's paths. None if there is no need.

    The base also starts from paths that avoid some of its roads. So does the scenario, if it has
    junctions or queues, or if the base has shown another equilibrium.

    The flags spare the starts that are known to give the runs as they are: the base's from empty
    roads, and the scenario's from the base. `on_difference` sees each solve that counts as error.
    """
    interrupt = context.interrupt
    is_cut_short = not (base.convergence.converged and scenario.convergence.converged)
    if base is scenario or (is_cut_short and interrupt and interrupt.is_set()):
        return None
    starts: dict[str, tuple[Solution, list[Solution | None]]] = {
        "base": (base, [scenario] if base_is_cold else [scenario, None]),
        "scenario": (scenario, [None] if scenario_is_warm else [None, base]),
    }
    finished, jumps, largest = [], list[Jump](), dict.fromkeys(starts, 0.0)
    for role, (run, earlier_runs) in starts.items():
        if not may_have_several_equilibria(run.network, run.settings.system_optimum):
            continue
        widely = role == "base" or bool(jumps)
        for again in _solved_again(run, earlier_runs, context, widely=widely):
            finished.append(is_finished := again.convergence.converged)
            is_another = is_another_equilibrium(run, again)
            # Delays follow turn flows, which can differ a little even at a gap of 0.
            if is_another or not is_finished or run.network.has_junctions_or_queues:
                jump = jump_between(role, run, with_settled_time(again, interrupt))
                jumps += [jump] if is_another and is_finished else []
                largest[role] = max(largest[role], jump.size)
                on_difference(run, again)
    tried, error = sum(finished), sum(largest.values())
    return SecondStarts(tried, len(finished) - tried, tuple(jumps), error) if finished else None
