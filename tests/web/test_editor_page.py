"""The editor in a real browser, against what `compare` gives for the same scenario."""

import json

import pytest
from pytest import approx

from tests.analysis.models import awkward
from tests.web.tabs import compared, written
from trafficeq.base import wording

# Where a link's middle or a node lies in the window.
WHERE = """async ([id, isNode]) => {
  const { map } = await import("editor/parts.js");
  const { left, top } = map.frame.getBoundingClientRect();
  const { x, y } = isNode ? {} : map.scene.along(map.streets.link(id), 0.5);
  const [u, v] = isNode ? map.scene.placeOf(map.streets.node(id)) : [x, y];
  return [left + u, top + v];
}"""
IN_VIEW = """(element) => {
  const { left, top, width } = element.getBoundingClientRect();
  return element.contains(document.elementFromPoint(left + width / 2, top + 15));
}"""
CLOSED = "Close Mill Bridge, South Quay to North Quay (400 m)"


class Editor:
    def __init__(self, page):
        self.page = page

    def place(self, name, *, node=False):
        return self.page.evaluate(WHERE, [name, node])

    def click(self, name, *, node=False):
        self.page.mouse.click(*self.place(name, node=node))

    def button(self, words):
        return self.page.get_by_role("button", name=words, exact=True).first

    def press(self, words):
        self.button(words).click()
        return self.headline

    def take(self, tool):
        self.page.get_by_role("radio", name=tool, exact=True).check()

    def enter(self, label, value):
        (box := self.page.get_by_role("spinbutton", name=label).first).fill(str(value))
        box.press("Enter")
        return self.headline

    def listed(self, count):
        self.page.wait_for_selector(
            f"#changes li:nth-child({count}):last-child" if count else "#changes:empty"
        )
        return self.headline

    def saved(self, town):
        self.press("Save")
        self.page.wait_for_selector("#saved:text-matches('^Saved as')")
        return town.with_name(self.page.inner_text("#saved").removeprefix("Saved as "))

    @property
    def headline(self):
        self.page.wait_for_selector("body:not(.outdated)")
        return self.page.inner_text("#headline")

    @property
    def changes(self):
        return self.page.locator("#changes li > :first-child").all_text_contents()


@pytest.fixture
def visit(browser):
    context, trouble = browser.new_context(viewport={"width": 1366, "height": 650}), []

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


def in_words(minutes):
    return f"{wording.small(abs(minutes) / 60)} vehicle-hours"


def test_a_study_of_roads_by_clicking(serve, visit, town):
    editor = visit(serve(town))
    page = editor.page
    editor.click("44")
    assert in_words(compared(town, town.with_name("closure.json"))) in editor.press("Close it")
    assert editor.changes == [CLOSED]
    assert editor.press("Undo").startswith("Nothing is changed")
    tolled = editor.enter("Toll", 0.5)
    assert in_words(compared(town, town.with_name("toll.json"))) in tolled

    editor.take("Junction")
    editor.click("market", node=True)
    page.get_by_label("Ban the turn from Mill Bridge (south) to North Road").click()
    banned = editor.headline
    editor.take("New road")
    editor.click("s04", node=True)
    x, y = editor.place("market", node=True)
    page.mouse.click(x + 40, y - 30)
    editor.click("n44", node=True)
    length = page.inner_text("#new-road .where").removeprefix("It is ").split(" long")[0]
    editor.press("Add the road")
    drawn = editor.listed(3)
    assert len({tolled, banned, drawn}) == 3 and f"({length}, gives way)" in editor.changes[2]
    assert (editor.press("Undo"), editor.press("Redo")) == (banned, drawn)

    path = editor.saved(town)
    assert in_words(compared(town, path)) in drawn
    assert len(written(path)["changes"][2]["links"][0]["geometry"]) == 3
    reopened = visit(serve(path))
    assert (reopened.headline, reopened.changes) == (drawn, editor.changes)


def test_a_junction_gets_signals_greens_and_lanes_by_clicking(serve, visit, town):
    editor = visit(serve(model := town.with_name("junctions.json")))
    page = editor.page
    editor.take("Junction")
    editor.click("market", node=True)
    page.wait_for_selector("#junction .level")
    assert page.locator(".approach").count() == 4
    for control in ("roundabout", "signal"):
        page.select_option("#control select", control)
        page.click("#control button")
        page.wait_for_selector(f"#junction .where:has-text('{control}')")
    assert editor.changes[0].endswith("timed for the traffic") and len(editor.changes) == 1
    editor.enter("Green (s)", 33)
    page.wait_for_selector("#changes :text('greens of 33')")
    page.wait_for_selector("#junction[aria-busy=false]")
    headline = editor.enter("From Mill Bridge", 3)
    signal, lanes = written(path := editor.saved(town))["changes"]
    assert signal["junctions"][0]["stages"][0]["green"] == 33 and lanes["values"]["lanes"] == 3
    assert in_words(compared(model, path)) in headline
    editor.take("Road")
    editor.click(lanes["links"][0])
    page.wait_for_selector(".ways :text('It ends at signals')")


def test_an_area_and_a_development_by_clicking(serve, visit, town):
    editor = visit(serve(town))
    page, (x, y) = editor.page, editor.place("market", node=True)
    editor.take("Area")
    for dx, dy in ((-70, -90), (70, -90), (70, 12), (-70, 12)):
        page.mouse.click(x + dx, y + dy)
    page.wait_for_selector("#area :text('ways in')")
    editor.enter("Speed limit", 20)
    editor.press("Bar truck")
    editor.press("Undo")
    headline = editor.enter("Charge", 0.3)
    assert editor.changes == [
        "Speed at most 20 km/h on the roads inside Area 1",
        "Toll 0.3 on the roads into Area 1",
    ]
    assert "Through traffic in Area 1 falls" in page.inner_text("#findings")
    assert in_words(compared(town, editor.saved(town))) in headline

    editor.take("Road")
    editor.take("Area")
    editor.press("Pick Area 1")
    editor.enter("Charge", 0.2)
    assert editor.changes[1:] == ["Toll 0.2 on the roads into Area 1"]

    editor.take("New road")
    editor.click("s04", node=True)
    page.get_by_label("It ends in open ground").check()
    page.mouse.click(x + 25, y + 55)
    editor.press("Add the road")
    editor.listed(3)
    editor.take("Development")
    editor.click("End 1", node=True)
    page.fill("[name=arrivals]", "40")
    assert "Site 1 adds 200 trips" in editor.enter("that leave", 160)
    page.locator("#changes li").last.get_by_role("button", name="Edit").click()
    page.locator("#alter").get_by_label("Departures").fill("60")
    assert "Site 1 adds 100 trips" in editor.press("Change it")
    page.locator("#changes li").nth(2).get_by_role("button", name="Remove").click()
    assert editor.listed(2) and "Site 1" in page.inner_text("#said")


def test_the_keyboard_is_enough_and_search_lists_its_matches(serve, visit, town):
    editor = visit(serve(town))
    editor.page.get_by_label("Find a street").fill("BRÏDGE")
    names = editor.page.locator(".matches b").all_inner_texts()
    assert sorted(names) == ["Abbey Bridge", "Dock Bridge", "Mill Bridge"]
    for key in ["ArrowDown"] * names.index("Mill Bridge") + ["Enter"]:
        editor.page.keyboard.press(key)
    editor.page.wait_for_selector("#road:focus")
    for key in ("Tab", "Tab", "Enter"):
        editor.page.keyboard.press(key)
    assert "lose" in editor.headline and editor.changes[0].endswith("(400 m) one-way")
    editor.page.keyboard.press("Control+z")
    assert editor.listed(0)


def test_who_uses_a_road_says_which_way_and_ends_with_the_next_pick(serve, visit, town):
    editor = visit(serve(town))
    editor.click("44")
    editor.press("Who uses it?")
    editor.page.wait_for_selector("#caption:has-text('North Quay, in both directions')")
    editor.click("13")
    editor.page.wait_for_selector("#caption:has-text('Traffic flows')")


def test_a_double_click_changes_once_and_removes_once(serve, visit, town):
    editor = visit(serve(town))
    editor.click("44")
    editor.button("Bar truck").dblclick(delay=150)
    editor.press("Close it")
    editor.button("Remove").dblclick(delay=300)
    assert editor.headline and editor.changes == [CLOSED]


@pytest.mark.parametrize("size", [(1366, 650), (390, 760)])
def test_a_refusal_is_in_view_until_a_success_and_names_stay_text(serve, visit, tmp_path, size):
    (model := tmp_path / "m.json").write_text(json.dumps(awkward()))
    editor = visit(serve(model))
    page = editor.page
    page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
    page.fill("#name", name := "<img src=x onerror=alert(1)>")
    page.get_by_label("Find a street").fill("</script>")
    page.keyboard.press("Enter")
    editor.press("Close it")
    assert editor.changes[0].startswith("Close $5 & up$ and </script>")
    assert "4 trips can no longer be made" in page.inner_text("#alert")
    editor.enter("Demand", "1e300")
    assert page.locator("#trouble").evaluate(IN_VIEW) and len(editor.changes) == 1
    assert page.evaluate("document.documentElement.scrollWidth") == size[0]
    editor.press("Remove")
    assert page.locator("#trouble").is_hidden() and page.locator("#headline").evaluate(IN_VIEW)
    editor.press("All schemes")
    page.wait_for_selector(f"#all-schemes b:text('{name}')")
    page.reload()
    assert editor.headline and page.input_value("#name") == name


def test_a_slow_solve_can_be_saved_reported_and_undone(serve, visit, town, slow_solve):
    editor = visit(serve(town))
    page = editor.page
    editor.click("44")
    slow_solve.hold()
    for words in ("Close it", "Make the report", "Save", "Undo"):
        editor.button(words).click()
    assert editor.listed(0).startswith("Nothing is changed")
    editor.button("Redo").click()
    page.wait_for_selector("body.outdated #progress:has-text('solve')")
    slow_solve.release()
    figure = in_words(compared(town, town.with_name("Scheme-1.json")))
    assert figure in editor.headline
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the report").click()
    assert figure in opened.value.inner_text(".answer")
    opened.value.wait_for_selector(".map[style*=widest]")  # so its scripts may run there


def hold_reply(page, route, is_wanted):
    """The first such request is answered by the server, but reaches the page only when asked."""
    held = []

    def intercept(asked):
        if held or not is_wanted(asked.request.post_data_json):
            asked.continue_()
        else:
            held.append((asked, asked.fetch()))

    def wait():
        while not held:
            page.wait_for_timeout(10)
        return held[0]

    page.route(f"**/api/{route}", intercept)
    return wait


def deliver(page, asked, response):
    with page.expect_request_finished():
        asked.fulfill(response=response)
    page.evaluate("new Promise((done) => setTimeout(done, 100))")


def test_an_answer_that_was_overtaken_is_not_shown(serve, visit, town):
    editor = visit(serve(town))
    editor.click("44")
    held = hold_reply(editor.page, "job", lambda message: message["kind"] == "answer")
    editor.button("Close it").click()
    late = held()
    editor.button("Undo").click()
    latest = editor.enter("Toll", 0.5)
    deliver(editor.page, *late)
    assert editor.headline == latest and "toll revenue" in latest


def test_a_card_that_was_overtaken_is_not_shown(serve, visit, town):
    editor = visit(serve(town))
    held = hold_reply(editor.page, "card", lambda message: message["link"] == "44")
    editor.click("44")
    late = held()
    editor.click("13")
    editor.page.wait_for_selector("#road h2:text('North Road')")
    deliver(editor.page, *late)
    assert editor.page.inner_text("#road h2") == "North Road"


@pytest.mark.parametrize("route", ["edit", "job"])
def test_a_reply_that_is_lost_can_be_asked_for_again(serve, visit, town, route):
    editor = visit(serve(town), may_fail=True)
    editor.click("44")
    editor.press("Bar truck")
    closed = editor.press("Close it")
    editor.enter("Capacity", 100)
    held = hold_reply(editor.page, route, lambda message: True)
    editor.button("Undo").click()
    held()[0].abort()
    editor.page.wait_for_selector("body.outdated #trouble:has-text('does not answer')")
    assert editor.press("Try again") == closed and len(editor.changes) == 2
    assert editor.page.locator("#trouble").is_hidden()


def test_a_fault_of_the_server_leaves_the_page_at_work(serve, visit, town):
    editor = visit(serve(town), may_fail=True)
    editor.click("44")
    editor.page.route("**/api/edit", lambda asked: asked.fulfill(status=500), times=1)
    editor.press("Close it")
    assert "not made" in editor.page.inner_text("#trouble") and editor.changes == []
    assert "lose" in editor.press("Close it")


def test_no_edit_is_lost_with_the_page_or_the_server(serve, visit, town):
    editor = visit(served := serve(town), may_fail=True)
    editor.click("44")
    barred = editor.press("Bar truck")
    editor.page.reload()
    assert editor.headline == barred
    served.stop()
    editor.page.locator("#demand input").fill("110")
    editor.page.keyboard.press("Enter")
    editor.page.wait_for_selector("body.outdated #trouble:has-text('does not answer')")
    restarted = serve(town, served.port, "another")
    editor.button("Try again").click()
    editor.page.wait_for_selector("#trouble:has-text('Open the one that it printed')")
    again = visit(restarted)
    assert "growth" in again.listed(2)


def test_two_tabs_keep_their_own_schemes_and_set_them_side_by_side(serve, visit, town):
    one, other = visit(served := serve(town)), visit(served)
    for editor in (one, other):
        editor.click("44")
    headlines = one.press("Close it"), other.enter("Capacity", 2000)
    for editor in (one, other):
        editor.page.reload()
    assert (one.headline, other.headline) == headlines
    one.press("All schemes")
    one.page.wait_for_selector("#best:has-text('Scheme 2 is best')")
    figure = float(headlines[1].split(" vehicle-hours")[0].split()[-1])
    assert float(one.page.inner_text("#best").split("+")[1].split()[0]) == approx(figure)
    one.press("Open closure")
    one.page.wait_for_selector("#saved:text('Saved as closure.json')")


def test_edits_that_wait_outlast_a_reload_and_go_to_no_other_scheme(serve, visit, town):
    editor = visit(serve(town), may_fail=True)
    editor.click("44")
    held = hold_reply(editor.page, "edit", lambda message: True)
    editor.button("Close it").click()
    held()
    editor.button("Bar truck").click()
    editor.page.reload()
    assert editor.listed(2) and editor.changes[0] == CLOSED
    editor.press("All schemes")
    assert editor.press("New scheme").startswith("Nothing is changed") and editor.changes == []


def test_a_refusal_outlasts_the_edit_that_waited_behind_it(serve, visit, town):
    editor = visit(serve(town))
    editor.click("44")
    held = hold_reply(editor.page, "edit", lambda message: True)
    editor.page.get_by_role("spinbutton", name="Capacity").first.fill("0")
    editor.page.keyboard.press("Enter")
    late = held()
    editor.button("Bar truck").click()
    deliver(editor.page, *late)
    assert editor.listed(1) and "not made" in editor.page.inner_text("#trouble")
