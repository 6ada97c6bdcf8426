"""How demand names the nodes where trips start and end."""

import numpy as np

from trafficeq.base.arrays import Bools, Texts
from trafficeq.base.ids import positions
from trafficeq.model.network import Network, Nodes


def zone_positions(nodes: Nodes, *, zones_only: bool = False) -> dict[str, int]:
    """What a name in demand stands for: the zone of that name, or else the node."""
    rows = np.flatnonzero(nodes.centroid_of != "")
    zones = dict(zip(nodes.centroid_of[rows].tolist(), rows.tolist(), strict=True))
    return zones if zones_only else positions(nodes.id) | zones


def zone_names(nodes: Nodes) -> Texts:
    """The name by which demand knows each node."""
    return np.where(nodes.centroid_of != "", nodes.centroid_of, nodes.id)


def ends_at_centroid(network: Network) -> Bools:
    """Per link: whether it has an end that no traffic may pass through."""
    through = network.nodes.through
    return ~(through[network.links.tail] & through[network.links.head])
