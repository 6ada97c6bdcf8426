"""Write a solution, with its network and paths, to one NumPy archive.

The archive holds the arrays of LAYOUT, and `header`: JSON with all text and single values. It is
not compressed, because a region's paths would take longer to compress than to find. Long arrays
are packed instead.
"""

import json
from dataclasses import asdict
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from trafficeq.assignment.solution import Solution
from trafficeq.model.cost_functions import FUNCTIONS
from trafficeq.results import npz_packing
from trafficeq.results.npz_layout import LAYOUT
from trafficeq.validation.tabulate import lowest_version


def write_state(solution: Solution, path: Path) -> None:
    arrays: dict[str, Any] = {name: attrgetter(name)(solution) for name in LAYOUT}
    texts = {name: arrays.pop(name).tolist() for name in LAYOUT if LAYOUT[name].kind == "O"}
    if solution.marginal_toll is None:
        arrays["marginal_toll"] = np.full(len(solution.time), np.nan)
    shapes = solution.network.links.geometry
    arrays["point_counts"] = np.array(
        [0 if each is None else len(each) for each in shapes], np.int64
    )
    arrays["points"] = np.concatenate([np.empty((0, 2)), *(s for s in shapes if s is not None)])
    arrays, packed = npz_packing.pack(arrays)
    facts: dict[str, Any] = _header(solution) | {"texts": texts}
    if packed:
        version = max(facts["version"], npz_packing.SINCE)
        facts |= {"packed": packed, "model_version": facts["version"], "version": version}
    header = json.dumps(facts, default=lambda number: number.item())
    np.savez(path, header=np.frombuffer(header.encode("ascii"), np.uint8), **arrays)


def _header(solution: Solution) -> dict[str, Any]:
    network, convergence = solution.network, solution.convergence
    return {
        "version": lowest_version(network),
        "name": network.name,
        "description": network.description,
        "credit": network.credit,
        "backdrop": network.backdrop,
        "demand_sketch": network.demand_sketch,
        "copies_share_congestion": network.copies_share_congestion,
        "time_unit": network.units.time,
        "length_unit": network.units.length,
        "period_hours": network.period_hours,
        "crs": network.crs,
        "classes": [asdict(each) for each in network.classes],
        "functions": [each.name for each in FUNCTIONS[: network.links.function.max() + 1]],
        "changes": network.changes,
        "model_warnings": network.warnings,
        "inputs": dict(network.inputs),
        "node_extra": {name: texts.tolist() for name, texts in network.nodes.extra.items()},
        "link_extra": {name: texts.tolist() for name, texts in network.links.extra.items()},
        "settings": asdict(solution.settings),
        "method": solution.method,
        "stop_reason": convergence.stop_reason,
        "relative_gap": convergence.relative_gap,
        "excess_cost": convergence.excess_cost,
        "iterations": convergence.iterations,
        "solve_seconds": convergence.solve_seconds,
        "objective": solution.objective,
        "route_choice": solution.route_choice and asdict(solution.route_choice),
        "warnings": solution.warnings,
    }
