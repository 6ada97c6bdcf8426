"""Find one network's rows in another, by id, and tell whether the two are the same model.

Each position is -1 where there is no match.
"""

from dataclasses import fields

import numpy as np

from trafficeq.base.arrays import Columns, Ints, Texts
from trafficeq.base.ids import positions
from trafficeq.model.network import Induced, Network

# What an equilibrium depends on. Names, coordinates and shapes are not among it.
_TABLES = ("nodes", "links", "interactions", "priorities", "turns", "demand")
_SETTINGS = ("classes", "units", "period_hours", "junctions", "queues", "driving_side", "headways")
_DESCRIPTIVE = ("x", "y", "name", "type", "geometry", "extra")


def find_labels(wanted: Texts, among: Texts) -> Ints:
    if wanted is among:
        return np.arange(len(wanted))
    position = positions(among)
    return np.array([position.get(label, -1) for label in wanted], np.int64)


def find_links(wanted: Network, among: Network) -> Ints:
    """A link that kept its id but joins other nodes is a different link."""
    node = find_labels(wanted.nodes.id, among.nodes.id)
    link = find_labels(wanted.links.id, among.links.id)
    same_tail = among.links.tail[link] == node[wanted.links.tail]
    return np.where(same_tail & (among.links.head[link] == node[wanted.links.head]), link, -1)


def find_classes(wanted: Network, among: Network) -> Ints:
    return find_labels(wanted.class_names, among.class_names)


def find_zones(wanted: Network, among: Network) -> Ints:
    """Per node: the one that stands for the same zone, or else the one with the same id."""
    zone = find_labels(wanted.nodes.centroid_of, among.nodes.centroid_of)
    same_id = find_labels(wanted.nodes.id, among.nodes.id)
    by_zone = (wanted.nodes.centroid_of != "") & (zone >= 0)
    same_id[np.isin(same_id, zone[by_zone])] = -1  # no node is matched twice
    return np.where(by_zone, zone, same_id)


def find_pairs(wanted: Network, among: Network, node: Ints | None = None) -> Ints:
    """Match demand rows on origin, destination and class. Nodes match by id, or as `node` says."""
    node = find_labels(wanted.nodes.id, among.nodes.id) if node is None else node
    rows, size = wanted.demand, len(among.nodes)
    origin, destination = node[rows.origin], node[rows.destination]
    vehicles = find_classes(wanted, among)[rows.vehicle_class]
    key = (vehicles * size + origin) * size + destination
    key[(vehicles < 0) | (origin < 0) | (destination < 0)] = -1

    rows = among.demand
    known = (rows.vehicle_class.astype(np.int64) * size + rows.origin) * size + rows.destination
    if np.array_equal(key, known):
        return np.arange(len(key))
    order = np.argsort(known)
    nearest = order[np.minimum(np.searchsorted(known, key, sorter=order), len(order) - 1)]
    return np.where(known[nearest] == key, nearest, -1)


def same_model(one: Network, other: Network) -> bool:
    a, b = one.induced, other.induced
    return (
        all(getattr(one, k) == getattr(other, k) for k in _SETTINGS)
        and np.array_equal(one.congested_with, other.congested_with)
        and (not one.junctions or _same_layout(one, other))
        and (_same_induced(a, b) if a and b else a is b)
        and all(_same_table(getattr(one, name), getattr(other, name)) for name in _TABLES)
    )


def _same_induced(one: Induced, other: Induced) -> bool:
    is_alike = (one.elasticity, one.response) == (other.elasticity, other.response)
    return is_alike and same_model(one.base, other.base)


def _same_layout(one: Network, other: Network) -> bool:
    """Shapes and road types do count at junctions."""
    from trafficeq.model.junctions.layout import layout_of

    a, b = layout_of(one), layout_of(other)
    return np.array_equal(a.records, b.records) and _same_table(a.conflicts, b.conflicts)


def _same_table(one: Columns, other: Columns) -> bool:
    names = (column.name for column in fields(one) if column.name not in _DESCRIPTIVE)
    columns = ((getattr(one, name), getattr(other, name)) for name in names)
    return all(np.array_equal(a, b, equal_nan=a.dtype.kind == "f") for a, b in columns)
