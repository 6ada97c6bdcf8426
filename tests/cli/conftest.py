import json
from pathlib import Path
from typing import NamedTuple

import pytest

from trafficeq.cli import main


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
