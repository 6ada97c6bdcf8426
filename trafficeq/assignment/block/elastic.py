"""The relaxed forward-backward step on the elastic demands of one origin at a time.

A pair's paths grow or shrink together, against the route of staying at home. Taking a whole origin
in one step lets its tree price and load all those paths at once.
"""

from typing import NamedTuple

from trafficeq.assignment.block.costs import Costs
from trafficeq.assignment.block.prices import refresh, shift
from trafficeq.assignment.block.step import taken_back
from trafficeq.assignment.block.trees import Demand, Trees, pass_to_parents, steps_of
from trafficeq.assignment.kernels.compiling import Indices, Records, inline, kernel, unsigned
from trafficeq.base.arrays import Floats


class DemandScratch(NamedTuple):
    cost: Floats  # per step of one origin
    slope: Floats
    carried: Floats
    direction: Floats  # per path
    net: Floats  # per arc; all zero between steps


@kernel
def step_demand(
    costs: Costs,
    states: Records,
    fixed_cost: Floats,
    pce: float,
    demand: Demand,
    trees: Trees,
    relaxation: float,
    scratch: DemandScratch,
) -> None:
    for origin in range(len(demand.source)):
        own = steps_of(trees, origin)
        parent, arc = trees.parent[own], trees.arc[own]
        _price_steps(states, fixed_cost, pce, parent, arc, scratch)
        first, stop = demand.first_pair[origin], demand.first_pair[origin + 1]
        descent = curvature = 0.0
        for pair in range(first, stop):
            change, gain = _aim(demand, trees, pair, scratch)
            descent += change * gain
            curvature += demand.m[pair] * change * change
        if descent <= 0:
            continue
        pass_to_parents(parent, arc, scratch.carried, scratch.net)
        at_home = curvature
        for step in range(1, len(arc)):
            slope = pce * states[arc[step]].slope
            curvature += slope * scratch.carried[step] * scratch.net[arc[step]]
        for along in arc[1:]:
            scratch.net[along] = 0.0
        before = _price_along(states, arc, scratch.carried)
        change = alpha = min(relaxation * descent / curvature, 1.0)
        is_last = False
        while change != 0:
            _move(costs, states, arc, change * pce, scratch.carried)
            if is_last:
                break
            rise = _price_along(states, arc, scratch.carried) - before + alpha * at_home
            back, is_last = taken_back(descent, rise - descent)
            change = -back * alpha
            alpha += change
        for path in range(trees.first_path[first], trees.first_path[stop]):
            trees.flow[path] = max(trees.flow[path] + alpha * scratch.direction[path], 0.0)


@inline
def _move(costs: Costs, states: Records, arc: Indices, length: float, carried: Floats) -> None:
    for step in range(1, len(arc)):
        shift(states, arc[step], length * carried[step])
    refresh(costs, states, arc[1:])


@inline
def _price_along(states: Records, arc: Indices, carried: Floats) -> float:
    total = 0.0
    for step in range(1, len(arc)):
        total += carried[step] * states[arc[step]].price
    return total


@inline
def _price_steps(
    states: Records,
    fixed_cost: Floats,
    pce: float,
    parent: Indices,
    arc: Indices,
    scratch: DemandScratch,
) -> None:
    scratch.cost[0] = scratch.slope[0] = scratch.carried[0] = 0.0
    for step in range(unsigned(1), unsigned(len(parent))):
        cost = scratch.cost[parent[step]] + fixed_cost[arc[step]] + states[arc[step]].price
        slope = scratch.slope[parent[step]] + pce * states[arc[step]].slope
        scratch.cost[step], scratch.slope[step], scratch.carried[step] = cost, slope, 0.0


@inline
def _aim(demand: Demand, trees: Trees, pair: int, scratch: DemandScratch) -> tuple[float, float]:
    """Set the pair's x̄ - x. Returns its change of trips, and what each new trip gains."""
    first, stop, m = trees.first_path[pair], trees.first_path[pair + 1], demand.m[pair]
    trips = 0.0
    for path in range(first, stop):
        trips += trees.flow[path]
        scratch.direction[path] = 0.0
    if m == 0 or first == stop:
        return 0.0, 0.0

    cost = slope = 0.0
    for path in range(first, stop):
        # A pair without trips has just the path that the last pass gave it.
        share = trees.flow[path] / trips if trips > 0 else 1.0
        cost += share * scratch.cost[trees.last[path]]
        slope += share * scratch.slope[trees.last[path]]
        scratch.direction[path] = share
    gain = m * (demand.size[pair] - trips) - cost
    change = max(gain / (m + slope), -trips)
    for path in range(first, stop):
        emptied = change == -trips
        scratch.direction[path] = -trees.flow[path] if emptied else change * scratch.direction[path]
        scratch.carried[trees.last[path]] += scratch.direction[path]
    return change, gain
