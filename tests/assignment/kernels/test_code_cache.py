import ast
import os
import re
import shutil
import time
from pathlib import Path
from types import SimpleNamespace

import numba
import platformdirs
import pytest

from tests.conftest import ROOT
from trafficeq.assignment.kernels import code_cache, machine_code


def test_the_cache_falls_back_on_a_private_temporary_folder(tmp_path, monkeypatch):
    blocked = tmp_path / "a file, so no folder"
    blocked.touch()
    package = tmp_path / "package"
    package.mkdir()
    (package / "__pycache__").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(blocked))
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: blocked)
    monkeypatch.setattr(code_cache, "__file__", str(package / "code_cache.py"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))

    folder = code_cache.folders.__wrapped__().writable

    assert folder.is_dir()
    assert folder.parent.parent == tmp_path


def test_a_folder_that_refuses_files_is_tried_once_as_on_windows(tmp_path, monkeypatch):
    tries = []

    def denied(path, *_, **__):
        tries.append(path)
        assert len(tries) == 1
        raise PermissionError(13, "Access is denied")

    # There tempfile takes a refusal for a name that is in use, and tries the next.
    windows = SimpleNamespace(**vars(os) | {"name": "nt", "open": denied})
    monkeypatch.setattr("tempfile._os", windows)
    monkeypatch.setattr(os, "open", denied)
    assert not code_cache._can_write(tmp_path) and tries


@pytest.fixture
def places(tmp_path, monkeypatch):
    """Our folder where NUMBA_CACHE_DIR points, and in the user's own cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "own")
    monkeypatch.setattr(code_cache, "folders", code_cache.folders.__wrapped__)
    return [tmp_path / name / code_cache.key() for name in ("trafficeq", "own")]


@pytest.mark.parametrize("obstacle", ["read-only", "full"])
def test_a_cache_that_cannot_be_written_is_still_read(places, monkeypatch, obstacle):
    def touch(path, **_):
        if path.parent == shared:
            raise PermissionError(13, "Permission denied")
        path.write_bytes(b"")

    shared, own = places
    code_cache.write("old.code", b"old")
    if obstacle == "full":
        monkeypatch.setattr("shutil.disk_usage", lambda at: SimpleNamespace(free=1e9 * (at == own)))
    else:
        monkeypatch.setattr(Path, "touch", touch)  # permissions do not bind a superuser
    code_cache.write("new.code", b"new")
    assert [code_cache.read(name) for name in ("old.code", "new.code")] == [b"old", b"new"]
    assert [os.listdir(each) for each in places] == [["old.code"], ["new.code"]]  # noqa: PTH208


@pytest.mark.parametrize(("days_idle", "kept"), [([1, 29, 31], 2), (range(9), 5)])
def test_folders_that_have_gone_unused_are_removed(places, days_idle, kept):
    others = [places[0].with_name(f"{days:016x}") for days in days_idle]
    for folder, days in [*zip(others, days_idle, strict=True), (places[0].with_name("mine"), 99)]:
        (folder / "inner").mkdir(parents=True)
        os.utime(folder, (time.time() - days * 86400,) * 2)
    code_cache.folders()
    assert {*places[0].parent.iterdir()} == {places[0], places[0].with_name("mine"), *others[:kept]}


def test_the_key_follows_all_that_the_code_depends_on(tmp_path, monkeypatch):
    package = shutil.copytree(code_cache.PACKAGE / "model", tmp_path / "model").parent
    system, processor, _, version = machine_code.machine()
    monkeypatch.setattr(code_cache, "PACKAGE", package)
    monkeypatch.chdir(tmp_path)
    assert numba.__version__ in code_cache._numba_version_file().read_text("utf-8")
    keys = [code_cache.key()]
    monkeypatch.setenv("NUMBA_CACHE_DIR", "elsewhere")
    assert code_cache.key() == keys[0]
    for change in (
        lambda: monkeypatch.setattr(
            code_cache, "machine", lambda: (system, processor, "", version)
        ),
        lambda: monkeypatch.setattr(code_cache, "_numba_version_file", lambda: Path(__file__)),
        lambda: monkeypatch.setenv("NUMBA_OPT", "1"),
        lambda: Path(".numba_config.yaml").write_text("boundscheck: 1"),
        lambda: Path("model/graph.py").write_text("NO_LINK = -3"),
    ):
        change()
        assert code_cache.key() not in keys
        keys.append(code_cache.key())


def test_kernels_import_nothing_that_the_key_leaves_out():
    keyed = {path for pattern in code_cache.SOURCES for path in code_cache.PACKAGE.glob(pattern)}
    sources = {path: path.read_text("utf-8") for path in code_cache.PACKAGE.rglob("*.py")}
    with_kernels = [path for path in sources if re.search("@(kernel|inline|called)", sources[path])]
    constants = {
        ROOT / f"{node.module.replace('.', '/')}.py"
        for path in with_kernels
        for node in ast.walk(ast.parse(sources[path]))
        if isinstance(node, ast.ImportFrom) and any(each.name.isupper() for each in node.names)
    }
    assert {path.name for path in constants} >= {"graph.py", "cost_functions.py"}
    assert {path.relative_to(ROOT / "trafficeq") for path in constants} <= {
        path.relative_to(code_cache.PACKAGE) for path in keyed
    }
    assert {*with_kernels} <= keyed


def test_damaged_or_missing_code_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(code_cache, "folders", lambda: code_cache.Folders((), tmp_path))
    assert code_cache.read("a.code") is None
    code_cache.write("a.code", b"instructions")
    assert code_cache.read("a.code") == b"instructions"
    (file,) = tmp_path.iterdir()
    for damaged in (file.read_bytes()[:-1], b""):
        file.write_bytes(damaged)
        assert code_cache.read("a.code") is None
