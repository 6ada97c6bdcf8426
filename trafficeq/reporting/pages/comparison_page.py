"""comparison.html: each scenario against the base, the answer first."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from trafficeq.analysis.changes import NEGLIGIBLE, LinkChanges, PairChanges, benefit_by_origin
from trafficeq.analysis.comparison import Change, Comparison, Figures
from trafficeq.analysis.stretches import Stretches, stretches_of_both
from trafficeq.analysis.turning import BeforeAndAfter
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Floats, Ints
from trafficeq.base.units import SECONDS
from trafficeq.model.matching import find_labels
from trafficeq.model.network import Network, Units
from trafficeq.reporting import response_words
from trafficeq.reporting.link_figures import seconds_lost
from trafficeq.reporting.maps import flows
from trafficeq.reporting.maps.link_map import LinkMap, plain
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import measures, page, verdict
from trafficeq.reporting.pages.area_section import area_section
from trafficeq.reporting.pages.comparison_opening import opening
from trafficeq.reporting.pages.convergence import convergence_chart, convergence_table
from trafficeq.reporting.pages.impact_section import impact_sections
from trafficeq.reporting.pages.junction_sheet import junction_sheets
from trafficeq.reporting.pages.map_data import Dots, map_panel
from trafficeq.reporting.pages.measures import Measure, vehicle_time
from trafficeq.reporting.pages.page import Column, PageTable, figures, table, times, words

STAGES = ("Base", "Scenario", "Change", "Percent")
ROWS = 10  # in a ranking
LISTED = 50  # pairs with a route in one run only
FEWEST_ZONES, ZONE_ROWS = 3, 5  # at each end of their table


def write_comparison(
    comparisons: Sequence[Comparison],
    path: Path,
    *,
    options: MapOptions = flows.DEFAULTS,
    junctions: Sequence[Sequence[BeforeAndAfter]] = (),
) -> None:
    """`junctions` holds, for each comparison, those to show in detail."""
    first, shown = comparisons[0], zip(comparisons, junctions or repeat(()), strict=False)
    page.write_page(
        "comparison.html",
        path,
        base_name=first.base_name,
        base=first.base,
        definitions=measures.definitions(first.base.network),
        opening=opening(comparisons, options),
        overview=_overview(comparisons) if len(comparisons) > 1 else [],
        impacts=impact_sections(comparisons, options),
        is_impact=all(each.has_development for each in comparisons),
        scenarios=[
            _scenario(each, options) | _junctions(each, own, options) for each, own in shown
        ],
    )


def _overview(comparisons: Sequence[Comparison]) -> PageTable:
    benefit = vehicle_time("User benefit", comparisons[0].base)
    error = vehicle_time("Possible error", comparisons[0].base)
    net, others = (
        vehicle_time(name, comparisons[0].base)
        for name in ("Net benefit", "Effect on other traffic")
    )
    nets = [each.net_benefit if each.shows_benefit else None for each in comparisons]
    benefits = [each.user_benefit if each.shows_benefit else None for each in comparisons]
    errors = [
        None if each.benefit_is_clear or each.has_development else each.error
        for each in comparisons
    ]

    def changes(heading: str, key: str) -> Column:
        # Roads emptied by trips that are cut off would make that scenario look the best.
        percents = [
            each.figures[key].percent if each.shows_benefit or each.demand_differs else None
            for each in comparisons
        ]
        return figures(heading, percents, wording.signed_percent)

    junctions = [each.junctions for each in comparisons]
    revenue = [each.figures["toll_revenue"].change for each in comparisons]
    return table(
        words("Scenario", [each.name for each in comparisons]),
        figures(benefit.heading, list(map(benefit.of, benefits)), wording.signed),
        figures(
            net.heading,
            list(map(net.of, nets)) if any(map(verdict.has_revenue, comparisons)) else [],
            wording.signed,
        ),
        figures(
            others.heading,
            [each.impact and others.of(-each.impact.others_cost_change) for each in comparisons],
            wording.signed,
        ),
        figures(error.heading, list(map(error.of, errors))),
        figures("Trips cut off", [each.cut_off_trips or None for each in comparisons]),
        figures(
            "Junctions that newly fail",
            [len(each.newly_failing()) if each else None for each in junctions],
        ),
        figures(
            "Junctions relieved", [len(each.relieved()) if each else None for each in junctions]
        ),
        changes("Trips", "trips"),
        changes("Time lost", "time_lost"),
        changes("Vehicle time", "vehicle_time"),
        changes("Vehicle distance", "vehicle_distance"),
        figures("Toll revenue", revenue if any(revenue) else [], wording.signed),
        words("Note", ["see warnings" if each.warnings else "" for each in comparisons]),
    )


def _scenario(comparison: Comparison, options: MapOptions) -> dict[str, Any]:
    base, scenario = comparison.base, comparison.scenario
    units, links, pairs = scenario.network.units, comparison.links, comparison.pairs
    runs = [(comparison.base_name, base), (comparison.name, scenario)]
    drawn, details = flows.difference_map(comparison, options), _link_details(comparison)
    stretches = stretches_of_both(links, base.network)
    change = links.clear_change * ~flows.connectors_of_both(comparison)
    benefits = comparison.benefit_by_class if comparison.shows_benefit else {}
    return {
        "comparison": comparison,
        "alert": drawn.alert,
        "headlines": verdict.headlines(comparison),
        "findings": list(verdict.findings(comparison)),
        "changed": list(verdict.what_changed(comparison)),
        "reliability": verdict.reliability(comparison),
        "response": response_section(comparison),
        "areas": [area_section(each, comparison, drawn, details) for each in comparison.areas],
        "toll_weights": verdict.has_revenue(comparison) and verdict.toll_weights(scenario.network),
        "totals": _totals(comparison),
        "by_class": _groups("Class", comparison.by_class, base, benefits),
        "by_link_type": _groups("Link type", comparison.by_link_type, base, {}),
        "map": map_panel(drawn, details, flows.difference_views(comparison, drawn)),
        "zones": _zones(comparison, drawn),
        "links_up": _link_ranking(links, stretches, change, base.network),
        "links_down": _link_ranking(links, stretches, -change, base.network),
        "pairs_up": _pair_ranking(pairs.gainers(ROWS), comparison),
        "pairs_down": _pair_ranking(pairs.losers(ROWS), comparison),
        "one_run_only": table(*_pair_figures(comparison.one_run_only.take(slice(LISTED)), units)),
        "convergence": convergence_table(runs),
        "convergence_chart": convergence_chart([("Base", base), ("Scenario", scenario)]),
        "own_inputs": {
            name: digest
            for name, digest in scenario.network.inputs.items()
            if base.network.inputs.get(name) != digest
        },
        "own_warnings": [each for each in scenario.warnings if each not in base.warnings],
    }


def response_section(comparison: Comparison) -> dict[str, Any] | None:
    if (moved := comparison.shifts) is None:
        return None
    counts = {"Change route": moved.route, "Change destination": moved.destination}
    if (pivot := comparison.scenario.network.pivot) and any(pivot.response.mode):
        counts |= {"Leave the car": moved.from_car, "Take to the car": moved.to_car}
    total = comparison.base_totals.trips.total
    return {
        "tiles": [
            (name, f"{count:,.0f}", f"trips, {wording.fixed(100 * count / total, 1)}%")
            for name, count in counts.items()
        ],
        "elasticities": response_words.elasticities(vars(moved)),
    }


def _junctions(
    comparison: Comparison, shown: Sequence[BeforeAndAfter], options: MapOptions
) -> dict[str, Any]:
    runs, section = (comparison.base, comparison.scenario), None
    if any(run.network.has_junctions_or_queues for run in runs):
        from trafficeq.reporting.pages.junction_sections import change_section

        section = change_section(comparison, options)
    sheets = [junction_sheets(list(zip(runs, both, strict=True)), options) for both in shown]
    return {"junctions": section, "sheets": sheets}


def _rows(changes: Figures, base: Solution, benefit: float | None) -> dict[Measure, list[str]]:
    """Each measure that a run has, with a cell for each of STAGES."""
    rows = {}
    for key, measure in measures.total_measures(base).items():
        if (given := changes.get(key, Change(None, None))) != Change(None, None):
            each = Change(measure.of(given.base), measure.of(given.scenario))
            rows[measure] = [wording.number(each.base), wording.number(each.scenario)]
            rows[measure] += [wording.signed(each.change), wording.signed_percent(each.percent)]
    if benefit is not None:
        measure = vehicle_time("User benefit", base)
        rows[measure] = ["", "", wording.signed(measure.of(benefit)), ""]
    return rows


def _totals(comparison: Comparison) -> PageTable:
    changes = dict(comparison.figures)
    for key in ("unreachable_trips", "toll_revenue"):
        if changes[key] == Change(0, 0):
            del changes[key]
    if queued := verdict.queued(comparison):
        changes["queued_vehicles"] = queued
    benefit = comparison.user_benefit if comparison.shows_benefit else None
    rows = _rows(changes, comparison.base, benefit)
    if benefit is not None and verdict.has_revenue(comparison):
        weighed = {
            "Toll revenue, as time": comparison.weighed_revenue,
            "Net benefit": comparison.net_benefit,
        }
        for name, value in weighed.items():
            measure = vehicle_time(name, comparison.base)
            rows[measure] = ["", "", wording.signed(measure.of(value)), ""]
    stages = zip(STAGES, zip(*rows.values(), strict=True), strict=True)
    return [
        words("Measure", [measure.name for measure in rows]),
        words("Unit", [measure.unit for measure in rows]),
        *(figures(stage, cells, str) for stage, cells in stages),
    ]


def _groups(
    kind: str, groups: Mapping[str, Figures], base: Solution, benefits: Mapping[str, float]
) -> PageTable:
    """A column for each measure that is not zero throughout, and a row for each of STAGES."""
    if len(groups) < 2:
        return []
    rows = [_rows(changes, base, benefits.get(name)) for name, changes in groups.items()]
    absent = [wording.MISSING] * len(STAGES)
    names = [cell for name in groups for cell in (name or "no type", "", "", "")]
    columns = [words(kind, names), words("", STAGES * len(groups))]
    for measure in dict.fromkeys(measure for row in rows for measure in row):
        cells = [cell for row in rows for cell in row.get(measure, absent)]
        if not set(cells) <= {"0", wording.MISSING}:
            columns.append(figures(measure.heading, cells, str))
    return columns


def link_figures(links: LinkChanges, network: Network) -> PageTable:
    return [
        figures("Base flow", links.base_flow),
        figures("Scenario flow", links.scenario_flow),
        figures("Change", links.flow_change, wording.signed),
        measures.link_times("Base time", links.base_time, network),
        measures.link_times("Scenario time", links.scenario_time, network),
    ]


def _link_details(comparison: Comparison) -> PageTable:
    columns = link_figures(comparison.links, comparison.base.network)
    for stage, lost in zip(STAGES, flows.of_both(comparison, seconds_lost), strict=False):
        columns.append(page.seconds(f"{stage} time lost", lost))
    if verdict.queued(comparison):
        actual = flows.of_both(comparison, lambda run: run.network.links.by_road(run.actual_flow))
        columns[3:3] = map(figures, ("Base actual flow", "Scenario actual flow"), actual)
    return table(*columns)


def _link_ranking(links: LinkChanges, stretches: Stretches, by: Floats, base: Network) -> PageTable:
    rows = stretches.leading(by, ROWS)
    names, links = measures.stretch_names(stretches, links.id, rows), links.take(rows)
    return table(*names, words("Status", links.status), *link_figures(links, base))


def _pair_figures(pairs: PairChanges, units: Units) -> PageTable:
    def costs(heading: str, values: Floats) -> Column:
        column = times(heading, values, units.time)
        cells = [cell.replace(wording.MISSING, "no route") for cell in column.cells]
        return replace(column, cells=cells)

    return [
        *measures.pair_names(pairs.origin, pairs.destination, pairs.vehicle_class),
        figures("Base trips", pairs.base_trips),
        figures("Scenario trips", pairs.scenario_trips),
        costs("Base cost", pairs.base_cost),
        costs("Scenario cost", pairs.scenario_cost),
    ]


def _pair_ranking(pairs: PairChanges, comparison: Comparison) -> PageTable:
    base = comparison.base
    measure = vehicle_time("Gain" if comparison.has_development else "Benefit", base)
    benefit = figures(measure.heading, measure.of(pairs.benefit), wording.signed)
    return table(*_pair_figures(pairs, base.network.units), benefit)


def _zones(comparison: Comparison, drawn: LinkMap) -> dict[str, Any] | None:
    """Who gains and who loses, by the zone where trips start."""
    zones, trips, benefit = benefit_by_origin(comparison.pairs)
    base, greatest = comparison.base, np.abs(benefit).max(initial=0)
    floor = max(comparison.error, NEGLIGIBLE * greatest)
    if len(zones) < FEWEST_ZONES or greatest <= floor or not comparison.shows_benefit:
        return None
    order = np.argsort(-benefit, kind="stable")
    best, worst = order[benefit[order] > floor], order[benefit[order] < -floor]
    rows, measure = np.append(best[:ZONE_ROWS], worst[-ZONE_ROWS:]), vehicle_time("Benefit", base)
    seconds = benefit / np.where(trips > 0, trips, np.nan) * SECONDS[base.network.units.time]
    node = find_labels(zones, base.network.nodes.zone_name)
    shown = np.flatnonzero((node >= 0) & (np.abs(benefit) > floor))
    places = drawn.shapes.roads.place[node[shown]]

    def columns(rows: Ints) -> PageTable:
        return [
            page.zones("Zone", zones[rows], zones[rows]),
            figures("Trips that start there", trips[rows]),
            figures(measure.heading, measure.of(benefit[rows]), wording.signed),
            figures("Seconds a trip", seconds[rows], wording.signed),
        ]

    tips = zip(*([f"{c.heading}: {cell}" for cell in c.cells] for c in columns(shown)), strict=True)
    dots = Dots(places, measure.of(benefit[shown]), measure.heading, list(tips))
    colouring = plain(len(drawn.value))
    bare = replace(drawn, value=0 * drawn.value, colouring=colouring, focus=None, value_title="")
    census = f"Of {len(zones):,} zones, {len(best):,} gain and {len(worst):,} lose"
    if comparison.cut_off_trips:
        census += (
            ", on the trips that keep a route. The harm to those that are cut off is not counted, "
            "and the roads that they leave emptier look like a gain"
        )
    return {
        "map": map_panel(bare, [], dots=dots),
        "table": table(*columns(rows)),
        "census": census + ".",
    }
