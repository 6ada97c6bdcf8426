"""Solve a model in memory."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from trafficeq.analysis.doubts import with_doubts
from trafficeq.assignment.route_choice import with_settled_flows
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.base.progress import Observer, Preview, Watch
from trafficeq.demand.response import solve_responding
from trafficeq.model.network import Network

Run = TypeVar("Run", Solution, Network | Solution)
SOLVED_AGAIN = (
    "These results are from a version in which a link and its copies did not share their "
    "congestion. To compare like with like they were solved again, so their figures may differ "
    "from those in the folder."
)


def network_of(run: Network | Solution) -> Network:
    return run if isinstance(run, Network) else run.network


def solve_model(
    network: Network,
    settings: Settings,
    *,
    warm_start: Solution | None = None,
    base: Solution | None = None,
    watch: Watch | None = None,
    interrupt: threading.Event | None = None,
    preview: Preview | None = None,
) -> Solution:
    progress = None if watch is None else watch(network.name)
    solution = solve_responding(
        network,
        settings,
        warm_start=warm_start,
        base=base,
        progress=progress,
        interrupt=interrupt,
        preview=preview,
        for_routes=True,
    )
    return finished(solution, interrupt)


def finished(solution: Solution, interrupt: threading.Event | None) -> Solution:
    """With all that rests on routes, and with its warnings."""
    return with_doubts(with_settled_flows(solution, interrupt, precise=True))


def solve_observed(
    network: Network, settings: Settings, observer: Observer, start: Solution | None = None
) -> Solution:
    watch, interrupt = observer.watch, observer.interrupt
    return solve_model(network, settings, warm_start=start, watch=watch, interrupt=interrupt)


def like_for_like(runs: Sequence[Run]) -> list[Run]:
    """A run whose copies had congestion of their own is solved again, unless all are such runs."""
    if not any(network_of(run).copies_share_congestion for run in runs):
        return list(runs)
    return [_with_shared_congestion(run) if isinstance(run, Solution) else run for run in runs]


def _with_shared_congestion(run: Solution) -> Solution:
    if run.network.copies_share_congestion:
        return run
    network = replace(run.network, copies_share_congestion=True)
    again = solve_model(network, run.repeated_settings, warm_start=run)
    return replace(again, settings=run.settings, warnings=(*again.warnings, SOLVED_AGAIN))
