"""The best of several scenarios in words, for a comparison's page and for the editor."""

from collections.abc import Sequence

from trafficeq.analysis.ranking import ALL_TRAFFIC, NET_BENEFIT, USER_BENEFIT, Ranking
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.reporting import text

MEANINGS = {
    USER_BENEFIT: "User benefit is what travellers gain. What a scheme costs to build is left out.",
    NET_BENEFIT: "Net benefit is what travellers gain, plus the toll revenue. What a scheme costs "
    "to build is left out.",
    ALL_TRAFFIC: "That counts what other trips lose, and all the time that the development's own "
    "trips take. Nearer to zero is better.",
}


def best(ranking: Ranking, names: Sequence[str], base: Solution) -> str:
    if len(ranking.order) < 2:
        return "These scenarios cannot be ranked against one another."
    first, measure = ranking.order[0], ranking.measure
    amount = f"{figure(ranking, first, base)} {text.period(base.network.period_hours)}"
    if not ranking.beats_base and measure != ALL_TRAFFIC:
        return f"By {measure}, none is clearly better than the base. {names[first]} comes nearest."
    if ranking.ties:
        tied = wording.listing(names[k] for k in (first, *ranking.ties))
        return f"By {measure}, the runs cannot tell {tied} apart, at about {amount}."
    return f"By {measure}, {names[first]} is best: {amount}."


def figure(ranking: Ranking, scenario: int, base: Solution) -> str:
    if (value := ranking.values[scenario]) is None:
        return f"Not ranked: {ranking.reasons[scenario]}"
    unit, scale = text.total_time(base)
    return f"{wording.signed(scale * value)} vehicle-{text.TIME_WORDS[unit]}"
