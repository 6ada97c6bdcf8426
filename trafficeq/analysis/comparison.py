"""A scenario against its base: what changes, who gains, and how far the answer can be trusted."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from trafficeq.analysis import comparison_doubts as doubts
from trafficeq.analysis.accuracy import (
    SecondStarts,
    error_of,
    excess_cost_of,
    is_clear,
    rounding_of,
)
from trafficeq.analysis.changes import LinkChanges, PairChanges, link_changes, pair_changes
from trafficeq.analysis.demand_differences import has_growth
from trafficeq.analysis.differences import Differences, differences
from trafficeq.analysis.impact import Impact, new_sites
from trafficeq.analysis.totals import Totals, Traffic, Trips, totals, weighed_tolls
from trafficeq.assignment.settings import default_gap
from trafficeq.assignment.solution import Solution
from trafficeq.base.errors import InputError
from trafficeq.model.network import Network

if TYPE_CHECKING:
    from trafficeq.analysis.areas import AreaChanges
    from trafficeq.analysis.junctions.changes import JunctionChanges
    from trafficeq.analysis.trip_shifts import TripShifts

NO_TRIPS = Trips(0.0, 0.0, 0.0, 0.0)
NO_TRAFFIC = Traffic(0.0, 0.0, 0.0, 0.0, None, 0.0, 0.0)


@dataclass(frozen=True)
class Change:
    """One figure in both runs. None where a run does not have it."""

    base: float | None
    scenario: float | None

    @property
    def change(self) -> float | None:
        return None if self.base is None or self.scenario is None else self.scenario - self.base

    @property
    def percent(self) -> float | None:
        return 100 * self.change / self.base if self.change is not None and self.base else None


# Keyed "trips", "unreachable_trips", then by the fields of Traffic. Link types have no trips.
Figures = Mapping[str, Change]


@dataclass(frozen=True, eq=False)
class Comparison:
    name: str
    base_name: str
    base: Solution
    scenario: Solution
    base_totals: Totals
    scenario_totals: Totals
    figures: Figures
    by_class: Mapping[str, Figures]  # empty where neither run has classes
    by_link_type: Mapping[str, Figures]
    user_benefit: float  # the rule of a half, over the pairs that have a route in both runs
    benefit_by_class: Mapping[str, float]
    excess_cost: float  # what remains in the two runs together
    error: float  # how far the user benefit, or the change in vehicle time, may be off
    second_starts: SecondStarts | None  # None where only one equilibrium is possible
    changes: tuple[str, ...]  # the scenario's edits that the base does not share, as sentences
    differences: Differences
    has_development: bool  # that the base lacks
    has_growth: bool  # other trips differ, and not in answer to their costs
    links: LinkChanges
    pairs: PairChanges
    one_run_only: PairChanges  # the pairs with trips and a route in just one run, largest first
    warnings: tuple[str, ...]  # about the comparison; each run keeps its own
    # These rest on routes, which a workflow finds where they are needed.
    areas: "tuple[AreaChanges, ...]" = ()
    impact: Impact | None = None
    shifts: "TripShifts | None" = None

    @property
    def demand_differs(self) -> bool:
        """So the user benefit is not that of a scheme."""
        return self.has_development or self.has_growth

    @property
    def weighed_revenue(self) -> float:
        """The rise in toll revenue, as the time that it is worth to those who pay."""
        return weighed_tolls(self.scenario) - weighed_tolls(self.base)

    @property
    def net_benefit(self) -> float | None:
        """A toll is lost to the traveller and gained by whoever collects it."""
        return None if self.demand_differs else self.user_benefit + self.weighed_revenue

    @cached_property
    def junctions(self) -> "JunctionChanges | None":
        if not (self.base.network.junctions or self.scenario.network.junctions):
            return None
        from trafficeq.analysis.junctions.changes import junction_changes

        return junction_changes(self.base, self.scenario)

    @property
    def cut_off_trips(self) -> float:
        """The base's trips that the scenario leaves without a route."""
        apart = self.one_run_only
        return float(apart.base_trips[np.isnan(apart.scenario_cost)].sum())

    @property
    def unweighed_tolls(self) -> float:
        """The rise in the tolls of those who give them no weight, which the benefit leaves out."""

        def paid(run: Solution, sums: Totals) -> float:
            names = [each.name for each in run.network.classes if each.toll_weight == 0]
            return sum(sums.by_class.get(name, sums.traffic).toll_revenue for name in names)

        return paid(self.scenario, self.scenario_totals) - paid(self.base, self.base_totals)

    @property
    def shows_benefit(self) -> bool:
        """Not where it includes growth, or is a gain from the room that lost trips leave."""
        return not (self.demand_differs or (self.cut_off_trips > 0 and self.user_benefit > 0))

    @property
    def has_other_equilibrium(self) -> bool:
        return bool(self.second_starts and self.second_starts.jumps)

    @property
    def benefit_is_clear(self) -> bool:
        return is_clear(self.user_benefit, self.error)


def compare(
    base: Solution,
    scenario: Solution,
    second_starts: SecondStarts | None = None,
    *,
    name: str | None = None,
    base_name: str | None = None,
) -> Comparison:
    require_same_units(base.network, scenario.network)
    before, after = totals(base), totals(scenario)
    links, pairs = link_changes(base, scenario), pair_changes(base, scenario)
    benefit = np.nan_to_num(pairs.benefit)
    user_benefit = float(benefit.sum())
    sites, demand = new_sites(base.network, scenario.network), scenario.network.demand
    is_site = demand.has_end_at(sites)
    apart = _one_run_only(
        pairs.take(~np.append(is_site, False)[pairs.scenario_row]) if len(sites) else pairs
    )
    error, has_sites = error_of(base, scenario), len(sites) > 0
    error += second_starts.error if second_starts else 0.0
    is_nil = _is_surely_nil(user_benefit, base, scenario, second_starts)
    classes = {**before.by_class, **after.by_class}
    has_grown = has_growth(base, scenario, is_site)
    return Comparison(
        name=name or scenario.network.name,
        base_name=base_name or base.network.name,
        base=base,
        scenario=scenario,
        base_totals=before,
        scenario_totals=after,
        figures=_trip_figures(before.trips, after.trips) | _figures(before.traffic, after.traffic),
        by_class={each: _class_figures(before, after, each) for each in classes},
        by_link_type={
            each: _figures(*(run.by_link_type.get(each, NO_TRAFFIC) for run in (before, after)))
            for each in {**before.by_link_type, **after.by_link_type}
        },
        user_benefit=user_benefit,
        benefit_by_class={
            each: float(benefit[pairs.vehicle_class == each].sum()) for each in classes
        },
        excess_cost=excess_cost_of(base, scenario),
        error=error,
        second_starts=second_starts,
        changes=_own_changes(base.network.changes, scenario.network.changes),
        differences=differences(base.network, scenario.network, links),
        has_development=has_sites,
        has_growth=has_grown,
        links=links,
        pairs=pairs,
        one_run_only=apart,
        warnings=(
            *(doubts.about_growth(base, scenario, has_sites) if has_grown else ()),
            *doubts.about_runs(base, scenario),
            *doubts.about_models(base.network, scenario.network, links),
            *([second_starts.finding()] if second_starts and second_starts.is_doubtful else []),
            *(
                ()
                if is_nil or has_sites
                else doubts.about_benefit(
                    user_benefit, error, second_starts, base.network.units.time
                )
            ),
            *doubts.about_pairs(apart),
        ),
    )


def _is_surely_nil(
    benefit: float, base: Solution, scenario: Solution, found: SecondStarts | None
) -> bool:
    """Lost in the sums, between runs that are precise enough to have shown any other."""
    is_precise = all(
        run.convergence.relative_gap <= default_gap(run.network.has_junctions_or_queues)
        for run in (base, scenario)
    )
    is_doubtful = found is not None and found.is_doubtful
    return abs(benefit) <= rounding_of(base, scenario) and is_precise and not is_doubtful


def require_same_units(base: Network, scenario: Network) -> None:
    for kind in ("time", "length"):
        old, new = getattr(base.units, kind), getattr(scenario.units, kind)
        if old and new and old != new:
            raise InputError(
                f"The runs are in different units: {base.name} has {kind} in {old}, and "
                f"{scenario.name} in {new}. Write both models in the same units and solve again."
            )


def _figures(before: Traffic, after: Traffic) -> dict[str, Change]:
    return {key: Change(value, getattr(after, key)) for key, value in asdict(before).items()}


def _trip_figures(before: Trips, after: Trips) -> dict[str, Change]:
    return {
        "trips": Change(before.total, after.total),
        "unreachable_trips": Change(before.unreachable, after.unreachable),
    }


def _class_figures(before: Totals, after: Totals, name: str) -> Figures:
    trips = _trip_figures(*(run.trips_by_class.get(name, NO_TRIPS) for run in (before, after)))
    return trips | _figures(*(run.by_class.get(name, NO_TRAFFIC) for run in (before, after)))


def _own_changes(base: tuple[str, ...], scenario: tuple[str, ...]) -> tuple[str, ...]:
    return scenario[len(base) :] if scenario[: len(base)] == base else scenario


def _one_run_only(pairs: PairChanges) -> PairChanges:
    trips = np.maximum(pairs.base_trips, pairs.scenario_trips)
    rows = np.flatnonzero(
        (np.isnan(pairs.base_cost) != np.isnan(pairs.scenario_cost)) & (trips > 0)
    )
    return pairs.take(rows[np.argsort(-trips[rows], kind="stable")])
