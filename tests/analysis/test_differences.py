"""What was changed follows from the two models, whatever way they came about."""

import pytest

from tests.analysis.models import corridor, road, solved, trips
from trafficeq.analysis.comparison import compare
from trafficeq.reporting.pages import verdict


def edited(edit):
    model = corridor()
    edit(model)
    model["links"].reverse()
    return compare(solved(corridor()), solved(model))


@pytest.mark.parametrize(
    ("edit", "sentence", "marked"),
    [
        (lambda m: None, None, ""),
        (
            lambda m: m["links"][0].update(capacity=75),
            "The capacity rises from 50 to 75 an hour on link 1.",
            "1",
        ),
        (lambda m: m["links"][1].pop("allowed"), "Class truck may now use link 2.", "2"),
        (
            lambda m: m["links"][2].update(allowed=["truck"]),
            "Class car is barred from link 3.",
            "3",
        ),
        (
            lambda m: m["links"][0]["cost"].update(beta=2),
            "The delay function changes on link 1.",
            "1",
        ),
        (
            lambda m: m["links"][1]["cost"].update(interactions={"3": 0.1}),
            "The delay function changes on link 2.",
            "2",
        ),
        (
            lambda m: m.update(turns=[{"from_link": 1, "to_link": 2, "banned": True}]),
            "Banned: the turn from link 1 to link 2.",
            "12",
        ),
        (
            lambda m: m["links"].append(road(4, "B", "C", 9, name="Bypass")),
            "Added or opened: Bypass (link 4).",
            "",
        ),
        (lambda m: m["links"][1].update(closed=True), "Closed or removed: link 2.", ""),
        (
            lambda m: m["classes"][1].update(toll_weight=1),
            "The toll weight of class truck falls from 2 to 1.",
            "",
        ),
    ],
)
def test_each_difference_is_found_and_no_other(edit, sentence, marked):
    found = edited(edit)
    assert found.differences.sentences == (() if sentence is None else (sentence,))
    assert "".join(found.links.id[found.differences.changed]) == marked
    assert not found.demand_differs


@pytest.mark.parametrize(
    "edit",
    [
        lambda m: m["demand"][0].update(trips=21),
        lambda m: m["demand"].append(trips("B", "C", 1, "car")),
        lambda m: m["demand"].pop(0),
    ],
)
def test_other_demand_is_growth_and_no_benefit(edit):
    found = edited(edit)
    assert found.demand_differs and "not the benefit of a scheme" in verdict.headline(found)
    assert "different demand" in found.warnings[0]


@pytest.mark.parametrize(("factor", "is_growth"), [(1, False), (1.1, True)])
def test_trips_that_a_scheme_induces_are_no_growth(run, factor, is_growth):
    base = {"links": [road(1, "A", "B", 10, 0.1)], "demand": [trips("A", "B", 100)]}
    changes = [{"action": "add", "links": [road(2, "A", "B", 12, 0.1)]}]
    changes.append({"action": "scale_demand", "factor": factor})
    scheme = {"base": "b.json", "elasticity": -0.5, "changes": changes}
    status, _, err = run("compare b.json s.json --no-report", b=base, s=scheme)
    assert status == 0 and ("different demand" in err) == is_growth


def test_tolls_that_nobody_weighs_are_not_called_no_loss():
    def town(toll, time=5, weight=0):
        links = [road(1, "A", "B", time, toll=toll)]
        return solved({"links": links, "demand": [trips("A", "B", 100)], "toll_weight": weight})

    assert verdict.headline(compare(town(0), town(2))).startswith(
        "Travellers pay 200 more in tolls"
    )
    assert "leaves out 200 less in tolls" in verdict.headline(compare(town(2), town(0, time=4)))
    assert compare(town(0, weight=3), town(2, weight=3)).unweighed_tolls == 0


def test_a_new_road_that_never_waits_is_pointed_out_where_others_do():
    waits = {"cost": {"type": "give_way", "to": [1]}}
    side = {"id": 2, "from": "S", "to": "B", "free_flow_time": 1, "capacity": 100}

    def is_said(old, new):
        links = [side | {"id": 1, "from": "A"}, side | old]
        runs = (
            solved({"links": each, "demand": [trips("S", "B", 50)]})
            for each in (links, [*links, side | {"id": 3} | new])
        )
        return "junctions cost no time" in " ".join(compare(*runs).differences.sentences)

    assert [is_said(waits, {}), is_said(waits, waits), is_said({}, {})] == [True, False, False]
