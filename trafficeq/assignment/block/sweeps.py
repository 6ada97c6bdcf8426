"""The inner sweeps: step through the groups, mostly those still far off, until they are level."""

import numpy as np

from trafficeq.assignment.block.compiling import Indices, Records, inline, kernel
from trafficeq.assignment.block.groups import Groups
from trafficeq.assignment.block.prices import Costs
from trafficeq.assignment.block.step import Scratch, step_among_many, step_between_two
from trafficeq.model.columns import Floats


@kernel
def sweep(
    costs: Costs,
    links: Records,
    groups: Groups,
    relaxation: float,
    target: float,
    budget: float,
    seed: int,
    active: Indices,
    scratch: Scratch,
    T: Floats,
    stats: Floats,
) -> float:
    """Sweep until the groups' excess cost is below `target`, or `budget` links have been read."""
    count = len(groups.pce)
    total = 0.0
    ignored = T[0] * target / count
    while budget > 0:
        for group in range(count):
            active[group] = group
        remaining = count
        for repeat in range(int(T[1])):
            if T[2]:
                seed = _shuffle(active[:remaining], seed)
            excess, kept = 0.0, 0
            for position in range(remaining):
                group = active[position]
                first, stop = groups.first_branch[group], groups.first_branch[group + 1]
                budget -= groups.first_link[stop] - groups.first_link[first] + 10
                if stop - first == 2:
                    own = step_between_two(costs, links, groups, group, relaxation, ignored)
                else:
                    own = step_among_many(costs, links, groups, group, relaxation, ignored, scratch)
                excess += own
                active[kept] = group
                kept += own > ignored
            stats[1] += remaining
            remaining = kept
            if repeat == 0:
                stats[0] += 1
                total = excess
                if total <= target:
                    return total
                ignored = T[0] * total / count
            if excess < T[3] * total or budget <= 0:
                break
    return total


@inline
def _shuffle(items: Indices, seed: int) -> int:
    """Fisher and Yates, on Knuth's linear generator: NumPy's would tie results to the thread."""
    for position in range(len(items) - 1, 0, -1):
        seed = seed * 6364136223846793005 + 1442695040888963407
        other = np.uint64(((seed >> 33) & 0x7FFFFFFF) * (position + 1) >> 31)
        items[position], items[other] = items[other], items[position]
    return seed
