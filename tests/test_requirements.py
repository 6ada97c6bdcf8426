"""A run that must have the browser and the public networks fails without them."""

import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT

NEEDY = "def test_page(browser): ...\ndef test_network(public_data): ...\n"


@pytest.mark.parametrize(
    ("required", "outcome"),
    [("", "2 skipped"), ("browser", "1 skipped, 1 error"), ("browser data", "2 errors")],
)
def test_what_is_required_is_not_skipped(tmp_path, required, outcome):
    (tmp_path / "test_needy.py").write_text(NEEDY)
    environment = os.environ | {"PATH": "", "PYTHONPATH": str(ROOT), "TRAFFICEQ_BROWSER": ""}
    environment |= {"TRAFFICEQ_REQUIRE": required, "TRAFFICEQ_DATA": str(tmp_path / "absent")}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "tests.conftest"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1].startswith(outcome)
