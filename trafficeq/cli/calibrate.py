"""`trafficeq calibrate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from trafficeq.assignment.settings import Settings
from trafficeq.base.wording import counted, fixed, number, signed_percent
from trafficeq.cli import options, progress, summary, terminal
from trafficeq.cli.groups import Group, Spec, grouped
from trafficeq.demand.calibration.options import CalibrationOptions
from trafficeq.formats.options import ReadOptions

STOPPING = "Stopping, and keeping the best demand so far. Ctrl-C again drops it."
CALIBRATION = Group(
    CalibrationOptions,
    {
        "hold_out": Spec(
            float, "SHARE", "Test on this share of the counts. By default 0.2, given 20 or more."
        ),
        "prior_weight": Spec(float, "W", "Larger keeps nearer the prior, smaller the counts."),
    },
)


@grouped(calibration=CALIBRATION, settings=options.STOPPING, reading=options.READING)
def run(
    model: options.Model,
    *,
    counts: Annotated[
        Path, Option(metavar="FILE", help="A table of count by link, by pair of nodes or by turn.")
    ],
    calibration: CalibrationOptions,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The results folder. By default outputs/<name>-calibrated."),
    ] = None,
    settings: Settings,
    paths: options.Paths = False,
    skims: options.Skims = False,
    select_link: options.SelectLink = None,
    no_report: options.NoReport = False,
    quiet: options.Quiet = False,
    reading: ReadOptions,
) -> None:
    """Adjust the demand as little as it can to match traffic counts."""
    with progress.display(quiet=quiet, stopping=STOPPING) as display:
        from trafficeq.results.folder import OutputOptions
        from trafficeq.workflows.calibrate import calibrate_to_folder

        selected = options.split_list(select_link)
        saved = calibrate_to_folder(
            model,
            counts,
            calibration,
            reading=reading,
            settings=settings,
            outputs=OutputOptions(paths=paths, skims=skims, select_link=selected),
            out=out,
            report=not no_report,
            observer=display,
        )

    terminal.warn(saved.warnings)
    for note in saved.summary["notes"]:
        terminal.note(f"Note: {note}")
    _show(entry := saved.summary["calibration"])
    summary.show_run(saved.summary, saved.folder)
    if not saved.summary["converged"] and entry["stop_reason"] != "interrupted":
        terminal.note(summary.shortfall(saved.summary))
    if not (saved.summary["converged"] and saved.is_whole and entry["stop_reason"] == "settled"):
        raise Exit(terminal.STOPPED_SHORT)


def _show(entry: dict[str, Any]) -> None:
    matrix, rows = entry["matrix"], [("", "GEH below 5", "%RMSE")]
    change = signed_percent(100 * (matrix["trips"] / matrix["prior_trips"] - 1))
    terminal.say(
        f"Calibration: {number(matrix['prior_trips'])} trips became {number(matrix['trips'])} "
        f"({change}), in {counted(entry['steps'], 'step')}"
    )
    for key, noun in (("held_out", "held-out count"), ("all_counts", "count")):
        for stage in ("before", "after") if (fits := entry[key]) else ():
            name = f"{counted(fits['sites'], noun)}{' in all' * (key == 'all_counts')}, {stage}"
            fit = fits[stage]
            rows.append((name, f"{fit['share_good']:.1%}", fixed(fit["percent_rmse"], 1)))
    terminal.say_table(rows, numbers=True)
    if not entry["held_out"]:
        terminal.say("No counts were held out, so this fit is no test. Try --hold-out 0.2.")
