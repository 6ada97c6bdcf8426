"""A move inside a junction can have a curve, as a link does."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.analysis.models import road, trips
from trafficeq.assignment.monitor import Monitor
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import _run
from trafficeq.formats.load import from_document
from trafficeq.model.cost_functions import FUNCTIONS, OWN
from trafficeq.model.network import Interactions

POLYNOMIAL = [each.name for each in FUNCTIONS].index("polynomial")


@pytest.mark.parametrize("method", ["rfb", "block-rfb"])
@pytest.mark.parametrize(
    ("system_optimum", "opposed", "turning"), [(False, 0, 400), (True, 0, 200), (False, 0.01, 100)]
)
def test_drivers_choose_by_the_delay_of_a_turn(method, system_optimum, opposed, turning):
    """Of 500 trips, x save 4 minutes by a turn that takes 0.01 x, and more for 300 that cross."""
    links = [road("in", "A", "B", 1), road("cut", "B", "C", 1), road("round", "B", "C", 5)]
    model = {
        "links": [*links, road("crossing", "D", "E", 1)],
        "turns": [{"from_link": "in", "to_link": "cut", "penalty": 0}],
        "demand": [trips("A", "C", 500), trips("D", "E", 300)],
    }
    problem = Problem(from_document(model), system_optimum=system_optimum)
    turn, costs = problem.graph.find_moves(np.array([0]), np.array([1])), problem.costs
    costs.has_curve[turn], costs.function[turn] = True, POLYNOMIAL
    costs.parameters[turn, OWN + 1] = 0.01
    conflict = Interactions(turn, np.array([3]), np.array([opposed], float))
    problem.costs = replace(costs, interactions=conflict)

    monitor = Monitor(Settings(method=method, gap=1e-12), None, None)
    found = _run(problem, monitor, None)[1]

    assert monitor.stop_reason == "converged"
    assert found.arc_flow[0, [1, 2, *turn]] == approx([turning, 500 - turning, turning], abs=1e-5)
