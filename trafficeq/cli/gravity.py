"""`trafficeq gravity`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from trafficeq.assignment.settings import Settings
from trafficeq.base.wording import counted, number, scientific
from trafficeq.cli import options, progress, summary, terminal
from trafficeq.cli.groups import Group, Spec, grouped
from trafficeq.demand.gravity.options import GravityOptions
from trafficeq.formats.options import ReadOptions

GRAVITY = Group(
    GravityOptions,
    {
        "trip_ends": Spec(
            Path, "FILE", "A table of zone, origins, destinations and perhaps class."
        ),
        "beta": Spec(float, "B", "The deterrence: trips fall by exp(-B * cost)."),
        "mean_cost": Spec(float, "C", "Find the deterrence that gives trips this mean cost."),
        "trips": Spec(
            float, "N", "Scale to this many trips. Without --trip-ends, the demand is a sketch."
        ),
        "free_flow": Spec(bool, "", "Distribute at the costs of empty roads, with no feedback."),
    },
)
STOPPING = options.STOPPING.plus(
    max_iterations=Spec(int, "N", "Stop after this many iterations, of all rounds together."),
    max_time=Spec(float, "SECONDS", "Stop after this long, for all rounds together."),
)
READING = Group(
    ReadOptions,
    {
        name: spec
        for name, spec in options.READING.specs.items()
        if name not in ("demand", "skip_unreachable")
    },
)


@grouped(gravity=GRAVITY, settings=STOPPING, reading=READING)
def run(
    model: options.Model,
    *,
    gravity: GravityOptions,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The results folder. By default outputs/<name>-gravity."),
    ] = None,
    settings: Settings,
    paths: options.Paths = False,
    skims: options.Skims = False,
    select_link: options.SelectLink = None,
    no_report: options.NoReport = False,
    quiet: options.Quiet = False,
    reading: ReadOptions,
) -> None:
    """Make demand from trip ends, in equilibrium with the congestion that it causes."""
    with progress.display(quiet=quiet) as display:
        from trafficeq.results.folder import OutputOptions
        from trafficeq.workflows.gravity import gravity_to_folder

        selected = options.split_list(select_link)
        saved = gravity_to_folder(
            model,
            gravity,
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
    _show(saved.summary["gravity"], saved.summary["units"]["time"])
    summary.show_run(saved.summary, saved.folder)
    if not saved.summary["converged"]:
        terminal.note(summary.shortfall(saved.summary))
    if not (saved.summary["converged"] and saved.is_whole):
        raise Exit(terminal.STOPPED_SHORT)


def _show(entry: dict[str, Any], unit: str) -> None:
    kind = "Gravity model, a sketch" if entry["sketch"] else "Gravity model"
    terminal.say(f"{kind}: trip ends from {entry['trip_ends']['source']}")
    means = number(entry["mean_cost"], 4), number(entry["free_flow_mean_cost"], 4)
    feedback = "none: trips follow the costs of empty roads"
    if not entry["free_flow"]:
        rounds = counted(len(entry["misplaced_by_round"]), "round")
        feedback = f"{scientific(entry['misplaced'])} of trips misplaced, after {rounds}"
    terminal.say_table(
        [
            ("Beta", f"{entry['beta']:.6g} per {unit}"),
            ("Mean cost", f"{means[0]} {unit}, or {means[1]} on empty roads"),
            ("Feedback", feedback),
        ]
    )
