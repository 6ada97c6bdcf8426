"""Pool the pairs that choose between the same segments of road, so that one step moves them all.

A group's branches are its pairs' paths, less the arcs that all of them share. Its pairs all split
their trips in the same proportions.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.trees import Demand, Trees
from trafficeq.assignment.kernels.compiling import (
    Indices,
    fill,
    indices,
    inline,
    kernel,
    signed,
    span,
    unsigned,
)
from trafficeq.base.arrays import Floats, Ints

ALONE = -1  # a pair with nothing to choose, or a free place in the index


class Groups(NamedTuple):
    first_branch: Indices  # per group
    first_segment: Indices
    pce: Floats
    flow: Floats  # per branch, in vehicles
    first_member: Indices
    member: Indices  # the branch's segments, numbered within its group
    fixed_cost: Floats  # per segment
    first_arc: Indices
    arc: Indices  # those with a curve


_START, _NO_INDICES, _NO_VALUES = indices([0]), indices([]), np.empty(0)
NO_GROUPS = Groups(
    _START, _START, _NO_VALUES, _NO_VALUES, _START, _NO_INDICES, _NO_VALUES, _START, _NO_INDICES
)


class GroupIndex(NamedTuple):
    """The groups so far, with a hash table from signature to group."""

    table: Ints  # a power of two long
    signature: Ints  # per group
    first_branch: Ints
    representative: Ints  # per group: its first pair, numbered within that pair's shard
    flow: Floats  # per branch


@kernel
def assign_groups(
    trees: Trees, signature: Ints, index: GroupIndex, first_group: int, count: int, joined: Ints
) -> int:
    """Put each pair with a choice in its group, noting in `joined` the group's first branch.

    Groups before `first_group` belong to other classes. Returns the new number of groups.
    """
    for pair in range(len(signature)):
        first = trees.first_path[pair]
        paths = signed(trees.first_path[pair + 1]) - first
        joined[pair] = ALONE
        if paths < 2:
            continue
        place = _place(index, signature[pair], paths, first_group)
        group = signed(index.table[place])
        if group < first_group:
            group = index.table[place] = count
            count += 1
            index.signature[group], index.representative[group] = signature[pair], pair
            index.first_branch[count] = index.first_branch[group] + paths
            for branch in span(index.first_branch, group):
                index.flow[branch] = 0.0
        joined[pair] = index.first_branch[group]
        for k in range(paths):
            index.flow[joined[pair] + k] += trees.flow[first + k]
    return count


@inline
def _place(index: GroupIndex, signature: int, branches: int, first_group: int) -> int:
    """Where the table holds this group, or else the free place for it."""
    mask = len(index.table) - 1
    place = signature & mask
    while index.table[place] >= first_group:
        group = index.table[place]
        size = index.first_branch[group + 1] - index.first_branch[group]
        if index.signature[group] == signature and size == branches:
            break
        place = (place + 1) & mask
    return place


@inline
def spread(groups: Groups, group: int, direction: Floats, net: Floats) -> int:
    """Sum a change of the group's branch flows on each of its segments. Returns their number."""
    first = groups.first_branch[group]
    segments = signed(groups.first_segment[group + 1]) - groups.first_segment[group]
    fill(net, segments, 0.0)
    for k in range(signed(groups.first_branch[group + 1]) - first):
        for entry in span(groups.first_member, first + k):
            net[groups.member[entry]] += direction[k]
    return segments


@inline
def busiest(groups: Groups, group: int) -> int:
    """The first of its branches that carry most."""
    main = unsigned(groups.first_branch[group])
    for branch in span(groups.first_branch, group):
        main = branch if groups.flow[branch] > groups.flow[main] else main
    return main


@inline
def advanced(flow: float, change: float) -> float:
    """A flow that is emptied but for rounding becomes zero, so that its paths are dropped."""
    return flow + change if flow + change > 1e-15 * flow else 0.0


@kernel
def share_out(demand: Demand, trees: Trees, joined: Ints, share: Floats) -> None:
    """Split each pair's trips between its paths as its group's are split between branches."""
    for pair in range(len(joined)):
        if joined[pair] != ALONE:
            flow = trees.flow[trees.first_path[pair] : trees.first_path[pair + 1]]
            for k in range(len(flow)):
                flow[k] = demand.trips[pair] * share[joined[pair] + k]
