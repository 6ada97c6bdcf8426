"""Roads between junctions. A model cuts them into links wherever a name or a lane changes."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from trafficeq.analysis.changes import LinkChanges
from trafficeq.base.arrays import Bools, Floats, Ints, Texts
from trafficeq.base.ids import encode
from trafficeq.base.wording import listing
from trafficeq.model.graph import meeting
from trafficeq.model.network import Network

SAME_FLOW = 1e-4  # of the flow
FEW_NAMES, NAMED_SHARE = 50, 0.1  # of links
UNNAMED = "node "  # before the id of a junction with no cross street
MOST_NAMES = 3  # of streets, in a junction's name
ROAD_END = "the road's end"
FARTHEST_NAME, FARTHEST_STREET = 4, 10  # links from a junction: along unnamed ones, and along any


class Place(NamedTuple):
    road: str  # "" where it has no name
    start: str  # a cross street, or else a node
    end: str


@dataclass(frozen=True, eq=False)
class Stretches:
    """Each runs one way. Given a `flow`, one also runs on where no traffic joins or leaves it."""

    tail: Ints
    head: Ints
    name: Texts
    is_copy: Bools  # it is in no stretch and no ranking
    node_id: Texts
    is_zone: Bools
    flow: Floats | None = None  # or a change in flow

    @cached_property
    def of_link(self) -> Ints:
        """Per link: the lowest row in its stretch."""
        lowest = np.arange(len(self.tail))
        for start, end in (self._joints, self._joints[::-1]):
            ahead = np.arange(len(self.tail))
            ahead[start] = end
            # Each round looks twice as far.
            for _ in range(len(start).bit_length()):
                lowest, ahead = np.minimum(lowest, lowest[ahead]), ahead[ahead]
        return lowest

    def leading(self, values: Floats, count: int) -> Ints:
        """The link of greatest value above 0 in each of `count` stretches, greatest first."""
        rows = np.flatnonzero((values > 0) & ~self.is_copy)
        rows = rows[np.argsort(-values[rows], kind="stable")]
        return rows[np.sort(np.unique(self.of_link[rows], return_index=True)[1])[:count]]

    def place(self, link: int, rows: Ints | None = None) -> Place:
        """Of its stretch, or of these rows of it."""
        rows = np.flatnonzero(self.of_link == self.of_link[link]) if rows is None else rows
        before, after = self._joints
        is_inner = np.isin(before, rows) & np.isin(after, rows)
        before, after = before[is_inner], after[is_inner]
        # A ring has no first link and no last.
        first, last = (
            next(iter(rows[~np.isin(rows, inner, kind="table")]), link) for inner in (after, before)
        )
        road = self.name[link] or next(filter(None, self.name[rows]), "")
        ends = (self._junction(node, rows) for node in (self.tail[first], self.head[last]))
        return Place(road, next(ends), next(ends))

    def _junction(self, node: int, own: Ints) -> str:
        """Ramps and roundabouts often have no name, so the search goes on along such links."""
        nodes, taken = np.array([node]), {"", *self.name[own]}
        for step in range(FARTHEST_NAME if self._has_names else 0):
            rows = np.flatnonzero(np.isin(self.tail, nodes) | np.isin(self.head, nodes))
            if others := Counter(sorted(name for name in self.name[rows] if name not in taken)):
                return ("near " if step else "") + others.most_common(1)[0][0]
            rows = np.setdiff1d(rows[self.name[rows] == ""], own)
            nodes = np.union1d(self.tail[rows], self.head[rows])
            nodes = nodes[~self.is_zone[nodes]]
        return self._beyond(node, taken)

    def _beyond(self, node: int, taken: set[str]) -> str:
        """A junction with no named cross street, by what there is around it."""
        if not self.is_street_map:
            return UNNAMED + self.node_id[node]
        is_here = (self.tail == node) | (self.head == node)
        if len(np.unique((self.tail + self.head)[is_here])) == 1:
            return UNNAMED + self.node_id[node] if self.is_zone[node] else ROAD_END
        street = self.street_near(node, taken)
        return f"near {street}" if street else UNNAMED + self.node_id[node]

    def street_near(self, node: int, taken: Collection[str] = ()) -> str:
        """The name of the nearest street that is not `taken`, or ""."""
        is_start = np.arange(len(self.node_id)) == node
        reached = is_start.copy()
        for _ in range(FARTHEST_STREET if self.is_street_map else 0):
            rows = reached[self.tail] | reached[self.head]
            if names := {*self.name[rows]} - {"", *taken}:
                return min(names)
            onward = reached & (~self.is_zone | is_start)  # connectors leap across the town
            rows = onward[self.tail] | onward[self.head]
            reached[self.tail[rows]] = reached[self.head[rows]] = True
        return ""

    def names_along(self, rows: Ints) -> str:
        """A stretch may change its name at a bridge, and a change to it is to all of them."""
        return listing(sorted({*self.name[rows]} - {""}), MOST_NAMES)

    def unnamed(self, link_id: str) -> str:
        """What to call a road that has no name."""
        return "Unnamed road" if self.is_street_map else f"link {link_id}"

    def road_words(self, link: int, rows: Ints | None = None) -> str:
        """Such as "Mill Bridge, South Quay to North Quay". Blank where nothing has a name."""
        road, start, end = self.place(link, rows)
        road = road if rows is None else self.names_along(rows)
        if not (road or self.is_street_map):
            return ""
        ends = [each for each in (start, end) if not each.startswith(UNNAMED)]
        ends = [each for each in ends if each != ROAD_END or len(set(ends)) == 2]
        if len(ends) == 2 and start.removeprefix("near ") != end.removeprefix("near "):
            return f"{road or 'an unnamed road'}, {start} to {end}"
        if ends:
            return f"{road or 'an unnamed road'}, near {ends[0].removeprefix('near ')}"
        return road

    @cached_property
    def is_street_map(self) -> bool:
        """Only there do the names around a place tell more than its id."""
        return int(np.sum(self.name != "")) > max(FEW_NAMES, NAMED_SHARE * len(self.name))

    @cached_property
    def _has_names(self) -> bool:
        return any(self.name)

    @cached_property
    def _joints(self) -> tuple[Ints, Ints]:
        """Each link that runs on within its stretch, and the link that it runs into."""
        tail, head, nodes = self.tail, self.head, len(self.node_id)
        rows = np.flatnonzero((tail != head) & ~self.is_copy)
        before, after = meeting(rows, head[rows], rows, tail[rows])
        low, high = np.sort([tail[rows], head[rows]], axis=0).astype(np.int64)
        roads = np.sort(low * nodes + high)
        ends = np.divmod(roads[np.diff(roads, prepend=-1) > 0], nodes)
        is_bend = (np.bincount(np.concatenate(ends), minlength=nodes) == 2) & ~self.is_zone
        runs_on = is_bend[head[before]]
        if self.flow is not None:
            is_same = np.abs(self.flow[before] - self.flow[after]) < SAME_FLOW * np.abs(
                self.flow[before]
            )
            # Ramps and roundabouts seldom have a name, and count with the road that leads to them.
            keeps_name = (self.name[before] == self.name[after]) | (self.name[after] == "")
            runs_on |= is_same & keeps_name
        runs_on &= head[after] != tail[before]
        before, after = before[runs_on], after[runs_on]
        is_sole = (np.bincount(before)[before] == 1) & (np.bincount(after)[after] == 1)
        return before[is_sole], after[is_sole]


def stretches_of(network: Network, flow: Floats | None = None) -> Stretches:
    if flow is not None:
        return replace(stretches_of(network), flow=flow)
    if (known := _found.get(network)) is None:
        known = _found[network] = _stretches(network)
    return known


_found: WeakKeyDictionary[Network, Stretches] = WeakKeyDictionary()


def _stretches(network: Network) -> Stretches:
    links, nodes = network.links, network.nodes
    is_zone = np.isin(np.arange(len(nodes)), network.zones)
    return Stretches(links.tail, links.head, links.name, links.is_copy, nodes.id, is_zone)


def stretches_of_both(links: LinkChanges, base: Network) -> Stretches:
    nodes = encode(np.append(links.from_node, links.to_node))
    zones = {*base.nodes.id[base.zones]}
    is_zone = np.array([each in zones for each in nodes.values], bool)
    tail, head = nodes.codes.astype(np.intp).reshape(2, -1)
    return Stretches(
        tail, head, links.name, links.is_copy, nodes.values, is_zone, links.clear_change
    )
