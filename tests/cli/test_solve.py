import logging
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.analysis.models import awkward, braess, corridor, grid, road, trips
from tests.cli.files import column, contents, read_json
from trafficeq.workflows import equilibrium as solving

LINK, DEMAND = road(1, "A", "B", 1, 1), [trips("A", "B", 5)]
TABLES = {"summary.json", "links.csv", "od.csv", "paths.csv", "convergence.csv", "solution.npz"}


def names(folder):
    return {file.name for file in Path(folder).glob("[!.]*")}


def test_solve_writes_the_whole_folder_and_a_summary(run):
    status, out, err = run("solve model.json", model=braess())
    assert status == 0 and "could not" not in err and "not in WGS 84" in err
    assert "converged" in out and "552 vehicle-min" in out and "Solving" not in out
    assert names("outputs/braess") == TABLES | {"flow_map.png", "report.html", "links.geojson"}
    assert column("outputs/braess/links.csv", "flow") == approx([4, 2, 2, 2, 4])


def test_the_summary_counts_every_trip_and_keeps_the_warnings(run):
    status, out, err = run(
        "solve model.json --out o --no-report --skip-unreachable", model=corridor()
    )
    summary = read_json("o/summary.json")
    assert summary["trips"] == {"total": 130, "assigned": 120, "intrazonal": 7, "unreachable": 3}
    assert status == 0 and "7 intrazonal, 3 with no route" in out
    assert summary["warnings"] and all(err.count(each) == 1 for each in summary["warnings"])
    assert summary["settings"]["gap"] == 1e-10 and len(summary["inputs"]["model.json"]) == 64


def test_the_system_optimum_comes_with_its_tolls(run):
    assert run("solve m.json --out o --no-report --system-optimum", m=braess()).status == 0
    assert column("o/links.csv", "marginal_toll") == approx([30, 3, 3, 0, 30], abs=1e-6)
    assert read_json("o/summary.json")["vehicle_time"] == approx(498)


def test_a_second_run_removes_only_our_stale_files(run):
    status, out, _ = run("solve m.json --out o --no-report --skims --select-link 4", m=braess())
    assert status == 0 and "the most likely routes" in out
    assert column("o/links.csv", "select_flow") == approx([2, 0, 0, 2, 2])
    Path("o/report.html").write_text("mine")
    assert run("solve m.json --out o --no-report --warm-start o").status == 0
    assert names("o") == TABLES | {"report.html"} and Path("o/report.html").read_text() == "mine"


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ('{"links": [', "line 1"),
        ({"links": [LINK], "demand": [trips("A", "Nowhere", 5)]}, "Nowhere"),
        ({"links": [LINK], "demand": [trips("A", "B", -5)]}, "-5"),
        ({"links": [LINK | {"length": float("inf")}], "demand": DEMAND}, "length"),
        ({"links": [LINK | {"id": "twice"}] * 2, "demand": DEMAND}, "twice"),
        ({"links": [LINK], "demand": [*DEMAND, trips("B", "A", 5)]}, "--skip-unreachable"),
    ],
)
def test_a_bad_model_gets_status_2_and_nothing_is_written(run, model, words):
    if isinstance(model, str):
        Path("m.json").write_text(model)
    status, out, err = run("solve m.json", **({} if isinstance(model, str) else {"m": model}))
    assert (status, out) == (2, "") and words in err
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--gap -1", "--gap"),
        ("--gap soon", "--gap"),
        ("--method simplex", "block-rfb"),
        ("--length-unit furlong", "--length-unit"),
        ("--select-link 99", "'99'"),
        ("--select-link ,", "--select-link"),
        ("--warm-start absent", "absent does not exist"),
        ("--out m.json", "m.json is not a folder"),
        ("--out m.json/below", "m.json is not a folder"),
        (f"--out {'x' * 300}", "Cannot write"),
        ("--out .", "holds links.csv"),
    ],
)
def test_a_bad_option_is_refused_before_solving(run, monkeypatch, arguments, words):
    monkeypatch.setattr(
        solving, "solve_responding", lambda *_, **__: pytest.fail("it began to solve")
    )
    Path("links.csv").write_text("mine")
    status, _, err = run(f"solve m.json {arguments}", m=braess())
    assert status == 2 and words in err
    assert names(".") == {"m.json", "links.csv"} and Path("links.csv").read_text() == "mine"


@pytest.mark.parametrize("limit", ["max-iterations 1", "max-time 1e-9"])
def test_a_limit_gets_status_3_and_feasible_flows(run, limit):
    model = grid(np.random.default_rng(0))
    status, out, err = run(f"solve m.json --out o --no-report --{limit}", m=model)
    summary, option = read_json("o/summary.json"), limit.split()[0]
    assert status == 3 and "NOT CONVERGED" in out and f"--{option}" in err
    assert (summary["converged"], summary["stop_reason"]) == (False, option.replace("-", "_"))
    assert sum(column("o/paths.csv", "flow")) == approx(
        sum(row["trips"] for row in model["demand"])
    )


def test_a_method_that_makes_no_progress_gets_status_3_and_the_reason(run):
    status, _, err = run("solve m.json --out o --no-report --method fb --step 50", m=braess())
    summary = read_json("o/summary.json")
    assert status == 3 and summary["stop_reason"] in ("stalled", "diverged")
    assert summary["stop_reason"] in err and np.isfinite(column("o/links.csv", "flow")).all()


@pytest.mark.parametrize("fault", [RuntimeError("no font"), OSError(28, "No space left")])
def test_a_failure_in_drawing_keeps_the_tables(run, monkeypatch, fault):
    def fail(solution, path, *_, **__):
        path.write_text("half a picture")
        raise fault

    monkeypatch.setattr("trafficeq.reporting.maps.flows.draw_flow_map", fail)
    monkeypatch.setattr("trafficeq.reporting.pages.report.write_report", fail)
    status, _, err = run("solve m.json --out o --threads 1", m=braess())
    assert status == 0 and names("o") == TABLES | {"links.geojson"}
    warnings = " ".join(read_json("o/summary.json")["warnings"])
    assert all(name in err and name in warnings for name in ("report.html", "flow_map.png"))


def test_a_failure_in_writing_keeps_the_earlier_results(run, monkeypatch):
    run("solve m.json --out o --no-report", m=braess())
    before = contents("o")

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("trafficeq.results.folder.write_summary", fail)
    status, _, err = run("solve m.json --out o --no-report --system-optimum")
    assert status == 2 and "No space left" in err and contents("o") == before


def test_a_name_is_printed_as_written_and_cannot_leave_the_outputs_folder(run):
    model = awkward() | {"name": "../[/b] Łódź\x1b[2J"}
    status, out, _ = run("solve m.json --no-report", m=model)
    assert status == 0 and "../[/b] Łódź\\x1b[2J: converged" in out
    assert names(".") == {"m.json", "outputs"} and names("outputs") == {"b-Łódź-2J"}


def test_announcements_and_progress_go_to_standard_error_unless_quiet(run, monkeypatch):
    def announcing(*arguments, real=solving.solve_responding, **options):
        logging.getLogger("trafficeq").info("Compiling.")
        return real(*arguments, **options)

    monkeypatch.setattr(solving, "solve_responding", announcing)
    err = run("solve m.json --no-report", m=braess()).err
    assert "Compiling." in err and err.count("gap") == 1
    assert run("solve m.json --no-report --quiet").err == ""


@pytest.mark.parametrize(("unit", "length", "shown"), [("m", 3000, "km"), ("ft", 15840, "mi")])
def test_the_summaries_give_distance_and_speed_in_the_units_of_the_pages(run, unit, length, shown):
    links = [road(1, "A", "B", 7, length=length)]
    model = {"units": {"length": unit}, "links": links, "demand": DEMAND}
    out = run("solve m.json --out o --no-report", m=model).out
    assert "35 vehicle-min" in out and f" 15 vehicle-{shown}" in out and f" 25.7 {shown}/h" in out
    assert read_json("o/summary.json")["vehicle_distance"] == approx(5 * length)
    out = " ".join(run("compare o o --no-report").out.split())
    assert f"(vehicle-{shown}) 15 15 0 Mean speed ({shown}/h) 25.7 25.7 0" in out


def test_an_option_given_twice_is_not_dropped_in_silence(run):
    status, _, err = run("solve m.json --no-report --out a --out=b --no-report", m=braess())
    assert status == 0 and Path("b").is_dir() and not Path("a").exists()
    assert "--out is given 2 times" in err and "--no-report" not in err
