"""The editor in a real browser, against what `compare` gives for the same scenario."""

import json
import math
import os
from pathlib import Path

import pytest
from pytest import approx

import trafficeq
from tests.analysis.models import awkward, trips
from trafficeq.base import wording

# Where a link's middle or a node lies in the window.
WHERE = """([id, isNode]) => {
  const { scene, frame } = flowMap, { left, top } = frame.getBoundingClientRect();
  const { x, y } = isNode ? {} : scene.along(scene.data.id.indexOf(id), 0.5);
  const [u, v] = isNode ? scene.placeOf(scene.data.nodeId.indexOf(id)) : [x, y];
  return [left + u, top + v];
}"""


class Editor:
    def __init__(self, page):
        self.page = page

    def click(self, name, *, node=False):
        self.page.mouse.click(*self.page.evaluate(WHERE, [name, node]))

    def press(self, words):
        self.page.get_by_role("button", name=words, exact=True).first.click()
        return self.headline

    def add_road(self):
        self.press("Add the road")
        self.page.wait_for_selector("#draw", state="hidden")
        return self.headline

    @property
    def headline(self):
        self.page.wait_for_selector("body:not(.outdated)")
        if folder := os.environ.get("TRAFFICEQ_SCREENSHOTS"):
            self.page.screenshot(path=Path(folder, f"{len(list(Path(folder).iterdir())):02}.png"))
        return self.page.inner_text("#headline")

    @property
    def changes(self):
        return self.page.locator("#changes span").all_inner_texts()


@pytest.fixture
def visit(browser):
    context, trouble = browser.new_context(viewport={"width": 1366, "height": 800}), []

    def open_page(served, *, may_fail=False):
        page = context.new_page()
        page.on("console", lambda message: may_fail or trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.goto(served.address)
        editor = Editor(page)
        assert editor.headline
        return editor

    yield open_page
    context.close()
    assert trouble == []


def benefit(town, scenario):
    runs = (trafficeq.solve(trafficeq.load(each)) for each in (town, town.with_name(scenario)))
    return trafficeq.compare(*runs).user_benefit


def in_words(minutes):
    return f"{wording.small(abs(minutes) / 60)} vehicle-hours"


def test_a_study_by_clicking(serve, visit, town):
    editor = visit(served := serve(town))
    page = editor.page
    editor.click("44")
    assert in_words(benefit(town, "closure.json")) in editor.press("Close it")
    assert editor.changes == ["Close Mill Bridge"]
    assert editor.press("Undo").startswith("Click a road")

    page.get_by_role("spinbutton", name="Toll").fill("0.5")
    page.keyboard.press("Enter")
    tolled = editor.headline
    assert in_words(benefit(town, "toll.json")) in tolled
    editor.press("Who uses it?")
    page.wait_for_selector("#caption:has-text('trips on this road')")

    page.get_by_label("picks a junction").check()
    editor.click("market", node=True)
    page.get_by_label("Ban the turn from Mill Bridge (south) to North Road").click()
    banned = editor.headline
    page.get_by_label("draws a new road").check()
    editor.click("s04", node=True)
    editor.click("n44", node=True)
    drawn = editor.add_road()
    assert len({tolled, banned, drawn}) == 3 and len(editor.changes) == 3
    assert (editor.press("Undo"), editor.press("Redo")) == (banned, drawn)

    editor.press("Save the scenario")
    page.wait_for_selector("#said:has-text('Saved')")
    assert in_words(saved := benefit(town, "My-scheme.json")) in drawn
    changes = json.loads(town.with_name("My-scheme.json").read_text())["changes"]
    assert served.call("solve", changes=changes)["user_benefit"] == approx(saved, abs=1e-3)
    reopened = visit(serve(town.with_name("My-scheme.json")))
    assert (reopened.headline, reopened.changes) == (drawn, editor.changes)


def test_a_new_road_gives_way_unless_told_otherwise(serve, visit, tmp_path):
    """Its wait is ln(1 + exp(4 (x + y - 1))) minutes, with x and y the two roads' loads."""
    main = {"free_flow_time": 600, "capacity": 1000, "cost": {"type": "bpr", "alpha": 0}}
    side = main | {"cost": {"type": "give_way", "to": ["main"]}}
    document = {
        "units": {"time": "s"},
        "nodes": [{"id": name, "x": k, "y": k % 2} for k, name in enumerate("ABCD")],
        "links": [
            main | {"id": "main", "from": "A", "to": "B", "name": "Main Road West"},
            main | {"id": "lane", "from": "C", "to": "D", "name": "main road"},
            side | {"id": "side", "from": "D", "to": "B"},
        ],
        "demand": [trips("A", "B", 500), trips("C", "B", 300)],
    }
    (model := tmp_path / "m.json").write_text(json.dumps(document))
    editor, benefits = visit(served := serve(model)), []
    page = editor.page
    for gives_way in (True, False):
        page.get_by_label("draws a new road").check()
        for name, value in (("from", "C"), ("to", "B"), ("free_flow_time", "60")):
            page.fill(f"#draw [name={name}]", value)
        assert page.get_by_label("It gives way").is_checked()
        page.get_by_label("It gives way").set_checked(gives_way)
        editor.add_road()
        changes = page.evaluate("session.changes")
        benefits.append(served.call("solve", changes=changes)["user_benefit"])
        editor.press("Undo")
    wait, congestion = 60 * math.log1p(math.exp(4 * (0.25 + 0.5 - 1))), 60 * 0.15 * 0.25**4
    assert benefits[1] - benefits[0] == approx(300 * (wait - congestion))

    page.get_by_label("Find a link").fill("Main Road")
    page.keyboard.press("Enter")
    page.wait_for_selector("#road:focus")
    assert page.inner_text("#road h2") == "main road"


def test_the_keyboard_is_enough(serve, visit, town):
    editor = visit(serve(town))
    editor.page.get_by_label("Find a link").fill("mill bridge")
    editor.page.keyboard.press("Enter")
    editor.page.wait_for_selector("#road:focus")
    for key in ("Tab", "Tab", "Tab", "Enter"):
        editor.page.keyboard.press(key)
    assert "lose" in editor.headline and editor.changes[0].startswith("Make Mill Bridge one-way")
    editor.page.keyboard.press("Control+z")
    assert editor.changes == []


def test_no_edit_is_lost_with_the_page_or_the_server(serve, visit, town):
    editor = visit(served := serve(town), may_fail=True)
    editor.click("44")
    barred = editor.press("Bar truck")
    editor.page.reload()
    assert editor.headline == barred
    served.stop()
    editor.page.locator("#demand button").click()
    editor.page.wait_for_selector("#trouble:has-text('has stopped')")
    assert editor.page.locator("body.outdated").count() == 1
    again = visit(serve(town, served.port))
    assert "growth" in again.headline and len(again.changes) == 3


def test_a_refused_change_is_taken_back_and_names_stay_text(serve, visit, tmp_path):
    (model := tmp_path / "m.json").write_text(json.dumps(awkward()))
    editor = visit(serve(model))
    editor.click("</script>")
    editor.press("Close it")
    assert [change.split(", ")[0] for change in editor.changes] == ["Close </script>"]
    assert "4 trips can no longer be made" in editor.page.inner_text("#alert")
    assert editor.page.inner_text("#findings").startswith("With those trips gone")
    editor.page.evaluate("session.add({action: 'close', links: ['<b>']})")
    assert "not made" in editor.page.inner_text("#trouble") and len(editor.changes) == 1
