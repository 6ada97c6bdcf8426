"""The rows that set trafficeq beside other programs."""

import csv
import shutil
import statistics
import subprocess
from dataclasses import replace
from pathlib import Path

from bench import timings
from bench.cases import THREADS, Case
from bench.processes import Usage, apart
from bench.session import Curve, Session
from bench.tap_b import Run, run_tap_b

# tap-b's gap on Austin stops falling short of 1e-10.
AUSTIN_LIMIT = 300


def small_networks(session: Session) -> None:
    for name in ("Barcelona", "Winnipeg", "Chicago-Sketch"):
        theirs = _warm_against_tap_b(session, session.case(name), target=10)
        whole = statistics.median(
            session.solve(session.case(name), 1e-10).seconds for _ in range(3)
        )
        session.faster(f"{name}, whole process to 1e-10", whole, "tap-b", theirs, None)


def doubled_demand(session: Session) -> None:
    for name in ("Barcelona", "Winnipeg", "Chicago-Sketch"):
        case, folder = session.case(name), session.scratch / f"{name}-doubled"
        folder.mkdir()
        net, trips = Path(shutil.copy(case.net, folder)), folder / case.trips.name
        apart(timings.write_doubled, case, trips)
        doubled = replace(case, name=f"{name} with doubled demand", net=net, trips=trips)
        _warm_against_tap_b(session, doubled, target=None, repeats=1)


def austin(session: Session) -> None:
    case = session.case("Austin")
    theirs = run_tap_b(session, case, 1e-10, AUSTIN_LIMIT)
    _whole_process(session, case, theirs)
    ours = warm_solve(session, case, 1e-10, repeats=3)
    seconds, stopped = theirs.time_to(1e-10)
    session.faster("Austin, warm solve to 1e-10", ours, "tap-b", seconds, 3, stopped)


def philadelphia(session: Session) -> None:
    case = session.case("Philadelphia")
    theirs = run_tap_b(session, case, 1e-8)
    ours = _whole_process(session, case, theirs)
    memory = "Philadelphia, peak memory to 1e-8"
    session.costs(memory, ours.gigabytes, "tap-b", theirs.usage.gigabytes, 1, "GB")
    added = session.solve(case, 1e-8, report=True).seconds - ours.seconds
    size = (session.results / "report.html").stat().st_size / 1e6
    figures, met = f"{added:.1f} s more, {size:.1f} MB", added <= 20 and size < 25
    target = "≤ 20 s, < 25 MB" + ("" if met else ", missed")
    session.row("Philadelphia, map and report", figures, target=target)


def python_packages(session: Session) -> None:
    case, arrays = session.case("Chicago-Sketch"), session.scratch / "model.npz"
    apart(timings.write_arrays, case, arrays)
    for gap, label in ((1e-4, "1e-4"), (1e-6, "1e-6")):
        ours, measure = warm_solve(session, case, gap), f"Chicago-Sketch, warm solve to {label}"
        for peer, target in (("pytraf", 5), ("AequilibraE", 20)):
            script = Path(__file__).with_name("packages.py")
            command = [session.peer_python, script, peer.lower(), arrays, str(gap), str(THREADS)]
            done = subprocess.run(command, capture_output=True, text=True, cwd=session.scratch)
            if done.returncode:
                session.row(measure, "", f"{peer} not run: {done.stderr.splitlines()[-1]}")
            else:
                session.faster(measure, ours, peer, float(done.stdout.split()[-1]), target)


def warm_solve(session: Session, case: Case, gap: float, repeats: int = 7) -> float:
    flows = session.scratch / "flows.csv"
    seconds = apart(timings.warm_solve, case, gap, flows, repeats)
    session.certify(case, flows, gap)
    return seconds


def _warm_against_tap_b(session: Session, case: Case, target: float | None, repeats=3) -> float:
    runs = [run_tap_b(session, case, 1e-10, limit=60) for _ in range(repeats)]
    theirs = statistics.median(run.usage.seconds for run in runs)
    ours, stopped = warm_solve(session, case, 1e-10), runs[0].time_to(1e-10)[1]
    session.faster(f"{case.name}, warm solve to 1e-10", ours, "tap-b", theirs, target, stopped)
    return theirs


def _whole_process(session: Session, case: Case, theirs: Run) -> Usage:
    """One run of tap-b serves both gaps, which spares it the time to write its flows."""
    for gap, label in ((1e-6, "1e-6"), (1e-8, "1e-8")):
        ours, (seconds, stopped) = session.solve(case, gap), theirs.time_to(gap)
        measure = f"{case.name}, whole process to {label}"
        session.faster(measure, ours.seconds, "tap-b", seconds, 10, stopped)
    session.curves[case.name] = {"trafficeq": _our_curve(session, ours), "tap-b": theirs.curve}
    return ours


def _our_curve(session: Session, usage: Usage) -> Curve:
    """Shifted to end when the process did, so that all time outside the solve comes first."""
    with (session.results / "convergence.csv").open(encoding="utf-8") as file:
        rows = [(float(row["seconds"]), float(row["relative_gap"])) for row in csv.DictReader(file)]
    return [(seconds + usage.seconds - rows[-1][0], gap) for seconds, gap in rows]
