"""The traffic of an area, and what a scheme does to its streets, its edge and its residents."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from trafficeq.analysis.accuracy import NOTICEABLE
from trafficeq.analysis.changes import LinkChanges, PairChanges
from trafficeq.analysis.paths import traffic_using
from trafficeq.analysis.skims import trip_means
from trafficeq.analysis.stretches import stretches_of_both
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Bools, Floats, Ints, sum_by
from trafficeq.base.geo import looks_like_degrees
from trafficeq.model.areas import INSIDE, Area, AreaRoads, node_places

# By whether a trip starts in the area, plus twice whether it ends there.
GROUPS = ("outside", "out_of", "into", "within")
EDGE_REACH = 0.25  # of the side of a square of the area's size
EDGE_ROADS = 8
SWITCHING_SHARE = 0.25  # of the greatest gain around it
NOTICEABLE_DETOUR = 0.05  # of a trip's distance


class AreaTraffic:
    """A trip's end is in the area if its zone's node is. The run must have its `route_flows`."""

    def __init__(self, area: Area, run: Solution) -> None:
        self.area, self.run, self.roads = area, run, AreaRoads(area, run.network)
        demand, holds = run.network.demand, self.roads.holds
        self.group: Ints = holds[demand.origin] + 2 * holds[demand.destination]
        self.trips: Floats = run.trips * demand.reachable

    def by_group(self, values: Floats) -> dict[str, float]:
        sums = np.bincount(self.group, np.nan_to_num(values), len(GROUPS))
        return dict(zip(GROUPS, sums.tolist(), strict=True))

    def entry(self) -> dict[str, Any]:
        run, network = self.run, self.run.network
        flow, trips = traffic_using(run, self.roads.touching, rows=self.group == 0)
        length = network.links.length * self.roads.roads(INSIDE)
        has_lengths = not np.isnan(network.links.length).all()
        return {
            "name": self.area.name,
            "through": float(trips.sum()),
            **{key: self.by_group(self.trips)[key] for key in ("into", "out_of", "within")},
            "zones": int(self.roads.holds[network.zones].sum()),
            "vehicle_distance": float(np.nansum(run.flow * length)) if has_lengths else None,
            "through_distance": float(np.nansum(flow * length)) if has_lengths else None,
        }

    @cached_property
    def means(self) -> Floats:
        return trip_means(self.run)

    def tolls(self) -> tuple[dict[str, float], dict[str, float]]:
        """By group: the trips that pay any toll, and what they pay."""
        paying = traffic_using(self.run, self.run.network.links.toll != 0)[1]
        return self.by_group(paying), self.by_group(self.trips * self.means[2])


@dataclass(frozen=True)
class Detours:
    """Of trips with an end in the area, pair by pair, so that new destinations do not count."""

    trips: float
    time_change: float  # the mean, in the model's units
    distance_change: float | None
    longer_trips: float | None  # those that grow by more than NOTICEABLE_DETOUR
    longest: float | None  # the most that a pair's distance grows


@dataclass(frozen=True)
class GroupChange:
    base_trips: float
    scenario_trips: float
    paying_trips: float  # in the scenario
    tolls_change: float
    user_benefit: float | None


@dataclass(frozen=True, eq=False)
class AreaChanges:
    area: Area
    base: dict[str, Any]  # as AreaTraffic.entry
    scenario: dict[str, Any]
    edge_distance: tuple[float, float] | None  # driven on the roads around it, before and after
    edge_gainers: Ints  # rows of LinkChanges, one for each stretch, most first
    residents: Detours | None  # None where no trip has an end in it
    groups: dict[str, GroupChange]
    joined_across: list[str]  # the zones outside it whose connectors lead to its roads
    switching: list[str]  # the zones in and around it whose traffic moves to other connectors

    def entry(self, links: LinkChanges) -> dict[str, Any]:
        rows, edge = self.edge_gainers, self.edge_distance
        figures = zip(
            links.id[rows],
            links.name[rows],
            links.base_flow[rows],
            links.scenario_flow[rows],
            strict=True,
        )
        keys = "link_id", "name", "base_flow", "scenario_flow"
        return {
            "name": self.area.name,
            "through_change": self.scenario["through"] - self.base["through"],
            "boundary_distance_change": edge and edge[1] - edge[0],
            "boundary_roads": [dict(zip(keys, each, strict=True)) for each in figures],
            "zones_changing_connectors": self.switching,
            "residents": self.residents and asdict(self.residents),
            "by_trip_ends": {key: asdict(each) for key, each in self.groups.items()},
        }


def area_changes(
    area: Area,
    runs: tuple[Solution, Solution],
    links: LinkChanges,
    pairs: PairChanges,
    *,
    has_benefit: bool,
) -> AreaChanges:
    old, new = (AreaTraffic(area, run) for run in runs)

    def of_either(figure: Any) -> Any:
        before, after = (figure(each) for each in (old, new))
        return np.where(links.base_row >= 0, before[links.base_row], after[links.scenario_row])

    is_edge, length = of_either(_edge_roads), of_either(lambda each: each.run.network.links.length)
    driven = [
        float(np.nansum((f * length)[is_edge])) for f in (links.base_flow, links.scenario_flow)
    ]
    gain = np.where(is_edge, links.clear_change, 0)
    group = np.where(pairs.base_row >= 0, old.group[pairs.base_row], new.group[pairs.scenario_row])
    benefit = np.bincount(group, np.nan_to_num(pairs.benefit), len(GROUPS)).tolist()
    network, holds = runs[0].network, old.roads.holds
    outside = set(network.nodes.zone_name[~holds])
    return AreaChanges(
        area=area,
        base=old.entry(),
        scenario=new.entry(),
        edge_distance=(driven[0], driven[1]) if any(driven) else None,
        edge_gainers=stretches_of_both(links, network).leading(gain, EDGE_ROADS),
        residents=_detours(old, new, pairs.take((group > 0) & ~np.isnan(pairs.benefit))),
        switching=_switching(old, links, is_edge, gain.max()),
        groups=_groups(old, new, benefit if has_benefit else [None] * len(GROUPS)),
        joined_across=[
            name for name in old.roads.zones_joined_across("inbound") if name in outside
        ],
    )


def _groups(
    old: AreaTraffic, new: AreaTraffic, benefits: Sequence[float | None]
) -> dict[str, GroupChange]:
    before, after = old.by_group(old.trips), new.by_group(new.trips)
    (_, paid), (paying, pays) = old.tolls(), new.tolls()
    return {
        key: GroupChange(before[key], after[key], paying[key], pays[key] - paid[key], benefit)
        for key, benefit in zip(GROUPS, benefits, strict=True)
    }


def _switching(base: AreaTraffic, links: LinkChanges, is_edge: Bools, gain: float) -> list[str]:
    """Real drivers leave from their own doors, so what this does to side streets is false."""
    roads, network = base.roads, base.run.network
    own, count, nodes = network.links, len(network.links), len(network.nodes)
    is_near = roads.holds.copy()
    is_near[own.tail[is_edge[:count]]] = is_near[own.head[is_edge[:count]]] = True
    change, moved = links.flow_change[:count] * ~roads.is_road, np.zeros(nodes)
    for zone, far in ((own.tail, own.head), (own.head, own.tail)):
        rise, fall = (sum_by(zone, np.maximum(each, 0), nodes) for each in (change, -change))
        is_here = sum_by(zone, np.abs(change) * is_near[far], nodes) > 0
        moved = np.maximum(moved, np.minimum(rise, fall) * is_here)
    zones = network.zones[moved[network.zones] >= max(SWITCHING_SHARE * gain, NOTICEABLE)]
    return network.nodes.zone_name[zones].tolist()


def _edge_roads(traffic: AreaTraffic) -> Bools:
    """The roads with no end in the area that meet one of its own, or have an end near it."""
    import shapely

    roads, network = traffic.roads, traffic.run.network
    places, links = node_places(network), network.links
    scale = np.ones(2)
    if looks_like_degrees(*places.T):
        scale[0] = np.cos(np.radians(np.nanmean(places[:, 1])))
    shape = shapely.transform(traffic.area.shape, lambda points: points * scale)
    is_near = shapely.intersects_xy(shape.buffer(EDGE_REACH * shape.area**0.5), *(places * scale).T)
    crossing = roads.touching & roads.is_road
    is_near[links.tail[crossing]] = is_near[links.head[crossing]] = True
    return (is_near[links.tail] | is_near[links.head]) & ~roads.touching & roads.is_road


def _detours(old: AreaTraffic, new: AreaTraffic, pairs: PairChanges) -> Detours | None:
    pairs = pairs.take(
        (np.minimum(pairs.base_row, pairs.scenario_row) >= 0) & (pairs.origin != pairs.destination)
    )
    before, after = old.means[:, pairs.base_row], new.means[:, pairs.scenario_row]
    trips = np.where(np.isnan(before[0] + after[0]), 0, pairs.base_trips)
    if not trips.any():
        return None
    time, distance, _ = np.nan_to_num(after - before)
    mean_time = float(trips @ time / trips.sum())
    if np.isnan(before[1] + after[1])[trips > 0].any():
        return Detours(float(trips.sum()), mean_time, None, None, None)
    longer = float(trips @ (distance > NOTICEABLE_DETOUR * before[1]))
    mean, longest = float(trips @ distance / trips.sum()), float(distance[trips > 0].max())
    return Detours(float(trips.sum()), mean_time, mean, longer, max(longest, 0.0))
