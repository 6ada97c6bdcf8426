"""A response in words, for pages and the terminal. Importing this loads no numerical library."""

from collections.abc import Mapping
from typing import Any

from trafficeq.base.wording import counted, fixed, listing


def parameters(record: Mapping[str, Any], unit: str) -> str:
    """From the record that a user would write."""

    def by_class(key: str) -> str:
        values = record[key] if isinstance(record[key], Mapping) else {"": record[key]}
        said = (
            (f"the zones' field {value}" if isinstance(value, str) else f"{value:g}")
            + (name and f" for {name}")
            for name, value in values.items()
        )
        return listing(said)

    sentence = (
        f"Trips change destination as their costs change, at a sensitivity per {unit} of "
        f"{by_class('destination')}."
    )
    if "mode" in record:
        sentence += (
            f" They change mode at a share of that of {by_class('mode')}, from a car share of "
            f"{by_class('car_share')}."
        )
    return sentence


def shifts(moved: Mapping[str, Any]) -> str:
    """From the entry of comparison.json."""
    parts = [
        f"{counted(round(moved['route']), 'trip')} change route",
        f"{round(moved['destination']):,} change destination",
    ]
    for key, words in (
        ("from_car", "leave the car for another mode"),
        ("to_car", "take to the car"),
    ):
        if count := round(moved[key]):
            parts.append(f"{count:,} {words}")
    return f"Of the trips, {listing(parts)}."


def elasticities(moved: Mapping[str, Any]) -> str:
    trips, distance = moved["time_elasticity_of_trips"], moved["time_elasticity_of_distance"]
    if trips is None:
        return ""
    driven = "" if distance is None else f", and of {fixed(distance)} for the distance driven"
    return (
        f"The response implies an elasticity to time of {fixed(trips)} for the number of "
        f"trips{driven}."
    )
