"""A response in words, for pages and the terminal. Importing this loads no numerical library."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from trafficeq.base.wording import fixed, listing

if TYPE_CHECKING:
    from trafficeq.model.network import Network, Response


def parameters(response: "Response", network: "Network") -> str:
    """Of the classes that have trips."""
    sentences, unit = [], network.units.time
    for k in sorted(set(network.demand.vehicle_class.tolist())):
        name = network.classes[k].name
        destination, mode, share = response.destination[k], response.mode[k], response.car_share[k]
        whose = f"Trips of class {name}" if name else "Trips"
        sentence = f"{whose} may change destination (sensitivity {destination:g} per {unit})"
        cars = f"the zones' {share}" if isinstance(share, str) else f"{share:g}"
        more = f" and mode ({mode:g} of that, from a car share of {cars})." if mode else "."
        sentences += [sentence + more] if destination else []
    return " ".join(sentences) or "The response has a sensitivity of 0, and moves no trip."


def shifts(moved: Mapping[str, Any]) -> str:
    """From the entry of comparison.json."""
    parts = [f"{round(moved[key]):,} change {key}" for key in ("route", "destination")]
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
