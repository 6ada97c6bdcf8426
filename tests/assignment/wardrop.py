"""Tiny models to solve by hand, and a check of any solution that uses neither engine."""

import tempfile
from pathlib import Path

import numpy as np
import pytest

from scripts.check_model import check
from trafficeq.formats.load import from_document
from trafficeq.formats.native.writer import write_network
from trafficeq.results.options import OutputOptions
from trafficeq.workflows.save import save_results


def polynomial(*coefficients, **more):
    return {"cost": {"type": "polynomial", "coefficients": list(coefficients), **more}}


def bpr(time, capacity, **parameters):
    return {"free_flow_time": time, "capacity": capacity, "cost": {"type": "bpr", **parameters}}


def parallel(*links, **demand):
    return from_document(
        {
            "links": [{"from": "a", "to": "b"} | link for link in links],
            "demand": [{"origin": "a", "destination": "b"} | demand],
        }
    )


def ring(weight):
    """Each link is slowed by the next. The costs are monotone up to a weight of 2."""
    links = [polynomial(10 + i, 1, interactions={str((i + 1) % 3 + 1): weight}) for i in range(3)]
    return parallel(*links, trips=100)


def checked(solution):
    """What scripts/check_model.py, which has its own formulas and search, makes of the flows."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_network(solution.network, folder / "model.json")
        save_results(solution, folder, OutputOptions(), report=False)
        return check(folder / "model.json", folder, system_optimum=solution.settings.system_optimum)


def assert_equilibrium(solution, same_routes=True):
    """`same_routes` is false where the flows are the most likely routes', and not the solver's."""
    found, routes, network = checked(solution), solution.routes, solution.network
    assert solution.convergence.converged and found["ok"], found
    assert found["gap"] <= solution.settings.gap + 1e-13
    assert max(found["od_cost_error"], found["time_error"]) < 1e-11
    assert abs(found["vehicle_time_error"]) < 1e-11
    assert routes.flow.min() >= 0
    carried = np.bincount(routes.pair, routes.flow, len(solution.trips))
    assert carried == pytest.approx(solution.trips)
    if same_routes:
        assert routes.flow @ routes.incidence(len(network.links)) == pytest.approx(solution.flow)
