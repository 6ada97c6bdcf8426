"""Places for nodes that have no coordinates. A place is a complex number, x + iy.

Distances on the page imitate distances on the network: pivot MDS (Brandes and Pich) gives a start,
which sparse stress (Ortmann, Klimenta and Brandes) refines. Both look only at the distances to a
few pivot nodes, so the work grows in step with the network. networkx's layouts need all pairs.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from trafficeq.base.arrays import Floats, Ints, sparse_graph

Places = NDArray[np.complex128]

PIVOTS = 100  # up to this many nodes, all are pivots and every link is drawn equally long
WORK = 3e7  # node-to-pivot distances to visit while refining
MOST_ROUNDS = 300


def complete(known: Places, tail: Ints, head: Ints, length: Floats) -> Places:
    """Fill the NaNs in `known`, leaving the other places as they are."""
    missing = np.isnan(known)
    if not missing.any():
        return known
    graph = _undirected(len(known), tail, head, length)
    pivots, distance = _pivots(graph)
    places = _refine(_pivot_mds(distance), graph, pivots, distance)
    if missing.all():
        return _upright(places, tail, head)
    return _pin(places, known, graph)


def _undirected(count: int, tail: Ints, head: Ints, length: Floats) -> Any:
    """A connected symmetric graph whose weights are the lengths to draw, about 1 on average."""
    from scipy.sparse.csgraph import connected_components

    weight = np.ones(len(tail))
    if count > PIVOTS and (usable := np.isfinite(length) & (length > 0)).any():
        weight[usable] = np.clip(length[usable] / np.median(length[usable]), 0.25, 12)
    ends = np.sort(np.column_stack([tail, head]), axis=1)
    ends, first = np.unique(ends, axis=0, return_index=True)
    proper = ends[:, 0] != ends[:, 1]
    graph = sparse_graph(ends[proper, 0], ends[proper, 1], count, weight[first][proper])

    # Hang every island off the largest, or it would be infinitely far away.
    _, island = connected_components(graph, directed=False)
    _, ports, sizes = np.unique(island, return_index=True, return_counts=True)
    others = np.delete(ports, sizes.argmax())
    main = np.full(len(others), ports[sizes.argmax()])
    graph = graph + 2 * sparse_graph(main, others, count)
    both = (graph + graph.T).tocoo()
    return sparse_graph(both.row, both.col, count, both.data)


def _pivots(graph: Any) -> tuple[Ints, Floats]:
    """Nodes that lie far apart, and the distance [pivot, node] from each."""
    from scipy.sparse.csgraph import dijkstra

    count = graph.shape[0]
    wanted = min(count, PIVOTS, max(12, int(WORK / 20 / count)))
    pivots, distance = np.zeros(wanted, np.int64), np.empty((wanted, count))
    nearest = np.full(count, np.inf)
    for row in range(wanted):
        pivots[row] = nearest.argmax()
        distance[row] = dijkstra(graph, indices=pivots[row])
        nearest = np.minimum(nearest, distance[row])
    return pivots, distance


def _pivot_mds(distance: Floats) -> Places:
    centred = distance**2 - (distance**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    _, strength, axes = np.linalg.svd(centred, full_matrices=False)
    places = sum(
        unit * np.sqrt(size) * axis
        for unit, size, axis in zip((1, 1j), strength, axes, strict=False)
    ) + np.zeros(distance.shape[1], complex)
    places *= distance[0].sum() / max(np.abs(places - places[0]).sum(), 1e-12)
    # Nodes with the same neighbours start at one spot, and could never part.
    jitter = np.random.default_rng(0).normal(0, 0.05, (2, len(places)))
    return places + jitter[0] + 1j * jitter[1]


def _refine(places: Places, graph: Any, pivots: Ints, distance: Floats) -> Places:
    """Move each node towards the mean of where its neighbours and the pivots would have it."""
    count, edges = len(places), graph.tocoo()
    stands_for = np.bincount(distance.argmin(axis=0), minlength=len(pivots))[:, None]
    pivot_weight = np.where(distance > 0, stands_for / np.maximum(distance, 1e-9) ** 2, 0)
    edge_weight = (count > len(pivots)) / edges.data**2
    total = pivot_weight.sum(axis=0) + np.bincount(edges.row, edge_weight, count) + 1e-12

    def force(node: Places, other: Places, apart: Floats, weight: Floats) -> Places:
        away = node - other
        return away * (weight * (apart / np.maximum(np.abs(away), 1e-9) - 1))

    for _ in range(min(MOST_ROUNDS, max(10, int(WORK / distance.size)))):
        move = force(places, places[pivots, None], distance, pivot_weight).sum(axis=0)
        pull = force(places[edges.row], places[edges.col], edges.data, edge_weight)
        np.add.at(move, edges.row, pull)
        places = places + 0.8 * move / total
    return places


def _upright(places: Places, tail: Ints, head: Ints) -> Places:
    """Lay the long axis across the page, with one-way links mostly pointing right and down."""
    places = places - places.mean()
    places = places * np.exp(-0.5j * np.angle(np.sum(places**2)))
    # Links at right angles agree once their bearings are multiplied by four: square such a grid up.
    grain = np.exp(4j * np.angle(places[head] - places[tail])).mean()
    if abs(grain) > 0.5:
        places = places * np.exp(-0.25j * np.angle(grain))
    drift = np.sum(places[head] - places[tail])
    places = -places.conj() if drift.real < 0 else places
    return places.conj() if drift.imag > 0 else places


def _pin(places: Places, known: Places, graph: Any) -> Places:
    """Fit the layout over the known places, then stretch it like a net until it meets them."""
    from scipy.sparse.csgraph import laplacian
    from scipy.sparse.linalg import spsolve

    free, held = np.flatnonzero(np.isnan(known)), np.flatnonzero(~np.isnan(known))
    target, places = known[held] - known[held].mean(), places - places[held].mean()
    if np.abs(target).max() > 0:
        fits = [
            mirror * np.vdot(mirror[held], target) / np.vdot(mirror[held], mirror[held])
            for mirror in (places, places.conj())
        ]
        places = min(fits, key=lambda fit: float(np.abs(fit[held] - target).sum()))
    springs = laplacian(graph.power(-1)).tocsr()[free].astype(complex)
    stretch = spsolve(springs[:, free].tocsc(), springs[:, held] @ (places[held] - target))
    pinned = known.copy()
    pinned[free] = places[free] + stretch + known[held].mean()
    return pinned
