"""The map of count sites, each in the colour of its GEH, with those that fail when held out."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from trafficeq.analysis.validation.counts import GOOD_GEH, geh
from trafficeq.analysis.validation.record import Record, completed
from trafficeq.analysis.validation.verdicts import Cases, Judge
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Floats, Ints, least_in_each
from trafficeq.base.ids import positions
from trafficeq.model.network import Network
from trafficeq.reporting import text
from trafficeq.reporting.maps.layout import Places
from trafficeq.reporting.maps.link_map import (
    INK,
    RAMP,
    Colouring,
    LinkMap,
    Swatch,
    focus_on,
    of_run,
)
from trafficeq.reporting.maps.overlay import Badges, Callout, Overlay
from trafficeq.reporting.maps.picture import draw
from trafficeq.reporting.maps.shapes import middles, shapes_of
from trafficeq.reporting.options import MapOptions

POOR_GEH = 2 * GOOD_GEH
SWATCHES = (
    Swatch(RAMP[1], f"under {GOOD_GEH:g}"),
    Swatch(RAMP[2], f"{GOOD_GEH:g}–{POOR_GEH:g}"),
    Swatch(RAMP[4], f"{POOR_GEH:g} and over"),
)
NOTICEABLE = 0.4  # of the widest band
LABELLED = 60  # up to this many sites
NAMED, LONGEST_NAME = 6, 40
RING, DOT = 5.5, 2.6  # radii


def draw_count_map(solution: Solution, record: Record, path: Path, options: MapOptions) -> None:
    draw(count_map(solution, completed(record), options), path)


def worst_sites(network: Network, record: Record, errors: Floats) -> Ints:
    """Per link: the site on it that fits worst, or -1. A turn is on the link that leads to it."""
    own, position = record["sites"]["links"], positions(network.links.id)
    site = np.repeat(np.arange(len(own)), list(map(len, own)))
    link, worst = np.array([position[k] for each in own for k in each]), np.full(len(position), -1)
    rows = least_in_each(link, -errors[site])
    worst[link[rows]] = site[rows]
    return worst


def count_map(solution: Solution, record: Record, options: MapOptions) -> LinkMap:
    network, shapes = solution.network, shapes_of(solution.network)
    cases = Judge(record, network.period_hours).sites
    count, errors = cases.observed, geh(cases.observed, cases.modelled, network.period_hours)
    site = worst_sites(network, record, errors)
    is_counted, least = site >= 0, NOTICEABLE * (count.max() or 1)
    widened = ", small ones widened" if (count < least).any() else ""
    is_labelled, counted = len(count) <= LABELLED, np.flatnonzero(is_counted).tolist()
    grade = np.digitize(errors, [GOOD_GEH, POOR_GEH])
    position = positions(network.links.id)
    first = np.array([position[own[0]] for own in record["sites"]["links"]])
    places = middles(shapes, first.tolist())
    # Among many sites, a band on a short link would be lost.
    dots = [
        Badges("", "", "disc", each.colour, DOT, places[grade == k])
        for k, each in enumerate(SWATCHES)
        if not is_labelled
    ]
    rings, callouts = _failing(network, first, cases, places)
    badges = (*dots, *([rings] if callouts else []))
    return of_run(
        solution,
        replace(options, labels=True) if is_labelled else options,
        "How well the modelled flows match the counts."
        + (" A figure beside a site is its GEH." if is_labelled else ""),
        value=np.where(is_counted, np.maximum(count[site], least), 0),
        value_title=f"Vehicles counted {text.period(network.period_hours)}{widened}",
        colouring=Colouring("GEH", SWATCHES, grade[site] * is_counted),
        bare_label="Not counted",
        focus=focus_on(shapes, is_counted),
        labels={link: wording.fixed(errors[site[link]], 1) for link in counted},
        overlay=Overlay(badges, (), "", callouts, "") if badges else None,
    )


def _failing(
    network: Network, link: Ints, cases: Cases, places: Places
) -> tuple[Badges, tuple[Callout, ...]]:
    """Rings on the sites that fail when held out. The worst are named, one for each road."""
    rows, links = np.flatnonzero(cases.fails_held_out), network.links
    errors = cases.geh_held_out(network.period_hours)[rows]
    rows, tips, callouts = rows[np.argsort(-errors, kind="stable")], [], dict[str, Callout]()
    for k in rows:
        name = text.one_line(links.name[link[k]] or f"Link {links.id[link[k]]}", LONGEST_NAME)
        figures = f"counted {cases.observed[k]:,.0f}, predicted {cases.held_out[k]:,.0f}"
        tips.append((name, figures))
        callouts.setdefault(name, Callout(places[k], name, figures))
    rings = Badges("Held-out test", "Fails", "ring", INK, RING, places[rows], tips=tips)
    return rings, tuple(callouts.values())[:NAMED]
