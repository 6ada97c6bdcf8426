"""Give pairs the disutilities that make their demand elastic."""

from dataclasses import replace

import numpy as np

from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats
from trafficeq.base.errors import InputError
from trafficeq.model.connectors import development_sites
from trafficeq.model.matching import find_pairs
from trafficeq.model.network import Network


def with_disutilities(network: Network) -> Network:
    """Let every pair that has a disutility follow it, and not its trips."""
    demand = network.demand
    given = ~np.isnan(demand.m)
    if not given.any():
        raise InputError(
            f"--elastic was given, but no pair of {network.name} has a disutility. "
            "Give pairs their m and q, or write a scenario with an elasticity."
        )
    trips = np.where(given & demand.reachable, np.nan, demand.trips)
    return replace(network, demand=replace(demand, trips=trips))


def at_base_costs(network: Network, base: Solution) -> tuple[Floats, Floats]:
    """Per row of its demand: its trips at the costs of `base`, and those costs, or else NaN."""
    assert network.induced is not None
    demand, row = network.demand, find_pairs(network, base.network)
    before = network.induced.base.demand.trips[find_pairs(network, network.induced.base)]
    # A base with induced demand of its own has already moved away from its written trips.
    is_known = (row >= 0) & (before > 0)
    moved = np.divide(base.trips[row], before, out=np.ones(len(demand)), where=is_known)
    sites = development_sites(network)  # whose trips are given, and stay so
    is_given = demand.has_end_at(sites)
    return demand.trips * moved, np.where((row >= 0) & ~is_given, base.cost[row], np.nan)


def with_induced_demand(network: Network, base: Solution) -> Network:
    """Give each fixed pair the linear disutility through its trips and its cost in `base`.

    Trips that the scenario scaled stay scaled, so growth and induced demand combine. A pair that
    has no cost in the base, or no route now, stays fixed.
    """
    assert network.induced is not None
    demand, (trips, cost) = network.demand, at_base_costs(network, base)
    chosen = demand.reachable & (trips > 0) & (cost > 0)

    m, q = demand.m.copy(), demand.q.copy()
    m[chosen] = cost[chosen] / (abs(network.induced.elasticity) * trips[chosen])
    q[chosen] = cost[chosen] + m[chosen] * trips[chosen]
    demand = replace(demand, trips=np.where(chosen, np.nan, demand.trips), m=m, q=q)
    return replace(network, demand=demand, induced=None)
