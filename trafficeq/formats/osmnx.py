"""The edges of an OSMnx graph, which has metres, seconds and OpenStreetMap's tags, as links."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from trafficeq.base.findings import Findings
from trafficeq.base.geo import OSM_CREDIT
from trafficeq.base.ids import label
from trafficeq.base.wording import counted, listing
from trafficeq.building.road_types import look_up
from trafficeq.formats.osm.tags import speed_limits
from trafficeq.tables.numerals import float_or_nan
from trafficeq.validation.fields import EXTRA

Record = dict[str, Any]

_TIMES = ("free_flow_time", "free_speed", "cost")
_FROM_OSMNX = {"highway", "travel_time", "speed_kph", "osmid", "oneway", "reversed", "maxspeed"}


def is_from_osmnx(links: list[Record]) -> bool:
    """A graph whose user has given it our own times is read as any other."""
    has_tags = all("length" in link for link in links) and any("highway" in link for link in links)
    return has_tags and not any(key in link for link in links for key in _TIMES)


def osmnx_settings(written: Mapping[str, Any]) -> Record:
    crs = str(written.get("crs") or "")  # a projected graph holds an object of pyproj
    crs = crs.upper() if crs.lower().startswith("epsg:") else crs
    units = {"time": "min", "length": "km"}
    return {"credit": OSM_CREDIT, **written, "crs": crs, "units": units, "version": 2}


def osmnx_links(edges: list[Record], findings: Findings) -> list[Record]:
    links = list(map(_link, edges))
    assumed = Counter(name for link in links for name in link["assumed"].split(";") if name)
    if assumed:
        counts = listing(f"{name} on {counted(count, 'link')}" for name, count in assumed.items())
        remedy = "Set 'capacity', 'lanes' or 'speed_kph' on the edges where you know them."
        findings.doubt(f"Values were assumed by the kind of highway: {counts}", remedy)
    findings.doubt(
        "An OSMnx graph holds no turn restrictions, and its signals and signs are not read",
        "trafficeq.build reads them from the OpenStreetMap file.",
    )
    return links


def _link(edge: Record) -> Record:
    """Where OSMnx has joined several ways into one edge, the least of their values counts."""
    kinds = [str(each) for each in _several(edge.get("highway", ""))]
    kind = min(kinds, key=lambda each: (look_up(each, {}).lane_capacity, each))
    usual, assumed = look_up(kind, {}), []
    link = {_own(key): _joined(value) for key, value in edge.items()}
    link |= {"type": edge.get("type", kind), "length": _scaled(edge["length"], 1000)}
    limits = [each for tag in _several(edge.get("maxspeed", "")) for each in speed_limits(str(tag))]
    if "travel_time" in edge:
        link["free_flow_time"] = _scaled(edge["travel_time"], 60)
    elif "speed_kph" in edge or limits:
        link["free_speed"] = edge["speed_kph"] if "speed_kph" in edge else min(limits)
    else:
        link["free_speed"] = usual.free_speed
        assumed.append("free_speed")
    if "capacity" not in edge:
        counts = [each for each in map(float_or_nan, _several(edge.get("lanes"))) if each > 0]
        # The tag counts both directions. A graph read from GraphML may hold its flags as text.
        directions = 1 if str(edge.get("oneway")).lower() == "true" else 2
        lanes = min(counts) / directions if counts else usual.lanes
        link["capacity"] = lanes * usual.lane_capacity
        assumed += ["capacity"] if counts else ["lanes", "capacity"]
    return link | {"assumed": ";".join(assumed)}


def _own(key: str) -> str:
    return EXTRA + key if key in _FROM_OSMNX or key in ("lanes", "access") else key


def _several(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _joined(value: Any) -> Any:
    is_tags = isinstance(value, list) and all(isinstance(each, str | int) for each in value)
    return "; ".join(sorted(map(label, value))) if is_tags else value


def _scaled(value: Any, divisor: float) -> Any:
    """What is no number goes on as it is, to be refused with its place."""
    return value if math.isnan(float_or_nan(value)) else float_or_nan(value) / divisor
