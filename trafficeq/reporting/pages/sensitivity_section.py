"""The section of report.html that shows where capacity pays."""

from typing import Any

import numpy as np

from trafficeq.analysis.sensitivity import Sensitivity, ranked
from trafficeq.analysis.stretches import Stretches, stretches_of
from trafficeq.analysis.totals import vc_ratio
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Floats, Ints
from trafficeq.reporting.maps.sensitivity_map import HARMFUL_SHOWN, improvement, sensitivity_map
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages.measures import stretch_names
from trafficeq.reporting.pages.page import Column, PageTable, figures, map_panel, table

SAVING_SHOWN = 10


def sensitivity_section(
    solution: Solution, found: Sensitivity, options: MapOptions
) -> dict[str, Any]:
    if found.failed:
        return {"warnings": found.warnings, "map": None}
    network, (name, step, effect) = solution.network, improvement(solution, found)
    links, stretches, unit = network.links, stretches_of(network), f"Veh·{network.units.time}"
    is_capacity, ratio = effect is found.per_capacity, vc_ratio(solution)
    is_weighed = any(each.toll_weight for each in network.classes)

    percent = np.where(is_capacity, effect * links.capacity / 100, np.nan)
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

    details = table(*columns(slice(None)), _effects(f"{unit} per unit of toll", toll))
    saving, harming = (_by_stretch(stretches, each) for each in (-effect, effect))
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


def _by_stretch(stretches: Stretches, values: Floats) -> Ints:
    is_clear = np.isin(np.arange(len(values)), ranked(values, len(values)))
    return stretches.leading(np.where(is_clear, values, 0), len(values))


def _effects(heading: str, values: Floats) -> Column:
    """Three digits of the largest, and as many decimals for the rest, so that they line up."""
    greatest = np.nan_to_num(np.abs(values)).max(initial=0) or 1
    decimals = max(2 - int(np.floor(np.log10(greatest))), 0)
    return figures(
        heading,
        values,
        lambda value: "+" * (round(value, decimals) > 0) + wording.fixed(value, decimals),
    )
