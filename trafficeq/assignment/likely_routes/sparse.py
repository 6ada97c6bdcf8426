"""A sparse matrix: SciPy's take longer to import than a town to solve."""

from typing import NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import Indices, indices, kernel
from trafficeq.assignment.likely_routes.bush import compiled_unless_tiny
from trafficeq.base.arrays import Floats, Ints


class Sparse(NamedTuple):
    row: Indices  # per entry
    column: Indices
    value: Floats
    shape: tuple[int, int]

    def times(self, vector: Floats) -> Floats:
        product = np.zeros(self.shape[0])
        add = compiled_unless_tiny(add_product, len(self.value))
        add(self, np.ascontiguousarray(vector, float), product)
        return product

    def transposed(self) -> "Sparse":
        return Sparse(self.column, self.row, self.value, self.shape[::-1])

    def with_columns(self, columns: Ints) -> "Sparse":
        position = np.full(self.shape[1], -1)
        position[columns] = np.arange(len(columns))
        kept = (column := position[self.column]) >= 0
        shape = self.shape[0], len(columns)
        return Sparse(self.row[kept], indices(column[kept]), self.value[kept], shape)

    def by_columns(self) -> "Sparse":
        """The same matrix, with quicker products: no addition then waits for the one before."""
        order = np.argsort(self.column, kind="stable")
        return Sparse(self.row[order], self.column[order], self.value[order], self.shape)


@kernel
def add_product(matrix: Sparse, vector: Floats, out: Floats) -> None:
    for entry in range(len(matrix.value)):
        out[matrix.row[entry]] += matrix.value[entry] * vector[matrix.column[entry]]
