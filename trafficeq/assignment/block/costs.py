"""The costs in the form that kernels read: curves, and how arcs affect one another."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import (
    Indices,
    compiled_as,
    grouped,
    indices,
    inline,
    span,
)
from trafficeq.assignment.problem import Problem
from trafficeq.base.arrays import Floats, Ints
from trafficeq.model import cost_functions
from trafficeq.model.cost_functions import FUNCTIONS, Curve

Chooser = Callable[[int, float, Any], Curve]
# Four sparse matrices over arcs, for the times g(f + C f) + W f.
PRIORITY = 0  # C
YIELDING = 1  # Cᵀ
LINEAR = 2  # W, or W + Wᵀ for the system optimum
AFFECTED = 3  # the arcs whose price changes with an arc's flow, itself included
MATRICES = 4

Entries = tuple[Ints, Ints, Floats]  # row, column, value


@compiled_as(cost_functions.power)
def _multiplied_out(base: Any, exponent: Any) -> Any:
    if not (0 <= exponent <= 8 and exponent == int(exponent)):
        return base**exponent
    product = 1.0
    for _ in range(int(exponent)):
        product *= base
    return product


inline(cost_functions.queueing)


def _chooser(code: int) -> Chooser:
    """A chain of tests, since a kernel cannot take functions as arguments."""
    own = inline(FUNCTIONS[code].curve)
    later = _chooser(code + 1) if code + 1 < len(FUNCTIONS) else None

    def last(function: int, load: float, parameters: Any) -> Curve:
        return own(load, parameters)

    def choose(function: int, load: float, parameters: Any) -> Curve:
        if function == code:
            return own(load, parameters)
        return later(function, load, parameters)  # type: ignore[misc]

    return inline(last if later is None else choose)


curve = _chooser(0)


class Costs(NamedTuple):
    """The matrices share their arrays, as every array here lengthens compilation."""

    function: Indices  # per arc
    parameters: Floats
    priced: Indices  # the arcs that have a curve
    first: Indices  # per arc and matrix
    column: Indices
    value: Floats
    coupled: bool  # or else the matrices are empty, and are not to be read
    system_optimum: bool


@inline
def row(costs: Costs, matrix: int, arc: int) -> range:
    return span(costs.first, MATRICES * arc + matrix)


def compile_costs(problem: Problem) -> Costs:
    costs, count = problem.costs, problem.graph.arc_count
    priority = (costs.priorities.link, costs.priorities.source, costs.priorities.weight)
    linear = (costs.interactions.link, costs.interactions.source, costs.interactions.weight)
    influences = [_transposed(priority), _transposed(linear)]
    if problem.system_optimum:
        influences += [priority, linear, _sharing_a_row(priority, count)]
        linear = _joined([linear, _transposed(linear)])
    source, arc, _ = _joined(influences)
    if not len(source):
        parameters = np.array(costs.parameters, float, order="C")
        alone = separable_costs(costs.function, parameters)
        priced = indices(np.flatnonzero(costs.has_curve))
        return alone._replace(priced=priced, system_optimum=bool(problem.system_optimum))
    keys = np.sort(np.append(np.arange(count) * (count + 1), source.astype(np.int64) * count + arc))
    keys = keys[np.diff(keys, prepend=-1) != 0]
    matrices = {
        PRIORITY: priority,
        YIELDING: _transposed(priority),
        LINEAR: linear,
        AFFECTED: (keys // count, keys % count, np.ones(len(keys))),
    }
    rows, column, value = _joined([(MATRICES * r + k, c, v) for k, (r, c, v) in matrices.items()])
    first, order = grouped(rows, MATRICES * count)
    return Costs(
        indices(costs.function),
        np.array(costs.parameters, float, order="C"),
        indices(np.flatnonzero(costs.has_curve)),
        first,
        indices(column[order]),
        value[order],
        True,
        bool(problem.system_optimum),
    )


def separable_costs(function: Ints, parameters: Floats) -> Costs:
    """Where no arc affects another."""
    every, none = indices(np.arange(len(function))), indices([])
    return Costs(indices(function), parameters, every, none, none, np.empty(0), False, False)


def _transposed(matrix: Entries) -> Entries:
    return matrix[1], matrix[0], matrix[2]


def _joined(matrices: list[Entries]) -> Entries:
    rows, column, value = (np.concatenate(part) for part in zip(*matrices, strict=True))
    return rows, column, value


def _sharing_a_row(matrix: Entries, count: int) -> Entries:
    """The entries of CᵀC: arcs that hold up the same arc change each other's marginal cost."""
    if len(matrix[0]) == 0:
        return matrix
    from scipy.sparse import csr_array

    sparse = csr_array((matrix[2], matrix[:2]), shape=(count, count))
    product = (sparse.T @ sparse).tocoo()
    return product.row, product.col, product.data
