"""Fit a model to counts and journey times: in memory, or from its files to a results folder."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from trafficeq.analysis.doubts import with_doubts
from trafficeq.analysis.validation.record import FITTED, Observations
from trafficeq.analysis.validation.tables import table_names, validation_tables
from trafficeq.analysis.validation.verdicts import Judge
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.base.progress import SILENT, Observer
from trafficeq.demand.calibration import account
from trafficeq.demand.calibration.calibrate import calibrate
from trafficeq.demand.calibration.checks import check_calibration
from trafficeq.demand.calibration.doubts import warnings_of
from trafficeq.demand.options import CalibrationOptions
from trafficeq.formats.load import load
from trafficeq.formats.observation_options import ObservationOptions
from trafficeq.formats.options import ReadOptions
from trafficeq.model.network import Network
from trafficeq.results.folder import Supplement
from trafficeq.results.options import FolderOptions
from trafficeq.validation.doubts import sketch_warning
from trafficeq.workflows.destination import origin_of
from trafficeq.workflows.drawing_process import drawing_process
from trafficeq.workflows.observations import with_observations
from trafficeq.workflows.solve import SavedRun, run_to_folder

_FITTED = "The model was then fitted to counts"


def calibrate_to_folder(
    model: Path,
    observations: ObservationOptions,
    options: CalibrationOptions,
    reading: ReadOptions,
    settings: Settings,
    outputs: FolderOptions,
    observer: Observer = SILENT,
) -> SavedRun:
    observer.doing(f"Reading {model}")
    network, observed = with_observations(load(model, reading, needs_demand=True), observations)
    check_calibration(network, observed.counts, observed.journeys, options)
    observer.warn(known := network.warnings)
    work = partial(calibrated, network, observed, options, settings, observer)
    origin = origin_of(network.name, [model], reading.demand)
    outputs = replace(outputs, model=True, more_tables=table_names(observed))
    with drawing_process(settings.threads, report=not outputs.no_report) as drawing:
        return run_to_folder(
            network, work, origin, outputs, observer, known, drawing, "-calibrated"
        )


def calibrated(
    network: Network,
    observed: Observations,
    options: CalibrationOptions,
    settings: Settings,
    observer: Observer = SILENT,
) -> tuple[Solution, Supplement]:
    found = calibrate(
        network, observed.counts, settings, options, journeys=observed.journeys, observer=observer
    )
    entry = account.summary_entry(found, observed)
    judge = Judge(entry, network.period_hours)
    solution = _marked_as_fitted(found.solution, judge)
    warnings = (*solution.warnings, *warnings_of(found), *judge.doubts())
    supplement = Supplement({"calibration": entry}, validation_tables(network, observed, entry))
    return with_doubts(replace(solution, warnings=warnings)), supplement


def _marked_as_fitted(solution: Solution, judge: Judge) -> Solution:
    """A sketch stays one, but its mark says how the fit fared, wherever the model goes."""
    network, verdicts = solution.network, list(judge.verdicts())
    if not (network.demand_sketch and any(each.group == FITTED for each in verdicts)):
        return solution
    tests = [each.passes for each in verdicts if each.group != FITTED]
    outcome = f"{'passed' if all(tests) else 'failed'} its test on figures that it had not seen"
    fitted = f"{_FITTED}, and {outcome if tests else 'has not been tested on others'}."
    origin = network.demand_sketch.partition(f" {_FITTED}")[0]
    marked = replace(network, demand_sketch=f"{origin} {fitted}")
    swap = {sketch_warning(network): sketch_warning(marked)}
    marked = replace(marked, warnings=tuple(swap.get(each, each) for each in network.warnings))
    warnings = tuple(swap.get(each, each) for each in solution.warnings)
    return replace(solution, network=marked, warnings=warnings)
