"""The sections of report.html on counts: how well a run fits them, and what a calibration did."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from trafficeq.analysis.counts import GOOD_GEH, CountFit, fit_of, improvement
from trafficeq.analysis.totals import largest
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Floats, Ints
from trafficeq.base.ids import objects, positions
from trafficeq.reporting.maps.count_map import count_map, worst_sites
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import page
from trafficeq.reporting.pages.measures import cost_name, pair_names
from trafficeq.reporting.pages.page import Column, PageTable, figures, table, words

Entry = Mapping[str, Any]

ROWS, ZONES_SHOWN = 10, 8
FEW_HELD_OUT = 10
VERDICTS = {1: "better than", 0: "about as well as", -1: "worse than"}


def counts_section(fit: CountFit, solution: Solution, options: MapOptions) -> dict[str, Any]:
    from trafficeq.reporting.pages.charts import counts_chart

    network, worst_first = solution.network, np.argsort(-fit.geh, kind="stable")
    names = dict(zip(network.links.id, network.links.name, strict=True))

    def sites(rows: Ints) -> PageTable:
        return table(
            words("Site", fit.label[rows]),
            words("Name", [names.get(label, "") for label in fit.label[rows]]),
            figures("Counted", fit.count[rows]),
            figures("Modelled", fit.flow[rows]),
            _geh_column("GEH", fit.geh[rows]),
        )

    return {
        "tiles": [
            ("Count sites", wording.number(len(fit.count)), ""),
            (f"GEH under {GOOD_GEH:g}", wording.number(100 * fit.share_good) + "%", "of sites"),
            ("%RMSE", wording.fixed(fit.percent_rmse, 1), "of the mean count"),
            ("R²", wording.fixed(fit.r_squared, 3), "squared correlation"),
        ],
        "map": _count_panel(solution, fit, options),
        "screenlines": _screenline_table(fit.screenlines),
        "chart": counts_chart(fit, network.period_hours),
        "table": sites(worst_first[:ROWS]),
        "others": sites(worst_first[ROWS:]),
    }


def _count_panel(solution: Solution, fit: CountFit, options: MapOptions) -> page.MapPanel:
    site = worst_sites(fit, len(solution.flow))
    count, geh = (np.append(each, np.nan)[site] for each in (fit.count, fit.geh))
    details = table(
        words("Site", np.append(fit.label, "")[site]),
        figures("Counted", count),
        figures("Modelled", np.where(site >= 0, fit.flow[site], solution.road_flow)),
        _geh_column("GEH", geh),
    )
    return page.map_panel(count_map(solution, fit, options), details)


def _screenline_table(lines: CountFit | None, before: Floats | None = None) -> PageTable:
    if lines is None:
        return []
    return table(
        words("Screenline", lines.label),
        figures("Counted", lines.count),
        figures("Before", [] if before is None else before),
        figures("Modelled", lines.flow),
        _percent("Difference", lines.flow, lines.count),
        _geh_column("GEH", lines.geh),
    )


def _percent(heading: str, new: Floats, old: Floats) -> Column:
    change = 100 * (new / np.where(old > 0, old, np.nan) - 1)
    return figures(heading, change, wording.signed_percent)


def _geh_column(heading: str, values: Floats) -> Column:
    return figures(heading, values, lambda geh: wording.fixed(geh, 1))


def calibration_section(entry: Entry, solution: Solution) -> dict[str, Any]:
    network, sites, lines = solution.network, entry["sites"], entry["screenlines"]
    hours, notes = network.period_hours, objects(sites["note"])
    before, after = _fit(sites, "flow_before", hours), final_fit(entry, solution)
    held = np.flatnonzero([flow is not None for flow in sites["flow_held_out"]])
    tested = [_fit(sites, k, hours, held) for k in ("flow_before", "flow_held_out") if len(held)]
    worst_first = np.argsort(-after.geh, kind="stable")
    screenlines = _fit(lines, "flow", hours) if lines["site"] else None
    named = worst_first[notes[worst_first] != ""]
    names = dict(zip(network.links.id, network.links.name, strict=True))

    def listed(rows: Ints) -> PageTable:
        return table(
            words("Site", after.label[rows]),
            words("Name", [names[sites["links"][row][0]] for row in rows]),
            figures("Counted", after.count[rows]),
            figures("Before", before.flow[rows]),
            figures("When held out", _numbers(sites["flow_held_out"])[rows]),
            figures("Final", after.flow[rows]),
            _geh_column("GEH before", before.geh[rows]),
            _geh_column("Final GEH", after.geh[rows]),
            words("Note", notes[rows]),
        )

    return {
        "is_interrupted": entry["stop_reason"] == "interrupted",
        "held_out": _stage(*tested, hours=hours) if tested else None,
        "is_few": len(held) < FEW_HELD_OUT,
        "all": _stage(before, after, hours=hours),
        "map": partial(_count_panel, solution, after),
        "named": listed(named),
        "worst": listed(worst_first[:ROWS]),
        "others": listed(worst_first[ROWS:]),
        "screenlines": _screenline_table(screenlines, _numbers(lines["flow_before"])),
        "matrix": _matrix(entry["matrix"], solution),
        "prior_weight": f"{entry['prior_weight']:g}",
    }


def final_fit(entry: Entry, solution: Solution) -> CountFit:
    """The fit of the flows that were written, with the links of its sites."""
    sites, position = entry["sites"], positions(solution.network.links.id)
    site = np.repeat(np.arange(len(sites["links"])), list(map(len, sites["links"])))
    link = np.array([position[each] for own in sites["links"] for each in own])
    return replace(_fit(sites, "flow", solution.network.period_hours), site=site, link=link)


def _numbers(values: list[Any]) -> Floats:
    return np.array(values, np.float64)


def _fit(sites: Entry, flow: str, hours: float, rows: Any = slice(None)) -> CountFit:
    count, modelled = _numbers(sites["count"])[rows], _numbers(sites[flow])[rows]
    return fit_of(objects(sites["site"])[rows], count, modelled, hours)


def _stage(before: CountFit, after: CountFit, *, hours: float) -> dict[str, Any]:
    from trafficeq.reporting.pages.charts import counts_chart

    fits, sites = (before, after), len(before.count)
    top = max(float(each.max()) for each in (before.count, before.flow, after.flow))
    good = " → ".join(wording.number(round(fit.share_good * sites)) for fit in fits)
    error = " → ".join(wording.fixed(fit.percent_rmse, 1) for fit in fits)
    r_squared = " → ".join(wording.fixed(fit.r_squared, 3) for fit in fits)
    return {
        "sites": wording.number(sites),
        "verdict": VERDICTS[improvement(before, after)],
        "tiles": [
            (f"GEH under {GOOD_GEH:g}", good, f"of {wording.counted(sites, 'site')}"),
            ("%RMSE", error, "of the mean count"),
            ("R²", r_squared, ""),
        ],
        "charts": [counts_chart(fit, hours, top) for fit in fits],
    }


def _matrix(matrix: Entry, solution: Solution) -> dict[str, Any]:
    from trafficeq.reporting.pages.charts import trip_ends_chart, trip_length_chart

    network, prior, cells = solution.network, matrix["prior_trips"], matrix["largest_changes"]
    unit, lengths, ends = network.units.time, matrix["trip_lengths"], matrix["trip_ends"]
    cost, names = cost_name(network), network.class_names
    means = [wording.number(each["mean"]) for each in lengths["series"]]
    trips, moved = matrix["trips"], matrix["absolute_change"]
    growth = wording.signed_percent(100 * (trips / prior - 1))
    share = f"{wording.fixed(100 * moved / prior, 1)}% of the prior"
    classes = [words("Class", names), *_changes(matrix["by_class"])] if len(names) > 1 else []
    pairs = pair_names(cells["origin"], cells["destination"], cells["class"])
    return {
        "tiles": [
            ("Trips", f"{wording.number(prior)} → {wording.number(trips)}", growth),
            ("Added to or taken from cells", wording.number(moved), share),
            (f"Mean {cost} of a trip", " → ".join(means), unit),
        ],
        "classes": table(*classes),
        "bands": _bands(matrix["cells_by_ratio"]),
        "cells": table(*pairs, *_changes(cells)),
        "ends_chart": trip_ends_chart({key: ends[key] for key in ("origins", "destinations")}),
        "ends": _trip_ends(ends),
        "cost": cost,
        "lengths_chart": trip_length_chart(lengths, cost, unit),
    }


def _changes(both: Entry, rows: Any = slice(None)) -> PageTable:
    prior, trips = _numbers(both["prior"])[rows], _numbers(both["calibrated"])[rows]
    return [figures("Prior", prior), figures("Calibrated", trips), _percent("Change", trips, prior)]


def _bands(bands: Entry) -> PageTable:
    edges = [f"{wording.signed(round(100 * (edge - 1)))}%" for edge in bands["edges"]]
    between = [f"{low} to {high}" for low, high in pairwise(edges)]
    trips = _numbers(bands["prior_trips"])
    return table(
        words("Change", [f"beyond {edges[0]}", *between, f"beyond {edges[-1]}"]),
        figures("Cells", bands["cells"]),
        figures("Share of the prior's trips", 100 * trips / trips.sum(), "{:.1f}%".format),
    )


def _trip_ends(ends: Entry) -> PageTable:
    both = {key: [*ends["origins"][key], *ends["destinations"][key]] for key in ends["origins"]}
    rows = largest(np.abs(_numbers(both["calibrated"]) - _numbers(both["prior"])), ZONES_SHOWN)
    labels = objects([f"{way} {zone}" for way in ("from", "to") for zone in ends["zone"]])
    return table(words("Trips", labels[rows]), *_changes(both, rows))
