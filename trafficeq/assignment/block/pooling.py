"""Gather the groups of all shards into one table for the inner sweeps."""

from typing import Any

import numpy as np

from trafficeq.assignment.block.bench import Bench
from trafficeq.assignment.block.compiling import Index, Indices, indices
from trafficeq.assignment.block.groups import ALONE, Groups, Register, enrol
from trafficeq.assignment.block.shards import Shard
from trafficeq.assignment.block.stretches import Marks, Stretches, trace
from trafficeq.assignment.block.team import Team
from trafficeq.assignment.problem import Problem
from trafficeq.model.columns import Floats, Ints


def pool(problem: Problem, shards: list[Shard], bench: Bench, team: Team) -> Groups:
    register, first_group = _enrol_all(shards, bench)
    first_branch = register.first_branch[: first_group[-1] + 1]

    def trace_shard(position: int) -> tuple[Any, ...]:
        start, stop = first_group[position : position + 2]
        founders, branches = register.founder[start:stop], first_branch[stop] - first_branch[start]
        return _trace(problem, shards[position], founders, branches, bench)

    parts = zip(*team.map(trace_shard, range(len(shards))), strict=True)
    stretch_count, member_count, member, fixed_cost, link_count, link = map(np.concatenate, parts)
    return Groups(
        indices(first_branch),
        _offsets(stretch_count),
        np.repeat([problem.pce[shard.vehicle_class] for shard in shards], np.diff(first_group)),
        register.flow[: first_branch[-1]],
        _offsets(member_count),
        member,
        fixed_cost,
        _offsets(link_count),
        link,
    )


def shares(groups: Groups) -> Floats:
    """Per branch: its share of its group's flow."""
    total = np.add.reduceat(groups.flow, groups.first_branch[:-1].astype(np.intp))
    return groups.flow / np.repeat(total, np.diff(groups.first_branch))


def _enrol_all(shards: list[Shard], bench: Bench) -> tuple[Register, Ints]:
    """Returns the register, and the first group that each shard founded."""
    paths = sum(shard.paths for shard in shards)
    # Every group has two paths or more.
    register = Register(
        np.full(1 << paths.bit_length(), ALONE, np.int32),
        bench.array("signature", paths // 2, np.int64),
        bench.array("first branch", paths // 2 + 1, np.int64),
        bench.array("founder", paths // 2, np.int64),
        bench.array("branch flow", paths, float),
    )
    register.first_branch[0] = 0
    first_group, class_start = [0], dict[int, int]()
    for shard in shards:
        start = class_start.setdefault(shard.vehicle_class, first_group[-1])
        first_group.append(
            enrol(shard.trees, shard.signature, register, start, first_group[-1], shard.joined)
        )
    return register, np.array(first_group)


def _trace(
    problem: Problem, shard: Shard, founders: Ints, branches: int, bench: Bench
) -> tuple[Any, ...]:
    arc_cost, link_count = problem.fixed_cost[shard.vehicle_class], problem.graph.link_count
    room = 40 * branches
    while True:
        room = len(bench.array("link", room, Index))
        out = Stretches(
            np.empty(len(founders), Index),
            np.empty(branches, Index),
            bench.array("member", room, Index),
            bench.array("fixed cost", room, float),
            bench.array("link count", room, Index),
            bench.array("link", room, Index),
            np.empty(3, np.int64),
        )
        marks = Marks(
            bench.zeros("users", len(arc_cost), np.int64),
            bench.zeros("opens", len(arc_cost), Index),
            bench.array("walked", room, Index),
            bench.array("end", branches, np.int64),
        )
        if trace(shard.demand, shard.trees, founders, arc_cost, link_count, marks, out):
            members, stretches, links = out.filled
            return (
                out.stretch_count,
                out.member_count,
                out.member[:members].copy(),
                out.fixed_cost[:stretches].copy(),
                out.link_count[:stretches].copy(),
                out.link[:links].copy(),
            )
        room = 2 * room + shard.largest_tree


def _offsets(counts: Indices) -> Indices:
    offsets = np.zeros(len(counts) + 1, Index)
    np.cumsum(counts, dtype=Index, out=offsets[1:])
    return offsets
