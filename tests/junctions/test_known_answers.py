"""Figures that follow from the formulas by hand, or from the Highway Capacity Manual's examples."""

from itertools import pairwise

import pytest

import trafficeq
from tests.junctions.models import SIDES, Run, crossing, keeping, link, model


@pytest.fixture(params=SIDES)
def solved(request, tmp_path):
    def solve(document, **settings):
        return Run(keeping(request.param, document), tmp_path, **settings)

    return solve


def rounds_to(*figures):
    """Each figure is text, so that it shows its own rounding."""
    return [
        pytest.approx(float(text), abs=0.5 * 10 ** -len(text.partition(".")[2])) for text in figures
    ]


def quarter_hour(flows, factor=1.0):
    return {pair: flow / factor / 4 for pair, flow in flows.items()}


def test_a_near_turn_at_a_stop_sign(solved):
    (lane,) = solved(crossing("WES", {"WE": 400, "EW": 400, "SE": 100}, "stop")).lanes("SJ")
    assert [lane.capacity, lane.delay_s, lane.queue_95] == rounds_to("654.33", "11.494", "0.540")
    assert (lane.priority, lane.level) == ("minor", "B")


def test_a_far_turn_at_a_stop_sign(solved):
    (lane,) = solved(crossing("WES", {"WE": 400, "EW": 300, "SW": 100}, "stop")).lanes("SJ")
    assert [lane.capacity, lane.delay_s] == rounds_to("408.52", "16.663")


def test_an_entry_to_a_whole_roundabout(solved):
    (lane,) = solved(crossing("WENS", {"WE": 400, "SN": 500}, "roundabout")).lanes("SJ")
    assert [lane.capacity, lane.delay_s] == rounds_to("917.67", "11.317")


def test_an_entry_to_a_ring(solved):
    points = {"J": (0, 0), "W": (-20, 5), "E": (20, 5), "S": (0, -300)}
    links = [link("W", "J"), link("J", "E"), link("S", "J"), link("J", "S")]
    ring = {"node": "J", "control": "roundabout", "major": ["WJ"]}
    # Those who leave the ring here do not pass the entry.
    (lane,) = solved(model(points, links, {"WE": 400, "WS": 250, "SE": 500}, [ring])).lanes("SJ")
    assert [lane.capacity, lane.delay_s] == rounds_to("917.67", "11.317")


@pytest.mark.parametrize(("trips", "saving", "users"), [(1500, 60, "113.71"), (900, 20, "208.48")])
def test_a_short_cut_fills_until_its_stop_sign_takes_the_saving(solved, trips, saving, users):
    points = {"J": (0, 0), "W": (-300, 0), "E": (300, 0), "S": (0, -300), "O": (-300, -300)}
    links = [link("O", "W", 1 + saving / 60), *(link(*ends) for ends in ("WJ", "OS", "SJ", "JE"))]
    stop = {"node": "J", "control": "stop", "major": ["WJ"]}
    run = solved(model(points, links, {"OE": trips}, [stop]))
    assert [run.links.flow["SJ"]] == rounds_to(users)


def two_cuts(trips, saving=None):
    """A-B and C-D cross twice, and each stops once. With a saving, each has a way round too."""
    points = {"A": (-300, 0), "J": (0, 0), "K": (300, 0), "B": (600, 0)}
    points |= {"C": (0, -300), "M": (0, 300), "P": (300, 300), "D": (300, -300)}
    links = [link(*ends) for route in ("AJKB", "CJMPKD") for ends in pairwise(route)]
    if saving:
        links += [link("A", "B", 3 + saving / 60), link("C", "D", 5 + saving / 60)]
    stops = [{"node": major[1], "control": "stop", "major": [major]} for major in ("AJ", "PK")]
    turns = ("AJ", "JM"), ("CJ", "JK"), ("JK", "KD"), ("PK", "KB")
    bans = [{"from_link": a, "to_link": b, "banned": True} for a, b in turns]
    demand = dict(zip(("AB", "CD"), trips, strict=True))
    return model(points, links, demand, stops, turns=bans, headways={"minor_through": [7.1, 3.5]})


EQUILIBRIA = [("580.02", "0.00"), ("0.00", "580.02"), ("253.90", "253.90")]


def test_two_cuts_that_save_30_s_are_used_alike(solved):
    run = solved(two_cuts((1000, 1000), saving=30))
    assert list(run.links.flow[["AJ", "CJ"]]) == rounds_to("413.14", "413.14")


def test_two_cuts_that_save_13_s_end_in_one_of_three_equilibria(solved):
    run = solved(two_cuts((1000, 1000), saving=13), max_iterations=60)
    assert run.result.converged
    assert list(run.links.flow[["AJ", "CJ"]]) in [rounds_to(*each) for each in EQUILIBRIA]


@pytest.mark.parametrize("users", EQUILIBRIA)
def test_nobody_gains_by_changing_route_in_any_of_the_three(solved, users):
    flows = [float(each) for each in users]
    delays = solved(two_cuts(flows)).turns.delay_s
    for flow, turn in zip(flows, (("JK", "KB"), ("CJ", "JM")), strict=True):
        # A delay moves by less than 0.03 s for each vehicle, and flows are rounded to 0.005.
        assert delays[turn] == pytest.approx(13, abs=2e-4) if flow else delays[turn] > 13


def test_the_manuals_t_junction(solved):
    flows = {"WE": 240, "WS": 40, "ES": 160, "EW": 300, "SW": 40, "SE": 120}
    headways = {
        "major_far_turn": [4.2, 2.29],
        "minor_near_turn": [6.3, 3.39],
        "minor_far_turn": [6.5, 3.59],
    }

    def with_minor_lanes(count):
        entries = {"E": {"lanes": 2, "turn_lanes": "left|through"}, "S": {"lanes": count}}
        trips = quarter_hour(flows)
        return solved(crossing("WES", trips, "stop", entries, period_hours=0.25, headways=headways))

    run = with_minor_lanes(1)
    (major, _), (shared,) = run.lanes("EJ"), run.lanes("SJ")
    assert [major.capacity, shared.capacity] == rounds_to("1238", "521")
    # The manual prints 14.9, which follows from the capacity once that is rounded to 521.
    assert [major.delay_s, shared.delay_s] == rounds_to("8.3", "14.95")
    assert [lane.capacity for lane in with_minor_lanes(2).lanes("SJ")] == rounds_to("268", "760")


def test_an_all_way_stop(solved):
    flows = {"WN": 50, "WE": 300, "EW": 300, "EN": 100, "NE": 100, "NW": 50}
    headways = {"all_way_stop": [each + 0.034 for each in (3.9, 4.7, 5.8, 7.0, 9.6)]}
    trips = quarter_hour(flows, factor=0.95)
    run = solved(crossing("WEN", trips, "all_way_stop", period_hours=0.25, headways=headways))
    delays = [run.lanes(f"{arm}J")[0].delay_s for arm in "WEN"]
    assert delays == rounds_to("12.85", "13.34", "10.55")


def test_a_signal(solved):
    stages = [{"green": 30, "links": ["WJ", "EJ"]}, {"green": 18, "links": ["SJ", "NJ"]}]
    trips, timings = quarter_hour({"WE": 600}), {"cycle": 60, "stages": stages}
    (lane,) = solved(crossing("WENS", trips, "signal", None, timings, period_hours=0.25)).lanes(
        "WJ"
    )
    assert [lane.capacity, lane.delay_s] == rounds_to("900.000", "15.149")


def test_websters_timings(solved):
    document = crossing("WENS", {"WE": 0.4 * 1800, "SN": 0.3 * 1800}, "signal")
    stages = solved(document, changes=[{"action": "retime"}]).table("signals")
    main, side = (stages[stages.links.str.contains(name)].iloc[0] for name in ("WJ", "SJ"))
    assert [main.green, side.green] == rounds_to("36.952", "27.714")
    # Webster's cycle is 76.667. The greens are set to a thousandth of a second, and add up.
    assert main.cycle == pytest.approx(12 + 36.952 + 27.714)


@pytest.mark.parametrize(
    ("trips", "capacities", "left", "minutes"),
    [
        (1200, [800], [400], 15),
        (1200, [800, 800, 800], [400, 0, 0], 15),
        (2000, [1500, 1000], [500, 500], 30),
    ],
)
def test_queues_along_a_road(solved, trips, capacities, left, minutes):
    nodes = "ABCD"[: len(capacities) + 1]
    links = [link(*ends, capacity=c) for ends, c in zip(pairwise(nodes), capacities, strict=True)]
    points = {name: (300 * k, 0) for k, name in enumerate(nodes)}
    run = solved(model(points, links, {("A", nodes[-1]): trips}, queues=True))
    assert list(run.links.queue) == pytest.approx(left, abs=1e-9)
    assert run.summary["queued_vehicles"] == pytest.approx(sum(left))
    assert run.summary["vehicle_time"] / trips - len(links) == pytest.approx(minutes)


@pytest.mark.parametrize("drift", [-3, 0, 3])
def test_turning_back_on_the_other_carriageway_crosses_the_traffic(solved, drift):
    """The carriageways part or close in a little, which must not change the side of the turn."""
    points = {"J": (0, 0), "K": (0, 15), "W": (-300, 0), "E": (300, 0), "X": (-300, 15 + drift)}
    links = [link(*ends) for ends in ("WJ", "JE", "JK", "KX", "XK")]
    junction = {"node": "J", "control": "stop", "other_nodes": ["K"]}
    run = solved(model(points, links, {"WX": 100, "WE": 100}, [junction]))
    far = {"right": "left", "left": "right"}[trafficeq.load(run.path).driving_side]
    assert {turn for lane in run.lanes("WJ") for turn in lane.turns.split(";")} == {far, "through"}
