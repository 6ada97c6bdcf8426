"""All that a run says of its junctions and queues."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trafficeq.analysis.junction_names import junction_name, node_name
from trafficeq.analysis.junctions.lanes import LEVELS, lanes_of
from trafficeq.analysis.junctions.queues import Queue, Reach, Roads, queues_of
from trafficeq.assignment.junctions.conditions import JunctionModel
from trafficeq.assignment.solution import Solution, TurnFlows
from trafficeq.base.arrays import Bools, Columns, Floats, Ints, Texts, sum_by
from trafficeq.base.ids import objects
from trafficeq.model.inner_links import junction_of_node
from trafficeq.model.junctions.movements import NO_MOVEMENT, direction_words

LEAST_FLOW = 1.0  # PCE an hour. A lane with less does not set its junction's level.
FAILING = LEVELS[-1]


@dataclass(frozen=True, eq=False)
class Junctions(Columns):
    """In the order of the network's. Level, saturation and queue are those of the worst lane."""

    node: Ints
    name: Texts
    control: Texts
    flow: Floats  # PCE an hour that reach it
    delay_s: Floats  # the mean of all its traffic
    worst_delay_s: Floats
    time_lost: Floats  # vehicles times the time unit, in the period
    saturation: Floats
    queue_m: Floats
    level: Texts

    @property
    def fails(self) -> Bools:
        return self.level == FAILING

    def worst(self, count: int) -> Ints:
        """By level, and within a level by the time that is lost there."""
        order = np.lexsort((self.time_lost, self.level.astype(str)))[::-1]
        return order[self.time_lost[order] > 0][:count]


@dataclass(frozen=True, eq=False)
class Turns(Columns):
    """Each permitted turn from road to road at a junction with a control."""

    junction: Ints
    from_link: Ints
    to_link: Ints
    direction: Texts  # left, through, right or reverse
    lane: Ints  # its row of `Lanes`
    flow: Floats  # vehicles in the period: the demand,
    actual_flow: Floats  # and those that get through
    delay_s: Floats


class Performance:
    def __init__(self, solution: Solution) -> None:
        network, self._solution = solution.network, solution
        self._model = model = JunctionModel(network)
        graph, layout, turns = model.graph, model.layout, solution.turns
        move = graph.find_moves(turns.from_link, turns.to_link) - graph.link_count
        flow = graph.per_arc(np.zeros(graph.link_count), 0.0)
        flow[graph.links], flow[graph.via.link] = solution.pce_flow, 0
        flow[graph.link_count + move] = (
            np.array([each.pce for each in network.classes]) @ turns.class_flow
        )
        self.lanes, lane_of = lanes_of(model.at(flow))
        self.arms, self.plans, self._movement = layout.arms, layout.plans, layout.of_move[move]
        vehicles = turns.class_flow.sum(axis=0)
        self.turns = Turns(
            junction=layout.movements.junction,
            from_link=layout.from_road,
            to_link=layout.to_road,
            direction=objects(list(direction_words(network.driving_side)))[
                layout.movements.direction
            ],
            lane=lane_of,
            flow=self._by_movement(vehicles),
            actual_flow=self._by_movement(vehicles * turns.served),
            delay_s=self._by_movement(turns.delay)
            / self._by_movement(np.ones(len(move)))
            / model.second,
        )

    def _by_movement(self, values: Floats) -> Floats:
        known = self._movement != NO_MOVEMENT
        return sum_by(self._movement[known], values[known], len(self._model.layout.movements))

    @cached_property
    def junctions(self) -> Junctions:
        network, lanes, turns = self._solution.network, self.lanes, self.turns
        count, used = len(network.junctions), np.flatnonzero(lanes.demand >= LEAST_FLOW)

        def greatest(values: Floats | Ints) -> Floats:
            found = np.zeros(count)
            np.maximum.at(found, lanes.junction[used], values[used])
            return found

        flow = sum_by(lanes.junction, lanes.flow, count)
        waited = sum_by(lanes.junction, lanes.flow * lanes.delay_s, count)
        level = greatest(np.searchsorted(list(LEVELS), lanes.level.astype(str))).astype(int)
        return Junctions(
            node=np.array([each.node for each in network.junctions], np.int64),
            name=self._names(),
            control=self._model.layout.control,
            flow=flow,
            delay_s=np.divide(waited, flow, out=np.zeros(count), where=flow > 0),
            worst_delay_s=greatest(lanes.delay_s),
            time_lost=sum_by(turns.junction, turns.flow * turns.delay_s, count)
            * self._model.second,
            saturation=greatest(lanes.saturation),
            queue_m=greatest(lanes.queue_m),
            level=objects(list(LEVELS))[level],
        )

    def saturation_by_link(self) -> Floats:
        """Of the fullest lane at its end, and NaN where it has none."""
        links, lanes = self._solution.network.links, self.lanes
        found = np.full(len(links), np.nan)
        np.fmax.at(found, lanes.link, np.where(lanes.demand >= LEAST_FLOW, lanes.saturation, 0))
        return found[links.original]

    def _names(self) -> Texts:
        """The user's, or else the names of its streets, the major road's first."""
        network, layout = self._solution.network, self._model.layout
        arms, streets = layout.arms, [dict[str, None]() for _ in network.junctions]
        name = network.links.name[arms.link]
        order = np.lexsort((name.astype(str), ~layout.is_major))
        for arm in order[name[order] != ""].tolist():
            streets[arms.junction[arm]][name[arm]] = None
        named = zip(network.junctions, streets, strict=True)
        return objects(
            [
                each.name or junction_name(list(own), network.nodes.id[each.node])
                for each, own in named
            ]
        )

    def name_of(self, node: int) -> str:
        """Of any node."""
        network = self._solution.network
        if (junction := self._junction_of_node[node]) >= 0:
            return self.junctions.name[junction]
        return node_name(network, node)

    @cached_property
    def _junction_of_node(self) -> Ints:
        return junction_of_node(self._solution.network)

    @cached_property
    def _roads(self) -> Roads:
        return Roads(self._solution)

    def reach_of_lane(self, row: int) -> Reach:
        """Of its 95th-percentile queue, or of that left waiting if it is longer."""
        lanes = self.lanes
        pce = max(lanes.queue_95[row], lanes.left_waiting[row])
        return self._roads.in_lane(int(lanes.link[row]), pce, lanes.count[row])

    @cached_property
    def queues(self) -> list[Queue]:
        """Those left at the period's end, longest first. A model without `queues` has none."""
        solution, turns = self._solution, self._solution.turns
        if not solution.queue.any():
            return []
        held = turns.class_flow.sum(axis=0) * (solution.served[turns.from_link] - turns.served)
        at_entry = solution.queue - sum_by(turns.to_link, held, len(solution.queue))
        in_lanes = sum_by(self.turns.lane, self._by_movement(held), len(self.lanes))
        by_road = solution.network.links.by_road(at_entry)
        return queues_of(solution, self._roads, self.lanes, in_lanes, by_road)


# Tables, maps and pages all ask. Turn flows stay the same object when a run gains warnings.
_recent: list[tuple[TurnFlows, Performance]] = []


def performance_of(solution: Solution) -> Performance:
    """Of a model with junctions or queues."""
    for turns, known in list(_recent):
        if turns is solution.turns:
            return known
    found = Performance(solution)
    _recent[:] = [(solution.turns, found), *_recent[:2]]
    return found
