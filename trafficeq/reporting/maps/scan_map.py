"""The map of a scan: each closed link as wide as the change that its closure makes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from trafficeq.analysis.scan import Effect, RankedClosure, Scan, case_of_link, one_for_each_road
from trafficeq.analysis.stretches import stretches_of
from trafficeq.base import wording
from trafficeq.building.options import Box
from trafficeq.reporting import scan_words, text
from trafficeq.reporting.maps.link_map import (
    BLUE,
    GREY,
    ORANGE,
    RAMP,
    Colouring,
    LinkMap,
    Swatch,
    of_run,
)
from trafficeq.reporting.maps.overlay import Badges, Overlay
from trafficeq.reporting.maps.picture import draw
from trafficeq.reporting.maps.shapes import DIAGRAM_LINKS, middles, shapes_of
from trafficeq.reporting.options import MapOptions

COLOURS = {  # later ones are drawn on top
    Effect.UNCLEAR: GREY,
    Effect.MIXED: RAMP[2],
    Effect.HARMS: ORANGE,
    Effect.HELPS: BLUE,
    Effect.CUTS_OFF: RAMP[-1],
}
SLIVER = 1e-6  # of the widest band: enough to be drawn at the least width
NOTICEABLE = 0.35  # of the widest band: for closures that cut off trips or help, however little
MARGIN = 0.15  # around the links tried, where the map zooms to them
NUMBERED = 10  # of the worst roads


def draw_scan_map(scan: Scan, path: Path, options: MapOptions) -> None:
    draw(scan_map(scan, options), path)


def scan_map(scan: Scan, options: MapOptions) -> LinkMap:
    network = scan.base.network
    shown = [effect for effect in COLOURS if scan.having(effect)]
    names = {effect: scan_words.EFFECTS[effect] for effect in shown}
    cases = scan.having(*shown)
    widest = max((abs(case.harm) for case in cases if _is_to_scale(case)), default=0.0)
    unit, scale = text.total_time(scan.base)
    if widest:
        title = f"{scan_words.harm_name(scan)} (veh·{unit})"
        widths = [scale * _width(case, widest) for case in cases]
        names[Effect.CUTS_OFF] = "Cuts off trips (not to scale)"
        if any(-case.harm < NOTICEABLE * widest for case in scan.having(Effect.HELPS)):
            names[Effect.HELPS] = "Helps (widened)"
    else:
        title = "Trips cut off"
        widths = [case.outcome.unreachable_trips for case in cases]
        widths = [width or SLIVER * max(widths) for width in widths]

    value, swatch = np.zeros(len(network.links)), np.zeros(len(network.links), np.int64)
    owner = case_of_link(scan)
    for case, width in zip(cases, widths, strict=True):
        rows = owner == owner[case.links[0]]
        value[rows], swatch[rows] = width, shown.index(case.effect)
    swatches = tuple(Swatch(COLOURS[each], names[each]) for each in shown) or (Swatch(GREY, ""),)
    return of_run(
        scan.base,
        options if options.box else replace(options, box=_box(scan)),
        f"What closing each link would do. {scan_words.census(scan)}",
        value=value,
        value_title=title if value.any() else "Links",
        colouring=Colouring("Closure", swatches, swatch),
        bare_label="Not tried" if value.any() else "No clear change, or not tried",
        alert=" ".join(scan_words.shortfalls(scan)),
        labels={case.links[0]: _label(case, scale) for case in cases},
        overlay=_ranks(scan, scale),
    )


def _ranks(scan: Scan, scale: float) -> Overlay | None:
    """A diagram has each link's figure beside it already."""
    shapes, stretches = shapes_of(scan.base.network), stretches_of(scan.base.network)
    worst = [*scan.having(Effect.CUTS_OFF), *one_for_each_road(scan, scan.having(Effect.HARMS))]
    if shapes.is_diagram or not worst:
        return None
    badges = [
        Badges(
            "Rank",
            "Among the worst" if case is worst[0] else "",
            "disc",
            COLOURS[case.effect],
            6.0,
            middles(shapes, [case.links[0]]),
            rank := str(scan.cases.index(case) + 1),
            tips=[
                (
                    stretches.road_words(case.links[0]) or "Closure",
                    f"Rank {rank}: {_label(case, scale)}",
                )
            ],
        )
        for case in reversed(worst[:NUMBERED])
    ]
    return Overlay(tuple(badges), (), "", (), "")


def _is_to_scale(case: RankedClosure) -> bool:
    return case.effect not in (Effect.CUTS_OFF, Effect.UNCLEAR)


def _width(case: RankedClosure, widest: float) -> float:
    least = NOTICEABLE if case.effect in (Effect.CUTS_OFF, Effect.HELPS) else SLIVER
    return max(abs(case.harm) if _is_to_scale(case) else 0.0, least * widest)


def _box(scan: Scan) -> Box | None:
    """A square around the links that were tried, if they lie in a small part of a large network."""
    links, nodes = scan.base.network.links, scan.base.network.nodes
    places = np.column_stack([nodes.x, nodes.y])
    if len(links) <= DIAGRAM_LINKS or np.isnan(places).any():
        return None
    rows = [link for case in scan.cases for link in case.links]
    tried = places[np.append(links.tail[rows], links.head[rows])]
    whole = np.ptp(places, axis=0).max()
    half = max(np.ptp(tried, axis=0).max() * (0.5 + MARGIN), whole / 10)
    x, y = (tried.min(axis=0) + tried.max(axis=0)) / 2
    return (x - half, y - half, x + half, y + half) if 0 < half < 0.45 * whole else None


def _label(case: RankedClosure, scale: float) -> str:
    if case.effect is Effect.CUTS_OFF:
        return f"{wording.number(case.outcome.unreachable_trips)} cut off"
    if case.depends_on_start:
        return f"{wording.signed(scale * case.harm)} ± {wording.number(scale * case.outcome.noise)}"
    return wording.signed(scale * case.harm) if _is_to_scale(case) else "≈ 0"
