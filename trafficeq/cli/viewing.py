"""The commands that show results: `map`, `report` and `serve`."""

import sys
import threading
from pathlib import Path
from typing import Annotated

from typer import Option

from trafficeq.assignment.settings import Settings
from trafficeq.cli import options, progress, summary, terminal
from trafficeq.cli.calibrating import show_verdicts
from trafficeq.cli.groups import grouped
from trafficeq.formats.observation_options import ObservationOptions
from trafficeq.formats.options import ReadOptions
from trafficeq.reporting.options import MapOptions

PORT = 8742  # the same each time, as a browser keeps by the port an edit that it could not send


@grouped(drawing=options.MAP)
def map(
    results: options.Results,
    *,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="A .png, .svg or .pdf file. By default RESULTS/flow_map.png."),
    ] = None,
    drawing: MapOptions,
) -> None:
    """Draw a flow map from a results folder."""
    from trafficeq.workflows.redraw import redraw_map

    terminal.say(f"The map is in {redraw_map(results, drawing, out)}")


@grouped(observations=options.OBSERVATIONS, drawing=options.REPORT)
def report(
    results: options.Results,
    *,
    observations: ObservationOptions,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="An .html file. By default RESULTS/report.html.")
    ] = None,
    drawing: MapOptions,
) -> None:
    """Write report.html again, for instance with traffic counts or journey times."""
    from trafficeq.workflows.redraw import rewrite_report

    with progress.display(quiet=False) as display:
        path, found = rewrite_report(results, drawing, out, observations, display)
    if found is not None:
        if (fit := found.fit) is not None:
            summary.show_fit(fit)
        show_verdicts(found.verdicts)
    terminal.say(f"The report is in {path}")


@grouped(settings=options.STOPPING, drawing=options.VIEW, reading=options.READING)
def serve(
    model: options.Model,
    *,
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="If it is busy, another is taken.")
    ] = PORT,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    settings: Settings,
    quiet: options.Quiet = False,
    drawing: MapOptions,
    reading: ReadOptions,
) -> None:
    """Try schemes in the browser: click a road, and see the new equilibrium."""
    with progress.display(quiet=quiet) as display:
        import webbrowser

        from trafficeq.web import server
        from trafficeq.workflows.editor import open_editor

        editor = open_editor(model, reading, settings, display)

    def ready(address: str) -> None:
        terminal.say(f"The editor is at {address}")
        sys.stdout.flush()
        terminal.note("Press Ctrl-C to stop.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    server.serve(editor, drawing, port, ready)
