"""The map of junctions by their level of service, with the queues along the roads."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.junction_names import junction_place
from trafficeq.analysis.junctions.changes import JunctionChanges
from trafficeq.analysis.junctions.lanes import LEVELS
from trafficeq.analysis.junctions.performance import performance_of
from trafficeq.analysis.junctions.queues import Queue, Reach
from trafficeq.analysis.junctions.tables import NOT_BLOCKING
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.model.connectors import connectors_among_roads
from trafficeq.model.controls import NONE
from trafficeq.model.matching import find_labels
from trafficeq.reporting import text
from trafficeq.reporting.junction_words import CONTROLS, level_change
from trafficeq.reporting.maps.layout import Places
from trafficeq.reporting.maps.link_map import (
    BLUE,
    GREY,
    INK,
    LEVEL_COLOURS,
    ROAD,
    Colouring,
    LinkMap,
    Swatch,
    of_run,
)
from trafficeq.reporting.maps.overlay import Badges, Callout, Overlay, Shape, Trail
from trafficeq.reporting.maps.picture import draw
from trafficeq.reporting.maps.shapes import Shapes, corners, shapes_of
from trafficeq.reporting.options import MapOptions

STANDING, PASSING = "#c2187a", "#4b3f72"  # of queues
RINGS: dict[int, tuple[str, Shape, str]] = {  # by the sign of the change in level
    0: ("Other control, same level", "ring", GREY),
    -1: ("Better level", "dashed", BLUE),
    1: ("Worse level", "ring", INK),
}
RADII = dict(zip(LEVELS, (1.2, 2.2, 3.0, 4.6, 5.2, 6.0), strict=True))
LETTERED = 4.5  # a smaller badge has no room for its letter
FEW_JUNCTIONS, LARGE = 12, 9.0  # so few all get this radius
MANY_JUNCTIONS = 1000  # among so many, those at level A are smaller still
SHORTEST = 20.0  # m, of a lane's queue that is drawn
NAMED, NAMED_QUEUES, LONGEST_NAME = 6, 3, 40
NOTABLE = "D"  # the best level that a zoomed map must still hold
ZOOM_MARGIN, LEAST_VIEW, WORTH_ZOOMING = 0.12, 0.1, 0.75


def draw_junction_map(solution: Solution, path: Path, options: MapOptions) -> None:
    draw(junction_map(solution, options), path)


def draw_junction_changes(comparison: Comparison, path: Path, options: MapOptions) -> None:
    draw(junction_change_map(comparison, options), path)


def junction_map(solution: Solution, options: MapOptions) -> LinkMap:
    subtitle = "Junctions by level of service, and queues"
    if not solution.network.junctions:
        subtitle = "Queues at the end of the period"
    return _map(solution, options, subtitle, (), tuple(_worst(solution)))


def junction_change_map(comparison: Comparison, options: MapOptions) -> LinkMap:
    """The scenario's junctions and queues, with a ring around each junction that changes."""
    run, changes = comparison.scenario, comparison.junctions
    rings, callouts = _changes(changes, shapes_of(run.network)) if changes else ([], [])
    subtitle = "Queues at the end of the period, with the scheme"
    if changes is not None:
        subtitle = f"Junctions with the scheme. Rings mark changes from {comparison.base_name}"
    options = replace(options, title=options.title or comparison.name)
    drawn = _map(run, options, subtitle, rings, callouts or list(_worst(run)))
    return replace(drawn, alert=" ".join(filter(None, map(text.shortfall, (comparison.base, run)))))


def _map(
    run: Solution,
    options: MapOptions,
    subtitle: str,
    rings: Sequence[Badges],
    callouts: Sequence[Callout],
) -> LinkMap:
    network, shapes = run.network, shapes_of(run.network)
    queues = performance_of(run).queues if network.queues else []
    heads = _queue_heads(run, queues)
    levels = list(_levels(run)) if network.junctions else []
    trails = tuple(each for each in _trails(run, queues) if each.covered)
    discs = [*levels, heads] if queues else levels
    overlay = Overlay(
        badges=(*rings, *sorted(discs, key=lambda each: each.radius)),
        trails=trails,
        trail_title="Queues",
        callouts=tuple(_with_queues(run, queues, callouts)),
        note=NOT_BLOCKING if trails or queues else "",
    )
    notable = [heads, *rings, *levels[LEVELS.index(NOTABLE) :]]
    flow = network.links.by_road(run.actual_flow)
    flow = flow * (shapes.is_diagram | ~connectors_among_roads(run.network))
    which = "Vehicles that get through" if network.queues else "Vehicles"
    return of_run(
        run,
        options,
        subtitle,
        value=np.where(flow > 1e-9 * flow.max(), flow, 0),
        value_title=f"{which} {text.period(network.period_hours)}",
        colouring=Colouring("", (Swatch(ROAD, ""),), np.zeros(len(flow), np.int64)),
        thinning=1.0 if shapes.is_diagram else 0.8,
        overlay=overlay,
        focus=_focus(shapes, notable, [link for each in queues for link, _ in each.reach.covered]),
        focus_words="the worst junctions and queues" if levels else "the queues",
    )


def _radius(level: str, count: int) -> float:
    if count <= FEW_JUNCTIONS:
        return LARGE
    return RADII[level] * (0.7 if count > MANY_JUNCTIONS and level == LEVELS[0] else 1)


def _levels(run: Solution) -> Iterator[Badges]:
    """A failing junction differs in shape and size too, and so needs no eye for colour."""
    junctions, roads = performance_of(run).junctions, shapes_of(run.network).roads
    for level, (colour, ink) in LEVEL_COLOURS.items():
        rows = np.flatnonzero((junctions.level == level) & (junctions.control != NONE))
        rows = rows[np.argsort(junctions.time_lost[rows], kind="stable")]
        radius, fails = _radius(level, len(junctions)), level == LEVELS[-1]
        tips = [
            (
                junctions.name[row],
                f"Node {roads.node_id[junctions.node[row]]}, {CONTROLS[junctions.control[row]]}",
                f"Level {level}: {junctions.worst_delay_s[row]:,.0f} s in its worst lane",
            )
            for row in rows.tolist()
        ]
        yield Badges(
            "Junctions at each level of service",
            f"{level}{', fails' * fails} ({len(rows):,})",
            "square" if fails else "disc",
            colour,
            radius,
            roads.place[junctions.node[rows]],
            level if radius >= LETTERED else "",
            ink,
            tips,
        )


def _callout(run: Solution, node: int, name: str, figures: str) -> Callout:
    name = junction_place(run.network, run.network.nodes.id[node], name)
    return Callout(
        shapes_of(run.network).roads.place[node], text.one_line(name, LONGEST_NAME), figures
    )


def _worst(run: Solution) -> Iterator[Callout]:
    if not run.network.junctions:
        return
    junctions = performance_of(run).junctions
    for row in junctions.worst(NAMED).tolist():
        figures = f"Level {junctions.level[row]}, worst delay {junctions.worst_delay_s[row]:,.0f} s"
        yield _callout(run, junctions.node[row], junctions.name[row], figures)


def _changes(changes: JunctionChanges, shapes: Shapes) -> tuple[list[Badges], list[Callout]]:
    node, names = find_labels(changes.node_id, shapes.roads.node_id), changes.name
    (before, after), steps = changes.column("level"), changes.level_steps()
    is_changed = (np.not_equal(*changes.column("control")) | (steps != 0)) & (node >= 0)
    radii = np.array([_radius(each or LEVELS[0], len(node)) for each in after])
    rings = []
    for sign, (label, shape, colour) in RINGS.items():
        chosen = is_changed & (np.sign(steps) == sign)
        # Each ring fits its badge, and only the smallest of a kind is in the legend.
        for k, radius in enumerate(np.unique(radii[chosen])):
            own, size = shapes.roads.place[node[chosen & (radii == radius)]], 1.3 * radius + 2.8
            rings.append(Badges("Change", "" if k else label, shape, colour, size, own))
    rows = changes.notable()
    return rings, [
        _callout(changes.scenario, node[row], names[row], level_change(before[row], after[row]))
        for row in rows[is_changed[rows]][:NAMED].tolist()
    ]


def _queue_heads(run: Solution, queues: Sequence[Queue]) -> Badges:
    """They show a queue even where the model has no road to lay it on."""
    shapes, nodes = shapes_of(run.network), np.array([each.node for each in queues], int)
    tips = [(performance_of(run).name_of(each.node), _size(each)) for each in queues]
    # Just smaller than the badge of level B, so that it hides none but A.
    radius, places = 7.0 if shapes.is_diagram else 2.1, shapes.roads.place[nodes]
    return Badges("Queues", "Head of a queue", "disc", STANDING, radius, places, tips=tips)


def _size(queue: Queue) -> str:
    vehicles = wording.counted(max(round(queue.vehicles), 1), "vehicle")
    return f"Queue of {vehicles}, {queue.reach.metres:,.0f} m"


def _with_queues(run: Solution, queues: Sequence[Queue], named: Sequence[Callout]) -> list[Callout]:
    """Also label the longest queues. One at a junction that is named shares its label."""
    labels, has_queue = {each.place: each for each in named}, set()
    for queue in queues[: NAMED_QUEUES if named else NAMED]:
        own = _callout(run, queue.node, performance_of(run).name_of(queue.node), _size(queue))
        if own.place in labels and own.place not in has_queue:
            figures = f"{labels[own.place].figures}. {own.figures}"
            labels[own.place] = labels[own.place]._replace(figures=figures)
        labels.setdefault(own.place, own)
        has_queue.add(own.place)
    return list(labels.values())


def _trails(run: Solution, queues: Sequence[Queue]) -> Iterator[Trail]:
    scale = 2.0 if shapes_of(run.network).is_diagram else 1.0
    if run.network.junctions:
        found = performance_of(run)
        rows = np.flatnonzero(found.lanes.queue_m >= SHORTEST).tolist()
        covered = _covered(map(found.reach_of_lane, rows))
        yield Trail("In a lane, one time in twenty", PASSING, 1.6 * scale, covered)
    covered = _covered(each.reach for each in queues)
    yield Trail("Left at the period's end", STANDING, 3.2 * scale, covered)


def _covered(reaches: Iterable[Reach]) -> dict[int, float]:
    shares: dict[int, float] = {}
    for reach in reaches:
        for link, share in reach.covered:
            shares[int(link)] = max(float(share), shares.get(link, 0.0))
    return shares


def _focus(
    shapes: Shapes, badges: Sequence[Badges], links: list[int]
) -> tuple[complex, complex] | None:
    """A queue of a few hundred metres is lost on a map that reaches to the town's gateways."""
    ends = shapes.roads.place[np.append(shapes.roads.tail[links], shapes.roads.head[links])]
    points: Places = np.concatenate([ends, *(each.places for each in badges)])
    if shapes.is_diagram or not np.isfinite(points).any():
        return None
    low, high = corners(points[np.isfinite(points)])
    span, whole = high - low, -np.subtract(*corners(shapes.points))
    width = max(span.real, span.imag, LEAST_VIEW * abs(whole)) * (1 + 2 * ZOOM_MARGIN)
    height = max(span.imag * (1 + 2 * ZOOM_MARGIN), 0.6 * width)
    if width > WORTH_ZOOMING * max(whole.real, whole.imag):
        return None
    middle, reach = (low + high) / 2, complex(width, height) / 2
    return middle - reach, middle + reach
