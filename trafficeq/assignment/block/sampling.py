"""A sample of the pairs that loads the network about as they all do, for a run to start from."""

from copy import copy
from dataclasses import replace

import numpy as np

from trafficeq.assignment.problem import Problem

SHARE = 0.1
# With fewer pairs, it is the search that takes the time, and a sample spares none of it.
PAIRS_AN_ARC = 5


def sample_of(problem: Problem) -> Problem | None:
    """Pairs are taken at even steps through the trips, and each stands for its step.

    A pair larger than a step stands for itself. There is none for elastic pairs, whose trips are
    not known, nor for junctions and queues, where the start can decide the equilibrium.
    """
    pairs = problem.pairs
    if len(pairs) < PAIRS_AN_ARC * problem.graph.arc_count or problem.junction_model is not None:
        return None
    if pairs.m.any() or not pairs.size.any():
        return None
    step = pairs.size.sum() / (SHARE * len(pairs))
    is_large = pairs.size > step
    steps = np.round(np.cumsum(np.where(is_large, 0, pairs.size)) / step)
    taken = np.flatnonzero(is_large | (np.diff(steps, prepend=0) > 0))
    sample = copy(problem)
    sample.pairs = replace(pairs.take(taken), size=np.maximum(pairs.size[taken], step))
    return sample
