"""Riverside as a planner would find it: a street map, zones and trip ends."""

from collections import defaultdict
from typing import Any

from town.plan import (
    CARS_ONLY,
    DESCRIPTION,
    GATEWAYS,
    KINDS,
    ROADS,
    ZONES,
    Point,
    Record,
    bend,
    degrees,
    metres,
    river,
    road_links,
)

# The map shows the plan's roads in OpenStreetMap's terms, and has a few things besides.
HIGHWAYS = {
    "street": "residential",
    "collector": "tertiary",
    "bridge": "secondary",
    "arterial": "secondary",
    "highway": "primary",
}
SIGNALS = ("n34", "s24", "s04", "market")
NO_LEFT_TURNS = (("Mill Bridge", "s04", "South Quay"),)
DISTRICTS = ("Old Town", "Meadows", "Beacon", "Kilns", "Weavers", "Parkside", "Southside", "Docks")
# An estate whose only link with the town is a footpath, as a plan of points.
ESTATE = ((-1.75, -1.95), (-2.15, -1.75), (-2.6, -1.9), (-2.3, -2.25))


class StreetMap:
    """OpenStreetMap XML. Ways meet where they share a node, and a point is always the same node."""

    def __init__(self) -> None:
        self.nodes: dict[tuple[float, ...], tuple[int, Record]] = {}
        self.ways: list[tuple[list[int], Record]] = []
        self.relations: list[str] = []

    def node(self, point: Any, **tags: str) -> int:
        place = tuple(round(each, 5) for each in point)
        number, own = self.nodes.setdefault(place, (len(self.nodes) + 1, {}))
        own |= tags
        return number

    def way(self, points: Any, **tags: Any) -> None:
        self.ways.append(([self.node(point) for point in points], tags))

    def forbid(self, turn: str, before: str, node: int, after: str) -> None:
        start, end = (
            next(k for k, (at, tags) in enumerate(self.ways, 1) if node in at and tags["name"] == n)
            for n in (before, after)
        )
        members = ("way", start, "from"), ("node", node, "via"), ("way", end, "to")
        listed = "".join('<member type="{}" ref="{}" role="{}"/>'.format(*each) for each in members)
        self.relations.append(listed + self._tags({"type": "restriction", "restriction": turn}))

    def __str__(self) -> str:
        lines = ['<?xml version="1.0" encoding="UTF-8"?>', f"<!-- {DESCRIPTION} -->"]
        lines.append('<osm version="0.6" generator="make_town.py">')
        for (x, y), (number, tags) in self.nodes.items():
            rest = f">{self._tags(tags)}</node>" if tags else "/>"
            lines.append(f'<node id="{number}" lon="{x:.5f}" lat="{y:.5f}"{rest}')
        for number, (nodes, tags) in enumerate(self.ways, 1):
            listed = "".join(f'<nd ref="{node}"/>' for node in nodes)
            lines.append(f'<way id="{number}">{listed}{self._tags(tags)}</way>')
        lines += [
            f'<relation id="{k}">{each}</relation>' for k, each in enumerate(self.relations, 1)
        ]
        return "\n".join([*lines, "</osm>"])

    @staticmethod
    def _tags(tags: Record) -> str:
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())


def street_map(places: dict[str, Point]) -> StreetMap:
    drawn, at = StreetMap(), {name: degrees(metres(point)) for name, point in places.items()}
    kinds = defaultdict(set)
    for name, kind, stops in ROADS:
        shapes = [link["geometry"] for link in road_links(name, kind, stops.split(), places)[::2]]
        tags: Record = {"highway": HIGHWAYS[kind], "name": name}
        tags |= {} if kind == "street" else {"maxspeed": KINDS[kind].speed}
        tags |= {"bridge": "yes"} if kind == "bridge" else {}
        tags |= {"hgv": "no"} if name in CARS_ONLY else {}
        drawn.way(map(degrees, [shapes[0][0], *(p for shape in shapes for p in shape[1:])]), **tags)
        for stop in stops.split():
            kinds[stop].add(kind)
    for stop in (
        stop for stop in kinds if stop in SIGNALS or {"street", "arterial"} <= kinds[stop]
    ):
        drawn.node(at[stop], highway="traffic_signals" if stop in SIGNALS else "give_way")
    for before, stop, after in NO_LEFT_TURNS:
        drawn.forbid("no_left_turn", before, drawn.node(at[stop]), after)
    estate = [degrees(metres(bend(*point))) for point in ESTATE]
    drawn.way([*estate, estate[0]], highway="residential", name="New Close")
    drawn.way([estate[0], at["s31"]], highway="footway")
    drawn.way(river()["features"][0]["geometry"]["coordinates"][0], natural="water")
    for name in (*DISTRICTS, *GATEWAYS):
        x, y = metres(places[name])
        kind, north = ("suburb", 0) if name in DISTRICTS else ("village", 150)
        drawn.node(degrees((x, y + north)), place=kind, name=name)
    return drawn


def zone_rows(places: dict[str, Point]) -> list[str]:
    rows = ["id,lon,lat,gateway"]
    for name in (*ZONES, *GATEWAYS):
        x, y = degrees(metres(places[name]))
        rows.append(f"{name},{x:.5f},{y:.5f},{'true' if name in GATEWAYS else ''}")
    return rows


def trip_end_rows(demand: list[str]) -> list[str]:
    ends: dict[tuple[str, str], list[int]] = defaultdict(lambda: [0, 0])
    for origin, destination, vehicles, trips in (row.split(",") for row in demand[1:]):
        ends[origin, vehicles][0] += int(trips)
        ends[destination, vehicles][1] += int(trips)
    rows = (f"{zone},{vehicles},{a},{b}" for (zone, vehicles), (a, b) in sorted(ends.items()))
    return ["zone,class,origins,destinations", *rows]
