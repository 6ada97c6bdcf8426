"""How many trips change route, destination and mode, and how strongly a response lets them."""

from dataclasses import dataclass

import numpy as np

from trafficeq.analysis.changes import PairChanges
from trafficeq.analysis.paths import BATCH_PAIRS, PathList
from trafficeq.analysis.skims import trip_means
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats, Ints, sum_by
from trafficeq.base.ids import encode
from trafficeq.model.matching import find_links, find_pairs, find_zones
from trafficeq.model.response import Logit

LEAST_SHARE = 1e-3  # of a pair's trips. Its routes with less count together as one.


@dataclass(frozen=True)
class TripShifts:
    """The fewest trips that turn one run into the other. None is in two of the counts."""

    route: float
    destination: float
    from_car: float
    to_car: float
    # To a like change in every trip's time, before congestion eases. None without a response.
    time_elasticity_of_trips: float | None
    time_elasticity_of_distance: float | None


def trip_shifts(base: Solution, scenario: Solution, pairs: PairChanges) -> TripShifts:
    """Both runs must have their `route_flows`."""
    origin, vehicles = encode(pairs.origin), encode(pairs.vehicle_class)
    nest = origin.codes.astype(np.int64) * len(vehicles.values) + vehicles.codes
    both = np.array([pairs.base_trips, pairs.scenario_trips])
    before, after = totals = np.array([np.bincount(nest, each) for each in both])
    # Of the trips that stay in the car, those that go elsewhere.
    staying = both * (totals.min(axis=0) / np.where(totals > 0, totals, 1))[:, nest]
    has_modes = any(
        run.network.pivot and any(run.network.pivot.response.mode) for run in (base, scenario)
    )
    growth = (after - before) * has_modes
    match = find_pairs(base.network, scenario.network, find_zones(base.network, scenario.network))
    kept = np.zeros(len(match))
    kept[pairs.base_row[pairs.base_row >= 0]] = staying.min(axis=0)[pairs.base_row >= 0]
    return TripShifts(
        float(kept @ _rerouted_shares(base, scenario, match)),
        float(np.abs(staying[1] - staying[0]).sum() / 2),
        float(np.maximum(-growth, 0).sum()),
        float(np.maximum(growth, 0).sum()),
        *_elasticities(base, scenario, match),
    )


def _rerouted_shares(base: Solution, scenario: Solution, match: Ints) -> Floats:
    """Per row of the base's demand: half the sum of the changes in its routes' shares."""
    old, new = base.network, scenario.network
    # A route is known by the sum of its roads' random numbers.
    marks = np.random.default_rng(0).integers(
        1 << 63, size=len(old.links) + len(new.links), dtype=np.uint64
    )
    same = find_links(new, old)
    new_marks = np.where(same >= 0, marks[same], marks[len(old.links) :])
    runs = (base, PathList(base), marks), (scenario, PathList(scenario), new_marks)
    shared = np.flatnonzero((match >= 0) & (base.cost + scenario.cost[match] > 0))
    shared = shared[np.minimum(base.trips[shared], scenario.trips[match[shared]]) > 0]
    moved = np.zeros(len(match))
    for start in range(0, len(shared), BATCH_PAIRS):
        rows = shared[start : start + BATCH_PAIRS]
        (was, marked, share), (now, new_marked, new_share) = (
            _routes(*run, own) for run, own in zip(runs, (rows, match[rows]), strict=True)
        )
        pair, change = np.append(was, now), np.append(-share, new_share)
        keys = np.append(marked, new_marked) + pair.astype(np.uint64)
        _, first, route = np.unique(keys, return_index=True, return_inverse=True)
        listed = sum_by(pair[first], np.abs(np.bincount(route, change)), len(rows))
        moved[rows] = (listed + np.abs(sum_by(pair, change, len(rows)))) / 2
    return moved


def _routes(
    run: Solution, listing: PathList, marks: np.ndarray, rows: Ints
) -> tuple[Ints, np.ndarray, Floats]:
    """Per route: its pair's position among `rows`, its mark, and its share of that pair."""
    paths, position = listing.of_pairs(rows, LEAST_SHARE), np.zeros(len(run.trips), np.int64)
    position[rows] = np.arange(len(rows))
    marked = np.zeros(len(paths.pair), np.uint64)
    np.add.at(marked, paths.path, marks[run.network.links.original[paths.arc]])
    return position[paths.pair], marked, paths.flow / run.trips[paths.pair]


def _elasticities(
    base: Solution, scenario: Solution, match: Ints
) -> tuple[float | None, float | None]:
    """Of the trips that respond, and of their distance, at the base's times."""
    if (pivot := scenario.network.pivot) is None:
        return None, None
    logit, means = Logit(scenario.network), np.zeros((3, len(scenario.trips)))
    means[:, match[match >= 0]] = np.nan_to_num(trip_means(base))[:, match >= 0]
    each, trips = logit.elasticities(means[0]), pivot.trips[logit.rows]
    by_trips, by_distance = (
        round(float(each @ weight / weight.sum()), 12) + 0.0 if weight.any() else None
        for weight in (trips, trips * means[1, logit.rows])
    )
    return by_trips, by_distance
