"""Who gains and who loses, by the zone where trips start."""

from dataclasses import replace
from typing import Any

import numpy as np

from trafficeq.analysis.changes import NEGLIGIBLE, benefit_by_origin
from trafficeq.analysis.comparison import Comparison
from trafficeq.base import wording
from trafficeq.base.units import SECONDS
from trafficeq.model.matching import find_labels
from trafficeq.reporting.maps.link_map import LinkMap, plain
from trafficeq.reporting.pages.measures import vehicle_time
from trafficeq.reporting.pages.page import Dots, figures, map_panel, table, words

FEWEST_ZONES, ROWS = 3, 5  # at each end of the table


def zone_section(comparison: Comparison, drawn: LinkMap) -> dict[str, Any] | None:
    zones, trips, benefit = benefit_by_origin(comparison.pairs)
    base, greatest = comparison.base, np.abs(benefit).max(initial=0)
    floor = max(comparison.error, NEGLIGIBLE * greatest)
    if len(zones) < FEWEST_ZONES or greatest <= floor or not comparison.shows_benefit:
        return None
    order = np.argsort(-benefit, kind="stable")
    best, worst = order[benefit[order] > floor], order[benefit[order] < -floor]
    rows, measure = np.append(best[:ROWS], worst[-ROWS:]), vehicle_time("Benefit", base)
    seconds = benefit[rows] / trips[rows] * SECONDS[base.network.units.time]
    node = find_labels(zones, base.network.nodes.zone_name)
    shown = np.flatnonzero((node >= 0) & (np.abs(benefit) > floor))
    dots = Dots(drawn.shapes.roads.place[node[shown]], measure.of(benefit[shown]), measure.heading)
    bare = replace(
        drawn, value=0 * drawn.value, colouring=plain(len(drawn.value)), focus=None, value_title=""
    )
    census = f"Of {len(zones):,} zones, {len(best):,} gain and {len(worst):,} lose"
    if comparison.cut_off_trips:
        census += (
            ", on the trips that keep a route. The harm to those that are cut off is not counted, "
            "and the roads that they leave emptier look like a gain"
        )
    return {
        "map": map_panel(bare, [], dots=dots),
        "table": table(
            words("Zone", zones[rows]),
            figures("Trips that start there", trips[rows]),
            figures(measure.heading, measure.of(benefit[rows]), wording.signed),
            figures("Seconds a trip", seconds, wording.signed),
        ),
        "census": census + ".",
    }
