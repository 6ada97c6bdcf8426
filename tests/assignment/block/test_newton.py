"""Newton's step on the groups, against sums on a dense path-link matrix."""

import numpy as np
import pytest

from tests.assignment.block.test_moves import EVERY_PATH, paths_of, state_after_passes
from tests.assignment.mixed_models import city_grid
from trafficeq.assignment.block import swaps as swapping
from trafficeq.assignment.block.newton import newton_step
from trafficeq.assignment.block.swaps import swaps_of
from trafficeq.assignment.block.sweeps import SweepTarget, excess_of

LEVEL = SweepTarget(0.0, 0.0, 0.0, 1e8)


def pooled(document, passes=4):
    state = state_after_passes(document, passes)
    state.extend(state.shards, EVERY_PATH)
    return state, state.pool(state.shards)


def with_costs(seed, **cost):
    document = city_grid(seed, side=7, zones=14)
    for link in document["links"]:
        link["cost"] |= cost
    return document


def stepped(state, groups):
    newton_step(state.costs, state.states, groups, LEVEL, 1.0, state.scratch_pool)
    state.share_out(state.shards, groups, 0.0)
    return paths_of(state)


@pytest.mark.parametrize("seed", range(3))
def test_each_swap_is_the_difference_between_a_path_and_the_busiest(seed):
    state, groups = pooled(with_costs(seed))
    swaps, (delta, pair, _) = swaps_of(state.states, groups, state.scratch_pool), paths_of(state)
    joined = np.concatenate([shard.joined for shard in state.shards])
    seen = {}

    for row in np.flatnonzero(joined >= 0):
        own, first = delta[pair == row], joined[row]
        main = groups.flow[first : first + len(own)].argmax()
        for k in set(range(len(own))) - {main}:
            swap, change = swaps.swap[first + k], swaps.side[first + k] * (own[k] - own[main])
            entries = slice(*swaps.first[swap : swap + 2])
            weight = np.bincount(swaps.arc[entries], swaps.weight[entries], len(change))
            assert weight[: len(change)] == pytest.approx(change * state.states["slope"] ** 0.5)
            assert swaps.cost[swap] == pytest.approx(change @ state.states["price"], abs=1e-12)
            assert seen.setdefault(tuple(change), swap) == swap

    assert len(seen) == len(swaps.cost) < len(groups.flow) - len(groups.pce)


@pytest.mark.parametrize("seed", range(3))
def test_steps_level_straight_costs_and_keep_trips_and_link_flows(seed):
    state, groups = pooled(with_costs(seed, beta=1, alpha=2), passes=2)
    before = excess_of(state.costs, state.states, groups)

    for _ in range(3):  # the first can empty a main branch, through which the others trade
        delta, pair, flow = stepped(state, groups)

    cost, least = delta @ state.states["price"], np.full(len(state.trips), np.inf)
    np.minimum.at(least, pair, cost)
    assert flow @ (cost - least[pair]) < 1e-6 * before
    assert flow.min() >= 0 and np.bincount(pair, flow) == pytest.approx(state.trips, rel=1e-13)
    assert state.states["flow"] == pytest.approx(flow @ delta, abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_a_step_on_steep_curves_lowers_the_objective(seed):
    state, groups = pooled(with_costs(seed, beta=12), passes=1)
    before = state.problem.costs.integral(state.states["flow"].copy())

    delta, _, flow = stepped(state, groups)

    assert state.problem.costs.integral(flow @ delta) < before
    assert state.states["flow"] == pytest.approx(flow @ delta, abs=1e-8)


def test_classes_with_other_charges_do_not_share_a_swap():
    def road(name, toll):
        cost = {"type": "polynomial", "coefficients": [10, 0.1]}
        return {"id": name, "from": 1, "to": 2, "toll": toll, "cost": cost}

    classes = [{"name": "a", "toll_weight": 1}, {"name": "b", "toll_weight": 2}]
    demand = [{"origin": 1, "destination": 2, "trips": 100, "class": name} for name in "ab"]
    links = [road("free", 0), road("tolled", 1)]
    state, groups = pooled({"classes": classes, "links": links, "demand": demand}, passes=1)

    delta, pair, flow = stepped(state, groups)

    # The class that minds the toll less takes the tolled road, until that is 10 vehicles lighter.
    assert (flow * delta[:, 1]) @ np.eye(2)[pair] == pytest.approx([95, 0], abs=1e-4)


def test_without_room_for_the_swaps_nothing_moves(monkeypatch):
    state, groups = pooled(with_costs(0))
    before = groups.flow.tolist()
    monkeypatch.setattr(swapping, "MOST_ENTRIES", 0)

    stepped(state, groups)

    assert groups.flow.tolist() == before
