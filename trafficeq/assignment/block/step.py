"""The relaxed forward-backward step on one group's simplex of branch flows.

With costs c and the diagonal metric h, the forward-backward point x̄ minimises
Σ c (y - x) + ½ h (y - x)² over the simplex. The step is x ← x + α (x̄ - x), where α is ω times the
descent over the curvature along x̄ - x, cut where a flow would turn negative.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.costs import Costs
from trafficeq.assignment.block.groups import Groups, advanced, spread
from trafficeq.assignment.block.prices import FLAT, refresh, shift
from trafficeq.assignment.kernels.compiling import Records, inline, signed, span, unsigned
from trafficeq.base.arrays import Floats

# A step that ends climbing this steeply, against the descent it began with, is partly taken back.
OVERSHOOT = 0.9
# One that ends this much more steeply loses this share of its length, and is looked at again.
STEEP, STEEP_CUT = 1e4, 0.75
# No branch's metric is below this share of the largest, to keep the projection accurate.
METRIC_FLOOR = 1e-9


class Scratch(NamedTuple):
    cost: Floats  # per branch of one group, above the least
    metric: Floats
    direction: Floats  # x̄ - x
    segment_cost: Floats  # per segment of one group
    segment_slope: Floats
    net: Floats  # what the direction adds to the segment


@inline
def step(
    costs: Costs,
    states: Records,
    groups: Groups,
    group: int,
    relaxation: float,
    negligible: float,
    scratch: Scratch,
) -> float:
    """Step, unless the group's excess cost is negligible. Returns that excess."""
    flow = groups.flow[groups.first_branch[group] : groups.first_branch[group + 1]]
    descent = alpha = 0.0
    if len(flow) == 2 and len(span(groups.first_segment, group)) == 2:
        excess, descent, alpha = _aim_between_two(states, groups, group, flow, relaxation, scratch)
    else:
        excess = _forward(states, groups, group, scratch)
        if excess > negligible:
            project(flow, scratch.cost, scratch.metric, scratch.direction)
            descent, alpha = _relax(groups, group, flow, relaxation, scratch)
    if excess > negligible:
        change, is_last = alpha, False
        while change != 0 and _move(costs, states, groups, group, flow, change, scratch):
            if is_last:
                break
            back, is_last = taken_back(descent, _rise(states, groups, group, scratch) - descent)
            change = -back * alpha
            alpha += change
    return excess


@inline
def taken_back(descent: float, climb: float) -> tuple[float, bool]:
    """The share of a step to undo, from the slopes at its ends; and whether that settles it.

    A secant finds the bottom, unless the curve is so steep that it would undo nearly everything.
    """
    if not OVERSHOOT * descent < climb < np.inf:
        return 0.0, True
    if climb > STEEP * descent:
        return STEEP_CUT, False
    return climb / (climb + descent), True


@inline
def _aim_between_two(
    states: Records, groups: Groups, group: int, flow: Floats, relaxation: float, scratch: Scratch
) -> tuple[float, float, float]:
    """The common case in closed form: each branch is one segment, and α counts vehicles."""
    first = unsigned(groups.first_segment[group])
    cost, slope = _cost_and_slope(states, groups, first)
    other_cost, other_slope = _cost_and_slope(states, groups, first + unsigned(1))
    sign, dear_flow = (-1.0, flow[0]) if cost > other_cost else (1.0, flow[1])
    scratch.segment_cost[0], scratch.segment_cost[1] = cost, other_cost
    scratch.direction[0] = scratch.net[0] = sign
    scratch.direction[1] = scratch.net[1] = -sign
    descent, curvature = abs(cost - other_cost), groups.pce[group] * (slope + other_slope) + FLAT
    return descent * dear_flow, descent, min(relaxation * descent / curvature, dear_flow)


@inline
def _forward(states: Records, groups: Groups, group: int, scratch: Scratch) -> float:
    """Set c and h. Returns the excess cost."""
    for segment in span(groups.first_segment, group):
        s = segment - groups.first_segment[group]
        scratch.segment_cost[s], scratch.segment_slope[s] = _cost_and_slope(states, groups, segment)
    first = groups.first_branch[group]
    branches = signed(groups.first_branch[group + 1]) - first
    least, steepest, excess = np.inf, 0.0, 0.0
    for k in range(branches):
        cost = slope = 0.0
        for entry in span(groups.first_member, first + k):
            cost += scratch.segment_cost[groups.member[entry]]
            slope += scratch.segment_slope[groups.member[entry]]
        scratch.cost[k], scratch.metric[k] = cost, slope
        least, steepest = min(least, cost), max(steepest, slope)
    floor = METRIC_FLOOR * steepest + FLAT
    for k in range(branches):
        scratch.cost[k] -= least
        scratch.metric[k] = groups.pce[group] * max(scratch.metric[k], floor)
        excess += groups.flow[first + k] * scratch.cost[k]
    return excess


@inline
def _relax(
    groups: Groups, group: int, flow: Floats, relaxation: float, scratch: Scratch
) -> tuple[float, float]:
    """Return the descent along x̄ - x, and α."""
    descent, longest, curvature = 0.0, np.inf, FLAT
    for k in range(len(flow)):
        descent -= scratch.cost[k] * scratch.direction[k]
        if scratch.direction[k] < 0:
            longest = min(longest, flow[k] / -scratch.direction[k])
    for s in range(spread(groups, group, scratch.direction, scratch.net)):
        curvature += groups.pce[group] * scratch.segment_slope[s] * scratch.net[s] ** 2
    return descent, min(relaxation * descent / curvature, longest) if descent > 0 else 0.0


@inline
def _move(
    costs: Costs,
    states: Records,
    groups: Groups,
    group: int,
    flow: Floats,
    alpha: float,
    scratch: Scratch,
) -> bool:
    """Go α along x̄ - x. Says whether a price left its tangent, so that the step may overshoot."""
    for k in range(len(flow)):
        flow[k] = advanced(flow[k], alpha * scratch.direction[k])
    first, stop, bent = groups.first_segment[group], groups.first_segment[group + 1], False
    for segment in span(groups.first_segment, group):
        change = groups.pce[group] * alpha * scratch.net[segment - first]
        if change != 0:
            for entry in span(groups.first_arc, segment):
                bent |= shift(states, groups.arc[entry], change)
    if bent:
        refresh(costs, states, groups.arc[groups.first_arc[first] : groups.first_arc[stop]])
    return bent


@inline
def _rise(states: Records, groups: Groups, group: int, scratch: Scratch) -> float:
    """How much the slope along x̄ - x has risen since the forward step."""
    rise = 0.0
    for segment in span(groups.first_segment, group):
        s = segment - groups.first_segment[group]
        cost, _ = _cost_and_slope(states, groups, segment)
        rise += scratch.net[s] * (cost - scratch.segment_cost[s])
    return rise


@inline
def _cost_and_slope(states: Records, groups: Groups, segment: int) -> tuple[float, float]:
    cost, slope = groups.fixed_cost[segment], 0.0
    for entry in span(groups.first_arc, segment):
        cost += states[groups.arc[entry]].price
        slope += states[groups.arc[entry]].slope
    return cost, slope


@inline
def project(flow: Floats, cost: Floats, metric: Floats, direction: Floats) -> None:
    """Set `direction` to x̄ - x. Branches that keep flow end at one level of c + h (x̄ - x)."""
    level, flattest = _level(flow, cost, metric), 0
    for k in range(len(flow)):
        direction[k] = max((level - cost[k]) / metric[k], -flow[k])
        if cost[k] <= level and (cost[flattest] > level or metric[k] < metric[flattest]):
            flattest = k
    # Dividing by a small h magnifies rounding, so that branch takes what the others leave.
    direction[flattest] = others = 0.0
    for k in range(len(flow)):
        others += direction[k]
    direction[flattest] = max(-others, -flow[flattest])


@inline
def _level(flow: Floats, cost: Floats, metric: Floats) -> float:
    """Michelot's method: empty the branches that would turn negative, and level the rest again."""
    level, inside = np.inf, len(flow) + 1
    while True:
        pull, give, count = 0.0, 0.0, 0
        for k in range(len(flow)):
            if cost[k] - metric[k] * flow[k] <= level:
                pull, give, count = pull + cost[k] / metric[k], give + 1 / metric[k], count + 1
            else:
                pull += flow[k]
        if not 0 < count < inside:
            return level
        level, inside = pull / give, count
