"""The relaxed forward-backward step on one group's simplex of branch flows.

With costs c and the diagonal metric h, the forward-backward point x̄ minimises
Σ c (y - x) + ½ h (y - x)² over the simplex. The step is x ← x + α (x̄ - x), where α is ω times the
descent over the curvature along x̄ - x, cut where a flow would turn negative.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.compiling import Records, inline, signed, span
from trafficeq.assignment.block.groups import Groups, advanced, spread
from trafficeq.assignment.block.prices import FLAT, Costs, shift
from trafficeq.assignment.block.projection import project
from trafficeq.model.columns import Floats

# A step that ends climbing this steeply, against the descent it began with, is partly taken back.
OVERSHOOT = 0.9
# No branch's metric is below this share of the largest, to keep the projection accurate.
METRIC_FLOOR = 1e-9


class Scratch(NamedTuple):
    cost: Floats  # per branch of one group, above the least
    metric: Floats
    direction: Floats  # x̄ - x
    stretch_cost: Floats  # per stretch of one group
    stretch_slope: Floats
    net: Floats  # what the direction adds to the stretch


@inline
def step(
    costs: Costs,
    links: Records,
    groups: Groups,
    group: int,
    relaxation: float,
    negligible: float,
    scratch: Scratch,
) -> float:
    """Step, unless the group's excess cost is negligible. Returns that excess."""
    branches = groups.first_branch[group + 1] - groups.first_branch[group]
    if branches == 2 and groups.first_stretch[group + 1] - groups.first_stretch[group] == 2:
        return _step_between_two(costs, links, groups, group, relaxation, negligible)
    excess = _forward(links, groups, group, scratch)
    if excess > negligible:
        flow = groups.flow[groups.first_branch[group] : groups.first_branch[group + 1]]
        project(flow, scratch.cost, scratch.metric, scratch.direction)
        _relax(costs, links, groups, group, flow, relaxation, scratch)
    return excess


@inline
def _step_between_two(
    costs: Costs, links: Records, groups: Groups, group: int, relaxation: float, negligible: float
) -> float:
    """Each branch is one stretch, and projection and relaxation are one formula."""
    branch, stretch = groups.first_branch[group], groups.first_stretch[group]
    cost, slope = _cost_and_slope(links, groups, stretch)
    other_cost, other_slope = _cost_and_slope(links, groups, stretch + 1)
    dear, cheap = (0, 1) if cost > other_cost else (1, 0)
    descent, flow, pce = abs(cost - other_cost), groups.flow[branch + dear], groups.pce[group]
    if not descent * flow > negligible:
        return descent * flow

    amount = min(relaxation * descent / (pce * (slope + other_slope) + FLAT), flow)
    for attempt in range(2):
        groups.flow[branch + dear] = advanced(groups.flow[branch + dear], -amount)
        groups.flow[branch + cheap] = advanced(groups.flow[branch + cheap], amount)
        bent = _move(costs, links, groups, stretch + dear, -pce * amount)
        bent |= _move(costs, links, groups, stretch + cheap, pce * amount)
        if attempt or not bent:
            break
        climb = _cost_and_slope(links, groups, stretch + cheap)[0]
        climb -= _cost_and_slope(links, groups, stretch + dear)[0]
        if not OVERSHOOT * descent < climb < np.inf:
            break
        amount *= -climb / (climb + descent)
    return descent * flow


@inline
def _forward(links: Records, groups: Groups, group: int, scratch: Scratch) -> float:
    """Set c and h. Returns the excess cost."""
    first, stretch = groups.first_branch[group], groups.first_stretch[group]
    for s in range(groups.first_stretch[group + 1] - stretch):
        cost, slope = _cost_and_slope(links, groups, stretch + signed(s))
        scratch.stretch_cost[s], scratch.stretch_slope[s] = cost, slope
    branches = signed(groups.first_branch[group + 1]) - first
    least, steepest, excess = np.inf, 0.0, 0.0
    for k in range(branches):
        cost = slope = 0.0
        for entry in span(groups.first_member, first + k):
            cost += scratch.stretch_cost[groups.member[entry]]
            slope += scratch.stretch_slope[groups.member[entry]]
        scratch.cost[k], scratch.metric[k] = cost, slope
        least, steepest = min(least, cost), max(steepest, slope)
    for k in range(branches):
        scratch.cost[k] -= least
        scratch.metric[k] = groups.pce[group] * max(
            scratch.metric[k], METRIC_FLOOR * steepest, FLAT
        )
        excess += groups.flow[first + k] * scratch.cost[k]
    return excess


@inline
def _relax(
    costs: Costs,
    links: Records,
    groups: Groups,
    group: int,
    flow: Floats,
    relaxation: float,
    scratch: Scratch,
) -> None:
    direction, stretch, pce = scratch.direction, groups.first_stretch[group], groups.pce[group]
    descent, longest = 0.0, np.inf
    for k in range(len(flow)):
        descent -= scratch.cost[k] * direction[k]
        if direction[k] < 0:
            longest = min(longest, flow[k] / -direction[k])
    if not descent > 0:
        return
    net = scratch.net[: spread(groups, group, direction, scratch.net)]
    curvature = FLAT
    for s in range(len(net)):
        curvature += pce * scratch.stretch_slope[s] * net[s] * net[s]

    alpha = min(relaxation * descent / curvature, longest)
    for attempt in range(2):
        for k in range(len(flow)):
            flow[k] = advanced(flow[k], alpha * direction[k])
        bent = False
        for s in range(len(net)):
            if net[s] != 0:
                bent |= _move(costs, links, groups, stretch + s, pce * alpha * net[s])
        if attempt or not bent:
            break
        climb = -descent
        for s in range(len(net)):
            cost = _cost_and_slope(links, groups, stretch + s)[0]
            climb += net[s] * (cost - scratch.stretch_cost[s])
        if not OVERSHOOT * descent < climb < np.inf:
            break
        alpha *= -climb / (climb + descent)


@inline
def _cost_and_slope(links: Records, groups: Groups, stretch: int) -> tuple[float, float]:
    cost, slope = groups.fixed_cost[stretch], 0.0
    for entry in span(groups.first_link, stretch):
        cost += links[groups.link[entry]].price
        slope += links[groups.link[entry]].slope
    return cost, slope


@inline
def _move(costs: Costs, links: Records, groups: Groups, stretch: int, change: float) -> bool:
    """Says whether any price left its tangent, so that the step may have overshot."""
    bent = False
    for entry in span(groups.first_link, stretch):
        bent |= shift(costs, links, groups.link[entry], change)
    return bent
