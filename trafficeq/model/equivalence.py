"""Whether two networks have the same equilibrium."""

from dataclasses import fields

import numpy as np

from trafficeq.base.arrays import Columns
from trafficeq.model.network import Network

# What an equilibrium depends on. Names, coordinates and shapes are not among it.
_TABLES = ("nodes", "links", "interactions", "priorities", "turns", "demand")
_DESCRIPTIVE = ("x", "y", "name", "type", "geometry", "extra")


def same_model(one: Network, other: Network) -> bool:
    if any(
        getattr(one, name) != getattr(other, name) for name in ("classes", "units", "period_hours")
    ) or not np.array_equal(one.congested_with, other.congested_with):
        return False
    if one.induced is None or other.induced is None:
        same_demand = one.induced is other.induced
    else:
        same_demand = one.induced.elasticity == other.induced.elasticity and same_model(
            one.induced.base, other.induced.base
        )
    return same_demand and all(_same_table(getattr(one, t), getattr(other, t)) for t in _TABLES)


def _same_table(one: Columns, other: Columns) -> bool:
    names = (column.name for column in fields(one) if column.name not in _DESCRIPTIVE)
    columns = ((getattr(one, name), getattr(other, name)) for name in names)
    return all(np.array_equal(a, b, equal_nan=a.dtype.kind == "f") for a, b in columns)
