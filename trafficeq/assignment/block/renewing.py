"""Balance paths whose prices follow junctions and queues.

Each price is split in two. The sweeps solve for the part that follows an arc's own flow and its
queue. The rest, such as the capacity that other streams leave, is renewed between them.
"""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from trafficeq.assignment.block.anderson import Anderson
from trafficeq.assignment.block.costs import Costs
from trafficeq.assignment.block.groups import Groups
from trafficeq.assignment.block.growth import GENEROUS
from trafficeq.assignment.block.pooling import PricedArcs
from trafficeq.assignment.block.prices import set_flows
from trafficeq.assignment.block.proximal_term import ProximalTerm
from trafficeq.assignment.block.shards import Shard
from trafficeq.assignment.block.state import State
from trafficeq.assignment.block.surrogate import Surrogate, queue_of_arcs, surrogate_costs
from trafficeq.assignment.block.sweeps import VISIT, SweepSettings, SweepTarget, run_sweeps
from trafficeq.assignment.kernels.compiling import indices
from trafficeq.assignment.monitor import Monitor
from trafficeq.assignment.problem import Gap
from trafficeq.base.arrays import Floats


class Tactic(NamedTuple):
    memory: int  # of Anderson's acceleration
    length: float  # of a step
    renewals: int  # at most, in a pass


# Acceleration finds an equilibrium that plain steps would circle. But it also clings to flows that
# are only nearly in equilibrium, which plain steps leave. So a stuck run tries each in turn.
TACTICS = (Tactic(10, 1.0, 40), Tactic(30, 0.5, 120), Tactic(0, 0.5, 80))
IDLE = 3  # passes without progress, for each tactic
# Renewals aim at this share of the excess cost of the pass, and sweeps at this of the renewal's.
RENEWALS_AIM, SWEEPS_AIM = 0.06, 0.01
SWEEPS, AFFORDABLE = 3, 2e5  # for each renewal: sweeps over all groups, and further links read
METERING_AIM, METERING_ROUNDS = 0.01, 20  # the first is a share of the gap
LEAST_SLOPE = 1e-4  # of the mean, by which an arc counts in the acceleration
RELAXATION, DEMAND_STEPS = 1.0, 3


class JunctionState(State):
    def _new_costs(self) -> Costs:
        assert self.problem.junction_model is not None
        self.model = self.problem.junction_model
        return surrogate_costs(self.model)

    def price(self, flow: Floats) -> None:
        self.flow, self.conditions = flow, self.model.at(flow)
        self.states["price"][: len(flow)] = self.conditions.times()

    def fit(self, surrogate: Surrogate, flow: Floats, proximal: Floats | float = 0.0) -> Floats:
        """Fit it to the conditions, and price its arcs at these flows. Returns their slopes."""
        slope, flows = surrogate.fit(self.conditions, proximal), np.empty(len(self.states))
        flows[surrogate.costs.priced] = surrogate.with_queues(flow)
        set_flows(surrogate.costs, self.states, flows)
        return slope

    def balance_demand(self, shards: list[Shard], relaxation: float) -> None:
        """From the flows that the sweeps left. Loading them would drop the paths not yet used."""
        arcs, flow = np.flatnonzero(self.problem.costs.has_curve), self.flow
        surrogate = Surrogate(self.costs, indices(arcs), indices(np.zeros(len(flow))))
        for _ in range(DEMAND_STEPS):
            self.price(flow)
            self.fit(surrogate, flow[arcs])
            super().balance_demand(shards, relaxation)
            flow[arcs] = self.states["flow"][arcs]


class Renewing:
    growth, keeps_all_paths = GENEROUS, False

    def __init__(self, state: JunctionState, monitor: Monitor) -> None:
        self._state, self._monitor, self._tactics = state, monitor, cycle(TACTICS)
        self._tactic = next(self._tactics)
        more = 0, len(state.states) - state.problem.graph.arc_count
        self._fixed_cost = np.pad(state.problem.fixed_cost, ((0, 0), more))
        self._has_curve = np.pad(state.problem.costs.has_curve, more, constant_values=True)

    def balance(self, gap: Gap, route_excess: float, enough: float, used_paths: int) -> None:
        state, monitor = self._state, self._monitor
        if monitor.idle_iterations and monitor.idle_iterations % IDLE == 0:
            self._tactic = next(self._tactics)
        relaxation = float(monitor.settings.relaxation or RELAXATION)
        priced = PricedArcs(self._fixed_cost, self._has_curve, queue_of_arcs(state.conditions))
        groups = state.pool(state.shards, priced)
        if len(groups.pce):
            surrogate = Surrogate(state.costs, groups.arc, priced.queue_of)
            aim = Gap(max(RENEWALS_AIM * route_excess, enough), gap.total)
            self._renew(groups, surrogate, aim, SweepSettings(relaxation, True, monitor.iteration))
        state.share_out(state.shards, groups, self.growth.busy)
        if state.elastic:
            state.balance_demand(state.elastic, relaxation * self._tactic.length)
        state.load(state.shards)

    def _renew(
        self, groups: Groups, surrogate: Surrogate, aim: Gap, settings: SweepSettings
    ) -> None:
        """The surrogate is fitted at `flow`, which need not be feasible. The groups always are."""
        state, tactic, arcs = self._state, self._tactic, surrogate.arcs
        flow, anderson = (
            state.conditions.traffic.flow.copy(),
            Anderson(tactic.memory, tactic.length),
        )
        is_used = flow > 0
        is_used[arcs] = True
        scope, feasible = state.model.scope(is_used, whole=False), flow[arcs]
        work = SWEEPS * (len(groups.arc) + VISIT * len(groups.pce)) + AFFORDABLE
        excess, proximal, is_exact = aim.excess / RENEWALS_AIM, ProximalTerm(len(arcs)), False
        for number in range(tactic.renewals if len(arcs) else 1):
            if number:
                state.conditions.renew(flow, scope, METERING_AIM * aim.relative, METERING_ROUNDS)
            slope, fine = state.fit(surrogate, feasible, proximal.share), SWEEPS_AIM * excess
            target = SweepTarget(fine, fine, 0.0, work)
            excess = run_sweeps(surrogate.costs, state.states, groups, target, settings)
            feasible = state.flow[arcs] = state.states["flow"][arcs]
            step, weight = (
                feasible - flow[arcs],
                slope + LEAST_SLOPE * slope.sum() / max(len(arcs), 1),
            )
            seems_done = number and excess < aim.excess
            # The excess is small too where the acceleration rests far from any feasible flows.
            is_doubtful = self._monitor.idle_iterations or (weight * step**2).sum() > aim.excess
            if seems_done and (is_exact or not is_doubtful):
                return
            proximal.note(step, weight)
            ahead, is_exact = anderson.next_after(flow[arcs], step, weight), bool(seems_done)
            flow[arcs] = feasible if is_exact else ahead
