"""The units that a model may be written in, and the ways in which people spell them."""

import re

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
_LARGER = {"m": "km", "ft": "mi"}
_SPELLINGS = {
    "m": "meter meters metre metres",
    "km": "kms kilometer kilometers kilometre kilometres",
    "ft": "foot feet",
    "mi": "mile miles",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "km/h": "kph kmh kmph km/hr km/hour km/u",
    "mph": "mi/h mi/hr miles/h miles/hour",
    "m/s": "mps m/sec",
    "veh/h": (
        "vph veh/hr veh/hour vehs/h vehs/hr vehicles/h vehicles/hour trips/h trips/hr trips/hour "
        "/h /hr /hour"
    ),
    "pce/h": "pcu/h pcu/hr pcu/hour pce/hr pce/hour pcuph pcph pc/h",
}
PER_HOUR = ("veh/h", "pce/h")
CURRENCIES = ("$", "€", "£", "usd", "eur", "gbp", "chf", "aud", "cad")
_LONGEST_TITLE = 200  # beyond this it is a cell of data, which the patterns are too slow for
_BRACKETED = re.compile(r"(.*?[^\s_])[\s_]*[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD_BREAK = re.compile(r"[\s_,-]+(?:in[\s_]+)?", re.IGNORECASE)


def unit_name(text: str) -> str:
    """The short name of a unit, however it is spelt; other text comes back in lower case."""
    text = text.strip().lower()
    return next((name for name, others in _SPELLINGS.items() if text in others.split()), text)


def split_unit(title: str) -> tuple[str, str | None]:
    """A header as its bare name and its unit: "Length (m)" and "Length_metres" give Length and m.

    Whatever stands in closing brackets comes back as the unit, so the caller must judge it.
    Without brackets only a unit that we know counts, as capacity_pm is a name in its own right.
    """
    title = title.strip()
    if len(title) > _LONGEST_TITLE:
        return title, None
    if found := _BRACKETED.fullmatch(title):
        return found[1], _unit_in(found[2]) or None
    for gap in _WORD_BREAK.finditer(title):
        if gap.start() and is_unit(rest := title[gap.end() :]):
            return title[: gap.start()], _unit_in(rest)
    return title, None


def is_unit(text: str) -> bool:
    unit = _unit_in(text)
    return unit in _SPELLINGS or unit in CURRENCIES


def _unit_in(text: str) -> str:
    """As `unit_name`, but also for "in km", "veh per hour" and "km_h"."""
    words = " ".join(text.lower().replace("_", " ").split()).removeprefix("in ").rstrip(".")
    words = re.sub(r" ?(/|\bper\b) ?", "/", words)
    slashed = unit_name(words.replace(" ", "/"))
    return slashed if slashed in _SPELLINGS else unit_name(words)


METRES_PER_HOUR = {"km/h": 1000.0, "mph": METRES["mi"], "m/s": 3600.0}


def speed_unit_for(length_unit: str) -> str:
    return "mph" if length_unit in ("mi", "ft") else "km/h"


def shown_length(unit: str | None) -> tuple[str, float]:
    """The unit in which pages give distances, and the factor from the model's `unit`."""
    if unit in _LARGER:
        return _LARGER[unit], METRES[unit] / METRES[_LARGER[unit]]
    return unit or "length unit", 1.0
