"""What a calibration comes to: its entry in summary.json."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from trafficeq.analysis.validation.counts import with_screenlines
from trafficeq.analysis.validation.journeys import drives
from trafficeq.analysis.validation.record import (
    FITTED,
    NOT_FITTED,
    Observations,
    count_record,
    journey_record,
)
from trafficeq.analysis.validation.verdicts import Judge
from trafficeq.base.arrays import Bools, Floats
from trafficeq.demand.calibration.calibrate import Calibration
from trafficeq.demand.calibration.cross_validation import margin_of_sum
from trafficeq.demand.calibration.doubts import fit_at, notes_of
from trafficeq.demand.calibration.lessons import by_road_type, lessons, levels_used
from trafficeq.demand.calibration.matrix_changes import matrix_changes
from trafficeq.demand.options import MATRIX

ROADS_FOR_A_RANGE = 15  # fewer are likely to lack the rare large errors that make up a %RMSE


def summary_entry(found: Calibration, observed: Observations) -> dict[str, Any]:
    """A record of validation, with more."""
    counts, network, weights = found.counts, found.solution.network, found.weights
    is_fitted = np.isin(found.road, found.road[counts.weight > 0]) & (weights is not None)
    record = count_record(network, observed, found.flow, is_fitted)
    record["sites"] |= {
        "flow_before": found.flow_before.tolist(),
        "flow_held_out": found.flow_held_out.tolist(),
        "note": notes_of(found).tolist(),
    }
    before = with_screenlines(counts, found.flow_before)[len(found.flow) :]
    record["screenlines"]["flow_before"] = before.tolist()
    record["journeys"] = list(_journeys(found))
    used = {name: weights.of_level[name] for name in levels_used(found)} if weights else {}
    return {
        "stop_reason": found.stop_reason,
        "steps": found.steps,
        "solves": found.solves,
        "fit": list(found.options.fit),
        "prior_weight": next(reversed(used.values()), found.options.prior_weight),
        "weights": used,
        "error_power": weights and weights.power,
        "cross_validated": found.are_weights_chosen,
        "roads": len(set(found.road[counts.weight > 0].tolist())),
        "folds": found.options.folds,
        "max_factor": found.options.max_factor,
        "learnt": list(lessons(found)),
        "held_out": _test(found),
        "all_counts": _before_and_after(found, np.ones(len(found.flow), bool), found.flow),
        "validation": Judge(record, network.period_hours).as_entries(),
        "matrix": matrix_changes(found.prior, found.solution),
        "road_types": by_road_type(found) if found.options.fit != (MATRIX,) else [],
        **record,
    }


def _journeys(found: Calibration) -> Iterator[dict[str, Any]]:
    network, left_out = found.solution.network, found.seconds_left_out
    both = (drives(run, found.journeys) for run in (found.prior, found.solution))
    for k, (before, after) in enumerate(zip(*both, strict=True)):
        record = journey_record(network, after, NOT_FITTED if left_out is None else FITTED)
        old = journey_record(network, before, "")
        record |= {"before_s": old["modelled_s"], "trace_before": old["trace"]}
        if left_out is not None and len(left_out) > 1:
            record["held_out_s"] = left_out[k]
        yield record


def _test(found: Calibration) -> dict[str, Any] | None:
    """With how much of it the draw of the roads could explain."""
    held, count = found.held_out, found.counts.count
    if (entry := _before_and_after(found, held, found.flow_held_out)) is None:
        return None
    road = np.unique(found.road[held], return_inverse=True)[1]
    squares = [(flow - count) ** 2 for flow in (found.flow_before, found.flow_held_out)]
    old, new, total, sites = (np.bincount(road, each[held]) for each in (*squares, count, held))
    entry |= {"roads": len(old), "beyond_chance": False, "percent_rmse_range": None}
    if len(old) >= ROADS_FOR_A_RANGE and new.any() and total.any():
        entry["beyond_chance"] = abs(np.sum(old - new)) > margin_of_sum(old - new)
        # Each road's part in the logarithm of the %RMSE.
        part = (new / new.sum() + sites / sites.sum()) / 2 - total / total.sum()
        reach = np.exp(margin_of_sum(part) * np.array([-1, 1]))
        entry["percent_rmse_range"] = (entry["after"]["percent_rmse"] * reach).tolist()
    return entry


def _before_and_after(found: Calibration, sites: Bools, after: Floats) -> dict[str, Any] | None:
    if not sites.any():
        return None
    entry: dict[str, Any] = {"sites": int(sites.sum())}
    for name, flow in (("before", found.flow_before), ("after", after)):
        fit = fit_at(found, sites, flow)
        entry[name] = {
            key: getattr(fit, key) for key in ("share_good", "percent_rmse", "r_squared")
        }
    return entry
