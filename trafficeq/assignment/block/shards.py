"""Split the origins into shards that threads work on alone, and give their kernels room.

The split depends on the problem only, and shards are summed in order, so the flows are the same to
the bit on any number of threads.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from trafficeq.assignment.block.admission import (
    AdmissionThreshold,
    Workspace,
    extend,
)
from trafficeq.assignment.block.class_prices import ClassPrices
from trafficeq.assignment.block.grafting import NONE, Walk
from trafficeq.assignment.block.trees import VACANT, Demand, Trees, bare_trees, load
from trafficeq.assignment.kernels.compiling import Index, indices
from trafficeq.assignment.kernels.lanes import LANES
from trafficeq.assignment.kernels.workers import ScratchPool
from trafficeq.assignment.problem import Problem
from trafficeq.base.arrays import Floats, Ints

# Origins × vertices in a shard: enough that handing it to a thread costs little beside its work.
SHARD_SIZE = 150_000
MOST_SHARDS = 32
# Beyond this many, which the first loading needs, shards are this large.
SOME_SHARDS, LARGE_SHARD = 16, 700_000
UNPRUNED = 1.04  # trees are pruned once they have grown by this factor
FIRST_ROOM = 64  # steps beyond those that an origin has; more are found when needed


@dataclass(eq=False)
class Shard:
    vehicle_class: int
    pairs: slice  # of the problem's pairs
    demand: Demand
    trees: Trees
    arc_flow: Floats
    signature: Ints  # per pair
    joined: Ints  # per pair: the first branch of its group
    pruned_at: int = 0  # how many steps it had after it was last pruned

    @property
    def steps(self) -> int:
        return int(self.trees.first_step[-1])

    @property
    def paths(self) -> int:
        return int(self.trees.first_path[-1])

    @property
    def path_flow(self) -> Floats:
        return self.trees.flow[: self.paths]

    @property
    def largest_tree(self) -> int:
        return int((self.trees.first_step[1:] - self.trees.first_step[:-1]).max())

    @property
    def lacks_paths(self) -> bool:
        bare = self.trees.first_path[1:] == self.trees.first_path[:-1]
        return bool((bare & (self.demand.size > 0) & (self.demand.m == 0)).any())

    def load(self, scratch_pool: ScratchPool) -> None:
        steps = self.largest_tree
        carried = scratch_pool.array("cost", steps, float)
        number = scratch_pool.array("number", steps, Index)
        prunes = self.steps > UNPRUNED * self.pruned_at
        load(self.demand, self.trees, carried, number, self.arc_flow, prunes)
        self.pruned_at = self.steps if prunes else self.pruned_at

    def drop_vacant_paths(self, scratch_pool: ScratchPool) -> None:
        """With their steps."""
        self.path_flow[self.path_flow <= VACANT], self.pruned_at = 0, 0
        self.load(scratch_pool)

    def extend(
        self,
        prices: ClassPrices,
        threshold: AdmissionThreshold,
        scratch_pool: ScratchPool,
    ) -> float:
        """Run the outer pass into the thread's spare arrays, and leave it the old ones."""
        old, origins, done = self.trees, len(self.demand.source), 0
        steps, paths = self.steps + origins * FIRST_ROOM, self.paths + len(self.signature)
        excess = np.empty(origins)
        new = Trees(
            np.zeros(len(old.first_step), Index),
            scratch_pool.array("parent", steps, Index),
            scratch_pool.array("arc", steps, Index),
            np.zeros(len(old.first_path), Index),
            scratch_pool.array("last", paths, Index),
            scratch_pool.array("flow", paths, float),
        )
        while True:
            work = self._workspace(scratch_pool, len(new.parent), excess)
            done = extend(prices, self.demand, old, new, threshold, work, done)
            if done == NONE:
                raise ArithmeticError("The least costs lead to no path.")
            if done == origins:
                break
            new = _with_more_room(new, done)
        for name in ("parent", "arc", "last", "flow"):
            scratch_pool.keep(name, getattr(old, name))
        self.trees = new
        return float(excess.sum())

    def _workspace(self, scratch_pool: ScratchPool, room: int, excess: Floats) -> Workspace:
        vertices = len(scratch_pool.labels.cost)
        return Workspace(
            scratch_pool.labels,
            scratch_pool.array("cost", self.largest_tree, float),
            scratch_pool.array("tag", room, np.int64),
            scratch_pool.array("best", len(self.signature), float),
            Walk(
                scratch_pool.array("step", vertices, Index),
                scratch_pool.array("step cost", vertices, float)[:vertices],
                scratch_pool.array("visited", vertices, np.int32)[:vertices],
                scratch_pool.array("trail", vertices, Index),
            ),
            excess,
            self.signature,
        )


def _with_more_room(trees: Trees, done: int) -> Trees:
    """Twice the steps, with those of the origins that are `done`."""
    filled = trees.first_step[done]
    parent, arc = (np.empty(2 * len(trees.parent), Index) for _ in range(2))
    parent[:filled], arc[:filled] = trees.parent[:filled], trees.arc[:filled]
    return trees._replace(parent=parent, arc=arc)


def split(
    problem: Problem, first_pair: Ints, rank: Ints, trips: Floats, least_cost: Floats
) -> list[Shard]:
    """The shards write each pair's trips and least cost into the arrays given."""
    pairs, graph, shards = problem.pairs, problem.graph, []
    for vehicle_class, origins in _runs(pairs.vehicle_class[first_pair[:-1]], graph.vertex_count):
        bounds = first_pair[origins.start : origins.stop + 1]
        own = slice(int(bounds[0]), int(bounds[-1]))
        demand = Demand(
            indices(rank[pairs.source[bounds[:-1]]]),
            indices(bounds - bounds[0]),
            indices(rank[pairs.sink[own]]),
            np.array(pairs.size[own], float),
            np.array(pairs.m[own], float),
            trips[own],
            least_cost[own],
        )
        signature, joined = np.empty((2, len(demand.sink)), np.int64)
        flow = np.zeros(graph.arc_count)
        shards.append(
            Shard(vehicle_class, own, demand, bare_trees(demand), flow, signature, joined)
        )
    return shards


def _runs(origin_class: Ints, vertex_count: int) -> list[tuple[int, range]]:
    """An even number of near-equal runs of origins, in whole batches of the search, by class."""
    size = len(origin_class) * vertex_count
    wanted = max(min(size / SHARD_SIZE, SOME_SHARDS), min(size / LARGE_SHARD, MOST_SHARDS))
    wanted = 2 * round(wanted / 2)
    first_origin = np.searchsorted(origin_class, np.arange(origin_class[-1] + 2))
    runs = []
    for vehicle_class, (first, stop) in enumerate(itertools.pairwise(first_origin.tolist())):
        batches = -(-(stop - first) // LANES)
        count = min(max(round(wanted * (stop - first) / len(origin_class)), 1), batches)
        cuts = [first + LANES * (batches * k // count) for k in range(count)]
        runs += [(vehicle_class, range(*ends)) for ends in itertools.pairwise([*cuts, stop])]
    return runs
