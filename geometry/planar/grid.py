"""The integer grid, and the exact orientation test that the rest of the package relies on."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross2

# With this many cells, products of two coordinate differences fit 64 bits, even if the coordinates are
# doubled to make the midpoints of edges whole numbers.
_CELLS = 2**29


class Grid(NamedTuple):
    """A square grid over a set of flat points."""

    #: (2,) position of the grid's lowest corner.
    origin: Array
    cell_size: float

    @classmethod
    def over(cls, points: Array) -> "Grid":
        width = max(float(np.ptp(points, axis=0).max()), 1e-200)
        return cls(points.min(axis=0), width / _CELLS)

    def to_grid(self, points: Array) -> Array:
        """The integer coordinates of the nearest grid points."""
        return np.rint((points - self.origin) / self.cell_size).astype(np.int64)

    def from_grid(self, grid_points: Array) -> Array:
        return grid_points * self.cell_size + self.origin


def left_of(start: Array, end: Array, point: Array) -> Array:
    """Twice the signed area of the triangle: above zero if the point is to the left of the line."""
    return cross2(end - start, point - start)


def left_of_edges(points: Array, edges: Array, queries: Array) -> Array:
    """As `left_of`, for (n, 2) edges that index the points, and a query point for each."""
    return left_of(points[edges[:, 0]], points[edges[:, 1]], queries)


def sweep_keys(points: Array) -> Array:
    """Integers that sort grid points into sweep order: by x, and then by y.

    This acts as an infinitesimal shear of the plane, after which no edge is vertical.
    """
    return (points[..., 0] << 31) + points[..., 1]
