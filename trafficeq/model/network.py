"""The validated, immutable model.

Ids are canonical text. Tables refer to one another by row position, never by id.
A number that the user did not give is NaN.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from trafficeq.base.arrays import Bools, Columns, Floats, Ints, Texts
from trafficeq.base.findings import Finding
from trafficeq.base.ids import objects, positions
from trafficeq.base.inputs import Inputs
from trafficeq.model.controls import Headways, Junction
from trafficeq.model.copies import find_originals
from trafficeq.model.zones import Zones
from trafficeq.tables.table import column_key

HOW_TO_GET_DEMAND = (
    "Add it, pass a file of trips as --demand, or make some with `trafficeq gravity`, and go on "
    "from the model.json in its results."
)


@dataclass(frozen=True, eq=False)
class Nodes(Columns):
    id: Texts
    x: Floats
    y: Floats
    through: Bools
    centroid_of: Texts  # the zone that this node stands for, where the input names one
    extra: Mapping[str, Texts] = field(default_factory=dict)

    @property
    def zone_name(self) -> Texts:
        """The name by which demand knows each node."""
        return np.where(self.centroid_of != "", self.centroid_of, self.id)

    def zone_positions(self, *, zones_only: bool = False) -> dict[str, int]:
        """What a name in demand stands for: the zone of that name, or else the node."""
        rows = np.flatnonzero(self.centroid_of != "")
        zones = dict(zip(self.centroid_of[rows].tolist(), rows.tolist(), strict=True))
        return zones if zones_only else positions(self.id) | zones


@dataclass(frozen=True, eq=False)
class Links(Columns):
    id: Texts
    tail: Ints
    head: Ints
    function: Ints  # position in cost_functions.FUNCTIONS
    parameters: Floats  # [link, k]: the function's own parameters, padded with zeros
    free_flow_time: Floats
    capacity: Floats  # per hour, whole link
    length: Floats
    toll: Floats  # 0 where not given
    free_speed: Floats  # as given; `free_flow_time` is what counts
    preload: Floats  # PCE per hour
    lanes: Floats
    turn_lanes: Texts
    route_penalty: Floats  # in the time unit
    name: Texts
    type: Texts
    closed: Bools
    allowed: Bools  # [link, class]
    geometry: Texts  # per link None, or an [n, 2] array running from tail to head
    extra: Mapping[str, Texts] = field(default_factory=dict)

    @cached_property
    def original(self) -> Ints:
        """The link that this one is a copy of, or else itself."""
        return find_originals(self.id, self.tail, self.head, self.extra)

    @cached_property
    def is_copy(self) -> Bools:
        return self.original != np.arange(len(self))

    @cached_property
    def is_connector(self) -> Bools:
        """By its type."""
        kinds = {kind for kind in set(self.type) if "connector" in kind.lower()}
        return np.array([kind in kinds for kind in self.type], bool)

    def neighbour_counts(self, chosen: Bools, node_count: int) -> Ints:
        """Per node: the other nodes that the chosen links join it to, in either direction."""
        low, high = np.sort([self.tail[chosen], self.head[chosen]], axis=0).astype(np.int64)
        pairs = np.unique((low * node_count + high)[low != high])
        return np.bincount(np.append(*np.divmod(pairs, node_count)), minlength=node_count)

    @cached_property
    def id_rank(self) -> Ints:
        """Each link's place when sorted by id. A tie settled by it is the same in any row order."""
        return np.argsort(np.argsort(self.id.astype(str)))

    def by_road(self, values: Floats) -> Floats:
        """Add each copy's value to its original's, and leave it 0. Links are the last axis."""
        copies, total = np.flatnonzero(self.is_copy), np.where(self.is_copy, 0, values)
        np.add.at(total.T, self.original[copies], values.T[copies])
        return total


@dataclass(frozen=True, eq=False)
class Interactions(Columns):
    """The time of `link` gains `weight` times the flow of `source`."""

    link: Ints
    source: Ints
    weight: Floats


@dataclass(frozen=True, eq=False)
class Priorities(Columns):
    """`link` gives way to `source`."""

    link: Ints
    source: Ints


@dataclass(frozen=True, eq=False)
class Turns(Columns):
    from_link: Ints
    to_link: Ints
    penalty: Floats  # 0 where banned
    banned: Bools


@dataclass(frozen=True, eq=False)
class Demand(Columns):
    """One row per origin, destination and class. A row without `trips` is elastic."""

    origin: Ints
    destination: Ints
    vehicle_class: Ints
    trips: Floats
    m: Floats
    q: Floats
    reachable: Bools  # true for intrazonal rows

    @property
    def elastic(self) -> Bools:
        return np.isnan(self.trips)

    @property
    def intrazonal(self) -> Bools:
        return self.origin == self.destination

    def has_end_at(self, nodes: Ints) -> Bools:
        return np.isin(self.origin, nodes) | np.isin(self.destination, nodes)


@dataclass(frozen=True)
class VehicleClass:
    name: str
    pce: float
    toll_weight: float
    distance_weight: float


def class_positions(classes: Sequence[VehicleClass]) -> dict[str, int]:
    """By name. A model without classes has none."""
    return {each.name: k for k, each in enumerate(classes) if each.name}


@dataclass(frozen=True)
class Units:
    time: str = "min"  # a key of units.SECONDS
    length: str | None = None  # a key of units.METRES, or None where the input does not say


@dataclass(frozen=True)
class Response:
    """Per class: how strongly its trips change destination and mode. 0 is not at all."""

    destination: tuple[float, ...]  # per unit of time
    mode: tuple[float, ...]  # a share of that
    car_share: tuple[float | str, ...]  # or the field of the zones that holds it


@dataclass(frozen=True, eq=False)
class Induced:
    """Demand that follows its costs, and cannot be calibrated until `base` is solved."""

    elasticity: float  # 0 where there is a response in its place
    base: Network
    response: Response | None = None


@dataclass(frozen=True, eq=False)
class Pivot:
    """A calibrated response. Per row of the demand: these trips are made at this cost."""

    response: Response
    trips: Floats
    cost: Floats  # NaN where the pair stays fixed


@dataclass(frozen=True)
class Deterrence:
    """That of the gravity model whose trips a solved network has."""

    betas: tuple[tuple[str, float], ...]  # by purpose
    free_flow: bool


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A road network with its demand."""

    name: str
    nodes: Nodes
    links: Links
    interactions: Interactions
    priorities: Priorities
    turns: Turns
    classes: tuple[VehicleClass, ...]  # a model without classes has one, named ""
    demand: Demand
    units: Units = Units()
    period_hours: float = 1.0
    crs: str | None = None
    junctions: tuple[Junction, ...] = ()
    queues: bool = False
    driving_side: str = "right"
    headways: Headways = field(default_factory=dict)  # in place of the usual ones
    description: str = ""
    credit: str = ""  # the source of the data, printed on every map
    backdrop: str = ""  # GeoJSON text, to draw under the roads
    demand_sketch: str = ""  # where the demand is only a sketch, a sentence on what it rests on
    version: int = 1  # of the format that it was read as, which its scenarios follow
    # False only in a results folder from before 1.2.0, where each copy had a congestion of its own.
    copies_share_congestion: bool = True
    # The turns that scenarios have banned. Lifting a ban between roads opens only these again.
    open_before_ban: frozenset[tuple[int, int]] = frozenset()
    induced: Induced | None = None
    pivot: Pivot | None = None  # only as solved, in place of `induced`
    deterrence: Deterrence | None = None  # only as solved
    changes: tuple[str, ...] = ()  # one sentence for each scenario change that led here
    warnings: tuple[str, ...] = ()
    reading_doubts: tuple[Finding, ...] = ()  # the warnings that no change to it can make untrue
    inputs: Mapping[str, str] = field(default_factory=dict)  # file name to SHA-256

    @property
    def input_paths(self) -> tuple[Path, ...]:
        """The files that it was read from, which no run may replace."""
        return self.inputs.paths if isinstance(self.inputs, Inputs) else ()

    @property
    def congested_with(self) -> Ints:
        """Per link: the first of those whose flows add up in its congestion."""
        return self.links.original if self.copies_share_congestion else np.arange(len(self.links))

    @property
    def has_junctions_or_queues(self) -> bool:
        return bool(self.junctions) or self.queues

    @property
    def has_turn_flows(self) -> bool:
        return len(self.turns) > 0 or self.has_junctions_or_queues

    @property
    def records_turns(self) -> Bools:
        """Per node: whether a solution has the flow of each turn there."""
        recorded = np.full(len(self.nodes), self.queues)
        recorded[self.links.head[self.turns.from_link]] = True
        recorded[[node for each in self.junctions for node in each.nodes]] = True
        return recorded & self.nodes.through

    @property
    def has_classes(self) -> bool:
        return self.classes[0].name != ""

    @property
    def class_names(self) -> Texts:
        return objects([each.name for each in self.classes])

    @property
    def zones(self) -> Ints:
        """The nodes where trips start or end, or could."""
        is_zone = ~self.nodes.through | (self.nodes.centroid_of != "")
        is_zone[self.demand.origin] = is_zone[self.demand.destination] = True
        return np.flatnonzero(is_zone)

    @property
    def zone_table(self) -> Zones:
        node = self.zones
        own = {column_key(title): texts[node] for title, texts in self.nodes.extra.items()}
        return Zones(node, self.nodes.zone_name[node], own)

    @property
    def ends_at_centroid(self) -> Bools:
        """Per link: whether it has an end that no traffic may pass through."""
        return ~(self.nodes.through[self.links.tail] & self.nodes.through[self.links.head])

    def __repr__(self) -> str:
        sizes = f"{len(self.nodes)} nodes, {len(self.links)} links, {len(self.demand)} pairs"
        return f"<Network {self.name!r}: {sizes}>"
