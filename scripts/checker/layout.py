"""A junction's arms and turns. Left-hand traffic is mirrored, so that traffic keeps right here."""

import cmath
import heapq
import math
import re
from dataclasses import dataclass, field

ROADS = [  # from the least
    *("service", "living_street", "residential", "unclassified", "tertiary_link", "tertiary"),
    *("secondary_link", "secondary", "primary_link", "primary", "trunk_link", "trunk"),
    *("motorway_link", "motorway"),
]
ALSO_CALLED = {
    "freeway": "motorway",
    "ramp": "motorway_link",
    "expressway": "trunk",
    "arterial": "primary",
    "collector": "tertiary",
    "local": "residential",
}


def degrees(direction):
    """Against the clock from east. Rounding lets angles that are drawn alike tie."""
    return round(math.degrees(cmath.phase(direction)), 7)


@dataclass(eq=False)
class Arm:
    entry: int | None  # the rows of its links
    exit: int | None
    direction: complex
    order: int = 0
    outside: complex = 1  # a point on it, from the middle of the junction

    @property
    def link(self):
        return self.exit if self.entry is None else self.entry

    def bend(self, other):
        """How far a driver from this arm turns to the left to leave by the other."""
        bend, apart = (
            degrees(-other.direction / self.direction),
            degrees(other.outside / self.outside),
        )
        return math.copysign(bend, -apart) if abs(bend) > 135 and apart else bend


@dataclass(eq=False)
class Turn:
    start: Arm
    end: Arm
    kind: str
    lanes: frozenset = frozenset()
    group: list = field(default_factory=list, repr=False)
    # All of these are in PCE an hour, except the saturation.
    demand: float = 0.0
    flow: float = 0.0  # what reaches the turn
    capacity: float = math.inf  # of one lane
    x: float = 0.0
    passed: float = 0.0
    run: tuple = ()  # the lanes that it uses, which are equally full

    @property
    def links(self):
        return self.start.entry, self.end.exit

    @property
    def bend(self):
        return self.start.bend(self.end)

    @property
    def load(self):
        return self.flow / self.capacity

    @property
    def group_lanes(self):
        return frozenset().union(*(turn.lanes for turn in self.group))

    def goes_past(self, point):
        """Around the junction, arm k has its exit at the point 2 k and its entry at 2 k + 1."""
        start, end = 2 * self.start.order + 1, 2 * self.end.order
        return start < point < end if start < end else not end <= point <= start

    def merges(self, other):
        return self.end is other.end and self.start is not other.start

    def crosses(self, other):
        if self.start is other.start or self.end is other.end:
            return False
        return self.goes_past(2 * other.start.order + 1) != self.goes_past(2 * other.end.order)

    def meets(self, other):
        return self.merges(other) or self.crosses(other)


def ways_across(model, nodes):
    """For each permitted pair of a link in and a link out: the quickest inner links between."""
    touching = [k for node in nodes for k in model.entering[node]]
    inner = {k for k in touching if model.tail[k] in nodes and model.tail[k] != model.head[k]}
    ways = {}
    for first in set(touching) - inner:
        waiting, seen = [(0, 0.0, [], (first,))], set()
        while waiting:
            barred, time, _, way = heapq.heappop(waiting)
            last = way[-1]
            if len(way) > 1 and last not in inner:
                ways.setdefault((first, last), way[1:-1])
            elif last not in seen:
                seen.add(last)
                for k in model.leaving[model.head[last]]:
                    step = model.penalty.get((last, k), 0.0)
                    comes_back = k in inner and model.head[k] in (model.head[j] for j in way)
                    if step == math.inf or comes_back or model.links[k].get("closed"):
                        continue
                    more = (model.barred(k), model.free_time[k]) if k in inner else (0, 0.0)
                    longer = (*way, k)
                    names = [model.ids[j] for j in longer]
                    heapq.heappush(
                        waiting, (barred + more[0], time + step + more[1], names, longer)
                    )
    return inner, ways


def arms_of(model, nodes, inner):
    here = model.points[nodes[0]]
    squeeze = math.cos(math.radians(here[1])) if model.in_degrees else 1
    squeeze *= -1 if model.keeps_left else 1

    def flat(point):
        return complex((point[0] - here[0]) * squeeze, point[1] - here[1])

    def direction(k, near, far):
        shape = model.links[k].get("geometry", [])
        if isinstance(shape, str):
            numbers = [float(n) for n in re.findall(r"-?[\d.]+(?:e[-+]?\d+)?", shape)]
            shape = zip(numbers[::2], numbers[1::2], strict=True)
        start = flat(model.points[near[k]])
        line = [flat(point) for point in shape] or [start, flat(model.points[far[k]])]
        first, last = abs(line[0] - start), abs(line[-1] - start)
        if last < first or (last == first and near is model.head):
            line.reverse()
        step = next(point - line[0] for point in line if point != line[0])
        return step / abs(step)

    def is_arm(k):
        link = model.links[k]
        left_out = link.get("closed") or "connector" in str(link.get("type")).lower()
        return not left_out and k not in inner and model.original[k] == k

    ins, outs = (
        {k: direction(k, near, far) for node in nodes for k in links[node] if is_arm(k)}
        for links, near, far in (
            (model.entering, model.head, model.tail),
            (model.leaving, model.tail, model.head),
        )
    )
    pairs = sorted(
        (model.tail[a] != model.head[b], angle, model.ids[a], model.ids[b], a, b)
        for a in ins
        for b in outs
        if (angle := abs(degrees(ins[a] / outs[b]))) < 40
    )
    at = {node: flat(model.points[node]) for node in nodes}
    ends = [at[model.head[k]] for k in ins] + [at[model.tail[k]] for k in outs] or [0]
    centre = sum(ends) / len(ends)
    radius = round(sum(abs(end - centre) for end in ends) / len(ends), 12) or 1
    arms = []
    for *_, a, b in pairs:
        if a in ins and b in outs:
            arms.append(Arm(a, b, (ins.pop(a) + outs.pop(b)) / 2))
    arms += [Arm(k, None, way) for k, way in ins.items()]
    arms += [Arm(None, k, way) for k, way in outs.items()]

    def around(arm):
        own = [(model.head, arm.entry), (model.tail, arm.exit)]
        places = [at[node[k]] for node, k in own if k is not None]
        arm.outside = sum(places) / len(places) - centre + 3 * radius * arm.direction
        return degrees(arm.outside), model.ids[arm.link]

    arms.sort(key=around)
    for order, arm in enumerate(arms):
        arm.order = order
    return arms


def straightest(arm, others):
    """The one of the other arms that lies straight ahead, within 45°."""
    ahead = [other for other in others if other is not arm and abs(arm.bend(other)) <= 45]
    return min(ahead, key=lambda other: (abs(arm.bend(other)), arm.bend(other)), default=None)


def turns_from(arm, arms, permitted):
    exits = [other for other in arms if other.exit is not None]
    through = straightest(arm, exits)
    ahead = arm.bend(through) if through else 0

    def kind(end):
        side = "left" if arm.bend(end) > ahead else "right"
        return "reverse" if end is arm else "through" if end is through else side

    return [Turn(arm, end, kind(end)) for end in exits if (arm.entry, end.exit) in permitted]


def opposites(arms):
    entries = [arm for arm in arms if arm.entry is not None]
    ahead = {arm: straightest(arm, entries) for arm in entries}
    return {arm: other if ahead.get(other) is arm else None for arm, other in ahead.items()}


def greatness(model, arms, by_capacity=True):
    """By arm, a number that is greater for the greater road."""
    types = {arm: str(model.links[arm.link].get("type")).lower() for arm in arms}
    types = {arm: ALSO_CALLED.get(name, name) for arm, name in types.items()}
    if set(types.values()) <= set(ROADS):
        return {arm: ROADS.index(name) for arm, name in types.items()}
    if not by_capacity:
        return dict.fromkeys(arms, 0)
    return {
        arm: max(model.links[k].get("capacity", 0) for k in (arm.entry, arm.exit) if k is not None)
        for arm in arms
    }
