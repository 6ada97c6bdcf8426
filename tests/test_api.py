import json
import pickle
from importlib import metadata

import numpy as np
import pytest
from pytest import approx

import trafficeq
from tests.analysis.models import grid
from tests.conftest import ROOT
from tests.formats.samples import triangle


@pytest.fixture(scope="module")
def braess():
    return trafficeq.solve(trafficeq.load(ROOT / "networks" / "braess.json"), gap=1e-12)


def test_every_public_name_resolves_and_no_other():
    assert all(getattr(trafficeq, name) for name in trafficeq.__all__)
    assert not hasattr(trafficeq, "Solution")


def test_the_version_is_that_of_the_package():
    assert trafficeq.__version__ == metadata.version("trafficeq")


def test_a_result_holds_the_figures_and_the_tables(braess):
    assert braess.converged and braess.relative_gap <= 1e-12
    assert braess.vehicle_time == approx(552) and braess.objective == approx(386)
    assert braess.links["flow"].tolist() == approx([4, 2, 2, 2, 4])
    assert braess.od["cost"].tolist() == approx([92])
    assert sorted(braess.paths["links"]) == ["1 3", "1 4 5", "2 5"]


def test_the_paper_has_55_paths_over_37_links():
    result = trafficeq.solve(trafficeq.load(ROOT / "networks" / "jia-cai.json"), method="rfb")
    assert result.incidence()[0].shape == (55, 37) and len(result.paths) == 55


def test_incidence_ties_the_three_tables_together_and_solving_changes_no_input(tmp_path):
    (tmp_path / "grid.json").write_text(json.dumps(grid(np.random.default_rng(4))))
    network = trafficeq.load(tmp_path / "grid.json")
    before = pickle.dumps(network)
    result = trafficeq.solve(network, method="block-rfb")
    delta, gamma = result.incidence()
    assert delta.T @ result.paths["flow"].to_numpy() == approx(result.links["flow"].to_numpy())
    assert gamma.T @ result.paths["flow"].to_numpy() == approx(result.od["trips"].to_numpy())
    result.links.loc[0, ["link_id", "toll"]] = "edited", 99.0
    assert pickle.dumps(network) == before


def test_a_saved_result_can_be_compared_and_warm_started_from(braess, tmp_path):
    braess.save(tmp_path / "base", report=False, select_link=4)
    scenario = {"base": str(ROOT / "networks" / "braess.json")}
    scenario["changes"] = [{"action": "close", "links": [4]}]
    (tmp_path / "closed.json").write_text(json.dumps(scenario))
    closed = trafficeq.solve(trafficeq.load(tmp_path / "closed.json"), warm_start=tmp_path / "base")

    found = trafficeq.compare(tmp_path / "base", closed)
    assert (found.user_benefit, found.vehicle_time_change) == approx((54, -54))
    assert found.od["benefit"].tolist() == approx([54])
    assert found.links["flow_change"].tolist() == approx([-1, 1, 1, -2, -1])
    found.save(tmp_path / "base", report=False)
    assert json.loads((tmp_path / "base/comparison.json").read_bytes())["scenarios"] == [
        found.summary
    ]
    assert json.loads((tmp_path / "base/summary.json").read_bytes())["select_link"][
        "trips"
    ] == approx(2)


def test_mistakes_are_explained(tmp_path):
    with pytest.raises(trafficeq.InputError, match=r"absent\.json"):
        trafficeq.load(tmp_path / "absent.json")
    with pytest.raises(TypeError, match=r"trafficeq\.load"):
        trafficeq.solve("braess.json")


@pytest.mark.parametrize(
    ("reading", "solving", "words"),
    [
        ({}, {"gap": 2}, "gap is 2."),
        ({}, {"max_iterations": 0}, "max_iterations is 0."),
        ({}, {"method": "block-rfb", "step": 1}, 'use method="rfb".'),
        ({}, {"elastic": True}, "elastic=True was given"),
        ({"length_unit": "--yard"}, {}, "length_unit is '--yard'."),
        ({"demand": "back.csv"}, {}, "pass skip_unreachable=True to count"),
    ],
)
def test_an_error_names_the_keyword(tmp_path, monkeypatch, reading, solving, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "back.csv").write_text("origin,destination,trips\nC,A,5\n")
    (tmp_path / "m.json").write_text(json.dumps(triangle()))
    with pytest.raises(trafficeq.InputError) as caught:
        trafficeq.solve(trafficeq.load("m.json", **reading), **solving)
    assert words in str(caught.value) and " --" not in str(caught.value)
