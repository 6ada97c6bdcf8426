"""A finished appraisal, and its figures under the names of appraisal.json."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from trafficeq.analysis.appraisal.effects import Effects
from trafficeq.analysis.appraisal.value import Valuation
from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.equilibria import SecondStarts


@dataclass(frozen=True, eq=False)
class PeriodResult:
    effects: Effects
    base_name: str
    scheme_name: str
    relative_gap: float  # the larger of the two
    shortfalls: tuple[str, ...]  # a sentence for each run that stopped short
    warnings: tuple[tuple[str, str], ...]  # each with the name of its run
    second_starts: SecondStarts | None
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
