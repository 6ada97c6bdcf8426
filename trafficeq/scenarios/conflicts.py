"""Whether the changes of two scenarios can both be made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.model.network import Network
from trafficeq.scenarios.apply import apply_changes
from trafficeq.scenarios.selection import Change
from trafficeq.validation import fields, tabulate
from trafficeq.validation.junctions import junction_records

_OF_SPEED = {"free_speed", "free_flow_time", "length"}  # each follows from the others


class Thing(NamedTuple):
    words: str
    nodes: tuple[str, ...]
    is_new: bool = False


Edits = dict[tuple[Thing, str], Any]  # the new value of each field that differs from the base's


@dataclass(frozen=True, eq=False)
class Footprint:
    changes: Sequence[Change]
    edits: Edits
    added_ids: frozenset[tuple[str, str]]

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node for thing, _ in self.edits for node in thing.nodes))

    @property
    def things(self) -> set[Thing]:
        return {thing for thing, _ in self.edits}

    def changing(self, field: str) -> set[Thing]:
        return {thing for thing, own in self.edits if own == field and not thing.is_new}


class Overlap(NamedTuple):
    words: str  # of what they both do
    is_contradiction: bool


def footprint(base: Network, network: Network, changes: Sequence[Change]) -> Footprint:
    """`network` is the base with these changes."""
    edits = _link_edits(base, network)
    before, after = _other_fields(base), _other_fields(network)
    edits |= {key: after.get(key) for key in before | after if before.get(key) != after.get(key)}
    added = [("node", each) for each in network.nodes.id[len(base.nodes) :]]
    added += [("link", each) for each in network.links.id[len(base.links) :]]
    return Footprint(changes, edits, frozenset(added))


def overlap(base: Network, one: Footprint, other: Footprint) -> Overlap | None:
    """They contradict each other if one undoes the other, so that their order would matter."""
    both = one.things & other.things
    for a, b in ((one, other), (other, one)):
        for thing in sorted(both):
            if a.edits.get((thing, "closed")) is True and (thing, "closed") not in b.edits:
                return Overlap(f"one closes {thing.words}, and the other changes it", True)
    may_meet = _may_choose_otherwise(one, other) or _may_choose_otherwise(other, one)
    if not (both or may_meet or one.added_ids & other.added_ids):
        return None
    try:
        first, second = (_together(base, *order) for order in ((one, other), (other, one)))
    except InputError as error:
        shared = sorted(one.added_ids & other.added_ids)
        return Overlap(
            "both add {} {}".format(*shared[0])
            if shared
            else str(error).split("\n")[0].rstrip(".:"),
            True,
        )
    for key in first | second:
        if not _is_same(first.get(key), second.get(key)):
            return Overlap(f"the {key[1]} of {key[0].words} would depend on which comes last", True)
    for key in (key for key in one.edits if key in other.edits and not key[0].is_new):
        if not any(_is_same(first.get(key), each.edits[key]) for each in (one, other)):
            return Overlap(f"both change the {key[1]} of {key[0].words}", False)
    return None


def _may_choose_otherwise(later: Footprint, earlier: Footprint) -> bool:
    """Whether a change that chooses by a rule could take other things after the earlier ones."""
    edited = {field.removeprefix("cost.") for _, field in earlier.edits}
    edited |= _OF_SPEED if edited & _OF_SPEED else set()
    for change in later.changes:
        if change["action"] == "retime" and "control" in edited:
            return True
        keys = {
            fields.LINKS.aliases.get(key, key).removeprefix("cost.")
            for key in change.get("where") or ()
        }
        if "where" in change and (earlier.added_ids or keys & edited):
            return True
    return False


def _together(base: Network, one: Footprint, other: Footprint) -> Edits:
    changes = [*one.changes, *other.changes]
    return footprint(base, apply_changes(base, changes, "together", Findings()), changes).edits


def _link_edits(base: Network, network: Network) -> Edits:
    """An added link is known by its ends, as an id that it is not given depends on the order."""
    before = tabulate.link_columns(base)
    after = tabulate.link_columns(network)
    count = len(base.links)
    ids, tails, heads, edits = after.pop("id"), after["from"], after["to"], Edits()
    del after["geometry"]
    for name, column in after.items():
        old = before.get(name, np.full(count, None))
        suspects = np.flatnonzero(
            (column[:count] != old) & ((column[:count] == column[:count]) | (old == old))
        )
        field = name.removeprefix(fields.EXTRA)
        for row in (row for row in suspects.tolist() if not _is_same(column[row], old[row])):
            edits[Thing(f"link {ids[row]}", (tails[row], heads[row])), field] = _plain(column[row])
        for row in range(count, len(ids)):
            thing = Thing(
                f"the new link from {tails[row]} to {heads[row]}", (tails[row], heads[row]), True
            )
            if (value := _plain(column[row])) is not None:
                edits[thing, field] = sorted([*edits.get((thing, field), []), value], key=str)
    return edits


def _other_fields(network: Network) -> Edits:
    links, turns, nodes, found = network.links, network.turns, network.nodes.id, Edits()
    for a, b, penalty, banned in zip(
        turns.from_link, turns.to_link, turns.penalty, turns.banned, strict=True
    ):
        ends = nodes[[links.tail[a], links.head[a], links.head[b]]]
        words = "the turn from node {} by {} to {}".format(*ends)
        key = Thing(words, (ends[1],)), "ban or penalty"
        found[key] = sorted([*found.get(key, []), math.inf if banned else float(penalty)])
    for each, record in zip(network.junctions, junction_records(network), strict=True):
        for node in nodes[list(each.nodes)]:
            found[Thing(f"the junction at node {node}", (node,)), "control"] = record
    return found


def _plain(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    return None if value != value or value == "" else value


def _is_same(one: Any, other: Any) -> bool:
    one, other = _plain(one), _plain(other)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_is_same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12)
    return bool(one == other)
