"""Level the swaps on the prices' tangents, with every slope softened.

Swaps that share a steep arc can each move only a little, even where their moves would cancel there.
So a step sees only a share of each slope, and after each sweep the prices that it sees move by that
share towards the true ones. This is the method of multipliers, and its fixed points are unchanged.
Prices are held as changes, for which single precision is ample.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.groups import Groups, advanced
from trafficeq.assignment.block.swaps import ABREAST, Singles, Swaps
from trafficeq.assignment.block.sweeps import SweepTarget, is_level
from trafficeq.assignment.kernels.compiling import (
    Index,
    Indices,
    fill,
    inline,
    kernel,
    span,
    unsigned,
)
from trafficeq.base.arrays import Floats

SOFTNESS = 0.3
SWEEPS = 8  # in a round: the first over all swaps, and each other over those that last moved
NEGLIGIBLE = 0.03  # of the mean excess cost
PATIENCE, PROGRESS = 4, 0.9  # rounds in which the excess cost does not fall to this share
UNWANTED = 0.1  # the claim of an empty, dear branch on the main one's flow, beside that of others
ENTRIES_A_LINK = 3  # that take as long as the ordinary sweeps spend on a link


class _Moves(NamedTuple):
    """Per swap, in PCE. Within a round, each moves between bounds of its own."""

    now: Floats
    least: Floats
    most: Floats
    total: Floats  # in the rounds so far
    cost: Floats  # when the round began
    active: Indices
    allotted: Floats  # per branch: the vehicles that it may take from the main one


class _Prices(NamedTuple):
    """Per arc: the change in its price, over the root of its slope."""

    true: Singles
    seen: Singles
    seen_before: Singles  # when the sweep began


def level(
    groups: Groups, swaps: Swaps, arcs: int, target: SweepTarget, relaxation: float
) -> tuple[Floats, float]:
    """Move the groups' flows. Returns each arc's change, and the descent with which that begins."""
    count, change = len(swaps.cost), np.zeros(arcs + ABREAST)
    now, least, most, total = np.zeros((4, count))
    active, allotted = np.empty(count, Index), np.empty(len(groups.flow))
    moves = _Moves(now, least, most, total, swaps.cost.copy(), active, allotted)
    prices = _Prices(*np.zeros((3, len(change)), np.float32))
    level_swaps(groups, swaps, target, relaxation, moves, prices, change)
    return change[:arcs], -float(np.sum(total * swaps.cost))


@kernel
def level_swaps(
    groups: Groups,
    swaps: Swaps,
    target: SweepTarget,
    relaxation: float,
    moves: _Moves,
    prices: _Prices,
    change: Floats,
) -> None:
    count, work, best, idle = len(swaps.cost), 0.0, np.inf, 0
    while True:
        excess = _allot(groups, swaps, moves)
        best, idle = (excess, 0) if excess < PROGRESS * best else (best, idle + 1)
        if is_level(target, excess, work) or idle == PATIENCE or work >= target.most:
            break
        for swap in range(count):
            moves.active[swap] = swap
        remaining, negligible = count, NEGLIGIBLE * excess / count
        for _ in range(SWEEPS):
            remaining, entries = _sweep(swaps, remaining, relaxation, negligible, moves, prices)
            work += (entries + len(change) / 8) / ENTRIES_A_LINK
            _follow(prices)
        for swap in range(count):
            moves.cost[swap] = _cost(swaps, swap, prices.true)
        _hand_to_branches(groups, swaps, moves)
    for swap in range(count):
        for entry in span(swaps.first, swap):
            # Even a weight of zero has its sign.
            change[swaps.arc[entry]] += np.copysign(1.0, swaps.weight[entry]) * moves.total[swap]


@inline
def _allot(groups: Groups, swaps: Swaps, moves: _Moves) -> float:
    """Bound the swaps, so that no moves can overdraw a branch. Returns the groups' excess cost."""
    fill(moves.least, len(moves.least), 0.0)
    fill(moves.most, len(moves.most), 0.0)
    excess = 0.0
    for group in range(len(groups.pce)):
        cheapest = vehicles = spent = claims = 0.0
        for branch in span(groups.first_branch, group):
            side, flow = swaps.side[branch], groups.flow[branch]
            cost = side * moves.cost[swaps.swap[branch]]
            cheapest, vehicles, spent = min(cheapest, cost), vehicles + flow, spent + flow * cost
            moves.allotted[branch] = abs(side) * (1.0 if cost < 0 or flow > 0 else UNWANTED)
            claims += moves.allotted[branch]
        excess += spent - vehicles * cheapest
        for branch in span(groups.first_branch, group):
            side, swap = swaps.side[branch], swaps.swap[branch]
            moves.allotted[branch] *= groups.flow[swaps.main[group]] / claims
            gain = groups.pce[group] * moves.allotted[branch]
            loss = groups.pce[group] * groups.flow[branch] * abs(side)
            moves.least[swap] -= loss if side > 0 else gain
            moves.most[swap] += gain if side > 0 else loss
    return excess


@inline
def _sweep(
    swaps: Swaps, count: int, relaxation: float, negligible: float, moves: _Moves, prices: _Prices
) -> tuple[int, int]:
    """A relaxed forward-backward step on each active swap. Returns how many stay, and the work."""
    moved = entries = 0
    for position in range(unsigned(count)):
        swap = moves.active[position]
        cost, now = _cost(swaps, swap, prices.seen), moves.now[swap]
        least, most = moves.least[swap], moves.most[swap]
        entries += len(span(swaps.first, swap))
        if max(cost * (now - least), cost * (now - most)) > negligible:
            forward = now - relaxation * cost / (SOFTNESS * swaps.curvature[swap])
            moves.now[swap] = min(max(forward, least), most)
            _shift(swaps, swap, np.float32(SOFTNESS * (moves.now[swap] - now)), prices.seen)
            moves.active[unsigned(moved)], moved = swap, moved + 1
    return moved, entries


@inline
def _cost(swaps: Swaps, swap: int, price: Singles) -> float:
    own, arc, weight = span(swaps.first, swap), swaps.arc, swaps.weight
    a = b = c = d = np.float32(0)
    for entry in range(own.start, own.stop, unsigned(ABREAST)):
        a += weight[entry] * price[arc[entry]]
        b += weight[entry + unsigned(1)] * price[arc[entry + unsigned(1)]]
        c += weight[entry + unsigned(2)] * price[arc[entry + unsigned(2)]]
        d += weight[entry + unsigned(3)] * price[arc[entry + unsigned(3)]]
    return swaps.cost[swap] + ((a + b) + (c + d))


@inline
def _shift(swaps: Swaps, swap: int, flow: np.float32, price: Singles) -> None:
    own = span(swaps.first, swap)
    for entry in range(own.start, own.stop, unsigned(ABREAST)):
        for k in range(unsigned(ABREAST)):
            price[swaps.arc[entry + k]] += swaps.weight[entry + k] * flow


@inline
def _follow(prices: _Prices) -> None:
    """Bring the true prices up to date, and move those that the steps see towards them."""
    softness = np.float32(SOFTNESS)
    for arc in range(unsigned(len(prices.true))):
        seen = prices.seen[arc]
        true = prices.true[arc] + (seen - prices.seen_before[arc]) * np.float32(1 / SOFTNESS)
        prices.true[arc] = true
        prices.seen[arc] = prices.seen_before[arc] = seen + softness * (true - seen)


@inline
def _hand_to_branches(groups: Groups, swaps: Swaps, moves: _Moves) -> None:
    """All the branches of a swap use the same share of their room."""
    for swap in range(len(moves.now)):
        now = moves.now[swap]
        moves.total[swap] += now
        if now != 0:
            moves.now[swap] = now / (moves.most[swap] if now > 0 else -moves.least[swap])
    for group in range(len(groups.pce)):
        taken, main = 0.0, swaps.main[group]
        for branch in span(groups.first_branch, group):
            share = swaps.side[branch] * moves.now[swaps.swap[branch]]
            change = share * (moves.allotted[branch] if share > 0 else groups.flow[branch])
            groups.flow[branch], taken = groups.flow[branch] + change, taken + change
        groups.flow[main] = advanced(groups.flow[main], -taken)
    fill(moves.now, len(moves.now), 0.0)
