"""What each link's capacity and toll do to total vehicle time, after everyone has re-routed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficeq.analysis.totals import largest
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Bools, Floats, Ints, NamedColumns
from trafficeq.base.errors import InputError
from trafficeq.base.wording import abbreviated_list, counted
from trafficeq.model.network import Network

# A link has no derivative where the two sides differ by this share, and by more than a negligible
# share of the largest.
AGREEMENT, NEGLIGIBLE = 1e-3, 1e-6
LISTED = 5

NO_CAPACITY = "No capacity has any effect here, so the report shows that of a shorter time instead."
NO_TOLL_WEIGHT = "The toll weight is 0, so time_per_toll is 0. Give a --toll-weight to see it."
NO_TEST_OF_SIDES = (
    "This model is too large to check for routes that are about to come into use or go out of use. "
    "So a figure may hold only for an increase, or only for a decrease."
)


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Per link, in vehicles times the time unit. NaN where there is no such figure."""

    per_capacity: Floats  # per PCE an hour
    per_toll: Floats
    per_time: Floats  # per unit of the link's own time, which links without a capacity have too
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    failed: bool = False  # there is no figure at all

    @property
    def columns(self) -> NamedColumns:
        return {"time_per_capacity": self.per_capacity, "time_per_toll": self.per_toll}


def refuse_unsuited(network: Network) -> None:
    if network.pivot or (network.induced and network.induced.response):
        raise InputError(
            f"--sensitivity cannot be used on {network.name}, which has a response. Its figures "
            "would leave out the trips that change destination or mode. Use it on the base, or "
            "try the change itself, with a scenario and `trafficeq compare`."
        )
    if network.has_junctions_or_queues:
        raise InputError(
            f"--sensitivity cannot be used on {network.name}, which has junctions or queues. Its "
            "figures would leave out what a queue does to the traffic beyond it, and a lane often "
            "limits a road before its link's capacity does. Try the change itself, with a scenario "
            "and `trafficeq compare`."
        )


def sensitivity(solution: Solution) -> Sensitivity:
    refuse_unsuited(solution.network)
    # Imported here, so that other runs need not load the compiler and the linear solvers.
    from trafficeq.assignment.derivatives import NoDerivativeError
    from trafficeq.assignment.time_derivatives import time_derivatives

    try:
        return _where_agreed(solution, *time_derivatives(solution))
    except NoDerivativeError as error:
        blank = np.full(len(solution.time), np.nan)
        warning = f"time_per_capacity and time_per_toll are left empty. {error}"
        return Sensitivity(blank, blank, blank, (warning,), failed=True)


def sensitivity_entry(solution: Solution, found: Sensitivity) -> dict[str, Any]:
    """For summary.json: the links where capacity saves most, and those where it harms most."""
    links = solution.network.links
    ids, effect = links.id, np.where(links.is_copy, 0, found.per_capacity)
    return {
        "found": not found.failed,
        **{
            name: [{"link_id": ids[k], "time_per_capacity": effect[k]} for k in ranked(own, LISTED)]
            for name, own in (("saves_most", -effect), ("harms_most", effect))
        },
    }


def ranked(values: Floats, count: int) -> Ints:
    """The links of the greatest values above 0, but for those that may be rounding."""
    known = np.nan_to_num(values)
    return largest(np.where(known > NEGLIGIBLE * np.abs(known).max(), known, 0), count)


def _where_agreed(solution: Solution, found: Floats, *sides: Floats) -> Sensitivity:
    floor = NEGLIGIBLE * np.nan_to_num(np.abs(found)).max(axis=1, keepdims=True)
    agreed = [np.abs(side - found) <= AGREEMENT * np.abs(found) + floor for side in sides]
    links = solution.network.links
    expected = np.array([links.capacity > 0, ~links.closed, ~links.closed]) & ~links.closed
    kinked = expected & ~np.all([np.isfinite(found), *agreed], axis=0)
    is_weighed = any(each.toll_weight for each in solution.network.classes)
    # Adding 0 keeps "-0" out of the tables.
    per_capacity, per_toll, per_time = np.where(kinked, np.nan, found) + 0.0
    warnings = tuple(_kinks(solution, kinked))
    applies = {
        NO_CAPACITY: not np.nan_to_num(found[0]).any(),
        NO_TOLL_WEIGHT: not is_weighed,
        NO_TEST_OF_SIDES: not sides,
    }
    notes = tuple(filter(applies.get, applies))
    return Sensitivity(per_capacity, per_toll, per_time, warnings, notes)


def _kinks(solution: Solution, kinked: Bools) -> Iterator[str]:
    causes = {
        "time_per_capacity": "a route is about to be used or dropped, or a link is at capacity",
        "time_per_toll": "even a tiny toll would move traffic between routes of equal cost",
    }
    for (column, cause), own in zip(causes.items(), kinked, strict=False):
        if own.any():
            ids = solution.network.links.id[own]
            yield (
                f"{column} is left empty on {counted(len(ids), 'link')} ({abbreviated_list(ids)}), "
                f"where a rise and a fall have different effects: {cause}. Try a real change "
                "there, with a scenario and `trafficeq compare`."
            )
