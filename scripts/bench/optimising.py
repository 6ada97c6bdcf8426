"""The rows for `optimise`: its packages against trying them all, and against the greedy choice."""

import json
import time
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from bench.cases import THREADS, Case
from bench.processes import apart
from bench.session import Session

SEEDS = range(5)
FEW_SOLVES = 120


def packages(session: Session) -> None:
    found = [
        apart(ten_schemes, session.case("SiouxFalls"), session.scratch, seed) for seed in SEEDS
    ]
    for k, how in enumerate(("by default", f"in {FEW_SOLVES} solves")):
        same, solves = sum(each[k][0] for each in found), max(each[k][1] for each in found)
        measure = f"`optimise` of ten schemes on Sioux Falls, {how}"
        session.row(
            measure,
            f"at most {solves} solves",
            "every package within the budget",
            f"the same in {same} of {len(found)}",
        )
    for seed in SEEDS[:3]:
        ours, greedy, solves, seconds = apart(
            five_of_twenty, session.case("Chicago-Sketch"), session.scratch, seed
        )
        measure = f"`optimise` of five widenings in twenty on Chicago-Sketch, seed {seed}"
        ratio = f"{ours / greedy:.4f}× the benefit"
        session.row(
            measure,
            f"{ours:,.0f} in {solves} solves, {seconds:.0f} s",
            f"greedy {greedy:,.0f}",
            ratio,
            "≥ 1",
        )


class _Problem:
    """Each scheme widens a road in both directions. `benefit` owes nothing to `optimise`."""

    def __init__(self, case: Case, folder: Path, count: int, seed: int) -> None:
        import trafficeq
        from bench.models import public
        from trafficeq.formats.native.writer import write_network

        self._folder, self.random = folder, np.random.default_rng(seed)
        write_network(public(case), folder / "base.json")
        self._network = trafficeq.load(folder / "base.json")
        self._base = trafficeq.solve(self._network, threads=THREADS)
        links = self._base.links.assign(lost=lambda table: table["flow"] * table["delay"])
        links["road"] = list(map(frozenset, zip(links["from_node"], links["to_node"], strict=True)))
        worst = list(dict.fromkeys(links.sort_values("lost", ascending=False)["road"]))[: 2 * count]
        chosen = (worst[k] for k in self.random.choice(len(worst), count, replace=False))
        self._changes = [
            {
                "action": "scale",
                "links": list(links["link_id"][links["road"] == road]),
                "values": {"capacity": 1.5},
            }
            for road in chosen
        ]
        self.benefit = cache(self._benefit)

    def _benefit(self, package: frozenset[int]) -> float:
        import trafficeq

        network = self._network.with_changes([self._changes[k] for k in package])
        od = trafficeq.solve(network, warm_start=self._base, threads=THREADS).od
        return float(od["trips"] @ (self._base.od["cost"] - od["cost"]))

    def optimised(
        self, costs: list[int], budget: int, **options: Any
    ) -> tuple[frozenset[int], int]:
        import trafficeq

        schemes = [
            {"name": str(k), "changes": [change], "cost": cost}
            for k, (change, cost) in enumerate(zip(self._changes, costs, strict=True))
        ]
        path = self._folder / "programme.json"
        path.write_text(json.dumps({"base": "base.json", "schemes": schemes, "budget": budget}))
        found = trafficeq.optimise(path, threads=THREADS, **options)
        return frozenset(map(int, found.schemes)), found.summary["solves"]


def ten_schemes(case: Case, folder: Path, seed: int) -> list[tuple[bool, int]]:
    problem = _Problem(case, folder, 10, seed)
    costs = problem.random.integers(1, 10, 10).tolist()
    every = (frozenset(each) for size in range(11) for each in combinations(range(10), size))
    budget = sum(costs) // 2
    best = max((p for p in every if sum(costs[k] for k in p) <= budget), key=problem.benefit)
    found = (problem.optimised(costs, budget, max_solves=most) for most in (None, FEW_SOLVES))
    return [(package == best, solves) for package, solves in found]


def five_of_twenty(case: Case, folder: Path, seed: int) -> tuple[float, float, int, float]:
    problem, greedy = _Problem(case, folder, 20, seed), frozenset[int]()
    for _ in range(5):
        greedy = max((greedy | {k} for k in range(20) if k not in greedy), key=problem.benefit)
    started = time.perf_counter()
    package, solves = problem.optimised([1] * 20, 5)
    return problem.benefit(package), problem.benefit(greedy), solves, time.perf_counter() - started
