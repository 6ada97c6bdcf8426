"""Every public Python name of each release still does what it did."""

import inspect
from operator import attrgetter
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import trafficeq
from tests.cli.files import column, read_json
from tests.release.runs import RELEASES, V1, as_released
from trafficeq.analysis.comparison_doubts import GROWTH

INTERFACES = [read_json(folder / "interface.json") for folder in RELEASES]
SIGNATURES, MEMBERS = (
    [each for interface in INTERFACES for each in interface[part].items()]
    for part in ("signatures", "members")
)


def named(path):
    return attrgetter(path)(SimpleNamespace(trafficeq=trafficeq))


@pytest.mark.parametrize(("name", "released"), SIGNATURES)
def test_a_call_keeps_its_parameters_and_needs_no_new_one(name, released):
    now = [
        [each.name, each.kind.name, *([] if each.default is each.empty else [repr(each.default)])]
        for each in inspect.signature(named(name)).parameters.values()
    ]
    assert [each for each in released if each not in now] == []
    assert all(len(each) == 3 for each in now if each not in released)
    positional = [each for each in released if each[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional


@pytest.mark.parametrize(("owner", "released"), MEMBERS)
def test_no_name_is_gone(owner, released):
    assert [name for name in released if not hasattr(named(owner), name)] == []


def test_the_zones_of_a_network_are_still_positions_among_its_nodes():
    network = trafficeq.load(
        {"links": [{"from": "A", "to": "B", "free_flow_time": 1, "capacity": 9}]}
        | {"demand": [{"origin": "A", "destination": "B", "trips": 1}]}
    )
    assert network.nodes.id[network.zones].tolist() == ["A", "B"]


@pytest.fixture(scope="module")
def base():
    return trafficeq.solve(trafficeq.load(V1 / "model/network.json"), gap=1e-13)


def test_a_result_has_the_figures_and_tables_that_it_had(base, tmp_path):
    folder = V1 / "written/classes-and-turns"
    released = read_json(folder / "summary.json")
    assert isinstance(base, trafficeq.Result)
    assert (base.converged, base.stop_reason, base.objective) == (True, "converged", None)
    assert base.relative_gap <= 1e-13 and base.iterations > 0 and base.warnings == []
    assert base.vehicle_time == approx(released["vehicle_time"])
    assert base.vehicle_distance == approx(released["vehicle_distance"])
    assert released.keys() - {"select_link"} <= base.summary.keys()
    assert base.links["flow"].tolist() == approx(column(folder / "links.csv", "flow"))
    assert base.od["cost"].tolist() == approx(column(folder / "od.csv", "cost"))
    delta, gamma = base.incidence()
    assert delta.T @ base.paths["flow"].to_numpy() == approx(base.links["flow"].to_numpy())
    assert (gamma.T @ base.paths["flow"].to_numpy())[:3] == approx(base.od["trips"].to_numpy()[:3])

    base.save(tmp_path, report=False, paths=True, skims=True, select_link=[2])
    assert {each.name for each in folder.iterdir()} <= {each.name for each in tmp_path.iterdir()}
    for name in ("time", "distance", "cost"):
        now, then = (column(each / "skims.csv", name, str) for each in (tmp_path, folder))
        assert [bool(cell) for cell in now] == [bool(cell) for cell in then]


def test_a_comparison_has_the_figures_and_tables_that_it_had(base, tmp_path):
    folder = V1 / "written/comparison"
    released = read_json(folder / "comparison.json")["scenarios"][0]
    scenario = trafficeq.solve(trafficeq.load(V1 / "model/scenario.json"), warm_start=base)
    found = trafficeq.compare(base, scenario)
    assert isinstance(found, trafficeq.Comparison)
    # This scenario scales the demand.
    assert as_released(found.warnings) == [GROWTH, *released["warnings"]]
    for name in ("user_benefit", "vehicle_time_change", "trips_change", "toll_revenue_change"):
        assert getattr(found, name) == approx(released[name], rel=1e-5)
    assert released.keys() <= found.summary.keys()
    changes = column(folder / "link_changes.csv", "flow_change")
    assert found.links["flow_change"].tolist() == approx(changes, abs=1e-3)
    assert found.od["benefit"].sum() == approx(released["user_benefit"], rel=1e-5)
    found.save(tmp_path, report=False)
    assert {each.name for each in folder.iterdir()} <= {each.name for each in tmp_path.iterdir()}


def test_a_network_goes_to_networkx_and_back(base):
    network = trafficeq.load(V1 / "model/network.json")
    demand = read_json(V1 / "model/network.json")["demand"]
    again = trafficeq.Network.from_networkx(network.to_networkx(), demand)
    assert isinstance(network, trafficeq.Network) and isinstance(again, trafficeq.Network)
    assert trafficeq.solve(again).vehicle_time == approx(base.vehicle_time)


def test_bad_input_is_an_input_error_and_a_value_error():
    with pytest.raises(trafficeq.InputError) as caught:
        trafficeq.load(V1 / "absent.json")
    assert isinstance(caught.value, ValueError)


def test_the_splitting_library_finds_its_zeros():
    splitting, seen = trafficeq.splitting, []

    def operator(x):
        return x - np.array([2.0, -1.0])

    for resolvent, zero in (
        (splitting.Orthant(), [2, 0]),
        (splitting.Box(-0.5, 1), [1, -0.5]),
        (splitting.Simplices([0, 0], [5]), [4, 1]),
    ):
        result = splitting.find_zero(
            operator, resolvent, [0, 0], step=splitting.Armijo(0.5), callback=seen.append
        )
        assert isinstance(result, splitting.Result) and result.x == approx(zero, abs=1e-6)
        assert result.converged and result.stop_reason == "converged"
        assert len(result.residuals) == result.iterations + 1 <= result.evaluations
    assert isinstance(seen[0], splitting.Iterate)
    assert all(hasattr(seen[0], name) for name in ("x", "forward", "x_bar", "step", "error"))
    assert splitting.solve_complementarity(operator, [0, 0]).x == approx([2, 0], abs=1e-6)
