"""A polygon on the map, and the nodes and links of a network that it holds.

Only the nodes decide. So every route into an area uses one of its inbound links or a connector.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from trafficeq.base.arrays import Bools, Floats
from trafficeq.model.connectors import connectors_among_roads
from trafficeq.model.network import Network

INSIDE, INBOUND, OUTBOUND = CROSSINGS = ("inside", "inbound", "outbound")


@dataclass(frozen=True, eq=False)
class Area:
    name: str
    shape: Any  # shapely's, in the model's coordinates

    @property
    def rings(self) -> list[Floats]:
        import shapely

        rings = shapely.get_rings(shapely.get_parts(self.shape))
        return [shapely.get_coordinates(ring) for ring in rings]


def node_places(network: Network) -> Floats:
    """[node, x or y]. A node without its own lies where the shape of one of its links ends."""
    nodes, links = network.nodes, network.links
    places = np.column_stack([nodes.x, nodes.y])
    for end, point in ((links.tail, 0), (links.head, -1)):
        for link in np.flatnonzero(np.isnan(places[end]).any(axis=1)):
            if (line := links.geometry[link]) is not None and len(line):
                places[end[link]] = line[point]
    return places


class AreaRoads:
    """A node on the edge is inside."""

    def __init__(self, area: Area, network: Network) -> None:
        import shapely

        self.area, self.network = area, network
        places = node_places(network)
        self.is_placed: Bools = ~np.isnan(places.sum(axis=1))
        self.holds: Bools = shapely.intersects_xy(area.shape, *places.T)  # per node
        self._tail, self._head = self.holds[network.links.tail], self.holds[network.links.head]

    @cached_property
    def is_road(self) -> Bools:
        return ~connectors_among_roads(self.network)

    @property
    def touching(self) -> Bools:
        """The links, connectors too, that have an end in it."""
        return self._tail | self._head

    def links(self, crossing: str) -> Bools:
        """With the connectors."""
        starts_in, ends_in = crossing != INBOUND, crossing != OUTBOUND
        return (self._tail == starts_in) & (self._head == ends_in)

    def roads(self, crossing: str) -> Bools:
        return self.links(crossing) & self.is_road

    def zones_joined_across(self, crossing: str) -> list[str]:
        """Those whose trips can cross its edge on a connector, and so on no road."""
        network, links = self.network, self.network.links
        rows = self.links(crossing) & ~self.is_road & ~links.closed
        ends = np.intersect1d(np.append(links.tail[rows], links.head[rows]), network.zones)
        return network.nodes.zone_name[ends].tolist()
