"""The trips that start and end in each zone, and what must change before they can be balanced."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from trafficeq.base.arrays import Bools, Floats, Ints, Texts, sparse_graph
from trafficeq.base.errors import InputError
from trafficeq.base.wording import abbreviated_list, amount, counted, plural
from trafficeq.demand.gravity.balancing import balance, nearest_destinations

ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class TripEnds:
    origins: Floats  # [class, node]
    destinations: Floats
    source: str  # a file's name, or what a sketch follows
    is_sketch: bool = False


@dataclass(frozen=True, eq=False)
class Margins:
    """One class's matrix: the nodes of its rows and columns, and their sums."""

    vehicle_class: int
    origin: Ints
    destination: Ints
    origins: Floats
    destinations: Floats
    joined: Bools  # [row, column]: two different zones, with a route


class Reconciler:
    """Makes margins that can be met, and keeps a warning about each change."""

    def __init__(self, ends: TripEnds, zone_names: Texts, class_names: list[str]) -> None:
        self._ends, self._names, self._classes = ends, zone_names, class_names
        self.warnings: list[str] = []

    def reconciled(self, margins: Margins) -> Margins | None:
        """None where no trip of this class has anywhere to go."""
        margins = self._without_cut_off(margins)
        if not margins.joined.any():
            return None
        return self._attainable(self._with_equal_totals(margins))

    def _without_cut_off(self, margins: Margins) -> Margins:
        rows, columns = margins.joined.any(axis=1), margins.joined.any(axis=0)
        for nodes, trips, kept, kind, way in (
            (margins.origin, margins.origins, rows, "origins", "from {} to"),
            (margins.destination, margins.destinations, columns, "destinations", "to {} from"),
        ):
            nodes, trips = nodes[~kept], trips[~kept]
            if len(nodes):
                other = "destinations" if kind == "origins" else "origins"
                self.warnings.append(
                    f"No route leads {way.format(self._zones(nodes))} any other zone with {other}, "
                    f"so {amount(trips.sum())} {kind}{self._whose(margins)} were left out. Check "
                    "the connectors, one-way links and bans there."
                )
        return Margins(
            margins.vehicle_class,
            margins.origin[rows],
            margins.destination[columns],
            margins.origins[rows],
            margins.destinations[columns],
            margins.joined[np.ix_(rows, columns)],
        )

    def _with_equal_totals(self, margins: Margins) -> Margins:
        """Origins are kept, as is the custom. Parts with no route between them balance apart."""
        of_row, of_column = _parts(margins.joined)
        leaving = np.bincount(of_row, margins.origins)
        arriving = np.bincount(of_column, margins.destinations)
        factor = leaving / arriving
        unequal = np.flatnonzero(np.abs(factor - 1) > ROUNDING)
        cases = []
        for part in unequal[:5]:
            zones = self._zones(margins.destination[of_column == part], 3)
            which = f" for trips to {zones}" if len(factor) > 1 else ""
            totals = f"{amount(leaving[part])} origins and {amount(arriving[part])} destinations"
            cases.append(f"{totals}{which} (times {factor[part]:.6g})")
        if cases:
            more = f"; and {len(unequal) - len(cases):,} more" if len(unequal) > len(cases) else ""
            self.warnings.append(
                f"The totals{self._whose(margins)} are unequal, so the destinations were scaled to "
                f"the origins: {'; '.join(cases)}{more}."
            )
        return replace(margins, destinations=margins.destinations * factor[of_column])

    def _attainable(self, margins: Margins) -> Margins:
        """Whether sums can be met hangs only on which pairs are joined, not on their costs."""
        wanted = margins.destinations
        if balance(np.where(margins.joined, 0.0, -np.inf), margins.origins, wanted).is_balanced:
            return margins
        possible = nearest_destinations(margins.joined.astype(float), margins.origins, wanted)
        worst = np.argmin(possible / wanted)
        suppliers = margins.origins[margins.joined[:, worst]].sum()
        problem = (
            f"The trip ends{self._whose(margins)} from {self._ends.source} cannot all be met, as "
            "trips stay on the routes that exist and none stays inside a zone. The worst is "
            f"{self._zones(margins.destination[[worst]])}, with {amount(wanted[worst])} "
            f"destinations: the other zones that reach it have {amount(suppliers)} origins in all"
        )
        if not self._ends.is_sketch:
            raise InputError(
                f"{problem}, and can spare about {amount(possible[worst])}. Take the trips inside "
                "a zone out of its ends, split a large zone, or mend the network."
            )
        moved = np.abs(possible - wanted).sum() / 2
        self.warnings.append(f"{problem}. So {amount(moved)} destinations went to other zones.")
        return replace(margins, destinations=possible)

    def _whose(self, margins: Margins) -> str:
        return f" of class {self._classes[margins.vehicle_class]}" if len(self._classes) > 1 else ""

    def _zones(self, nodes: Ints, most: int = 10) -> str:
        return zones_in_words(self._names[nodes], most)


def zones_in_words(names: Texts, most: int = 10) -> str:
    if len(names) > most:
        return f"{counted(len(names), 'zone')} ({abbreviated_list(names, most)})"
    return f"{plural('zone', len(names))} {abbreviated_list(names, most)}"


def _parts(joined: Bools) -> tuple[Ints, Ints]:
    """For each row and each column, the number of its connected part."""
    row, column = np.nonzero(joined)
    graph = sparse_graph(row, len(joined) + column, sum(joined.shape))
    part = connected_components(graph, False)[1]
    return part[: len(joined)], part[len(joined) :]
