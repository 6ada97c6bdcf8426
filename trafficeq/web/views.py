"""What the editor's page is told, as plain values."""

import hashlib
import json
from itertools import product
from typing import Any

import numpy as np

from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.paths import find_selected, select_link
from trafficeq.analysis.stretches import stretches_of, stretches_of_both
from trafficeq.analysis.totals import vc_ratio
from trafficeq.analysis.turning import find_junctions, open_links_at
from trafficeq.assignment.route_choice import with_route_flows
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.errors import InputError
from trafficeq.base.geo import straight_lines
from trafficeq.base.ids import label, positions
from trafficeq.base.units import METRES, METRES_PER_HOUR, SECONDS, speed_unit_for
from trafficeq.building.link_controls import THETA, B
from trafficeq.model.connectors import connectors
from trafficeq.model.network import Network
from trafficeq.model.turn_records import banned_turns
from trafficeq.reporting import text
from trafficeq.reporting.link_figures import lane_saturation
from trafficeq.reporting.maps import flows
from trafficeq.reporting.maps.link_map import LinkMap
from trafficeq.reporting.maps.shapes import arm_of, shapes_of
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import page, verdict
from trafficeq.workflows.editor import Answer, Editor

ROADS_LISTED = 4  # that gain, and as many that lose
View = dict[str, Any]


def editor_page(editor: Editor, options: MapOptions) -> str:
    network, drawn = editor.base.network, flows.flow_map(editor.base, options)
    opened = json.dumps([str(editor.model.resolve()), editor.first_changes])
    start = {
        "store": hashlib.sha256(opened.encode()).hexdigest(),
        "changes": editor.first_changes,
        "shape": _shape_key(drawn),
        "scenario": editor.scenario("", []),
        "measured": _is_measured(network),
    }
    return page.render(
        "editor.html",
        network=network,
        map=page.map_panel(drawn, []),
        speed_unit=speed_unit_for(network.units.length or "km"),
        start=start,
    )


def _is_measured(network: Network) -> bool:
    """Whether a new road's length follows from its ends."""
    nodes, links = network.nodes, network.links
    metres = straight_lines(nodes.x, nodes.y, links.tail, links.head, network.crs)
    return network.units.length is not None and bool(np.isfinite(metres).all())


def outcome(answer: Answer, base: Solution) -> View:
    found, run = answer.comparison, answer.solution
    alert = " ".join(dict.fromkeys(filter(None, map(text.shortfall, (base, run)))))
    if found is None:
        return {"alert": alert, "headline": "", "findings": "", "roads": [], "warnings": []}
    own = [each for each in run.warnings if each not in base.warnings]
    headline = verdict.headline(found)
    lost, headline = (headline, "") if found.cut_off_trips else ("", headline)
    return {
        "alert": f"{alert} {lost}".strip(),
        "headline": f"{verdict.junction_headline(found)} {headline}".strip(),
        "findings": " ".join(list(verdict.findings(found))[:-1]),
        "user_benefit": found.user_benefit,
        "roads": _roads_affected(found),
        "warnings": [*found.warnings, *own],
    }


def _roads_affected(found: Comparison) -> list[View]:
    links, stretches = found.links, stretches_of_both(found.links, found.base.network)
    change = links.clear_change * ~flows.connectors_of_both(found)
    rows = [row for sign in (1, -1) for row in stretches.leading(sign * change, ROADS_LISTED)]
    return [
        {
            "id": links.id[row],
            "road": place.road or f"link {links.id[row]}",
            "between": f"{place.start} to {place.end}",
            "change": wording.signed(change[row]),
        }
        for row, place in zip(rows, map(stretches.place, rows), strict=True)
    ]


def map_of(answer: Answer, options: MapOptions, view: str, link: str | None, shape: str) -> View:
    """The network's shape is sent only if it is not the one that the page says it has."""
    run, found = answer.solution, answer.comparison
    if found is None:
        drawn = flows.flow_map(run, options)
    elif view == "change":
        drawn = flows.difference_map(found, options)
    else:
        shapes = flows.shapes_of_both(found)  # changes keep the links' order
        drawn = flows.flow_map(run, options, shapes)
    caption = "Change from the base" if drawn.is_change else "Traffic flows"
    if view == "users":
        selected = select_link(with_route_flows(run), find_selected(run.network, [link]))
        drawn = flows.select_link_map(drawn, selected)
        trips = wording.counted(selected.trips.sum(), "trip")
        caption = f"The {trips} on this road. {selected.note}"
    key = _shape_key(drawn)
    return {"caption": caption, "shape": key, **page.map_update(drawn, with_shape=key != shape)}


def _shape_key(drawn: LinkMap) -> str:
    shapes, roads, own = drawn.shapes, drawn.shapes.roads, drawn.shapes.own_links
    added = shapes.points[shapes.start[own] :].tobytes()
    names = [roads.link_id[own:].tolist(), roads.name[own:].tolist()]
    return hashlib.sha256(added + json.dumps(names).encode()).hexdigest()


def road(run: Solution, link_id: str) -> View:
    network, links = run.network, run.network.links
    row, stretches = int(find_selected(network, [link_id])[0]), stretches_of(network)
    is_back = (links.tail == links.head[row]) & (links.head == links.tail[row])
    back = np.flatnonzero(is_back & ~links.is_copy)
    opposite = sorted(back[back != row], key=lambda other: links.name[other] != links.name[row])[:1]
    place, unit = stretches.place(row), network.units.length
    hours = links.free_flow_time[row] * SECONDS[network.units.time] / SECONDS["h"]
    speed = np.nan
    if unit and hours > 0 and links.length[row] > 0:
        speed = links.length[row] * METRES[unit] / METRES_PER_HOUR[speed_unit_for(unit)] / hours
    figures = f"{wording.number(run.road_flow[row])} vehicles {text.period(network.period_hours)}"
    if np.isfinite(ratio := vc_ratio(run)[row]):
        figures += f", at {ratio:.0%} of capacity"
    if np.isfinite(saturation := lane_saturation(run)[row]):
        figures += f". Its fullest lane at the junction is at {saturation:.0%}"
    return {
        "name": place.road or f"link {links.id[row]}",
        "between": f"{place.start} to {place.end}",
        "figures": "Closed" if links.closed[row] else figures,
        "end": network.nodes.id[links.head[row]],
        "capacity": links.capacity[row],
        "free_speed": round(float(speed), 1),
        "free_flow_time": links.free_flow_time[row],
        "toll": links.toll[row],
        "directions": [
            {
                "link": links.id[each],
                "stretch": links.id[stretches.of_link == stretches.of_link[each]].tolist(),
                "allowed": network.class_names[links.allowed[each]].tolist(),
            }
            for each in (row, *opposite)
        ],
    }


def road_end(run: Solution, node_id: str) -> View:
    """Where a new road would end, and its cost if it gave way there as `build` has roads do."""
    network, minute = run.network, SECONDS["min"] / SECONDS[run.network.units.time]
    if (node := positions(network.nodes.id).get(label(node_id))) is None:
        raise InputError(f"{network.name} has no node {node_id!r}. Click the junction on the map.")
    arriving = open_links_at(network, node)[0]
    has_priority = ~np.isin(arriving, network.priorities.link) & ~connectors(run.network)[arriving]
    ids = network.links.id[arriving[has_priority]].tolist()
    cost = {"type": "give_way", "to": ids, "theta": THETA / minute, "b": B * minute}
    return {
        "node": network.nodes.id[node],
        "place": [network.nodes.x[node], network.nodes.y[node]],
        "give_way": cost if ids else None,
    }


def junction(answer: Answer, node_id: str) -> View:
    network, found = answer.solution.network, answer.comparison
    shapes = shapes_of(network) if found is None else flows.shapes_of_both(found)
    node, links = find_junctions(network, [node_id])[0], network.links
    arriving, leaving = open_links_at(network, node)
    banned = banned_turns(network)
    turns = [
        {
            "from_link": links.id[before],
            "to_link": links.id[after],
            "from": arm_of(shapes, before, arrives=True).name,
            "to": arm_of(shapes, after, arrives=False).name,
            "banned": (before, after) in banned,
        }
        for before, after in product(arriving[:12], leaving[:12])
    ]
    return {"turns": turns}
