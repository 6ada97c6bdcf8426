"""A scheme's list of changes: what a new one replaces, and what goes with one that is removed."""

import json
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from trafficeq.analysis.roads import road_of
from trafficeq.base.errors import InputError
from trafficeq.base.ids import DRAWN, REVERSE, label, labels, positions
from trafficeq.formats.native.scenario_json import is_self_contained
from trafficeq.model.network import Network
from trafficeq.model.turn_records import banned_turns
from trafficeq.scenarios.selection import Change, listed
from trafficeq.validation.fields import LINKS

Changes = Sequence[Change]
_FLAGS = ("one_direction", "gives_way", "replaces_link_waits")
# By action: its table, and the keys of a row that say what it is about.
_SUBJECTS = {
    "add": ("links", ("from", "to", "geometry")),
    "set_turns": ("turns", ("from_link", "to_link")),
    "set_junctions": ("junctions", ("node",)),
}


class ChangeList(NamedTuple):
    version: int  # of the format, which says whether `lanes` is a field or the user's own column
    changes: Changes

    @property
    def key(self) -> str:
        """The same for lists that differ only in their words."""
        return json.dumps([self.version, list(map(bare, self.changes))], sort_keys=True)


def bare(change: Change) -> dict[str, Any]:
    return {key: value for key, value in change.items() if key != "description"}


def names_no_file(changes: Any) -> bool:
    return isinstance(changes, list) and all(map(is_self_contained, changes))


def link_ids(change: Change) -> list[str]:
    """Those that it chooses by id."""
    is_by_id = change["action"] != "add" and change.get("links") is not None
    return labels(listed(change["links"])).tolist() if is_by_id else []


def opens_or_closes(change: Change) -> bool:
    reopens = change["action"] == "set" and change.get("values") == {"closed": False}
    return (reopens or change["action"] == "close") and not change.get("where")


def link_field(link: Change, name: str) -> str:
    """Of a link that is added, under any of the field's names."""
    return next((label(v) for k, v in link.items() if LINKS.aliases.get(k, k) == name), "")


def added_links(change: Change) -> list[Change]:
    return change.get("links", []) if change["action"] == "add" else []


def replaced_by(new: Change, changes: Changes, present: Network) -> list[int]:
    """The positions of those that decide the same thing. `present` is the base with them all."""
    if not (opens_or_closes(new) and (road := ways_of(new, present))):
        return [k for k, old in enumerate(changes) if _subject(old) == _subject(new)]
    # A reopening may undo a wider closure, and must then stay for the direction that is left open.
    actions = ("close",) if new["action"] == "close" else ("close", "set")
    ids = {each for way in road for each in way}
    return [
        k
        for k, old in enumerate(changes)
        if old["action"] in actions and opens_or_closes(old) and {*link_ids(old)} <= ids
    ]


def ways_of(change: Change, network: Network) -> list[list[str]]:
    """The links of its road, in its own direction and then back. None if it lists other links."""
    known, ids = positions(network.links.id), link_ids(change)
    if not ids or ids[0] not in known:
        return []
    ways = [network.links.id[rows].tolist() for rows in road_of(network, known[ids[0]])]
    return ways if {*ids} <= {each for way in ways for each in way} else []


def _subject(change: Change) -> str:
    """All of it but the values that it asks for."""
    subject = bare(change) | ({"links": sorted(link_ids(change))} if link_ids(change) else {})
    for key in ("factor", "arrivals", "departures", "like", *_FLAGS):
        subject.pop(key, None)
    if isinstance(values := change.get("values"), Mapping):
        subject["values"] = sorted(values)
    if change["action"] in _SUBJECTS:
        table, keys = _SUBJECTS[change["action"]]
        subject[table] = [[row.get(key) for key in keys] for row in change.get(table, [])]
    return json.dumps(subject, sort_keys=True)


def may_restore(change: Change) -> bool:
    """Whether it is of a kind that can take back another."""
    turns = change.get("turns", []) if change["action"] == "set_turns" else []
    frees = bool(turns) and all(t.get("banned") is False and not t.get("penalty") for t in turns)
    is_whole = change["action"] == "scale_demand" and change.get("factor") == 1
    return frees or is_whole or (opens_or_closes(change) and change["action"] == "set")


def is_needless(change: Change, network: Network) -> bool:
    """For one that `may_restore`: whether the network is like that already."""
    ids = network.links.id
    if change["action"] == "set_turns":
        bans = {(ids[before], ids[after]) for before, after in banned_turns(network)}
        ends = ((label(t.get("from_link")), label(t.get("to_link"))) for t in change["turns"])
        return bans.isdisjoint(ends)
    return {*ids[network.links.closed]}.isdisjoint(link_ids(change))


def with_link_ids(change: Change, present: Network) -> Change:
    """An added link needs an id of its own, or its place in the list would give it one."""
    if not (links := added_links(change)):
        return change
    if any(link_field(link, "from") == link_field(link, "to") != "" for link in links):
        raise InputError("A road cannot end where it starts. Click two different junctions.")
    taken = {*present.links.id}
    free = (k for k in count(1) if taken.isdisjoint([f"{DRAWN}{k}", f"{DRAWN}{k}{REVERSE}"]))
    named = [
        link
        if link_field(link, "id")
        else {"id": f"{DRAWN}{k}", **link, "name": link.get("name") or f"New road {k}"}
        for link, k in zip(links, free, strict=False)
    ]
    return {**change, "links": named}


def with_ids_written(changes: Changes, base: Network, present: Network) -> list[Change]:
    """A link that a file adds with no id has that of its place, which a removal would change."""
    given = {link_field(link, "id") for each in changes for link in added_links(each)}
    added = list(enumerate(present.links.id[len(base.links) :], len(base.links) + 1))
    ids = (own for place, own in added if own == str(place) and own not in given)

    def written(link: Change) -> Change:
        own = "" if link_field(link, "id") else next(ids, "")
        return {**link, "id": own} if own else link

    return [
        {**each, "links": list(map(written, links))} if (links := added_links(each)) else each
        for each in changes
    ]


def ending_at_lost_nodes(before: Changes, after: Changes) -> list[int]:
    """Positions in `after`. A link may end at a node that nothing lists, so none is refused."""
    lost = _added_nodes(before) - _added_nodes(after)
    return [
        k
        for k, change in enumerate(after)
        if any(
            link_field(link, end) in lost for link in added_links(change) for end in ("from", "to")
        )
    ]


def _added_nodes(changes: Changes) -> set[str]:
    additions = (each for each in changes if each["action"] == "add")
    return {label(node.get("id")) for each in additions for node in each.get("nodes", [])}
