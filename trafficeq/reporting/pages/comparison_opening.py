"""A comparison's first screen: where each scenario is, what it does, and which is best."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.ranking import rank_scenarios, standing
from trafficeq.reporting import ranking_words, text
from trafficeq.reporting.maps.scheme_map import colour_of, letter_of, location_of, scheme_map
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import verdict
from trafficeq.reporting.pages.map_data import map_panel

SENTENCES, LONGEST_LINE, MOST_PLACES = 3, 260, 400
_IDS = re.compile(r" \((?:(?:link|node)s? [^()]*|[\d,]+ links)\)")


def opening(comparisons: Sequence[Comparison], options: MapOptions) -> dict[str, Any]:
    ranking, base = rank_scenarios(list(map(standing, comparisons))), comparisons[0].base
    locations = list(map(location_of, comparisons))
    figures = [ranking_words.figure(ranking, k, base) for k in range(len(comparisons))]
    order = [*ranking.order, *(k for k, reason in enumerate(ranking.reasons) if reason)]
    return {
        "best": ranking_words.best(ranking, [each.name for each in comparisons], base),
        "letters": list(map(letter_of, range(len(comparisons)))),
        "meaning": ranking_words.MEANINGS[ranking.measure] if ranking.order else "",
        "map": map_panel(scheme_map(comparisons, locations, figures, options), []),
        "schemes": [
            {
                "number": k + 1,
                "letter": letter_of(k),
                "name": comparisons[k].name,
                "colour": colour_of(k),
                "line": what_it_does(comparisons[k]),
                "figure": figures[k],
                "caution": _caution(comparisons[k]),
                "place": len(locations[k].points)
                and {
                    "links": locations[k].links[:MOST_PLACES],
                    "nodes": locations[k].nodes[:MOST_PLACES],
                },
            }
            for k in order
        ],
    }


def what_it_does(comparison: Comparison) -> str:
    """In the user's words, or else in ours, without the ids that the full account has."""
    own = comparison.scenario.network.description
    if own and own != comparison.base.network.description:
        return text.one_line(own, LONGEST_LINE)
    sentences = [_IDS.sub("", each) for each in islice(verdict.what_changed(comparison), SENTENCES)]
    return text.one_line(" ".join(sentences), LONGEST_LINE) or "It changes nothing."


def _caution(comparison: Comparison) -> str:
    """What its one figure would hide."""
    return verdict.cut_off(comparison) or verdict.junction_headline(comparison, only_failing=True)
