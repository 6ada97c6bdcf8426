"""Whether two runs have other trips than their own costs account for."""

import numpy as np

from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Bools, Floats, Ints, sum_by
from trafficeq.model.matching import find_classes, find_pairs, find_zones
from trafficeq.model.response import Logit

# Induced demand passes through the trips of a solved base, and so is only as exact as that.
FIXED_TOLERANCE, ELASTIC_TOLERANCE = 1e-9, 1e-4
# A response about the base's very trips has no growth, unless its costs are another model's.
PIVOT_TOLERANCE = 1e-2
SAME_TRIP_ENDS = 1e-6


def has_growth(base: Solution, scenario: Solution, is_left_out: Bools) -> bool:
    """At the base's costs, would the scenario have other trips? Trips that it induces are none.

    `is_left_out` marks the rows of the scenario's demand that do not count.
    """
    old, new = base.network, scenario.network
    if is_redistribution(base, scenario):
        return False
    match = find_pairs(old, new, find_zones(old, new))
    shared = np.flatnonzero(match >= 0)
    only_new = ~is_left_out
    only_new[match[shared]] = False
    if base.trips[match < 0].any() or scenario.trips[only_new].any():
        return True
    cost, rows = base.cost[shared], match[shared]
    before, after = _trips_at(base, shared, cost), _trips_at(scenario, rows, cost)
    is_elastic = old.demand.elastic[shared] | new.demand.elastic[rows]
    if base.settings.elastic != scenario.settings.elastic:
        after[is_elastic] = np.nan  # a fixed number and a curve, which need not meet
    tolerance = np.where(is_elastic, ELASTIC_TOLERANCE, FIXED_TOLERANCE)
    if old.pivot or new.pivot:
        tolerance[:] = _tolerance_of_response(base, scenario, shared, rows)
    return bool(np.any(np.abs(after - before) > tolerance * np.maximum(before, after)))


def _tolerance_of_response(base: Solution, scenario: Solution, shared: Ints, rows: Ints) -> float:
    """Trips follow their costs, whose error is of the order of the square root of the gap."""
    old, new = base.network.pivot, scenario.network.pivot
    noise = (
        max(max(run.settings.gap, run.convergence.relative_gap) for run in (base, scenario)) ** 0.5
    )
    starts = [base.trips, *([old.trips] if old else [])]
    if new and any(
        np.allclose(new.trips[rows], each[shared], FIXED_TOLERANCE, 0) for each in starts
    ):
        return max(PIVOT_TOLERANCE, 10 * noise)
    return max(ELASTIC_TOLERANCE, 10 * noise if old else 0)


def is_redistribution(base: Solution, scenario: Solution) -> bool:
    """Whether one gravity model made the trips of both, from the same trip ends."""
    deterrence = base.network.deterrence
    is_alike = deterrence is not None and deterrence == scenario.network.deterrence
    return is_alike and have_same_trip_ends(base, scenario)


def have_same_trip_ends(base: Solution, scenario: Solution) -> bool:
    old, new = base.network, scenario.network
    node, vehicles = find_zones(new, old), find_classes(new, old)[new.demand.vehicle_class]
    count = len(old.nodes)
    for end in ("origin", "destination"):
        zone = node[getattr(new.demand, end)]
        if (zone < 0).any() or (vehicles < 0).any():
            return False
        keys = old.demand.vehicle_class * count + getattr(old.demand, end), vehicles * count + zone
        before, after = (
            sum_by(key, run.trips, count * len(old.classes))
            for key, run in zip(keys, (base, scenario), strict=True)
        )
        if not np.allclose(before, after, SAME_TRIP_ENDS, 0):
            return False
    return True


def _trips_at(run: Solution, rows: Ints, cost: Floats) -> Floats:
    demand = run.network.demand
    if run.network.pivot is not None:
        known = np.full(len(demand), np.nan)
        known[rows] = cost
        return Logit(run.network).trips_at(known)[rows]
    elastic = np.maximum((demand.q[rows] - cost) / demand.m[rows], 0)
    return np.where(demand.elastic[rows], elastic, demand.trips[rows])
