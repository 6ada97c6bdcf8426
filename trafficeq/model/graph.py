"""The network as a plain directed graph, in which any path is a legal route.

A centroid splits into a source and a sink vertex, so nothing passes through it. A node that
records its turns gets a vertex for each link end, joined by one arc for each turn that is not
banned. The first arcs are the links, in order; the rest are these moves inside junctions.

A junction of several nodes is crossed in one move, `via` its inner links. No path uses their arcs.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficeq.base import limits
from trafficeq.base.arrays import Bools, Floats, Ints
from trafficeq.base.errors import InputError
from trafficeq.model.inner_links import NO_VIA, Moves, Via, joined
from trafficeq.model.network import Network
from trafficeq.model.remembering import remembered_by

NO_LINK = -1


@dataclass(frozen=True, eq=False)
class Graph:
    vertex_count: int
    link_count: int
    tail: Ints  # per arc
    head: Ints
    source: Ints  # per node: the vertex where its trips start. Meaningful for zones only.
    sink: Ints
    from_link: Ints  # per move; NO_LINK where a trip starts at the junction
    to_link: Ints  # per move; NO_LINK where a trip ends there
    penalty: Floats  # per move
    via: Via = NO_VIA

    @property
    def arc_count(self) -> int:
        return len(self.tail)

    @property
    def links(self) -> slice:
        """Of the arcs."""
        return slice(self.link_count)

    @property
    def moves(self) -> slice:
        return slice(self.link_count, self.arc_count)

    def per_arc(self, on_links: Any, on_moves: Any = 0) -> Any:
        """Of something that adds up along a route. A move has that of its inner links too."""
        values = np.append(on_links, np.broadcast_to(on_moves, len(self.penalty)))
        np.add.at(values, self.link_count + self.via.move, values[self.via.link])
        return values

    def link_flow(self, arc_flow: Floats) -> Floats:
        """Arcs and links are the last axis. An inner link has the flow of the moves along it."""
        flow = arc_flow[..., self.links]
        if len(self.via.link):
            flow = flow.copy()
            np.add.at(flow.T, self.via.link, arc_flow.T[self.link_count + self.via.move])
        return flow

    def find_moves(self, from_link: Ints, to_link: Ints) -> Ints:
        """The arc of each turn. One that is banned, or needs no move, gets `arc_count`."""

        def keys(before: Ints, after: Ints) -> Ints:
            return (before.astype(np.int64) + 1) * (self.link_count + 1) + after + 1

        known = np.append(keys(self.from_link, self.to_link), (self.link_count + 1) ** 2)
        wanted, order = keys(from_link, to_link), np.argsort(known)
        move = order[np.searchsorted(known, wanted, sorter=order)]
        return np.where(known[move] == wanted, self.link_count + move, self.arc_count)

    def link_of(self, arc: int) -> int:
        """The arc if it is a link, and otherwise a link of its turn."""
        move = arc - self.link_count
        return arc if move < 0 else int(max(self.from_link[move], self.to_link[move]))


def _parts_of(network: Network) -> tuple[Any, ...]:
    links = network.links
    ends = links.tail, links.head, network.nodes.through, network.zones
    turns = *vars(network.turns).values(), network.junctions, network.queues
    inner = links.closed, links.allowed, links.free_flow_time, links.id
    return *ends, *turns, *(inner if network.junctions else ())


@remembered_by(_parts_of)
def expand(network: Network) -> Graph:
    nodes, links = network.nodes, network.links
    junction = network.records_turns
    _refuse_huge(network, junction)
    split = np.flatnonzero(junction | ~nodes.through)
    entering, leaving = np.flatnonzero(junction[links.head]), np.flatnonzero(junction[links.tail])
    starts = np.cumsum([len(nodes), len(split), len(entering), len(leaving)])

    source, sink = np.arange(len(nodes)), np.arange(len(nodes))
    sink[split] = np.arange(starts[0], starts[1])
    tail, head = source[links.tail], sink[links.head]
    head[entering] = np.arange(starts[1], starts[2])
    tail[leaving] = np.arange(starts[2], starts[3])

    turns, via = joined(network, _turns(network, entering, leaving))
    from_link, to_link, _ = moves = _with_trip_ends(network, turns, entering, leaving)
    move_tail = np.where(from_link == NO_LINK, source[links.tail[to_link]], head[from_link])
    move_head = np.where(to_link == NO_LINK, sink[links.head[from_link]], tail[to_link])
    tail, head = np.concatenate([tail, move_tail]), np.concatenate([head, move_head])
    return Graph(int(starts[3]), len(links), tail, head, source, sink, *moves, via)


def fixed_costs(network: Network, graph: Graph) -> Floats:
    """[class, arc]: the cost that does not depend on flow; infinite where a class may not go."""
    is_open = network.links.allowed.T & ~network.links.closed
    on_links = np.where(is_open, charges(network), np.inf)
    return np.array([graph.per_arc(each, graph.penalty) for each in on_links], np.float64)


def charges(network: Network) -> Floats:
    """[class, link]: the weighted toll and distance, and the route penalty."""
    toll, length = network.links.toll, np.nan_to_num(network.links.length)
    weighted = [c.toll_weight * toll + c.distance_weight * length for c in network.classes]
    return np.array(weighted) + network.links.route_penalty


def _refuse_huge(network: Network, junction: Bools) -> None:
    links, count = network.links, len(network.nodes)
    entering, leaving = (np.bincount(end, minlength=count) for end in (links.head, links.tail))
    turns = entering * leaving * junction
    if turns.max() > limits.JUNCTION_TURNS:
        node = turns.argmax()
        raise InputError(
            f"Node {network.nodes.id[node]} records its turns, and its {entering[node]:,} links in "
            f"and {leaving[node]:,} out make {turns[node]:,} turns. The limit is "
            f"{limits.JUNCTION_TURNS:,}. Split the node, or remove its turn records."
        )


def _turns(network: Network, entering: Ints, leaving: Ints) -> Moves:
    links, turns = network.links, network.turns
    from_link, to_link = meeting(entering, links.head[entering], leaving, links.tail[leaving])
    keys = from_link * len(links) + to_link
    recorded = turns.from_link.astype(np.int64) * len(links) + turns.to_link
    _, move, record = np.intersect1d(keys, recorded, return_indices=True)
    penalty, permitted = np.zeros(len(keys)), np.ones(len(keys), bool)
    penalty[move], permitted[move] = turns.penalty[record], ~turns.banned[record]
    return Moves(from_link[permitted], to_link[permitted], penalty[permitted])


def _with_trip_ends(network: Network, turns: Moves, entering: Ints, leaving: Ints) -> Moves:
    links = network.links
    first = last = np.empty(0, np.int64)
    if len(entering) or len(leaving):
        zones = network.zones
        first = leaving[np.isin(links.tail[leaving], zones)]
        last = entering[np.isin(links.head[entering], zones)]
    return Moves(
        np.concatenate([turns.from_link, np.full(len(first), NO_LINK), last]),
        np.concatenate([turns.to_link, first, np.full(len(last), NO_LINK)]),
        np.concatenate([turns.penalty, np.zeros(len(first) + len(last))]),
    )


def meeting(entering: Ints, ends: Ints, leaving: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """Every pair of an entering and a leaving link that share a node."""
    order = np.argsort(starts, kind="stable")
    low, high = (np.searchsorted(starts[order], ends, side) for side in ("left", "right"))
    count = high - low
    position = np.arange(count.sum()) + np.repeat(low - (np.cumsum(count) - count), count)
    return np.repeat(entering, count), leaving[order[position]]
