"""Count sites as sums of arc flows, and the choice of those to hold out."""

import hashlib
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from trafficeq.assignment.problem import Problem
from trafficeq.base.arrays import Bools
from trafficeq.base.errors import InputError
from trafficeq.model.counts import ALL_CLASSES, Counts, counted_arcs
from trafficeq.model.network import Network

USUAL_SHARE, ENOUGH_PLACES = 0.2, 20


def site_matrix(problem: Problem, counts: Counts) -> Any:
    """Sparse [site, class × arc], with a row for each screenline after those of the sites."""
    graph, sites = problem.graph, len(counts.count)
    site, arc = counted_arcs(problem.network, counts, graph.from_link, graph.to_link)
    blocks = []
    for k in range(len(problem.pce)):
        own = np.isin(counts.vehicle_class[site], (k, ALL_CLASSES))
        entries = np.ones(own.sum()), (site[own], arc[own])
        blocks.append(csr_array(entries, shape=(sites, graph.arc_count)))
    matrix = csr_array(hstack(blocks))
    lines = [csr_array(np.ones((1, len(own)))) @ matrix[own] for own in counts.screenlines.values()]
    return csr_array(vstack([matrix, *lines]))


def held_out(network: Network, counts: Counts, share: float | None) -> Bools:
    """Per site. A place is held out whole, with all its classes and turns, or its other counts
    would give it away. Places are drawn by their ids, so the order of the rows does not matter."""
    place, usable = network.links.id[counts.first_link], counts.weight > 0
    drawn = sorted(set(place[usable]), key=_lot)
    if share is None:
        share = USUAL_SHARE if len(drawn) >= ENOUGH_PLACES else 0.0
    number = max(round(share * len(drawn)), 1) if share else 0
    if number >= len(drawn) and number:
        raise InputError(
            f"--hold-out is {share:g}, which leaves none of the {len(drawn)} counted places to "
            "fit. Give a smaller share, or 0."
        )
    chosen = set(drawn[:number])
    return usable & np.array([each in chosen for each in place])


def _lot(label: str) -> bytes:
    return hashlib.sha256(label.encode(errors="replace")).digest()
