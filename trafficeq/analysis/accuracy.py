"""How far a difference between runs may be off: by their gaps, or by a jump between equilibria."""

from dataclasses import dataclass

import numpy as np

from trafficeq.analysis.changes import rule_of_a_half
from trafficeq.analysis.totals import vehicle_time
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats
from trafficeq.base.wording import counted, number, percent, small
from trafficeq.model.response import Logit

# The error in a total is typically the size of the excess cost, but has a long tail: traffic that
# is small beside a road's can be left on the wrong side of a choice at little excess, while its
# effect on everyone else is large. docs/performance.md measures how well this multiple holds.
ERROR_PER_EXCESS = 200
ROUNDING = 1e-12  # of the total cost: a smaller change is lost in the sums, even at a gap of 0
# A benefit is clear when its error is at most this share of it.
CLEAR_SHARE = 0.1
NOTICEABLE = 5.0  # vehicles on a link or a turn
SAME, OTHER, UNFINISHED = "same_equilibrium", "other_equilibrium", "unfinished"


def excess_cost_of(*runs: Solution) -> float:
    return sum(max(run.convergence.excess_cost, 0.0) for run in runs)


def error_of(*runs: Solution) -> float:
    """Of a change in user benefit or in vehicle time, in vehicles times the time unit."""
    excess = excess_cost_of(*runs)
    return ERROR_PER_EXCESS * excess + sum(map(_misplaced_cost, runs)) + rounding_of(*runs)


def _misplaced_cost(run: Solution) -> float:
    """That of the trips which a response has not quite settled."""
    if run.network.pivot is None:
        return 0.0
    return float(np.nansum(np.abs(Logit(run.network).trips_at(run.cost) - run.trips) * run.cost))


def rounding_of(*runs: Solution) -> float:
    return ROUNDING * sum(float(np.nansum(run.trips * run.cost)) for run in runs)


def is_clear(benefit: float, error: float) -> bool:
    return error < CLEAR_SHARE * (abs(benefit) - error)


@dataclass(frozen=True)
class Jump:
    """From a run to another equilibrium of the same model."""

    run: str  # "base" or "scenario"
    size: float  # the change in user benefit or in vehicle time, whichever is greater
    unit: str
    link_id: str  # where the two differ most
    flow_difference: float


@dataclass(frozen=True)
class SecondStarts:
    tried: int  # the solves that reached the gap
    unfinished: int  # those that did not
    jumps: tuple[Jump, ...]
    error: float  # for each run, the largest of its jumps and its unfinished solves' differences

    @property
    def outcome(self) -> str:
        return OTHER if self.jumps else UNFINISHED if self.unfinished else SAME

    @property
    def is_doubtful(self) -> bool:
        return self.outcome != SAME

    def finding(self) -> str:
        if self.jumps:
            jump = max(reversed(self.jumps), key=lambda jump: jump.size)
            return (
                f"The model has more than one equilibrium. Solved from another start, the "
                f"{jump.run} differs by {number(jump.flow_difference)} vehicles on link "
                f"{jump.link_id}, and by {small(jump.size)} {jump.unit} in all. The scheme "
                "does not cause this jump, so it counts as error."
            )
        if self.unfinished:
            return (
                "This model may have more than one equilibrium. That could not be tested in full, "
                f"as {counted(self.unfinished, 'solve')} from another start did not reach the gap. "
                "The difference that is left counts as error."
            )
        return (
            f"This model could have more than one equilibrium, but {counted(self.tried, 'solve')} "
            "from other starts found no other."
        )


def error_remedy(*found: SecondStarts | None) -> str:
    outcomes = {each.outcome for each in found if each}
    if OTHER in outcomes:
        return "This error is a jump between equilibria, so a smaller --gap will not reduce it."
    if UNFINISHED in outcomes:
        return "Allow more iterations and time, so that every solve reaches the gap."
    if any(each and each.error for each in found):
        return "It includes the difference between starts, which a smaller --gap may not remove."
    return "A smaller --gap lowers that error."


def is_another_equilibrium(run: Solution, again: Solution) -> bool:
    """Between two solves of one equilibrium, Σ Δflow Δtime is as small as their excess cost."""
    distance = float(_distance(run, again).sum())
    if run.network.has_junctions_or_queues:
        if np.abs(again.road_flow - run.road_flow).max() < 1:
            return False
        turning = (again.turns.class_flow - run.turns.class_flow).sum(axis=0)
        distance += float(np.abs(turning * (again.turns.delay - run.turns.delay)).sum())
    return distance > error_of(run, again)


def jump_between(role: str, run: Solution, again: Solution) -> Jump:
    benefit = np.nansum(rule_of_a_half(run.trips, again.trips, run.cost, again.cost))
    size = max(abs(float(benefit)), abs(vehicle_time(again) - vehicle_time(run)))
    # Links whose time has not moved may differ within one equilibrium too.
    distance = _distance(run, again)
    is_dearer = (distance > 1e-6 * distance.max()) | run.network.has_junctions_or_queues
    moved = np.abs(again.road_flow - run.road_flow) * is_dearer
    link, difference = moved.argmax(), float(moved.max())
    return Jump(
        role, size, f"vehicle-{run.network.units.time}", run.network.links.id[link], difference
    )


@dataclass(frozen=True)
class Spread:
    """Between a run with junctions or queues, and the same model solved from another start."""

    jump: Jump
    is_another: bool
    turn_difference: float  # the most vehicles, on any turn
    turn_node: str
    share: float  # the jump's size, over the vehicle time

    def entry(self) -> dict[str, object]:
        return {
            "outcome": OTHER if self.is_another else SAME,
            "error": self.jump.size,
            "link_flow_difference": self.jump.flow_difference,
            "turn_flow_difference": self.turn_difference,
        }

    def warning(self) -> str:
        """Blank where nobody would act on the difference."""
        jump = self.jump
        if max(jump.flow_difference, self.turn_difference) < NOTICEABLE:
            return ""
        if jump.flow_difference < NOTICEABLE:
            return (
                "Routes of equal cost leave some turning flows open. Solved from another start, "
                f"they differ by up to {number(self.turn_difference)} vehicles, at node "
                f"{self.turn_node}."
            )
        opening = (
            "The model has more than one equilibrium"
            if self.is_another
            else "Routes of nearly equal cost leave some flows open"
        )
        return (
            f"{opening}. Solved from another start, it differs by "
            f"{number(jump.flow_difference)} vehicles on link {jump.link_id}, and by "
            f"{small(jump.size)} {jump.unit} in all ({percent(self.share, 1)}). Take that as the "
            "error of these results."
        )


def spread_between(run: Solution, again: Solution) -> Spread:
    links, turns, jump = run.network.links, run.turns, jump_between("run", run, again)
    roads = links.original[turns.from_link] * len(links) + links.original[turns.to_link]
    keys, turn = np.unique(np.append(roads, 0), return_inverse=True)
    moved = np.abs(
        np.bincount(turn, np.append((again.turns.class_flow - turns.class_flow).sum(axis=0), 0))
    )
    node = run.network.nodes.id[links.head[keys[moved.argmax()] // len(links)]]
    share = jump.size / (vehicle_time(run) or 1)
    return Spread(jump, is_another_equilibrium(run, again), float(moved.max()), node, share)


def _distance(run: Solution, again: Solution) -> Floats:
    moved = run.network.links.by_road(again.pce_flow - run.pce_flow)
    return np.abs(np.nan_to_num(moved * (again.time - run.time)))
