"""List the routes of bushes: all of them, or where they are too many, a set with their flows."""

from typing import Any, NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import Index, Indices, inline, kernel
from trafficeq.assignment.likely_routes.bush import Bush, compiled_unless_tiny, entries_of, split
from trafficeq.assignment.likely_routes.route_flows import LoadedBush, RouteFlows
from trafficeq.assignment.routes import Paths
from trafficeq.base.arrays import Floats, Ints

# All routes are listed if they are no more than this many, and this many for each pair.
MOST_ROUTES, MOST_PER_PAIR = 200_000, 5
# An entry with less than this share, and no more flow than the fit is off by, carries nothing.
NO_SHARE = 1e-4
DUST = 1e-12  # of a pair's trips


class _Out(NamedTuple):
    pair: Ints  # per path
    flow: Floats
    length: Ints
    arc: Indices
    filled: Ints  # how many paths and arcs there are, also beyond the room for them


class Lister:
    """Each row of the demand may be asked for once."""

    def __init__(self, flows: RouteFlows, error: float) -> None:
        self._bushes = flows.bushes
        self._share = [_without_dust(each, error) for each in flows.bushes]
        self._owner, self._position = np.full((2, flows.row_count), -1)
        self.route_count = 0.0
        for k, (each, share) in enumerate(zip(flows.bushes, self._share, strict=True)):
            self._owner[each.rows], self._position[each.rows] = k, np.arange(len(each.rows))
            by_entry = each.bush._replace(arc=np.arange(len(share), dtype=Index))
            self.route_count += float(split(by_entry, np.sign(share))[0][each.ends].sum())
        self.is_complete = self.route_count <= MOST_ROUTES + MOST_PER_PAIR * flows.row_count
        self._unlisted: dict[int, Floats] = {}

    def routes(self, rows: Ints, least_share: float | None = None) -> Paths:
        """By row, the busiest first. With `least_share`, all that take that much of their row."""
        owner, none = self._owner[rows], np.empty(0, np.int64)
        parts = [(none, np.empty(0), none, none)]
        for k in np.unique(owner[owner >= 0]).tolist():
            parts.append(self._of_bush(k, self._position[rows[owner == k]], least_share))
        pair, flow, length, arc = map(np.concatenate, zip(*parts, strict=True))
        listed = Paths(pair, flow, np.append(0, np.cumsum(length)), arc)
        return listed.take(np.lexsort((-flow, pair)))

    def _of_bush(
        self, k: int, pairs: Ints, least_share: float | None
    ) -> tuple[Ints, Floats, Ints, Any]:
        each, share = self._bushes[k], self._share[k]
        ends, trips = each.ends[pairs].astype(np.int64), each.trips[pairs]
        trail, part = np.empty(len(each.bush.first), np.int64), np.empty(len(each.bush.first))
        paths, arcs = 4 * len(pairs), 200 * len(pairs)
        while True:
            by_path = np.empty((2, paths), np.int64)
            out = _Out(
                by_path[0],
                np.empty(paths),
                by_path[1],
                np.empty(arcs, Index),
                np.zeros(2, np.int64),
            )
            if least_share is not None or self.is_complete:
                left = None
                list_all = compiled_unless_tiny(_list_all, len(share))
                list_all(each.bush, share, ends, trips, least_share or 0.0, trail, part, out)
            else:
                left = self._unlisted[k].copy() if k in self._unlisted else each.flow * (share > 0)
                compiled_unless_tiny(_peel, len(share))(
                    each.bush, share, left, ends, trips, trail, out
                )
            if out.filled[0] <= paths and out.filled[1] <= arcs:
                break
            paths, arcs = out.filled
        if left is not None:
            self._unlisted[k] = left
        paths, arcs = out.filled
        return (
            each.rows[pairs][out.pair[:paths]],
            out.flow[:paths],
            out.length[:paths],
            out.arc[:arcs],
        )


def _without_dust(loaded: LoadedBush, error: float) -> Floats:
    """A cheapest route that the link flows leave no room for only tends to zero in the fit."""
    share = np.where((loaded.share < NO_SHARE) & (loaded.flow <= error), 0.0, loaded.share)
    head = np.repeat(np.arange(len(loaded.bush.first) - 1), np.diff(loaded.bush.first))
    return share / np.bincount(head, share)[head]


@kernel
def _list_all(
    bush: Bush,
    share: Floats,
    ends: Ints,
    trips: Floats,
    least_share: float,
    trail: Ints,
    part: Floats,
    out: _Out,
) -> None:
    """Depth first from each destination. `part` is the share of its trips that take the trail."""
    for pair in range(len(ends)):
        depth, trail[0], part[0] = 0, bush.first[ends[pair]], 1.0
        while depth >= 0:
            entry, slot = trail[depth], bush.tail[trail[depth - 1]] if depth else ends[pair]
            if len(entries_of(bush, slot)) == 0:
                _add_path(bush, trail, depth, pair, trips[pair] * part[depth], out)
            if entry == bush.first[slot + 1]:
                depth -= 1
                trail[depth] += 1
            elif part[depth] * share[entry] > least_share:
                depth += 1
                trail[depth] = bush.first[bush.tail[entry]]
                part[depth] = part[depth - 1] * share[entry]
            else:
                trail[depth] += 1


@kernel
def _peel(
    bush: Bush, share: Floats, left: Floats, ends: Ints, trips: Floats, trail: Ints, out: _Out
) -> None:
    """Take each pair's trips along the fullest entries, and off the flow that is `left` on them.

    Each path serves its pair or empties an entry, so there are no more than pairs and entries.
    """
    for pair in range(len(ends)):
        waiting = trips[pair]
        while waiting > 0:
            slot, depth, flow = ends[pair], 0, waiting
            while len(entries_of(bush, slot)):
                fullest = np.int64(bush.first[slot])
                for entry in entries_of(bush, slot):
                    if (left[entry], share[entry]) > (left[fullest], share[fullest]):
                        fullest = np.int64(entry)
                if len(entries_of(bush, slot)) > 1 and left[fullest] > DUST * trips[pair]:
                    flow = min(flow, left[fullest])
                trail[depth], slot, depth = fullest, bush.tail[fullest], depth + 1
            flow = waiting if waiting - flow <= DUST * trips[pair] else flow
            for position in range(depth):
                left[trail[position]] = max(left[trail[position]] - flow, 0.0)
            _add_path(bush, trail, depth, pair, flow, out)
            waiting -= flow


@inline
def _add_path(bush: Bush, trail: Ints, length: int, pair: int, flow: float, out: _Out) -> None:
    path, start = out.filled[0], out.filled[1]
    out.filled[0], out.filled[1] = path + 1, start + length
    if path < len(out.pair) and start + length <= len(out.arc):
        out.pair[path], out.flow[path], out.length[path] = pair, flow, length
        for position in range(length):
            out.arc[start + position] = bush.arc[trail[length - 1 - position]]
