"""Against dense NumPy."""

import numpy as np
import pytest

from trafficeq.assignment.kernels.compiling import indices, uncompiled
from trafficeq.assignment.likely_routes import algebra
from trafficeq.assignment.likely_routes.algebra import Sparse, conjugate_gradients


@pytest.mark.parametrize("is_compiled", [False, True])
def test_products(monkeypatch, is_compiled):
    monkeypatch.setattr(
        algebra,
        "compiled_unless_tiny",
        lambda kernel, _: kernel if is_compiled else uncompiled(kernel),
    )
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(7, 9)) * (rng.random((7, 9)) < 0.4)
    matrix = Sparse(*map(indices, dense.nonzero()), dense[dense != 0], dense.shape)
    across, down, columns = rng.random(9), rng.random(7), np.array([8, 2, 5])

    assert matrix.times(across) == pytest.approx(dense @ across)
    assert matrix.transposed().times(down) == pytest.approx(down @ dense)
    assert matrix.with_columns(columns).times(down[:3]) == pytest.approx(
        dense[:, columns] @ down[:3]
    )


def test_conjugate_gradients_stop_at_a_residual_that_no_step_can_mend():
    matrix, wanted = np.array([[1.0, -1], [-1, 1]]), np.array([1e-13, 1e-13])

    found = conjugate_gradients(matrix.dot, wanted, np.zeros(2), np.diag(matrix), 0.3, 10)

    assert found.tolist() == [0, 0]


def test_conjugate_gradients_need_about_a_step_for_each_unknown():
    rng = np.random.default_rng(0)
    root, wanted = rng.normal(size=(30, 8)) * 10.0 ** np.arange(-2, 2, 0.5), rng.random(8)
    matrix = root.T @ root

    found = conjugate_gradients(matrix.dot, wanted, np.ones(8), np.diag(matrix), 1e-13, 10)

    assert found == pytest.approx(np.linalg.solve(matrix, wanted), rel=1e-6)
