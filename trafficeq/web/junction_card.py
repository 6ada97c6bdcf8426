"""What the editor's page is told of a junction: its arms, turns, lanes and timings."""

from collections.abc import Mapping

import numpy as np

from trafficeq.analysis.junction_names import junction_place
from trafficeq.analysis.junctions.performance import performance_of
from trafficeq.analysis.turning import Junction
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.model.controls import NONE
from trafficeq.model.network import Network
from trafficeq.model.turn_records import banned_turns
from trafficeq.reporting.link_figures import ends_in_wait, seconds_waited
from trafficeq.reporting.maps.link_map import LEVEL_COLOURS
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages.junction_sheet import junction_sheets, named_arms
from trafficeq.reporting.pages.page import PageTable
from trafficeq.validation.junctions import junction_records
from trafficeq.web.messages import Message
from trafficeq.workflows.editing.answers import Answer
from trafficeq.workflows.routes import turning_flows

LANE_COLUMNS = ("Turns", "Flow", "Saturation", "Delay (s)", "Queue (m)", "Level")
# These hold whatever its control, and so are kept when that changes.
OF_THE_SITE = ("node", "name", "other_nodes", "headways", "saturation_flow")


def junction(answer: Answer, node_id: str, options: MapOptions) -> Message:
    run, network = answer.solution, answer.solution.network
    found = turning_flows(run, [node_id])[0]
    sheet, own = junction_sheets([(run, found)], options)[0], network.nodes.id[found.node]
    assert sheet is not None
    arms, entries, exits = named_arms(network, found)
    names = [{link: arms[arm].name for link, arm in each.items()} for each in (entries, exits)]
    records = (each for each in junction_records(network) if each["node"] == own)
    record = next(records, {"node": own, "control": NONE})
    base = answer.comparison.base.network if answer.comparison else network
    has_link_waits = bool(ends_in_wait(base)[base.links.head == found.node].any())
    name = "" if found.listed is None else performance_of(run).name_of(found.node)
    return {
        "node": own,
        "nodes": [own, *record.get("other_nodes", [])],
        "name": junction_place(network, own, name),
        "state": sheet["state"] if found.listed is not None else _without_control(run, found),
        "before": "" if has_link_waits else _before(answer, own),
        "control": record["control"],
        "hasLinkWaits": has_link_waits,
        "site": {key: record[key] for key in OF_THE_SITE if key in record},
        "chart": sheet["chart"],
        "approaches": [
            {
                "link": network.links.id[link],
                "name": names[0][link],
                "lanes": None if found.listed is None else _lane_count(run, found.listed, link),
                "laneRows": _lane_rows(sheet["lanes"], names[0][link]),
                "turns": _turns(network, found, k, names[1]),
            }
            for k, link in enumerate(found.arriving.tolist())
        ],
        "laneHeadings": LANE_COLUMNS,
        "levelColours": LEVEL_COLOURS,
        "timings": _timings(run, found, sheet["stages"]),
    }


def _without_control(run: Solution, found: Junction) -> str:
    waits = found.arriving[ends_in_wait(run.network)[found.arriving]]
    if not len(waits):
        return "No control is listed here, so nobody waits."
    longest = seconds_waited(run)[waits].max()
    return (
        "No control is listed here. Its signals or signs are part of the costs of its roads, with "
        f"waits of up to {longest:,.0f} s. A control that you set takes their place."
    )


def _before(answer: Answer, node_id: str) -> str:
    changes = answer.comparison and answer.comparison.junctions
    if not changes or not len(rows := np.flatnonzero(changes.node_id == node_id)):
        return ""
    level, delay = (changes.column(name)[0][rows[0]] for name in ("level", "delay_s"))
    if not level:
        return "The base lists no control here, so all of this delay counts against the scheme."
    return f"In the base: level {level}, with a mean delay of {wording.fixed(delay, 1)} s."


def _lane_count(run: Solution, listed: int, link: int) -> int:
    lanes = performance_of(run).lanes
    return round(lanes.count[(lanes.junction == listed) & (lanes.link == link)].sum())


def _lane_rows(lanes: PageTable, approach: str) -> list[list[str]]:
    cells = {each.heading: each.cells for each in lanes}
    rows = [k for k, name in enumerate(cells.get("Approach", [])) if name == approach]
    return [[cells[each][k] if each in cells else "" for each in LANE_COLUMNS] for k in rows]


def _turns(network: Network, found: Junction, row: int, exits: Mapping[int, str]) -> list[Message]:
    links, before, banned = network.links, int(found.arriving[row]), banned_turns(network)
    unserved = {after for own, after in found.banned.tolist() if own == row}
    return [
        {
            "link": links.id[after],
            "name": exits[after],
            "flow": wording.fixed(found.flow[row, k], 0),
            "isBanned": k in unserved,
            # A ban is between two links that meet, which across a wide junction these may not.
            "canChange": links.head[before] == links.tail[after]
            and (k not in unserved or (before, after) in banned),
        }
        for k, after in enumerate(found.leaving.tolist())
    ]


def _timings(run: Solution, found: Junction, stages: PageTable) -> Message | None:
    """The plan in force, in the terms of a scenario."""
    plan = None if found.listed is None else performance_of(run).plans.get(found.listed)
    if plan is None or not stages:
        return None
    ids = run.network.links.id
    return {
        "cycle": round(plan.cycle, 1),
        "stages": [
            {
                "words": words,
                "green": round(stage.green, 1),
                "links": ids[list(stage.links)].tolist(),
                "turns": [ids[list(turn)].tolist() for turn in stage.turns],
            }
            for stage, words in zip(plan.stages, stages[1].cells, strict=True)
        ],
    }
