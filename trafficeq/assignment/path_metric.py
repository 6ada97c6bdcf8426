"""Units for path flows in which one step length suits every pair."""

import numpy as np

from trafficeq.assignment.path_model import PathModel
from trafficeq.model.columns import Floats
from trafficeq.splitting import Simplices

# Slopes are differences over this share of the heaviest flow.
NUDGE = 1e-8
# The least slope, as a share of the pair's cost over its size. Constant costs have none.
FLATTEST = 1e-10


class Metric:
    """The problem in y = √h x, where h is how fast an option's cost leaves that of its pair's
    busiest option as flow moves from the one to the other.

    A change of units keeps the equilibria, monotonicity and the exact projection. So does
    weighting each class by its PCE, which makes costs that share a link symmetric.
    """

    def __init__(self, model: PathModel, flow: Floats) -> None:
        self._model = model
        self._busiest = model.first_by(-flow)[model.pair]
        self._unit = 1 / np.sqrt(self._slopes(flow))
        self.simplices = Simplices(model.pair, model.size, self._unit)

    def scaled(self, flow: Floats) -> Floats:
        return flow / self._unit

    def flow(self, scaled: Floats) -> Floats:
        return scaled * self._unit

    def operator(self, scaled: Floats) -> Floats:
        cost = self._model.costs(self.flow(scaled))
        # What a pair's options have in common moves no flow, but would shorten the step.
        return (cost - cost[self._busiest]) * self._model.pce * self._unit

    def _slopes(self, flow: Floats) -> Floats:
        from scipy.sparse import block_diag, eye_array

        model, busiest = self._model, self._busiest
        link_flow = model.link_flow(flow)
        nudge = NUDGE * (link_flow.max() or model.size.max())
        link_slope = (
            abs(model.link_prices(link_flow + nudge) - model.link_prices(link_flow)) / nudge
        )
        home_slope = model.home_slope / model.pce[len(model.paths) :]
        uses = block_diag([model.delta, eye_array(len(home_slope))], format="csr")
        slope = model.pce * (abs(uses - uses[busiest]) @ np.concatenate([link_slope, home_slope]))

        # A step of 1 should not ask an option for more than the whole pair.
        cost = model.costs(flow)
        spread = abs(cost - cost[busiest]) + FLATTEST * (abs(cost[busiest]) + abs(cost).mean())
        slope += spread / np.where(model.size > 0, model.size, nudge)[model.pair]
        # The busiest option takes up the others' changes, and their slopes already include its own.
        own = busiest == np.arange(len(flow))
        others = model.least(np.where(own, np.inf, slope))[model.pair]
        slope = np.where(own, others / 10, slope)
        return model.pce * np.where((slope > 0) & (slope < np.inf), slope, 1.0)
