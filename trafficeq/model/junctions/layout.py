"""All that the formulas need to know of a network's junctions, as arrays."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from trafficeq.base.arrays import Bools, Floats, Ints, least_in_each, sum_by
from trafficeq.model import controls
from trafficeq.model.graph import Graph, expand
from trafficeq.model.junctions import all_way_stop, priority, roundabout, signal
from trafficeq.model.junctions.arms import arms_of
from trafficeq.model.junctions.lanes import BIT_COUNT, lane_groups, lane_masks
from trafficeq.model.junctions.movements import U_TURN, Conflicts, at_full_weight, movements_of
from trafficeq.model.network import Network
from trafficeq.model.remembering import remembered_by

# Which formula gives a movement its capacity.
UNHINDERED, MAJOR_TURN, MINOR, ENTRY, ALL_WAY, SIGNALLED = range(6)

MOVEMENT = np.dtype(
    [
        ("formula", np.int64),
        ("lanes", np.int64),  # a mask
        ("must_stop", np.int64),
        ("slower_far_lane", np.int64),
        ("saturation_flow", np.float64),
        ("critical", np.float64),  # or a roundabout's A
        ("follow_up", np.float64),  # or a roundabout's B, or what a turn adds at an all-way stop
        ("cycle", np.float64),
        ("green", np.float64),  # in which it gives way to none
        ("opposed_green", np.float64),
        ("opposing_red", np.float64),
        ("opposing_saturation", np.float64),
        ("preload", np.float64),  # PCE an hour
    ],
    align=True,
)


@dataclass(frozen=True)
class Faults:
    """What the layout had to guess, and a model must not leave open. All are movements."""

    without_lane: Ints
    without_stage: Ints
    clashing: Ints  # [k, 2]: they cross, have green together, and neither gives way


class Layout:
    def __init__(self, network: Network) -> None:
        self.graph: Graph = expand(network)
        self.arms = arms = arms_of(network)
        self.movements, self.of_move = movements_of(network, self.graph, arms)
        self.masks, without_lane = lane_masks(network, arms, self.movements)
        self.groups = lane_groups(self.movements, self.masks)
        self.opposite = all_way_stop.opposite_arms(arms)
        self._junctions, self._headways = network.junctions, network.headways
        self.control = np.array([each.control for each in network.junctions], object)

        count = len(self.movements)
        self.records = np.zeros(count, MOVEMENT)
        self.records["lanes"] = self.masks
        self.records["saturation_flow"] = self._stated("saturation_flow")
        self.records["must_stop"] = self._under(controls.STOP, controls.ALL_WAY_STOP)
        self.rank, self.stages = np.full(count, priority.MINOR_NEAR), np.zeros(count, np.int64)
        self.plans: dict[int, signal.Plan] = {}
        self.is_major = priority.major_arms(network, arms)
        self._all_way_stops()
        opposed, clashing = self._signals(network)
        self.conflicts = self._priorities().followed_by(self._roundabouts()).followed_by(opposed)
        self._from_links(network)
        without_stage = self._under(controls.SIGNAL) & (self.stages == 0)
        self.faults = Faults(np.flatnonzero(without_lane), np.flatnonzero(without_stage), clashing)

    @cached_property
    def from_road(self) -> Ints:
        """Per movement."""
        return self.arms.entering[self.movements.entry]

    @cached_property
    def to_road(self) -> Ints:
        return self.arms.leaving[self.movements.exit]

    @cached_property
    def all_way_headways(self) -> Floats:
        """[junction, case]."""
        usual = self._headways.get("all_way_stop", all_way_stop.HEADWAYS)
        headways = np.tile(np.array(usual, float), (len(self._junctions), 1))
        for k, each in enumerate(self._junctions):
            if "all_way_stop" in each.headways:
                headways[k] = each.headways["all_way_stop"]
        return headways

    def _under(self, *kinds: str) -> Bools:
        """Per movement: whether its junction has one of these."""
        return np.isin(self.control, kinds)[self.movements.junction]

    def _stated(self, name: str) -> Any:
        """Per movement: this field of its junction, or 0."""
        values = np.array([getattr(each, name) or 0 for each in self._junctions])
        return values[self.movements.junction]

    def _stated_headways(self, name: str) -> Floats:
        """[movement, 2]: its junction's, or else the model's, or else NaN."""
        stated = np.tile(self._headways.get(name, (np.nan, np.nan)), (len(self._junctions), 1))
        for k, each in enumerate(self._junctions):
            if name in each.headways:
                stated[k] = each.headways[name]
        return stated[self.movements.junction]

    def _set(self, chosen: Bools, formula: Any, headways: Floats) -> None:
        columns = {"formula": formula, "critical": headways[:, 0], "follow_up": headways[:, 1]}
        for name, values in columns.items():
            self.records[name] = np.where(chosen, values, self.records[name])

    def _priorities(self) -> Conflicts:
        movements, chosen = self.movements, self._under(controls.GIVE_WAY, controls.STOP)
        rank, conflicts = priority.rank_and_conflicts(
            movements, chosen, self.is_major, self.masks, self.groups
        )
        names, kind, headways = priority.usual_headways(self.arms, movements, rank, self.masks)
        for k, name in enumerate(names):
            stated = self._stated_headways(name)
            headways = np.where((kind == k)[:, None] & ~np.isnan(stated), stated, headways)
        self.rank[chosen] = rank[chosen]
        cases = [rank == priority.FREE, rank == priority.MAJOR_TURN]
        self._set(chosen, np.select(cases, [UNHINDERED, MAJOR_TURN], MINOR), headways)
        return conflicts

    def _roundabouts(self) -> Conflicts:
        movements, chosen = self.movements, self._under(controls.ROUNDABOUT)
        major = [link for each in self._junctions for link in each.major]
        on_ring = np.isin(self.arms.entering, major)
        is_ring = np.array([bool(each.major) for each in self._junctions], bool)[movements.junction]
        at_rings = roundabout.ring_conflicts(self.arms, movements, chosen & is_ring, on_ring)
        conflicts = roundabout.whole_conflicts(movements, chosen & ~is_ring).followed_by(at_rings)
        lanes = self._stated("circulating_lanes")
        usual, is_slower = roundabout.coefficients(movements, conflicts, self.masks, lanes)
        stated = np.column_stack(roundabout.from_headways(*self._stated_headways("roundabout").T))
        circulates = chosen & on_ring[movements.entry]
        self.rank[circulates] = priority.FREE
        formula = np.where(circulates, UNHINDERED, ENTRY)
        self._set(chosen, formula, np.where(np.isnan(stated), usual, stated))
        self.records["slower_far_lane"] = chosen & ~circulates & is_slower & np.isnan(stated[:, 0])
        return conflicts

    def _all_way_stops(self) -> None:
        added = all_way_stop.BY_DIRECTION[self.movements.direction]
        self._set(self._under(controls.ALL_WAY_STOP), ALL_WAY, np.column_stack([added, added]))

    def _signals(self, network: Network) -> tuple[Conflicts, Ints]:
        movements, chosen, records = self.movements, self._under(controls.SIGNAL), self.records
        greens = self._plan_stages(network)
        stated = self._stated_headways("signal_opposed_turn")
        self._set(chosen, SIGNALLED, np.where(np.isnan(stated), signal.HEADWAYS, stated))
        opposed, clashes = signal.together(movements, chosen, self.stages, self.opposite)
        own, other, count = opposed.own, opposed.other, len(movements)
        shared = np.zeros(count, np.int64)
        np.bitwise_or.at(shared, own, self.stages[own] & self.stages[other])

        def seconds(stages: Ints) -> Floats:
            total = np.zeros(count)
            for bit, green in enumerate(greens.T):
                total += green[movements.junction] * (stages >> bit & 1)
            return total

        records["green"], records["opposed_green"] = seconds(self.stages & ~shared), seconds(shared)
        longest = np.zeros(count)
        np.maximum.at(longest, own, seconds(self.stages)[other])
        records["opposing_red"] = records["cycle"] - longest
        keys = np.column_stack([own, movements.entry[other], self.groups[other]])
        turn, _, lanes = np.unique(keys, axis=0).T
        opposing_lanes = sum_by(turn, BIT_COUNT[lanes], count)
        records["opposing_saturation"] = records["saturation_flow"] * opposing_lanes
        clashing = np.column_stack([clashes.own, clashes.other])[clashes.own < clashes.other]
        return at_full_weight(own, other), clashing

    def _plan_stages(self, network: Network) -> Floats:
        """Set the plans, and each movement's stages and cycle. Returns greens [junction, stage]."""
        arms, movements = self.arms, self.movements
        # Roadworks, or any other change of capacity, must not retime a signal.
        size = priority.greatness(network, arms, by_capacity=False)
        angle = np.where(movements.direction == U_TURN, np.inf, movements.angle)
        greens = np.zeros((len(self._junctions), controls.MOST_STAGES))
        for k in np.flatnonzero(self.control == controls.SIGNAL).tolist():
            own_arms = np.arange(*np.searchsorted(arms.junction, [k, k + 1]))
            own = slice(*np.searchsorted(movements.junction, [k, k + 1]))
            plan = signal.plan_of(self._junctions[k], arms, own_arms, self.opposite, size)
            turns = list(zip(self.from_road[own].tolist(), self.to_road[own].tolist(), strict=True))
            masks = signal.stage_masks(plan, turns, angle[own].tolist(), network.links.original)
            self.plans[k], self.stages[own], self.records["cycle"][own] = plan, masks, plan.cycle
            greens[k, : len(plan.stages)] = [stage.green for stage in plan.stages]
        return greens[:, : max((len(plan.stages) for plan in self.plans.values()), default=0)]

    def _from_links(self, network: Network) -> None:
        """A preload goes straight on. A lane that waits for nobody takes what its link does."""
        links, movements, records = network.links, self.movements, self.records
        ahead = least_in_each(movements.entry, np.abs(movements.angle), movements.angle)
        records["preload"][ahead] = links.preload[self.from_road[ahead]]
        waits = (records["formula"] != UNHINDERED) & (movements.direction != U_TURN)
        _, group = np.unique(
            movements.entry << controls.MOST_LANES | self.groups, return_inverse=True
        )
        is_free = (np.bincount(group, waits)[group] == 0) & (records["formula"] == UNHINDERED)
        whole = np.nan_to_num(links.capacity / links.lanes)[self.from_road]
        records["saturation_flow"] = np.maximum(records["saturation_flow"], whole * is_free)


def _parts_of(network: Network) -> tuple[Any, ...]:
    links = network.links
    columns = (each.name for each in fields(links) if each.name not in ("toll", "route_penalty"))
    tables = network.nodes, network.turns, network.junctions, network.headways, network.zones
    settings = network.queues, network.driving_side, network.crs
    return *(getattr(links, name) for name in columns), *tables, *settings


@remembered_by(_parts_of)
def layout_of(network: Network) -> Layout:
    """A run asks many times for that of the same roads, with other trips or charges."""
    return Layout(network)
