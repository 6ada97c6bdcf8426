"""Save a run, a comparison or a scan: tables, and then pictures, which may fail without harm."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.paths import find_selected
from trafficeq.analysis.scan import Scan, scan_table
from trafficeq.analysis.sensitivity import refuse_unsuited, sensitivity_entry
from trafficeq.analysis.summaries import Summary
from trafficeq.analysis.validation.tables import COUNT_FIT, COUNT_MATCHES
from trafficeq.assignment.route_choice import with_route_flows
from trafficeq.assignment.solution import Solution
from trafficeq.base.errors import InputError
from trafficeq.formats.native import writer
from trafficeq.model.network import Network
from trafficeq.reporting.options import MapOptions
from trafficeq.results import comparison as comparison_files
from trafficeq.results import folder as results
from trafficeq.results.folder import NO_SUPPLEMENT, Supplement
from trafficeq.results.options import OutputOptions
from trafficeq.running.second_process import SecondProcess
from trafficeq.workflows import pictures
from trafficeq.workflows.pictures import draw_all
from trafficeq.workflows.routes import selected_traffic, sensitivity_of
from trafficeq.writing.csv import write_csv
from trafficeq.writing.staging import WriteError, check_writable, holds, staged

RESULTS, COMPARISON, SCAN = "results", "comparison", "scan"  # kinds that a folder keeps apart
SCAN_TABLE = "scan.csv"

MAIN_TABLES_ONLY = "Not every file could be written, so this folder holds only the main tables."


def check_results_folder(
    network: Network, folder: Path, outputs: OutputOptions, *, report: bool
) -> None:
    """Raise now whatever would keep `save_results` from writing."""
    if outputs.sensitivity:
        refuse_unsuited(network)
    if outputs.select_link:
        find_selected(network, outputs.select_link)
    is_drawn = {
        **dict.fromkeys((pictures.FLOW_MAP, pictures.REPORT, pictures.GEOJSON), True),
        pictures.RUN_LAYERS: pictures.is_on_earth(network),
        pictures.JUNCTION_MAP: network.has_junctions_or_queues,
        pictures.SELECT_LINK_MAP: bool(outputs.select_link),
        pictures.SENSITIVITY_MAP: outputs.sensitivity,
        pictures.COUNT_MAP: COUNT_FIT in outputs.more_tables,
        pictures.MATCH_MAP: COUNT_MATCHES in outputs.more_tables,
    }
    names = results.table_names(network, outputs) + [n for n in is_drawn if report and is_drawn[n]]
    names += writer.possible_names(results.MODEL) if outputs.model else []
    check_writable(folder, names, RESULTS, network.input_paths)


def save_results(
    solution: Solution,
    folder: Path,
    outputs: OutputOptions,
    *,
    report: bool,
    supplement: Supplement = NO_SUPPLEMENT,
    drawing: SecondProcess | None = None,
) -> Summary:
    """Return what summary.json holds. Call `check_results_folder` first."""
    if results.needs_routes(solution.network, outputs):
        is_asked = outputs.paths or outputs.skims or bool(outputs.select_link)
        solution = with_route_flows(solution, precise=is_asked)
    if supplement.areas:
        solution = with_route_flows(solution)
    selected = selected_traffic(solution, outputs.select_link)
    if slopes := sensitivity_of(solution) if outputs.sensitivity else None:
        entries = {**supplement.entries, "sensitivity": sensitivity_entry(solution, slopes)}
        supplement = replace(supplement, entries=entries, link_columns=slopes.columns)
    apart = pictures.DrawnApart(drawing, solution, selected, slopes) if drawing else None

    def write(stage: Path, wanted: OutputOptions, draws: bool, *remarks: str) -> Summary:
        summary = results.summary_document(solution, selected, supplement)
        missing = results.write_tables(solution, stage, wanted, selected, supplement)
        summary["warnings"] += [*remarks, *missing, *(slopes.warnings if slopes else ())]
        summary["notes"] += slopes.notes if slopes else ()
        if wanted.model:
            writer.write_files(solution.network, stage / results.MODEL)
        summary["notes"] += results.route_notes(solution, wanted)
        if draws:
            drawings = pictures.of_run(solution, selected, summary, slopes, supplement.areas)
            summary["warnings"] += draw_all(stage, apart.among(drawings) if apart else drawings)
        results.write_summary(summary, stage)
        return summary

    def main_tables(stage: Path) -> None:
        write(stage, replace(outputs, paths=False, skims=False), False, MAIN_TABLES_ONLY)

    with _staged_or_rescued(folder, RESULTS, main_tables) as stage:
        return write(stage, outputs, report)


def check_comparison_folder(
    names: Sequence[str], folder: Path, inputs: Iterable[Path], *, report: bool
) -> None:
    drawn = [pictures.COMPARISON_PAGE, pictures.COMPARISON_LAYERS, *pictures.difference_maps(names)]
    drawn += [*pictures.junction_maps(names), *pictures.site_maps(names)]
    files = [*comparison_files.TABLE_NAMES, *(drawn if report else [])]
    check_writable(folder, files, COMPARISON, inputs)


def save_comparison(
    comparisons: Sequence[Comparison], folder: Path, drawing: MapOptions | None
) -> list[str]:
    """Return a warning for each picture that failed. Call `check_comparison_folder` first."""
    tables = partial(comparison_files.write_comparison_tables, comparisons)
    with _staged_or_rescued(folder, COMPARISON, tables) as stage:
        tables(stage)
        return [] if drawing is None else draw_all(stage, pictures.of_study(comparisons, drawing))


def check_scan_folder(folder: Path, inputs: Iterable[Path], *, report: bool) -> None:
    names = [SCAN_TABLE, pictures.SCAN_MAP, pictures.SCAN_PAGE] if report else [SCAN_TABLE]
    check_writable(folder, names, SCAN, inputs)


def save_scan(scan: Scan, folder: Path, drawing: MapOptions | None) -> list[str]:
    """Return a warning for each picture that failed. Call `check_scan_folder` first."""

    def table(stage: Path) -> None:
        write_csv(stage / SCAN_TABLE, scan_table(scan))

    with _staged_or_rescued(folder, SCAN, table) as stage:
        table(stage)
        return [] if drawing is None else draw_all(stage, pictures.of_scan(scan, drawing))


def inputs_of(networks: Iterable[Network], drawing: MapOptions | None = None) -> list[Path]:
    backdrop = [drawing.backdrop] if drawing and drawing.backdrop else []
    return [*(path for network in networks for path in network.input_paths), *backdrop]


@contextmanager
def _staged_or_rescued(folder: Path, kind: str, tables: Callable[[Path], None]) -> Iterator[Path]:
    """Where the whole cannot be written, put the main tables wherever they fit, and say where."""
    try:
        with staged(folder, kind) as stage:
            yield stage
    except WriteError as error:
        for place in _spare_folders(folder, kind):
            with suppress(InputError):
                with staged(place, kind) as stage:
                    tables(stage)
                break
        else:
            raise
        raise WriteError(f"{error} This run's main tables were saved in {place}.") from error


def _spare_folders(folder: Path, kind: str) -> Iterator[Path]:
    """Part of a run never replaces the whole of an earlier one."""
    name = f"{kind}-{os.urandom(4).hex()}"
    yield folder / f"new-{name}" if holds(folder, kind) else folder
    with suppress(OSError):
        private = Path(tempfile.gettempdir(), f"trafficeq-{name}")
        private.mkdir(mode=0o700)
        yield private
        private.rmdir()  # that failed too
