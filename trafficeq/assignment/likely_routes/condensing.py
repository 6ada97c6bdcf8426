"""Keep only one of each knot of choices, however many origins meet it.

Every route to a slot passes its *dominator*, and what a driver chooses after that does not depend
on the way there. So the part of a bush between the two can stand alone. Many origins have the same
parts, and they need only their trips added together.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import (
    Index,
    grouped,
    inline,
    kernel,
    scrambled,
    signed,
    span,
)
from trafficeq.assignment.likely_routes.bush import Bush
from trafficeq.base.arrays import Floats, Ints

NONE, START = -1, 0  # the second is the one slot without entries, where every part begins
WORTH_CONDENSING = 1000  # entries


class _Scratch(NamedTuple):
    copy: Ints  # per old slot: its new one
    copied_from: Ints  # per old slot: the dominator at which that copy starts
    stack: Ints
    table: Ints  # of new slots, by their hashes; a power of two long
    hash: Ints  # per new slot
    filled: Ints  # how many new slots there are


def condensed(bush: Bush, ending: Floats) -> tuple[Bush, Floats]:
    """Another bush and its trips, which put the same flow on each arc at any weights."""
    slots, entries = len(ending), len(bush.arc)
    if entries < WORTH_CONDENSING:
        return bush, ending
    dominator, passing = np.empty(slots, np.int64), ending.copy()
    _find_dominators(bush, dominator, passing)
    order = grouped(dominator + 1, slots + 1)[1][np.count_nonzero(dominator == NONE) :]
    new, trips = (
        Bush(np.zeros(slots + 2, Index), *np.empty((2, entries), Index)),
        np.zeros(slots + 1),
    )
    copy, stack, hashes = np.empty((3, slots + 1), np.int64)
    table, filled = np.zeros(2 << slots.bit_length(), np.int32), np.ones(1, np.int64)
    scratch = _Scratch(copy, np.full(slots, NONE), stack, table, hashes, filled)
    if not _copy_parts(bush, dominator, passing, order, scratch, new, trips):
        return bush, ending
    first = new.first[: filled[0] + 1]
    return Bush(first, new.tail[: first[-1]], new.arc[: first[-1]]), trips[: filled[0]]


@kernel
def _find_dominators(bush: Bush, dominator: Ints, passing: Floats) -> None:
    """Also add the trips that end at each slot to those of its dominator."""
    for slot in range(len(dominator)):
        shared = NONE
        for entry in span(bush.first, slot):
            other = signed(bush.tail[entry])
            while shared != NONE and shared != other:
                shared, other = min(shared, other), dominator[max(shared, other)]
            shared = other
        dominator[slot] = shared
    for slot in range(len(dominator) - 1, -1, -1):
        if dominator[slot] != NONE:
            passing[dominator[slot]] += passing[slot]


@kernel
def _copy_parts(
    bush: Bush,
    dominator: Ints,
    passing: Floats,
    order: Ints,
    scratch: _Scratch,
    new: Bush,
    trips: Floats,
) -> bool:
    """`order` has slots with one dominator side by side. False if the new bush is no smaller."""
    for end in order:
        start = dominator[end]
        scratch.copy[start], scratch.copied_from[start] = START, start
        scratch.stack[0], depth = end, 1
        while depth:
            slot = scratch.stack[depth - 1]
            tail = _uncopied_tail(bush, slot, start, scratch)
            if tail != NONE:
                scratch.stack[depth], depth = tail, depth + 1
                continue
            scratch.copy[slot], scratch.copied_from[slot] = _copy(bush, slot, scratch, new), start
            if scratch.copy[slot] == NONE:
                return False
            depth -= 1
        trips[scratch.copy[end]] += passing[end]
    return True


@inline
def _uncopied_tail(bush: Bush, slot: int, start: int, scratch: _Scratch) -> int:
    for entry in span(bush.first, slot):
        if scratch.copied_from[bush.tail[entry]] != start:
            return signed(bush.tail[entry])
    return NONE


@inline
def _copy(bush: Bush, slot: int, scratch: _Scratch, new: Bush) -> int:
    """The new slot with the same arcs from the same slots, or NONE if there is no room for it."""
    key, mask = 0, len(scratch.table) - 1
    for entry in span(bush.first, slot):
        key = scrambled(key ^ (scratch.copy[bush.tail[entry]] << 32 | signed(bush.arc[entry])))
    place = key & mask
    while scratch.table[place] != START:
        if scratch.hash[scratch.table[place]] == key:
            return signed(scratch.table[place])
        place = (place + 1) & mask
    copy = scratch.filled[0]
    filled = signed(new.first[copy])
    if copy == len(scratch.hash) or filled + len(span(bush.first, slot)) > len(new.arc):
        return NONE
    for entry in span(bush.first, slot):
        new.tail[filled], new.arc[filled] = scratch.copy[bush.tail[entry]], bush.arc[entry]
        filled += 1
    new.first[copy + 1], scratch.filled[0] = filled, copy + 1
    scratch.table[place], scratch.hash[copy] = copy, key
    return copy
