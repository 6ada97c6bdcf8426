"""Check demand, and give each origin, destination and class one row."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from trafficeq.base import limits
from trafficeq.base.arrays import Bools, Ints
from trafficeq.base.findings import LEFT_OUT, Findings
from trafficeq.base.wording import abbreviated_list, counted, quote_value, suggestion
from trafficeq.model.network import Demand, Nodes, VehicleClass, class_positions
from trafficeq.tables.cells import Cells, doubt_twins
from trafficeq.tables.numerals import is_number
from trafficeq.tables.totals import agrees, is_total
from trafficeq.validation import fields
from trafficeq.validation.conversion import over_the_period
from trafficeq.validation.draft import Draft
from trafficeq.validation.links import class_remedy
from trafficeq.validation.naming import named

# Origin, destination, class, trips, m and q.
_NO_ROWS = [*[np.empty(0, np.intp)] * 3, *[np.empty(0)] * 3]
_MOST_NAMES = 2  # beyond this the ids are simply another model's


def read_demand(
    draft: Draft, nodes: Nodes, classes: tuple[VehicleClass, ...], findings: Findings
) -> Demand:
    errors = len(findings.errors)
    zones = nodes.zone_positions(zones_only=draft.zones_only)
    remedy = "Correct the id, or " + (
        "give a node that zone_id. If the ids are those of nodes, pass --demand-ids node."
        if draft.zones_only
        else "add that node to the network and link it."
    )
    tables = [Cells(named(each, fields.DEMAND, findings), findings) for each in draft.demand]
    tables = [_of_cars_unless_said(cells, classes, draft.version) for cells in tables]
    tables = [over_the_period(cells, "trips", draft.period_hours) for cells in tables]
    parts = [_read_rows(cells, zones, remedy, classes) for cells in tables] or [_NO_ROWS]
    columns = parts[0] if len(parts) == 1 else [np.concatenate(c) for c in zip(*parts, strict=True)]
    origin, destination, vehicles, trips, m, q = _add_up(columns, nodes, findings)
    _doubt_twin_zones(nodes, zones, (origin, destination), findings)
    if tables and len(findings.errors) == errors and not (np.any(trips > 0) or np.any(q > 0)):
        sources = abbreviated_list(dict.fromkeys(table.source for table in draft.demand))
        findings.error(f"The demand in {sources} sums to nothing", "Give some pair its trips.")
    return Demand(origin, destination, vehicles, trips, m, q, np.ones(len(origin), bool))


def _read_rows(
    cells: Cells, zones: dict[str, int], remedy: str, classes: tuple[VehicleClass, ...]
) -> list[Any]:
    amounts = ("m", "q") if "trips" not in cells.table and "m" in cells.table else ("trips",)
    if not len(cells) or not cells.has_columns("origin", "destination", *amounts):
        return _NO_ROWS
    # Totals are sought only where an id is unknown, so that sound demand is read just once.
    trial = Cells(cells.table, Findings())
    origin, destination = _read_ends(trial, zones, remedy)
    if trial.findings.errors or trial.findings.doubts:
        cells = _without_totals(cells, zones)
        origin, destination = _read_ends(cells, zones, remedy)
    vehicles = _read_classes(cells, classes)
    trips = cells.numbers("trips", dashes=True)
    m, q = cells.numbers("m", positive=True), cells.numbers("q")
    has_m, has_q = cells.given("m"), cells.given("q")
    cells.error(has_m != has_q, "A disutility lacks m or q", "Give both: its cost is q - m d.")
    cells.error(
        ~(cells.given("trips") | has_m | has_q),
        "A pair has neither trips nor a disutility",
        "Give its trips (0 for none), or its m and q.",
    )
    known = (origin >= 0) & (destination >= 0) & (vehicles >= 0)
    good = known & ~np.isnan(trips)
    if has_m.any():
        endless = q > m * limits.MAGNITUDE
        cells.error(endless, "A disutility allows too many trips", "Raise m, or lower q.", "m")
        good |= known & ~np.isnan(m + q)
    columns = [origin, destination, vehicles, trips, m, q]
    return columns if good.all() else [column[good] for column in columns]


def _read_ends(cells: Cells, zones: dict[str, int], remedy: str) -> list[Ints]:
    noun = "zone or node in the demand"
    return [cells.references(end, zones, noun, remedy) for end in ("origin", "destination")]


def _doubt_twin_zones(
    nodes: Nodes, zones: dict[str, int], ends: tuple[Ints, Ints], findings: Findings
) -> None:
    """Demand that says 1 goes to node 1, even where there is a zone 001."""
    named = set(nodes.centroid_of.tolist()) - {""}

    def matters(group: list[str]) -> bool:
        if named.isdisjoint(group) or len({zones[name] for name in group}) == 1:
            return False
        others = [zones[name] for name in group if name not in named]
        return not others or any(np.isin(others, end).any() for end in ends)

    if named:
        doubt_twins(
            zones, "zones", findings, lambda name: "zone" if name in named else "node", matters
        )


def _of_cars_unless_said(cells: Cells, classes: tuple[VehicleClass, ...], version: int) -> Cells:
    """`build` adds trucks wherever a road bars them, though the user may have only cars' trips."""
    if version < 2 or len(classes) < 2 or classes[0].name != "car" or cells.given("class").any():
        return cells
    cells.findings.doubt(
        f"{cells.table.source} names no class, so all its trips are by car",
        "For other classes, give it a column 'class'.",
    )
    return cells.over(cells.table.with_columns({"class": np.full(len(cells), "car", object)}))


def _read_classes(cells: Cells, classes: tuple[VehicleClass, ...]) -> Ints:
    position = class_positions(classes)
    given = cells.given("class")
    if len(classes) > 1:
        remedy = f"Say which of {abbreviated_list(position, 12)} makes the trips."
        if not given.any():
            cells.findings.error(f"{cells.table.source} names no class", remedy)
            return np.full(len(cells), -1)
        cells.error(~given, "A pair names no class", remedy)
    if given.all():
        return cells.references("class", position, "class", class_remedy(classes))
    vehicles = np.zeros(len(cells), np.intp)
    if len(rows := np.flatnonzero(given)):
        named = Cells(cells.table.take(rows), cells.findings)
        vehicles[rows] = named.references("class", position, "class", class_remedy(classes))
    return vehicles


def _add_up(columns: list[Any], nodes: Nodes, findings: Findings) -> list[Any]:
    """Sum the rows of one fixed pair into the first of them."""
    origin, destination, vehicles, trips, m, _ = columns
    key = (vehicles * len(nodes) + origin) * len(nodes) + destination
    if np.all(key[1:] > key[:-1]) or np.diff(np.sort(key)).all():
        return columns
    _, first, pair, count = np.unique(
        key, return_index=True, return_inverse=True, return_counts=True
    )
    names = nodes.zone_name

    def cases(rows: Ints) -> Iterator[str]:
        return (f"{names[origin[row]]} to {names[destination[row]]}" for row in rows)

    if len(elastic := first[(count > 1) & (np.bincount(pair, ~np.isnan(m)) > 0)]):
        remedy = "Give it one row: only fixed pairs add up."
        problem = "A pair with a disutility is listed more than once"
        findings.error(problem, remedy, cases(elastic), len(elastic))
    repeated = first[count > 1]
    problem = f"The rows of {counted(len(repeated), 'pair')} listed more than once were added up"
    remedy = "Remove the repeats if they are not meant."
    findings.doubt(problem, remedy, cases(repeated), len(repeated))
    order = np.argsort(first)
    merged = [column[first[order]] for column in columns]
    merged[3] = np.bincount(pair, trips)[order]
    return merged


def _without_totals(cells: Cells, zones: dict[str, int]) -> Cells:
    """A total, whatever it is called, is no zone and adds up."""
    quiet = Cells(cells.table, Findings())  # faults are reported when the rows are read
    quiet.marks = cells.marks
    totals = np.zeros(len(cells), bool)
    for end, other in (("origin", "destination"), ("destination", "origin")):
        ids = quiet.ids(end)
        unknown = [name for name in set(ids.values.tolist()) - zones.keys() if _is_word(name)]
        for name in sorted(unknown) if len(unknown) <= _MOST_NAMES else ():
            rows = (ids.values == name)[ids.codes]
            if is_total(name) or (not suggestion(name, zones) and _are_totals(quiet, rows, other)):
                totals |= rows
                source = cells.table.source
                problem = f"{quote_value(name)} in {source} was taken as a total, and left out"
                cells.findings.doubt(problem, "")
                cells.findings.taken_as(source, name, f"{LEFT_OUT}, as a total")
    return cells.over(cells.table.take(np.flatnonzero(~totals))) if totals.any() else cells


def _is_word(name: str) -> bool:
    return name != "" and not is_number(name)


def _are_totals(cells: Cells, rows: Bools, other: str) -> bool:
    """Whether, for each zone at the other end, these rows hold the sum of the rest."""
    trips = np.nan_to_num(cells.numbers("trips", dashes=True))
    zone = np.unique(cells.ids(other)[:], return_inverse=True)[1]
    total, exact = np.bincount(zone, trips * rows), np.bincount(zone, trips * ~rows)
    terms = np.bincount(zone, (trips > 0) & ~rows)
    return bool(
        np.count_nonzero(total) > 1 and terms.max() > 1 and agrees(total, exact, terms).all()
    )
