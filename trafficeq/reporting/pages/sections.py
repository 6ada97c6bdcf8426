"""The sections of report.html that only some runs have."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from trafficeq.analysis.sensitivity import Sensitivity, ranked
from trafficeq.analysis.stretches import stretches_of
from trafficeq.analysis.totals import largest, totals, vc_ratio
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Floats, Ints, sum_by
from trafficeq.base.errors import InputError
from trafficeq.model.network import Units
from trafficeq.reporting import text
from trafficeq.reporting.maps.sensitivity_map import (
    HARMFUL_SHOWN,
    MORE_CAPACITY,
    improvement,
    sensitivity_map,
)
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import page
from trafficeq.reporting.pages.area_section import areas_table
from trafficeq.reporting.pages.calibration_section import Entry, calibration_section
from trafficeq.reporting.pages.map_data import map_panel
from trafficeq.reporting.pages.measures import cost_name, stretch_names
from trafficeq.reporting.pages.page import Column, PageTable, figures, table, times, words

ZONES_SHOWN, SAVING_SHOWN = 8, 10
Section = Mapping[str, Any]  # what a template shows


def _gravity_section(entry: Entry, solution: Solution) -> Section:
    """How the gravity model made the trips."""
    from trafficeq.reporting.pages.charts import trip_length_chart

    network, beta, ends = solution.network, entry["beta"], entry["trip_ends"]
    unit, cost = network.units.time, cost_name(network)
    # Released folders, and runs without purposes or rates, lack these.
    purposes, rates = entry.get("purposes", {}), entry.get("trip_rates", [])
    return {
        "tiles": [
            ("Trips", wording.number(solution.trips.sum()), text.period(network.period_hours)),
            (f"Mean {cost} of a trip", text.duration(entry["mean_cost"], unit), unit),
            ("The same on empty roads", text.duration(entry["free_flow_mean_cost"], unit), unit),
            ("Deterrence", "by purpose", "")
            if beta is None
            else ("Deterrence", f"{beta:.3g}", f"per {unit}"),
        ],
        "cost": cost,
        "source": str(ends["source"]),
        "is_sketch": bool(entry["sketch"]),
        "was_changed": bool(ends["changes"]),
        "given": [wording.number(ends[key]) for key in ("origins", "destinations")],
        "deterrence": _deterrence(beta, entry["mean_cost_asked"], cost, unit),
        "assumptions": list(map(str, entry.get("assumptions", []))),
        "purposes": _purposes(purposes, cost, unit),
        "rates": _rates(rates),
        "feedback": _feedback(entry, cost),
        "chart": trip_length_chart(entry["trip_lengths"], cost, unit),
        "classes": _classes(entry["mean_cost_by_class"], solution, cost),
        "zones": _zones(solution, cost),
    }


def _deterrence(beta: float | None, mean_asked: float | None, cost: str, unit: str) -> str:
    fitted = "" if mean_asked is None else f" was fitted to a mean of {mean_asked:g} {unit}."
    if beta is None:
        return "The deterrence differs by purpose." + (
            fitted and f" Where none was given, it{fitted}"
        )
    effect = f"Each further {wording.number(np.log(2) / beta)} {unit} halves" if beta else ""
    effect = effect or f"The {cost} of a trip has no bearing on"
    return f"{effect} a destination's appeal." + (fitted and f" That deterrence{fitted}")


def _purposes(purposes: Mapping[str, Entry], cost: str, unit: str) -> PageTable:
    rows = purposes.values()
    return table(
        words("Purpose", [name or "none" for name in purposes]),
        figures("Trips", [each["trips"] for each in rows]),
        figures(f"Deterrence (per {unit})", [each["beta"] for each in rows], _as_given),
        times(f"Mean {cost}", np.array([each["mean_cost"] for each in rows], float), unit),
    )


def _rates(rates: list[Entry]) -> PageTable:
    return table(
        *(words(key.title(), [each[key] for each in rates]) for key in ("purpose", "class", "use")),
        *(
            figures(key.title(), [each[key] for each in rates], _as_given)
            for key in ("origins", "destinations")
        ),
    )


def _as_given(value: float | None) -> str:
    return wording.MISSING if value is None else f"{value:.4g}"


def _feedback(entry: Entry, cost: str) -> str:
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
    origins = sum_by(demand.origin, trips, count)
    destinations = sum_by(demand.destination, trips, count)
    rows = largest(origins + destinations, ZONES_SHOWN)
    spent = np.bincount(demand.origin, trips * solution.cost, count)[rows]
    mean = spent / np.where(origins[rows] > 0, origins[rows], np.nan)
    return table(
        page.nodes("Zone", network.nodes.zone_name[rows], network.nodes.id[rows]),
        figures("Trips from it", origins[rows]),
        figures("Trips to it", destinations[rows]),
        times(f"Mean {cost} from it", mean, network.units.time),
    )


def sensitivity_section(solution: Solution, found: Sensitivity, options: MapOptions) -> Section:
    """Where capacity pays."""
    if found.failed:
        return {"warnings": found.warnings, "map": None}
    network, (name, step, effect) = solution.network, improvement(solution, found)
    links, stretches, unit = network.links, stretches_of(network), f"Veh·{network.units.time}"
    is_weighed, ratio = any(each.toll_weight for each in network.classes), vc_ratio(solution)
    percent = np.where(name == MORE_CAPACITY, effect * links.capacity / 100, np.nan)
    toll = np.where(is_weighed, found.per_toll, np.nan)

    def columns(rows: Any) -> PageTable:
        return [
            figures("Flow", solution.road_flow[rows]),
            figures("Volume / capacity", ratio[rows], wording.fixed),
            _effects(f"{unit} {step}", effect[rows]),
            _effects(f"{unit} per 1% more", percent[rows]),
        ]

    def ranking(rows: Ints) -> PageTable:
        return table(*stretch_names(stretches, links.id, rows), *columns(rows))

    def leading(values: Floats) -> Ints:
        is_clear = np.isin(np.arange(len(values)), ranked(values, len(values)))
        return stretches.leading(np.where(is_clear, values, 0), len(values))

    details = table(*columns(slice(None)), _effects(f"{unit} per unit of toll", toll))
    saving, harming = leading(-effect), leading(effect)
    return {
        "warnings": found.warnings,
        "notes": found.notes,
        "change": name,
        "is_elastic": bool(network.demand.elastic.any()),
        "map": map_panel(sensitivity_map(solution, found, options), details),
        "saving": ranking(saving[:SAVING_SHOWN]),
        "harming": ranking(harming[:HARMFUL_SHOWN]),
        "harming_count": len(harming),
    }


def _effects(heading: str, values: Floats) -> Column:
    """Three digits of the largest, and as many decimals for the rest, so that they line up."""
    greatest = np.nan_to_num(np.abs(values)).max(initial=0) or 1
    decimals = max(2 - int(np.floor(np.log10(greatest))), 0)

    def signed(value: float) -> str:
        return ("+" if round(value, decimals) > 0 else "") + wording.fixed(value, decimals)

    return figures(heading, values, signed)


# By the key of a workflow's entry in summary.json, which with ".html" is also the template's name.
# Each is drawn from that entry and the solution alone, so that `trafficeq report` can do so again.
SECTIONS = {"gravity": _gravity_section, "calibration": calibration_section}


def workflow_sections(summary: Entry, solution: Solution) -> Iterator[tuple[str, Section]]:
    """Each section's template, and what it shows."""
    for key in filter(summary.__contains__, SECTIONS):
        with _reading(key):
            section = SECTIONS[key](summary[key], solution)
        yield f"{key}.html", section


def areas_of(summary: Entry, units: Units) -> PageTable:
    with _reading("areas"):
        return areas_table(summary.get("areas", []), units)


@contextmanager
def _reading(key: str) -> Iterator[None]:
    try:
        yield
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"The entry {key!r} of summary.json is damaged ({type(error).__name__}: {error}). "
            "Copy the whole results folder again, or run its command again."
        ) from error
