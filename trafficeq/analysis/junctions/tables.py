"""The tables of junctions, signals and queues, and their figures in summary.json."""

from typing import Any

import numpy as np

from trafficeq.analysis.junctions.lanes import LEVELS
from trafficeq.analysis.junctions.performance import Junctions, Performance, performance_of
from trafficeq.analysis.junctions.queues import Reach
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import NamedColumns, Texts
from trafficeq.base.ids import objects
from trafficeq.base.units import METRES
from trafficeq.model.controls import GIVE_WAY, ROUNDABOUT, STOP
from trafficeq.model.network import Network

LISTED = 5
NOT_BLOCKING = "The model does not hold up the traffic at the junctions that a queue reaches."


def junction_table(solution: Solution) -> NamedColumns:
    network, found = solution.network, performance_of(solution)
    lanes, junctions = found.lanes, found.junctions
    control = junctions.control[lanes.junction]
    room = network.links.length[lanes.link] * METRES.get(network.units.length or "", np.nan)
    reaches = objects([""] * len(lanes))
    for row in np.flatnonzero(lanes.queue_m > room).tolist():
        reaches[row] = "; ".join(reached_names(found, found.reach_of_lane(row)))
    figures = ("turns", "flow", "capacity", "saturation", "delay_s", "queue_95", "queue_m", "level")
    return {
        "node": network.nodes.id[junctions.node[lanes.junction]],
        "name": junctions.name[lanes.junction],
        "control": control,
        "link_id": network.links.id[lanes.link],
        **{name: getattr(lanes, name) for name in figures},
        "street": network.links.name[lanes.link],
        "lanes": lanes.count,
        "priority": priorities(found),
        **({"demand": lanes.demand} if network.queues else {}),
        "reaches": reaches,
    }


def priorities(found: Performance) -> Texts:
    """Per row of lanes: major, minor, or "" where the control knows neither."""
    control, is_major = found.junctions.control[found.lanes.junction], found.lanes.has_priority
    has_sides = np.isin(control, (GIVE_WAY, STOP)) | (control == ROUNDABOUT) & is_major
    return np.where(has_sides, objects(["minor", "major"])[is_major * 1], "")


def reached_names(found: Performance, reach: Reach) -> list[str]:
    return list(dict.fromkeys(map(found.name_of, reach.nodes)))


def queue_table(solution: Solution) -> NamedColumns:
    network, found = solution.network, performance_of(solution)
    links, ids, queues = network.links, network.nodes.id, found.queues
    link = np.array([each.link for each in queues], np.int64)
    in_lane = np.array([each.lane is not None for each in queues], bool)
    node = np.array([each.node for each in queues], np.int64)
    return {
        "node": ids[node],
        "name": objects([found.name_of(each) for each in node]),
        "link_id": links.id[link],
        "street": links.name[link],
        "waits": objects(["to enter the link", "at the link's end"])[in_lane * 1],
        "turns": objects(
            ["" if each.lane is None else found.lanes.turns[each.lane] for each in queues]
        ),
        "vehicles": np.array([each.vehicles for each in queues], float),
        "metres": np.array([each.reach.metres for each in queues], float),
        "reaches": objects(["; ".join(reached_names(found, each.reach)) for each in queues]),
        "reaches_nodes": objects([";".join(ids[list(each.reach.nodes)]) for each in queues]),
    }


def signal_table(solution: Solution) -> NamedColumns:
    """A row for each stage, with the timings that were used."""
    network, found = solution.network, performance_of(solution)
    ids, junctions = network.links.id, found.junctions
    rows = [
        (k, n, plan.cycle, stage)
        for k, plan in found.plans.items()
        for n, stage in enumerate(plan.stages)
    ]
    junction = np.array([row[0] for row in rows], np.int64)
    return {
        "node": network.nodes.id[junctions.node[junction]],
        "name": junctions.name[junction],
        "cycle": np.array([row[2] for row in rows], float),
        "stage": np.array([row[1] + 1 for row in rows], np.int64),
        "green": np.array([row[3].green for row in rows], float),
        "links": objects([";".join(ids[list(row[3].links)]) for row in rows]),
        "turns": objects([";".join(f"{ids[a]}>{ids[b]}" for a, b in row[3].turns) for row in rows]),
    }


TABLES = {"junctions.csv": junction_table, "signals.csv": signal_table, "queues.csv": queue_table}


def junction_entry(network: Network, junctions: Junctions, row: int | slice) -> dict[str, Any]:
    figures = (
        "name",
        "control",
        "level",
        "flow",
        "saturation",
        "delay_s",
        "worst_delay_s",
        "queue_m",
    )
    own = {name: getattr(junctions, name)[row] for name in figures}
    return {"node": network.nodes.id[junctions.node[row]], **own}


def by_level(junctions: Junctions) -> dict[str, int]:
    return {level: int(np.sum(junctions.level == level)) for level in LEVELS}


def summary_entries(solution: Solution) -> dict[str, Any]:
    network, entries = solution.network, dict[str, Any]()
    if network.queues:
        entries["queued_vehicles"] = solution.queue.sum()
    if network.junctions:
        junctions = performance_of(solution).junctions
        entries["junctions"] = {
            "by_level": by_level(junctions),
            "worst": [junction_entry(network, junctions, row) for row in junctions.worst(LISTED)],
        }
    return entries
