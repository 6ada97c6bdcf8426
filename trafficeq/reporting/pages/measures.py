"""How pages name the totals, the roads and the pairs."""

from dataclasses import dataclass
from typing import Any

from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.junction_names import junction_place
from trafficeq.analysis.stretches import Stretches, stretches_of_both
from trafficeq.analysis.totals import CONGESTED_RATIO
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats, Ints, Texts
from trafficeq.base.units import shown_length
from trafficeq.model.network import Network
from trafficeq.reporting import text
from trafficeq.reporting.link_figures import link_time_unit
from trafficeq.reporting.pages.page import Column, PageTable, nodes, roads, times, words, zones


@dataclass(frozen=True)
class Measure:
    name: str
    unit: str
    scale: float = 1.0  # from the model's unit to this one

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})"

    def of(self, value: Any) -> Any:
        return None if value is None else value * self.scale


def vehicle_time(name: str, solution: Solution) -> Measure:
    unit, scale = text.total_time(solution)
    return Measure(name, f"veh·{unit}", scale)


def total_measures(solution: Solution) -> dict[str, Measure]:
    """Each total, by its key in the analysis. Lengths in no known unit would tell nothing."""
    stated = solution.network.units.length
    length, scale = shown_length(stated)
    lengths = {
        "vehicle_distance": Measure("Vehicle distance", f"veh·{length}", scale),
        "mean_speed": Measure("Mean speed", f"{length}/h", scale),
        "congested_length": Measure("Congested length", length, scale),
    }
    return {
        "trips": Measure("Trips", "vehicles"),
        "unreachable_trips": Measure("Trips with no route", "vehicles"),
        "time_lost": vehicle_time("Time lost", solution),
        "queued_vehicles": Measure("Still queued at the end", "vehicles"),
        "vehicle_time": vehicle_time("Vehicle time", solution),
        **(lengths if stated else {}),
        "toll_revenue": Measure("Toll revenue", "toll unit"),
    }


def cost_name(network: Network) -> str:
    is_weighed = any(each.toll_weight or each.distance_weight for each in network.classes)
    return "cost" if is_weighed or network.links.route_penalty.any() else "time"


def definitions(network: Network) -> str:
    lost = "Time lost is all time beyond the free-flow times, with every wait at a junction."
    if network.units.length is not None:
        own = " That is the road's own capacity, and not its junctions'." * bool(network.junctions)
        return (
            f"{lost} Congested length counts each direction whose volume/capacity is above "
            f"{CONGESTED_RATIO:g}.{own}"
        )
    hidden = " Distance and speed are left out, as the model does not state its unit of length."
    return lost + hidden if (network.links.length > 0).any() else lost


def stretch_names(stretches: Stretches, ids: Texts, rows: Ints) -> PageTable:
    """The figures beside these are those of the link that is named."""
    places = [stretches.place(row) for row in rows]
    unnamed = "unnamed" if any(each.road for each in places) else ""
    return [
        roads("Road", [each.road or unnamed for each in places], ids[rows, None]),
        words("From", [each.start for each in places]),
        words("To", [each.end for each in places]),
        words("Link", ids[rows]) if unnamed else roads("Link", ids[rows], ids[rows, None]),
    ]


def road_words(comparison: Comparison, row: int, *, brief: bool = False) -> str:
    """A row of its links in a sentence: by its street, or by its id where nothing has a name."""
    links = comparison.links
    if brief and links.name[row]:
        return links.name[row]
    stretches = stretches_of_both(links, comparison.base.network)
    return stretches.road_words(row) or f"link {links.id[row]}"


def junction_names(heading: str, network: Network, ids: Any, names: Any) -> Column:
    pairs = zip(ids, names, strict=True)
    return nodes(heading, [junction_place(network, *each) for each in pairs], ids)


def link_times(heading: str, values: Floats, network: Network) -> Column:
    unit, scale = link_time_unit(network)
    return times(heading, scale * values, unit)


def pair_names(origins: Any, destinations: Any, classes: Any) -> PageTable:
    return [
        zones("Origin", origins, origins, destinations),
        words("Destination", destinations),
        words("Class", classes),
    ]
