"""The whole search, and its answer."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficeq.analysis.comparison import Comparison
from trafficeq.base.arrays import NamedColumns
from trafficeq.base.ids import objects
from trafficeq.optimising.packages import NOTHING, PackageSearch, packages_up_to
from trafficeq.optimising.prices import PriceSearch
from trafficeq.optimising.programme import Choice, Outcome, Programme
from trafficeq.optimising.trials import OutOfSolvesError, StoppedError, Trials, value_of

TURNS = 3  # of schemes and then prices, where both are sought
FINISHED, OUT_OF_SOLVES, INTERRUPTED = "finished", "max_solves", "interrupted"


def search(trials: Trials) -> str:
    """Returns why it ended."""
    programme = trials.programme
    lowest = tuple(each.low for each in programme.prices)
    try:
        with suppress(OutOfSolvesError):
            if all(each.low == each.high for each in programme.prices):
                PackageSearch(trials, lowest).run()
            elif not programme.schemes:
                PriceSearch(trials, NOTHING).run()
            else:
                _in_turn(trials, lowest)
    except StoppedError:
        return INTERRUPTED
    return OUT_OF_SOLVES if trials.ran_short and not is_proved(trials) else FINISHED


def _in_turn(trials: Trials, lowest: tuple[float, ...]) -> None:
    """A price can stand in for a scheme, so packages are tried both without and with the prices."""

    def best() -> Choice:
        return trials.best() or Choice(NOTHING, lowest)

    with trials.at_most(trials.left / 5):
        PriceSearch(trials, NOTHING).run()
    priced, prices = {NOTHING}, best().prices
    with trials.at_most(trials.left / 4):
        PackageSearch(trials, lowest).run()
    unpriced = trials.best(each for each in trials.outcomes if each.prices == lowest) or best()
    for _ in range(TURNS):
        with trials.at_most(trials.left / 2):
            PackageSearch(trials, prices).run()
        for package in dict.fromkeys((best().package, unpriced.package)):
            if package not in priced:
                priced.add(package)
                with trials.at_most(2 * trials.left / 3):
                    PriceSearch(trials, package).run(prices)
        if prices == (prices := best().prices):
            break
    with trials.at_most(trials.left - len(best().package)):
        PriceSearch(trials, best().package).run(best().prices)
    PackageSearch(trials, best().prices).prune()


def is_proved(trials: Trials) -> bool:
    """Whether every choice was solved in full. No range of prices ever is."""
    programme, outcomes = trials.programme, trials.outcomes.values()
    return (
        all(each.low == each.high for each in programme.prices)
        and packages_up_to(programme, len(outcomes)) is not None
        and all(each.converged and not each.has_failed for each in outcomes)
    )


@dataclass(frozen=True, eq=False)
class Optimum:
    programme: Programme
    outcomes: Mapping[Choice, Outcome]  # in the order that they were tried
    best: Choice
    solves: int
    stop_reason: str
    is_proved: bool
    warnings: tuple[str, ...]
    comparison: Comparison | None = None  # of the best with the base, as `compare` makes it

    def value(self, choice: Choice) -> float:
        """NaN for one that was not tried, or cannot be chosen."""
        outcome = self.outcomes.get(choice)
        return value_of(outcome, self.programme.aim) if outcome and not outcome.fault else math.nan

    def ranked(self) -> list[Choice]:
        """The best choice of each package that can be chosen, best first."""
        usable = (each for each in self.outcomes if not math.isnan(self.value(each)))
        first: dict[object, Choice] = {}
        for each in (self.best, *sorted(usable, key=lambda each: -self.value(each))):
            first.setdefault(each.package, each)
        return list(first.values())

    def frontier(self) -> list[Choice]:
        """Those that no cheaper one equals, cheapest first."""
        found: list[Choice] = []
        for each in self.ranked():
            if not found or self.programme.cost(each.package) < self.programme.cost(
                found[-1].package
            ):
                found.append(each)
        return found[::-1]

    def curve(self, price: int) -> list[Choice]:
        """Those that differ from the best in this price alone, lowest first."""

        def rest(choice: Choice) -> object:
            return choice.package, choice.prices[:price], choice.prices[price + 1 :]

        alike = (each for each in self.outcomes if rest(each) == rest(self.best))
        return sorted((c for c in alike if not self.outcomes[c].fault), key=lambda c: c.prices)

    def summary(self) -> dict[str, Any]:
        programme, found, own = self.programme, self.comparison, self.outcomes[self.best]
        base = programme.base
        return {
            "name": programme.name,
            "aim": programme.aim,
            "prices": {p.name: v for p, v in zip(programme.prices, self.best.prices, strict=True)},
            "schemes": [programme.schemes[k].file for k in sorted(self.best.package)],
            "cost": programme.cost(self.best.package),
            "budget": programme.budget if math.isfinite(programme.budget) else None,
            "net_benefit": found.net_benefit if found else own.net_benefit,
            "user_benefit": found.user_benefit if found else own.user_benefit,
            "toll_revenue_change": found.figures["toll_revenue"].change if found else own.revenue,
            "benefit_error": found and found.error,
            "proved": self.is_proved,
            "stop_reason": self.stop_reason,
            "converged": all(each.converged for each in self.outcomes.values()),
            "solves": self.solves,
            "time_unit": base.units.time,
            **({"demand_sketch": base.demand_sketch} if base.demand_sketch else {}),
            "warnings": list(self.warnings),
            "inputs": dict(base.inputs),
        }

    def table(self) -> NamedColumns:
        programme, choices = self.programme, list(self.outcomes)
        names = ("; ".join(programme.schemes[k].file for k in sorted(c.package)) for c in choices)
        table: NamedColumns = {
            "schemes": objects(list(names)),
            "cost": np.array([programme.cost(each.package) for each in choices], float),
        }
        for k, price in enumerate(programme.prices):
            table[f"price_{price.name}"] = np.array([each.prices[k] for each in choices])
        outcomes = self.outcomes.values()
        for key, field in (
            ("net_benefit",) * 2,
            ("user_benefit",) * 2,
            ("toll_revenue_change", "revenue"),
        ):
            table[key] = np.array([np.nan if e.fault else getattr(e, field) for e in outcomes])
        table["converged"] = np.array([each.converged for each in outcomes])
        return table | {"fault": objects([each.fault for each in outcomes])}
