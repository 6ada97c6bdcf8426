"""Which links a scan closes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from trafficeq.analysis.paths import find_selected
from trafficeq.analysis.stretches import stretches_of
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Ints
from trafficeq.base.errors import InputError
from trafficeq.model.connectors import connectors_among_roads
from trafficeq.model.network import Links, Network

Closure = tuple[int, ...]  # the row of a link, and then that of its opposite if both are closed

DEFAULT_TOP = 100
FLOW_DIGITS = 9  # flows that agree this far are a tie, whatever the solver's last digits


@dataclass(frozen=True, kw_only=True)
class ClosureSelection:
    top: int | None = None
    links: tuple[str, ...] = ()
    both_directions: bool = False

    def __post_init__(self) -> None:
        if self.top is not None and self.top < 1:
            raise InputError(f"--top is {self.top}. Give a number of links above 0.")
        if self.top is not None and self.links:
            raise InputError("--top and --links each choose the links to close. Give only one.")


def named_links(network: Network, ids: Sequence[str]) -> Ints:
    rows = find_selected(network, ids, option="--links")
    if len(closed := rows[network.links.closed[rows]]):
        raise InputError(
            f"--links: {network.name} has already closed link "
            f"{', '.join(network.links.id[closed])}. Name only links that are open."
        )
    return rows


def choose_closures(base: Solution, selection: ClosureSelection) -> list[Closure]:
    """Busiest first. A road that is closed both ways counts once, with the flow of both.

    Closing any link of a stretch closes the stretch, so one is tried, unless more are named.
    """
    links = base.network.links
    flow = np.round(base.road_flow / (base.road_flow.max() or 1), FLOW_DIGITS)
    rows = named_links(base.network, selection.links) if selection.links else _roads(base)
    opposite = opposites(links) if selection.both_directions else {}
    stretch = np.arange(len(links)) if selection.links else stretches_of(base.network).of_link
    closures: dict[frozenset[int], Closure] = {}
    for row in rows[np.argsort(-flow[rows], kind="stable")].tolist():
        closure = (row, opposite[row]) if row in opposite else (row,)
        closures.setdefault(frozenset(stretch[list(closure)].tolist()), closure)
    busiest = sorted(closures.values(), key=lambda closure: -sum(flow[row] for row in closure))
    return busiest if selection.links else busiest[: selection.top or DEFAULT_TOP]


def opposites(links: Links) -> dict[int, int]:
    """Pair each open link with one that runs back between its nodes, the most alike first."""
    between = defaultdict(list)
    for row, ends in enumerate(zip(links.tail.tolist(), links.head.tolist(), strict=True)):
        if not (links.closed[row] or links.is_copy[row]):
            between[ends].append(row)
    length, time = np.nan_to_num(links.length), np.nan_to_num(links.free_flow_time)

    def unlikeness(pair: tuple[int, int]) -> tuple[float, ...]:
        a, b = pair
        words = links.name[a] != links.name[b], links.type[a] != links.type[b]
        return *words, abs(length[a] - length[b]), abs(time[a] - time[b])

    opposite: dict[int, int] = {}
    for (tail, head), rows in between.items():
        back = between.get((head, tail), []) if tail < head else []
        for there, home in sorted(product(rows, back), key=unlikeness):
            if there not in opposite and home not in opposite:
                opposite[there], opposite[home] = home, there
    return opposite


def _roads(base: Solution) -> Ints:
    links = base.network.links
    return np.flatnonzero(~(links.closed | links.is_copy | connectors_among_roads(base.network)))
