import os
import sys
from functools import partial

import pytest

from trafficeq.running import second_process
from trafficeq.running.second_process import SecondProcess


@pytest.fixture(autouse=True)
def allowed(monkeypatch):
    monkeypatch.setattr(second_process, "is_allowed", True)


def test_none_starts_on_one_thread_or_inside_another_program(monkeypatch):
    with SecondProcess(1) as process:
        assert process.start(os.getpid)() is None
    monkeypatch.setattr(second_process, "is_allowed", False)
    with SecondProcess(2) as process:
        assert process.start(os.getpid)() is None


def test_the_job_runs_in_another_process():
    with SecondProcess(2) as process:
        assert process.start(os.getpid)() not in (None, os.getpid())


def test_a_job_that_fails_or_cannot_be_sent_has_no_answer():
    for job in (partial(divmod, 1, 0), partial(os._exit, 3), lambda: 1):
        with SecondProcess(2) as process:
            assert process.start(job)() is None


def test_nor_has_one_whose_process_cannot_start(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    with SecondProcess(2) as process:
        assert process.start(os.getpid)() is None


def test_a_file_in_the_current_folder_is_not_run(monkeypatch, tmp_path):
    (tmp_path / "colorsys.py").write_text("open('ran', 'w').close()")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(filter(None, sys.path)))
    with SecondProcess(2) as process:
        process.preload("colorsys")
        assert process.start(partial(divmod, 7, 2))() == (3, 1)
    assert not (tmp_path / "ran").exists()


def test_a_library_that_was_left_out_can_still_be_imported_later():
    with SecondProcess(2) as process:
        process.preload("pyogrio", without=["pandas", "geopandas"])
        assert process.start(partial(eval, "'pandas' in __import__('sys').modules"))() is False
        assert process.start(partial(eval, "__import__('pandas').__name__"))() == "pandas"
