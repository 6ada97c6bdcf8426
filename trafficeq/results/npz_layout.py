"""What the state file of a results folder holds, and how it is written.

It is one NumPy archive, with the arrays of LAYOUT and `header`: JSON with all text and single
values. Long arrays are packed, as a region's paths would take longer to compress than to find.

An entry is named by its place in a Solution. The names are part of the format, and never change.
An entry that version 1 lacks must have a `default`, which stands in for it in earlier files.
"""

import json
from dataclasses import asdict
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from trafficeq.assignment.solution import Solution
from trafficeq.base.errors import InputError
from trafficeq.model.cost_functions import FUNCTIONS
from trafficeq.results import npz_packing
from trafficeq.validation import fields
from trafficeq.validation.fields import VERSION, Field, Kind
from trafficeq.validation.junctions import junction_records
from trafficeq.validation.response import response_record
from trafficeq.validation.tabulate import lowest_version


class Entry(NamedTuple):
    """A dimension is a number, or the name of a size that every entry must agree on."""

    kind: str  # NumPy's letter: "f", "i", "b", or "O" for text
    shape: tuple[str | int, ...]
    below: str | None = None  # an index: each value is below this size
    lowest: float | None = None  # each value is finite and at least this
    default: Any = None


def _floats(*shape: str | int, lowest: float | None = None) -> Entry:
    return Entry("f", shape, lowest=lowest)


def _flags(*shape: str) -> Entry:
    return Entry("b", shape)


def _index(rows: str, below: str, lowest: int = 0) -> Entry:
    return Entry("i", (rows,), below, lowest)


def _held(table: str, rows: str, declared: fields.Fields) -> dict[str, Entry]:
    def entry(field: Field) -> Entry:
        kind = "f" if field.kind.is_number else "b" if field.kind is Kind.FLAG else "O"
        is_given = field.kind is Kind.AMOUNT and field.default is not None
        default = field.blank if field.since > 1 else None
        return Entry(kind, (rows,), lowest=0 if is_given else None, default=default)

    return {f"network.{table}.{field.name}": entry(field) for field in declared.held}


LAYOUT = {
    **_held("nodes", "nodes", fields.NODES),
    **_held("links", "links", fields.LINKS),
    **_held("turns", "turn records", fields.TURNS),
    **_held("demand", "pairs", fields.DEMAND),
    "network.links.tail": _index("links", "nodes"),
    "network.links.head": _index("links", "nodes"),
    "network.links.function": _index("links", "functions"),
    "network.links.parameters": _floats("links", "parameters"),
    "network.links.allowed": _flags("links", "classes"),
    "network.interactions.link": _index("interactions", "links"),
    "network.interactions.source": _index("interactions", "links"),
    "network.interactions.weight": _floats("interactions"),
    "network.priorities.link": _index("priorities", "links"),
    "network.priorities.source": _index("priorities", "links"),
    "network.turns.from_link": _index("turn records", "links"),
    "network.turns.to_link": _index("turn records", "links"),
    "network.demand.origin": _index("pairs", "nodes"),
    "network.demand.destination": _index("pairs", "nodes"),
    "network.demand.vehicle_class": _index("pairs", "classes"),
    "network.demand.reachable": _flags("pairs"),
    "convergence.history": _floats("records", 3),
    "class_flow": _floats("classes", "links", lowest=0),
    "time": _floats("links"),
    "served": Entry("f", ("links",), lowest=0, default=1.0),
    "queue": Entry("f", ("links",), lowest=0, default=0.0),
    "marginal_toll": _floats("links"),  # NaN unless the run is a system optimum
    "turns.from_link": _index("turns", "links"),
    "turns.to_link": _index("turns", "links"),
    "turns.penalty": _floats("turns", lowest=0),
    "turns.class_flow": _floats("classes", "turns", lowest=0),
    "turns.delay": Entry("f", ("turns",), lowest=0, default=0.0),
    "turns.served": Entry("f", ("turns",), lowest=0, default=1.0),
    "trips": _floats("pairs", lowest=0),
    "cost": _floats("pairs"),
    "routes.parent": _index("steps", "steps", lowest=-1),
    "routes.link": _index("steps", "links", lowest=-1),
    "routes.last": _index("paths", "steps"),
    "routes.pair": _index("paths", "pairs"),
    "routes.flow": _floats("paths", lowest=0),
}

# The links' shapes, end to end.
GEOMETRY = {"point_counts": Entry("i", ("links",), lowest=0), "points": _floats("points", 2)}
# Only of a run with a response, whose parameters are in the header.
PIVOT = {"network.pivot.trips": _floats("pairs", lowest=0), "network.pivot.cost": _floats("pairs")}
# In the header, under the names that they have in the network and in the convergence.
WORDS = ("name", "description", "credit", "backdrop", "demand_sketch")
CONVERGENCE = ("stop_reason", "relative_gap", "excess_cost", "iterations", "solve_seconds")


def check_version(version: object, place: object) -> None:
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{place} is of format version {version}, and this release of trafficeq reads up to "
            f"version {VERSION}. Upgrade trafficeq to open it."
        )
    if version not in range(1, VERSION + 1):
        raise ValueError(f"its version is {version!r}")


def write_state(solution: Solution, path: Path) -> None:
    arrays: dict[str, Any] = {name: attrgetter(name)(solution) for name in LAYOUT}
    texts = {name: arrays.pop(name).tolist() for name in LAYOUT if LAYOUT[name].kind == "O"}
    if solution.marginal_toll is None:
        arrays["marginal_toll"] = np.full(len(solution.time), np.nan)
    if solution.network.pivot is not None:
        arrays |= {name: attrgetter(name)(solution) for name in PIVOT}
    shapes = solution.network.links.geometry
    arrays["point_counts"] = np.array(
        [0 if each is None else len(each) for each in shapes], np.int64
    )
    arrays["points"] = np.concatenate([np.empty((0, 2)), *(s for s in shapes if s is not None)])
    arrays, packed = npz_packing.pack(arrays)
    facts: dict[str, Any] = _header(solution) | {"texts": texts}
    if packed:
        version = max(facts["version"], npz_packing.SINCE)
        facts |= {"packed": packed, "model_version": facts["version"], "version": version}
    header = json.dumps(facts, default=lambda number: number.item())
    np.savez(path, header=np.frombuffer(header.encode("ascii"), np.uint8), **arrays)


def _header(solution: Solution) -> dict[str, Any]:
    network = solution.network
    return {
        "version": lowest_version(network),
        **{name: getattr(network, name) for name in WORDS},
        "copies_share_congestion": network.copies_share_congestion,
        "time_unit": network.units.time,
        "length_unit": network.units.length,
        "period_hours": network.period_hours,
        "crs": network.crs,
        "junctions": junction_records(network),
        "queues": network.queues,
        "driving_side": network.driving_side,
        "headways": dict(network.headways),
        "classes": [asdict(each) for each in network.classes],
        "functions": [each.name for each in FUNCTIONS[: network.links.function.max() + 1]],
        "response": network.pivot and response_record(network.pivot.response, network),
        "changes": network.changes,
        "model_warnings": network.warnings,
        "inputs": dict(network.inputs),
        "node_extra": {name: texts.tolist() for name, texts in network.nodes.extra.items()},
        "link_extra": {name: texts.tolist() for name, texts in network.links.extra.items()},
        "settings": asdict(solution.settings),
        "method": solution.method,
        **{name: getattr(solution.convergence, name) for name in CONVERGENCE},
        "objective": solution.objective,
        "route_choice": solution.route_choice and asdict(solution.route_choice),
        "warnings": solution.warnings,
    }
