"""A grid of samples on each of many rectangles of surfaces, fine enough to show every span."""

from functools import cached_property

import numpy as np

from ..arrays import Array, angle_between, divide, greatest_per_group, norm, ragged, running_total
from ..shapes.bank import SurfaceBank

_MIN_INTERVALS = 5
_MAX_INTERVALS = 200
# The outer samples are this fraction of an interval inside the rectangle, whose side may be a pole.
_INSET = 0.02
# The grid is warped by this much, so that no line of it lies in a plane of symmetry.
_WARP = 1 / 73.31


class SampleGrids:
    """Samples are numbered grid by grid, and within a grid v changes fastest."""

    def __init__(
        self, bank: SurfaceBank, surfaces: Array, uv_boxes: Array, is_affine: Array, density: int = 1
    ) -> None:
        """A grid for each surface, over its row (low, high) of `uv_boxes`. An affine one has one cell."""
        low, high = (bank.span_coordinates(surfaces, uv_boxes[:, corner]) for corner in (0, 1))
        degrees = bank.degrees[surfaces]
        needed = np.maximum(np.ceil((high - low) * (degrees + 1)), np.maximum(degrees + 2, _MIN_INTERVALS))
        #: (grids,) whether the limit on its size has left it too coarse for its spans
        self.is_coarse = (needed > _MAX_INTERVALS).any(axis=1)
        intervals = np.where(is_affine[:, None], 1, np.minimum(density * needed, _MAX_INTERVALS)).astype(int)
        #: (grids, 2) the number of samples along u and along v
        self.shapes = intervals + 1
        #: (grids + 1,) the index of each grid's first sample
        self.first_samples = running_total(self.shapes.prod(axis=1))
        grids, index_in_grid = ragged(self.shapes.prod(axis=1))
        #: (samples,) the grid of each sample
        self.grids = grids
        #: (samples, 2) its row and its column there
        self.indices = np.column_stack(np.divmod(index_in_grid, self.shapes[grids, 1]))

        fractions = (_INSET + self.indices) / (intervals[grids] + 2 * _INSET)
        fractions *= 1 + _WARP * (1 - fractions)
        #: (samples, 2)
        self.uv = bank.uv_at_span_coordinates(surfaces[grids], low[grids] + fractions * (high - low)[grids])
        #: (samples, 3) each. A normal is zero where the surface has none.
        self.points, self.normals = bank.points_and_normals(surfaces[grids], self.uv)

    def __len__(self) -> int:
        return len(self.shapes)

    @cached_property
    def boxes(self) -> Array:
        """(grids, 2, 3) the lowest and the highest corner of the box round each grid's samples."""
        firsts = self.first_samples[:-1]
        return np.stack(
            [np.minimum.reduceat(self.points, firsts), np.maximum.reduceat(self.points, firsts)], 1
        )

    def neighbours(self, axis: int) -> tuple[Array, Array]:
        """The samples that have a next one along the axis, and those next ones."""
        samples = np.flatnonzero(self.indices[:, axis] < self.shapes[self.grids, axis] - 1)
        return samples, samples + (1 if axis else self.shapes[self.grids[samples], 1])

    def cells(self) -> tuple[Array, Array]:
        """The samples at the lowest and at the highest corner of each cell."""
        lowest = np.flatnonzero((self.indices < self.shapes[self.grids] - 1).all(axis=1))
        return lowest, lowest + self.shapes[self.grids[lowest], 1] + 1

    def bending(self) -> tuple[Array, Array]:
        """For each grid: its mean radius of curvature along the axis that bends most, and a bound on how far
        the surface bulges between the samples."""
        radii = np.full(len(self), np.inf)
        bulges = np.zeros(len(self))
        for axis in (0, 1):
            first, second = self.neighbours(axis)
            grids = self.grids[first]
            lengths = norm(self.points[second] - self.points[first])
            turns = angle_between(self.normals[first], self.normals[second])
            total_lengths, total_turns = (
                np.bincount(grids, values, len(self)) for values in (lengths, turns)
            )
            radii = np.minimum(radii, divide(total_lengths, total_turns, np.inf))
            # An arc bulges by an eighth of its length times its turn.
            bulges += greatest_per_group(grids, lengths * turns / 3, len(self))
        return radii, bulges
