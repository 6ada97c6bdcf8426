"""Split the origins into shards that threads work on alone, and give their kernels room.

The split depends on the problem only, and shards are summed in order, so the flows are the same to
the bit on any number of threads.
"""

import itertools
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficeq.assignment.block.admission import NO_ROOM, Market, Workspace, extend, new_workspace
from trafficeq.assignment.block.compiling import Index, indices
from trafficeq.assignment.block.lanes import LANES
from trafficeq.assignment.block.replanting import Notes, Seedlings, replant
from trafficeq.assignment.block.search import Arcs, Hierarchy
from trafficeq.assignment.block.trees import Demand, Trees, bare_trees, load
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.routes import Routes
from trafficeq.model.columns import Floats, Ints
from trafficeq.model.graph import NO_LINK

# Origins × vertices in a shard: enough that handing it to a thread costs little beside its work.
SHARD_SIZE = 100_000
MOST_SHARDS = 32


class Bench(threading.local):
    """One thread's scratch space."""

    def __init__(self, vertex_count: int) -> None:
        self.vertex_count = vertex_count
        self._work = new_workspace(vertex_count, 0)
        self._arrays: dict[str, Any] = {}

    def array(self, name: str, size: int, dtype: Any) -> Any:
        """An array of at least this size. It starts as zeros, and keeps what was left in it."""
        if name not in self._arrays or len(self._arrays[name]) < size:
            self._arrays[name] = np.zeros(size + size // 2, dtype)
        return self._arrays[name]

    def swap(self, name: str, array: Any) -> None:
        self._arrays[name] = array

    def workspace(self, steps: int) -> Workspace:
        return self._work._replace(
            cost=self.array("cost", steps, np.float64), tag=self.array("tag", steps, np.int64)
        )


@dataclass(eq=False)
class Shard:
    vehicle_class: int
    pairs: slice  # of the problem's pairs
    demand: Demand
    trees: Trees
    arc_flow: Floats
    signature: Ints  # per pair
    joined: Ints  # per pair: the first branch of its group

    @property
    def steps(self) -> int:
        return int(self.trees.first_step[-1])

    @property
    def paths(self) -> int:
        return int(self.trees.first_path[-1])

    @property
    def largest_tree(self) -> int:
        return int((self.trees.first_step[1:] - self.trees.first_step[:-1]).max())

    @property
    def lacks_paths(self) -> bool:
        bare = self.trees.first_path[1:] == self.trees.first_path[:-1]
        return bool((bare & (self.demand.size > 0) & (self.demand.m == 0)).any())

    def load(self, bench: Bench) -> None:
        steps = self.largest_tree
        carried, number = bench.array("cost", steps, np.float64), bench.array("number", steps, Index)
        load(self.demand, self.trees, carried, number, self.arc_flow)

    def extend(
        self, arcs: Arcs, hierarchy: Hierarchy, market: Market, least_saving: float, bench: Bench
    ) -> float:
        """Run the outer pass into the thread's spare arrays, and leave it the old ones."""
        old, work = self.trees, bench.workspace(self.largest_tree + bench.vertex_count)
        steps, paths = self.steps + bench.vertex_count, self.paths + len(self.signature)
        while True:
            new = Trees(
                np.zeros_like(old.first_step),
                bench.array("parent", steps, Index),
                bench.array("arc", steps, Index),
                np.zeros_like(old.first_path),
                bench.array("last", paths, Index),
                bench.array("flow", paths, np.float64),
            )
            excess = extend(
                arcs, hierarchy, market, self.demand, old, new, self.signature, least_saving, work
            )
            if excess != NO_ROOM:
                break
            steps = max(len(new.parent) + 1, self.steps + _likely_growth(new, bench.vertex_count))
        for name in ("parent", "arc", "last", "flow"):
            bench.swap(name, getattr(old, name))
        self.trees = new
        return excess

    def replant(self, arcs: Arcs, fixed_cost: Floats, link_count: int, old: Seedlings) -> None:
        old = old._replace(first_path=old.first_path[self.pairs.start : self.pairs.stop + 1])
        last = old.last[old.first_path[0] : old.first_path[-1]]
        reach = int(last.max(initial=0)) + 1
        steps = reach - int(last.min(initial=reach)) + 16
        while True:
            steps *= 2
            notes = Notes(np.zeros(reach, np.int32), *np.empty((2, reach), np.int32))
            self.trees = bare_trees(self.demand, steps, len(last))
            if replant(arcs, fixed_cost, link_count, self.demand, old, notes, self.trees):
                return


def split(problem: Problem, rank: Ints, trips: Floats, least_cost: Floats) -> list[Shard]:
    """The shards write each pair's trips and least cost into the arrays given."""
    pairs, graph = problem.pairs, problem.graph
    key = pairs.vehicle_class.astype(np.int64) * graph.vertex_count + pairs.source
    first_pair = np.append(np.flatnonzero(np.diff(key, prepend=-1)), len(key))
    origin_class = pairs.vehicle_class[first_pair[:-1]]
    count = np.clip(len(origin_class) * graph.vertex_count // SHARD_SIZE, 1, MOST_SHARDS // 2) * 2
    width = LANES * max(-(-len(origin_class) // (LANES * count)), 1)

    shards = []
    first_origin = np.searchsorted(origin_class, np.arange(len(problem.pce) + 1))
    for vehicle_class, (first, stop) in enumerate(itertools.pairwise(first_origin)):
        for origin in range(first, stop, width):
            bounds = first_pair[origin : min(origin + width, stop) + 1]
            own = slice(int(bounds[0]), int(bounds[-1]))
            demand = Demand(
                indices(rank[pairs.source[bounds[:-1]]]),
                indices(bounds - bounds[0]),
                indices(rank[pairs.sink[own]]),
                np.array(pairs.size[own], np.float64),
                np.array(pairs.m[own], np.float64),
                trips[own],
                least_cost[own],
            )
            signature, joined = np.empty((2, len(demand.sink)), np.int64)
            flow = np.zeros(len(graph.tail))
            shards.append(
                Shard(vehicle_class, own, demand, bare_trees(demand), flow, signature, joined)
            )
    return shards


def seedlings(problem: Problem, routes: Routes | None) -> Seedlings:
    if routes is None:
        routes = Routes.from_lists([], np.empty(0, np.int64), np.empty(0))
    position = np.full(len(problem.network.demand), -1)
    position[problem.pairs.row] = np.arange(len(problem.pairs))
    pair = position[routes.pair]
    order = np.argsort(pair, kind="stable")
    first_path = np.cumsum(np.bincount(pair + 1, minlength=len(problem.pairs) + 1), dtype=np.int64)
    return Seedlings(
        np.require(routes.parent, np.int32, "CAW"),
        np.require(routes.link, np.int32, "CAW"),
        first_path,
        routes.last[order].astype(np.int32),
        routes.flow[order].astype(np.float64),
    )


def harvest(problem: Problem, shards: list[Shard]) -> Routes:
    """Gather the used paths as one forest. This empties the shards, to spare memory."""
    parent, link = (np.empty(sum(shard.steps for shard in shards), np.int32) for _ in range(2))
    last, pair, flow = [np.empty(0, np.int32)], [problem.pairs.row[:0]], [np.empty(0)]
    start = 0
    for shard in shards:
        trees, steps, paths = shard.trees, shard.steps, shard.paths
        root = trees.first_step[:-1].astype(np.int32) + start
        own = slice(start, start + steps)
        parent[own] = np.repeat(root, np.diff(trees.first_step))
        parent[own] += trees.parent[:steps].view(np.int32)
        link[own] = trees.arc[:steps].view(np.int32)
        if len(problem.graph.penalty):
            link[own][link[own] >= problem.graph.link_count] = NO_LINK
        parent[root], link[root] = -1, NO_LINK

        used = trees.flow[:paths] > 0
        roots = np.repeat(root, np.diff(trees.first_path[shard.demand.first_pair]))
        last.append((trees.last[:paths].view(np.int32) + roots)[used])
        pair.append(np.repeat(problem.pairs.row[shard.pairs], np.diff(trees.first_path))[used])
        flow.append(trees.flow[:paths][used])
        shard.trees, start = bare_trees(shard.demand), start + steps
    return Routes(parent, link, np.concatenate(last), np.concatenate(pair), np.concatenate(flow))


def _likely_growth(unfinished: Trees, vertex_count: int) -> int:
    """Room for all origins, judging by those that fitted."""
    done = np.count_nonzero(unfinished.first_step)
    per_origin = int(unfinished.first_step.max()) // max(done, 1)
    return min(per_origin, vertex_count) * len(unfinished.first_step) + vertex_count
