"""The trips that start and end in each zone, by purpose and class."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from trafficeq.base.arrays import Floats, Ints

ORIGINS, DESTINATIONS = 0, 1
# The fields that stand for a zone's homes and its jobs. The first that it has is used.
HOMES, JOBS = ("homes", "households", "population"), ("jobs", "employment")


class Rate(NamedTuple):
    """Vehicles in the model's period, for each unit of a use of land."""

    purpose: str
    vehicle_class: int
    use: str
    origins: float
    destinations: float
    beta: float | None = None


@dataclass(frozen=True, eq=False)
class Purpose:
    """The trips of one purpose and class, which are balanced apart from all others."""

    name: str
    vehicle_class: int
    ends: Floats  # [origins or destinations, node]
    beta: float | None = None  # its own
    barred: Ints | None = None  # [origin or destination, pair]: the nodes that trade no trips
    fixed: Floats | None = None  # trips that no cost moves, among the nodes that have its ends
    # The nodes that a table names, with or without trips.
    listed: Ints = field(default_factory=lambda: np.empty(0, np.intp))

    @property
    def needs_beta(self) -> bool:
        return self.beta is None and self.fixed is None

    @property
    def nodes(self) -> tuple[Ints, Ints]:
        """Those with origins, and those with destinations."""
        return np.flatnonzero(self.ends[ORIGINS]), np.flatnonzero(self.ends[DESTINATIONS])


@dataclass(frozen=True, eq=False)
class TripEnds:
    purposes: list[Purpose]
    source: str  # the files' names, or what a sketch follows
    is_sketch: bool = False
    rates: tuple[Rate, ...] = ()
    default_beta: float | None = None  # for want of --beta and --mean-cost
    assumptions: tuple[str, ...] = ()  # a sentence for each
    land_use: Mapping[str, Floats] = field(default_factory=dict)  # per node, from a table

    @property
    def total(self) -> Floats:
        """[origins or destinations, node]"""
        return np.sum([each.ends for each in self.purposes], axis=0)


def for_purpose(name: str) -> str:
    return f" of purpose {name!r}" if name else ""
