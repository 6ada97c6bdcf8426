"""The editor's routes answer as they did in the second release."""

import shutil

from pytest import approx

from tests.cli.files import read_json
from tests.release.runs import V2


def test_each_route_keeps_its_keys_and_its_figures(serve, tmp_path):
    served = serve(shutil.copytree(V2 / "inputs", tmp_path / "study") / "network.json")
    for released in read_json(V2 / "routes.json"):
        answer = served.call(released["route"], **released["message"])
        assert set(released["keys"]) <= answer.keys()
        assert {key: answer[key] for key in released["figures"]} == approx(released["figures"])
    assert [served.request(path)[0] for path in ("/", "/report")] == [200, 200]
