"""From modelled periods to years, from years to present values, and the finished appraisal."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from trafficeq.analysis.accuracy import SecondStarts, is_clear
from trafficeq.analysis.appraisal.effects import PARTS, QUANTITIES, Effects
from trafficeq.analysis.appraisal.terms import GROWING, Terms
from trafficeq.analysis.comparison import Comparison
from trafficeq.base.arrays import Floats, Ints, NamedColumns

NEGATIVE_COSTS = "negative_costs"
TIME_STEP, RATE_STEP = 0.25, 0.01  # by which the tests of sensitivity move them


class Worth(NamedTuple):
    present_benefit: float
    present_cost: float
    net_present_value: float
    benefit_cost_ratio: float | None  # None where nothing is spent


def discount_factors(elapsed: Ints, rates: Mapping[int, float]) -> Floats:
    """A rate holds from its year to the next one's. The first also compounds earlier years."""
    starts = sorted(rates)
    spans = zip([-np.inf, *starts[1:]], [*starts[1:], np.inf], starts, strict=True)
    powers = [
        (1.0 + rates[start]) ** (start - np.clip(elapsed, low, high)) for low, high, start in spans
    ]
    return np.prod(powers, axis=0)


def growth_factors(terms: Terms, figure: str, year: Ints) -> Floats:
    """From the rates of the price year to those of these years."""
    own = (rates for name, rates in terms.growth.items() if figure in GROWING[name])
    return math.prod(
        (1 / discount_factors(year - terms.price_year, r) for r in own), start=np.ones(len(year))
    )


@dataclass(frozen=True, eq=False)
class Valuation:
    terms: Terms
    year: Ints
    cost: Floats
    yearly: Mapping[str, Floats]  # by `parts` and QUANTITIES, and "error"

    @property
    def parts(self) -> tuple[str, ...]:
        return (*PARTS, NEGATIVE_COSTS) if self.terms.negative_costs_are_benefits else PARTS

    def factors(self, shift: float = 0.0) -> Floats:
        rates = {start: max(rate + shift, 0) for start, rate in self.terms.discount_rates.items()}
        return discount_factors(self.year - self.terms.price_year, rates)

    def present(self, key: str) -> float:
        return float(self.yearly[key] @ self.factors())

    def benefit(self, time_factor: float = 1.0) -> Floats:
        parts = [self.yearly[key] * (time_factor if key == "time" else 1) for key in self.parts]
        return np.sum(parts, axis=0)

    def worth(
        self, time_factor: float = 1.0, rate_shift: float = 0.0, error_share: int = 0
    ) -> Worth:
        factors = self.factors(rate_shift)
        yearly = self.benefit(time_factor) + error_share * self.yearly["error"]
        benefit, cost = float(yearly @ factors), float(self.cost @ factors)
        return Worth(benefit, cost, benefit - cost, benefit / cost if cost > 0 else None)

    @property
    def benefit_is_clear(self) -> bool:
        """Whether what the runs leave unsolved is small beside the benefit."""
        error = self.present("error")
        return not error or is_clear(sum(map(self.present, PARTS)), error)

    @property
    def break_even_time_factor(self) -> float | None:
        """The multiple of the values of time at which the benefit equals the cost."""
        if (time := self.present("time")) <= self.present("error"):
            return None
        factor = 1 - self.worth().net_present_value / time
        return factor if factor > 0 else None

    def sensitivity(self) -> list[dict[str, Any]]:
        tests = [(1 + step, 0.0) for step in (-TIME_STEP, TIME_STEP)]
        tests += [(1.0, step) for step in (-RATE_STEP, RATE_STEP)]
        return [
            {"value_of_time_factor": time, "discount_rate_shift": shift}
            | self.worth(time, shift)._asdict()
            for time, shift in tests
        ]

    def table(self) -> NamedColumns:
        factors, benefit = self.factors(), self.benefit()
        return {
            "year": self.year,
            **{key: self.yearly[key] for key in self.parts},
            "benefit": benefit,
            "cost": self.cost,
            "discount_factor": factors,
            "present_benefit": benefit * factors,
            "present_cost": self.cost * factors,
            **{key: self.yearly[key] for key in QUANTITIES},
        }


def valuation(terms: Terms, effects: Sequence[Effects]) -> Valuation:
    """`effects` are those of `terms.periods`."""
    last = terms.opening_year + terms.years - 1
    named = [terms.opening_year, last, *(each.year for each in terms.costs)]
    year = np.arange(min(named), max(named) + 1)
    is_open = (year >= terms.opening_year) & (year <= last)
    yearly = {key: np.zeros(len(year)) for key in (*PARTS, *QUANTITIES, "error")}
    in_order = sorted(zip(terms.periods, effects, strict=True), key=lambda each: each[0].year)
    for name in dict.fromkeys(period.name for period in terms.periods):
        own = [(period, found) for period, found in in_order if period.name == name]
        modelled = [period.year for period, _ in own]
        for key, total in yearly.items():
            points = [p.times_a_year * e.figures.get(key, e.error) for p, e in own]
            total[is_open] += np.interp(year[is_open], modelled, points)
    for key, total in yearly.items():
        total *= growth_factors(terms, key, year)

    cost, yearly[NEGATIVE_COSTS] = np.zeros((2, len(year)))
    for each in terms.costs:
        if each.amount < 0 and terms.negative_costs_are_benefits:
            yearly[NEGATIVE_COSTS][each.year - year[0]] -= each.amount
        else:
            cost[each.year - year[0]] += each.amount
    return Valuation(terms, year, cost, yearly)


@dataclass(frozen=True, eq=False)
class PeriodResult:
    effects: Effects
    base_name: str
    scheme_name: str
    relative_gap: float  # the larger of the two
    shortfalls: tuple[str, ...]  # a sentence for each run that stopped short
    warnings: tuple[tuple[str, str], ...]  # each with the name of its run
    second_starts: SecondStarts | None
    changed: tuple[str, ...]  # how the scheme's roads differ from the base's, as sentences
    comparison: Comparison | None  # kept for one period only, to show where the scheme is


@dataclass(frozen=True, eq=False)
class Appraisal:
    valuation: Valuation
    periods: Sequence[PeriodResult]
    warnings: tuple[str, ...]
    demand_sketch: str
    inputs: Mapping[str, str]

    @property
    def shortfalls(self) -> list[str]:
        return list(dict.fromkeys(each for period in self.periods for each in period.shortfalls))

    def summary(self) -> dict[str, Any]:
        value, terms = self.valuation, self.valuation.terms
        runs = [
            {
                "year": period.year,
                "period": period.name,
                "times_a_year": period.times_a_year,
                "base": found.base_name,
                "scheme": found.scheme_name,
                "converged": not found.shortfalls,
                "relative_gap": found.relative_gap,
                "second_starts": found.second_starts and asdict(found.second_starts),
                **found.effects.figures,
            }
            for period, found in zip(terms.periods, self.periods, strict=True)
        ]
        stated = ("name", "currency", "price_year", "opening_year", "years")
        return {
            **{key: getattr(terms, key) for key in stated},
            **value.worth()._asdict(),
            "present_benefit_by_part": {key: value.present(key) for key in value.parts},
            "benefit_error": value.present("error"),
            "benefit_is_clear": value.benefit_is_clear,
            "converged": not self.shortfalls,
            "sensitivity": value.sensitivity(),
            "break_even_value_of_time_factor": value.break_even_time_factor,
            "runs": runs,
            **({"demand_sketch": self.demand_sketch} if self.demand_sketch else {}),
            "warnings": list(self.warnings),
            "inputs": dict(self.inputs),
        }
