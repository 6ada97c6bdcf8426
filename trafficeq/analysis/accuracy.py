"""How far a difference between runs may be off: by their gaps, or by a jump between equilibria."""

from dataclasses import dataclass

import numpy as np

from trafficeq.analysis.changes import rule_of_a_half
from trafficeq.analysis.totals import vehicle_time
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats
from trafficeq.base.wording import counted, number, small

# The error in a total is typically the size of the excess cost, but has a long tail: traffic that
# is small beside a road's can be left on the wrong side of a choice at little excess, while its
# effect on everyone else is large. docs/performance.md measures how well this multiple holds.
ERROR_PER_EXCESS = 200
ROUNDING = 1e-12  # of the total cost: a smaller change is lost in the sums, even at a gap of 0
# A benefit is clear when its error is at most this share of it.
CLEAR_SHARE = 0.1
SAME, OTHER, UNFINISHED = "same_equilibrium", "other_equilibrium", "unfinished"


def error_of(*runs: Solution) -> float:
    """Of a change in user benefit or in vehicle time, in vehicles times the time unit."""
    excess = sum(max(run.convergence.excess_cost, 0.0) for run in runs)
    return ERROR_PER_EXCESS * excess + rounding_of(*runs)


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
    return "A smaller --gap lowers that error."


def is_another_equilibrium(run: Solution, again: Solution) -> bool:
    """Between two solves of one equilibrium, Σ Δflow Δtime is as small as their excess cost."""
    return float(_distance(run, again).sum()) > error_of(run, again)


def jump_between(role: str, run: Solution, again: Solution) -> Jump:
    benefit = np.nansum(rule_of_a_half(run.trips, again.trips, run.cost, again.cost))
    size = max(abs(float(benefit)), abs(vehicle_time(again) - vehicle_time(run)))
    # Links whose time has not moved may differ within one equilibrium too.
    distance = _distance(run, again)
    moved = np.abs(again.road_flow - run.road_flow) * (distance > 1e-6 * distance.max())
    link, difference = moved.argmax(), float(moved.max())
    return Jump(
        role, size, f"vehicle-{run.network.units.time}", run.network.links.id[link], difference
    )


def _distance(run: Solution, again: Solution) -> Floats:
    moved = run.network.links.by_road(again.pce_flow - run.pce_flow)
    return np.abs(np.nan_to_num(moved * (again.time - run.time)))
