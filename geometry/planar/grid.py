"""The grid, and the one exact test that all else rests on."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross2

# Products of two differences then fit 64 bits, even for the midpoints of edges at twice the scale.
_CELLS = 2**29


class Grid(NamedTuple):
    low: Array
    cell: float

    @classmethod
    def over(cls, points: Array) -> "Grid":
        return cls(points.min(axis=0), max(float(np.ptp(points, axis=0).max()), 1e-200) / _CELLS)

    def whole(self, points: Array) -> Array:
        return np.rint((points - self.low) / self.cell).astype(np.int64)

    def real(self, points: Array) -> Array:
        return points * self.cell + self.low


def left_of(start: Array, end: Array, point: Array) -> Array:
    """Twice the area of the triangle: above zero if the point is to the left of the line."""
    return cross2(end - start, point - start)


def left_of_edges(points: Array, edges: Array, others: Array) -> Array:
    return left_of(points[edges[:, 0]], points[edges[:, 1]], others)


def sweep_keys(points: Array) -> Array:
    """The order by x and then by y. In that order no edge is vertical, as if the plane leant a little."""
    return (points[..., 0] << 31) + points[..., 1]
