"""Stretches that belong together: the two directions of one, and those along one road."""

from dataclasses import replace

import numpy as np

from trafficeq.analysis.stretches import stretches_of
from trafficeq.base.arrays import Floats, Ints, sparse_graph
from trafficeq.base.ids import DRAWN, REVERSE
from trafficeq.model.graph import meeting
from trafficeq.model.network import Network

MOST_TRAFFIC = 0.8  # the lesser flow of two links that follow each other, over the greater


def drawn_links(network: Network) -> Ints:
    return np.flatnonzero([each.startswith(DRAWN) for each in network.links.id])


def road_of(network: Network, link: int) -> list[Ints]:
    """The rows of its stretch, and then those that run back along it, if any do.

    A road that is drawn in the editor is a stretch of its own, also where it continues another.
    """
    links, stretch = network.links, stretches_of(network).of_link
    drawn = drawn_links(network)
    if len(drawn):
        is_end = np.isin(
            np.arange(len(network.nodes)), [*network.zones, *links.tail[drawn], *links.head[drawn]]
        )
        stretch = replace(stretches_of(network), is_zone=is_end).of_link
    back = np.flatnonzero((links.tail == links.head[link]) & (links.head == links.tail[link]))
    own = links.id[link].removesuffix(REVERSE)

    def unlikeness(other: int) -> tuple[bool, bool, float]:
        is_twin = links.id[other].removesuffix(REVERSE) == own
        apart = abs(np.nan_to_num(links.length[other] - links.length[link]))
        return not is_twin, links.name[other] != links.name[link], apart

    others = (k for k in back.tolist() if k != link and not links.is_copy[k])
    # A drawn road runs beside any other between its ends, and is no direction of it.
    others = (k for k in others if not unlikeness(k)[0] or not np.isin([k, link], drawn).any())
    ways = [link, *sorted(others, key=unlikeness)[:1]]
    return [np.flatnonzero((stretch == stretch[each]) & ~links.is_copy) for each in ways]


def whole_roads(network: Network, flow: Floats) -> Ints:
    """Per link: a number for its road, which runs on while most of its traffic does, one way."""
    from scipy.sparse.csgraph import connected_components

    links, road = network.links, stretches_of(network, flow).of_link
    rows = np.flatnonzero(~links.is_copy & (flow > 0))
    before, after = meeting(rows, links.head[rows], rows, links.tail[rows])
    low, high = np.sort([flow[before], flow[after]], axis=0)
    runs_on = (links.name[before] == links.name[after]) & (links.name[before] != "")
    runs_on &= (low > MOST_TRAFFIC * high) & (links.head[after] != links.tail[before])
    graph = sparse_graph(road[before[runs_on]], road[after[runs_on]], len(road))
    return connected_components(graph, directed=False)[1][road]
