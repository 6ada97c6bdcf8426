"""The cores that may be used, and the sizes, far above any study, past which input is refused."""

import os

FILE_BYTES = 8 * 10**9
NESTING = 32
MATRIX_ZONES = 30_000
DEGREE = 32
JUNCTION_TURNS = 2_000_000  # at one node that has turn records
SCENARIO_CHAIN = 100
# Leaves room to multiply several inputs together without overflow.
MAGNITUDE = 1e30


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
