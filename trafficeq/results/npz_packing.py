"""Store a state file's long arrays in less room, exactly, and quicker than zip would.

A packed array is a bit for each item, set where a run of equal items begins, and each run's value
less the lowest, in the narrowest type that holds it. Two arrays are first turned into ones with
longer runs.
"""

from typing import Any

import numpy as np

Arrays = dict[str, Any]
Packed = dict[str, dict[str, Any]]  # by name: the type, the length and the lowest value

SINCE = 2  # the version of the format
LONG = 1_000_000  # bytes
RUNS = ".runs"  # ends the name of an array's bits
PARENT, TRIPS, DEMAND = "routes.parent", "trips", "network.demand.trips"


def pack(arrays: Arrays) -> tuple[Arrays, Packed]:
    stored, packed = dict(arrays), Packed()
    for name, array in arrays.items():
        if array.ndim != 1 or array.nbytes < LONG:
            continue
        items = _as_integers(array)
        if name == PARENT:
            items = _steps_back(items)
        elif name == TRIPS:
            items = items ^ _as_integers(arrays[DEMAND])
        begins = np.ones(len(items), bool)
        np.not_equal(items[1:], items[:-1], out=begins[1:])
        # A few short runs are not worth picking out.
        if np.count_nonzero(begins) > 0.9 * len(items):
            begins[:] = True
        else:
            items = np.compress(begins, items)
        lowest, highest = int(items.min()), int(items.max())
        narrow = np.empty(len(items), np.min_scalar_type(highest - lowest))
        stored[name] = np.subtract(items, lowest, out=narrow, casting="unsafe")
        stored[name + RUNS] = np.packbits(begins)
        packed[name] = {"type": array.dtype.name, "length": len(array), "lowest": lowest}
    return stored, packed


def unpack(stored: Arrays, packed: Packed) -> Arrays:
    """Raises ValueError or the like if the parts do not fit."""
    arrays = dict(stored)
    for name in sorted(packed, key=lambda name: name == TRIPS):
        kind, length = np.dtype(packed[name]["type"]), packed[name]["length"]
        values, bits = stored[name], arrays.pop(name + RUNS)
        if kind.kind not in "fib" or values.dtype.kind != "u" or len(bits) != -(-length // 8):
            raise ValueError(f"{name} is packed wrongly")
        begins = np.unpackbits(bits, count=length).view(bool)
        if not (begins[0] and np.count_nonzero(begins) == len(values)):
            raise ValueError(f"the runs of {name} do not add up")
        items = values.astype(f"i{kind.itemsize}") + packed[name]["lowest"]
        if len(items) < length:
            items = items.repeat(np.diff(np.flatnonzero(begins), append=length))
        if name == PARENT:
            items = np.where(items == 0, -1, np.arange(length, dtype=items.dtype) - items)
        elif name == TRIPS:
            items ^= _as_integers(arrays[DEMAND])
        arrays[name] = items.view(kind)
    return arrays


def _as_integers(array: Any) -> Any:
    """The same bits, among which NaN equals NaN."""
    return array.view(f"i{array.itemsize}")


def _steps_back(parent: Any) -> Any:
    """Mostly 1, and 0 for a root."""
    back = np.arange(len(parent), dtype=parent.dtype)
    back -= parent
    back[np.flatnonzero(parent < 0)] = 0
    return back
