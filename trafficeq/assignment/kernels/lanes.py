"""The search's one step, for several origins at once. `vector.py` has its compiled form."""

from typing import Any

import numpy as np

from trafficeq.base.arrays import Floats

LANES = 8  # origins searched together


def relax(best: Floats, to: int, cost: Floats, row: int, extra: Any) -> bool:
    """Lower best[to] to cost[row] + extra, and say whether any lane fell.

    The tables are contiguous. `extra` is a tuple as long as their rows, or one number for rows of
    LANES.
    """
    offered = cost[row] + extra
    fell = bool((offered < best[to]).any())
    best[to] = np.minimum(best[to], offered)
    return fell
