"""movement.csv and the bans in link.csv, as turn penalties and bans."""

from collections import defaultdict

import numpy as np

from trafficeq.base.arrays import Floats, Ints
from trafficeq.base.ids import REVERSE, label, positions
from trafficeq.base.units import SECONDS
from trafficeq.base.wording import counted
from trafficeq.formats.gmns.dialects import EARLIER
from trafficeq.formats.gmns.layouts import MOVEMENTS
from trafficeq.formats.gmns.links import written_ids
from trafficeq.formats.gmns.roads import Roads
from trafficeq.formats.gmns.sheet import Sheet
from trafficeq.formats.gmns.uses import Uses, uses_of
from trafficeq.tables.table import Table, empty_table

TAPLITE_BAN = 10.0  # the penalty from which TAPLite forbids a turn
_TOKEN_PENALTY = 99.0  # a file of nothing less is a list of bans, and not of the only turns

Turns = dict[tuple[int, int], float]  # two link rows to a penalty in seconds; infinite if banned


def read_turns(links: Table, origins: Ints, uses: Uses, roads: Roads) -> Table:
    """`origins` is the row of link.csv that each of the `links` comes from."""
    turns = _movements(links, origins, uses, roads) | _banned_by_links(links, origins, roads)
    kept = {pair: seconds for pair, seconds in turns.items() if seconds > 0}
    if not kept:
        return empty_table()
    seconds = np.array(list(kept.values()))
    columns = {
        "from_link": links["id"][[before for before, _ in kept]],
        "to_link": links["id"][[after for _, after in kept]],
        "penalty": np.where(np.isinf(seconds), 0, seconds / 60),
        "banned": np.isinf(seconds),
    }
    source = "movement.csv" if roads.folder.find("movement.csv") else "link.csv"
    return Table(source, len(kept), columns, lambda row: source)


def without_turns_at_centroids(turns: Table, links: Table, nodes: Table) -> Table:
    """No traffic passes through a centroid, so nothing turns there."""
    if not len(turns):
        return turns
    blocked = set(nodes["id"][~nodes["through"]])
    ending = {name for name, head in zip(links["id"], links["to"], strict=True) if head in blocked}
    return turns.take(np.flatnonzero([name not in ending for name in turns["from_link"]]))


def _movements(links: Table, origins: Ints, uses: Uses, roads: Roads) -> Turns:
    folder = roads.folder
    if folder.options.movements == "ignore":
        return {}
    sheet = folder.read("movement.csv", MOVEMENTS, "the turns")
    if not len(sheet) or not sheet.has_columns("ib_link_id", "ob_link_id"):
        return {}
    mode = folder.options.movements or _mode(sheet, roads)
    turns = _listed(sheet, links, _ways(links, origins, roads), _penalties(sheet, uses, mode))
    if mode == "listed":
        unlisted = _unlisted(turns, links)
        turns |= unlisted
        folder.findings.doubt(
            "Where movement.csv lists any turn from a link, the unlisted ones were taken as "
            f"banned ({counted(len(unlisted), 'turn')})",
            "Pass --movements penalties to leave them free.",
        )
    return turns


def _mode(sheet: Sheet, roads: Roads) -> str:
    mode = roads.setup.tool.movements
    why = f"as the folder has {'' if mode == 'taplite' else 'none of '}TAPLite's settings"
    # The specification requires `type`, which TAPLite's lists of bans lack.
    is_open = mode == "listed" and "type" not in sheet.table and not roads.folder.options.dialect
    if is_open and not sheet.units and np.all(sheet.numbers("penalty") >= _TOKEN_PENALTY):
        mode, why = "taplite", f"as it has no penalty below {_TOKEN_PENALTY:g}"
    if mode != roads.earlier.movements and not roads.folder.options.dialect:
        sheet.findings.doubt(
            f"movement.csv was read as with --movements {mode}, {why}; {EARLIER} went by the "
            "columns of link.csv",
            f"Pass --movements {roads.earlier.movements} to read it as before.",
        )
    return mode


def _penalties(sheet: Sheet, uses: Uses, mode: str) -> Floats:
    seconds = np.nan_to_num(sheet.numbers("penalty")) * SECONDS[sheet.units.get("penalty", "s")]
    allowed, _ = uses.read(sheet, uses_of(sheet))
    sheet.doubt(
        allowed.any(axis=1) & ~allowed.all(axis=1),
        "A movement for some classes only was opened to all",
        "Classes can be banned from links, but not from turns.",
    )
    banned = ~allowed.any(axis=1)
    if mode == "taplite":
        banned |= np.nan_to_num(sheet.numbers("penalty")) >= TAPLITE_BAN
        sheet.findings.doubt(
            f"As in TAPLite, a penalty of {TAPLITE_BAN:g} or more in movement.csv was taken as a "
            f"ban ({counted(int(banned.sum()), 'turn')}), and unlisted turns as free",
            "Pass --movements listed or penalties to read it as seconds.",
        )
    sheet.units.setdefault("penalty", "s")
    return np.where(banned, np.inf, seconds)


def _ways(links: Table, origins: Ints, roads: Roads) -> dict[str, list[int]]:
    """The links that each id may mean: all that were written with it, and the way back."""
    ways: dict[str, list[int]] = defaultdict(list)
    for row, (own, written) in enumerate(
        zip(links["id"], written_ids(roads)[origins], strict=True)
    ):
        for name in {own, written, own.removesuffix(REVERSE)}:
            ways[name].append(row)
    return ways


def _listed(sheet: Sheet, links: Table, ways: dict[str, list[int]], seconds: Floats) -> Turns:
    """Each turn once: lane by lane it may be listed several times, and the best lane counts."""
    ids, tail, head, allowed = (links[name].tolist() for name in ("id", "from", "to", "allowed"))
    known, remedy = positions(links["id"]), "Name a link_id of link.csv."
    before, after = (
        sheet.references(name, known, "link in a movement", remedy).tolist()
        for name in ("ib_link_id", "ob_link_id")
    )
    nodes = sheet.ids("node_id", required=False)[:]
    turns: Turns = {}
    apart = []
    for row in (row for row in range(len(sheet)) if min(before[row], after[row]) >= 0):
        meeting = [
            (first, second)
            for first in ways[ids[before[row]]]
            for second in ways[ids[after[row]]]
            if head[first] == tail[second] and nodes[row] in ("", head[first])
        ]
        # A stray movement of a footway or cycle path could not matter to cars.
        if not meeting and allowed[before[row]] != [] and allowed[after[row]] != []:
            apart.append(row)
        for pair in meeting:
            turns[pair] = min(seconds[row], turns.get(pair, np.inf))
    sheet.error(
        apart,
        "A movement joins links that do not meet at its node",
        "ib_link_id must end at node_id, and ob_link_id start there; or pass --movements ignore.",
        lambda row: f"goes from link {ids[before[row]]} to link {ids[after[row]]}",
    )
    return turns


def _leaving(links: Table) -> dict[str, list[int]]:
    leaving = defaultdict(list)
    for row, node in enumerate(links["from"]):
        leaving[node].append(row)
    return leaving


def _unlisted(turns: Turns, links: Table) -> Turns:
    leaving, head = _leaving(links), links["to"]
    listed = dict.fromkeys(before for before, _ in turns)
    possible = ((before, after) for before in listed for after in leaving[head[before]])
    return {pair: np.inf for pair in possible if pair not in turns}


def _banned_by_links(links: Table, origins: Ints, roads: Roads) -> Turns:
    """TAPLite's non_uturn_flag, and the nodes that DTALite lets no one turn towards."""
    sheet, turns = roads.links, {}
    names = [name for name in ("non_uturn_flag", "restricted_turn_nodes") if sheet.holds(name)]
    if not names:
        return {}
    barred = {row: set(map(label, nodes)) for row, nodes in sheet.lists("restricted_turn_nodes")}
    no_u_turn, leaving = sheet.flags("non_uturn_flag", False), _leaving(links)
    tail, head = links["from"], links["to"]
    for before, row in enumerate(origins.tolist()):
        towards = barred.get(row, set()) | ({tail[before]} if no_u_turn[row] else set())
        for after in leaving[head[before]] if towards else ():
            if head[after] in towards:
                turns[before, after] = np.inf
    if turns:
        sheet.findings.doubt(
            f"{' and '.join(map(sheet.table.title, names))} in link.csv banned "
            f"{counted(len(turns), 'turn')}, which {EARLIER} left free",
            "Remove the column to leave them free.",
        )
    return turns
