"""The headline figures of a run and of a comparison, under the names that the JSON files use."""

from dataclasses import asdict
from typing import Any

import numpy as np

from trafficeq.analysis.comparison import Comparison, Figures
from trafficeq.analysis.totals import Totals, totals
from trafficeq.assignment.solution import Solution
from trafficeq.validation.response import response_record

Summary = dict[str, Any]
_ROUTE_KEYS = ("most_likely", "entropy", "link_error")


def run_summary(solution: Solution, sums: Totals | None = None) -> Summary:
    network, run, sums = solution.network, solution.convergence, sums or totals(solution)
    choice = solution.route_choice
    return {
        "name": network.name,
        "method": solution.method,
        "converged": run.converged,
        "stop_reason": run.stop_reason,
        "relative_gap": run.relative_gap,
        "excess_cost": run.excess_cost,
        "iterations": run.iterations,
        "solve_seconds": run.solve_seconds,
        "objective": solution.objective,
        "routes": choice and {key: getattr(choice, key) for key in _ROUTE_KEYS},
        **asdict(sums.traffic),
        **_of_junctions(solution),
        "trips": asdict(sums.trips),
        "by_class": {
            name: {**asdict(traffic), "trips": asdict(sums.trips_by_class[name])}
            for name, traffic in sums.by_class.items()
        },
        "by_link_type": {name: asdict(traffic) for name, traffic in sums.by_link_type.items()},
        "units": asdict(network.units),
        "period_hours": network.period_hours,
        "classes": [asdict(each) for each in network.classes],
        **({"demand_sketch": network.demand_sketch} if network.demand_sketch else {}),
        **(
            {"response": response_record(pivot.response, network)}
            if (pivot := network.pivot)
            else {}
        ),
        "changes": list(network.changes),
        "warnings": list(solution.warnings),
        "settings": asdict(solution.settings),
        "inputs": dict(network.inputs),
    }


def _of_junctions(solution: Solution) -> Summary:
    if not solution.network.has_junctions_or_queues:
        return {}
    from trafficeq.analysis.junctions.tables import summary_entries

    return summary_entries(solution)


def base_summary(comparison: Comparison) -> Summary:
    return (
        run_summary(comparison.base, comparison.base_totals)
        | _areas([each.base for each in comparison.areas])
        | {"name": comparison.base_name}
    )


def scenario_summary(comparison: Comparison) -> Summary:
    """What the scenario changes, and then its own run's figures."""
    links, apart = comparison.links, comparison.one_run_only
    run = run_summary(comparison.scenario, comparison.scenario_totals)
    lost = np.isnan(apart.scenario_cost)

    def benefit(value: float) -> float | None:
        return None if comparison.has_development else value

    summary = {
        "name": comparison.name,
        "user_benefit": benefit(comparison.user_benefit),
        "net_benefit": comparison.net_benefit,
        **_changes(comparison.figures),
        "remaining_excess_cost": comparison.excess_cost,
        "benefit_error": comparison.error,
        "benefit_is_clear": comparison.benefit_is_clear,
        "second_starts": comparison.second_starts and asdict(comparison.second_starts),
        "change_by_class": {
            name: {"user_benefit": benefit(comparison.benefit_by_class[name]), **_changes(figures)}
            for name, figures in comparison.by_class.items()
        },
        "change_by_link_type": {
            name: _changes(figures) for name, figures in comparison.by_link_type.items()
        },
        **(
            {"junction_changes": changes.summary_entry()}
            if (changes := comparison.junctions)
            else {}
        ),
        **_from_routes(comparison),
        "added_links": links.id[links.status == "added"].tolist(),
        "closed_links": links.id[links.status == "closed"].tolist(),
        "reachable_in_base_only": {"pairs": lost.sum(), "trips": comparison.cut_off_trips},
        "reachable_in_scenario_only": {
            "pairs": (~lost).sum(),
            "trips": apart.scenario_trips[~lost].sum(),
        },
        "changes": list(comparison.changes),
        "differences": list(comparison.differences.sentences),
        "demand_differs": comparison.demand_differs,
        "warnings": [*comparison.warnings, *run["warnings"]],
    }
    return summary | {key: value for key, value in run.items() if key not in summary}


def _from_routes(comparison: Comparison) -> Summary:
    impact, shifts, areas = comparison.impact, comparison.shifts, comparison.areas
    entries = {
        "impact": impact and impact.entry(),
        "trips_changed": shifts and asdict(shifts),
        "area_changes": [each.entry(comparison.links) for each in areas],
    }
    return _areas([each.scenario for each in areas]) | {k: v for k, v in entries.items() if v}


def _areas(entries: list[Summary]) -> Summary:
    return {"areas": entries} if entries else {}


def _changes(figures: Figures) -> Summary:
    return {f"{name}_change": figure.change for name, figure in figures.items()}
