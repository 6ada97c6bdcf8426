"""The section of a calibration's report on the matrix before and after."""

from itertools import pairwise
from typing import Any

import numpy as np

from trafficeq.analysis.totals import largest
from trafficeq.analysis.validation.record import Record, numbers
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.ids import objects
from trafficeq.reporting.pages.measures import cost_name, pair_names
from trafficeq.reporting.pages.page import PageTable, figures, percent_change, table, words, zones

ZONES_SHOWN = 8
# TAG unit M3.1's marks of a small change: the most that a slope is off 1, and the least R².
SMALL_CHANGE = {"cells": (0.02, 0.95), "origins": (0.01, 0.98), "destinations": (0.01, 0.98)}
SMALL_CHANGE_OF_LENGTH = 5  # percent


def matrix_section(matrix: Record, solution: Solution) -> dict[str, Any]:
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
        "significance": _significance(matrix, cost),
        "lengths_chart": trip_length_chart(lengths, cost, unit),
    }


def _changes(both: Record, rows: Any = slice(None)) -> PageTable:
    prior, trips = numbers(both["prior"])[rows], numbers(both["calibrated"])[rows]
    return [
        figures("Prior", prior),
        figures("Calibrated", trips),
        percent_change("Change", trips, prior),
    ]


def _bands(bands: Record) -> PageTable:
    edges = [f"{wording.signed(round(100 * (edge - 1)))}%" for edge in bands["edges"]]
    between = [f"{low} to {high}" for low, high in pairwise(edges)]
    trips = numbers(bands["prior_trips"])
    return table(
        words("Change", [f"beyond {edges[0]}", *between, f"beyond {edges[-1]}"]),
        figures("Cells", bands["cells"]),
        figures("Share of the prior's trips", 100 * trips / trips.sum(), "{:.1f}%".format),
    )


def _trip_ends(ends: Record) -> PageTable:
    both = {key: [*ends["origins"][key], *ends["destinations"][key]] for key in ends["origins"]}
    rows = largest(np.abs(numbers(both["calibrated"]) - numbers(both["prior"])), ZONES_SHOWN)
    labels = objects([f"{way} {zone}" for way in ("from", "to") for zone in ends["zone"]])
    return table(
        zones("Trips", labels[rows], objects(ends["zone"] * 2)[rows]), *_changes(both, rows)
    )


def _significance(matrix: Record, cost: str) -> PageTable:
    """Earlier releases recorded none of this."""
    rows = []
    for name, line in matrix.get("against_prior", {}).items():
        if line is not None:
            (off, least), what = SMALL_CHANGE[name], name.capitalize()
            slope, fit = line["slope"], line["r_squared"]
            rows += [
                (
                    f"{what}: slope",
                    f"{slope:.3f}",
                    f"{1 - off:g} to {1 + off:g}",
                    abs(slope - 1) <= off,
                ),
                (f"{what}: R²", f"{fit:.3f}", f"over {least:g}", fit > least),
            ]
    if spread := matrix.get("spread_of_cost"):
        means = [each["mean"] for each in matrix["trip_lengths"]["series"]]
        for what, (old, new) in (("mean", means), ("standard deviation", spread.values())):
            if old:
                change, most = 100 * (new / old - 1), SMALL_CHANGE_OF_LENGTH
                shown = wording.signed_percent(change)
                rows.append((f"Trip {cost}: {what}", shown, f"within {most}%", abs(change) <= most))
    return table(
        words("New against prior", [row[0] for row in rows]),
        figures("Value", [row[1] for row in rows], str),
        figures("A small change", [row[2] for row in rows], str),
        words("This change", ["small" if row[3] else "large" for row in rows]),
    )
