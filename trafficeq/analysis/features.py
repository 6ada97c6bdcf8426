"""Results as features for a GIS: a table, and a shape for each row, in the model's coordinates."""

from typing import NamedTuple

import numpy as np
import shapely

from trafficeq.analysis import tables
from trafficeq.analysis.changes import benefit_by_origin
from trafficeq.analysis.comparison import Comparison
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats, NamedColumns, Texts
from trafficeq.model.matching import find_labels
from trafficeq.model.network import Network


class Features(NamedTuple):
    table: NamedColumns
    shapes: Texts  # of shapely, and None where there are no coordinates


def link_points(network: Network) -> list[Floats]:
    links, places = network.links, np.column_stack([network.nodes.x, network.nodes.y])
    straight = np.stack([places[links.tail], places[links.head]], axis=1)
    pairs = zip(links.geometry, straight, strict=True)
    return [ends if line is None or len(line) < 2 else line for line, ends in pairs]


def link_lines(network: Network) -> Texts:
    lines = link_points(network)
    owner, points = np.repeat(np.arange(len(lines)), list(map(len, lines))), np.concatenate(lines)
    is_lost = np.bincount(owner, ~np.isfinite(points).all(axis=1)) > 0
    shapes = shapely.linestrings(np.nan_to_num(points), indices=owner)
    shapes[is_lost] = None
    return shapes


def zone_features(solution: Solution) -> Features:
    network, demand, cost = solution.network, solution.network.demand, solution.cost
    zones, trips = network.zones, solution.trips

    def by_zone(end: np.ndarray, values: Floats) -> Floats:
        return np.bincount(end, values, len(network.nodes)).astype(float)[zones]

    made = by_zone(demand.origin, trips * (~np.isnan(cost) & ~demand.intrazonal))
    spent = by_zone(demand.origin, np.nan_to_num(trips * cost))
    names = network.zone_table.name
    table = {
        "zone": names,
        "origins": by_zone(demand.origin, trips),
        "destinations": by_zone(demand.destination, trips),
        "mean_cost": spent / np.where(made > 0, made, np.nan),
    }
    return Features(table, _zone_points(network, names))


def link_change_features(comparison: Comparison) -> Features:
    links, runs = comparison.links, (comparison.base, comparison.scenario)
    old, new = (link_lines(run.network) for run in runs)
    shapes = np.where(links.scenario_row >= 0, new[links.scenario_row], old[links.base_row])
    table = tables.link_change_table(links) | {"changed": comparison.differences.changed}
    return Features(table, shapes)


def road_change_features(comparison: Comparison) -> Features:
    """An original has the flows of its copies, and they have 0."""
    table, shapes = link_change_features(comparison)
    flows = ("base_flow", "scenario_flow", "flow_change")
    return Features(table | {name: getattr(comparison.links, name) for name in flows}, shapes)


def zone_change_features(comparison: Comparison) -> Features:
    zones, trips, benefit = benefit_by_origin(comparison.pairs)
    benefit = benefit * (np.nan if comparison.has_development else 1)
    table = {"zone": zones, "origins": trips, "user_benefit": benefit}
    return Features(table, _zone_points(comparison.scenario.network, zones))


def _zone_points(network: Network, zones: Texts) -> Texts:
    node = find_labels(zones, network.nodes.zone_name)
    x, y = network.nodes.x[node], network.nodes.y[node]
    return np.where((node >= 0) & np.isfinite(x + y), shapely.points(np.c_[x, y]), np.array(None))
