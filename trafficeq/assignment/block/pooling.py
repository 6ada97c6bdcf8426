"""Gather the groups of all shards into one table for the inner sweeps."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from trafficeq.assignment.block.compiling import Index
from trafficeq.assignment.block.groups import ALONE, Groups, Register, enrol, trace
from trafficeq.assignment.block.shards import Bench, Shard
from trafficeq.assignment.problem import Problem
from trafficeq.model.columns import Floats, Ints

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]


def pool(problem: Problem, shards: list[Shard], bench: Bench, each: Mapper) -> Groups:
    register, first_group = _enrol_all(shards, bench)
    count = first_group[-1]
    first_branch = register.first_branch[: count + 1]
    fixed_cost = np.empty(first_branch[-1])
    first_link = np.zeros(first_branch[-1] + 1, np.int64)

    def trace_shard(position: int) -> Any:
        shard, groups = shards[position], slice(*first_group[position : position + 2])
        branches = slice(first_branch[groups.start], first_branch[groups.stop])
        room = 40 * (branches.stop - branches.start) + shard.largest_tree
        while True:
            link = bench.array("link", room, Index)
            listed = trace(
                shard.demand,
                shard.trees,
                register.founder[groups],
                problem.fixed_cost[shard.vehicle_class],
                problem.graph.link_count,
                np.zeros(len(shard.arc_flow), Index),
                fixed_cost[branches],
                first_link[1:][branches],
                link,
            )
            if listed >= 0:
                return link[:listed].copy()
            room = 2 * len(link)

    link = np.concatenate(each(trace_shard, range(len(shards))))
    pce = np.repeat([problem.pce[shard.vehicle_class] for shard in shards], np.diff(first_group))
    flow = register.flow[: first_branch[-1]]
    return Groups(first_branch, pce, flow, fixed_cost, np.cumsum(first_link), link)


def shares(groups: Groups) -> Floats:
    """Per branch: its share of its group's flow."""
    total = np.add.reduceat(groups.flow, groups.first_branch[:-1])
    return groups.flow / np.repeat(total, np.diff(groups.first_branch))


def _enrol_all(shards: list[Shard], bench: Bench) -> tuple[Register, Ints]:
    """Returns the register, and the first group that each shard founded."""
    paths = sum(shard.paths for shard in shards)
    choosing = sum(np.count_nonzero(np.diff(shard.trees.first_path) > 1) for shard in shards)
    register = Register(
        np.full(2 << int(choosing).bit_length(), ALONE, np.int32),
        bench.array("signature", choosing, np.int64),
        bench.array("first branch", choosing + 1, np.int64),
        bench.array("founder", choosing, np.int64),
        bench.array("branch flow", paths, np.float64),
    )
    first_group, class_start = [0], {}
    for shard in shards:
        start = class_start.setdefault(shard.vehicle_class, first_group[-1])
        first_group.append(
            enrol(shard.trees, shard.signature, register, start, first_group[-1], shard.joined)
        )
    return register, np.array(first_group)
