"""The grid of each face, and the chart in which the face is triangulated.

A chart maps a face onto a plane. That of a flat face is the face's own plane, and it has no grid. Any other
counts the cells of its grid along u and along v, so that each cell is a unit square.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import (
    Array,
    cross,
    divide,
    dot,
    greatest_per_group,
    perpendicular,
    ragged,
    running_total,
    search_in_groups,
    unit,
)
from ...brep.subfaces import cropped_to
from ...brep.topology import Brep
from ...shapes.surface import Surface
from ...shapes.triangle import Triangle
from ..density import Density
from ..grids import Grids
from ..lattices import Lattices
from .estimates import CellCounts, estimated_counts, even_counts

# A step slants if it moves along both axes by more than this ratio. A face does if such steps make up more
# than this fraction of its boundary.
_SLANT_RATIO = 1e-3
_SLANTING_FRACTION = 0.2
_SLIVER = 1e-6  # of the width of a face in u or v
_ONE_CELL = np.array([0.0, 1.0])
# A patch keeps its grid if more than this fraction of its domain is left.
_MIN_KEPT_FRACTION = 0.5
_NEGLIGIBLE_GAP = 0.1  # of the tolerance
# However wide the gaps between faces are, a face keeps this fraction of the tolerance.
_MIN_ALLOWANCE = 0.3


def allowance_after(shifts: Array, density: Density) -> Array:
    """The fraction of the tolerance that is left to faces whose boundaries have been moved so far."""
    return np.maximum(1 - shifts / density.tolerance, _MIN_ALLOWANCE)


class GridAxis:
    """For every face, a piecewise linear map from its parameter along one axis to a count of cells."""

    def __init__(self, counts: Sequence[CellCounts]) -> None:
        #: (faces,) how many parameters each has
        self.sizes = np.array([len(t) for t, _ in counts])
        #: (faces + 1,) the index of each one's first parameter
        self.firsts = running_total(self.sizes)
        self._faces = np.repeat(np.arange(len(counts)), self.sizes)
        #: The parameters of all faces end to end, and the count at each
        self.t, self._counts = map(np.concatenate, zip(*counts, strict=True))
        #: (faces,) the number of cells
        self.totals = self._counts[self.firsts[1:] - 1]

    @classmethod
    def of_lines(cls, lines: Sequence[Array]) -> "GridAxis":
        """With one cell between each two parameters."""
        numbers = np.arange(max(map(len, lines)), dtype=float)
        return cls([(t, numbers[: len(t)]) for t in lines])

    def _interpolate(self, faces: Array, values: Array, keys: Array, results: Array) -> Array:
        starts = np.minimum(search_in_groups(self._faces, keys, faces, values), self.firsts[faces + 1] - 2)
        fractions = divide(values - keys[starts], keys[starts + 1] - keys[starts])
        return (1 - fractions) * results[starts] + fractions * results[starts + 1]

    def counts_at(self, faces: Array, t: Array) -> Array:
        return self._interpolate(faces, t, self.t, self._counts)

    def parameters_at(self, faces: Array, counts: Array) -> Array:
        return self._interpolate(faces, counts, self._counts, self.t)

    def whole_lines(self) -> list[Array]:
        """For each face, the lines of the next whole number of cells."""
        cells = np.ceil(self.totals - 1e-6).astype(int).clip(1)
        faces, line = ragged(cells + 1)
        t = self.parameters_at(faces, line * (self.totals / cells)[faces])
        ends = running_total(cells + 1).tolist()
        return [t[start:end] for start, end in zip(ends, ends[1:], strict=False)]


class Charts:
    """Each array of flags is (faces,)."""

    def __init__(self, brep: Brep, density: Density, is_whole: Array) -> None:
        """A face that `is_whole` is a patch without trims."""
        self._faces = faces = brep.faces
        self._density = density
        self.is_whole = is_whole
        steps = faces.curves.steps
        step_faces = faces.coedge_faces[steps.curves]
        first_steps = step_faces.searchsorted(np.arange(len(faces)))
        uv = faces.step_uv
        low, high = (
            np.minimum.reduceat(uv.min(axis=1), first_steps),
            np.maximum.reduceat(uv.max(axis=1), first_steps),
        )
        high = np.maximum(high, low + 1e-12 * (faces.surfaces.high - faces.surfaces.low))
        #: (faces, 2, 2) the lowest and the highest (u, v) of each
        self.boxes = np.stack([low, high], axis=1)

        self._planes = np.zeros((len(faces), 3, 3))
        #: Whether it has no grid
        self.is_flat = np.zeros(len(faces), bool)
        if not is_whole.all() and density.max_edge is None:
            self._find_planes(step_faces, first_steps)
            # A plane cannot show a seam or a pole. In a preview, points may be moved out of it.
            is_seam = (brep.partners >= 0) & (faces.coedge_faces[brep.partners] == faces.coedge_faces)
            is_plain = np.bincount(faces.coedge_faces, is_seam | brep.is_degenerate) == 0
            self.is_flat &= ~is_whole & (faces.is_affine | (is_plain & (density.resolution is None)))
        #: Whether the cells of its grid are known to be within the limits
        self.is_measured = is_whole | (self._keeps_whole_grid() & ~self.is_flat)
        #: (faces,) the fraction of the tolerance that the gaps to its neighbours are expected to leave each
        self.allowances = allowance_after(self._gaps(brep), density)
        #: Each gives the greatest error among the cells of some measured grids.
        self.deviations: list[Callable[[], float]] = []

        counts: dict[int, list[CellCounts]] = {}
        for face in np.flatnonzero(self.is_flat).tolist():
            counts[face] = [(self.boxes[face, :, axis], _ONE_CELL) for axis in (0, 1)]
        remaining = np.flatnonzero(~self.is_measured & ~self.is_flat)
        if len(remaining):
            moves = np.abs(uv[:, 2] - uv[:, 0]) / (high - low)[step_faces]
            slants = moves.min(axis=1) > _SLANT_RATIO * moves.max(axis=1)
            is_slanting = np.bincount(step_faces, steps.lengths * (slants - _SLANTING_FRACTION)) > 0
            counts |= self._estimated_counts(remaining, is_slanting)
            self.is_measured[np.setdiff1d(remaining, list(counts))] = True
        for face, lines in self._measured_lines().items():
            counts[face] = [(t, np.arange(len(t), dtype=float)) for t in lines]
        #: For u and for v
        self.axes = [GridAxis([counts[face][axis] for face in range(len(faces))]) for axis in (0, 1)]
        self.check_count()

    def _gaps(self, brep: Brep) -> Array:
        """(faces,) the widest gap along the edges of each. Only those that could matter are measured."""
        is_loose = brep.faces.tolerances > _NEGLIGIBLE_GAP * self._density.tolerance
        edges = np.unique(brep.coedge_edges[is_loose])
        gaps = np.zeros(len(brep.leading_coedges))
        if len(edges):
            gaps[edges] = brep.edge_tolerances(edges)
        return greatest_per_group(brep.faces.coedge_faces, gaps[brep.coedge_edges], len(brep.faces))

    def check_count(self) -> None:
        self._density.check_count(float(self.axes[0].totals @ self.axes[1].totals))

    def _find_planes(self, step_faces: Array, first_steps: Array) -> None:
        """A plane is three rows: a point, and two axes whose cross product is the face's normal."""
        points = self._faces.curves.steps.points
        origins = points[first_steps, 0]
        offsets = points - origins[step_faces, None]
        normals = unit(np.add.reduceat(cross(offsets[:, :2], offsets[:, 1:]).sum(axis=1), first_steps))
        nets = [surface.points.reshape(-1, 3) for surface in self._faces.surfaces.surfaces]
        point_faces = np.repeat(np.arange(len(nets)), [len(net) for net in nets])
        heights = np.abs(dot(np.concatenate(nets) - origins[point_faces], normals[point_faces]))
        greatest_heights = np.maximum.reduceat(heights, point_faces.searchsorted(np.arange(len(nets))))
        self.is_flat = (greatest_heights <= self._density.weld) & normals.any(axis=1)
        x_axes = perpendicular(normals)
        self._planes = np.stack([origins, x_axes, cross(normals, x_axes)], axis=1)

    def _keeps_whole_grid(self) -> Array:
        """A patch that has only been pierced or notched keeps the grid that it had, so only the cut shows."""
        faces = self._faces
        if self._density.resolution or self.is_whole.all():
            return np.zeros(len(faces), bool)
        widths = faces.surfaces.high - faces.surfaces.low
        fractions = np.bincount(faces.loops.loop_regions, faces.loops.areas) / widths.prod(axis=1)
        # Only loops that lie on the sides of the domain get this far out in all four directions.
        reaches_all_sides = (self.boxes[:, 1] - self.boxes[:, 0] >= (1 - 1e-9) * widths).all(axis=1)
        return (
            reaches_all_sides
            & (fractions > _MIN_KEPT_FRACTION)
            & (fractions < 1 - 1e-9)
            & self._has_corners()
        )

    def _has_corners(self) -> Array:
        """Whether some coedge of each face starts at every corner of its domain."""
        faces = self._faces
        low, high = (table[faces.coedge_faces] for table in (faces.surfaces.low, faces.surfaces.high))
        fractions = (faces.loops.starts - low) / (high - low)
        is_corner = (np.abs(np.abs(fractions - 0.5) - 0.5) < 1e-12).all(axis=1)
        return np.bincount(faces.coedge_faces, is_corner) >= 4

    def _measured_lines(self) -> dict[int, list[Array]]:
        """By face, its lines along u and along v."""
        patches = {
            face: self._faces.surfaces.surfaces[face] for face in np.flatnonzero(self.is_measured).tolist()
        }
        surfaces = {
            face: self._part_in_use(face)
            for face, patch in patches.items()
            if not isinstance(patch, Triangle)
        }
        triangles = {face: patch for face, patch in patches.items() if isinstance(patch, Triangle)}
        lines: dict[int, list[Array]] = {}
        if surfaces:
            grids = Grids(list(surfaces.values()), self._density)
            self.deviations.append(grids.deviation)
            lines |= {face: grids.parameters(index) for index, face in enumerate(surfaces)}
        if triangles:
            lattices = Lattices(list(triangles.values()), self._density, has_neighbours=len(self._faces) > 1)
            self.deviations.append(lattices.deviation)
            by_steps = {
                steps: [np.arange(steps + 1) / steps] * 2 for steps in np.unique(lattices.steps).tolist()
            }
            lines |= {
                face: by_steps[steps] for face, steps in zip(triangles, lattices.steps.tolist(), strict=True)
            }
        return lines

    def _part_in_use(self, face: int) -> Surface:
        surface = self._faces.surface(face)
        if self.is_whole[face]:
            return surface
        # A loop that just passes a break would leave a span that is too short to measure.
        box = self.boxes[face].copy()
        for ends, breaks in zip(box.T, self._faces.surfaces.breaks[face], strict=True):
            low, high = ends
            margin = _SLIVER * (high - low)
            ends[0] = breaks[breaks < low + margin].max(initial=low)
            ends[1] = breaks[breaks > high - margin].min(initial=high)
        return cropped_to(surface, box).clamp()

    def _estimated_counts(self, faces: Array, is_slanting: Array) -> dict[int, list[CellCounts]]:
        bank, resolution = self._faces.surfaces, self._density.resolution
        if resolution is None:
            return estimated_counts(bank, faces, self.boxes, is_slanting, self.allowances, self._density)
        return {
            face: even_counts(bank, face, self.boxes[face], is_slanting[face], resolution)
            for face in faces.tolist()
        }

    def grid_coordinates(self, faces: Array, uv: Array) -> Array:
        return np.column_stack([self.axes[axis].counts_at(faces, uv[:, axis]) for axis in (0, 1)])

    def uv_at(self, faces: Array, coordinates: Array) -> Array:
        """The inverse of `grid_coordinates`."""
        return np.column_stack(
            [self.axes[axis].parameters_at(faces, coordinates[:, axis]) for axis in (0, 1)]
        )

    def coordinates(self, faces: Array, uv: Array, points: Array) -> Array:
        """(n, 2) where in their charts these points lie, which are given both ways."""
        found = self.grid_coordinates(faces, uv)
        flat = np.flatnonzero(self.is_flat[faces])
        planes = self._planes[faces[flat]]
        found[flat] = dot(planes[:, 1:], (points[flat] - planes[:, 0])[:, None])
        return found
