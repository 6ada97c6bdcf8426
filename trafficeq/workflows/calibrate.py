"""Fit a model's demand to counts: in memory, or from its files to a results folder."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from trafficeq.analysis.doubts import with_doubts
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.base.progress import SILENT, Observer
from trafficeq.demand.calibration import account
from trafficeq.demand.calibration.calibrate import calibrate, check_calibration
from trafficeq.demand.options import CalibrationOptions
from trafficeq.formats.counts import read_counts
from trafficeq.formats.drafting import with_inputs
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions
from trafficeq.model.counts import Counts
from trafficeq.model.network import Network
from trafficeq.results.folder import COUNT_FIT, Supplement
from trafficeq.results.options import FolderOptions
from trafficeq.workflows.destination import origin_of
from trafficeq.workflows.drawing_process import drawing_process
from trafficeq.workflows.solve import SavedRun, run_to_folder


def calibrate_to_folder(
    model: Path,
    counts: Path,
    options: CalibrationOptions,
    reading: ReadOptions,
    settings: Settings,
    outputs: FolderOptions,
    observer: Observer = SILENT,
) -> SavedRun:
    observer.doing(f"Reading {model}")
    network, counted = with_counts(load(model, reading, needs_demand=True), counts)
    check_calibration(network, counted, options)
    observer.warn(known := network.warnings)
    work = partial(calibrated, network, counted, options, settings, observer)
    origin = origin_of(network.name, [model], reading.demand)
    outputs = replace(outputs, model=True, more_tables=(COUNT_FIT,))
    with drawing_process(settings.threads, report=not outputs.no_report) as drawing:
        return run_to_folder(
            network, work, origin, outputs, observer, known, drawing, "-calibrated"
        )


def with_counts(network: Network, source: Any) -> tuple[Network, Counts]:
    """The counts, and the network with their file among its inputs and their warnings."""
    counts, warnings = read_counts(source, network)
    network = with_inputs(network, counts.inputs)
    return replace(network, warnings=(*network.warnings, *warnings)), counts


def calibrated(
    network: Network,
    counts: Counts,
    options: CalibrationOptions,
    settings: Settings,
    observer: Observer = SILENT,
) -> tuple[Solution, Supplement]:
    found = calibrate(network, counts, settings, options, observer=observer)
    warnings = (*found.solution.warnings, *account.warnings_of(found))
    entries = {"calibration": account.summary_entry(found)}
    tables = {COUNT_FIT: account.fit_table(found)}
    return with_doubts(replace(found.solution, warnings=warnings)), Supplement(entries, tables)
