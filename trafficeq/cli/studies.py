"""The commands that solve many cases: `compare`, `scan`, `optimise` and `appraise`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from trafficeq.assignment.settings import Settings
from trafficeq.base.wording import fixed, signed
from trafficeq.cli import options, progress, summary, terminal
from trafficeq.cli.groups import grouped
from trafficeq.formats.options import ReadOptions
from trafficeq.reporting.options import MapOptions
from trafficeq.results.options import StudyOptions

_SHARED = {"settings": options.STOPPING, "drawing": options.VIEW, "reading": options.READING}
_SCAN_STOPPING = "Stopping. The closures that are done are kept."
_SEARCH_STOPPING = "Stopping, and keeping the best so far."
_SCAN_STOPPED = "Stopped. The same command carries on from any closures that are done."


@grouped(
    study=options.study("outputs/<name>-comparison"), **_SHARED | {"drawing": options.COMPARISON}
)
def compare(
    base: Annotated[Path, Argument(metavar="BASE", help="A model or a results folder.")],
    others: Annotated[
        list[Path], Argument(metavar="OTHER...", help="The scenarios: models or results folders.")
    ],
    *,
    study: StudyOptions,
    area: options.Areas = None,
    settings: Settings,
    quiet: options.Quiet = False,
    drawing: MapOptions,
    reading: ReadOptions,
) -> None:
    """Compare scenarios with a base, solving those that are models."""
    with progress.display(quiet=quiet) as display:
        from trafficeq.workflows.compare import compare_to_folder

        saved = compare_to_folder(
            base, others, reading, settings, drawing, study, display, area or ()
        )

    before, missing = saved.base, saved.missing
    terminal.warn(f"{before['name']}: {each}" for each in before["warnings"])
    for after in saved.scenarios:
        summary.show_comparison(before, after)
        own = (each for each in after["warnings"] if each not in [*before["warnings"], *missing])
        terminal.warn(f"{after['name']}: {each}" for each in own)
    terminal.warn(saved.warnings)
    terminal.say(f"The comparison is in {saved.folder}")
    runs = (before, *saved.scenarios)
    short = list(filter(None, map(summary.shortfall, runs)))
    if short or missing:
        terminal.note("\n".join([*short, *missing]))
        raise Exit(terminal.STOPPED_SHORT)


@grouped(study=options.study("outputs/<name>"), **_SHARED)
def scan(
    model: options.Model,
    *,
    study: StudyOptions,
    top: Annotated[
        int | None,
        Option(metavar="N", help="Close the N busiest stretches of road. 100 by default."),
    ] = None,
    links: Annotated[str | None, Option(metavar="ID,ID", help="Close these links instead.")] = None,
    both_directions: Annotated[
        bool, Option("--both-directions", help="Close each link together with its opposite.")
    ] = False,
    settings: Settings,
    quiet: options.Quiet = False,
    drawing: MapOptions,
    reading: ReadOptions,
) -> None:
    """Close links one at a time, and rank the harm. The same command resumes a stopped scan."""
    with progress.display(quiet=quiet, stopping=_SCAN_STOPPING, stopped=_SCAN_STOPPED) as display:
        from trafficeq.analysis.closures import ClosureSelection
        from trafficeq.workflows.scan import scan_to_folder

        ids = options.split_list(links)
        selection = ClosureSelection(top=top, links=ids, both_directions=both_directions)
        saved = scan_to_folder(model, selection, reading, settings, drawing, study, display)

    terminal.warn(saved.warnings)
    summary.show_scan(saved.scan, saved.folder)
    if not saved.scan.is_complete:
        terminal.note("\n".join(summary.scan_shortfalls(saved.scan)))
        raise Exit(terminal.STOPPED_SHORT)


@grouped(study=options.study("outputs/<name>-optimise"), **_SHARED)
def optimise(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A JSON file of a base, prices, schemes and a budget.")
    ],
    *,
    study: StudyOptions,
    max_solves: Annotated[
        int | None, Option(metavar="N", help="The most equilibria to solve. 300 by default.")
    ] = None,
    settings: Settings,
    quiet: options.Quiet = False,
    drawing: MapOptions,
    reading: ReadOptions,
) -> None:
    """Find the best prices, and the best package of schemes within a budget."""
    with progress.display(quiet=quiet, stopping=_SEARCH_STOPPING) as display:
        from trafficeq.reporting import optimum_words
        from trafficeq.workflows.optimise import optimise_to_folder

        found, folder, unsaid = optimise_to_folder(
            file, max_solves, reading, settings, drawing, study, display
        )
    terminal.warn(unsaid)
    answer, unit = found.summary(), f"vehicle-{found.programme.base.units.time}"
    terminal.say(
        f"{answer['name']}: {optimum_words.choice(found)} {optimum_words.certainty(found)}"
    )
    figures = {
        f"Net benefit ({unit})": answer["net_benefit"],
        f"User benefit ({unit})": answer["user_benefit"],
        **({"Toll revenue": revenue} if (revenue := answer["toll_revenue_change"]) else {}),
    }
    terminal.say_table([(name, signed(value)) for name, value in figures.items()], numbers=True)
    if saving := optimum_words.saving(found):
        terminal.say(saving)
    if answer["stop_reason"] == "max_solves":
        terminal.say("A larger --max-solves searches further.")
    same = "" if reading == ReadOptions() else " It needs the same options for reading the model."
    terminal.say(f"The answer is in {folder}, with best.json as a scenario.{same}")
    if answer["stop_reason"] == "interrupted" or not answer["converged"]:
        raise Exit(terminal.STOPPED_SHORT)


@grouped(study=options.study("outputs/<name>-appraisal"), **_SHARED)
def appraise(
    file: Annotated[Path, Argument(metavar="FILE", help="A JSON file of prices, costs and runs.")],
    *,
    study: StudyOptions,
    settings: Settings,
    quiet: options.Quiet = False,
    drawing: MapOptions,
    reading: ReadOptions,
) -> None:
    """Find what a scheme is worth in money, over periods and years."""
    with progress.display(quiet=quiet) as display:
        from trafficeq.reporting import appraisal_words
        from trafficeq.workflows.appraise import appraise_to_folder

        appraisal, folder, failures = appraise_to_folder(
            file, reading, settings, drawing, study, display
        )

    value = appraisal.valuation
    terms, worth = value.terms, value.worth()
    terminal.warn([*appraisal.warnings, *failures])
    terminal.say(f"{terms.name}: {appraisal_words.verdict(value)}")
    amounts = appraisal_words.parts(value) | {
        "Costs of the scheme": -worth.present_cost,
        "Net present value": worth.net_present_value,
    }
    rows = [(f"Discounted to {terms.price_year}", terms.currency)]
    rows += [(name, signed(amount)) for name, amount in amounts.items()]
    terminal.say_table(
        [*rows, ("Benefit-cost ratio", fixed(worth.benefit_cost_ratio))], numbers=True
    )
    terminal.say(f"The appraisal is in {folder}")
    if appraisal.shortfalls:
        terminal.note("\n".join(appraisal.shortfalls))
        raise Exit(terminal.STOPPED_SHORT)
