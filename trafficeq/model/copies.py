"""The links that `build` copied to carry a restriction. With its copies, a link is one road.

A copy lets the search tell those who came by one way from other drivers. Nothing else about it is
its own.
"""

from collections.abc import Mapping

import numpy as np

from trafficeq.base.arrays import Ints, Texts
from trafficeq.base.ids import positions

COPY_OF = "copy_of"  # the field that names the original


def copy_id(original: str, number: int) -> str:
    return f"{original}_copy{number}"


def original_id(name: str) -> str:
    """The reverse of `copy_id`; blank for any other id."""
    if "_copy" not in name:  # as for nearly all, and quicker to tell
        return ""
    original, _, number = name.rpartition("_copy")
    return original if number.isdecimal() else ""


def find_originals(ids: Texts, tail: Ints, head: Ints, extra: Mapping[str, Texts]) -> Ints:
    """Per link: the row of the link that it is a copy of, or else its own.

    A user may have a column of that name too, so the id and the ends must also be a copy's.
    """
    original = np.arange(len(ids))
    if COPY_OF in extra:
        known, named = positions(ids), extra[COPY_OF]
        for row in np.flatnonzero(named != "").tolist():
            first = known.get(named[row], row)
            is_beside = (tail[row], head[row]) == (tail[first], head[first])
            if is_beside and original_id(ids[row]) == named[row] and not named[first]:
                original[row] = first
    return original


def with_copies(rows: Ints, original: Ints) -> Ints:
    """These links, their originals and all their copies."""
    return np.flatnonzero(np.isin(original, original[rows]))
