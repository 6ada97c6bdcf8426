"""Balance a matrix to new trip ends, as Furness's method does."""

from dataclasses import replace

import numpy as np

from trafficeq.base.arrays import Bools, Floats, Ints, sum_by
from trafficeq.base.findings import Findings
from trafficeq.base.wording import amount, listing, number, plural
from trafficeq.demand.gravity.trip_end_table import read_trip_ends
from trafficeq.demand.gravity.trip_ends import DESTINATIONS, ORIGINS
from trafficeq.model.connectors import development_sites
from trafficeq.model.network import Demand, Network
from trafficeq.scenarios.selection import Change, Changed

SAME_TOTAL, STEEPEST_FALL = 1e-6, 5
_ENDS = ("origins", "destinations")


def grow_demand(network: Network, change: Change, place: str, findings: Findings) -> Changed:
    """Each class is balanced apart. One that the trip ends do not name stays as it is."""
    if not len(table := change["trip_ends"]):
        remedy = "Name a table with the columns zone, origins and destinations."
        findings.error("A change has no 'trip_ends'", remedy, [place])
        return network, ""
    given, _ = read_trip_ends(table, network, findings)
    demand, trips = network.demand, network.demand.trips.copy()
    for vehicles in dict.fromkeys(each.vehicle_class for each in given.purposes):
        own = [each for each in given.purposes if each.vehicle_class == vehicles]
        name, rows = network.classes[vehicles].name, demand.vehicle_class == vehicles
        source = given.source + (f" for class {name}" if len(network.classes) > 1 else "")
        if demand.elastic[rows].any():
            findings.error(
                f"{place} cannot grow pairs that have only a disutility", "Use scale_demand."
            )
            continue
        listed = np.concatenate([each.listed for each in own])
        sites = np.setdiff1d(development_sites(network), listed)  # whose trips are given
        rows &= ~demand.has_end_at(sites)
        growth = _Growth(network, demand.take(rows), source, findings)
        is_listed = np.isin(np.arange(len(network.nodes)), listed)
        trips[rows] = growth.balanced(growth.targets(sum(p.ends for p in own), is_listed))
    totals = f"from {number(np.nansum(demand.trips))} to {number(np.nansum(trips))} trips"
    sentence = f"Balanced the demand to the trip ends of {given.source}: {totals}."
    return replace(network, demand=replace(demand, trips=trips)), sentence


class _Growth:
    """Of one class. Trip ends are by [origins or destinations, node]."""

    def __init__(self, network: Network, demand: Demand, source: str, findings: Findings) -> None:
        self._names, self._demand = network.nodes.zone_name, demand
        self._source, self._findings = source, findings

    def targets(self, given: Floats | int, is_listed: Bools) -> Floats:
        present = self._ends(self._demand.trips)
        if (unlisted := ~is_listed & present.any(axis=0)).any():
            problem = f"{self._source} does not list {self._zones(unlisted)}"
            remedy = "Give each a row, with 0 if that is meant."
            self._findings.doubt(f"{problem}, whose trip ends stay as they are", remedy)
        wanted = np.where(is_listed, given, present)
        after, before = wanted.sum(axis=0), present.sum(axis=0)
        if (is_small := (after > 0) & (after * STEEPEST_FALL < before)).any():
            self._findings.doubt(
                f"{self._source} cuts the trips of {self._zones(is_small)} by over four fifths",
                "Check that it gives each zone's trips, and not factors or additions.",
            )
        origins, destinations = wanted.sum(axis=1)
        if not origins or not destinations:
            problem = f"The {_ENDS[bool(origins)]} of {self._source} sum to nothing"
            self._findings.error(problem, "Give some zone trips.")
            return present
        if abs(origins / destinations - 1) > SAME_TOTAL:
            self._findings.doubt(
                f"With {self._source}, the origins sum to {amount(origins)} and the destinations "
                f"to {amount(destinations)}, so all destinations were scaled to match",
                "Give both the same total.",
            )
        wanted[DESTINATIONS] *= origins / destinations
        return wanted

    def balanced(self, wanted: Floats) -> Floats:
        from trafficeq.demand.gravity.balancing import balance

        demand = self._demand
        is_wanted = wanted[ORIGINS, demand.origin] * wanted[DESTINATIONS, demand.destination] > 0
        is_used = is_wanted & (demand.trips > 0)
        if (is_empty := (wanted > 0) & (self._ends(is_used) == 0)).any():
            self._findings.error(
                f"The base has no trips that could grow to those of {self._source}",
                "Give a new zone its trips with add_development or add_demand first.",
                [
                    f"{end} in {self._zones(z)}"
                    for end, z in zip(_ENDS, is_empty, strict=True)
                    if z.any()
                ],
            )
            return demand.trips
        origins, row = np.unique(demand.origin[is_used], return_inverse=True)
        destinations, column = np.unique(demand.destination[is_used], return_inverse=True)
        seed = np.full((len(origins), len(destinations)), -np.inf)
        seed[row, column] = np.log(demand.trips[is_used])
        found = balance(seed, wanted[ORIGINS, origins], wanted[DESTINATIONS, destinations])
        trips = np.zeros(len(demand))
        trips[is_used] = np.exp(found.log_trips[row, column])
        if not found.is_balanced:
            self._refuse(wanted[DESTINATIONS] - self._ends(trips)[DESTINATIONS])
        return trips

    def _refuse(self, lacking: Floats) -> None:
        worst = int(lacking.argmax())
        self._findings.error(
            f"The base's pairs cannot carry the trip ends of {self._source}: zone "
            f"{self._names[worst]} would lack {amount(lacking[worst])} destinations",
            "A pair with no trips gets none. Check the ends, or add pairs with add_demand first.",
        )

    def _ends(self, trips: Floats | Bools) -> Floats:
        ends: tuple[Ints, Ints] = self._demand.origin, self._demand.destination
        return np.array([sum_by(end, trips, len(self._names)) for end in ends])

    def _zones(self, chosen: Bools) -> str:
        return f"{plural('zone', chosen.sum())} {listing(self._names[chosen])}"
