import http.client
import json
import shutil
import threading
from pathlib import Path
from typing import NamedTuple

import pytest
import uvicorn

from tests.conftest import ROOT
from trafficeq.assignment.settings import Settings
from trafficeq.formats.options import ReadOptions
from trafficeq.reporting.options import MapOptions
from trafficeq.web.server import listen, make_app
from trafficeq.workflows.editor import open_editor
from trafficeq.workflows.equilibrium import solve_model

TOKEN = "secret"


class Served(NamedTuple):
    folder: Path
    port: int
    stop: object
    routes: list
    token: str

    @property
    def address(self):
        return f"http://127.0.0.1:{self.port}/?token={self.token}"

    def request(self, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(
                "POST" if body else "GET", path, body, {"X-Token": self.token} | headers
            )
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def call(self, name, /, **message):
        status, text = self.request(f"/api/{name}", json.dumps(message))
        assert status == 200, text
        return json.loads(text)


@pytest.fixture
def town(tmp_path):
    return (
        Path(shutil.copytree(ROOT / "networks" / "riverside", tmp_path / "town")) / "riverside.json"
    )


@pytest.fixture
def slow_solve(monkeypatch):
    """After `hold()`, each solve waits until `release()`, or until its job is stopped."""

    class Gate:
        def __init__(self):
            self.begun, self._open = threading.Event(), threading.Event()
            self.release()

        def hold(self):
            self._open.clear()

        def release(self):
            self._open.set()

        def solve(self, network, settings, *, interrupt, **options):
            if not self._open.is_set():
                self.begun.set()
            while not (self._open.wait(0.01) or interrupt.is_set()):
                pass
            return solve_model(network, settings, interrupt=interrupt, **options)

    gate = Gate()
    monkeypatch.setattr("trafficeq.workflows.editing.answers.solve_model", gate.solve)
    yield gate
    gate.release()


@pytest.fixture
def serve():
    stops = []

    def start(model, port=0, token=TOKEN):
        editor, listener = open_editor(model, ReadOptions(), Settings()), listen(port)
        port = listener.getsockname()[1]
        app = make_app(editor, MapOptions(), token, port)
        server = uvicorn.Server(uvicorn.Config(app, log_level="error", ws="none", lifespan="off"))
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()

        def stop():
            server.should_exit = True
            thread.join()
            listener.close()

        stops.append(stop)
        return Served(model.parent, port, stop, app.routes, token)

    yield start
    for stop in stops:
        stop()
