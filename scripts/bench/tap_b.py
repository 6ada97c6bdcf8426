"""Run tap-b, and note by our own clock when it reports each gap."""

import contextlib
import os
import pty
import re
import signal
import subprocess
import time
from typing import NamedTuple

from bench.cases import THREADS, Case
from bench.processes import Usage, finish
from bench.session import Curve, Session

_GAP = re.compile(r"Iteration \d+:.*?gap ([-\d.e]+)")


class Run(NamedTuple):
    usage: Usage
    curve: Curve

    def time_to(self, gap: float) -> tuple[float, bool]:
        """The seconds, and whether they are only a lower bound, since it never got there."""
        reached = [seconds for seconds, found in self.curve if found <= gap]
        return (reached[0], False) if reached else (self.usage.seconds, True)


def run_tap_b(session: Session, case: Case, gap: float, limit: float | None = None) -> Run:
    folder = session.scratch
    tags = {"toll_weight": "TOLL FACTOR", "distance_weight": "DISTANCE FACTOR"}
    weights = "".join(f"<{tags[name]}> {value}\n" for name, value in case.options.items())
    (folder / "tap.net").write_bytes(weights.encode() + case.net.read_bytes())
    (folder / "tap.trips").write_bytes(case.trips.read_bytes())
    (folder / "tap.txt").write_text(
        "<NETWORK FILE> tap.net\n<TRIPS FILE> tap.trips\n<FILE PATH> ./\n<FLOWS FILE> tap.flows\n"
        f"<CONVERGENCE GAP> {gap}\n<NUMBER OF THREADS> {THREADS}\n"
    )
    # It prints a line at a time only to a terminal.
    ours, theirs = pty.openpty()
    curve, started = [], time.perf_counter()
    child = subprocess.Popen([session.tap_b, "tap.txt"], cwd=folder, stdout=theirs, stderr=theirs)
    os.close(theirs)
    with os.fdopen(ours, errors="replace") as lines, contextlib.suppress(OSError):
        for line in lines:
            if found := _GAP.search(line):
                curve.append((time.perf_counter() - started, float(found[1])))
                if curve[-1][0] > min(limit or session.limit, session.limit):
                    os.kill(child.pid, signal.SIGTERM)
                    break
    usage = finish(child, started)
    if child.returncode not in (0, -signal.SIGTERM) or not curve:
        raise RuntimeError(f"tap-b ended with status {child.returncode} on {case.name}.")
    return Run(usage, curve)
