from tests.analysis.models import AWKWARD_NAMES, awkward, braess, road, solved, trips
from tests.reporting.test_browser import Map
from trafficeq.analysis.closures import ClosureSelection, choose_closures
from trafficeq.analysis.scan import rank
from trafficeq.reporting.maps.scan_map import draw_scan_map, scan_map
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages.scan_page import write_scan
from trafficeq.running.runner import CaseContext
from trafficeq.workflows.scan import solve_closure


def scanned(document, done=None, **selection):
    base = solved(document)
    closures = choose_closures(base, ClosureSelection(**selection))
    outcomes = {each: solve_closure(base, each, CaseContext()) for each in closures[:done]}
    return rank(base, closures, outcomes)


def section(page, heading):
    return " ".join(page.locator("section", has_text=heading).inner_text().split())


def test_the_page_names_the_closure_that_helps_and_its_map_answers_the_pointer(visit):
    page = visit(write_scan, scanned(braess()), options=MapOptions())
    assert "middle link (link 4), which lowers vehicle time by 54" in page.inner_text(".answer")
    assert section(page, "Closures that help").endswith("middle link node A node B 4 2 −54 −9.8%")
    assert "Helps Rank 5 of 5 Change in vehicle time (veh·min) −54" in Map(page).hover(0, 0)


def test_trips_that_are_cut_off_lead_the_page_and_names_stay_text(visit):
    page = visit(write_scan, scanned(awkward(), links=tuple(AWKWARD_NAMES)), options=MapOptions())
    closed = "=1+1, $5 & up$ to Łódź (link =1+1)"
    assert page.inner_text(".answer b") == f"Closing {closed} leaves 6 trips with no route."
    assert all(name in section(page, "Closures that cut off trips") for name in AWKWARD_NAMES)


def test_a_scan_with_nothing_to_show_still_draws(visit, tmp_path):
    twins = {"links": [road(1, "A", "B", 1), road(2, "A", "B", 1)], "demand": [trips("A", "B", 1)]}
    for done, words in ((0, "2 have no result"), (None, "2 make no clear change")):
        scan = scanned(twins, done)
        draw_scan_map(scan, tmp_path / "map.svg", MapOptions())
        assert words in (tmp_path / "map.svg").read_text(encoding="utf-8")
        assert words in visit(write_scan, scan, options=MapOptions()).inner_text(".answer")


def test_pieces_of_one_road_take_one_row_and_the_map_numbers_them_in_the_legends_unit(visit):
    """Closing either half of the bridge sends 12,000 trips round, at 6 minutes more each."""
    links = [road(k, a, b, 2, name="Bridge") for k, (a, b) in enumerate(["AM", "MB"])]
    links += [road("side", "M", "X", 1), road("round", "A", "B", 10, name="Ring")]
    links += [road(f"q{k}", f"Q{k}", "X", 1) for k in range(100)]
    scan = scanned({"links": links, "demand": [trips("A", "B", 12000)]}, top=2)
    drawn = scan_map(scan, MapOptions())
    assert (drawn.value_title[-7:], drawn.label(0), drawn.value[0]) == ("(veh·h)", "+1,200", 1200)
    assert [each.letter for each in drawn.overlay.badges] == ["1"]
    page = visit(write_scan, scan, options=MapOptions())
    assert section(page, "Critical roads").count("Bridge") == 1
    assert "The scan tried 2 roads" in section(page, "Where a closure matters")
