"""The map of count sites: each as wide as its count, in the colour of its GEH."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from trafficeq.analysis.counts import GOOD_GEH, CountFit
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Ints
from trafficeq.reporting import text
from trafficeq.reporting.maps.link_map import RAMP, Colouring, LinkMap, Swatch, focus_on, of_run
from trafficeq.reporting.maps.picture import draw
from trafficeq.reporting.maps.shapes import shapes_of
from trafficeq.reporting.options import MapOptions

POOR_GEH = 2 * GOOD_GEH
SWATCHES = (
    Swatch(RAMP[1], f"under {GOOD_GEH:g}"),
    Swatch(RAMP[2], f"{GOOD_GEH:g}–{POOR_GEH:g}"),
    Swatch(RAMP[4], f"{POOR_GEH:g} and over"),
)
NOTICEABLE = 0.4  # of the widest band
LABELLED = 60  # up to this many sites


def draw_count_map(solution: Solution, fit: CountFit, path: Path, options: MapOptions) -> None:
    draw(count_map(solution, fit, options), path)


def worst_sites(fit: CountFit, link_count: int) -> Ints:
    """Per link: the site on it that fits worst, or -1. A turn is on the link that leads to it."""
    assert fit.site is not None and fit.link is not None
    site, order = np.full(link_count, -1), np.argsort(-fit.geh[fit.site], kind="stable")
    links, first = np.unique(fit.link[order], return_index=True)
    site[links] = fit.site[order[first]]
    return site


def count_map(solution: Solution, fit: CountFit, options: MapOptions) -> LinkMap:
    network = solution.network
    shapes, site = shapes_of(network), worst_sites(fit, len(network.links))
    is_counted, least = site >= 0, NOTICEABLE * (fit.count.max() or 1)
    widened = ", small ones widened" if (fit.count < least).any() else ""
    counted = np.flatnonzero(is_counted).tolist()
    grade = np.digitize(fit.geh[site], [GOOD_GEH, POOR_GEH])
    return of_run(
        solution,
        replace(options, labels=True) if len(fit.count) <= LABELLED else options,
        "How well the modelled flows match the counts. A figure beside a site is its GEH.",
        value=np.where(is_counted, np.maximum(fit.count[site], least), 0),
        value_title=f"Vehicles counted {text.period(network.period_hours)}{widened}",
        colouring=Colouring("GEH", SWATCHES, grade * is_counted),
        bare_label="Not counted",
        focus=focus_on(shapes, is_counted),
        labels={link: wording.fixed(fit.geh[site[link]], 1) for link in counted},
    )
