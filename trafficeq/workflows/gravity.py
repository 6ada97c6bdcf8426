"""Make demand with the gravity model and solve it: in memory, or from files to a results folder."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.solve import solve
from trafficeq.base.arrays import Floats
from trafficeq.base.ids import labels
from trafficeq.base.progress import SILENT, Observer
from trafficeq.base.wording import counted, scientific
from trafficeq.demand.feedback import Feedback, allowed_misplaced, misplaced_trips
from trafficeq.demand.gravity.model import Start, check_mean_cost, start, summary_entry
from trafficeq.demand.loop import Loop
from trafficeq.demand.options import GravityOptions
from trafficeq.formats.drafting import with_inputs
from trafficeq.formats.load import load_without_demand
from trafficeq.formats.options import ReadOptions
from trafficeq.model.network import Network
from trafficeq.results.folder import Supplement, with_deterrence
from trafficeq.results.options import FolderOptions
from trafficeq.tables.sources import Sources
from trafficeq.tables.table import column_key
from trafficeq.validation.doubts import sketch_warning
from trafficeq.workflows.destination import origin_of
from trafficeq.workflows.drawing_process import drawing_process
from trafficeq.workflows.equilibrium import finished, solve_observed
from trafficeq.workflows.solve import SavedRun, run_to_folder
from trafficeq.workflows.trip_ends import find_trip_ends


def gravity_to_folder(
    model: Path,
    options: GravityOptions,
    reading: ReadOptions,
    settings: Settings,
    outputs: FolderOptions,
    observer: Observer = SILENT,
) -> SavedRun:
    observer.doing(f"Reading {model}")
    network = load_without_demand(model, reading)
    observer.doing("Distributing the trips on empty roads")
    begun = begin(network, options, settings)
    observer.warn(known := begun.network.warnings)
    work = partial(solve_gravity, begun, options, settings, observer)
    origin = origin_of(
        network.name, [model], options.trip_ends or options.land_use or options.trip_rates
    )
    outputs = replace(outputs, model=True)
    with drawing_process(settings.threads, report=not outputs.no_report) as drawing:
        return run_to_folder(
            begun.network, work, origin, outputs, observer, known, drawing, "-gravity"
        )


def begin(network: Network, options: GravityOptions, settings: Settings) -> Start:
    """Find the trip ends, and give the network their trips on empty roads in place of its own."""
    sources = Sources()
    if pairs := len(network.demand):
        more = " along with its elasticity or response" if network.induced else ""
        problem = f"The model's own demand, of {counted(pairs, 'pair')}, was replaced{more}"
        sources.findings.doubt(problem, "")
    ends = find_trip_ends(network, options, sources, settings.threads)
    earlier = [each for each in network.warnings if each != sketch_warning(network)]
    opening = (
        "With no trip ends given, trips follow" if options.trip_ends is None else "Trips follow"
    )
    sketch = f"{opening} {ends.source}." if ends.is_sketch else ""
    network = replace(with_inputs(network, sources.inputs), induced=None, demand_sketch=sketch)
    network = _with_land_use(network, ends.land_use)
    begun = start(network, ends, options, settings.threads)
    warnings = [*earlier, sketch_warning(network), *sources.findings.warnings, *begun.warnings]
    return replace(begun, network=replace(begun.network, warnings=tuple(filter(None, warnings))))


def _with_land_use(network: Network, uses: Mapping[str, Floats]) -> Network:
    """As the centroids' own fields, so that `calibrate` can weigh them."""
    extra = {key: each for key, each in network.nodes.extra.items() if column_key(key) not in uses}
    extra |= {name: labels(np.where(each > 0, each, np.nan)) for name, each in uses.items()}
    return replace(network, nodes=replace(network.nodes, extra=extra)) if uses else network


def solve_gravity(
    begun: Start, options: GravityOptions, settings: Settings, observer: Observer = SILENT
) -> tuple[Solution, Supplement]:
    settings = settings.for_model(begun.network.has_junctions_or_queues)
    if options.free_flow:
        solution, misplaced = solve_observed(begun.network, settings, observer), list[float]()
    else:
        solution, misplaced = _with_feedback(begun, settings, observer)
    entry = summary_entry(begun, solution, options, misplaced)
    return with_deterrence(solution, entry), Supplement({"gravity": entry})


def _with_feedback(
    begun: Start, settings: Settings, observer: Observer
) -> tuple[Solution, list[float]]:
    gravity, interrupt = begun.gravity, observer.interrupt
    loop = Loop(begun.network, settings, observer, shares_limits=True)
    reason = loop.run(step := Feedback(begun.network, gravity, begun.log_trips, settings.gap))
    assert step.best is not None
    # The rounds have done the solving, or used up its limits. This settles what rests on routes.
    last = settings if reason == "converged" else replace(settings, max_iterations=1)
    best, rounds = step.best, step.misplaced
    del step  # Between many zones, the rounds and each set of routes take much memory.
    best = solve(best.network, last, warm_start=best, interrupt=interrupt, for_routes=True)
    solution = finished(best, interrupt)
    # What is reported is measured at the flows that are written.
    log_trips = gravity.log_trips(solution.cost)
    run = solution.convergence
    warnings = solution.warnings
    misplaced, allowed = misplaced_trips(solution, log_trips), allowed_misplaced(settings.gap)
    reason = run.stop_reason if reason == "converged" else reason
    if misplaced <= allowed:
        check_mean_cost(gravity, solution.cost, solution.network)
        reason = "converged" if run.converged else reason
    else:
        reason = "stalled" if reason == "converged" else reason
        warnings = (*warnings, _unsettled(misplaced, allowed, reason, gravity.mean_cost))
    whole = loop.convergence(run, reason)
    solution = replace(solution, settings=settings, convergence=whole, warnings=warnings)
    return solution, [*rounds[:-1], misplaced]


def _unsettled(misplaced: float, allowed: float, reason: str, mean_cost: float | None) -> str:
    if reason != "stalled":
        remedy = ""
    elif mean_cost is None:
        remedy = " Check for overloaded links, give a smaller --beta, or ask for a larger --gap."
    else:
        remedy = (
            f" Congestion may put a mean cost of {mean_cost:g} out of reach: give a larger "
            "--mean-cost, fewer trips, or --beta."
        )
    return (
        f"The trips have not settled: {scientific(misplaced)} of them differ from what the gravity "
        f"model gives at the final costs (target {allowed:g}).{remedy}"
    )
