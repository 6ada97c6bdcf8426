"""The time windows that matrices state, and the period that follows from them."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from trafficeq.base.findings import Findings
from trafficeq.base.wording import listing
from trafficeq.tables.table import Table

DAY = 24 * 60
# 7.30 is half past seven. 7.5 is five past to SUMO and half past to others, so it is not read.
_CLOCK = re.compile(r"(\d{1,3})(?:[.,:](0|[0-5]\d)(?::00)?)?")


class Window(NamedTuple):
    start: int  # minutes after midnight
    end: int

    def __str__(self) -> str:
        return " to ".join(f"{minute // 60}:{minute % 60:02}" for minute in self)


class Part(NamedTuple):
    """What one file or matrix adds to the demand."""

    pairs: Table
    vehicles: str | None
    is_matrix: bool = True  # it has only origin, destination and trips
    window: Window | None = None


def read_window(start: str, end: str) -> Window | None:
    """None where these are not two times in order."""
    times = [_CLOCK.fullmatch(each) for each in (start, end)]
    minutes = [int(each[1]) * 60 + int(each[2] or 0) for each in times if each]
    if len(minutes) < 2:
        return None
    window = Window(minutes[0], minutes[1] or (DAY if minutes[0] else 0))
    return window if window.start <= window.end else None


def period_of(matrices: Sequence[Part], hours: float, is_open: bool, findings: Findings) -> float:
    """The model's `hours`, or else, if it left them open, those that all its matrices cover."""
    if all(each.window is None for each in matrices):
        return hours
    covered, said = _hours_covered(matrices), _said(matrices)
    if covered is None:
        findings.doubt(
            f"The time windows of {said} do not make one period, so the demand was taken to cover "
            f"{hours:g} h",
            "Pass --period-hours to say what it covers.",
        )
    elif math.isclose(covered, hours, rel_tol=1e-4):
        return hours
    elif is_open and all(each.window for each in matrices):
        findings.doubt(
            f"The demand covers {covered:g} h, by {said}", "Pass --period-hours to say otherwise."
        )
        return covered
    else:
        findings.doubt(
            f"The demand covers {covered:g} h by {said}, but the model's period of {hours:g} h "
            "was kept",
            f"Pass --period-hours {covered:g} to follow the matrix.",
        )
    return hours


def doubt_windows(matrices: Sequence[Part], findings: Findings) -> None:
    """For a model whose period is settled elsewhere."""
    if (covered := _hours_covered(matrices)) not in (None, 1):
        findings.doubt(
            f"The demand covers {covered:g} h by {_said(matrices)}, which does not set the period "
            "of this kind of model",
            f"Pass --period-hours {covered:g} to follow the matrix.",
        )


def _said(matrices: Sequence[Part]) -> str:
    timed = (f"{each.pairs.source} ({each.window})" for each in matrices if each.window)
    return listing(dict.fromkeys(timed))


def _hours_covered(matrices: Sequence[Part]) -> float | None:
    """None unless each class covers the same minutes, in windows that are equal or apart."""
    by_class: dict[str | None, set[Window]] = {}
    for each in matrices:
        if each.window is not None:
            by_class.setdefault(each.vehicles, set()).add(each.window)
    covers = set()
    for windows in by_class.values():
        if any(one.end > other.start for one, other in pairwise(sorted(windows))):
            return None
        covers.add(frozenset(minute for window in windows for minute in range(*window)))
    return len(covers.pop()) / 60 if len(covers) == 1 else None
