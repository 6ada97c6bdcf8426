"""The most likely route flows: closed forms, a program on listed routes, and what they settle."""

import copy
import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize

import trafficeq
from tests.analysis.models import road, solved, trips
from tests.assignment.wardrop import assert_equilibrium
from tests.cli.files import read_json
from tests.conftest import ROOT
from trafficeq.analysis.paths import PathList, select_link
from trafficeq.analysis.skims import skims
from trafficeq.analysis.tables import path_tables
from trafficeq.assignment.likely_routes import bush, growing, listing
from trafficeq.assignment.route_choice import with_route_flows
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import solve
from trafficeq.assignment.uniqueness import open_links
from trafficeq.formats.load import from_document, load
from trafficeq.formats.native.writer import write_network
from trafficeq.formats.options import ReadOptions
from trafficeq.running.runner import CaseContext
from trafficeq.workflows.scan import solve_closure

ENGINES = pytest.mark.parametrize("method", ["rfb", "block-rfb"])


def path_frame(solution):
    return pd.concat(map(pd.DataFrame, path_tables(with_route_flows(solution))), ignore_index=True)


def path_flows(solution):
    paths = path_frame(solution)
    return dict(paths[paths.flow > 0][["links", "flow"]].to_numpy())


def tied_town(seed, side=3):
    """A grid with classes of unequal PCE that weigh tolls alike, turns and constant times."""
    rng = np.random.default_rng(seed)
    cells = [(row, column) for row in range(side) for column in range(side)]
    ends = [
        (a, b)
        for a, p in enumerate(cells)
        for b, q in enumerate(cells)
        if np.abs(np.subtract(p, q)).sum() == 1
    ]
    links = [
        road(k, a, b, int(rng.integers(1, 4)), rng.uniform(0.05, 0.2) * (rng.random() < 0.75))
        | {"toll": int(rng.random() < 0.3), "length": rng.uniform(1, 2)}
        for k, (a, b) in enumerate(ends)
    ]
    meeting = [
        (i, j) for i, one in enumerate(ends) for j, two in enumerate(ends) if one[1] == two[0]
    ]
    turns = [
        {"from_link": meeting[k][0], "to_link": meeting[k][1], "penalty": int(rng.integers(2))}
        for k in rng.choice(len(meeting), 2, replace=False)
    ]
    zones = rng.choice(len(cells), 4, replace=False).tolist()
    demand = [
        trips(a, b, rng.uniform(5, 60), name)
        for a in zones
        for b in zones
        for name in ("car", "truck")
        if a != b
    ]
    classes = [{"name": "car"}, {"name": "truck", "pce": 2.5}]
    return {"toll_weight": 1, "classes": classes, "links": links, "turns": turns, "demand": demand}


@ENGINES
def test_all_who_have_one_choice_split_alike(method):
    """150 PCE split 2 to 1, whichever their origin or class."""
    model = {
        "classes": [{"name": "car"}, {"name": "truck", "pce": 2.5}],
        "links": [
            *(road("a", "A", "M", 1), road("b", "B", "M", 2)),
            *(road("wide", "M", "Z", 1, 0.1, length=3), road("thin", "M", "Z", 1, 0.2, length=9)),
        ],
        "demand": [trips("A", "Z", 75, "car"), trips("B", "Z", 30, "truck")],
    }
    for link in model["links"][:2]:
        link["length"] = 0
    solution = solved(model, method=method)
    assert path_flows(solution) == approx({"a wide": 50, "a thin": 25, "b wide": 20, "b thin": 10})
    assert solution.class_flow[:, 2:] == approx(np.array([[50, 25], [20, 10]]))
    assert select_link(solution, np.array([3])).trips == approx([25, 10])
    assert solution.route_choice.entropy == approx(100 * np.log(1.5) + 50 * np.log(3))
    found = skims(solution)
    assert found.distance[:, :2, 2] == approx(
        np.array([[5, 6], [6, 5]])
    )  # by trips, or else evenly


@pytest.mark.parametrize("seed", range(8))
def test_a_general_minimiser_on_listed_routes_agrees(seed):
    plain = solve(from_document(tied_town(seed)), Settings(method="rfb", gap=1e-13))
    likely = with_route_flows(plain)
    network, routes, cost = plain.network, plain.routes, path_frame(likely).cost.to_numpy()
    routes = routes.take(np.argsort(routes.pair, kind="stable"))
    cheapest = cost < plain.cost[routes.pair] + 1e-7
    held = network.links.parameters[:, 1] > 0
    delta, pair = routes.incidence(len(held)).toarray()[cheapest][:, held], routes.pair[cheapest]
    pce = np.array([1, 2.5])[network.demand.vehicle_class]

    def dual(beta):
        weight = np.exp(-delta @ beta)
        total = np.bincount(pair, weight)
        flow = plain.trips[pair] * weight / total[pair]
        value = (pce * plain.trips) @ np.log(total) + beta @ plain.pce_flow[held]
        return value, plain.pce_flow[held] - (pce[pair] * flow) @ delta, flow

    start, options = np.zeros(held.sum()), {"gtol": 1e-9}
    best = minimize(lambda beta: dual(beta)[:2], start, jac=True, options=options)
    assert likely.route_choice.entropy == approx(best.fun, rel=1e-6)
    assert path_frame(likely).flow[cheapest].to_numpy() == approx(dual(best.x)[2], abs=1e-3)
    assert_equilibrium(likely, same_routes=False)


def written(folder, model, **options):
    """Every table that a run writes, with its rows in one order."""
    folder.mkdir()
    (folder / "m.json").write_text(json.dumps(model))
    result = trafficeq.solve(trafficeq.load(folder / "m.json"), **options)
    result.save(folder, report=False, skims=True, select_link=[0, 7])
    tables = {}
    for name, keys in {
        "links": ["link_id"],
        "turns": ["from_link", "to_link"],
        "skims": ["origin", "destination", "class"],
        "select_link_od": ["origin", "destination", "class"],
        "paths": ["links", "class"],
    }.items():
        tables[name] = pd.read_csv(folder / f"{name}.csv").set_index(keys).select_dtypes(float)
    tables["paths"] = tables["paths"][["flow"]]
    return result, tables


@pytest.mark.parametrize("seed", range(8))
def test_no_figure_hangs_on_row_order_on_the_start_or_on_the_engine(tmp_path, seed):
    model, rng = tied_town(seed), np.random.default_rng(seed)
    shuffled, busier = copy.deepcopy(model), copy.deepcopy(model)
    for table in ("links", "turns", "demand", "classes"):
        rng.shuffle(shuffled[table])
    for row in busier["demand"]:
        row["trips"] *= rng.uniform(0.2, 3)
    first, expected = written(tmp_path / "first", model, method="block-rfb")
    elsewhere = written(tmp_path / "busier", busier, method="block-rfb")[0]
    for name, other, options in (
        ("shuffled", shuffled, {"method": "block-rfb"}),
        ("warm", model, {"method": "block-rfb", "warm_start": elsewhere}),
        ("listed", model, {"method": "rfb"}),
    ):
        result, tables = written(tmp_path / name, other, **options)
        for key, table in tables.items():
            assert not (table.sub(expected[key], fill_value=0).abs() > 1e-4).any(axis=None), key
        found = trafficeq.compare(first, result).summary
        assert abs(found["vehicle_time_change"]) < found["benefit_error"]
        assert not found["benefit_is_clear"]


@pytest.mark.parametrize("seed", range(3))
def test_a_closure_hangs_on_row_order_by_less_than_its_noise(seed):
    def closing_link_5(model):
        base = solved(model, method="block-rfb")
        return solve_closure(base, (base.network.links.id.tolist().index("5"),), CaseContext())

    model = tied_town(seed)
    first = closing_link_5(model)
    for table in ("links", "demand", "classes"):
        np.random.default_rng(seed).shuffle(model[table])
    second = closing_link_5(model)
    assert first.vehicle_time_change == approx(second.vehicle_time_change, abs=first.noise)
    assert first.noise < 1e-6 < abs(first.vehicle_time_change)


@ENGINES
def test_links_of_constant_time_share_their_traffic_by_routes(method):
    links = [road(1, "A", "B", 4), road(2, "A", "C", 1), road(3, "C", "B", 3), road(4, "C", "B", 3)]
    solution = solved({"links": links, "demand": [trips("A", "B", 90)]}, method=method)
    assert solution.flow == approx([30, 60, 30, 30])


def test_a_run_that_needs_no_routes_works_none_out():
    connectors = [road(1, "Z", "A", 0), road(2, "A", "Z", 0), road(3, "B", "Y", 1)]
    roads = [road(4, "A", "B", 1, 0.1), road(5, "A", "B", 2, 0.1)]
    solution = solved({"links": connectors + roads, "demand": [trips("Z", "Y", 90)]})
    assert not open_links(solution).any() and solution.route_choice is None


def test_a_large_run_says_which_flows_it_left_open(run, monkeypatch):
    monkeypatch.setattr("trafficeq.assignment.uniqueness.SMALL", 0)
    monkeypatch.setattr("trafficeq.results.folder.SMALL_LINKS", 0)
    model = {"links": [road(k, "A", "B", 4) for k in (1, 2)], "demand": [trips("A", "B", 90)]}
    assert "2 links of constant time" in run("solve m.json --out o --no-report", m=model).err
    assert "constant time" not in run("solve m.json --out o --no-report --paths").err
    assert pd.read_csv("o/links.csv").flow.tolist() == approx([45, 45])


def crossing():
    """Two roads side by side, and a way across in each direction that takes no time."""
    links = [road(1, "A", "N", 1, 0.1), road(2, "A", "S", 1, 0.1), road("down", "N", "S", 0)]
    links += [road("up", "S", "N", 0), road(3, "N", "B", 1, 0.1), road(4, "S", "B", 1, 0.3)]
    return {"links": links, "demand": [trips("A", "B", 80)]}


@ENGINES
def test_a_loop_that_costs_nothing_is_crossed_both_ways_and_never_driven_round(method):
    flows = path_flows(solved(crossing(), method=method))
    assert flows == approx({"1 3": 30, "1 down 4": 10, "2 up 3": 30, "2 4": 10})


def test_loops_beyond_number_leave_the_solvers_routes_and_a_warning(monkeypatch):
    monkeypatch.setattr(growing, "MOST_COPIES", 0)
    solution = solved(crossing(), method="block-rfb")
    assert not solution.route_choice.most_likely and "too many loops" in solution.warnings[-1]
    assert skims(solution).time[0, 0, 1] == approx(solution.cost[0])


@ENGINES
def test_a_rough_gap_leaves_the_solvers_routes_and_says_so(method):
    plain = solve(from_document(tied_town(1)), Settings(method=method, max_iterations=2))
    solution = with_route_flows(plain)
    assert (
        not solution.route_choice.most_likely
        and "unclear which routes have equal costs" in solution.warnings[-1]
    )
    assert "solver's own" in select_link(solution, np.array([0])).note
    assert solution.route_flows.arc_flow()[:, : len(plain.flow)] == approx(plain.class_flow)
    time = skims(solution).time
    ends = (
        np.searchsorted(plain.network.zones, end)
        for end in (plain.network.demand.origin, plain.network.demand.destination)
    )
    spent = plain.flow @ plain.time + np.sum(plain.turns.class_flow * plain.turns.penalty)
    assert time[plain.network.demand.vehicle_class, *ends] @ plain.trips == approx(spent)
    assert np.sort(path_frame(solution).flow) == approx(np.sort(plain.routes.flow))


def test_routes_beyond_number_are_counted_and_a_few_are_listed(run):
    """Forty choices in a row, of two roads each."""
    links = [
        road(f"{k}{side}", k, k + 1, 1, slope)
        for k in range(40)
        for side, slope in zip("ab", (0.1, 0.3), strict=True)
    ]
    model = {"links": links, "demand": [trips(0, 40, 80), trips(0, 20, 20), trips(10, 40, 60)]}
    status, _, err = run("solve m.json --out o --no-report --select-link 12a,30b", m=model)
    assert status == 0 and f"too many to list ({2**40 + 2**30 + 2**20:,})" in err
    assert pd.read_csv("o/select_link_od.csv").trips.tolist() == approx([65, 15, 48.75])
    paths = pd.read_csv("o/paths.csv")
    assert paths.groupby(["origin", "destination"]).flow.sum().tolist() == approx([20, 80, 60])
    by_origin = (
        paths.assign(link=paths.links.str.split())
        .explode("link")
        .groupby(["origin", "link"])
        .flow.sum()
    )
    assert (
        len(paths) < 100
        and by_origin[0, "15a"] == approx(75)
        and by_origin[10, "39b"] == approx(15)
    )
    assert read_json("o/summary.json")["routes"]["most_likely"]


def test_the_shorter_list_has_each_origins_flows(monkeypatch):
    def by_origin(solution):
        paths = path_frame(solution)
        spread = paths.assign(link=paths.links.str.split()).explode("link")
        return len(paths), spread.groupby(["class", "origin", "link"]).flow.sum()

    solution = solved(tied_town(3, side=5), method="block-rfb")
    count, flows = by_origin(solution)
    monkeypatch.setattr(listing, "MOST_ROUTES", -1000)
    monkeypatch.setattr("trafficeq.analysis.paths.BATCH_PAIRS", 5)
    fewer, same = by_origin(solution)
    assert fewer < count and same.sub(flows, fill_value=0).abs().max() < 1e-8


def test_the_kernels_give_the_same_as_plain_python(monkeypatch):
    plain = solve(from_document(tied_town(2)), Settings(method="block-rfb"))
    compiled = with_route_flows(plain)
    monkeypatch.setattr(bush, "FEW_ENTRIES", 10**9)
    monkeypatch.setattr("trafficeq.assignment.likely_routes.cheapest.FEW_ENTRIES", 10**9)
    monkeypatch.setattr(bush, "is_loaded", lambda kernel: False)
    assert path_flows(with_route_flows(plain)) == approx(path_flows(compiled), abs=1e-9)


@pytest.mark.parametrize(
    ("name", "options", "entropy", "routes"),
    [
        ("SiouxFalls", {}, 59_235.0988, 770),
        ("Anaheim", {}, 8_301.73, None),
        ("Winnipeg", {}, 20_981.27, None),
        ("Chicago-Sketch", {"toll_weight": 0.02, "distance_weight": 0.04}, 97_721.96, None),
    ],
)
def test_the_entropy_of_public_networks(public_data, name, options, entropy, routes):
    """The figures are from a separate program, which ran L-BFGS on Dial's loading."""
    network = load(public_data / "tntp" / name, ReadOptions(**options))
    solution = with_route_flows(solve(network, Settings(gap=1e-14)))
    assert solution.route_choice.entropy == approx(entropy, abs=0.005)
    assert solution.convergence.relative_gap <= 1e-14
    assert routes in (None, sum(len(each.pair) for each in PathList(solution).batches()))


@pytest.mark.parametrize("name", ["Anaheim", "Winnipeg"])
def test_select_link_and_class_flows_of_public_networks_repeat(public_data, tmp_path, name):
    network, rng = load(public_data / "tntp" / name), np.random.default_rng(0)
    model = read_json(write_network(network, tmp_path / "m.json")[-1])
    share = rng.uniform(0, 0.2, len(model["demand"]))
    model["classes"] = [{"name": "car"}, {"name": "truck", "pce": 2.5}]
    model["demand"] = [
        row | {"class": vehicles, "trips": row["trips"] * part}
        for row, trucks in zip(model["demand"], share, strict=True)
        for vehicles, part in (("car", 1 - trucks), ("truck", trucks / 2.5))
    ]

    def figures():
        for table in ("nodes", "links", "demand"):
            rng.shuffle(model[table])
        solution = solved(model, gap=1e-10)
        order = np.argsort(solution.network.links.id)
        selected = select_link(solution, order[100::150])
        demand = solution.network.demand
        ids = solution.network.nodes.id
        pairs = np.lexsort(
            (
                demand.vehicle_class,
                ids[demand.origin].astype(int),
                ids[demand.destination].astype(int),
            )
        )
        return np.concatenate(
            [*solution.class_flow[:, order], selected.flow[order], selected.trips[pairs]]
        )

    assert np.ptp([figures() for _ in range(3)], axis=0).max() < 0.1


@pytest.mark.parametrize("factor", [3.25, 5, 7])
def test_a_trace_of_traffic_on_a_dear_route_does_not_spoil_them(factor):
    town = trafficeq.load(ROOT / "networks/riverside/riverside.json")
    found = trafficeq.solve(town.with_changes([{"action": "scale_demand", "factor": factor}]))
    assert found.summary["routes"]["most_likely"] and found.relative_gap <= 1e-10
    assert found.sensitivity()["time_per_capacity"].notna().mean() > 0.5
