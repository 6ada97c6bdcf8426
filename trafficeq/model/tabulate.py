"""A network as the columns that a user would write: the reverse of validation."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from trafficeq.model import fields
from trafficeq.model.columns import Bools, Texts
from trafficeq.model.cost_functions import FUNCTIONS
from trafficeq.model.labels import objects
from trafficeq.model.network import Network
from trafficeq.model.table import as_objects
from trafficeq.model.validation.nodes import zone_names

Columns = dict[str, Any]

_GROUP_OF = {
    "cost": ("cost", "type"),
    "gives_way_to": ("cost", "to"),
    **{name: ("cost", name) for name in ("coefficients", *fields.PARAMETERS, "interactions")},
    **{name: ("disutility", name) for name in ("m", "q")},
}


def node_columns(network: Network) -> Columns:
    nodes = network.nodes
    return {
        "id": nodes.id,
        "x": nodes.x,
        "y": nodes.y,
        "through": _only_where(~nodes.through, False),
        "centroid_of": nodes.centroid_of,
        **_extras(nodes.extra),
    }


def link_columns(network: Network) -> Columns:
    links, names = network.links, np.array([each.name for each in network.classes], object)
    allowed = np.full(len(links), None, object)
    for row in np.flatnonzero(~links.allowed.all(axis=1)):
        allowed[row] = names[links.allowed[row]].tolist()
    return {
        "id": links.id,
        "from": network.nodes.id[links.tail],
        "to": network.nodes.id[links.head],
        "free_flow_time": links.free_flow_time,
        "capacity": links.capacity,
        "length": links.length,
        "toll": links.toll,
        "name": links.name,
        "type": links.type,
        "closed": _only_where(links.closed, True),
        "allowed": allowed,
        **_cost_columns(network),
        **_extras(links.extra),
        "geometry": links.geometry,
    }


def turn_columns(network: Network) -> Columns:
    turns, ids = network.turns, network.links.id
    return {
        "from_link": ids[turns.from_link],
        "to_link": ids[turns.to_link],
        "penalty": np.where(turns.banned, np.nan, turns.penalty),
        "banned": _only_where(turns.banned, True),
    }


def demand_columns(network: Network) -> Columns:
    demand, names = network.demand, zone_names(network.nodes)
    classes = np.array([each.name for each in network.classes], object)
    return {
        "origin": names[demand.origin],
        "destination": names[demand.destination],
        **({"class": classes[demand.vehicle_class]} if network.has_classes else {}),
        "trips": demand.trips,
        "m": demand.m,
        "q": demand.q,
    }


def settings(network: Network) -> dict[str, Any]:
    """The keys at the top of network JSON, with the classes."""
    only = network.classes[0]
    weights = {"toll_weight": only.toll_weight, "distance_weight": only.distance_weight}
    values = {
        "name": network.name,
        "description": network.description,
        "units": {key: unit for key, unit in asdict(network.units).items() if unit},
        "crs": network.crs,
        "period_hours": network.period_hours,
        **({"classes": list(map(asdict, network.classes))} if network.has_classes else weights),
    }
    return {key: value for key, value in values.items() if value}


def as_written(columns: Columns, known: fields.Fields) -> Columns:
    """Without tolls of zero, and with EXTRA only on fields that could be taken for ours."""
    written = {}
    for name, column in columns.items():
        bare = name.removeprefix(fields.EXTRA)
        key = fields.column_key(bare)
        is_plain = key and "." not in key and "#" not in key and key not in known.spellings
        is_plain = is_plain and not any(fields.resembled(each, known, ()) for each in (key, bare))
        written[bare if is_plain else name] = (
            np.where(column == 0, np.nan, column) if name == "toll" else column
        )
    return written


def records(columns: Columns) -> Iterator[dict[str, Any]]:
    """One object a row, nested as in network JSON and without its blank cells."""
    nested = {name: group for name, group in _GROUP_OF.items() if group[0] == _nest(columns)}
    for cells in zip(*(as_objects(column).tolist() for column in columns.values()), strict=True):
        record: dict[str, Any] = {}
        for name, cell in zip(columns, cells, strict=True):
            if cell is None or (isinstance(cell, str) and not cell):
                continue
            if name in nested:
                record.setdefault(nested[name][0], {})[nested[name][1]] = cell
            else:
                record[name] = cell.tolist() if isinstance(cell, np.ndarray) else cell
        yield record


def _nest(columns: Columns) -> str:
    """Which object this table's rows hold: on a node, "b" and "q" are the user's own."""
    return "cost" if "gives_way_to" in columns else "disutility" if "trips" in columns else ""


def _only_where(chosen: Bools, value: bool) -> Texts:
    return np.array([None, value])[chosen.astype(np.intp)]


def _extras(extra: Mapping[str, Texts]) -> Columns:
    return {fields.EXTRA + name: column for name, column in extra.items()}


def _cost_columns(network: Network) -> Columns:
    links = network.links
    columns: Columns = {"cost": objects([each.name for each in FUNCTIONS])[links.function]}
    columns |= {name: np.full(len(links), np.nan) for name in fields.PARAMETERS}
    lists = {name: np.full(len(links), None, object) for name in fields.COST_LISTS}
    for code, kind in enumerate(FUNCTIONS):
        rows = np.flatnonzero(links.function == code)
        for k, parameter in enumerate(kind.parameters):
            columns[parameter.name][rows] = links.parameters[rows, k]
        for row in rows if kind.takes_coefficients else ():
            lists["coefficients"][row] = np.trim_zeros(links.parameters[row], "b").tolist() or [0.0]
        for row in rows if kind.gives_way else ():
            lists["gives_way_to"][row] = []
    for link, source in zip(network.priorities.link, network.priorities.source, strict=True):
        lists["gives_way_to"][link].append(links.id[source])
    weights: dict[int, dict[str, float]] = defaultdict(dict)
    terms = network.interactions
    for link, source, weight in zip(terms.link, terms.source, terms.weight.tolist(), strict=True):
        weights[link][links.id[source]] = weight
    for link, each in weights.items():
        lists["interactions"][link] = each
    return columns | lists
