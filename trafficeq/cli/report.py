"""`trafficeq report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from trafficeq.cli import map_options, options, summary, terminal
from trafficeq.cli.groups import grouped
from trafficeq.reporting.options import MapOptions


@grouped(drawing=map_options.REPORT)
def run(
    results: options.Results,
    *,
    counts: Annotated[
        Path | None,
        Option(metavar="FILE", help="A table of count by link_id, or by from_node and to_node."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="An .html file. By default RESULTS/report.html.")
    ] = None,
    drawing: MapOptions,
) -> None:
    """Write report.html again, for instance with traffic counts."""
    from trafficeq import saving
    from trafficeq.analysis.counts import fit_counts
    from trafficeq.analysis.select_link import select_by_id
    from trafficeq.formats.counts import read_counts
    from trafficeq.formats.results import read_results, read_selection
    from trafficeq.reporting.report import write_report

    solution, fit = read_results(results), None
    selected = select_by_id(solution, drawing.select_link or read_selection(results))
    if counts is not None:
        counted, warnings = read_counts(counts, solution.network)
        terminal.warn(warnings)
        fit = fit_counts(solution, counted)
    with saving.redrawn(results, saving.REPORT, out, (".html",)) as path:
        write_report(solution, path, counts=fit, selected=selected, options=drawing)
    if fit is not None:
        summary.show_fit(fit)
    terminal.say(f"The report is in {out or results / saving.REPORT}")
