"""Give the hierarchy its costs: join each vertex to the higher ones, by way of lower ones only.

Each front takes its arcs and its children's matrices, and eliminates its pivots as Floyd and
Warshall would. What is left, the costs among its border, waits on a stack for its parent.
"""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import (
    Index,
    Indices,
    inline,
    kernel,
    signed,
    span,
    unsigned,
)
from trafficeq.assignment.kernels.hierarchy import Fronts, Hierarchy, Tree, stride_of
from trafficeq.assignment.kernels.lanes import LANES, all_at, new_rows, read, relaxed, write
from trafficeq.base.arrays import Floats

PANEL = 32  # pivots taken together, so that a large matrix is read less often


class Edges(NamedTuple):
    """Those of finite cost, between each vertex and higher ones."""

    first: Indices  # per vertex
    higher: Indices
    cost: Floats


class _Room(NamedTuple):
    matrix: Floats
    panel: Floats  # the pivots' rows, without the lower vertices
    stack: Floats
    vertex: Indices  # per row


class Shortcuts:
    """`up` leads from each vertex, and `down` to it."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy, (_, arcs, tree, fronts) = hierarchy, hierarchy
        if fronts is None:
            cost = np.empty(len(arcs.tail))
            self.up = self.down = Edges(arcs.first_in, arcs.tail[arcs.entering], cost)
            return
        pivots = np.diff(tree.first_pivot).astype(np.int64)
        border = np.diff(fronts.first_border).astype(np.int64)
        most = int((pivots * border + pivots * (pivots - 1) // 2).sum()) + 1
        self.up, self.down = (
            Edges(np.zeros(len(arcs.first_in), Index), np.empty(most, Index), np.empty(most))
            for _ in range(2)
        )
        stride = stride_of(int((pivots + border).max()))
        taken = np.bincount(tree.parent, border**2, len(border) + 1)[:-1]
        matrix, panel = (new_rows(rows * stride // LANES + 1).ravel() for rows in (stride, PANEL))
        stack = np.empty(int(np.cumsum(border**2 - taken).max()) + LANES)
        self._room = _Room(matrix, panel, stack, np.empty(stride, Index))

    def set_prices(self, price: Floats) -> None:
        _, arcs, tree, fronts = self._hierarchy
        if fronts is None:
            self.down.cost[:] = price[arcs.entering]
        else:
            _customize(tree, fronts, price, self._room, self.up, self.down)


@kernel
def _customize(
    tree: Tree, fronts: Fronts, price: Floats, room: _Room, up: Edges, down: Edges
) -> None:
    stacked = 0
    for front in range(len(fronts.lowest)):
        size = 0
        for pivot in span(tree.first_pivot, front):
            room.vertex[unsigned(size)], size = pivot, size + 1
        pivots = size
        for entry in span(fronts.first_border, front):
            room.vertex[unsigned(size)], size = fronts.border[entry], size + 1
        stacked = _assemble(fronts, front, size, price, room, stacked)
        for first in range(0, pivots, PANEL):
            _eliminate(room, size, first, min(first + PANEL, pivots))
            for pivot in range(first, min(first + PANEL, pivots)):
                _write_edges(room, size, pivot, up, down)
        for row in range(pivots, size):
            for column in range(0, size - pivots, LANES):
                costs = read(room.matrix, row * stride_of(size) + pivots + column)
                write(room.stack, stacked + column, costs)
            stacked += size - pivots


@inline
def _assemble(
    fronts: Fronts, front: int, size: int, price: Floats, room: _Room, stacked: int
) -> int:
    """Fill the matrix. Returns what is left on the stack."""
    matrix, stride = room.matrix, stride_of(size)
    for start in range(0, size * stride, LANES):
        write(matrix, start, all_at(np.inf))
    for entry in span(fronts.first_arc, front):
        cell = unsigned(fronts.cell[entry])
        matrix[cell] = min(matrix[cell], price[fronts.arc[entry]])
    child = front - 1
    while child >= fronts.lowest[front]:
        stacked -= len(span(fronts.first_border, child)) ** 2
        position = stacked
        for row in span(fronts.first_border, child):
            for column in span(fronts.first_border, child):
                cell = unsigned(fronts.place[row] * stride + fronts.place[column])
                matrix[cell] = min(matrix[cell], room.stack[unsigned(position)])
                position += 1
        child = signed(fronts.lowest[child]) - 1
    return stacked


@inline
def _eliminate(room: _Room, size: int, first: int, stop: int) -> None:
    """Offer each later row the detours through the pivots from `first` to before `stop`."""
    matrix, panel, stride = room.matrix, room.panel, stride_of(size)
    for row in range(first, size):
        own = row * stride
        for pivot in range(first, min(row, stop)):
            there = matrix[unsigned(own + pivot)]
            if there < np.inf:
                for column in range(pivot // LANES * LANES, stride, LANES):
                    onward = read(panel, (pivot - first) * stride + column)
                    write(matrix, own + column, relaxed(read(matrix, own + column), onward, there))
        if row < stop:
            for column in range(row // LANES * LANES, stride):
                cost = matrix[unsigned(own + column)] if column > row else np.inf
                panel[unsigned((row - first) * stride + column)] = cost


@inline
def _write_edges(room: _Room, size: int, pivot: int, up: Edges, down: Edges) -> None:
    vertex, stride = room.vertex[unsigned(pivot)], stride_of(size)
    ups, downs = unsigned(up.first[vertex]), unsigned(down.first[vertex])
    for other in range(pivot + 1, size):
        # Written whether finite or not: a branch here would often be mispredicted.
        up.higher[ups] = down.higher[downs] = room.vertex[unsigned(other)]
        up.cost[ups] = there = room.matrix[unsigned(pivot * stride + other)]
        down.cost[downs] = back = room.matrix[unsigned(other * stride + pivot)]
        ups, downs = ups + unsigned(there < np.inf), downs + unsigned(back < np.inf)
    up.first[vertex + Index(1)], down.first[vertex + Index(1)] = ups, downs
