"""Express an earlier solution's paths in the links and pairs of today's network."""

from dataclasses import replace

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
    routes, link = earlier.routes, find_links(earlier.network, network)
    if not np.array_equal(link, np.arange(len(link))):
        # The appended entry is the one that an index of NO_LINK reads.
        link = np.append(np.where(link < 0, LOST_LINK, link), NO_LINK).astype(np.int32)
        routes = replace(routes, link=link[routes.link])
    routes = replace(routes, pair=find_pairs(earlier.network, network)[routes.pair])
    kept = (routes.pair >= 0) & (routes.flow > 0)
    return routes if kept.all() else routes.take(kept)
