"""The paths, flows and prices of one run, and the moves that the engine can make on them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block import exchange
from trafficeq.assignment.block.admission import AdmissionThreshold
from trafficeq.assignment.block.class_prices import PricedGraph
from trafficeq.assignment.block.costs import Costs, compile_costs
from trafficeq.assignment.block.elastic import DemandScratch, step_demand
from trafficeq.assignment.block.groups import Groups, share_out
from trafficeq.assignment.block.newton import level_groups
from trafficeq.assignment.block.pooling import GroupTable, PricedArcs, pool, shares
from trafficeq.assignment.block.prices import CEILING, new_states, set_flows
from trafficeq.assignment.block.shards import Shard, split
from trafficeq.assignment.block.sweeps import SweepSettings, SweepTarget
from trafficeq.assignment.block.trees import VACANT, Trees, copy_of
from trafficeq.assignment.kernels.hierarchy import hierarchy_of
from trafficeq.assignment.kernels.workers import ScratchPool, WorkerPool
from trafficeq.assignment.problem import Assignment, Problem
from trafficeq.assignment.routes import Routes
from trafficeq.base.arrays import Floats


class Snapshot(NamedTuple):
    trees: list[Trees]  # per shard
    least_cost: Floats


class State:
    def __init__(self, problem: Problem, workers: WorkerPool) -> None:
        graph, first_pair = problem.graph, problem.pairs.journeys().origin_starts
        self.problem, self.workers = problem, workers
        hierarchy = hierarchy_of(graph)
        rank, self.arcs = hierarchy.rank, hierarchy.arcs
        self.trips, self.least_cost = np.zeros(len(problem.pairs)), np.zeros(len(problem.pairs))
        self.shards = split(problem, first_pair, rank, self.trips, self.least_cost)
        self.elastic = [shard for shard in self.shards if shard.demand.m.any()]
        self.scratch_pool = ScratchPool(graph.vertex_count)
        self._table = GroupTable()
        self.costs = self._new_costs()
        self.states = new_states(len(self.costs.function))
        self.arc_flow = np.zeros(problem.fixed_cost.shape)
        classes = {shard.vehicle_class for shard in self.shards}
        self._graphs = {vehicles: PricedGraph(hierarchy) for vehicles in classes}

    @property
    def steps(self) -> int:
        return sum(shard.steps for shard in self.shards)

    @property
    def used_paths(self) -> int:
        return sum(shard.paths for shard in self.shards)

    def restore_paths(self, routes: Routes, shards: list[Shard]) -> None:
        old = exchange.warm_paths(self.problem, routes)
        self.workers.map(partial(exchange.restore_paths, self.problem, self.arcs, old), shards)

    def load(self, shards: list[Shard]) -> None:
        """Make arc flows and prices exact, after these shards' path flows have changed."""
        self.workers.map(lambda shard: shard.load(self.scratch_pool), shards)
        self.arc_flow[:] = 0
        for shard in self.shards:
            self.arc_flow[shard.vehicle_class] += shard.arc_flow
        self.price(self.problem.pce_flow(self.arc_flow))

    def extend(self, shards: list[Shard], threshold: AdmissionThreshold) -> float:
        """The outer pass. Returns the excess cost of these shards' paths."""
        self.workers.map(self._customize, sorted({shard.vehicle_class for shard in shards}))

        def extend_shard(shard: Shard) -> float:
            prices = self._graphs[shard.vehicle_class].prices
            return shard.extend(prices, threshold, self.scratch_pool)

        excess: float = sum(self.workers.map(extend_shard, shards))
        return 0.0 if excess <= VACANT else excess

    def pool(self, shards: list[Shard], arcs: PricedArcs | None = None) -> Groups:
        return pool(self.problem, shards, self.scratch_pool, self.workers, self._table, arcs)

    def balance_routes(self, target: SweepTarget, settings: SweepSettings, busy: float) -> int:
        """Returns how many arcs the groups had. `busy` is as in `Growth`."""
        groups = self.pool(self.shards)
        level_groups(self.costs, self.states, groups, target, settings, self.scratch_pool)
        self.share_out(self.shards, groups, busy)
        return len(groups.arc)

    def share_out(self, shards: list[Shard], groups: Groups, busy: float) -> None:
        share = shares(groups, busy * self.trips.mean())
        self.workers.map(
            lambda shard: share_out(shard.demand, shard.trees, shard.joined, share), shards
        )

    def balance_demand(self, shards: list[Shard], relaxation: float) -> None:
        problem, scratch_pool = self.problem, self.scratch_pool
        for shard in shards:
            steps, vehicles = shard.largest_tree, shard.vehicle_class
            scratch = DemandScratch(
                scratch_pool.array("cost", steps, float),
                scratch_pool.array("slope", steps, float),
                scratch_pool.array("carried", steps, float),
                scratch_pool.array("direction", shard.paths, float),
                scratch_pool.zeros("net", len(shard.arc_flow), float),
            )
            step_demand(
                self.costs,
                self.states,
                problem.fixed_cost[vehicles],
                problem.pce[vehicles],
                shard.demand,
                shard.trees,
                relaxation,
                scratch,
            )

    def snapshot(self) -> Snapshot:
        return Snapshot([copy_of(shard.trees) for shard in self.shards], self.least_cost.copy())

    def restore(self, snapshot: Snapshot) -> None:
        for shard, trees in zip(self.shards, snapshot.trees, strict=True):
            shard.trees = trees
        self.least_cost[:] = snapshot.least_cost
        self.load(self.shards)

    def finish(self) -> Assignment:
        worst = int(np.argmax(self.states["price"]))
        if self.states["price"][worst] >= CEILING:
            raise self.problem.overflow(worst, self.states["flow"][worst])
        self.workers.map(lambda shard: shard.drop_vacant_paths(self.scratch_pool), self.shards)
        del self._table, self.scratch_pool  # to spare memory
        routes = exchange.collect_routes(self.problem, self.shards, self.workers)
        self.arc_flow[self.arc_flow <= VACANT] = self.trips[self.trips <= VACANT] = 0
        return Assignment(self.arc_flow, self.trips, self.least_cost, routes)

    def _new_costs(self) -> Costs:
        return compile_costs(self.problem)

    def price(self, flow: Floats) -> None:
        set_flows(self.costs, self.states, flow)

    def _customize(self, vehicle_class: int) -> None:
        fixed = self.problem.fixed_cost[vehicle_class]
        self._graphs[vehicle_class].set_prices(fixed + self.states["price"][: len(fixed)])
