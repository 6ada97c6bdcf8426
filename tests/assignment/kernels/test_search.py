"""The hierarchy against SciPy's Dijkstra."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from trafficeq.assignment.kernels.compiling import indices
from trafficeq.assignment.kernels.hierarchy import hierarchy_of
from trafficeq.assignment.kernels.lanes import LANES
from trafficeq.assignment.kernels.search import SETTLED, new_labels, search
from trafficeq.assignment.kernels.shortcuts import PANEL, Shortcuts


def checked(count, tail, head, price, sources, targets=slice(None)):
    """The hierarchy, and which vertices were settled. All of those must have their least costs."""
    hierarchy = hierarchy_of(SimpleNamespace(vertex_count=count, tail=tail, head=head))
    rank, shortcuts, labels = hierarchy.rank, Shortcuts(hierarchy), new_labels(count)
    for prices, starts in ((price[::-1].copy(), sources[::-1]), (price, sources)):
        shortcuts.set_prices(prices)  # twice, as nothing may be left over
        ends = indices(rank[starts]), indices(rank[targets])
        search(hierarchy.tree, shortcuts.up, shortcuts.down, *ends, labels)

    order = np.argsort(price, kind="stable")
    kept = order[np.unique((tail * count + head)[order], return_index=True)[1]]
    cells = tail[kept].astype(np.int32), head[kept].astype(np.int32)
    least = dijkstra(csr_array((price[kept], cells), shape=(count, count)), indices=sources)
    is_settled = labels.state[rank] == SETTLED
    assert is_settled[targets].all()
    found = labels.cost[rank[is_settled], : len(sources)].T
    np.testing.assert_allclose(found, least[:, is_settled], rtol=1e-14)
    return hierarchy, is_settled


def grid(rows, columns):
    node = np.arange(rows * columns).reshape(rows, columns)
    one, other = np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:])
    price = np.random.default_rng(0).uniform(1, 9, 2 * len(one))
    return node.size, np.append(one, other), np.append(other, one), price


@pytest.mark.parametrize("seed", range(30))
def test_graphs_with_loops_parallel_free_and_banned_arcs(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 300))
    tail, head = rng.integers(count, size=(2, int(rng.uniform(0.5, 4) * count)))
    price = rng.choice([0, np.inf, 1], len(tail), p=[0.2, 0.1, 0.7]) * rng.uniform(1, 9, len(tail))

    checked(count, tail, head, price, rng.integers(count, size=rng.integers(1, LANES + 1)))


def test_a_grid_has_fronts_of_several_panels():
    hierarchy, _ = checked(*grid(70, 70), np.arange(LANES) * 601)

    assert np.diff(hierarchy.tree.first_pivot).max() > 2 * PANEL


def test_few_targets_settle_only_a_part_of_the_graph():
    _, is_settled = checked(*grid(70, 70), np.array([5, 3000]), np.array([77, 4000]))

    assert is_settled.mean() < 0.25


@pytest.mark.parametrize("width", [1, 3])
def test_a_long_strip_gets_few_shortcuts(width):
    hierarchy, _ = checked(*grid(20_000, width), np.array([0, 9_999]))

    assert np.diff(hierarchy.fronts.first_border).max() <= 2 * width


def test_a_hub_is_eliminated_last():
    spokes = np.arange(1, 3000)
    tail, head = np.append(spokes, 0 * spokes), np.append(0 * spokes, spokes)

    hierarchy, _ = checked(3000, tail, head, np.arange(1.0, len(tail) + 1), np.array([0, 7]))

    assert np.diff(hierarchy.fronts.first_border).max() == 1


def test_a_graph_unlike_any_road_network_gets_no_hierarchy():
    rng = np.random.default_rng(0)
    tail, head = rng.integers(9000, size=(2, 40_000))

    hierarchy, _ = checked(9000, tail, head, rng.random(40_000), np.arange(LANES))

    assert hierarchy.tree.is_flat
