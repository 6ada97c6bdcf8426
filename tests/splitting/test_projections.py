import numpy as np
import pytest

from trafficeq.splitting import Box, Orthant, Simplices


def test_orthant_and_box_clip():
    assert Orthant()([-1, 2]).tolist() == [0, 2]
    assert Box([0, -np.inf, 1], 3)([-1, -9, 5]).tolist() == [0, -9, 3]


def test_simplices_by_hand():
    project = Simplices([0, 1, 0, 0, 1, 2], totals=[2, 0, 5])

    assert project([3, 7, 2, -4, 1, -8]).tolist() == [1.5, 0, 0.5, 0, 0, 5]


@pytest.mark.parametrize("seed", range(20))
def test_no_vertex_of_a_simplex_is_downhill_from_the_projection(seed):
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.append(np.arange(5), rng.integers(5, size=30)))
    totals, weights = 10 ** rng.uniform(-1, 2, 5), 10 ** rng.uniform(-1, 1, 35)
    point = rng.normal(0, 10, 35)
    nearest = Simplices(groups, totals, weights)(point)

    assert nearest.min() >= 0
    assert np.bincount(groups, weights * nearest) == pytest.approx(totals, rel=1e-11)
    for i, group in enumerate(groups):
        vertex = np.where(groups == group, 0.0, nearest)
        vertex[i] = totals[group] / weights[i]
        assert (point - nearest) @ (vertex - nearest) < 1e-8


def test_a_small_total_survives_huge_coordinates():
    assert Simplices([0, 0], [1e-9])([1e15, 1e15]).tolist() == [5e-10, 5e-10]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Box(2, 1), "empty"),
        (lambda: Box(np.nan, 1), "empty"),
        (lambda: Simplices([0, 0], [-1]), "totals"),
        (lambda: Simplices([0, 2], [1, 1, 1]), "no group empty"),
        (lambda: Simplices([0, 0.5], [1, 1]), "groups"),
        (lambda: Simplices([0, 0], [1], [1, 0]), "weights"),
        (lambda: Simplices([0, 0], [1])([1, 2, 3]), "shape"),
    ],
)
def test_malformed_sets_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
