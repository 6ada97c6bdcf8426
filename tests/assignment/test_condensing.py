"""A condensed bush against the one that it stands for."""

import numpy as np
import pytest

from trafficeq.assignment.kernels.compiling import indices
from trafficeq.assignment.likely_routes.bush import Bush, load, split
from trafficeq.assignment.likely_routes.condensing import WORTH_CONDENSING, condensed


def random_bushes(rng, origins, arcs, reach):
    """Each slot merges two or three ways from among the `reach` slots before it."""
    first, tail, arc = [0], [], []
    for _ in range(origins):
        root = len(first) - 1
        first.append(len(tail))
        for slot in range(root + 1, root + 25):
            ways = rng.integers(2, 4)
            tail += rng.integers(max(root, slot - reach), slot, ways).tolist()
            arc += rng.integers(arcs, size=ways).tolist()
            first.append(len(tail))
    assert len(arc) > WORTH_CONDENSING
    return Bush(indices(first), indices(tail), indices(arc)), rng.random(len(first) - 1)


def arc_flow(bush, ending, weight):
    return np.bincount(bush.arc, load(bush, split(bush, weight)[1], ending), len(weight))


@pytest.mark.parametrize(("arcs", "reach"), [(2, 1), (3, 2), (4, 3), (50, 2), (50, 25)])
def test_it_puts_the_same_flow_on_each_arc(arcs, reach):
    rng = np.random.default_rng(arcs + reach)
    bush, ending = random_bushes(rng, 120, arcs, reach)
    weight = rng.uniform(0.2, 3, arcs)

    small, trips = condensed(bush, ending)

    assert len(small.arc) <= len(bush.arc)
    assert arc_flow(small, trips, weight) == pytest.approx(
        arc_flow(bush, ending, weight), rel=1e-12
    )


def test_choices_in_series_are_kept_once_each():
    small, _ = condensed(*random_bushes(np.random.default_rng(0), 120, 2, 1))

    assert len(small.first) - 2 == 2**2 + 2**3  # the ways to give two or three entries two arcs
