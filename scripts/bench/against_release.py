"""The rows that set trafficeq beside another checkout of it. The two take turns."""

import json
import statistics
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench import timings
from bench.cases import Case
from bench.checkouts import ROOT, busy_links, command_in, in_turns, solved, solves_in
from bench.processes import apart
from bench.session import Session
from bench.towns import TOWNS, town

RIVERSIDE = ROOT / "networks/riverside/riverside.json"
LARGE = {"Austin": 5, "Philadelphia": 3}  # turns
WHAT_IF_GAP, WHAT_IFS = 1e-8, 10


def towns(session: Session) -> None:
    for name in TOWNS:
        plain, with_junctions = (town(session, name, junctions=each).net for each in (False, True))
        _whole(session, f"{name}, with map and report", ["solve", plain], 5, 2)
        session.check(plain)

        def command(checkout: Path, models: Any = (plain, with_junctions)) -> float:
            arguments = ["solve", models[checkout == ROOT], "--no-report", "--gap=1e-6"]
            return command_in(session, checkout, arguments).seconds

        ours, theirs = in_turns(session, command, 5, rehearse=True)
        session.check(with_junctions)
        measure = f"{name} with junctions to 1e-6, whole process"
        session.costs(measure, ours, "release without them", theirs, 2)


def cold(session: Session) -> None:
    for name, turns in LARGE.items():
        ours, theirs = _cold(session, session.case(name), 1e-8, turns, target=1.5)
        session.costs("Its peak memory", ours, "release", theirs, 1, "GB")


def settled(session: Session) -> None:
    """Models whose flows need the most likely routes."""
    for variant in ("two classes", "turns"):
        model = session.scratch / variant / "model.json"
        apart(timings.write_variant, session.case("Austin"), variant, model)
        _cold(session, Case(f"Austin with {variant}", model, None), 1e-10, 3, target=1.7)
    for name in ("Barcelona", "Winnipeg"):
        _cold(session, session.case(name), 1e-10, 7, target=1.7)


def other_networks(session: Session) -> None:
    for name in ("Anaheim", "Chicago-Sketch"):
        _cold(session, session.case(name), 1e-10, 5)
    for name in ("Chicago-Sketch", "Austin"):
        case, trips = session.case(name), session.scratch / f"{name}_doubled_trips.tntp"
        apart(timings.write_doubled, case, trips)
        _cold(session, replace(case, name=f"{name}, demand doubled", trips=trips), 1e-10, 1)


def what_if_cases(session: Session) -> list[Case]:
    return [town(session, "Campo Grande"), *map(session.case, LARGE)]


def warm(session: Session) -> None:
    for case in what_if_cases(session):
        links = busy_links(session, case, WHAT_IFS)
        theirs, ours = (
            statistics.mean(solves_in(session, checkout, case, WHAT_IF_GAP, links)[0][1:])
            for checkout in (session.baseline, ROOT)
        )
        for number, link in enumerate(links, 1):
            _confirm(session, _with_half_capacity(session, case, link), number, WHAT_IF_GAP)
        measure = f"{case.name}, again with a link's capacity halved, mean of ten"
        session.faster(measure, ours, "release", theirs, 2.5)


def select_link(session: Session) -> None:
    case = session.case("Philadelphia")
    arguments = ["solve", case.net, *case.flags, "--select-link=20000", "--no-report"]
    _whole(session, "Philadelphia with select link", arguments, 1, 5)
    session.within("Its memory", command_in(session, ROOT, arguments), 3)
    size = (session.results / "solution.npz").stat().st_size / 1e6
    session.row("Its solution.npz", f"{size:.0f} MB", target="≤ 100 MB" + ", missed" * (size > 100))
    session.certify(case, session.results / "links.csv", 1e-10)


def scan(session: Session) -> None:
    for case in (session.case("Austin"), town(session, "Newport")):
        links = ",".join(busy_links(session, case, 20))
        arguments = ["scan", case.net, f"--links={links}"]
        _whole(session, f"{case.name}, scan of 20 links", arguments, 1, None)


def whole(session: Session) -> None:
    case = session.case("Chicago-Sketch")
    _whole(session, f"{case.name}, with map and report", ["solve", case.net, *case.flags], 5, None)
    session.certify(case, session.results / "links.csv", 1e-10)
    if model := session.coquimbo():
        _whole(session, "Coquimbo, with map and report", ["solve", model], 3, None)
        session.check(model)
    _whole(session, "The example town", ["solve", RIVERSIDE, "--no-report"], 9, None)
    session.check(RIVERSIDE)
    caches = (session.scratch / f"cache-{number}" for number in range(100))

    def first_run(checkout: Path) -> float:
        empty = {"NUMBA_CACHE_DIR": str(next(caches))}
        return command_in(session, checkout, ["solve", RIVERSIDE, "--no-report"], empty).seconds

    ours, theirs = in_turns(session, first_run, 2, rehearse=False)
    session.faster("The example town, first run, which compiles", ours, "release", theirs, None)


def _cold(
    session: Session, case: Case, gap: float, turns: int, target: float | None = None
) -> tuple[float, float]:
    """Returns the peak gigabytes, ours first."""
    memory: dict[Path, float] = {}

    def solve(checkout: Path) -> float:
        (seconds,), gigabytes = solves_in(session, checkout, case, gap)
        memory[checkout] = max(memory.get(checkout, 0), gigabytes)
        return seconds

    ours, theirs = in_turns(session, solve, turns, rehearse=False)
    _confirm(session, case, 0, gap)
    session.faster(f"{case.name}, solve to {gap:.0e}", ours, "release", theirs, target)
    return memory[ROOT], memory[session.baseline]


def _whole(
    session: Session, label: str, arguments: list[Any], turns: int, target: float | None
) -> None:
    def command(checkout: Path) -> float:
        return command_in(session, checkout, arguments).seconds

    ours, theirs = in_turns(session, command, turns, rehearse=turns > 1)
    session.faster(f"{label}, whole process", ours, "release", theirs, target)


def _confirm(session: Session, case: Case, number: int, gap: float) -> None:
    folder = solved(session, number)
    if case.trips:
        session.certify(case, folder / "links.csv", gap)
    else:
        session.check(case.net, folder, gap)


def _with_half_capacity(session: Session, case: Case, link: str) -> Case:
    """As a file for the checker."""
    if not case.trips:
        change = {"action": "scale", "links": [link], "values": {"capacity": 0.5}}
        path = session.scratch / "halved.json"
        path.write_text(json.dumps({"base": str(case.net), "changes": [change]}))
        return replace(case, net=path)
    lines = case.net.read_text(encoding="utf-8").splitlines()
    row = [k for k, line in enumerate(lines) if line.strip()[:1].isdigit()][int(link) - 1]
    cells = lines[row].split()
    cells[2] = repr(float(cells[2]) / 2)
    lines[row] = "\t".join(cells)
    (path := session.scratch / "halved_net.tntp").write_text("\n".join(lines) + "\n")
    return replace(case, net=path)
