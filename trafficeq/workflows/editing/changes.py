"""A scheme's list of changes: what a new one replaces, and what goes with one that is removed."""

import json
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from trafficeq.analysis.stretches import road_of
from trafficeq.base.errors import InputError
from trafficeq.base.ids import DRAWN, REVERSE, label, labels, positions
from trafficeq.formats.native.scenario_json import is_self_contained
from trafficeq.model.network import Network
from trafficeq.model.turn_records import banned_turns
from trafficeq.scenarios.selection import Change, listed

Changes = Sequence[Change]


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


def with_change(
    changes: Changes, new: Change, base: Network, present: Network
) -> tuple[list[Change], list[Change]]:
    """The list with a new change, and those that it replaces as they decide the same thing.

    `present` is the base with these changes.
    """
    replaced = [each for each in changes if _decides_the_same(each, new, present)]
    kept = [each for each in changes if each not in replaced]
    if _restores(new, base) and (replaced or new["action"] == "scale_demand"):
        return kept, replaced
    # A factor is on the base's trips, and not on those of a development.
    return ([new, *kept] if new["action"] == "scale_demand" else [*kept, new]), replaced


def _decides_the_same(old: Change, new: Change, present: Network) -> bool:
    if not (opens_or_closes(old) and opens_or_closes(new)):
        return _subject(old) == _subject(new)
    known, ids = positions(present.links.id), link_ids(new)
    if not ids or ids[0] not in known:
        return False
    road = {each for rows in road_of(present, known[ids[0]]) for each in present.links.id[rows]}
    return {*link_ids(old), *ids} <= road or bare(old) == bare(new)


def _subject(change: Change) -> str:
    """All of it but the values that it asks for."""
    subject = bare(change) | ({"links": sorted(link_ids(change))} if link_ids(change) else {})
    for key in ("factor", "arrivals", "departures", "like", "node", "one_direction", "gives_way"):
        subject.pop(key, None)
    if isinstance(values := change.get("values"), Mapping):
        subject["values"] = sorted(values)
    keys = {"turns": ("from_link", "to_link"), "junctions": ("node",)}
    if change["action"] == "add":
        keys["links"] = ("from", "to", "geometry")
    for table in keys.keys() & change.keys():
        subject[table] = [[row.get(key) for key in keys[table]] for row in change[table]]
    return json.dumps(subject, sort_keys=True)


def _restores(change: Change, base: Network) -> bool:
    """Whether it only asks for what the base has."""
    if change["action"] == "scale_demand":
        return bool(change.get("factor") == 1)
    if change["action"] == "set_turns":
        ids = base.links.id
        bans = {(ids[before], ids[after]) for before, after in banned_turns(base)}
        return not any(
            turn.get("banned") is not False
            or turn.get("penalty")
            or (label(turn.get("from_link")), label(turn.get("to_link"))) in bans
            for turn in change.get("turns", [])
        )
    reopens = opens_or_closes(change) and change["action"] == "set"
    return reopens and {*base.links.id[base.links.closed]}.isdisjoint(link_ids(change))


def with_link_ids(change: Change, present: Network) -> Change:
    """An added link needs an id of its own, or its place in the list would give it one."""
    if change["action"] != "add":
        return change
    if any(label(link.get("from")) == label(link.get("to")) for link in change.get("links", [])):
        raise InputError("A road cannot end where it starts. Click two different junctions.")
    taken = {*present.links.id}
    free = (k for k in count(1) if taken.isdisjoint([f"{DRAWN}{k}", f"{DRAWN}{k}{REVERSE}"]))
    links = [
        link
        if "id" in link
        else {"id": f"{DRAWN}{k}", **link, "name": link.get("name") or f"New road {k}"}
        for link, k in zip(change.get("links", []), free, strict=False)
    ]
    return {**change, "links": links}


def without_dependents(
    changes: Changes, removed: Changes, can_be_made: Callable[[Changes], bool]
) -> tuple[list[Change], list[Change]]:
    """Those that still stand without the `removed` ones, and those that do not."""
    lost = _added_nodes(removed) - _added_nodes(changes)
    if not lost and can_be_made(changes):
        return list(changes), []
    kept: list[Change] = []
    dropped: list[Change] = []
    for change in changes:
        # A link may end at a node that nothing lists, so that alone would not be refused.
        added = change.get("links", []) if change["action"] == "add" else []
        is_cut = any(label(link.get(end)) in lost for link in added for end in ("from", "to"))
        if is_cut or not can_be_made([*kept, change]):
            dropped.append(change)
            lost |= _added_nodes([change])
        else:
            kept.append(change)
    return kept, dropped


def _added_nodes(changes: Changes) -> set[str]:
    additions = (each for each in changes if each["action"] == "add")
    return {label(node.get("id")) for each in additions for node in each.get("nodes", [])}
