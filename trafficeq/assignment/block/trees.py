"""The paths of a shard of origins, stored as one prefix tree for each origin.

A path is its last step, and `parent` leads back to the root, step 0. Paths with a common beginning
store it once, so pricing or loading all of an origin's paths costs one visit to each step. Steps
are numbered within their origin, and come after their parents.
"""

from typing import Any, NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import (
    Index,
    Indices,
    fill,
    inline,
    kernel,
    unsigned,
)
from trafficeq.base.arrays import Floats

# A path without flow is dropped. One that is to stay is given a PLACEHOLDER, and is VACANT.
PLACEHOLDER, VACANT = 1e-250, 1e-200


class Demand(NamedTuple):
    """A run of origins of one class, and their pairs."""

    source: Indices  # per origin
    first_pair: Indices
    sink: Indices  # per pair
    size: Floats  # the trips, or q / m
    m: Floats  # 0 where the pair is fixed
    trips: Floats  # written by `load`
    least_cost: Floats  # written by `extend`


class Trees(NamedTuple):
    first_step: Indices  # per origin
    parent: Indices  # per step
    arc: Indices
    first_path: Indices  # per pair
    last: Indices  # per path
    flow: Floats


def bare_trees(demand: Demand, steps: int = 0, paths: int = 0) -> Trees:
    """A root for each origin, no paths, and room for this many steps and paths."""
    origins = len(demand.source)
    parent, arc = (np.empty(origins + steps, Index) for _ in range(2))
    parent[:origins] = arc[:origins] = 0
    return Trees(
        np.arange(origins + 1, dtype=Index),
        parent,
        arc,
        np.zeros(len(demand.sink) + 1, Index),
        np.zeros(paths, Index),
        np.zeros(paths),
    )


def copy_of(trees: Trees) -> Trees:
    """Without its spare room."""
    steps, paths = trees.first_step[-1], trees.first_path[-1]
    lengths = None, steps, steps, None, paths, paths
    arrays: tuple[Any, ...] = trees
    return Trees._make(array[:length].copy() for array, length in zip(arrays, lengths, strict=True))


@inline
def steps_of(trees: Trees, origin: int) -> slice:
    return slice(trees.first_step[origin], trees.first_step[origin + 1])


@inline
def pass_to_parents(parent: Indices, arc: Indices, carried: Floats, arc_flow: Floats) -> None:
    """Turn the flow that ends at each step into the flow through it, and add that to its arc."""
    for step in range(len(parent) - 1, 0, -1):
        flow = carried[unsigned(step)]
        carried[parent[unsigned(step)]] += flow
        arc_flow[arc[unsigned(step)]] += flow


@kernel
def load(
    demand: Demand, trees: Trees, carried: Floats, number: Indices, arc_flow: Floats, prunes: bool
) -> None:
    """Sum the path flows on each arc afresh. Drop the empty paths, and perhaps their steps."""
    fill(arc_flow, len(arc_flow), 0.0)
    kept_steps = kept_paths = next_path = 0
    for origin in range(len(demand.source)):
        own = steps_of(trees, origin)
        parent, arc = trees.parent[own], trees.arc[own]
        fill(carried, len(parent), 0.0)
        first_kept = kept_paths
        for pair in range(demand.first_pair[origin], demand.first_pair[origin + 1]):
            trips = 0.0
            for path in range(next_path, trees.first_path[pair + 1]):
                last, flow = trees.last[unsigned(path)], trees.flow[unsigned(path)]
                carried[last] += flow
                trips += flow
                trees.last[unsigned(kept_paths)], trees.flow[unsigned(kept_paths)] = last, flow
                kept_paths += flow > 0
            next_path, trees.first_path[pair + 1] = trees.first_path[pair + 1], kept_paths
            demand.trips[pair] = trips if demand.m[pair] > 0 else demand.size[pair]
        pass_to_parents(parent, arc, carried, arc_flow)
        if not prunes:
            kept_steps += len(parent)
            continue
        trees.first_step[origin] = kept_steps
        kept_steps += _prune(
            parent, arc, carried, number, trees.parent[kept_steps:], trees.arc[kept_steps:]
        )
        for path in range(first_kept, kept_paths):
            trees.last[unsigned(path)] = number[trees.last[unsigned(path)]]
    trees.first_step[len(demand.source)] = kept_steps


@inline
def _prune(
    parent: Indices,
    arc: Indices,
    carried: Floats,
    number: Indices,
    new_parent: Indices,
    new_arc: Indices,
) -> int:
    """Close up the steps that carry flow, leaving each one's new number in `number`."""
    new_parent[0] = new_arc[0] = number[0] = 0
    kept = 1
    for step in range(unsigned(1), unsigned(len(parent))):
        # Written whether kept or not: a branch here would often be mispredicted.
        number[step] = kept
        new_parent[unsigned(kept)], new_arc[unsigned(kept)] = number[parent[step]], arc[step]
        kept += carried[step] > 0
    return kept
