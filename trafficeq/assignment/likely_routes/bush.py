"""Bushes, which hold any number of routes without listing them, and the sweeps over them.

A bush has an origin's cheapest routes as a graph without loops. A *slot* is a vertex as one origin
reaches it, and an *entry* is an arc into a slot. Slots come after those that lead to them, so one
sweep out and one back load every route (Dial's method). An entry's *share* is the part of its
slot's traffic that arrives by it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from trafficeq.assignment.kernels.compiling import Indices, inline, is_loaded, kernel, uncompiled
from trafficeq.assignment.kernels.search import search
from trafficeq.base.arrays import Bools, Floats

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Up to this many entries, sweeps run as plain Python, so that a tiny model needs no compiler.
FEW_ENTRIES = 400


class Bush(NamedTuple):
    """Those of several origins, end to end. An origin is a slot without entries."""

    first: Indices  # per slot
    tail: Indices  # per entry: the slot that it leaves
    arc: Indices


def compiled_unless_tiny(function: Kernel, entries: int) -> Kernel:
    return uncompiled(function) if entries <= FEW_ENTRIES and not is_loaded(search) else function


@inline
def entries_of(bush: Bush, slot: int) -> range:
    return range(np.uint64(bush.first[slot]), np.uint64(bush.first[slot + 1]))


def split(bush: Bush, weight: Floats) -> tuple[Floats, Floats]:
    """Weigh each route by the product of its arcs' weights. Returns slots' totals, and shares."""
    total, share = np.empty(len(bush.first) - 1), np.empty(len(bush.tail))
    with np.errstate(all="ignore"):
        compiled_unless_tiny(_split, len(share))(bush, weight, total, share)
    return total, share


def load(bush: Bush, share: Floats, ending: Floats) -> Floats:
    """The flow on each entry, from the trips that end at each slot."""
    flow = np.empty(len(share))
    compiled_unless_tiny(_load, len(share))(bush, share, ending.copy(), flow)
    return flow


def mean_sum(bush: Bush, share: Floats, value: Floats) -> Floats:
    """Per slot: the mean, over the traffic that reaches it, of the sum of its arcs' values."""
    mean = np.empty(len(bush.first) - 1)
    compiled_unless_tiny(_mean_sum, len(share))(bush, share, value, mean)
    return mean


def select(bush: Bush, share: Floats, ending: Floats, chosen: Bools) -> tuple[Floats, Floats]:
    """The traffic that uses a chosen arc: its part of each slot's, and its flow on each entry."""
    part, flow = np.empty(len(ending)), np.empty(len(share))
    onward = np.zeros(len(ending))
    compiled_unless_tiny(_select, len(share))(
        bush, share, chosen, ending.copy(), onward, part, flow
    )
    return part, flow


@kernel
def _split(bush: Bush, weight: Floats, total: Floats, share: Floats) -> None:
    for slot in range(len(total)):
        arriving = 0.0 if len(entries_of(bush, slot)) else 1.0
        for entry in entries_of(bush, slot):
            share[entry] = total[bush.tail[entry]] * weight[bush.arc[entry]]
            arriving += share[entry]
        total[slot] = arriving
        for entry in entries_of(bush, slot):
            share[entry] /= arriving


@kernel
def _load(bush: Bush, share: Floats, through: Floats, flow: Floats) -> None:
    for slot in range(len(through) - 1, -1, -1):
        for entry in entries_of(bush, slot):
            flow[entry] = through[slot] * share[entry]
            through[bush.tail[entry]] += flow[entry]


@kernel
def _mean_sum(bush: Bush, share: Floats, value: Floats, mean: Floats) -> None:
    for slot in range(len(mean)):
        mean[slot] = 0.0
        for entry in entries_of(bush, slot):
            if share[entry] > 0:
                mean[slot] += share[entry] * (mean[bush.tail[entry]] + value[bush.arc[entry]])


@kernel
def _select(
    bush: Bush,
    share: Floats,
    chosen: Bools,
    rest: Floats,
    onward: Floats,
    part: Floats,
    flow: Floats,
) -> None:
    """A slot's traffic is `onward` if it uses a chosen arc later, and otherwise the `rest`."""
    for slot in range(len(part)):
        part[slot] = 0.0
        for entry in entries_of(bush, slot):
            part[slot] += share[entry] * (
                1.0 if chosen[bush.arc[entry]] else part[bush.tail[entry]]
            )
    for slot in range(len(part) - 1, -1, -1):
        for entry in entries_of(bush, slot):
            tail = bush.tail[entry]
            later, others = share[entry] * onward[slot], share[entry] * rest[slot]
            if chosen[bush.arc[entry]]:
                later, others = later + others, 0.0
            flow[entry] = later + others * part[tail]
            onward[tail] += later
            rest[tail] += others
