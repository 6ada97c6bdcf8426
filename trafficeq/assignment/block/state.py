"""The paths, flows and prices of one run, and the moves that the engine can make on them."""

import numpy as np

from trafficeq.assignment.block import exchange, search
from trafficeq.assignment.block.admission import Bar, Market
from trafficeq.assignment.block.bench import Bench
from trafficeq.assignment.block.compiling import Index
from trafficeq.assignment.block.costs import compile_costs
from trafficeq.assignment.block.elastic import DemandScratch, step_demand
from trafficeq.assignment.block.groups import share_out
from trafficeq.assignment.block.momentum import Momentum
from trafficeq.assignment.block.pooling import pool, shares
from trafficeq.assignment.block.prices import CEILING, LINK, set_flows
from trafficeq.assignment.block.shards import Shard, first_pairs, split
from trafficeq.assignment.block.step import Scratch
from trafficeq.assignment.block.sweeps import Goal, Pace, sweep
from trafficeq.assignment.block.team import Team
from trafficeq.assignment.problem import Assignment, Problem
from trafficeq.assignment.routes import Routes

# Tags this small add up along any path without wrapping, so their order is the same in every pair.
LARGEST_TAG = 1 << 50


class State:
    def __init__(self, problem: Problem, team: Team) -> None:
        graph, first_pair = problem.graph, first_pairs(problem)
        self.problem, self.team = problem, team
        origins = (len(first_pair) - 1) // len(problem.pce)
        rank, self.arcs, self.hierarchy = search.build(graph, origins)
        self.trips, self.least_cost = np.zeros(len(problem.pairs)), np.zeros(len(problem.pairs))
        self.shards = split(problem, first_pair, rank, self.trips, self.least_cost)
        self.elastic = [shard for shard in self.shards if shard.demand.m.any()]
        self.bench = Bench(graph.vertex_count)
        self.costs = compile_costs(problem)
        self.links = np.zeros(graph.link_count, LINK)
        self.arc_flow = np.zeros(problem.fixed_cost.shape)
        tag = np.random.default_rng(0).integers(LARGEST_TAG, size=len(graph.tail))
        self.markets = [
            Market(np.empty(len(tag)), search.new_weights(self.hierarchy), tag) for _ in problem.pce
        ]

    @property
    def steps(self) -> int:
        return sum(shard.steps for shard in self.shards)

    def plant(self, routes: Routes, shards: list[Shard]) -> None:
        old = exchange.seedlings(self.problem, routes)
        self.team.map(lambda shard: exchange.plant(self.problem, self.arcs, old, shard), shards)

    def load(self, shards: list[Shard]) -> None:
        """Make link flows and prices exact, after these shards' path flows have changed."""
        self.team.map(lambda shard: shard.load(self.bench), shards)
        self.arc_flow[:] = 0
        for shard in self.shards:
            self.arc_flow[shard.vehicle_class] += shard.arc_flow
        set_flows(self.costs, self.links, self.problem.pce_flow(self.arc_flow))

    def extend(self, shards: list[Shard], bar: Bar) -> float:
        """The outer pass. Returns the excess cost of these shards' paths."""
        self.team.map(self._customize, range(len(self.markets)))

        def extend_shard(shard: Shard) -> float:
            market = self.markets[shard.vehicle_class]
            return shard.extend(self.arcs, self.hierarchy, market, bar, self.bench)

        return sum(self.team.map(extend_shard, shards))

    def balance_routes(self, shards: list[Shard], goal: Goal, pace: Pace) -> None:
        groups = pool(self.problem, shards, self.bench, self.team)
        by_branch = np.empty((3, np.diff(groups.first_branch).max(initial=1)))
        by_stretch = np.empty((3, np.diff(groups.first_stretch).max(initial=1)))
        scratch = Scratch(*by_branch, *by_stretch)
        before, direction = np.empty(len(groups.flow)), np.empty(len(groups.flow))
        momentum = Momentum(before, direction, np.empty(len(self.links)), scratch.net)
        active = np.empty(len(groups.pce), Index)
        sweep(self.costs, self.links, groups, goal, pace, active, scratch, momentum)
        share = shares(groups)
        self.team.map(
            lambda shard: share_out(shard.demand, shard.trees, shard.joined, share), shards
        )

    def balance_demand(self, shards: list[Shard], relaxation: float) -> None:
        problem, bench = self.problem, self.bench
        for shard in shards:
            steps, vehicles = shard.largest_tree, shard.vehicle_class
            scratch = DemandScratch(
                bench.array("cost", steps, float),
                bench.array("slope", steps, float),
                bench.array("carried", steps, float),
                bench.array("direction", shard.paths, float),
                bench.zeros("net", len(shard.arc_flow), float),
            )
            step_demand(
                self.costs,
                self.links,
                problem.fixed_cost[vehicles],
                problem.pce[vehicles],
                shard.demand,
                shard.trees,
                relaxation,
                scratch,
            )

    def finish(self) -> Assignment:
        worst = int(np.argmax(self.links["price"]))
        if self.links["price"][worst] >= CEILING:
            raise self.problem.overflow(worst, self.links["flow"][worst])
        routes = exchange.harvest(self.problem, self.shards)
        return Assignment(self.arc_flow, self.trips, self.least_cost, routes)

    def _customize(self, vehicle_class: int) -> None:
        market = self.markets[vehicle_class]
        market.price[:] = self.problem.fixed_cost[vehicle_class]
        market.price[: len(self.links)] += self.links["price"]
        best = np.empty((self.problem.graph.vertex_count, 2))
        search.customize(self.hierarchy, market.price, market.weight, best)
