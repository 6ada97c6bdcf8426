"""One junction in detail: its turning flows, and with a control its lanes and timings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trafficeq.analysis.junction_names import junction_listing, junction_place
from trafficeq.analysis.turning import Junction
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Floats
from trafficeq.model.controls import Stage
from trafficeq.model.network import Network
from trafficeq.reporting import text
from trafficeq.reporting.junction_words import CONTROLS, turn_words
from trafficeq.reporting.maps.shapes import Arm, arm_of, compass, shapes_of
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages.page import PageTable, figures, levels, seconds, table, whole, words

Sheet = dict[str, Any]  # what the macros of junctions.html show
ArmOfLink = dict[int, int]


def junction_sheets(
    runs: Sequence[tuple[Solution, Junction | None]], options: MapOptions
) -> list[Sheet | None]:
    """Of one junction in each of these runs, with their diagrams to one scale."""
    flows = [each.flow for _, each in runs if each is not None]
    busiest = max(each.sum(axis=axis).max(initial=0) for each in flows for axis in (0, 1))
    return [_sheet(run, each, options, busiest) if each else None for run, each in runs]


def _sheet(run: Solution, junction: Junction, options: MapOptions, busiest: float) -> Sheet:
    from trafficeq.reporting.pages.turning_chart import turning_chart

    network = run.network
    arms, arm_of_entry, arm_of_exit = named_arms(network, junction)
    start = [arm_of_entry[link] for link in junction.arriving]
    end = [arm_of_exit[link] for link in junction.leaving]
    flow = np.zeros((len(arms), len(arms)))
    flow[np.ix_(start, end)] = junction.flow
    cells = np.array([list(map(wording.number, row)) for row in _legible(junction.flow)], object)
    cells[tuple(junction.banned.T)] = "banned"
    node, side = network.nodes.id[junction.node], options.side_for(network.driving_side)
    sheet = {
        "title": f"Turning flows at {junction_listing(network, [node], 1)}",
        "node": node,
        "chart": turning_chart(arms, flow, side, busiest),
        "turns": [
            words("From", [arms[k].name for k in start]),
            *(figures(f"To {arms[arm].name}", cells[:, k], str) for k, arm in enumerate(end)),
            figures("All", junction.flow.sum(axis=1)),
        ],
        "note": _note(network, junction),
        "state": "No control",
        "lanes": [],
        "stages": [],
    }
    if junction.listed is None:
        return sheet
    entries = {link: arms[arm].name for link, arm in arm_of_entry.items()}
    return sheet | _with_control(run, junction.listed, entries)


def _legible(flow: Floats) -> Floats:
    """Rounding twice would make 130 of 129.47."""
    return np.where(flow < 10, flow.round(1), flow)


def _note(network: Network, junction: Junction) -> str:
    note = f"Vehicles {text.period(network.period_hours)}"
    if network.queues:
        note += " that want to make each turn, with any that a queue holds back"
    elif junction.listed is None:
        note += ", by the most likely routes"
    note += ". Each approach has its own colour, and arms that lie close are drawn apart."
    if junction.on_connectors >= 0.5:
        more = wording.number(round(junction.on_connectors))
        note += f" Another {more} join or leave here by a zone connector, and do not wait."
    return note


def named_arms(network: Network, junction: Junction) -> tuple[list[Arm], ArmOfLink, ArmOfLink]:
    """Against the clock. Also the arm of each link that arrives, and of each that leaves."""
    shapes, ids, arms = shapes_of(network), network.links.id, []
    for entering, leaving, bearing in junction.arms:
        link = leaving if entering is None else entering
        assert link is not None
        arm = arm_of(shapes, link, arrives=entering is not None)
        if bearing is not None:
            far = (network.links.head if entering is None else network.links.tail)[link]
            unnamed = f"node {network.nodes.id[far]}" if shapes.is_diagram else "unnamed road"
            name = text.one_line(network.links.name[link], 40) or unnamed
            arm = Arm(f"{name} ({compass(bearing)})", bearing)
        arms.append((arm, link, entering, leaving))
    if junction.listed is None:
        arms.sort(key=lambda each: each[0].angle)
    # The two sides of a divided road may share a name, but no two ways in, nor two ways out.
    ins, outs = (Counter(each[0].name for each in arms if each[k] is not None) for k in (2, 3))
    uses = ins | outs
    named = [
        arm
        if uses[arm.name] == 1
        else Arm(f"{arm.name}, {text.one_line(ids[link], 24)}", arm.angle)
        for arm, link, *_ in arms
    ]
    entries = {each[2]: k for k, each in enumerate(arms) if each[2] is not None}
    return named, entries, {each[3]: k for k, each in enumerate(arms) if each[3] is not None}


def _with_control(run: Solution, row: int, entries: Mapping[int, str]) -> Sheet:
    from trafficeq.analysis.junctions.performance import performance_of

    found = performance_of(run)
    junctions, plan = found.junctions, found.plans.get(row)
    node = run.network.nodes.id[junctions.node[row]]
    state = f"Node {node}, {CONTROLS[junctions.control[row]]}"
    if plan:
        is_assumed = run.network.junctions[row].has_assumed_timings
        state += (
            f" with {'assumed timings and ' * is_assumed}a cycle of {wording.number(plan.cycle)} s"
        )
    state += f". Level {junctions.level[row]}{', which fails' * bool(junctions.fails[row])}"
    state += f", with a mean delay of {wording.fixed(junctions.delay_s[row], 1)} s."
    turns = found.turns.take(found.turns.junction == row)
    directions = dict(
        zip(zip(turns.from_link, turns.to_link, strict=True), turns.direction, strict=True)
    )
    stages = plan.stages if plan else ()
    return {
        "title": junction_place(run.network, node, junctions.name[row]),
        "state": state,
        "lanes": _lane_table(run, row, entries),
        "stages": table(
            words("Stage", [str(k + 1) for k in range(len(stages))]),
            words("Traffic that goes", [_goes(each, entries, directions) for each in stages]),
            figures("Green (s)", [each.green for each in stages], lambda s: wording.fixed(s, 1)),
        ),
    }


def _lane_table(run: Solution, row: int, entries: Mapping[int, str]) -> PageTable:
    from trafficeq.analysis.junctions.performance import performance_of
    from trafficeq.analysis.junctions.tables import priorities

    found = performance_of(run)
    lanes = found.lanes.take(rows := found.lanes.junction == row)
    is_held = np.abs(lanes.demand - lanes.flow).max(initial=0) >= 0.5
    demand: Floats = lanes.demand if is_held else lanes.demand[:0]
    return table(
        words("Approach", [entries[link] for link in lanes.link]),
        words("Turns", map(turn_words, lanes.turns)),
        words("Priority", priorities(found)[rows]),
        figures("Lanes", lanes.count),
        whole("Demand", demand),
        whole("Flow", lanes.flow),
        whole("Capacity", lanes.capacity),
        figures("Saturation", lanes.saturation, wording.fixed),
        seconds("Delay", lanes.delay_s),
        figures("Queue (PCE)", lanes.queue_95, lambda pce: wording.fixed(pce, 1)),
        whole("Queue (m)", lanes.queue_m),
        levels("Level", lanes.level),
    )


def _goes(
    stage: Stage, entries: Mapping[int, str], directions: Mapping[tuple[int, int], str]
) -> str:
    """A stage may name a road that is closed, and so is no arm."""
    own: dict[int, dict[str, None]] = {}
    for turn in filter(directions.__contains__, stage.turns):
        own.setdefault(turn[0], {})[turn_words(directions[turn])] = None
    going = [entries[link] for link in stage.links if link in entries]
    going += [f"{entries[link]}: {', '.join(turns)}" for link, turns in own.items()]
    return "; ".join(going) or "none"
