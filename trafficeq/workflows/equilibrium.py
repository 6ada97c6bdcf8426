"""Solve a model in memory, and settle the flows that every run shows."""

import threading

from trafficeq.analysis.doubts import with_doubts
from trafficeq.assignment.route_choice import with_settled_flows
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
