"""What the editor's page is told of a road, a node or an area that the user has picked."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from trafficeq.analysis.junction_names import junction_place
from trafficeq.analysis.junctions.performance import performance_of
from trafficeq.analysis.paths import find_selected
from trafficeq.analysis.roads import road_of
from trafficeq.analysis.stretches import stretches_of
from trafficeq.analysis.totals import vc_ratio
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Ints
from trafficeq.base.errors import InputError
from trafficeq.base.ids import label, positions
from trafficeq.base.units import METRES, METRES_PER_HOUR, SECONDS, speed_unit_for
from trafficeq.formats.areas import drawn_area
from trafficeq.model.areas import INBOUND, INSIDE, AreaRoads, node_places
from trafficeq.model.connectors import connectors_among_roads
from trafficeq.model.controls import CONTROL_WORDS, GIVE_WAY, SIGNAL, STOP
from trafficeq.model.cost_functions import FUNCTIONS
from trafficeq.model.inner_links import junction_of_node
from trafficeq.model.network import Network
from trafficeq.reporting import text
from trafficeq.reporting.link_figures import ends_in_wait, lane_saturation, seconds_waited
from trafficeq.reporting.maps.shapes import arm_of, compass, shapes_of
from trafficeq.web.messages import Message
from trafficeq.workflows.editing.answers import Answer


def road(answer: Answer, link_id: str) -> Message:
    run, network, links = answer.solution, answer.solution.network, answer.solution.network.links
    row, stretches = int(find_selected(network, [link_id], "The road")[0]), stretches_of(network)
    ways = road_of(network, row)
    place = stretches.place(row, ways[0])
    # The link that was picked, and the one beside it.
    beside = [rows[np.argmax(links.tail[rows] == links.head[row])] for rows in ways[1:]]
    directions = [_direction(run, *each) for each in zip((row, *beside), ways, strict=True)]
    return {
        "name": stretches.names_along(ways[0]) or stretches.unnamed(links.id[row]),
        "between": f"{place.start} to {place.end}",
        "length": text.length(links.length[ways[0]].sum(), network.units.length),
        "isConnector": connectors_among_roads(network)[row],
        "figures": directions[0]["figures"],
        "end": network.nodes.id[links.head[row]],
        "capacity": links.capacity[row],
        "free_speed": round(_free_speed(network, row), 1),
        "free_flow_time": links.free_flow_time[row],
        "toll": links.toll[row],
        "stretchToll": links.toll[ways[0]].sum(),
        "directions": directions,
    }


def _free_speed(network: Network, link: int) -> float:
    links, unit = network.links, network.units.length
    hours = links.free_flow_time[link] * SECONDS[network.units.time] / SECONDS["h"]
    if not (unit and hours > 0 and links.length[link] > 0):
        return np.nan
    return float(links.length[link] * METRES[unit] / METRES_PER_HOUR[speed_unit_for(unit)] / hours)


def _direction(run: Solution, link: int, stretch: Ints) -> Message:
    network, links, shapes = run.network, run.network.links, shapes_of(run.network)
    last = int(stretch[np.argmin(np.isin(links.head[stretch], links.tail[stretch]))])
    towards = stretches_of(network).place(link, stretch).end
    if shapes.is_located:
        heading = compass(arm_of(shapes, link, arrives=False).angle)
        towards = f"{towards} ({heading})"
    figures = f"{wording.number(run.road_flow[link])} vehicles {text.period(network.period_hours)}"
    if np.isfinite(ratio := vc_ratio(run)[link]):
        figures += f", at {ratio:.0%} of capacity"
    if toll := links.toll[stretch].sum():
        figures += f". Toll {wording.amount(toll)}"
    if barred := network.class_names[~links.allowed[stretch].all(axis=0)].tolist():
        figures += f". Barred: {wording.listing(barred)}"
    return {
        "link": links.id[link],
        "stretch": links.id[stretch].tolist(),
        # On every link of the stretch, a toll would be paid many times.
        "tollLink": links.id[stretch[np.argmax(links.toll[stretch] != 0)]],
        "end": network.nodes.id[links.head[last]],
        "towards": towards,
        "isClosed": links.closed[stretch].any(),
        "allowed": network.class_names[links.allowed[link]].tolist(),
        "figures": "Closed" if links.closed[link] else figures + _control_at_end(run, last),
    }


def _control_at_end(run: Solution, link: int) -> str:
    network = run.network
    if (listed := junction_of_node(network)[network.links.head[link]]) >= 0:
        kind, lanes = network.junctions[listed].control, performance_of(run).lanes
        is_major = kind in (GIVE_WAY, STOP) and lanes.has_priority[lanes.link == link].any()
        control = "It has priority at its end" if is_major else f"It ends at {CONTROL_WORDS[kind]}"
    elif ends_in_wait(network)[link]:
        is_signal = FUNCTIONS[network.links.function[link]].name == SIGNAL
        control = "It ends at signals" if is_signal else "It gives way at its end"
    else:
        return ""
    words = f". {control}, with a wait of {seconds_waited(run)[link]:,.0f} s"
    if np.isfinite(saturation := lane_saturation(run)[link]):
        words += f" and its fullest lane at {saturation:.0%}"
    return words


def find_node(network: Network, node_id: str) -> int:
    if (row := positions(network.nodes.id).get(label(node_id))) is None:
        raise InputError(f"{network.name} has no node {node_id!r}. Click the junction on the map.")
    return row


def node(network: Network, node_id: str) -> Message:
    row = find_node(network, node_id)
    own = network.nodes.id[row]
    name, place = junction_place(network, own), node_places(network)[row].tolist()
    return {
        "node": own,
        "name": name,
        "place": place,
        "isListed": junction_of_node(network)[row] >= 0,
    }


def area(network: Network, polygon: Mapping[str, Any]) -> Message:
    links, roads = network.links, AreaRoads(drawn_area(polygon, "", network), network)
    inside, inbound = (roads.roads(each) & ~links.is_copy for each in (INSIDE, INBOUND))
    length = text.length(np.nansum(links.length[inside]), network.units.length)
    counted = f"{length} of road" if length else wording.counted(inside.sum(), "link")
    ways_in = wording.counted(inbound.sum(), "way") + " in"
    return {
        "words": f"It holds {counted}, counting each direction, and has {ways_in}.",
        "links": links.id[inside].tolist(),
        "types": [name for name, _ in Counter(links.type[inside]).most_common() if name],
    }
