"""The counts, journeys and criteria of a validation. Imports no numerical library."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from trafficeq.base.errors import InputError
from trafficeq.base.option_names import flag
from trafficeq.base.wording import quote_value, suggestion

FIELDS = (
    *("count", "link_id", "from_node", "to_node", "from_link", "to_link", "x", "y", "lon", "lat"),
    *("direction", "road", "site", "time", "date", "class", "weight", "screenline"),
)
DAY = 24 * 60  # minutes
_WINDOW = re.compile(r"(\d\d?)(?::([0-5]\d))?\s*[-–]\s*(\d\d?)(?::([0-5]\d))?")


class Window(NamedTuple):
    start: int  # minutes since midnight
    length: int


@dataclass(frozen=True, kw_only=True)
class ObservationOptions:
    counts: Any = None  # a Path, or from Python a DataFrame
    journeys: Any = None  # likewise
    criteria: Any = None
    count_field: Mapping[str, str] = field(default_factory=dict)  # the table's column, by field
    count_factor: float | None = None
    count_window: str | None = None
    count_crs: str | None = None  # of the x and y in the counts

    def __post_init__(self) -> None:
        for name in (each for each in self.count_field if each not in FIELDS):
            raise InputError(
                f"--count-field names {quote_value(name)}{suggestion(str(name), FIELDS)}. "
                f"Choose from {', '.join(FIELDS)}."
            )
        if self.count_factor is not None and not 0 < self.count_factor < math.inf:
            raise InputError(
                f"--count-factor is {self.count_factor:g}. Give a number above 0, such as 0.09 "
                "for an hour that has 9% of the day's traffic."
            )
        if self.count_window is not None and self.window is None:
            raise InputError(
                f"--count-window is {quote_value(self.count_window)}. Give its start and its end "
                "on the 24-hour clock, as in 08:00-09:00."
            )
        for name in ("count_field", "count_factor", "count_window", "count_crs"):
            if getattr(self, name) and self.counts is None:
                raise InputError(f"{flag(name)} is for reading --counts. Give both, or neither.")
        if self.criteria is not None and not self.has_observations:
            raise InputError("--criteria has nothing to judge. Give --counts or --journeys too.")

    @property
    def has_observations(self) -> bool:
        return self.counts is not None or self.journeys is not None

    @property
    def window(self) -> Window | None:
        """It may run past midnight."""
        if not (found := _WINDOW.fullmatch(str(self.count_window).strip())):
            return None
        start, end = (60 * int(found[k]) + int(found[k + 1] or 0) for k in (1, 3))
        if start == end or start >= DAY or end > DAY:
            return None
        return Window(start, (end - start) % DAY or DAY)


AS_WRITTEN = ObservationOptions()
