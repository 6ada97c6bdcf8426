"""Riverside's roads, zones and trips.

The plan is drawn beside a straight river: a fan of streets around the market on the north bank
and a grid on the south bank. The whole plan is then bent with the river and shaken by a seeded
generator. Distances are in kilometres until they are written.
"""

import math
import random
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

SEED = 7
CRS, CENTRE = "EPSG:32631", (435_000, 6_062_000)  # open sea, so that it is taken for no real place
DESCRIPTION = (
    "A synthetic town in its morning peak hour. Every road, name and trip is invented, and "
    "its coordinates lie in the North Sea."
)

# Were trucks to weigh routes exactly as cars do, the split between them would not be unique.
TRUCK = {"name": "truck", "pce": 2.5, "toll_weight": 2, "distance_weight": 0.5}

Point = tuple[float, float]
Record = dict[str, Any]


@dataclass(frozen=True)
class Kind:
    rank: int  # a street gives way to roads of a higher rank
    speed: float  # km/h
    capacity: int


KINDS = {
    "access": Kind(0, 25, 2000),
    "street": Kind(1, 30, 450),
    "collector": Kind(2, 40, 750),
    "bridge": Kind(3, 40, 950),
    "arterial": Kind(3, 50, 1100),
    "highway": Kind(4, 80, 1600),
}

# Junction "n34" lies on ring 3 and spoke 4 of the fan, and "s25" in row 2 and column 5 of the grid.
RINGS = (0.0, 0.45, 0.85, 1.3, 1.75, 2.2)
ROWS = (-0.2, -0.6, -1.0, -1.42, -1.85)
COLUMNS = (-2.2, -1.62, -1.06, -0.55, 0.0, 0.55, 1.06, 1.62, 2.2, 2.75)
OUT_OF_TOWN = {
    "market": (0.0, 0.2),
    "north-fork": (0.25, 2.95),
    "east-fork": (3.55, 0.5),
    "south-fork": (0.75, -2.5),
    "weston-bend": (-3.2, -0.95),
    "ashby-bend": (-2.45, 2.4),
    "Northfield": (0.1, 3.4),
    "Highmoor": (3.05, 2.75),
    "Eastwick": (4.6, 0.95),
    "Southam": (0.85, -3.0),
    "Weston": (-4.0, -1.5),
    "Ashby": (-3.2, 2.6),
    "bypass-north": (2.45, 2.2),
    "bypass-bank": (3.55, -0.3),
    "bypass-south": (2.75, -1.95),
}
ROADS = (
    ("North Road", "arterial", "market n14 n24 n34 n44 n54"),
    ("North Road", "highway", "n54 north-fork Northfield"),
    ("South Road", "arterial", "s04 s14 s24 s34 s44"),
    ("South Road", "highway", "s44 south-fork Southam"),
    ("Ring Road", "arterial", "n30 n31 n32 n33 n34 n35 n36 n37 n38"),
    ("Mill Bridge", "bridge", "market s04"),
    ("Abbey Bridge", "bridge", "n38 s01"),
    ("Dock Bridge", "bridge", "n30 s07"),
    ("Abbey Road", "arterial", "s01 s11 s21"),
    ("Dock Road", "arterial", "s07 s17 s27"),
    ("Victoria Road", "arterial", "s20 s21 s22 s23 s24 s25 s26 s27"),
    ("Weston Road", "highway", "s20 weston-bend Weston"),
    ("Eastwick Road", "arterial", "n30 n40 n50"),
    ("Eastwick Road", "highway", "n50 east-fork Eastwick"),
    ("Highmoor Road", "collector", "n12 n22 n32 n42 n52"),
    ("Highmoor Road", "highway", "n52 bypass-north Highmoor"),
    ("Ashby Road", "collector", "n16 n26 n36 n46 n56"),
    ("Ashby Road", "highway", "n56 ashby-bend Ashby"),
    ("North Quay", "collector", "n58 n48 n38 n28 n18 market n10 n20 n30"),
    ("South Quay", "collector", "s00 s01 s02 s03 s04 s05 s06 s07 s08 s09"),
    ("Works Road", "collector", "s27 s28 s29 s19 s09"),
    ("Park Avenue", "collector", "s21 s31 s42 s43 s44 s45 s36 s27"),
    ("Castle Walk", "street", "n10 n12 n14 n16 n18"),
    ("Wall Street", "street", "n20 n21 n22 n23 n24 n25 n26 n27 n28"),
    ("Orchard Way", "collector", "n40 n41 n42 n43 n44"),
    ("Hospital Road", "collector", "n44 n45 n46 n47 n48"),
    ("Beacon Crescent", "street", "n52 n53 n54 n55"),
    ("Meadow Drive", "street", "n56 n57 n58"),
    ("Kiln Lane", "street", "n21 n31 n41 n51 n50"),
    ("Chapel Street", "street", "n23 n33"),
    ("Beacon Hill", "street", "n43 n53"),
    ("School Lane", "street", "n25 n35 n45 n55"),
    ("Priory Lane", "street", "n27 n37 n47 n57"),
    ("Station Street", "street", "s10 s11 s12 s13 s14 s15 s16 s17 s18 s19"),
    ("Elm Grove", "street", "s31 s32 s33 s34 s35 s36"),
    ("Ferry Lane", "street", "s00 s10 s20"),
    ("Weaver Street", "street", "s02 s12 s22 s32 s42"),
    ("Albert Street", "street", "s13 s23 s33"),
    ("Tanner Street", "street", "s05 s15 s25 s35 s45"),
    ("Rope Walk", "street", "s06 s16 s26"),
    ("Foundry Lane", "street", "s08 s18 s28"),
)
BYPASS = "north-fork bypass-north east-fork bypass-bank bypass-south south-fork"
CARS_ONLY = {"Castle Walk", "Wall Street", "Elm Grove"}

# Name: the junction that it opens on, its offset from there, then the cars that leave it in the
# peak hour, its pull on cars, and the trucks that leave it.
ZONES = {
    "Old Town": ("n12", (-0.1, -0.19), 200, 650, 0),
    "Castle": ("n26", (0.03, 0.24), 250, 450, 10),
    "Guildhall": ("n22", (0.0, 0.25), 200, 600, 10),
    "Hospital": ("n46", (-0.05, -0.26), 150, 600, 10),
    "College": ("n43", (-0.2, -0.16), 200, 450, 0),
    "Priory": ("n47", (0.02, -0.3), 400, 120, 0),
    "Meadows": ("n57", (-0.3, 0.12), 450, 60, 0),
    "Beacon": ("n53", (0.1, 0.28), 450, 60, 0),
    "Oakwood": ("n55", (-0.15, 0.27), 450, 60, 0),
    "Kilns": ("n51", (0.28, 0.12), 400, 100, 0),
    "Orchards": ("n41", (0.0, -0.3), 400, 150, 0),
    "Ferry": ("s10", (-0.33, 0.06), 350, 60, 0),
    "Weavers": ("s12", (0.25, 0.2), 400, 200, 0),
    "Station": ("s15", (-0.26, -0.2), 250, 550, 15),
    "Ropery": ("s26", (-0.05, -0.22), 400, 150, 0),
    "Elms": ("s33", (0.24, -0.2), 450, 80, 0),
    "Parkside": ("s42", (-0.22, -0.25), 450, 60, 0),
    "Southside": ("s45", (0.3, -0.14), 400, 80, 0),
    "Docks": ("s09", (0.3, -0.22), 60, 400, 80),
    "Works": ("s28", (0.06, -0.3), 60, 650, 70),
}
GATEWAYS = {
    "Northfield": (950, 750, 70),
    "Highmoor": (400, 250, 20),
    "Eastwick": (650, 500, 45),
    "Southam": (950, 750, 70),
    "Weston": (500, 350, 35),
    "Ashby": (350, 200, 15),
}
DECAY = 0.12  # of a zone's pull, per kilometre
THROUGH_TRAFFIC = 4.0  # how much more one gateway draws from another than its pull alone says


def bend(x: float, y: float) -> Point:
    """Move a point of the straight plan to where it lies beside the winding river."""
    meander = 0.34 * math.sin(1.25 * x + 0.5) * math.exp(-abs(y) / 1.7)
    return x + 0.13 * math.sin(1.2 * y + 0.3) + 0.07 * y, y + meander - 0.1 * x


def place_nodes(generator: random.Random) -> dict[str, Point]:
    def shaken(x: float, y: float) -> Point:
        reach = min(0.07, 0.06 * abs(y))  # the quays keep to the bank
        return x + generator.uniform(-reach, reach), y + generator.uniform(-reach, reach)

    plan = dict(OUT_OF_TOWN)
    for ring, radius in enumerate(RINGS):
        for spoke in range(9):
            angle = spoke * math.pi / 8
            x, y = 1.25 * radius * math.cos(angle), 0.2 + radius * math.sin(angle)
            plan[f"n{ring}{spoke}"] = shaken(x, y)
    for row, y in enumerate(ROWS):
        for column, x in enumerate(COLUMNS):
            plan[f"s{row}{column}"] = shaken(x, y)
    for zone, (junction, (east, north), *_) in ZONES.items():
        plan[zone] = plan[junction][0] + east, plan[junction][1] + north
    return {node: bend(*point) for node, point in plan.items()}


def metres(point: Any) -> list[int]:
    return [round(centre + 1000 * part) for centre, part in zip(CENTRE, point, strict=True)]


def road_links(name: str, kind: str, stops: list[str], places: dict[str, Point]) -> list[Record]:
    """Both directions of every stretch of a road that curves smoothly through its junctions."""
    points = np.array([places[stop] for stop in stops])
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    curve = CubicSpline(along, points, bc_type="natural")
    links = []
    for (tail, head), (start, end) in zip(pairwise(stops), pairwise(along), strict=True):
        pieces = 1 if len(stops) == 2 else math.ceil((end - start) / 0.11)
        line = curve(np.linspace(start, end, pieces + 1))
        length = round(float(np.hypot(*np.diff(line, axis=0).T).sum()), 3)
        shared = {
            "name": name,
            "type": kind,
            "length": length,
            "free_flow_time": round(60 * length / KINDS[kind].speed, 3),
            "capacity": KINDS[kind].capacity,
            "cost": {"type": "bpr", "alpha": 0.6},
        }
        if name in CARS_ONLY:
            shared["allowed"] = ["car"]
        shape = [metres(point) for point in line]
        links.append({"from": tail, "to": head, **shared, "geometry": shape})
        links.append({"from": head, "to": tail, **shared, "geometry": shape[::-1]})
    return links


def numbered(links: list[Record], first: int) -> list[Record]:
    return [{"id": number, **link} for number, link in enumerate(links, first)]


def add_give_way(links: list[Record]) -> None:
    """Make each street give way to the main roads that enter the same junction."""
    main_roads = defaultdict(list)
    for link in links:
        if KINDS[link["type"]].rank >= KINDS["arterial"].rank:
            main_roads[link["to"]].append(link["id"])
    for link in links:
        if link["type"] == "street" and (priority := main_roads[link["to"]]):
            link["cost"] = {"type": "give_way", "to": priority, "theta": 4, "b": 0.8}


def node_records(names: list[str], places: dict[str, Point]) -> list[Record]:
    records: list[Record] = []
    for name in names:
        x, y = metres(places[name])
        closed = {"through": False} if name in ZONES or name in GATEWAYS else {}
        records.append({"id": name, "x": x, "y": y, **closed})
    return records


def demand_rows(places: dict[str, Point]) -> list[str]:
    """Share each zone's trips among the others by a gravity model, in whole vehicles."""
    sizes = {name: zone[2:] for name, zone in ZONES.items()} | GATEWAYS

    def closeness(origin: str, destination: str) -> float:
        through = THROUGH_TRAFFIC if origin in GATEWAYS and destination in GATEWAYS else 1
        return through * math.exp(-DECAY * math.dist(places[origin], places[destination]))

    rows = ["origin,destination,class,trips"]
    for vehicles, leaving, drawing in (("car", 0, 1), ("truck", 2, 2)):
        for origin, size in sizes.items():
            pull = {
                name: other[drawing] * closeness(origin, name)
                for name, other in sizes.items()
                if name != origin
            }
            for destination, share in pull.items():
                if trips := round(size[leaving] * share / sum(pull.values())):
                    rows.append(f"{origin},{destination},{vehicles},{trips}")
    return rows


def degrees(point: Any) -> tuple[float, float]:
    """Longitude and latitude of a point of the model, which is in metres."""
    return _to_degrees().transform(*point)


@cache
def _to_degrees() -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)


def river() -> Record:
    """The water, for drawing under a map. It widens towards the sea."""
    reach = np.linspace(-4.8, 5.3, 80)
    banks = [[bend(x, side * (0.085 + 0.006 * x)) for x in reach[::side]] for side in (-1, 1)]
    ring = [
        [round(each, 5) for each in degrees(point)]
        for point in map(metres, reversed([*banks[0], *banks[1], banks[0][0]]))
    ]
    outline = {"type": "Polygon", "coordinates": [ring]}
    feature = {"type": "Feature", "properties": {"name": "River Lode"}, "geometry": outline}
    return {"type": "FeatureCollection", "features": [feature]}
