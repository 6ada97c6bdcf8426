"""Networks to time: public ones, variants of them, and generated ones."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import trafficeq
from bench.cases import Case
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions
from trafficeq.model.graph import meeting
from trafficeq.model.network import Demand, Network, Turns, VehicleClass


def public(case: Case) -> Network:
    return load(case.net, ReadOptions(**case.options))


def with_three_classes(network: Network) -> Network:
    """The same PCE in all, split between classes that weigh toll and distance differently."""
    toll, distance = network.classes[0].toll_weight, network.classes[0].distance_weight
    classes = (
        VehicleClass("work", 1.0, toll / 2, distance / 2),
        VehicleClass("leisure", 1.0, toll, distance),
        VehicleClass("truck", 2.0, 2 * toll, 3 * distance),
    )
    return _with_classes(network, classes, [0.3, 0.5, 0.1])


def with_two_classes(network: Network) -> Network:
    """Trucks are a fifth of the PCE, and weigh distance too."""
    classes = VehicleClass("car", 1.0, 0.0, 0.0), VehicleClass("truck", 2.0, 0.0, 0.3)
    return _with_classes(network, classes, [0.8, 0.1])


def _with_classes(network: Network, classes: tuple[VehicleClass, ...], shares: list) -> Network:
    demand, count = network.demand, len(classes)
    rows = {name: np.tile(column, count) for name, column in vars(demand).items()}
    rows["vehicle_class"] = np.repeat(np.arange(count), len(demand))
    rows["trips"] = np.outer(shares, demand.trips).ravel()
    links = replace(network.links, allowed=np.tile(network.links.allowed, count))
    return replace(network, classes=classes, links=links, demand=Demand(**rows))


def with_turns(network: Network, count: int = 500) -> Network:
    """So many seeded turns have a penalty of up to half a minute."""
    links, rng = network.links, np.random.default_rng(0)
    entering = np.flatnonzero(network.nodes.through[links.head])
    turns = meeting(entering, links.head[entering], np.arange(len(links)), links.tail)
    chosen = np.sort(rng.choice(len(turns[0]), count, replace=False))
    penalty, banned = rng.uniform(0.1, 0.5, count), np.zeros(count, bool)
    return replace(network, turns=Turns(turns[0][chosen], turns[1][chosen], penalty, banned))


def with_elastic_demand(network: Network, elasticity: float = 0.5) -> Network:
    demand, cost = network.demand, trafficeq.solve(network).od["cost"].to_numpy()
    m = np.where(cost > 0, cost / (elasticity * demand.trips), np.nan)
    trips = np.where(cost > 0, np.nan, demand.trips)
    return replace(network, demand=replace(demand, trips=trips, m=m, q=cost + m * demand.trips))


def write_grid(folder: Path, side: int, zones: int, share_of_pairs: float = 1.0) -> Path:
    """A square of two-way streets with a mean flow of a fifth of capacity, whatever its size."""
    rng = np.random.default_rng(0)
    node = np.arange(side * side).reshape(side, side)
    one = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()])
    other = np.concatenate([node[:, 1:].ravel(), node[1:].ravel()])
    links = pd.DataFrame({"from": np.append(one, other), "to": np.append(other, one)})
    links["free_flow_time"] = rng.uniform(0.5, 1.5, len(links))
    links["capacity"] = rng.uniform(500, 1500, len(links))
    chosen = rng.choice(side * side, zones, replace=False)
    pairs = pd.DataFrame(
        {"origin": np.repeat(chosen, zones), "destination": np.tile(chosen, zones)}
    )
    pairs = pairs[rng.random(len(pairs)) < share_of_pairs]
    pairs["trips"] = rng.exponential(200 * len(links) / (len(pairs) * 2 * side / 3), len(pairs))
    folder.mkdir(exist_ok=True)
    links.to_csv(folder / "links.csv", index=False)
    pairs.to_csv(folder / "demand.csv", index=False)
    model = folder / "grid.json"
    model.write_text('{"links": "links.csv", "demand": "demand.csv"}')
    return model


def write_trips(network: Network, factor: float, path: Path) -> None:
    """A TNTP trips file with the demand scaled."""
    demand, ids = network.demand, network.nodes.id
    table = pd.DataFrame({"o": ids[demand.origin], "d": ids[demand.destination], "t": demand.trips})
    zones = max(int(label) for label in ids[network.zones])
    total = factor * demand.trips.sum()
    lines = [f"<NUMBER OF ZONES> {zones}", f"<TOTAL OD FLOW> {total}", "<END OF METADATA>"]
    for origin, rows in table.groupby("o", sort=False):
        lines.append(f"Origin {origin}")
        lines += [f"{d} : {factor * t!r};" for d, t in zip(rows.d, rows.t, strict=True)]
    path.write_text("\n".join(lines) + "\n")
