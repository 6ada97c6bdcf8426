"""report.html: one run, for those who did not make it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from trafficeq.analysis.changes import pair_labels
from trafficeq.analysis.paths import SelectLink
from trafficeq.analysis.sensitivity import Sensitivity
from trafficeq.analysis.stretches import stretches_of
from trafficeq.analysis.tables import road_table
from trafficeq.analysis.totals import Totals, Traffic, largest, totals, traffic_on
from trafficeq.analysis.turning import Junction, worst_junctions
from trafficeq.analysis.validation.record import Record
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.uniqueness import route_note
from trafficeq.base import wording
from trafficeq.base.arrays import Bools, Floats, Ints, NamedColumns
from trafficeq.base.units import SECONDS
from trafficeq.model.areas import Area
from trafficeq.model.connectors import connectors_among_roads
from trafficeq.model.network import Network
from trafficeq.reporting import response_words, text
from trafficeq.reporting.link_figures import fullness, lane_saturation, seconds_lost
from trafficeq.reporting.maps import flows
from trafficeq.reporting.maps.flow_colours import has_real_capacities
from trafficeq.reporting.maps.link_map import LinkMap, with_areas
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import measures, page, sections
from trafficeq.reporting.pages.convergence import convergence_chart, convergence_table, settings_of
from trafficeq.reporting.pages.junction_sheet import junction_sheets
from trafficeq.reporting.pages.main_routes import main_routes
from trafficeq.reporting.pages.map_data import map_panel
from trafficeq.reporting.pages.measures import total_measures
from trafficeq.reporting.pages.page import PageTable, figures, table, words
from trafficeq.reporting.pages.validation_section import validation_section

ROWS = 10  # in a ranking


def write_report(
    solution: Solution,
    path: Path,
    *,
    routed: Solution | None = None,
    validation: Record | None = None,
    selected: SelectLink | None = None,
    options: MapOptions = flows.DEFAULTS,
    summary: Mapping[str, Any] | None = None,
    sensitivity: Sensitivity | None = None,
    junctions: Sequence[Junction] = (),
    areas: Sequence[Area] = (),
) -> None:
    """`summary` is what summary.json holds, where a workflow's entry may call for a section.

    `routed` is the solution with its `route_flows`, for the main routes. Without `junctions`, the
    worst are shown in detail.
    """
    junctions = junctions or worst_junctions(solution)
    network, sums, links = solution.network, totals(solution), _link_columns(solution)
    options = replace(options, vehicle_class=None)
    drawn = flows.flow_map(solution, options)
    details, is_connector = _link_details(solution, links), connectors_among_roads(solution.network)
    on_connectors = _on_connectors(solution, sums, is_connector)
    page.write_page(
        "report.html",
        path,
        solution=solution,
        network=network,
        alert=text.shortfall(solution),
        tiles=list(headline_figures(solution, sums)),
        sections=list(sections.workflow_sections(summary or {}, solution)),
        definitions=f"{measures.definitions(network)} {on_connectors}",
        by_class=_traffic_table("Class", sums.by_class, solution),
        by_link_type=_traffic_table("Link type", sums.by_link_type, solution),
        trips=_trips_table(sums),
        unreachable=_pairs_table(solution, solution.trips * ~network.demand.reachable),
        map=map_panel(with_areas(drawn, areas), details, flows.flow_views(solution, options)),
        areas=sections.areas_of(summary or {}, network.units),
        response=network.pivot and response_words.parameters(network.pivot.response, network),
        **_rankings(solution, links, ~is_connector),
        routes=main_routes(routed) if routed else [],
        route_note=route_note(routed) if routed else "",
        selection=selected and _selection(solution, selected, drawn, details),
        validation=validation and validation_section(validation, solution),
        sensitivity=sensitivity and sections.sensitivity_section(solution, sensitivity, options),
        junction_section=_junction_section(solution, options),
        sheets=[junction_sheets([(solution, each)], options)[0] for each in junctions],
        options=options,
        convergence=convergence_table([(network.name, solution)]),
        convergence_chart=convergence_chart([("Gap", solution)]),
        settings=settings_of(solution),
    )


def _junction_section(solution: Solution, options: MapOptions) -> dict[str, Any] | None:
    if not solution.network.has_junctions_or_queues:
        return None
    from trafficeq.reporting.pages.junction_sections import run_section

    return run_section(solution, options)


def _link_columns(solution: Solution) -> NamedColumns:
    more = {"seconds_lost": seconds_lost(solution), "saturation": lane_saturation(solution)}
    return road_table(solution) | more


def headline_figures(solution: Solution, sums: Totals) -> Iterator[tuple[str, str, str]]:
    values = {"trips": sums.trips.total} | asdict(sums.traffic)
    if not solution.network.links.toll.any():
        del values["toll_revenue"]
    if solution.network.queues:
        values["queued_vehicles"] = round(solution.queue.sum())
    for key, measure in total_measures(solution).items():
        if values.get(key) is not None:
            yield measure.name, wording.number(measure.of(values[key])), measure.unit
        if key == "trips" and sums.trips.assigned:
            seconds = sums.traffic.vehicle_time * SECONDS[solution.network.units.time]
            yield "Mean trip", wording.number(seconds / 60 / sums.trips.assigned), "minutes"


def _on_connectors(solution: Solution, sums: Totals, is_connector: Bools) -> str:
    own, whole = traffic_on(solution, is_connector), sums.traffic
    shares = [
        f"{wording.number(100 * part / total, 2)}% of the {name}"
        for name, part, total in (
            ("vehicle time", own.vehicle_time, whole.vehicle_time),
            ("distance", own.vehicle_distance, whole.vehicle_distance),
        )
        if part and total
    ]
    return f"Zone connectors account for {wording.listing(shares)}." if shares else ""


def _traffic_table(kind: str, groups: Mapping[str, Traffic], solution: Solution) -> PageTable:
    if len(groups) < 2:
        return []
    names, rows = total_measures(solution), [asdict(traffic) for traffic in groups.values()]
    has_tolls = solution.network.links.toll.any()
    keys = [key for key in names if key in rows[0] and (key != "toll_revenue" or has_tolls)]
    columns = [figures(names[k].heading, [names[k].of(row[k]) for row in rows]) for k in keys]
    return table(words(kind, [name or "no type" for name in groups]), *columns)


def _trips_table(sums: Totals) -> PageTable:
    rows = [*sums.trips_by_class.values(), sums.trips]
    return table(
        words("Class", [*sums.trips_by_class, "All" if sums.trips_by_class else ""]),
        figures("Assigned to the network", [row.assigned for row in rows]),
        figures("Inside one zone", [row.intrazonal for row in rows]),
        figures("With no route", [row.unreachable for row in rows]),
        figures("Total", [row.total for row in rows]),
    )


def _pairs_table(solution: Solution, trips: Floats) -> dict[str, Any]:
    rows = largest(trips, ROWS)
    names = measures.pair_names(*pair_labels(solution, rows))
    columns = table(*names, figures("Trips", trips[rows]))
    return {"table": columns, "count": int(np.count_nonzero(trips > 0)), "shown": len(rows)}


def _link_figures(network: Network, links: NamedColumns, rows: Any) -> PageTable:
    return [
        figures("Flow", links["flow"][rows]),
        figures("Capacity (per hour)", links["capacity"][rows]),
        figures("Volume / capacity", links["vc_ratio"][rows], wording.fixed),
        figures("Lane saturation", links["saturation"][rows], wording.fixed),
        measures.link_times("Time", links["time"][rows], network),
        page.seconds("Time lost", links["seconds_lost"][rows]),
    ]


def _link_details(solution: Solution, links: NamedColumns) -> PageTable:
    network, speed = solution.network, total_measures(solution).get("mean_speed")
    flow, *rest = _link_figures(network, links, slice(None))
    classes = [each.name for each in network.classes if len(network.classes) > 1]
    return table(
        flow,
        *(figures(f"of which {name}", links[f"flow_{name}"]) for name in classes),
        *(_queue_figures(links) if network.queues else []),
        *rest,
        *(
            [figures(page.with_unit("Speed", speed.unit), speed.of(links["speed"]))]
            if speed
            else []
        ),
        figures(page.with_unit("Length", network.units.length), links["length"]),
        figures("Toll", np.where(links["toll"] != 0, links["toll"], np.nan)),
        words("Type", links["type"]),
    )


def _queue_figures(links: NamedColumns) -> PageTable:
    queue = np.where(links["queue"] >= 0.5, links["queue"], np.nan)
    return [figures("Actual flow", links["actual_flow"]), figures("Still queued to enter", queue)]


def _rankings(solution: Solution, links: NamedColumns, is_road: Bools) -> dict[str, Any]:
    network, by_ratio = solution.network, has_real_capacities(solution)
    stretches = stretches_of(network, links["flow"])

    def ranking(rows: Ints, *first: page.Column) -> PageTable:
        names = measures.stretch_names(stretches, network.links.id, rows)
        return table(*names, *first, *_link_figures(network, links, rows))

    crowding = fullness(solution) if by_ratio else links["time_lost"] * (links["flow"] > 0)
    # A wait to give way can be long on a road that is far from full.
    lost = np.nan_to_num(links["flow"] * links["time_lost"]) * is_road
    whole = np.bincount(stretches.of_link, lost)[stretches.of_link]
    worst = stretches.leading(lost, len(lost))
    rows = worst[np.argsort(-whole[worst], kind="stable")[:ROWS]]
    total = total_measures(solution)["time_lost"]
    return {
        "busiest": ranking(stretches.leading(links["flow"] * is_road, ROWS)),
        "congested": ranking(stretches.leading(crowding * is_road, ROWS)),
        "by_ratio": by_ratio,
        "delaying": ranking(rows, figures(f"Lost by all ({total.unit})", total.of(whole[rows]))),
    }


def _selection(
    solution: Solution, selected: SelectLink, whole: LinkMap, details: PageTable
) -> dict[str, Any]:
    shown = [figures("Selected flow", selected.road_flow), replace(details[0], heading="All flow")]
    return {
        "links": solution.network.links.id[selected.links].tolist(),
        "trips": float(selected.trips.sum()),
        "caution": selected.note,
        "map": map_panel(flows.select_link_map(whole, selected), shown),
        "pairs": _pairs_table(solution, selected.trips),
    }
