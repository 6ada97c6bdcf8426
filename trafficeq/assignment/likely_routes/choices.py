"""Contract bushes to their merges, which is where all choice lies.

Each slot's first entry belongs to its origin's tree. Any other entry closes a *cycle* with that
tree: the difference between two ways to one place. Link flows are those on the trees, plus each
cycle times the flow on its entries. Many origins have the same cycles, and these are kept once.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficeq.assignment.kernels.compiling import Index, Indices, indices, inline, kernel
from trafficeq.assignment.kernels.workers import WorkerPool
from trafficeq.assignment.likely_routes.bush import Bush, compiled_unless_tiny, entries_of
from trafficeq.assignment.likely_routes.sparse import Sparse
from trafficeq.base.arrays import Bools, Floats, Ints

LARGEST_TAG = 1 << 50


@dataclass(frozen=True, eq=False)
class Choices:
    merges: Bush  # its slots are origins and merges, and its arcs are cycles
    ending: Floats  # per slot: the PCE that pass no later merge
    cycles: Sparse  # [cycle, arc], of +1 and -1, on the arcs whose flow is held
    tree_flow: Floats  # per arc, in PCE
    entries: list[Indices]  # per bush: which of its entries those of `merges` are


@dataclass(frozen=True, eq=False)
class _Contracted:
    merges: Bush  # with the bush's entries for arcs
    ending: Floats
    tag: Ints  # per entry: that of its cycle
    tree_flow: Floats


def contract(bushes: list[Bush], ending: list[Floats], held: Bools, workers: WorkerPool) -> Choices:
    """`ending` is the PCE that end at each slot, and `held` marks the arcs whose flow must stay."""
    tag = np.random.default_rng(0).integers(1, LARGEST_TAG, len(held)) * held
    parts = workers.map(lambda k: _contract(bushes[k], ending[k], tag), range(len(bushes)))
    slot_starts = np.cumsum([0, *(len(part.ending) for part in parts)])
    entry_starts = np.cumsum([0, *(len(part.tag) for part in parts)])
    tags = np.concatenate([part.tag for part in parts])
    _, example, cycle = np.unique(tags, return_index=True, return_inverse=True)
    order = np.argsort(example)
    example, cycle = example[order], np.argsort(order)[cycle]
    first = [
        part.merges.first[1:] + start for part, start in zip(parts, entry_starts, strict=False)
    ]
    tail = [part.merges.tail + start for part, start in zip(parts, slot_starts, strict=False)]

    def traced(k: int) -> Any:
        own = example[slice(*np.searchsorted(example, entry_starts[k : k + 2]))]
        return _cycles(bushes[k], parts[k].merges.arc[own - entry_starts[k]], held)

    lengths, arc, sign = map(
        np.concatenate, zip(*workers.map(traced, range(len(parts))), strict=True)
    )
    row = indices(np.arange(len(example))).repeat(lengths)
    cycles = Sparse(row, indices(arc), sign.astype(float), (len(example), len(held)))
    return Choices(
        Bush(*map(indices, (np.concatenate([[0], *first]), np.concatenate(tail), cycle))),
        np.concatenate([part.ending for part in parts]),
        cycles,
        np.sum([part.tree_flow for part in parts], axis=0),
        [part.merges.arc for part in parts],
    )


def _contract(bush: Bush, ending: Floats, tag: Ints) -> _Contracted:
    degree = np.diff(bush.first)
    kept = degree[degree != 1]
    merges = Bush(indices(np.append(0, np.cumsum(kept))), *np.empty((2, int(kept.sum())), Index))
    out = _Contracted(
        merges, np.zeros(len(kept)), np.empty(len(merges.arc), np.int64), np.zeros(len(tag))
    )
    scratch = np.empty((2, len(ending)), np.int64)
    compiled_unless_tiny(_gather_merges, len(bush.arc))(
        bush, ending.copy(), tag, scratch[0], scratch[1], merges, out.ending, out.tag, out.tree_flow
    )
    return out


@kernel
def _gather_merges(
    bush: Bush,
    through: Floats,
    arc_tag: Ints,
    tag: Ints,
    last_merge: Ints,
    merges: Bush,
    ending: Floats,
    cycle_tag: Ints,
    tree_flow: Floats,
) -> None:
    """A way's tag is the sum of its arcs' random tags, so what two ways share cancels."""
    count = filled = 0
    for slot in range(len(through)):
        first, ways = bush.first[slot], len(entries_of(bush, slot))
        tag[slot] = tag[bush.tail[first]] + arc_tag[bush.arc[first]] if ways else 0
        if ways == 1:
            last_merge[slot] = last_merge[bush.tail[first]]
        else:
            last_merge[slot], count = count, count + 1
            for entry in entries_of(bush, slot):
                merges.tail[filled], merges.arc[filled] = last_merge[bush.tail[entry]], entry
                cycle_tag[filled] = tag[bush.tail[entry]] + arc_tag[bush.arc[entry]] - tag[slot]
                filled += 1
        ending[last_merge[slot]] += through[slot]
    for slot in range(len(through) - 1, -1, -1):
        if len(entries_of(bush, slot)):
            through[bush.tail[bush.first[slot]]] += through[slot]
            tree_flow[bush.arc[bush.first[slot]]] += through[slot]


def _cycles(bush: Bush, entries: Indices, held: Bools) -> tuple[Ints, Indices, Floats]:
    """The length of each entry's cycle, and then all their arcs with their signs."""
    heads = indices(np.searchsorted(bush.first, entries, "right") - 1)
    lengths, room = np.empty(len(entries), np.int64), 64 * len(entries)
    while True:
        arc, sign = np.empty(room, Index), np.empty(room)
        needed = compiled_unless_tiny(_trace, len(bush.arc))(
            bush, entries, heads, held, lengths, arc, sign
        )
        if needed <= room:
            return lengths, arc[:needed], sign[:needed]
        room = needed


@kernel
def _trace(
    bush: Bush,
    entries: Indices,
    heads: Indices,
    held: Bools,
    lengths: Ints,
    arc: Indices,
    sign: Floats,
) -> int:
    """Follow both ways back until they meet. Returns the room needed, and writes what fits."""
    filled = 0
    for k in range(len(entries)):
        start, entry, on_tree = filled, entries[k], bush.first[heads[k]]
        if entry != on_tree:
            filled = _note(bush.arc[entry], 1.0, held, filled, arc, sign)
            filled = _note(bush.arc[on_tree], -1.0, held, filled, arc, sign)
        while bush.tail[entry] != bush.tail[on_tree]:
            if bush.tail[entry] > bush.tail[on_tree]:
                entry = bush.first[bush.tail[entry]]
                filled = _note(bush.arc[entry], 1.0, held, filled, arc, sign)
            else:
                on_tree = bush.first[bush.tail[on_tree]]
                filled = _note(bush.arc[on_tree], -1.0, held, filled, arc, sign)
        lengths[k] = filled - start
    return filled


@inline
def _note(along: int, way: float, held: Bools, filled: int, arc: Indices, sign: Floats) -> int:
    if held[along] and filled < len(arc):
        arc[filled], sign[filled] = along, way
    return filled + 1 if held[along] else filled
