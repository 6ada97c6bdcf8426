"""Names, periods and round figures, as maps and pages word them."""

import math
import re
from collections.abc import Iterable

import numpy as np

from trafficeq.assignment.solution import Solution
from trafficeq.assignment.stop_reasons import not_converged
from trafficeq.base.units import METRES, SECONDS, shown_length
from trafficeq.base.wording import counted, fixed, number
from trafficeq.model.network import Network
from trafficeq.validation.doubts import SKETCH

TIME_WORDS = {"s": "seconds", "min": "minutes", "h": "hours"}
MANY_HOURS = 500  # of vehicle time, from which totals are given in hours
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def duration(time: float, unit: str) -> str:
    """To about a second, so that the decimal points of a column stand in line."""
    return fixed(time, {"s": 1, "min": 2, "h": 4}[unit])


def total_time(solution: Solution) -> tuple[str, float]:
    """The unit for this run's totals of time, and the factor from the model's."""
    unit = solution.network.units.time
    in_hours = SECONDS[unit] / SECONDS["h"]
    is_large = np.nansum(solution.trips * solution.cost) * in_hours >= MANY_HOURS
    return ("h", in_hours) if is_large else (unit, 1.0)


def trip_time(time: float, unit: str) -> str:
    seconds = abs(time) * SECONDS[unit]
    word, size = (
        ("second", 1) if seconds < 90 else ("minute", 60) if seconds < 7200 else ("hour", 3600)
    )
    return counted(float(f"{seconds / size:.2g}"), word) if seconds >= 1 else "under a second"


def one_line(name: str, most: int) -> str:
    """A user's text, cut to fit and without the control characters that would break an SVG."""
    name = _UNPRINTABLE.sub(" ", name)
    return name if len(name) <= most else name[: most - 1] + "…"


def round_below(value: float) -> float:
    """The greatest of 1, 2 and 5 times a power of ten that does not exceed `value`."""
    value *= 1 + 1e-6
    power = 10.0 ** math.floor(math.log10(value))
    return max((step for step in (2, 5) if step * power <= value), default=1) * power


def period(hours: float) -> str:
    return "per hour" if hours == 1 else f"in {hours:g} hours"


def shortfall(solution: Solution) -> str:
    """A sentence for a run that stopped short of its gap, and "" for any other."""
    run = solution.convergence
    name, target = solution.network.name, solution.settings.gap
    return "" if run.converged else not_converged(name, run.stop_reason, run.relative_gap, target)


def sketch(*networks: Network) -> str:
    """What a map's subtitle starts with, if any of these has demand that is only a sketch."""
    is_sketch = any(each.demand_sketch for each in networks)
    return "SKETCH: the demand is assumed, not measured. " if is_sketch else ""


def but_sketch(warnings: Iterable[str]) -> list[str]:
    """A page says at its top that the demand is a sketch, so its warnings need not."""
    return [each for each in warnings if SKETCH not in each]


def length(size: float, unit: str | None) -> str:
    """To two digits, in a unit that suits it. Blank where it is not known."""
    if unit is None or not size > 0:
        return ""
    small, large = ("ft", "mi") if shown_length(unit)[0] == "mi" else ("m", "km")
    metres = size * METRES[unit]
    shown = large if metres >= METRES[large] else small
    return f"{number(float(f'{metres / METRES[shown]:.2g}'))} {shown}"


def round_distance(metres: float, in_miles: bool) -> tuple[float, str]:
    """A round distance no longer than `metres`, in metres and in words."""
    small, large = ("ft", "mi") if in_miles else ("m", "km")
    unit = large if metres >= METRES[large] else small
    count = round_below(metres / METRES[unit])
    return count * METRES[unit], f"{count:,g} {unit}"
