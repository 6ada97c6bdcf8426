"""Turn restrictions and barriers, as the runs of links that they forbid."""

import cmath
import math
from collections import Counter, deque
from itertools import product

import numpy as np

from trafficeq.base.ids import objects
from trafficeq.base.wording import counted
from trafficeq.building.account import Account, tally
from trafficeq.building.restrictions import Run
from trafficeq.building.streets import row_finder
from trafficeq.formats.osm.extract import Extract, Relation
from trafficeq.formats.osm.pieces import Cut
from trafficeq.formats.osm.tags import Tags

_FOR_CARS = ("motorcar", "motor_vehicle", "vehicle")
_ANGLES = {"straight_on": 0, "left_turn": 90, "right_turn": -90, "u_turn": 180}  # anticlockwise
_KINDS = {*(f"{rule}_{turn}" for rule in ("no", "only") for turn in _ANGLES), "no_entry", "no_exit"}
_TIMES = ("day_on", "hour_on", "date_on", "time", "restriction:conditional")
LONGEST = 100  # links in one restriction


class NotApplied(Exception):
    """Holds the reason."""


def forbidden_runs(extract: Extract, cut: Cut, account: Account) -> list[Run]:
    finder, runs, rows = _Finder(extract, cut), [], []
    refused, widened = Counter[str](), Counter[str]()  # by the reason
    for relation in extract.restrictions:
        tags = relation.tags
        try:
            runs += finder.forbidden_by(relation, _kind_for_cars(tags))
            applied, reason = True, _caveats(tags)
        except NotApplied as why:
            applied, reason = False, str(why)
        if reason:
            (widened if applied else refused)[reason] += 1
        kind = next((tags[key] for key in sorted(tags) if key.startswith("restriction")), "")
        ids = (";".join(map(str, _members(relation, role))) for role in ("from", "via", "to"))
        rows.append((str(relation.id), kind, *ids, "true" if applied else "false", reason))
    if rows:
        names = ("osm_relation_id", "restriction", "from_way", "via", "to_way", "applied", "reason")
        columns = (objects(list(column)) for column in zip(*rows, strict=True))
        account.restrictions = dict(zip(names, columns, strict=True))
        count, kept = counted(len(rows), "turn restriction"), len(rows) - refused.total()
        account.read.append(f"{count}, with {kept:,} applied.")
    if widened:
        account.assumed.append(f"Restrictions that are {tally(widened)}.")
    if refused:
        account.dropped.append(f"{counted(refused.total(), 'turn restriction')}: {tally(refused)}.")
    return runs + _at_barriers(extract, cut, account)


def _at_barriers(extract: Extract, cut: Cut, account: Account) -> list[Run]:
    nodes = [row for row in map(cut.node_row, sorted(extract.barriers)) if row is not None]
    moves = (product(cut.links.entering(node), cut.links.leaving(node)) for node in nodes)
    road = cut.links.road
    runs: list[Run] = [move for each in moves for move in each if road[move[0]] != road[move[1]]]
    if count := len({cut.links.head[run[0]] for run in runs}):
        account.read.append(f"{counted(count, 'barrier')} across a road, as banned turns.")
    return runs


def _exempt(tags: Tags) -> set[str]:
    return {each.strip() for each in tags.get("except", "").replace(",", ";").split(";")}


def _kind_for_cars(tags: Tags) -> str:
    keys = [f"restriction:{each}" for each in _FOR_CARS]
    if tags["type"] in ("restriction", *keys):
        keys.append("restriction")
    kind = next((tags[key] for key in keys if key in tags), None)
    if _exempt(tags).intersection(_FOR_CARS):
        raise NotApplied("cars are exempt")
    if kind is None and any(f"{key}:conditional" in tags for key in keys):
        raise NotApplied("it holds only under conditions")
    if kind is None and any(each.startswith("restriction:") for each in (*tags, tags["type"])):
        raise NotApplied("it does not bind cars, and turns are the same for all classes")
    if kind not in _KINDS:
        raise NotApplied("it names no known kind of turn")
    return kind


def _caveats(tags: Tags) -> str:
    caveats = ["to trucks too, which it exempts"] if "hgv" in _exempt(tags) else []
    caveats += ["at all hours, though it names some"] if any(key in tags for key in _TIMES) else []
    return f"applied {' and '.join(caveats)}" if caveats else ""


def _members(relation: Relation, role: str, kind: str = "nw") -> list[int]:
    return [ref for its, ref, each in relation.members if each == role and its in kind]


class _Finder:
    def __init__(self, extract: Extract, cut: Cut) -> None:
        self.cut, self.links = cut, cut.links
        self.way = np.array([each.id for each in extract.ways])[cut.way]  # per link
        self.on_way = row_finder(self.way)

    def forbidden_by(self, relation: Relation, kind: str) -> list[Run]:
        runs = self._runs(relation)
        if len(_members(relation, "from")) == len(_members(relation, "to")) == 1:
            runs = self._with_turn(runs, kind.partition("_")[2])
        if kind.startswith("no_"):
            return runs
        allowed = {run[:size] for run in runs for size in range(1, len(run) + 1)}
        return [
            (*start, onward)
            for start in sorted(allowed - set(runs))
            for onward in self.links.leaving(self.links.head[start[-1]])
            if (*start, onward) not in allowed
        ]

    def _links_of(self, ways: list[int], role: str) -> set[int]:
        found = [self.on_way(way) for way in ways]
        if not all(found):
            raise NotApplied(f"its {role} way is not a road for cars on this map")
        return {link for links in found for link in links}

    def _runs(self, relation: Relation) -> list[Run]:
        """Every way to drive the members in their order."""
        nodes, ways = _members(relation, "via", "n"), _members(relation, "via", "w")
        starts, ends = _members(relation, "from", "w"), _members(relation, "to", "w")
        if not (starts and ends) or len(nodes) + bool(ways) != 1:
            raise NotApplied("it lacks a from, via or to member, or has too many")
        before, after = self._links_of(starts, "from"), self._links_of(ends, "to")
        if ways:
            between = self._links_of(ways, "via")
            runs = [run for link in sorted(before) for run in self._along(link, between, after)]
            runs = [run for run in runs if set(self.way[list(run[1:-1])]) == set(ways)]
        elif (node := self.cut.node_row(nodes[0])) is None:
            raise NotApplied("its via node is not on a road on this map")
        else:
            moves = product(self.links.entering(node), self.links.leaving(node))
            runs = [move for move in moves if move[0] in before and move[1] in after]
        if not runs:
            raise NotApplied("its members do not meet, or cannot be driven in that direction")
        return runs

    def _along(self, start: int, between: set[int], after: set[int]) -> list[Run]:
        links, seen, runs = self.links, {start}, []
        waiting = deque[Run]([(start,)])
        while waiting:
            run = waiting.popleft()
            for link in links.leaving(links.head[run[-1]]):
                if link in after and len(run) > 1:
                    runs.append((*run, link))
                is_new = link not in seen and links.road[link] != links.road[run[-1]]
                if link in between and is_new and len(run) < LONGEST:
                    seen.add(link)
                    waiting.append((*run, link))
        return runs

    def _with_turn(self, runs: list[Run], turn: str) -> list[Run]:
        """A way that was not split at the junction offers several turns, and the name picks one."""
        if len(runs) == 1 or turn not in _ANGLES:
            return runs
        wanted = cmath.rect(1, math.radians(_ANGLES[turn]))
        fitting = [run for run in runs if abs(cmath.phase(self._turn(run) / wanted)) < math.pi / 4]
        if len(fitting) != 1:
            raise NotApplied("its ways are not split at the junction, so the turn is unclear")
        return fitting

    def _turn(self, run: Run) -> complex:
        shapes = self.links.geometry
        steps = shapes[run[0]][-2:], shapes[run[-1]][:2]
        squeeze = math.cos(math.radians(steps[0][0, 1]))
        before, after = (complex((b[0] - a[0]) * squeeze, b[1] - a[1]) for a, b in steps)
        return after * before.conjugate()
