"""Derivatives of the flows that only the most likely routes settle: by class, on turns, and on
links of constant time.

Those routes have shares in proportion to exp(-Σ β), with one β for each link whose flow is held.
To first order, a figure then follows the held links' flows as its regression on them, over all
travellers' choices. What the regression leaves out follows each pair's trips alone.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

from trafficeq.assignment.cycles import cycles_of
from trafficeq.assignment.derivatives import (
    PRECISION,
    WORST_RESIDUAL,
    Figure,
    NoDerivativeError,
)
from trafficeq.assignment.likely_routes.route_flows import RouteFlows
from trafficeq.assignment.problem import Problem
from trafficeq.base.arrays import Floats

MOST_PRODUCTS = 5000
# Of the largest variance. It keeps routes that tie but carry nothing out of the regression.
LEAST_VARIANCE = 1e-9


def on_held_arcs(
    problem: Problem, routes: RouteFlows, figure: Figure, threads: int | None = None
) -> Figure:
    """The same figure for small changes, with one slope for all classes and only on held links."""
    common = np.where(problem.held_arcs(), figure.by_arc[0], 0.0)
    if (figure.by_arc == common).all() or not routes.bushes:
        return figure
    common += _regression(problem, routes, figure.by_arc - common, threads)
    rest = np.nan_to_num(routes.mean_sums(figure.by_arc - common))
    return Figure(np.tile(common, (len(problem.pce), 1)), figure.by_row + rest)


def _regression(
    problem: Problem, routes: RouteFlows, by_arc: Floats, threads: int | None
) -> Floats:
    """Per arc, the u of (Zᵀ C Z) u = Zᵀ C w, where C is the covariance of the cycles' use."""
    cycles = cycles_of(problem, routes, threads)
    around = cycles.any_class.multiply(problem.held_arcs()).tocsr()
    # What is held is each road's flow, so its arcs share one column.
    road = problem.costs.road
    around = csr_array((around.data, road[around.indices], around.indptr), around.shape)

    def covariance(values: Floats) -> Floats:
        return around.T @ cycles.covariance(values)

    variance = abs(around).T @ cycles.variance
    diagonal = variance + LEAST_VARIANCE * (variance.max() or 1)
    wanted, shape = covariance(cycles.by_arc @ by_arc.ravel()), (len(diagonal),) * 2
    size = float(np.linalg.norm(variance) * np.abs(by_arc).max())
    matrix = LinearOperator(shape, lambda u: covariance(around @ u), dtype=np.float64)
    scaling = LinearOperator(shape, lambda u: u / diagonal, dtype=np.float64)
    found = cg(matrix, wanted, rtol=0, atol=PRECISION * size, maxiter=MOST_PRODUCTS, M=scaling)[0]
    if not np.linalg.norm(wanted - matrix @ found) <= WORST_RESIDUAL * size:
        raise NoDerivativeError("It could not be found how the classes and turns share a change.")
    return found[road]
