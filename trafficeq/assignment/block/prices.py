"""Each link's flow, its price and that price's slope, kept current as flow moves.

The price is the time g(f + C f) + W f, plus the marginal toll for the system optimum.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.compiling import (
    Indices,
    Records,
    called,
    indices,
    inline,
    kernel,
    signed,
    span,
)
from trafficeq.assignment.block.curves import curve
from trafficeq.assignment.problem import Problem
from trafficeq.model.columns import Floats, Ints

# `leeway` is how much more flow may come or go before the curve is evaluated again.
LINK = np.dtype([(name, np.float64) for name in ("price", "slope", "flow", "leeway")], align=True)

# Within this share of its flow a price follows its tangent. The error is of second order, so it
# vanishes near equilibrium, and every gap is measured at exact prices.
TANGENT_RANGE = 0.02
# Steep curves can overflow on the way to an equilibrium where they do not.
CEILING = 1e100
# Stands in for the slope of constant costs.
FLAT = 1e-200
# Effects on other links may cancel all but this share of a direction's own curvature.
LEAST_CURVATURE = 0.01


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
    affected: Rows  # the links whose price changes with this link's flow, itself included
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
    keys = np.arange(count) * (count + 1)
    if len(source):
        keys = np.union1d(keys, source.astype(np.int64) * count + link)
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
        if costs.coupled:
            _reprice_coupled(costs, links, link)
        else:
            _reprice(costs, links, link, links[link].flow)


@inline
def shift(costs: Costs, links: Records, link: int, change: float) -> bool:
    """Add flow to a link. Says whether any price left its tangent."""
    state = links[link]
    state.flow += change
    state.leeway -= abs(change)
    if state.leeway > 0:
        state.price += state.slope * change
        return False
    if costs.coupled:
        _reprice_with_dependents(costs, links, signed(link))
    else:
        _reprice(costs, links, signed(link), state.flow)
    return True


@inline
def curvature_along(costs: Costs, links: Records, change: Floats) -> float:
    """Δᵀ (∂price/∂f) Δ, with the links' effects on one another to first order."""
    own = across = 0.0
    for link in range(len(links)):
        own += links[link].slope * change[link] ** 2
        if costs.coupled:
            across += change[link] * _row_times(costs.linear, link, change)
            across += change[link] * _row_times(costs.priority, link, change) * links[link].slope
    return max(own + across, LEAST_CURVATURE * own)


@inline
def _reprice(costs: Costs, links: Records, link: int, load: float) -> None:
    state = links[link]
    flow = max(state.flow, 0.0)
    price, slope, bend = curve(costs.function[link], max(load, 0.0), costs.parameters[link])
    if costs.system_optimum:
        price, slope = price + slope * flow, 2 * slope + bend * flow
    state.price, state.slope, state.leeway = price, max(slope, 0.0), TANGENT_RANGE * flow
    if not price < CEILING:
        state.price, state.slope, state.leeway = CEILING, CEILING / max(flow, 1.0), 0.0


@called
def _reprice_with_dependents(costs: Costs, links: Records, link: int) -> None:
    for entry in span(costs.affected.first, link):
        _reprice_coupled(costs, links, signed(costs.affected.column[entry]))


@inline
def _reprice_coupled(costs: Costs, links: Records, link: int) -> None:
    state = links[link]
    _reprice(costs, links, link, _load(costs, links, link))
    for entry in span(costs.linear.first, link):
        source, weight = costs.linear.column[entry], costs.linear.value[entry]
        state.price += weight * max(links[source].flow, 0.0)
        if source == link:
            state.slope += weight
    if costs.system_optimum:
        for entry in span(costs.yielding.first, link):
            waiting, weight = signed(costs.yielding.column[entry]), costs.yielding.value[entry]
            load, flow = max(_load(costs, links, waiting), 0.0), max(links[waiting].flow, 0.0)
            _, slope, bend = curve(costs.function[waiting], load, costs.parameters[waiting])
            state.price += weight * slope * flow
            state.slope += weight * weight * bend * flow
    if costs.affected.first[link + 1] > costs.affected.first[link] + 1:
        state.leeway = 0.0


@inline
def _load(costs: Costs, links: Records, link: int) -> float:
    load = links[link].flow
    for entry in span(costs.priority.first, link):
        load += costs.priority.value[entry] * links[costs.priority.column[entry]].flow
    return load


@inline
def _row_times(matrix: Rows, row: int, vector: Floats) -> float:
    product = 0.0
    for entry in span(matrix.first, row):
        product += matrix.value[entry] * vector[matrix.column[entry]]
    return product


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
