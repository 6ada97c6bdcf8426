"""What would make a comparison mislead, as warnings."""

from collections.abc import Iterator

import numpy as np

from trafficeq.analysis.accuracy import SecondStarts, error_remedy, is_clear
from trafficeq.analysis.changes import LinkChanges, PairChanges
from trafficeq.analysis.demand_differences import have_same_trip_ends
from trafficeq.assignment.solution import Solution
from trafficeq.base.wording import small
from trafficeq.model.network import Network

GROWTH = (
    "The runs have different demand, so the difference between them includes that growth, and is "
    "not the benefit of a scheme. To value a scheme, give its base the same demand."
)
GROWTH_BESIDE_SITE = (
    "The runs differ in other trips too, so the changes are not the development's alone. To see "
    "its own impact, give the base the same growth."
)
OTHER_DETERRENCE = (
    "Both runs have the same trip ends, but not the same deterrence. To value the scheme, run "
    "`gravity` on both with the base's --beta."
)


def about_growth(base: Solution, scenario: Solution, has_development: bool) -> Iterator[str]:
    yield GROWTH_BESIDE_SITE if has_development else GROWTH
    is_gravity = base.network.deterrence and scenario.network.deterrence
    if is_gravity and have_same_trip_ends(base, scenario):
        yield OTHER_DETERRENCE


def about_runs(base: Solution, scenario: Solution) -> Iterator[str]:
    if base.settings.elastic != scenario.settings.elastic:
        yield (
            "Only one of the runs was solved with --elastic. To compare like with like, solve "
            "both the same way and compare their results folders."
        )
    for role, run in (("base", base), ("scenario", scenario)):
        if not run.convergence.converged:
            yield (
                f"The {role} stopped short of equilibrium, at a relative gap of "
                f"{run.convergence.relative_gap:.1e}. Solve it further before you rely on this."
            )
        if run.settings.system_optimum:
            yield (
                f"The {role} is a system optimum. Its marginal-cost tolls count as a cost in the "
                "user benefit, and are not part of the toll revenue."
            )


def about_models(base: Network, scenario: Network, links: LinkChanges) -> Iterator[str]:
    if not ((links.base_row >= 0) & (links.scenario_row >= 0)).any():
        yield "The runs have no link in common. Links are matched by id and end nodes."
    if base.queues != scenario.queues:
        yield "Only one run has queues, and the comparison includes the effect of that."
    if base.junctions or scenario.junctions:
        from trafficeq.analysis.junctions.differences import doubts_about_timings

        yield from doubts_about_timings(base, scenario)
    if base.period_hours != scenario.period_hours:
        yield (
            f"The base covers {base.period_hours:g} h and the scenario {scenario.period_hours:g} "
            "h, so their flows and totals are not for the same period."
        )
    if base.units.length != scenario.units.length:
        yield "Only one run states its length unit. Distances are compared as if both had it."
    if set(base.classes) != set(scenario.classes):
        yield (
            "The runs differ in their vehicle classes or in the weights of toll and distance, "
            "and the comparison includes the effect of that."
        )


def about_benefit(
    benefit: float, error: float, found: SecondStarts | None, unit: str
) -> Iterator[str]:
    if not is_clear(benefit, error):
        doubt = "is only rough" if abs(benefit) > error else "cannot be told from zero"
        yield (
            f"The user benefit ({small(benefit)} vehicle-{unit}) may be off by {small(error)}, so "
            f"it {doubt}. {error_remedy(found)}"
        )


def about_pairs(apart: PairChanges) -> Iterator[str]:
    lost = np.isnan(apart.scenario_cost)
    if lost.any():
        yield (
            f"Pairs with a route in the base only: {lost.sum():,}, with "
            f"{apart.base_trips[lost].sum():,.6g} trips. Their loss is in no figure, "
            "and the vehicle time that they no longer spend is no saving."
        )
    if not lost.all():
        yield (
            f"Pairs with a route in the scenario only: {(~lost).sum():,}, with "
            f"{apart.scenario_trips[~lost].sum():,.6g} trips. Their gain is in no figure, "
            "though their travel is in the totals."
        )
