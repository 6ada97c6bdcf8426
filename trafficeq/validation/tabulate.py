"""A network as the columns that a user would write: the reverse of validation."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from trafficeq.base.arrays import NamedColumns, Texts
from trafficeq.base.ids import objects
from trafficeq.model.cost_functions import FUNCTIONS
from trafficeq.model.network import Network
from trafficeq.tables.table import as_objects, column_key
from trafficeq.validation import fields
from trafficeq.validation.conversion import time_at_speed
from trafficeq.validation.naming import field_with_unit, resembled
from trafficeq.validation.values import is_blank

_GROUP_OF = {
    "cost": ("cost", "type"),
    "gives_way_to": ("cost", "to"),
    **{name: ("cost", name.removeprefix("cost.")) for name in fields.PARAMETERS},
    **{name: ("cost", name) for name in ("coefficients", "interactions")},
    **{name: ("disutility", name) for name in ("m", "q")},
}


def node_columns(network: Network) -> NamedColumns:
    return _held(network.nodes, fields.NODES.at(network.version)) | _extras(network.nodes.extra)


def link_columns(network: Network) -> NamedColumns:
    links, names = network.links, network.class_names
    follows_speed = links.free_flow_time == time_at_speed(
        links.length, links.free_speed, network.units
    )
    allowed = np.full(len(links), None, object)
    for row in np.flatnonzero(~links.allowed.all(axis=1)):
        allowed[row] = names[links.allowed[row]].tolist()
    return {
        "id": links.id,
        "from": network.nodes.id[links.tail],
        "to": network.nodes.id[links.head],
        **_held(links, fields.LINKS.at(network.version)),
        "free_flow_time": np.where(follows_speed, np.nan, links.free_flow_time),
        "allowed": allowed,
        **_cost_columns(network),
        **_extras(links.extra),
        "geometry": links.geometry,
    }


def turn_columns(network: Network) -> NamedColumns:
    turns, ids = network.turns, network.links.id
    return {
        "from_link": ids[turns.from_link],
        "to_link": ids[turns.to_link],
        **_held(turns, fields.TURNS),
        "penalty": np.where(turns.banned, np.nan, turns.penalty),
    }


def demand_columns(network: Network) -> NamedColumns:
    demand, names = network.demand, network.nodes.zone_name
    return {
        "origin": names[demand.origin],
        "destination": names[demand.destination],
        **({"class": network.class_names[demand.vehicle_class]} if network.has_classes else {}),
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
        "credit": network.credit,
        "demand_sketch": network.demand_sketch,
        "units": {key: unit for key, unit in asdict(network.units).items() if unit},
        "crs": network.crs,
        "period_hours": network.period_hours,
        "queues": network.queues,
        "driving_side": network.driving_side if _needs_version_3(network) else "",
        "headways": {name: list(seconds) for name, seconds in network.headways.items()},
        **({"classes": _class_records(network)} if network.has_classes else weights),
    }
    return {key: value for key, value in values.items() if value}


def _class_records(network: Network) -> list[dict[str, Any]]:
    """A weight that no class has is left out, so that an option can still give one."""
    records = list(map(asdict, network.classes))
    unused = {each.name for each in fields.WEIGHTS if not any(own[each.name] for own in records)}
    return [{key: value for key, value in own.items() if key not in unused} for own in records]


def lowest_version(network: Network) -> int:
    """The earliest version of the format that holds the model."""
    tables = (network.nodes, fields.NODES), (network.links, fields.LINKS)
    needed = [
        field.since
        for table, known in tables
        for field in known.held
        if field.since > 1 and not is_blank(field, getattr(table, field.name)).all()
    ]
    return max([*needed, 3 if _needs_version_3(network) else 1])


def _needs_version_3(network: Network) -> bool:
    return network.has_junctions_or_queues or network.driving_side != "right"


def as_written(columns: NamedColumns, known: fields.Fields) -> NamedColumns:
    """Without numbers at their default, and with EXTRA only where a field could pass for ours."""
    defaults = {each.name: each.default for each in known.declared if each.kind.is_number}
    ours = {*known.spellings, *(name.removeprefix("cost.") for name in known.names)}
    written = {}
    for name, column in columns.items():
        bare = name.removeprefix(fields.EXTRA)
        key = column_key(bare)
        is_plain = key and "." not in key and "#" not in key and key not in ours
        is_plain = is_plain and not any(resembled(each, known, ()) for each in (key, bare))
        is_plain = is_plain and field_with_unit(bare, known) is None
        if (default := defaults.get(name)) is not None:
            column = np.where(column == default, np.nan, column)
        written[bare if is_plain else name] = column
    return written


def records(columns: NamedColumns) -> Iterator[dict[str, Any]]:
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


def _nest(columns: NamedColumns) -> str:
    """Which object this table's rows hold: on a node, "b" and "q" are the user's own."""
    return "cost" if "gives_way_to" in columns else "disutility" if "trips" in columns else ""


def _held(table: Any, known: fields.Fields) -> NamedColumns:
    """A flag is blank where it has its default."""
    columns = {}
    for field in (each for each in known.known if each.held):
        columns[field.name] = column = getattr(table, field.name)
        if field.kind is fields.Kind.FLAG:
            columns[field.name] = np.array([None, not field.blank])[(column != field.blank) * 1]
    return columns


def _extras(extra: Mapping[str, Texts]) -> NamedColumns:
    return {fields.EXTRA + name: column for name, column in extra.items()}


def _cost_columns(network: Network) -> NamedColumns:
    links = network.links
    columns: NamedColumns = {"cost": objects([each.name for each in FUNCTIONS])[links.function]}
    columns |= {name: np.full(len(links), np.nan) for name in fields.PARAMETERS}
    lists = {name: np.full(len(links), None, object) for name in fields.COST_LISTS}
    for code, kind in enumerate(FUNCTIONS):
        rows = np.flatnonzero(links.function == code)
        for k, parameter in enumerate(kind.parameters):
            columns[fields.parameter_column(parameter.name)][rows] = links.parameters[rows, k]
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
