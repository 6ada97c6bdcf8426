"""`trafficeq scan`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from trafficeq.assignment.settings import Settings
from trafficeq.cli import map_options, options, progress, summary, terminal
from trafficeq.cli.groups import grouped
from trafficeq.formats.options import ReadOptions
from trafficeq.reporting.options import MapOptions

STOPPING = "Stopping. The closures that are done are kept."
STOPPED = "Stopped. The same command carries on from any closures that are done."


@grouped(settings=options.STOPPING, drawing=map_options.VIEW, reading=options.READING)
def run(
    model: options.Model,
    *,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The folder to write. By default outputs/<name>."),
    ] = None,
    top: Annotated[
        int | None,
        Option(metavar="N", help="Close the N busiest links, connectors aside. 100 by default."),
    ] = None,
    links: Annotated[str | None, Option(metavar="ID,ID", help="Close these links instead.")] = None,
    both_directions: Annotated[
        bool, Option("--both-directions", help="Close each link together with its opposite.")
    ] = False,
    settings: Settings,
    scheduler: options.Scheduler = None,
    no_report: options.NoReport = False,
    quiet: options.Quiet = False,
    drawing: MapOptions,
    reading: ReadOptions,
) -> None:
    """Close links one at a time, and rank the harm. The same command resumes a stopped scan."""
    with progress.display(quiet=quiet, stopped=STOPPED) as display:
        display.doing(f"Reading {model}")
        from trafficeq import saving
        from trafficeq.analysis.closures import Choice, choose_closures, named_links
        from trafficeq.formats.load import load
        from trafficeq.formats.scan_journal import Journal, journal_key
        from trafficeq.running import open_runner
        from trafficeq.scanning import run_scan
        from trafficeq.solving import solve_model

        choice = Choice(top=top, links=options.split_list(links), both_directions=both_directions)
        network = load(model, reading)
        terminal.warn(network.warnings)
        if choice.links:
            named_links(network, choice.links)
        folder = out or options.DEFAULT_FOLDER / saving.file_name(network.name)
        saving.check_scan_folder(folder, report=not no_report)
        journal = Journal(folder, journal_key(network, reading, settings))
        with (
            open_runner(scheduler, settings.threads) as runner,
            progress.stopping_on_ctrl_c(STOPPING) as interrupt,
        ):
            base = solve_model(network, settings, watch=display.watch, interrupt=interrupt)
            if interrupt.is_set():
                raise KeyboardInterrupt
            terminal.warn(each for each in base.warnings if each not in network.warnings)
            closures, tally = choose_closures(base, choice), display.tally("closures")
            scan = run_scan(base, closures, runner, journal, tally=tally, interrupt=interrupt)
        display.doing(f"Writing {folder}")
        failures = saving.save_scan(scan, folder, None if no_report else drawing)

    terminal.warn(failures)
    summary.show_scan(scan, folder)
    if not scan.is_complete:
        terminal.note("\n".join(summary.scan_shortfalls(scan)))
        raise Exit(terminal.STOPPED_SHORT)
