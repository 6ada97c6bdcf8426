"""Solve a model, from its files to a results folder."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from trafficeq.analysis.summaries import Summary
from trafficeq.assignment.diagnosis import doubts_before
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.base.progress import SILENT, Observer
from trafficeq.formats.areas import with_areas
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions
from trafficeq.model.network import Network
from trafficeq.results.folder import Supplement, read_results, table_names
from trafficeq.results.options import FolderOptions
from trafficeq.results.skims import size_warnings
from trafficeq.running.second_process import SecondProcess
from trafficeq.workflows import save
from trafficeq.workflows.destination import Origin, destination, origin_of
from trafficeq.workflows.equilibrium import solve_observed
from trafficeq.workflows.pictures import is_on_earth
from trafficeq.workflows.second_starts import gets_second_start, with_second_start

FRAME_LIBRARIES = ("pandas", "geopandas", "pyarrow")  # which pyogrio imports wherever it can


@dataclass(frozen=True)
class SavedRun:
    folder: Path
    summary: Summary  # what summary.json holds
    warnings: list[str]  # those that the observer has not had yet
    is_whole: bool  # no table is missing


def solve_to_folder(
    model: Path,
    reading: ReadOptions,
    settings: Settings,
    outputs: FolderOptions,
    warm_start: Path | None = None,
    observer: Observer = SILENT,
    drawing: SecondProcess | None = None,
    areas: Sequence[Path] = (),
) -> SavedRun:
    observer.doing(f"Reading {model}")
    network = load(model, reading, needs_demand=True)
    network, drawn = with_areas(network, areas)
    observer.warn(known := [*network.warnings, *doubts_before(network, settings)])
    earlier = None if warm_start is None else read_results(warm_start)

    def work() -> tuple[Solution, Supplement]:
        solution = solve_observed(network, settings, observer, earlier)
        if gets_second_start(solution):
            observer.doing("Solving again from another start")
        solution, entries = with_second_start(solution, observer.interrupt)
        return solution, Supplement(entries, areas=drawn)

    origin = origin_of(network.name, [model], reading.demand)
    return run_to_folder(network, work, origin, outputs, observer, known, drawing)


def run_to_folder(
    network: Network,
    work: Callable[[], tuple[Solution, Supplement]],
    origin: Origin,
    outputs: FolderOptions,
    observer: Observer,
    known: Collection[str],
    drawing: SecondProcess | None,
    suffix: str = "",
) -> SavedRun:
    """Make sure of the folder, do the work, and save it. The observer has had the `known` warnings.

    A run that writes a model gives its default folder a `suffix`, so that solving that model does
    not ask for the very folder that holds it.
    """
    report = not outputs.no_report
    with destination(outputs.out, save.RESULTS, origin, observer, suffix) as folder:
        save.check_results_folder(network, folder, outputs, report=report)
        if outputs.skims:
            observer.warn(size_warnings(network))
        if drawing and is_on_earth(network):
            drawing.preload("trafficeq.results.geopackage", without=FRAME_LIBRARIES)
        with observer.interruptible():
            solution, supplement = work()
            observer.doing(f"Writing {folder}")
            summary = save.save_results(
                solution, folder, outputs, report=report, supplement=supplement, drawing=drawing
            )
        names = table_names(solution.network, outputs)
        is_whole = all((folder / name).exists() for name in names)
    warnings = [each for each in summary["warnings"] if each not in known]
    return SavedRun(folder, summary, warnings, is_whole)
