"""Units for path flows in which one step length suits every pair."""

import numpy as np

from trafficeq.assignment.enumerated.path_model import PathModel
from trafficeq.base.arrays import Floats, Ints
from trafficeq.splitting import Simplices

# Slopes are differences over this share of the heaviest flow.
NUDGE = 1e-8
# The least slope, as a share of the pair's cost over its size. Constant costs have none.
FLATTEST = 1e-10


class Metric:
    """The problem in y = x / unit, with each class's costs weighted by its PCE.

    Neither changes the equilibria, and the projection stays exact. The weights make the costs of
    classes that share a link symmetric, and so monotone.
    """

    def __init__(self, model: PathModel, unit: Floats, reference: Ints | None) -> None:
        self._model, self._unit, self._reference = model, unit, reference
        self.simplices = Simplices(model.pair, model.size, unit)

    @staticmethod
    def plain(model: PathModel) -> "Metric":
        return Metric(model, np.ones(len(model.pair)), None)

    @staticmethod
    def fitted(model: PathModel, flow: Floats) -> "Metric":
        """Near `flow`, a step of 1 would level each option with its pair's busiest."""
        busiest = model.busiest(flow)
        return Metric(model, 1 / np.sqrt(_slopes(model, flow, busiest)), busiest)

    def scaled(self, flow: Floats) -> Floats:
        return flow / self._unit

    def flow(self, scaled: Floats) -> Floats:
        return scaled * self._unit

    def operator(self, scaled: Floats) -> Floats:
        cost = self._model.costs(self.flow(scaled))
        if self._reference is not None:
            # What a pair's options have in common moves no flow, but would shorten the step.
            cost -= cost[self._reference]
        return cost * self._model.pce * self._unit


def _slopes(model: PathModel, flow: Floats, busiest: Ints) -> Floats:
    """How fast each option's cost leaves the busiest's, as flow moves from there to it."""
    arc_flow = model.arc_flow(flow)
    nudge = NUDGE * (arc_flow.max() or model.size.max())
    rise = model.problem.prices(arc_flow + nudge) - model.problem.prices(arc_flow)
    slopes = np.concatenate([abs(rise) / nudge, model.home_pce_slope])
    slope = model.pce * (abs(model.uses - model.uses[busiest]) @ slopes)

    # A step of 1 should not ask an option for more than the whole pair.
    cost = model.costs(flow)
    spread = abs(cost - cost[busiest]) + FLATTEST * (abs(cost[busiest]) + abs(cost).mean())
    slope += spread / np.where(model.size > 0, model.size, nudge)[model.pair]
    # The busiest option takes up the others' changes, and their slopes already include its own.
    own = busiest == np.arange(len(flow))
    others = model.least(np.where(own, np.inf, slope))[model.pair]
    slope = np.where(own, others / 10, slope)
    return model.pce * np.where((slope > 0) & (slope < np.inf), slope, 1.0)
