"""The editor in a real browser: from a click to the redrawn map, and its memory over many edits."""

import os
import shutil
import signal
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

import trafficeq
from bench.against_self import EXAMPLES
from bench.cases import THREADS
from bench.processes import TRAFFICEQ
from bench.session import Session

ALLOWANCE, EDITS = 0.5, 5  # seconds beyond the solve
EDIT = """async (changes) => {
  const { session } = await import("editor/session.js");
  const [[old], [change], began] = [session.scheme.changes, changes, performance.now()];
  const answered = new Promise((done) => (session.onAnswer = done));
  session.edit(old ? { kind: "alter", old, change } : { kind: "add", change });
  await answered;
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  return (performance.now() - began) / 1000;
}"""


def editor(session: Session) -> None:
    chicago = session.scratch / "chicago.json"
    case = session.case("Chicago-Sketch")
    subprocess.run(
        [*TRAFFICEQ, "convert", case.net, chicago, *case.flags], capture_output=True, check=True
    )
    models = {"The example town": EXAMPLES / "riverside/riverside.json", "Chicago-Sketch": chicago}
    if coquimbo := session.coquimbo():
        models["Coquimbo"] = coquimbo
    for name, model in models.items():
        edits, solving = _edits_and_warm_solves(model)
        with _page(model) as (page, server):
            seconds = [page.evaluate(EDIT, each) for each in edits][1:]
            beyond = statistics.median(a - b for a, b in zip(seconds, solving[1:], strict=True))
            figures = f"{statistics.median(seconds):.2f} s, {beyond:.2f} s beyond the warm solve"
            verdict = f"≤ {ALLOWANCE} s beyond" + ", missed" * (beyond > ALLOWANCE)
            session.row(f"{name}: from a click to the redrawn map", figures, target=verdict)
            if name == "The example town":
                memory = [_memory_after(page, server, edits, count) for count in (20, 180)]
                session.costs("Its memory after 200 edits", memory[1], "20", memory[0], 1.2, "GB")


def _edits_and_warm_solves(model: Path) -> tuple[list[Any], list[float]]:
    """Each halves another busy link's capacity, and starts from the answer before."""
    network = trafficeq.load(model)
    last, seconds = trafficeq.solve(network, threads=THREADS), []
    busiest = last.links.nlargest(20 * EDITS + 1, "vc_ratio")["link_id"][::20]
    edits = [
        [{"action": "scale", "links": [each], "values": {"capacity": 0.5}}] for each in busiest
    ]
    for changes in edits:
        changed, began = network.with_changes(changes), time.perf_counter()
        last = trafficeq.solve(changed, threads=THREADS, warm_start=last)
        seconds.append(time.perf_counter() - began)
    return edits, seconds


def _memory_after(page: Any, server: int, edits: list[Any], count: int) -> float:
    for number in range(count):
        page.evaluate(EDIT, edits[number % len(edits)])
    return psutil.Process(server).memory_info().rss / 1e9


@contextmanager
def _page(model: Path) -> Iterator[tuple[Any, int]]:
    from playwright.sync_api import sync_playwright

    command = [*TRAFFICEQ, "serve", model, "--no-browser", "--quiet", f"--threads={THREADS}"]
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with (
        tempfile.TemporaryDirectory() as schemes,
        subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            env=os.environ | {"TRAFFICEQ_SCHEMES": schemes},
        ) as server,
        sync_playwright() as playwright,
    ):
        try:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=quiet
            )
            page = browser.new_page(viewport={"width": 1366, "height": 800})
            page.goto(server.stdout.readline().split()[-1])
            page.wait_for_selector("body:not(.outdated)")
            yield page, server.pid
        finally:
            server.send_signal(signal.SIGINT)
