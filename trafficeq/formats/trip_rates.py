"""Read trip rates: `use`, `origins`, `destinations` and perhaps `purpose`, `class` and `beta`."""

from typing import Any

import numpy as np

from trafficeq.base.arrays import Texts
from trafficeq.base.errors import InputError
from trafficeq.base.ids import encode
from trafficeq.demand.gravity.trip_end_table import FIELDS as TRIP_ENDS
from trafficeq.demand.gravity.trip_end_table import classes_of, doubt_repeats, ends_of, purposes_of
from trafficeq.demand.gravity.trip_ends import Rate
from trafficeq.formats.frames import given_table
from trafficeq.model.network import Network
from trafficeq.tables.cells import Cells
from trafficeq.tables.sources import Sources
from trafficeq.validation.fields import Field, Fields, Kind
from trafficeq.validation.naming import named

FIELDS = Fields(
    "rate",
    (
        Field("use", Kind.ID, aliases="land_use"),
        *(each for each in TRIP_ENDS.declared if each.name != "zone"),
        Field("beta", Kind.AMOUNT),
    ),
)


def read_trip_rates(given: Any, network: Network, sources: Sources) -> tuple[list[Rate], Cells]:
    """A rate for each row. The cells are for naming a use that the land use lacks."""
    findings, table = sources.findings, given_table(given, FIELDS, sources, "trip rates")
    cells = Cells(named(table, FIELDS, findings), findings)
    if not len(cells):
        raise InputError(
            f"{table.source} has no rates. Give rows of use, origins and destinations."
        )
    cells.has_columns("use", "origins", "destinations")
    findings.raise_errors()
    uses = cells.ids("use")[:]
    names = purposes_of(cells, required=bool(cells.given("purpose").any()))
    vehicles, ends, beta = classes_of(cells, network), ends_of(cells, network), _betas(cells, names)
    findings.raise_errors()
    doubt_repeats(
        cells, np.column_stack([encode(names).codes, vehicles, encode(uses).codes]), "use"
    )
    rows = zip(names, vehicles.tolist(), uses, *ends.tolist(), strict=True)
    return [Rate(*row)._replace(beta=beta.get(row[0])) for row in rows], cells


def _betas(cells: Cells, names: Texts) -> dict[str, float]:
    """By purpose. One of its rows is enough to give it."""
    values, first = cells.numbers("beta"), dict[str, int]()
    rows = np.flatnonzero(~np.isnan(values)).tolist()
    cells.error(
        [row for row in rows if values[first.setdefault(names[row], row)] != values[row]],
        "One purpose has two values of 'beta'",
        "Give all its rows the same one, or give them different names under 'purpose'.",
        lambda row: (
            f"has {values[row]:g}, but {cells.table.where(first[names[row]])} has "
            f"{values[first[names[row]]]:g}"
        ),
    )
    return {name: float(values[row]) for name, row in first.items()}
