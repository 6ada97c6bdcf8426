"""The rows that set trafficeq beside another checkout of it. The two take turns."""

import compileall
import csv
import json
import os
import statistics
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench import timings
from bench.cases import THREADS, Case
from bench.processes import MEMORY_UNIT, TRAFFICEQ, Usage, apart, run
from bench.session import Session

ROOT = Path(__file__).parents[2]
TOWN = ROOT / "networks/riverside/riverside.json"
LARGE = {"Austin": 5, "Philadelphia": 3}  # turns


def cold(session: Session) -> None:
    for name, turns in LARGE.items():
        for gap in (1e-8, 1e-10):
            _cold(session, session.case(name), gap, turns, target=2)


def other_networks(session: Session) -> None:
    for name in ("Barcelona", "Winnipeg", "Chicago-Sketch"):
        _cold(session, session.case(name), 1e-10, 3)
    for name in ("Chicago-Sketch", "Austin"):
        case, trips = session.case(name), session.scratch / f"{name}_doubled_trips.tntp"
        apart(timings.write_doubled, case, trips)
        _cold(session, replace(case, name=f"{name}, demand doubled", trips=trips), 1e-10, 1)


def warm(session: Session) -> None:
    for case in map(session.case, LARGE):
        nets = [_with_half_capacity(session, case, link) for link in _busy_links(session, case, 10)]
        theirs, _ = _solves(session, session.baseline, case, 1e-10, nets)
        ours, _ = _solves(session, ROOT, case, 1e-10, nets)
        for number, net in enumerate(nets, 1):
            session.certify(replace(case, net=net), session.scratch / f"flows-{number}.csv", 1e-10)
        measure = f"{case.name}, again with a link's capacity halved, mean of ten"
        session.faster(
            measure, statistics.mean(ours[1:]), "release", statistics.mean(theirs[1:]), 3
        )


def scan(session: Session) -> None:
    case = session.case("Austin")
    links = ",".join(map(str, _busy_links(session, case, 20)))
    _whole(session, "Austin, scan of 20 links", ["scan", case.net, f"--links={links}"], 1, 2.5)


def whole(session: Session) -> None:
    case = session.case("Chicago-Sketch")
    _whole(session, f"{case.name}, with map and report", ["solve", case.net, *case.flags], 5, 2.5)
    session.certify(case, session.results / "links.csv", 1e-10)
    if model := session.coquimbo():
        _whole(session, "Coquimbo, with map and report", ["solve", model], 3, 2.5)
        session.check(model)
    _whole(session, "The example town", ["solve", TOWN, "--no-report"], 9, 1.4)
    session.check(TOWN)
    caches = (session.scratch / f"cache-{number}" for number in range(100))

    def first_run(checkout: Path) -> float:
        empty = {"NUMBA_CACHE_DIR": str(next(caches))}
        return _command(session, checkout, ["solve", TOWN, "--no-report"], empty).seconds

    ours, theirs = _in_turns(session, first_run, 2, rehearse=False)
    session.faster("The example town, first run, which compiles", ours, "release", theirs, 1)


def state_file(session: Session) -> None:
    case, file = session.case("Philadelphia"), session.scratch / "solution.npz"
    theirs, ours = (
        apart(timings.state_file, each, case, file) for each in (session.baseline, ROOT)
    )
    verdict = "≤ 100 MB" + ", missed" * (ours[1] > 100)
    session.row(
        "Philadelphia's solution.npz",
        f"{ours[1]:.0f} MB",
        f"release {theirs[1]:.0f} MB",
        "",
        verdict,
    )
    session.faster("Writing it", ours[0], "release", theirs[0], 1)


def _cold(
    session: Session, case: Case, gap: float, turns: int, target: float | None = None
) -> None:
    memory: dict[Path, float] = {}

    def solve(checkout: Path) -> float:
        (seconds,), gigabytes = _solves(session, checkout, case, gap)
        memory[checkout] = max(memory.get(checkout, 0), gigabytes)
        return seconds

    ours, theirs = _in_turns(session, solve, turns, rehearse=False)
    session.certify(case, session.scratch / "flows-0.csv", gap)
    session.faster(f"{case.name}, solve to {gap:.0e}", ours, "release", theirs, target)
    if target:
        session.costs("Its peak memory", memory[ROOT], "release", memory[session.baseline], 1, "GB")


def _whole(session: Session, label: str, arguments: list[Any], turns: int, target: float) -> None:
    def command(checkout: Path) -> float:
        return _command(session, checkout, arguments).seconds

    ours, theirs = _in_turns(session, command, turns, rehearse=turns > 1)
    session.faster(f"{label}, whole process", ours, "release", theirs, target)


def _in_turns(
    session: Session, measure: Callable[[Path], float], turns: int, *, rehearse: bool
) -> tuple[float, float]:
    """The medians, ours first. We go last, so the files that remain are ours."""
    found = [(measure(session.baseline), measure(ROOT)) for _ in range(turns + rehearse)]
    theirs, ours = map(statistics.median, zip(*found[rehearse:], strict=True))
    return ours, theirs


def _run_in(checkout: Path, command: list[Any], variables: dict[str, str] | None = None) -> Usage:
    compileall.compile_dir(checkout / "trafficeq", quiet=1)  # as pip does on installing
    own = {"PYTHONPATH": str(checkout), **(variables or {})}
    return run(command, cwd=checkout, env=os.environ | own)


def _command(
    session: Session, checkout: Path, arguments: list[Any], variables: dict[str, str] | None = None
) -> Usage:
    out = session.results if checkout == ROOT else session.scratch / "their-results"
    command = [*TRAFFICEQ, *arguments, f"--threads={THREADS}", "--out", out]
    return _run_in(checkout, command, variables)


def _solves(
    session: Session, checkout: Path, case: Case, gap: float, changed: Sequence[Path] = ()
) -> tuple[list[float], float]:
    """In a new process, which therefore knows nothing of the network."""
    task = vars(case) | {"gap": gap, "threads": THREADS, "changed": changed, "out": session.scratch}
    task["small"] = session.case("Anaheim").net
    (file := session.scratch / "task.json").write_text(json.dumps(task, default=str))
    usage = _run_in(checkout, [sys.executable, Path(__file__).with_name("in_checkout.py"), file])
    seconds, peak = json.loads(usage.output.splitlines()[-1])
    return seconds, peak * MEMORY_UNIT / 1e9


def _busy_links(session: Session, case: Case, count: int) -> list[int]:
    """Every tenth by flow among those over half full, so that they are not all one road."""
    _solves(session, ROOT, case, 1e-6)
    with (session.scratch / "flows-0.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if float(row["vc_ratio"] or 0) > 0.5]
    rows.sort(key=lambda row: -float(row["flow"]))
    return [int(row["link_id"]) for row in rows[: 10 * count : 10]]


def _with_half_capacity(session: Session, case: Case, link: int) -> Path:
    lines = case.net.read_text(encoding="utf-8").splitlines()
    row = [k for k, line in enumerate(lines) if line.strip()[:1].isdigit()][link - 1]
    cells = lines[row].split()
    cells[2] = repr(float(cells[2]) / 2)
    lines[row] = "\t".join(cells)
    (path := session.scratch / f"{case.name}-{link}_net.tntp").write_text("\n".join(lines) + "\n")
    return path
