"""Two runs side by side: link by link, and pair by pair."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from trafficeq.analysis.skims import least_costs
from trafficeq.analysis.totals import largest
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Bools, Columns, Floats, Ints, Texts
from trafficeq.base.ids import encode
from trafficeq.model.matching import find_classes, find_links, find_pairs, find_zones

# A change below this share of the largest figure of its kind is rounding, and is not ranked.
NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class _Rows(Columns):
    def _top(self, change: Floats, scale: Floats, count: int) -> Self:
        floor = NEGLIGIBLE * np.nanmax(scale, initial=0)
        return self.take(largest(np.where(change > floor, change, 0), count))


@dataclass(frozen=True, eq=False)
class LinkChanges(_Rows):
    """The base's links in order, then those that only the scenario has."""

    id: Texts
    from_node: Texts
    to_node: Texts
    name: Texts
    type: Texts
    # "added": open in the scenario only. "closed": open in the base only. Otherwise "".
    status: Texts
    is_copy: Bools  # its original has its status, and the flows of the whole road
    base_row: Ints  # in that run's links, or -1
    scenario_row: Ints
    base_flow: Floats  # 0 where the link is closed or absent
    scenario_flow: Floats
    own_status: Texts  # these three are as in the tables, where a copy has its own
    base_own_flow: Floats
    scenario_own_flow: Floats
    base_time: Floats  # NaN where the link is closed or absent
    scenario_time: Floats

    @property
    def flow_change(self) -> Floats:
        return self.scenario_flow - self.base_flow

    @property
    def time_change(self) -> Floats:
        return self.scenario_time - self.base_time

    @property
    def clear_change(self) -> Floats:
        """The change in flow, with 0 for mere rounding."""
        floor = NEGLIGIBLE * max(self.base_flow.max(), self.scenario_flow.max())
        return np.where(np.abs(self.flow_change) > floor, self.flow_change, 0)

    def gainers(self, count: int = 10) -> Self:
        """The links that gain most traffic."""
        return self._top(self.flow_change, self.scenario_flow, count)

    def losers(self, count: int = 10) -> Self:
        return self._top(-self.flow_change, self.base_flow, count)


@dataclass(frozen=True, eq=False)
class PairChanges(_Rows):
    """The base's pairs in order, then those that only the scenario has."""

    origin: Texts
    destination: Texts
    vehicle_class: Texts
    base_row: Ints  # in that run's demand, or -1
    scenario_row: Ints
    base_trips: Floats
    scenario_trips: Floats
    base_cost: Floats  # NaN where there is no route
    scenario_cost: Floats

    @property
    def trips_differ(self) -> bool:
        return not np.array_equal(self.base_trips, self.scenario_trips)

    @property
    def benefit(self) -> Floats:
        """NaN where either run has no route."""
        return rule_of_a_half(
            self.base_trips, self.scenario_trips, self.base_cost, self.scenario_cost
        )

    def gainers(self, count: int = 10) -> Self:
        """The pairs that benefit most."""
        return self._top(self.benefit, self.base_trips * self.base_cost, count)

    def losers(self, count: int = 10) -> Self:
        return self._top(-self.benefit, self.base_trips * self.base_cost, count)


def benefit_by_origin(pairs: PairChanges) -> tuple[Texts, Floats, Floats]:
    """Each zone where trips start, the mean of its trips in the two runs, and their benefit."""
    origin, counts = encode(pairs.origin), ~np.isnan(pairs.benefit)
    trips = (pairs.base_trips + pairs.scenario_trips) / 2
    sums = [np.bincount(origin.codes, np.where(counts, each, 0)) for each in (trips, pairs.benefit)]
    return origin.values, sums[0].astype(float), sums[1].astype(float)


def rule_of_a_half(trips: Floats, new_trips: Floats, cost: Floats, new_cost: Floats) -> Floats:
    return (trips + new_trips) * (cost - new_cost) / 2


def link_changes(base: Solution, scenario: Solution) -> LinkChanges:
    old, new = base.network, scenario.network
    before, after, only = _union(find_links(old, new), len(new.links))
    was_open = _at(~old.links.closed, before, False)
    is_open = _at(~new.links.closed, after, False)
    is_copy = _at(old.links.is_copy, before, False) | _at(new.links.is_copy, after, False)
    status = np.select([is_open == was_open, is_open], ["", "added"], "closed").astype(object)
    labels = [_link_labels(base), _link_labels(scenario)]
    link_id, from_node, to_node, name, kind = _joined(labels, only)
    return LinkChanges(
        id=link_id,
        from_node=from_node,
        to_node=to_node,
        name=name,
        type=kind,
        status=np.where(is_copy, "", status),
        own_status=status,
        is_copy=is_copy,
        base_row=before,
        scenario_row=after,
        base_flow=_at(base.road_flow, before, 0.0),
        scenario_flow=_at(scenario.road_flow, after, 0.0),
        base_own_flow=_at(base.flow, before, 0.0),
        scenario_own_flow=_at(scenario.flow, after, 0.0),
        base_time=_at(base.time, before, np.nan),
        scenario_time=_at(scenario.time, after, np.nan),
    )


def pair_changes(base: Solution, scenario: Solution) -> PairChanges:
    old, new = base.network, scenario.network
    before, after, only = _union(find_pairs(old, new, find_zones(old, new)), len(new.demand))
    base_cost, scenario_cost = _at(base.cost, before, np.nan), _at(scenario.cost, after, np.nan)
    base_cost[before < 0] = _costs_elsewhere(scenario, only, base)
    scenario_cost[after < 0] = _costs_elsewhere(base, before[after < 0], scenario)
    origin, destination, vehicles = _joined([pair_labels(base), pair_labels(scenario)], only)
    return PairChanges(
        origin=origin,
        destination=destination,
        vehicle_class=vehicles,
        base_row=before,
        scenario_row=after,
        base_trips=_at(base.trips, before, 0.0),
        scenario_trips=_at(scenario.trips, after, 0.0),
        base_cost=base_cost,
        scenario_cost=scenario_cost,
    )


def pair_labels(solution: Solution, rows: Any = slice(None)) -> tuple[Texts, Texts, Texts]:
    """The origin, destination and class of demand rows, by the names that the demand uses."""
    network, demand = solution.network, solution.network.demand
    zone, name = network.nodes.zone_name, network.class_names
    return (
        zone[demand.origin[rows]],
        zone[demand.destination[rows]],
        name[demand.vehicle_class[rows]],
    )


def _link_labels(solution: Solution) -> tuple[Texts, ...]:
    links, ids = solution.network.links, solution.network.nodes.id
    return links.id, ids[links.tail], ids[links.head], links.name, links.type


def _union(match: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """From each base row's match among `count` rows: both runs' rows, and the unmatched ones."""
    unmatched = np.ones(count, bool)
    unmatched[match[match >= 0]] = False
    only = np.flatnonzero(unmatched)
    before = np.concatenate([np.arange(len(match)), np.full(len(only), -1)])
    return before, np.concatenate([match, only]), only


def _joined(labels: list[Any], only: Ints) -> list[Texts]:
    return [np.concatenate([old, new[only]]) for old, new in zip(*labels, strict=True)]


def _at(values: Any, rows: Ints, absent: Any) -> Any:
    return np.append(values, absent)[rows]


def _costs_elsewhere(owner: Solution, rows: Ints, other: Solution) -> Floats:
    """What pairs that only `owner` lists would cost in `other`, if it has their zones and class."""
    cost, demand = np.full(len(rows), np.nan), owner.network.demand
    if len(rows):
        zone = find_zones(owner.network, other.network)
        zone[~np.isin(zone, other.network.zones)] = -1
        origin, destination = zone[demand.origin[rows]], zone[demand.destination[rows]]
        vehicles = find_classes(owner.network, other.network)[demand.vehicle_class[rows]]
        known = (origin >= 0) & (destination >= 0) & (vehicles >= 0)
        cost[known] = least_costs(other, origin[known], destination[known], vehicles[known])
    return cost
