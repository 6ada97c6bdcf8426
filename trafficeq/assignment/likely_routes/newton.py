"""Newton's direction for the dual, by conjugate gradients that never form its Hessian."""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import called, fill, inline, kernel
from trafficeq.assignment.likely_routes.bush import Bush, compiled_unless_tiny, entries_of
from trafficeq.assignment.likely_routes.sparse import Sparse, add_product
from trafficeq.base.arrays import Floats

FLAT = 1e-15  # of the curvature that the diagonal alone would give


class Hessian(NamedTuple):
    """Aᵀ (C + damping) A, where C is the covariance of the cycles' flows and A has their links."""

    merges: Bush
    share: Floats  # per entry
    flow: Floats
    around: Sparse  # A
    along: Sparse  # Aᵀ
    damping: float
    diagonal: Floats


class _Scratch(NamedTuple):
    residual: Floats  # per link
    direction: Floats
    product: Floats
    exponent: Floats  # per cycle
    loss: Floats
    mean: Floats  # per slot
    lost: Floats


def solve_roughly(
    hessian: Hessian, wanted: Floats, earlier: Floats, tolerance: float, most_steps: int
) -> tuple[Floats, int]:
    """Until the residual is down to this share of `wanted`. Also returns the number of steps.

    The search starts along the `earlier` direction, which an unbounded β keeps taking.
    """
    sizes = 3 * [len(wanted)] + 2 * [hessian.around.shape[0]] + 2 * [len(hessian.merges.first) - 1]
    scratch, found = _Scratch._make(np.zeros(size) for size in sizes), earlier.copy()
    run = compiled_unless_tiny(_descend, max(len(hessian.flow), len(hessian.around.value)))
    with np.errstate(all="ignore"):
        return found, run(hessian, wanted, tolerance, most_steps, scratch, found)


@kernel
def _descend(
    hessian: Hessian,
    wanted: Floats,
    tolerance: float,
    most_steps: int,
    scratch: _Scratch,
    found: Floats,
) -> int:
    residual, direction, product = scratch.residual, scratch.direction, scratch.product
    _times(hessian, found, scratch)
    curvature = _dot(found, product)
    length = _dot(found, wanted) / curvature if curvature > 0 else 0.0
    for link in range(len(wanted)):
        found[link], residual[link] = length * found[link], wanted[link] - length * product[link]
    enough, before = tolerance**2 * _dot(wanted, wanted), np.inf
    for step in range(most_steps):
        size = now = 0.0
        for link in range(len(wanted)):
            size += residual[link] ** 2
            now += residual[link] ** 2 / hessian.diagonal[link]
        if not size > enough:
            return step
        alone, kept, before = 0.0, now / before, now
        for link in range(len(wanted)):
            direction[link] = residual[link] / hessian.diagonal[link] + kept * direction[link]
            alone += hessian.diagonal[link] * direction[link] ** 2
        _times(hessian, direction, scratch)
        curvature = _dot(direction, product)
        # The matrix may be singular, and rounding may leave a residual that no step can mend.
        if not curvature > FLAT * alone:
            return step
        for link in range(len(wanted)):
            found[link] += now / curvature * direction[link]
            residual[link] -= now / curvature * product[link]
    return most_steps


@inline
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for k in range(len(one)):
        total += one[k] * other[k]
    return total


@called
def _times(hessian: Hessian, vector: Floats, scratch: _Scratch) -> None:
    """Into `product`."""
    fill(scratch.exponent, len(scratch.exponent), 0.0)
    add_product(hessian.around, vector, scratch.exponent)
    for cycle in range(len(scratch.loss)):
        scratch.loss[cycle] = hessian.damping * scratch.exponent[cycle]
    _add_covariance(hessian.merges, hessian.share, hessian.flow, scratch)
    fill(scratch.product, len(scratch.product), 0.0)
    add_product(hessian.along, scratch.loss, scratch.product)


@inline
def _add_covariance(bush: Bush, share: Floats, flow: Floats, scratch: _Scratch) -> None:
    """Add the flow that each cycle loses, to first order, as the exponents grow."""
    mean, lost, change = scratch.mean, scratch.lost, scratch.exponent
    for slot in range(len(mean)):
        total = lost[slot] = 0.0
        for entry in entries_of(bush, slot):
            total += share[entry] * (mean[bush.tail[entry]] + change[bush.arc[entry]])
        mean[slot] = total
    for slot in range(len(mean) - 1, -1, -1):
        for entry in entries_of(bush, slot):
            tail, arc = bush.tail[entry], bush.arc[entry]
            loss = flow[entry] * (mean[tail] + change[arc] - mean[slot]) + share[entry] * lost[slot]
            scratch.loss[arc] += loss
            lost[tail] += loss
