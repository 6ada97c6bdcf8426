"""Fit the factors to the counts by Gauss-Newton steps, each of which ends in an equilibrium.

The misfit is Σ weight × 25 ln(1 + GEH² / 25) + prior_weight × |θ|². Its first part is about GEH²
while that is small, and then levels off, so that one wild count cannot drag the matrix far.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from trafficeq.analysis.counts import GOOD_GEH, site_flows, with_screenlines
from trafficeq.assignment.route_choice import with_route_flows
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.solve import solve
from trafficeq.assignment.uniqueness import has_open_classes, is_small, open_links
from trafficeq.base.arrays import Floats
from trafficeq.demand.calibration.factors import Factors
from trafficeq.demand.calibration.response import Response
from trafficeq.model.counts import ALL_CLASSES, NO_TURN, Counts

INNER_GAP = 1e-8
MOST_STEPS, MOST_PRODUCTS, MOST_TRIES = 50, 20, 4
FORCING = 1e-3  # how far each linear solve brings the residual down
LONGEST_STEP = 1.0  # in the logarithm of any cell
SETTLED = 0.02  # a whole step that saves less than this share of the misfit is the last
LEAST_FLOW = 1.0  # an hour. Added under GEH's root, it keeps its slope finite at a count of 0.


@dataclass(frozen=True, eq=False)
class Point:
    theta: Floats
    solution: Solution
    flow: Floats  # per site, and then per screenline


@dataclass(frozen=True, eq=False)
class Fitted:
    point: Point
    steps: int
    stop_reason: str  # "settled", "max_steps" or "interrupted"


class Fitter:
    """`prior` is the equilibrium of the prior demand, on a network with all counted turns."""

    def __init__(
        self,
        prior: Solution,
        counts: Counts,
        sites: Any,
        prior_weight: float,
        interrupt: threading.Event,
        respond: Callable[[Solution, Any], Any] = Response,
    ) -> None:
        self.factors, self.solves = Factors(prior.network), 0
        self._counts, self._sites, self._respond = counts, sites, respond
        self._count, self._hours = (
            with_screenlines(counts, counts.count),
            prior.network.period_hours,
        )
        self._prior_weight, self._interrupt = prior_weight, interrupt
        self._settings = replace(prior.settings, gap=max(prior.settings.gap, INNER_GAP))
        self._needs_routes = _needs_routes(prior, counts)
        self.start = self._point(np.zeros(self.factors.matrix.shape[1]), prior)

    def fit(self, now: Point, weight: Floats, progress: Callable[[int, Point], None]) -> Fitted:
        for step in range(MOST_STEPS):
            before = self.misfit(now, weight)
            better, is_whole = self._improved(now, weight)
            if better is None:
                return Fitted(now, step, "interrupted" if self._interrupt.is_set() else "settled")
            progress(step + 1, now := better)
            if before - self.misfit(now, weight) <= SETTLED * before / (1 if is_whole else 4):
                return Fitted(now, step + 1, "settled")
        return Fitted(now, MOST_STEPS, "max_steps")

    def _improved(self, now: Point, weight: Floats) -> tuple[Point | None, bool]:
        """A point of less misfit if one is found, and whether the whole step led there."""
        if self._interrupt.is_set():
            return None, False
        step, misfit = self._step(now, weight), self.misfit(now, weight)
        longest = np.abs(self.factors.matrix @ step).max(initial=0)
        if longest < INNER_GAP:
            return None, False
        length = min(LONGEST_STEP / longest, 1.0)
        for _ in range(MOST_TRIES):
            tried = self._equilibrium(now.theta + length * step, now)
            if self._interrupt.is_set():
                break
            if self.misfit(tried, weight) < misfit:
                return tried, length == 1
            length /= 3
        return None, False

    def _step(self, now: Point, weight: Floats) -> Floats:
        """Solve (Aᵀ Ω A + prior_weight) step = -gradient, where A holds the GEHs' slopes by θ."""
        response, factors = self._respond(now.solution, self._sites), self.factors.matrix
        trips, (error, slope) = now.solution.trips, self._errors(now.flow)
        trust = weight / (1 + (error / GOOD_GEH) ** 2)

        def backward(by_error: Floats) -> Floats:
            return factors.T @ (trips * response.backward(trust * slope * by_error))

        def curvature(step: Floats) -> Floats:
            change = slope * response.forward(trips * (factors @ step))
            return backward(change) + self._prior_weight * step

        gradient = backward(error) + self._prior_weight * now.theta
        matrix = LinearOperator((len(gradient),) * 2, curvature, dtype=np.float64)
        return cg(matrix, -gradient, rtol=FORCING, maxiter=MOST_PRODUCTS)[0]

    def _errors(self, flow: Floats) -> tuple[Floats, Floats]:
        """Each site's GEH with its sign, and the slope of that by its flow."""
        spread = ((flow + self._count) / 2 + LEAST_FLOW * self._hours) * self._hours
        error = (flow - self._count) / np.sqrt(spread)
        return error, 1 / np.sqrt(spread) - error * self._hours / (4 * spread)

    def misfit(self, point: Point, weight: Floats) -> float:
        loss = GOOD_GEH**2 * np.log1p((self._errors(point.flow)[0] / GOOD_GEH) ** 2)
        return float(weight @ loss + self._prior_weight * point.theta @ point.theta)

    def _equilibrium(self, theta: Floats, near: Point) -> Point:
        network, self.solves = self.factors.applied(theta), self.solves + 1
        solved = solve(network, self._settings, warm_start=near.solution, interrupt=self._interrupt)
        return self._point(theta, solved)

    def _point(self, theta: Floats, solution: Solution) -> Point:
        if self._needs_routes:
            solution = with_route_flows(solution, self._interrupt)
        flow = site_flows(solution, self._counts)
        return Point(theta, solution, with_screenlines(self._counts, flow))


def _needs_routes(solution: Solution, counts: Counts) -> bool:
    """Whether some counted flow is one that only the most likely routes settle."""
    by_class = (counts.vehicle_class != ALL_CLASSES).any()
    mixed = len({each.pce for each in solution.network.classes}) > 1
    return bool(
        (counts.to_link != NO_TURN).any()
        or (has_open_classes(solution) and (by_class or mixed))
        or (is_small(solution) and open_links(solution)[counts.link].any())
    )
