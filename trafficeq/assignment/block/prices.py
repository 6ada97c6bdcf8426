"""Each link's flow, its price and that price's slope, kept current as flow moves.

The price is the time g(f + C f) + W f, plus the marginal toll for the system optimum.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.compiling import Indices, Records, indices, inline, kernel
from trafficeq.assignment.block.curves import curve
from trafficeq.assignment.problem import Problem
from trafficeq.model.columns import Floats, Ints

# `leeway` is how much more flow may come or go before the curve is evaluated again.
LINK = np.dtype([(name, np.float64) for name in ("price", "slope", "flow", "leeway")], align=True)

# Within this share of its flow a price follows its tangent. The error is of second order, so it
# vanishes near equilibrium, and every gap is measured at exact prices.
TANGENT_RANGE = 0.02


class Rows(NamedTuple):
    """A sparse matrix over links, by rows."""

    first: Indices
    column: Indices
    value: Floats


class Costs(NamedTuple):
    function: Indices
    parameters: Floats
    priority: Rows  # C
    yielding: Rows  # Cᵀ
    linear: Rows  # W, or W + Wᵀ for the system optimum
    dependents: Rows  # the other links whose price changes with this link's flow
    coupled: bool
    system_optimum: bool


def compile_costs(problem: Problem) -> Costs:
    costs, count = problem.costs, problem.graph.link_count
    priority = (costs.priorities.link, costs.priorities.source, costs.priorities.weight)
    linear = (costs.interactions.link, costs.interactions.source, costs.interactions.weight)
    influences = [_transposed(priority), _transposed(linear)]
    if problem.system_optimum:
        influences += [priority, linear, _sharing_a_row(priority, count)]
        linear = _joined([linear, _transposed(linear)])
    source, link, _ = _joined(influences)
    keys = np.unique((source.astype(np.int64) * count + link)[source != link])
    return Costs(
        indices(costs.function),
        np.array(costs.parameters, np.float64, order="C"),
        _by_rows(priority, count),
        _by_rows(_transposed(priority), count),
        _by_rows(linear, count),
        _by_rows((keys // count, keys % count, np.ones(len(keys))), count),
        len(source) > 0,
        bool(problem.system_optimum),
    )


@kernel
def set_flows(costs: Costs, links: Records, flow: Floats) -> None:
    for link in range(len(links)):
        links[link].flow = flow[link]
    for link in range(len(links)):
        _reprice(costs, links, link)


@inline
def shift(costs: Costs, links: Records, link: int, change: float) -> bool:
    """Add flow to a link. Says whether any price left its tangent."""
    state = links[link]
    state.flow += change
    state.leeway -= abs(change)
    if state.leeway > 0:
        state.price += state.slope * change
        return False
    _reprice(costs, links, link)
    if costs.coupled:
        for entry in range(costs.dependents.first[link], costs.dependents.first[link + 1]):
            _reprice(costs, links, costs.dependents.column[entry])
    return True


@inline
def _reprice(costs: Costs, links: Records, link: int) -> None:
    state = links[link]
    flow = max(state.flow, 0.0)
    price, slope, bend = _curve_at_load(costs, links, link)
    if costs.system_optimum:
        price, slope = price + slope * flow, 2 * slope + bend * flow
    state.price, state.slope, state.leeway = price, slope, TANGENT_RANGE * flow
    if costs.coupled:
        _add_couplings(costs, links, link)
    state.slope = max(state.slope, 0.0)


@inline
def _curve_at_load(costs: Costs, links: Records, link: int) -> tuple[float, float, float]:
    load = links[link].flow
    if costs.coupled:
        for entry in range(costs.priority.first[link], costs.priority.first[link + 1]):
            load += costs.priority.value[entry] * links[costs.priority.column[entry]].flow
    return curve(costs.function[link], max(load, 0.0), costs.parameters[link])


@inline
def _add_couplings(costs: Costs, links: Records, link: int) -> None:
    state = links[link]
    for entry in range(costs.linear.first[link], costs.linear.first[link + 1]):
        source, weight = costs.linear.column[entry], costs.linear.value[entry]
        state.price += weight * links[source].flow
        if source == link:
            state.slope += weight
    if costs.system_optimum:
        for entry in range(costs.yielding.first[link], costs.yielding.first[link + 1]):
            waiting, weight = costs.yielding.column[entry], costs.yielding.value[entry]
            _, slope, bend = _curve_at_load(costs, links, waiting)
            state.price += weight * slope * links[waiting].flow
            state.slope += weight * weight * bend * links[waiting].flow
    if costs.dependents.first[link] < costs.dependents.first[link + 1]:
        state.leeway = 0.0


Entries = tuple[Ints, Ints, Floats]  # row, column, value


def _transposed(matrix: Entries) -> Entries:
    return matrix[1], matrix[0], matrix[2]


def _joined(matrices: list[Entries]) -> Entries:
    row, column, value = (np.concatenate(part) for part in zip(*matrices, strict=True))
    return row, column, value


def _sharing_a_row(matrix: Entries, count: int) -> Entries:
    """The entries of CᵀC: links that hold up the same link change each other's marginal cost."""
    if len(matrix[0]) == 0:
        return matrix
    from scipy.sparse import csr_array

    sparse = csr_array((matrix[2], matrix[:2]), shape=(count, count))
    product = (sparse.T @ sparse).tocoo()
    return product.row, product.col, product.data


def _by_rows(matrix: Entries, count: int) -> Rows:
    row, column, value = matrix
    order = np.argsort(row, kind="stable")
    first = np.searchsorted(row[order], np.arange(count + 1))
    return Rows(indices(first), indices(column[order]), value[order].astype(np.float64))
