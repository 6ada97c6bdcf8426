"""Gather the groups of all shards into one table for the inner sweeps."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from trafficeq.assignment.block.groups import ALONE, GroupIndex, Groups, assign_groups
from trafficeq.assignment.block.segments import Marks, Segments, trace
from trafficeq.assignment.block.shards import Shard
from trafficeq.assignment.block.trees import PLACEHOLDER, VACANT
from trafficeq.assignment.kernels.compiling import Index, Indices, indices
from trafficeq.assignment.kernels.workers import ScratchPool, WorkerPool
from trafficeq.assignment.problem import Problem
from trafficeq.base.arrays import Bools, Floats, Ints

SPARE = 1.5  # the room of a column, over what the shards so far suggest that all will need


class PricedArcs(NamedTuple):
    """Those of the graph, and after them any that stand for queues."""

    fixed_cost: Floats  # [class, arc]
    has_curve: Bools
    queue_of: Indices  # see `trace`


class GroupTable:
    """Room for the groups, which is kept from pass to pass, as fresh memory is slow to touch."""

    def __init__(self) -> None:
        self._columns: dict[str, Any] = {}
        self._filled: dict[str, int] = {}
        self.share_done = 1.0  # of the shards, once the present one is added

    def __getitem__(self, name: str) -> Any:
        return self._columns[name][: self._filled[name]]

    def clear(self) -> None:
        self._filled.clear()

    def append(self, name: str, values: Any) -> None:
        self._more(name, len(values), values.dtype)[:] = values

    def append_counts(self, name: str, counts: Indices) -> None:
        """To a column of offsets, which begins with 0."""
        if name not in self._filled:
            self.append(name, indices([0]))
        before, added = self[name][-1], self._more(name, len(counts), Index)
        np.cumsum(counts, dtype=Index, out=added)
        added += before

    def _more(self, name: str, count: int, dtype: Any) -> Any:
        start = self._filled.get(name, 0)
        if name not in self._columns or start + count > len(self._columns[name]):
            larger = np.empty(int(SPARE * (start + count) / self.share_done), dtype)
            if start:
                larger[:start] = self[name]
            self._columns[name] = larger
        self._filled[name] = start + count
        return self._columns[name][start : start + count]


def pool(
    problem: Problem,
    shards: list[Shard],
    scratch_pool: ScratchPool,
    workers: WorkerPool,
    table: GroupTable,
    arcs: PricedArcs | None = None,
) -> Groups:
    """The groups last until the table is next used."""
    priced = arcs or PricedArcs(problem.fixed_cost, problem.costs.has_curve, indices([]))
    index, first_group, class_start = _new_index(shards, scratch_pool), [0], dict[int, int]()

    def assign(shard: Shard) -> tuple[int, int]:
        start = first_group[-1]
        own = class_start.setdefault(shard.vehicle_class, start)
        stop = assign_groups(shard.trees, shard.signature, index, own, start, shard.joined)
        first_group.append(stop)
        return start, stop

    def trace_added(shard: Shard, added: tuple[int, int]) -> Segments:
        start, stop = added
        branches = index.first_branch[stop] - index.first_branch[start]
        return _trace(priced, shard, index.representative[start:stop], branches, scratch_pool)

    def append(found: Segments) -> None:
        members, segments, arcs = found.filled
        table.share_done = next(appended) / len(shards)
        table.append_counts("first_segment", found.segment_count)
        table.append_counts("first_member", found.member_count)
        table.append("member", found.member[:members])
        table.append("fixed_cost", found.fixed_cost[:segments])
        table.append_counts("first_arc", found.arc_count[:segments])
        table.append("arc", found.arc[:arcs])

    table.clear()
    appended = itertools.count(1)
    workers.map_between(assign, trace_added, append, shards)
    first_branch = index.first_branch[: first_group[-1] + 1]
    return Groups(
        indices(first_branch),
        table["first_segment"],
        np.repeat([problem.pce[shard.vehicle_class] for shard in shards], np.diff(first_group)),
        index.flow[: first_branch[-1]],
        *(table[name] for name in ("first_member", "member", "fixed_cost", "first_arc", "arc")),
    )


def shares(groups: Groups, busy: float) -> Floats:
    """Per branch: its share of its group's flow. A group of over `busy` trips keeps empty ones."""
    total = np.add.reduceat(groups.flow, groups.first_branch[:-1].astype(np.intp))
    total = np.repeat(total, np.diff(groups.first_branch))
    share = groups.flow / total
    return np.where(groups.flow > VACANT, share, (total > busy) * PLACEHOLDER)


def _new_index(shards: list[Shard], scratch_pool: ScratchPool) -> GroupIndex:
    paths = sum(shard.paths for shard in shards)
    # Every group has two paths or more.
    places = 1 << (3 * paths // 4).bit_length()
    index = GroupIndex(
        scratch_pool.array("group table", places, np.int32)[:places],
        scratch_pool.array("signature", paths // 2, np.int64),
        scratch_pool.array("first branch", paths // 2 + 1, np.int64),
        scratch_pool.array("representative", paths // 2, np.int64),
        scratch_pool.array("branch flow", paths, float),
    )
    index.table[:], index.first_branch[0] = ALONE, 0
    return index


def _trace(
    priced: PricedArcs,
    shard: Shard,
    representatives: Ints,
    branches: int,
    scratch_pool: ScratchPool,
) -> Segments:
    arc_cost = priced.fixed_cost[shard.vehicle_class]
    room = 40 * branches
    while True:
        room = len(scratch_pool.array("segment arc", room, Index))
        out = Segments(
            np.empty(len(representatives), Index),
            np.empty(branches, Index),
            scratch_pool.array("member", room, Index),
            scratch_pool.array("fixed cost", room, float),
            scratch_pool.array("segment size", room, Index),
            scratch_pool.array("segment arc", room, Index),
            np.empty(3, np.int64),
        )
        marks = Marks(
            scratch_pool.zeros("users", len(arc_cost), np.int64),
            scratch_pool.zeros("opens", len(arc_cost), Index),
            scratch_pool.array("walked", room, Index),
            scratch_pool.array("end", branches, np.int64),
            scratch_pool.array("number", shard.largest_tree, Index),
            scratch_pool.array("step", shard.largest_tree, Index),
        )
        if trace(shard.demand, shard.trees, representatives, arc_cost, *priced[1:], marks, out):
            return out
        room = 2 * room + shard.largest_tree
