"""The way through a junction of several nodes. It is one move, so that a driver waits once."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from trafficeq.base.arrays import Bools, Floats, Ints
from trafficeq.model.controls import NONE
from trafficeq.model.network import Network
from trafficeq.model.remembering import remembered_by


class Moves(NamedTuple):
    from_link: Ints
    to_link: Ints
    penalty: Floats


class Via(NamedTuple):
    """The inner links that moves pass along, in driving order."""

    move: Ints
    link: Ints


NO_VIA = Via(np.empty(0, np.int64), np.empty(0, np.int64))
_Onward = dict[int, list[tuple[int, float]]]  # by link: each next link, and the turn's penalty


@remembered_by(lambda network: (network.nodes, network.junctions))
def junction_of_node(network: Network) -> Ints:
    """Per node: its position among the junctions, or -1 where it has no control."""
    found = np.full(len(network.nodes), -1)
    controlled = [(k, each) for k, each in enumerate(network.junctions) if each.control != NONE]
    nodes = [node for _, each in controlled for node in each.nodes]
    found[nodes] = [k for k, each in controlled for _ in each.nodes]
    found.setflags(write=False)
    return found


def inner_links(network: Network) -> Bools:
    """The links between two nodes of one junction."""
    links = network.links
    if not any(each.other_nodes for each in network.junctions):
        return np.zeros(len(links), bool)
    start, end = junction_of_node(network)[[links.tail, links.head]]
    return (start == end) & (start >= 0) & (links.tail != links.head)


def joined(network: Network, turns: Moves) -> tuple[Moves, Via]:
    """Replace the turns on to and off inner links by moves from each entry to each exit."""
    inner = inner_links(network)
    if not (is_inside := inner[turns.from_link] | inner[turns.to_link]).any():
        return turns, NO_VIA
    onward: _Onward = defaultdict(list)
    for before, after, penalty in zip(*(each[is_inside].tolist() for each in turns), strict=True):
        onward[before].append((after, penalty))
    kept = [each[~is_inside] for each in turns]
    near = np.isin(kept[0], entries := [link for link in onward if not inner[link]])
    direct = set(zip(kept[0][near].tolist(), kept[1][near].tolist(), strict=True))
    ways = [
        (way, penalty)
        for entry in entries
        for way, penalty in _ways_from(network, entry, onward, inner)
        if (entry, way[-1]) not in direct
    ]
    added: tuple[list[Any], ...] = (
        [way[0] for way, _ in ways],
        [way[-1] for way, _ in ways],
        [p for _, p in ways],
    )
    columns = [np.append(old, new).astype(old.dtype) for old, new in zip(kept, added, strict=True)]
    via = [(len(kept[0]) + k, link) for k, (way, _) in enumerate(ways) for link in way[1:-1]]
    return Moves._make(columns), Via(*np.array(via, np.int64).reshape(-1, 2).T)


def _ways_from(
    network: Network, entry: int, onward: _Onward, inner: Bools
) -> Iterator[tuple[tuple[int, ...], float]]:
    """To each exit, the quickest way of those that bar fewest classes, and its penalties."""
    links, reached = network.links, set[int]()
    waiting: list[tuple[int, float, list[str], tuple[int, ...], float]] = [(0, 0, [], (entry,), 0)]
    while waiting:
        barred, time, _, way, penalty = heapq.heappop(waiting)
        if way[-1] in reached:
            continue
        reached.add(way[-1])
        if len(way) > 1 and not inner[way[-1]]:
            yield way, penalty
            continue
        for link, more in onward.get(way[-1], ()):
            longer, cost = (*way, link), (barred, time + more)
            if inner[link]:
                # Coming back to a node would get round a ban there.
                if links.closed[link] or links.head[link] in links.head[list(way)]:
                    continue
                own = float(np.nan_to_num(links.free_flow_time[link]))
                cost = barred + int((~links.allowed[link]).sum()), time + more + own
            ids = links.id[list(longer)].tolist()  # so that the order of rows settles no tie
            heapq.heappush(waiting, (*cost, ids, longer, penalty + more))
