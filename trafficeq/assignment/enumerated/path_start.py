"""The path flows that an enumerated method begins with."""

import math

import numpy as np

from trafficeq.assignment.enumerated.path_model import PathModel, Point
from trafficeq.assignment.routes import Routes
from trafficeq.base.arrays import Floats


def starting_point(model: PathModel, earlier: Routes | None) -> Point:
    """The earlier flows where a pair has any; otherwise home, or the cheapest path when empty."""
    flow = np.zeros(len(model.pair))
    if earlier is not None:
        flow[: len(model.paths)] = _matching_flow(model, earlier)
    missing = model.size - np.bincount(model.pair, flow, len(model.size))
    flow[len(model.paths) :] = np.maximum(missing[model.pair[len(model.paths) :]], 0.0)
    unserved = np.bincount(model.pair, flow, len(model.size)) == 0
    flow[model.first_by(model.costs(np.zeros(len(flow))))[unserved]] = 1.0

    # A very steep curve may overflow under a whole pair, and bear its share of one.
    for shares in (flow, np.ones(len(flow))):
        point = model.measure(model.fill(shares))
        if math.isfinite(point.gap.total):
            return point
    arc_flow = model.arc_flow(point.flow)
    worst = int(np.argmax(model.problem.prices(arc_flow)))
    raise model.problem.overflow(worst, arc_flow[worst])


def _matching_flow(model: PathModel, earlier: Routes) -> Floats:
    """Per path. An earlier path that cannot be driven today matches none."""
    backwards: list[list[int]] = [[] for _ in range(len(earlier))]
    for paths, links in earlier.walk_back():
        for path, link in zip(paths.tolist(), links.tolist(), strict=True):
            backwards[path].append(link)
    rows = model.problem.pairs.row[model.paths.pair].tolist()
    position = {key: p for p, key in enumerate(zip(rows, model.links(), strict=True))}
    flow = np.zeros(len(model.paths))
    for row, links_back, vehicles in zip(earlier.pair, backwards, earlier.flow, strict=True):
        if (p := position.get((int(row), tuple(reversed(links_back))))) is not None:
            flow[p] += vehicles
    return flow
