"""The best prices and packages, against closed forms and against trying everything."""

import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import trafficeq
from tests.studies.models import (
    CENTRE,
    ESTATE,
    RIVERSIDE,
    link,
    pair,
    rat_run,
    read,
    rows,
    scenario,
    toll,
    two_places,
    two_routes,
    words_of,
)
from trafficeq.optimising.programme import Outcome, Programme
from trafficeq.optimising.search import is_proved, search
from trafficeq.optimising.trials import Trials

PRICE = {"name": "first", "links": [1], "min": 0, "max": 8}


def optimised(run, options="--no-report", base=None, **keys):
    files = {name: keys.pop(name) for name in list(keys) if name.startswith("s_")}
    programme = {"base": "base.json", **keys}
    outcome = run(
        f"optimise p.json --out o {options}", base=base or two_routes(), p=programme, **files
    )
    return read("o/optimise.json") if outcome.status == 0 else outcome


def listed(costs):
    return [{"scenario": f"s_{name}.json", "cost": cost} for name, cost in costs.items()]


def adding(*links):
    return scenario({"action": "add", "links": list(links)})


@pytest.mark.parametrize("most", [8, 7.3, 1000])
def test_the_known_best_toll_and_the_most_revenue(run, most):
    best = optimised(run, prices=[PRICE | {"max": most}])
    assert (best["prices"]["first"], best["net_benefit"]) == approx((2.5, 1250 / 3), rel=1e-5)
    assert not best["proved"] and best["solves"] < 80
    most = optimised(run, prices=[PRICE | {"max": most}], aim="revenue")
    assert (most["prices"]["first"], most["toll_revenue_change"]) == approx((5, 5000 / 3), rel=1e-5)


def test_two_prices_reach_the_system_optimum(run):
    base = two_routes()
    base["links"].append(link(3, "a", "b", 12, 0.02))
    prices = [PRICE, PRICE | {"name": "third", "links": [3], "max": 5}]
    best = optimised(run, base=base, prices=prices)
    # With linear costs, each best toll is half of what the road's empty time lacks of the slowest.
    assert best["prices"] == approx({"first": 2.5, "third": 1.5}, abs=1e-3)


def test_braess_s_link_is_left_out_and_two_that_help_only_together_are_found(run):
    roads = [("o", "a", 0, 0.01), ("a", "d", 45, 0), ("o", "b", 45, 0), ("b", "d", 0, 0.01)]
    base = {
        "links": [link(k, *road) for k, road in enumerate(roads, 1)],
        "demand": [pair("o", "d", 4000)],
    }
    base["links"] += [link("spur", "d", "m", 1)]
    schemes = {"s_braess": adding(link("ab", "a", "b", 0))}
    schemes |= {
        "s_west": adding(link("om", "o", "m", 29)),
        "s_east": adding(link("md", "m", "d", 29)),
    }
    best = optimised(
        run, "", base, schemes=listed({"braess": 1, "west": 2, "east": 2}), budget=5, **schemes
    )
    assert best["schemes"] == ["s_west.json", "s_east.json"] and best["proved"]
    assert best["net_benefit"] == approx(4000 * (65 - 58))
    assert "package is s_west and s_east, for 4 of the budget of 5" in (
        page := words_of("o/optimise.html")
    )
    assert (
        "proved the best" in page and Path("o/optimise.html").read_text("utf-8").count("<img") == 1
    )
    poor = optimised(run, base=base, schemes=listed({"braess": 1, "west": 2, "east": 2}), budget=3)
    assert (poor["schemes"], poor["net_benefit"]) == ([], approx(0, abs=1e-3))


def test_it_finds_the_package_that_trying_all_finds_on_sioux_falls(run, public_data):
    folder, random = public_data / "tntp" / "SiouxFalls", np.random.default_rng(1)
    base = trafficeq.load(folder)
    widen = [
        {"action": "scale", "links": [int(k)], "values": {"capacity": 2}}
        for k in random.choice(76, 6, replace=False) + 1
    ]
    costs, before, found = random.integers(1, 9, 6), trafficeq.solve(base), {}
    for size in range(1, 7):
        for package in itertools.combinations(range(6), size):
            if costs[list(package)].sum() <= 12:
                after = trafficeq.solve(base.with_changes([widen[k] for k in package]))
                found[package] = before.vehicle_time - after.vehicle_time
    files = {f"s_{k}": scenario(each, base=str(folder)) for k, each in enumerate(widen)}
    best = optimised(
        run,
        base=scenario(base=str(folder)),
        schemes=listed(dict(enumerate(costs.tolist()))),
        budget=12,
        **files,
    )
    assert best["schemes"] == [f"s_{k}.json" for k in max(found, key=found.get)] and best["proved"]
    assert best["net_benefit"] == approx(max(found.values()), rel=1e-4)


def made_up(seed, count, budget):
    """Values with diminishing returns, rivals, and one pair that is worth much only together."""
    random = np.random.default_rng(seed)
    own, costs = random.uniform(0, 10, count), random.integers(1, 4, count)
    pairs = np.triu(random.normal(0, 3, (count, count)) * (random.random((count, count)) < 0.15), 1)
    own[:2], pairs[0, 1] = 0, 30

    def value(package):
        has = np.isin(np.arange(count), list(package)) * 1.0
        return float(has @ own * (1 - 0.02 * has.sum()) + has @ pairs @ has)

    schemes = tuple(SimpleNamespace(cost=float(cost), group="") for cost in costs)
    blank = dict.fromkeys(("name", "description", "path", "base_path", "base", "start", "inducing"))
    return Programme(**blank, prices=(), schemes=schemes, budget=budget, aim="net_benefit"), value


@pytest.mark.parametrize("seed", range(4))
def test_too_many_packages_are_searched_well_within_the_limit(seed):
    programme, value = made_up(seed, 16, 9)
    trials = Trials(
        programme, lambda batch: enumerate(Outcome(value(c.package)) for c in batch), 220
    )
    search(trials)
    every = (
        p for n in range(9) for p in itertools.combinations(range(16), n) if programme.cost(p) <= 9
    )
    assert trials.best().package == set(max(every, key=value))
    assert trials.solves <= 220 and not is_proved(trials)


def test_a_price_and_a_scheme_are_chosen_together_and_compare_repeats_the_figure(run):
    Path("in").mkdir()
    Path("in/new.csv").write_text("id,from,to,free_flow_time,capacity\nnew,n38,s00,1,900\n")
    Path("in/bridge.json").write_text(
        json.dumps({"changes": [{"action": "add", "links": "new.csv"}]})
    )
    price = {"name": "cordon", "where": {"area": "centre.json", "crossing": "inbound"}, "max": 1}
    programme = {
        "base": str(RIVERSIDE / "riverside.json"),
        "prices": [price],
        "response": {"destination": 0.1},
    }
    programme["schemes"] = [{"scenario": "in/bridge.json"}]
    assert (
        run("optimise p.json --out deep/o --max-solves 40", p=programme, centre=CENTRE).status == 0
    )
    best = read("deep/o/optimise.json")
    assert best["schemes"] == ["in/bridge.json"] and best["solves"] <= 40
    Path("base.json").write_text(json.dumps(scenario(base=programme["base"])))
    assert run("compare base.json deep/o/best.json --out c --no-report").status == 0
    assert read("c/comparison.json")["scenarios"][0]["net_benefit"] == approx(
        best["net_benefit"], rel=1e-9
    )
    tried = max(float(row["net_benefit"]) for row in rows("deep/o/candidates.csv"))
    assert tried == approx(best["net_benefit"], abs=best["benefit_error"])
    assert "is not proved the best" in words_of("deep/o/optimise.html")


def setting(value, links=(1,)):
    return scenario({"action": "set", "links": list(links), "values": {"coefficients": value}})


@pytest.mark.parametrize(
    ("one", "other", "words"),
    [
        (
            setting([5, 0.01]),
            setting([7, 0.01]),
            "coefficients of link 1 would depend on which comes last",
        ),
        (scenario({"action": "close", "links": [1]}), setting([5]), "one closes link 1"),
        (adding(link("x", "a", "b", 9)), adding(link("x", "a", "b", 8)), "both add link x"),
    ],
)
def test_schemes_that_contradict_each_other_are_refused_unless_they_are_alternatives(
    run, one, other, words
):
    schemes = listed({"one": 1, "other": 1})
    status, _, errors = optimised(run, schemes=schemes, s_one=one, s_other=other)
    assert status == 2 and "s_one.json and s_other.json" in errors and words in errors
    assert len(optimised(run, schemes=[each | {"group": "g"} for each in schemes])["schemes"]) == 1


def test_links_without_ids_and_schemes_on_other_links_contradict_nothing(run):
    new = [
        {"from": "a", "to": "b", "cost": {"type": "polynomial", "coefficients": [9, k]}}
        for k in (0.1, 0.2)
    ]
    files = {
        "s_a": adding(new[0]),
        "s_b": adding(new[1]),
        "s_c": setting([9, 0.01]),
        "s_d": setting([9, 0.01], [2]),
    }
    assert optimised(run, schemes=listed(dict.fromkeys("abcd", 1)), **files)["proved"]


def test_a_package_that_cuts_trips_off_is_not_chosen(run):
    files = {f"s_{k}": scenario({"action": "close", "links": [k]}) for k in (1, 2)}
    best = optimised(run, schemes=listed({1: 1, 2: 1}), **files)
    assert best["schemes"] == [] and "1,000 trips without a route" in best["warnings"][0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"prices": [PRICE], "base": two_routes() | {"toll_weight": 0}}, "toll weight of 0"),
        ({"prices": [PRICE | {"min": 9}]}, "'min' above its 'max'"),
        ({"prices": [PRICE | {"links": [7]}]}, "unknown link"),
        ({"prices": [PRICE, PRICE | {"name": "again"}]}, "contradict each other"),
        ({"prices": [PRICE], "aim": "profit"}, "net_benefit or revenue"),
        ({"prices": []}, "nothing to choose"),
        ({"schemes": [{"scenario": "s_a.json"}], "budget": 1, "s_a": setting([1])}, "no 'cost'"),
        ({"schemes": [{"scenario": "base.json"}]}, "is no scheme"),
        (
            {
                "schemes": listed({"a": 1}),
                "s_a": scenario({"action": "scale_demand", "factor": 0.5}),
            },
            "Put that change in the base",
        ),
    ],
)
def test_a_faulty_programme_is_refused(run, keys, words):
    status, _, errors = optimised(run, **keys)
    assert status == 2 and words in errors


def test_an_interrupt_keeps_the_best_so_far(run, monkeypatch):
    def stop_after_five(display, text):
        if text.startswith("Solved 5 "):
            display.interrupt.set()

    monkeypatch.setattr("trafficeq.cli.progress.Display.status", stop_after_five)
    assert optimised(run, "--threads 1", prices=[PRICE]).status == 3
    best = read("o/optimise.json")
    assert best["stop_reason"] == "interrupted" and best["prices"]["first"] in (2, 3)
    assert best["net_benefit"] == approx(400) and "stopped early" in words_of("o/optimise.html")


def test_python_gives_the_same_answer(run):
    expected = optimised(run, prices=[PRICE])
    found = trafficeq.optimise("p.json")
    found.save("again", report=False)
    assert (found.prices, found.net_benefit) == (expected["prices"], expected["net_benefit"])
    assert (
        read("again/best.json") == read("o/best.json")
        and len(found.candidates) == expected["solves"] - 2
    )


def test_a_proof_names_a_package_that_the_runs_cannot_tell_from_the_best(run):
    twins = {f"s_{name}": adding(link(name, "o", "d", 1)) for name in ("one", "two")}
    base = {"links": [link(1, "o", "d", 9)], "demand": [pair("o", "d", 10)]}
    best = optimised(run, "", base, schemes=listed({"one": 1, "two": 2}), budget=2, **twins)
    assert best["schemes"] == ["s_one.json"]
    page = words_of("o/optimise.html")
    assert "proved the best, to within a margin of error" in page and "such as s_two" in page


def test_a_fixed_price_is_one_candidate(run):
    best = optimised(run, "", prices=[PRICE | {"min": 3, "max": 3}])
    assert best["net_benefit"] == approx(400) and best["proved"]


def test_a_cordon_also_charges_a_new_road_across_it(run):
    price = {"name": "p", "where": {"area": ESTATE, "crossing": "inbound"}, "min": 0.1, "max": 0.1}
    best = optimised(
        run,
        base=rat_run(),
        prices=[price],
        schemes=listed({"a": 1}),
        s_a=adding(link("new", "w", "q", 1)),
    )
    assert best["schemes"] == ["s_a.json"] and best["toll_revenue_change"] == approx(53)


def test_a_scheme_that_changes_what_another_chooses_by_contradicts_it(run):
    base = two_routes()
    base["links"][1]["type"] = "main"
    upgrade = {"action": "set", "links": [1], "values": {"type": "main"}}
    faster = {"action": "scale", "where": {"type": "main"}, "values": {"coefficients": 0.9}}
    schemes = [{"name": "a", "changes": [upgrade]}, {"name": "b", "changes": [faster]}]
    assert "which comes last" in optimised(run, base=base, schemes=schemes).err


def test_a_route_for_trips_that_had_none_leaves_the_answer_unproved(run):
    base = two_routes()
    base["links"].append(link(3, "c", "b", 1))
    base["demand"].append(pair("a", "c", 500))
    best = optimised(
        run,
        "--skip-unreachable --no-report",
        base,
        schemes=listed({"a": 1}),
        s_a=adding(link(4, "b", "c", 1)),
    )
    assert not best["proved"] and "their gain has no price" in " ".join(best["warnings"])


def test_a_search_that_runs_short_says_so(run):
    keys = {"prices": [PRICE], "schemes": listed({"a": 1}), "s_a": setting([12, 0.004], [2])}
    assert optimised(run, "--max-solves 20 --no-report", **keys)["stop_reason"] == "max_solves"
    best = optimised(run, **keys)
    assert best["stop_reason"] == "finished" and best["prices"]["first"] == approx(1, rel=1e-4)


def test_a_base_that_responds_needs_candidates_that_do(run):
    Path("plain.json").write_text(json.dumps(two_places(0.02)))
    base = scenario(toll([1], 10), base="plain.json", response={"destination": 0.1})
    assert "cannot be compared" in optimised(run, base=base, prices=[PRICE], elasticity=0).err
    best = optimised(run, base=base, prices=[PRICE | {"max": 30}])
    # The best toll is the delay that one more driver causes the others.
    assert run("solve o/best.json --out r --no-report").status == 0
    assert best["prices"]["first"] == approx(0.02 * float(rows("r/od.csv")[0]["trips"]), rel=0.1)
