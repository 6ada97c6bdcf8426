"""How added roads meet the others. It is settled after the last change, so order plays no part."""

from dataclasses import replace

import numpy as np

from trafficeq.base.arrays import Bools, Ints
from trafficeq.base.findings import Findings
from trafficeq.base.units import SECONDS
from trafficeq.base.wording import listing
from trafficeq.building.link_controls import THETA, B
from trafficeq.model.connectors import connectors
from trafficeq.model.controls import GIVE_WAY, STOP, Junction
from trafficeq.model.inner_links import junction_of_node
from trafficeq.model.junctions.arms import NO_ROAD, arms_of
from trafficeq.model.junctions.priority import major_arms
from trafficeq.model.network import Network

Cost = dict[str, object]  # as the fields of a link


def priority_links(network: Network, node: int) -> Ints:
    """The open roads that arrive at this node, and give way to nobody."""
    links = network.links
    is_road = ~(links.closed | links.is_copy | connectors(network))
    rows = np.flatnonzero((links.head == node) & is_road)
    return rows[~np.isin(rows, network.priorities.link)]


def wait_parameters(network: Network) -> tuple[float, float]:
    """Theta and b, as `build` has them, in the model's unit of time."""
    minute = SECONDS["min"] / SECONDS[network.units.time]
    return THETA / minute, B * minute


def waits_as_costs(network: Network, added: list[int]) -> dict[int, Cost]:
    """By link, for a base that lists no junctions. One that a change lists has its own waits."""
    links, (theta, b), costs = network.links, wait_parameters(network), {}
    is_bare = _is_unlisted_meeting(network, connectors(network))
    for link in (each for each in added if is_bare[links.head[each]] and not links.closed[each]):
        if len(major := np.setdiff1d(priority_links(network, int(links.head[link])), added)):
            to = links.id[major].tolist()
            costs[link] = {"cost": GIVE_WAY, "gives_way_to": to, "cost.theta": theta, "cost.b": b}
    return costs


def as_minor_arms(network: Network, added: list[int], *, lists_more: bool) -> Network:
    """At signs, the major road stays the one that it would be without these links.

    With `lists_more`, a node at which they meet other roads gets give-way signs if it has none.
    """
    links, junctions = network.links, list(network.junctions)
    ends = {int(links.head[link]) for link in added if not links.closed[link]}
    if lists_more:
        is_bare = _is_unlisted_meeting(network, links.is_connector)
        junctions += [Junction(node, GIVE_WAY) for node in sorted(ends) if is_bare[node]]
    signed = [
        k
        for k, each in enumerate(junctions)
        if each.control in (GIVE_WAY, STOP) and not each.major and not ends.isdisjoint(each.nodes)
    ]
    if not signed:
        return network
    closed = links.closed | np.isin(np.arange(len(links)), added)
    without = replace(network, links=replace(links, closed=closed), junctions=tuple(junctions))
    arms = arms_of(without)
    is_major = major_arms(without, arms) & (arms.entering != NO_ROAD)
    for k in signed:
        major = arms.entering[is_major & (arms.junction == k)]
        junctions[k] = replace(junctions[k], major=tuple(major.tolist()))
    return replace(network, junctions=tuple(junctions))


def _is_unlisted_meeting(network: Network, is_connector: Bools) -> Bools:
    """Per node. Nobody waits where a link only continues another road."""
    links = network.links
    neighbours = links.neighbour_counts(~(links.closed | is_connector), len(network.nodes))
    found = (neighbours > 2) & network.nodes.through
    found[[node for each in network.junctions for node in each.nodes]] = False
    return found


def with_stages_for_new_arms(
    base: Network, network: Network, source: str, findings: Findings
) -> Network:
    """Stages that were only assumed are assumed again. Real ones are the user's to change."""
    links, added = network.links, np.arange(len(base.links), len(network.links))
    added = added[~(links.closed | links.is_connector)[added]]
    at = junction_of_node(network)
    junctions, renewed = list(network.junctions), []
    for k in np.setdiff1d(at[np.append(links.tail[added], links.head[added])], [-1]).tolist():
        own = junctions[k]
        if own.has_assumed_timings and not own.retime and own in base.junctions:
            junctions[k] = replace(own, stages=())
            renewed.append(network.nodes.id[own.node])
    if not renewed:
        return network
    findings.doubt(
        f"{source} adds a road at the signals of node {listing(renewed)}, whose stages were "
        "assumed, so new ones are assumed. These know nothing of the traffic, and may cause much "
        "of the effect",
        "Give the real stages with set_junctions, or retime the signals.",
    )
    return replace(network, junctions=tuple(junctions))
