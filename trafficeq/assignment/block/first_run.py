"""Compile all of the engine's kernels in the first run, so that no later model waits for one."""

from contextlib import nullcontext
from functools import partial

from trafficeq.assignment.block.admission import AdmissionThreshold
from trafficeq.assignment.block.pooling import pool
from trafficeq.assignment.block.state import State
from trafficeq.assignment.block.sweeps import SweepSettings, SweepTarget, level, sweep
from trafficeq.assignment.kernels.compiling import is_compiled, seconds_compiling
from trafficeq.assignment.routes import NO_ROUTES
from trafficeq.running.second_process import SecondProcess, is_worthwhile


def compile_if_new(state: State, threads: int | None) -> None:
    """Make every move once on nothing. A second process takes the longest, and caches it.

    Building the state has run a kernel, so it is known by now whether the cache was empty.
    """
    shards = state.shards[:1]
    if is_compiled(sweep) or not seconds_compiling():
        return
    groups = pool(state.problem, shards, state.scratch_pool, state.workers)
    idle = SweepTarget(0.0, 0.0, 0.0, 0.0), SweepSettings(1.0, False, 0)
    with SecondProcess([]) if is_worthwhile(threads) else nullcontext() as second:
        job = partial(level, state.costs, state.links.copy(), groups, *idle)
        wait = second.start(job) if second else None
        state.load(shards)
        state.balance_demand(shards, 1.0)
        state.extend(shards, AdmissionThreshold(0.0, 0.0))
        state.restore_paths(NO_ROUTES, shards)  # which takes that pass's paths away again
        if wait:
            wait()
    state.balance_routes(shards, *idle)
