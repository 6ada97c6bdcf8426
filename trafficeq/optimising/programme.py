"""What may be chosen, and what one choice comes to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from trafficeq.model.areas import Area
from trafficeq.model.network import Network

NET_BENEFIT, REVENUE = AIMS = ("net_benefit", "revenue")
Change = Mapping[str, Any]
Package = frozenset[int]  # positions among the schemes


@dataclass(frozen=True, eq=False)
class Price:
    """One toll, on all the links that `links` or `where` chooses."""

    name: str
    low: float
    high: float
    written: Change
    choice: Change  # the same, with its area read

    @property
    def area(self) -> Area | None:
        found = (self.choice.get("where") or {}).get("area")
        return found if isinstance(found, Area) else None


@dataclass(frozen=True, eq=False)
class Scheme:
    file: str  # as the programme names it; its name, if it is written there
    name: str
    cost: float
    group: str  # at most one of a group is chosen
    written: tuple[tuple[Change, Path], ...]  # each change, and the folder of its file
    changes: tuple[Change, ...]  # the same, with their tables read
    nodes: tuple[str, ...] = ()  # where it changes the base


class Choice(NamedTuple):
    package: Package
    prices: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Programme:
    name: str
    description: str
    path: Path
    base_path: Path
    base: Network
    start: Network  # the base, with the version and the induced demand of every candidate
    inducing: Mapping[str, Any]  # its `response` or `elasticity`, as written
    prices: tuple[Price, ...]
    schemes: tuple[Scheme, ...]
    budget: float  # infinite where there is none
    aim: str
    warnings: tuple[str, ...] = ()

    def cost(self, package: Iterable[int]) -> float:
        return round(sum(self.schemes[k].cost for k in sorted(package)), 9)

    def allows(self, package: Package) -> bool:
        groups = [group for k in package if (group := self.schemes[k].group)]
        return self.cost(package) <= self.budget and len(groups) == len(set(groups))

    def changes(self, choice: Choice) -> list[Change]:
        """Prices come last, so that a cordon also charges a new road that crosses it."""
        built = [each for k in sorted(choice.package) for each in self.schemes[k].changes]
        return built + list(map(toll, (each.choice for each in self.prices), choice.prices))


def toll(choice: Change, price: float) -> Change:
    return {"action": "set", **choice, "values": {"toll": price}}


@dataclass(frozen=True)
class Outcome:
    """Against the base. Benefits are in vehicles times the time unit."""

    net_benefit: float = 0.0
    user_benefit: float = 0.0
    revenue: float = 0.0
    excess_cost: float = 0.0  # of the two runs
    converged: bool = True
    fault: str = ""  # why it cannot be chosen
    has_failed: bool = False  # to be valued, so it might have been the best
