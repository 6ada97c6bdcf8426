"""The user's own table of road types."""

from pathlib import Path

import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.base.ids import objects
from trafficeq.base.units import METRES_PER_HOUR, PER_HOUR
from trafficeq.base.wording import listing
from trafficeq.building.account import Account
from trafficeq.building.road_types import RoadType, RoadTypes
from trafficeq.tables.cells import Cells
from trafficeq.tables.columns import Vocabulary
from trafficeq.tables.read_table import read_table
from trafficeq.tables.sources import Sources, split_part
from trafficeq.tables.table import column_key

# For each column, the units that its title may state, and their worth in ours.
_UNITS: dict[str, dict[str, float]] = {
    "free_speed": {unit: metres / 1000 for unit, metres in METRES_PER_HOUR.items()},
    "lanes": {},
    "lane_capacity": dict.fromkeys(PER_HOUR, 1.0),
}


def read_road_types(name: Path, sources: Sources, account: Account) -> RoadTypes:
    path, sheet = split_part(name)
    table = read_table(path, ["type", *_UNITS], sources, sheet=sheet, role="road types")
    cells, values = Cells(table, sources.findings), {}
    cells.has_columns("type")
    matches = Vocabulary(dict.fromkeys(_UNITS, "")).matches(table)
    for key in table.without("type").columns:
        field, unit = matches.get(key, ("", None))
        if field and (unit is None or unit in _UNITS[field]):
            values[field] = cells.numbers(key, positive=True) * _UNITS[field].get(unit or "", 1)
        else:
            problem = f"The column {table.title(key)!r} of {table.source} is not used"
            sources.findings.doubt(problem, f"Those that are read are type, {listing(_UNITS)}.")
    sources.findings.raise_errors()
    if not values or not len(table):
        raise InputError(
            f"{table.source} gives no values. It needs rows of type, {listing(_UNITS)}."
        )
    names = objects([column_key(each) for each in cells.ids("type")[:]])
    cells.unique(names, "road type", "Give each type one row.")
    sources.findings.raise_errors()
    account.read.append(f"The road types {listing(names, 12)} of {table.source}.")
    rows = np.column_stack([values.get(key, np.full(len(table), np.nan)) for key in _UNITS])
    return {name: RoadType(*row) for name, row in zip(names, rows.tolist(), strict=True)}
