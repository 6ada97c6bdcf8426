"""One class's view of the arcs during an outer pass, laid out for few reads from memory."""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.kernels import hierarchy
from trafficeq.assignment.kernels.compiling import Index, Indices, Records
from trafficeq.assignment.kernels.shortcuts import Edges, Shortcuts
from trafficeq.base.arrays import Floats

_ARC = np.dtype([("price", float), ("head", Index), ("tail", Index)], align=True)
_ENTRY = np.dtype([("price", float), ("tail", Index), ("arc", Index)], align=True)


class ClassPrices(NamedTuple):
    """Vertices are numbered by rank."""

    arcs: Records
    first_in: Indices  # per vertex
    entering: Records
    fronts: hierarchy.Tree
    up: Edges
    down: Edges


class PricedGraph:
    def __init__(self, ranked: hierarchy.Hierarchy) -> None:
        self._shortcuts, self._order = Shortcuts(ranked), ranked.arcs.entering.astype(np.intp)
        tail, head, first_in, order = ranked.arcs
        arcs, entering = np.empty(len(tail), _ARC), np.empty(len(tail), _ENTRY)
        arcs["head"], arcs["tail"], entering["tail"], entering["arc"] = (
            head,
            tail,
            tail[order],
            order,
        )
        up, down = self._shortcuts.up, self._shortcuts.down
        self.prices = ClassPrices(arcs, first_in, entering, ranked.tree, up, down)

    def set_prices(self, price: Floats) -> None:
        self.prices.arcs["price"], self.prices.entering["price"] = price, price[self._order]
        self._shortcuts.set_prices(price)
