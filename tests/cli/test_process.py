"""What shows only in a process of its own: imports, signals, consoles."""

import json
import os
import re
import subprocess
import sys

import pytest
from pytest import approx

from tests.analysis.models import awkward, braess
from tests.cli.files import column, contents, read_json

SOLVE = ["solve", "m.json", "--out", "o", "--no-report"]


def start(folder, arguments, *, model=None, prelude="", **environment):
    """Run the command, after `prelude` has arranged for something to befall it."""
    (folder / "m.json").write_text(json.dumps(model or braess()))
    script = f"{prelude}\nimport runpy\nrunpy.run_module('trafficeq', run_name='__main__')"
    return subprocess.run(
        [sys.executable, "-c", script, *arguments],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )


def at_each_gap(action):
    return (
        "import signal\nfrom trafficeq.assignment.monitor import Monitor\n"
        "def record(*arguments, real=Monitor.record, **options):\n"
        f"    {action}\n    return real(*arguments, **options)\n"
        "Monitor.record = record"
    )


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "scipy", "numba", "pandas", "matplotlib", "networkx"}),
        (["solve", "--help"], {"numpy"}),
        (SOLVE, {"pandas", "matplotlib", "h5py", "pyproj", "jinja2", "openpyxl"}),
    ],
)
def test_a_command_loads_only_what_it_uses(tmp_path, arguments, unwanted):
    listing = "import atexit, sys\natexit.register(lambda: print(*sys.modules))"
    done = start(tmp_path, arguments, prelude=listing)
    loaded = set(done.stdout.splitlines()[-1].split())
    assert done.returncode == 0 and "typer" in loaded and not loaded & unwanted


def test_ctrl_c_keeps_the_flows_so_far(tmp_path):
    done = start(tmp_path, SOLVE, prelude=at_each_gap("signal.raise_signal(signal.SIGINT)"))
    summary = read_json(tmp_path / "o/summary.json")
    assert done.returncode == 3 and "--warm-start o" in done.stderr
    assert (summary["converged"], summary["stop_reason"]) == (False, "interrupted")
    assert sum(column(tmp_path / "o/links.csv", "flow")[:2]) == approx(6)


def test_a_second_ctrl_c_stops_at_once(tmp_path):
    twice = "signal.raise_signal(signal.SIGINT); signal.raise_signal(signal.SIGINT)"
    done = start(tmp_path, SOLVE, prelude=at_each_gap(twice))
    assert done.returncode == 130 and "Traceback" not in done.stderr
    assert not (tmp_path / "o").exists()


def test_a_run_killed_while_it_writes_leaves_the_earlier_results(tmp_path, run):
    run(" ".join(SOLVE), m=braess())
    before = contents("o")
    kill = "import os, trafficeq.results.folder as r\nr.write_summary = lambda *_: os._exit(9)"
    assert start(tmp_path, [*SOLVE, "--system-optimum"], prelude=kill).returncode == 9
    assert contents("o") == before
    assert run(" ".join(SOLVE)).status == 0
    assert all(each.is_file() for each in (tmp_path / "o").iterdir())


@pytest.mark.parametrize("live", [False, True])
def test_a_console_without_unicode_shows_any_name(tmp_path, live):
    terminal = "import sys\nsys.stderr.isatty = lambda: True" if live else ""
    done = start(
        tmp_path, SOLVE, model=awkward(), prelude=terminal, PYTHONIOENCODING="ascii", TERM="xterm"
    )
    assert done.returncode == 0 and "[/b] </script> \\u0141" in done.stdout
    # An old Windows console gets the spinner, but no escape codes.
    has_spinner = os.name == "nt" and bool(re.search(r"[-\\|/] Solving", done.stderr))
    assert "Traceback" not in done.stderr and ("\x1b[" in done.stderr or has_spinner) == live
