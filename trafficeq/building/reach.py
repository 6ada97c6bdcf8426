"""Which links can be reached from which, turn by turn."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components

from trafficeq.base.arrays import Bools, Ints, sparse_graph
from trafficeq.building.streets import Streets
from trafficeq.model.graph import meeting


@dataclass(frozen=True, eq=False)
class Moves:
    """Turns from one link into another, as a graph whose vertices are the links."""

    link_count: int
    before: Ints
    after: Ints

    def only(self, chosen: Bools) -> "Moves":
        return Moves(self.link_count, self.before[chosen], self.after[chosen])

    def among(self, links: Bools) -> "Moves":
        return self.only(links[self.before] & links[self.after])

    def reversed(self) -> "Moves":
        return Moves(self.link_count, self.after, self.before)

    def parts(self) -> Ints:
        """Per link, a number that it shares with those that it can both reach and come from."""
        graph = sparse_graph(self.before, self.after, self.link_count)
        return connected_components(graph, connection="strong")[1]

    def core(self) -> Bools:
        """The largest part. There is none where no link can be driven a second time."""
        part = self.parts()
        sizes = np.bincount(part)
        return (part == sizes.argmax()) & (sizes.max() > 1)

    def reached_from(self, links: Bools) -> Bools:
        starts, root = np.flatnonzero(links), self.link_count
        before = np.append(self.before, np.full(len(starts), root))
        graph = sparse_graph(before, np.append(self.after, starts), root + 1)
        reached = np.zeros(root + 1, bool)
        reached[breadth_first_order(graph, root, return_predecessors=False)] = True
        return reached[:root]


def moves_of(streets: Streets) -> Moves:
    links, count = streets.links, len(streets.links)
    entering = np.flatnonzero(streets.nodes.through[links.head])
    before, after = meeting(entering, links.head[entering], np.arange(count), links.tail)
    is_banned = np.isin(before * count + after, streets.banned @ np.array([count, 1]))
    return Moves(count, before, after).only(~is_banned)


@dataclass(frozen=True, eq=False)
class Reach:
    """Per link, how it lies to the main body of the network, for one class."""

    leads_in: Bools
    leads_out: Bools

    @property
    def core(self) -> Bools:
        return self.leads_in & self.leads_out


def reach_of(moves: Moves, allowed: Bools) -> Reach:
    moves = moves.among(allowed)
    core = moves.core()
    return Reach(moves.reversed().reached_from(core), moves.reached_from(core))
