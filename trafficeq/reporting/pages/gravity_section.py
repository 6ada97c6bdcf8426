"""The section of report.html that says how the gravity model made the trips."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trafficeq.analysis.totals import largest, totals
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import sum_by
from trafficeq.reporting import text
from trafficeq.reporting.pages.charts import trip_length_chart
from trafficeq.reporting.pages.page import PageTable, figures, table, times, words

ZONES_SHOWN = 8


def gravity_section(entry: Mapping[str, Any], solution: Solution) -> dict[str, Any]:
    network, beta, ends = solution.network, entry["beta"], entry["trip_ends"]
    unit = network.units.time
    is_time = not any(each.toll_weight or each.distance_weight for each in network.classes)
    cost = "time" if is_time else "cost"
    return {
        "tiles": [
            ("Trips", wording.number(solution.trips.sum()), text.period(network.period_hours)),
            (f"Mean {cost} of a trip", text.duration(entry["mean_cost"], unit), unit),
            ("The same on empty roads", text.duration(entry["free_flow_mean_cost"], unit), unit),
            ("Deterrence", f"{beta:.3g}", f"per {unit}"),
        ],
        "cost": cost,
        "source": str(ends["source"]),
        "is_sketch": bool(entry["sketch"]),
        "was_changed": bool(ends["changes"]),
        "given": [wording.number(ends[key]) for key in ("origins", "destinations")],
        "deterrence": _deterrence(beta, entry["mean_cost_asked"], cost, unit),
        "feedback": _feedback(entry, cost),
        "chart": trip_length_chart(
            entry["trip_lengths"], f"{cost.capitalize()} of the trip ({unit})"
        ),
        "classes": _classes(entry["mean_cost_by_class"], solution, cost),
        "zones": _zones(solution, cost),
    }


def _deterrence(beta: float, mean_asked: float | None, cost: str, unit: str) -> str:
    effect = f"Each further {wording.number(np.log(2) / beta)} {unit} halves" if beta else ""
    effect = effect or f"The {cost} of a trip has no bearing on"
    chosen = "was given" if mean_asked is None else f"was fitted to a mean of {mean_asked:g} {unit}"
    return f"{effect} a destination's appeal. That deterrence {chosen}."


def _feedback(entry: Mapping[str, Any], cost: str) -> str:
    if entry["free_flow"]:
        return f"Destinations were chosen at the {cost}s of empty roads, whatever the congestion."
    rounds = wording.counted(len(entry["misplaced_by_round"]), "round")
    state = "agree" if entry["misplaced"] <= entry["misplaced_target"] else "do not yet agree"
    return (
        f"Destinations were chosen at the {cost}s that this very traffic causes. After {rounds}, "
        f"trips and {cost}s {state}: a share of {wording.scientific(entry['misplaced'])} of the "
        f"trips is misplaced (target {entry['misplaced_target']:g})."
    )


def _classes(means: Mapping[str, float], solution: Solution, cost: str) -> PageTable:
    if len(means) < 2:
        return []
    trips, unit = totals(solution).trips_by_class, solution.network.units.time
    return table(
        words("Class", means),
        figures("Trips", [trips[name].total for name in means]),
        times(f"Mean {cost}", np.array([*means.values()]), unit),
    )


def _zones(solution: Solution, cost: str) -> PageTable:
    network, demand, trips = solution.network, solution.network.demand, solution.trips
    count = len(network.nodes)
    origins, destinations = (
        sum_by(end, trips, count) for end in (demand.origin, demand.destination)
    )
    rows = largest(origins + destinations, ZONES_SHOWN)
    spent = np.bincount(demand.origin, trips * solution.cost, count)[rows]
    mean = spent / np.where(origins[rows] > 0, origins[rows], np.nan)
    return table(
        words("Zone", network.nodes.zone_name[rows]),
        figures("Trips from it", origins[rows]),
        figures("Trips to it", destinations[rows]),
        times(f"Mean {cost} from it", mean, network.units.time),
    )
