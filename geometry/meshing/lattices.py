"""Choose how finely to divide each triangular patch.

Each patch gets an even lattice. A load falls with the square of the number of steps, which gives the next
number to try, until every cell is within the limits.
"""

import numpy as np

from ..arrays import Array, blocks, groups
from ..kernel import simplex
from ..shapes.triangle import Triangle
from . import cells
from .density import MARGIN, Density, convergence_error, weight_load

# 1, 2, 3, 4, 6, 8, 12 and so on. Neighbours that both use these have vertices that coincide or lie apart.
_COMPATIBLE_STEPS = np.sort(np.concatenate([2 ** np.arange(24), 3 * 2 ** np.arange(23)]))
_MAX_ROUNDS = 30
# A coarse lattice is a poor guide, so the first round multiplies the steps by no more than this.
_MAX_FIRST_GROWTH = 4
# Bounds on temporary arrays: the cells of a batch, and the cells times control points of a table of bases.
_BATCH_CELLS = 2048
_BASIS_TABLE_SIZE = 20_000
# Above any triangle's degree, so that steps * this + degree identifies both.
_DEGREE_BOUND = 100


class Lattices:
    """An even lattice for each triangle, as coarse as the limits allow. They are chosen on construction."""

    #: (triangles,) the number of segments along each side of each triangle.
    steps: Array

    def __init__(self, triangles: list[Triangle], density: Density, has_neighbours: bool) -> None:
        self._triangles = triangles
        self._density = density
        self._has_neighbours = has_neighbours
        #: (triangles,) the degree of each.
        self._degrees = np.array([triangle.degree for triangle in triangles])
        #: (triangles,) the greatest error of each one's cells, or NaN until it is measured.
        self._errors = np.full(len(triangles), np.nan)
        if density.resolution:
            self.steps = np.full(len(triangles), density.resolution)
            density.check_count(len(triangles) * float(density.resolution) ** 2)
        else:
            self.steps = self._round_up(self._degrees)
            self._refine()

    def deviation(self) -> float:
        self._measure(np.flatnonzero(np.isnan(self._errors)))
        return MARGIN * float(self._errors.max())

    def _refine(self) -> None:
        """Raise the steps of each triangle until none has a load above 1."""
        density = self._density
        failing = np.arange(len(self._triangles))
        for round_index in range(_MAX_ROUNDS):
            other_loads = self._measure(failing)
            distance_loads = density.distance_load(self._errors[failing])
            loads = np.maximum(distance_loads, other_loads)
            still_fails = loads > 1
            failing = failing[still_fails]
            if not len(failing):
                return
            needed = self.steps.astype(float)
            needed[failing] *= np.sqrt(loads[still_fails])
            if round_index == 0:
                cautious = np.minimum(needed[failing], _MAX_FIRST_GROWTH * self.steps[failing])
                self.steps[failing] = self._round_up(cautious)
            else:
                density.check_count(float((needed**2).sum()))
                self.steps[failing] = self._round_up(needed[failing])
                density.check_count(float((self.steps.astype(float) ** 2).sum()))
        raise convergence_error()

    def _round_up(self, steps: Array) -> Array:
        """The next numbers of steps that a triangle may have."""
        if self._has_neighbours:
            return _COMPATIBLE_STEPS[_COMPATIBLE_STEPS.searchsorted(steps)]
        return np.ceil(steps).astype(int)

    def _measure(self, indices: Array) -> Array:
        """Store the errors of these triangles, and return their greatest loads other than distance."""
        loads = np.zeros(len(indices))
        for _, members in groups(self.steps[indices] * _DEGREE_BOUND + self._degrees[indices]):
            self._errors[indices[members]], loads[members] = self._measure_alike(indices[members])
        return loads

    def _measure_alike(self, indices: Array) -> tuple[Array, Array]:
        """The errors and the other loads of triangles that have the same steps and the same degree."""
        steps = int(self.steps[indices[0]])
        degree = int(self._degrees[indices[0]])
        # Indexed [homogeneous coordinate, triangle, control point].
        nets = np.stack([self._triangles[index].homogeneous.T for index in indices], axis=1)
        nodes = simplex.exponents(steps) / steps
        lattice = simplex.lattice(steps)
        errors = np.zeros(len(indices))
        loads = np.zeros(len(indices))
        for cell_block in blocks(len(lattice), _BASIS_TABLE_SIZE // nets.shape[-1]):
            # Indexed [sample, cell, coordinate].
            barycentric = np.einsum("sk,tkc->stc", cells.TRIANGLE_SAMPLES, nodes[lattice[cell_block]])
            sample_count, cell_count, _ = barycentric.shape
            bernstein = simplex.bernstein_rows(degree, barycentric.reshape(-1, 3))
            for batch in blocks(len(indices), _BATCH_CELLS // cell_count):
                samples = (nets[:, batch] @ bernstein).reshape(4, -1, sample_count, cell_count).swapaxes(1, 2)
                cell_errors, cell_loads = self._measure_cells(samples.reshape(4, sample_count, -1))
                errors[batch] = np.maximum(errors[batch], cell_errors.reshape(-1, cell_count).max(axis=1))
                loads[batch] = np.maximum(loads[batch], cell_loads.reshape(-1, cell_count).max(axis=1))
        return errors, loads

    def _measure_cells(self, samples: Array) -> tuple[Array, Array]:
        """For homogeneous points shaped (4, samples, cells): each cell's error and its other load."""
        weights = samples[3]
        points = samples[:3] / weights
        offsets = points - points[:, :1]
        weight_loads = weight_load(weights.min(axis=0), weights.max(axis=0))
        loads = np.maximum(cells.triangle_loads(offsets, self._density), weight_loads)
        return cells.triangle_errors(offsets), loads
