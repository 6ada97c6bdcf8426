"""Where many branches tie, level the groups by Newton's method, since plain sweeps then crawl."""

import numpy as np

from trafficeq.assignment.block.costs import Costs
from trafficeq.assignment.block.groups import Groups
from trafficeq.assignment.block.prices import set_flows
from trafficeq.assignment.block.softened import level
from trafficeq.assignment.block.step import taken_back
from trafficeq.assignment.block.swaps import swaps_of
from trafficeq.assignment.block.sweeps import SweepSettings, SweepTarget, excess_of, run_sweeps
from trafficeq.assignment.block.trees import VACANT
from trafficeq.assignment.kernels.compiling import Records
from trafficeq.assignment.kernels.workers import ScratchPool

TIES = 0.35  # used branches beyond the first, per group, from which Newton's method is quicker
NEAR = 8  # times the target: an excess cost that a few sweeps will bring down
MOST_STEPS, PROGRESS = 3, 0.7
NEARLY = 1.3  # times the target: what the tangents' errors may leave


def level_groups(
    costs: Costs,
    states: Records,
    groups: Groups,
    target: SweepTarget,
    settings: SweepSettings,
    scratch_pool: ScratchPool,
) -> None:
    """Sweeps finish whatever Newton's method does not."""
    ties = np.count_nonzero(groups.flow > VACANT) - len(groups.pce)
    if not costs.coupled and ties > TIES * len(groups.pce):
        # One sweep first, as the tangents are far off where a new path relieves a steep curve.
        excess = run_sweeps(costs, states, groups, target._replace(most=0.0), settings)
        for _ in range(MOST_STEPS if excess > NEAR * target.rough else 0):
            newton_step(costs, states, groups, target, settings.relaxation, scratch_pool)
            before, excess = excess, excess_of(costs, states, groups)
            if excess <= NEARLY * target.rough:
                return
            if not excess < PROGRESS * before:
                break
    run_sweeps(costs, states, groups, target, settings)


def newton_step(
    costs: Costs,
    states: Records,
    groups: Groups,
    target: SweepTarget,
    relaxation: float,
    scratch_pool: ScratchPool,
) -> None:
    """Go to the equilibrium of the prices' tangents, or as far that way as the true prices fall."""
    flow, before = states["flow"].copy(), groups.flow.copy()
    set_flows(costs, states, flow)
    if (swaps := swaps_of(states, groups, scratch_pool)) is None:
        return
    # Softening lengthens the steps already.
    change, descent = level(groups, swaps, len(states), target, min(relaxation, 1.0))
    if not 0 < descent < np.inf:
        groups.flow[:] = before
        return
    price, length, is_last = states["price"].copy(), 1.0, False
    set_flows(costs, states, flow + change)
    while not is_last:
        rise = float(np.sum((states["price"] - price) * change))
        back, is_last = taken_back(descent, rise - descent)
        if back:
            length *= 1 - back
            set_flows(costs, states, flow + length * change)
    if length < 1:
        groups.flow[:] = before + length * (groups.flow - before)
