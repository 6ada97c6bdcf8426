"""The ways in which a matrix may change. Real errors are shared by whole rows and columns."""

import numpy as np
from scipy.sparse import csr_array, hstack

from trafficeq.base.arrays import Floats
from trafficeq.model.network import Network

# The spread of the logarithm of each kind of factor, which makes a change of that size cost 1.
OVERALL, TRIP_END, CELL = 0.2, 0.2, 0.3


class Factors:
    """trips = prior × exp(E θ), with a factor for each class and its origins, destinations, cells.

    Empty cells, trips inside a zone and trips with no route are left as they are.
    """

    def __init__(self, network: Network) -> None:
        demand, self._prior = network.demand, network.demand.trips
        rows = np.flatnonzero((demand.trips > 0) & demand.reachable & ~demand.intrazonal)
        vehicles = demand.vehicle_class[rows].astype(np.int64) * len(network.nodes)
        blocks = []
        for spread, key in (
            (OVERALL, vehicles),
            (TRIP_END, vehicles + demand.origin[rows]),
            (TRIP_END, vehicles + demand.destination[rows]),
            (CELL, rows),
        ):
            distinct, column = np.unique(key, return_inverse=True)
            entries = np.full(len(rows), spread), (rows, column)
            blocks.append(csr_array(entries, shape=(len(demand), len(distinct))))
        self.matrix = csr_array(hstack(blocks))  # E

    def trips(self, theta: Floats) -> Floats:
        return self._prior * np.exp(self.matrix @ theta)
