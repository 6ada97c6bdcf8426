"""Trips that change destination and mode, and how they are valued."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import trafficeq
from tests.studies.models import (
    RIVERSIDE,
    link,
    pair,
    read,
    rows,
    scenario,
    toll,
    two_places,
    two_routes,
    words_of,
)

RESPONSE = {"destination": 0.065, "mode": 0.68, "car_share": 0.8}


def responding(model, *changes, response=RESPONSE):
    return trafficeq.load(model).with_changes({"changes": list(changes), "response": response})


@pytest.mark.parametrize(
    ("slope", "cars"), [(0, [456.10527, 291.22942]), (0.02, [488.75171, 270.05335])]
)
def test_the_known_answers(slope, cars):
    result = trafficeq.solve(responding(two_places(slope), toll([1], 10)))
    assert result.converged and result.od["trips"].tolist() == approx(cars, abs=1e-4)


def test_without_a_mode_each_origin_keeps_its_total():
    network = responding(two_places(), toll([1], 10), response={"destination": 0.065})
    first = 800 * 600 * math.exp(-0.65) / (600 * math.exp(-0.65) + 200)
    assert trafficeq.solve(network).od["trips"].tolist() == approx([first, 800 - first])


@pytest.mark.parametrize("model", ["riverside.json", "junctions.json"])
def test_with_no_change_nothing_moves(model):
    base = trafficeq.solve(trafficeq.load(RIVERSIDE / model))
    same = trafficeq.solve(responding(RIVERSIDE / model))
    found = trafficeq.compare(base, same).summary
    assert same.od["trips"].to_numpy() == approx(base.od["trips"].to_numpy(), rel=1e-4)
    assert not found["demand_differs"] and abs(found["net_benefit"]) <= found["benefit_error"]
    assert max(found["trips_changed"][key] for key in ("route", "destination", "from_car")) < 0.5


def test_a_town_s_trips_are_the_logit_s_at_their_own_costs():
    base = trafficeq.solve(trafficeq.load(RIVERSIDE / "riverside.json")).od
    response = {"destination": {"car": 0.1, "truck": 0.03}, "mode": {"car": 0.5}, "car_share": 0.7}
    network = responding(RIVERSIDE / "riverside.json", toll([43, 44], 2), response=response)
    od = trafficeq.solve(network).od
    is_car, nest = od["class"] == "car", [od["origin"], od["class"]]
    weight = base["trips"] * np.exp(-np.where(is_car, 0.1, 0.03) * (od["cost"] - base["cost"]))
    total, weights = (each.groupby(nest).transform("sum") for each in (base["trips"], weight))
    liking = 0.7 * (weights / total) ** 0.5
    cars = np.where(is_car, total / 0.7 * liking / (liking + 0.3), total)
    assert od["trips"].to_numpy() == approx((cars * weight / weights).to_numpy(), rel=1e-4)
    assert np.abs(od["trips"] - base["trips"]).sum() > 200


def test_a_car_share_may_be_a_field_of_the_zones():
    model = two_places() | {"nodes": [{"id": "o", "By car": 0.8}, {"id": "a"}, {"id": "b"}]}
    network = responding(model, toll([1], 10), response=RESPONSE | {"car_share": "By car"})
    assert trafficeq.solve(network).od["trips"][0] == approx(456.10527)


def test_it_is_valued_by_the_rule_of_a_half_and_its_trips_are_counted(run):
    charge = scenario(toll([1], 10), response=RESPONSE)
    assert (
        run("compare base.json charge.json --out c", base=two_places(), charge=charge).status == 0
    )
    found, cars = read("c/comparison.json")["scenarios"][0], 456.10527 + 291.22942
    assert found["user_benefit"] == approx(-10 * (600 + 456.10527) / 2)
    assert found["net_benefit"] == approx(found["user_benefit"] + 4561.0527)
    mean_time = 0.75 * 20 + 0.25 * 25
    assert found["trips_changed"] == approx(
        {
            "route": 0,
            "destination": 0.75 * cars - 456.10527,
            "from_car": 800 - cars,
            "to_car": 0,
            "time_elasticity_of_trips": -0.065 * 0.68 * 0.2 * mean_time,
            "time_elasticity_of_distance": None,
        },
        abs=1e-4,
    )
    page = words_of("c/comparison.html")
    assert "104 change destination and 53 leave the car" in page and "growth" not in page
    assert "elasticity to time of −0.19" in page and "net loss of" in page


def test_the_implied_elasticity_of_distance_is_that_of_slower_roads():
    model = two_places() | {"units": {"length": "km"}}
    model["links"] = [
        each | {"length": km} for each, km in zip(model["links"], (9, 30), strict=True)
    ]
    slower = {"action": "scale", "links": [1, 2], "values": {"coefficients": 1.001}}
    base, after = (
        trafficeq.solve(each) for each in (trafficeq.load(model), responding(model, slower))
    )
    implied = trafficeq.compare(base, after).summary["trips_changed"]["time_elasticity_of_distance"]
    assert implied == approx(1000 * (after.vehicle_distance / base.vehicle_distance - 1), rel=0.01)


def test_trips_that_change_route_are_counted_and_a_toll_is_shown_net():
    base = trafficeq.solve(trafficeq.load(two_routes()))
    found = trafficeq.compare(
        base,
        trafficeq.solve(responding(two_routes(), toll([1], 2.5), response={"destination": 0.1})),
    )
    assert found.summary["trips_changed"]["route"] == approx(2000 / 3 - 500)
    assert (found.user_benefit, found.net_benefit) == approx((-2500 / 3, 1250 / 3))


def test_a_response_survives_a_results_folder_a_conversion_and_a_later_scenario(run):
    files = {"base": two_places(0.02), "charge": scenario(toll([1], 4), response=RESPONSE)}
    files["more"] = scenario(toll([1], 10), base="charge.json")
    assert run("convert more.json whole.json", **files).status == 0
    for name in ("base", "charge", "whole"):
        assert run(f"solve {name}.json --out {name} --no-report").status == 0
    assert float(rows("whole/od.csv")[0]["trips"]) == approx(488.75171)
    assert read("whole/summary.json")["response"] == RESPONSE
    for base in ("base", "charge"):
        assert not trafficeq.compare(base, "whole").summary["demand_differs"]


def test_growth_is_still_growth_beside_a_response():
    more = {"action": "scale_demand", "factor": 1.001, "destinations": ["b"]}
    runs = trafficeq.load(two_places()), responding(two_places(), more, toll([1], 1))
    found = trafficeq.compare(*map(trafficeq.solve, runs))
    assert found.summary["demand_differs"] and found.net_benefit is None


def test_a_scan_lets_trips_respond():
    model = two_places()
    model["links"].append(link(3, "o", "a", 30))
    table = trafficeq.scan(responding(model), links=[1])
    assert table["vehicle_time_change"][0] == approx(
        456.10527 * 30 + 291.22942 * 25 - 17_000, rel=1e-5
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"response": {"mode": 0.5}}, "no 'destination'"),
        ({"response": {"destination": 0.1, "mode": 0.5}}, "no 'car_share'"),
        ({"response": RESPONSE | {"car_share": 80}}, "0.8 for 80%"),
        ({"response": RESPONSE | {"car_share": "cars"}}, "unknown field"),
        ({"response": {"destination": {"van": 0.1}}}, "Unknown class"),
        ({"response": RESPONSE, "elasticity": -0.3}, "both an elasticity and a response"),
    ],
)
def test_a_faulty_response_is_refused(run, keys, words):
    status, _, errors = run("solve s.json", base=two_places(), s=scenario(toll([1], 1), **keys))
    assert status == 2 and words in errors


def appraisal(base, scheme, **keys):
    years = {"price_year": 2030, "opening_year": 2030, "years": 1, "discount_rate": 0}
    period = {"year": 2030, "times_a_year": 1, "base": base, "scheme": scheme}
    return {**years, "value_of_time": 60, "runs": [period], **keys}


def test_an_appraisal_values_a_response_as_a_comparison_does(run):
    files = {"base": two_places(0.02), "charge": scenario(toll([1], 10), response=RESPONSE)}
    assert (
        run(
            "appraise a.json --out a --no-report", a=appraisal("base.json", "charge.json"), **files
        ).status
        == 0
    )
    dearer = 10 + 0.02 * (488.75171 - 600)
    assert read("a/appraisal.json")["present_benefit"] == approx(
        4887.5171 - dearer * 1088.75171 / 2, abs=0.01
    )


def test_two_gravity_runs_with_the_same_trip_ends_are_no_growth(run):
    ends = (
        "zone,origins,destinations\nNorthfield,900,200\nSoutham,700,300\nOld "
        "Town,100,600\nStation,0,600\n"
    )
    Path("ends.csv").write_text(ends)
    for model, beta, out in (("riverside", 0.1, "a"), ("toll", 0.1, "b"), ("toll", 0.2, "c")):
        network = trafficeq.load(RIVERSIDE / f"{model}.json")
        trafficeq.gravity(network, trip_ends="ends.csv", beta=beta).save(out, report=False)
    found = trafficeq.compare("a", "b")
    od = found.od
    halves = (od["base_trips"] + od["scenario_trips"]) * (od["base_cost"] - od["scenario_cost"]) / 2
    assert not found.summary["demand_differs"] and found.user_benefit == approx(halves.sum())
    moved = (od["base_trips"] - od["scenario_trips"]).abs().sum() / 2
    assert moved > 1 and found.summary["trips_changed"]["destination"] == approx(moved)
    assert (
        run("appraise a.json --out v --no-report", a=appraisal("a", "b", value_of_time=15)).status
        == 0
    )
    assert read("v/appraisal.json")["present_benefit"] == approx(found.net_benefit / 4, abs=0.01)
    other = trafficeq.compare("a", "c")
    assert other.summary["demand_differs"] and "not the same deterrence" in " ".join(other.warnings)


@pytest.mark.parametrize(
    ("growth", "factors"),
    [(0.1, [1.1**2, 1.1**3, 1.1**4]), ({"0": 0.1, "3": -0.5}, [1.1**2, 1.1**3, 1.1**3 / 2])],
)
def test_rates_grow_by_the_year_from_the_price_year(run, growth, factors):
    base = {
        "units": {"length": "km"},
        "links": [link(1, "a", "b", 20, length=10)],
        "demand": [pair("a", "b", 100)],
    }
    quicker = scenario(
        {"action": "set", "links": [1], "values": {"coefficients": [10], "length": 8}}
    )
    rates = {"operating_cost": 0.5, "co2": {"grams_per_km": {"1": 1000, "200": 1000}, "price": 50}}
    rates["growth"] = {"value_of_time": growth, "co2_price": 0.2, "grams_per_km": -0.1}
    terms = appraisal("base.json", "quicker.json", opening_year=2032, years=3, **rates)
    assert run("appraise a.json --out a", base=base, quicker=quicker, a=terms).status == 0
    years = {
        key: [float(row[key]) for row in rows("a/appraisal.csv")]
        for key in ("time", "operating_cost", "co2", "co2_tonnes_saved")
    }
    assert years["time"] == approx(1000 * np.array(factors)) and years["operating_cost"] == approx(
        [100] * 3
    )
    assert years["co2_tonnes_saved"] == approx(0.2 * 0.9 ** np.arange(2, 5))
    assert years["co2"] == approx(10 * (0.9 * 1.2) ** np.arange(2, 5))
    assert "values of time change by +10% a year" in words_of("a/appraisal.html")
    terms["growth"] = {"value_of_time": 2}
    status, _, errors = run("appraise a.json --out a", a=terms)
    assert status == 2 and "0.035 for 3.5%" in errors


def test_a_rough_gap_does_not_turn_a_response_into_growth():
    wider = {"action": "scale", "where": {"name": "Mill Bridge"}, "values": {"capacity": 1.5}}
    first = responding(RIVERSIDE / "riverside.json", wider)
    runs = [trafficeq.solve(each, gap=1e-4) for each in (first, first.with_changes(toll([45], 1)))]
    assert trafficeq.compare(*runs).net_benefit is not None
