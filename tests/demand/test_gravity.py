"""The gravity model's answers, against closed forms and against its own definition."""

import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import trafficeq
from tests.conftest import ROOT
from trafficeq.assignment.settings import Settings
from trafficeq.base.progress import Observer
from trafficeq.demand.options import GravityOptions
from trafficeq.formats.load import from_document
from trafficeq.workflows.gravity import begin, solve_gravity


def link(tail, head, *coefficients, **more):
    cost = {"type": "polynomial", "coefficients": list(coefficients)}
    return {"from": tail, "to": head, "cost": cost, **more}


def ends(**zones):
    rows = [(zone, *trips) for zone, trips in zones.items()]
    return pd.DataFrame(rows, columns=["zone", "origins", "destinations"])


def square(slope=0.1, **more):
    times = {"AC": 10, "BD": 10, "AD": 15, "BC": 15}
    return from_document({"links": [link(*pair, t, slope) for pair, t in times.items()], **more})


def clique(zones, **fields):
    nodes = [
        {"id": zone, "through": False, **{key: cells[k] for key, cells in fields.items()}}
        for k, zone in enumerate(zones)
    ]
    links = [link(a, b, 5, 0.01) for a in zones for b in zones if a != b]
    return {"nodes": nodes, "links": links}


def sums(result, end):
    return result.od.groupby(end)["trips"].sum().to_dict()


def warned(result):
    return "\n".join(result.warnings)


SQUARE = ends(A=(100, 0), B=(100, 0), C=(0, 100), D=(0, 100))


@pytest.mark.parametrize(("free_flow", "straight"), [(False, 58.28199), (True, 62.24593)])
def test_two_origins_and_two_destinations(free_flow, straight):
    result = trafficeq.gravity(square(), trip_ends=SQUARE, beta=0.1, free_flow=free_flow)
    assert result.converged
    expected = [straight, straight, 100 - straight, 100 - straight]
    assert result.links["flow"].tolist() == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize(("slope", "beta"), [(1, 0.5), (10, 2), (0.1, 200), (0.1, 0)])
def test_congestion_that_would_make_plain_feedback_swing(slope, beta):
    def imbalance(f):
        return np.log(f / (100 - f)) - beta * (5 + slope * (100 - 2 * f))

    result = trafficeq.gravity(square(slope), trip_ends=SQUARE, beta=beta)
    assert result.converged
    assert result.links["flow"][0] == pytest.approx(brentq(imbalance, 1, 99), abs=1e-5)


@pytest.mark.parametrize(("free_flow", "mean"), [(False, 17.25), (True, 12)])
def test_the_mean_cost_finds_beta(free_flow, mean):
    result = trafficeq.gravity(square(), trip_ends=SQUARE, mean_cost=mean, free_flow=free_flow)
    f, slope = result.links["flow"][0], 0 if free_flow else 0.1
    straight, across = 10 + slope * f, 15 + slope * (100 - f)
    assert (f * straight + (100 - f) * across) / 100 == pytest.approx(mean, rel=1e-7)
    beta = np.log(f / (100 - f)) / (across - straight)
    assert result.summary["gravity"]["beta"] == pytest.approx(beta, rel=1e-5)


@pytest.mark.parametrize(
    ("mean", "words"), [(30, "no deterrence at all.* 17.5 min"), (4, "nearest zones.* 10 min")]
)
def test_a_mean_cost_out_of_reach_is_refused_with_the_nearest(mean, words):
    with pytest.raises(trafficeq.InputError, match=words):
        trafficeq.gravity(square(), trip_ends=SQUARE, mean_cost=mean)


def test_a_mean_cost_that_counts_route_penalties_is_not_taken_for_a_time():
    plain = square()
    penalised = replace(plain, links=replace(plain.links, route_penalty=np.full(4, 0.01)))

    for network, is_told in ((penalised, True), (plain, False)):
        result = trafficeq.gravity(network, trip_ends=SQUARE, mean_cost=12, free_flow=True)
        assert ("counts this model's route penalties" in warned(result)) == is_told


def test_a_mean_cost_that_only_congestion_puts_out_of_reach_is_not_passed_off():
    result = trafficeq.gravity(square(), trip_ends=SQUARE, mean_cost=12)
    assert not result.converged
    assert "mean cost of 12 out of reach" in warned(result)


@pytest.fixture(scope="module")
def town():
    """The example town, with its classes, turns and tolls, and the ends of its own trips."""
    network = trafficeq.load(ROOT / "networks/riverside/riverside.json")
    od = trafficeq.solve(network).od.query("origin != destination")
    by_end = {
        f"{end}s": od.rename(columns={end: "zone"}).groupby(["zone", "class"])["trips"].sum()
        for end in ("origin", "destination")
    }
    return network, pd.DataFrame(by_end).fillna(0) * 1.5


def furness(od, table, beta):
    trips = np.exp(-beta * od["cost"])
    for _ in range(100):
        for end in ("origin", "destination"):
            wanted = table[f"{end}s"].loc[list(zip(od[end], od["class"], strict=True))].to_numpy()
            trips *= wanted / trips.groupby([od[end], od["class"]]).transform("sum")
    return trips


def test_the_trips_of_each_class_follow_the_costs_that_they_cause(town):
    network, table = town
    result = trafficeq.gravity(network, trip_ends=table, beta=0.15)
    od = result.od
    assert result.converged and not (od["origin"] == od["destination"]).any()
    misplaced = (furness(od, table, 0.15) - od["trips"]).abs().sum() / od["trips"].sum()
    assert misplaced < 1e-7
    assert result.summary["gravity"]["misplaced"] == pytest.approx(misplaced, abs=1e-10)


def test_a_run_that_is_cut_short_says_how_far_off_it_is(town):
    network, table = town
    result = trafficeq.gravity(network, trip_ends=table, beta=0.15, max_iterations=6)
    od = result.od
    assert (result.stop_reason, result.iterations) == ("max_iterations", 6)
    misplaced = (furness(od, table, 0.15) - od["trips"]).abs().sum() / od["trips"].sum()
    assert result.summary["gravity"]["misplaced"] == pytest.approx(misplaced)
    assert "The trips have not settled" in warned(result)


def test_an_interrupt_keeps_balanced_trips_and_marks_them():
    class Impatient(Observer):
        interrupt = threading.Event()

        def status(self, text):
            if "round 2" in text:
                self.interrupt.set()

    options = GravityOptions(trip_ends=SQUARE, beta=0.1)
    begun = begin(square(), options, Settings())
    solution, more = solve_gravity(begun, options, Settings(), Impatient())
    assert solution.convergence.stop_reason == "interrupted"
    assert len(more.entries["gravity"]["misplaced_by_round"]) == 2
    assert solution.flow[[0, 2]].sum() == pytest.approx(100)


def test_unequal_totals_keep_the_origins():
    table = ends(A=(100, 0), B=(100, 0), C=(0, 300), D=(0, 100))
    result = trafficeq.gravity(square(), trip_ends=table, beta=0.1)
    assert sums(result, "destination") == pytest.approx({"C": 150, "D": 50})
    assert "200 origins and 400 destinations (times 0.5)" in warned(result)


def test_zones_that_reach_nothing_are_named():
    table = ends(A=(100, 7), B=(100, 0), C=(30, 100), D=(0, 100))
    result = trafficeq.gravity(square(), trip_ends=table, beta=0.1)
    assert result.links["flow"][0] == pytest.approx(58.28199)
    assert "from zone C to any other zone with destinations, so 30 origins" in warned(result)
    assert "to zone A from any other zone with origins, so 7 destinations" in warned(result)


def test_islands_balance_apart():
    network = from_document({"links": [link("A", "C", 1), link("B", "D", 1)]})
    table = ends(A=(10, 0), B=(30, 0), C=(0, 20), D=(0, 20))
    result = trafficeq.gravity(network, trip_ends=table, beta=0.1)
    assert sums(result, "destination") == pytest.approx({"C": 10, "D": 30})
    assert "for trips to zone D (times 1.5)" in warned(result)


def test_a_class_is_cut_off_by_its_own_bans():
    links = [link("A", "C", 1), link("A", "D", 1, allowed=["car"])]
    network = from_document({"links": links, "classes": [{"name": "car"}, {"name": "truck"}]})
    one = ends(A=(10, 0), C=(0, 5), D=(0, 5))
    table = pd.concat([one.assign(**{"class": name}) for name in ("car", "truck")])
    result = trafficeq.gravity(network, trip_ends=table, beta=0.1)
    assert result.links["flow_truck"].tolist() == pytest.approx([10, 0])
    assert "5 destinations of class truck were left out" in warned(result)


def test_trip_ends_that_no_matrix_has_are_refused():
    table = ends(A=(10, 10), B=(60, 60), C=(10, 10))
    with pytest.raises(trafficeq.InputError, match=r"zone B, with 60 destinations.* 20 origins"):
        trafficeq.gravity(from_document(clique("ABC")), trip_ends=table, beta=0.1)


def test_a_sketch_follows_the_population():
    network = from_document(clique("ABCD", Population=[300, 400, "500", None]))
    result = trafficeq.gravity(network, trips=120, beta=0.1)
    for end in ("origin", "destination"):
        assert sums(result, end) == pytest.approx({"A": 30, "B": 40, "C": 50})
    assert "no trips for zone D" in warned(result)


def test_a_sketch_moves_the_destinations_of_a_zone_that_is_too_large():
    network = from_document(clique("ABC", population=[10, 60, 10]))
    result = trafficeq.gravity(network, trips=80, beta=0.1)
    assert result.converged
    assert sums(result, "origin") == pytest.approx({"A": 10, "B": 60, "C": 10})
    assert "40 destinations went to other zones" in warned(result)


def street(*, placed, gateways=False, copied=False):
    """Zones at 0, 10 and 20 km along a street that has junctions at 0, 2, 10, 12 and 20."""
    along = [0, 2, 10, 12, 20]
    nodes = [{"id": x, "x": x} for x in along]
    nodes += [{"id": f"Z{x}", "x": x, "through": False} for x in (0, 10, 20)]
    joins = [
        (0, 2, 2),
        (2, 10, 8),
        (10, 12, 2),
        (12, 20, 8),
        *((f"Z{x}", x, 1) for x in (0, 10, 20)),
    ]
    if gateways:
        nodes += [{"id": f"G{x}", "x": x, "through": False, "gateway": True} for x in (0, 20)]
        joins += [(f"G{x}", x, 1) for x in (0, 20)]
    links = [
        {
            "from": a,
            "to": b,
            "length": km,
            "free_flow_time": km,
            "capacity": 1800 if km == 8 else 900,
        }
        for one, other, km in joins
        for a, b in ((one, other), (other, one))
    ]
    # These count for no zone.
    links += [links[2] | {"length": 9, **more} for more in ({"type": "trunk"}, {"cut_off": 1})]
    links += [links[0] | {"id": "1_copy1", "copy_of": "1"}] if copied else []
    nodes = [node | ({"y": 0} if placed else {"x": None}) for node in nodes]
    return from_document({"nodes": nodes, "links": links})


@pytest.mark.parametrize("placed", [True, False])
def test_a_sketch_follows_the_roads_where_there_is_no_population(placed):
    result = trafficeq.gravity(street(placed=placed), trips=200, beta=0.1)
    assert sums(result, "origin") == pytest.approx({"Z0": 60, "Z10": 100, "Z20": 40})


@pytest.mark.parametrize(("trips", "narrow"), [(900, 100), (9000, 360)])
@pytest.mark.parametrize("copied", [False, True])
def test_gateways_share_by_capacity_and_are_never_filled(trips, narrow, copied):
    network = street(placed=True, gateways=True, copied=copied)
    assert network.links.is_copy.sum() == copied
    result = trafficeq.gravity(network, trips=trips, beta=0, gap=1e-6)
    origins = sums(result, "origin")
    assert (origins["G0"], origins["G20"]) == pytest.approx((narrow, 2 * narrow))
    assert sum(origins.values()) == pytest.approx(trips)
