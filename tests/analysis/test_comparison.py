from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from scripts.check_accuracy import trials
from tests.analysis.models import braess, corridor, grid, road, solved, trips
from tests.assignment.mixed_models import city_grid
from trafficeq.analysis.comparison import compare
from trafficeq.assignment.settings import Settings
from trafficeq.base.errors import InputError
from trafficeq.formats.load import from_document, load
from trafficeq.workflows.equilibrium import solve_model


def braess_without_middle():
    model = braess()
    del model["links"][3]
    return model


def test_closing_the_middle_of_braess_gives_a_benefit_of_54():
    found = compare(solved(braess()), solved(braess_without_middle()))
    assert found.user_benefit == approx(54)
    assert found.figures["vehicle_time"].change == approx(-54)
    assert found.figures["vehicle_time"].percent == approx(-100 * 54 / 552)
    assert found.links.status.tolist() == ["", "", "", "closed", ""]
    assert set(found.links.gainers().id) == {"2", "3"}
    assert found.links.losers(1).id.tolist() == ["4"]
    assert (len(found.pairs.gainers()), len(found.pairs.losers())) == (1, 0)
    assert found.warnings == ()


def test_an_added_link_comes_after_the_links_of_the_base():
    found = compare(solved(braess_without_middle()), solved(braess()))
    assert found.user_benefit == approx(-54)
    assert (found.links.id[-1], found.links.status[-1]) == ("4", "added")
    assert found.links.flow_change == approx([1, -1, -1, 1, 2])


def test_a_run_against_itself_gives_zero_everywhere():
    run = solved(corridor())
    found = compare(run, run)
    groups = [found.figures, *found.by_class.values(), *found.by_link_type.values()]
    assert {figure.change for group in groups for figure in group.values()} <= {0, None}
    assert found.user_benefit == 0 and set(found.benefit_by_class.values()) == {0}
    assert not found.links.flow_change.any()
    assert len(found.links.gainers()) == len(found.one_run_only) == 0


def test_rows_are_matched_by_id_and_not_by_position():
    model = grid(np.random.default_rng(1))
    shuffled = model | {"links": model["links"][::-1], "demand": model["demand"][::-1]}
    found = compare(solved(model), solved(shuffled))
    assert found.user_benefit == approx(0, abs=1e-5)
    assert found.links.time_change == approx(0, abs=1e-6)


def test_a_toll_is_a_loss_to_each_class_at_its_own_weight():
    tolled = corridor()
    tolled["links"][0]["toll"] = 4
    found = compare(solved(corridor()), solved(tolled))
    assert found.benefit_by_class == approx({"car": -100, "truck": -40})
    assert found.figures["toll_revenue"].change == approx(120)
    assert found.by_link_type["local"]["toll_revenue"].change == 0


def test_pairs_cut_off_are_listed_apart_and_are_no_benefit():
    links = [road(1, "A", "B", 10), road(2, "B", "C", 10), road(3, "C", "B", 10)]
    model = {"links": links, "demand": [trips("A", "B", 5), trips("A", "C", 8)]}
    base, cut = solved(model), solved(model | {"links": links[::2]})
    found = compare(base, cut)
    assert found.user_benefit == 0
    assert found.one_run_only.destination.tolist() == ["C"]
    assert found.figures["unreachable_trips"].change == 8
    assert any("base only" in each and "no saving" in each for each in found.warnings)
    assert any("scenario only" in each for each in compare(cut, base).warnings)


def test_a_pair_that_one_run_does_not_list_gets_its_cost_from_a_search():
    links = [road(1, "A", "B", 10, 1), road(2, "B", "C", 10)]
    demand = [trips("A", "B", 4), trips("B", "C", 1)]
    base = solved({"links": links, "demand": demand})
    grown = solved({"links": links, "demand": [*demand, trips("A", "C", 2)]})
    # Link 1 slows by 2: for the 4 old trips in full, and for the 2 new ones by half.
    assert compare(base, grown).user_benefit == approx(-10)
    assert compare(grown, base).user_benefit == approx(10)
    assert len(compare(base, grown).one_run_only) == 0


def test_a_benefit_within_the_remaining_excess_cost_is_doubted():
    model = grid(np.random.default_rng(2))
    rough = solved(model, max_iterations=1, method="block-rfb")
    found = compare(solved(model), rough)
    assert found.excess_cost == approx(rough.convergence.excess_cost, rel=1e-6)
    assert not found.benefit_is_clear
    assert any("may be off by" in each for each in found.warnings)
    assert any("stopped short" in each for each in found.warnings)


@pytest.mark.parametrize("units", [{"time": "h", "length": "km"}, {"time": "min", "length": "mi"}])
def test_runs_in_different_units_are_refused(units):
    with pytest.raises(InputError, match="different units"):
        compare(solved(corridor()), solved(corridor() | {"units": units}))


def test_a_clear_benefit_is_right_and_no_null_change_is_clear():
    found = list(trials(from_document(city_grid(0, side=6, zones=8)), 15, (1e-3, 1e-6, 1e-10)))
    clear = [each for each in found if each.is_clear]
    assert [each.benefit for each in clear] == approx([each.truth for each in clear], rel=0.1)
    assert not any(each.is_null for each in clear)
    assert all(each.is_clear for each in found if each.is_real and each.gap == 1e-10)
    assert any(
        abs(each.benefit - each.truth) > abs(each.truth) / 10 for each in found if each.is_real
    )


def test_a_benefit_of_the_wrong_sign_on_winnipeg_is_not_clear(public_data):
    network = load(public_data / "tntp" / "Winnipeg")
    capacity = np.where(network.links.id == "309", 1.2, 1) * network.links.capacity
    wider = replace(network, links=replace(network.links, capacity=capacity))
    for gap, is_clear in ((1e-6, False), (1e-10, True)):
        base = solve_model(network, Settings(gap=gap))
        found = compare(base, solve_model(wider, Settings(gap=gap), warm_start=base))
        assert found.benefit_is_clear == is_clear
        assert found.user_benefit == approx(-3.937, abs=found.error + 1e-3)
