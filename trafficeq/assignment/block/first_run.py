"""Compile all of the engine's kernels in the first run, so that no later model waits for one."""

from functools import partial

from trafficeq.assignment.block.admission import AdmissionThreshold
from trafficeq.assignment.block.groups import NO_GROUPS
from trafficeq.assignment.block.pooling import pool
from trafficeq.assignment.block.prices import set_flows
from trafficeq.assignment.block.state import State
from trafficeq.assignment.block.sweeps import SweepSettings, SweepTarget, run_sweeps, sweep
from trafficeq.assignment.kernels.compiling import compiling, is_cached
from trafficeq.assignment.kernels.workers import WorkerPool
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.routes import NO_ROUTES
from trafficeq.running.second_process import SecondProcess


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
    state.share_out(shards, pool(problem, shards, state.scratch_pool, state.workers))
    state.extend(shards, AdmissionThreshold(0.0, 0.0))
    state.restore_paths(NO_ROUTES, shards)


def _move_prices(problem: Problem) -> None:
    state = State(problem, WorkerPool(1))
    set_flows(state.costs, state.states, problem.pce_flow(state.arc_flow))
    state.balance_demand(state.shards[:1], 1.0)
    idle = SweepTarget(0.0, 0.0, 0.0, 0.0), SweepSettings(1.0, False, 0)
    run_sweeps(state.costs, state.states, NO_GROUPS, *idle)
