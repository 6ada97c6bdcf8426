"""The inner sweeps: step through the groups, mostly those still far off, until they are level."""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.costs import Costs
from trafficeq.assignment.block.groups import Groups
from trafficeq.assignment.block.momentum import Momentum, extrapolate
from trafficeq.assignment.block.step import Scratch, step
from trafficeq.assignment.kernels.compiling import Index, Indices, Records, inline, kernel, unsigned
from trafficeq.assignment.kernels.lanes import prefetch

MOST_ROUNDS = 300
# A round is one sweep over all groups, then up to this many over those that moved.
REPEATS = 4
# A group with less than this share of the mean excess cost is left alone.
NEGLIGIBLE = 0.2
# Repeats end when the groups that moved are down to this share of the round's excess cost.
SETTLED = 0.1
# A visit to a group costs about as much as reading this many links.
VISIT = 10
LONGEST_RUN = 32


class SweepTarget(NamedTuple):
    """Sweeps stop at the `fine` excess cost; at `rough` once `little` work is done; or at `most`.

    Work is counted in links read, not in seconds, so that a run can be repeated exactly.
    """

    fine: float
    rough: float
    little: float
    most: float


class SweepSettings(NamedTuple):
    relaxation: float
    extrapolating: bool
    seed: int


@inline
def is_level(target: SweepTarget, excess: float, work: float) -> bool:
    return not excess > (target.fine if work < target.little else target.rough)


def run_sweeps(
    costs: Costs, states: Records, groups: Groups, target: SweepTarget, settings: SweepSettings
) -> float:
    """Give the sweeps their scratch space, and run them. Returns the excess that the first met."""
    by_branch = np.empty((3, np.diff(groups.first_branch).max(initial=1)))
    by_segment = np.empty((3, np.diff(groups.first_segment).max(initial=1)))
    scratch = Scratch(*by_branch, *by_segment)
    before, direction = np.empty(len(groups.flow)), np.empty(len(groups.flow))
    momentum = Momentum(before, direction, np.empty(len(states)), scratch.net)
    return sweep(
        costs, states, groups, target, settings, np.empty(len(groups.pce), Index), scratch, momentum
    )


def excess_of(costs: Costs, states: Records, groups: Groups) -> float:
    """By a sweep in which every group's is negligible."""
    unbounded = SweepTarget(np.inf, np.inf, 0.0, 0.0)
    return run_sweeps(costs, states, groups, unbounded, SweepSettings(1.0, False, 0))


@kernel
def sweep(
    costs: Costs,
    states: Records,
    groups: Groups,
    target: SweepTarget,
    settings: SweepSettings,
    active: Indices,
    scratch: Scratch,
    momentum: Momentum,
) -> float:
    count, seed = len(groups.pce), settings.seed
    total, work, first = target.rough, 0.0, 0.0
    for round_number in range(MOST_ROUNDS):
        if settings.extrapolating and round_number == 1:
            for branch in range(len(groups.flow)):
                momentum.before[branch] = groups.flow[branch]
        if settings.extrapolating and round_number > 1:
            work += extrapolate(costs, states, groups, momentum) * len(groups.arc) / 2
        for group in range(count):
            active[group] = group
        remaining = count
        for repeat in range(1 + REPEATS):
            seed = _shuffle(active[:remaining], seed)
            negligible, excess, moved = NEGLIGIBLE * total / max(count, 1), 0.0, 0
            for position in range(remaining):
                _look_ahead(groups, active, position, remaining - 1)
                group = active[unsigned(position)]
                own = step(costs, states, groups, group, settings.relaxation, negligible, scratch)
                active[moved] = group
                excess, moved = excess + own, moved + (own > negligible)
                work += _arcs_in(groups, group) + VISIT
            remaining = moved
            if repeat == 0:
                total, first = excess, first if round_number else excess
                if is_level(target, total, work):
                    return first
            if work >= target.most:
                return first
            if excess < SETTLED * total:
                break
    return first


@inline
def _look_ahead(groups: Groups, active: Indices, position: int, last: int) -> None:
    """Groups come in no order that the processor could guess. Each table leads to the next."""
    group = active[unsigned(min(position + 3, last))]
    prefetch(groups.first_segment, group)
    prefetch(groups.first_branch, group)
    prefetch(groups.pce, group)
    group = active[unsigned(min(position + 2, last))]
    prefetch(groups.first_arc, groups.first_segment[group])
    prefetch(groups.fixed_cost, groups.first_segment[group])
    prefetch(groups.flow, groups.first_branch[group])
    prefetch(groups.first_member, groups.first_branch[group])
    group = active[unsigned(min(position + 1, last))]
    prefetch(groups.member, groups.first_member[groups.first_branch[group]])
    for line in range(4):
        prefetch(groups.arc, groups.first_arc[groups.first_segment[group]] + 16 * line)


@inline
def _arcs_in(groups: Groups, group: int) -> int:
    first, stop = groups.first_segment[group], groups.first_segment[group + 1]
    return groups.first_arc[stop] - groups.first_arc[first]


@inline
def _shuffle(items: Indices, seed: int) -> int:
    """Fisher and Yates, on Knuth's linear generator: NumPy's would tie results to the thread.

    A long list moves in runs, since neighbouring groups share links and lie together in memory.
    """
    run = min(1 + len(items) // 1024, LONGEST_RUN)
    for position in range(len(items) // run - 1, 0, -1):
        seed = seed * 6364136223846793005 + 1442695040888963407
        other = ((seed >> 33) & 0x7FFFFFFF) * (position + 1) >> 31
        for k in range(run):
            one, two = unsigned(position * run + k), unsigned(other * run + k)
            items[one], items[two] = items[two], items[one]
    return seed
