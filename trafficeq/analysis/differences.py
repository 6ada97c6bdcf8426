"""How the roads of two models differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficeq.analysis.changes import LinkChanges
from trafficeq.analysis.junction_names import junction_listing
from trafficeq.analysis.stretches import stretches_of
from trafficeq.base.arrays import Bools, Floats, Ints
from trafficeq.base.wording import amount, counted, listing, plural, signed_percent
from trafficeq.model.connectors import SITE_CONNECTOR
from trafficeq.model.cost_functions import FUNCTIONS
from trafficeq.model.matching import find_classes, find_labels
from trafficeq.model.network import Network
from trafficeq.model.turn_records import banned_turns

NAMED = 4  # roads, links or turns in a sentence
Found = Iterator[tuple[str, Ints]]  # a sentence, and the rows of LinkChanges that it is about
_NO_LINKS = np.empty(0, np.intp)


@dataclass(frozen=True, eq=False)
class Differences:
    sentences: tuple[str, ...]
    changed: Bools  # per row of LinkChanges: open in both runs, but not the same
    nodes: tuple[str, ...]  # the ids of the junctions that differ


def differences(base: Network, scenario: Network, links: LinkChanges) -> Differences:
    both = _Both(base, scenario, links)
    found = [*both.amounts(), *both.curves(), *both.access(), *both.turns(), *_rest(base, scenario)]
    changed = np.zeros(len(links), bool)
    for _, rows in found:
        changed[rows] = True
    opened = [
        f"{verb}: {where(links, rows, base)}."
        for verb, status in (("Closed or removed", "closed"), ("Added or opened", "added"))
        if len(rows := np.flatnonzero((links.status == status) & (links.type != SITE_CONNECTOR)))
    ]
    sentences = (*opened, *_free_junctions(scenario, links), *(words for words, _ in found))
    junctions = []
    if base.junctions or scenario.junctions:
        from trafficeq.analysis.junctions.differences import junction_differences

        junctions = list(junction_differences(base, scenario))
    return Differences(
        (*sentences, *(words for words, _ in junctions)),
        changed & (links.status == ""),
        tuple(node for _, nodes in junctions for node in nodes),
    )


def _free_junctions(scenario: Network, links: LinkChanges) -> Iterator[str]:
    """Where other roads wait at junctions, a new one that never does has an advantage."""
    is_junction = np.array([each.name in ("give_way", "signal") for each in FUNCTIONS])
    has_waits = is_junction[scenario.links.function]
    new = links.scenario_row[(links.status == "added") & (links.base_row < 0)]
    new = new[scenario.links.type[new] != SITE_CONNECTOR]
    if scenario.junctions:
        bare = _new_meetings(scenario, new[~has_waits[new]])
        if len(bare):
            yield (
                f"Added links meet other roads at "
                f"{junction_listing(scenario, scenario.nodes.id[bare].tolist(), NAMED)}, where no "
                "junction is listed, so "
                "nobody waits there. Use set_junctions."
            )
    elif len(new) and has_waits.any() and not has_waits[new].any():
        yield "No added link gives way or has a signal, so its junctions cost no time."


def _new_meetings(network: Network, added: Ints) -> Ints:
    """The unlisted nodes at which these links make three roads or more."""
    links = network.links
    roads = np.unique(np.sort([links.tail, links.head], axis=0)[:, ~links.is_connector], axis=1)
    is_bare = (np.bincount(roads.ravel(), minlength=len(network.nodes)) > 2) & network.nodes.through
    is_bare[[node for each in network.junctions for node in each.nodes]] = False
    added = added[~links.is_connector[added]]
    ends = np.union1d(links.tail[added], links.head[added])
    return ends[is_bare[ends]]


def where(links: LinkChanges, rows: Ints, base: Network) -> str:
    ids = f"{plural('link', len(rows))} {listing(links.id[rows], NAMED)}"
    which = ids if len(rows) <= NAMED else counted(len(rows), "link")
    if not (names := [name for name in dict.fromkeys(links.name[rows]) if name]):
        node = find_labels(links.from_node[rows[:1]], base.nodes.id)[0]
        street = stretches_of(base).street_near(node) if node >= 0 and len(rows) <= NAMED else ""
        return f"an unnamed road near {street} ({which})" if street else ids
    others = [] if all(links.name[rows]) else ["unnamed roads"]
    return f"{listing([*names, *others], NAMED)} ({which})"


class _Both:
    """The links that are open in both runs."""

    def __init__(self, base: Network, scenario: Network, links: LinkChanges) -> None:
        self._runs, self._links = (base, scenario), links
        is_open = ~np.isnan(links.base_time + links.scenario_time)
        self._rows = np.flatnonzero(is_open & ~links.is_copy)
        self._own = links.base_row[self._rows], links.scenario_row[self._rows]

    def amounts(self) -> Found:
        units = self._runs[1].units
        for field, name, unit in (
            ("capacity", "capacity", " an hour"),
            ("free_flow_time", "free-flow time", f" {units.time}"),
            ("length", "length", f" {units.length}" if units.length else ""),
            ("toll", "toll", ""),
            ("preload", "preload", " an hour"),
            ("lanes", "number of lanes", ""),
            ("route_penalty", "route penalty", f" {units.time}"),
        ):
            old, new = self._column(field)
            if (differs := _differs(old, new)).any():
                move = _move(old[differs], new[differs], unit)
                yield self._on(f"The {name} {move} on", differs)
        if (differs := np.not_equal(*self._column("turn_lanes"))).any():
            yield self._on("The turn lanes change on", differs)

    def curves(self) -> Found:
        (old_kind, new_kind), (old, new) = self._column("function"), self._column("parameters")
        width = max(old.shape[1], new.shape[1])
        old, new = (np.pad(each, ((0, 0), (0, width - each.shape[1]))) for each in (old, new))
        differs = (old_kind != new_kind) | _differs(old, new).any(axis=1)
        couplings = self._couplings(0) ^ self._couplings(1)
        differs |= np.isin(self._rows, [each[0] for each in couplings])
        if differs.any():
            yield self._on("The delay function changes on", differs)

    def access(self) -> Found:
        base, scenario = self._runs
        old, new = self._column("allowed")
        for own, other in enumerate(find_classes(base, scenario)):
            name = base.classes[own].name
            whose = f"Class {name}" if name else "Traffic"
            if other >= 0 and (barred := old[:, own] & ~new[:, other]).any():
                yield self._on(f"{whose} is barred from", barred)
            if other >= 0 and (admitted := ~old[:, own] & new[:, other]).any():
                yield self._on(f"{whose} may now use", admitted)

    def turns(self) -> Found:
        old, new = self._turns(0), self._turns(1)
        groups: dict[str, list[tuple[int, int]]] = {}
        for turn in sorted(old.keys() | new.keys()):
            before, after = old.get(turn, 0.0), new.get(turn, 0.0)
            if before != after:
                deed = "Banned" if after == np.inf else "Allowed" if before == np.inf else ""
                groups.setdefault(deed or "Given another penalty", []).append(turn)
        for deed, turns in groups.items():
            ends = np.array(turns)
            named = (f"from {self._where(turn[:1])} to {self._where(turn[1:])}" for turn in ends)
            yield f"{deed}: the {plural('turn', len(turns))} {listing(named, NAMED)}.", ends.ravel()

    def _column(self, field: str) -> list[Any]:
        pairs = zip(self._runs, self._own, strict=True)
        return [getattr(run.links, field)[rows] for run, rows in pairs]

    def _on(self, start: str, chosen: Bools) -> tuple[str, Ints]:
        rows = self._rows[chosen]
        return f"{start} {self._where(rows)}.", rows

    def _where(self, rows: Ints) -> str:
        return where(self._links, rows, self._runs[0])

    def _row_of(self, run: int) -> Ints:
        """Per link of that run: its road's row of LinkChanges, or -1 unless open in both."""
        rows = np.full(len(self._runs[run].links), -1)
        rows[self._own[run]] = self._rows
        return rows[self._runs[run].links.original]

    def _couplings(self, run: int) -> set[tuple[int, int, float]]:
        row, network = self._row_of(run), self._runs[run]
        weighted, giving_way = network.interactions, network.priorities
        found = [
            *zip(row[weighted.link], row[weighted.source], weighted.weight, strict=True),
            *(
                (*ends, -1.0)
                for ends in zip(row[giving_way.link], row[giving_way.source], strict=True)
            ),
        ]
        return {each for each in found if min(each[:2]) >= 0}

    def _turns(self, run: int) -> dict[tuple[int, int], float]:
        row, turns = self._row_of(run).tolist(), self._runs[run].turns
        ends = zip(turns.from_link.tolist(), turns.to_link.tolist(), strict=True)
        prices = {turn: wait for turn, wait in zip(ends, turns.penalty, strict=True) if wait}
        prices |= dict.fromkeys(banned_turns(self._runs[run]), np.inf)
        found = {(row[before], row[after]): price for (before, after), price in prices.items()}
        return {turn: price for turn, price in found.items() if min(turn) >= 0}


def _differs(old: Floats, new: Floats) -> Bools:
    return ~np.isclose(old, new, rtol=1e-9, atol=0, equal_nan=True)


def _move(old: Floats, new: Floats, unit: str) -> str:
    verb = "rises" if np.all(new > old) else "falls" if np.all(new < old) else "changes"
    if np.isnan(old + new).any():
        return verb
    if not np.ptp(new):
        start = "" if np.ptp(old) else f" from {amount(old[0])}"
        return f"{verb}{start} to {amount(new[0])}{unit}"
    if not old.all():
        return verb
    percents = 100 * (new / old - 1)
    ends = dict.fromkeys(map(signed_percent, (percents.min(), percents.max())))
    return f"changes by {' to '.join(ends)}"


def _rest(base: Network, scenario: Network) -> Found:
    node = find_labels(base.nodes.id, scenario.nodes.id)
    if (flipped := (node >= 0) & (base.nodes.through != scenario.nodes.through[node])).any():
        names = listing(base.nodes.id[flipped], NAMED)
        yield f"Whether traffic may pass through changes at node {names}.", _NO_LINKS
    old, new = ({each.name: each for each in run.classes} for run in (base, scenario))
    if apart := sorted(old.keys() ^ new.keys()):
        names = listing(name or "without a name" for name in apart)
        yield f"Only one run has the class {names}.", _NO_LINKS
    for name in (name for name in old if name in new):
        for field in ("pce", "toll_weight", "distance_weight"):
            before, after = (np.array([getattr(each[name], field)]) for each in (old, new))
            if before != after:
                what = field.replace("_", " ").replace("pce", "PCE")
                what += f" of class {name}" if name else ""
                yield f"The {what} {_move(before, after, '')}.", _NO_LINKS
