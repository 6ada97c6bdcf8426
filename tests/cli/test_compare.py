from pathlib import Path

import pytest
from pytest import approx

from tests.analysis.models import braess, road, trips
from tests.cli.files import column, read_json
from trafficeq.assignment import solve as engine
from trafficeq.writing.names import distinct, file_name

CLOSED = {"name": "closed", "base": "base.json", "changes": [{"action": "close", "links": [4]}]}
ONE_ROAD = {"links": [road(1, "A", "B", 10, 0.1)], "demand": [trips("A", "B", 100)]}
WIDER = {
    "name": "wider",
    "base": "base.json",
    "elasticity": -0.5,
    "changes": [
        {"action": "set", "links": [1], "values": {"cost": road(1, "A", "B", 10, 0.05)["cost"]}}
    ],
}


def scenarios(folder="o"):
    return read_json(f"{folder}/comparison.json")["scenarios"]


def test_closing_the_middle_of_braess_is_worth_54(run):
    status, out, err = run("compare base.json closed.json --out o", base=braess(), closed=CLOSED)
    assert status == 0 and "user benefit 54 vehicle-min" in out and "could not" not in err
    (found,) = scenarios()
    assert (found["name"], found["closed_links"]) == ("closed", ["4"])
    assert (found["user_benefit"], found["vehicle_time_change"]) == approx((54, -54))
    assert (found["trips_change"], found["toll_revenue_change"]) == (0, 0)
    assert column("o/link_changes.csv", "flow_change") == approx([-1, 1, 1, -2, -1])
    assert Path("o/comparison.html").is_file() and Path("o/difference_closed.png").is_file()


def test_results_folders_compare_after_their_models_are_gone(run):
    run("solve base.json --out before --no-report", base=braess())
    run("solve closed.json --out after --no-report", closed=CLOSED)
    for model in Path().glob("*.json"):
        model.unlink()
    assert run("compare before after before --out o --no-report").status == 0
    assert [each["user_benefit"] for each in scenarios()] == approx([54, 0])
    assert column("o/link_changes.csv", "scenario", str) == ["closed"] * 5 + ["before"] * 5


@pytest.mark.parametrize(("base", "solves"), [("base.json", 2), ("done", 1)])
def test_induced_demand_on_one_road_matches_its_closed_form(run, monkeypatch, base, solves):
    run("solve base.json --out done --no-report", base=ONE_ROAD)
    starts = []

    def counting(problem, monitor, start, real=engine._run):
        starts.append(start)
        return real(problem, monitor, start)

    monkeypatch.setattr(engine, "_run", counting)
    assert run(f"compare {base} wider.json --out o --no-report", wider=WIDER).status == 0
    # Through (100, 20), the disutility is 60 - 0.4 d. It meets the new cost 10 + 0.05 d.
    demand = 50 / 0.45
    assert scenarios()[0]["trips_change"] == approx(demand - 100)
    assert scenarios()[0]["user_benefit"] == approx((100 + demand) * (10 - 0.05 * demand) / 2)
    assert len(starts) == solves and starts[-1] is not None


def test_induced_demand_rests_on_its_own_base_and_not_on_the_one_compared_with(run):
    other = ONE_ROAD | {"links": [road(1, "A", "B", 30, 0.1)]}
    run(
        "compare other.json wider.json --out o --no-report", base=ONE_ROAD, other=other, wider=WIDER
    )
    assert scenarios()[0]["trips_change"] == approx(50 / 0.45 - 100)


def test_a_closure_that_cuts_off_trips_is_an_error_or_else_reported(run):
    links = [road(1, "A", "B", 1), road(4, "B", "C", 1)]
    base = {"links": links, "demand": [trips("A", "B", 2), trips("A", "C", 3)]}
    line = "compare base.json closed.json --out o --no-report"
    assert run(line, base=base, closed=CLOSED).status == 2 and not Path("o").exists()
    status, out, err = run(f"{line} --skip-unreachable")
    assert status == 0 and "Trips with no route" in out and "no saving" in err
    assert scenarios()[0]["reachable_in_base_only"] == {"pairs": 1, "trips": 3}
    assert column("o/one_run_pairs.csv", "destination", str) == ["C"]


def test_the_room_that_lost_trips_leave_is_printed_as_no_benefit(run):
    links = [road(1, "A", "B", 1, 1), road(4, "B", "C", 1)]
    base = {"links": links, "demand": [trips("A", "B", 2), trips("A", "C", 3)]}
    line = "compare base.json closed.json --out o --no-report --skip-unreachable"
    out = run(line, base=base, closed=CLOSED).out
    assert "3 trips can no longer be made" in out and "user benefit" not in out


def test_different_units_are_refused(run):
    hours = braess() | {"units": {"time": "h"}}
    status, _, err = run("compare base.json hours.json --out o", base=braess(), hours=hours)
    assert status == 2 and "different units" in err and not Path("o").exists()


def test_a_run_that_stops_short_gets_status_3(run):
    line = "compare base.json closed.json --out o --no-report --max-iterations 1"
    status, _, err = run(line, base=braess(), closed=CLOSED)
    assert status == 3 and "Not converged: braess" in err
    assert read_json("o/comparison.json")["base"]["converged"] is False


def test_file_names_are_safe_and_different():
    names = ["a/b", "A\\B", "..", "NUL", "x" * 300]
    assert distinct(map(file_name, names)) == ["a-b", "A-B-2", "unnamed", "_NUL", "x" * 50]
