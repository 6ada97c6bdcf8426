"""The paper's pipeline: FB, RFB or MFB on the flows of all paths at once."""

import math

import numpy as np

from trafficeq.assignment.enumerated.enumeration import Paths
from trafficeq.assignment.enumerated.path_model import PathModel, Point, starting_point
from trafficeq.assignment.enumerated.proximal import ProximalSteps
from trafficeq.assignment.monitor import Monitor
from trafficeq.assignment.problem import Assignment, Problem
from trafficeq.assignment.routes import Routes
from trafficeq.base.arrays import Floats, Ints
from trafficeq.splitting import Armijo, Simplices, find_zero

# Slopes are differences over this share of the heaviest flow.
NUDGE = 1e-8
# The least slope, as a share of the pair's cost over its size. Constant costs have none.
FLATTEST = 1e-10
PATIENCE = 3000  # iterations
ROUND = 20  # iterations in one metric
CRAWL_ROUNDS = 5  # a run crawls if it takes more rounds than this to gain a digit
PROXIMAL_PATIENCE = 50
SHORTEST = 1e-3  # the least share of the Armijo step that is worth trying


class Metric:
    """The problem in y = x / unit, with each class's costs weighted by its PCE.

    Neither changes the equilibria, and the projection stays exact. The weights make the costs of
    classes that share a link symmetric, and so monotone.
    """

    def __init__(self, model: PathModel, unit: Floats, reference: Ints | None) -> None:
        self._model, self._unit, self._reference = model, unit, reference
        self.simplices = Simplices(model.pair, model.size, unit)

    @staticmethod
    def plain(model: PathModel) -> "Metric":
        return Metric(model, np.ones(len(model.pair)), None)

    @staticmethod
    def fitted(model: PathModel, flow: Floats) -> "Metric":
        """Near `flow`, a step of 1 would level each option with its pair's busiest."""
        busiest = model.busiest(flow)
        return Metric(model, 1 / np.sqrt(_slopes(model, flow, busiest)), busiest)

    def scaled(self, flow: Floats) -> Floats:
        return flow / self._unit

    def flow(self, scaled: Floats) -> Floats:
        return scaled * self._unit

    def operator(self, scaled: Floats) -> Floats:
        cost = self._model.costs(self.flow(scaled))
        if self._reference is not None:
            # What a pair's options have in common moves no flow, but would shorten the step.
            cost -= cost[self._reference]
        return cost * self._model.pce * self._unit


def _slopes(model: PathModel, flow: Floats, busiest: Ints) -> Floats:
    """How fast each option's cost leaves the busiest's, as flow moves from there to it."""
    arc_flow = model.arc_flow(flow)
    nudge = NUDGE * (arc_flow.max() or model.size.max())
    rise = model.problem.prices(arc_flow + nudge) - model.problem.prices(arc_flow)
    slopes = np.concatenate([abs(rise) / nudge, model.home_pce_slope])
    slope = model.pce * (abs(model.uses - model.uses[busiest]) @ slopes)

    # A step of 1 should not ask an option for more than the whole pair.
    cost = model.costs(flow)
    spread = abs(cost - cost[busiest]) + FLATTEST * (abs(cost[busiest]) + abs(cost).mean())
    slope += spread / np.where(model.size > 0, model.size, nudge)[model.pair]
    # The busiest option takes up the others' changes, and their slopes already include its own.
    own = busiest == np.arange(len(flow))
    others = model.least(np.where(own, np.inf, slope))[model.pair]
    slope = np.where(own, others / 10, slope)
    return model.pce * np.where((slope > 0) & (slope < np.inf), slope, 1.0)


def solve_enumerated(
    problem: Problem,
    paths: Paths,
    method: str,
    monitor: Monitor,
    start: Routes | None,
    budget: int | None = None,
) -> Assignment:
    """Return the best feasible flows met. After `budget` iterations the run counts as stalled."""
    model = PathModel(problem, paths)
    with np.errstate(all="ignore"):
        run = _Run(model, monitor, starting_point(model, start), budget)
        if monitor.stop_reason is None:
            (_own_steps if monitor.settings.step is None else _given_step)(run, method)
    monitor.report(run.best.gap)
    return model.assignment(run.best)


class _Run:
    """Judges each feasible point by its gap. The monitor is told that of the best so far."""

    def __init__(self, model: PathModel, monitor: Monitor, start: Point, budget: int | None):
        self.model, self.monitor = model, monitor
        self.best = self.last = start
        self._deadline = monitor.iteration + (math.inf if budget is None else budget)
        monitor.record(monitor.iteration, start.gap, patience=PATIENCE)

    def visit(self, flow: Floats) -> bool:
        """Count an iteration, and say whether to stop."""
        monitor = self.monitor
        self.last = self.model.measure(self.model.fill(flow))
        if 0 <= self.last.gap.relative < self.best.gap.relative:
            self.best = self.last
        stop = monitor.record(monitor.iteration + 1, self.best.gap, patience=PATIENCE)
        if not stop and monitor.iteration >= self._deadline:
            monitor.stop_reason = "stalled"
        return monitor.stop_reason is not None


def _given_step(run: _Run, method: str) -> None:
    """The method as the paper states it: one constant step, in vehicles per unit of cost."""
    model = run.model
    _split(run, method, Metric.plain(model), run.best.flow, run.monitor.settings.step, None)


def _own_steps(run: _Run, method: str) -> None:
    """Rounds of Armijo steps, each in the metric of the flows that it begins with."""
    model, monitor = run.model, run.monitor
    # Theorem 3.2 allows c < 2σ (2 - α), and the search finds a c of about σ.
    relaxation = monitor.settings.relaxation if method == "rfb" else None
    longest = factor = min(1.0, 2 * (2 - (relaxation or 1.0)))
    gaps = [run.best.gap.relative]
    while monitor.stop_reason is None:
        flow = run.last.flow
        _split(run, method, Metric.fitted(model, flow), flow, Armijo(factor), ROUND)
        gaps.append(run.best.gap.relative)
        # The search is blind to rotation, which one-sided interactions bring and short steps tame.
        factor = min(2 * factor, longest) if gaps[-1] < gaps[-2] else factor / 2
        if factor < SHORTEST:
            factor = longest
        if len(gaps) > CRAWL_ROUNDS and gaps[-1] > gaps[-1 - CRAWL_ROUNDS] / 10:
            _proximal_steps(run)
            gaps = [run.best.gap.relative]


def _proximal_steps(run: _Run) -> None:
    """Go on from the best flows until the fallback too makes no progress."""
    steps = ProximalSteps(run.model, run.best.flow, run.best.least_cost, 1.0)
    idle, milestone = 0, run.best.gap.relative
    while run.monitor.stop_reason is None and idle < PROXIMAL_PATIENCE:
        if (flow := steps.step()) is None or run.visit(flow):
            return
        gap = run.best.gap.relative
        idle, milestone = (0, gap) if gap < 0.9 * milestone else (idle + 1, milestone)


def _split(
    run: _Run,
    method: str,
    metric: Metric,
    flow: Floats,
    step: float | Armijo | None,
    iterations: int | None,
) -> None:
    result = find_zero(
        metric.operator,
        metric.simplices,
        metric.scaled(flow),
        method=method,
        step=step,
        relaxation=run.monitor.settings.relaxation,
        max_iterations=iterations,
        # The gap alone decides when to stop. Flows on simplices can only diverge by overflow.
        residual=lambda now: 1.0,
        callback=lambda now: run.visit(metric.flow(now.x_bar)),
    )
    # A round that got somewhere before it overflowed is followed by one from feasible flows.
    last_round = iterations is None or len(result.residuals) == 0
    if last_round and result.stop_reason in ("diverged", "stalled"):
        run.monitor.stop_reason = result.stop_reason
