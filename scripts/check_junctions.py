"""Measure how models with junctions converge, and how their stated errors hold.

    python -m scripts.check_junctions OSM_FOLDER [--only convergence,accuracy] [--runs N]

Each town is built with --junctions and given a sketch of demand. Loads are multiples of the trips
at which its first queue forms.
"""

import argparse
import statistics
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import trafficeq
from trafficeq.analysis.comparison import compare
from trafficeq.analysis.junctions.performance import performance_of
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.solve import solve
from trafficeq.demand.options import GravityOptions
from trafficeq.formats.load import changed, from_document
from trafficeq.formats.options import ReadOptions
from trafficeq.model.network import Network
from trafficeq.running.runner import CaseContext
from trafficeq.validation import fields, tabulate
from trafficeq.validation.junctions import junction_records
from trafficeq.workflows.gravity import begin
from trafficeq.workflows.second_starts import second_starts

TOWNS = {
    "Krems": ("krems.osm.gz", 30),
    "Helsinki": ("Helsinki.osm.pbf", 30),
    "Andorra": ("andorra.osm.pbf", 40),
    "Newport": ("newport.osm.pbf", 60),
    "Campo Grande": ("campo-grande.osm.gz", 100),
}
SPREAD = 0.3  # of the logarithm of each zone's seeded factor


def sketch(source: Path, zones: int) -> Network:
    built = trafficeq.build(source, auto_zones=zones, junctions=True)
    return begin(built, GravityOptions(trips=1000, beta=0.1), Settings()).network


def loaded(network: Network, trips: float, seed: int = 0) -> Network:
    """Seed 0 keeps the sketch's pattern."""
    demand = network.demand
    out, back = np.random.default_rng(seed).lognormal(
        0, SPREAD * (seed > 0), (2, len(network.nodes))
    )
    pattern = demand.trips * out[demand.origin] * back[demand.destination]
    return replace(network, demand=replace(demand, trips=pattern * trips / pattern.sum()))


def first_queue(network: Network) -> float:
    """The trips at which a vehicle is first left waiting, to 3%."""
    low, high = 500.0, 64_000.0
    while high > 1.03 * low:
        middle = (low * high) ** 0.5
        is_queued = solve(loaded(network, middle), Settings(gap=1e-4)).queue.sum() > 1
        low, high = (low, middle) if is_queued else (middle, high)
    return high


def convergence(name: str, network: Network, onset: float, runs: int) -> str:
    passes, gaps = [], []
    for seed, load in enumerate(np.linspace(2 / runs, 2, runs)[::-1]):
        found = solve(loaded(network, load * onset, seed), Settings(gap=1e-8)).convergence
        passes.append(found.iterations)
        gaps.append(found.relative_gap)
    reached = (sum(gap <= target for gap in gaps) for target in (1e-6, 1e-8))
    cells = name, f"{onset:,.0f}", runs, *reached, f"{statistics.median(passes):.0f}", max(passes)
    return f"| {' | '.join(map(str, cells))} |"


def shuffled(network: Network, seed: int) -> Network:
    def rows(records: Any) -> list[Any]:
        return np.random.default_rng(seed).permutation(list(records)).tolist()

    tables = {
        "nodes": tabulate.as_written(tabulate.node_columns(network), fields.NODES),
        "links": tabulate.as_written(tabulate.link_columns(network), fields.LINKS),
        "turns": tabulate.turn_columns(network),
        "demand": tabulate.demand_columns(network),
    }
    document = {key: rows(tabulate.records(columns)) for key, columns in tables.items()}
    document |= {"version": 3, "junctions": rows(junction_records(network))}
    return from_document(tabulate.settings(network) | document, ReadOptions(skip_unreachable=True))


def schemes(base: Solution, count: int) -> Iterator[Network]:
    """Another control at a busy junction, or a busy link's capacity. Every fifth is no change."""
    rng, network = np.random.default_rng(0), base.network
    busy = np.argsort(-performance_of(base).junctions.flow)[:40]
    roads = np.argsort(-base.flow * ~network.links.is_connector)[:200]
    for number in range(count):
        node = network.nodes.id[network.junctions[rng.choice(busy)].node]
        control = rng.choice(["signal", "roundabout", "give_way", "all_way_stop"])
        change: dict[str, Any] = {
            "action": "set_junctions",
            "junctions": [{"node": node, "control": control}],
        }
        if number % 5 > 2:
            factor = 1 if number % 5 == 4 else rng.choice([0.5, 0.8, 1.5])
            link = network.links.id[rng.choice(roads)]
            change = {"action": "scale", "links": [link], "values": {"capacity": factor}}
        yield changed(network, {"changes": [change]}, ReadOptions(skip_unreachable=True))


def accuracy(name: str, network: Network, onset: float, runs: int) -> Iterator[str]:
    """Each benefit is set against that of both models with shuffled rows, each solved afresh."""
    for load in (0.8, 1.4, 2.0):
        base = solve(loaded(network, load * onset), Settings())
        other_base = solve(shuffled(base.network, 0), Settings(gap=1e-10))
        clear, within, worst = 0, 0, 0.0
        for seed, scheme in enumerate(schemes(base, runs), 1):
            after = solve(scheme, Settings(), warm_start=base)
            again = second_starts(
                base, after, CaseContext(None), base_is_cold=True, scenario_is_warm=True
            )
            found = compare(base, after, again)
            other = compare(
                other_base, solve(shuffled(scheme, seed), Settings(gap=1e-10))
            ).user_benefit
            within += abs(found.user_benefit - other) <= found.error
            if found.benefit_is_clear:
                clear, worst = clear + 1, max(worst, abs(found.user_benefit / other - 1))
        yield f"| {name} | {load} | {runs} | {within} | {clear} | {worst:.2%} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="convergence,accuracy")
    parser.add_argument("--towns", default=",".join(TOWNS))
    parser.add_argument(
        "--runs", type=int, default=40, help="for each town; a quarter for each load"
    )
    asked = parser.parse_args()
    for name in asked.towns.split(","):
        onset = first_queue(network := sketch(asked.folder / TOWNS[name][0], TOWNS[name][1]))
        if "convergence" in asked.only:
            print("convergence", convergence(name, network, onset, asked.runs), flush=True)
        if "accuracy" in asked.only and name != "Campo Grande":
            for line in accuracy(name, network, onset, asked.runs // 4):
                print("accuracy", line, flush=True)


if __name__ == "__main__":
    main()
