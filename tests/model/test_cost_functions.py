import numpy as np
import pytest
from scipy.integrate import quad

from tests.assignment.mixed_models import mixed_model
from trafficeq.formats.load import from_document
from trafficeq.model.arc_costs import arc_costs
from trafficeq.model.cost_functions import FUNCTIONS

OWN_PARAMETERS = {
    "bpr": [(0.15, 4), (0.8, 0.5), (1, 0), (0.5, 1), (0.2, 2.7)],
    "polynomial": [(3,), (50, 0.5, 0, 0, 5e-6)],
    "conical": [(4,), (1.5,)],
    "akcelik": [(0.4,), (30,)],
    "give_way": [(0.2, 4), (2, 10)],
    "signal": [(60, 30), (90, 20), (60, 60)],
}
CASES = [
    pytest.param(
        function, np.array([7, 1 / 100, 60, 1 / 60, 0, 0, *own]), id=f"{function.name}{own}"
    )
    for function in FUNCTIONS
    for own in OWN_PARAMETERS[function.name]
]
LOADS = [3.0, 60.0, 99.9, 100.1, 250.0]


@pytest.mark.parametrize(("function", "p"), CASES)
def test_derivatives_match_finite_differences(function, p):
    for load in LOADS:
        low, at, high = (np.array(function.curve(load + nudge, p)) for nudge in (-1e-3, 0, 1e-3))

        assert at[1:] == pytest.approx((high - low)[:2] / 2e-3, rel=1e-5, abs=1e-10)


@pytest.mark.parametrize(("function", "p"), CASES)
def test_integrals_match_quadrature(function, p):
    for load in LOADS:
        area, _ = quad(lambda u: function.curve(u, p)[0], 0, load, epsrel=1e-11, points=[100])

        assert function.integral(load, p) == pytest.approx(area, rel=1e-9)


@pytest.mark.parametrize(("function", "p"), CASES)
def test_an_empty_link_has_finite_figures(function, p):
    assert np.isfinite(function.curve(0.0, p)).all()


@pytest.mark.parametrize("seed", range(10))
def test_marginal_cost_is_the_gradient_of_total_time(seed):
    network = from_document(mixed_model(seed))
    costs = arc_costs(network)
    flow = network.links.capacity * np.random.default_rng(seed).uniform(0.2, 2, len(network.links))
    marginal = costs.times(flow) + costs.marginal_tolls(flow)

    def total(flow):
        return flow @ costs.times(flow)

    for nudge in np.diag(1e-5 * flow):
        rise = (total(flow + nudge) - total(flow - nudge)) / 2

        assert rise == pytest.approx(marginal @ nudge, rel=1e-6, abs=1e-14 * total(flow))
