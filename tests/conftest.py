import json
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from trafficeq.assignment.kernels.compiling import why_plain_numba
from trafficeq.cli import main

ROOT = Path(__file__).parent.parent
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]

with_the_loader = pytest.mark.skipif(bool(why_plain_numba()), reason="the loader is not in use")


def lacking(need, reason):
    """Skip the test, or fail it where TRAFFICEQ_REQUIRE lists this need: browser, firefox, data."""
    if need in os.environ.get("TRAFFICEQ_REQUIRE", "").split():
        pytest.fail(f"TRAFFICEQ_REQUIRE asks for the {need}, but {reason}", pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def public_data():
    """The folder of public networks (tntp/, gmns/, omx/), which is not part of the project."""
    folder = Path(os.environ.get("TRAFFICEQ_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        lacking("data", "the public networks are absent; name their folder in TRAFFICEQ_DATA")
    return folder


@pytest.fixture(autouse=True)
def own_schemes(tmp_path_factory, monkeypatch):
    """The editor keeps unsaved schemes among the user's own data."""
    monkeypatch.setenv("TRAFFICEQ_SCHEMES", str(tmp_path_factory.getbasetemp() / "schemes"))


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder. Keywords name JSON files to write there first."""
    monkeypatch.chdir(tmp_path)

    def command(line, **documents):
        for name, document in documents.items():
            Path(f"{name}.json").write_text(json.dumps(document), encoding="utf-8")
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return Outcome(stop.value.code, *capsys.readouterr())

    return command


@pytest.fixture(scope="module")
def browser():
    try:
        from playwright import sync_api as api
    except ImportError:
        lacking("browser", "playwright is not installed")
    names = ("chromium", "chromium-browser", "google-chrome")
    program = os.environ.get("TRAFFICEQ_BROWSER") or next(
        filter(None, map(shutil.which, names)), ""
    )
    if not program:
        lacking("browser", "there is no Chromium on the PATH; name one in TRAFFICEQ_BROWSER")
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield chromium
        chromium.close()
