"""A sparse matrix and conjugate gradients: SciPy's take longer to import than a town to solve."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trafficeq.assignment.kernels.compiling import Indices, indices, kernel
from trafficeq.assignment.likely_routes.bush import compiled_unless_tiny
from trafficeq.base.arrays import Floats, Ints

FLAT = 1e-15  # of the curvature that the diagonal alone would give


class Sparse(NamedTuple):
    row: Indices  # per entry
    column: Indices
    value: Floats
    shape: tuple[int, int]

    def times(self, vector: Floats) -> Floats:
        product = np.zeros(self.shape[0])
        add = compiled_unless_tiny(_add_products, len(self.value))
        add(self.row, self.column, self.value, np.ascontiguousarray(vector, float), product)
        return product

    def transposed(self) -> "Sparse":
        return Sparse(self.column, self.row, self.value, self.shape[::-1])

    def with_columns(self, columns: Ints) -> "Sparse":
        position = np.full(self.shape[1], -1)
        position[columns] = np.arange(len(columns))
        kept = (column := position[self.column]) >= 0
        shape = self.shape[0], len(columns)
        return Sparse(self.row[kept], indices(column[kept]), self.value[kept], shape)


@kernel
def _add_products(
    row: Indices, column: Indices, value: Floats, vector: Floats, out: Floats
) -> None:
    for entry in range(len(value)):
        out[row[entry]] += value[entry] * vector[column[entry]]


def conjugate_gradients(
    times: Callable[[Floats], Floats],
    wanted: Floats,
    guess: Floats,
    diagonal: Floats,
    tolerance: float,
    most_steps: int,
) -> Floats:
    """Solve times(x) = wanted, until the residual is down to this share of `wanted`."""
    found, residual = guess, wanted - times(guess)
    direction, before = np.zeros(len(wanted)), 1.0
    for _ in range(most_steps):
        if not np.linalg.norm(residual) > tolerance * np.linalg.norm(wanted):
            break
        scaled = residual / diagonal
        now = float(residual @ scaled)
        direction, before = scaled + np.divide(now, before) * direction, now
        change = times(direction)
        curvature = direction @ change
        # The matrix may be singular, and rounding may leave a residual that no step can mend.
        if not curvature > FLAT * (direction @ (diagonal * direction)):
            break
        length = now / curvature
        found, residual = found + length * direction, residual - length * change
    return found
