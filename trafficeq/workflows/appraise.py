"""An appraisal: solve each period with and without the scheme, and value the difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from trafficeq.analysis.accuracy import error_remedy
from trafficeq.analysis.appraisal.checks import (
    about_schemes,
    check_comparison,
    check_models,
    scheme_sentences,
)
from trafficeq.analysis.appraisal.effects import PARTS, Effects, effects
from trafficeq.analysis.appraisal.terms import Period, Rates, Terms
from trafficeq.analysis.appraisal.value import Appraisal, PeriodResult, Valuation, valuation
from trafficeq.analysis.comparison import Comparison, compare
from trafficeq.assignment.route_choice import with_route_flows, with_settled_flows
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.uniqueness import open_links
from trafficeq.base.errors import InputError
from trafficeq.base.progress import SILENT, Observer
from trafficeq.base.version import __version__
from trafficeq.base.wording import number
from trafficeq.formats.appraisal import read_terms
from trafficeq.formats.options import ReadOptions
from trafficeq.model.matching import same_model
from trafficeq.model.network import Network
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.text import shortfall
from trafficeq.results.options import StudyOptions
from trafficeq.running import open_runner
from trafficeq.running.runner import CaseContext, Failure
from trafficeq.tables.sources import Sources
from trafficeq.workflows import pictures, save
from trafficeq.workflows.compare import Run, open_runs, rests_on
from trafficeq.workflows.destination import destination, origin_of
from trafficeq.workflows.equilibrium import network_of, solve_model
from trafficeq.workflows.second_starts import second_starts
from trafficeq.writing.csv import write_csv
from trafficeq.writing.json import write_json
from trafficeq.writing.staging import check_writable, staged

KIND = "appraisal"
SUMMARY, TABLE, PAGE = "appraisal.json", "appraisal.csv", "appraisal.html"
VERSION = 1

Case = tuple[Period, Run, Run, bool]  # and whether its comparison is kept for the map


@dataclass(frozen=True, eq=False)
class Study:
    terms: Terms
    runs: list[tuple[Run, Run]]  # the base and the scheme of each period
    sources: Sources  # of the appraisal's own file

    @property
    def networks(self) -> list[Network]:
        return [network_of(run) for pair in self.runs for run in pair]

    @property
    def input_paths(self) -> list[Path]:
        return [*self.sources.inputs.paths, *save.inputs_of(self.networks)]


def appraise_to_folder(
    file: Path,
    reading: ReadOptions,
    settings: Settings,
    view: MapOptions,
    options: StudyOptions,
    observer: Observer = SILENT,
) -> tuple[Appraisal, Path, list[str]]:
    """Return the appraisal, its folder, and a warning if its page failed."""
    drawing = None if options.no_report else view
    observer.doing(f"Reading {file} and its models")
    study = open_study(file, reading)
    origin = origin_of(study.terms.name, [file], None)
    with destination(options.out, KIND, origin, observer, "-appraisal") as folder:
        check_folder(folder, [*study.input_paths, *save.inputs_of([], drawing)], drawing)
        with observer.interruptible():
            appraisal = appraise(study, settings, options.scheduler, observer)
            observer.doing(f"Writing {folder}")
            return appraisal, folder, save_appraisal(appraisal, folder, drawing)


def open_study(file: Path, reading: ReadOptions) -> Study:
    """Read and check everything first, so that a fault in the last run costs no solving."""
    if reading.demand is not None:
        raise InputError("--demand would give every year the same trips. Name them in each model.")
    sources = Sources()
    terms = read_terms(file, sources)
    paths = list(dict.fromkeys(path for each in terms.periods for path in (each.base, each.scheme)))
    opened = dict(zip(paths, open_runs(paths, reading), strict=True))
    runs = [(opened[each.base], opened[each.scheme]) for each in terms.periods]
    check_models(terms, [(network_of(a), network_of(b)) for a, b in runs], sources.findings)
    sources.findings.raise_errors()
    return Study(terms, runs, sources)


def appraise(
    study: Study, settings: Settings, scheduler: str | None = None, observer: Observer = SILENT
) -> Appraisal:
    terms = study.terms
    cases = [(period, *study.runs[k], k == 0) for k, period in enumerate(terms.periods)]
    with open_runner(scheduler, settings.threads) as runner:
        shared = terms.rates, settings
        ended = runner.run_all(_appraise_period, shared, cases, observer, "periods")
    if observer.is_interrupted:
        raise KeyboardInterrupt  # part of an appraisal is worth nothing
    if failures := [each.reason for each in ended if isinstance(each, Failure)]:
        raise InputError("\n".join(dict.fromkeys(failures)))
    periods = [each for each in ended if isinstance(each, PeriodResult)]
    value = valuation(terms, [each.effects for each in periods])
    warnings = [*study.sources.findings.warnings, *_doubts(value, periods)]
    warnings += about_schemes(terms, periods)
    first_in = {doubt: name for each in periods[::-1] for name, doubt in each.warnings[::-1]}
    warnings += [doubt for each in periods for doubt in each.effects.warnings]
    warnings += [f"{name}: {doubt}" for doubt, name in reversed(first_in.items())]
    inputs = {name: digest for each in study.networks for name, digest in each.inputs.items()}
    sketch = next(filter(None, (each.demand_sketch for each in study.networks)), "")
    return Appraisal(
        value, periods, tuple(dict.fromkeys(warnings)), sketch, study.sources.inputs | inputs
    )


def _appraise_period(
    shared: tuple[Rates, Settings], case: Case, context: CaseContext
) -> PeriodResult:
    (rates, settings), (period, without, with_scheme, is_kept) = shared, case
    settings = replace(settings, threads=context.threads)
    solve = partial(solve_model, settings=settings, interrupt=context.interrupt)
    base = _settled(solve(without) if isinstance(without, Network) else without)
    if not isinstance(with_scheme, Network):
        scheme = base if with_scheme is without else _settled(with_scheme)
    elif same_model(with_scheme, network_of(without)) and not base.settings.elastic:
        scheme = base
    else:
        calibrated = base if rests_on(with_scheme, network_of(without), base) else None
        scheme = _settled(solve(with_scheme, warm_start=base, base=calibrated))
    unpriced = {base: 0.0, scheme: 0.0}

    def price(run: Solution, again: Solution) -> None:
        """The error of a comparison is in time, but a jump moves distance, tolls and CO₂ too."""
        figures = _effects(compare(run, _settled(again)), rates).figures
        others = sum(figures[part] for part in PARTS if part != "time")
        unpriced[run] = max(unpriced[run], abs(others))

    found_again = second_starts(
        base,
        scheme,
        context,
        base_is_cold=isinstance(without, Network),
        scenario_is_warm=isinstance(with_scheme, Network),
        on_difference=price,
    )
    comparison = compare(base, scheme, found_again, name=network_of(with_scheme).name)
    check_comparison(period, comparison)
    runs, found = (base, scheme), _effects(comparison, rates)
    base, scheme = (replace(run, route_flows=None) for run in runs)
    return PeriodResult(
        effects=replace(found, error=found.error + sum(unpriced.values())),
        base_name=comparison.base_name,
        scheme_name=comparison.name,
        relative_gap=max(run.convergence.relative_gap for run in runs),
        shortfalls=tuple(filter(None, map(shortfall, runs))),
        warnings=tuple((run.network.name, each) for run in runs for each in run.warnings),
        second_starts=found_again,
        changed=scheme_sentences(comparison),
        comparison=replace(comparison, base=base, scenario=scheme) if is_kept else None,
    )


def _effects(comparison: Comparison, rates: Rates) -> Effects:
    if comparison.pairs.trips_differ:  # each pair's time, distance and toll are then priced
        base, scheme = map(with_route_flows, (comparison.base, comparison.scenario))
        comparison = replace(comparison, base=base, scenario=scheme)
    return effects(comparison, rates)


def _settled(run: Solution) -> Solution:
    """Distance and tolls are priced here, so no flow may be left open, even in a large run."""
    run = with_settled_flows(run)
    return with_route_flows(run) if run.route_choice is None and open_links(run).any() else run


def _doubts(value: Valuation, periods: Sequence[PeriodResult]) -> Iterator[str]:
    tested = [(each.scheme_name, each.second_starts) for each in periods if each.second_starts]
    for name, found in tested:
        if found.is_doubtful:
            yield f"{name}: {found.finding()}"
    remedy = error_remedy(*(found for _, found in tested))
    if not value.benefit_is_clear:
        yield (
            f"The present benefit ({number(value.worth().present_benefit)}) may be off by "
            f"{number(value.present('error'))}. {remedy}"
        )


def check_folder(folder: Path, inputs: list[Path], drawing: MapOptions | None) -> None:
    check_writable(folder, [SUMMARY, TABLE, PAGE] if drawing else [SUMMARY, TABLE], KIND, inputs)


def save_appraisal(appraisal: Appraisal, folder: Path, drawing: MapOptions | None) -> list[str]:
    """Return a warning if the page failed. Call `check_folder` first."""

    def page(options: MapOptions, path: Path) -> None:
        from trafficeq.reporting.pages.appraisal_page import write_appraisal

        write_appraisal(appraisal, path, options)

    with staged(folder, KIND) as stage:
        write_json(
            stage / SUMMARY, {"version": VERSION, "trafficeq": __version__} | appraisal.summary()
        )
        write_csv(stage / TABLE, appraisal.valuation.table())
        return [] if drawing is None else pictures.draw_all(stage, {PAGE: partial(page, drawing)})
