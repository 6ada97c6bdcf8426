"""The links that stand for a zone's access to the roads, and are no roads themselves."""

import numpy as np

from trafficeq.base.arrays import Bools, Ints
from trafficeq.model.cost_functions import FUNCTIONS
from trafficeq.model.network import Network

SITE_CONNECTOR = "development connector"  # the type that marks a zone as a development
SITE_ADDED = "Added the development"  # opens the sentence on where its trips go
_IS_POLYNOMIAL = np.array([each.takes_coefficients for each in FUNCTIONS])
# These curves multiply the free-flow time, where the others add a wait to it.
_SCALES = np.array([each.name in ("bpr", "conical") for each in FUNCTIONS])


def connectors(network: Network) -> Bools:
    """Some models let traffic pass through their zones, as their zones are junctions or dead ends.

    There a connector shows by its type, or by taking no time.
    """
    links = network.links
    at_zone = np.isin(links.tail, network.zones) | np.isin(links.head, network.zones)
    is_flat = np.where(
        _IS_POLYNOMIAL[links.function], ~links.parameters.any(axis=1), _SCALES[links.function]
    )
    instant = (links.free_flow_time == 0) & is_flat
    instant[network.interactions.link] = False
    return network.ends_at_centroid | (at_zone & (links.is_connector | instant))


def connectors_among_roads(network: Network) -> Bools:
    """None in a model of nothing else."""
    found = connectors(network)
    return found & ~np.all(found | network.links.closed)


def development_sites(network: Network) -> Ints:
    """The nodes of the zones that `add_development` made."""
    links = network.links
    ends = np.unique(links.tail[links.type == SITE_CONNECTOR])
    return ends[~network.nodes.through[ends]]
