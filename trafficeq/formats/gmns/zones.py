"""Decide where the trips of a GMNS folder start and end, and whether traffic passes there.

The specification leaves both open.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trafficeq.base.arrays import Bools, Texts
from trafficeq.base.findings import Findings
from trafficeq.base.ids import objects
from trafficeq.base.wording import counted
from trafficeq.formats.gmns.demand import named_in
from trafficeq.formats.gmns.dialects import BY_OPTION, EARLIER, TAPLITE, Dialect
from trafficeq.formats.gmns.folder import Folder
from trafficeq.formats.gmns.roads import Roads
from trafficeq.formats.gmns.settings import Setup
from trafficeq.formats.gmns.sheet import Sheet
from trafficeq.formats.gmns.zone_table import Members, zones_from_table
from trafficeq.tables.table import Table
from trafficeq.validation.draft import Draft


@dataclass(frozen=True, eq=False)
class Zones:
    centroid_of: Texts  # per node
    dedicated: Bools  # per node: it seems to exist for its zone's sake, and is no junction
    spread: Members  # the zones of several nodes or of a shared one, which need a virtual centroid


@dataclass(frozen=True, eq=False)
class Ends:
    used: Bools  # per node: it stands for a zone
    dedicated: Bools  # per node: it seems to be a centroid
    marked: Bools  # per node: node.csv says that it is one
    mapped: Bools  # per node: it comes from a street map, so it is a point on a road
    connectors: Bools  # per link: the settings say that it is one


def place_zones(draft: Draft, nodes: Sheet, connectors: Bools, roads: Roads) -> None:
    """Mark the draft's centroids, and add the virtual ones. `connectors` is per link."""
    folder, tool = roads.folder, roads.setup.tool
    named, ids, marked = named_in(draft.demand), draft.nodes["id"], _marked(nodes)
    zone_ids = nodes.ids("zone_id", required=False)[:]
    if tool is TAPLITE or "0" not in named:
        zone_ids[zone_ids == "0"] = ""
    members: Members = defaultdict(list)
    for row in np.flatnonzero(zone_ids != "").tolist():
        members[zone_ids[row]].append(row)
    if not draft.demand:
        named = set(members)  # trips may yet be made for any of them
    unclaimed = named - members.keys()
    # Where the demand names marked centroids, they place it better than any coordinates.
    placed = zones_from_table(set() if unclaimed <= set(ids[marked]) else unclaimed, draft, folder)
    draft.zones_only = _names_zones(named, ids, {*members, *placed}, draft.demand, folder)
    if draft.zones_only:
        if not tool.whole_zones:
            members = _at_marked(members, marked, named, folder.findings)
        zones = _zones(named, ids, zone_ids, members, placed, tool, folder.findings)
        is_end = zones.centroid_of != ""
        if not folder.options.dialect and _zone_rules(tool) != _zone_rules(roads.earlier):
            before = _zones(named, ids, zone_ids, members, placed, roads.earlier, Findings())
            _doubt_change(zones, before, draft, roads)
    else:
        is_end = np.array([name in named for name in ids], bool)
        zones = Zones(np.full(len(ids), "", object), is_end & (ids == zone_ids), {})
    # A virtual centroid reaches the roads only through its zone's nodes.
    marked[[row for rows in zones.spread.values() for row in rows]] = False
    ends = Ends(is_end, zones.dedicated, marked, nodes.given("osm_node_id"), connectors)
    through = ~_blocked_nodes(draft, ends, roads.setup, folder)
    draft.nodes = draft.nodes.with_columns({"centroid_of": zones.centroid_of, "through": through})
    if zones.spread:
        _add_centroids(draft, zones.spread, folder.findings)


def _marked(nodes: Sheet) -> Bools:
    by_type = np.array([kind.lower() == "centroid" for kind in nodes.texts("node_type")], bool)
    return by_type | nodes.flags("is_centroid", False)


def _names_zones(
    named: set[str], ids: Texts, zones: set[str], demand: list[Table], folder: Folder
) -> bool:
    if folder.options.demand_ids is not None:
        return folder.options.demand_ids == "zone"
    if zones and named <= zones:
        return True
    # One wrong id must not change the meaning of all the others.
    says_zones = any("o_zone_id" in table for table in demand) and named & zones
    if zones and (says_zones or not named <= set(ids)):
        return True
    if demand:
        why = "not all of them are a zone_id" if zones else "no node has a zone_id"
        problem = f"The demand's ids were read as node ids, as {why}"
        folder.findings.doubt(problem, "Pass --demand-ids zone if it names zones." if zones else "")
    return False


def _at_marked(members: Members, marked: Bools, named: set[str], findings: Findings) -> Members:
    """A zone of several nodes, of which just one is marked as a centroid, lies there."""
    centroids = {zone: [row for row in rows if marked[row]] for zone, rows in members.items()}
    moved = {z: rows for z, rows in centroids.items() if len(rows) == 1 and len(members[z]) > 1}
    if count := len(moved.keys() & named):
        findings.doubt(
            f"The trips of {counted(count, 'zone')} of several nodes start and end at the one that "
            f"node.csv marks as a centroid; {EARLIER} ignored that mark",
            "Remove the mark if the zone's other nodes should serve too.",
        )
    return members | moved


def _zones(
    named: set[str],
    ids: Texts,
    zone_ids: Texts,
    members: Members,
    placed: Members,
    dialect: Dialect,
    findings: Findings,
) -> Zones:
    own = ids == zone_ids
    if not dialect.whole_zones and own.any() and named & members.keys() <= set(ids[own]):
        problem = "A zone's trips start and end at the node whose node_id is that zone_id"
        if any(len(rows) > 1 for rows in members.values()):
            findings.doubt(problem, "Its other nodes are ordinary ones.")
        rows = np.flatnonzero(own).tolist()
        members = members | {ids[row]: [row] for row in rows if row in members[ids[row]]}
    members = members | placed
    claims = Counter(row for rows in members.values() for row in rows)
    alone = {z: rows[0] for z, rows in members.items() if len(rows) == 1 and claims[rows[0]] == 1}
    centroid_of = np.full(len(ids), "", object)
    centroid_of[list(alone.values())] = list(alone)
    if not placed and not np.all(own | (centroid_of == "")) and named <= set(ids):
        problem = "The demand's ids were read as zone ids"
        findings.doubt(problem, "Pass --demand-ids node if it names nodes.")
    likely = {"own": own, "all": zone_ids != "", "none": np.zeros(len(ids), bool)}
    spread = {zone: rows for zone, rows in members.items() if zone not in alone and zone in named}
    return Zones(centroid_of, (centroid_of != "") & likely[dialect.centroids], spread)


def _zone_rules(dialect: Dialect) -> tuple[bool, str]:
    return dialect.whole_zones, dialect.centroids


def _doubt_change(zones: Zones, before: Zones, draft: Draft, roads: Roads) -> None:
    def blocked(each: Zones) -> set[str]:
        centroids = set(draft.nodes["id"][each.dedicated])
        return set() if _are_junctions(centroids, draft.links) else centroids

    is_open = roads.folder.options.through_zones is None and not roads.setup.first_through >= 0
    differ = is_open and np.any(zones.dedicated != before.dedicated)
    if zones.spread != before.spread or (differ and blocked(zones) != blocked(before)):
        rules = _zone_rules(roads.earlier)
        option = next(key for key, each in BY_OPTION.items() if _zone_rules(each) == rules)
        roads.folder.findings.doubt(
            f"Zones were placed as in {roads.setup.tool.name}, by which settings files the folder "
            f"has; {EARLIER} went by the columns of link.csv",
            f"To read the whole folder as {roads.earlier.name}, pass --dialect {option}.",
        )


def _add_centroids(draft: Draft, spread: Members, findings: Findings) -> None:
    shared = ", or of a shared one," if any(len(rows) == 1 for rows in spread.values()) else ""
    findings.doubt(
        f"{counted(len(spread), 'zone')} of several nodes{shared} got a virtual centroid each, "
        "joined to those nodes at no cost",
        "Pass --demand-ids node if the demand names nodes.",
    )
    nodes, names = draft.nodes, objects([f"zone {zone}" for zone in spread])
    centroids = {"id": names, "centroid_of": objects(list(spread))}
    centroids |= {
        name: np.array([_mean(nodes[name][rows]) for rows in spread.values()]) for name in "xy"
    }
    centroids["through"] = np.zeros(len(spread), bool)
    members = nodes["id"][np.concatenate(list(spread.values()))]
    centres = np.repeat(names, [len(rows) for rows in spread.values()])
    tail, head = np.concatenate([centres, members]), np.concatenate([members, centres])
    connectors = {"id": tail + " to " + head, "from": tail, "to": head}
    connectors |= {name: np.zeros(len(tail)) for name in ("free_flow_time", "length")}
    connectors["type"] = np.full(len(tail), "connector", object)
    draft.nodes = nodes.followed_by(Table("", len(names), centroids, lambda row: "a centroid"))
    draft.links = draft.links.followed_by(
        Table("", len(tail), connectors, lambda row: "a connector")
    )


def _mean(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def _blocked_nodes(draft: Draft, ends: Ends, setup: Setup, folder: Folder) -> Bools:
    chosen = folder.options.through_zones
    if chosen is False and (count := int(np.sum(ends.marked & ~ends.used))):
        folder.findings.doubt(
            f"Traffic may not pass through {counted(count, 'centroid')} without trips either, "
            f"whose mark in node.csv {EARLIER} ignored",
            "Remove the mark to let it.",
        )
    if chosen is not None or not (ends.used | ends.marked).any():
        return (ends.used | ends.marked) & (not chosen)
    blocked, why = _judged(draft, ends, setup)
    if blocked.any():
        nodes = counted(int(blocked.sum()), "zone node")
        problem = f"Traffic may not pass through {nodes}, as {why}"
        folder.findings.doubt(problem, "Pass --through-zones to let it.")
    else:
        problem = f"Traffic may pass through the zones' nodes, as {why}"
        folder.findings.doubt(problem, "Pass --no-through-zones to stop it.")
    return blocked


def _judged(draft: Draft, ends: Ends, setup: Setup) -> tuple[Bools, str]:
    ids, none = draft.nodes["id"], np.zeros(len(draft.nodes), bool)
    if (first := setup.first_through) == 0:
        return none, f"first_through_node_id in settings.csv is 0, which {EARLIER} ignored"
    if first > 0:
        below = np.array([name.isdecimal() and float(name) < first for name in ids], bool)
        return ends.used & below, "settings.csv says"
    likely = none if _are_junctions(set(ids[ends.dedicated]), draft.links) else ends.dedicated
    on_streets, likely = likely & ends.mapped & ~ends.marked, likely & (~ends.mapped | ends.marked)
    streets = f"those with an osm_node_id lie on streets, though {EARLIER} took them for centroids"
    for stated, why in _stated(draft, ends, setup):
        if (stated & ~likely).any():
            return likely | stated, f"{why}, which {EARLIER} ignored"
    if likely.any():
        return likely, "they seem to be centroids" + (f"; {streets}" if on_streets.any() else "")
    if on_streets.any():
        return none, streets
    despite = ", though node.csv marks centroids" if ends.marked.any() else ""
    if setup.tool.centroids == "none":
        return none, f"in {setup.tool.name}{despite}"
    if ends.dedicated.any() or despite:
        return none, f"they seem to be junctions of the roads{despite}"
    return none, "nothing marks them as centroids"


def _stated(draft: Draft, ends: Ends, setup: Setup) -> Iterator[tuple[Bools, str]]:
    """The nodes that the files themselves make centroids, and how."""
    ids, links = draft.nodes["id"], draft.links
    heeds_marks = ends.marked.any() and setup.tool.centroids != "none"
    if heeds_marks and not _are_junctions(set(ids[ends.marked]), links):
        yield ends.marked, "node.csv marks them as centroids"
    if ends.connectors.any():
        on_roads = set(links["from"][~ends.connectors])
        hanging = ends.used & np.array([name not in on_roads for name in ids], bool)
        yield hanging, f"only connectors leave them, by {setup.link_types.table.source}"


def _are_junctions(centroids: set[str], links: Table) -> bool:
    """True centroids hang off the roads, and seldom link to one another."""
    ends = [
        (tail in centroids) + (head in centroids)
        for tail, head in zip(links["from"], links["to"], strict=True)
    ]
    return ends.count(2) >= ends.count(1)
