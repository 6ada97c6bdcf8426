"""Flow maps and difference maps."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from trafficeq.analysis.changes import NEGLIGIBLE, LinkChanges
from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.paths import SelectLink, find_class
from trafficeq.analysis.totals import wait_at_end
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Bools, Floats, Ints
from trafficeq.model.connectors import SITE_CONNECTOR, connectors_among_roads
from trafficeq.model.matching import find_classes
from trafficeq.model.network import Network
from trafficeq.reporting import text
from trafficeq.reporting.link_figures import link_time_unit
from trafficeq.reporting.maps import link_map
from trafficeq.reporting.maps.flow_colours import colouring_of, has_real_capacities, long_waits
from trafficeq.reporting.maps.link_map import (
    Figure,
    LinkMap,
    by_sign,
    with_faint,
)
from trafficeq.reporting.maps.picture import draw
from trafficeq.reporting.maps.shapes import Shapes, shapes_of
from trafficeq.reporting.options import MapOptions

DEFAULTS = MapOptions()
VISIBLE_CHANGE, LARGE_CHANGE = 0.01, 0.1  # of the largest change
LEAST_VEHICLES, LEAST_SHARE = 1.0, 0.001  # of the largest flow; a change below both is not drawn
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
    flow, whose, period = solution.road_flow, "Traffic flows", text.period(network.period_hours)
    title, figures = f"Vehicles {period}", tuple[Figure, ...]()
    colouring = with_faint(
        colouring_of(solution, options.colour), connectors_among_roads(solution.network)
    )
    if options.vehicle_class is not None:
        chosen = find_class(network, options.vehicle_class)
        flow = network.links.by_road(solution.class_flow[chosen])
        whose = f"Flows of class {options.vehicle_class}"
        title = f"Vehicles of class {options.vehicle_class} {period}"
        figures = Figure(title, flow), Figure("All vehicles", solution.road_flow)
        colouring = replace(
            colouring, title=colouring.title and f"{colouring.title}, of all traffic"
        )
    state = "system optimum" if solution.settings.system_optimum else "user equilibrium"
    return link_map.of_run(
        solution,
        options,
        f"{whose} {'at' if solution.convergence.converged else 'short of'} {state}",
        shapes=shapes,
        value=np.where(flow > 1e-9 * flow.max(), flow, 0),
        value_title=title,
        colouring=colouring,
        figures=figures,
        overlay=None if options.colour == "none" else long_waits(solution, shapes),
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
        overlay=None,
    )


def difference_map(comparison: Comparison, options: MapOptions = DEFAULTS) -> LinkMap:
    base, scenario = comparison.base, comparison.scenario
    networks = base.network, scenario.network
    drawn = replace(
        flow_change_map(comparison.links, *networks, marked_changes(comparison), options),
        title=options.title or comparison.name,
        subtitle=text.sketch(*networks) + f"Change in traffic flow from {comparison.base_name}",
        alert=" ".join(filter(None, map(text.shortfall, (base, scenario)))),
    )
    return link_map.with_areas(drawn, [each.area for each in comparison.areas])


def flow_change_map(
    links: LinkChanges, old: Network, new: Network, changed: Bools, options: MapOptions
) -> LinkMap:
    """Without a heading. The `changed` links are outlined."""
    change, shapes = links.flow_change, _shapes_of_both(links, old, new)
    least = min(LEAST_VEHICLES, LEAST_SHARE * links.base_flow.max())
    floor = max(VISIBLE_CHANGE * np.abs(change).max(), least)
    large = np.abs(change) > max(LARGE_CHANGE * np.abs(change).max(), floor)
    added = (links.status == "added") & (links.type != SITE_CONNECTOR)
    kinds = [kind for kind, rows in (("added", added), ("changed", changed)) if rows.any()]
    colouring = by_sign("Traffic", change, "Less", "More")
    return LinkMap(
        shapes=shapes,
        options=options,
        title="",
        subtitle="",
        value=np.where(np.abs(change) > floor, change, 0),
        value_title=f"Change in vehicles {text.period(new.period_hours)}",
        colouring=with_faint(colouring, _connectors_of_both(links, old, new)),
        closed=links.status == "closed",
        outlined=added | changed,
        outline_label=" or ".join(kinds).capitalize(),
        bare_label="Little or none",
        is_change=True,
        traffic=np.fmax(links.base_flow, links.scenario_flow),
        focus=link_map.focus_on(shapes, large | changed | (links.status != "")),
    )


def marked_changes(comparison: Comparison) -> Bools:
    changed = comparison.differences.changed
    return changed & (changed.sum() <= max(MARKED_SHARE * len(changed), MARKED_LINKS))


def difference_views(comparison: Comparison, whole: LinkMap) -> dict[str, LinkMap]:
    """The other maps that a page's reader may switch to, by name."""
    links, base, scenario = comparison.links, comparison.base, comparison.scenario
    faint = connectors_of_both(comparison)

    def view(before: Floats, after: Floats, what: str, *words: str) -> LinkMap:
        change = np.where(links.is_copy, 0, np.nan_to_num(after - before))
        floor = max(VISIBLE_CHANGE * np.abs(change).max(), NEGLIGIBLE * np.nanmax(before))
        title = f"Change in {what}"
        return replace(
            whole,
            value=np.where(np.abs(change) > floor, change, 0),
            value_title=title,
            colouring=with_faint(by_sign(words[0], change, words[1], words[2]), faint),
            figures=(
                Figure(title, change, True),
                Figure("Base", before),
                Figure("Scenario", after),
            ),
        )

    (unit, scale), period = link_time_unit(base.network), text.period(base.network.period_hours)
    before, after = of_both(comparison, lambda run: scale * (run.time + wait_at_end(run)))
    views = {"Travel time": view(before, after, f"time ({unit})", "Links", "Quicker", "Slower")}
    shared = enumerate(find_classes(base.network, scenario.network))
    for own, other in ((a, b) for a, b in shared if b >= 0 and len(base.network.classes) > 1):
        name = base.network.classes[own].name
        views[f"Class {name}"] = view(
            _class_flow(base, own, links.base_row),
            _class_flow(scenario, other, links.scenario_row),
            f"vehicles of class {name} {period}",
            "Traffic",
            "Less",
            "More",
        )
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
    return _shapes_of_both(comparison.links, comparison.base.network, comparison.scenario.network)


def connectors_of_both(comparison: Comparison) -> Bools:
    """Per row of its links."""
    networks = comparison.base.network, comparison.scenario.network
    return _connectors_of_both(comparison.links, *networks)


def _shapes_of_both(links: LinkChanges, old: Network, new: Network) -> Shapes:
    return shapes_of(old, also=(new, links.scenario_row[links.base_row < 0]))


def _connectors_of_both(links: LinkChanges, old: Network, new: Network) -> Bools:
    both = ((old, links.base_row), (new, links.scenario_row))
    before, after = (np.append(connectors_among_roads(each), False)[rows] for each, rows in both)
    return before | after
