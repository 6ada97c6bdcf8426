"""What a solution adds up to, and its figures per link.

Everything is per modelled period, in the model's units. A figure that needs lengths or capacities
is None where the model has none.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Bools, Floats, Ints, sum_by
from trafficeq.base.units import SECONDS
from trafficeq.model.arc_costs import arc_costs
from trafficeq.model.cost_functions import FUNCTIONS

CONGESTED_RATIO = 1.0  # a link is congested above this volume/capacity ratio
EVERY = slice(None)
_IS_POLYNOMIAL = np.array([each.takes_coefficients for each in FUNCTIONS])


@dataclass(frozen=True)
class Trips:
    total: float  # the sum of the other three
    assigned: float
    intrazonal: float
    unreachable: float


@dataclass(frozen=True)
class Traffic:
    """The traffic of some classes on some links."""

    vehicle_time: float  # with the time spent at junctions, on the link that leads to each
    vehicle_distance: float | None
    delay: float  # link time beyond that of the empty network
    time_lost: float  # all time beyond the free-flow times
    mean_speed: float | None  # length units per hour, over the links that have a length
    congested_length: float | None  # of the congested links that this traffic uses
    toll_revenue: float


@dataclass(frozen=True)
class Totals:
    trips: Trips
    traffic: Traffic
    trips_by_class: Mapping[str, Trips]  # empty where the model has no classes
    by_class: Mapping[str, Traffic]
    by_link_type: Mapping[str, Traffic]  # empty where no link has a type; "" holds the untyped


def totals(solution: Solution) -> Totals:
    network, sums = solution.network, _LinkSums(solution)
    names = list(network.class_names) if network.has_classes else []
    types = list(dict.fromkeys(network.links.type))
    return Totals(
        trips=_trips(solution, True),
        traffic=sums.traffic(),
        trips_by_class={
            name: _trips(solution, network.demand.vehicle_class == k)
            for k, name in enumerate(names)
        },
        by_class={name: sums.traffic(classes=slice(k, k + 1)) for k, name in enumerate(names)},
        by_link_type={
            name: sums.traffic(links=network.links.type == name) for name in types if types != [""]
        },
    )


def vehicle_time(solution: Solution) -> float:
    """The figure of `totals`, without the cost of all the others."""
    on_links = np.nansum(solution.flow * solution.time)
    return float(on_links + np.sum(solution.turns.class_flow * solution.turns.time))


def weighed_tolls(solution: Solution) -> float:
    """The tolls that are paid, each at its payer's toll weight."""
    weights = [each.toll_weight for each in solution.network.classes]
    return float(weights @ solution.class_flow @ solution.network.links.toll)


def traffic_on(solution: Solution, links: Bools) -> Traffic:
    return _LinkSums(solution).traffic(links=links)


def vc_ratio(solution: Solution) -> Floats:
    """Per link: its road's PCE flow and preload over capacity. NaN if closed or without one."""
    links = solution.network.links
    known = (links.capacity > 0) & ~links.closed
    capacity = links.capacity * solution.network.period_hours
    road = solution.network.congested_with
    flow = sum_by(road, solution.pce_flow, len(links))[road]
    present = flow + links.preload * solution.network.period_hours
    return np.divide(present, capacity, out=np.full(len(links), np.nan), where=known)


def link_delay(solution: Solution) -> Floats:
    """Per link: the time beyond that of the empty network. NaN where closed."""
    return solution.time - arc_costs(solution.network).empty_times()


def wait_at_end(solution: Solution) -> Floats:
    """Per link: its road's mean time in turning. An empty one has the mean of its turns ahead."""
    links, turns = solution.network.links, solution.turns
    road, flow = links.original[turns.from_link], turns.class_flow.sum(axis=0)
    if not turns.time.any():
        return np.zeros(len(links))
    is_ahead = (links.head[turns.to_link] != links.tail[turns.from_link]) & ~links.closed[
        turns.to_link
    ]
    is_ahead &= ~links.is_connector[turns.to_link]
    is_used = solution.road_flow > 0
    weight = np.where(is_used[road], flow, is_ahead)
    total = np.where(is_used, solution.road_flow, sum_by(road, weight, len(links)))
    waited = sum_by(road, weight * turns.time, len(links))
    return np.divide(waited, total, out=np.zeros(len(links)), where=total > 0)[links.original]


def _free_times(solution: Solution) -> Floats:
    """A polynomial has no free-flow time but that of the empty network."""
    links = solution.network.links
    if not (is_missing := np.isnan(links.free_flow_time) | _IS_POLYNOMIAL[links.function]).any():
        return links.free_flow_time
    return np.where(is_missing, arc_costs(solution.network).empty_times(), links.free_flow_time)


def time_lost(solution: Solution) -> Floats:
    """Per link: all time beyond the free-flow time, with the wait at its end. NaN where closed."""
    return solution.time - _free_times(solution) + wait_at_end(solution)


def link_speed(solution: Solution, *, with_junctions: bool = False) -> Floats:
    """Per link, in length units per hour. NaN without a length or a time."""
    time = solution.time + wait_at_end(solution) if with_junctions else solution.time
    hours = time * _hours_per_time_unit(solution)
    unknown = np.full(len(hours), np.nan)
    return np.divide(solution.network.links.length, hours, out=unknown, where=hours > 0)


def largest(values: Floats, count: int) -> Ints:
    """The rows of the `count` largest values above zero, largest first, ties in row order."""
    rows = np.flatnonzero(values > 0)
    if len(rows) > count > 0:
        rows = rows[values[rows] >= np.partition(values[rows], -count)[-count]]
    return rows[np.argsort(-values[rows], kind="stable")][:count]


def _hours_per_time_unit(solution: Solution) -> float:
    return SECONDS[solution.network.units.time] / SECONDS["h"]


def _trips(solution: Solution, chosen: Any) -> Trips:
    demand = solution.network.demand
    inside = demand.intrazonal
    groups = (demand.reachable & ~inside, inside, ~demand.reachable & ~inside)
    parts = [float(solution.trips[group & chosen].sum()) for group in groups]
    return Trips(sum(parts), *parts)


class _LinkSums:
    def __init__(self, solution: Solution) -> None:
        self._links, turns = solution.network.links, solution.turns
        self._flow = solution.class_flow
        self._time = self._flow * np.nan_to_num(solution.time)
        for time, turning in zip(self._time, turns.class_flow, strict=True):
            np.add.at(time, turns.from_link, turning * turns.time)
        self._delay = np.nan_to_num(link_delay(solution))
        self._free = np.nan_to_num(_free_times(solution), posinf=0.0)
        self._ratio = vc_ratio(solution)
        self._hours = _hours_per_time_unit(solution)

    def traffic(self, classes: slice = EVERY, links: Any = EVERY) -> Traffic:
        flow, time = (each[classes].sum(axis=0)[links] for each in (self._flow, self._time))
        length = self._links.length[links]
        measured = ~np.isnan(length)
        distance = speed = congested = None
        if measured.any():
            distance = float(np.nansum(flow * length))
            if (hours := float(time[measured].sum()) * self._hours) > 0:
                speed = distance / hours
            if not np.isnan(self._ratio).all():
                is_used = self._links.by_road(self._flow[classes].sum(axis=0))[links] > 0
                over = (self._ratio[links] > CONGESTED_RATIO) & is_used
                congested = float(np.nansum(length[over]))
        return Traffic(
            vehicle_time=float(time.sum()),
            vehicle_distance=distance,
            delay=float(np.sum(flow * self._delay[links])),
            time_lost=float(np.sum(time - flow * self._free[links])),
            mean_speed=speed,
            congested_length=congested,
            toll_revenue=float(np.sum(flow * self._links.toll[links])),
        )
