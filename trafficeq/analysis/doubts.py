"""The signs of a faulty model in its solution."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trafficeq.analysis.totals import largest, vc_ratio
from trafficeq.assignment.solution import Solution

# Congested models reach 2 or 3. Beyond this, demand and capacity are not in the same terms.
ABSURD_RATIO = 5.0


def with_doubts(solution: Solution) -> Solution:
    found = (*solution.warnings, *_absurd_ratios(solution), *_missing_lengths(solution))
    return replace(solution, warnings=tuple(dict.fromkeys(found)))


def _absurd_ratios(solution: Solution) -> Iterator[str]:
    network, ratio = solution.network, vc_ratio(solution)
    if count := np.count_nonzero(ratio > ABSURD_RATIO):
        worst = largest(ratio, 1)[0]
        yield (
            f"Volume/capacity is above {ABSURD_RATIO:g} on {count:,} of {len(ratio):,} links, and "
            f"reaches {ratio[worst]:,.1f} on link {network.links.id[worst]}. Capacities are taken "
            f"per hour for the whole link, and the trips as those of {network.period_hours:g} h. "
            "Check the capacities, or give the demand's period with --period-hours."
        )


def _missing_lengths(solution: Solution) -> Iterator[str]:
    links = solution.network.links
    unknown = np.isnan(links.length)
    used = np.flatnonzero(unknown & (solution.flow > 0))
    if len(used) and not unknown.all():
        yield (
            f"Vehicle distance and mean speed leave out the used links that have no length: "
            f"{len(used):,}, such as link {links.id[used[0]]}. Give them a length."
        )
