"""What a user may ask of the gravity model. Imports no numerical library."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

from trafficeq.base import limits
from trafficeq.base.errors import InputError
from trafficeq.base.option_names import flag


@dataclass(frozen=True, kw_only=True)
class GravityOptions:
    trip_ends: Any = None  # a Path, or from Python a DataFrame
    beta: float | None = None  # per unit of cost, which is the model's time unit
    mean_cost: float | None = None
    trips: float | None = None  # in the whole period
    free_flow: bool = False

    def __post_init__(self) -> None:
        if (self.beta is None) == (self.mean_cost is None):
            raise InputError(
                "Give one of --beta and --mean-cost, to say how far people travel. --mean-cost is "
                "the mean time of a trip, in the model's time unit, such as 10 for ten minutes."
            )
        self._check("beta", 0, "of 0 or more, such as 0.1: trips fall by exp(-beta * cost)")
        for name in ("mean_cost", "trips"):
            self._check(name, 1 / limits.MAGNITUDE, "above zero")
        if self.trip_ends is None and self.trips is None:
            raise InputError(
                "Nothing says how many trips there are. Give --trip-ends, a table of zone, origins "
                "and destinations; or for a sketch give --trips, the vehicles in the whole period."
            )

    def _check(self, name: str, least: float, wanted: str) -> None:
        value = getattr(self, name)
        if value is not None and not (
            isinstance(value, Real) and least <= float(value) <= limits.MAGNITUDE
        ):
            raise InputError(f"{flag(name)} is {value!r}. Give a finite number {wanted}.")
