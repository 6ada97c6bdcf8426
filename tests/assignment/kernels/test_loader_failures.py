"""Whatever befalls the loader, a fresh process gives the same flows to the bit."""

import hashlib
import json
import os
import shutil
import subprocess
import sys

import trafficeq
from tests.conftest import ROOT, with_the_loader
from trafficeq.assignment.kernels import code_cache

TOWN = ROOT / "networks/riverside/riverside.json"
REPORT = """
import json, sys, trafficeq
from trafficeq.assignment.kernels.compiling import why_plain_numba
flows = trafficeq.solve(trafficeq.load(sys.argv[1])).links["flow"].tolist()
print(json.dumps([why_plain_numba(), flows]))
"""
# As if a later Numba had dropped the private option that the loader needs.
UNKNOWN_OPTION = """
from trafficeq.assignment.kernels import translating
translating._OPTIONS["_gone"] = True
"""


def in_a_new_process(program, cache, **settings):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | settings
    command = [sys.executable, "-c", program, TOWN]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@with_the_loader
def test_each_failure_of_the_loader_leaves_the_flows_as_they_are(tmp_path):
    """One test, so that the plain kernels are compiled once."""

    def reason(prelude="", **settings):
        done = in_a_new_process(prelude + REPORT, tmp_path, **settings)
        assert (done.returncode, done.stderr) == (0, "")
        why, found = json.loads(done.stdout)
        assert found == flows
        return why

    flows = trafficeq.solve(trafficeq.load(TOWN)).links["flow"].tolist()
    # With an empty cache, Numba has to compile although it is told not to.
    assert "_gone" in reason(UNKNOWN_OPTION, NUMBA_DISABLE_JIT="1")

    folder = tmp_path / "trafficeq" / code_cache.key()
    for file in code_cache.folders().writable.glob("*.code"):
        shutil.copy(file, folder)
    for file in folder.glob("sweep-*.code"):
        code = file.read_bytes()[code_cache.DIGEST :].replace(b"pow\0", b"wop\0")
        file.write_bytes(hashlib.sha256(code).digest() + code)
    assert reason() == "the loader failed on sweep: this process has no symbol wop"

    for file in folder.glob("sweep-*.code"):
        file.unlink()
    assert reason(NUMBA_DISABLE_JIT="1") == ""


def test_checked_bounds_raise_and_do_not_return_zero(tmp_path):
    program = """
import numpy as np
from trafficeq.assignment.kernels.compiling import kernel

@kernel
def item(values, position) -> float:
    return values[position]

print(item(np.array([7.0]), 0))
print(item(np.array([7.0]), 1))
"""
    done = in_a_new_process(program, tmp_path, NUMBA_BOUNDSCHECK="1")
    assert (done.returncode, done.stdout.split()) == (1, ["7.0"]) and "IndexError" in done.stderr
