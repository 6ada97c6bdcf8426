"""What capacity does to link times and prices while the flows stay as they are."""

import numpy as np

from trafficeq.assignment.problem import Problem
from trafficeq.base.arrays import Floats, sum_by

STEP = 1e-5  # of a capacity. Differences of the formulas serve any cost function that is added.


def by_capacity(problem: Problem, flow: Floats, by_time: Floats, by_price: Floats) -> Floats:
    """Per link, the derivative of by_time · times + by_price · prices. NaN without a capacity.

    A link's capacity also sets how much its flow weighs on the arcs that give way to it.
    """
    costs, count, links = problem.costs, len(flow), problem.network.links
    minor, major, weight = costs.priorities.link, costs.priorities.source, costs.priorities.weight
    present = flow + costs.preload
    _, slope, bend = costs.curves(flow)
    wider = (costs.curves(flow, 1 + STEP) - costs.curves(flow, 1 - STEP)) / (2 * STEP)
    # The system optimum's prices hold the slopes too, in its marginal tolls.
    tolled = by_price * problem.system_optimum
    on_time, on_slope = by_time + by_price, costs.with_priorities(tolled) * flow
    on_load = on_time * slope + on_slope * bend
    yielding = weight * (on_load[minor] * present[major] + tolled[major] * (slope * flow)[minor])
    per_share = on_time * wider[0] + on_slope * wider[1]
    per_share += sum_by(minor, yielding, count) - sum_by(major, yielding, count)
    per_share = costs.road_sum(per_share)
    known = (links.capacity > 0) & ~links.closed
    return np.divide(
        per_share[problem.graph.links], links.capacity, out=np.full(len(links), np.nan), where=known
    )
