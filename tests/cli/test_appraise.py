"""Appraisals that can be worked out by hand."""

import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.analysis.models import AWKWARD_NAMES, road, trips
from tests.cli.files import column, page_text, read_json
from trafficeq.analysis.appraisal.value import discount_factors

OUT = "--out o --no-report"


def town(cars=100, trucks=10, minutes=30, km=20, toll=0, **more):
    """One road, of constant time."""
    return {
        "units": {"length": "km"},
        "classes": [{"name": "car"}, {"name": "truck", "pce": 2}],
        "links": [road(1, "A", "B", minutes, length=km, toll=toll)],
        "demand": [trips("A", "B", cars, "car"), trips("A", "B", trucks, "truck")],
        **more,
    }


def terms(**more):
    return {
        "currency": "EUR",
        "price_year": 2026,
        "opening_year": 2028,
        "years": 1,
        "discount_rate": 0,
        "value_of_time": {"car": 10, "truck": 30},
        "occupancy": {"car": 1.5},
        "costs": [{"year": 2027, "amount": 110}],
        "runs": [period(2028)],
    } | more


def period(year, base="b", scheme="s", times=1, name="am"):
    files = {"base": f"{base}.json", "scheme": f"{scheme}.json"}
    return {"year": year, "period": name, "times_a_year": times, **files}


def test_sixty_years_at_a_falling_rate_are_worth_the_published_annuity():
    assert discount_factors(np.arange(1, 61), {0: 0.035, 30: 0.03}).sum() == approx(
        25.37526, abs=5e-6
    )
    assert discount_factors(np.array([-2, 0]), {0: 0.1, 30: 0.03}) == approx([1.21, 1])


def test_two_periods_in_two_years_match_the_sums_by_hand(run):
    """Six minutes saved are worth 0.1 (100 × 15 + 10 × 30) = 180, and twelve 360."""
    runs = [period(2030, times=2, scheme="t"), period(2028, times=2)]
    runs += [period(2028, times=10, name="pm"), period(2030, times=10, name="pm", scheme="b")]
    file = terms(years=4, discount_rate=0.1, runs=runs)
    status, out, _ = run(
        f"appraise a.json {OUT}", a=file, b=town(), s=town(minutes=24), t=town(minutes=18)
    )
    yearly = [0, 360 + 1800, 540 + 900, 720, 720]
    benefit = sum(value / 1.1 ** (k + 1) for k, value in enumerate(yearly))
    found = read_json("o/appraisal.json")
    assert status == 0 and column("o/appraisal.csv", "benefit") == approx(yearly)
    assert column("o/appraisal.csv", "year") == [2027, 2028, 2029, 2030, 2031]
    assert (found["present_benefit"], found["present_cost"]) == approx((benefit, 100))
    assert found["benefit_cost_ratio"] == approx(benefit / 100) and "exceed the costs" in out
    assert found["sensitivity"][0]["net_present_value"] == approx(0.75 * benefit - 100)
    assert found["sensitivity"][3]["present_cost"] == approx(110 / 1.11)
    assert found["break_even_value_of_time_factor"] == approx(100 / benefit)


def test_a_scheme_against_itself_is_worth_exactly_minus_its_cost(run):
    model = town()
    model["links"] = [road(k, "A", "B", k, 0.3, 0, 1e-3, length=k) for k in (1, 2)]
    run(f"appraise a.json {OUT} --gap 1e-4", a=terms(operating_cost=1), b=model, s=model)
    found = read_json("o/appraisal.json")
    assert (found["net_present_value"], found["benefit_error"]) == (-110, 0)


def test_each_part_stands_apart_and_a_toll_is_a_transfer(run):
    """20 km at 40 km/h become 15 km at 60 km/h, where a vehicle emits 200 and 150 g a km."""
    co2 = {"grams_per_km": {"80": 100, "40": 200}, "price": 1000}
    file = terms(operating_cost={"car": 0.1, "truck": 0.5}, co2=co2)
    run(f"appraise a.json {OUT}", a=file, b=town(), s=town(minutes=15, km=15, toll=2))
    assert read_json("o/appraisal.json")["present_benefit_by_part"] == approx(
        {
            "time": 450,
            "operating_cost": 5 * (10 + 5),
            "tolls_paid": -220,
            "toll_revenue": 220,
            "co2": 110 * (4000 - 2250) / 1000,
        }
    )


def test_induced_trips_gain_half_and_their_revenue_counts_in_full(run):
    """The cost falls from 30 to 15 + 3 × 2 = 21 minutes, so 100 trips become 130."""
    base = town(trucks=0, toll_weight=3)
    faster = {"cost": {"type": "polynomial", "coefficients": [15]}, "toll": 2}
    changes = [{"action": "set", "links": [1], "values": faster}]
    scheme = {"base": "b.json", "elasticity": -1, "changes": changes}
    run(f"appraise a.json {OUT}", a=terms(operating_cost=0.1), b=base, s=scheme)
    assert read_json("o/appraisal.json")["present_benefit_by_part"] == approx(
        {
            "time": 115 * 0.25 * 15,
            "operating_cost": -30 * 20 * 0.1,  # which these travellers do not weigh
            "tolls_paid": -115 * 2,
            "toll_revenue": 130 * 2,
            "co2": 0,
        }
    )


def test_a_period_that_some_year_lacks_is_pointed_out(run):
    file = terms(runs=[period(2028), period(2040, name="morning")])
    assert "counts twice" in run(f"appraise a.json {OUT}", a=file, b=town(), s=town()).err


def test_results_folders_stand_in_for_models(run):
    run("solve b.json --out b --no-report", b=town())
    run("solve s.json --out s --no-report", s=town(minutes=24))
    run(f"appraise a.json {OUT}", a=terms(runs=[period(2028) | {"base": "b", "scheme": "s"}]))
    assert read_json("o/appraisal.json")["present_benefit"] == approx(180)


def test_a_run_that_stops_short_marks_the_appraisal(run):
    base, scheme = town(), town()
    for model, slope in ((base, 0.3), (scheme, 0.2)):
        model["links"] = [road(k, "A", "B", k, slope, 0, 1e-3) for k in (1, 2, 3)]
    status, _, err = run(f"appraise a.json {OUT} --max-iterations 1", a=terms(), b=base, s=scheme)
    found = read_json("o/appraisal.json")
    assert status == 3 and not found["converged"] and "may be off by" in err


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"price_year": None}, "no 'price_year'"),
        ({"opening_year": 28}, "write years in full"),
        ({"years": 2.5}, "whole number"),
        ({"discount_rate": None}, "no 'discount_rate'"),
        ({"discount_rate": 3.5}, "0.035 for 3.5%"),
        ({"discount_rate": {"30": 0.03}}, "first years"),
        ({"value_of_time": {"car": 10}}, "lacks the class truck"),
        ({"occupancy": {"cars": 1.5}}, "cars, which no model has"),
        ({"operating_cost": {"truck": 1}}, "lacks the class car"),
        ({"co2": {"grams_per_km": {"50": 150}}}, "no 'price'"),
        ({"co2": {"price": 100}}, "grams per km"),
        ({"costs": [{"amount": 5}]}, "costs[0] has no 'year'"),
        ({"costs": 5}, "list of objects"),
        ({"runs": []}, "no runs"),
        ({"runs": [period(2028), period(2028)]}, "same year and period"),
        ({"runs": [period(2028, times=None)]}, "no 'times_a_year'"),
        ({"runs": [period(2028, scheme="grown")]}, "different demand"),
        ({"runs": [period(2028, scheme="cut")]}, "route in only one"),
        ({"runs": [period(2028), period(2040, name="AM 2040")]}, "each count in every year"),
        ({"runs": [period(2028, scheme="weighed")]}, "weights of toll and distance"),
        ({"discount": 0.1}, "Unknown key"),
    ],
)
def test_nothing_is_guessed(run, change, words):
    cut = {"base": "b.json", "changes": [{"action": "close", "links": [1]}]}
    models = {"b": town(), "s": town(), "grown": town(cars=120), "cut": cut}
    models["weighed"] = town(distance_weight=2)
    status, _, err = run(f"appraise a.json {OUT} --skip-unreachable", a=terms(**change), **models)
    assert status == 2 and words in err and not Path("o/appraisal.json").exists()


def test_the_result_never_replaces_the_input(run):
    status, _, _ = run("appraise appraisal.json --out .", appraisal=terms(), b=town(), s=town())
    assert status == 2 and read_json("appraisal.json") == terms()


def test_the_page_gives_the_verdict_and_keeps_names_as_text(run):
    file = terms(name=AWKWARD_NAMES[0], currency="$<b>$")
    _, _, err = run("appraise a.json --out o", a=file, b=town(), s=town(minutes=24))
    page = Path("o/appraisal.html").read_text(encoding="utf-8")
    assert "exceed the costs by $&lt;b&gt;$ 70" in page and "&lt;/script&gt;" in page
    assert "<b>$" not in page and "could not" not in err


@pytest.mark.parametrize(
    ("chosen", "ratio", "words"),
    [
        ({}, 180 / 60, "lower the costs"),
        ({"negative_costs": "lower_costs"}, 180 / 60, "lower the costs"),
        ({"negative_costs": "add_to_benefits"}, 230 / 110, "add to the benefits"),
    ],
)
def test_a_residual_value_goes_where_the_file_says_and_the_page_says_where(
    run, chosen, ratio, words
):
    """Upkeep in the same year is not set off against it."""
    costs = [(2027, 100), (2028, 10), (2028, -50)]
    file = terms(costs=[{"year": year, "amount": amount} for year, amount in costs], **chosen)
    assert run("appraise a.json --out o", a=file, b=town(), s=town(minutes=24)).status == 0
    found = read_json("o/appraisal.json")
    assert (found["benefit_cost_ratio"], found["net_present_value"]) == approx((ratio, 120))
    assert sum(found["present_benefit_by_part"].values()) == approx(found["present_benefit"])
    assert f"such as a residual value, {words}" in Path("o/appraisal.html").read_text("utf-8")
    refused = run("appraise a.json --out o", a=file | {"negative_costs": "yes"})
    assert refused.status == 2 and "add_to_benefits" in refused.err


def test_runs_with_other_schemes_or_none_get_a_warning_and_each_is_described(run):
    runs = [period(2028), period(2028, scheme="t", name="pm"), period(2028, scheme="b", name="ip")]
    models = {"b": town(), "s": town(minutes=24), "t": town(toll=2)}
    assert run("appraise a.json --out o", a=terms(runs=runs), **models).status == 0
    idle, differing = read_json("o/appraisal.json")["warnings"][:2]
    assert "b in 2028 ip" in idle and "s in 2028 am and t in 2028 pm differ" in differing
    page = page_text("o/appraisal.html")
    assert "delay function changes" in page and "toll rises from 0 to 2" in page


def test_the_page_has_each_years_sums_and_plain_words_near_break_even(run):
    """Six minutes saved are worth 180, and 110 vehicles that drive 1 km less emit 0.022 t less."""
    co2 = {"grams_per_km": {"10": 200, "130": 200}, "price": 0}
    file = terms(costs=[{"year": 2027, "amount": 180.4}], co2=co2)
    assert run("appraise a.json --out o", a=file, b=town(), s=town(minutes=24, km=19)).status == 0
    page = re.sub(r"<[^>]*>", " ", page_text("o/appraisal.html")).split()
    for words in ("just about breaks even", "CO₂ a km: 200.", "2028 16 0.022 180 0 1.0000 180 0"):
        assert words in " ".join(page)
