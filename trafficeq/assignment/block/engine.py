"""block-rfb: alternate an outer pass, which finds paths, with inner sweeps, which balance them."""

from functools import partial
from typing import Any, Protocol

import numpy as np

from trafficeq.assignment.block.admission import AdmissionThreshold
from trafficeq.assignment.block.damping import Damping, Switch
from trafficeq.assignment.block.groups import NO_GROUPS
from trafficeq.assignment.block.growth import ARCS_PER_PAIR, Growth, growth_for
from trafficeq.assignment.block.prices import set_flows
from trafficeq.assignment.block.sampling import sample_of
from trafficeq.assignment.block.state import Snapshot, State
from trafficeq.assignment.block.sweeps import SweepSettings, SweepTarget, run_sweeps, sweep
from trafficeq.assignment.kernels.compiling import compiling, is_cached, seconds_compiling
from trafficeq.assignment.kernels.workers import WorkerPool
from trafficeq.assignment.monitor import Monitor
from trafficeq.assignment.problem import Assignment, Gap, Problem, measure_gap
from trafficeq.assignment.routes import NO_ROUTES, Routes
from trafficeq.base.errors import InputError
from trafficeq.running.second_process import SecondProcess

RELAXATION = 1.25
PATIENCE = 100
FAR_OFF = 0.01  # a gap beyond this says little about the next pass, and counts as this
INCREMENTS = 8  # at most, in which the origins are first loaded
# Sweeps aim at these shares of the gap: the finer while they cost little beside the outer pass.
FINE, ROUGH = 0.003, 0.02
LITTLE_WORK, MOST_WORK, ALWAYS_AFFORDABLE = 1, 20, 2e7  # links read, per step of the trees
# They never aim below this share of the gap that was asked for, nor below rounding.
ENOUGH, NOISE = 0.3, 1e-16

# The fallback lists the paths and factors a matrix of arcs, which is quick up to these sizes.
SMALL_LINKS, SMALL_STEPS = 3000, 100_000
# To copy at each pass: more where costs are coupled, as the gap then often rises again.
CHEAP_STEPS, CHEAP_COUPLED_STEPS = 20_000, 2_000_000
PREVIEWED = 1  # the pass after which the flows are shown
IDLE, LAST_PASSES = 2, 2  # passes without progress, or before the limit

SAMPLE_GAP, SAMPLE_PASSES = 0.01, 12
TOWARDS = 0.1  # the share of the way from a sample's flows to those of the first loading
ONLY_THE_PATHLESS = AdmissionThreshold(np.inf, 0.0)


class Balancing(Protocol):
    """What moves the flows between two outer passes."""

    growth: Growth

    @property
    def keeps_all_paths(self) -> bool: ...

    def balance(self, gap: Gap, route_excess: float, enough: float, used_paths: int) -> None:
        """An excess cost of `enough` would end the run."""


def solve_in_blocks(problem: Problem, monitor: Monitor, start: Routes | None) -> Assignment:
    if len(problem.pairs) == 0:
        monitor.record(monitor.iteration + 1, Gap(0.0, 0.0), patience=PATIENCE)
        return Assignment(np.zeros(problem.fixed_cost.shape), np.empty(0), np.empty(0), NO_ROUTES)
    with WorkerPool(monitor.settings.threads) as workers:
        monitor.exclude_time(seconds_compiling)
        state, balancing = _prepare(problem, monitor, workers)
        if start is None and (sample := sample_of(problem)) is not None:
            _begin_from_sample(state, balancing, sample, monitor)
        else:
            _begin(state, start, balancing.growth)
        _iterate(state, balancing, monitor)
        return state.finish()


def _prepare(problem: Problem, monitor: Monitor, workers: WorkerPool) -> tuple[State, Balancing]:
    compile_if_new(problem, monitor.settings.threads)
    if problem.junction_model is None:
        return (state := State(problem, workers)), _Sweeping(state, monitor)
    from trafficeq.assignment.block.renewing import JunctionState, Renewing

    return (with_junctions := JunctionState(problem, workers)), Renewing(with_junctions, monitor)


def _begin(state: State, start: Routes | None, growth: Growth) -> None:
    """Reach feasible flows: the earlier routes, and the cheapest path for pairs without any."""
    if start is not None:
        state.restore_paths(start, state.shards)
    state.load(state.shards)
    pathless = [shard for shard in state.shards if shard.lacks_paths]
    # Each increment avoids the roads that the ones before it filled.
    origins = sum(len(shard.demand.source) for shard in pathless) // len(state.problem.pce)
    increments = min(
        INCREMENTS, 1 + origins // growth.origins_per_increment, (len(pathless) + 1) // 2
    )
    for increment in range(increments):
        state.extend(pathless[increment::increments], ONLY_THE_PATHLESS)
        state.load(pathless[increment::increments])


def _begin_from_sample(
    state: State, balancing: Balancing, sample: Problem, monitor: Monitor
) -> None:
    """Give every pair its cheapest path at the prices that the sample reaches."""
    own = monitor.for_part(SAMPLE_GAP, SAMPLE_PASSES)
    try:
        found = solve_in_blocks(sample, own, None)
    except InputError:  # its trips come in lumps, which can make a steep curve overflow
        _begin(state, None, balancing.growth)
        return
    problem, expected = state.problem, sample.pce_flow(found.arc_flow)
    state.restore_paths(found.routes, state.shards)
    state.price(expected)
    state.extend(state.shards, ONLY_THE_PATHLESS)
    state.load(state.shards)
    if own.iteration == 1 or monitor.is_cut_short:
        return
    # All traffic is now on one side of each tie. At those prices a search would find far detours.
    loaded = problem.pce_flow(state.arc_flow)
    state.price(expected + TOWARDS * (loaded - expected))
    paths = state.used_paths
    excess = state.extend(state.shards, balancing.growth.threshold(0.0, keeps_all=True))
    state.price(loaded)
    gap = measure_gap(problem.pairs, state.trips, state.least_cost, excess)
    balancing.balance(gap, excess, NOISE * gap.total, paths)


def _iterate(state: State, balancing: Balancing, monitor: Monitor) -> None:
    best, saving = _Best(state, monitor), 0.0
    while True:
        used_paths = state.used_paths
        threshold = balancing.growth.threshold(saving, keeps_all=balancing.keeps_all_paths)
        route_excess = state.extend(state.shards, threshold)
        gap = measure_gap(state.problem.pairs, state.trips, state.least_cost, route_excess)
        if monitor.record(monitor.iteration + 1, gap, patience=PATIENCE, paths=used_paths):
            best.return_to(gap)
            return
        best.note(gap)
        enough = max(ENOUGH * monitor.aim, NOISE) * gap.total
        balancing.balance(gap, route_excess, enough, used_paths)
        if monitor.preview and monitor.iteration == PREVIEWED:
            monitor.preview(state.arc_flow)
        trips = float(state.trips.sum())
        excess = min(route_excess, FAR_OFF * gap.total)
        saving = balancing.growth.earlier_share * excess / trips if trips > 0 else 0.0


class _Sweeping:
    """Balances the paths by sweeps, and where those fail by shorter steps or the fallback."""

    def __init__(self, state: State, monitor: Monitor) -> None:
        self._state, self._monitor, self._damping = state, monitor, Damping()
        self._switch = Switch(is_coupled=state.costs.coupled)
        self._fallback: Any = None
        self._choose_growth(ARCS_PER_PAIR * len(state.trips))

    def _choose_growth(self, group_arcs: int) -> None:
        self.growth = growth_for(self._state.problem.graph.arc_count, self._state.steps, group_arcs)

    @property
    def keeps_all_paths(self) -> bool:
        return self._switch.falls_back

    def balance(self, gap: Gap, route_excess: float, enough: float, used_paths: int) -> None:
        state, monitor, switch = self._state, self._monitor, self._switch
        is_small = len(state.costs.priced) <= SMALL_LINKS and state.steps <= SMALL_STEPS
        switch.update(gap.relative, monitor.idle_iterations, used_paths, is_small=is_small)
        if switch.sweeps:
            if state.costs.coupled:
                self._damping.update(monitor.idle_iterations)
            relaxation, halvings = monitor.settings.relaxation or RELAXATION, self._damping.halvings
            settings = SweepSettings(relaxation / 2**halvings, halvings < 2, monitor.iteration)
            target = _sweep_target(route_excess, enough, state.steps)
            self._choose_growth(state.balance_routes(target, settings, self.growth.busy))
            state.balance_demand(state.elastic, settings.relaxation)
            state.load(state.shards)
        if switch.falls_back:
            from trafficeq.assignment.block.fallback import Fallback

            self._fallback = self._fallback or Fallback(state)
            self._fallback.balance(beside_sweeps=switch.sweeps)


class _Best:
    """The flows of the least gap, for a run that stops short.

    Copying them costs time and memory, so a large run begins only once it may soon stop short.
    """

    def __init__(self, state: State, monitor: Monitor) -> None:
        self._state, self._monitor = state, monitor
        is_coupled = state.costs.coupled or state.problem.junction_model is not None
        self._cheap_steps = CHEAP_COUPLED_STEPS if is_coupled else CHEAP_STEPS
        self._is_keeping, self._gap = bool(monitor.settings.max_time), Gap(np.inf, 1.0)
        self._snapshot: Snapshot | None = None

    def note(self, gap: Gap) -> None:
        monitor = self._monitor
        left = (monitor.settings.max_iterations or np.inf) - monitor.iteration
        self._is_keeping |= monitor.idle_iterations >= IDLE or left <= LAST_PASSES
        is_cheap = self._state.steps <= self._cheap_steps
        if (self._is_keeping or is_cheap) and gap.relative < self._gap.relative:
            self._snapshot = None  # so that there are never two
            self._gap, self._snapshot = gap, self._state.snapshot()

    def return_to(self, last: Gap) -> None:
        if self._snapshot is not None and not last.relative <= self._gap.relative:
            self._state.restore(self._snapshot)
            self._monitor.report(self._gap)


def _sweep_target(excess: float, floor: float, steps: int) -> SweepTarget:
    return SweepTarget(
        FINE * excess + floor,
        ROUGH * excess + floor,
        float(LITTLE_WORK * steps),
        MOST_WORK * steps + ALWAYS_AFFORDABLE,
    )


def compile_if_new(problem: Problem, threads: int | None) -> None:
    """Make every move once, on nothing. A second process may compile half, and cache it."""
    if is_cached(sweep):
        return
    with SecondProcess(threads) as second:
        wait = second.start(partial(_move_prices, problem))
        _move_paths(problem)
        with compiling():
            wait()
    _move_prices(problem)


def _move_paths(problem: Problem) -> None:
    state = State(problem, WorkerPool(1))
    shards = state.shards[:1]
    shards[0].load(state.scratch_pool)
    state.share_out(shards, state.pool(shards), 0.0)
    state.extend(shards, AdmissionThreshold(0.0, 0.0))
    state.restore_paths(NO_ROUTES, shards)


def _move_prices(problem: Problem) -> None:
    state = State(problem, WorkerPool(1))
    set_flows(state.costs, state.states, problem.pce_flow(state.arc_flow))
    state.balance_demand(state.shards[:1], 1.0)
    idle = SweepTarget(0.0, 0.0, 0.0, 0.0), SweepSettings(1.0, False, 0)
    run_sweeps(state.costs, state.states, NO_GROUPS, *idle)
