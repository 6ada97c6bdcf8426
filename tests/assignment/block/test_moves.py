"""Each move of the engine against the same sums on a dense path-link matrix."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.sparse.csgraph import dijkstra

from tests.assignment.mixed_models import city_grid
from trafficeq.assignment.block import shards
from trafficeq.assignment.block.admission import AdmissionThreshold
from trafficeq.assignment.block.state import State
from trafficeq.assignment.block.step import project
from trafficeq.assignment.block.sweeps import SweepSettings, SweepTarget
from trafficeq.assignment.block.trees import VACANT
from trafficeq.assignment.kernels.compiling import kernel
from trafficeq.assignment.kernels.workers import WorkerPool
from trafficeq.assignment.problem import Problem
from trafficeq.formats.load import from_document

EVERY_PATH = AdmissionThreshold(0.0, 0.0)
compiled_project = kernel(project)


def sweep(state, work, busy=5.0):
    state.balance_routes(SweepTarget(0.0, 0.0, 0.0, work), SweepSettings(1.25, True, 0), busy)


def paths_of(state):
    """Δ, and each path's pair and flow, by following parents in plain Python."""
    rows, pairs, flows = [], [], []
    for shard in state.shards:
        trees, demand = shard.trees, shard.demand
        for pair in range(len(demand.sink)):
            root = trees.first_step[np.searchsorted(demand.first_pair, pair, "right") - 1]
            for path in range(trees.first_path[pair], trees.first_path[pair + 1]):
                row, step = np.zeros(len(state.states)), trees.last[path]
                while step:
                    row[trees.arc[root + step]] += 1
                    step = trees.parent[root + step]
                rows.append(row)
                pairs.append(shard.pairs.start + pair)
                flows.append(trees.flow[path])
    return np.array(rows), np.array(pairs), np.array(flows)


def state_after_passes(document, passes):
    state = State(Problem(from_document(document)), WorkerPool(1))
    state.load(state.shards)
    for _ in range(passes):
        state.extend(state.shards, EVERY_PATH)
        sweep(state, 1e4)
        state.balance_demand(state.elastic, 1.0)
        state.load(state.shards)
    return state


@pytest.fixture(params=range(3))
def state(request):
    return state_after_passes(city_grid(request.param, side=6, zones=11), 3)


def test_loading_sums_the_path_flows_and_keeps_only_used_steps(state):
    delta, pair, flow = paths_of(state)

    assert state.arc_flow[0] == pytest.approx(flow @ delta, rel=1e-13)
    assert np.bincount(pair, flow) == pytest.approx(state.problem.pairs.size, rel=1e-14)
    assert flow.min() > 0
    assert state.steps < delta.sum()


def test_the_outer_pass_measures_the_excess_and_admits_each_cheapest_path(state):
    graph, pairs, price = state.problem.graph, state.problem.pairs, state.states["price"]
    matrix = np.zeros((graph.vertex_count, graph.vertex_count))
    matrix[graph.tail, graph.head] = price
    least = dijkstra(matrix)[pairs.source, pairs.sink]

    excess = state.extend(state.shards, EVERY_PATH)

    delta, pair, flow = paths_of(state)
    above = delta @ price - least[pair]
    assert (flow == 0).any()
    assert excess == pytest.approx(flow @ above, rel=1e-10)
    assert state.least_cost == pytest.approx(least, rel=1e-14)
    assert set(pair[above < 1e-12]) == set(range(len(pairs)))


def test_a_groups_segments_are_where_each_of_its_pairs_paths_differ(state):
    state.extend(state.shards, EVERY_PATH)
    groups = state.pool(state.shards)
    delta, pair, _ = paths_of(state)
    joined = np.concatenate([shard.joined for shard in state.shards])

    def links_of(branch):
        first = groups.first_segment[np.searchsorted(groups.first_branch, branch, "right") - 1]
        segments = first + groups.member[slice(*groups.first_member[branch : branch + 2])]
        return sorted(x for s in segments for x in groups.arc[slice(*groups.first_arc[s : s + 2])])

    assert 0 < len(groups.pce) < (joined >= 0).sum()
    assert np.diff(groups.first_branch).max() > 2
    for row in np.flatnonzero(joined >= 0):
        own = delta[pair == row]
        for k, path in enumerate(own - own.min(axis=0)):
            assert links_of(joined[row] + k) == np.flatnonzero(path).tolist()


def test_sweeps_level_the_known_paths_and_keep_link_flows_in_step(state):
    state.extend(state.shards, EVERY_PATH)
    for _ in range(3):
        sweep(state, 1e8)

        delta, pair, flow = paths_of(state)
        assert state.states["flow"] == pytest.approx(flow @ delta, abs=1e-6)
        state.load(state.shards)
        state.extend(state.shards, AdmissionThreshold(np.inf, 0.0))

    delta, pair, flow = paths_of(state)
    cost = delta @ state.states["price"]
    assert max(np.ptp(cost[pair == row]) for row in set(pair)) < 1e-6


def test_the_demand_step_keeps_link_flows_in_step_and_lowers_the_objective():
    state = state_after_passes(city_grid(0, side=6, zones=11, elastic=True), 2)
    pairs = state.problem.pairs

    def objective():
        delta, pair, flow = paths_of(state)
        trips = np.bincount(pair, flow, len(pairs))
        assert state.states["flow"] == pytest.approx(flow @ delta, abs=1e-8)
        return state.problem.costs.integral(flow @ delta) - trips @ (pairs.q - pairs.m * trips / 2)

    before = objective()
    state.balance_demand(state.elastic, 1.25)

    assert objective() < before


@pytest.mark.parametrize("seed", range(40))
def test_the_projection_against_bisection(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 9))
    flow = rng.random(count) * (rng.random(count) < 0.7) + np.eye(count)[0]
    cost, metric, direction = rng.random(count), 10 ** rng.uniform(-3, 3, count), np.empty(count)

    def point(level):
        return np.maximum(flow + (level - cost) / metric, 0)

    level = brentq(lambda level: point(level).sum() - flow.sum(), -1e4, 1e4, xtol=1e-15)
    compiled_project(flow, cost, metric, direction)

    assert flow + direction == pytest.approx(point(level), abs=1e-10)


def above_least(state):
    """Per path: its cost above its pair's least, its pair and its flow."""
    delta, pair, flow = paths_of(state)
    return delta @ state.states["price"] - state.least_cost[pair], pair, flow


@pytest.mark.parametrize("seed", range(4))
def test_a_path_that_keeps_to_known_roads_forgoes_no_more_than_its_share(seed):
    state = state_after_passes(city_grid(seed, side=9, zones=14), 2)

    state.extend(state.shards, AdmissionThreshold(0.0, 0.0, forgone=0.5))

    above, pair, flow = above_least(state)
    new = np.flatnonzero(flow == 0)
    known = np.array([above[(pair == pair[path]) & (flow > 0)].min() for path in new])
    assert (above[new] <= known / 2 + 1e-12).all()
    assert (above[new] > 1e-9).any()
    assert {p for p in pair if above[pair == p].min() > 1e-9} <= set(pair[new])


@pytest.mark.parametrize("seed", range(3))
def test_an_emptied_path_stays_only_while_it_is_nearly_cheapest(seed):
    state = state_after_passes(city_grid(seed, side=6, zones=11), 2)  # while many still empty
    for _ in range(2):
        state.extend(state.shards, EVERY_PATH)
        sweep(state, 1e4, busy=0.0)
        state.load(state.shards)
    state.extend(state.shards, AdmissionThreshold(np.inf, 0.0))
    above, _, flow = above_least(state)
    limit = np.mean(np.unique(above[flow <= VACANT].round(9))[-2:])

    state.extend(state.shards, AdmissionThreshold(np.inf, 0.0, kept=limit))

    kept = (flow > VACANT) | (above <= limit)
    assert (flow[kept] <= VACANT).any()
    assert not kept.all()
    assert above_least(state)[2].tolist() == flow[kept].tolist()
    assert state.finish().routes.flow.tolist() == flow[flow > VACANT].tolist()


def test_a_pass_that_runs_out_of_room_goes_on_where_it_stopped(monkeypatch):
    document, grown, more_room = city_grid(0, side=9, zones=30), [], shards._with_more_room
    monkeypatch.setattr(
        shards, "_with_more_room", lambda trees, done: grown.append(done) or more_room(trees, done)
    )
    monkeypatch.setattr(shards, "FIRST_ROOM", 1)
    state = state_after_passes(document, 0)

    state.extend(state.shards, EVERY_PATH)

    above, pair, flow = above_least(state)
    assert any(done % 8 for done in grown)
    assert pair.tolist() == list(range(len(state.problem.pairs)))
    assert flow.tolist() == state.problem.pairs.size.tolist()
    assert np.abs(above).max() < 1e-12


@pytest.mark.parametrize("change", [{}, {"closed": True}, {"from": 35}, {"to": 35}])
@pytest.mark.parametrize("is_scattered", [False, True])
def test_restoring_keeps_just_the_paths_that_can_still_be_driven(change, is_scattered):
    document = city_grid(0, side=6, zones=11)
    earlier = state_after_passes(document, 3)
    delta, pair, flow = (each[paths_of(earlier)[2] > VACANT] for each in paths_of(earlier))
    routes, link = earlier.finish().routes, int(np.argsort(delta.sum(axis=0))[-40])
    if is_scattered:
        routes = routes.take(routes.pair % 2 == 0).joined_with(routes.take(routes.pair % 2 == 1))
    document["links"][link] |= change
    state = State(Problem(from_document(document | {"nodes": nodes_of(earlier)})), WorkerPool(1))

    state.restore_paths(routes, state.shards)

    kept = delta[:, link] == 0 if change else np.ones(len(pair), bool)
    found, own, scaled = paths_of(state)
    assert kept.any() and kept.all() == (not change)
    assert (found.tolist(), own.tolist()) == (delta[kept].tolist(), pair[kept].tolist())
    share = flow[kept] / np.bincount(own, flow[kept])[own]
    assert scaled == pytest.approx(share * state.problem.pairs.size[own])


def nodes_of(state):
    return [{"id": each} for each in state.problem.network.nodes.id]
