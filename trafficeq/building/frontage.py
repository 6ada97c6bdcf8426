"""The nodes at which trips may start and end, and the short drives between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficeq.base.arrays import Bools, Floats, Ints, sparse_graph, sum_by
from trafficeq.base.errors import InputError
from trafficeq.building.ground import Ground
from trafficeq.building.reach import Reach, moves_of, reach_of
from trafficeq.building.road_types import lacks_frontage
from trafficeq.building.streets import GIVE_WAY, SIGNAL, StreetLinks, Streets

BLOCK = 0.2  # km: a longer road without a junction runs through open country


@dataclass(frozen=True, eq=False)
class Frontage:
    ground: Ground
    place: Floats  # [node, 2], in metres
    car: Reach
    truck: Reach
    restricted: Bools  # per node: a connector here would offer a way round a restriction
    nodes: Ints  # those on ordinary streets that cars can both reach and leave
    for_trucks: Bools  # per one of `nodes`
    street_km: Floats  # likewise: the length of ordinary street that it stands for
    minutes: Any  # a sparse graph of the free-flow times between nodes

    @property
    def width(self) -> float:
        """The metres from corner to corner of the built-up part of the map."""
        return float(np.hypot(*np.ptp(self.place[self.nodes], axis=0)))


def crs_for_zones(streets: Streets) -> str:
    if streets.crs is None or np.isnan(streets.nodes.x).any():
        raise InputError(
            "Some roads have no coordinates, so zones cannot be joined to them. Give each road a "
            "WKT line in a column 'geometry', or leave out --zones and --auto-zones."
        )
    return streets.crs


def frontage_of(streets: Streets) -> Frontage:
    links, count, crs = streets.links, len(streets.nodes), crs_for_zones(streets)
    points = np.column_stack([streets.nodes.x, streets.nodes.y])
    moves = moves_of(streets)
    car = reach_of(moves, links.car)
    truck = car if (links.car == links.truck).all() else reach_of(moves, links.truck)

    def ends(chosen: Bools) -> tuple[Bools, Bools]:
        tail, head = (np.bincount(end[chosen], minlength=count) for end in (links.tail, links.head))
        return tail > 0, head > 0

    restricted = np.zeros(count, bool)
    restricted[links.head[[link for run in streets.forbidden or () for link in run[:-1]]]] = True
    is_fast = lacks_frontage(links)
    is_street = car.core & ~is_fast
    usable = np.logical_and(*ends(is_street)) & ~np.logical_or(*ends(is_fast)) & ~restricted
    if not usable.any():
        raise InputError(
            "No ordinary street can be both reached and left, so zones cannot be joined to the "
            "roads. Build without zones, and look on the map for breaks and wrong directions."
        )
    # Trips that start inside a junction would escape its delay, and none start in a tunnel, or
    # where the map ends.
    is_quiet = ~ends((links.control == SIGNAL) | (links.control == GIVE_WAY))[1]
    is_quiet &= np.logical_or(*ends(~links.off_ground)) & ~streets.nodes.at_edge
    nodes = np.flatnonzero(usable & is_quiet if (usable & is_quiet).any() else usable)
    length = np.minimum(links.length, BLOCK) * (is_street & ~links.off_ground) / 2
    ground = Ground(crs, points)
    return Frontage(
        ground=ground,
        place=ground.to_metres(points),
        car=car,
        truck=truck,
        restricted=restricted,
        nodes=nodes,
        for_trucks=np.logical_and(*ends(truck.core))[nodes],
        street_km=(sum_by(links.tail, length, count) + sum_by(links.head, length, count))[nodes],
        minutes=_time_graph(links, car.core, count),
    )


def _time_graph(links: StreetLinks, chosen: Bools, node_count: int) -> Any:
    time = np.where(
        np.isnan(links.free_flow_time), 60 * links.length / links.free_speed, links.free_flow_time
    )
    rows = np.flatnonzero(chosen)
    rows = rows[np.argsort(time[rows], kind="stable")]
    # A sparse matrix would add up parallel links, so only the quickest goes in.
    rows = rows[np.unique(links.tail[rows] * node_count + links.head[rows], return_index=True)[1]]
    return sparse_graph(links.tail[rows], links.head[rows], node_count, time[rows] + 1e-9)
