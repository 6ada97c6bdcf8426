"""What each closure of a scan comes to, and how the closures rank."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from trafficeq.analysis.accuracy import SAME, SecondStarts, error_of, is_clear
from trafficeq.analysis.changes import rule_of_a_half
from trafficeq.analysis.closures import Closure
from trafficeq.analysis.roads import whole_roads
from trafficeq.analysis.stretches import stretches_of
from trafficeq.analysis.totals import vehicle_time
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.uniqueness import has_open_classes
from trafficeq.base.arrays import Ints, NamedColumns
from trafficeq.base.ids import objects

FAILED, NOT_RUN = "failed", "not_run"  # stop reasons of cases that have no figures


class Effect(StrEnum):
    CUTS_OFF = "cuts_off"
    HARMS = "harms"
    UNCLEAR = "no_clear_change"
    MIXED = "mixed"  # vehicle time falls, but travellers pay more in tolls or distance
    HELPS = "helps"
    UNKNOWN = "unknown"


@dataclass(frozen=True, kw_only=True, slots=True)
class Outcome:
    """All that is kept of a closure. Changes are over the pairs that keep a route."""

    stop_reason: str
    vehicle_time_change: float = math.nan
    user_benefit: float = math.nan
    trips_change: float = math.nan
    unreachable_trips: float = math.nan  # those of the base that the closure cuts off
    unreachable_pairs: int = 0
    noise: float = math.nan  # a change no larger than this cannot be told from zero
    second_starts: str = ""  # their outcome, where several equilibria are possible
    relative_gap: float = math.nan
    error: str = ""


def measure(
    base: Solution, opened: Solution, closed: Solution, found: SecondStarts | None = None
) -> Outcome:
    """`opened` is the base without the pairs that are cut off, and `closed` has the closure too."""
    served = closed.network.demand.reachable
    lost = base.trips[~served & base.network.demand.reachable]
    before, after = opened.trips[served], closed.trips[served]
    cost = opened.cost[served]
    runs = [run.convergence for run in (closed, opened, base)]
    change = vehicle_time(closed) - vehicle_time(opened)
    benefit = float(np.sum(rule_of_a_half(before, after, cost, closed.cost[served])))
    noise = error_of(opened, closed) + (found.error if found else 0.0)
    if np.array_equal(before, after) and any(map(_has_arbitrary_classes, (opened, closed))):
        # Vehicle time then hangs on which class takes which route, and user benefit does not.
        noise += abs(change + benefit)
    short = [run.stop_reason for run in runs if not run.converged]
    return Outcome(
        stop_reason="interrupted" if "interrupted" in short else next(iter(short), "converged"),
        vehicle_time_change=change,
        user_benefit=benefit,
        trips_change=float(np.sum(after - before)),
        unreachable_trips=float(lost.sum()),
        unreachable_pairs=int(np.count_nonzero(lost)),
        noise=noise,
        second_starts=found.outcome if found else "",
        relative_gap=max(run.relative_gap for run in runs[:2]),
    )


def _has_arbitrary_classes(run: Solution) -> bool:
    return has_open_classes(run) and not (run.route_choice and run.route_choice.most_likely)


@dataclass(frozen=True)
class RankedClosure:
    links: Closure
    outcome: Outcome
    harm: float  # in vehicles times the time unit; below zero it is a gain
    effect: Effect

    @property
    def depends_on_start(self) -> bool:
        """Whether another start may move its harm by more than a little."""
        outcome = self.outcome
        return outcome.second_starts not in ("", SAME) and not is_clear(self.harm, outcome.noise)


@dataclass(frozen=True, eq=False)
class Scan:
    base: Solution
    cases: Sequence[RankedClosure]  # worst first
    is_elastic: bool  # harm is then the loss of user benefit, and not the rise in vehicle time

    def having(self, *effects: Effect) -> list[RankedClosure]:
        return [case for case in self.cases if case.effect in effects]

    def stopped(self, reason: str) -> list[RankedClosure]:
        return [case for case in self.cases if case.outcome.stop_reason == reason]

    @property
    def unconverged(self) -> list[RankedClosure]:
        """The cases that have figures, but short of the gap."""
        others = ("converged", FAILED, NOT_RUN)
        return [case for case in self.cases if case.outcome.stop_reason not in others]

    @property
    def is_complete(self) -> bool:
        return len(self.stopped("converged")) == len(self.cases)


def rank(base: Solution, closures: Sequence[Closure], outcomes: Mapping[Closure, Outcome]) -> Scan:
    """Closures that cut off trips come first, by those trips, and then the others by their harm."""
    demand = base.network.demand
    # Where demand is elastic, vehicle time also falls when a closure keeps people at home.
    is_elastic = bool((demand.elastic & demand.reachable & ~demand.intrazonal).any())
    is_elastic |= base.network.pivot is not None
    cases = []
    for links in closures:
        outcome = outcomes.get(links, Outcome(stop_reason=NOT_RUN))
        harm = -outcome.user_benefit if is_elastic else outcome.vehicle_time_change
        cases.append(RankedClosure(links, outcome, harm, _effect(outcome, harm)))
    return Scan(base, sorted(cases, key=_seriousness), is_elastic)


def scan_table(scan: Scan) -> NamedColumns:
    network, cases = scan.base.network, scan.cases
    links, flow = network.links, scan.base.road_flow
    first = np.array([case.links[0] for case in cases], np.int64)

    def figures(*names: str) -> NamedColumns:
        return {name: np.array([getattr(case.outcome, name) for case in cases]) for name in names}

    return {
        "link_id": links.id[first],
        **figures("vehicle_time_change", "unreachable_trips", "relative_gap"),
        "effect": objects([case.effect.value for case in cases]),
        "opposite_link_id": objects(["".join(links.id[list(case.links[1:])]) for case in cases]),
        "name": links.name[first],
        "from_node": network.nodes.id[links.tail[first]],
        "to_node": network.nodes.id[links.head[first]],
        "base_flow": np.array([flow[list(case.links)].sum() for case in cases]),
        **figures("user_benefit", "trips_change", "noise"),
        "converged": np.array([case.outcome.stop_reason == "converged" for case in cases]),
        "stop_reason": objects([case.outcome.stop_reason for case in cases]),
        "error": objects([case.outcome.error for case in cases]),
        "second_starts": objects([case.outcome.second_starts for case in cases]),
    }


def _effect(outcome: Outcome, harm: float) -> Effect:
    if outcome.unreachable_trips > 0:
        return Effect.CUTS_OFF
    if math.isnan(harm):
        return Effect.UNKNOWN
    if not abs(harm) > outcome.noise:
        return Effect.UNCLEAR
    if harm > 0:
        return Effect.HARMS
    return Effect.MIXED if outcome.user_benefit < -outcome.noise else Effect.HELPS


def _seriousness(case: RankedClosure) -> tuple[bool, float, float]:
    """Ties keep the order of choice, which is busiest first."""
    if case.effect is Effect.UNKNOWN:
        return True, 0.0, 0.0
    return False, -case.outcome.unreachable_trips, -case.harm


def one_for_each_road(scan: Scan, cases: Sequence[RankedClosure]) -> list[RankedClosure]:
    """The first of any that lie along one road, since those would close much the same route."""
    network, taken, kept = scan.base.network, set[int](), []
    road = whole_roads(network, scan.base.road_flow)
    for case in cases:
        if taken.isdisjoint(own := road[list(case.links)].tolist()):
            kept.append(case)
        taken.update(own)
    return kept


def case_of_link(scan: Scan) -> Ints:
    """Per link: the position of the case that closes it or its stretch, or else -1."""
    stretch = stretches_of(scan.base.network).of_link
    tried = [(link, k) for k, case in enumerate(scan.cases) for link in case.links]
    links, cases = np.array(tried, np.intp).reshape(-1, 2).T
    by_stretch = np.full(len(stretch), -1)
    by_stretch[stretch[links]] = cases
    found = by_stretch[stretch]
    found[links] = cases
    return found
