"""Where sweeps fail, balance the paths found so far by the proximal steps of the listed engine."""

import numpy as np

from trafficeq.assignment.block.exchange import add_to_forest
from trafficeq.assignment.block.state import State
from trafficeq.assignment.block.trees import PLACEHOLDER
from trafficeq.assignment.enumerated.enumeration import Paths
from trafficeq.assignment.enumerated.path_model import PathModel
from trafficeq.assignment.enumerated.proximal import LEAST_LENGTH, ProximalSteps
from trafficeq.assignment.routes import Routes

STEPS_PER_PASS, STEPS_BESIDE_SWEEPS = 10, 2
ENOUGH = 0.01  # of the excess cost that a pass begins with


class Fallback:
    def __init__(self, state: State) -> None:
        self._state, self._length = state, 1.0
        self._pair_cost = state.least_cost.copy()  # the metric stays fixed, as the proof needs

    def balance(self, *, beside_sweeps: bool) -> None:
        state = self._state
        known = _known_paths(state)
        delta = known.incidence(state.problem.graph.arc_count)
        model = PathModel(state.problem, Paths(known.pair, len(state.trips), delta))
        at_home = np.maximum(model.size - state.trips, 0)[model.pair[len(known) :]]
        with np.errstate(all="ignore"):
            point = model.measure(flow := model.fill(np.append(known.flow, at_home)))
            steps = ProximalSteps(model, flow, self._pair_cost, self._length)
            for _ in range(STEPS_BESIDE_SWEEPS if beside_sweeps else STEPS_PER_PASS):
                if (found := steps.step()) is None:
                    break
                if model.measure(flow := found).gap.excess < ENOUGH * point.gap.excess:
                    break
        self._length = steps.length if steps.length >= LEAST_LENGTH else 1.0
        # All paths stay, or one-sided costs could chase the same few in and out for ever.
        start = 0
        for shard in state.shards:
            shard.path_flow[:] = np.maximum(flow[start : start + shard.paths], PLACEHOLDER)
            start += shard.paths
        state.load(state.shards)


def _known_paths(state: State) -> Routes:
    """Every path of the trees, with arcs for links and the problem's pairs for rows."""
    parent, arc = np.empty((2, state.steps), np.int32)
    parts, start = [], 0
    for shard in state.shards:
        pairs = np.arange(shard.pairs.start, shard.pairs.stop)
        pair = np.repeat(pairs, np.diff(shard.trees.first_path))
        parts.append((add_to_forest(shard, start, parent, arc), pair, shard.path_flow))
        start += shard.steps
    return Routes(parent, arc, *map(np.concatenate, zip(*parts, strict=True)))
