"""Fit a model's demand to counts: in memory, or from its files to a results folder."""

import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

from trafficeq.analysis.doubts import with_doubts
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.base.progress import SILENT, Observer
from trafficeq.demand.calibration import account
from trafficeq.demand.calibration.calibrate import calibrate, check_calibration
from trafficeq.demand.calibration.options import CalibrationOptions
from trafficeq.formats.counts import read_counts
from trafficeq.formats.drafting import with_inputs
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions
from trafficeq.model.counts import Counts
from trafficeq.model.network import Network
from trafficeq.results.folder import COUNT_FIT, OutputOptions, Supplement
from trafficeq.workflows.destination import origin_of
from trafficeq.workflows.drawing_process import drawing_process
from trafficeq.workflows.solve import SavedRun, run_to_folder


def calibrate_to_folder(
    model: Path,
    counts: Path,
    options: CalibrationOptions,
    *,
    reading: ReadOptions,
    settings: Settings,
    outputs: OutputOptions,
    out: Path | None = None,
    report: bool = True,
    observer: Observer = SILENT,
) -> SavedRun:
    observer.doing(f"Reading {model}")
    network, counted = with_counts(load(model, reading, needs_demand=True), counts)
    check_calibration(network, counted, options)
    observer.warn(network.warnings)
    with drawing_process(settings.threads, report=report) as drawing:
        return run_to_folder(
            network,
            lambda interrupt: calibrated(network, counted, options, settings, observer, interrupt),
            origin_of(network.name, [model], reading.demand),
            replace(outputs, model=True, more_tables=(COUNT_FIT,)),
            out=out,
            report=report,
            observer=observer,
            drawing=drawing,
            known=network.warnings,
            suffix="-calibrated",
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
    interrupt: threading.Event | None = None,
) -> tuple[Solution, Supplement]:
    found = calibrate(network, counts, settings, options, observer=observer, interrupt=interrupt)
    warnings = (*found.solution.warnings, *account.warnings_of(found))
    entries, tables = (
        {"calibration": account.summary_entry(found)},
        {COUNT_FIT: account.fit_table(found)},
    )
    return with_doubts(replace(found.solution, warnings=warnings)), Supplement(entries, tables)
