"""What the state file of a results folder holds. Version 1 must open in every later release.

Entries are named by their place in a Solution.
"""

from typing import NamedTuple

from trafficeq.errors import InputError

VERSION = 1


class Entry(NamedTuple):
    """A dimension is a number, or the name of a size that every entry must agree on."""

    kind: str  # NumPy's letter: "f", "i" or "b"
    shape: tuple[str | int, ...]
    below: str | None = None  # an index: each value is below this size
    lowest: float | None = None  # each value is finite and at least this


def _floats(*shape: str | int, lowest: float | None = None) -> Entry:
    return Entry("f", shape, lowest=lowest)


def _flags(*shape: str) -> Entry:
    return Entry("b", shape)


def _index(rows: str, below: str, lowest: int = 0) -> Entry:
    return Entry("i", (rows,), below, lowest)


TEXTS = {
    "network.nodes.id": "nodes",
    "network.nodes.centroid_of": "nodes",
    "network.links.id": "links",
    "network.links.name": "links",
    "network.links.type": "links",
}

LAYOUT = {
    "network.nodes.x": _floats("nodes"),
    "network.nodes.y": _floats("nodes"),
    "network.nodes.through": _flags("nodes"),
    "network.links.tail": _index("links", "nodes"),
    "network.links.head": _index("links", "nodes"),
    "network.links.function": _index("links", "functions"),
    "network.links.parameters": _floats("links", "parameters"),
    "network.links.free_flow_time": _floats("links"),
    "network.links.capacity": _floats("links"),
    "network.links.length": _floats("links"),
    "network.links.toll": _floats("links"),
    "network.links.closed": _flags("links"),
    "network.links.allowed": _flags("links", "classes"),
    "network.interactions.link": _index("interactions", "links"),
    "network.interactions.source": _index("interactions", "links"),
    "network.interactions.weight": _floats("interactions"),
    "network.priorities.link": _index("priorities", "links"),
    "network.priorities.source": _index("priorities", "links"),
    "network.turns.from_link": _index("turn records", "links"),
    "network.turns.to_link": _index("turn records", "links"),
    "network.turns.penalty": _floats("turn records", lowest=0),
    "network.turns.banned": _flags("turn records"),
    "network.demand.origin": _index("pairs", "nodes"),
    "network.demand.destination": _index("pairs", "nodes"),
    "network.demand.vehicle_class": _index("pairs", "classes"),
    "network.demand.trips": _floats("pairs"),
    "network.demand.m": _floats("pairs"),
    "network.demand.q": _floats("pairs"),
    "network.demand.reachable": _flags("pairs"),
    "convergence.history": _floats("records", 3),
    "class_flow": _floats("classes", "links", lowest=0),
    "time": _floats("links"),
    "marginal_toll": _floats("links"),  # NaN unless the run is a system optimum
    "turns.from_link": _index("turns", "links"),
    "turns.to_link": _index("turns", "links"),
    "turns.penalty": _floats("turns", lowest=0),
    "turns.class_flow": _floats("classes", "turns", lowest=0),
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


def check_version(version: object, place: object) -> None:
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{place} is of format version {version}, and this release of trafficeq reads up to "
            f"version {VERSION}. Upgrade trafficeq to open it."
        )
    if version != VERSION:
        raise ValueError(f"its version is {version!r}")
