"""Read trip ends: a table of `zone`, `origins`, `destinations` and perhaps `class`."""

from typing import Any

import numpy as np

from trafficeq.base.arrays import Ints, first_rows
from trafficeq.base.errors import InputError
from trafficeq.demand.gravity.trip_ends import TripEnds, zones_in_words
from trafficeq.formats.frames import given_table
from trafficeq.model.network import Network, class_positions
from trafficeq.tables.cells import Cells
from trafficeq.tables.sources import Sources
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
    ),
)
_ENDS = ("origins", "destinations")


def read_trip_ends(given: Any, network: Network, sources: Sources) -> TripEnds:
    """The file may name other nodes than the model's zones."""
    findings, table = sources.findings, given_table(given, FIELDS, sources, "trip ends")
    cells = Cells(named(table, FIELDS, findings), findings)
    cells.has_columns("zone", *_ENDS)
    findings.raise_errors()
    remedy = "Use a zone or node of the model, or remove the row."
    node = cells.references("zone", network.nodes.zone_positions(), "zone", remedy)
    vehicles = _classes(cells, network)
    ends = np.zeros((2, len(network.classes), len(network.nodes)))
    amounts = []
    for name in _ENDS:
        cells.doubt(~cells.given(name), f"Blank {name} were taken as 0", "Fill them in.")
        cells = over_the_period(cells, name, network.period_hours)
        amounts.append(np.nan_to_num(cells.numbers(name, dashes=True)))
    findings.raise_errors()

    for name, end, trips in zip(_ENDS, ends, amounts, strict=True):
        if not trips.any():
            raise InputError(f"The {name} in {table.source} sum to nothing. Give some zone trips.")
        np.add.at(end, (vehicles, node), trips)
    _doubt_repeats(cells, vehicles * len(network.nodes) + node)
    if len(unlisted := network.zone_table.name[~np.isin(network.zones, node)]):
        names = zones_in_words(unlisted)
        problem = f"There are no trips for {names}, which {table.source} does not list"
        findings.doubt(problem, "Give each a row, with 0 if that is meant.")
    return TripEnds(ends[0], ends[1], table.source)


def _classes(cells: Cells, network: Network) -> Ints:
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


def _doubt_repeats(cells: Cells, key: Ints) -> None:
    first = first_rows(key)
    cells.doubt(
        first != np.arange(len(key)),
        "The rows of a zone that is listed more than once were added up",
        "Remove the repeats if they are not meant.",
        lambda row: f"repeats {cells.table.where(first[row])}",
    )
