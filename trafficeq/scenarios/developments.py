"""A development: a new zone at a node, whose trips are spread like those of other zones."""

from dataclasses import replace

import numpy as np

from trafficeq.base.arrays import Floats, Ints, sum_by
from trafficeq.base.findings import Findings
from trafficeq.base.ids import REVERSE, label, positions
from trafficeq.base.wording import counted, listing, percent, plural, quote_value
from trafficeq.model.areas import node_places
from trafficeq.model.connectors import SITE_ADDED, SITE_CONNECTOR, development_sites
from trafficeq.model.network import Network, class_positions
from trafficeq.scenarios.demand import with_more_trips
from trafficeq.scenarios.links import LinkEditor
from trafficeq.scenarios.selection import Change, look_up
from trafficeq.tables.records import from_records
from trafficeq.validation.settings import as_cells

NEIGHBOURS = 3
MOST_LOST = 0.5  # of the trips to follow. If more lack a route, the site is taken to be cut off.
_AMOUNTS = ("departures", "arrivals")


def add_development(editor: LinkEditor, change: Change, place: str) -> str:
    """The same name and node again add more trips, as of another class."""
    findings, network = editor.findings, editor.network()
    name, cells = label(change.get("name")), as_cells(change, place, findings)
    amounts = [float(np.nan_to_num(cells.numbers(key)[0])) for key in _AMOUNTS]
    if missing := [key for key in ("name", "node", *_AMOUNTS) if not cells.given(key)[0]]:
        remedy = "Give its name, its node, and its arrivals and departures in the model's period."
        findings.error(f"{place} has no {listing(map(repr, missing))}", remedy)
    elif not any(amounts):
        findings.error(f"{place} has no trips", "Give its arrivals, its departures or both.")
    findings.raise_errors()
    access = _access(network, change["node"], place, findings)
    vehicles = _class(network, change.get("class"), place, findings)
    if not _is_joined(network, name, access):
        _join(editor, network, name, access, place)
        network = editor.network()
    site = _Site(network, name, vehicles, place, findings)
    like = site.neighbours(amounts) if change.get("like") is None else site.listed(change["like"])
    editor.base = site.with_trips(amounts, like)
    whose = f" of class {network.classes[vehicles].name}" if len(network.classes) > 1 else ""
    return (
        f"{SITE_ADDED} {name} at node {network.nodes.id[access]}, with "
        f"{counted(amounts[1], 'arrival')} and {counted(amounts[0], 'departure')}{whose}, spread "
        f"like the trips of {plural('zone', len(like))} {listing(network.nodes.zone_name[like])}."
    )


def _access(network: Network, node: object, place: str, findings: Findings) -> int:
    nodes, links = network.nodes, network.links
    found = look_up(label(node), positions(nodes.id), "node", place, findings)
    if found is None:
        raise findings.refusal()
    if not nodes.through[access := int(found[0])]:
        near = nodes.id[
            np.union1d(links.head[links.tail == access], links.tail[links.head == access])
        ]
        findings.error(
            f"{place} is at node {nodes.id[access]}, a centroid, through which no traffic passes",
            "Name the node at which the site joins a road"
            + (f", such as {listing(near, 3)}." if len(near) else "."),
        )
    elif any(access in each.nodes for each in network.junctions):
        findings.doubt(
            f"{place} joins the roads in the junction at node {nodes.id[access]}, but is no arm "
            "of it, so its drivers do not wait there to leave",
            "To assess the access, add a link for it first, and put the site at its far end.",
        )
    findings.raise_errors()
    return access


def _class(network: Network, name: object, place: str, findings: Findings) -> int:
    if name is None:
        return 0
    found = look_up(label(name), class_positions(network.classes), "class", place, findings)
    if found is None:
        raise findings.refusal()
    return int(found[0])


def _is_joined(network: Network, name: str, access: int) -> bool:
    links = network.links
    joins = (links.type == SITE_CONNECTOR) & (links.head == access)
    return name in network.nodes.id[links.tail[joins]]


def _join(editor: LinkEditor, network: Network, name: str, access: int, place: str) -> None:
    """By connectors that take no time, so that the site adds its trips and nothing else."""
    findings, node = editor.findings, network.nodes.id[access]
    if name in network.nodes.zone_positions() or {name, name + REVERSE} & {*network.links.id}:
        problem = f"{place} has the name {quote_value(name)}, which a zone, node or link has too"
        findings.error(problem, "Give the development a name of its own.")
        findings.raise_errors()
    x, y = (None if np.isnan(each) else each for each in node_places(network)[access].tolist())
    length = None if np.isnan(network.links.length).all() else 0
    link = {"type": SITE_CONNECTOR, "free_flow_time": 0, "length": length, "cost": {"alpha": 0}}
    nodes = [{"id": name, "x": x, "y": y, "through": False}]
    links = [{"id": name, "from": name, "to": node, **link}]
    tables = (from_records(each, place, findings) for each in (nodes, links))
    editor.add({"nodes": next(tables), "links": next(tables), "both_directions": True}, place)


class _Site:
    """Its arrays are by [departures or arrivals, node], for trips of one class."""

    def __init__(
        self, network: Network, name: str, vehicles: int, place: str, findings: Findings
    ) -> None:
        from trafficeq.demand.gravity.costs import empty_costs

        self._network, self._vehicles, self._findings = network, vehicles, findings
        self._node, self._words = positions(network.nodes.id)[name], f"{name} ({place})"
        # Other sites are left out, so that the order of the changes does not matter.
        demand, sites = network.demand, development_sites(network)
        is_other = demand.has_end_at(sites)
        is_model = ~is_other & ~demand.intrazonal & ((demand.trips > 0) | demand.elastic)
        if (is_own := is_model & (demand.vehicle_class == vehicles)).any():
            is_model = is_own
        else:
            problem = (
                f"The base has no trips of the class of {self._words}, so it follows the others'"
            )
            findings.doubt(problem, "Check 'like', as lorries may not go where cars do.")
        self._pairs = pairs = demand.take(is_model)
        self._ends = np.array([pairs.origin, pairs.destination])
        zones, here = np.unique(self._ends), np.array([self._node])
        # Junctions are checked only once every change is made, and bar no route.
        roads = replace(network, junctions=(), queues=False)
        self._cost = np.full((2, len(network.nodes)), np.inf)
        self._cost[0, zones] = empty_costs(roads, here, zones, vehicles, None).ravel()
        self._cost[1, zones] = empty_costs(roads, zones, here, vehicles, None).ravel()

    def listed(self, like: object) -> Ints:
        known, findings = self._network.nodes.zone_positions(), self._findings
        if (zones := look_up(like, known, "zone", self._words, findings)) is None:
            raise findings.refusal()
        if len(idle := self._network.nodes.zone_name[np.setdiff1d(zones, self._ends)]):
            problem = f"{self._words} cannot follow {plural('zone', len(idle))} {listing(idle)}"
            findings.error(f"{problem}, which has no such trips", "Name other zones in 'like'.")
        return zones

    def neighbours(self, amounts: list[float]) -> Ints:
        """The nearest on empty roads. A gateway stands for other towns, and is no neighbour."""
        network, ways = self._network, np.flatnonzero(amounts)
        zones, cost = network.zone_table, self._cost[ways].sum(axis=0)
        has_trips = np.all([np.isin(zones.node, self._ends[way]) for way in ways], axis=0)
        if not has_trips.any():
            problem = f"No zone has such trips as {self._words}, so there are none to follow"
            self._findings.error(problem, "List its trips with add_demand.")
            self._findings.raise_errors()
        zones = zones.take(has_trips & np.isfinite(cost[zones.node]))
        if not len(zones):
            self._refuse("reaches no zone")
        is_gateway = zones.flags("gateway", Findings())
        zones = zones if is_gateway.all() else zones.take(~is_gateway)
        order = np.lexsort((zones.name.astype(str), cost[zones.node].round(9)))
        return zones.node[order[:NEIGHBOURS]]

    def with_trips(self, amounts: list[float], like: Ints) -> Network:
        from trafficeq.demand.gravity.costs import fixed_demand

        network = self._network
        for way in np.flatnonzero(amounts).tolist():
            share = self._shares(way, like)
            others = np.flatnonzero(share)
            ends = [np.full(len(others), self._node), others][:: -1 if way else 1]
            vehicles = np.full(len(others), self._vehicles)
            more = fixed_demand(ends[0], ends[1], vehicles, amounts[way] * share[others])
            network = with_more_trips(network, more, self._words, self._findings)
        return network

    def _shares(self, way: int, like: Ints) -> Floats:
        rows = np.isin(self._ends[way], like)
        if self._pairs.elastic[rows].any():
            problem = f"{self._words} cannot follow pairs that have only a disutility"
            self._findings.error(
                problem, "Give them their trips too, or name other zones in 'like'."
            )
            self._findings.raise_errors()
        trips = sum_by(self._ends[1 - way, rows], self._pairs.trips[rows], len(self._cost[way]))
        if not trips.any():
            problem = f"The zones that {self._words} is to follow have no {_AMOUNTS[way]}"
            self._findings.error(problem, "Name other zones in 'like'.")
            self._findings.raise_errors()
        is_lost = np.isinf(self._cost[way]) & (trips > 0)
        if is_lost.any():
            names = self._network.nodes.zone_name[is_lost]
            fault = (
                f"has no route {('to', 'from')[way]} {plural('zone', len(names))} {listing(names)}"
                f", for {percent(trips[is_lost].sum(), trips.sum())} of its {_AMOUNTS[way]}"
            )
            if trips[is_lost].sum() > MOST_LOST * trips.sum():
                self._refuse(fault)
            remedy = "Those were shared among the other zones. Check the roads around its node."
            self._findings.doubt(f"The development {self._words} {fault}", remedy)
        return np.where(is_lost, 0, trips) / trips[~is_lost].sum()

    def _refuse(self, fault: str) -> None:
        self._findings.error(
            f"The development {self._words} {fault}",
            "Put it at a node with open roads in both directions, or add its access road in an "
            "earlier change.",
        )
        self._findings.raise_errors()
