"""What the command spares itself, and that it loses nothing by it."""

import subprocess
import sys
from pathlib import Path

from tests.conftest import with_the_loader

TOWN = Path(__file__).parents[2] / "networks/riverside/riverside.json"


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@with_the_loader
def test_a_second_process_draws_the_same_map(tmp_path):
    def solve(threads):
        options = [f"--threads={threads}", "--out", tmp_path / str(threads)]
        log = python("-X", "importtime", "-m", "trafficeq", "solve", TOWN, *options).stderr
        return {line.rpartition("|")[2].strip() for line in log.splitlines()}

    alone, shared = solve(1), solve(2)

    assert "matplotlib" in alone
    assert not shared & {"matplotlib", "pyogrio", "scipy", "numba"}
    assert (tmp_path / "2/flow_map.png").read_bytes() == (tmp_path / "1/flow_map.png").read_bytes()
    assert (tmp_path / "2/results.gpkg").read_bytes().startswith(b"SQLite")
