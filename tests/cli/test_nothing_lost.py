"""Inputs, earlier results and solved tables outlast clashes, full disks and Ctrl-C."""

import errno
import json
import shutil
import signal
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import trafficeq
from tests.analysis.models import braess, road, trips
from tests.cli.files import column, contents, read_json
from tests.cli.test_process import SOLVE, start
from trafficeq.results import skims
from trafficeq.workflows import save
from trafficeq.writing.omx import write_omx

CLOSED = {"base": "m.json", "changes": [{"action": "close", "links": [3]}]}
LINES = {
    "solve": "solve m.json --out o",
    "compare": "compare m.json closed.json --out o",
    "scan": "scan m.json --top 1 --out o",
}


def town(name, count):
    return {"name": name, "links": [road(1, "A", "B", 1)], "demand": [trips("A", "B", count)]}


def star(zones):
    arms = range(1, zones)
    links = [road(each, 0, each, each / 7) for each in arms]
    links += [road(-each, each, 0, each / 3) for each in arms]
    return {"links": links, "demand": [trips(0, each, 1) for each in arms]}


def total(folder):
    return read_json(f"{folder}/summary.json")["trips"]["total"]


def tree(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def no_room(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("command", "table"),
    [
        ("solve", "od.csv"),
        ("solve", "skims.csv"),  # which the second run would remove, not write
        ("compare", "link_changes.csv"),
        ("scan", "scan.csv"),
    ],
)
def test_a_run_does_not_replace_its_input(run, command, table):
    line = f"{LINES[command]} --no-report"
    run(line + " --skims" * (command == "solve"), m=braess(), closed=CLOSED)
    Path("o", table).write_text("origin,destination,trips\nstart,end,9\n")
    before = tree("o")
    status, _, err = run(f"{line} --demand o/../o/{table}")
    assert status == 2 and f"{table} is an input of this run" in err and tree("o") == before
    Path("o", table).rename("moved.csv")
    assert run(f"{line} --demand moved.csv").status == 0


def test_the_files_of_a_scenarios_base_are_inputs_too_and_in_python(run, monkeypatch):
    run("solve m.json --out o --no-report", m=braess())
    Path("o/links.csv").write_text("from,to,free_flow_time,capacity\nA,B,1,9\n")
    Path("o/m.json").write_text(json.dumps(town("t", 5) | {"links": "links.csv"}))
    Path("s.json").write_text(json.dumps({"base": "o/m.json", "changes": []}))
    result, before = trafficeq.solve(trafficeq.load("s.json")), tree("o")
    with monkeypatch.context() as patch, pytest.raises(trafficeq.InputError, match="is an input"):
        patch.chdir("o")
        result.save(".", report=False)
    assert tree("o") == before


def test_a_comparison_saved_from_python_spares_its_inputs(run):
    run(f"{LINES['compare']} --no-report", m=braess(), closed=CLOSED)
    Path("o/comparison.json").write_text(json.dumps(braess()))
    result = trafficeq.solve(trafficeq.load("o/comparison.json"))
    with pytest.raises(trafficeq.InputError, match="is an input"):
        trafficeq.compare(result, result).save("o", report=False)


def test_convert_and_map_spare_an_input_under_any_name(run):
    run("solve m.json --out o --no-report", m=braess())
    Path("alias.json").hardlink_to("m.json")
    assert "is an input" in run("convert alias.json m.json").err
    Path("river.svg").write_text('{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}')
    assert "is an input" in run("map o --backdrop river.svg --out river.svg").err


@pytest.mark.parametrize("names", [("x" * 50 + " AM", "x" * 50 + " PM"), ("D+10%", "D-10%")])
def test_names_that_come_to_one_folder_get_two(run, names):
    assert "Warning" not in run("solve a.json --no-report", a=town(names[0], 1)).err
    for _ in range(2):
        assert repr(names[0]) in run("solve b.json --no-report", b=town(names[1], 2)).err
        assert "Warning" not in run("solve a.json --no-report").err
    assert [total(each) for each in sorted(Path("outputs").iterdir())] == [1, 2]


def test_results_that_came_another_way_are_known_by_their_name(run):
    run("solve a.json --no-report --out outputs/D-10", a=town("D+10%", 1))
    run("solve b.json --no-report", b=town("D-10%", 2))
    assert [total(each) for each in sorted(Path("outputs").iterdir())] == [1, 2]


@pytest.mark.parametrize("other", ["solve b.json", "solve a.json --demand d.csv", "scan b.json"])
def test_another_model_of_the_same_name_keeps_the_folder_with_a_warning(run, other):
    Path("d.csv").write_text("origin,destination,trips\nA,B,2\n")
    run("solve a.json --no-report", a=town("t", 1), b=town("t", 2))
    assert "Warning" not in run("solve ./a.json --no-report", a=town("t", 3)).err
    assert "holds the results of another model, a.json" in run(f"{other} --no-report").err
    assert total("outputs/t") == (3 if "scan" in other else 2)


def test_a_comparison_warns_only_if_it_drops_a_scenario(run):
    run("compare m.json x.json --no-report", m=braess(), x=CLOSED, y=CLOSED)
    assert "another model" not in run("compare m.json x.json y.json --no-report").err
    assert "another model, x.json" in run("compare m.json y.json --no-report").err


def while_drawing(monkeypatch, action):
    """Do something at the moment when a run's tables are written, but not yet in place."""
    monkeypatch.setattr(save, "draw_all", lambda stage, pictures: action() and [])


@pytest.mark.parametrize(
    ("second", "is_refused"),
    [(LINES["scan"], False), (LINES["compare"], False), (LINES["solve"], True), ("map o", True)],
)
def test_a_second_run_in_the_folder_finishes_or_is_told_to_wait(
    run, tmp_path, monkeypatch, second, is_refused
):
    run("solve m.json --out o --no-report", m=braess(), closed=CLOSED)
    others, arguments = [], second.split() + ["--no-report"] * (second != "map o")
    while_drawing(monkeypatch, lambda: others.append(start(tmp_path, arguments)) or True)
    assert run("solve m.json --out o --system-optimum").status == 0
    assert read_json("o/summary.json")["vehicle_time"] == approx(498)
    assert others[0].returncode == 2 * is_refused
    assert ("(results of braess, process" in others[0].stderr) == is_refused
    listed = read_json("o/.trafficeq-files.json")
    assert len(listed) == 2 - is_refused
    assert {name for names in listed.values() for name in names} <= contents("o").keys()
    assert all(each.is_file() for each in Path("o").iterdir())


def test_two_threads_cannot_save_to_one_folder_at_once(run, monkeypatch):
    run("check m.json", m=braess())
    result, errors = trafficeq.solve(trafficeq.load("m.json")), []
    with ThreadPoolExecutor() as pool:

        def second():
            errors.append(pool.submit(result.save, "o", report=False).exception())
            return True

        while_drawing(monkeypatch, second)
        result.save("o")
    assert "Another run is writing to o" in str(errors[0]) and total("o") == 6


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of a file")
@pytest.mark.parametrize("has_earlier", [False, True])
def test_skims_that_do_not_fit_the_disk_cost_no_tables(run, tmp_path, has_earlier):
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))"
    if has_earlier:
        run(" ".join(SOLVE), m=braess())
    done = start(tmp_path, [*SOLVE, "--skims", "--method", "rfb"], model=star(60), prelude=limit)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "Error: Cannot write to o: File too large" in done.stderr
    place = done.stderr.rpartition("were saved in ")[2].strip().removesuffix(".")
    assert (total(place), total("o")) == (59, 6 if has_earlier else 59)
    assert "only the main tables" in read_json(f"{place}/summary.json")["warnings"][-1]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of a file")
def test_an_omx_file_that_does_not_fit_gives_the_systems_reason(tmp_path):
    prelude = (
        "import resource, trafficeq.writing.omx as omx\n"
        "def write(*arguments, real=omx.write_omx):\n"
        "    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))\n"
        "    real(*arguments)\n"
        "omx.write_omx = write"
    )
    done = start(tmp_path, [*SOLVE, "--skims", "--quiet"], prelude=prelude)
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert done.stderr.startswith("Error: Cannot write to o: File too large")


@pytest.mark.parametrize("command", LINES)
def test_with_no_room_at_all_the_tables_go_to_the_temporary_folder(run, monkeypatch, command):
    line = f"{LINES[command]} --no-report"
    run(line, m=braess(), closed=CLOSED)
    before, real_open = tree("o"), Path.open

    def full(path, mode="r", *rest, **options):
        is_table = ".csv" in path.name and "w" in mode
        return (no_room if is_table and "o" in path.parts else real_open)(
            path, mode, *rest, **options
        )

    Path("spare").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(Path("spare").absolute()))
    monkeypatch.setattr(Path, "open", full)
    status, _, err = run(line)
    (place,) = Path("spare").absolute().iterdir()
    assert status == 2 and "No space left" in err and f"saved in {place}." in err
    tables = {path.name: data for path, data in before.items() if path.suffix == ".csv"}
    tables.pop("convergence.csv", None)  # which holds timings
    assert tree("o") == before and tables and tables.items() <= contents(place).items()


def test_a_scan_goes_on_when_its_journal_cannot_be_written(run, monkeypatch):
    real_open = Path.open

    def full(path, *rest, **options):
        return (no_room if path.suffix == ".jsonl" else real_open)(path, *rest, **options)

    monkeypatch.setattr(Path, "open", full)
    status, _, err = run("scan m.json --out o --no-report", m=braess())
    assert status == 0 and err.count("No space left") == 1
    assert column("o/scan.csv", "stop_reason", str) == ["converged"] * 5


def test_a_scan_of_another_matrix_in_the_same_file_starts_afresh(run):
    one_way = np.array([[0, 1], [0, 0]])
    write_omx("d.omx", {"am": 5 * one_way, "pm": 9 * one_way}, ["A", "B"])
    for part, count in (("am", 5), ("pm", 9)):
        run(f"scan m.json --out o --no-report --demand d.omx#{part}", m=town("t", 1))
        assert column("o/scan.csv", "unreachable_trips") == [count]


def test_a_full_disk_elsewhere_shows_no_traceback(run, monkeypatch):
    monkeypatch.setattr("trafficeq.workflows.equilibrium.solve_responding", no_room)
    status, _, err = run("solve m.json", m=braess())
    assert status == 2 and "Error: Cannot write: No space left on device" in err


@pytest.mark.parametrize(
    ("table", "step"),
    [("skims", "writing.omx.write_omx"), ("paths", "analysis.tables.path_tables")],
)
def test_a_table_too_large_for_memory_costs_no_other(run, monkeypatch, table, step):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(f"trafficeq.{step}", exhausted)
    status, _, err = run("solve m.json --out o --no-report --skims --paths", m=braess())
    assert status == 3 and f"not enough memory for --{table}" in err
    assert column("o/links.csv", "flow") == approx([4, 2, 2, 2, 4])
    assert {path.stem for path in Path("o").glob("[sp][ka]*")} == {"skims", "paths"} - {table}
    assert table in read_json("o/summary.json")["warnings"][-1]


def test_skims_beyond_the_machines_memory_are_announced_and_not_tried(run, monkeypatch):
    monkeypatch.setattr(skims, "_bytes_of_memory", lambda: 1000)
    monkeypatch.setattr(skims, "skims", lambda solution: pytest.fail("they were tried"))
    status, _, err = run("solve m.json --out o --no-report --skims", m=star(10))
    assert status == 3 and total("o") == 9
    assert err.index("--skims between 10 zones makes 100 rows") < err.index("Solving")


@pytest.mark.parametrize("command", LINES)
def test_while_drawing_one_ctrl_c_lets_the_run_finish_and_a_second_drops_it(
    run, monkeypatch, command
):
    def pictures(*_):
        return {"p.png": lambda path: [signal.raise_signal(signal.SIGINT) for _ in range(presses)]}

    for name in ("of_run", "of_study", "of_scan"):
        monkeypatch.setattr(f"trafficeq.workflows.pictures.{name}", pictures)
    presses = 1
    assert run(LINES[command], m=braess(), closed=CLOSED).status == 0
    Path("o/.trafficeq-scan.jsonl").unlink(missing_ok=True)
    earlier, presses = shutil.copytree("o", "earlier"), 2
    status, _, err = run(f"{LINES[command]} --gap 1e-3")
    assert status == 130 and "Stopped" in err
    assert len(contents(earlier)) > 1 and contents(earlier).items() <= contents("o").items()
