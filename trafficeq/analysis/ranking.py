"""Which of several scenarios is best, and by what measure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from trafficeq.analysis.comparison import Comparison

USER_BENEFIT, NET_BENEFIT, ALL_TRAFFIC = "user benefit", "net benefit", "effect on all traffic"
CUTS_OFF, GROWS, DEVELOPS = "cuts off trips", "has other demand", "has a development"
ROUGH = "stopped short of equilibrium"


class Standing(NamedTuple):
    """All that a ranking needs of a comparison. Amounts are in vehicles times the time unit."""

    user_benefit: float
    weighed_revenue: float
    error: float
    sites: frozenset[object]
    obstacle: str  # why it cannot be ranked at all, or ""
    site_cost: float = 0.0  # of the developments' own trips


def standing(comparison: Comparison) -> Standing:
    obstacles = {
        CUTS_OFF: comparison.cut_off_trips > 0,
        GROWS: comparison.has_growth,
        ROUGH: not all(run.convergence.converged for run in (comparison.base, comparison.scenario)),
    }
    sites: list[object] = []
    if comparison.has_development:
        own = comparison.impact.sites if comparison.impact else ()
        sites = [(round(each.arrivals), round(each.departures)) for each in own] or [object()]
    return Standing(
        comparison.user_benefit,
        comparison.weighed_revenue,
        comparison.error,
        frozenset(enumerate(sorted(sites, key=str))),
        next((words for words, holds in obstacles.items() if holds), ""),
        comparison.impact.own_cost if comparison.impact else 0.0,
    )


@dataclass(frozen=True)
class Ranking:
    measure: str
    values: tuple[float | None, ...]  # by scenario, and None for one that is not ranked
    reasons: tuple[str, ...]  # why it is not
    order: tuple[int, ...]  # best first
    ties: tuple[int, ...]  # those that the runs cannot tell from the best
    beats_base: bool


def rank_scenarios(standings: Sequence[Standing]) -> Ranking:
    """Only like is set against like: schemes, or else developments with as many trips."""
    able = [each for each in standings if not each.obstacle]
    sites = able[0].sites if able and all(each.sites for each in able) else frozenset()
    reasons = tuple(
        each.obstacle or ("" if each.sites == sites else GROWS if sites else DEVELOPS)
        for each in standings
    )
    rows = [k for k, reason in enumerate(reasons) if not reason]
    has_tolls = any(abs(standings[k].weighed_revenue) > standings[k].error for k in rows)
    is_net = has_tolls and not sites
    # An access that jams spares the other traffic, so the site's own trips must count too.
    value = {
        k: each.user_benefit + is_net * each.weighed_revenue - each.site_cost
        for k, each in enumerate(standings)
        if k in rows
    }
    best, *others = order = sorted(rows, key=lambda k: -value[k]) or [-1]
    return Ranking(
        ALL_TRAFFIC if sites else NET_BENEFIT if is_net else USER_BENEFIT,
        tuple(map(value.get, range(len(standings)))),
        reasons,
        tuple(order[: len(rows)]),
        tuple(
            k
            for k in others
            if value[best] - value[k] <= standings[best].error + standings[k].error
        ),
        bool(rows) and value[best] > standings[best].error,
    )
