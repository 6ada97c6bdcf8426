"""How far a difference between runs may be from that between their exact equilibria."""

import numpy as np

from trafficeq.assignment.solution import Solution

# The error in a total is typically the size of the excess cost, but has a long tail: traffic that
# is small beside a road's can be left on the wrong side of a choice at little excess, while its
# effect on everyone else is large. docs/performance.md measures how well this multiple holds.
ERROR_PER_EXCESS = 200
ROUNDING = 1e-12  # of the total cost: a smaller change is lost in the sums, even at a gap of 0
# A benefit is clear when its error is at most this share of it.
CLEAR_SHARE = 0.1


def error_of(*runs: Solution) -> float:
    """Of a change in user benefit or in vehicle time, in vehicles times the time unit."""
    excess = sum(max(run.convergence.excess_cost, 0.0) for run in runs)
    return ERROR_PER_EXCESS * excess + rounding_of(*runs)


def rounding_of(*runs: Solution) -> float:
    return ROUNDING * sum(float(np.nansum(run.trips * run.cost)) for run in runs)


def is_clear(benefit: float, error: float) -> bool:
    return error < CLEAR_SHARE * (abs(benefit) - error)


def error_remedy(*, has_jumps: bool) -> str:
    if has_jumps:
        return "No --gap removes a jump between equilibria, so the model cannot say more."
    return "A smaller --gap lowers that error."
