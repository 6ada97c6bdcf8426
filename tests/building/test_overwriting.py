"""`build` and `convert` replace no file that the user wrote or edited, unless told to."""

from pathlib import Path

import pytest

import trafficeq
from tests.cli.files import contents
from tests.conftest import ROOT
from tests.release.runs import V2

MAP = V2 / "inputs/streets.osm"
BUILD = f"build {MAP} town.json"


@pytest.mark.parametrize("name", ["town.json", "town_links.csv", "town_account.txt"])
@pytest.mark.parametrize("was_built", [False, True])
def test_a_file_that_is_not_as_build_left_it_stays(run, name, was_built):
    if was_built:
        assert run(BUILD).status == 0
    Path(name).write_text("my own work")
    before, refused = contents("."), run(BUILD)
    assert refused.status == 2 and name in refused.err and "--overwrite" in refused.err
    assert ("edited" in refused.err) == was_built and contents(".") == before
    assert run(f"{BUILD} --overwrite").status == 0 and contents(".")[name] != before[name]


def test_the_record_of_a_build_spares_that_of_a_results_folder(run):
    assert run(f"solve {ROOT}/networks/braess.json --out o --no-report").status == 0
    before = contents("o")
    assert run(f"build {MAP} o/files.json").status == 0
    assert before.items() <= contents("o").items()


def test_its_own_files_are_replaced_without_asking(run):
    assert run(BUILD).status == 0
    before = contents(".")
    assert run(f"{BUILD} --auto-zones 3").status == 0
    assert contents(".")["town_links.csv"] != before["town_links.csv"]
    Path(".trafficeq-build-town.json").write_text("[damaged")
    assert [run(line).status for line in (BUILD, f"{BUILD} --auto-zones 3", BUILD)] == [2, 0, 0]


def test_files_of_the_last_build_that_no_longer_belong_go_unless_they_were_edited(run):
    assert run(BUILD).status == 0
    Path("town_restrictions.csv").write_text("my own work")
    Path("roads.csv").write_text("from,to,length (km),direction\n1,2,1,0\n")
    assert Path("town_backdrop.geojson").exists() and run("build roads.csv town.json").status == 0
    assert not Path("town_backdrop.geojson").exists()
    assert Path("town_restrictions.csv").read_text() == "my own work"


def test_nothing_is_replaced_if_one_file_cannot_be(run):
    assert run(BUILD).status == 0
    Path("town_turns.csv").unlink()
    Path("town_turns.csv").mkdir()
    before = Path("town_links.csv").read_bytes()
    refused = run(f"{BUILD} --auto-zones 3 --overwrite")
    assert refused.status == 2 and "town_turns.csv cannot be replaced" in refused.err
    assert Path("town_links.csv").read_bytes() == before


def test_python_has_the_same_guard_and_no_input_is_ever_replaced(run):
    zones = Path("town_nodes.csv")
    zones.write_bytes((V2 / "inputs/zones.csv").read_bytes())
    with pytest.raises(trafficeq.InputError, match="overwrite=True"):
        trafficeq.build(MAP, "town.json")
    with pytest.raises(trafficeq.InputError, match="is an input"):
        trafficeq.build(MAP, "town.json", zones=zones, overwrite=True)


def test_convert_replaces_only_the_tables_of_the_network_that_it_replaces(run, monkeypatch):
    monkeypatch.setattr("trafficeq.formats.native.writer.LARGEST_INLINE", 0)
    for model in ("network", "scenario"):
        assert run(f"convert {V2}/inputs/{model}.json m.json").status == 0
    Path("k_links.csv").write_text("my own work")
    refused = run("convert m.json k.json")
    assert refused.status == 2 and "k_links.csv" in refused.err and not Path("k.json").exists()
