"""The JSON Schema of network and scenario files, for editors."""

from typing import Any

from trafficeq.base import limits
from trafficeq.base.units import METRES, SECONDS
from trafficeq.formats.native import network_json, scenario_json
from trafficeq.model.controls import CONTROLS, HEADWAYS, SIDES
from trafficeq.model.cost_functions import FUNCTIONS, CostFunction
from trafficeq.scenarios.apply import ACTIONS
from trafficeq.scenarios.links import LIMITABLE, SCALABLE
from trafficeq.validation import fields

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
_SUM: Schema = {"type": "array", "items": _FILE, "minItems": 1, "description": "Files to add up."}


def _said(schema: Schema, description: str) -> Schema:
    return {**schema, "description": description}


def _object(properties: Schema, *required: str, open_ended: bool = False) -> Schema:
    needs = {"required": list(required)} if required else {}
    return {"type": "object", "properties": properties, **needs, "additionalProperties": open_ended}


def _table(row: str, *others: Schema) -> Schema:
    return {"anyOf": [{"type": "array", "items": {"$ref": f"#/$defs/{row}"}}, _FILE, *others]}


def _property(field: fields.Field) -> Schema:
    schema = _SPECIAL.get(field.name) or _KINDS[field.kind]
    if field.default is not None:
        schema = {**schema, "default": field.default}
    later = f" It needs version {field.since}." if field.since > 1 else ""
    return _said(schema, field.description + later) if field.description else schema


def _row(table: fields.Fields, **more: Schema) -> Schema:
    listed = (each for each in table.known if "." not in each.name)
    properties = {
        each.name: _property(each) for each in listed if each.name not in fields.COST_LISTS
    }
    required = (each.name for each in table.declared if each.required)
    return _object(properties | more, *required, open_ended=table.keeps_extras)


def json_schema() -> Schema:
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "trafficeq network or scenario",
        "anyOf": [{"$ref": "#/$defs/network"}, {"$ref": "#/$defs/scenario"}],
        "$defs": {
            "network": _document(network_json.KEYS, "links") | _LATER_LINKS,
            "scenario": _document(scenario_json.KEYS, "base"),
            "node": _row(fields.NODES),
            "link": _row(fields.LINKS.at(2)),
            "latest_link": _row(fields.LINKS),
            "cost": {"anyOf": [*map(_cost, FUNCTIONS), {"enum": [f.name for f in FUNCTIONS]}]},
            "turn": _row(fields.TURNS),
            "junction": _row(fields.JUNCTIONS),
            "class": _row(fields.CLASSES),
            "pair": _row(fields.DEMAND, disutility=_DISUTILITY),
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
    elif action == "retime":
        keys["nodes"] = _said(_IDS, "By default, all signals.")
    elif action == "set_weights":
        own = _object({"name": _ID, **{each.name: _AMOUNT for each in fields.WEIGHTS}}, "name")
        keys["classes"] = {"type": "array", "items": {"anyOf": [_ID, own]}}
    elif action == "limit":
        most = {name.removeprefix("cost."): _AMOUNT for name in LIMITABLE}
        keys["values"] = _object({**most, "cost": {"type": "object"}})
    elif action == "scale":
        factors = {name.removeprefix("cost."): _AMOUNT for name in SCALABLE}
        keys["values"] = _object({**factors, "cost": {"type": "object"}})
    properties = {"action": {"const": action}, **{key: keys[key] for key in ACTIONS[action].keys}}
    needed = ("values", "factor", "turns", "junctions", "demand", "trip_ends", "name", "node")
    required = [key for key in ACTIONS[action].keys if key in needed]
    return _object({**properties, "description": _TEXT}, "action", *required)


# In an earlier file, a field such as `lanes` is the user's own, and may hold anything.
_LATER_LINKS = {
    "if": {"properties": {"version": {"const": fields.VERSION}}, "required": ["version"]},
    "then": {"properties": {"links": _table("latest_link")}},
}
_KINDS = {
    fields.Kind.ID: _ID,
    fields.Kind.LABEL: _ID,
    fields.Kind.TEXT: _TEXT,
    fields.Kind.NUMBER: _NUMBER,
    fields.Kind.AMOUNT: _AMOUNT,
    fields.Kind.POSITIVE: _POSITIVE,
    fields.Kind.FLAG: _FLAG,
}
_SPECIAL: dict[str, Schema] = {
    "free_flow_time": {"anyOf": [_AMOUNT, {"const": "inf"}]},
    "allowed": _IDS,
    "geometry": {"anyOf": [{"type": "array", "items": _POINT, "minItems": 2}, _said(_TEXT, "WKT")]},
    "cost": {"$ref": "#/$defs/cost"},
    "control": {"enum": list(CONTROLS)},
    **dict.fromkeys(("other_nodes", "major"), _IDS),
    "stages": {
        "type": "array",
        "items": _object(
            {"green": _POSITIVE, "links": _IDS, "turns": {"type": "array", "items": _IDS}}, "green"
        ),
    },
    "headways": _object(
        {
            name: {"type": "array", "items": _POSITIVE, "minItems": count, "maxItems": count}
            for name, count in HEADWAYS.items()
        }
    ),
}
_DISUTILITY = _said(
    _object({"m": _POSITIVE, "q": _AMOUNT}, "m", "q"), "At d trips, the cost is q - m d."
)
_ELASTICITY = _said(_NUMBER, "Of trips to cost, such as -0.3. It gives induced demand.")


def _by_class(value: Schema) -> Schema:
    return {"anyOf": [value, {"type": "object", "additionalProperties": value}]}


_SHARE = {**_AMOUNT, "maximum": 1}
_RESPONSE = _object(
    {
        "destination": _said(
            _by_class(_NUMBER), "How trips shun a dearer place, per unit of time."
        ),
        "mode": _said(_by_class(_SHARE), "The share of that which applies to the choice of mode."),
        "car_share": _said(_by_class({"anyOf": [_SHARE, _TEXT]}), "Or a field of the zones."),
    },
    "destination",
)
_TOP = {
    "version": {"enum": list(range(1, fields.VERSION + 1))},
    "name": _TEXT,
    "description": _TEXT,
    "credit": _said(_TEXT, "The source of the data. It is printed on every map."),
    "backdrop": _said({"anyOf": [_FILE, {"type": "object"}]}, "GeoJSON to draw under the roads."),
    "demand_sketch": _said(_TEXT, "Marks the demand as a sketch, and says what it rests on."),
    "units": _object({"time": {"enum": list(SECONDS)}, "length": {"enum": list(METRES)}}),
    "crs": _said(_ID, "The coordinate system, such as EPSG:4326."),
    "period_hours": _said(_POSITIVE, "The hours that the demand covers."),
    **{each.name: _property(each) for each in fields.WEIGHTS},
    "nodes": _table("node"),
    "links": _table("link"),
    "turns": _table("turn"),
    "classes": _table("class"),
    "junctions": _table("junction"),
    "queues": _said(_FLAG, "What exceeds a capacity waits there, and does not reach the next."),
    "driving_side": {"enum": list(SIDES)},
    "headways": _said(_SPECIAL["headways"], "In seconds, in place of the usual ones."),
    "demand": _table(
        "pair",
        _SUM,
        _said(
            {"type": "object", "additionalProperties": {"anyOf": [_FILE, _SUM]}},
            "A file, or files to add up, for each class.",
        ),
    ),
    "changes_made": _said({"type": "array", "items": _TEXT}, "Of a converted scenario."),
    "induced": _object({"elasticity": _ELASTICITY, "response": _RESPONSE, "base": _FILE}, "base"),
    "base": _said(_TEXT, "Any model, a scenario too, relative to this file."),
    "elasticity": _ELASTICITY,
    "response": _said(_RESPONSE, "Trips change destination and mode as their costs change."),
    "changes": {"type": "array", "items": {"$ref": "#/$defs/change"}},
}
_CHANGE = {
    "links": _IDS,
    "where": _said(
        {"type": "object"},
        "Link fields, each with a value, a list of values, or a min and a max. Also a box, or "
        "an area with its crossing.",
    ),
    "both_directions": _said(_FLAG, "Add each link's opposite too."),
    "gives_way": _said(_FLAG, "The added links give way to the roads that they meet."),
    "replaces_link_waits": _said(_FLAG, "Its links lose their own signal or give-way costs."),
    "one_direction": _said(_FLAG, "The other direction of these links is meant to stay as it is."),
    **{key: _TOP[key] for key in ("turns", "junctions", "demand")},
    **{each.name: _AMOUNT for each in fields.WEIGHTS},
    "values": _said({"type": "object"}, "Link fields, with their new values."),
    "factor": _AMOUNT,
    **dict.fromkeys(("origins", "destinations", "classes"), _IDS),
    "trip_ends": {"anyOf": [{"type": "array", "items": {"type": "object"}}, _FILE]},
    **dict.fromkeys(("name", "node", "class"), _ID),
    **dict.fromkeys(("arrivals", "departures"), _said(_AMOUNT, "Vehicles in the model's period.")),
    "like": _said(_IDS, "The zones whose trips it follows. By default, its neighbours."),
}
