"""Small solved models for the tests of maps and pages."""

from functools import cache
from itertools import pairwise

import numpy as np

from tests.conftest import ROOT
from trafficeq.analysis.comparison import compare
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import solve
from trafficeq.formats.load import from_document, load
from trafficeq.model.connectivity import close_links

TOWN = ROOT / "networks" / "riverside"
AWKWARD = [
    "</script>",
    "$5 & up$",
    "=1+1",
    "Łódź",
    "<img src=x onerror=alert(1)>",
    "東京",
    "{{7*7}}",
]


def solved(document, **settings):
    return solve(from_document(document), Settings(**settings))


@cache
def example(name):
    return solve(load(ROOT / "networks" / f"{name}.json"), Settings())


def closing(base, *rows):
    return compare(base, solve(close_links(base.network, np.array(rows)), Settings()))


def road(link_id, tail, head, **more):
    return {"id": link_id, "from": tail, "to": head, "free_flow_time": 1, "capacity": 100, **more}


def trips(origin, destination, count, **more):
    return {"origin": origin, "destination": destination, "trips": count, **more}


def two_way(**more):
    """One road from west to east: 110 vehicles go east, and 55 go west."""
    return {
        "nodes": [{"id": "W", "x": 0, "y": 0}, {"id": "E", "x": 10, "y": 0}],
        "links": [road("east", "W", "E"), road("west", "E", "W")],
        "demand": [trips("W", "E", 110), trips("E", "W", 55)],
        **more,
    }


def awkward():
    """Every kind of name that a model has is one that could be taken for code."""
    ends = list(pairwise(AWKWARD))
    return {
        "name": " ".join(AWKWARD[:4]),
        "description": " ".join(AWKWARD),
        "classes": [{"name": AWKWARD[0]}, {"name": AWKWARD[1]}],
        "links": [road(tail, tail, head, name=tail, type=tail) for tail, head in ends],
        "demand": [trips(AWKWARD[0], AWKWARD[-1], 40, **{"class": name}) for name in AWKWARD[:2]],
    }


@cache
def city():
    """A grid of 3,870 links, whose only trips take the eastbound link at its very centre."""
    places = {(x, y): f"{x},{y}" for x in range(40) for y in range(25)}
    links = [
        road(f"{tail}-{head}", tail, head)
        for (x, y), tail in places.items()
        for east, north in ((1, 0), (-1, 0), (0, 1), (0, -1))
        if (head := places.get((x + east, y + north)))
    ]
    nodes = [{"id": name, "x": x, "y": y} for (x, y), name in places.items()]
    grid = {"nodes": nodes, "links": links, "demand": [trips("19,12", "20,12", 9)]}
    return solved(grid, method="block-rfb")


def _bare(*links, demand=None, **more):
    return {"links": list(links), "demand": demand or [trips(1, 2, 5)], **more}


_CONSTANT = {"cost": {"type": "polynomial", "coefficients": [3]}}
ODD_MODELS = {
    "one link": _bare(road(1, 1, 2)),
    "no capacity or length": _bare({"from": 1, "to": 2, **_CONSTANT}),
    "some capacities": _bare(road(1, 1, 2), {"id": 2, "from": 1, "to": 2, **_CONSTANT}),
    "no flow": _bare(
        road(1, 1, 2), demand=[{"origin": 1, "destination": 2, "disutility": {"m": 1, "q": 0.5}}]
    ),
    "islands": _bare(road(1, 1, 2), road(2, 3, 4), road(3, 5, 6)),
    "one spot": _bare(road(1, 1, 2), nodes=[{"id": n, "x": 7, "y": 7} for n in (1, 2)]),
    "north to south": _bare(road(1, 1, 2), nodes=[{"id": n, "x": 0, "y": -n} for n in (1, 2)]),
    "one node placed": _bare(road(1, 1, 2), road(2, 2, 3), nodes=[{"id": 1, "x": 5, "y": 5}]),
}
