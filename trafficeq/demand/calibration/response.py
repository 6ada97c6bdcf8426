"""How the flows at the count sites answer small changes in the trips."""

from typing import Any

import numpy as np

from trafficeq.assignment.cycles import used_routes
from trafficeq.assignment.derivatives import Linearised
from trafficeq.assignment.problem import Problem
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats


class Response:
    """`sites` is sparse [site, class × arc]. Flows and trips are vehicles here, not PCE."""

    def __init__(self, solution: Solution, sites: Any) -> None:
        problem, routes = Problem.of(solution), solution.route_flows
        self._sites, self._pce = sites, problem.pce[:, None]
        self._row_pce = problem.pce[solution.network.demand.vehicle_class]
        self._linear = Linearised(
            problem,
            routes or used_routes(problem, solution),
            problem.costs.jacobian(problem.flow_in(solution)),
            np.zeros(len(solution.trips), bool),
            solution.settings.threads,
            in_proportion=routes is not None,
        )

    def forward(self, added: Floats) -> Floats:
        """Per site: what these trips, by demand row, add to its flow."""
        return self._sites @ (self._linear.flow_change(added * self._row_pce) / self._pce).ravel()

    def backward(self, by_site: Floats) -> Floats:
        """Per demand row: the derivative of by_site · flows."""
        by_arc = (self._sites.T @ by_site).reshape(len(self._pce), -1) / self._pce
        return self._linear.flow_change_transposed(by_arc) * self._row_pce
