"""Search a programme's prices and packages, compare the best with the base, and save the answer."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.base.errors import InputError
from trafficeq.base.option_names import flag
from trafficeq.base.progress import SILENT, Observer
from trafficeq.base.version import __version__
from trafficeq.base.wording import counted, listing, signed
from trafficeq.formats.native.scenario_json import moved_change
from trafficeq.formats.options import ReadOptions
from trafficeq.formats.programme import read_programme
from trafficeq.model.network import Network
from trafficeq.optimising.programme import Choice, Outcome, Programme, toll
from trafficeq.optimising.search import INTERRUPTED, Optimum, is_proved, search
from trafficeq.optimising.trials import Trials, value_of
from trafficeq.reporting.options import MapOptions
from trafficeq.results.options import StudyOptions
from trafficeq.running import open_runner
from trafficeq.running.runner import Failure, Runner, Threads
from trafficeq.workflows import pictures, save
from trafficeq.workflows.candidates import Shared, candidate, solve_candidate
from trafficeq.workflows.compare import Study, compare_study
from trafficeq.workflows.destination import destination, origin_of
from trafficeq.workflows.equilibrium import solve_observed
from trafficeq.writing.csv import write_csv
from trafficeq.writing.json import write_json
from trafficeq.writing.names import relative_name
from trafficeq.writing.staging import check_writable, staged

KIND, VERSION = "optimum", 1
SUMMARY, BEST, TABLE, PAGE = "optimise.json", "best.json", "candidates.csv", "optimise.html"
MOST_SOLVES = 300
# Up to this many origins × links, a plain solve is quick enough to try all packages of ten schemes.
TINY, MOST_TINY_SOLVES = 20_000, 1100
OTHER_SOLVES = 2  # the base, and the best once more
FEWEST_SOLVES = 12


def optimise_to_folder(
    file: Path,
    max_solves: int | None,
    reading: ReadOptions,
    settings: Settings,
    view: MapOptions,
    options: StudyOptions,
    observer: Observer = SILENT,
) -> tuple[Optimum, Path, list[str]]:
    """Also return the warnings that the observer has not had."""
    drawing = None if options.no_report else view
    observer.doing(f"Reading {file} and its models")
    programme = read_programme(file, reading)
    limit = solves_allowed(programme, max_solves)
    observer.warn(known := [*programme.base.warnings, *programme.warnings])
    origin = origin_of(programme.name, [file], reading.demand)
    with destination(options.out, KIND, origin, observer, "-optimise") as folder:
        check_folder(folder, save.inputs_of([programme.base], drawing), drawing)
        with observer.interruptible():
            # The last solve takes a while, in which a second Ctrl-C must not lose the search.
            keep = partial(save_optimum, folder=folder, drawing=None)
            found = optimise(programme, limit, settings, options.scheduler, observer, keep)
            observer.doing(f"Writing {folder}")
            failures = save_optimum(found, folder, drawing)
    return found, folder, [each for each in (*found.warnings, *failures) if each not in known]


def solves_allowed(programme: Programme, asked: int | None) -> int:
    base, least = programme.start, FEWEST_SOLVES + len(programme.schemes)
    if asked is not None and asked < least:
        raise InputError(f"{flag('max_solves')} is {asked}. This programme needs {least} or more.")
    is_plain = not (base.induced or base.has_junctions_or_queues or programme.prices)
    is_tiny = is_plain and len(np.unique(base.demand.origin)) * len(base.links) <= TINY
    return asked or max(MOST_TINY_SOLVES if is_tiny else MOST_SOLVES, 4 * len(programme.schemes))


def optimise(
    programme: Programme,
    limit: int,
    settings: Settings,
    scheduler: str | None = None,
    observer: Observer = SILENT,
    on_stop: Callable[[Optimum], object] = lambda found: None,
) -> Optimum:
    with open_runner(scheduler, settings.threads) as runner:
        shared = _shared(programme, settings, observer)
        trials = Trials(programme, _Solver(shared, runner, observer, limit), limit - OTHER_SOLVES)
        reason = search(trials)
    if (best := trials.best()) is None:
        if observer.is_interrupted:
            raise KeyboardInterrupt
        faults = dict.fromkeys(each.fault for each in trials.outcomes.values())
        raise InputError(" ".join(["No candidate could be solved.", *faults]))
    warnings = (*programme.warnings, *_doubts(trials, best, reason))
    found = Optimum(
        programme,
        trials.outcomes,
        best,
        trials.solves + OTHER_SOLVES,
        reason,
        is_proved(trials),
        warnings,
    )
    if reason == INTERRUPTED:
        on_stop(found)
    observer.doing("Comparing the best with the base")
    return _compared(found, shared.base, settings)


def _shared(programme: Programme, settings: Settings, observer: Observer) -> Shared:
    def solved(network: Network) -> Solution:
        return replace(solve_observed(network, settings, observer), route_flows=None)

    base, induced = solved(programme.base), programme.start.induced
    pivot = base if programme.inducing or induced is None else solved(induced.base)
    if observer.is_interrupted:
        raise KeyboardInterrupt
    return Shared(programme, base, pivot if induced else None)


class _Solver:
    """Runs batches of candidates, and shows how far the search has come."""

    def __init__(self, shared: Shared, runner: Runner, observer: Observer, limit: int) -> None:
        self._shared, self._runner, self._observer, self._limit = shared, runner, observer, limit
        self._done, self._best = 0, -np.inf

    def __call__(self, choices: Sequence[Choice]) -> Iterator[tuple[int, Outcome]]:
        aim, interrupt = self._shared.programme.aim, self._observer.interrupt
        for position, answer in self._runner.run(solve_candidate, self._shared, choices, interrupt):
            if isinstance(answer, Failure):
                answer = Outcome(converged=False, fault=answer.reason, has_failed=True)
            if answer is not None:
                self._done, self._best = self._done + 1, max(self._best, value_of(answer, aim))
                self._observer.status(
                    f"Solved {counted(self._done, 'candidate')}, of at most "
                    f"{self._limit - OTHER_SOLVES:,}. The best "
                    f"{aim.replace('_', ' ')} so far is {signed(self._best)}"
                )
                yield position, answer


def _compared(found: Optimum, base: Solution, settings: Settings) -> Optimum:
    """By the very steps of `compare`, so that it gives the same figure for best.json."""
    programme = found.programme
    network = replace(candidate(programme, found.best), name=_best_name(programme))
    areas = [area for each in programme.prices if (area := each.area) is not None]
    areas = [replace(area, name=area.name or "the charged area") for area in areas]
    study = Study(base, [network], programme.base.name, [network.name], areas)
    (comparison,), _ = compare_study(study, settings, Threads(settings.threads), SILENT)
    # Doubts about the input have been raised once, of the base and of each scheme.
    of_run = (each for each in comparison.scenario.warnings if each not in network.warnings)
    of_comparison = comparison.warnings if comparison.differences.sentences else ()
    warnings = (*programme.base.warnings, *found.warnings, *of_comparison, *of_run)
    is_unique = not (comparison.second_starts and comparison.second_starts.is_doubtful)
    return replace(
        found, comparison=comparison, warnings=warnings, is_proved=found.is_proved and is_unique
    )


def _doubts(trials: Trials, best: Choice, reason: str) -> Iterator[str]:
    programme, outcomes = trials.programme, trials.outcomes
    if reason == INTERRUPTED:
        yield "The search was stopped early. This is the best of the candidates that were done."
    if faulty := [choice for choice, each in outcomes.items() if each.fault]:
        least = min(faulty, key=lambda each: len(each.package))
        names = listing(programme.schemes[k].name for k in sorted(least.package)) or "the base"
        yield (
            f"{counted(len(faulty), 'candidate')} could not be chosen, such as {names}. "
            f"{outcomes[least].fault}"
        )
    if short := Counter(each.converged or each.has_failed for each in outcomes.values())[False]:
        yield (
            f"{counted(short, 'candidate')} stopped short of the gap, so the ranking may be wrong. "
            "Allow more iterations and time, or ask for a larger --gap."
        )
    for price, value in zip(programme.prices, best.prices, strict=True):
        if price.low < price.high == value:
            yield f"The price {price.name} is at its 'max', so a higher one may be better still."


def _best_name(programme: Programme) -> str:
    return f"{programme.name}, best"


def best_scenario(found: Optimum, folder: Path) -> dict[str, Any]:
    """As a file in this folder."""
    programme, best = found.programme, found.best
    written = [each for k in sorted(best.package) for each in programme.schemes[k].written]
    for price, value in zip(programme.prices, best.prices, strict=True):
        written.append((toll(price.written, value), programme.path.parent))
    return {
        "version": programme.start.version,
        "name": _best_name(programme),
        "base": relative_name(programme.base_path, folder),
        **programme.inducing,
        "changes": [moved_change(change, old, folder) for change, old in written],
    }


def check_folder(folder: Path, inputs: list[Path], drawing: MapOptions | None) -> None:
    check_writable(folder, [SUMMARY, BEST, TABLE, *([PAGE] if drawing else [])], KIND, inputs)


def save_optimum(found: Optimum, folder: Path, drawing: MapOptions | None) -> list[str]:
    """Return a warning if the page failed. Call `check_folder` first."""

    def page(options: MapOptions, path: Path) -> None:
        from trafficeq.reporting.pages.optimum_page import write_optimum

        write_optimum(found, path, options)

    with staged(folder, KIND) as stage:
        write_json(
            stage / SUMMARY, {"version": VERSION, "trafficeq": __version__} | found.summary()
        )
        write_json(stage / BEST, best_scenario(found, folder))
        write_csv(stage / TABLE, found.table())
        return [] if drawing is None else pictures.draw_all(stage, {PAGE: partial(page, drawing)})
