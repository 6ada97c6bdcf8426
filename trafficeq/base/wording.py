"""Numbers, lists and quoted values as messages, pages and the terminal word them."""

import math
from collections.abc import Iterable
from itertools import islice
from typing import Any


def plural(noun: str, count: float) -> str:
    return noun if number(count) == "1" else noun + ("es" if noun.endswith("s") else "s")


def counted(count: float, noun: str) -> str:
    return f"{number(count)} {plural(noun, count)}"


def abbreviated_list(names: Iterable[Any], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(str(name)[:60] for name in names[:most]) + more


def quote_value(value: Any) -> str:
    """A user's value, cut short and with its control characters visible."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or value == "":
        return "nothing"
    text = repr(value).removesuffix(".0")
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """A question to append where `name` is close to a known one, or ""."""
    from difflib import get_close_matches

    folded = {each.lower(): each for each in islice(known, 20_000)}
    close = get_close_matches(name.lower()[:100], folded, 1, 0.7)
    return f" (did you mean {folded[close[0]]!r}?)" if close else ""


MISSING, MINUS = "–", "−"


def number(value: float | None, digits: int = 3) -> str:
    """Keep all of the whole part, and decimals up to this many significant digits.

    Below 1 there are as many decimals as from 1 to 10, and below 0.1 one more.
    """
    if value is None or not math.isfinite(value):
        return MISSING
    size = abs(value)
    if size >= 1e15:
        text = f"{size:.2e}"
    else:
        decimals = max(digits - len(str(int(size))) + (size < 0.1), 0)
        text = f"{size:,.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if decimals else text
    return MINUS + text if value < 0 and text != "0" else text


def amount(value: float) -> str:
    """A figure for a message, which the user may want to find in a file or to subtract."""
    return number(value, min(len(str(int(value))) + 2, 15)) if 1 <= value < 1e15 else small(value)


def signed(value: float | None) -> str:
    digits = number(value)
    return digits if digits[0] in (MISSING, MINUS) or digits == "0" else "+" + digits


def fixed(value: float | None, decimals: int = 2) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z,.{decimals}f}".replace("-", MINUS)


def signed_percent(value: float | None) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    digits = fixed(value, 1 if abs(value) >= 0.1 else 2)
    return "0%" if digits == "0.00" else f"{'+' if value > 0 else ''}{digits}%"


def percent(part: float, whole: float, digits: int = 3) -> str:
    share = 100 * abs(part / whole)
    return "under 0.01%" if share < 0.01 else f"{number(share, digits)}%"


def scientific(value: float | None) -> str:
    return MISSING if value is None else "0" if value == 0 else f"{value:.1e}"


def small(value: float) -> str:
    """A figure that matters however close to zero it is."""
    return number(value) if abs(value) >= 0.01 else scientific(value)


def listing(names: Iterable[str], most: int = 6) -> str:
    shown = list(names)
    if len(shown) > most:
        shown[most:] = [f"{len(shown) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
