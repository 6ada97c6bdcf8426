"""Random problems whose modulus σ and solution are known by construction."""

from types import SimpleNamespace

import numpy as np

from trafficeq.splitting import Orthant, find_zero


def cocoercive(seed, *, size=12, least=0.0):
    """A complementarity problem with B(x) = M (x - x*) + slack, and M not symmetric.

    M = (I + N) / 2σ is σ-co-coercive exactly when N is nonexpansive. N is a product of rotations
    and a diagonal, scaled so that B is strongly monotone with modulus `least` / σ.
    """
    rng = np.random.default_rng(seed)
    sigma = 10 ** rng.uniform(-2, 2)
    left, right = (np.linalg.qr(rng.normal(size=(size, size)))[0] for _ in range(2))
    shrunk = left * np.linspace(0.3, 1, size) @ right
    matrix = ((1 + least) * np.eye(size) + (1 - least) * shrunk) / (2 * sigma)
    positive = rng.random(size) < 0.6
    solution = np.where(positive, rng.uniform(1, 5, size), 0.0)
    slack = np.where(positive, 0.0, rng.uniform(1, 5, size) / sigma)
    return SimpleNamespace(
        operator=lambda x: matrix @ (x - solution) + slack,
        resolvent=Orthant(),
        start=rng.uniform(-10, 10, size),
        solution=solution,
        sigma=sigma,
    )


def trace(problem, **options):
    """The result, and every iterate on the way to it."""
    iterates = []
    result = find_zero(
        problem.operator, problem.resolvent, problem.start, callback=iterates.append, **options
    )
    return result, iterates


def identity(point, step):
    """The resolvent of A = 0."""
    return point
