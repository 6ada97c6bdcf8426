"""A page opens with its answer, its rows lead to its maps, and a map's figures agree."""

import numpy as np
import pytest
from pytest import approx

from tests.junctions.models import crossing
from tests.reporting.models import example, road, solved, trips
from tests.reporting.test_browser import Map
from trafficeq.analysis.comparison import compare
from trafficeq.analysis.junction_names import junction_place
from trafficeq.analysis.ranking import CUTS_OFF, DEVELOPS, NET_BENEFIT, Standing, rank_scenarios
from trafficeq.analysis.roads import whole_roads
from trafficeq.analysis.stretches import stretches_of
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import solve
from trafficeq.base import wording
from trafficeq.formats.load import changed, from_document
from trafficeq.formats.options import ReadOptions
from trafficeq.reporting import ranking_words
from trafficeq.reporting.maps import flows
from trafficeq.reporting.maps.link_map import RAMP
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import verdict
from trafficeq.reporting.pages.comparison_page import write_comparison
from trafficeq.reporting.pages.junction_sheet import junction_sheets
from trafficeq.reporting.pages.report import write_report
from trafficeq.workflows.routes import turning_flows

LAPTOP = {"width": 1366, "height": 650}


def scheme(name, *changes):
    town = example("riverside/riverside")
    network = changed(town.network, {"name": name, "changes": list(changes)}, ReadOptions())
    return compare(town, solve(network, Settings(), warm_start=town))


def of_town(name):
    return compare(example("riverside/riverside"), example(f"riverside/{name}"))


def test_the_first_screen_places_each_scheme_says_what_it_does_and_names_the_best(visit):
    wider = scheme(
        "wider", {"action": "scale", "where": {"name": "Dock Bridge"}, "values": {"capacity": 2}}
    )
    found = [of_town("closure"), wider, of_town("bypass")]
    page = visit(write_comparison, found)
    page.set_viewport_size(LAPTOP)
    hours = wording.signed(found[2].user_benefit / 60)
    assert page.inner_text(".opening .answer b").startswith(
        f"By user benefit, bypass is best: {hours} "
    )
    lines = page.locator(".schemes li").all_inner_texts()
    assert [line.split()[:2] for line in lines] == [
        ["C", "bypass"],
        ["B", "wider"],
        ["A", "closure"],
    ]
    assert "on Dock Bridge." in lines[1] and "link" not in lines[1]
    for selector in (".schemes", ".opening .view"):
        box = page.locator(selector).bounding_box()
        assert box["y"] + box["height"] < LAPTOP["height"]
    page.locator(".schemes li").nth(1).get_by_text("Show").click()
    assert Map(page).tip.startswith("Dock Bridge")


def standing(benefit, revenue=0.0, error=1.0, sites=(), obstacle=""):
    return Standing(benefit, revenue, error, frozenset(sites), obstacle)


@pytest.mark.parametrize(
    ("standings", "said"),
    [
        ([standing(10), standing(-50, 90)], "By net benefit, B is best: +40 "),
        ([standing(10), standing(11.5)], "By user benefit, the runs cannot tell B and A apart"),
        ([standing(-10), standing(-5)], "By user benefit, none is clearly better than the base. B"),
        ([standing(10), standing(99, obstacle=CUTS_OFF)], "These scenarios cannot be ranked"),
        (
            [standing(-9, sites=[1]), standing(-4, sites=[1])],
            "By effect on all traffic, B is best",
        ),
        (
            [standing(-9, sites=[1]), standing(-4, sites=[1])._replace(site_cost=50)],
            "By effect on all traffic, A is best",
        ),
        ([standing(-9, sites=[1]), standing(-4, sites=[2])], "These scenarios cannot be ranked"),
    ],
)
def test_only_like_is_ranked_against_like(standings, said):
    assert ranking_words.best(rank_scenarios(standings), "AB", example("braess")).startswith(said)


def test_a_development_is_not_ranked_among_schemes():
    ranking = rank_scenarios([standing(90, sites=[1]), standing(1, 5), standing(3)])
    assert (ranking.measure, ranking.order, ranking.reasons[0]) == (NET_BENEFIT, (1, 2), DEVELOPS)


def test_a_toll_leads_with_its_figure_net_of_revenue():
    assert verdict.headlines(of_town("toll"))[0].startswith(
        "Counting the toll revenue, there is a net"
    )


def test_every_row_that_names_a_place_leads_to_it_and_back(visit):
    page = visit(write_comparison, [of_town("bypass")])
    for title in (
        "Roads that gain most",
        "Zones that gain or lose most",
        "OD pairs that gain most",
    ):
        row = (
            page.locator(".block", has=page.locator(f"h3:has-text('{title}')"))
            .locator("tbody tr")
            .first
        )
        name = row.locator(".place").inner_text()
        row.locator("td").last.click()
        figure = page.locator(".map:has(.back:visible)")
        marked = figure.evaluate(
            "async (f) => (await import('pages/page.js')).maps.find((m) => m.figure === f).marked"
        )
        assert name in marked["nodes"] or name in figure.locator(".tip").inner_text()
        assert abs(figure.bounding_box()["y"]) < 1400
        figure.get_by_text("Back to the table").click()
        assert row.locator(".place:focus").count() == 1


def test_a_zones_row_leads_to_the_zone_and_not_to_the_node_of_that_number(visit):
    zones = {"1": "2", "2": "1"}
    nodes = [{"id": k, "x": int(k), "y": 0, "centroid_of": zone} for k, zone in zones.items()]
    document = {
        "version": 2,
        "nodes": nodes,
        "links": [road("a", "1", "2")],
        "demand": [trips("2", "1", 9)],
    }
    page = visit(write_report, solved(document))
    found = (
        "import('pages/page.js').then(({maps: [m]}) => m.scene.data.nodeId[m.streets.zone('2')])"
    )
    assert page.evaluate(found) == "1"


def test_the_pop_up_and_the_legend_are_of_the_class_that_is_shown(visit):
    found = scheme("ban", {"action": "bar", "where": {"name": "Mill Bridge"}, "classes": ["truck"]})
    row = list(found.base.network.links.id).index("44")
    trucks = wording.signed(-found.base.class_flow[1, row])
    assert trucks != wording.signed(found.links.flow_change[row])
    shown = Map(page := visit(write_comparison, [found]), 1)
    shown.figure.locator("select").select_option("Class truck")
    assert f"Change in vehicles of class truck per hour {trucks} " in shown.find("44")
    page.emulate_media(media="print")
    assert "class truck" in shown.figure.locator(".legend:visible").inner_text()


def test_the_zone_maps_pop_up_shows_a_zone(visit):
    page = visit(write_comparison, [of_town("closure")])
    name, _, benefit, _ = (
        page.locator("table:has(th:text('Seconds a trip')) tbody tr").last.inner_text().split("\t")
    )
    tip = Map(page, 2).find(f"zone {name}")
    assert tip.startswith(f"Zone: {name} ") and f"Benefit (veh·h): {benefit}" in tip


def long_street():
    """A busy street with a short piece and a quiet end, and enough others for a street map."""
    names = ["Weinzierler Brücke"] * 3 + [f"Street {k}" for k in range(3, 120)]
    places = [0, 5, 400, 700, *range(800, 12500, 100)]
    nodes = [{"id": f"n{k}", "x": 500000 + x, "y": 0} for k, x in enumerate(places)]
    nodes += [{"id": f"s{k}", "x": 500000 + places[k], "y": 90} for k in range(4)]
    links = [road(f"l{k}", f"n{k}", f"n{k + 1}", name=name) for k, name in enumerate(names)]
    sides = ("Ölgasse", "Große Straße", "", "Quay")
    links += [road(f"x{k}", f"s{k}", f"n{k}", name=name) for k, name in enumerate(sides)]
    demand = [trips("s0", "n2", 90), trips("s0", "n3", 1)]
    return {"crs": "EPSG:32631", "nodes": nodes, "links": links, "demand": demand}


def test_search_needs_no_accents_lands_on_the_main_piece_and_goes_on_to_the_next(visit):
    shown = Map(visit(write_report, solved(long_street())))
    for words in ("weinzierler brucke", "BRUECKE"):
        assert "Link l1," in shown.find(words)
    shown.figure.locator("input").press("Enter")
    assert "Link l1," not in shown.tip and shown.tip.startswith("Weinzierler Brücke")
    assert shown.find("grosse str").startswith("Große Straße")
    for words in ("n1", "brucke / grosse"):
        shown.figure.locator("input").fill(words)
        assert shown.figure.locator("[role=option]").first.inner_text().endswith("Brücke node n1")


def test_a_place_without_a_name_is_called_after_the_nearest_street():
    network = from_document(long_street())
    assert junction_place(network, "s2") == "A junction near Weinzierler Brücke"
    words = stretches_of(network).road_words(list(network.links.id).index("x2"))
    assert words.startswith("an unnamed road") and "Weinzierler Brücke" in words


def test_pieces_that_carry_the_same_traffic_are_one_road():
    run = solved(long_street())
    first, second, quiet = whole_roads(run.network, run.road_flow)[:3]
    assert first == second != quiet


def test_the_worst_wait_stands_out_on_a_road_that_is_nearly_empty():
    waiting = {"type": "give_way", "to": ["main"], "theta": 1}
    links = [road("main", "A", "B"), road("side", "C", "B", capacity=1000, cost=waiting)]
    links += [road(f"q{k}", f"Q{k}", "Z", capacity=110) for k in range(60)]
    demand = [
        trips("A", "B", 150),
        trips("C", "B", 10),
        *(trips(f"Q{k}", "Z", 100) for k in range(60)),
    ]
    run = solved({"links": links, "demand": demand})
    wait = 60 * np.log1p(np.exp(4 * (1.5 + 0.01 - 1)))
    assert 60 * (run.time[[1, 2]] - 1) == approx([wait, 6.1], abs=0.1)
    for colour in ("auto", "delay"):
        drawn = flows.flow_map(run, MapOptions(colour=colour))
        side, slight = (drawn.colouring.swatches[k].colour for k in drawn.colouring.swatch[[1, 2]])
        assert side == RAMP[-1] and slight in RAMP[:3]
        assert drawn.overlay.badges[0].tips == [("Unnamed road", f"A wait of {wait:.0f} s")]


def test_time_lost_counts_the_wait_at_red():
    """Webster's uniform delay is in proportion to the cycle, at the same share of green."""

    def run(cycle):
        signal = {"type": "signal", "cycle": cycle, "green": cycle / 2}
        links = [road(1, "A", "B", capacity=900, cost=signal)]
        return solved({"version": 2, "links": links, "demand": [trips("A", "B", 450)]})

    saved = 450 * (120 - 60) * 0.5**2 / (2 * (1 - 0.5 * 0.5)) / 60
    assert compare(run(120), run(60)).figures["time_lost"].change == approx(-saved)


def test_a_turning_flow_is_rounded_once():
    run = solved(crossing("WES", {"WE": 129.47}, "give_way"))
    sheet = junction_sheets([(run, turning_flows(run, ["J"])[0])], MapOptions())[0]
    cells = [cell for column in sheet["turns"] for cell in column.cells]
    assert "129" in cells and "130" not in cells


def test_on_a_phone_no_figure_lies_off_the_screen(visit):
    page = visit(write_comparison, [of_town("closure"), of_town("toll")])
    page.set_viewport_size({"width": 390, "height": 760})
    assert page.evaluate(
        "[...document.querySelectorAll('.scroll')].every((e) => e.scrollWidth <= e.clientWidth)"
    )


def test_the_bases_files_are_listed_once(tmp_path):
    write_comparison([of_town("closure"), of_town("toll")], path := tmp_path / "page.html")
    digests = example("riverside/riverside").network.inputs.values()
    assert [path.read_text("utf-8").count(each) for each in digests] == [1] * len(digests)


def test_a_change_of_under_a_vehicle_is_not_drawn_as_a_diversion():
    def nudged(factor):
        change = {"action": "scale", "where": {"name": "Mill Bridge"}}
        return scheme("nudge", change | {"values": {"capacity": factor}})

    slight, real = nudged(1.0002), nudged(1.1)

    assert 0.01 < abs(slight.links.flow_change).max() < 1
    assert not flows.difference_map(slight).value.any() and flows.difference_map(real).value.any()
