"""A base and its scenarios: open them, solve what is not yet solved, and compare."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from trafficeq.analysis.accuracy import SecondStarts
from trafficeq.analysis.comparison import Comparison, require_same_units
from trafficeq.analysis.summaries import Summary, base_summary, scenario_summary
from trafficeq.assignment.route_choice import with_route_flows, with_settled_flows
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.base.errors import InputError
from trafficeq.base.progress import SILENT, Observer
from trafficeq.formats.areas import with_areas
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions
from trafficeq.model.areas import Area
from trafficeq.model.matching import same_model
from trafficeq.model.network import Network
from trafficeq.reporting.options import MapOptions
from trafficeq.results.folder import is_results_folder, read_results
from trafficeq.results.options import StudyOptions
from trafficeq.running import open_runner
from trafficeq.running.runner import LOST, CaseContext, Failure, Runner
from trafficeq.workflows import save
from trafficeq.workflows.destination import destination, origin_of
from trafficeq.workflows.equilibrium import like_for_like, network_of, solve_model, solve_observed
from trafficeq.workflows.route_figures import compare_in_full, needs_routes
from trafficeq.workflows.routes import check_junctions
from trafficeq.workflows.second_starts import second_starts
from trafficeq.writing.names import distinct

Run = Network | Solution  # still to be solved, or read from a results folder
Solved = tuple[Solution, SecondStarts | None]


class Case(NamedTuple):
    scenario: Run
    rests_on_base: bool  # its induced demand does
    base_is_cold: bool  # the base was solved here, from empty roads


@dataclass(frozen=True, eq=False)
class Study:
    base: Run
    scenarios: list[Run]
    base_name: str
    names: list[str]  # all different
    areas: Sequence[Area] = ()


@dataclass(frozen=True)
class SavedComparison:
    folder: Path
    base: Summary  # as in comparison.json
    scenarios: list[Summary]
    missing: list[str]  # a sentence for each scenario that could not be solved
    warnings: list[str]  # about pictures that could not be drawn


def compare_to_folder(
    base: Path,
    scenarios: Sequence[Path],
    reading: ReadOptions,
    settings: Settings,
    view: MapOptions,
    options: StudyOptions,
    observer: Observer = SILENT,
    areas: Sequence[Path] = (),
) -> SavedComparison:
    drawing = None if options.no_report else view
    observer.doing("Reading the base and the scenarios")
    study = _with_areas(open_study(base, scenarios, reading), areas)
    origin = origin_of(study.base_name, [base, *scenarios], reading.demand)
    networks = list(map(network_of, [study.base, *study.scenarios]))
    check_junctions(networks, view.junction)
    inputs = save.inputs_of(networks, drawing)
    with destination(options.out, save.COMPARISON, origin, observer, "-comparison") as folder:
        save.check_comparison_folder(study.names, folder, inputs, report=drawing is not None)
        with open_runner(options.scheduler, settings.threads) as runner, observer.interruptible():
            comparisons, missing = compare_study(study, settings, runner, observer)
            observer.doing(f"Writing {folder}")
            warnings = save.save_comparison(comparisons, folder, drawing)
    summaries = list(map(scenario_summary, comparisons))
    return SavedComparison(folder, base_summary(comparisons[0]), summaries, missing, warnings)


def open_study(base: Path, scenarios: Sequence[Path], options: ReadOptions) -> Study:
    """Read everything first, so that a fault in the last scenario costs no solving."""
    paths = [base, *scenarios]
    runs = open_runs(paths, options)
    networks = [network_of(run) for run in runs]
    for network in networks[1:]:
        require_same_units(networks[0], network)
    # Runs of one model share its name, and are then told apart by where they came from.
    uses = Counter(network.name for network in networks)
    names = [
        network.name if uses[network.name] == 1 else _place_name(path)
        for network, path in zip(networks, paths, strict=True)
    ]
    return Study(runs[0], runs[1:], names[0], distinct(names[1:]))


def _with_areas(study: Study, given: Sequence[Path]) -> Study:
    network, areas = with_areas(network_of(base := study.base), given)
    base = network if isinstance(base, Network) else replace(base, network=network)
    return replace(study, base=base, areas=areas)


def open_runs(paths: Sequence[Path], options: ReadOptions) -> list[Run]:
    runs = [
        read_results(path) if is_results_folder(path) else load(path, options, needs_demand=True)
        for path in paths
    ]
    if options != ReadOptions() and not any(isinstance(run, Network) for run in runs):
        raise InputError(
            "Options for reading a model were given, but all these runs are results folders, "
            "which they cannot change. Leave them out, or name the models."
        )
    return like_for_like(runs)


def compare_study(
    study: Study, settings: Settings, runner: Runner, observer: Observer
) -> tuple[list[Comparison], list[str]]:
    """Return the comparisons, and a sentence for each scenario that is missing from them."""
    base, model = study.base, network_of(study.base)
    if isinstance(base, Network):
        base = solve_observed(base, settings, observer)
    base = replace(with_settled_flows(base, observer.interrupt), route_flows=None)
    is_cold = isinstance(study.base, Network)
    cases = [Case(run, rests_on(network_of(run), model, base), is_cold) for run in study.scenarios]
    answers = _solve_scenarios(base, cases, settings, runner, observer)
    if any(
        needs_routes(base, each[0], study.areas)
        for each in answers
        if not isinstance(each, Failure)
    ):
        observer.doing("Finding the routes")
        base = with_route_flows(base, observer.interrupt)
    comparisons, missing = [], []
    for name, answer in zip(study.names, answers, strict=True):
        if isinstance(answer, Failure):
            missing.append(
                f"Scenario {name} is left out, as it could not be solved. {answer.reason}"
            )
        else:
            run, found = answer
            comparisons.append(
                compare_in_full(base, run, found, study.areas, name=name, base_name=study.base_name)
            )
    if not comparisons:
        raise InputError("\n".join(["There is nothing to compare.", *missing]))
    return [replace(each, warnings=(*each.warnings, *missing)) for each in comparisons], missing


def _solve_scenarios(
    base: Solution, cases: Sequence[Case], settings: Settings, runner: Runner, observer: Observer
) -> list[Solved | Failure]:
    shared = base, settings
    waiting = [case for case in cases if isinstance(case.scenario, Network)]
    solved = iter(runner.run_all(_solve_scenario, shared, waiting, observer, "scenarios"))

    def answer(case: Case) -> Solved | Failure:
        """A results folder stays here. After Ctrl-C, one pass gives a model feasible flows."""
        if isinstance(case.scenario, Network):
            found = next(solved)
            if found is not LOST or not observer.is_interrupted:
                return found
        return _solve_scenario(shared, case, CaseContext(settings.threads, observer.interrupt))

    return list(map(answer, cases))


def _solve_scenario(shared: tuple[Solution, Settings], case: Case, context: CaseContext) -> Solved:
    (base, settings), run = shared, case.scenario
    if isinstance(run, Network):
        run = solve_model(
            run,
            replace(settings, threads=context.threads),
            warm_start=base,
            base=base if case.rests_on_base else None,
            watch=context.watch,
            interrupt=context.interrupt,
        )
        # What is recorded is what the user asked for, wherever the case ran.
        run = replace(run, settings=replace(settings, gap=run.settings.gap), route_flows=None)
    run = with_settled_flows(run, context.interrupt)
    is_cold, is_warm = case.base_is_cold, isinstance(case.scenario, Network)
    return run, second_starts(base, run, context, base_is_cold=is_cold, scenario_is_warm=is_warm)


def _place_name(path: Path) -> str:
    return path.resolve().name if path.is_dir() else path.stem


def rests_on(scenario: Network, model: Network, solution: Solution) -> bool:
    if scenario.induced is None or solution.settings.system_optimum:
        return False
    return same_model(scenario.induced.base, model)
