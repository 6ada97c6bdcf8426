"""Read again only the links that a scenario changed, which in a city is many times as quick."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from trafficeq.base.arrays import Ints
from trafficeq.base.findings import Findings
from trafficeq.model.copies import with_copies
from trafficeq.model.network import Links, Network
from trafficeq.tables.table import Table
from trafficeq.validation.links import read_roads

FEW = 0.02  # of the links: too few to alter what any check says of the table as a whole
_FIXED = ("id", "tail", "head", "geometry", "extra")


def with_changed_rows(base: Network, nodes: Table, links: Table, changed: Ints) -> Links | None:
    """None where all links must be read.

    That is so if a change has any bearing on other links, or if there is anything to tell the user.
    """
    old = base.links
    if (len(nodes), len(links)) != (len(base.nodes), len(old)) or len(changed) > FEW * len(old):
        return None
    if not len(rows := with_copies(changed, old.original)):
        return old
    ties = base.interactions, base.priorities
    if any(np.isin(rows, np.append(each.link, each.source)).any() for each in ties):
        return None
    table, found = links.take(rows), Findings()
    if any(
        one is not other for one, other in zip(table["geometry"], old.geometry[rows], strict=True)
    ):
        return None
    ends = nodes.take(np.union1d(old.tail[rows], old.head[rows]))
    roads = read_roads(
        ends, table.without("geometry"), base.classes, base.units, base.version, found
    )
    is_tied = len(roads.costs.interactions) or len(roads.costs.priorities)
    if found.errors or found.doubts or is_tied:
        return None
    return _spliced(old, rows, roads.links)


def _spliced(old: Links, rows: Ints, new: Links) -> Links | None:
    if old.extra.keys() != new.extra.keys() or old.parameters.shape[1] != new.parameters.shape[1]:
        return None
    names = [each.name for each in fields(Links) if each.name not in _FIXED]
    columns = {name: _with_rows(getattr(old, name), rows, getattr(new, name)) for name in names}
    extra = {name: _with_rows(texts, rows, new.extra[name]) for name, texts in old.extra.items()}
    return replace(old, **columns, extra=extra)


def _with_rows(column: Any, rows: Ints, values: Any) -> Any:
    """The very same column if nothing differs, so that what is remembered of it still serves."""
    if np.array_equal(column[rows], values, equal_nan=column.dtype.kind == "f"):
        return column
    column = column.copy()
    column[rows] = values
    return column
