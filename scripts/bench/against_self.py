"""The rows that set trafficeq beside itself."""

import statistics
import subprocess
import sys
from pathlib import Path

from bench import timings
from bench.against_peers import warm_solve
from bench.cases import THREADS
from bench.processes import TRAFFICEQ, Usage, apart, run
from bench.session import Session

EXAMPLES = Path(__file__).parents[2] / "networks"
LIBRARIES = {"numpy", "scipy", "pandas", "numba", "networkx", "matplotlib", "h5py", "pyproj"}


def threads(session: Session) -> None:
    for gap, label in ((1e-6, "1e-6"), (1e-8, "1e-8")):
        seconds, same = apart(timings.by_setting, session.case("Austin"), gap, "threads", [1, 2], 5)
        measure = f"Austin to {label}, two threads ({'identical' if same else 'DIFFERENT'} flows)"
        session.faster(measure, seconds[2], "one thread", seconds[1], 1.6)


def features(session: Session) -> None:
    seconds = apart(timings.by_feature, session.case("Chicago-Sketch"))
    for key, label, target in (
        ("classes", "three classes", 3.5),
        ("elastic", "elastic demand", 8),
        ("optimum", "system optimum", None),
    ):
        measure = f"Chicago-Sketch to 1e-10, {label}"
        session.costs(measure, seconds[key], "plain", seconds["plain"], target)
    for name in ("Winnipeg-Asymmetric", "Terrassa-Asymmetric"):
        ours = warm_solve(session, session.case(name), 1e-10)
        session.row(f"{name}, warm solve to 1e-10", f"{ours:.3g} s", "no peer solves it")


def likely_routes(session: Session) -> None:
    for label, name, classes in (
        ("Chicago-Sketch with three classes", "Chicago-Sketch", True),
        ("Austin", "Austin", False),
    ):
        seconds = apart(timings.likely_routes, session.case(name), classes)
        session.costs(
            f"Most likely routes, {label}", seconds["routes"], "solve", seconds["solve"], 2
        )


def relaxation(session: Session) -> None:
    for name in ("Barcelona", "Winnipeg", "Chicago-Sketch", "Terrassa-Asymmetric", "Austin"):
        repeats = 3 if name == "Austin" else 11
        case = session.case(name)
        seconds, _ = apart(timings.by_setting, case, 1e-10, "relaxation", [None, 1], repeats)
        session.faster(f"{name} to 1e-10, default ω", seconds[None], "ω = 1", seconds[1], None)


def scaling(session: Session) -> None:
    for label, small, large in (
        ("100 zones, 100,000 links", (50, 100), (158, 100)),
        ("10,000 links, 1,000,000 pairs", (50, 1000, 0.1), (50, 1000)),
    ):
        tenth, whole = (
            apart(timings.per_pass, session.scratch / "grid", *g) for g in (small, large)
        )
        session.costs(f"Grid of {label}, time per pass", whole[0], "a tenth", tenth[0], 13)
        session.costs(f"Grid of {label}, memory", whole[1], "a tenth", tenth[1], 13, "GB")


def loading(session: Session) -> None:
    seconds, memory = apart(timings.loading, session.case("Philadelphia"), session.scratch)
    for key in ("tntp", "csv"):
        for part, own, target in (
            ("pairs alone", seconds[key] - seconds["roads"], 3),
            ("whole model", seconds[key], None),
        ):
            measure = f"Load Philadelphia with {key.upper()} demand, {part}"
            session.costs(measure, own, "`pandas.read_csv`", seconds["pandas"], target)
    session.costs("Load all its pairs, time", seconds["csv"], "a tenth", seconds["tenth"], 12)
    session.costs("Load all its pairs, memory", memory["csv"], "a tenth", memory["tenth"], 12, "GB")


def scan(session: Session) -> None:
    """A closure's cost is what each one adds to a scan's whole process."""
    case, few, many = session.case("Chicago-Sketch"), 20, 100

    def scanned(count: int, threads: int) -> Usage:
        options = [f"--top={count}", "--gap=1e-8", f"--threads={threads}", "--no-report"]
        out = session.scratch / f"scan-{count}-{threads}"
        return run([*TRAFFICEQ, "scan", case.net, *case.flags, *options, "--out", out])

    cold, _ = apart(timings.by_setting, case, 1e-8, "threads", [1, THREADS], 7)
    for count, label, target in ((1, "one thread", None), (THREADS, "two threads", 0.5)):
        short, long = scanned(few, count), scanned(many, count)
        each = (long.seconds - short.seconds) / (many - few)
        measure = f"A closure on Chicago-Sketch at 1e-8, {label}"
        session.costs(measure, each, "warm process, cold solve", cold[count], target)
    measure = f"Peak memory of a scan of {many} closures"
    session.costs(measure, long.gigabytes, f"{few} closures", short.gigabytes, 1.1, "GB")


def process(session: Session) -> None:
    def solving(model: str) -> list[str]:
        return ["solve", str(EXAMPLES / model), "--no-report", "--out", str(session.results)]

    town = solving("riverside/riverside.json")
    for label, arguments in (
        ("`--help`", ["--help"]),
        ("The paper's network, whole process", solving("jia-cai.json")),
        ("The example town, whole process", town),
    ):
        seconds = statistics.median(run([*TRAFFICEQ, *arguments]).seconds for _ in range(3))
        session.row(label, f"{seconds:.2f} s; imports {_imported(arguments)}")


def _imported(arguments: list[str]) -> str:
    command = [sys.executable, "-X", "importtime", *TRAFFICEQ[1:], *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    names = LIBRARIES & {line.split("|")[-1].strip() for line in lines}
    return ", ".join(sorted(names)) or "no numerical library"
