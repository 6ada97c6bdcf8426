"""The sections on junctions and queues, of a report and of a comparison."""

from collections.abc import Callable
from typing import Any

import numpy as np

from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.junctions.changes import JunctionChanges
from trafficeq.analysis.junctions.performance import performance_of
from trafficeq.analysis.junctions.tables import NOT_BLOCKING, by_level, reached_names
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Ints
from trafficeq.reporting import junction_words
from trafficeq.reporting.junction_words import CONTROLS
from trafficeq.reporting.link_figures import lane_saturation, seconds_lost
from trafficeq.reporting.maps.junction_map import junction_change_map, junction_map
from trafficeq.reporting.maps.link_map import LinkMap
from trafficeq.reporting.maps.shapes import arm_of, shapes_of
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import page
from trafficeq.reporting.pages.map_data import MapPanel, map_panel
from trafficeq.reporting.pages.measures import junction_names, vehicle_time
from trafficeq.reporting.pages.page import Column, PageTable, figures, levels, table, whole, words

ROWS, MOST_ROWS = 10, 30  # in a ranking, and if more than that fail or are relieved
REACHED = 3  # junctions that are named for a queue
Section = dict[str, Any]


def run_section(solution: Solution, options: MapOptions) -> Section:
    has_junctions = bool(solution.network.junctions)
    return {
        "title": "Junctions and queues" if has_junctions else "Queues",
        "census": _census(solution),
        "map": _panel(junction_map(solution, options), solution),
        "worst": _worst(solution) if has_junctions else [],
        "queues": _queues(solution),
        "lane_queues": _lane_queues(solution) if has_junctions else [],
        "not_blocking": NOT_BLOCKING,
    }


def change_section(comparison: Comparison, options: MapOptions) -> Section:
    changes, runs = comparison.junctions, (comparison.base, comparison.scenario)
    decisive = others = np.empty(0, np.int64)
    if changes is not None:
        notable = changes.notable()
        decisive, others = np.split(notable, [np.sum(np.not_equal(*changes.column("fails")))])
    return {
        "title": "Junctions and queues" if changes else "Queues",
        "census": list(map(_census, runs)),
        "decisive": _changed(changes, decisive[:MOST_ROWS]) if changes else [],
        "left_out": max(len(decisive) - MOST_ROWS, 0),
        "others": _changed(changes, others[:ROWS]) if changes else [],
        "others_title": f"{'Other junctions' if len(decisive) else 'Junctions'} that change most",
        "map": _panel(junction_change_map(comparison, options), comparison.scenario),
        "worst": _worst(runs[1]) if len(runs[1].network.junctions) > 1 else [],
        # Without `queues`, the longest queues are those that come and go in the lanes.
        "queues": [_queues(run) or _lane_queues(run) for run in runs],
        "not_blocking": NOT_BLOCKING,
    }


def _census(run: Solution) -> str:
    network, sentences = run.network, []
    if network.junctions:
        sentences.append(junction_words.census(by_level(performance_of(run).junctions)))
    if assumed := sum(each.has_assumed_timings for each in network.junctions):
        sentences.append(f"The timings of {wording.counted(assumed, 'signal')} are assumed.")
    if network.queues:
        left = round(run.queue.sum())
        who = f"{wording.counted(left, 'vehicle')} {'is' if left == 1 else 'are'}"
        sentences.append(f"{who if left else 'No vehicle is'} still queued at the period's end.")
    return " ".join(sentences) or "The model has no junctions and no queues."


def _panel(drawn: LinkMap, run: Solution) -> MapPanel:
    actual = run.network.links.by_road(run.actual_flow) if run.network.queues else ()
    details = table(
        figures("Flow", run.road_flow),
        figures("Actual flow", actual),
        figures("Lane saturation", lane_saturation(run), wording.fixed),
        page.seconds("Time lost", seconds_lost(run)),
    )
    return map_panel(drawn, details)


def _worst(run: Solution) -> PageTable:
    every, lost = performance_of(run).junctions, vehicle_time("Time lost", run)
    junctions = every.take(every.worst(int(np.clip(every.fails.sum(), ROWS, MOST_ROWS))))
    ids = run.network.nodes.id[junctions.node]
    return table(
        junction_names("Junction", run.network, ids, junctions.name),
        words("Node", ids),
        words("Control", map(CONTROLS.__getitem__, junctions.control)),
        levels("Level", junctions.level),
        whole("Flow (PCE/h)", junctions.flow),
        figures("Saturation", junctions.saturation, wording.fixed),
        whole("Worst delay (s)", junctions.worst_delay_s),
        whole("Mean delay (s)", junctions.delay_s),
        whole("Queue (m)", junctions.queue_m),
        figures(lost.heading, lost.of(junctions.time_lost), lambda time: wording.fixed(time, 1)),
    )


def _at(run: Solution, nodes: list[int]) -> Column:
    names = map(performance_of(run).name_of, nodes)
    return junction_names("At", run.network, run.network.nodes.id[nodes], names)


def _waiting(run: Solution, link: int, *, in_lane: bool) -> str:
    links = run.network.links
    arm = arm_of(shapes_of(run.network), link, arrives=in_lane)
    road = arm.name if any(links.name) else f"link {links.id[link]}"
    return f"on {road}" if in_lane else f"to enter {road}"


def _reached(names: list[str]) -> str:
    more = f"; and {len(names) - REACHED} more" if len(names) > REACHED else ""
    return "; ".join(names[:REACHED]) + more or "none"


def _queues(run: Solution) -> PageTable:
    if not run.network.queues:
        return []
    found = performance_of(run)
    queues = found.queues[:ROWS]
    waits = [_waiting(run, each.link, in_lane=each.lane is not None) for each in queues]
    return table(
        _at(run, [each.node for each in queues]),
        words("Waiting", waits),
        whole("Vehicles still queued", [max(each.vehicles, 1) for each in queues]),
        whole("Length (m)", [each.reach.metres for each in queues]),
        words(
            "Junctions that it reaches", [_reached(reached_names(found, q.reach)) for q in queues]
        ),
    )


def _lane_queues(run: Solution) -> PageTable:
    if not run.network.junctions:
        return []
    found = performance_of(run)
    rows = np.argsort(-found.lanes.queue_m, kind="stable")
    rows = rows[found.lanes.queue_95[rows] >= 1][:ROWS]
    lanes, reaches = found.lanes.take(rows), list(map(found.reach_of_lane, rows))
    return table(
        _at(run, found.junctions.node[lanes.junction].tolist()),
        words("Waiting", [_waiting(run, link, in_lane=True) for link in lanes.link]),
        words("Turns", map(junction_words.turn_words, lanes.turns)),
        whole("Queue, one time in twenty (PCE)", lanes.queue_95),
        whole("Length (m)", lanes.queue_m),
        words("Junctions that it reaches", [_reached(reached_names(found, r)) for r in reaches]),
    )


def _changed(changes: JunctionChanges, rows: Ints) -> PageTable:
    lost = vehicle_time("Change in time lost", changes.base)

    def both(name: str) -> list[Any]:
        return [each[rows] for each in changes.column(name)]

    old, new = both("level")

    def from_to(heading: str, name: str, style: Callable[[float], str]) -> Column:
        before, after = (
            [style(value) if level else wording.MISSING for value, level in zip(*each, strict=True)]
            for each in zip(both(name), (old, new), strict=True)
        )
        return figures(heading, map("{} → {}".format, before, after), str)

    def rounded(value: float) -> str:
        return wording.fixed(value, 0)

    outcomes = {
        (False, True): "newly fails",
        (True, False): "relieved",
        (True, True): "still fails",
    }
    controls = zip(*both("control"), strict=True)
    return table(
        junction_names(
            "Junction", changes.scenario.network, changes.node_id[rows], changes.name[rows]
        ),
        words("Outcome", [outcomes.get(each, "") for each in zip(*both("fails"), strict=True)]),
        words("Node", changes.node_id[rows]),
        words("Control", [" → ".join(CONTROLS[c] for c in dict.fromkeys(two)) for two in controls]),
        levels("Before", old),
        levels("After", new),
        from_to("Saturation", "saturation", wording.fixed),
        from_to("Worst delay (s)", "worst_delay_s", rounded),
        from_to("Queue (m)", "queue_m", rounded),
        figures(lost.heading, lost.of(-np.subtract(*both("time_lost"))), wording.signed),
    )
