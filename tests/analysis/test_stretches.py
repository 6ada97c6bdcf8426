import numpy as np

from tests.analysis.models import road, solved, trips
from trafficeq.analysis.closures import ClosureSelection, choose_closures
from trafficeq.analysis.stretches import Place, Stretches, stretches_of


def high_street():
    """W-a-b-c-E, both ways. Mill Lane brings traffic at c, and an empty dead end leaves at b."""
    pieces = [("W", "a"), ("a", "b"), ("b", "c"), ("c", "E")]
    links = [road(x + y, x, y, 1, name="High Street") for p in pieces for x, y in (p, p[::-1])]
    links += [road("Mc", "M", "c", 1, name="Mill Lane"), road("bY", "b", "Y", 1, name="Yard")]
    return solved({"links": links, "demand": [trips("W", "E", 10), trips("M", "E", 5)]})


def test_a_stretch_runs_between_junctions_and_is_named_by_them():
    stretches = stretches_of(high_street().network)
    assert stretches.place(0) == Place("High Street", "node W", "Yard")
    assert stretches.place(3) == Place("High Street", "Yard", "node W")
    assert stretches.place(4) == Place("High Street", "Yard", "Mill Lane")


def test_in_a_ranking_it_runs_on_where_no_traffic_joins():
    run = high_street()
    stretches = stretches_of(run.network, run.flow)
    assert run.network.links.id[stretches.leading(run.flow, 10)].tolist() == ["cE", "Wa", "Mc"]
    assert stretches.place(0) == Place("High Street", "node W", "Mill Lane")


def test_in_a_ranking_unnamed_links_count_with_the_road_that_leads_to_them():
    links = [road(1, "W", "a", 1, name="Bypass"), road(2, "a", "b", 1), road(3, "b", "c", 1)]
    links += [road(4, "c", "E", 1, name="Mill Lane")]
    links += [road(f"spur {node}", node, f"end {node}", 1) for node in "abc"]
    run = solved({"links": links, "demand": [trips("W", "E", 10)]})
    stretches = stretches_of(run.network, run.flow)
    roads = [stretches.place(row).road for row in stretches.leading(run.flow, 10)]
    assert roads == ["Bypass", "Mill Lane"]


def test_a_scan_closes_each_stretch_once_unless_told_otherwise():
    run = high_street()

    def chosen(**selection):
        closures = choose_closures(run, ClosureSelection(**selection))
        return run.network.links.id[np.concatenate(closures)].tolist()

    assert chosen(top=3) == ["cE", "Wa", "bc"]
    assert chosen(links=("Wa", "ab")) == ["Wa", "ab"]


def test_a_junction_of_ramps_is_named_by_the_road_that_they_lead_to():
    links = [road(1, "W", "a", 1, name="Bypass"), road(2, "a", "E", 1, name="Bypass")]
    links += [road(3, "a", "b", 1), road(4, "b", "M", 1, name="Mill Lane")]
    network = solved({"links": links, "demand": [trips("W", "E", 10)]}).network
    assert stretches_of(network).place(0) == Place("Bypass", "node W", "near Mill Lane")


def test_long_chains_and_rings_in_any_order_are_each_one_stretch():
    chain, ring = np.arange(70), np.arange(100, 133)
    tail, head = np.append(chain[:-1], ring), np.append(chain[1:], np.roll(ring, -1))
    order, blank = np.random.default_rng(0).permutation(len(tail)), np.full(133, "", object)

    names = blank[: len(tail)]
    found = Stretches(tail[order], head[order], names, names != "", blank, blank != "").of_link

    assert len(set(found[order < 69])) == len(set(found[order >= 69])) == 1
    assert len(set(found)) == 2
