"""Choose how finely to divide each triangular patch."""

import numpy as np

from ..arrays import Array, blocks, groups
from ..kernel import simplex
from ..shapes.triangle import Triangle
from . import cells
from .density import MARGIN, Density, unsettled, weight_load

# Neighbours that both pick from these steps have vertices that coincide or lie well apart.
_LADDER = np.sort(np.concatenate([2 ** np.arange(24), 3 * 2 ** np.arange(23)]))
_ROUNDS = 30


class Lattices:
    """An even lattice for each triangle, as coarse as the limits allow."""

    def __init__(self, triangles: list[Triangle], density: Density, tighten: Array, alone: bool) -> None:
        self._triangles, self._density = triangles, density
        self._degrees = np.array([triangle.degree for triangle in triangles])
        self._errors = np.full(len(triangles), np.nan)
        self.steps = np.full(len(triangles), density.resolution) if density.resolution else self._degrees
        if density.resolution:
            density.check_count(len(triangles) * float(density.resolution) ** 2)
            return
        self.steps = self._rung(self.steps, alone)
        todo = np.arange(len(triangles))
        for done in range(_ROUNDS):
            other = self._measure(todo)
            load = np.maximum(density.distance_load(self._errors[todo]) * tighten[todo], other)
            todo, load = todo[load > 1], load[load > 1]
            if not len(todo):
                return
            wanted = self.steps.astype(float)
            wanted[todo] *= np.sqrt(load)
            if done > 0:
                density.check_count(float((wanted**2).sum()))
            # A coarse lattice is a poor guide, so the first step up is a cautious one.
            ceiling = 4 * self.steps[todo] if done == 0 else np.inf
            self.steps[todo] = self._rung(np.minimum(wanted[todo], ceiling), alone)
            if done > 0:
                density.check_count(float((self.steps.astype(float) ** 2).sum()))
        raise unsettled()

    @staticmethod
    def _rung(steps: Array, alone: bool) -> Array:
        return np.ceil(steps).astype(int) if alone else _LADDER[_LADDER.searchsorted(steps)]

    def deviation(self) -> float:
        self._measure(np.flatnonzero(np.isnan(self._errors)))
        return MARGIN * float(self._errors.max())

    def _measure(self, chosen: Array) -> Array:
        """Note the errors of the chosen triangles, and return their other loads."""
        errors, loads = np.zeros((2, len(chosen)))
        for _, alike in groups(self.steps[chosen] * 100 + self._degrees[chosen]):
            steps, degree = int(self.steps[chosen[alike[0]]]), int(self._degrees[chosen[alike[0]]])
            rows = np.stack([self._triangles[index].homogeneous.T for index in chosen[alike]], axis=1)
            grid, lattice = simplex.exponents(steps) / steps, simplex.lattice(steps)
            for part in blocks(len(lattice), 20_000 // rows.shape[-1]):
                places = np.einsum("sk,tkc->stc", cells.TRIANGLE_SAMPLES, grid[lattice[part]])
                basis = simplex.bernstein_rows(degree, places.reshape(-1, 3))
                for lot in blocks(len(alike), 2048 // places.shape[1]):
                    samples = (rows[:, lot] @ basis).reshape(4, -1, *places.shape[:2]).swapaxes(1, 2)
                    error, load = self._judge(samples.reshape(4, len(places), -1))
                    for total, found in ((errors, error), (loads, load)):
                        worst = found.reshape(len(alike[lot]), -1).max(axis=1)
                        total[alike[lot]] = np.maximum(total[alike[lot]], worst)
        self._errors[chosen] = errors
        return loads

    def _judge(self, samples: Array) -> tuple[Array, Array]:
        points, weights = samples[:3] / samples[3], samples[3]
        points = points - points[:, :1]
        uneven = weight_load(weights.min(axis=0), weights.max(axis=0))
        return cells.triangle_errors(points), np.maximum(cells.triangle_loads(points, self._density), uneven)
