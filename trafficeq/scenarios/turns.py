"""A scenario's changes to turns."""

from dataclasses import replace
from itertools import product

import numpy as np

from trafficeq.base.arrays import Ints
from trafficeq.base.findings import Findings
from trafficeq.base.wording import listing, number
from trafficeq.model.network import Network, Turns
from trafficeq.scenarios.selection import Change, Changed
from trafficeq.tables.table import empty_table
from trafficeq.validation.draft import Draft
from trafficeq.validation.turns import read_turns


def set_turns(network: Network, change: Change, place: str, findings: Findings) -> Changed:
    """A listed turn replaces what the network says of it. One with no ban or penalty is free."""
    if not len(table := change["turns"]):
        remedy = 'Write "turns": [{"from_link": 1, "to_link": 2, "banned": true}].'
        findings.error("A change lists no turns", remedy, [place])
    draft = Draft(name=place, links=empty_table(), demand=[], turns=table)
    draft.units, draft.version = network.units, network.version
    listed = read_turns(draft, network.nodes, network.links, findings)
    old, (new, entry) = network.turns, _for_copies_too(network, listed, place, findings)
    count = len(network.links)
    old_key, new_key = (t.from_link.astype(np.int64) * count + t.to_link for t in (old, new))
    is_free = ~new.banned & (new.penalty == 0)
    effective = entry[~is_free | np.isin(new_key, old_key)]
    if len(unchanged := np.setdiff1d(np.arange(len(listed)), effective)):
        findings.error(
            "A change frees a turn that has no ban or penalty",
            'Give it "banned": true or a "penalty", or remove it.',
            (f"{place} has the turn {_named(network, listed, row)}" for row in unchanged.tolist()),
            len(unchanged),
        )
    kept = np.concatenate([~np.isin(old_key, new_key), ~is_free])
    turns = old.followed_by(new).take(kept)
    said = listing(_turn_words(network, listed, row) for row in range(len(listed)))
    were_open = frozenset((network.open_before_ban | _bans(new) - _bans(old)) & _bans(turns))
    network = replace(network, turns=turns, open_before_ban=were_open)
    return network, f"{said[:1].upper()}{said[1:]}."


def _for_copies_too(
    network: Network, listed: Turns, place: str, findings: Findings
) -> tuple[Turns, Ints]:
    """The turns between links that the listed ones stand for, and the entry that each is from.

    A turn between originals is one between their roads. It keeps the bans that lead drivers onto
    the right copy. A turn that names a copy means just that copy.
    """
    links, banned = network.links, _bans(network.turns)
    entry_of: dict[tuple[int, int], int] = {}
    for row, turn in enumerate(zip(listed.from_link, listed.to_link, strict=True)):
        if links.is_copy[list(turn)].any():
            entry_of[turn] = row
            continue
        before, after = (np.flatnonzero(links.original == end).tolist() for end in turn)
        pairs = every = list(product(before, after))
        if not listed.banned[row]:
            pairs = [each for each in every if each not in banned]
            pairs = pairs or [each for each in every if each in network.open_before_ban]
        if not pairs:
            pairs = [(each, turn[1]) for each in before]
            if len(every) > 1:
                findings.doubt(
                    f"{place} allows the turn {_named(network, listed, row)} for all drivers, "
                    "also for any whom a restriction through these links should stop",
                    "To keep the restriction, allow the turn only for the right copy, by its id.",
                )
        for pair in pairs:
            entry_of.setdefault(pair, row)
    ends = np.array(list(entry_of), np.intp).reshape(-1, 2).T
    entry = np.array(list(entry_of.values()), np.intp)
    return Turns(ends[0], ends[1], listed.penalty[entry], listed.banned[entry]), entry


def _bans(turns: Turns) -> set[tuple[int, int]]:
    ends = turns.from_link[turns.banned].tolist(), turns.to_link[turns.banned].tolist()
    return set(zip(*ends, strict=True))


def _named(network: Network, turns: Turns, row: int) -> str:
    ids = network.links.id
    return f"from link {ids[turns.from_link[row]]} to link {ids[turns.to_link[row]]}"


def _turn_words(network: Network, turns: Turns, row: int) -> str:
    turn = f"the turn {_named(network, turns, row)}"
    if turns.penalty[row]:
        return f"gave {turn} a penalty of {number(turns.penalty[row])} {network.units.time}"
    return f"banned {turn}" if turns.banned[row] else f"freed {turn}"
