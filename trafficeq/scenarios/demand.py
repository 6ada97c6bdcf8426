"""A scenario's changes to the demand. Each returns the network, and a sentence on what it did."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trafficeq.base.arrays import Bools
from trafficeq.base.findings import Findings
from trafficeq.base.ids import label
from trafficeq.base.wording import abbreviated_list, counted
from trafficeq.model.network import Network
from trafficeq.scenarios.selection import Change, class_positions, listed, look_up
from trafficeq.tables.table import Table, empty_table
from trafficeq.validation.demand import read_demand
from trafficeq.validation.draft import Draft
from trafficeq.validation.settings import as_cells


class NewDemand(NamedTuple):
    tables: list[Table]
    sketch: str  # as Network.demand_sketch


def set_demand(
    network: Network, change: Change, place: str, findings: Findings
) -> tuple[Network, str]:
    tables, sketch = change["demand"]
    draft = Draft(name=place, links=empty_table(), demand=tables, period_hours=network.period_hours)
    demand = read_demand(draft, network.nodes, network.classes, findings)
    sources = abbreviated_list(dict.fromkeys(table.source for table in tables))
    sentence = f"Replaced the demand with {sources} ({counted(len(demand), 'pair')})."
    return replace(network, demand=demand, demand_sketch=sketch), sentence


def scale_demand(
    network: Network, change: Change, place: str, findings: Findings
) -> tuple[Network, str]:
    cells, demand = as_cells(change, place, findings), network.demand
    factor = float(cells.numbers("factor")[0])
    cells.error(~cells.given("factor"), "'factor' is missing", "Give 1.2 for 20% more trips.")
    chosen, words = _choose_pairs(network, change, place, findings)
    if chosen is None or np.isnan(factor):
        return network, ""
    if not chosen.any():
        findings.error("A change matches no trips", "Correct it, or remove it.", [place + words])
    trips, m, q = demand.trips.copy(), demand.m.copy(), demand.q.copy()
    if factor == 0:
        trips[chosen], m[chosen], q[chosen] = 0.0, np.nan, np.nan
    else:
        # An elastic pair makes (q - cost) / m trips, so this scales them at every cost.
        trips[chosen] *= factor
        m[chosen] /= factor
    if len(demand) and not (np.any(trips > 0) or np.any(q > 0)):
        findings.error(f"After {place}, the demand sums to nothing", "Use a factor above zero.")
    sentence = f"Multiplied the trips{words} by {factor:g} ({counted(int(chosen.sum()), 'pair')})."
    return replace(network, demand=replace(demand, trips=trips, m=m, q=q)), sentence


def _choose_pairs(
    network: Network, change: Change, place: str, findings: Findings
) -> tuple[Bools | None, str]:
    demand, zones = network.demand, network.nodes.zone_positions()
    chosen, words = np.ones(len(demand), bool), ""
    for key, column, known, noun, word in (
        ("classes", demand.vehicle_class, class_positions(network), "class", "of class"),
        ("origins", demand.origin, zones, "zone", "from"),
        ("destinations", demand.destination, zones, "zone", "to"),
    ):
        if change.get(key) is not None:
            if (rows := look_up(change[key], known, noun, place, findings)) is None:
                return None, ""
            chosen &= np.isin(column, rows)
            words += f" {word} {abbreviated_list(map(label, listed(change[key]))) or 'nothing'}"
    return chosen, words
