"""Time pytraf or AequilibraE, in their own Python: packages.py NAME ARRAYS.npz GAP THREADS.

The last line printed is the median solve time in seconds. Loading is not timed.
"""

import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

MOST_ITERATIONS = 5000


def pytraf_solver(model: Any, gap: float, threads: int) -> Callable[[], float]:
    import pytraf

    columns = (model[name] for name in ("tail", "head", "time", "capacity", "alpha", "beta"))
    count = len(model["through"])
    network = pytraf.Network(count, *columns, is_centroid=~model["through"])
    demand = pytraf.Demand(count, model["origin"], model["destination"], model["trips"])
    classes = [pytraf.TrafficClass(demand, extra_link_cost=model["charge"])]
    options = {"gap": gap, "threads": threads, "max_iter": MOST_ITERATIONS}
    return lambda: network.assign(classes, **options).relative_gap


def aequilibrae_solver(model: Any, gap: float, threads: int) -> Callable[[], float]:
    import pandas as pd
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    links = pd.DataFrame({name: model[name] for name in ("capacity", "alpha", "beta", "charge")})
    links = links.assign(link_id=links.index + 1, direction=1)
    links = links.assign(a_node=model["tail"] + 1, b_node=model["head"] + 1)
    links["time"] = np.maximum(model["time"], 1e-6)  # it refuses a time of zero
    zones = np.union1d(model["origin"], model["destination"])
    graph = Graph()
    graph.network = links
    graph.prepare_graph(zones + 1)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(not model["through"].all())

    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    matrix.index[:], matrix.matrix["trips"][:] = zones + 1, 0
    cells = tuple(np.searchsorted(zones, model[end]) for end in ("origin", "destination"))
    matrix.matrix["trips"][cells] = model["trips"]
    matrix.computational_view(["trips"])

    def solve() -> float:
        cars = TrafficClass("cars", graph, matrix)
        cars.set_fixed_cost("charge")
        assignment = TrafficAssignment()
        assignment.set_classes([cars])
        assignment.set_vdf("BPR")
        assignment.set_vdf_parameters({"alpha": "alpha", "beta": "beta"})
        assignment.set_capacity_field("capacity")
        assignment.set_time_field("time")
        assignment.set_algorithm("bfw")
        assignment.set_cores(threads)
        assignment.max_iter, assignment.rgap_target = MOST_ITERATIONS, gap
        assignment.execute(log_specification=False)
        return assignment.assignment.rgap

    return solve


def main() -> None:
    name, arrays, gap, threads = sys.argv[1], sys.argv[2], float(sys.argv[3]), int(sys.argv[4])
    make = {"pytraf": pytraf_solver, "aequilibrae": aequilibrae_solver}[name]
    solve, seconds = make(np.load(arrays), gap, threads), []
    while len(seconds) < 5 and sum(seconds) < 10:
        started = time.perf_counter()
        if solve() > gap:
            sys.exit(f"{name} did not reach {gap}.")
        seconds.append(time.perf_counter() - started)
    print(f"\n{statistics.median(seconds)}")


if __name__ == "__main__":
    main()
