"""Projections on convex sets. Each is the resolvent of its set's normal cone, for every step."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from trafficeq.splitting._arrays import Vector, as_array


class Projection(ABC):
    def __call__(self, point: ArrayLike, step: float = 1.0, error: float = 0.0) -> Vector:
        """The nearest point of the set. It is exact, and does not depend on the step."""
        return self._nearest(np.asarray(point, np.float64))

    @abstractmethod
    def _nearest(self, point: Vector) -> Vector: ...


class Orthant(Projection):
    """x ≥ 0."""

    def _nearest(self, point: Vector) -> Vector:
        return np.maximum(point, 0.0)


class Box(Projection):
    """lower ≤ x ≤ upper. Each bound is a number or an array, and may be infinite."""

    def __init__(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        low, high = np.broadcast_arrays(as_array("lower", lower), as_array("upper", upper))
        if (empty := ~(low <= high) | (low == np.inf) | (high == -np.inf)).any():
            raise ValueError(
                f"The box is empty: no number lies from {low[empty][0]} to {high[empty][0]}. "
                "Give lower ≤ upper."
            )
        self._lower, self._upper = low, high

    def _nearest(self, point: Vector) -> Vector:
        return np.clip(point, self._lower, self._upper)


class Simplices(Projection):
    """x ≥ 0, and the x[i] with groups[i] = g add up to totals[g].

    With `weights`, it is weights[i] × x[i] that add up: the same set after a change of units.
    """

    def __init__(
        self, groups: ArrayLike, totals: ArrayLike, weights: ArrayLike | None = None
    ) -> None:
        group, total = as_array("groups", groups), as_array("totals", totals)
        weight = np.ones(group.shape) if weights is None else as_array("weights", weights)
        if total.ndim != 1 or not np.all((total >= 0) & (total < np.inf)):
            raise ValueError("totals must be a list of finite numbers of 0 or more, one a group.")
        if group.ndim != 1 or not np.array_equal(np.unique(group), np.arange(len(total))):
            raise ValueError(
                f"groups must give each coordinate a group from 0 to {len(total) - 1}, as there "
                f"are {len(total)} totals, and must leave no group empty."
            )
        if weight.shape != group.shape or not np.all((weight > 0) & (weight < np.inf)):
            raise ValueError(f"weights must be {len(group)} finite numbers above 0.")
        self._group, self._total, self._weight = group.astype(np.intp), total, weight

    def _nearest(self, point: Vector) -> Vector:
        """Michelot's method: level each group, drop what falls below, and repeat. It is finite."""
        group, weight = self._group, self._weight
        if point.shape != group.shape:
            raise ValueError(f"The point has shape {point.shape}, but groups has {group.shape}.")
        height = point / weight
        # Measuring from each group's top keeps a small total exact beside large coordinates.
        top = np.full(len(self._total), -np.inf)
        np.maximum.at(top, group, height)
        height -= top[group]

        mass = weight * weight
        while True:
            surplus = np.bincount(group, mass * height) - self._total
            above = height - (surplus / np.bincount(group, mass))[group]
            dropped = (above < 0) & (mass > 0)
            if not dropped.any():
                return weight * np.maximum(above, 0.0)
            mass[dropped] = 0.0
