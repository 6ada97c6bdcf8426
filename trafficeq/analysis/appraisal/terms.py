"""The prices, years and runs of an appraisal, as its file states them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from trafficeq.base.arrays import Floats

T = TypeVar("T")
# Each rate that may grow, and the figures that grow with it.
GROWING = {
    "value_of_time": ("time", "error"),
    "operating_cost": ("operating_cost",),
    "co2_price": ("co2",),
    "grams_per_km": ("co2", "co2_tonnes_saved"),
}


@dataclass(frozen=True)
class ByClass(Generic[T]):
    """A rate for each of some classes, and perhaps one for any other."""

    named: Mapping[str, T]
    other: T | None = None

    def of(self, name: str) -> T:
        rate = self.named.get(name, self.other)
        assert rate is not None
        return rate


@dataclass(frozen=True, eq=False)
class Curve:
    speed: Floats  # km/h, rising
    grams: Floats  # per vehicle-km


@dataclass(frozen=True)
class Carbon:
    grams_per_km: ByClass[Curve]
    price: float  # per tonne


@dataclass(frozen=True)
class Rates:
    value_of_time: ByClass[float]  # per person and hour
    occupancy: ByClass[float]
    operating_cost: ByClass[float] | None  # per vehicle-km
    co2: Carbon | None

    def vehicle_hour(self, name: str) -> float:
        return self.value_of_time.of(name) * self.occupancy.of(name)


class Cost(NamedTuple):
    year: int
    amount: float  # below zero for a saving or a residual value


@dataclass(frozen=True)
class Period:
    """One period of one year, with and without the scheme."""

    year: int
    name: str
    times_a_year: float
    base: Path
    scheme: Path
    place: str  # in the file

    @property
    def title(self) -> str:
        return f"{self.year} {self.name}".strip()


@dataclass(frozen=True)
class Terms:
    name: str
    description: str
    currency: str
    price_year: int
    opening_year: int
    years: int
    discount_rates: Mapping[int, float]  # by the years elapsed from which each holds
    rates: Rates
    growth: Mapping[str, Mapping[int, float]]  # of some of GROWING, each as the discount rates
    costs: tuple[Cost, ...]
    negative_costs_are_benefits: bool  # this changes the ratio, and not the net present value
    periods: tuple[Period, ...]
