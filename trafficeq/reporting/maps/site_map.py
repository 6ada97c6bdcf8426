"""The map of a development's own traffic."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.impact import Impact
from trafficeq.analysis.junction_names import junction_place
from trafficeq.base import wording
from trafficeq.base.ids import objects
from trafficeq.model.connectors import connectors_among_roads
from trafficeq.model.matching import find_labels
from trafficeq.model.network import Network
from trafficeq.reporting import text
from trafficeq.reporting.maps import link_map
from trafficeq.reporting.maps.link_map import BLUE, INK, ORANGE, Colouring, LinkMap, Swatch
from trafficeq.reporting.maps.overlay import Badges, Callout, Overlay
from trafficeq.reporting.maps.picture import draw
from trafficeq.reporting.maps.shapes import corners, shapes_of
from trafficeq.reporting.options import MapOptions

MAIN_ROUTES = 0.4  # of the widest band. The map is zoomed to those with more.
APART = 0.1  # of the map's diagonal, between the places that are named
NAMED, LONGEST_NAME = 4, 40


def draw_site_map(comparison: Comparison, path: Path, options: MapOptions) -> None:
    draw(site_map(comparison, options), path)


def site_map(comparison: Comparison, options: MapOptions) -> LinkMap:
    run, impact = comparison.scenario, comparison.impact
    assert impact is not None
    network, shapes = run.network, shapes_of(run.network)
    is_connector, names = connectors_among_roads(network), objects([e.name for e in impact.sites])
    flow = np.where(
        np.isin(network.nodes.id[[network.links.tail, network.links.head]], names).any(axis=0),
        0,
        impact.flow,
    )
    places = shapes.roads.place[find_labels(names, network.nodes.id)]
    sites = [
        Callout(
            place,
            text.one_line(site.name, LONGEST_NAME),
            f"{wording.number(site.arrivals)} arrive, {wording.number(site.departures)} leave",
        )
        for place, site in zip(places, impact.sites, strict=True)
    ]
    focus = link_map.focus_on(shapes, (flow > MAIN_ROUTES * flow.max()) & ~is_connector)
    apart = APART * abs(np.subtract(*(focus or corners(shapes.points))))
    junctions = list(islice(_busiest(impact, network, list(places), apart), NAMED))
    badges = (
        Badges(
            "Places",
            "Junction on its way",
            "disc",
            INK,
            3.0,
            np.array([each.place for each in junctions], complex),
        ),
        Badges("Places", "Development", "square", ORANGE, 6.0, places),
    )
    return link_map.of_run(
        run,
        replace(options, title=options.title or comparison.name),
        f"The traffic to and from {wording.listing(names)}",
        value=np.where(flow > 1e-3 * flow.max(), flow, 0),
        value_title=f"The development's vehicles {text.period(network.period_hours)}",
        colouring=link_map.with_faint(
            Colouring("Traffic", (Swatch(BLUE, "On a road"),), np.zeros(len(flow), np.int64)),
            is_connector,
        ),
        bare_label="None",
        overlay=Overlay(badges, (), "", (*sites, *junctions), ""),
        focus=focus,
    )


def _busiest(
    impact: Impact, network: Network, taken: list[complex], apart: float
) -> Iterator[Callout]:
    table, shapes = impact.junctions, shapes_of(network)
    places = shapes.roads.place[find_labels(table["node"], shapes.roads.node_id)]
    for row, own in enumerate(table["site_flow"]):
        if own > 0 and np.abs(np.subtract(taken, places[row])).min() >= apart:
            taken.append(places[row])
            name = junction_place(network, table["node"][row], table["name"][row])
            name = text.one_line(name, LONGEST_NAME)
            share = wording.percent(table["share_of_flow"][row], 1, digits=2)
            yield Callout(places[row], name, f"{own:,.0f} vehicles, {share} of its traffic")
