"""The ways in which people spell units."""

_SPELLINGS = {
    "m": "meter meters metre metres",
    "km": "kilometer kilometers kilometre kilometres",
    "ft": "foot feet",
    "mi": "mile miles",
    "s": "sec second seconds",
    "min": "mins minute minutes",
    "h": "hr hour hours",
    "km/h": "kph kmh kmph km/hr",
    "mph": "mi/h",
    "m/s": "mps",
}


def unit_name(text: str) -> str:
    """The short name of a unit, however it is spelt; other text comes back in lower case."""
    text = text.strip().lower()
    return next((name for name, others in _SPELLINGS.items() if text in others.split()), text)
