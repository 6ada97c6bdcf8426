"""Roads between junctions. A model cuts them into links wherever a name or a lane changes."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trafficeq.analysis.changes import LinkChanges
from trafficeq.base.arrays import Bools, Floats, Ints, Texts
from trafficeq.base.ids import encode
from trafficeq.model.graph import meeting
from trafficeq.model.network import Network

SAME_FLOW = 1e-4  # of the flow
UNNAMED = "node "  # before the id of a junction with no cross street
MOST_NAMES = 3  # of streets, in a junction's name
FARTHEST_NAME = 4  # links from a junction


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

    def place(self, link: int) -> Place:
        rows, (before, after) = np.flatnonzero(self.of_link == self.of_link[link]), self._joints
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
        return UNNAMED + self.node_id[node]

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


def node_name(network: Network, node: int) -> str:
    links = network.links
    own = links.name[((links.head == node) | (links.tail == node)) & ~links.is_connector]
    return junction_name(sorted(set(own) - {""}), network.nodes.id[node])


def junction_name(streets: list[str], node: str) -> str:
    if len(streets) > 1:
        return " / ".join(streets[:MOST_NAMES])
    return f"{streets[0]} ({UNNAMED}{node})" if streets else UNNAMED + node


def stretches_of(network: Network, flow: Floats | None = None) -> Stretches:
    links, nodes = network.links, network.nodes
    is_zone = np.isin(np.arange(len(nodes)), network.zones)
    return Stretches(links.tail, links.head, links.name, links.is_copy, nodes.id, is_zone, flow)


def stretches_of_both(links: LinkChanges, base: Network) -> Stretches:
    nodes = encode(np.append(links.from_node, links.to_node))
    zones = {*base.nodes.id[base.zones]}
    is_zone = np.array([each in zones for each in nodes.values], bool)
    tail, head = nodes.codes.astype(np.intp).reshape(2, -1)
    return Stretches(
        tail, head, links.name, links.is_copy, nodes.values, is_zone, links.clear_change
    )
