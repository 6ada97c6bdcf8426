"""The pages in a real browser. `visit` also checks for errors and network requests."""

import pytest

import trafficeq
from tests.release.runs import V2
from tests.reporting import models
from tests.reporting.models import TOWN, closing, example, solved, two_way
from trafficeq.analysis.comparison import compare
from trafficeq.api.result import solution_of
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages.comparison_page import write_comparison
from trafficeq.reporting.pages.report import write_report


class Map:
    """Points are given in pixels from the map's centre."""

    def __init__(self, page, number=0):
        self.page, self.figure = page, page.locator(".map").nth(number)
        view = self.figure.locator(".view")
        view.scroll_into_view_if_needed()
        box = view.bounding_box()
        self.x, self.y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    @property
    def tip(self):
        tip = self.figure.locator(".tip")
        return " ".join(tip.inner_text().split()) if tip.is_visible() else ""

    def hover(self, x, y):
        self.page.mouse.move(self.x + x, self.y + y)
        return self.tip

    def drag(self, x, y):
        self.hover(0, 0)
        self.page.mouse.down()
        self.hover(x, y)
        self.page.mouse.up()

    def find(self, words):
        self.figure.locator("input").fill(words)
        self.figure.locator("input").press("Enter")
        return self.tip


@pytest.fixture
def braess(visit):
    """Its middle link runs down through the centre, and a node is about 215 px above that."""
    return Map(visit(write_report, example("braess")))


def test_hover_shows_the_link_under_the_pointer(braess):
    assert braess.hover(0, 0).startswith("Link 4: middle link A → B Flow 2 Time (min) 12")
    assert braess.hover(-182, -115).startswith("Link 1 start → A Flow 4 Time (min) 40")
    assert braess.hover(182, -115).startswith("Link 3 A → end Flow 2 Time (min) 52")
    assert braess.hover(-182, 115).startswith("Link 2 start → B")
    assert braess.hover(-100, 0) == ""


@pytest.mark.parametrize(("side", "below"), [("right", 1), ("left", -1)])
def test_hover_tells_the_two_directions_apart(visit, side, below):
    road = Map(visit(write_report, solved(two_way()), options=MapOptions(driving_side=side)))
    assert road.hover(50, 5 * below).startswith("Link east W → E Flow 110")
    assert road.hover(50, -5 * below).startswith("Link west E → W Flow 55")


def test_dragging_pans_and_reset_returns(braess):
    braess.drag(120, 0)
    assert braess.hover(120, 20).startswith("Link 4")
    assert braess.hover(0, 0) == ""
    braess.figure.get_by_text("Reset").click()
    assert braess.hover(0, 0).startswith("Link 4")


def test_the_wheel_scrolls_past_a_map_that_was_not_clicked(braess):
    braess.page.set_viewport_size({"width": 1100, "height": 700})
    braess.figure.locator(".view").hover()
    before = braess.page.evaluate("scrollY")
    braess.page.mouse.wheel(0, -100)
    braess.page.wait_for_function(f"scrollY < {before}")
    assert braess.figure.locator(".zoomed").count() == 0


def test_the_wheel_zooms_about_the_pointer(braess):
    braess.page.mouse.click(braess.x - 100, braess.y)
    braess.page.mouse.wheel(0, -231)  # doubles the scale
    braess.figure.locator(".zoomed").wait_for()
    assert braess.hover(100, 0).startswith("Link 4")


def test_keys_pan(braess):
    braess.figure.locator(".view").press("ArrowLeft")
    assert braess.hover(80, 0).startswith("Link 4")


def test_a_tap_shows_a_link_and_two_fingers_zoom(braess):
    braess.page.touchscreen.tap(braess.x + 10, braess.y)
    assert braess.tip.startswith("Link 4")
    session = braess.page.context.new_cdp_session(braess.page)
    for kind, spread in (("Start", 30), ("Move", 45), ("Move", 60), ("End", None)):
        ends = [-100 - spread, -100 + spread] if spread else []
        fingers = [{"x": braess.x + x, "y": braess.y} for x in ends]
        session.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers})
    assert braess.hover(100, 0).startswith("Link 4")


def test_the_towns_links_are_found_with_their_own_flows(visit):
    town = example("riverside/riverside")
    options = MapOptions(backdrop=TOWN / "river.geojson")
    shown, links = Map(visit(write_report, town, options=options)), town.network.links
    for row in town.flow.argsort()[[-1, -40, -120]]:
        shown.find(links.id[row])
        assert shown.hover(300, 300) != shown.hover(0, 0)
        assert shown.tip.startswith(links.name[row]) and f"Link {links.id[row]}," in shown.tip
        assert f"Flow {town.flow[row]:,.0f} " in shown.tip
    assert shown.find("dock bri").startswith("Dock Bridge ")


def test_the_id_of_a_copy_finds_the_whole_road(visit):
    town = trafficeq.load(V2 / "built/bridge.json", demand=V2 / "inputs/bridge-demand.csv")
    tip = Map(visit(write_report, solution_of(trafficeq.solve(town)))).find("w13-0_copy1")
    assert tip.startswith("Link w13-0:") and "Flow 800 " in tip


def test_a_large_map_follows_a_drag_before_it_is_redrawn(visit):
    shown = Map(visit(write_report, models.city()))
    shown.drag(133, 57)
    assert shown.hover(133, 61).startswith("Link 19,12-20,12 ")


def test_a_box_is_where_the_map_opens_and_where_reset_returns(visit):
    options = MapOptions(box=(2.0, 0.25, 2.8, 0.75))  # about the middle of link 3
    shown = Map(visit(write_report, example("braess"), options=options))
    assert shown.hover(0, 0).startswith("Link 3")
    for _ in range(3):
        shown.figure.get_by_label("Zoom out").click()
    assert shown.hover(0, 0).startswith("Link 4")
    shown.figure.get_by_text("Reset").click()
    assert shown.hover(0, 0).startswith("Link 3")


def test_each_scenario_has_its_own_map(visit):
    page = visit(write_comparison, [closing(example("braess"), row) for row in (3, 1)])
    assert "(closed) Base flow 2 Scenario flow 0 Change −2" in Map(page, 1).hover(0, 0)
    assert "closed" not in Map(page, 2).hover(0, 0)
    assert "(closed)" in Map(page, 2).hover(-182, 115)


def test_names_stay_text(visit):
    run = solved(models.awkward())
    for page in (visit(write_report, run), visit(write_comparison, [compare(run, run)])):
        assert page.title().startswith("</script> $5 & up$ =1+1 Łódź")
        shown = page.locator("main").inner_text()
        assert all(name in shown for name in models.AWKWARD)
        found = Map(page)
        for name in models.AWKWARD[:-1]:
            assert found.find(name).startswith(f"Link {name}: {name} {name} →")


@pytest.mark.parametrize("name", models.ODD_MODELS)
def test_odd_models_have_a_working_map(visit, name):
    page = visit(write_report, solved(models.ODD_MODELS[name]))
    assert Map(page).find("1").startswith("Link 1 1 → 2 Flow")


@pytest.mark.parametrize(("medium", "width"), [("screen", 390), ("print", 690)])
def test_pages_fit_a_phone_and_a_sheet_of_paper(visit, medium, width):
    town = example("riverside/riverside")
    comparison = compare(town, example("riverside/bypass"))
    for page in (visit(write_report, town), visit(write_comparison, [comparison])):
        page.emulate_media(media=medium)
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.locator(".tools").first.is_visible() == (medium == "screen")
