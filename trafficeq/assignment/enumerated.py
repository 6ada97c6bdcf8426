"""The paper's pipeline: FB, RFB or MFB on the flows of all paths at once."""

import math

import numpy as np

from trafficeq.assignment.enumeration import Paths
from trafficeq.assignment.monitor import Monitor
from trafficeq.assignment.path_metric import Metric
from trafficeq.assignment.path_model import PathModel, Point
from trafficeq.assignment.path_start import starting_point
from trafficeq.assignment.problem import Assignment, Problem
from trafficeq.assignment.routes import Routes
from trafficeq.model.columns import Floats
from trafficeq.splitting import Armijo, Simplices, find_zero

PATIENCE = 3000
ROUND = 20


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
    return model.assignment(run.best)


class _Run:
    """Judges each feasible point by its gap, and keeps the best."""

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
    model, settings = run.model, run.monitor.settings
    find_zero(
        lambda flow: model.pce * model.costs(flow),
        Simplices(model.pair, model.size),
        run.best.flow,
        method=method,
        step=settings.step,
        relaxation=settings.relaxation,
        max_iterations=None,
        residual=lambda now: 1.0,
        callback=lambda now: run.visit(now.x_bar),
    )
    run.monitor.stop_reason = run.monitor.stop_reason or "diverged"


def _own_steps(run: _Run, method: str) -> None:
    while run.monitor.stop_reason is None:
        metric = Metric(run.model, run.last.flow)
        result = find_zero(
            metric.operator,
            metric.simplices,
            metric.scaled(run.last.flow),
            method=method,
            step=Armijo(),
            relaxation=run.monitor.settings.relaxation,
            max_iterations=ROUND,
            residual=lambda now: 1.0,
            callback=lambda now, metric=metric: run.visit(metric.flow(now.x_bar)),
        )
        if result.stop_reason in ("diverged", "stalled"):
            run.monitor.stop_reason = run.monitor.stop_reason or result.stop_reason
