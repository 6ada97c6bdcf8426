"""Pool the pairs that choose between the same stretches of road, so that one step moves them all.

A group's branches are its pairs' paths, less the arcs that all of them share.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.compiling import Indices, inline, kernel
from trafficeq.assignment.block.trees import Demand, Trees, steps_of
from trafficeq.model.columns import Floats, Ints

ALONE = -1  # a pair with nothing to choose, or a free place in the register


class Groups(NamedTuple):
    first_branch: Ints  # per group
    pce: Floats
    flow: Floats  # per branch, in vehicles
    fixed_cost: Floats
    first_link: Ints
    link: Indices


class Register(NamedTuple):
    """The groups so far, with a hash table from signature to group."""

    table: Ints  # a power of two long
    signature: Ints  # per group
    first_branch: Ints
    founder: Ints  # per group: its first pair, numbered within that pair's shard
    flow: Floats  # per branch


@kernel
def enrol(
    trees: Trees, signature: Ints, register: Register, first_group: int, count: int, joined: Ints
) -> int:
    """Put each pair with a choice in its group, noting in `joined` the group's first branch.

    Groups before `first_group` belong to other classes. Returns the new number of groups.
    """
    for pair in range(len(signature)):
        first = trees.first_path[pair]
        paths = np.int64(trees.first_path[pair + 1]) - first
        joined[pair] = ALONE
        if paths < 2:
            continue
        place = _place(register, signature[pair], paths, first_group)
        group = np.int64(register.table[place])
        if group < first_group:
            group = register.table[place] = count
            count += 1
            register.signature[group], register.founder[group] = signature[pair], pair
            register.first_branch[count] = register.first_branch[group] + paths
            register.flow[register.first_branch[group] : register.first_branch[count]] = 0.0
        joined[pair] = register.first_branch[group]
        for k in range(paths):
            register.flow[joined[pair] + k] += trees.flow[first + k]
    return count


@inline
def _place(register: Register, signature: int, branches: int, first_group: int) -> int:
    """Where the table holds this group, or else the free place for it."""
    mask = len(register.table) - 1
    place = signature & mask
    while register.table[place] >= first_group:
        group = register.table[place]
        size = register.first_branch[group + 1] - register.first_branch[group]
        if register.signature[group] == signature and size == branches:
            break
        place = (place + 1) & mask
    return place


@kernel
def trace(
    demand: Demand,
    trees: Trees,
    founders: Ints,
    arc_cost: Floats,
    link_count: int,
    uses: Indices,
    fixed_cost: Floats,
    length: Ints,
    link: Indices,
) -> int:
    """List the links of the founders' branches. Returns how many, or -1 if `link` is too short."""
    origin = branch = listed = 0
    for pair in founders:
        while pair >= demand.first_pair[origin + 1]:
            origin += 1
        parent, arc = steps_of(trees, origin)
        lasts = trees.last[trees.first_path[pair] : trees.first_path[pair + 1]]
        fork = _common_ancestor(parent, lasts)
        walked = listed
        for k in range(len(lasts)):
            if walked + len(parent) > len(link):
                return -1
            step = lasts[k]
            while step != fork:
                link[np.uint64(walked)] = arc[step]
                uses[arc[step]] += 1
                walked += 1
                step = parent[step]
            length[branch + k] = walked

        start = read = listed
        for k in range(len(lasts)):
            stop, before, cost = length[branch + k], listed, 0.0
            for along in link[read:stop]:
                if uses[along] == len(lasts) or uses[along] == 0:
                    uses[along] = 0
                    continue
                cost += arc_cost[along]
                if along < link_count:
                    link[np.uint64(listed)] = along
                    listed += 1
                else:
                    uses[along] -= 1
            read, length[branch + k], fixed_cost[branch + k] = stop, listed - before, cost
        for along in link[start:listed]:
            uses[along] = 0
        branch += len(lasts)
    return listed


@inline
def _common_ancestor(parent: Indices, steps: Indices) -> int:
    fork = steps[0]
    for step in steps[1:]:
        while step != fork:
            step, fork = min(step, fork), parent[max(step, fork)]
    return fork


@kernel
def share_out(demand: Demand, trees: Trees, joined: Ints, share: Floats) -> None:
    """Split each pair's trips between its paths as its group's are split between branches."""
    for pair in range(len(joined)):
        if joined[pair] != ALONE:
            flow = trees.flow[trees.first_path[pair] : trees.first_path[pair + 1]]
            for k in range(len(flow)):
                flow[k] = demand.trips[pair] * share[joined[pair] + k]
