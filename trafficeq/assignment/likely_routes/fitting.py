"""Find the shares of greatest entropy that give the held links their flows.

In that solution a route's flow is in proportion to exp(-Σ β) over its links, with one β a link for
all origins and classes. β minimises a convex dual, whose gradient is the flow asked for less the
flow loaded. Newton's method finds it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trafficeq.assignment.likely_routes.bush import Bush, load, split
from trafficeq.assignment.likely_routes.choices import Choices
from trafficeq.assignment.likely_routes.condensing import condensed
from trafficeq.assignment.likely_routes.newton import Hessian, solve_roughly
from trafficeq.base.arrays import Floats, sum_by

# Shares of the largest flow by which a link may be off: the finer while little work is done.
FINE, ROUGH = 1e-14, 1e-8
LITTLE_WORK = 1e7  # entries swept
# A cheapest route may have no room for flow, and then its β has no bound. This share of the
# mismatch, added to each cycle's curvature, keeps the steps short without slowing them.
DAMPING = 0.003
FORCING = 0.3  # how far each linear solve brings the residual down
MOST_STEPS, MOST_PRODUCTS, PATIENCE = 200, 1000, 10


class Loading(NamedTuple):
    exponent: Floats  # per cycle: the sum of β around it
    share: Floats  # per entry
    flow: Floats
    mismatch: Floats  # per distinct link: the dual's gradient

    @property
    def worst(self) -> float:
        return float(np.abs(self.mismatch).max(initial=0))


def fit_shares(choices: Choices, flow: Floats, urgency: Floats, stop: Callable[[], bool]) -> Floats:
    """Per entry of the merges.

    `flow` is per arc. The mismatches, each times its arc's `urgency`, must sum to below 1.
    """
    dual = _Dual(choices, flow)
    urgency = sum_by(dual.distinct, urgency, len(flow))[dual.links]
    best = now = dual.loading(np.zeros(choices.cycles.shape[0]))
    direction, idle = np.zeros(len(dual.links)), 0
    for _ in range(MOST_STEPS):
        will_do = dual.work > LITTLE_WORK and np.sum(urgency * np.abs(best.mismatch)) < 1
        enough = ROUGH if will_do else FINE
        is_close = best.worst <= ROUGH * flow.max()
        if best.worst <= enough * flow.max() or idle > (2 if is_close else PATIENCE) or stop():
            break
        direction = dual.newton_direction(now, direction)
        now = dual.line_search(now, direction)
        best, idle = (now, 0) if now.worst < best.worst else (best, idle + 1)
    return _shares(choices.merges, best.exponent)


def _shares(merges: Bush, exponent: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return split(merges, np.exp(-exponent))[1]


class _Dual:
    def __init__(self, choices: Choices, flow: Floats) -> None:
        self._merges, self._ending = condensed(choices.merges, choices.ending)
        self._cycle, self.work = self._merges.arc.astype(np.intp), 0
        # Links that lie on the same cycles, as those in series do, need only one β between them.
        tags = np.random.default_rng(0).integers(1, 1 << 40, choices.cycles.shape[0])
        key = np.abs(choices.cycles.transposed().times(tags.astype(np.float64)))
        _, example, same = np.unique(key, return_index=True, return_inverse=True)
        self.distinct, self.links = example[same], example[key[example] > 0]
        around = choices.cycles.with_columns(self.links)
        self._around, self._along = around.by_columns(), around.transposed()
        self._on_cycles = self._along._replace(value=np.abs(self._along.value))
        self._wanted = (flow - choices.tree_flow)[self.links]

    def loading(self, exponent: Floats) -> Loading:
        share = _shares(self._merges, exponent)
        with np.errstate(all="ignore"):
            flow = load(self._merges, share, self._ending)
        return Loading(
            exponent, share, flow, self._wanted - self._along.times(self._by_cycle(flow))
        )

    def newton_direction(self, now: Loading, earlier: Floats) -> Floats:
        damping, variance = DAMPING * now.worst, self._by_cycle(now.flow * (1 - now.share))
        diagonal = self._on_cycles.times(variance + damping)
        hessian = Hessian(
            self._merges, now.share, now.flow, self._around, self._along, damping, diagonal
        )
        most = min(MOST_PRODUCTS, 5 * len(earlier))
        direction, steps = solve_roughly(hessian, -now.mismatch, earlier, FORCING, most)
        self.work += (steps + 1) * len(now.flow)
        return direction

    def line_search(self, now: Loading, direction: Floats) -> Loading:
        """By the slope alone: near the end, the dual itself changes by less than its rounding."""
        change, length = self._around.times(direction), 1.0
        descent = -np.sum(now.mismatch * direction)  # `@` would leave BLAS's threads spinning
        for _ in range(30 if descent > 0 else 0):
            tried = self.loading(now.exponent + length * change)
            if (climb := np.sum(tried.mismatch * direction)) <= descent / 2:
                return tried
            length *= float(np.clip(np.nan_to_num(descent / (descent + climb)), 0.1, 0.7))
        return now

    def _by_cycle(self, values: Floats) -> Floats:
        return sum_by(self._cycle, values, self._around.shape[0])
