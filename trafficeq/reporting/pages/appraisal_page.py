"""appraisal.html: whether the scheme is worth its cost, what it is, and what that rests on."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from trafficeq.analysis.accuracy import OTHER, SAME
from trafficeq.analysis.appraisal.effects import PARTS
from trafficeq.analysis.appraisal.terms import ByClass, Terms
from trafficeq.analysis.appraisal.value import (
    RATE_STEP,
    TIME_STEP,
    Appraisal,
    Valuation,
    growth_factors,
)
from trafficeq.base import wording
from trafficeq.reporting import appraisal_words, text
from trafficeq.reporting.appraisal_words import break_even, money
from trafficeq.reporting.maps.flows import difference_map
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import page, verdict
from trafficeq.reporting.pages.charts import cash_flow_chart
from trafficeq.reporting.pages.comparison_page import link_figures
from trafficeq.reporting.pages.map_data import map_panel
from trafficeq.reporting.pages.page import Column, PageTable, figures, table, with_unit, words

MOVED_TRIPS = (
    "Trips that change are valued by the rule of a half. So the hours that travellers save or "
    "lose are not the change in vehicle time, which also falls when people drive less."
)
GROWING_WORDS = {
    "value_of_time": "values of time",
    "operating_cost": "operating costs",
    "co2_price": "prices of CO₂",
    "grams_per_km": "emissions per km",
}


def write_appraisal(appraisal: Appraisal, path: Path, options: MapOptions) -> None:
    value, shown = appraisal.valuation, appraisal.periods[0].comparison
    assert shown is not None
    terms, worth = value.terms, value.worth()
    outcomes = {each.second_starts.outcome for each in appraisal.periods if each.second_starts}
    priced = {"vehicle operating cost": terms.rates.operating_cost, "CO₂": terms.rates.co2}
    details = table(*link_figures(shown.links, shown.base.network))
    of_models = {f"{name}: {doubt}" for each in appraisal.periods for name, doubt in each.warnings}
    page.write_page(
        "appraisal.html",
        path,
        appraisal=appraisal,
        terms=terms,
        headline=appraisal_words.verdict(value),
        findings=list(_findings(value, outcomes)),
        tiles=[
            ("Benefits", money(worth.present_benefit, ""), terms.currency),
            ("Costs", money(worth.present_cost, ""), terms.currency),
            ("Net present value", money(worth.net_present_value, ""), terms.currency),
            ("Benefit-cost ratio", wording.fixed(worth.benefit_cost_ratio), ""),
        ],
        changed=list(dict.fromkeys([*appraisal.periods[0].changed, *verdict.what_changed(shown)])),
        warnings=[each for each in appraisal.warnings if each not in of_models],
        model_warnings=[each for each in appraisal.warnings if each in of_models],
        other_schemes=_other_schemes(appraisal),
        years=_years(value),
        map=map_panel(difference_map(shown, options), details),
        parts_table=_parts(value),
        unpriced=[name for name, rate in priced.items() if rate is None],
        chart=cash_flow_chart(value.table(), terms.currency),
        sensitivity=_sensitivity(value),
        periods=_periods(appraisal),
        assumptions=[
            *_assumptions(terms, outcomes),
            *_emissions(terms),
            *([MOVED_TRIPS] if shown.pairs.trips_differ else []),
        ],
    )


def _findings(value: Valuation, outcomes: set[str]) -> Iterator[str]:
    """`outcomes` are those of the second starts."""
    terms = value.terms
    yield (
        f"That is over the {wording.counted(terms.years, 'year')} from {terms.opening_year}, "
        f"discounted to {terms.price_year}."
    )
    if not value.benefit_is_clear:
        error = money(value.present("error"), terms.currency)
        why = ", as the model has more than one equilibrium" if OTHER in outcomes else ""
        yield f"The benefits below may be off by {error}{why}: see the warnings."
        return
    hours = float(value.yearly["person_hours_saved"][value.year == terms.opening_year][0])
    if abs(hours) >= 1:
        verb = "save" if hours > 0 else "lose"
        yield f"In {terms.opening_year}, travellers {verb} {money(abs(hours), '')} hours."
    if value.worth().present_cost > 0 and (factor := value.break_even_time_factor):
        yield break_even(factor)


def _parts(value: Valuation) -> PageTable:
    worth = value.worth()
    rows = appraisal_words.parts(value) | {
        "All benefits": worth.present_benefit,
        "Costs of the scheme": -worth.present_cost,
        "Net present value": worth.net_present_value,
    }
    heading = with_unit("Present value", value.terms.currency)
    amounts = figures(heading, list(rows.values()), wording.signed)
    return [words("Gains are positive", rows), amounts]


def _other_schemes(appraisal: Appraisal) -> dict[str, tuple[str, ...]]:
    """Each that differs from the first run's, by its name and its first period."""
    first, titles = appraisal.periods[0].changed, dict[tuple[str, ...], str]()
    for period, found in zip(appraisal.valuation.terms.periods, appraisal.periods, strict=True):
        titles.setdefault(found.changed, f"{found.scheme_name}, in {period.title}")
    return {title: changed for changed, title in titles.items() if changed != first}


def _years(value: Valuation) -> PageTable:
    columns, currency = value.table(), value.terms.currency

    def amounts(heading: str, key: str, unit: str = currency) -> Column:
        values = np.append(columns[key], columns[key].sum())
        return figures(with_unit(heading, unit), values if values.any() else [])

    return table(
        words("Year", [*map(str, value.year), "All"]),
        amounts("Hours saved", "person_hours_saved", ""),
        amounts("CO₂ saved", "co2_tonnes_saved", "tonnes"),
        amounts("Benefit", "benefit"),
        amounts("Cost", "cost"),
        figures("Discount factor", [*value.factors(), None], lambda each: wording.fixed(each, 4)),
        amounts("Present benefit", "present_benefit"),
        amounts("Present cost", "present_cost"),
    )


def _emissions(terms: Terms) -> Iterator[str]:
    if terms.rates.co2 is None:
        return
    rate = terms.rates.co2.grams_per_km
    curves = {f"A vehicle of class {name}": each for name, each in rate.named.items()}
    if rate.other is not None:
        curves["Any other vehicle" if curves else "A vehicle"] = rate.other
    for who, curve in curves.items():
        points = [f"{g:g} at {s:g} km/h" for s, g in zip(curve.speed, curve.grams, strict=True)]
        grams = (
            wording.listing(points, len(points)) if np.ptp(curve.grams) else f"{curve.grams[0]:g}"
        )
        yield f"{who} emits these grams of CO₂ a km: {grams}."


def _sensitivity(value: Valuation) -> PageTable:
    cases = {
        "As stated": value.worth(),
        f"Values of time {TIME_STEP:.0%} lower": value.worth(1 - TIME_STEP),
        f"Values of time {TIME_STEP:.0%} higher": value.worth(1 + TIME_STEP),
        "Discount rate one point lower": value.worth(rate_shift=-RATE_STEP),
        "Discount rate one point higher": value.worth(rate_shift=RATE_STEP),
    }
    if not value.benefit_is_clear:
        cases["Benefits lower by their error"] = value.worth(error_share=-1)
        cases["Benefits higher by their error"] = value.worth(error_share=1)
    net = [money(each.net_present_value, "") for each in cases.values()]
    ratios = [each.benefit_cost_ratio for each in cases.values()]
    return table(
        words("Case", cases),
        figures(with_unit("Net present value", value.terms.currency), net, str),
        figures("Benefit-cost ratio", ratios, wording.fixed),
    )


def _periods(appraisal: Appraisal) -> PageTable:
    terms, found = appraisal.valuation.terms, appraisal.periods
    often = np.array([each.times_a_year for each in terms.periods])
    hours = [each.effects.figures["person_hours_saved"] for each in found]
    years = np.array([each.year for each in terms.periods])
    gains = sum(
        growth_factors(terms, key, years) * [each.effects.figures[key] for each in found]
        for key in PARTS
    )
    return table(
        words("Year", (str(each.year) for each in terms.periods)),
        words("Period", (each.name for each in terms.periods)),
        words("Base", (text.one_line(each.base_name, 40) for each in found)),
        words("Scheme", (text.one_line(each.scheme_name, 40) for each in found)),
        figures("Person-hours saved each time", hours),
        figures("Times a year", often),
        figures(with_unit("Benefit a year", terms.currency), often * gains),
    )


def _assumptions(terms: Terms, outcomes: set[str]) -> Iterator[str]:
    rates, unit = terms.rates, f" {terms.currency}".rstrip()
    when = f"In {terms.price_year}" if terms.growth else "In every year"
    yield f"{when}, a person's hour is worth {_by_class(rates.value_of_time, unit)}."
    yield f"People in a vehicle: {_by_class(rates.occupancy, '')}."
    if rates.operating_cost:
        yield f"A vehicle-km costs {_by_class(rates.operating_cost, unit)}."
    if rates.co2:
        yield f"A tonne of CO₂ is priced at {wording.amount(rates.co2.price)}{unit}."
    for name, yearly in terms.growth.items():
        steps = _steps(yearly, "{:+g}% a year").replace("-", wording.MINUS)
        yield f"From {terms.price_year}, {GROWING_WORDS[name]} change by {steps}."
    yield f"The discount rate is {_steps(terms.discount_rates, '{:g}%')}."
    if any(each.amount < 0 for each in terms.costs):
        way = "add to the benefits" if terms.negative_costs_are_benefits else "lower the costs"
        yield (
            f"Negative costs, such as a residual value, {way}. Guidance differs on this. It "
            "changes the benefit-cost ratio, and not the net present value."
        )
    opening = "Before those changes, benefits" if terms.growth else "Benefits"
    yield (
        f"{opening} follow a straight line between the modelled years, and are level outside them."
    )
    if outcomes == {SAME}:  # any other finding is among the warnings
        yield "The models could have more than one equilibrium, but other starts found no other."


def _steps(rates: Mapping[int, float], pattern: str) -> str:
    return wording.listing(
        pattern.format(100 * rate)
        + (f" after {wording.counted(start, 'year')}" if start > 0 else "")
        for start, rate in sorted(rates.items())
    )


def _by_class(rate: ByClass[float], unit: str) -> str:
    said = [f"{value:g}{unit} for {name}" for name, value in rate.named.items()]
    if rate.other is not None:
        said.append(f"{rate.other:g}{unit}" + (" for any other class" if said else ""))
    return wording.listing(said, 12)
