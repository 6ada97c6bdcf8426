"""Scale the rows and columns of a matrix until they have given sums.

Furness's alternating scaling has the same answer, but needs tens of thousands of steps where
deterrence is strong or a few roads join two towns. So this is Newton's method on the logarithms of
the column factors, with the rows always exact.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from trafficeq.base.arrays import Floats

TOLERANCE = 1e-11  # of each column's sum
MOST_STEPS, MOST_CG_STEPS = 300, 200
LONGEST_STEP = 10.0  # in the logarithm of a factor


class Balanced(NamedTuple):
    log_trips: Floats  # logarithms keep the pairs whose trips would underflow
    shift: Floats  # the logarithms of the column factors
    is_balanced: bool


def balance(
    log_weight: Floats, origins: Floats, destinations: Floats, shift: Floats | None = None
) -> Balanced:
    """Start from `shift`, if it is given. A pair that can have no trips weighs -inf.

    The sums must be positive and have one total, and each row and column needs a finite weight.
    """
    if shift is None:
        nearest = log_weight - log_weight.max(axis=1, keepdims=True)
        shift = np.log(destinations) - nearest.max(axis=0)
    for _ in range(MOST_STEPS):
        log_share, share = _row_shares(log_weight + shift)
        arriving = origins @ share
        if is_balanced := bool(np.all(np.abs(arriving / destinations - 1) <= TOLERANCE)):
            break
        step = _newton_step(share, origins, arriving, destinations)
        if not (length := _step_length(share, origins, destinations - arriving, step)):
            break
        shift = shift + length * step
    return Balanced(log_share + np.log(origins)[:, None], shift, is_balanced)


def nearest_destinations(weight: Floats, origins: Floats, destinations: Floats) -> Floats:
    """Column sums that can be met, for those that cannot: where Furness's scaling ends up."""
    factor = destinations
    for _ in range(100):
        arriving = factor * (origins / (weight @ factor) @ weight)
        factor = factor * destinations / arriving
        factor = np.maximum(factor / factor.max(), 1e-100)
    return arriving


def _row_shares(logs: Floats) -> tuple[Floats, Floats]:
    logs -= logs.max(axis=1, keepdims=True)
    # The floor keeps out subnormal numbers, on which arithmetic is a hundred times slower.
    share = np.exp(np.maximum(logs, -300))
    total = share.sum(axis=1, keepdims=True)
    share /= total
    logs -= np.log(total)
    return logs, share


def _newton_step(share: Floats, origins: Floats, arriving: Floats, destinations: Floats) -> Floats:
    lacking, size = destinations - arriving, (len(arriving),) * 2
    # The totals differ by rounding, which no step can mend.
    lacking -= arriving * (lacking.sum() / arriving.sum())
    # This much more on the diagonal bounds the step, and fades as the answer nears.
    diagonal = arriving + np.abs(lacking) / LONGEST_STEP + 1e-14 * destinations
    # In these terms a small zone's error counts as much as a large one's.
    scale = 1 / np.sqrt(diagonal)

    def hessian(vector: Floats) -> Floats:
        return vector - scale * ((origins * (share @ (scale * vector))) @ share)

    operator = LinearOperator(size, hessian, dtype=np.float64)
    scaled, _ = cg(operator, scale * lacking, rtol=1e-3, maxiter=MOST_CG_STEPS)
    step = scale * scaled
    return step * min(1, 2 * LONGEST_STEP / max(np.abs(step).max(), 1e-300))


def _step_length(share: Floats, origins: Floats, lacking: Floats, step: Floats) -> float:
    """Halve it until the convex function falls whose gradient is the columns' excess."""
    if np.abs(step).max() < 1e-3:
        return 1.0  # the function is quadratic this near, and its fall is lost in rounding
    gain, linear = lacking @ step, share @ step
    for length in 0.5 ** np.arange(30):
        bend = origins @ (np.log(share @ np.exp(length * step)) - length * linear)
        if bend < 0.9 * length * gain:
            return float(length)
    return 0.0
