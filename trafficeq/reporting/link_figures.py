"""Figures per link that count the junction at its end, as maps and pages show them."""

import numpy as np

from trafficeq.analysis.totals import time_lost, vc_ratio, wait_at_end
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Bools, Floats
from trafficeq.base.units import SECONDS
from trafficeq.model.controls import GIVE_WAY, SIGNAL
from trafficeq.model.cost_functions import FUNCTIONS
from trafficeq.model.network import Network

ROUNDING = 1e-9  # s


def seconds_lost(solution: Solution) -> Floats:
    """By each vehicle. NaN where closed."""
    seconds = time_lost(solution) * SECONDS[solution.network.units.time]
    return np.where(np.abs(seconds) < ROUNDING, 0, seconds)


def seconds_waited(solution: Solution) -> Floats:
    """At a link's end, whether the wait is a junction's or part of the link's own cost."""
    network = solution.network
    at_junction = wait_at_end(solution) * SECONDS[network.units.time]
    return np.nan_to_num(np.where(ends_in_wait(network), seconds_lost(solution), at_junction))


def ends_in_wait(network: Network) -> Bools:
    """The links whose cost is that of a signal or a give-way line."""
    return np.array([each.name in (GIVE_WAY, SIGNAL) for each in FUNCTIONS])[network.links.function]


def link_time_unit(network: Network) -> tuple[str, float]:
    """The unit for links' times, and the factor from the model's. A town's links take seconds."""
    unit, times = network.units.time, network.links.free_flow_time
    times = times[np.isfinite(times) & (times > 0)]
    is_short = len(times) > 0 and np.median(times) * SECONDS[unit] < SECONDS["min"]
    return ("s", SECONDS[unit]) if is_short else (unit, 1.0)


def lane_saturation(solution: Solution) -> Floats:
    """Of its fullest lane. NaN unless it ends at a junction with a control."""
    if not solution.network.junctions:
        return np.full(len(solution.network.links), np.nan)
    from trafficeq.analysis.junctions.performance import performance_of

    return performance_of(solution).saturation_by_link()


def fullness(solution: Solution) -> Floats:
    """A road that is far from full may still bring more than its junction can pass."""
    return np.fmax(vc_ratio(solution), lane_saturation(solution))
