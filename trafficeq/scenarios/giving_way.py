"""How added roads meet the others. It is settled after the last change, so order plays no part."""

from dataclasses import replace

import numpy as np

from trafficeq.base.arrays import Bools, Ints
from trafficeq.base.findings import Findings
from trafficeq.base.units import SECONDS
from trafficeq.base.wording import listing
from trafficeq.building.link_controls import THETA, B
from trafficeq.model.connectors import connectors
from trafficeq.model.controls import GIVE_WAY, Junction
from trafficeq.model.inner_links import junction_of_node
from trafficeq.model.network import Network

Cost = dict[str, object]  # as the fields of a link


def priority_links(network: Network, node: int) -> Ints:
    """The open roads that arrive at this node, and give way to nobody."""
    links = network.links
    rows = np.flatnonzero((links.head == node) & _is_open_road(network) & ~links.is_copy)
    return rows[~np.isin(rows, network.priorities.link)]


def wait_parameters(network: Network) -> tuple[float, float]:
    """Theta and b, as `build` has them, in the model's unit of time."""
    minute = SECONDS["min"] / SECONDS[network.units.time]
    return THETA / minute, B * minute


def giving_way(network: Network, added: list[int]) -> tuple[dict[int, Cost], list[Junction]]:
    """What makes these links give way: junctions in a model that lists any, or else their costs.

    Nobody waits where a link only continues another road, and a listed junction keeps its control.
    """
    links, (theta, b) = network.links, wait_parameters(network)
    neighbours = links.neighbour_counts(_is_open_road(network), len(network.nodes))
    is_bare = (neighbours > 2) & network.nodes.through
    is_bare[[node for each in network.junctions for node in each.nodes]] = False
    costs, junctions = dict[int, Cost](), dict[int, Junction]()
    for link in (each for each in added if is_bare[links.head[each]] and not links.closed[each]):
        node = int(links.head[link])
        if not len(major := np.setdiff1d(priority_links(network, node), added)):
            continue
        if network.junctions:
            # Among more than two, the usual rule finds the major road.
            named = tuple(major.tolist()) if len(major) <= 2 else ()
            junctions[node] = Junction(node, GIVE_WAY, major=named)
        else:
            to = links.id[major].tolist()
            costs[link] = {"cost": GIVE_WAY, "gives_way_to": to, "cost.theta": theta, "cost.b": b}
    return costs, list(junctions.values())


def _is_open_road(network: Network) -> Bools:
    links = network.links
    # Listed junctions take a link to a zone for an arm, unless its type says otherwise.
    return ~(links.closed | (links.is_connector if network.junctions else connectors(network)))


def with_stages_for_new_arms(
    base: Network, network: Network, source: str, findings: Findings
) -> Network:
    """Stages that were only assumed are assumed again. Real ones are the user's to change."""
    links, added = network.links, np.arange(len(base.links), len(network.links))
    added = added[~(links.closed | links.is_connector)[added]]
    at = junction_of_node(network)
    junctions, renewed = list(network.junctions), []
    for k in np.setdiff1d(at[np.append(links.tail[added], links.head[added])], [-1]).tolist():
        if junctions[k].assumed_timings and junctions[k].stages and junctions[k] in base.junctions:
            junctions[k] = replace(junctions[k], stages=())
            renewed.append(network.nodes.id[junctions[k].node])
    if not renewed:
        return network
    findings.doubt(
        f"{source} adds a road at the signals of node {listing(renewed)}, whose stages were "
        "assumed, so new ones are assumed",
        "Give the real stages with set_junctions.",
    )
    return replace(network, junctions=tuple(junctions))
