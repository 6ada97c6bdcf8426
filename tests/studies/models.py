"""Small models whose answers can be worked out by hand."""

import csv
import html
import json
import re
from pathlib import Path

from tests.conftest import ROOT

RIVERSIDE = ROOT / "networks" / "riverside"


def link(name, start, end, time, slope=0.0, **fields):
    cost = {"type": "polynomial", "coefficients": [time, slope]}
    return {"id": name, "from": start, "to": end, "cost": cost, **fields}


def pair(origin, destination, trips, **more):
    return {"origin": origin, "destination": destination, "trips": trips, **more}


def two_routes():
    return {
        "toll_weight": 1,
        "links": [link(1, "a", "b", 10, 0.01), link(2, "a", "b", 15, 0.005)],
        "demand": [pair("a", "b", 1000)],
    }


def two_places(slope=0.0):
    """At the base's 600 trips, the first takes 20 minutes whatever the slope."""
    return {
        "toll_weight": 1,
        "links": [link(1, "o", "a", 20 - 600 * slope, slope), link(2, "o", "b", 25)],
        "demand": [pair("o", "a", 600), pair("o", "b", 200)],
    }


def rat_run():
    """West to east through the estate takes 4 minutes, and round it 5. All lengths are in km.

          nw ---- ne
          |        |
    W --- w - p - q - e --- E        H joins p, and S joins e.
    """
    places = {"W": (0, 0), "w": (1, 0), "p": (2, 0), "q": (3, 0), "e": (4, 0), "E": (5, 0)}
    places |= {"nw": (1, 1), "ne": (4, 1), "H": (2, -0.2), "S": (4, -1)}
    times = {"w p": 1, "p q": 2, "q e": 1, "w nw": 1, "nw ne": 3, "ne e": 1}
    times |= {"W w": 1, "e E": 1, "H p": 1, "S e": 1}
    links = []
    for road, time in times.items():
        a, b = road.split()
        length = abs(complex(*places[a]) - complex(*places[b]))
        fields = {"free_flow_time": time, "length": length, "capacity": 1000, "name": road}
        for start, end in ((a, b), (b, a)):
            links.append({"id": f"{start}>{end}", "from": start, "to": end, **fields, "alpha": 0})
    return {
        "version": 2,
        "units": {"length": "km"},
        "toll_weight": 1,
        "nodes": [
            {"id": name, "x": 1000 * x, "y": 1000 * y, "through": name.islower()}
            for name, (x, y) in places.items()
        ],
        "links": links,
        "demand": [
            pair("W", "E", 500),
            pair("H", "E", 40),
            pair("W", "H", 30),
            pair("S", "E", 7),
            pair("H", "H", 5),
        ],
    }


def box(left, bottom, right, top):
    ring = [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]]
    return {"type": "Polygon", "coordinates": [ring]}


ESTATE = box(1500, -500, 3500, 500)
CENTRE = box(434300, 6062150, 436300, 6063300)  # of Riverside


def scenario(*changes, base="base.json", **keys):
    return {"base": base, "changes": list(changes), **keys}


def toll(links, amount):
    return {"action": "set", "links": links, "values": {"toll": amount}}


def read(path):
    return json.loads(Path(path).read_text("utf-8"))


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def words_of(page):
    """What a reader sees, without scripts and pictures."""

    text = re.sub(r"<(script|style).*?</\1>", "", Path(page).read_text("utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())
