"""The commands that write a results folder: `solve` and `gravity`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from trafficeq.assignment.settings import Settings
from trafficeq.base.wording import counted, number, scientific
from trafficeq.cli import options, progress, startup, summary, terminal
from trafficeq.cli.groups import Group, Spec, grouped
from trafficeq.demand.options import GravityOptions
from trafficeq.formats.options import ReadOptions
from trafficeq.results.options import FolderOptions

if TYPE_CHECKING:
    from trafficeq.workflows.solve import SavedRun

_SENSITIVITY = Spec(bool, "", "Show what each link's capacity and toll do to time.")
_SOLVE_OUTPUTS = options.outputs("outputs/<name>").plus(sensitivity=_SENSITIVITY)
GRAVITY = Group(
    GravityOptions,
    {
        "trip_ends": Spec(
            Path, "FILE", "A table of zone, origins, destinations and perhaps purpose and class."
        ),
        "land_use": Spec(Path, "FILE", "A table of zones. By default, the centroids' own fields."),
        "trip_rates": Spec(
            Path, "FILE", "A table of use, origins, destinations and perhaps purpose, class, beta."
        ),
        "zone_id": Spec(str, "COLUMN", "The column of --land-use that names the zones."),
        "beta": Spec(float, "B", "The deterrence: trips fall by exp(-B * cost)."),
        "mean_cost": Spec(float, "C", "Find the deterrence that gives trips this mean cost."),
        "trips": Spec(float, "N", "Scale to this many trips."),
        "free_flow": Spec(bool, "", "Distribute at the costs of empty roads, with no feedback."),
    },
)
_ALL_ROUNDS = options.STOPPING.plus(
    max_iterations=Spec(int, "N", "Stop after this many iterations, of all rounds together."),
    max_time=Spec(float, "SECONDS", "Stop after this long, for all rounds together."),
)
_NO_DEMAND = options.READING.without("demand", "skip_unreachable")
_GRAVITY_OUTPUTS = options.outputs("outputs/<name>-gravity")


@grouped(outputs=_SOLVE_OUTPUTS, settings=options.SOLVING, reading=options.READING)
def solve(
    model: options.Model,
    *,
    outputs: FolderOptions,
    settings: Settings,
    warm_start: Annotated[
        Path | None, Option(metavar="RESULTS", help="Start from the paths of an earlier run.")
    ] = None,
    area: options.Areas = None,
    quiet: options.Quiet = False,
    reading: ReadOptions,
) -> None:
    """Find the equilibrium and write a results folder."""
    startup.collect_seldom()
    from trafficeq.workflows.drawing_process import drawing_process

    with (
        drawing_process(settings.threads, report=not outputs.no_report) as drawing,
        progress.display(quiet=quiet) as display,
    ):
        from trafficeq.workflows.solve import solve_to_folder

        saved = solve_to_folder(
            model, reading, settings, outputs, warm_start, display, drawing, area or ()
        )

    run = warned_of(saved)
    if outputs.sensitivity:
        _show_sensitivity(run["sensitivity"], run["units"]["time"])
    has_slopes = not outputs.sensitivity or run["sensitivity"]["found"]
    end(saved, summary.shortfall(run, saved.folder), has_slopes)


def warned_of(saved: "SavedRun") -> dict[str, Any]:
    """Returns its summary."""
    terminal.warn(saved.warnings)
    for note in saved.summary["notes"]:
        terminal.note(f"Note: {note}")
    return saved.summary


def end(saved: "SavedRun", shortfall: str, is_complete: bool = True) -> None:
    summary.show_run(saved.summary, saved.folder)
    if shortfall:
        terminal.note(shortfall)
    if not (saved.summary["converged"] and saved.is_whole and is_complete):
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


@grouped(gravity=GRAVITY, outputs=_GRAVITY_OUTPUTS, settings=_ALL_ROUNDS, reading=_NO_DEMAND)
def gravity(
    model: options.Model,
    *,
    gravity: GravityOptions,
    outputs: FolderOptions,
    settings: Settings,
    quiet: options.Quiet = False,
    reading: ReadOptions,
) -> None:
    """Make demand from trip ends or land use, in equilibrium with its congestion."""
    with progress.display(quiet=quiet) as display:
        from trafficeq.workflows.gravity import gravity_to_folder

        saved = gravity_to_folder(model, gravity, reading, settings, outputs, display)

    run = warned_of(saved)
    _show_gravity(run["gravity"], run["units"]["time"])
    end(saved, summary.shortfall(run))


def _show_gravity(entry: dict[str, Any], unit: str) -> None:
    kind = "Gravity model, a sketch" if entry["sketch"] else "Gravity model"
    terminal.say(f"{kind}: trip ends from {entry['trip_ends']['source']}")
    means = number(entry["mean_cost"], 4), number(entry["free_flow_mean_cost"], 4)
    feedback = "none: trips follow the costs of empty roads"
    if not entry["free_flow"]:
        rounds = counted(len(entry["misplaced_by_round"]), "round")
        feedback = f"{scientific(entry['misplaced'])} of trips misplaced, after {rounds}"
    beta = "by purpose" if entry["beta"] is None else f"{entry['beta']:.6g} per {unit}"
    terminal.say_table(
        [
            ("Beta", beta),
            ("Mean cost", f"{means[0]} {unit}, or {means[1]} on empty roads"),
            ("Feedback", feedback),
        ]
    )
    summary.show_purposes(entry, unit)
