"""Measurements made inside a warm process. Each is called through `processes.apart`."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from bench.cases import THREADS, Case


def medians(runs: dict[Any, Callable[[], Any]], repeats: int) -> dict[Any, float]:
    """The runs take turns, after one untimed turn each, so that they share the machine's moods."""
    seconds: dict[Any, list[float]] = {name: [] for name in runs}
    for _ in range(1 + repeats):
        for name, call in runs.items():
            started = time.perf_counter()
            call()
            seconds[name].append(time.perf_counter() - started)
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}


def solver(network: Any, **settings: Any) -> Callable[[], Any]:
    import trafficeq

    def solve() -> Any:
        result = trafficeq.solve(network, **{"threads": THREADS} | settings)
        if not result._solution.convergence.converged:
            raise RuntimeError(f"{result} stopped short.")
        return result

    return solve


def warm_solve(case: Case, gap: float, flows: Path, repeats: int = 7) -> float:
    from bench.models import public

    solve = solver(public(case), gap=gap)
    solve().links.to_csv(flows)
    return medians({0: solve}, repeats)[0]


def write_variant(case: Case, variant: str, path: Path) -> None:
    from bench import models
    from trafficeq.formats.native.writer import write_network

    vary = {"two classes": models.with_two_classes, "turns": models.with_turns}[variant]
    path.parent.mkdir(exist_ok=True)
    write_network(vary(models.public(case)), path)


def by_setting(case: Case, gap: float, name: str, values: list[Any], repeats: int) -> Any:
    """Seconds for each value of a setting, and whether all gave the very same flows."""
    from bench.models import public

    network = public(case)
    runs = {value: solver(network, gap=gap, **{name: value}) for value in values}
    flows = {solve().links["flow"].to_numpy().tobytes() for solve in runs.values()}
    return medians(runs, repeats), len(flows) == 1


def by_feature(case: Case) -> dict[str, float]:
    """The solver alone, without the most likely routes that classes bring."""
    from bench import models
    from trafficeq.assignment.settings import Settings
    from trafficeq.assignment.solve import solve

    network, settings = models.public(case), Settings(threads=THREADS)
    runs = {
        "plain": partial(solve, network, settings),
        "classes": partial(solve, models.with_three_classes(network), settings),
        "elastic": partial(solve, models.with_elastic_demand(network), settings),
        "optimum": partial(solve, network, Settings(threads=THREADS, system_optimum=True)),
    }
    return medians(runs, 7)


def likely_routes(case: Case, with_classes: bool) -> dict[str, float]:
    from bench import models
    from trafficeq.assignment.route_choice import with_route_flows
    from trafficeq.assignment.settings import Settings
    from trafficeq.assignment.solve import solve

    network = (
        models.with_three_classes(models.public(case)) if with_classes else models.public(case)
    )
    solving = partial(solve, network, Settings(threads=THREADS))
    if not with_route_flows(solution := solving()).route_choice.most_likely:
        raise RuntimeError(f"The most likely routes of {case.name} were not found.")
    return medians({"solve": solving, "routes": partial(with_route_flows, solution)}, 3)


def per_pass(folder: Path, *grid: Any, passes: int = 8) -> tuple[float, float]:
    """Seconds per pass, with its sweeps, and peak gigabytes reserved, on a generated grid."""
    import trafficeq
    from bench.models import write_grid
    from trafficeq.assignment.settings import Settings
    from trafficeq.assignment.solve import solve as assign

    network = trafficeq.load(write_grid(folder, *grid))

    def solve() -> float:
        seconds = []
        settings = Settings(gap=0, max_iterations=1 + passes, threads=THREADS)
        assign(network, settings, progress=lambda *_: seconds.append(time.perf_counter()))
        return (seconds[-1] - seconds[0]) / passes

    return statistics.median(solve() for _ in range(7)), _peak_gigabytes(solve)


def loading(case: Case, folder: Path) -> tuple[dict[str, float], dict[str, float]]:
    """Seconds and peak gigabytes to load the demand as TNTP, as CSV, and parts of that CSV."""
    import pandas as pd

    import trafficeq
    from bench.models import public

    network = public(case)
    demand, ids = network.demand, network.nodes.id
    rows = {"origin": ids[demand.origin], "destination": ids[demand.destination]}
    table = pd.DataFrame(rows | {"trips": demand.trips})
    table.to_csv(folder / "all.csv", index=False)
    table[::10].to_csv(folder / "tenth.csv", index=False)
    table[1:2].to_csv(folder / "one.csv", index=False)
    runs = {
        "pandas": lambda: pd.read_csv(folder / "all.csv"),
        "tntp": lambda: public(case),
        "csv": lambda: trafficeq.load(case.net, demand=folder / "all.csv"),
        "roads": lambda: trafficeq.load(case.net, demand=folder / "one.csv"),
        "tenth": lambda: trafficeq.load(case.net, demand=folder / "tenth.csv"),
    }
    return medians(runs, 7), {name: _peak_gigabytes(runs[name]) for name in ("csv", "tenth")}


def write_doubled(case: Case, trips: Path) -> None:
    from bench.models import public, write_trips

    write_trips(public(case), 2.0, trips)


def write_arrays(case: Case, path: Path) -> None:
    """The model as `packages.py` reads it."""
    import numpy as np

    from bench.models import public

    network = public(case)
    links, demand, weights = network.links, network.demand, network.classes[0]
    ends = {"tail": links.tail, "head": links.head}
    ends |= {"origin": demand.origin, "destination": demand.destination}
    np.savez(
        path,
        **{name: nodes.astype(np.int64) for name, nodes in ends.items()},
        time=links.free_flow_time,
        capacity=links.capacity,
        alpha=links.parameters[:, 0],
        beta=links.parameters[:, 1],
        charge=weights.toll_weight * links.toll + weights.distance_weight * links.length,
        through=network.nodes.through,
        trips=demand.trips,
    )


def _peak_gigabytes(call: Callable[[], Any]) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e9


def processor_time(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """With what the work returns. Other work on the machine disturbs this time least."""
    began = time.process_time()
    done = work(*arguments)
    return time.process_time() - began, done
