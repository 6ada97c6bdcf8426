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
from bench.against_release import WHAT_IFS, what_if_cases
from bench.against_self import EXAMPLES
from bench.cases import THREADS, Case
from bench.checkouts import busy_links, solves_in
from bench.processes import TRAFFICEQ, apart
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
FIRST_PICTURE = """async (change) => {
  const { session } = await import("editor/session.js");
  const answered = () => new Promise((done) => (session.onAnswer = done));
  const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const drawn = new Promise((done) => {
    const isMarked = () => document.body.classList.contains("provisional");
    new MutationObserver(() => isMarked() && done()).observe(document.body, { attributes: true });
  });
  const [exact, began] = [answered(), performance.now()];
  session.edit({ kind: "add", change });
  const seconds = [];
  for (const shown of [Promise.race([drawn, exact]), exact]) {
    await shown.then(painted);
    seconds.push((performance.now() - began) / 1000);
  }
  const undone = answered();
  session.edit({ kind: "undo" });
  await undone.then(painted);
  return seconds;
}"""


def first_picture(session: Session) -> None:
    """Each change halves one busy link's capacity, at the default gap."""
    for case in what_if_cases(session):
        links = busy_links(session, case, WHAT_IFS)
        theirs = statistics.mean(solves_in(session, session.baseline, case, 1e-10, links)[0][1:])
        changes = [{"action": "scale", "links": [k], "values": {"capacity": 0.5}} for k in links]
        with _page(case.net, *case.flags) as (page, _):
            seconds = [page.evaluate(FIRST_PICTURE, each) for each in changes]
        first, exact = map(statistics.mean, zip(*seconds, strict=True))
        measure = f"{case.name}: from a click to the provisional map"
        session.costs(measure, first, "release's warm solve", theirs, 0.25)
        fit = apart(provisional_fit, case, changes)
        figures = "correlation {:.2f}; the largest change is {:.2f} of the exact".format(*fit)
        session.row("Its changes in flow, median", figures)
        session.row("To the exact map", f"{exact:.2f} s")


def provisional_fit(case: Case, changes: list[Any]) -> list[float]:
    import numpy as np

    from trafficeq.assignment.settings import Settings
    from trafficeq.workflows.equilibrium import solve_model

    network, fits = trafficeq.load(case.net, **case.options), []
    base = solve_model(network, settings := Settings(threads=THREADS))
    for change in changes:
        shown: list[Any] = []
        run = solve_model(
            network.with_changes([change]), settings, warm_start=base, preview=shown.append
        )
        rough, exact = (each.sum(axis=0) - base.flow for each in (*shown, run.class_flow))
        largest = np.abs(exact).argmax()
        fits.append((np.corrcoef(rough, exact)[0, 1], rough[largest] / exact[largest]))
    return np.median(fits, axis=0).tolist()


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
def _page(model: Path, *flags: str) -> Iterator[tuple[Any, int]]:
    from playwright.sync_api import sync_playwright

    command = [
        *TRAFFICEQ,
        "serve",
        model,
        *flags,
        "--no-browser",
        "--quiet",
        f"--threads={THREADS}",
    ]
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
            page.wait_for_selector("body:not(.outdated)", timeout=120_000)
            yield page, server.pid
        finally:
            server.send_signal(signal.SIGINT)
