"""Draw a map or the report again, from a results folder alone."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from trafficeq.analysis.counts import CountFit, count_table, fit_counts
from trafficeq.assignment.route_choice import with_flows_on_turns
from trafficeq.base.errors import InputError
from trafficeq.base.progress import SILENT, Observer
from trafficeq.formats.counts import read_counts
from trafficeq.model.counts import with_counted_turns
from trafficeq.reporting.maps.count_map import draw_count_map
from trafficeq.reporting.maps.flows import draw_flow_map
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages.report import write_report
from trafficeq.results.folder import (
    COUNT_FIT,
    check_is_results,
    read_results,
    read_selection,
    read_summary,
)
from trafficeq.workflows import pictures, save
from trafficeq.workflows.routes import (
    routes_for_report,
    selected_traffic,
    sensitivity_of,
    turning_flows,
)
from trafficeq.writing.csv import write_csv
from trafficeq.writing.staging import check_writable, replacing, spare_inputs, staged

REPLACES_FIT = (
    f"{COUNT_FIT} and {pictures.COUNT_MAP} now hold these counts in place of the calibration's, "
    "whose figures stay in summary.json and the report. To keep both, give --out."
)


def redraw_map(results: Path, drawing: MapOptions, out: Path | None = None) -> Path:
    """Return where the map is."""
    with _redrawn(
        results, pictures.FLOW_MAP, out, (".png", ".svg", ".pdf"), drawing.backdrop
    ) as path:
        solution = read_results(results)
        selected = selected_traffic(solution, drawing.select_link, drawing.vehicle_class)
        draw_flow_map(solution, path, drawing, selected)
    return out or results / pictures.FLOW_MAP


def rewrite_report(
    results: Path,
    drawing: MapOptions,
    out: Path | None = None,
    counts: Path | None = None,
    observer: Observer = SILENT,
) -> tuple[Path, CountFit | None]:
    """Return where the report is, and the fit to any counts."""
    with _redrawn(results, pictures.REPORT, out, (".html",), drawing.backdrop, counts) as path:
        solution, fit = read_results(results), None
        selected = selected_traffic(solution, drawing.select_link or read_selection(results))
        if counts is not None:
            counted, warnings = read_counts(counts, solution.network)
            observer.warn(warnings)
            network = with_counted_turns(solution.network, counted)
            turning = with_flows_on_turns(replace(solution, warnings=()), network)
            observer.warn(turning.warnings)
            fit = fit_counts(turning, counted)
            solution = replace(
                solution, warnings=(*solution.warnings, *warnings, *turning.warnings)
            )
            table = count_table(solution.network, counted, fit)
            with _beside(path, results, out, COUNT_FIT, counted.inputs.paths) as place:
                write_csv(place, table)
            with _beside(path, results, out, pictures.COUNT_MAP, counted.inputs.paths) as place:
                draw_count_map(solution, fit, place, drawing)
        summary = read_summary(results)
        if fit and "calibration" in summary and _is_usual(results, pictures.REPORT, out):
            observer.warn([REPLACES_FIT])
        slopes = sensitivity_of(solution) if "sensitivity" in summary else None
        write_report(
            solution,
            path,
            routed=routes_for_report(solution),
            counts=fit,
            selected=selected,
            options=drawing,
            summary=summary,
            sensitivity=slopes,
            junctions=turning_flows(solution, drawing.junction),
        )
    return out or results / pictures.REPORT, fit


def _is_usual(folder: Path, usual: str, out: Path | None) -> bool:
    return out is None or out.resolve() == (folder / usual).resolve()


@contextmanager
def _beside(
    page: Path, folder: Path, out: Path | None, name: str, inputs: Sequence[Path]
) -> Iterator[Path]:
    """Yield where to write a file that goes with the report, and is named after any `out`."""
    if out is None or _is_usual(folder, pictures.REPORT, out):
        check_writable(folder, [name], inputs=inputs)
        yield page.with_name(name)
    else:
        spare_inputs([target := out.with_name(f"{out.stem}_{name}")], inputs)
        with replacing(target) as path:
            yield path


@contextmanager
def _redrawn(
    folder: Path, usual: str, out: Path | None, suffixes: Sequence[str], *read: Path | None
) -> Iterator[Path]:
    """Yield where to draw one picture of a results folder, which is `usual` there unless `out`.

    Read the results inside, so that no solve can replace them before their picture joins them.
    """
    check_is_results(folder)
    inputs = [path for path in read if path is not None]
    if out is None or _is_usual(folder, usual, out):
        check_writable(folder, [usual], inputs=inputs)
        with staged(folder, save.RESULTS, keep_earlier=True) as stage:
            yield stage / usual
    elif out.suffix.lower() in suffixes:
        spare_inputs([out], inputs)
        with replacing(out) as path:
            yield path
    else:
        raise InputError(f"--out is {out}. Name a file that ends in {' or '.join(suffixes)}.")
