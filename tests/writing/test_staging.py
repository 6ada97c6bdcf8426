import errno
import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import filelock
import pytest

from trafficeq.base.errors import InputError
from trafficeq.writing import staging
from trafficeq.writing.staging import MANIFEST, check_writable, finish_pending, staged

OLD, NEW = {"a.csv": "old", "b.csv": "old", "stale.csv": "old"}, {"a.csv": "new", "b.csv": "new"}


def write(folder, files, kind="results", **options):
    with staged(folder, kind, **options) as stage:
        for name, text in files.items():
            (stage / name).write_text(text)


def visible(folder):
    files = (file for file in folder.iterdir() if file.is_file() and file.name != MANIFEST)
    return {file.name: file.read_text() for file in files}


def test_stale_files_go_and_all_others_stay(tmp_path):
    write(tmp_path, OLD)
    write(tmp_path, {"comparison.json": "other kind"}, "comparison")
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, NEW)
    assert visible(tmp_path) == NEW | {"notes.txt": "mine", "comparison.json": "other kind"}
    assert not any(each.is_dir() for each in tmp_path.iterdir())


def test_a_file_added_later_is_ours_too(tmp_path):
    write(tmp_path, OLD)
    write(tmp_path, {"map.png": "later"}, keep_earlier=True)
    assert visible(tmp_path) == OLD | {"map.png": "later"}
    write(tmp_path, NEW)
    assert visible(tmp_path) == NEW


def test_a_file_that_is_not_ours_is_refused_beforehand(tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    check_writable(tmp_path, ["b.csv"])
    with pytest.raises(InputError, match=r"holds a\.csv, which trafficeq did not write"):
        check_writable(tmp_path, NEW)


def test_a_clash_that_arises_during_the_run_loses_neither_side(tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    with pytest.raises(InputError, match="This run's files are in"):
        write(tmp_path, NEW)
    (kept,) = tmp_path.glob("new-*")
    assert (visible(tmp_path), visible(kept)) == ({"a.csv": "mine"}, NEW)


def test_a_file_held_open_by_a_spreadsheet_is_named(tmp_path, monkeypatch):
    write(tmp_path, OLD)
    real_open = Path.open

    def locked(path, mode="r", *rest, **options):
        if path == tmp_path / "b.csv" and mode != "r":
            raise PermissionError(13, "Permission denied")
        return real_open(path, mode, *rest, **options)

    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(InputError, match=r"b\.csv cannot be replaced.*spreadsheet"):
        check_writable(tmp_path, ["a.csv"], "results")


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    refusals, real_replace = [PermissionError(13, "in use")] * 2, Path.replace

    def held(source, target):
        if refusals:
            raise refusals.pop()
        return real_replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(staging.time, "sleep", lambda seconds: None)
    write(tmp_path, NEW)
    assert visible(tmp_path) == NEW and not refusals


@pytest.mark.parametrize("place", ["earlier", "new/deep"])
def test_a_failed_write_changes_nothing(tmp_path, place):
    write(tmp_path / "earlier", OLD)
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(InputError, match="No space"), staged(tmp_path / place, "results") as stage:
        (stage / "a.csv").write_text("half")
        raise OSError(28, "No space left on device")
    assert sorted(tmp_path.rglob("*")) == before and visible(tmp_path / "earlier") == OLD


def test_a_kill_at_any_step_leaves_all_the_old_files_or_all_the_new(tmp_path, monkeypatch):
    folder, copies = tmp_path / "out", []
    write(folder, OLD)

    def copying_first(step):
        def run(*arguments, **options):
            copies.append(shutil.copytree(folder, tmp_path / f"killed-{len(copies)}"))
            return step(*arguments, **options)

        return run

    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "unlink", "rmdir"):
            patch.setattr(Path, name, copying_first(getattr(Path, name)))
        write(folder, NEW)
    for copy in copies:
        finish_pending(copy)
    assert [visible(copy) for copy in copies] == [OLD] + [NEW] * (len(copies) - 1)
    assert len(copies) > len(NEW)
    write(copies[0], NEW)
    assert not list(copies[0].glob(f"{staging.UNFINISHED}*"))


@pytest.mark.parametrize("manifest", [{"results": ["../outside.txt", "..", ""]}, ["x"], {"a": 1}])
def test_a_damaged_manifest_removes_nothing(tmp_path, manifest):
    (tmp_path / "outside.txt").write_text("mine")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / MANIFEST).write_text(json.dumps(manifest))
    write(tmp_path / "out", NEW)
    assert (visible(tmp_path), visible(tmp_path / "out")) == ({"outside.txt": "mine"}, NEW)


def test_ctrl_c_after_the_commit_still_puts_every_file_in_place(tmp_path, monkeypatch):
    write(tmp_path, OLD)
    presses, real_replace = [KeyboardInterrupt()], Path.replace

    def interrupted(source, target):
        if source.name == "b.csv" and presses:
            raise presses.pop()
        return real_replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    write(tmp_path, NEW)
    assert visible(tmp_path) == NEW and not presses


def test_runs_of_different_kinds_commit_side_by_side(tmp_path):
    folder = tmp_path / "new" / "out"

    def often(kind):
        for count in range(25):
            write(folder, {f"{kind}-{count}.csv": kind}, kind)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(often, "abc"))
    assert visible(folder) == {f"{kind}-24.csv": kind for kind in "abc"}
    assert json.loads((folder / MANIFEST).read_text()) == {k: [f"{k}-24.csv"] for k in "abc"}


def test_a_lock_whose_folder_has_just_gone_is_no_other_run(tmp_path, monkeypatch):
    acquire = filelock.FileLock.acquire

    def too_late(lock):
        monkeypatch.setattr(filelock.FileLock, "acquire", acquire)
        Path(lock.lock_file).parent.rmdir()
        raise filelock.Timeout(lock.lock_file)

    monkeypatch.setattr(filelock.FileLock, "acquire", too_late)
    write(tmp_path, NEW)
    assert visible(tmp_path) == NEW


def test_a_single_file_in_the_making_is_left_alone_until_it_is_old(tmp_path):
    with staging.replacing(tmp_path / "map.png") as stand_in:
        stand_in.write_text("map")
        (old := tmp_path / f"{staging.UNFINISHED}00000000").mkdir()
        os.utime(old, (0, 0))
        write(tmp_path, NEW)
    assert visible(tmp_path) == NEW | {"map.png": "map"} and not old.exists()


@pytest.mark.parametrize("refusal", [NotImplementedError(), OSError(errno.ENOLCK, "No locks")])
def test_a_drive_without_locks_still_takes_results(tmp_path, monkeypatch, refusal):
    def refuse(*_):
        raise refusal

    monkeypatch.setattr("filelock.FileLock.acquire", refuse)
    write(tmp_path, NEW)
    assert visible(tmp_path) == NEW
