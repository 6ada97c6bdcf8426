"""`trafficeq compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from trafficeq.assignment.settings import Settings
from trafficeq.cli import map_options, options, progress, summary, terminal
from trafficeq.cli.groups import grouped
from trafficeq.formats.options import ReadOptions
from trafficeq.reporting.options import MapOptions


@grouped(settings=options.STOPPING, drawing=map_options.VIEW, reading=options.READING)
def run(
    base: Annotated[Path, Argument(metavar="BASE", help="A model or a results folder.")],
    others: Annotated[
        list[Path], Argument(metavar="OTHER...", help="The scenarios: models or results folders.")
    ],
    *,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The folder to write. By default outputs/<name>-comparison."),
    ] = None,
    settings: Settings,
    scheduler: options.Scheduler = None,
    no_report: options.NoReport = False,
    quiet: options.Quiet = False,
    drawing: MapOptions,
    reading: ReadOptions,
) -> None:
    """Compare scenarios with a base, solving those that are models."""
    with progress.display(quiet=quiet) as display:
        display.doing("Reading the base and the scenarios")
        from trafficeq import saving
        from trafficeq.analysis.summaries import base_summary, scenario_summary
        from trafficeq.running import open_runner
        from trafficeq.study import compare_study, open_study

        study = open_study(base, others, reading)
        folder = out or options.DEFAULT_FOLDER / f"{saving.file_name(study.base_name)}-comparison"
        saving.check_comparison_folder(study.names, folder, report=not no_report)
        with (
            open_runner(scheduler, settings.threads) as runner,
            progress.stopping_on_ctrl_c() as interrupt,
        ):
            tally = display.tally("scenarios")
            comparisons, missing = compare_study(
                study, settings, runner, watch=display.watch, tally=tally, interrupt=interrupt
            )
            display.doing(f"Writing {folder}")
            failures = saving.save_comparison(comparisons, folder, None if no_report else drawing)

    before, scenarios = base_summary(comparisons[0]), list(map(scenario_summary, comparisons))
    terminal.warn(f"{before['name']}: {each}" for each in before["warnings"])
    for after in scenarios:
        summary.show_comparison(before, after)
        own = (each for each in after["warnings"] if each not in [*before["warnings"], *missing])
        terminal.warn(f"{after['name']}: {each}" for each in own)
    terminal.warn(failures)
    terminal.say(f"The comparison is in {folder}")
    short = [summary.shortfall(each) for each in (before, *scenarios) if not each["converged"]]
    if short or missing:
        terminal.note("\n".join([*short, *missing]))
        raise Exit(terminal.STOPPED_SHORT)
