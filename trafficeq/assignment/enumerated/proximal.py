"""The fallback: a step on listed paths that converges wherever the costs are monotone.

From x, and with any guess τ of the link prices, take the forward-backward point y at τ, and then z
at the prices of y. If c (F(y) - τ)ᵀ(y - z) ≤ ½ (σ² ‖x - y‖² + ‖y - z‖²) with σ < 1, z is nearer
than x to every equilibrium (Korpelevich's extragradient step, in Nemirovski's form). A short step
always passes. A long one passes if τ is close to F(y), which makes it a proximal step, and Newton's
method on the link flows finds such a τ. So steep links and one-sided interactions do not slow it.
A y that halves the least gap so far is taken as it is, which can only speed up convergence.
"""

from typing import Any, NamedTuple

import numpy as np

from trafficeq.assignment.enumerated.path_model import PathModel
from trafficeq.base.arrays import Floats
from trafficeq.splitting import Simplices

SIGMA = 0.9
NEWTON_STEPS, BACKTRACKS = 12, 12
LONGER, SHORTER = 4.0, 0.2
LEAST_LENGTH, MOST_LENGTH = 1e-12, 1e12
MOST_DENSE = 2000  # links; beyond this Newton's equations are solved by GMRES


class _Trial(NamedTuple):
    guess: Floats  # arc flows
    cost: Floats  # per option, at the guess; 0 for homes, whose cost the projection knows
    flow: Floats  # y
    residual: Floats  # the guess, less the arc flows of y


class ProximalSteps:
    """A step of length 1 moves all of a pair's trips for a cost difference of its `pair_cost`."""

    def __init__(self, model: PathModel, flow: Floats, pair_cost: Floats, length: float) -> None:
        self._model, self.length = model, length
        self._centre, self._guess = flow, model.arc_flow(flow)
        scale = np.where(pair_cost > 0, pair_cost, pair_cost.max() or 1.0)
        self._metric = (scale / np.where(model.size > 0, model.size, 1.0))[model.pair]
        self._least_excess = model.measure(flow).gap.excess
        pairs, self._simplex = np.unique(model.pair, return_inverse=True)  # some may have no path
        self._size = model.size[pairs]
        self._home_slope = np.append(np.zeros(len(model.paths)), model.home_slope)

    def step(self) -> Floats | None:
        """Feasible flows y, or None where no length passes."""
        while self.length >= LEAST_LENGTH:
            trial = self._trial(self._guess)
            for newton_steps in range(NEWTON_STEPS):
                if (centre := self._next_centre(trial)) is not None:
                    self._centre, self._guess = centre, self._model.arc_flow(trial.flow)
                    growth = LONGER if newton_steps <= NEWTON_STEPS // 3 else 1.2
                    self.length = min(self.length * growth, MOST_LENGTH)
                    return trial.flow
                if (better := self._newton(trial)) is None:
                    break
                trial = better
            self.length *= SHORTER
        return None

    @property
    def _give(self) -> Floats:
        """Per option: the flow that a unit of cost moves."""
        return 1 / (self._metric / self.length + self._home_slope)

    def _path_costs(self, arc_flow: Floats) -> Floats:
        cost = self._model.path_costs(arc_flow)
        return np.append(cost, np.zeros(len(self._centre) - len(cost)))

    def _forward_backward(self, cost: Floats) -> Floats:
        model, give = self._model, self._give
        cost = cost + self._home_slope * self._centre
        # What a pair's options have in common moves no flow, but would cost digits.
        point = self._centre - give * (cost - model.least(cost)[model.pair])
        unit = np.sqrt(give)
        return model.fill(unit * Simplices(self._simplex, self._size, unit)(point / unit))

    def _trial(self, guess: Floats) -> _Trial:
        cost = self._path_costs(np.maximum(guess, 0))
        flow = self._forward_backward(cost)
        return _Trial(guess, cost, flow, guess - self._model.arc_flow(flow))

    def _next_centre(self, trial: _Trial) -> Floats | None:
        """y or z, if either passes its test."""
        model, x, y = self._model, self._centre, trial.flow
        if (excess := model.measure(y).gap.excess) < self._least_excess / 2:
            self._least_excess = excess
            return y
        cost = self._path_costs(model.arc_flow(y))
        z, error = self._forward_backward(cost), cost - trial.cost
        error -= error[model.busiest(y)]
        room = (model.pce * self._metric) @ (SIGMA**2 * (x - y) ** 2 + (y - z) ** 2) / 2
        return z if self.length * (model.pce * error) @ (y - z) <= room < np.inf else None

    def _newton(self, trial: _Trial) -> _Trial | None:
        size, direction = np.linalg.norm(trial.residual), self._direction(trial)
        for length in 0.4 ** np.arange(BACKTRACKS if np.isfinite(direction).all() else 0):
            better = self._trial(trial.guess + length * direction)
            if np.linalg.norm(better.residual) < (1 - length / 100) * size:
                return better
        return None

    def _direction(self, trial: _Trial) -> Floats:
        """Solve (I + R J) δ = -residual, where R is the flow that leaves links as prices rise."""
        from scipy.sparse import csr_array, diags_array

        model, count = self._model, len(self._model.paths)
        give = np.where(trial.flow > 0, self._give, 0.0)
        busiest = model.busiest(trial.flow)
        free = np.flatnonzero((give > 0) & (busiest != np.arange(len(give))))
        links = model.uses[:, : model.delta.shape[1]] if count < len(give) else model.delta
        swap = links[free] - links[busiest[free]]
        weight, pair = (model.pce * give)[free], model.pair[free]
        total = np.bincount(model.pair, model.pce * give, len(model.size))[pair]
        entries = weight / np.sqrt(total), (pair, np.arange(len(free)))
        mean = csr_array(entries, shape=(len(model.size), len(free))) @ swap
        problem, present = model.problem, np.maximum(trial.guess, 0)
        jacobian = problem.costs.jacobian(present, system_optimum=problem.system_optimum)
        jacobian = jacobian @ diags_array((trial.guess >= 0).astype(np.float64))
        return _solve(diags_array(np.sqrt(weight)) @ swap, mean, jacobian, -trial.residual)


def _solve(spread: Any, mean: Any, jacobian: Any, wanted: Floats) -> Floats:
    """With R = spreadᵀ spread - meanᵀ mean. Links that lie on the same paths answer as one."""
    from scipy.sparse import csr_array, vstack
    from scipy.sparse.linalg import LinearOperator, gmres

    key = spread.T @ np.random.default_rng(0).uniform(1, 2, spread.shape[0])
    touched = np.flatnonzero(key)
    _, example, same = np.unique(np.abs(key[touched]), return_index=True, return_inverse=True)
    example = touched[example]
    entries = np.sign(key[touched] * key[example][same]), (touched, same)
    links = csr_array(entries, shape=(len(wanted), len(example)))
    spread, mean, own = spread[:, example], mean[:, example], links.T @ jacobian @ links

    def response(price: Floats) -> Floats:
        return spread.T @ (spread @ price) - mean.T @ (mean @ price)

    leaving = response(links.T @ (jacobian @ wanted))
    if len(example) > MOST_DENSE:
        system = LinearOperator(own.shape, lambda flow: flow + response(own @ flow), dtype=float)
        return wanted - links @ gmres(system, leaving, rtol=1e-6, restart=100, maxiter=2)[0]
    dense = (vstack([spread, -mean]).T.tocsr() @ vstack([spread, mean])).toarray()
    matrix = (own.T @ dense).T  # R is symmetric
    matrix[np.diag_indices(len(matrix))] += 1
    try:
        return wanted - links @ np.linalg.solve(matrix, leaving)
    except np.linalg.LinAlgError:
        return np.full(len(wanted), np.nan)
