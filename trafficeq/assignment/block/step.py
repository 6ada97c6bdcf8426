"""The relaxed forward-backward step on one group's simplex of branch flows.

With costs c and the diagonal metric h, the forward-backward point x̄ minimises
Σ c (y - x) + ½ h (y - x)² over the simplex. The step is x ← x + α (x̄ - x), where α is ω times the
descent over the curvature along x̄ - x, cut where a flow would turn negative.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.compiling import Indices, Records, inline, view
from trafficeq.assignment.block.groups import Groups
from trafficeq.assignment.block.prices import Costs, shift
from trafficeq.model.columns import Floats

# A step that ends climbing this steeply, against the descent it began with, is partly taken back.
OVERSHOOT = 0.9
# Stands in for the slope of constant costs.
FLAT = 1e-200


class Scratch(NamedTuple):
    cost: Floats  # per branch of one group
    metric: Floats
    direction: Floats
    net: Floats  # per link; all zero between steps


@inline
def step_between_two(
    costs: Costs, links: Records, groups: Groups, group: int, relaxation: float, ignored: float
) -> float:
    """With two branches the projection and the relaxation are one formula. Returns the excess."""
    one, pce = groups.first_branch[group], groups.pce[group]
    other = one + 1
    cost, slope = _cost_and_slope(links, groups, one)
    other_cost, other_slope = _cost_and_slope(links, groups, other)
    if cost < other_cost:
        one, other = other, one
    descent = abs(cost - other_cost)
    excess = descent * groups.flow[one]
    if excess <= ignored:
        return excess

    amount = min(relaxation * descent / (pce * (slope + other_slope) + FLAT), groups.flow[one])
    for attempt in range(2):
        bent = _move(costs, links, groups, one, -amount, pce)
        bent |= _move(costs, links, groups, other, amount, pce)
        if attempt or not bent:
            break
        climb = _cost_and_slope(links, groups, other)[0] - _cost_and_slope(links, groups, one)[0]
        if climb <= OVERSHOOT * descent:
            break
        amount *= -climb / (climb + descent)
    return excess


@inline
def step_among_many(
    costs: Costs,
    links: Records,
    groups: Groups,
    group: int,
    relaxation: float,
    ignored: float,
    scratch: Scratch,
) -> float:
    first, pce = groups.first_branch[group], groups.pce[group]
    flow = groups.flow[first : groups.first_branch[group + 1]]
    cost, metric, direction = scratch.cost, scratch.metric, scratch.direction
    least, steepest = np.inf, 0.0
    for k in range(len(flow)):
        cost[k], metric[k] = _cost_and_slope(links, groups, first + k)
        least, steepest = min(least, cost[k]), max(steepest, metric[k])
    excess = 0.0
    for k in range(len(flow)):
        cost[k] -= least
        metric[k] = pce * max(metric[k], 1e-9 * steepest + FLAT)
        excess += flow[k] * cost[k]
    if excess <= ignored:
        return excess

    project(flow, cost, metric, direction)
    descent, longest = 0.0, np.inf
    for k in range(len(flow)):
        descent -= cost[k] * direction[k]
        if direction[k] < 0:
            longest = min(longest, flow[k] / -direction[k])
    if descent <= 0:
        return excess
    curvature = pce * _curvature(links, groups, first, direction[: len(flow)], scratch.net)
    alpha = min(relaxation * descent / (curvature + FLAT), longest)

    for attempt in range(2):
        bent = False
        for k in range(len(flow)):
            if direction[k] != 0:
                emptied = direction[k] < 0 and alpha >= flow[k] / -direction[k]
                amount = -flow[k] if emptied else max(alpha * direction[k], -flow[k])
                bent |= _move(costs, links, groups, first + k, amount, pce)
        if attempt or not bent:
            break
        climb = 0.0
        for k in range(len(flow)):
            climb += direction[k] * (_cost_and_slope(links, groups, first + k)[0] - least)
        if climb <= OVERSHOOT * descent:
            break
        alpha *= -climb / (climb + descent)
    return excess


@inline
def project(flow: Floats, cost: Floats, metric: Floats, direction: Floats) -> None:
    """Set `direction` to x̄ - x, by Michelot's method: empty what would turn negative, and repeat.

    Every branch that keeps flow ends at one level of cost, c + h (x̄ - x).
    """
    level, inside = np.inf, len(flow) + 1
    for _ in range(len(flow)):
        pull, give, count = 0.0, 0.0, 0
        for k in range(len(flow)):
            if cost[k] - metric[k] * flow[k] <= level:
                pull, give, count = pull + cost[k] / metric[k], give + 1 / metric[k], count + 1
            else:
                pull += flow[k]
        if count >= inside or count == 0:
            break
        level, inside = pull / give, count

    # The flattest branch has the largest rounding error, so it takes what the others leave.
    total, flattest = 0.0, -1
    for k in range(len(flow)):
        direction[k] = max((level - cost[k]) / metric[k], -flow[k])
        if direction[k] > -flow[k] and (flattest < 0 or metric[k] < metric[flattest]):
            flattest = k
    for k in range(len(flow)):
        total += direction[k] if k != flattest else 0.0
    if flattest >= 0:
        direction[flattest] = -total
    else:
        direction[: len(flow)] = 0.0


@view
def _links_of(groups: Groups, branch: int) -> Indices:
    return groups.link[groups.first_link[branch] : groups.first_link[branch + 1]]


@inline
def _cost_and_slope(links: Records, groups: Groups, branch: int) -> tuple[float, float]:
    cost, slope = groups.fixed_cost[branch], 0.0
    for link in _links_of(groups, branch):
        cost += links[link].price
        slope += links[link].slope
    return cost, slope


@inline
def _curvature(links: Records, groups: Groups, first: int, direction: Floats, net: Floats) -> float:
    """Σ slope × (net change)² over links. Branches that overlap make it differ from Σ h d²."""
    for k in range(len(direction)):
        if direction[k] != 0:
            for link in _links_of(groups, first + k):
                net[link] += direction[k]
    curvature = 0.0
    for k in range(len(direction)):
        if direction[k] != 0:
            for link in _links_of(groups, first + k):
                curvature += links[link].slope * net[link] * net[link]
                net[link] = 0.0
    return curvature


@inline
def _move(
    costs: Costs, links: Records, groups: Groups, branch: int, vehicles: float, pce: float
) -> bool:
    groups.flow[branch] = max(groups.flow[branch] + vehicles, 0.0)
    bent = False
    for link in _links_of(groups, branch):
        bent |= shift(costs, links, link, pce * vehicles)
    return bent
