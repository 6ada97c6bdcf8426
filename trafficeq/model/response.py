"""The incremental logit: how the trips of a pivot change destination and mode as costs change."""

import numpy as np

from trafficeq.base.arrays import Floats, Ints, sum_by
from trafficeq.base.findings import Findings
from trafficeq.model.network import Network, Response
from trafficeq.tables.table import column_key


def car_shares(network: Network, response: Response) -> Floats:
    """[class, node]. 0 where a zone's field is blank."""
    zones, shares = network.zone_table, np.zeros((len(network.classes), len(network.nodes)))
    for own, given in zip(shares, response.car_share, strict=True):
        is_field = isinstance(given, str)
        own[zones.node] = zones.numbers(column_key(given), Findings()) if is_field else given
    return shares


class Logit:
    """Of a network that has a pivot. Trips are per row of `rows`, and costs per row of the demand.

    A nest holds the pairs of one origin and class.
    """

    def __init__(self, network: Network) -> None:
        pivot, demand = network.pivot, network.demand
        assert pivot is not None
        response = pivot.response
        sensitivity = np.array(response.destination)[demand.vehicle_class]
        moves = (sensitivity > 0) & (pivot.trips > 0) & ~np.isnan(pivot.cost) & demand.reachable
        self.rows: Ints = np.flatnonzero(moves)
        self._all_trips, self._cost = pivot.trips, pivot.cost[moves]
        self._sensitivity, self.first_log_trips = sensitivity[moves], np.log(pivot.trips[moves])
        keys = demand.vehicle_class[moves].astype(np.int64) * len(network.nodes)
        keys, self._nest = np.unique(keys + demand.origin[moves], return_inverse=True)
        vehicles, origin = np.divmod(keys, len(network.nodes))
        share = car_shares(network, response)[vehicles, origin]
        self._car_share = np.where(share > 0, share, 1.0)
        self._mode = np.array(response.mode)[vehicles]
        self._first_log_total = self._log_total(self.first_log_trips)

    def log_trips(self, cost: Floats) -> Floats:
        weight = self.first_log_trips - self._sensitivity * (cost[self.rows] - self._cost)
        utility = self._log_total(weight) - self._first_log_total
        # The cars of an origin, over those that it had: e^θU / (s e^θU + 1 - s).
        with np.errstate(divide="ignore"):
            others = np.log1p(-self._car_share) - self._mode * utility
        by_car = -np.logaddexp(np.log(self._car_share), others)
        return weight + (by_car - utility)[self._nest]

    def rebalanced(self, log_trips: Floats) -> Floats:
        """An origin with no choice of mode keeps its total."""
        excess = self._log_total(log_trips) - self._first_log_total
        return log_trips - np.where(self._has_choice, 0, excess)[self._nest]

    def trips_at(self, cost: Floats) -> Floats:
        """Per row of the demand. A pair without a cost is taken to have the pivot's."""
        known, trips = cost.copy(), self._all_trips.copy()
        known[self.rows] = np.where(np.isnan(cost[self.rows]), self._cost, cost[self.rows])
        trips[self.rows] = np.exp(self.log_trips(known))
        return trips

    def elasticities(self, time: Floats) -> Floats:
        """Per row of `rows`: that of the pivot's trips, as all these times grow by one factor."""
        trips, own = np.exp(self.first_log_trips), self._sensitivity * time[self.rows]
        mean = self._total(trips * own) / self._total(trips)
        return (mean * (1 - self._mode * (1 - self._car_share)))[self._nest] - own

    @property
    def _has_choice(self) -> np.ndarray:
        return (self._mode > 0) & (self._car_share < 1)

    def _total(self, values: Floats) -> Floats:
        return sum_by(self._nest, values, len(self._mode))

    def _log_total(self, logs: Floats) -> Floats:
        top = np.full(len(self._mode), -np.inf)
        np.maximum.at(top, self._nest, logs)
        return top + np.log(self._total(np.exp(logs - top[self._nest])))
