"""A scan: close each chosen link in turn, from the base's paths, and keep one row of figures."""

import logging
import threading
from collections.abc import Sequence
from dataclasses import replace

from trafficeq.analysis.closures import Closure
from trafficeq.analysis.scan import FAILED, Outcome, Scan, measure, rank
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.solve import solve
from trafficeq.formats.scan_journal import Journal
from trafficeq.model.detours import close_quickly
from trafficeq.model.network import Network
from trafficeq.running.runner import Failure, Runner, Seat, Tally

log = logging.getLogger("trafficeq")


def solve_closure(base: Solution, closure: Closure, seat: Seat) -> Outcome:
    """One case. Elastic and induced demand keep the disutilities that they have in the base."""
    # A network that was too large to enumerate still is, and finding that out again takes time.
    method = base.method if base.method == "block-rfb" else base.settings.method
    settings = replace(base.settings, method=method, threads=seat.threads)

    def warm(network: Network) -> Solution:
        return solve(network, settings, warm_start=base, interrupt=seat.interrupt)

    network, opened = close_quickly(base.network, closure), base
    if base.trips[base.network.demand.reachable & ~network.demand.reachable].any():
        # Trips that are cut off leave the roads emptier for the rest. That is no saving either,
        # so the closure is set against the open network without those trips.
        opened = warm(replace(base.network, demand=network.demand))
    return measure(base, opened, warm(network))


def run_scan(
    base: Solution,
    closures: Sequence[Closure],
    runner: Runner,
    journal: Journal,
    *,
    tally: Tally = lambda done, total: None,
    interrupt: threading.Event | None = None,
) -> Scan:
    """Run the cases that the journal lacks. One that fails or is cut short is tried again later."""
    outcomes = {each: found for each in closures if (found := journal.find(each)) is not None}
    waiting = [each for each in closures if each not in outcomes]
    if outcomes:
        log.info("Resuming: %d of %d closures are already done.", len(outcomes), len(closures))
    elif journal.is_outdated:
        log.warning("The inputs or settings have changed since the last scan, so it starts afresh.")
    tally(len(outcomes), len(closures))
    for position, answer in runner.run(solve_closure, base, waiting, interrupt):
        closure = waiting[position]
        if isinstance(answer, Failure):
            outcomes[closure] = Outcome(stop_reason=FAILED, error=answer.reason)
        elif answer.stop_reason != "interrupted":
            journal.add(closure, answer)
            outcomes[closure] = answer
        tally(len(outcomes), len(closures))
    return rank(base, closures, outcomes)
