"""Numbers and names as people read them."""

import math
import re
from collections.abc import Iterable

from trafficeq.assignment.solution import Solution
from trafficeq.model.units import METRES

MISSING, MINUS = "–", "−"
STOP_REASONS = {
    "max_iterations": "reached its limit of iterations",
    "max_time": "reached its time limit",
    "interrupted": "was interrupted",
    "stalled": "stopped making progress",
    "diverged": "diverged",
}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def number(value: float | None) -> str:
    """Whole from 100 up, and below that three significant digits but at most three decimals."""
    if value is None or not math.isfinite(value):
        return MISSING
    size = abs(value)
    if size >= 1e15:
        digits = f"{size:.2e}"
    elif size >= 100:
        digits = f"{size:,.0f}"
    else:
        digits = f"{size:.{1 if size >= 10 else 2 if size >= 0.1 else 3}f}".rstrip("0").rstrip(".")
    return MINUS + digits if value < 0 and digits != "0" else digits


def signed(value: float | None) -> str:
    digits = number(value)
    return digits if digits[0] in (MISSING, MINUS) or digits == "0" else "+" + digits


def fixed(value: float | None, decimals: int = 2) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z,.{decimals}f}".replace("-", MINUS)


def duration(time: float, unit: str) -> str:
    """To about a second, so that the decimal points of a column stand in line."""
    return fixed(time, {"s": 1, "min": 2, "h": 4}[unit])


def signed_percent(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    digits = fixed(value, 1 if abs(value) >= 0.1 else 2)
    return "0%" if digits == "0.00" else f"{'+' if value > 0 else ''}{digits}%"


def scientific(value: float) -> str:
    return "0" if value == 0 else f"{value:.1e}"


def small(value: float) -> str:
    """A figure that matters however close to zero it is."""
    return number(value) if abs(value) >= 0.01 else scientific(value)


def counted(count: float, noun: str) -> str:
    return f"{number(count)} {noun}{'' if number(count) == '1' else 's'}"


def listing(names: Iterable[str], most: int = 6) -> str:
    shown = list(names)
    if len(shown) > most:
        shown[most:] = [f"{len(shown) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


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
    if run.converged:
        return ""
    return (
        f"Not converged: {solution.network.name} "
        f"{STOP_REASONS.get(run.stop_reason, 'stopped')} at a relative gap of "
        f"{scientific(run.relative_gap)} (target {solution.settings.gap:g})."
    )


def round_distance(metres: float, in_miles: bool) -> tuple[float, str]:
    """A round distance no longer than `metres`, in metres and in words."""
    small, large = ("ft", "mi") if in_miles else ("m", "km")
    unit = large if metres >= METRES[large] else small
    count = round_below(metres / METRES[unit])
    return count * METRES[unit], f"{count:,g} {unit}"
