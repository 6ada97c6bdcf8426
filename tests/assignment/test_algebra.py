"""The algebra of the most likely routes, against dense NumPy."""

import numpy as np
import pytest

from trafficeq.assignment.kernels.compiling import indices, uncompiled
from trafficeq.assignment.likely_routes import newton, sparse
from trafficeq.assignment.likely_routes.bush import Bush
from trafficeq.assignment.likely_routes.newton import Hessian, solve_roughly
from trafficeq.assignment.likely_routes.sparse import Sparse


@pytest.fixture(autouse=True, params=["compiled", "uncompiled"])
def kernels(request, monkeypatch):
    def chosen(kernel, _):
        return kernel if request.param == "compiled" else uncompiled(kernel)

    monkeypatch.setattr(sparse, "compiled_unless_tiny", chosen)
    monkeypatch.setattr(newton, "compiled_unless_tiny", chosen)


def sparse_of(dense):
    return Sparse(*map(indices, dense.nonzero()), dense[dense != 0], dense.shape)


def hessian_of(around, share, damping):
    """With its dense form. One trip chooses between the cycles, in these shares."""
    ways, matrix = np.arange(len(share)), sparse_of(around)
    merges = Bush(indices([0, 0, len(share)]), indices(0 * ways), indices(ways))
    covariance = np.diag(share + damping) - np.outer(share, share)
    dense = around.T @ covariance @ around
    own = Hessian(merges, share, share, matrix, matrix.transposed(), damping, dense.diagonal() + 0)
    return own, dense


def test_products():
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(7, 9)) * (rng.random((7, 9)) < 0.4)
    matrix = sparse_of(dense)
    across, down, columns = rng.random(9), rng.random(7), np.array([8, 2, 5])

    assert matrix.times(across) == pytest.approx(dense @ across)
    assert matrix.by_columns().times(across) == pytest.approx(dense @ across)
    assert matrix.transposed().times(down) == pytest.approx(down @ dense)
    assert matrix.with_columns(columns).times(down[:3]) == pytest.approx(
        dense[:, columns] @ down[:3]
    )


def test_conjugate_gradients_stop_at_a_residual_that_no_step_can_mend():
    hessian, _ = hessian_of(np.eye(2), np.array([0.5, 0.5]), 0.0)

    found, _ = solve_roughly(hessian, np.array([1e-13, 1e-13]), np.zeros(2), 0.3, 10)

    assert found.tolist() == [0, 0]


def test_conjugate_gradients_need_about_a_step_for_each_unknown():
    rng = np.random.default_rng(0)
    around, wanted = rng.normal(size=(30, 8)) * 10.0 ** np.arange(-2, 2, 0.5), rng.random(8)
    hessian, dense = hessian_of(around, rng.dirichlet(np.ones(30)), 0.01)

    found, _ = solve_roughly(hessian, wanted, np.ones(8), 1e-13, 10)

    assert found == pytest.approx(np.linalg.solve(dense, wanted), rel=1e-6)
