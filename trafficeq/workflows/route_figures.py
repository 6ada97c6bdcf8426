"""The figures of a comparison that rest on routes: of areas, of a development, of a response."""

from collections.abc import Sequence
from dataclasses import replace

from trafficeq.analysis.accuracy import SecondStarts
from trafficeq.analysis.areas import area_changes
from trafficeq.analysis.comparison import Comparison, compare
from trafficeq.analysis.impact import impact_of, new_sites
from trafficeq.analysis.trip_shifts import trip_shifts
from trafficeq.assignment.route_choice import with_route_flows
from trafficeq.assignment.solution import Solution
from trafficeq.model.areas import Area


def needs_routes(base: Solution, scenario: Solution, areas: Sequence[Area]) -> bool:
    has_sites = len(new_sites(base.network, scenario.network)) > 0
    return bool(areas) or has_sites or _may_shift(base, scenario)


def compare_in_full(
    base: Solution,
    scenario: Solution,
    second_starts: SecondStarts | None,
    areas: Sequence[Area] = (),
    **names: str,
) -> Comparison:
    if not needs_routes(base, scenario, areas):
        return compare(base, scenario, second_starts, **names)
    runs = base, scenario = with_route_flows(base), with_route_flows(scenario)
    found = compare(base, scenario, second_starts, **names)
    links, pairs, is_scheme = found.links, found.pairs, not found.demand_differs
    has_shifts = _may_shift(base, scenario) and not found.has_growth
    return replace(
        found,
        scenario=replace(scenario, route_flows=None),
        areas=tuple(
            area_changes(each, runs, links, pairs, has_benefit=is_scheme) for each in areas
        ),
        impact=impact_of(base, scenario, -found.user_benefit) if found.has_development else None,
        shifts=trip_shifts(
            base, scenario, pairs.take(pairs.base_row >= 0) if found.has_development else pairs
        )
        if has_shifts
        else None,
    )


def _may_shift(base: Solution, scenario: Solution) -> bool:
    old, new = base.network, scenario.network
    return bool(new.pivot or (old.deterrence and new.deterrence))
