"""What would make an appraisal's figures wrong, however plausible they look."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from trafficeq.analysis.appraisal.terms import ByClass, Period, Terms
from trafficeq.analysis.appraisal.value import PeriodResult
from trafficeq.analysis.comparison import Comparison, require_same_units
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.wording import counted, listing, number
from trafficeq.model.network import Network

HOURS_IN_A_YEAR = 366 * 24


def check_models(
    terms: Terms, models: Sequence[tuple[Network, Network]], findings: Findings
) -> None:
    """Before any solving. `models` are the base and the scheme of each period."""
    hours: dict[int, float] = {}
    for period, (base, scheme) in zip(terms.periods, models, strict=True):
        require_same_units(base, scheme)
        for problem, remedy in _mismatches(terms, base, scheme):
            findings.error(f"{period.place}: {problem}", remedy)
        hours[period.year] = hours.get(period.year, 0) + period.times_a_year * base.period_hours
    for year, total in hours.items():
        if total > HOURS_IN_A_YEAR:
            problem = f"The runs of {year} stand for {number(total)} hours, more than a year has"
            findings.doubt(problem, "Check times_a_year, and the period of each model.")
    _check_periods(terms, findings)
    _check_classes(terms, {each.name for base, _ in models for each in base.classes}, findings)


def _mismatches(terms: Terms, base: Network, scheme: Network) -> Iterator[tuple[str, str]]:
    both = f"{base.name} and {scheme.name}"
    if base.period_hours != scheme.period_hours:
        yield f"{both} cover periods of different length", "Give them the same period_hours."
    if set(base.classes) != set(scheme.classes):
        yield (
            f"{both} differ in their classes, or in the weights of toll and distance",
            "Give them the same. A charge that the scheme brings is a toll on its links.",
        )
    if terms.rates.operating_cost or terms.rates.co2:
        for network in (base, scheme):
            if network.units.length is None or not (network.links.length > 0).any():
                yield (
                    f"{network.name} has no lengths in a stated unit, which rates per km need",
                    "Give them, with --length-unit if need be, or leave out those rates.",
                )


def _check_periods(terms: Terms, findings: Findings) -> None:
    """Each period counts in every year, so one under two names would count twice."""
    years: dict[str, set[int]] = {}
    spellings: dict[str, set[str]] = {}
    for each in terms.periods:
        years.setdefault(each.name, set()).add(each.year)
        bare = re.sub(r"[\W_]", "", each.name.replace(str(each.year), "")).casefold()
        spellings.setdefault(bare, set()).add(each.name)
    twins = [sorted(names) for names in spellings.values() if len(names) > 1]
    if twins and not set.intersection(*(years[name] for name in twins[0])):
        problem = f"The periods {listing(map(repr, twins[0]))} would each count in every year"
        findings.error(problem, "If they are one period, give it the same name in all years.")
    every = set().union(*years.values())
    if partial := [name for name, own in years.items() if own != every]:
        findings.doubt(
            "A period is not modelled in every year that others are, yet counts in all years",
            "If it is another period under a second name, it counts twice: give both one name.",
            [f"{name!r} in {listing(map(str, sorted(years[name])))}" for name in partial],
        )


def _check_classes(terms: Terms, classes: set[str], findings: Findings) -> None:
    rates = terms.rates
    tables: dict[str, ByClass[Any] | None] = {
        "value_of_time": rates.value_of_time,
        "occupancy": rates.occupancy,
        "operating_cost": rates.operating_cost,
        "grams_per_km": rates.co2.grams_per_km if rates.co2 else None,
    }
    for key, table in tables.items():
        if table is None:
            continue
        if "" in classes and (table.other is None or (classes == {""} and table.named)):
            findings.error(f"{key!r} is given by class, but a model has none", "Give one for all.")
            continue
        if table.other is None and (missing := sorted(classes - table.named.keys())):
            findings.error(
                f"{key!r} lacks the class {listing(missing)}", "Give it: none is assumed."
            )
        if unknown := sorted(table.named.keys() - classes):
            problem = f"{key!r} names the class {listing(unknown)}, which no model has"
            findings.error(problem, f"The classes are {listing(sorted(classes))}.")


def scheme_sentences(comparison: Comparison) -> tuple[str, ...]:
    """What the scheme changes, in enough detail to tell it from another."""
    network, rows = comparison.scenario.network, comparison.links
    new = rows.scenario_row[rows.base_row < 0]
    if not len(new):
        return comparison.differences.sentences
    links = network.links
    capacities = listing(map(number, np.unique(np.nan_to_num(links.capacity[new]))))
    time = f"{number(links.free_flow_time[new].sum())} {network.units.time}"
    tolls = f", with tolls of {number(links.toll[new].sum())}" if links.toll[new].any() else ""
    added = (
        f"The added links have a capacity of {capacities} an hour, and take {time} in all{tolls}."
    )
    return (*comparison.differences.sentences, added)


def about_schemes(terms: Terms, results: Sequence[PeriodResult]) -> Iterator[str]:
    """A slip in one file's name would otherwise add up two schemes, or a scheme and nothing."""
    runs: dict[tuple[str, ...], list[str]] = {}
    for period, found in zip(terms.periods, results, strict=True):
        runs.setdefault(found.changed, []).append(f"{found.scheme_name} in {period.title}")
    if idle := runs.pop((), None):
        yield (
            "The scheme has the same roads as its base, so it counts for nothing: "
            f"{listing(idle)}. "
            "Check the files that are named there."
        )
    if len(runs) > 1:
        yield (
            "The runs do not all have the same scheme, yet their benefits are added up: "
            f"{listing(each[0] for each in runs.values())} differ. That is right only if it is "
            "built in stages, or differs by the time of day."
        )


def check_comparison(period: Period, comparison: Comparison) -> None:
    both = f"{period.place}: {comparison.base_name} and {comparison.name}"
    if any(run.settings.system_optimum for run in (comparison.base, comparison.scenario)):
        raise InputError(f"{both} include a system optimum. Appraise user equilibria.")
    if comparison.base.settings.elastic != comparison.scenario.settings.elastic:
        raise InputError(f"{both} were not both solved with --elastic. Solve them alike.")
    if comparison.has_development:
        raise InputError(
            f"{both} differ by a development, whose trips are no benefit. To value a road for "
            "it, put the development in both."
        )
    if comparison.demand_differs:
        raise InputError(
            f"{both} have different demand, so growth would look like the scheme's effect. Give "
            "both that year's demand. For trips that the scheme moves or induces, give it a "
            "response or an elasticity, or run `gravity` on both with the same trip ends and beta."
        )
    if len(apart := comparison.one_run_only):
        raise InputError(
            f"{both} have {counted(len(apart), 'pair')} with a route in only one of them, such as "
            f"{apart.origin[0]} to {apart.destination[0]}. A trip that cannot be made has no "
            "price. Give these a route in both, or take them out of the demand."
        )
