"""The bundled examples."""

import subprocess
import sys

import numpy as np
import pytest

from tests.conftest import ROOT
from tests.reporting.models import TOWN, closing, example
from trafficeq.analysis.comparison import compare
from trafficeq.analysis.totals import vc_ratio


def test_closing_the_middle_link_of_braess_is_worth_54():
    braess = example("braess")
    middle = list(braess.network.links.name).index("middle link")
    assert closing(braess, middle).user_benefit == pytest.approx(54)


def test_the_town_is_what_its_script_writes(tmp_path):
    script = ROOT / "scripts" / "make_town.py"
    subprocess.run([sys.executable, script, "--out", tmp_path], check=True)

    def files(folder):
        return {file.name: file.read_text("utf-8") for file in folder.iterdir() if file.is_file()}

    assert files(tmp_path) == files(TOWN)


@pytest.mark.parametrize("name", ["riverside", "closure", "toll", "bypass"])
def test_the_town_solves_without_warnings_and_says_that_it_is_synthetic(name):
    run = example(f"riverside/{name}")
    assert (run.convergence.converged, run.warnings) == (True, ())
    assert "synthetic" in run.network.description
    assert 1 < np.nanmax(vc_ratio(run)) < 2


def test_the_towns_scenarios_do_what_they_are_named_for():
    base = example("riverside/riverside")
    closure, toll, bypass = (
        compare(base, example(f"riverside/{name}")) for name in ("closure", "toll", "bypass")
    )
    assert set(closure.links.name[closure.links.status == "closed"]) == {"Mill Bridge"}
    assert closure.user_benefit < toll.user_benefit < 0 < bypass.user_benefit
    assert toll.figures["toll_revenue"].change > 0
    assert bypass.figures["trips"].change > 0
