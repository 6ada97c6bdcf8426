"""A scenario's changes to the trips, and to what tolls and distance are worth to travellers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from trafficeq.base.arrays import Bools, sum_by
from trafficeq.base.findings import Findings
from trafficeq.base.ids import label
from trafficeq.base.wording import abbreviated_list, amount, counted
from trafficeq.model.matching import find_pairs
from trafficeq.model.network import Demand, Network, class_positions
from trafficeq.scenarios.selection import Change, Changed, listed, look_up
from trafficeq.tables.table import Table, empty_table
from trafficeq.validation import fields
from trafficeq.validation.demand import read_demand
from trafficeq.validation.draft import Draft
from trafficeq.validation.settings import as_cells, check_keys

WEIGHTS = tuple(each.name for each in fields.WEIGHTS)


class NewDemand(NamedTuple):
    tables: list[Table]
    sketch: str  # as Network.demand_sketch


def set_demand(network: Network, change: Change, place: str, findings: Findings) -> Changed:
    demand, sources = _read(change["demand"], network, place, findings)
    sentence = f"Replaced the demand with {sources} ({counted(len(demand), 'pair')})."
    return replace(network, demand=demand, demand_sketch=change["demand"].sketch), sentence


def add_demand(network: Network, change: Change, place: str, findings: Findings) -> Changed:
    more, sources = _read(change["demand"], network, place, findings)
    sketch = network.demand_sketch or change["demand"].sketch
    trips = f"{counted(float(np.nansum(more.trips)), 'trip')} ({counted(len(more), 'pair')})"
    network = replace(with_more_trips(network, more, place, findings), demand_sketch=sketch)
    return network, f"Added {trips} of {sources}."


def with_more_trips(network: Network, more: Demand, place: str, findings: Findings) -> Network:
    demand, names = network.demand, network.nodes.zone_name
    row = np.full(len(more), -1)
    if len(demand):
        row = find_pairs(replace(network, demand=more), network)
    known, rows = more.take(row >= 0), row[row >= 0]
    if len(curves := known.take(~np.isnan(known.m) | ~np.isnan(demand.m[rows]))):
        ends = zip(names[curves.origin], names[curves.destination], strict=True)
        problem, remedy = "Trips cannot be added to a pair that has a disutility", "Use set_demand."
        findings.error(problem, remedy, [f"{place} has {a} to {b}" for a, b in ends])
    trips = demand.trips + sum_by(rows, known.trips, len(demand))
    return replace(network, demand=replace(demand, trips=trips).followed_by(more.take(row < 0)))


def _read(given: NewDemand, network: Network, place: str, findings: Findings) -> tuple[Demand, str]:
    """Also the names of its sources."""
    tables = given.tables
    draft = Draft(name=place, links=empty_table(), demand=tables, period_hours=network.period_hours)
    draft.version = network.version
    demand = read_demand(draft, network.nodes, network.classes, findings)
    return demand, abbreviated_list(dict.fromkeys(table.source for table in tables))


def scale_demand(network: Network, change: Change, place: str, findings: Findings) -> Changed:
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
    if (pivot := network.pivot) is not None:  # the editor changes a model as it was solved
        network = replace(
            network, pivot=replace(pivot, trips=pivot.trips * np.where(chosen, factor, 1))
        )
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
        ("classes", demand.vehicle_class, class_positions(network.classes), "class", "of class"),
        ("origins", demand.origin, zones, "zone", "from"),
        ("destinations", demand.destination, zones, "zone", "to"),
    ):
        if change.get(key) is not None:
            if (rows := look_up(change[key], known, noun, place, findings)) is None:
                return None, ""
            chosen &= np.isin(column, rows)
            words += f" {word} {abbreviated_list(map(label, listed(change[key]))) or 'nothing'}"
    return chosen, words


def set_weights(network: Network, change: Change, place: str, findings: Findings) -> Changed:
    """`classes` lists names, which take the change's weights, or objects with their own."""
    classes, sentences = list(network.classes), []
    entries = [None] if change.get("classes") is None else listed(change["classes"]) or [[]]
    for entry in entries:
        own = entry if isinstance(entry, Mapping) else {"name": entry}
        check_keys(own, ("name", *WEIGHTS), place, findings, strict=True)
        weights = _weights({**change, **own}, place, findings)
        rows, whom = np.arange(len(classes)), ""
        if entry is not None:
            found = look_up(
                own.get("name"), class_positions(network.classes), "class", place, findings
            )
            rows = rows[:0] if found is None else found
            whom = f" of class {abbreviated_list(classes[row].name for row in rows)}"
            if found is not None and not len(found):
                findings.error("A change lists no class", "List some, or leave that out.", [place])
        for row in rows:
            classes[row] = replace(classes[row], **weights)
        said = (f"the {key.replace('_', ' ')}{whom} to {amount(w)}" for key, w in weights.items())
        sentences.append(f"Set {' and '.join(said)}.")
    return replace(network, classes=tuple(classes)), " ".join(sentences)


def _weights(given: Change, place: str, findings: Findings) -> dict[str, Any]:
    cells = as_cells({key: given.get(key) for key in WEIGHTS}, place, findings)
    names = [key for key in WEIGHTS if cells.given(key)[0]]
    if not names:
        findings.error("A change gives no weight", f"Give {' or '.join(WEIGHTS)}.", [place])
    return {key: float(np.nan_to_num(cells.numbers(key)[0])) for key in names}
