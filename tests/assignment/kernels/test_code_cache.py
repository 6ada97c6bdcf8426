import os
from types import SimpleNamespace

import platformdirs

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

    folder = code_cache.folder.__wrapped__()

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
    assert not code_cache._can_cache(tmp_path) and tries


def test_a_full_disk_serves_as_the_cache_only_if_it_holds_the_code(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=0))
    assert not code_cache._can_cache(tmp_path)
    (tmp_path / "sweep-1.code").touch()
    assert code_cache._can_cache(tmp_path)


def test_another_processor_has_another_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    ours = code_cache.folder.__wrapped__()
    system, processor, _, version = machine_code.machine()
    monkeypatch.setattr(code_cache, "machine", lambda: (system, processor, "-avx2", version))
    assert code_cache.folder.__wrapped__() != ours


def test_damaged_or_missing_code_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(code_cache, "folder", lambda: tmp_path)
    assert code_cache.read("a.code") is None
    code_cache.write("a.code", b"instructions")
    assert code_cache.read("a.code") == b"instructions"
    (file,) = tmp_path.iterdir()
    for damaged in (file.read_bytes()[:-1], b""):
        file.write_bytes(damaged)
        assert code_cache.read("a.code") is None
