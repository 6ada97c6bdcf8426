"""A scan's findings in plain sentences, for the page and the terminal."""

from collections.abc import Iterator

from trafficeq.analysis.accuracy import OTHER, SAME, UNFINISHED
from trafficeq.analysis.scan import FAILED, NOT_RUN, Effect, RankedClosure, Scan
from trafficeq.analysis.stretches import stretches_of
from trafficeq.analysis.totals import vehicle_time
from trafficeq.base import wording
from trafficeq.reporting import text

EFFECTS = {
    Effect.CUTS_OFF: "Cuts off trips",
    Effect.HARMS: "Harms",
    Effect.UNCLEAR: "No clear change",
    Effect.MIXED: "Quicker but dearer",
    Effect.HELPS: "Helps",
    Effect.UNKNOWN: "No result",
}
_VERBS = {  # of one closure, and of several
    Effect.CUTS_OFF: ("cuts off trips", "cut off trips"),
    Effect.HARMS: ("does harm", "do harm"),
    Effect.UNCLEAR: ("makes no clear change", "make no clear change"),
    Effect.MIXED: ("makes travel quicker but dearer", "make travel quicker but dearer"),
    Effect.HELPS: ("helps", "help"),
    Effect.UNKNOWN: ("has no result", "have no result"),
}


def helping(scan: Scan) -> list[RankedClosure]:
    """Most helpful first."""
    return scan.having(Effect.HELPS)[::-1]


def harm_name(scan: Scan) -> str:
    return "Loss of user benefit" if scan.is_elastic else "Change in vehicle time"


def closed(scan: Scan, case: RankedClosure) -> str:
    """Such as "Mill Bridge, South Quay to North Quay (link 12)"."""
    network = scan.base.network
    ids = wording.listing(network.links.id[list(case.links)])
    name = text.one_line(stretches_of(network).road_words(case.links[0]), 120)
    ids = f"{wording.plural('link', len(case.links))} {ids}"
    return f"{name} ({ids})" if name else ids


def _road(scan: Scan, case: RankedClosure) -> str:
    """On a street map, a sentence can do without the ids."""
    stretches = stretches_of(scan.base.network)
    name = stretches.road_words(case.links[0]) if stretches.is_street_map else ""
    return text.one_line(name, 120) or closed(scan, case)


def choice(scan: Scan) -> str:
    """Which roads were tried."""
    flow, count = scan.base.road_flow, len(scan.cases)
    flows = [flow[list(case.links)].sum() for case in scan.cases]
    is_both = any(len(case.links) > 1 for case in scan.cases)
    ways = "in both directions where it has two" if is_both else "in one direction"
    least, most = (wording.number(bound(flows, default=0)) for bound in (min, max))
    return (
        f"The scan tried {wording.counted(count, 'road')}, one at a time, each between two "
        f"junctions and {ways}. They carry {least if least == most else f'{least} to {most}'} "
        f"vehicles {text.period(scan.base.network.period_hours)}. No other road was tried."
    )


def census(scan: Scan) -> str:
    counts = {effect: len(scan.having(effect)) for effect in Effect}
    parts = [f"{count:,} {_VERBS[each][count > 1]}" for each, count in counts.items() if count]
    return f"Of {wording.counted(len(scan.cases), 'closure')}, {wording.listing(parts)}."


def findings(scan: Scan) -> Iterator[str]:
    """The most serious first."""
    if cutting := scan.having(Effect.CUTS_OFF):
        trips = wording.counted(cutting[0].outcome.unreachable_trips, "trip")
        yield f"Closing {_road(scan, cutting[0])} leaves {trips} with no route."
    if harming := scan.having(Effect.HARMS):
        which = "worst closure that cuts off no one" if cutting else "worst closure"
        yield f"The {which} is that of {_effect_of(scan, harming[0])}."
    if helps := helping(scan):
        yield f"The closure that helps most is that of {_effect_of(scan, helps[0])}."
    yield census(scan)
    yield from equilibria(scan)


def equilibria(scan: Scan) -> Iterator[str]:
    unit, scale = text.total_time(scan.base)
    for outcome, what in (
        (OTHER, "another start led to another equilibrium"),
        (UNFINISHED, "the test for another equilibrium did not reach the gap"),
    ):
        if errors := [c.outcome.noise for c in scan.cases if c.outcome.second_starts == outcome]:
            yield (
                f"For {wording.counted(len(errors), 'closure')}, {what}, so the effect may be off "
                f"by up to {wording.small(scale * max(errors))} veh·{unit}."
            )
    if {case.outcome.second_starts for case in scan.cases} - {""} == {SAME}:
        yield "This model could have more than one equilibrium, but other starts found no other."


def shortfalls(scan: Scan) -> Iterator[str]:
    if base := text.shortfall(scan.base):
        yield base
    total = wording.counted(len(scan.cases), "closure")
    for cases, state in (
        (scan.stopped(NOT_RUN), "Not run"),
        (scan.stopped(FAILED), "Failed"),
        (scan.unconverged, "Short of the gap"),
    ):
        if cases:
            yield f"{state}: {len(cases):,} of {total}."


def _effect_of(scan: Scan, case: RankedClosure) -> str:
    unit, scale = text.total_time(scan.base)
    total, harm = vehicle_time(scan.base), abs(case.harm)
    amount = f"{wording.small(scale * harm)} veh·{unit}"
    if case.depends_on_start:
        low, high = (wording.small(scale * (harm + way * case.outcome.noise)) for way in (-1, 1))
        amount = f"between {low} and {high} veh·{unit}, depending on the equilibrium"
    elif total and not scan.is_elastic:
        amount += f" ({wording.percent(harm, total)})"
    if scan.is_elastic:
        return f"{_road(scan, case)}, which {'costs' if case.harm > 0 else 'saves'} users {amount}"
    verb = "raises" if case.harm > 0 else "lowers"
    return f"{_road(scan, case)}, which {verb} vehicle time by {amount}"
