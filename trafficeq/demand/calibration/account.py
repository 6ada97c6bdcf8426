"""What a calibration comes to: count_fit.csv, its entry in summary.json, and its warnings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from trafficeq.analysis.changes import pair_labels
from trafficeq.analysis.counts import (
    GOOD_GEH,
    CountFit,
    count_table,
    fit_flows,
    fit_of,
    improvement,
    with_screenlines,
)
from trafficeq.analysis.totals import largest
from trafficeq.analysis.trip_lengths import trip_lengths
from trafficeq.base.arrays import Bools, Floats, NamedColumns, Texts, sum_by
from trafficeq.base.ids import objects
from trafficeq.base.wording import abbreviated_list, fixed, number
from trafficeq.demand.calibration.calibrate import Calibration
from trafficeq.demand.calibration.fitting import MOST_STEPS

CHANGE_EDGES = (0.5, 0.8, 0.95, 1.05, 1.25, 2.0)  # of a cell, over its prior
CELLS_LISTED = 8
UNUSED = 1e-6  # of a count

IGNORED, UNREACHABLE, CONTRADICTORY = "weight 0", "no trip can reach it", "contradicts other counts"
NO_ROUTE, UNMET = "no modelled route uses it", "not met"
_WARNINGS = {
    UNREACHABLE: "No trip can reach these counts, so they were not fitted: {}. Look for a closed "
    "link, a banned turn, a barred class, the wrong direction, or a missing zone.",
    CONTRADICTORY: "These counts contradict one another, so they were not fitted: {}. No traffic "
    "that starts and ends at the zones could bring them all under a GEH of 5. Check them, look for "
    "a missing zone or road between them, or give the wrong one a weight of 0.",
    NO_ROUTE: "No modelled route uses these counted sites, so demand cannot reach their counts: "
    "{}. Check the times and turns of the roads around them.",
    UNMET: "These counts were not met (GEH 5 or more), as they disagree with other counts or with "
    "the prior: {}. Check the counts and the roads around them, or lower --prior-weight.",
}


def fit_table(found: Calibration) -> NamedColumns:
    counts, network, sites = found.counts, found.solution.network, len(found.flow)
    table = count_table(network, counts, fit_flows(counts, found.flow, network.period_hours))
    lines = len(counts.screenlines)
    held = np.append(found.held_out, np.zeros(lines, bool))
    tried = np.zeros(sites + lines) if found.trial_flow is None else found.trial_flow
    return table | {
        "flow_before": with_screenlines(counts, found.flow_before),
        "held_out": held,
        "flow_held_out": np.where(held, tried, np.nan),
        "note": objects([*_notes(found), *[""] * lines]),
    }


def summary_entry(found: Calibration) -> dict[str, Any]:
    counts, held, table = found.counts, found.held_out, fit_table(found)
    sites, everywhere = len(held), np.ones(len(held), bool)
    columns = ("site", "count", "flow_before", "flow", "flow_held_out", "note")
    cuts = np.flatnonzero(np.diff(counts.site)) + 1
    links = np.split(found.solution.network.links.id[counts.link], cuts)
    return {
        "stop_reason": found.stop_reason,
        "steps": found.steps,
        "solves": found.solves,
        "prior_weight": found.options.prior_weight,
        "held_out": _before_and_after(found, held, table["flow_held_out"][:sites]),
        "all_counts": _before_and_after(found, everywhere, found.flow),
        "matrix": _matrix(found),
        "sites": {name: table[name][:sites].tolist() for name in columns}
        | {"links": [each.tolist() for each in links]},
        "screenlines": {name: table[name][sites:].tolist() for name in columns[:4]},
    }


def warnings_of(found: Calibration) -> Iterator[str]:
    counts, notes = found.counts, _notes(found)
    for note, words in _WARNINGS.items():
        if (rows := np.flatnonzero(notes == note)).size:
            named = (f"{counts.label[k]} ({number(counts.count[k])})" for k in rows)
            yield words.format(abbreviated_list(named, 12))
    if found.stop_reason == "interrupted":
        yield "The calibration was interrupted, and its demand is the best that it had reached."
    if found.stop_reason == "max_steps":
        yield f"The fit was still improving after {MOST_STEPS} steps. Raise --prior-weight."
    if not found.prior.convergence.converged:
        yield "The prior's solve stopped short of the gap, so the figures before are rough."
    if found.trial_flow is not None:
        flows = found.flow_before, found.trial_flow[: len(notes)]
        before, after = (_fit(found, found.held_out, flow) for flow in flows)
        if improvement(before, after) < 0:
            yield (
                "The held-out counts fit worse after calibration: their %RMSE went from "
                f"{fixed(before.percent_rmse, 1)} to {fixed(after.percent_rmse, 1)}. The new "
                "matrix may be no better than the prior. Check the network and the counts, or "
                "raise --prior-weight."
            )


def _fit(found: Calibration, sites: Any, flow: Floats) -> CountFit:
    counts, hours = found.counts, found.solution.network.period_hours
    return fit_of(counts.label[sites], counts.count[sites], flow[sites], hours)


def _notes(found: Calibration) -> Texts:
    counts, is_off = found.counts, _fit(found, slice(None), found.flow).geh >= GOOD_GEH
    causes = {
        IGNORED: counts.weight == 0,
        UNREACHABLE: found.unreachable,
        CONTRADICTORY: found.contradictory,
        NO_ROUTE: found.flow < UNUSED * counts.count,
        UNMET: is_off & (found.stop_reason != "interrupted"),
    }
    return np.select(list(causes.values()), list(causes), "").astype(object)


def _before_and_after(found: Calibration, sites: Bools, after: Floats) -> dict[str, Any] | None:
    if not sites.any():
        return None
    entry: dict[str, Any] = {"sites": int(sites.sum())}
    for name, flow in (("before", found.flow_before), ("after", after)):
        fit = _fit(found, sites, flow)
        entry[name] = {
            key: getattr(fit, key) for key in ("share_good", "percent_rmse", "r_squared")
        }
    return entry


def _matrix(found: Calibration) -> dict[str, Any]:
    network, prior, trips = found.solution.network, found.prior.trips, found.solution.trips
    demand, has_trips = network.demand, prior > 0
    band = np.digitize(trips[has_trips] / prior[has_trips], CHANGE_EDGES)
    changed = largest(np.abs(trips - prior), CELLS_LISTED)
    # Both are measured by the prior's costs, so that only the matrix differs between them.
    cost = np.where(demand.intrazonal, np.nan, found.prior.cost)

    def sums(key: Any, count: int, kept: Any = slice(None)) -> dict[str, list[float]]:
        both = {"prior": prior, "calibrated": trips}
        return {name: sum_by(key, each, count)[kept].tolist() for name, each in both.items()}

    zones, nodes = network.zones, len(network.nodes)
    labels = dict(
        zip(("origin", "destination", "class"), pair_labels(found.solution, changed), strict=True)
    )
    return {
        "prior_trips": prior.sum(),
        "trips": trips.sum(),
        "absolute_change": np.abs(trips - prior).sum(),
        "by_class": sums(demand.vehicle_class, len(network.classes)),
        "cells_by_ratio": {
            "edges": CHANGE_EDGES,
            "cells": np.bincount(band, minlength=len(CHANGE_EDGES) + 1).tolist(),
            "prior_trips": sum_by(band, prior[has_trips], len(CHANGE_EDGES) + 1).tolist(),
        },
        "largest_changes": {name: each.tolist() for name, each in labels.items()}
        | {"prior": prior[changed].tolist(), "calibrated": trips[changed].tolist()},
        "trip_ends": {
            "zone": network.zone_table.name.tolist(),
            "origins": sums(demand.origin, nodes, zones),
            "destinations": sums(demand.destination, nodes, zones),
        },
        "trip_lengths": trip_lengths({"Prior": (prior, cost), "Calibrated": (trips, cost)}),
    }
