"""Select link, skims and the path table, against hand sums and plain loops."""

import numpy as np
import pytest
from pytest import approx

from tests.analysis.models import braess, corridor, grid, road, solved, trips
from trafficeq.analysis import paths
from trafficeq.analysis import skims as skimming
from trafficeq.analysis.paths import find_selected, select_link
from trafficeq.analysis.skims import skims
from trafficeq.analysis.tables import link_table, path_tables, turn_table
from trafficeq.assignment.route_choice import with_route_flows
from trafficeq.base.errors import InputError


@pytest.fixture(scope="module", params=[False, True], ids=["equilibrium", "optimum"])
def town(request):
    return solved(grid(np.random.default_rng(0)), system_optimum=request.param)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(paths, "BATCH_PAIRS", 7)
    monkeypatch.setattr(skimming, "BATCH_PAIRS", 9)


def path_rows(solution):
    return [
        dict(zip(table, row, strict=True))
        for table in path_tables(with_route_flows(solution))
        for row in zip(*table.values(), strict=True)
    ]


def test_the_select_link_flow_of_a_selected_link_is_its_flow(town):
    for link in range(len(town.flow)):
        assert select_link(with_route_flows(town), np.array([link])).flow[link] == approx(
            town.flow[link], abs=1e-9
        )


def test_a_trip_over_two_selected_links_counts_once():
    run = solved(braess())
    found = select_link(with_route_flows(run), find_selected(run.network, [1, "4.0"]))
    assert found.flow == approx([4, 0, 2, 2, 2])
    assert found.trips == approx([4])


def test_an_unknown_selected_link_is_named():
    with pytest.raises(InputError, match="no link '9'"):
        find_selected(solved(braess()).network, ["1", "9"])


def test_listed_paths_rebuild_the_link_flows_and_cost_the_least(town):
    links, matrices = link_table(town), skims(with_route_flows(town))
    row, zone = list(links["link_id"]).index, list(matrices.zones).index
    flow = np.zeros(len(town.flow))
    for path in path_rows(town):
        steps = [row(each) for each in path["links"].split()]
        assert [*links["from_node"][steps], path["destination"]] == [
            path["origin"],
            *links["to_node"][steps],
        ]
        flow[steps] += path["flow"]
        if path["flow"] > 1e-3:
            cell = matrices.classes.index(path["class"]), zone(path["origin"])
            assert path["cost"] == approx(matrices.cost[cell][zone(path["destination"])])
    assert flow == approx(town.flow)


def test_skim_costs_are_the_costs_of_the_engine(town):
    demand, zones = town.network.demand, town.network.zones
    origin, destination = (
        np.searchsorted(zones, end) for end in (demand.origin, demand.destination)
    )
    assert skims(with_route_flows(town)).cost[demand.vehicle_class, origin, destination] == approx(
        town.cost
    )


def test_skims_follow_each_class_own_route_and_leave_the_unreachable_empty():
    found = skims(with_route_flows(solved(corridor())))
    assert found.zones.tolist() == ["A", "C"]
    assert found.time[:, 0, 1] == approx([25 + 2 + 5, 25 + 30])
    assert found.distance[:, 0, 1] == approx([14, 30])
    assert found.cost[:, 0, 1] == approx([32 + 3, 55 + 6])
    for matrix in (found.time, found.distance, found.cost):
        assert np.isnan(matrix[:, 1, 0]).all() and not matrix[:, [0, 1], [0, 1]].any()


def test_skims_cover_zones_without_trips_use_free_links_and_avoid_centroids():
    links = [road(1, "A", "Z", 0), road(2, "Z", "B", 1), road(3, "A", "B", 9), road(4, "A", "B", 7)]
    nodes = [{"id": "A"}, {"id": "B"}, {"id": "Z", "through": False}]
    found = skims(
        with_route_flows(solved({"nodes": nodes, "links": links, "demand": [trips("A", "B", 1)]}))
    )
    assert dict(zip(found.zones, found.time[0, 0], strict=True)) == {"A": 0, "B": 7, "Z": 0}
    assert np.isnan(found.distance[0, 0, 1])


def test_turn_volumes_are_given_by_class():
    table = turn_table(solved(corridor()))
    assert (table["node"].tolist(), table["to_link"].tolist()) == (["B", "B"], ["2", "3"])
    assert table["flow"] == approx([100, 20])
    assert table["flow_truck"] == approx([0, 20])


def test_an_extra_link_field_never_replaces_a_result():
    model = {"links": [road(1, "A", "B", 3, vc_ratio="old")], "demand": [trips("A", "B", 2)]}
    table = link_table(solved(model))
    assert np.isnan(table["vc_ratio"]).all() and table["input_vc_ratio"].tolist() == ["old"]
