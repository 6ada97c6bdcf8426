"""A table of trip ends: `zone`, `origins`, `destinations` and perhaps `purpose` and `class`."""

import numpy as np

from trafficeq.base.arrays import Floats, Ints, Texts, first_rows, sum_by
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.ids import encode
from trafficeq.demand.gravity.trip_ends import Purpose, TripEnds
from trafficeq.model.network import Network, class_positions
from trafficeq.tables.cells import Cells, doubt_twins
from trafficeq.tables.table import Table
from trafficeq.validation.conversion import over_the_period
from trafficeq.validation.fields import VEHICLES, Field, Fields, Kind
from trafficeq.validation.links import class_remedy
from trafficeq.validation.naming import named

FIELDS = Fields(
    "zone",
    (
        Field("zone", Kind.ID, aliases="zone_id taz id", guesses="id"),
        Field("origins", Kind.AMOUNT, aliases="productions production", units=VEHICLES),
        Field("destinations", Kind.AMOUNT, aliases="attractions attraction", units=VEHICLES),
        Field("class", Kind.ID),
        Field("purpose", Kind.ID),
    ),
)
_ENDS = ("origins", "destinations")


def read_trip_ends(table: Table, network: Network, findings: Findings) -> tuple[TripEnds, Ints]:
    """Also the nodes that it lists, which may be others than the model's zones."""
    cells = Cells(named(table, FIELDS, findings), findings)
    cells.has_columns("zone", *_ENDS)
    findings.raise_errors()
    remedy = "Use a zone or node of the model, or remove the row."
    node = cells.references("zone", network.nodes.zone_positions(), "zone", remedy)
    vehicles, names = classes_of(cells, network), purposes_of(cells, required=False)
    amounts = ends_of(cells, network)
    findings.raise_errors()
    if not len(cells):
        raise InputError(f"The origins in {table.source} sum to nothing. Give some zone trips.")

    first = first_rows(np.column_stack([encode(names).codes, vehicles]))
    purposes = []
    for row in np.unique(first):
        rows, count = first == row, len(network.nodes)
        ends = np.array([sum_by(node[rows], trips[rows], count) for trips in amounts])
        purposes.append(Purpose(names[row], int(vehicles[row]), ends, listed=node[rows]))
    doubt_repeats(cells, np.column_stack([first, node]), "zone")
    return TripEnds(sorted(purposes, key=lambda each: each.vehicle_class), table.source), node


def ends_of(cells: Cells, network: Network) -> Floats:
    """[origins or destinations, row]"""
    amounts = []
    for name in _ENDS:
        cells.doubt(~cells.given(name), f"Blank {name} were taken as 0", "Fill them in.")
        cells = over_the_period(cells, name, network.period_hours)
        amounts.append(np.nan_to_num(cells.numbers(name, dashes=True)))
    return np.array(amounts)


def purposes_of(cells: Cells, *, required: bool) -> Texts:
    names = cells.ids("purpose", required=required)[:]
    first = {name: row for row, name in reversed(list(enumerate(names)))}
    doubt_twins(first, "purposes", cells.findings, lambda name: cells.table.where(first[name]))
    return names


def classes_of(cells: Cells, network: Network) -> Ints:
    if cells.given("class").any():
        position = class_positions(network.classes)
        return cells.references("class", position, "class", class_remedy(network.classes))
    if len(network.classes) > 1:
        cells.findings.doubt(
            f"{cells.table.source} names no class, so all its trips are of the first, "
            f"{network.classes[0].name}",
            "Add a column 'class' to say otherwise.",
        )
    return np.zeros(len(cells), np.intp)


def doubt_repeats(cells: Cells, key: Ints, noun: str) -> None:
    first = first_rows(key)
    cells.doubt(
        first != np.arange(len(key)),
        f"The rows of a {noun} that is listed more than once were added up",
        "Remove the repeats if they are not meant.",
        lambda row: f"repeats {cells.table.where(first[row])}",
    )
