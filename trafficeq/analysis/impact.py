"""The impact of a development: where its own traffic goes, and the junctions that it loads."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficeq.analysis.junction_names import node_name
from trafficeq.analysis.paths import traffic_using
from trafficeq.analysis.totals import link_delay, vc_ratio
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats, Ints, NamedColumns, Texts, sum_by
from trafficeq.base.ids import objects
from trafficeq.base.units import SECONDS
from trafficeq.model.connectors import SITE_CONNECTOR, connectors_among_roads, development_sites
from trafficeq.model.matching import find_labels
from trafficeq.model.network import Network

LEAST_TRAFFIC = 0.5  # vehicles of the site, at a junction that is listed for them
LEAST_CHANGE = 5.0  # s in the worst lane, at a junction that is listed for that
_OF_LISTED = ("saturation", "delay_s", "worst_delay_s", "queue_m")


@dataclass(frozen=True)
class Site:
    name: str
    node: str  # where it joins the roads
    arrivals: float
    departures: float


@dataclass(frozen=True, eq=False)
class Impact:
    sites: tuple[Site, ...]
    flow: Floats  # their traffic, per link of the scenario, with each copy's on its original
    junctions: NamedColumns  # most of that traffic first
    others_cost_change: float  # to the base's trips, in vehicles times the time unit
    own_cost: float  # of all the sites' trips, in the same unit

    @property
    def trips(self) -> float:
        return sum(each.arrivals + each.departures for each in self.sites)

    def entry(self) -> dict[str, Any]:
        rows = zip(*self.junctions.values(), strict=True)
        return {
            "developments": [vars(each) for each in self.sites],
            "other_trips_cost_change": self.others_cost_change,
            "own_trips_cost": self.own_cost,
            "junctions": [dict(zip(self.junctions, row, strict=True)) for row in rows],
        }


def new_sites(base: Network, scenario: Network) -> Ints:
    """The scenario's nodes of the developments that the base lacks."""
    sites = development_sites(scenario)
    return sites[find_labels(scenario.nodes.id[sites], base.nodes.id) < 0] if len(sites) else sites


def impact_of(base: Solution, scenario: Solution, others_cost_change: float) -> Impact:
    """The scenario must have its `route_flows`."""
    network, links, demand = scenario.network, scenario.network.links, scenario.network.demand
    nodes, ids = new_sites(base.network, network), network.nodes.id
    is_own = np.isin(links.tail, nodes) | np.isin(links.head, nodes)
    flow = links.by_road(traffic_using(scenario, is_own)[0])
    sites = tuple(
        Site(
            ids[node],
            ids[links.head[(links.tail == node) & (links.type == SITE_CONNECTOR)][0]],
            *(
                float(scenario.trips[end == node].sum())
                for end in (demand.destination, demand.origin)
            ),
        )
        for node in nodes
    )
    trips = sum(each.arrivals + each.departures for each in sites)
    own_cost = float(np.nansum((scenario.trips * scenario.cost)[demand.has_end_at(nodes)]))
    junctions = _junction_table(base, scenario, flow, trips)
    return Impact(sites, flow, junctions, others_cost_change, own_cost)


def _junction_table(base: Solution, scenario: Solution, flow: Floats, trips: float) -> NamedColumns:
    """The junctions that the site's traffic passes, and any other whose delays change."""
    network = scenario.network
    before, after = (junction_figures(run, network.nodes.id) for run in (base, scenario))
    own = _entering(network, flow)
    is_road = ~(network.links.closed | connectors_among_roads(network))
    is_junction = (network.links.neighbour_counts(is_road, len(own)) > 2) | (after["control"] != "")
    is_shown = is_junction & (own >= LEAST_TRAFFIC)
    is_shown |= (before["level"] != after["level"]) | (before["control"] != after["control"])
    is_shown |= np.abs(after["worst_delay_s"] - before["worst_delay_s"]) >= LEAST_CHANGE
    rows = np.flatnonzero(is_shown & (_main_nodes(network) == np.arange(len(own))))
    rows = rows[np.argsort(-own[rows].round(6), kind="stable")]
    table = {
        "node": network.nodes.id[rows],
        "name": _names(scenario, rows),
        "site_flow": own[rows],
        "share_of_flow": own[rows] / np.where(after["flow"][rows] > 0, after["flow"][rows], np.nan),
        "share_of_site_trips": own[rows] / trips,
    }
    for key in before:
        table[f"base_{key}"], table[f"scenario_{key}"] = before[key][rows], after[key][rows]
    return table


def site_traffic_table(scenario: Solution, impact: Impact) -> NamedColumns:
    links, rows = scenario.network.links, np.flatnonzero(impact.flow > 0)
    own, flow = impact.flow[rows], scenario.road_flow[rows]
    return {"link_id": links.id[rows], "name": links.name[rows], "site_flow": own, "flow": flow}


def junction_figures(run: Solution, ids: Texts) -> NamedColumns:
    """At these nodes. One that is not listed as a junction has only the figures of its roads."""
    network, count = run.network, len(run.network.nodes)
    table: NamedColumns = {key: np.full(count + 1, "", object) for key in ("control", "level")}
    table["flow"] = np.append(_entering(network, run.road_flow), np.nan)
    table |= {key: np.full(count + 1, np.nan) for key in _OF_LISTED}
    if network.junctions:
        from trafficeq.analysis.junctions.performance import performance_of

        listed = performance_of(run).junctions
        for key in ("control", "level", *_OF_LISTED):
            table[key][listed.node] = getattr(listed, key)
    main, roads = _main_nodes(network), ~connectors_among_roads(network)
    seconds = link_delay(run) * SECONDS[network.units.time]
    for key, values in (("approach_vc_ratio", vc_ratio(run)), ("approach_delay_s", seconds)):
        table[key] = np.full(count + 1, np.nan)
        np.fmax.at(table[key], main[network.links.head[roads]], values[roads])
    rows = np.append(main, -1)[find_labels(ids, network.nodes.id)]
    return {key: column[rows] for key, column in table.items()}


def _main_nodes(network: Network) -> Ints:
    """Per node: the one that names its junction, or else itself."""
    main = np.arange(len(network.nodes))
    for each in network.junctions:
        main[list(each.other_nodes)] = each.node
    return main


def _entering(network: Network, flow: Floats) -> Floats:
    main = _main_nodes(network)
    tail, head = main[network.links.tail], main[network.links.head]
    return sum_by(head, flow * (tail != head), len(main))


def _names(run: Solution, nodes: Ints) -> Texts:
    if not run.network.junctions:
        return objects([node_name(run.network, node) for node in nodes])
    from trafficeq.analysis.junctions.performance import performance_of

    return objects(list(map(performance_of(run).name_of, nodes)))
