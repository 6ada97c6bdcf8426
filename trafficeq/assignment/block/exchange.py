"""Carry paths between the shards' trees and the `Routes` that the rest of the program knows."""

import numpy as np

from trafficeq.assignment.block.rebuilding import RebuildScratch, WarmPaths, rebuild_trees
from trafficeq.assignment.block.shards import Shard
from trafficeq.assignment.block.trees import VACANT, bare_trees
from trafficeq.assignment.kernels.search import Arcs
from trafficeq.assignment.kernels.workers import WorkerPool
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.routes import Routes
from trafficeq.base.arrays import Floats, Ints
from trafficeq.model.graph import NO_LINK


def warm_paths(problem: Problem, routes: Routes) -> WarmPaths:
    position = np.full(len(problem.network.demand), -1)
    position[problem.pairs.row] = np.arange(len(problem.pairs))
    pair = position[routes.pair]
    order = np.argsort(pair, kind="stable")
    return WarmPaths(
        np.require(routes.parent, np.int32, ("C", "A", "W")),
        np.require(routes.link, np.int32, ("C", "A", "W")),
        np.cumsum(np.bincount(pair + 1, minlength=len(problem.pairs) + 1), dtype=np.int64),
        routes.last[order].astype(np.int32, copy=False),
        routes.flow[order].astype(float, copy=False),
    )


def restore_paths(problem: Problem, arcs: Arcs, old: WarmPaths, shard: Shard) -> None:
    old = old._replace(first_path=old.first_path[shard.pairs.start : shard.pairs.stop + 1])
    last = old.last[old.first_path[0] : old.first_path[-1]]
    reach = int(last.max(initial=0)) + 1
    steps = reach - int(last.min(initial=reach)) + 16
    fixed_cost, link_count = problem.fixed_cost[shard.vehicle_class], problem.graph.link_count
    while True:
        steps *= 2
        scratch = RebuildScratch(np.zeros(reach, np.int32), *np.empty((2, reach), np.int32))
        shard.trees = bare_trees(shard.demand, steps, len(last))
        if rebuild_trees(arcs, fixed_cost, link_count, shard.demand, old, scratch, shard.trees):
            return


def collect_routes(problem: Problem, shards: list[Shard], workers: WorkerPool) -> Routes:
    """Gather the used paths as one forest. This empties the shards, to spare memory."""
    starts = np.cumsum([0, *(shard.steps for shard in shards)]).tolist()
    parent, link = (np.empty(starts[-1], np.int32) for _ in range(2))

    def collect(position: int) -> tuple[Ints, Ints, Floats]:
        shard, own = shards[position], slice(*starts[position : position + 2])
        trees, steps, paths = shard.trees, shard.steps, shard.paths
        root = trees.first_step[:-1].astype(np.int32) + own.start
        roots = np.repeat(root, np.diff(trees.first_step))
        np.add(roots, trees.parent[:steps].view(np.int32), out=parent[own])
        link[own] = trees.arc[:steps].view(np.int32)
        if len(problem.graph.penalty):
            link[own][link[own] >= problem.graph.link_count] = NO_LINK
        parent[root], link[root] = -1, NO_LINK

        used = trees.flow[:paths] > VACANT
        roots = np.repeat(root, np.diff(trees.first_path[shard.demand.first_pair]))
        pair = np.repeat(problem.pairs.row[shard.pairs], np.diff(trees.first_path))
        shard.trees = bare_trees(shard.demand)
        return (
            (trees.last[:paths].view(np.int32) + roots)[used],
            pair[used],
            trees.flow[:paths][used],
        )

    parts = zip(*workers.map(collect, range(len(shards))), strict=True)
    return Routes(parent, link, *workers.map(np.concatenate, list(parts)))
