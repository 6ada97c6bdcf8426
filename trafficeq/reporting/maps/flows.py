"""Flow maps and difference maps."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from trafficeq.analysis.changes import NEGLIGIBLE
from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.doubts import ABSURD_RATIO
from trafficeq.analysis.paths import SelectLink, find_class
from trafficeq.analysis.totals import vc_ratio, wait_at_end
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Bools, Floats, Ints
from trafficeq.base.errors import InputError
from trafficeq.model.connectors import SITE_CONNECTOR, connectors_among_roads
from trafficeq.model.matching import find_classes
from trafficeq.reporting import text
from trafficeq.reporting.link_figures import fullness, seconds_lost
from trafficeq.reporting.maps import link_map
from trafficeq.reporting.maps.link_map import Colouring, LinkMap, by_sign, with_faint
from trafficeq.reporting.maps.picture import draw
from trafficeq.reporting.maps.shapes import Shapes, shapes_of
from trafficeq.reporting.options import MapOptions

DEFAULTS = MapOptions()
VC_EDGES = np.array([0.5, 0.8, 1.0, 1.2])
VISIBLE_CHANGE, LARGE_CHANGE = 0.01, 0.1  # of the largest change
MARKED_SHARE, MARKED_LINKS = 0.5, 20  # a change to more links than both is no place to point at


def draw_flow_map(
    solution: Solution,
    path: Path,
    options: MapOptions = DEFAULTS,
    selected: SelectLink | None = None,
) -> None:
    whole = flow_map(solution, options)
    draw(whole if selected is None else select_link_map(whole, selected), Path(path))


def draw_difference_map(comparison: Comparison, path: Path, options: MapOptions = DEFAULTS) -> None:
    draw(difference_map(comparison, options), Path(path))


def flow_map(
    solution: Solution, options: MapOptions = DEFAULTS, shapes: Shapes | None = None
) -> LinkMap:
    network = solution.network
    flow, whose = solution.road_flow, "Traffic flows"
    colouring = with_faint(
        _colouring(solution, options.colour), connectors_among_roads(solution.network)
    )
    if options.vehicle_class is not None:
        chosen = find_class(network, options.vehicle_class)
        flow = network.links.by_road(solution.class_flow[chosen])
        whose = f"Flows of class {options.vehicle_class}"
    state = "system optimum" if solution.settings.system_optimum else "user equilibrium"
    return link_map.of_run(
        solution,
        options,
        f"{whose} {'at' if solution.convergence.converged else 'short of'} {state}",
        shapes=shapes,
        value=np.where(flow > 1e-9 * flow.max(), flow, 0),
        value_title=f"Vehicles {text.period(network.period_hours)}",
        colouring=colouring,
    )


def flow_views(solution: Solution, options: MapOptions) -> dict[str, LinkMap]:
    """The other maps that a page's reader may switch to, by name."""
    network, choices = solution.network, {}
    if options.colour != "delay" and has_real_capacities(solution):
        choices["All vehicles, by time lost"] = replace(options, colour="delay")
    if options.colour not in ("vc", "auto") and has_real_capacities(solution):
        choices["All vehicles, by volume/capacity"] = replace(options, colour="vc")
    for each in network.classes if len(network.classes) > 1 else ():
        choices[f"Class {each.name}"] = replace(options, vehicle_class=each.name)
    return {name: flow_map(solution, chosen) for name, chosen in choices.items()}


def select_link_map(whole: LinkMap, selection: SelectLink) -> LinkMap:
    """Narrow a flow map to the traffic that uses the selected links."""
    count, ids = len(whole.value), whole.shapes.roads.link_id[selection.links]
    which = f"link {ids[0]}" if len(ids) == 1 else f"any of links {wording.listing(ids)}"
    return replace(
        whole,
        subtitle=f"{whole.subtitle}: the trips that use {which}. {selection.note}",
        value=selection.road_flow,
        colouring=link_map.plain(count) if whole.options.colour == "auto" else whole.colouring,
        outlined=np.isin(np.arange(count), selection.links),
        outline_label="Selected",
        bare_label="None",
    )


def difference_map(comparison: Comparison, options: MapOptions = DEFAULTS) -> LinkMap:
    links, base, scenario = comparison.links, comparison.base, comparison.scenario
    change = links.flow_change
    floor = max(VISIBLE_CHANGE * np.abs(change).max(), NEGLIGIBLE * links.base_flow.max())
    shapes = shapes_of_both(comparison)
    large = np.abs(change) > max(LARGE_CHANGE * np.abs(change).max(), floor)
    added = (links.status == "added") & (links.type != SITE_CONNECTOR)
    changed = comparison.differences.changed
    if changed.sum() > max(MARKED_SHARE * len(changed), MARKED_LINKS):
        changed = np.zeros_like(changed)
    kinds = [kind for kind, rows in (("added", added), ("changed", changed)) if rows.any()]
    colouring = by_sign("Traffic", change, "Less", "More")
    drawn = LinkMap(
        shapes=shapes,
        options=options,
        title=options.title or comparison.name,
        subtitle=text.sketch(base.network, scenario.network)
        + f"Change in traffic flow from {comparison.base_name}",
        value=np.where(np.abs(change) > floor, change, 0),
        value_title=f"Change in vehicles {text.period(scenario.network.period_hours)}",
        colouring=with_faint(colouring, connectors_of_both(comparison)),
        closed=links.status == "closed",
        outlined=added | changed,
        outline_label=" or ".join(kinds).capitalize(),
        bare_label="Little or none",
        is_change=True,
        focus=link_map.focus_on(shapes, large | changed | (links.status != "")),
        alert=" ".join(filter(None, map(text.shortfall, (base, scenario)))),
    )
    return link_map.with_areas(drawn, [each.area for each in comparison.areas])


def difference_views(comparison: Comparison, whole: LinkMap) -> dict[str, LinkMap]:
    """The other maps that a page's reader may switch to, by name."""
    links, base, scenario = comparison.links, comparison.base, comparison.scenario
    faint = connectors_of_both(comparison)

    def view(change: Floats, scale: Floats, title: str, *words: str) -> LinkMap:
        floor = max(VISIBLE_CHANGE * np.abs(change).max(), NEGLIGIBLE * np.nanmax(scale))
        colouring = with_faint(by_sign(words[0], change, words[1], words[2]), faint)
        shown = np.where(np.abs(change) > floor, change, 0)
        return replace(whole, value=shown, value_title=title, colouring=colouring)

    title = f"Change in time ({base.network.units.time})"
    waited, waits = of_both(comparison, wait_at_end)
    slower = np.where(links.is_copy, 0, np.nan_to_num(links.time_change + waits - waited))
    views = {"Travel time": view(slower, links.base_time, title, "Links", "Quicker", "Slower")}
    shared = enumerate(find_classes(base.network, scenario.network))
    for own, other in ((a, b) for a, b in shared if b >= 0 and len(base.network.classes) > 1):
        before = _class_flow(base, own, links.base_row)
        change = _class_flow(scenario, other, links.scenario_row) - before
        name = f"Class {base.network.classes[own].name}"
        views[name] = view(change, before, whole.value_title, "Traffic", "Less", "More")
    return views


def of_both(comparison: Comparison, figure: Callable[[Solution], Floats]) -> tuple[Floats, Floats]:
    """A figure per row of its links, before and after. NaN where a run lacks the link."""
    links = comparison.links
    runs = ((comparison.base, links.base_row), (comparison.scenario, links.scenario_row))
    before, after = (np.append(figure(run), np.nan)[rows] for run, rows in runs)
    return before, after


def _class_flow(run: Solution, vehicle_class: int, rows: Ints) -> Floats:
    return np.append(run.network.links.by_road(run.class_flow[vehicle_class]), 0)[rows]


def shapes_of_both(comparison: Comparison) -> Shapes:
    """In the order of its links."""
    only_new = comparison.links.scenario_row[comparison.links.base_row < 0]
    return shapes_of(comparison.base.network, also=(comparison.scenario.network, only_new))


def connectors_of_both(comparison: Comparison) -> Bools:
    """Per row of its links."""
    links = comparison.links
    runs = ((comparison.base, links.base_row), (comparison.scenario, links.scenario_row))
    old, new = (np.append(connectors_among_roads(run.network), False)[rows] for run, rows in runs)
    return old | new


def has_real_capacities(solution: Solution) -> bool:
    """Some models give every link a capacity of 1, and scale its curve instead."""
    ratio = vc_ratio(solution)
    used = ratio[ratio > 0]
    return not np.isnan(ratio).all() and bool(len(used) == 0 or np.median(used) < ABSURD_RATIO)


def _colouring(solution: Solution, colour: str) -> Colouring:
    network = solution.network
    if colour == "vc" or (colour == "auto" and has_real_capacities(solution)):
        ratio = fullness(solution)
        if np.isnan(ratio).all():
            raise InputError(
                f"{network.name} has no capacities, so it cannot be coloured by volume/capacity. "
                "Colour it by delay."
            )
        ratio = np.where(network.links.closed, 0, ratio)
        title = "Volume / capacity" + (", or lane saturation if greater" * bool(network.junctions))
        return link_map.graded(title, ratio, VC_EDGES, "no capacity")
    lost = np.nan_to_num(seconds_lost(solution))
    if colour == "none" or not (lost > 0).any():
        return link_map.plain(len(lost))
    edges = [text.round_below(float(np.quantile(lost[lost > 0], 0.97, method="higher")))]
    while len(edges) < 4:
        edges.insert(0, text.round_below(edges[0] / 1.5))
    return link_map.graded("Time lost per vehicle (s)", lost, np.array(edges), "")
