"""A scan: close each chosen link in turn, from the base's paths, and keep one row of figures."""

import hashlib
import json
import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from trafficeq.analysis.closures import Closure, ClosureSelection, choose_closures, named_links
from trafficeq.analysis.scan import FAILED, Outcome, Scan, measure, rank
from trafficeq.assignment.route_choice import with_settled_time
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.base.progress import SILENT, Observer
from trafficeq.base.version import __version__
from trafficeq.demand.response import solve_responding
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions
from trafficeq.model.connectivity import close_quickly
from trafficeq.model.network import Network
from trafficeq.reporting.options import MapOptions
from trafficeq.results.options import StudyOptions
from trafficeq.results.scan_journal import Journal
from trafficeq.running import open_runner
from trafficeq.running.runner import CaseContext, Failure, Runner
from trafficeq.tables.sources import split_part
from trafficeq.workflows import save
from trafficeq.workflows.destination import destination, origin_of
from trafficeq.workflows.equilibrium import solve_model, solve_observed
from trafficeq.workflows.second_starts import second_starts

log = logging.getLogger("trafficeq")


@dataclass(frozen=True)
class SavedScan:
    folder: Path
    scan: Scan
    warnings: list[str]  # about pictures that could not be drawn


def scan_to_folder(
    model: Path,
    selection: ClosureSelection,
    reading: ReadOptions,
    settings: Settings,
    view: MapOptions,
    options: StudyOptions,
    observer: Observer = SILENT,
) -> SavedScan:
    drawing = None if options.no_report else view
    observer.doing(f"Reading {model}")
    network = load(model, reading, needs_demand=True)
    observer.warn(network.warnings)
    if selection.links:
        named_links(network, selection.links)
    origin = origin_of(network.name, [model], reading.demand)
    inputs = save.inputs_of([network], drawing)
    with destination(options.out, save.SCAN, origin, observer) as folder:
        save.check_scan_folder(folder, inputs, report=drawing is not None)
        # One file may hold several demands, which its digest cannot tell apart.
        part = split_part(reading.demand or "")[1] or ""
        journal = Journal(folder, journal_key(network, reading, settings) + part)
        with open_runner(options.scheduler, settings.threads) as runner, observer.interruptible():
            base = solve_observed(network, settings, observer)
            if observer.is_interrupted:
                raise KeyboardInterrupt
            observer.warn(each for each in base.warnings if each not in network.warnings)
            scan = run_scan(base, choose_closures(base, selection), runner, journal, observer)
            observer.doing(f"Writing {folder}")
            return SavedScan(folder, scan, save.save_scan(scan, folder, drawing))


def scan_in_memory(
    network: Network, selection: ClosureSelection, settings: Settings, scheduler: str | None
) -> Scan:
    base = solve_model(network, settings)
    closures = choose_closures(base, selection)
    with open_runner(scheduler, settings.threads) as runner, TemporaryDirectory() as folder:
        return run_scan(base, closures, runner, Journal(Path(folder), ""))


def solve_closure(base: Solution, closure: Closure, context: CaseContext) -> Outcome:
    """One case. Demand that follows its costs does so as in the base."""
    settings = replace(base.repeated_settings, threads=context.threads)

    def warm(network: Network) -> Solution:
        solution = solve_responding(network, settings, warm_start=base, interrupt=context.interrupt)
        return with_settled_time(solution, context.interrupt)

    network, opened = close_quickly(base.network, closure), base
    if base.trips[base.network.demand.reachable & ~network.demand.reachable].any():
        # Trips that are cut off leave the roads emptier for the rest. That is no saving either,
        # so the closure is set against the open network without those trips.
        opened = warm(replace(base.network, demand=network.demand))
    closed = warm(network)
    found = second_starts(
        opened, closed, context, base_is_cold=opened is base, scenario_is_warm=True
    )
    if found and found.unfinished and context.interrupt and context.interrupt.is_set():
        return Outcome(stop_reason="interrupted")
    return measure(base, opened, closed, found)


def run_scan(
    base: Solution,
    closures: Sequence[Closure],
    runner: Runner,
    journal: Journal,
    observer: Observer = SILENT,
) -> Scan:
    """Run the cases that the journal lacks. One that fails or is cut short is tried again later."""
    tally, interrupt = observer.tally("closures"), observer.interrupt
    outcomes = {each: found for each in closures if (found := journal.find(each)) is not None}
    waiting = [each for each in closures if each not in outcomes]
    if outcomes:
        log.info("Resuming: %d of %d closures are already done.", len(outcomes), len(closures))
    elif journal.is_outdated:
        log.warning("The inputs or settings have changed since the last scan, so it starts afresh.")
    tally(len(outcomes), len(closures))
    base = replace(with_settled_time(base, interrupt), route_flows=None)
    for position, answer in runner.run(solve_closure, base, waiting, interrupt):
        closure = waiting[position]
        if isinstance(answer, Failure):
            outcomes[closure] = Outcome(stop_reason=FAILED, error=answer.reason)
        elif answer.stop_reason != "interrupted":
            journal.add(closure, answer)
            outcomes[closure] = answer
        tally(len(outcomes), len(closures))
    return rank(base, closures, outcomes)


def journal_key(network: Network, reading: ReadOptions, settings: Settings) -> str:
    """A digest of all that a case's figures depend on. Where it ran, and on what, is not part."""
    # The demand file counts by its contents, which are among the inputs.
    options = asdict(replace(reading, demand=None)), asdict(replace(settings, threads=None))
    facts = [__version__, list(network.inputs.items()), *options]
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()
