"""A base and its scenarios: open them, solve what is not yet solved, and compare."""

import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from trafficeq.analysis.comparison import Comparison, compare, require_same_units
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.errors import InputError
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions
from trafficeq.formats.results import is_results_folder, read_results
from trafficeq.model.columns import Columns
from trafficeq.model.network import Network
from trafficeq.running.runner import Failure, Runner, Seat, Tally
from trafficeq.saving import distinct
from trafficeq.solving import Watch, solve_model

Run = Network | Solution  # still to be solved, or read from a results folder
Case = tuple[Network, bool]  # a scenario, and whether its induced demand rests on this very base

# What an equilibrium depends on. Names, coordinates and shapes are not among it.
_TABLES = ("nodes", "links", "interactions", "priorities", "turns", "demand")
_DESCRIPTIVE = ("x", "y", "name", "type", "geometry", "extra")


@dataclass(frozen=True, eq=False)
class Study:
    base: Run
    scenarios: list[Run]
    base_name: str
    names: list[str]  # all different


def open_study(base: Path, scenarios: Sequence[Path], options: ReadOptions) -> Study:
    """Read everything first, so that a fault in the last scenario costs no solving."""
    paths = [base, *scenarios]
    runs = [
        read_results(path) if is_results_folder(path) else load(path, options) for path in paths
    ]
    if options != ReadOptions() and not any(isinstance(run, Network) for run in runs):
        raise InputError(
            "Options for reading a model were given, but all these runs are results folders, "
            "which they cannot change. Leave them out, or name the models."
        )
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


def compare_study(
    study: Study,
    settings: Settings,
    runner: Runner,
    *,
    watch: Watch | None = None,
    tally: Tally = lambda done, total: None,
    interrupt: threading.Event | None = None,
) -> tuple[list[Comparison], list[str]]:
    """Return the comparisons, and a sentence for each scenario that is missing from them."""
    base, model = study.base, network_of(study.base)
    if isinstance(base, Network):
        base = solve_model(base, settings, watch=watch, interrupt=interrupt)
    runs = dict(zip(study.names, study.scenarios, strict=True))
    unsolved = {name: run for name, run in runs.items() if isinstance(run, Network)}
    cases = [(network, _rests_on(network, model, base)) for network in unsolved.values()]
    answers = _solve_scenarios(base, cases, settings, runner, watch, tally, interrupt)
    ended = {**runs, **dict(zip(unsolved, answers, strict=True))}
    missing = [
        f"Scenario {name} is left out, as it could not be solved. {run.reason}"
        for name, run in ended.items()
        if isinstance(run, Failure)
    ]
    comparisons = [
        compare(base, run, name=name, base_name=study.base_name)
        for name, run in ended.items()
        if isinstance(run, Solution)
    ]
    if not comparisons:
        raise InputError("\n".join(["There is nothing to compare.", *missing]))
    return [replace(each, warnings=(*each.warnings, *missing)) for each in comparisons], missing


def _solve_scenarios(
    base: Solution,
    cases: Sequence[Case],
    settings: Settings,
    runner: Runner,
    watch: Watch | None,
    tally: Tally,
    interrupt: threading.Event | None,
) -> list[Solution | Failure]:
    shared, answers = (base, settings), dict[int, Solution | Failure]()
    if cases:
        tally(0, len(cases))
    for position, answer in runner.run(_solve_scenario, shared, cases, interrupt, watch):
        answers[position] = answer
        tally(len(answers), len(cases))

    def left_over(case: Case) -> Solution | Failure:
        """After Ctrl-C, one pass gives it feasible flows, marked as interrupted like the rest."""
        if interrupt is None or not interrupt.is_set():
            return Failure("The cluster was lost.")
        return _solve_scenario(shared, case, Seat(settings.threads, interrupt))

    return [answers.get(position) or left_over(case) for position, case in enumerate(cases)]


def _solve_scenario(shared: tuple[Solution, Settings], case: Case, seat: Seat) -> Solution:
    (base, settings), (network, rests_on_base) = shared, case
    solution = solve_model(
        network,
        replace(settings, threads=seat.threads),
        warm_start=base,
        base=base if rests_on_base else None,
        watch=seat.watch,
        interrupt=seat.interrupt,
    )
    # What is recorded is what the user asked for, wherever the case ran.
    return replace(solution, settings=settings)


def network_of(run: Run) -> Network:
    return run if isinstance(run, Network) else run.network


def _place_name(path: Path) -> str:
    return path.resolve().name if path.is_dir() else path.stem


def _rests_on(scenario: Network, model: Network, solution: Solution) -> bool:
    if scenario.induced is None or solution.settings.system_optimum:
        return False
    return _same_model(scenario.induced.base, model)


def _same_model(one: Network, other: Network) -> bool:
    if any(
        getattr(one, name) != getattr(other, name) for name in ("classes", "units", "period_hours")
    ):
        return False
    if one.induced is None or other.induced is None:
        same_demand = one.induced is other.induced
    else:
        same_demand = one.induced.elasticity == other.induced.elasticity and _same_model(
            one.induced.base, other.induced.base
        )
    return same_demand and all(_same_table(getattr(one, t), getattr(other, t)) for t in _TABLES)


def _same_table(one: Columns, other: Columns) -> bool:
    names = (column.name for column in fields(one) if column.name not in _DESCRIPTIVE)
    columns = ((getattr(one, name), getattr(other, name)) for name in names)
    return all(np.array_equal(a, b, equal_nan=a.dtype.kind == "f") for a, b in columns)
