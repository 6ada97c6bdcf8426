"""Small models whose answers can be worked out by hand."""

import json

from tests.conftest import ROOT
from trafficeq.assignment.settings import Settings
from trafficeq.formats.load import from_document
from trafficeq.formats.options import ReadOptions
from trafficeq.workflows.equilibrium import solve_model

AWKWARD_NAMES = ["</script>", "$5 & up$", "=1+1", "Łódź", 'a "b", c', "[bold]x[/red]"]


def road(link_id, tail, head, *coefficients, **fields):
    cost = {"type": "polynomial", "coefficients": list(coefficients)}
    return {"id": link_id, "from": tail, "to": head, "cost": cost, **fields}


def trips(origin, destination, count, vehicle_class=None):
    row = {"origin": origin, "destination": destination, "trips": count}
    return row if vehicle_class is None else {**row, "class": vehicle_class}


def solved(document, **settings):
    network = from_document(document, ReadOptions(skip_unreachable=True))
    return solve_model(network, Settings(**{"gap": 1e-12, **settings}))


def braess():
    return json.loads((ROOT / "networks" / "braess.json").read_text(encoding="utf-8"))


def corridor():
    """Cars go A-B-C and pay 2 minutes for the turn. Trucks may not use link 2 and take link 3.

    Over the two hours link 1 carries 100 cars and 20 trucks: 150 PCE on a capacity of 100, so it
    takes 10 (1 + 1.5) = 25 minutes. Link 2 takes 5 and link 3 takes 30.
    """
    first = {"id": 1, "from": "A", "to": "B", "free_flow_time": 10, "capacity": 50, "length": 10}
    first |= {"cost": {"type": "bpr", "alpha": 1, "beta": 1}, "toll": 3, "type": "main"}
    return {
        "name": "corridor",
        "units": {"time": "min", "length": "km"},
        "period_hours": 2,
        "toll_weight": 1,
        "classes": [{"name": "car"}, {"name": "truck", "pce": 2.5, "toll_weight": 2}],
        "links": [
            first,
            road(2, "B", "C", 5, length=4, type="local", allowed=["car"]),
            road(3, "B", "C", 30, length=20, type="local"),
        ],
        "turns": [{"from_link": 1, "to_link": 2, "penalty": 2}],
        "demand": [
            trips("A", "C", 20, "truck"),
            trips("A", "C", 100, "car"),
            trips("A", "A", 7, "car"),
            trips("C", "A", 3, "car"),
        ],
    }


def awkward():
    """A chain whose nodes, links, classes and fields all have names that could do harm."""
    names = AWKWARD_NAMES
    links = [
        road(name, name, after, 1, 0.5, name=name, type=name, remark=name)
        for name, after in zip(names, [*names[1:], "end"], strict=True)
    ]
    return {
        "name": "[/b] </script> Łódź",
        "classes": [{"name": "=car"}],
        "links": links,
        "demand": [trips(names[0], "end", 4, "=car"), trips(names[2], names[3], 2, "=car")],
    }


def grid(rng, size=4):
    """A two-way grid with random costs, two classes, tolls, turn penalties and a few pairs."""
    ends = [((i, j), (i + 1, j)) for i in range(size - 1) for j in range(size)]
    ends += [(a[::-1], b[::-1]) for a, b in ends]
    ends += [(b, a) for a, b in ends]
    name = "n{0[0]}{0[1]}".format
    links = [
        road(k, name(a), name(b), *rng.uniform([1, 0.01], [5, 0.2]), length=rng.uniform(1, 3))
        | {"toll": float(rng.integers(2))}
        for k, (a, b) in enumerate(ends)
    ]
    meeting = [(a, b) for a in links for b in links if a["to"] == b["from"]]
    turns = [
        {"from_link": meeting[k][0]["id"], "to_link": meeting[k][1]["id"], "penalty": rng.random()}
        for k in rng.choice(len(meeting), 30, replace=False)
    ]
    zones = [name((i, j)) for i in (0, size - 1) for j in (0, size - 1)]
    return {
        "classes": [{"name": "car", "toll_weight": 1}, {"name": "van", "pce": 2, "toll_weight": 3}],
        "links": links,
        "turns": turns,
        "demand": [
            trips(origin, destination, rng.uniform(5, 30), vehicles)
            for destination in zones
            for origin in zones
            for vehicles in ("car", "van")
            if origin != destination
        ],
    }
