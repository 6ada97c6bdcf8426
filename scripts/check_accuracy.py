"""Measure how well the stated error of a comparison holds, on seeded schemes.

    python -m scripts.check_accuracy MODEL... [--schemes N]

Each scheme changes one used link's capacity, and every fifth changes nothing. Its benefit at each
gap is set against that at a gap of 1e-14. Half the scenarios start from the base, and half afresh.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trafficeq.analysis.comparison import compare
from trafficeq.assignment.settings import Settings
from trafficeq.formats.load import load
from trafficeq.model.network import Network
from trafficeq.workflows.equilibrium import solve_model

GAPS = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
REAL = 1e-6  # of the total cost: a smaller benefit is of no account to a planner


class Trial(NamedTuple):
    gap: float
    truth: float
    benefit: float
    error: float
    is_clear: bool
    is_null: bool
    is_real: bool


def trials(network: Network, schemes: int, gaps: tuple[float, ...] = GAPS) -> Iterator[Trial]:
    def solved(model: Network, gap: float, start=None):
        return solve_model(model, Settings(gap=gap, threads=1), warm_start=start)

    rng, exact = np.random.default_rng(0), solved(network, 1e-14)
    bases = {gap: solved(network, gap) for gap in gaps}
    used = np.flatnonzero((exact.flow > 0) & (exact.time > network.links.free_flow_time))
    for number in range(schemes):
        capacity, is_null = network.links.capacity.copy(), number % 5 == 4
        capacity[rng.choice(used)] *= 1 if is_null else rng.choice([0.5, 0.8, 1.2, 2])
        scheme = replace(network, links=replace(network.links, capacity=capacity))
        truth = compare(exact, solved(scheme, 1e-14, exact)).user_benefit
        is_real = abs(truth) > REAL * np.nansum(exact.trips * exact.cost)
        for gap, base in bases.items():
            # A null change that starts afresh would repeat the base to the bit.
            start = base if number % 2 else bases[gaps[0]] if is_null else None
            found = compare(base, solved(scheme, gap, start))
            yield Trial(
                gap,
                truth,
                found.user_benefit,
                found.error,
                found.benefit_is_clear,
                is_null,
                is_real,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--schemes", type=int, default=100)
    arguments = parser.parse_args()
    found = [each for model in arguments.models for each in trials(load(model), arguments.schemes)]
    print(
        "| Gap | Clear | Worst clear one is off by | Real ones that are clear | Null ones that "
        "are clear | Error exceeded | Worst, over the stated error |"
    )
    print("|---|---:|---:|---:|---:|---:|---:|")
    for gap in GAPS:
        own = [each for each in found if each.gap == gap]
        clear, real = (
            [each for each in own if each.is_clear],
            [each for each in own if each.is_real],
        )
        worst = max((abs(each.benefit / each.truth - 1) for each in clear), default=0)
        over = np.array([abs(each.benefit - each.truth) / each.error for each in own])
        print(
            f"| {gap:g} | {len(clear)} of {len(own)} | {worst:.2%} "
            f"| {sum(each.is_clear for each in real)} of {len(real)} "
            f"| {sum(each.is_null for each in clear)} | {np.sum(over > 1)} | {over.max():.2f} |"
        )


if __name__ == "__main__":
    main()
