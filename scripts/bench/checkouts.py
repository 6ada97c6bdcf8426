"""Run a command or a solve in this checkout or in a release's, each in a new process."""

import compileall
import csv
import json
import os
import shutil
import statistics
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from bench.cases import THREADS, Case
from bench.processes import MEMORY_UNIT, TRAFFICEQ, Usage, run
from bench.session import Session

ROOT = Path(__file__).parents[2]


def in_turns(
    session: Session, measure: Callable[[Path], float], turns: int, *, rehearse: bool
) -> tuple[float, float]:
    """The medians, ours first. We go last, so the files that remain are ours."""
    found = [(measure(session.baseline), measure(ROOT)) for _ in range(turns + rehearse)]
    theirs, ours = map(statistics.median, zip(*found[rehearse:], strict=True))
    return ours, theirs


def run_in(checkout: Path, command: list[Any], variables: dict[str, str] | None = None) -> Usage:
    compileall.compile_dir(checkout / "trafficeq", quiet=1)  # as pip does on installing
    own = {"PYTHONPATH": str(checkout), **(variables or {})}
    return run(command, cwd=checkout, env=os.environ | own)


def command_in(
    session: Session, checkout: Path, arguments: list[Any], variables: dict[str, str] | None = None
) -> Usage:
    out = session.results if checkout == ROOT else session.scratch / "their-results"
    command = [*TRAFFICEQ, *arguments, f"--threads={THREADS}", "--out", out]
    return run_in(checkout, command, variables)


def solves_in(
    session: Session, checkout: Path, case: Case, gap: float, halved: Sequence[str] = ()
) -> tuple[list[float], float]:
    """Seconds for the model, then for each link's capacity halved; and the model's gigabytes.

    Solve number k leaves its results in `solved(session, k)`.
    """
    task = vars(case) | {"gap": gap, "threads": THREADS, "halved": halved}
    task["small"] = session.case("Anaheim").net
    task["out"] = [solved(session, k) for k in range(1 + len(halved))] if checkout == ROOT else []
    for folder in task["out"]:
        shutil.rmtree(folder, ignore_errors=True)
    (file := session.scratch / "task.json").write_text(json.dumps(task, default=str))
    usage = run_in(checkout, [sys.executable, Path(__file__).with_name("in_checkout.py"), file])
    seconds, peak = json.loads(usage.output.splitlines()[-1])
    return seconds, peak * MEMORY_UNIT / 1e9


def solved(session: Session, number: int = 0) -> Path:
    return session.scratch / f"solved-{number}"


def busy_links(session: Session, case: Case, count: int) -> list[str]:
    """Every tenth by flow among those over half full, so that they are not all one road."""
    solves_in(session, ROOT, case, 1e-6)
    with (solved(session) / "links.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if float(row["vc_ratio"] or 0) > 0.5]
    rows.sort(key=lambda row: (-round(float(row["flow"])), row["link_id"]))
    every = min(10, len(rows) // count)
    return [row["link_id"] for row in rows[: every * count : every]]
