"""Work out only once what follows from parts of a network that a run seldom changes."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from trafficeq.model.network import Network

KEPT = 3
T = TypeVar("T")


def remembered_by(
    parts_of: Callable[[Network], tuple[Any, ...]],
) -> Callable[[Callable[[Network], T]], Callable[[Network], T]]:
    """`parts_of` must give all that the function reads. Nobody may alter what it returns."""

    def decorate(function: Callable[[Network], T]) -> Callable[[Network], T]:
        recent: list[tuple[tuple[Any, ...], T]] = []

        @wraps(function)
        def remembering(network: Network) -> T:
            parts = parts_of(network)
            for known, found in list(recent):
                if len(parts) == len(known) and all(map(_is_same, parts, known)):
                    return found
            found = function(network)
            recent[:] = [(parts, found), *recent[: KEPT - 1]]
            return found

        return remembering

    return decorate


def _is_same(one: Any, other: Any) -> bool:
    """Numbers are compared, and anything else must be the very same object."""
    if one is other:
        return True
    are_numbers = all(isinstance(a, np.ndarray) and a.dtype.kind in "biuf" for a in (one, other))
    return are_numbers and np.array_equal(one, other, equal_nan=True)
