"""The independent check refuses what is no equilibrium."""

from dataclasses import replace

import numpy as np
import pytest

from tests.assignment.wardrop import assert_equilibrium, bpr, parallel
from tests.formats.samples import solved
from trafficeq.model.arc_costs import ArcCosts


def test_flows_that_are_off_fail():
    right = solved(parallel(bpr(10, 100), bpr(12, 100), trips=300))
    assert_equilibrium(right)
    with pytest.raises(AssertionError):
        assert_equilibrium(replace(right, class_flow=right.class_flow + np.array([0.01, -0.01])))


def test_a_wrong_formula_in_the_solver_fails(monkeypatch):
    times = ArcCosts.times
    monkeypatch.setattr(ArcCosts, "times", lambda costs, flow: times(costs, 1.001 * flow))
    wrong = solved(parallel(bpr(10, 100), bpr(12, 100), trips=300))
    with pytest.raises(AssertionError):
        assert_equilibrium(wrong)
