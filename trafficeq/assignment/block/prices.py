"""Each arc's flow, its price and that price's slope, kept current as flow moves.

The price is the time g(f + C f) + W f, plus the marginal toll for the system optimum.
"""

import numpy as np

from trafficeq.assignment.block.costs import AFFECTED, LINEAR, PRIORITY, YIELDING, Costs, curve, row
from trafficeq.assignment.kernels.compiling import (
    Indices,
    Records,
    called,
    inline,
    kernel,
    signed,
    unsigned,
)
from trafficeq.base.arrays import Floats
from trafficeq.model.cost_functions import PRELOAD, PRELOAD_TIME

# `tangent_left` is how much more flow may come or go before the curve is evaluated again.
ARC_STATE = np.dtype(
    [(name, np.float64) for name in ("price", "slope", "flow", "tangent_left")], align=True
)

# Within this share of its flow a price follows its tangent. The error is of second order, so it
# vanishes near equilibrium, and every gap is measured at exact prices.
TANGENT_RANGE = 0.02
# Steep curves can overflow on the way to an equilibrium where they do not.
CEILING = 1e100
# Stands in for the slope of constant costs.
FLAT = 1e-200
# Effects on other arcs may cancel all but this share of a direction's own curvature.
LEAST_CURVATURE = 0.01


def new_states(count: int) -> Records:
    """An arc without a curve stays so: free, flat, and never to be refreshed."""
    states = np.zeros(count, ARC_STATE)
    states["tangent_left"] = np.inf
    return states


@kernel
def set_flows(costs: Costs, states: Records, flow: Floats) -> None:
    for arc in costs.priced:
        states[arc].flow, states[arc].tangent_left = flow[arc], -1.0
    refresh(costs, states, costs.priced)


@inline
def shift(states: Records, arc: int, change: float) -> bool:
    """Add flow to an arc, along its price's tangent. True if it now needs to be refreshed."""
    state = states[arc]
    state.flow += change
    state.price += state.slope * change
    state.tangent_left -= abs(change)
    return state.tangent_left < 0


@called
def refresh(costs: Costs, states: Records, arcs: Indices) -> None:
    """Price exactly the arcs here that have left their tangent, and those that they affect."""
    for arc in arcs:
        if states[arc].tangent_left < 0:
            affected = (
                row(costs, AFFECTED, signed(arc))
                if costs.coupled
                else range(unsigned(arc), unsigned(arc + 1))
            )
            for entry in affected:
                _reprice(
                    costs, states, signed(costs.column[entry]) if costs.coupled else signed(entry)
                )
            smooth = len(affected) == 1 and states[arc].price < CEILING
            states[arc].tangent_left = TANGENT_RANGE * max(states[arc].flow, 0.0) if smooth else 0.0


@inline
def curvature_along(costs: Costs, states: Records, change: Floats) -> float:
    """Δᵀ (∂price/∂f) Δ, with the arcs' effects on one another to first order."""
    own = across = 0.0
    for arc in costs.priced:
        own += states[arc].slope * change[arc] ** 2
        if costs.coupled:
            across += change[arc] * _row_times(costs, LINEAR, signed(arc), change)
            across += (
                change[arc] * _row_times(costs, PRIORITY, signed(arc), change) * states[arc].slope
            )
    return max(own + across, LEAST_CURVATURE * own)


@inline
def _reprice(costs: Costs, states: Records, arc: int) -> None:
    state = states[arc]
    flow, load = max(state.flow, 0.0), _load(costs, states, arc)
    price, slope, bend = curve(costs.function[arc], load, costs.parameters[arc])
    if costs.system_optimum:
        price, slope = price + slope * flow, 2 * slope + bend * flow
    state.price, state.slope = price, max(slope, 0.0)
    if not price < CEILING:
        state.price, state.slope = CEILING, CEILING / max(flow, 1.0)
    if costs.coupled:
        _add_couplings(costs, states, arc)


@inline
def _add_couplings(costs: Costs, states: Records, arc: int) -> None:
    state = states[arc]
    state.price += costs.parameters[arc, PRELOAD_TIME]
    for entry in row(costs, LINEAR, arc):
        source, weight = costs.column[entry], costs.value[entry]
        state.price += weight * max(states[source].flow, 0.0)
        if source == arc:
            state.slope += weight
    if costs.system_optimum:
        for entry in row(costs, YIELDING, arc):
            waiting, weight = signed(costs.column[entry]), costs.value[entry]
            load, flow = _load(costs, states, waiting), max(states[waiting].flow, 0.0)
            _, slope, bend = curve(costs.function[waiting], load, costs.parameters[waiting])
            state.price += weight * slope * flow
            state.slope += weight * weight * bend * flow


@inline
def _load(costs: Costs, states: Records, arc: int) -> float:
    load = states[arc].flow + costs.parameters[arc, PRELOAD]
    if costs.coupled:
        for entry in row(costs, PRIORITY, arc):
            load += costs.value[entry] * states[costs.column[entry]].flow
    return max(load, 0.0)


@inline
def _row_times(costs: Costs, matrix: int, arc: int, vector: Floats) -> float:
    product = 0.0
    for entry in row(costs, matrix, arc):
        product += costs.value[entry] * vector[costs.column[entry]]
    return product
