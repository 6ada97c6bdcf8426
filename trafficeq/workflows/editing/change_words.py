"""A change as the editor lists it: in the names of streets, with its place and its settings."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from trafficeq.analysis.junction_names import junction_place
from trafficeq.analysis.roads import road_of
from trafficeq.analysis.stretches import stretches_of
from trafficeq.base import wording
from trafficeq.base.errors import InputError
from trafficeq.base.findings import WARNINGS_FOLLOW
from trafficeq.base.ids import REVERSE, label, positions
from trafficeq.base.units import speed_unit_for
from trafficeq.model.areas import INSIDE
from trafficeq.model.controls import CONTROL_WORDS, GIVE_WAY, STOP
from trafficeq.model.inner_links import junction_of_node
from trafficeq.model.network import Network
from trafficeq.reporting import text
from trafficeq.scenarios.areas import CROSSING_WORDS
from trafficeq.scenarios.selection import Change, listed
from trafficeq.workflows.editing.changes import added_links, link_field, link_ids

_CHANGE = re.compile(
    r"scenario changes\[(\d+)\](?: (?:links|turns|junctions|nodes|demand)(?:\[\d+\])?)?"
)
# The remedies that a refusal gives are for a file.
_HINTS = {
    "'capacity' is zero": "In the editor: to stop all traffic, press “Close it”.",
    "add a link for it first": "In the editor: draw a new road that ends in open ground.",
    "so new ones are assumed": "In the editor: pick the junction, and press “Time it for the "
    "traffic”.",
    "No stage serves a turn": "In the editor: pick the junction, and press “Time it for the "
    "traffic”.",
    "No lane serves a turn": "In the editor: pick the junction, and set the lanes of that "
    "approach.",
}


class RefusedChangesError(InputError):
    """With the positions of the changes that it names."""

    def __init__(self, message: str, new: int | None = None) -> None:
        message = message.partition(WARNINGS_FOLLOW)[0].strip()  # those name sound changes too
        super().__init__(in_editor_words(message, new))
        self.as_for_a_file = message
        self.positions = {int(each) for each in _CHANGE.findall(message)}


def in_editor_words(message: str, new: int | None = None) -> str:
    """A message about a scenario's file, for a user who sees only its numbered list of changes."""

    def named(found: re.Match[str]) -> str:
        return "this change" if int(found[1]) == new else f"change {int(found[1]) + 1}"

    message = re.sub(r"(?m)^scenario (?=adds)", "This scheme ", _CHANGE.sub(named, message))
    return " ".join([message, *(hint for key, hint in _HINTS.items() if key in message)])


def words_for(change: Change, network: Network, sentence: str) -> str:
    """`network` has the change, and `sentence` is what making it said, for any that is unusual."""
    # A file may name its columns and write its numbers in other ways than the editor does.
    with suppress(LookupError, TypeError, ValueError):
        if words := _usual_words(change, network):
            return words
    return in_editor_words(sentence)


def _usual_words(change: Change, network: Network) -> str:
    action = change["action"]
    if action in ("close", "set", "limit", "bar"):
        return _of_roads(change, network)
    if action == "scale_demand" and change.keys() <= {"action", "factor", "description"}:
        return f"Scale the demand to {100 * float(change['factor']):g}%"
    if action == "add_development":
        trips = (wording.counted(float(change[f"{way}s"]), way) for way in ("arrival", "departure"))
        place = junction_place(network, label(change["node"]))
        return f"{change['name']}, at {place}: {' and '.join(trips)}"
    table, worded = {
        "add": ("links", _new_road),
        "set_turns": ("turns", _turn),
        "set_junctions": ("junctions", _junction),
    }[action]
    return worded(change[table][0], change, network) if len(change[table]) == 1 else ""


def _of_roads(change: Change, network: Network) -> str:
    roads, is_one_way = _roads(change, network) if link_ids(change) else (_area(change), "")
    if not roads:
        return ""
    if change["action"] == "close" or change["values"] == {"closed": False}:
        if change["action"] == "close" and is_one_way:
            return f"Make {is_one_way} one-way"
        return f"{'Close' if change['action'] == 'close' else 'Open'} {roads}"
    if change["action"] == "bar":
        return f"Bar {wording.listing(map(label, listed(change['classes'])))} from {roads}"
    names = _field_names(network)
    values = {key: value for key, value in change["values"].items() if value is not None}
    if not values or not values.keys() <= names.keys():
        return ""
    most = "at most " if change["action"] == "limit" else ""
    said = (
        f"{names[key][0]} {most}{label(v)} {names[key][1]}".strip() for key, v in values.items()
    )
    return f"{wording.listing(said)} on {roads}"


def _roads(change: Change, network: Network) -> tuple[str, str]:
    """Its road in words, and the other direction if it leaves that alone. Blank for several."""
    known, stretches = positions(network.links.id), stretches_of(network)
    rows = [known[each] for each in link_ids(change)]
    own, *opposite = road_of(network, rows[0])
    if change.get("where") or not np.isin(rows, np.concatenate([own, *opposite])).all():
        return "", ""
    length = text.length(network.links.length[own].sum(), network.units.length)

    def named(link: int) -> str:
        words = stretches.road_words(link, own if link in own else opposite[0])
        return (words or f"link {network.links.id[link]}") + (length and f" ({length})")

    if opposite and np.isin(rows, own).all():
        return f"{named(rows[0])}, this way only", named(int(opposite[0][0]))
    return named(rows[0]), ""


def _area(change: Change) -> str:
    where = change.get("where") or {}
    if not isinstance(where.get("area"), Mapping) or where.keys() - {"area", "crossing", "type"}:
        return ""
    types = wording.listing(map(label, listed(where.get("type", []))))
    roads = f"the {types} roads" if types else "the roads"
    return f"{roads} {CROSSING_WORDS[where.get('crossing') or INSIDE]} {area_name(where['area'])}"


def area_name(area: Mapping[str, Any]) -> str:
    properties = area.get("properties")
    return (label(properties.get("name")) if isinstance(properties, Mapping) else "") or "an area"


def _new_road(link: Change, change: Change, network: Network) -> str:
    row = positions(network.links.id)[label(link["id"])]
    start, end = (junction_place(network, label(link[key])) for key in ("from", "to"))
    facts = [
        text.length(network.links.length[row], network.units.length),
        "" if change.get("both_directions") else "one-way",
        "gives way" if change.get("gives_way") and _meets_signs(network, row) else "",
    ]
    known = ", ".join(filter(None, facts))
    return f"Add {link.get('name') or 'a road'}, from {start} to {end}" + (known and f" ({known})")


def _meets_signs(network: Network, link: int) -> bool:
    """Not where both its ends have another control, which then decides who waits."""
    ends = junction_of_node(network)[[network.links.tail[link], network.links.head[link]]]
    return any(k < 0 or network.junctions[k].control in (GIVE_WAY, STOP) for k in ends)


def _turn(turn: Change, change: Change, network: Network) -> str:
    links, known = network.links, positions(network.links.id)
    rows = [known[label(turn[key])] for key in ("from_link", "to_link")]
    start, end = (links.name[row] or f"link {links.id[row]}" for row in rows)
    place = junction_place(network, network.nodes.id[links.head[rows[0]]])
    deed = "Ban" if turn.get("banned") else "Allow"
    return "" if turn.get("penalty") else f"{deed} the turn from {start} to {end}, at {place}"


def _junction(record: Change, change: Change, network: Network) -> str:
    control = CONTROL_WORDS[record["control"]]
    words = f"{control.capitalize()} at {junction_place(network, label(record['node']))}"
    if record.get("retime") is True:
        return f"{words}, timed for the traffic"
    if (stages := record.get("stages")) and isinstance(stages, list):
        return f"{words}, with greens of {wording.listing(label(s['green']) for s in stages)} s"
    return words


def _field_names(network: Network) -> dict[str, tuple[str, str]]:
    """Each with its unit."""
    return {
        "capacity": ("Capacity", "an hour"),
        "free_speed": ("Speed", speed_unit_for(network.units.length or "km")),
        "free_flow_time": ("Time when empty", network.units.time),
        "toll": ("Toll", ""),
        "lanes": ("Lanes:", ""),
    }


def place_of(change: Change) -> dict[str, list[str]]:
    action = change["action"]
    links = [*link_ids(change), *(link_field(link, "id") for link in added_links(change))]
    links += [each + REVERSE for each in links if change.get("both_directions")]
    for turn in change.get("turns", []) if action == "set_turns" else ():
        links += [label(turn.get("from_link")), label(turn.get("to_link"))]
    records = change.get("junctions", []) if action == "set_junctions" else [change]
    return {"links": links, "nodes": [label(each["node"]) for each in records if "node" in each]}


def settings_of(change: Change, network: Network) -> Iterator[dict[str, Any]]:
    """What a form can edit: each with its label, its value, and the keys that lead to it."""
    names = {
        key: f"{name.rstrip(':')} ({unit})" if unit else name.rstrip(":")
        for key, (name, unit) in _field_names(network).items()
    }
    own = {
        "factor": "Factor on the trips (1.1 is 10% more)",
        "name": "Name",
        "arrivals": "Arrivals",
        "departures": "Departures",
        "both_directions": "Two-way",
        "gives_way": "It gives way to the roads that it joins",
    }
    parts: list[tuple[list[Any], Any, Mapping[str, str]]] = [([], change, own)]
    if change["action"] == "scale":
        names = {key: f"Factor on {name.split(' (')[0].lower()}" for key, name in names.items()}
    parts.insert(0, (["values"], change.get("values"), names))
    if change["action"] == "add" and len(change.get("links", [])) == 1:
        parts.insert(0, (["links", 0], change["links"][0], {"name": "Name", **names}))
    for path, values, labels in parts:
        for key in labels if isinstance(values, Mapping) else ():
            if isinstance(values.get(key), str | int | float):
                yield {"label": labels[key], "path": [*path, key], "value": values[key]}
