"""`trafficeq solve`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from trafficeq.assignment.settings import Settings
from trafficeq.cli import options, progress, summary, terminal
from trafficeq.cli.groups import grouped
from trafficeq.formats.options import ReadOptions


@grouped(settings=options.SOLVING, reading=options.READING)
def run(
    model: options.Model,
    *,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The results folder. By default outputs/<name>.")
    ] = None,
    settings: Settings,
    warm_start: Annotated[
        Path | None, Option(metavar="RESULTS", help="Start from the paths of an earlier run.")
    ] = None,
    paths: Annotated[
        bool, Option("--paths", help="Write paths.csv for a large model too.")
    ] = False,
    skims: Annotated[
        bool, Option("--skims", help="Write time, distance and cost between all zones.")
    ] = False,
    select_link: Annotated[
        str | None, Option(metavar="ID,ID", help="Trace the trips that use any of these links.")
    ] = None,
    no_report: options.NoReport = False,
    quiet: options.Quiet = False,
    reading: ReadOptions,
) -> None:
    """Find the equilibrium and write a results folder."""
    with progress.display(quiet=quiet) as display:
        display.doing(f"Reading {model}")
        from trafficeq import saving
        from trafficeq.formats.load import load
        from trafficeq.formats.results import Extras, read_results
        from trafficeq.solving import solve_model

        network = load(model, reading)
        terminal.warn(network.warnings)
        folder = out or options.DEFAULT_FOLDER / saving.file_name(network.name)
        extras = Extras(paths=paths, skims=skims, select_link=options.split_list(select_link))
        saving.check_results_folder(network, folder, extras, report=not no_report)
        earlier = None if warm_start is None else read_results(warm_start)
        with progress.stopping_on_ctrl_c() as interrupt:
            solution = solve_model(
                network, settings, warm_start=earlier, watch=display.watch, interrupt=interrupt
            )
            display.doing(f"Writing {folder}")
            written = saving.save_results(solution, folder, extras, report=not no_report)

    terminal.warn(each for each in written["warnings"] if each not in network.warnings)
    for note in written["notes"]:
        terminal.note(f"Note: {note}")
    summary.show_run(written, folder)
    if not solution.convergence.converged:
        terminal.note(summary.shortfall(written, folder))
        raise Exit(terminal.STOPPED_SHORT)
