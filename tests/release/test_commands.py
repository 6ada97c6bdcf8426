"""Every command and option of each release still does what it did."""

import re
from pathlib import Path

import pytest
from pytest import approx

from tests.cli.files import column, read_json
from tests.release.runs import CALIBRATED, RELEASES, lay_out_inputs, written

COMMANDS = [
    each for folder in RELEASES for each in read_json(folder / "interface.json")["commands"].items()
]
RUNS = {line: run for folder in RELEASES for line, run in read_json(folder / "runs.json").items()}
RESULTS = "written/classes-and-turns"
VIEW = ["--driving-side left", "--box 19.40,51.74,19.45,51.77", "--backdrop river.geojson"]
TILES = "--tiles https://tiles.example/{z}/{x}/{y}.png --tiles-credit Someone"
COLOURING = ["--colour delay", "--color none", "--select-link 3"]
DRAWINGS = {
    f"map {RESULTS} --out o/page.svg": [
        *(*VIEW, *COLOURING),
        *("--class truck", "--no-labels", "--title Other"),
    ],
    f"map {RESULTS} --out o/page.svg --no-labels": ["--labels"],
    f"report {RESULTS} --out o/page.html": [
        *(*VIEW, *COLOURING, TILES),
        *("--counts counts.csv", "--junction A"),
    ],
    f"compare {RESULTS} written/induced --out o": [*VIEW, TILES],
    "scan model/network.json --links 3 --out o": [*VIEW, TILES],
    "appraise v2/inputs/gmns-appraisal.json --out o": [
        *("--driving-side left", "--box 4.36,50.83,4.39,50.85", "--backdrop canal.geojson", TILES)
    ],
}
GMNS = "--length-unit mi --speed-unit m/s --default-speed 9 --default-capacity 300"
# Each starts the editor on a model that `solve` reads with the same options.
SERVED = {
    f"gmns {GMNS} --movements ignore --period-hours 0.5 --through-zones --max-time 600": (
        f"--port 0 --no-browser -q {TILES}"
    ),
    "gmns --demand pairs.csv --demand-ids node --no-through-zones --distance-weight 2": (
        "--no-browser --quiet --driving-side left --box 4.36,50.83,4.39,50.85"
    ),
    "gmns --dialect dtalite --capacity-per link --gap 1e-12 --max-iterations 5000 --threads 1": (
        "--no-browser --backdrop canal.geojson"
    ),
    "model/network.json --demand stuck.csv --skip-unreachable --toll-weight 1": "--no-browser",
}


@pytest.mark.parametrize("line", RUNS)
def test_a_command_line_gives_what_it_gave(run, line):
    lay_out_inputs()
    assert run(line).status == RUNS[line]["status"]
    found, precision = written("o"), CALIBRATED if line.startswith("calibrate") else 1e-5
    assert bool(found) == bool(RUNS[line]["files"])
    for name, released in RUNS[line]["files"].items():
        assert set(released.get("names", ())) <= set(found[name].get("names", ()))
        for key in released.keys() - {"names"}:
            assert found[name][key] == approx(released[key], rel=precision, abs=1e-3)


@pytest.mark.parametrize("line", DRAWINGS)
def test_each_option_of_a_drawing_changes_it(run, line):
    def drawn(option):
        assert run(f"{line} {option}").status == 0
        page = next(each for each in Path("o").iterdir() if each.suffix in (".svg", ".html"))
        text = page.read_text("utf-8")
        if page.suffix == ".svg":
            return text
        # Only a page's maps are kept, as the rest holds timings.
        return (
            text.count("GEH"),
            text.count("<table"),
            re.findall("<script.*?</script>", text, re.DOTALL),
        )

    lay_out_inputs()
    plain = drawn("")
    assert drawn("") == plain
    assert [option for option in DRAWINGS[line] if drawn(option) == plain] == []


@pytest.mark.parametrize("model", SERVED)
def test_the_editor_starts_on_the_model_that_solve_reads(run, monkeypatch, model):
    def serve(editor, drawing, port, ready):
        flows.extend(editor.answers.base.flow)
        ready("an address")

    flows = []
    monkeypatch.setattr("trafficeq.web.server.serve", serve)
    lay_out_inputs()
    assert run(f"serve {model} {SERVED[model]}").out == "The editor is at an address\n"
    assert run(f"solve {model} --out o --no-report").status == 0
    assert flows == approx(column("o/links.csv", "flow"), abs=1e-3)


@pytest.mark.parametrize(("command", "released"), COMMANDS)
def test_these_tests_use_every_option(command, released):
    lines = [*RUNS, *(f"{line} {' '.join(options)}" for line, options in DRAWINGS.items())]
    lines += [f"serve {model} {options}" for model, options in SERVED.items()]
    used = {word for line in lines if line.split()[0] == command for word in line.split()}
    assert {command, *released["options"]} <= used


def test_the_overview_keeps_its_options(run):
    assert run("--version").out.startswith("trafficeq ")
    for flag in ("-h", "--help"):
        assert all(command in run(flag).out for command, _ in COMMANDS)
