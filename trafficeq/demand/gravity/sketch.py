"""Trip ends for a model that has none: from its zones' population, or from the roads near them."""

import re

import numpy as np
from scipy.sparse.csgraph import dijkstra

from trafficeq.base.arrays import Bools, Floats, Ints, sparse_graph
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.geo import nearest
from trafficeq.base.wording import amount, counted
from trafficeq.demand.gravity.trip_ends import TripEnds, zones_in_words
from trafficeq.model.network import Network
from trafficeq.model.zones import Zones
from trafficeq.tables.table import column_key

# Gateways have this share of the trip ends, unless that would fill their roads beyond this share.
GATEWAY_SHARE, GATEWAY_LOAD = 1 / 3, 0.4
# Nobody lives on these.
_NO_FRONTAGE = re.compile(r"motorway|freeway|expressway|trunk|ramp|_link$", re.IGNORECASE)


def sketch_ends(network: Network, trips: float, findings: Findings) -> TripEnds:
    if len(zones := network.zone_table) < 2:
        raise InputError(
            f"{network.name} has {counted(len(zones), 'zone')}, and trips need two. Mark the "
            f"centroids with 'centroid_of'. Or give --trip-ends, which may name any nodes."
        )
    is_gateway = zones.flags("gateway", findings)
    findings.raise_errors()
    is_gateway = is_gateway & ~is_gateway.all()
    inner, gateways = zones.take(~is_gateway), zones.node[is_gateway]
    size, source = _population(network, inner, findings), "the zones' population"
    if size is None:
        size, source = _road_length(network, inner.node), "the length of the streets near each zone"
    if (size == 0).any():
        names = zones_in_words(inner.name[size == 0])
        findings.doubt(f"There are no trips for {names}, as trips follow {source}", "")

    ends = np.zeros((2, len(network.classes), len(network.nodes)))
    ends[:, 0, gateways] = _gateway_trips(network, gateways, trips)
    ends[:, 0, inner.node] = np.outer(trips - ends.sum(axis=(1, 2)), size / size.sum())
    if len(gateways):
        source += f", and the capacity of the roads at {counted(len(gateways), 'gateway')}"
    if len(network.classes) > 1:
        findings.doubt(
            f"All {amount(trips)} trips are of the first class, {network.classes[0].name}",
            "For other classes, give --trip-ends with a column 'class'.",
        )
    return TripEnds(ends[0], ends[1], source, is_sketch=True)


def _population(network: Network, zones: Zones, findings: Findings) -> Floats | None:
    population = zones.numbers("population", findings)
    findings.raise_errors()
    if population.any():
        return population
    near = [title for title in network.nodes.extra if column_key(title).startswith("pop")]
    if near:
        problem = f"The nodes' field {near[0]!r} was not used, and trips follow the roads instead"
        findings.doubt(problem, "To use it, name it 'population' and fill it in on the centroids.")
    return None


def _roads(network: Network) -> Bools:
    return ~network.ends_at_centroid & (network.links.type != "connector")


def _road_length(network: Network, zones: Ints) -> Floats:
    """Half of each road goes to the zone nearest to each of its ends."""
    links = network.links
    roads = _roads(network) & (links.length > 0)
    streets = roads & np.array([not _NO_FRONTAGE.search(each) for each in links.type])
    streets &= links.extra.get("cut_off", "") == ""  # as `build` marks them
    rows = np.flatnonzero(streets if streets.any() else roads)
    ends = np.sort([links.tail[rows], links.head[rows]], axis=0)
    # The two directions of a road count once.
    rows = rows[np.unique(np.vstack([ends, links.length[rows]]), axis=1, return_index=True)[1]]
    size = np.zeros(len(zones))
    if len(rows):
        owner = _nearest_zone(network, zones)[np.append(links.tail[rows], links.head[rows])]
        half = np.tile(links.length[rows] / 2, 2)
        size += np.bincount(owner[owner >= 0], half[owner >= 0], len(zones))
    if not size.any():
        raise InputError(
            f"The zones of {network.name} have no 'population', and no roads with a 'length' near "
            f"them, so nothing says where trips start. Give --trip-ends, a table of zone, "
            "origins and destinations."
        )
    return size


def _nearest_zone(network: Network, zones: Ints) -> Ints:
    """Per node, a position in `zones` or -1. Without coordinates, it is the nearest by road."""
    nodes, links = network.nodes, network.links
    places = np.column_stack([nodes.x, nodes.y])
    if not np.isnan(places).any():
        return nearest(places, places[zones], network.crs)[0]
    edges = links.tail, links.head, len(nodes)
    lengths = sparse_graph(*edges, np.nan_to_num(links.length) + 1e-9)
    lengths.data /= sparse_graph(*edges).data  # parallel links add up
    source = dijkstra(lengths, False, zones, return_predecessors=True, min_only=True)[2]
    return np.where(source < 0, -1, np.searchsorted(zones, source))


def _gateway_trips(network: Network, gateways: Ints, trips: float) -> Floats:
    """[origins or destinations, gateway], in proportion to the roads into the area and out."""
    links, count = network.links, len(network.nodes)
    capacity = np.nan_to_num(links.capacity) * (_roads(network) & ~links.closed & ~links.is_copy)
    room = np.empty((2, len(gateways)))
    for k, (near, far) in enumerate([(links.tail, links.head), (links.head, links.tail)]):
        at_node = np.bincount(near, capacity, count)
        beyond_connectors = np.bincount(near, at_node[far] * ~_roads(network), count)
        room[k] = (at_node + beyond_connectors)[gateways] * network.period_hours
    busiest = max(room.sum(axis=1).max(), 1e-30)
    return room * min(GATEWAY_SHARE * trips / busiest, GATEWAY_LOAD / network.classes[0].pce)
