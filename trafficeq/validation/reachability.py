"""Find the pairs that have no route, name the likely break, and refuse or list them.

The rules that can block a route are lifted one after another. Pairs that come back are blamed on
that rule; those that never do are blamed on the layout itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trafficeq.base.arrays import Bools, Floats, Ints
from trafficeq.base.findings import CASES_SHOWN, Findings
from trafficeq.base.wording import abbreviated_list, amount, counted
from trafficeq.model.connectivity import open_arcs, reachable_pairs, reached, with_reachability
from trafficeq.model.graph import expand
from trafficeq.model.network import Network

AREAS = 4  # how many cut-off places are examined for each cause


def has_open_link(network: Network) -> bool:
    return bool(network.links.allowed[~network.links.closed].any())


def settle_reachability(network: Network, findings: Findings, *, skip: bool) -> Network:
    if not has_open_link(network):
        findings.doubt(
            "No link is open to any traffic",
            "Check 'closed' and 'allowed' of the links, or in GMNS their allowed_uses.",
        )
    network = with_reachability(network)
    demand = network.demand
    rows = np.flatnonzero(~demand.reachable)
    # An elastic pair counts with the trips that it would make at no cost.
    trips = np.where(demand.elastic[rows], demand.q[rows] / demand.m[rows], demand.trips[rows])
    order = np.argsort(-trips, kind="stable")[: np.count_nonzero(trips)]
    rows, trips = rows[order], trips[order]
    if not len(rows):
        return network

    names = network.nodes.zone_name

    def case(row: int, size: float) -> str:
        vehicles = network.classes[demand.vehicle_class[row]].name
        most = "up to " if np.isnan(demand.trips[row]) else ""
        ends = f"{names[demand.origin[row]]} to {names[demand.destination[row]]}"
        whose = f" of class {vehicles}" if vehicles else ""
        return f"{ends} ({most}{amount(size)} trips{whose})"

    problem = f"No route for {amount(trips.sum())} trips in {counted(len(rows), 'pair')}"
    cases = map(case, rows[:CASES_SHOWN], trips)
    causes = " ".join(_likely_breaks(network, rows, trips))
    if skip:
        findings.doubt(f"{problem}, which are counted as unreachable", causes, cases, len(rows))
    else:
        remedy = "Mend the network, or pass --skip-unreachable to count these trips and go on."
        findings.error(problem, f"{causes} {remedy}".strip(), cases, len(rows))
    return network


@dataclass(frozen=True, eq=False)
class CutOffArea:
    """The nodes that one pair's origin leads to, or that lead to its destination: the fewer."""

    zone: int
    vehicle_class: int
    is_origin: bool
    nodes: Bools
    entered: Bools  # per link: the area's traffic may drive along it
    exits: Bools  # per link: it leads the way that the trips need, out of the area or into it


def _likely_breaks(network: Network, rows: Ints, trips: Floats) -> Iterator[str]:
    """Sentences on the causes, given the cut-off rows with the largest first."""
    for name, column, free, explain in _RULES:
        network, table = replace(network, demand=network.demand.take(rows)), getattr(network, name)
        if (getattr(table, column) == free).all():
            rows = np.arange(len(rows))
            continue
        freed = replace(table, **{column: np.full_like(getattr(table, column), free)})
        lifted = replace(network, **{name: freed})
        back = reachable_pairs(lifted)
        if back.any():
            cause = explain(network, list(_cut_off_areas(network, np.flatnonzero(back))))
            yield f"Likely cause for {amount(trips[back].sum())} trips: {cause}."
        network, rows, trips = lifted, np.flatnonzero(~back), trips[~back]
    causes = dict.fromkeys(_layout(network, area) for area in _cut_off_areas(network, rows))
    if causes:
        yield f"Likely cause for {amount(trips.sum())} trips: {'; '.join(causes)}."


def _cut_off_areas(network: Network, rows: Ints) -> Iterator[CutOffArea]:
    graph, demand, links = expand(network), network.demand, network.links
    for _ in range(AREAS):
        if not len(rows):
            return
        origin, destination = demand.origin[rows[0]], demand.destination[rows[0]]
        vehicles = demand.vehicle_class[rows[0]]
        tail, head = open_arcs(network, graph, vehicles)
        ahead = reached(graph.vertex_count, tail, head, graph.source[origin])
        behind = reached(graph.vertex_count, head, tail, graph.sink[destination])
        is_origin = bool(ahead.sum() <= behind.sum())
        seen, zone = (ahead, origin) if is_origin else (behind, destination)
        near, far = (graph.tail, graph.head) if is_origin else (graph.head, graph.tail)
        entered = seen[near[: len(links)]] & links.allowed[:, vehicles] & ~links.closed
        nodes = np.zeros(len(network.nodes), bool)
        nodes[zone] = nodes[links.tail[entered]] = nodes[links.head[entered]] = True
        exits = seen[near[: len(links)]] & ~seen[far[: len(links)]]
        yield CutOffArea(zone, vehicles, is_origin, nodes, entered, exits)
        inside = nodes[(demand.origin if is_origin else demand.destination)[rows]]
        rows = rows[~(inside & (demand.vehicle_class[rows] == vehicles))]


def _named(network: Network, chosen: Bools) -> str:
    links, ids = network.links, network.nodes.id
    rows = np.flatnonzero(chosen)
    names = (f"{links.id[k]} from {ids[links.tail[k]]} to {ids[links.head[k]]}" for k in rows)
    return ("link " if len(rows) == 1 else "links ") + abbreviated_list(names, 4)


def _closures(network: Network, areas: list[CutOffArea]) -> str:
    links = network.links
    blocking = links.closed & np.any([area.exits for area in areas], axis=0)
    endless = links.closed & np.isinf(links.free_flow_time)
    if (blocking & endless).any():
        return (
            f"the free-flow time inf closes {counted(int(endless.sum()), 'link')}, such as "
            f"{_named(network, blocking & endless)}; give them a time if they are open"
        )
    return f"the closure of {_named(network, blocking if blocking.any() else links.closed)}"


def _bans(network: Network, areas: list[CutOffArea]) -> str:
    banned: dict[int, Bools] = {}
    for area in areas:
        blocking = area.exits & ~network.links.allowed[:, area.vehicle_class]
        banned[area.vehicle_class] = blocking | banned.get(area.vehicle_class, False)
    names = [f"class {each.name}" if each.name else "traffic" for each in network.classes]
    return "; ".join(
        f"{names[k]} is not allowed on {_named(network, chosen)}" for k, chosen in banned.items()
    )


def _turn_bans(network: Network, areas: list[CutOffArea]) -> str:
    turns, ids = network.turns, network.links.id
    blocking = np.zeros(len(turns), bool)
    for area in areas:
        before, after = area.entered[turns.from_link], area.entered[turns.to_link]
        blocking |= before & ~after if area.is_origin else after & ~before
    rows = np.flatnonzero(turns.banned & blocking)
    names = (f"from link {ids[turns.from_link[k]]} to link {ids[turns.to_link[k]]}" for k in rows)
    return f"the ban on turning {abbreviated_list(names, 4)}"


def _centroids(network: Network, areas: list[CutOffArea]) -> str:
    blocking = np.zeros(len(network.nodes), bool)
    for area in areas:
        blocking |= area.nodes & (np.arange(len(blocking)) != area.zone)
    names = abbreviated_list(network.nodes.id[blocking & ~network.nodes.through])
    return (
        f"the only way is through a centroid ({names}), which carries no through traffic "
        "(for GMNS, --through-zones lets it)"
    )


# A table and its column, the value that blocks nothing, and the words for the rule's breaks.
_RULES = (
    ("links", "closed", False, _closures),
    ("links", "allowed", True, _bans),
    ("turns", "banned", False, _turn_bans),
    ("nodes", "through", True, _centroids),
)


def _layout(network: Network, area: CutOffArea) -> str:
    links, zone = network.links, network.nodes.zone_name[area.zone]
    size = int(area.nodes.sum())
    place = f"zone {zone}" if size == 1 else f"the {size:,} nodes around zone {zone}"
    way = "out of" if area.is_origin else "into"
    gap, twins = _nearest_across(network, area.nodes)
    if twins:
        return f"no link leads {way} {place}, and {gap} but are not joined"
    crossing = area.nodes[links.tail] != area.nodes[links.head]
    if crossing.any():
        return (
            f"no link leads {way} {place}, as it has only the one-way {_named(network, crossing)}"
        )
    return f"no link joins {place} to the rest" + (f" ({gap})" if gap else "")


def _nearest_across(network: Network, inside: Bools) -> tuple[str, bool]:
    """Words on the closest two nodes across the break, and whether they are as good as one."""
    from scipy.spatial import KDTree

    nodes, links = network.nodes, network.links
    points = np.column_stack([nodes.x, nodes.y])
    placed = ~np.isnan(points).any(axis=1)
    here, there = np.flatnonzero(inside & placed), np.flatnonzero(~inside & placed)
    if not len(here) or not len(there):
        return "", False
    distance, nearest = KDTree(points[there]).query(points[here])
    first, second = here[distance.argmin()], there[nearest[distance.argmin()]]
    spans = np.hypot(*(points[links.tail] - points[links.head]).T)
    typical = np.median(spans[spans > 0]) if np.any(spans > 0) else 0.0
    ends = np.isin(links.tail, (first, second)) & np.isin(links.head, (first, second))
    pair = f"nodes {nodes.id[first]} and {nodes.id[second]}"
    if distance.min() <= typical / 50 and not ends.any():
        return f"{pair} are at the same spot", True
    return f"{pair} are the nearest across the gap", False
