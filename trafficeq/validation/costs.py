"""Check each link's cost function. Nothing passes that could make a time negative or falling."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficeq.base import limits
from trafficeq.base.arrays import Bools, Floats, Ints, Texts, first_rows
from trafficeq.base.ids import objects, positions
from trafficeq.base.wording import abbreviated_list, quote_value, suggestion
from trafficeq.model.cost_functions import FUNCTIONS, CostFunction
from trafficeq.model.network import Interactions, Priorities
from trafficeq.tables.cells import Cells, unpacked
from trafficeq.tables.table import Table, column_key
from trafficeq.validation import fields

_TIME_REMEDY = ', in the time unit. With "version": 2, a length and a free_speed will do'
_LINK_REMEDY = "Name a link by its id."


@dataclass(frozen=True, eq=False)
class Costs:
    function: Ints
    parameters: Floats
    free_flow_time: Floats
    capacity: Floats
    interactions: Interactions
    priorities: Priorities


def read_costs(cells: Cells, ids: Texts, closed: Bools) -> Costs:
    function = _read_functions(cells)
    time, capacity = cells.numbers("free_flow_time", endless=closed), cells.numbers("capacity")
    values = {name: cells.numbers(name) for name in fields.PARAMETERS if name in cells.table}
    coefficients = _read_coefficients(cells)
    width = max(coefficients.shape[1], *(len(each.parameters) for each in FUNCTIONS))
    parameters = np.zeros((len(cells), width))
    lacks_capacity = (~cells.given("capacity") | (capacity < 1 / limits.MAGNITUDE)) & ~closed
    for code, kind in enumerate(FUNCTIONS):
        if not (chosen := function == code).any():
            continue
        _check_fields(cells, kind, chosen, closed)
        if kind.takes_coefficients:
            parameters[chosen, : coefficients.shape[1]] = coefficients[chosen]
            cells.doubt(
                chosen & (np.abs(time - parameters[:, 0]) > 1e-9 * time),
                f"'free_flow_time' plays no part in a {kind.name} cost",
                "The first coefficient is the free-flow time: make the two agree.",
                "free_flow_time",
            )
        else:
            time = np.where(chosen & closed & np.isnan(time), np.inf, time)
        for k, column in enumerate(_own_parameters(cells, kind, chosen, values)):
            parameters[chosen, k] = column[chosen]
        cells.error(
            chosen & lacks_capacity & kind.needs_capacity(time, parameters.T),
            "'capacity' is zero or missing where time depends on it",
            "Give the capacity per hour, close the link, or make its time constant (bpr, alpha 0)."
            + _absent(cells, "capacity"),
            "capacity",
        )
    return Costs(
        np.maximum(function, 0),
        parameters,
        time,
        np.where(capacity < 1 / limits.MAGNITUDE, 0.0, capacity),
        _read_interactions(cells, ids),
        _read_priorities(cells, ids, lacks_capacity),
    )


def _read_functions(cells: Cells) -> Ints:
    """Each link's position in FUNCTIONS, or -1."""
    if "cost" not in cells.table:
        return np.zeros(len(cells), np.intp)
    code = {each.name: k for k, each in enumerate(FUNCTIONS)}
    names = cells.texts("cost")
    found = {name: code.get(column_key(name), -1) if name else 0 for name in set(names)}
    function = np.array([found[name] for name in names], np.intp)
    cells.error(
        function < 0,
        "Unknown cost type",
        f"Choose one of {', '.join(code)}.",
        lambda row: f"has {quote_value(names[row])}{suggestion(names[row], code)}",
    )
    return function


def own_fields(kind: CostFunction) -> list[str]:
    """The fields that belong to this cost function and not to all."""
    names = [fields.parameter_column(parameter.name) for parameter in kind.parameters]
    if kind.takes_coefficients:
        names.append("coefficients")
    return [*names, "gives_way_to"] if kind.gives_way else names


def _check_fields(cells: Cells, kind: CostFunction, chosen: Bools, closed: Bools) -> None:
    needed = [fields.parameter_column(p.name) for p in kind.parameters if p.default is None]
    for name in [*needed, "coefficients" if kind.takes_coefficients else "free_flow_time"]:
        problem = f"{name.removeprefix('cost.')!r} is missing"
        how = _TIME_REMEDY if name == "free_flow_time" else ""
        lacking = chosen & ~cells.given(name) & ~(closed & (name == "free_flow_time"))
        cells.error(lacking, problem, f"The {kind.name} cost needs it{how}.{_absent(cells, name)}")
    for name in (*fields.PARAMETERS, "coefficients", "gives_way_to"):
        if name not in own_fields(kind):
            owners = " or ".join(each.name for each in FUNCTIONS if name in own_fields(each))
            cells.error(
                chosen & cells.given(name),
                f"{cells.table.title(name)!r} is no parameter of the {kind.name} cost",
                f"Remove it, or make the cost type {owners}.",
                name,
            )
    if kind.gives_way:
        problem = f"A {kind.name} link names no link to give way to"
        cells.doubt(chosen & ~cells.given("gives_way_to"), problem, "List them in the cost's 'to'.")


def _absent(cells: Cells, name: str) -> str:
    """Words to append where the whole column is missing, as it may be there by another name."""
    table = cells.table
    own = [table.title(key) for key in table.columns if key.startswith(fields.EXTRA)]
    own = [title for title in own if title in table.written]
    if name in table or not own:
        return ""
    return f" No column has that name; those of your own are {abbreviated_list(own, 12)}."


def _own_parameters(
    cells: Cells, kind: CostFunction, chosen: Bools, values: dict[str, Floats]
) -> list[Floats]:
    columns = []
    for parameter in kind.parameters:
        name = fields.parameter_column(parameter.name)
        column = values.get(name, np.full(len(cells), np.nan))
        if parameter.above is not None:
            cells.error(
                chosen & (column <= parameter.above + 1 / limits.MAGNITUDE),
                f"{parameter.name!r} is too small for the {kind.name} cost",
                f"Give a number above {parameter.above:g}.",
                name,
            )
        if parameter.at_most is not None:
            cells.error(
                chosen & (column > values.get(fields.parameter_column(parameter.at_most), np.nan)),
                f"{parameter.name!r} exceeds {parameter.at_most!r} in a {kind.name} cost",
                "Check that the two are in the same unit, and not swapped.",
                name,
            )
        columns.append(np.nan_to_num(column, nan=parameter.default or 0.0))
    return columns


def _items(cells: Cells, rows: list[int], **columns: list[Any]) -> Cells:
    """A table with a row for each item of some links' lists, placed by its link."""
    arrays = {name: objects(column) for name, column in columns.items()}
    table = Table(cells.table.source, len(rows), arrays, lambda item: cells.place(rows[item]))
    return Cells(table, cells.findings)


def _read_coefficients(cells: Cells) -> Floats:
    lists = dict(cells.lists("coefficients", r";|\s" if cells.table.separator == ";" else r",;|\s"))
    unfit = [row for row, items in lists.items() if not 0 < len(items) <= limits.DEGREE + 1]
    cells.error(
        unfit,
        "A polynomial has no coefficients, or too many",
        f"Give 1 to {limits.DEGREE + 1} of them: the limit is degree {limits.DEGREE}.",
        lambda row: f"has {len(lists[row]):,}",
    )
    for row in unfit:
        del lists[row]
    rows = [row for row, items in lists.items() for _ in items]
    powers = [power for items in lists.values() for power in range(len(items))]
    items = _items(cells, rows, coefficients=[item for each in lists.values() for item in each])
    items.error(~items.given("coefficients"), "A coefficient is missing", "Write 0 for none.")
    coefficients = np.zeros((len(cells), max(powers, default=-1) + 1))
    coefficients[rows, powers] = np.nan_to_num(items.numbers("coefficients", signed=True))
    suspect = np.flatnonzero((coefficients < 0).any(axis=1))
    cells.error(
        [row for row in suspect if not _never_falls(coefficients[row])],
        "A polynomial cost is negative, or falls as flow grows",
        "Use coefficients that are zero or more, in ascending powers.",
        "coefficients",
    )
    return coefficients


def _never_falls(coefficients: Floats) -> bool:
    """A negative coefficient may stand where the slope, at its lowest, is still not negative."""
    curve = np.polynomial.Polynomial(coefficients).trim()
    if curve.coef[0] < 0 or curve.coef[-1] < 0:
        return False
    with np.errstate(all="ignore"):
        try:
            turning = np.maximum(curve.deriv(2).roots().real, 0)
        except np.linalg.LinAlgError:
            return False
        return bool(np.all(curve.deriv()(np.append(turning, 0)) >= 0))


def _read_interactions(cells: Cells, ids: Texts) -> Interactions:
    rows, sources, weights, faulty = [], [], [], []
    column = cells.table["interactions"]
    for row in np.flatnonzero(cells.given("interactions")).tolist():
        if (pairs := _weights(unpacked(column[row]))) is None:
            faulty.append(row)
        for source, weight in pairs or ():
            rows.append(row)
            sources.append(source)
            weights.append(weight)
    remedy = 'Write link ids with their weights, as in {"2": 0.2}.'
    cells.error(faulty, "'interactions' cannot be read", remedy, "interactions")
    items = _items(cells, rows, interaction=sources, weight=weights)
    items = Cells(items.table.retitled(weight="interaction weight"), cells.findings)
    known = positions(ids) if rows else {}
    source = items.references("interaction", known, "link in an interaction", _LINK_REMEDY)
    items.error(~items.given("weight"), "An interaction has no weight", remedy)
    link, weight = np.array(rows, np.intp), items.numbers("weight")
    _refuse_repeats(items, link, source, "interaction")
    good = (source >= 0) & ~np.isnan(weight)
    return Interactions(link[good], source[good], weight[good])


def _weights(cell: Any) -> list[tuple[Any, Any]] | None:
    if isinstance(cell, dict):
        return list(cell.items())
    if not isinstance(cell, str):
        return None
    parts = [part.rpartition(":") for part in re.split("[;|]", cell) if part.strip()]
    return [(name, weight) for name, _, weight in parts] if all(p[1] for p in parts) else None


def _read_priorities(cells: Cells, ids: Texts, lacks_capacity: Bools) -> Priorities:
    lists = dict(cells.lists("gives_way_to"))
    rows = [row for row, items in lists.items() for _ in items]
    items = _items(cells, rows, to=[item for each in lists.values() for item in each])
    known = positions(ids) if rows else {}
    link, source = (
        np.array(rows, np.intp),
        items.references("to", known, "link to give way to", _LINK_REMEDY),
    )
    items.error(source == link, "A link gives way to itself", "Remove it from its own list.", "to")
    items.error(
        (source >= 0) & lacks_capacity[source],
        "A link gives way to one that has no capacity",
        "Give that link a capacity, as its volume-to-capacity ratio sets the delay.",
        "to",
    )
    _refuse_repeats(items, link, source, "to")
    return Priorities(link[source >= 0], source[source >= 0])


def _refuse_repeats(items: Cells, link: Ints, source: Ints, name: str) -> None:
    again = (source >= 0) & (first_rows(np.column_stack([link, source])) != np.arange(len(link)))
    items.error(again, "A cost names one link twice", "Name it once.", name)
