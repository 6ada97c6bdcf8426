"""How a change says what it applies to: by id, by a range of values, or by a box on the map."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trafficeq.base.arrays import Bools, Floats, Ints
from trafficeq.base.findings import Findings
from trafficeq.base.ids import encode, label, labels, likeness, locate, objects, positions
from trafficeq.base.wording import amount, quote_value
from trafficeq.model.network import Network
from trafficeq.tables.cells import Cells, hint
from trafficeq.tables.table import Table
from trafficeq.validation.settings import as_cells, check_keys

Change = Mapping[str, Any]
Changed = tuple[Network, str]  # with a sentence on what was done
NO_MATCH = "A change matches no link"


def listed(value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value  # as from NumPy or pandas
    return list(value) if isinstance(value, list | tuple | range) else [value]


def is_set(change: Change, key: str, place: str, findings: Findings) -> bool:
    return bool(as_cells({key: change.get(key)}, place, findings).flags(key, False)[0])


def look_up(
    wanted: Any, known: dict[str, int], noun: str, place: str, findings: Findings
) -> Ints | None:
    """The positions of the ids that a change lists, unless one is unknown."""
    names = list(dict.fromkeys(map(label, listed(wanted))))
    if unknown := [name for name in names if name not in known]:
        twin = {likeness(name): name for name in known}
        findings.error(
            f"A change names an unknown {noun}, and so matches nothing",
            f"Use the id of a {noun} in the base.",
            (f"{place} has {quote_value(name)}{hint(name, known, twin)}" for name in unknown),
            len(unknown),
        )
        return None
    return np.array([known[name] for name in names], np.intp)


def as_numbers(items: list[Any], name: str, place: str, findings: Findings) -> Floats:
    table = Table(place, len(items), {name: objects(items)}, lambda row: place)
    return Cells(table, findings).numbers(name, signed=True)


def in_range(
    values: Floats, bounds: Change, key: str, place: str, findings: Findings
) -> Bools | None:
    """Both ends count. A blank is in no range."""
    errors = len(findings.errors)
    check_keys(bounds, ("min", "max"), f"{place} {key}", findings, strict=True)
    cells = as_cells(bounds, f"{place} {key}", findings)
    low, high = (cells.numbers(end, signed=True)[0] for end in ("min", "max"))
    if len(findings.errors) > errors:
        return None
    if np.isnan(low) and np.isnan(high):
        findings.error("A range has no ends", "Give 'min', 'max' or both.", [f"{place} {key}"])
        return None
    if not (inside := ~np.isnan(values) & ~(values < low) & ~(values > high)).any():
        known = values[~np.isnan(values)]
        has = f"from {amount(known.min())} to {amount(known.max())}" if len(known) else "blank"
        case = f"{place} asks for {key} {range_words(bounds)}"
        findings.error(NO_MATCH, f"The links to choose from have {key} {has}.", [case])
        return None
    return inside


def range_words(bounds: Change) -> str:
    ends = {"min": "at least", "max": "at most"}
    given = (end for end in ends if bounds.get(end) is not None)
    return " and ".join(f"{ends[end]} {label(bounds[end])}" for end in given)


def coordinates(nodes: Table) -> Floats:
    """[node, x or y]. Faults are left for the validator to report."""
    cells = Cells(nodes, Findings())
    return np.column_stack([cells.numbers(axis, signed=True) for axis in "xy"])


def in_box(links: Table, nodes: Table, box: Any, place: str, findings: Findings) -> Bools | None:
    """The links that have both ends in it."""
    corners = as_numbers(listed(box), "box", place, Findings())
    if len(corners) != 4 or not np.all(corners[:2] < corners[2:]):
        remedy = "Write [xmin, ymin, xmax, ymax], in the coordinates of the nodes."
        findings.error("A box is no rectangle", remedy, [f"{place} has {quote_value(box)}"])
        return None
    places, known = coordinates(nodes), positions(labels(nodes["id"]))
    holds = np.append(np.all((places >= corners[:2]) & (places <= corners[2:]), axis=1), False)
    tail, head = (holds[locate(encode(links[end]), known)] for end in ("from", "to"))
    if not (tail & head).any():
        placed, lie = places[~np.isnan(places).any(axis=1)], "have no coordinates"
        if len(placed):
            ends = np.append(placed.min(axis=0), placed.max(axis=0))
            lie = f"lie within [{', '.join(f'{each:.8g}' for each in ends)}]"
        remedy = f"A link needs both its ends in the box. The nodes {lie}."
        findings.error(NO_MATCH, remedy, [f"{place} has the box {box}"])
        return None
    return tail & head
