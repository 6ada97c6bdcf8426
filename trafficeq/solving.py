"""Solve a model, as the commands and the Python functions both do."""

import threading
from collections.abc import Callable

from trafficeq.analysis.doubts import with_doubts
from trafficeq.assignment.monitor import Progress
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.solve import solve
from trafficeq.model.network import Network

Watch = Callable[[str], Progress]  # called with each run's name as it starts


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
    return with_doubts(solution)
