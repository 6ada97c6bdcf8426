"""What the pages show of any fit to counts: its map, and its screenlines."""

import numpy as np

from trafficeq.analysis.counts import CountFit
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Floats
from trafficeq.reporting.maps.count_map import count_map, worst_sites
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages.page import (
    Column,
    MapPanel,
    PageTable,
    figures,
    map_panel,
    table,
    words,
)


def count_panel(solution: Solution, fit: CountFit, options: MapOptions) -> MapPanel:
    site = worst_sites(fit, len(solution.flow))
    count, geh = (np.append(each, np.nan)[site] for each in (fit.count, fit.geh))
    details = table(
        words("Site", np.append(fit.label, "")[site]),
        figures("Counted", count),
        figures("Modelled", np.where(site >= 0, fit.flow[site], solution.road_flow)),
        geh_column("GEH", geh),
    )
    return map_panel(count_map(solution, fit, options), details)


def screenline_table(lines: CountFit | None, before: Floats | None = None) -> PageTable:
    if lines is None:
        return []
    off = 100 * (lines.flow / np.where(lines.count > 0, lines.count, np.nan) - 1)
    return table(
        words("Screenline", lines.label),
        figures("Counted", lines.count),
        figures("Before", [] if before is None else before),
        figures("Modelled", lines.flow),
        figures("Difference", off, wording.signed_percent),
        geh_column("GEH", lines.geh),
    )


def geh_column(heading: str, values: Floats) -> Column:
    return figures(heading, values, lambda geh: wording.fixed(geh, 1))
