"""The compiled prices against the model's NumPy ones."""

import numpy as np
import pytest

from tests.assignment.mixed_models import mixed_model
from trafficeq.assignment.block.costs import compile_costs
from trafficeq.assignment.block.prices import new_states, refresh, set_flows, shift
from trafficeq.assignment.kernels.compiling import kernel
from trafficeq.assignment.problem import Problem
from trafficeq.formats.load import from_document


@pytest.fixture(params=range(24))
def priced(request):
    network = from_document(mixed_model(request.param))
    problem = Problem(network, system_optimum=request.param % 2 == 1)
    flow = network.links.capacity * np.random.default_rng(0).uniform(0.2, 2, len(network.links))
    flow = problem.graph.per_arc(flow)
    costs, links = compile_costs(problem), new_states(len(flow))
    set_flows(costs, links, flow)
    return problem, flow, costs, links.view(np.recarray)


@kernel
def add_flow(costs, links, link, change):
    if shift(links, link, change):
        refresh(costs, links, costs.priced)


def plain_prices(problem, flow):
    tolls = problem.costs.marginal_tolls(flow) if problem.system_optimum else 0
    return problem.costs.times(flow) + tolls


def test_prices(priced):
    problem, flow, _, links = priced

    assert links.price == pytest.approx(plain_prices(problem, flow), rel=1e-13)


def test_slopes_match_finite_differences(priced):
    problem, flow, _, links = priced
    for link, nudge in enumerate(np.diag(1e-5 * flow)[problem.graph.links]):
        rise = (plain_prices(problem, flow + nudge) - plain_prices(problem, flow - nudge))[link]

        assert 2 * nudge[link] * links.slope[link] == pytest.approx(
            max(rise, 0), rel=1e-5, abs=1e-14 * links.price[link]
        )


@pytest.mark.parametrize(("share", "error"), [(0.5, 1e-13), (1e-5, 1e-8)])
def test_moving_flow_keeps_every_price_current(priced, share, error):
    problem, flow, costs, links = priced
    for link in range(problem.graph.link_count):
        add_flow(costs, links, link, share * flow[link])
        flow[link] += share * flow[link]

        assert links.price == pytest.approx(plain_prices(problem, flow), rel=error)
