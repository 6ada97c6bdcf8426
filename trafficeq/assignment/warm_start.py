"""Express an earlier solution's paths in the links and pairs of today's network."""

import numpy as np

from trafficeq.assignment.routes import Routes
from trafficeq.assignment.solution import Solution
from trafficeq.model.graph import NO_LINK
from trafficeq.model.matching import find_links, find_pairs
from trafficeq.model.network import Network

LOST_LINK = -2


def carry_over(earlier: Solution, network: Network) -> Routes:
    """The used paths of the pairs that still exist, with their old flows.

    A link that is gone becomes LOST_LINK. The engine drops the paths that it cannot drive, and
    scales the rest to the new demand.
    """
    routes = earlier.routes
    link = find_links(earlier.network, network)
    # The appended entry is the one that an index of NO_LINK reads.
    link = np.append(np.where(link < 0, LOST_LINK, link), NO_LINK).astype(np.int32)
    pair = find_pairs(earlier.network, network)[routes.pair]
    moved = Routes(routes.parent, link[routes.link], routes.last, pair, routes.flow)
    return moved.take((pair >= 0) & (routes.flow > 0))
