"""block-rfb: alternate an outer pass that finds paths with inner sweeps that balance them."""

import os, time, collections
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from trafficeq.assignment.block import search, shards
from trafficeq.assignment.block.admission import Market
from trafficeq.assignment.block.compiling import Index
from trafficeq.assignment.block.elastic import DemandScratch, step_demand
from trafficeq.assignment.block.groups import share_out
from trafficeq.assignment.block.pooling import pool, shares
from trafficeq.assignment.block.prices import LINK, compile_costs, set_flows
from trafficeq.assignment.block.step import Scratch
from trafficeq.assignment.block.sweeps import sweep
from trafficeq.assignment.gap import Gap, measure_gap
from trafficeq.assignment.monitor import Monitor
from trafficeq.assignment.problem import Assignment, Problem
from trafficeq.assignment.routes import Routes

RELAXATION = 1.5
PATIENCE = 200
P = dict(save=0.1, target=0.03, budget=10, ign=0.5, rep=10, shuf=1, low=0.1, verbose=0, om=1.5, ds=1, dom=1.0)
TIMES = collections.Counter()
def timed(name, f, *a):
    t=time.process_time(); r=f(*a); TIMES[name]+=time.process_time()-t; return r


def solve_in_blocks(problem: Problem, monitor: Monitor, start: Routes | None) -> Assignment:
    threads = monitor.settings.threads or _cores()
    with ThreadPoolExecutor(threads) as executor:
        run = timed("setup", _Run, problem, executor.map if threads > 1 else map)
        timed("begin", run.begin, start)
        least_saving = 0.0
        while True:
            gap = timed("extend", run.outer_pass, least_saving)
            if monitor.record(monitor.iteration + 1, gap, patience=PATIENCE):
                return timed("end", run.assignment)
            run.gap = gap
            run.balance(gap, monitor.settings.relaxation or P["om"], monitor.iteration)
            timed("load", run.load)
            least_saving = P["save"] * gap.excess / max(run.trips.sum(), 1e-300)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Run:
    def __init__(self, problem: Problem, mapper: Callable[..., Iterable[Any]]) -> None:
        graph, pairs = problem.graph, problem.pairs
        self.problem, self._mapper = problem, mapper
        origins = np.count_nonzero(np.diff(pairs.source, prepend=-1)) // len(problem.pce)
        rank, self.arcs, self.hierarchy = search.build(graph, int(origins))
        self.trips, self.least_cost = np.zeros((2, len(pairs)))
        self.shards = shards.split(problem, rank, self.trips, self.least_cost)
        self.bench = shards.Bench(graph.vertex_count)
        self.costs = compile_costs(problem)
        self.links = np.zeros(graph.link_count, LINK)
        self.arc_flow = np.zeros(problem.fixed_cost.shape)
        tag = np.random.default_rng(0).integers(1 << 52, size=len(graph.tail))
        self.markets = [
            Market(np.empty(len(tag)), search.new_weights(self.hierarchy), tag) for _ in problem.pce
        ]
        self.elastic = [s for s in self.shards if s.demand.m.any()]

    def each(self, work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        return list(self._mapper(work, items))

    def begin(self, start: Routes | None) -> None:
        problem, old = self.problem, shards.seedlings(self.problem, start)
        fixed_cost, link_count = problem.fixed_cost, problem.graph.link_count
        self.each(
            lambda shard: shard.replant(self.arcs, fixed_cost[shard.vehicle_class], link_count, old),
            self.shards,
        )
        self.load()
        if bare := [shard for shard in self.shards if shard.lacks_paths]:
            self._extend(bare, np.inf)
            self.load()

    def load(self) -> None:
        self.each(lambda shard: shard.load(self.bench), self.shards)
        self.arc_flow[:] = 0
        for shard in self.shards:
            self.arc_flow[shard.vehicle_class] += shard.arc_flow
        set_flows(self.costs, self.links, self.problem.pce_flow(self.arc_flow))

    def outer_pass(self, least_saving: float) -> Gap:
        excess = self._extend(self.shards, least_saving)
        return measure_gap(self.problem.pairs, self.trips, self.least_cost, excess)

    def _extend(self, chosen, least_saving):
        for market, fixed_cost in zip(self.markets, self.problem.fixed_cost, strict=True):
            market.price[:] = fixed_cost
            market.price[: len(self.links)] += self.links["price"]
            timed("(customize)", search.customize, self.hierarchy, market.price, market.weight)
        return sum(
            self.each(
                lambda shard: shard.extend(
                    self.arcs,
                    self.hierarchy,
                    self.markets[shard.vehicle_class],
                    least_saving,
                    self.bench,
                ),
                chosen,
            )
        )

    def balance(self, gap: Gap, relaxation: float, seed: int) -> None:
        groups = timed("pool", pool, self.problem, self.shards, self.bench, self.each)
        stats = np.zeros(4); left = 0
        steps = sum(s.steps for s in self.shards)
        if len(groups.pce):
            most = int(np.diff(groups.first_branch).max())
            scratch = Scratch(*np.empty((3, most)), np.zeros(len(self.links)))
            T = np.array([P["ign"], P["rep"], P["shuf"], P["low"]], float)
            left = timed("sweep", sweep, self.costs, self.links, groups, relaxation, P["target"] * gap.excess,
                float(P["budget"] * (steps + 10000)), seed, np.empty(len(groups.pce), Index), scratch, T, stats)
            share = shares(groups)
            timed("share", self.each, lambda s: share_out(s.demand, s.trees, s.joined, share), self.shards)
        if P["verbose"]:
            print(f"{seed:3} gap {gap.relative:.2e} left {left/gap.total:.1e} steps {steps} paths {sum(s.paths for s in self.shards)} groups {len(groups.pce)} br {len(groups.flow)} links {len(groups.link)} full {stats[0]:.0f} visits {stats[1]:.0f} sweep {TIMES['sweep']:.3f}")
        for shard in self.elastic * P["ds"]:
            scratch = DemandScratch(*np.empty((3, shard.largest_tree)), np.empty(shard.paths), np.zeros(len(shard.arc_flow)))
            timed("demand", step_demand, self.costs, self.links, self.problem.fixed_cost[shard.vehicle_class], self.problem.pce[shard.vehicle_class], shard.demand, shard.trees, P["dom"], scratch)

    def assignment(self) -> Assignment:
        routes = shards.harvest(self.problem, self.shards)
        return Assignment(self.arc_flow, self.trips, self.least_cost, routes)
