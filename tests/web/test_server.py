"""What the server answers, and what it refuses."""

import json
import os
import signal
import socket
import subprocess
import sys
import urllib.request

import pytest
from pytest import approx

from tests.analysis.models import braess
from tests.cli.files import contents
from tests.web.conftest import TOKEN
from trafficeq.web.server import listen

CLOSE = {"action": "close", "links": [4]}


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "braess.json").write_text(json.dumps(braess()))
    return path


def test_only_its_own_page_is_answered(serve, model):
    served = serve(model)
    routes = [(route.path, "{}" if "POST" in route.methods else None) for route in served.routes]
    assert {"/report", "/api/solve", "/api/edit", "/api/card"} <= {path for path, _ in routes}
    for path, body in routes:
        for headers in (
            {"X-Token": ""},
            {"X-Token": "sécret"},
            {"Host": f"example.test:{served.port}"},
            {"Origin": "http://example.test"},
            {"Origin": "null"},
        ):
            assert served.request(path, body, **headers)[0] == 403
    assert served.request("/", Origin=f"http://127.0.0.1:{served.port}")[0] == 200
    assert [served.request(path)[0] for path in ("/braess.json", "/../braess.json")] == [404, 404]


def test_bad_requests_are_refused_and_it_goes_on(serve, model):
    served = serve(model)
    naming_files = [
        {"action": "add", "links": "braess.json"},
        {"action": "set_turns", "turns": "braess.json"},
        {"action": "set_demand", "demand": "braess.json"},
        {"action": "add_demand", "demand": ["braess.json"]},
        {"action": "close", "where": {"area": "braess.json"}},
        {"action": ["close"]},
    ]
    bodies = [
        "{",
        "[]",
        "[" * 10**5,
        '{"name": 1}',
        '{"changes": {}}',
        '{"x": NaN}',
        '{"name": "\\ud800"}',
    ]
    for body in [*bodies, *(json.dumps({"changes": [each]}) for each in naming_files)]:
        assert served.request("/api/solve", body)[0] == 400
    for message in ({"kind": "other"}, *({"kind": "add", "change": each} for each in naming_files)):
        assert served.request("/api/edit", json.dumps(message))[0] == 400
    assert served.request("/report?name=../braess.json")[0] == 404
    assert served.request("/api/solve", "{}", **{"Content-Length": str(10**9)})[0] == 413
    assert (
        "unknown link"
        in served.call("solve", changes=[{"action": "close", "links": [9]}])["refused"]
    )
    assert served.call("solve", changes=[CLOSE])["user_benefit"] == approx(54)


def test_trips_that_are_cut_off_are_shown_and_no_error(serve, model):
    served, changes = serve(model), [{"action": "close", "links": [1, 2, 3, 4, 5]}]
    assert "6 trips can no longer be made" in served.call("solve", changes=changes)["alert"]
    assert "--skip-unreachable" in served.call("save", name="cut", changes=changes)["said"]


def test_saving_spares_the_model_and_asks_before_it_replaces(serve, model):
    served, before = serve(model), contents(model.parent)
    assert "refused" in served.call("save", name="braess", changes=[CLOSE], overwrite=True)
    assert contents(model.parent) == before
    assert "said" in served.call("save", name="../x", changes=[CLOSE])
    assert served.call("save", name="x", changes=[]) == {"exists": "x.json"}
    assert served.call("scenarios") == {"scenarios": {"x.json": [CLOSE]}}
    assert "said" in served.call("report", name="x", changes=[CLOSE])
    assert "exists" in served.call("report", name="x", changes=[CLOSE])
    assert "gain 54 vehicle-minutes" in served.request("/report")[1]


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C is no signal there")
def test_a_busy_port_gets_another_and_ctrl_c_stops_it(model):
    with listen(0) as busy:
        port = busy.getsockname()[1]
        command = [
            sys.executable,
            "-m",
            "trafficeq",
            "serve",
            model,
            "--no-browser",
            f"--port={port}",
        ]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        ) as run:
            try:
                address = run.stdout.readline().split()[-1]
                assert address.startswith("http://127.0.0.1:") and f":{port}/" not in address
                direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                with direct.open(address) as response:
                    assert b"Try a scheme" in response.read()
            finally:
                run.send_signal(signal.SIGINT)
            out, err = run.communicate(timeout=60)
    assert (run.returncode, out) == (0, "") and "Traceback" not in err


def test_a_request_that_is_cut_short_prints_nothing(serve, model, capfd):
    served = serve(model)
    head = f"POST /api/solve HTTP/1.1\r\nHost: 127.0.0.1:{served.port}\r\nX-Token: {TOKEN}\r\n"
    with socket.create_connection(("127.0.0.1", served.port)) as connection:
        connection.sendall(f"{head}Content-Length: 50\r\n\r\n12345".encode())
        assert served.call("progress") == {"progress": ""}
    assert served.call("progress") == {"progress": ""}
    served.stop()
    assert capfd.readouterr().err == ""
