"""report.html: one run, for those who did not make it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from trafficeq.analysis.changes import pair_labels
from trafficeq.analysis.closures import connectors_among_roads
from trafficeq.analysis.counts import GOOD_GEH, CountFit
from trafficeq.analysis.junctions import Junction
from trafficeq.analysis.paths import SelectLink
from trafficeq.analysis.sensitivity import Sensitivity
from trafficeq.analysis.stretches import Stretches, stretches_of
from trafficeq.analysis.tables import link_table
from trafficeq.analysis.totals import Totals, Traffic, largest, totals, traffic_on
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.uniqueness import route_note
from trafficeq.base import wording
from trafficeq.base.arrays import Bools, Floats, Ints
from trafficeq.base.units import SECONDS
from trafficeq.model.network import Network
from trafficeq.reporting import text
from trafficeq.reporting.maps.flows import (
    DEFAULTS,
    flow_map,
    flow_views,
    has_real_capacities,
    select_link_map,
)
from trafficeq.reporting.maps.link_map import LinkMap
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages.count_parts import count_panel, screenline_table
from trafficeq.reporting.pages.gap_chart import convergence_chart
from trafficeq.reporting.pages.main_routes import main_routes
from trafficeq.reporting.pages.measures import (
    convergence_table,
    definitions,
    measures,
    pair_names,
    settings_of,
    stretch_names,
)
from trafficeq.reporting.pages.page import (
    PageTable,
    figures,
    map_panel,
    table,
    times,
    with_unit,
    words,
    write_page,
)
from trafficeq.reporting.pages.sections import sections
from trafficeq.reporting.pages.sensitivity_section import sensitivity_section

ROWS = 10  # in a ranking

LinkColumns = Mapping[str, Any]


def write_report(
    solution: Solution,
    path: Path,
    *,
    routed: Solution | None = None,
    counts: CountFit | None = None,
    selected: SelectLink | None = None,
    options: MapOptions = DEFAULTS,
    summary: Mapping[str, Any] | None = None,
    sensitivity: Sensitivity | None = None,
    junctions: Sequence[Junction] = (),
) -> None:
    """`summary` is what summary.json holds, where a workflow's entry may call for a section.

    `routed` is the solution with its `route_flows`, for the main routes.
    """
    network, sums, links = solution.network, totals(solution), _by_road(solution)
    options = replace(options, vehicle_class=None)
    drawn, runs = flow_map(solution, options), [(network.name, solution)]
    details, stretches = _link_details(solution, links), stretches_of(network, links["flow"])
    is_connector = connectors_among_roads(solution)
    by_ratio = has_real_capacities(solution)
    crowding = links["vc_ratio"] if by_ratio else np.where(links["flow"] > 0, links["delay"], 0)
    write_page(
        "report.html",
        path,
        solution=solution,
        network=network,
        alert=text.shortfall(solution),
        tiles=list(headline_figures(solution, sums)),
        sections=list(sections(summary or {}, solution)),
        definitions=f"{definitions(network)} {_on_connectors(solution, sums, is_connector)}",
        by_class=_traffic_table("Class", sums.by_class, solution),
        by_link_type=_traffic_table("Link type", sums.by_link_type, solution),
        trips=_trips_table(sums),
        unreachable=_pairs_table(solution, solution.trips * ~network.demand.reachable),
        map=map_panel(drawn, details, flow_views(solution, options)),
        busiest=_ranking(network, links, stretches, links["flow"] * ~is_connector),
        congested=_ranking(network, links, stretches, crowding * ~is_connector),
        by_ratio=by_ratio,
        delaying=_delay_ranking(solution, links, stretches, is_connector),
        routes=main_routes(routed) if routed else [],
        route_note=route_note(routed) if routed else "",
        selection=selected and _selection(solution, selected, drawn, details),
        counts=counts and _counts(counts, solution, options),
        sensitivity=sensitivity and sensitivity_section(solution, sensitivity, options),
        junctions=[_junction(network, each, options) for each in junctions],
        options=options,
        convergence=convergence_table(runs),
        convergence_chart=convergence_chart([("Gap", solution)]),
        settings=settings_of(solution),
    )


def _by_road(solution: Solution) -> LinkColumns:
    table, links = link_table(solution), solution.network.links
    flows = ["flow", *(f"flow_{each.name}" for each in solution.network.classes if each.name)]
    return table | {name: links.by_road(table[name]) for name in flows}


def headline_figures(solution: Solution, sums: Totals) -> Iterator[tuple[str, str, str]]:
    values = {"trips": sums.trips.total} | asdict(sums.traffic)
    if not solution.network.links.toll.any():
        del values["toll_revenue"]
    for key, measure in measures(solution).items():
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
    return f"Zone connectors account for {wording.listing(shares)}." * bool(shares)


def _traffic_table(kind: str, groups: Mapping[str, Traffic], solution: Solution) -> PageTable:
    if len(groups) < 2:
        return []
    names, rows = measures(solution), [asdict(traffic) for traffic in groups.values()]
    has_tolls = solution.network.links.toll.any()
    keys = [key for key in names if key in rows[0] and (key != "toll_revenue" or has_tolls)]
    columns = [
        figures(names[key].heading, [names[key].of(row[key]) for row in rows]) for key in keys
    ]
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
    columns = table(*pair_names(*pair_labels(solution, rows)), figures("Trips", trips[rows]))
    return {"table": columns, "count": int(np.count_nonzero(trips > 0)), "shown": len(rows)}


def _link_figures(network: Network, links: LinkColumns, rows: Any) -> PageTable:
    unit = network.units.time
    return [
        figures("Flow", links["flow"][rows]),
        figures("Capacity (per hour)", links["capacity"][rows]),
        figures("Volume / capacity", links["vc_ratio"][rows], wording.fixed),
        times("Time", links["time"][rows], unit),
        times("Delay", links["delay"][rows], unit),
    ]


def _link_details(solution: Solution, links: LinkColumns) -> PageTable:
    network, speed = solution.network, measures(solution).get("mean_speed")
    flow, *rest = _link_figures(network, links, slice(None))
    classes = [each.name for each in network.classes if len(network.classes) > 1]
    return table(
        flow,
        *(figures(f"of which {name}", links[f"flow_{name}"]) for name in classes),
        *rest,
        *([figures(with_unit("Speed", speed.unit), speed.of(links["speed"]))] if speed else []),
        figures(with_unit("Length", network.units.length), links["length"]),
        figures("Toll", np.where(links["toll"] != 0, links["toll"], np.nan)),
        words("Type", links["type"]),
    )


def _ranking(network: Network, links: LinkColumns, stretches: Stretches, by: Floats) -> PageTable:
    rows = stretches.leading(by, ROWS)
    return table(
        *stretch_names(stretches, network.links.id, rows), *_link_figures(network, links, rows)
    )


def _delay_ranking(
    solution: Solution, links: LinkColumns, stretches: Stretches, is_connector: Bools
) -> PageTable:
    """A wait to give way can be long on a road that is far from full."""
    lost = np.nan_to_num(links["flow"] * links["delay"]) * ~is_connector
    whole = np.bincount(stretches.of_link, lost)[stretches.of_link]
    worst = stretches.leading(lost, len(lost))
    rows = worst[np.argsort(-whole[worst], kind="stable")[:ROWS]]
    network, measure = solution.network, measures(solution)["delay"]
    return table(
        *stretch_names(stretches, network.links.id, rows),
        figures(with_unit("Time lost", measure.unit), measure.of(whole[rows])),
        *_link_figures(network, links, rows),
    )


def _selection(
    solution: Solution, selected: SelectLink, whole: LinkMap, details: PageTable
) -> dict[str, Any]:
    shown = [figures("Selected flow", selected.road_flow), replace(details[0], heading="All flow")]
    return {
        "links": solution.network.links.id[selected.links].tolist(),
        "trips": float(selected.trips.sum()),
        "caution": selected.note,
        "map": map_panel(select_link_map(whole, selected), shown),
        "pairs": _pairs_table(solution, selected.trips),
    }


# Charts import matplotlib, which most reports can do without.
def _junction(network: Network, junction: Junction, options: MapOptions) -> Any:
    from trafficeq.reporting.pages.junction_section import junction_section

    return junction_section(network, junction, options)


def _counts(fit: CountFit, solution: Solution, options: MapOptions) -> dict[str, Any]:
    from trafficeq.reporting.pages.charts import counts_chart

    network = solution.network
    names = dict(zip(network.links.id, network.links.name, strict=True))
    worst_first = np.argsort(-fit.geh, kind="stable")
    return {
        "tiles": [
            ("Count sites", wording.number(len(fit.count)), ""),
            (f"GEH under {GOOD_GEH:g}", wording.number(100 * fit.share_good) + "%", "of sites"),
            ("%RMSE", wording.fixed(fit.percent_rmse, 1), "of the mean count"),
            ("R²", wording.fixed(fit.r_squared, 3), "squared correlation"),
        ],
        "map": count_panel(solution, fit, options),
        "screenlines": screenline_table(fit.screenlines),
        "chart": counts_chart(fit, network.period_hours),
        "table": _sites(fit, worst_first[:ROWS], names),
        "others": _sites(fit, worst_first[ROWS:], names),
    }


def _sites(fit: CountFit, rows: Ints, names: Mapping[str, str]) -> PageTable:
    return table(
        words("Site", fit.label[rows]),
        words("Name", [names.get(label, "") for label in fit.label[rows]]),
        figures("Counted", fit.count[rows]),
        figures("Modelled", fit.flow[rows]),
        figures("GEH", fit.geh[rows], lambda geh: wording.fixed(geh, 1)),
    )
