"""Choose the roads in an area, or those that cross its edge."""

from typing import Any

import numpy as np

from trafficeq.base.arrays import Bools
from trafficeq.base.findings import Findings
from trafficeq.base.wording import counted, listing, plural, quote_value, suggestion
from trafficeq.model.areas import CROSSINGS, INBOUND, INSIDE, OUTBOUND, Area, AreaRoads
from trafficeq.model.network import Network

CROSSING_WORDS = {INSIDE: "inside", INBOUND: "into", OUTBOUND: "out of"}


def area_words(area: Area, crossing: str) -> str:
    return f"{CROSSING_WORDS[crossing]} the area {area.name}".rstrip()


def roads_of_area(
    area: Area, crossing: Any, network: Network, place: str, findings: Findings
) -> Bools | None:
    """Per link, or None for a fault."""
    if crossing not in CROSSINGS:
        case = f"{place} has {quote_value(crossing)}{suggestion(str(crossing), CROSSINGS)}"
        findings.error("Unknown crossing", f"Choose from {', '.join(CROSSINGS)}.", [case])
        return None
    roads = AreaRoads(area, network)
    if not (found := roads.roads(crossing)).any():
        remedy = "Draw it around more junctions: a road is inside if both its ends are."
        if crossing != INSIDE:
            remedy = "Draw it so that some roads have one end inside it, and the other outside."
        case = f"{place}, whose area holds {counted(int(roads.holds.sum()), 'node')}"
        findings.error(f"There is no road {area_words(area, crossing)}", remedy, [case])
        return None
    if len(unplaced := network.nodes.id[~roads.is_placed & network.nodes.through]):
        findings.doubt(
            f"{place} takes the nodes that have no coordinates to lie outside its area: "
            f"{listing(unplaced)}",
            "Give them an x and a y.",
        )
    if crossing != INSIDE and (zones := roads.zones_joined_across(crossing)):
        findings.doubt(
            f"The connectors of {plural('zone', len(zones))} {listing(zones)} cross the edge of "
            f"the area in {place}, so trips on them escape the change",
            "Draw the edge so that each zone lies on the same side as the roads that it joins.",
        )
    return np.asarray(found)
