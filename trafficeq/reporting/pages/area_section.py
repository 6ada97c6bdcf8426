"""The sections on an area: of a run, and of what a scheme does there."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from trafficeq.analysis.areas import NOTICEABLE_DETOUR, AreaChanges
from trafficeq.analysis.comparison import Change, Comparison
from trafficeq.analysis.stretches import stretches_of_both
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.units import shown_length
from trafficeq.model.network import Units
from trafficeq.reporting import text
from trafficeq.reporting.maps.link_map import LinkMap, with_areas
from trafficeq.reporting.pages import measures, page
from trafficeq.reporting.pages.map_data import map_panel
from trafficeq.reporting.pages.page import PageTable, figures, table, whole, words

TRIPS = {
    "through": "Trips through it",
    "into": "Trips into it",
    "out_of": "Trips out of it",
    "within": "Trips within it",
}
DISTANCES = {
    "vehicle_distance": "Driven on its roads",
    "through_distance": "Of that, by through traffic",
}
GROUPS = {
    "within": "Start and end in it",
    "out_of": "Start in it",
    "into": "End in it",
    "outside": "Start and end outside",
}


def areas_table(entries: Sequence[Mapping[str, Any]], units: Units) -> PageTable:
    columns = [
        figures(heading, [np.nan if each[key] is None else each[key] * scale for each in entries])
        for key, heading, scale in _measures(units)
    ]
    return table(words("Area", [str(each["name"]) for each in entries]), *columns)


def _measures(units: Units) -> Iterator[tuple[str, str, float]]:
    length, scale = shown_length(units.length)
    yield from ((key, heading, 1.0) for key, heading in TRIPS.items())
    if units.length:
        yield from ((key, f"{name} (veh·{length})", scale) for key, name in DISTANCES.items())


def headline(area: AreaChanges, run: Solution) -> str:
    before, after = (round(each["through"]) for each in (area.base, area.scenario))
    opening, period = f"Through traffic in {area.area.name}", text.period(run.network.period_hours)
    if before == after:
        return f"{opening} stays at {wording.counted(before, 'vehicle')} {period}."
    verb = "falls" if after < before else "rises"
    return f"{opening} {verb} from {before:,} to {wording.counted(after, 'vehicle')} {period}."


def area_section(
    area: AreaChanges, comparison: Comparison, drawn: LinkMap, details: PageTable
) -> dict[str, Any]:
    units = comparison.base.network.units
    return {
        "name": area.area.name,
        "findings": [
            headline(area, comparison.scenario),
            *_boundary(area, comparison),
            *_residents(area, units),
        ],
        "map": map_panel(with_areas(drawn, [area.area], zoom=True), details),
        "totals": _totals(area, units),
        "boundary": _boundary_roads(area, comparison),
        "groups": groups_table(area, comparison),
        "has_tolls": any(each.paying_trips for each in area.groups.values()),
        "switching": area.switching,
        "joined_across": wording.listing(area.joined_across),
    }


def _boundary(area: AreaChanges, comparison: Comparison) -> Iterator[str]:
    if area.edge_distance and (change := Change(*area.edge_distance)).percent is not None:
        size = wording.signed_percent(change.percent)
        moves = "stays the same" if size == "0%" else f"changes by {size}"
        yield f"Traffic on the roads around it {moves}."
    if len(links := comparison.links.take(area.edge_gainers[:1])):
        flows = (f"{each[0]:,.0f}" for each in (links.base_flow, links.scenario_flow))
        road = measures.road_words(comparison, int(area.edge_gainers[0]), brief=True)
        yield (
            f"{road[:1].upper()}{road[1:]} gains most: from {' to '.join(flows)} vehicles in one "
            "direction."
        )


def _residents(area: AreaChanges, units: Units) -> Iterator[str]:
    if (own := area.residents) is None:
        yield "No trip starts or ends in it, so the model says nothing of its residents' trips."
        return
    time = text.trip_time(own.time_change, units.time)
    more = f"{time} {'longer' if own.time_change > 0 else 'less'}"
    more = "as long as before" if time.startswith("under") else more
    yield f"A trip to, from or within it takes {more}, on average."
    if units.length and own.distance_change is not None and own.longest and own.longer_trips:
        mean, most = (
            text.length(abs(each), units.length) or "no"
            for each in (own.distance_change, own.longest)
        )
        yield (
            f"It is {mean} {'longer' if own.distance_change > 0 else 'shorter'}. "
            f"{wording.percent(own.longer_trips, own.trips, digits=2)} of these trips grow by more "
            f"than {NOTICEABLE_DETOUR:.0%}, and the longest detour is {most}."
        )
    elif own.longer_trips is not None:
        share = (
            wording.percent(own.longer_trips, own.trips, digits=2) if own.longer_trips else "None"
        )
        yield f"{share} of these trips grow by more than {NOTICEABLE_DETOUR:.0%} in distance."


def _totals(area: AreaChanges, units: Units) -> PageTable:
    rows = [each for each in _measures(units) if area.base[each[0]] is not None]
    before, after = (
        np.array([run[key] * scale for key, _, scale in rows]) for run in (area.base, area.scenario)
    )
    return table(
        words("Measure", [heading for _, heading, _ in rows]),
        figures("Base", before),
        figures("Scenario", after),
        figures("Change", after - before, wording.signed),
        page.percent_change("Percent", after, before),
    )


def _boundary_roads(area: AreaChanges, comparison: Comparison) -> PageTable:
    stretches = stretches_of_both(comparison.links, comparison.base.network)
    links = comparison.links.take(area.edge_gainers)
    return table(
        *measures.stretch_names(stretches, comparison.links.id, area.edge_gainers),
        whole("Base flow", links.base_flow),
        whole("Scenario flow", links.scenario_flow),
        figures("Change", links.flow_change.round(), wording.signed),
        page.percent_change("Percent", links.scenario_flow, links.base_flow),
    )


def groups_table(area: AreaChanges, comparison: Comparison) -> PageTable:
    shown = {
        name: each
        for key, name in GROUPS.items()
        if (each := area.groups[key]).base_trips + each.scenario_trips
    }
    benefit = measures.vehicle_time("User benefit", comparison.base)

    def column(key: str) -> Any:
        return np.array([getattr(each, key) for each in shown.values()], float)

    tolls = column("tolls_change") if column("tolls_change").any() else np.empty(0)
    is_rise = len(tolls) > 0 and bool((tolls >= 0).all())
    return table(
        words("Trips that", shown),
        whole("Base trips", column("base_trips")),
        whole("Scenario trips", column("scenario_trips")),
        whole("Trips that pay a toll", column("paying_trips") if len(tolls) else tolls),
        figures("Change in tolls paid", tolls, wording.signed),
        figures("Share of that", 100 * tolls / tolls.sum() if is_rise else [], "{:.0f}%".format),
        figures(
            benefit.heading,
            benefit.of(column("user_benefit")) if comparison.shows_benefit else [],
            wording.signed,
        ),
    )
