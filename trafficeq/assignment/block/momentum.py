"""Carry all groups further along the way that the last round of sweeps took them.

Groups can undo one another's steps: two classes trading roads, say, change no arc's flow, so steps
that see only their own curvature crawl. One relaxed step along the joint direction does not.
"""

from typing import NamedTuple

from trafficeq.assignment.block.costs import Costs
from trafficeq.assignment.block.groups import Groups, advanced, busiest, spread
from trafficeq.assignment.block.prices import FLAT, curvature_along, refresh, shift
from trafficeq.assignment.kernels.compiling import Records, fill, inline, span
from trafficeq.base.arrays import Floats

ATTEMPTS = 4
FURTHEST = 1e9


class Momentum(NamedTuple):
    before: Floats  # per branch: its flow after the round before last
    direction: Floats
    change: Floats  # per arc
    net: Floats  # per segment of one group


@inline
def extrapolate(costs: Costs, states: Records, groups: Groups, momentum: Momentum) -> int:
    """Returns how many directions were tried.

    Each group stops where a branch is empty, which bends the joint direction. So the reach that
    the first line search suggests is checked by another, and shortened while that one disagrees.
    """
    reach, alpha, attempts = 1.0, 0.0, 0
    while attempts < ATTEMPTS:
        descent = _aim(groups, reach, momentum)
        for arc in costs.priced:
            descent -= states[arc].price * momentum.change[arc]
        alpha = descent / (curvature_along(costs, states, momentum.change) + FLAT)
        attempts += 1
        if attempts == 1 and alpha > 1:
            reach = min(alpha, FURTHEST)
        elif attempts > 1 and alpha < 0.5:
            reach *= 0.3
        else:
            break

    alpha = min(alpha, 1.0) if alpha > 0 else 0.0
    for branch in range(len(groups.flow)):
        momentum.before[branch] = groups.flow[branch]
        groups.flow[branch] = advanced(groups.flow[branch], alpha * momentum.direction[branch])
    for arc in costs.priced:
        shift(states, arc, alpha * momentum.change[arc])
    refresh(costs, states, costs.priced)
    return attempts


@inline
def _aim(groups: Groups, reach: float, momentum: Momentum) -> float:
    """Set the direction, and each arc's change. Returns the fall in fixed costs."""
    fill(momentum.change, len(momentum.change), 0.0)
    fall = 0.0
    for group in range(len(groups.pce)):
        if _aim_group(groups, group, reach, momentum):
            direction = momentum.direction[groups.first_branch[group] :]
            for s in range(spread(groups, group, direction, momentum.net)):
                segment = groups.first_segment[group] + s
                change = groups.pce[group] * momentum.net[s]
                fall -= change * groups.fixed_cost[segment]
                for entry in span(groups.first_arc, segment):
                    momentum.change[groups.arc[entry]] += change
    return fall


@inline
def _aim_group(groups: Groups, group: int, reach: float, momentum: Momentum) -> bool:
    """Go `reach` times as far again, or until a branch is empty. False if that is nowhere."""
    flow, direction = groups.flow, momentum.direction
    largest, total = busiest(groups, group), 0.0
    for branch in span(groups.first_branch, group):
        direction[branch] = flow[branch] - momentum.before[branch] if flow[branch] > 0 else 0.0
        total += direction[branch]
    direction[largest] -= total
    moving = False
    for branch in span(groups.first_branch, group):
        if direction[branch] < 0:
            reach, moving = min(reach, flow[branch] / -direction[branch]), True
    for branch in span(groups.first_branch, group):
        direction[branch] *= reach
    return moving
