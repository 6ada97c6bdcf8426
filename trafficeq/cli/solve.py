"""`trafficeq solve`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from trafficeq.assignment.settings import Settings
from trafficeq.cli import options, progress, startup, summary, terminal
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
    paths: options.Paths = False,
    skims: options.Skims = False,
    select_link: options.SelectLink = None,
    sensitivity: Annotated[
        bool, Option("--sensitivity", help="Show what each link's capacity and toll do to time.")
    ] = False,
    no_report: options.NoReport = False,
    quiet: options.Quiet = False,
    reading: ReadOptions,
) -> None:
    """Find the equilibrium and write a results folder."""
    startup.collect_seldom()
    from trafficeq.workflows.drawing_process import drawing_process

    with (
        drawing_process(settings.threads, report=not no_report) as drawing,
        progress.display(quiet=quiet) as display,
    ):
        from trafficeq.results.folder import OutputOptions
        from trafficeq.workflows.solve import solve_to_folder

        selected = options.split_list(select_link)
        saved = solve_to_folder(
            model,
            reading=reading,
            settings=settings,
            outputs=OutputOptions(
                paths=paths, skims=skims, select_link=selected, sensitivity=sensitivity
            ),
            out=out,
            warm_start=warm_start,
            report=not no_report,
            observer=display,
            drawing=drawing,
        )

    terminal.warn(saved.warnings)
    for note in saved.summary["notes"]:
        terminal.note(f"Note: {note}")
    if sensitivity:
        _show_sensitivity(saved.summary["sensitivity"], saved.summary["units"]["time"])
    summary.show_run(saved.summary, saved.folder)
    if not saved.summary["converged"]:
        terminal.note(summary.shortfall(saved.summary, saved.folder))
    is_whole = saved.is_whole and (not sensitivity or saved.summary["sensitivity"]["found"])
    if not (saved.summary["converged"] and is_whole):
        raise Exit(terminal.STOPPED_SHORT)


def _show_sensitivity(entry: dict[str, Any], unit: str) -> None:
    for key, effect in (("saves_most", "saves most"), ("harms_most", "does most harm")):
        if rows := [
            (f"link {each['link_id']}", f"{each['time_per_capacity']:+.3g}") for each in entry[key]
        ]:
            terminal.say(
                f"Where a little more capacity {effect}, in vehicle-{unit} per PCE an hour:"
            )
            terminal.say_table(rows, numbers=True)
