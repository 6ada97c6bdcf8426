"""scan.html: the critical links, the trips that are cut off, and the closures that help."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from trafficeq.analysis.accuracy import ERROR_PER_EXCESS
from trafficeq.analysis.scan import (
    FAILED,
    Effect,
    RankedClosure,
    Scan,
    case_of_link,
    one_for_each_road,
)
from trafficeq.analysis.stretches import stretches_of
from trafficeq.analysis.totals import vehicle_time
from trafficeq.assignment.stop_reasons import shortfall_of
from trafficeq.base import wording
from trafficeq.reporting import scan_words, text
from trafficeq.reporting.maps.scan_map import scan_map
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import page
from trafficeq.reporting.pages.convergence import convergence_table, settings_of
from trafficeq.reporting.pages.map_data import map_panel
from trafficeq.reporting.pages.measures import stretch_names
from trafficeq.reporting.pages.page import Column, PageTable, figures, table, words

ROWS, LISTED = 20, 200  # in a ranking, and of all that were tried
COUNTED = {"Cut off trips": Effect.CUTS_OFF, "Do harm": Effect.HARMS, "Help": Effect.HELPS}


def write_scan(scan: Scan, path: Path, options: MapOptions) -> None:
    base, drawn = scan.base, scan_map(scan, options)
    rankings = {
        "cutting": scan.having(Effect.CUTS_OFF),
        "harming": one_for_each_road(scan, scan.having(Effect.HARMS)),
        "helping": scan_words.helping(scan),
        "mixed": scan.having(Effect.MIXED)[::-1],
        "jumping": sorted(
            (case for case in scan.cases if case.depends_on_start), key=lambda case: -abs(case.harm)
        ),
    }
    unclear = [case for case in scan.having(Effect.UNCLEAR) if not case.depends_on_start]
    doubtful = [*scan.stopped(FAILED), *scan.unconverged]
    unit, scale = text.total_time(base)
    total = wording.number(scale * vehicle_time(base))
    tiles = [("Vehicle time in the base", total, f"veh·{unit}")]
    for name, effect in COUNTED.items():
        tiles.append((name, f"{len(scan.having(effect)):,}", f"of {len(scan.cases):,} closures"))
    page.write_page(
        "scan.html",
        path,
        scan=scan,
        network=base.network,
        findings=list(scan_words.findings(scan)),
        tiles=tiles,
        map=map_panel(drawn, _details(scan)),
        rankings={key: (_ranking(scan, each[:ROWS]), len(each)) for key, each in rankings.items()},
        doubtful=(_doubtful(scan, doubtful[:ROWS]), len(doubtful)),
        pieces=len(scan.having(Effect.HARMS)) - len(rankings["harming"]),
        tried=_ranking(scan, scan.cases[:LISTED]),
        choice=scan_words.choice(scan),
        multiple=ERROR_PER_EXCESS,
        noise=max((case.outcome.noise for case in unclear), default=None),
        convergence=convergence_table([("Base", base)]),
        settings=settings_of(base),
    )


def _names(scan: Scan, cases: Sequence[RankedClosure]) -> PageTable:
    network, first = scan.base.network, np.array([case.links[0] for case in cases], np.intp)
    road, start, end, link = stretch_names(stretches_of(network), network.links.id, first)
    rank = {case.links: position + 1 for position, case in enumerate(scan.cases)}
    ids = [", ".join(network.links.id[list(case.links)]) for case in cases]
    return [
        words("Rank", [str(rank[case.links]) for case in cases]),
        road,
        start,
        end,
        replace(link, cells=ids),
    ]


def _figures(scan: Scan, cases: Sequence[RankedClosure]) -> PageTable:
    """A column that would only repeat another, or hold zeros, is left out."""
    shown, scale = text.total_time(scan.base)
    unit, total = f"veh·{shown}", scale * vehicle_time(scan.base) or math.nan
    outcomes = [case.outcome for case in cases]
    cut_off = [each.unreachable_trips for each in outcomes]
    change = [scale * _shown(case.outcome.vehicle_time_change, case) for case in cases]
    columns = []
    if any(trips > 0 for trips in cut_off):
        columns.append(figures("Trips cut off", cut_off))
        columns.append(figures("OD pairs cut off", [each.unreachable_pairs for each in outcomes]))
    columns.append(figures(f"Change in vehicle time ({unit})", change, wording.signed))
    errors = [scale * case.outcome.noise if case.depends_on_start else None for case in cases]
    columns.append(figures(f"Possible error ({unit})", errors))
    percent = [100 * each / total for each in change]
    columns.append(figures("Percent", percent, wording.signed_percent))
    if any(abs(each.user_benefit + each.vehicle_time_change) > each.noise for each in outcomes):
        benefit = [scale * _shown(case.outcome.user_benefit, case) for case in cases]
        columns.append(figures(f"User benefit ({unit})", benefit, wording.signed))
    if scan.is_elastic:
        trips = [each.trips_change for each in outcomes]
        columns.append(figures("Change in trips", trips, wording.signed))
    return columns


def _shown(change: float, case: RankedClosure) -> float:
    """A change within the noise is 0, unless it is shown with its error."""
    return 0.0 if abs(change) <= case.outcome.noise and not case.depends_on_start else change


def _ranking(scan: Scan, cases: Sequence[RankedClosure]) -> PageTable:
    flow = scan.base.road_flow
    notes = ["" if case.outcome.stop_reason == "converged" else "not converged" for case in cases]
    return table(
        *_names(scan, cases),
        figures("Base flow", [flow[list(case.links)].sum() for case in cases]),
        *_figures(scan, cases),
        words("Note", notes),
    )


def _doubtful(scan: Scan, cases: Sequence[RankedClosure]) -> PageTable:
    outcomes = [case.outcome for case in cases]
    gaps = ["" if each.error else wording.scientific(each.relative_gap) for each in outcomes]
    reasons = [each.error or shortfall_of(each.stop_reason).happened for each in outcomes]
    return table(*_names(scan, cases), words("What happened", reasons), words("Relative gap", gaps))


def _details(scan: Scan) -> PageTable:
    """A row for each link of the network, for the map's pointer."""
    cases, rows = scan.cases, case_of_link(scan).tolist()

    def by_link(column: Column, untried: str = "") -> Column:
        return replace(column, cells=[untried if at < 0 else column.cells[at] for at in rows])

    effects = words("Closure", [scan_words.EFFECTS[case.effect] for case in cases])
    ranks = words("Rank", [f"{row + 1:,} of {len(cases):,}" for row in range(len(cases))])
    others = map(by_link, [ranks, *_figures(scan, cases)])
    return table(figures("Base flow", scan.base.road_flow), by_link(effects, "Not tried"), *others)
