"""Carry paths between the shards' trees and the `Routes` that the rest of the program knows."""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.shards import Shard
from trafficeq.assignment.block.trees import Demand, Trees, bare_trees
from trafficeq.assignment.kernels.compiling import (
    Indices,
    grouped,
    inline,
    kernel,
    signed,
    span,
    unsigned,
)
from trafficeq.assignment.kernels.hierarchy import Arcs
from trafficeq.assignment.kernels.workers import WorkerPool
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.routes import Routes
from trafficeq.base.arrays import Floats, Ints
from trafficeq.model.graph import NO_LINK

BLOCKED = -1
ROOMY = 4  # places in `RebuildScratch`, for each step of a mean origin


class WarmPaths(NamedTuple):
    """Routes, as in `Routes`, with their paths sorted by pair."""

    parent: Ints  # per old step
    link: Ints
    first_path: Indices  # per pair
    last: Ints  # per path
    flow: Floats


class RebuildScratch(NamedTuple):
    """An old step has the place of its lowest bits. One that loses it is only rebuilt again."""

    owner: Ints  # per place: the origin and the old step
    rebuilt: Ints  # their new step, or BLOCKED
    pending: Ints  # a stack


class _Tree(NamedTuple):
    source: int
    parent: Indices
    arc: Indices


def warm_paths(problem: Problem, routes: Routes) -> WarmPaths:
    position = np.full(len(problem.network.demand), -1)
    position[problem.pairs.row] = np.arange(len(problem.pairs))
    first_path, order = grouped(position[routes.pair], len(problem.pairs))
    return WarmPaths(
        np.require(routes.parent, np.int32, ("C", "A", "W")),
        np.require(routes.link, np.int32, ("C", "A", "W")),
        first_path,
        routes.last[order].astype(np.int32, copy=False),
        routes.flow[order].astype(float, copy=False),
    )


def restore_paths(problem: Problem, arcs: Arcs, old: WarmPaths, shard: Shard) -> None:
    old = old._replace(first_path=old.first_path[shard.pairs.start : shard.pairs.stop + 1])
    last = old.last[old.first_path[0] : old.first_path[-1]]
    reach = int(last.max(initial=0)) + 1
    steps = reach - int(last.min(initial=reach)) + 16
    places = 1 << min(steps, ROOMY * steps // len(shard.demand.source)).bit_length()
    fixed_cost, link_count = problem.fixed_cost[shard.vehicle_class], problem.graph.link_count
    while True:
        steps *= 2
        scratch = RebuildScratch(
            np.full(places, -1), np.empty(places, np.int32), np.empty(reach, np.int32)
        )
        shard.trees = bare_trees(shard.demand, steps, len(last))
        if rebuild_trees(arcs, fixed_cost, link_count, shard.demand, old, scratch, shard.trees):
            return


def collect_routes(problem: Problem, shards: list[Shard], workers: WorkerPool) -> Routes:
    """Gather the paths as one forest. This empties the shards, to spare memory."""
    starts = np.cumsum([0, *(shard.steps for shard in shards)]).tolist()
    parent, link = (np.empty(starts[-1], np.int32) for _ in range(2))

    def collect(position: int) -> tuple[Ints, Ints, Floats]:
        shard, own = shards[position], slice(*starts[position : position + 2])
        last, flow = add_to_forest(shard, own.start, parent, link), shard.path_flow
        if len(problem.graph.penalty):
            link[own][link[own] >= problem.graph.link_count] = NO_LINK
        pair = np.repeat(problem.pairs.row[shard.pairs], np.diff(shard.trees.first_path))
        shard.trees = bare_trees(shard.demand)
        return last, pair, flow

    parts = zip(*workers.map(collect, range(len(shards))), strict=True)
    return Routes(parent, link, *workers.map(np.concatenate, list(parts)))


def add_to_forest(shard: Shard, start: int, parent: Ints, arc: Ints) -> Ints:
    """Write the shard's steps from `start` on, as in `Routes`. Returns each path's last step."""
    trees, own = shard.trees, slice(start, start + shard.steps)
    root = trees.first_step[:-1].astype(np.int32) + start
    roots = np.repeat(root, np.diff(trees.first_step))
    np.add(roots, trees.parent[: shard.steps].view(np.int32), out=parent[own])
    arc[own] = trees.arc[: shard.steps].view(np.int32)
    parent[root], arc[root] = -1, NO_LINK
    roots = np.repeat(root, np.diff(trees.first_path[shard.demand.first_pair]))
    return trees.last[: shard.paths].view(np.int32) + roots


@kernel
def rebuild_trees(
    arcs: Arcs,
    fixed_cost: Floats,
    link_count: int,
    demand: Demand,
    old: WarmPaths,
    scratch: RebuildScratch,
    trees: Trees,
) -> bool:
    """Keep the paths that can still be driven, scaled to the demand. False if out of room."""
    paths = 0
    for origin in range(len(demand.source)):
        start, spare = trees.first_step[origin], len(demand.source)
        tree = _Tree(demand.source[origin], trees.parent[start:], trees.arc[start:])
        tree.parent[0] = tree.arc[0] = 0
        pairs = span(demand.first_pair, origin)
        lasts = old.last[old.first_path[pairs.start] : old.first_path[pairs.stop]]
        root, copied = _copy_whole(arcs, fixed_cost, old, lasts, tree, len(tree.parent) - spare)
        steps = max(copied, 1)
        for pair in pairs:
            for path in span(old.first_path, pair):
                step, waiting = old.last[path] - root, 0
                if not copied:
                    step, waiting = _climb_to_rebuilt(old, scratch, old.last[path], origin)
                if steps + 2 * waiting + 1 + spare > len(tree.parent):
                    return False
                for position in range(waiting - 1, -1, -1):
                    old_step = scratch.pending[unsigned(position)]
                    link = old.link[unsigned(old_step)]
                    if link != NO_LINK:
                        if link < 0 or not fixed_cost[unsigned(link)] < float("inf"):
                            step = BLOCKED
                        else:
                            vertex = arcs.tail[unsigned(link)]
                            step, steps = _turn_to(arcs, link_count, tree, step, steps, vertex)
                            step, steps = _append(tree, step, steps, link)
                    place = unsigned(old_step & (len(scratch.owner) - 1))
                    scratch.owner[place], scratch.rebuilt[place] = origin << 32 | old_step, step
                step, steps = _turn_to(arcs, link_count, tree, step, steps, demand.sink[pair])
                if step != BLOCKED:
                    trees.last[paths], trees.flow[paths] = step, old.flow[path]
                    paths += 1
            trees.first_path[pair + unsigned(1)] = paths
            _scale(trees.flow[trees.first_path[pair] : paths], demand.size[pair], demand.m[pair])
        trees.first_step[origin + 1] = start + steps
    return True


@inline
def _copy_whole(
    arcs: Arcs, fixed_cost: Floats, old: WarmPaths, lasts: Ints, tree: _Tree, room: int
) -> tuple[int, int]:
    """Copy an origin's tree as it lies, as most can be. Returns its old root, and its steps.

    Those are 0 if the tree is scattered, needs moves inside junctions, or cannot all be driven.
    """
    if not len(lasts):
        return 0, 0
    root = lowest = highest = signed(lasts[0])
    while old.parent[root] >= 0:
        root = signed(old.parent[root])
    for last in lasts:
        lowest, highest = min(lowest, last), max(highest, last)
    if lowest < root or highest - root >= room or old.link[root] != NO_LINK:
        return 0, 0
    for step in range(1, highest - root + 1):
        before, link = old.parent[unsigned(root + step)] - root, old.link[unsigned(root + step)]
        if before < 0 or link < 0 or not fixed_cost[unsigned(link)] < np.inf:
            return 0, 0
        if arcs.tail[unsigned(link)] != _vertex_after(arcs, tree, before):
            return 0, 0
        tree.parent[unsigned(step)], tree.arc[unsigned(step)] = before, link
    return root, highest - root + 1


@inline
def _vertex_after(arcs: Arcs, tree: _Tree, step: int) -> int:
    return arcs.head[tree.arc[unsigned(step)]] if step > 0 else tree.source


@inline
def _climb_to_rebuilt(
    old: WarmPaths, scratch: RebuildScratch, step: int, origin: int
) -> tuple[int, int]:
    """Stack the steps that are not rebuilt yet. Returns the new step above them, and how many."""
    waiting, mask = 0, len(scratch.owner) - 1
    while step >= 0 and scratch.owner[unsigned(step & mask)] != origin << 32 | step:
        scratch.pending[unsigned(waiting)] = step
        waiting += 1
        step = old.parent[unsigned(step)]
    return (scratch.rebuilt[unsigned(step & mask)] if step >= 0 else 0), waiting


@inline
def _turn_to(
    arcs: Arcs, link_count: int, tree: _Tree, step: int, steps: int, vertex: int
) -> tuple[int, int]:
    """Go on from `step` to `vertex`, by a move inside a junction if one is needed."""
    if step == BLOCKED:
        return step, steps
    here = _vertex_after(arcs, tree, step)
    if here == vertex:
        return step, steps
    for arc in arcs.entering[arcs.first_in[vertex] : arcs.first_in[vertex + 1]]:
        if arc >= link_count and arcs.tail[arc] == here:
            return _append(tree, step, steps, arc)
    return BLOCKED, steps


@inline
def _append(tree: _Tree, step: int, steps: int, arc: int) -> tuple[int, int]:
    if step == BLOCKED:
        return step, steps
    tree.parent[unsigned(steps)], tree.arc[unsigned(steps)] = step, arc
    return steps, steps + 1


@inline
def _scale(flow: Floats, size: float, m: float) -> None:
    """An elastic pair keeps its trips, unless they exceed its size."""
    trips = 0.0
    for each in flow:
        trips += each
    if trips > 0 and (m == 0 or trips > size):
        for path in range(len(flow)):
            flow[path] *= size / trips
