"""Find the parts of an intersection that meet no edge: closed loops, and points where surfaces touch.

One surface of each pair is divided into cells, and the height of each above the other surface is sampled. A
cell is quartered while it could hold an extremum of that height near zero, since every closed loop runs
round one. A cell with samples on both sides gives a seed. Where quartering closes in on a single point, the
surfaces are tangent there.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, least_per_group, matching_pairs, norm, reject
from ...errors import unsound
from ...proximity import components, near_pairs
from ..analytic import CONE, CYLINDER, FREE_FORM, PLANE
from .surface_pairs import SurfacePairs

#: (5, 2) where a cell is sampled: its centre, and then its corners
_SAMPLE_FRACTIONS = np.array([(0.5, 0.5), (0, 0), (1, 0), (1, 1), (0, 1)])
_QUARTER_CORNERS = _SAMPLE_FRACTIONS[1:] / 2
# A cell's radius should be at most this fraction of the other face's feature size.
_MAX_CELL_RADIUS = 0.4
# Cells are not quartered below this fraction of the smaller face.
_MIN_CELL_RADIUS = 1e-3
# Round a point, the number of cells to quarter stays the same from level to level. Along a line on which the
# surfaces touch it doubles, and there quartering stops once it has passed this count.
_LINE_CELL_COUNT = 150
_LINE_GROWTH = 1.6
_MAX_CELLS = 400_000
_NEWTON_STEPS = 6


class Seeds(NamedTuple):
    #: (n,) and (n, 3): points near curves of intersection, with their pairs
    pairs: Array
    points: Array
    #: (m,) and (m, 3): points at which the surfaces are tangent, which may lie outside the faces
    tangent_pairs: Array
    tangent_points: Array
    #: (pairs,) whether the two surfaces coincide somewhere
    is_flush: Array


class _Cells(NamedTuple):
    pairs: Array
    #: (n, 2) the lowest corner in (u, v), and the widths
    low: Array
    widths: Array

    def only(self, chosen: Array) -> "_Cells":
        return _Cells(*(table[chosen] for table in self))

    def quarters(self) -> "_Cells":
        low = (self.low[:, None] + self.widths[:, None] * _QUARTER_CORNERS).reshape(-1, 2)
        return _Cells(self.pairs.repeat(4), low, self.widths.repeat(4, axis=0) / 2)


def find_seeds(pairs: SurfacePairs) -> Seeds:
    return _SeedSearch(pairs).run()


class _SeedSearch:
    def __init__(self, pairs: SurfacePairs) -> None:
        self._pairs = pairs
        self._geometry = geometry = pairs.geometry
        # Heights are measured above the simpler surface, or else above the larger face.
        kinds = geometry.analytic.kinds[pairs.faces]
        difficulty = np.where(kinds == FREE_FORM, 2, kinds != PLANE)
        sizes = geometry.sizes[pairs.faces]
        divides_first = np.where(
            np.diff(difficulty)[:, 0] == 0, sizes[:, 0] <= sizes[:, 1], difficulty.argmax(1) == 0
        )
        #: (pairs,) the face that is divided into cells, and the one that they are measured against
        self._divided = np.where(divides_first, pairs.faces[:, 0], pairs.faces[:, 1])
        self._targets = np.where(divides_first, pairs.faces[:, 1], pairs.faces[:, 0])
        # On a plane, a cylinder or a cone, a plane's closed loops all cross the seam, which is an edge.
        is_developable = np.isin(geometry.analytic.kinds[self._divided], (PLANE, CYLINDER, CONE))
        self._needs_search = ~(is_developable & (geometry.analytic.kinds[self._targets] == PLANE))
        axes = geometry.analytic.axes[pairs.faces]
        self._is_flush = (kinds == PLANE).all(axis=1) & (
            norm(reject(axes[:, 0], axes[:, 1])) <= pairs.min_sines
        )

    def _first_cells(self) -> _Cells:
        """The cells of the sample grids, less those that are far from the other face."""
        grids = self._geometry.grids
        searched = np.flatnonzero(self._needs_search)
        lowest, highest = grids.cells()
        index, cell = matching_pairs(self._divided[searched], grids.grids[lowest])
        pairs, lowest, highest = searched[index], lowest[cell], highest[cell]
        middles = (grids.points[lowest] + grids.points[highest]) / 2
        diagonals = norm(grids.points[highest] - grids.points[lowest])
        is_near = self._distances_to_target_boxes(pairs, middles) <= 1.5 * diagonals
        return _Cells(pairs, grids.uv[lowest], grids.uv[highest] - grids.uv[lowest]).only(is_near)

    def _distances_to_target_boxes(self, pairs: Array, points: Array) -> Array:
        low, high = self._geometry.boxes[self._targets[pairs]].swapaxes(0, 1)
        return norm(points - points.clip(low, high))

    def _sample(self, pairs: Array, uv: Array) -> tuple[Array, Array, Array]:
        """For (n, k, 2) parameters: the points, their heights, and the gradients of the heights."""
        repeated = pairs.repeat(uv.shape[1])
        points, normals = self._geometry.faces.surfaces.points_and_normals(
            self._divided[repeated], uv.reshape(-1, 2)
        )
        found = self._geometry.heights(self._targets[repeated], points)
        gradients = reject(found.normals, normals)
        shape = uv.shape[:2]
        return points.reshape(*shape, 3), found.heights.reshape(shape), gradients.reshape(*shape, 3)

    def _near_targets(self, cells: _Cells) -> tuple[_Cells, Array]:
        """The cells that may meet the other face, and their radii. Only their centres are projected."""
        uv = cells.low[:, None] + cells.widths[:, None] * _SAMPLE_FRACTIONS
        points = self._geometry.faces.surfaces.at(self._divided[cells.pairs], uv)
        radii = norm(points - points[:, :1]).max(axis=1)
        reach = 1.3 * radii + self._pairs.tolerance
        near = np.flatnonzero(self._distances_to_target_boxes(cells.pairs, points[:, 0]) <= reach)
        distances = self._geometry.heights(self._targets[cells.pairs[near]], points[near, 0]).distances
        near = near[distances <= reach[near]]
        return cells.only(near), radii[near]

    def run(self) -> Seeds:
        tolerance = self._pairs.tolerance
        seed_pairs, seed_points = [np.empty(0, int)], [np.empty((0, 3))]
        smallest: list[_Cells] = []
        previous_counts = np.full(len(self._pairs), np.inf)
        cells = self._first_cells()
        while len(cells.pairs):
            cells, radii = self._near_targets(cells)
            uv = cells.low[:, None] + cells.widths[:, None] * _SAMPLE_FRACTIONS
            points, heights, gradients = self._sample(cells.pairs, uv)
            if len(radii) > _MAX_CELLS:
                raise unsound("Two faces lie too close together to be cut", points[0, 0])
            spreads = np.abs(heights - heights[:, :1]).max(axis=1)
            turns = norm(gradients - gradients[:, :1]).max(axis=1)
            is_flat = np.abs(heights).max(axis=1) + turns * radii <= 2 * tolerance
            is_tiny = radii <= _MIN_CELL_RADIUS * self._pairs.sizes[cells.pairs]
            is_coarse = ~is_tiny & (
                radii > _MAX_CELL_RADIUS * self._geometry.feature_sizes[self._targets[cells.pairs]]
            )
            may_be_zero = np.abs(heights[:, 0]) <= 1.3 * spreads + turns * radii + tolerance
            may_have_extremum = may_be_zero & ~is_coarse & (turns > 0.5 * norm(gradients[:, 0]))
            is_first_test = np.isinf(previous_counts[cells.pairs])
            self._is_flush[cells.pairs[is_flat & is_first_test & ~is_tiny]] = True

            is_crossed = ~is_coarse & (heights.min(axis=1) < -tolerance) & (heights.max(axis=1) > tolerance)
            seed_pairs.append(cells.pairs[is_crossed])
            seed_points.append(_zero_between_extremes(points[is_crossed], heights[is_crossed]))

            may_have_extremum &= ~(is_flat & self._is_flush[cells.pairs])
            counts = np.bincount(cells.pairs, may_have_extremum, len(self._pairs))
            is_line = (counts > _LINE_CELL_COUNT) & (counts > _LINE_GROWTH * previous_counts)
            previous_counts = np.where(counts > 0, counts, previous_counts)
            may_have_extremum &= ~is_line[cells.pairs]
            is_smallest = may_have_extremum & (is_tiny | is_flat)
            smallest.append(cells.only(is_smallest))
            cells = cells.only((is_coarse & ~is_flat) | (may_have_extremum & ~is_smallest)).quarters()
        tangent_pairs, tangent_points = self._tangent_points(smallest)
        return Seeds(
            np.concatenate(seed_pairs),
            np.concatenate(seed_points),
            tangent_pairs,
            tangent_points,
            self._is_flush,
        )

    def _tangent_points(self, smallest: list[_Cells]) -> tuple[Array, Array]:
        """Newton's method finds where the height is stationary, from each cluster's flattest cell."""
        if not any(len(cells.pairs) for cells in smallest):
            return np.empty(0, int), np.empty((0, 3))
        cells = _Cells(*map(np.concatenate, zip(*smallest, strict=True)))
        points, _, gradients = self._sample(
            cells.pairs, cells.low[:, None] + cells.widths[:, None] * _SAMPLE_FRACTIONS
        )
        first, second = near_pairs(points[:, 0], points[:, 0], 6 * norm(points - points[:, :1]).max(axis=1))
        is_same_pair = cells.pairs[first] == cells.pairs[second]
        clusters = components(len(points), first[is_same_pair], second[is_same_pair])
        cells = cells.only(least_per_group(clusters, norm(gradients[:, 0])))

        bank, faces = self._geometry.faces.surfaces, self._divided[cells.pairs]
        low = np.maximum(cells.low - 4 * cells.widths, bank.low[faces])
        high = np.minimum(cells.low + 5 * cells.widths, bank.high[faces])
        uv = cells.low + cells.widths / 2
        for _ in range(_NEWTON_STEPS):
            # The derivatives are forward differences, toward the middle of the range.
            steps = np.where(uv < (low + high) / 2, 1, -1) * cells.widths / 100
            _, _, gradients = self._sample(
                cells.pairs, uv[:, None] + steps[:, None] * [(0, 0), (1, 0), (0, 1)]
            )
            jacobians = (gradients[:, 1:] - gradients[:, :1]).swapaxes(1, 2)
            moves = -(np.linalg.pinv(jacobians, rcond=1e-5) @ gradients[:, 0, :, None])[..., 0]
            uv = (uv + moves * steps).clip(low, high)
        points, heights, gradients = (table[:, 0] for table in self._sample(cells.pairs, uv[:, None]))
        is_tangent = (np.abs(heights) <= self._pairs.tolerance) & (
            norm(gradients) <= self._pairs.min_sines[cells.pairs]
        )
        return cells.pairs[is_tangent], points[is_tangent]


def _zero_between_extremes(points: Array, heights: Array) -> Array:
    """For each cell, where the height is zero on the line from its lowest sample to its highest."""
    cells = np.arange(len(points))
    lowest, highest = heights.argmin(axis=1), heights.argmax(axis=1)
    fractions = heights[cells, lowest] / (heights[cells, lowest] - heights[cells, highest])
    return points[cells, lowest] + fractions[:, None] * (points[cells, highest] - points[cells, lowest])
