"""Schemes and jobs: no work is lost to a solve, another tab, a file or a restart."""

import json

import pytest
from pytest import approx

from tests.web.tabs import Tab, closing, compared, written

BRIDGE = closing(43, 44)
TOLL = {"action": "set", "links": [44], "values": {"toll": 0.5}}


def actions(scheme):
    return [each["action"] for each in scheme["changes"]]


def test_a_save_and_a_report_during_a_solve_stop_nothing(serve, town, slow_solve):
    tab = Tab(serve(town))
    slow_solve.hold()
    tab.add(BRIDGE)
    solving = tab.start("answer")
    assert slow_solve.begun.wait(60) and tab.edit("save")["said"].startswith("Saved")
    reporting = tab.start("report", schemes=[tab.scheme["id"]])
    slow_solve.release()
    expected = compared(town, town.with_name("Scheme-1.json"))
    assert tab.finish(solving)["user_benefit"] == approx(expected, abs=0.01)
    assert tab.finish(reporting)["report"] == "Scheme-1"


def test_a_report_is_of_the_scheme_as_it_was_asked_for_and_keeps_its_address(
    serve, town, slow_solve
):
    tab = Tab(served := serve(town))
    tab.add(BRIDGE)
    slow_solve.hold()
    reporting = tab.start("report", schemes=[tab.scheme["id"]])
    tab.edit("undo")
    tab.answer()
    slow_solve.release()
    first = tab.finish(reporting)["report"]
    tab.add(TOLL)
    tab.edit("describe", name="Other")
    second = tab.finish(tab.start("report", schemes=[tab.scheme["id"]]))["report"]
    pages = [served.request(f"/report?name={name}")[1] for name in (first, second)]
    assert ["Close Mill Bridge" in each for each in pages] == [True, False]


def test_an_edit_stops_its_own_tabs_solve_and_no_others(serve, town, slow_solve):
    one, other = Tab(served := serve(town)), Tab(served)
    slow_solve.hold()
    one.add(BRIDGE)
    other.add(TOLL)
    first, others = one.start("answer"), other.start("answer")
    one.edit("undo")
    one.answer()
    slow_solve.release()
    assert one.finish(first) == {"replaced": True} and other.finish(others)["user_benefit"] < 0


def test_two_tabs_keep_their_own_changes_flows_and_names(serve, town):
    one = Tab(served := serve(town))
    one.add(BRIDGE)
    other = Tab(served)
    other.add(TOLL)
    one.answer(), other.answer()
    assert [each.card("road", link="44")["figures"] == "Closed" for each in (one, other)] == [
        True,
        False,
    ]
    for each in (one, other):
        each.turn_to("open", each.scheme["id"])
    assert [actions(each.scheme) for each in (one, other)] == [["close"], ["set"]]
    assert one.scheme["name"] != other.scheme["name"]


def test_a_second_tab_on_one_scheme_goes_on_with_a_copy(serve, town):
    one = Tab(served := serve(town))
    one.add(BRIDGE)
    other = Tab(served, one.scheme["id"])
    other.add(TOLL)
    one.turn_to("open", one.scheme["id"])
    assert "as a copy" in other.said
    assert [actions(each.scheme) for each in (one, other)] == [["close"], ["close", "set"]]


def test_two_servers_do_not_overwrite_each_others_work(serve, town):
    one = Tab(serve(town))
    one.add(BRIDGE)
    other = Tab(serve(town))
    other.add(TOLL)
    one.add({"action": "scale_demand", "factor": 1.1})
    assert "as a copy" in one.said and actions(one.scheme) == ["scale_demand", "close"]
    other.turn_to("open", other.scheme["id"])
    assert actions(other.scheme) == ["close", "set"]


def rewrite(path, **keys):
    path.write_text(json.dumps(written(path) | keys))


def test_a_file_is_opened_as_it_is_on_disk_and_keeps_its_description(serve, town):
    tab, path = Tab(serve(town)), town.with_name("closure.json")
    tab.open("closure")
    rewrite(path, changes=[TOLL], description="Edited in a text editor")
    tab.open("closure")
    tab.edit("save")
    assert actions(saved := written(path)) == ["set"]
    assert saved["description"] == "Edited in a text editor"


def test_a_file_that_changed_on_disk_is_replaced_only_as_the_user_last_saw_it(serve, town):
    tab = Tab(serve(path := town.with_name("closure.json")))
    tab.add(TOLL)
    rewrite(path, description="first")
    asked = tab.edit("save")
    rewrite(path, description="second")
    again = tab.edit("save", digest=asked["digest"])
    assert "changed on disk" in asked["question"] and written(path)["description"] == "second"
    tab.edit("save", digest=again["digest"])
    assert actions(written(path)) == ["close", "set"]


def test_another_file_of_that_name_is_not_replaced_unasked_and_the_model_never(serve, town):
    tab = Tab(serve(town))
    tab.add(TOLL)
    tab.edit("describe", name="closure")
    assert tab.edit("save")["question"] == "closure.json already exists."
    tab.edit("describe", name="riverside")
    assert "is part of the model" in tab.edit("save", digest="any")["refused"]


def test_a_change_after_a_save_outlasts_a_restart_with_its_undo(serve, town):
    tab = Tab(served := serve(path := town.with_name("closure.json")))
    assert tab.words == ["Closed 2 links whose name is Mill Bridge."]
    tab.add(TOLL)
    tab.edit("save")
    tab.add({"action": "scale_demand", "factor": 1.1})
    served.stop()
    again = Tab(serve(path))
    assert again.changes == tab.changes and again.scheme["hasUnsavedWork"]
    again.edit("undo")
    assert again.changes == written(path)["changes"] and not again.scheme["hasUnsavedWork"]


def test_work_goes_on_and_says_so_where_schemes_cannot_be_kept(serve, town, monkeypatch):
    monkeypatch.setenv("TRAFFICEQ_SCHEMES", str(town))  # a file, and no folder
    tab = Tab(serve(town))
    tab.add(BRIDGE)
    tab.add(TOLL)
    assert "will not outlast the server" in tab.scheme["trouble"] and len(tab.changes) == 2


def test_a_model_that_changed_on_disk_is_said_to(serve, town):
    tab = Tab(serve(town))
    assert tab.answer()["alert"] == ""
    rewrite(town, description="another")
    assert "changed on disk (riverside.json)" in tab.answer()["alert"]


@pytest.mark.parametrize(("version", "saved"), [(2, 2), (3, 3)])
def test_a_file_whose_lanes_are_a_column_of_its_own_keeps_its_version(serve, town, version, saved):
    path = town.with_name("closure.json")
    rewrite(path, version=version, changes=[{"action": "close", "where": {"lanes": 1}}])
    assert Tab(serve(path)).scheme["version"] == saved


def test_schemes_side_by_side_have_the_figures_of_compare(serve, town):
    tab = Tab(serve(town))
    tab.add({"action": "set", "links": [43, 44], "values": {"capacity": 2000}})
    tab.edit("save")
    ids = {each["name"]: each["id"] for each in tab.listed()}
    found = tab.finish(tab.start("ranking", schemes=[ids["closure"], ids["Scheme 1"]]))
    hours = compared(town, town.with_name("closure.json")) / 60
    assert found["best"].startswith("By user benefit, Scheme 1 is best")
    assert found["cells"][ids["closure"]]["User benefit"] == f"−{-hours:.0f} vehicle-hours"
    assert "bypass.json" in tab.served.call("scheme", kind="list")["others"]


def test_a_report_is_of_what_its_tab_shows(serve, town):
    one = Tab(served := serve(town))
    one.add(TOLL)
    other = Tab(served, one.scheme["id"])
    one.add(BRIDGE)
    name = other.finish(other.start("report", schemes=[other.scheme["id"]]))["report"]
    assert "Close Mill Bridge" not in served.request(f"/report?name={name}")[1]


def test_a_scheme_is_not_said_to_be_saved_in_a_file_that_no_longer_holds_it(serve, town):
    one, other = Tab(served := serve(town)), Tab(served)
    for tab, change in ((one, TOLL), (other, BRIDGE)):
        tab.add(change)
        tab.edit("describe", name="X")
        tab.edit("save", digest="any")
    one.listed()
    rewrite(town.with_name("toll.json"), elasticity=-0.3)
    files = {each["id"]: each["file"] for each in one.listed()}
    assert (files[one.scheme["id"]], files[other.scheme["id"]]) == ("", "X.json")
    assert "toll.json" not in files.values()
