"""What one run of the benchmark knows, and the table that it writes."""

import json
import os
import platform
import shutil
import sys
from dataclasses import dataclass, field
from pathlib import Path

from bench.cases import THREADS, Case
from bench.processes import TRAFFICEQ, Usage, run

CHECKER = Path(__file__).parent.parent / "certify.py"
Curve = list[tuple[float, float]]  # seconds since the process began, relative gap


@dataclass(kw_only=True)
class Session:
    networks: Path
    tap_b: Path | None
    peer_python: str
    baseline: Path | None
    limit: float
    scratch: Path
    table: Path
    curves: dict[str, dict[str, Curve]] = field(default_factory=dict)  # by network and program

    @property
    def results(self) -> Path:
        return self.scratch / "results"

    def begin(self) -> None:
        self.table.write_text("", encoding="utf-8")
        machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
        self._write(
            f"{machine}, Python {platform.python_version()}. certify.py confirms our gaps.\n"
        )
        self._write("| Measure | trafficeq | Against | Ratio | Target |\n|---|---|---|---|---|")
        self.solve(self.case("Barcelona"), 1e-4)  # so that nothing timed waits for compilation

    def case(self, name: str) -> Case:
        return Case.find(self.networks, name)

    def solve(self, case: Case, gap: float, threads: int = THREADS, report: bool = False) -> Usage:
        options = [f"--gap={gap}", f"--threads={threads}", *([] if report else ["--no-report"])]
        usage = run([*TRAFFICEQ, "solve", case.net, *case.flags, *options, "--out", self.results])
        self.certify(case, self.results / "links.csv", gap)
        return usage

    def certify(self, case: Case, flows: Path, gap: float) -> None:
        run([sys.executable, CHECKER, case.net, case.trips, flows, f"--gap={gap}", *case.flags])

    def check(self, model: Path, results: Path | None = None, gap: float = 1e-6) -> None:
        """Confirm the gap that a results folder claims, for a model that is not TNTP."""
        plain = self.scratch / "plain" / "model.json"
        shutil.rmtree(plain.parent, ignore_errors=True)
        run([*TRAFFICEQ, "convert", model, plain])
        checker = CHECKER.with_name("check_model.py")
        run([sys.executable, checker, plain, folder := results or self.results])
        claimed = json.loads((folder / "summary.json").read_text("utf-8"))["relative_gap"]
        if claimed > gap:
            raise RuntimeError(f"{model} stopped at a gap of {claimed}.")

    def coquimbo(self) -> Path | None:
        if not (packed := self.networks.parent / "gis/coquimbo-model.zip").exists():
            return None
        shutil.unpack_archive(packed, self.scratch)
        return self.scratch / "coquimbo/coq.json"

    def faster(
        self,
        measure: str,
        ours: float,
        peer: str,
        theirs: float,
        target: float | None,
        stopped=False,
    ) -> None:
        """A row whose ratio is their time over ours. A peer that was stopped gives a bound."""
        over, ratio = "over " if stopped else "", theirs / ours
        verdict = "" if target is None else f"≥ {target:g}{'' if ratio >= target else ', missed'}"
        against = f"{peer} {over}{_figure(theirs)} s"
        self.row(
            measure, f"{_figure(ours)} s", against, f"{over}{_figure(ratio)}× as fast", verdict
        )

    def costs(
        self, measure: str, ours: float, other: str, theirs: float, target: float | None, unit="s"
    ) -> None:
        """A row whose ratio is our cost over the other."""
        ratio = ours / theirs
        verdict = "" if target is None else f"≤ {target:g}{'' if ratio <= target else ', missed'}"
        against = f"{other} {_figure(theirs)} {unit}"
        self.row(measure, f"{_figure(ours)} {unit}", against, f"{ratio:.2f}× the cost", verdict)

    def within(self, measure: str, usage: Usage, gigabytes: int) -> None:
        verdict = f"≤ {gigabytes} GB" + ", missed" * (usage.gigabytes > gigabytes)
        self.row(measure, f"{usage.seconds:.1f} s, {usage.gigabytes:.2f} GB", target=verdict)

    def row(
        self, measure: str, ours: str, against: str = "", ratio: str = "", target: str = ""
    ) -> None:
        self._write(f"| {measure} | {ours} | {against} | {ratio} | {target} |")

    def _write(self, line: str) -> None:
        print(line, flush=True)
        with self.table.open("a", encoding="utf-8") as file:
            file.write(line + "\n")


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
