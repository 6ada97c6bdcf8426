"""One search for every method's best constant step, so that none is favoured."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trafficeq.splitting import Iterate

from .experiments import Run, run
from .problems import Case

RELAXATIONS = (0.2, 0.35, 0.5, 0.7, 1.0, 1.35, 1.7, 1.95)
OCTAVES = (-1, 1, -2, 2, -3, 3, -4, 4)  # around the Armijo step
REFINEMENTS = 5
MOST_ITERATIONS = 2000
# To finish in time a run must halve its moves far more often than this.
PATIENCE = 100


def at_best(case: Case, method: str) -> Run:
    """The step, and the relaxation if there is one, that need the fewest evaluations of B."""
    steps: list[float] = []
    run(case, "fb", None, None, max_iterations=20, callback=lambda now: steps.append(now.step))
    relaxations = (None,) if method == "fb" else RELAXATIONS
    runs = [_best_step(case, method, relaxation, steps[-1]) for relaxation in relaxations]
    best = min(runs, key=lambda one: one.cost)
    if not best.result.converged:
        raise SystemExit(
            f"No step that was tried lets {method} solve {case.name}. Try another seed."
        )
    repeats = [run(case, method, best.step, best.relaxation).seconds for _ in range(9)]
    return replace(best, seconds=float(np.median(repeats)))


def _best_step(case: Case, method: str, relaxation: float | None, first: float) -> Run:
    """Try steps a factor of 2 apart, then close in on the best, to within about 2%."""

    def attempt(step: float, limit: int) -> Run:
        return run(case, method, step, relaxation, max_iterations=limit, callback=_hopeless())

    def better(best: Run, step: float) -> Run:
        # A run that outlasts the best so far has lost.
        limit = best.result.iterations if best.result.converged else MOST_ITERATIONS
        return min(best, attempt(step, limit), key=_rank)

    best = attempt(first, MOST_ITERATIONS)
    for octave in OCTAVES:
        best = better(best, first * 2.0**octave)
    for refinement in range(1, REFINEMENTS + 1):
        centre = best.step
        assert isinstance(centre, float)
        for sign in (1, -1):
            best = better(best, centre * 2 ** (sign / 2**refinement))
    return best


def _rank(one: Run) -> tuple[float, float]:
    return one.cost, one.result.residuals.min()


def _hopeless() -> Callable[[Iterate], bool]:
    """A callback that ends a run which cycles or crawls."""
    milestone, idle = math.inf, 0

    def callback(now: Iterate) -> bool:
        nonlocal milestone, idle
        move = float(np.linalg.norm(now.x - now.x_bar))
        milestone, idle = (move, 0) if move < milestone / 2 else (milestone, idle + 1)
        return idle > PATIENCE

    return callback
