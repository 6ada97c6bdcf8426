"""The JSON Schema of network and scenario files, for editors."""

from typing import Any

from trafficeq.formats import network_json, scenario_json
from trafficeq.formats.documents import VERSION
from trafficeq.model import fields, limits
from trafficeq.model.cost_functions import FUNCTIONS, CostFunction
from trafficeq.model.link_edits import SCALABLE
from trafficeq.model.scenario import ACTIONS
from trafficeq.model.units import METRES, SECONDS

Schema = dict[str, Any]

_ID: Schema = {"type": ["string", "number"]}
_IDS: Schema = {"type": "array", "items": _ID}
_TEXT: Schema = {"type": "string"}
_FLAG: Schema = {"type": "boolean"}
_NUMBER: Schema = {"type": "number"}
_AMOUNT: Schema = {"type": "number", "minimum": 0}
_POSITIVE: Schema = {"type": "number", "exclusiveMinimum": 0}
_POINT: Schema = {"type": "array", "items": _NUMBER, "minItems": 2, "maxItems": 3}
_FILE: Schema = {"type": "string", "description": "A file name, relative to this file."}


def _said(schema: Schema, description: str) -> Schema:
    return {**schema, "description": description}


def _object(properties: Schema, *required: str, open_ended: bool = False) -> Schema:
    needs = {"required": list(required)} if required else {}
    return {"type": "object", "properties": properties, **needs, "additionalProperties": open_ended}


def _table(row: str, *others: Schema) -> Schema:
    return {"anyOf": [{"type": "array", "items": {"$ref": f"#/$defs/{row}"}}, _FILE, *others]}


def json_schema() -> Schema:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "trafficeq network or scenario",
        "anyOf": [{"$ref": "#/$defs/network"}, {"$ref": "#/$defs/scenario"}],
        "$defs": {
            "network": _document(network_json.KEYS, "links", "demand"),
            "scenario": _document(scenario_json.KEYS, "base"),
            "node": _object(_NODE, "id", open_ended=True),
            "link": _object(_LINK, "from", "to", open_ended=True),
            "cost": {"anyOf": [*map(_cost, FUNCTIONS), {"enum": [f.name for f in FUNCTIONS]}]},
            "turn": _object(_TURN, "from_link", "to_link"),
            "class": _object(_CLASS, "name"),
            "pair": _object(_PAIR, "origin", "destination"),
            "change": {"anyOf": [_change(action) for action in ACTIONS]},
        },
    }


def _document(keys: tuple[str, ...], *required: str) -> Schema:
    return _object({"$schema": _TEXT, **{key: _TOP[key] for key in keys}}, *required)


def _cost(kind: CostFunction) -> Schema:
    properties: Schema = {"type": {"const": kind.name}}
    required = [] if kind is FUNCTIONS[0] else ["type"]
    for parameter in kind.parameters:
        least = {"minimum": 0} if parameter.above is None else {"exclusiveMinimum": parameter.above}
        default = {} if parameter.default is None else {"default": parameter.default}
        properties[parameter.name] = {**_NUMBER, **least, **default}
        required += [] if default else [parameter.name]
    if kind.takes_coefficients:
        listing = {"type": "array", "items": _NUMBER, "minItems": 1, "maxItems": limits.DEGREE + 1}
        properties["coefficients"] = _said(listing, "In ascending powers of the flow.")
        required.append("coefficients")
    if kind.gives_way:
        properties["to"] = _said(_IDS, "The links that have priority.")
    properties["interactions"] = _said(
        {"type": "object", "additionalProperties": _AMOUNT},
        "Link id to weight: the time gains weight times that link's flow.",
    )
    return _object(properties, *required)


def _change(action: str) -> Schema:
    keys = dict(_CHANGE)
    if action == "add":
        keys |= {"nodes": _table("node"), "links": _table("link")}
    elif action == "scale":
        keys["values"] = _object({**dict.fromkeys(SCALABLE, _AMOUNT), "cost": {"type": "object"}})
    properties = {"action": {"const": action}, **{key: keys[key] for key in ACTIONS[action]}}
    required = [key for key in ACTIONS[action] if key in ("values", "factor")]
    return _object({**properties, "description": _TEXT}, "action", *required)


_WEIGHTS = {
    "toll_weight": _said(_AMOUNT, "The time that one unit of toll is worth."),
    "distance_weight": _said(_AMOUNT, "The time that one unit of length is worth."),
}
_ELASTICITY = _said(_NUMBER, "Of trips to cost, such as -0.3. It gives induced demand.")
_TOP = {
    "version": {"const": VERSION},
    "name": _TEXT,
    "description": _TEXT,
    "units": _object({"time": {"enum": list(SECONDS)}, "length": {"enum": list(METRES)}}),
    "crs": _said(_ID, "The coordinate system, such as EPSG:4326."),
    "period_hours": _said(_POSITIVE, "The hours that the demand covers."),
    **_WEIGHTS,
    "nodes": _table("node"),
    "links": _table("link"),
    "turns": _table("turn"),
    "classes": _table("class"),
    "demand": _table(
        "pair", _said({"type": "object", "additionalProperties": _FILE}, "A file for each class.")
    ),
    "changes_made": _said({"type": "array", "items": _TEXT}, "Of a converted scenario."),
    "induced": _object({"elasticity": _ELASTICITY, "base": _FILE}, "elasticity", "base"),
    "base": _said(_TEXT, "Any model, a scenario too, relative to this file."),
    "elasticity": _ELASTICITY,
    "changes": {"type": "array", "items": {"$ref": "#/$defs/change"}},
}
_NODE = {
    "id": _ID,
    "x": _NUMBER,
    "y": _NUMBER,
    "through": _said(_FLAG, "False for a centroid, which no trip passes through."),
    "centroid_of": _said(_ID, "The zone that this node stands for in the demand."),
}
_LINK = {
    "id": _said(_ID, "By default the link's position, from 1."),
    "from": _ID,
    "to": _ID,
    "free_flow_time": _said({"anyOf": [_AMOUNT, {"const": "inf"}]}, "inf only if closed."),
    "capacity": _said(_AMOUNT, "Per hour, for the whole link."),
    "length": _AMOUNT,
    "toll": _AMOUNT,
    "name": _TEXT,
    "type": _ID,
    "allowed": _said(_IDS, "The classes that may use the link; by default all."),
    "closed": _FLAG,
    "geometry": {"anyOf": [{"type": "array", "items": _POINT, "minItems": 2}, _said(_TEXT, "WKT")]},
    "cost": {"$ref": "#/$defs/cost"},
    **dict.fromkeys(fields.PARAMETERS, _AMOUNT),
}
_TURN = {"from_link": _ID, "to_link": _ID, "penalty": _said(_AMOUNT, "A time."), "banned": _FLAG}
_CLASS = {"name": _ID, "pce": _said(_POSITIVE, "Passenger car equivalents."), **_WEIGHTS}
_DISUTILITY = {"m": _POSITIVE, "q": _AMOUNT}
_PAIR = {
    "origin": _ID,
    "destination": _ID,
    "class": _ID,
    "trips": _AMOUNT,
    "disutility": _said(_object(_DISUTILITY, "m", "q"), "At d trips, the cost is q - m d."),
    **_DISUTILITY,
}
_CHANGE = {
    "links": _IDS,
    "where": _said({"type": "object"}, "Link fields, each with a value or a list of values."),
    "values": _said({"type": "object"}, "Link fields, with their new values."),
    "factor": _AMOUNT,
    **dict.fromkeys(("origins", "destinations", "classes"), _IDS),
}
