"""Run every experiment, and write each table and figure as soon as it is known."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import experiments, figures, problems
from .experiments import Run
from .problems import METHODS, TABLE_1, TABLE_4, Case
from .search import at_best

Row = dict[str, Any]


def write_all(folder: Path, seed: int) -> None:
    network = problems.paper_network()
    sizes = {size: problems.complementarity(size, seed) for size in TABLE_1}
    bounds = {bound: problems.transportation(network, bound) for bound in TABLE_4}

    panels = _repeat_table(sizes, TABLE_1, "n", folder / "table1.csv")
    figures.draw_residuals(panels, "Figure 1: the complementarity problem", folder / "figure1.png")
    figures.draw_network(network, folder / "figure2.png")
    panels = _repeat_table(bounds, TABLE_4, "error_bound", folder / "table4.csv")
    figures.draw_residuals(panels, "Figure 3: the transportation problem", folder / "figure3.png")

    _compare_fairly([sizes[100], bounds[1e-4]], folder)

    steps, relaxations = np.arange(0.0625, 5, 0.125), np.arange(0.04, 2, 0.08)
    iterations = experiments.plane(steps, relaxations, seed)
    figures.draw_plane(steps, relaxations, iterations, folder / "convergence_region.png")


def _repeat_table(
    cases: Mapping[Any, Case], printed: Mapping[Any, Sequence[int]], heading: str, path: Path
) -> figures.Panels:
    rows, panels = [], {}
    for key, case in cases.items():
        runs = panels[case.name] = [experiments.as_in_paper(case, method) for method in METHODS]
        for run, count in zip(runs, printed[key], strict=True):
            rows.append({heading: key} | _measured(run) | {"paper_iterations": count})
        full = _measured(experiments.fb_at_full_step(case)) | {"method": "FB, full step"}
        rows.append({heading: key} | full | {"paper_iterations": ""})
    _write_table(rows, path)
    return panels


def _compare_fairly(cases: Sequence[Case], folder: Path) -> None:
    panels = {case.name: [at_best(case, m) for m in METHODS] for case in cases}
    rows = [
        {"problem": name}
        | _measured(run)
        | {"step": f"{run.step:.3g}", "relaxation": run.relaxation or ""}
        for name, runs in panels.items()
        for run in runs
    ]
    _write_table(rows, folder / "fair_comparison.csv")
    figures.draw_comparison(panels, folder / "fair_comparison.png")


def _measured(run: Run) -> Row:
    return {
        "method": run.method.upper(),
        "stop_reason": run.result.stop_reason,
        "iterations": run.result.iterations,
        "evaluations": run.result.evaluations,
        "seconds": f"{run.seconds:.3f}",
    }


def _write_table(rows: Sequence[Row], path: Path) -> None:
    lines = [list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(lines)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(path.name)
    for line in lines:
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)))
    print(flush=True)
