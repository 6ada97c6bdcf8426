"""The main routes of the largest pairs, in words."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from trafficeq.analysis.changes import pair_labels
from trafficeq.analysis.paths import PathList, Prices
from trafficeq.analysis.totals import largest
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Ints
from trafficeq.model.network import Network

PAIRS, ROUTES_PER_PAIR, MOST_STOPS = 8, 3, 24
LEAST_SHARE = 0.005


class Route(NamedTuple):
    way: str
    flow: float
    share: float  # of the pair's trips
    cost: float
    links: list[str]


class Pair(NamedTuple):
    origin: str
    destination: str
    vehicle_class: str
    trips: float
    routes: list[Route]


def main_routes(solution: Solution) -> list[Pair]:
    """The solution must have its `route_flows`."""
    demand, prices, listing = solution.network.demand, Prices(solution), PathList(solution)
    rows = largest(solution.trips * (demand.reachable & ~demand.intrazonal), PAIRS)
    pairs, ids = [], solution.network.links.id[solution.network.links.original]
    for row, origin, destination, name in zip(rows, *pair_labels(solution, rows), strict=True):
        paths, trips = listing.of_pairs(np.array([row]), LEAST_SHARE), solution.trips[row]
        links = np.split(paths.arc, paths.start[1:])[: min(len(paths.pair), ROUTES_PER_PAIR)]
        ways = zip(_ways(solution.network, links), paths.flow, prices.of_paths(paths), strict=False)
        routes = [
            Route(way, flow, flow / trips, cost, ids[own].tolist())
            for (way, flow, cost), own in zip(ways, links, strict=True)
        ]
        pairs.append(Pair(origin, destination, name, trips, routes))
    return pairs


def _ways(network: Network, paths: list[Ints]) -> list[str]:
    """By road names, else by nodes, else by link ids: the first that tells the paths apart."""
    links, nodes = network.links, network.nodes.id
    is_named = links.name != ""
    counts = is_named | ~network.ends_at_centroid  # a connector needs no name
    if all(2 * is_named[path].sum() > counts[path].sum() for path in paths):
        roads = [[name for name, _ in groupby(filter(None, links.name[path]))] for path in paths]
        ways = [_shortened(names, " → ") for names in roads]
        if not _differ(ways):
            ways = [way + _by_own_link(network, paths, k) for k, way in enumerate(ways)]
        if _differ(ways):
            return ways
    stops = [[nodes[links.tail[path[0]]], *nodes[links.head[path]]] for path in paths]
    if _differ([" ".join(each) for each in stops]):
        return ["Nodes " + _shortened(each, " → ") for each in stops]
    return ["Links " + _shortened(list(links.id[path]), ", ") for path in paths]


def _by_own_link(network: Network, paths: list[Ints], which: int) -> str:
    """The first link of this path that the fewest others use."""
    users = sum(np.isin(paths[which], path) for path in paths)
    return f" (by link {network.links.id[paths[which][np.argmin(users)]]})"


def _differ(ways: list[str]) -> bool:
    return len(set(ways)) == len(ways)


def _shortened(stops: list[str], joint: str) -> str:
    if len(stops) > MOST_STOPS:
        keep = MOST_STOPS // 2 - 1
        stops = [*stops[:keep], f"({len(stops) - 2 * keep} more)", *stops[-keep:]]
    return joint.join(stops)
