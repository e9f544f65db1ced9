"""Where points are in relation to faces: their projections, and their heights above the surfaces."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot, groups, least_per_group, norm
from ..boxes import boxes_round
from ..shapes.bank import nearest_samples
from ..shapes.loops import speeds_of
from .analytic import FREE_FORM, PLANE, recognise
from .face_bank import FaceBank
from .sampling import SampleGrids

_RETRY_SEEDS = 8
# A projection that is off by this fraction of its distance spoils the height by only the square of that.
_HEIGHT_SLACK = 0.02


class Heights(NamedTuple):
    """Past its sides, a free-form surface is continued by its tangent planes."""

    #: (n,) the signed distance from the surface, along its normal
    heights: Array
    #: (n, 3) the unit normal at the projection
    normals: Array
    #: (n,) the distance from the surface itself. It exceeds the height past a side.
    distances: Array
    #: (n, 2) the parameters of the projection. They are not found on an analytic surface.
    uv: Array


class FaceGeometry:
    """Each query takes an array of faces, and a point for each."""

    def __init__(self, faces: FaceBank) -> None:
        self.faces = faces
        self.grids = SampleGrids(faces.surfaces, np.arange(len(faces)), faces.uv_boxes, faces.is_affine)
        self.analytic = recognise(self.grids)
        radii, bulges = self.grids.bending()
        #: (faces, 2, 3) the lowest and the highest corner of a box round each face
        self.boxes = self._find_boxes(bulges)
        #: (faces,) the diagonals of those
        self.sizes = norm(self.boxes[:, 1] - self.boxes[:, 0])
        is_plane = self.analytic.kinds == PLANE
        #: (faces,) the typical radius of curvature; infinite for a plane
        self.radii = np.where(is_plane, np.inf, radii)
        #: (faces,) a distance over which the height above the face is nearly linear
        self.feature_sizes = np.where(
            self.analytic.kinds == FREE_FORM, np.minimum(radii, self.sizes), self.radii
        )
        #: By face: (n, 2) the parameters from which projections start, and their points
        self._seeds: dict[int, tuple[Array, Array]] = {}

    def _find_boxes(self, bulges: Array) -> Array:
        steps = self.faces.curves.steps
        step_faces = self.faces.coedge_faces[steps.curves]
        firsts = step_faces.searchsorted(np.arange(len(self.faces)))
        step_boxes = boxes_round(steps.points, steps.margins * (steps.sags > self.faces.curves.noise))
        low = np.minimum.reduceat(step_boxes[:, 0], firsts)
        high = np.maximum.reduceat(step_boxes[:, 1], firsts)
        is_curved = (self.analytic.kinds != PLANE)[:, None]  # a flat face lies within the box of its edges
        low = np.where(is_curved, np.minimum(low, self.grids.boxes[:, 0] - bulges[:, None]), low)
        high = np.where(is_curved, np.maximum(high, self.grids.boxes[:, 1] + bulges[:, None]), high)
        return np.stack([low, high], axis=1)

    @cached_property
    def speeds(self) -> Array:
        """(faces, 2) the factors that turn differences in u and v into rough distances."""
        return np.array([speeds_of(self.faces.surface(face)) for face in range(len(self.faces))])

    def heights(self, faces: Array, points: Array, guesses: Array | None = None) -> Heights:
        """`guesses` are the parameters of nearby projections, which spare a search."""
        heights, normals = self.analytic.only(faces).signed_distances(points)
        found = Heights(heights, normals, np.abs(heights), np.zeros((len(faces), 2)))
        free = np.flatnonzero(self.analytic.kinds[faces] == FREE_FORM)
        if len(free):
            free_guesses = None if guesses is None else guesses[free]
            for table, values in zip(
                found, self._free_heights(faces[free], points[free], free_guesses), strict=True
            ):
                table[free] = values
        return found

    def _free_heights(self, faces: Array, points: Array, guesses: Array | None) -> Heights:
        bank = self.faces.surfaces
        seeds = self._nearest_seeds(faces, points, 1)[:, 0] if guesses is None else guesses
        uv, distances = bank.project_locally(faces, points, seeds, slack=_HEIGHT_SLACK)
        uv = bank.confine(faces, uv)
        projections, normals = bank.points_and_normals(faces, uv)
        found = Heights(dot(points - projections, normals), normals, distances, uv)
        if guesses is not None:
            # A descent that ends at a side may have been stopped by a pole, with the target beyond it.
            stopped = np.flatnonzero(distances > 1.1 * np.abs(found.heights) + 100 * bank.noise[faces])
            stopped = stopped[self._has_pole[faces[stopped]]]
            if len(stopped):
                again = self._free_heights(faces[stopped], points[stopped], None)
                is_nearer = again.distances < distances[stopped]
                for table, values in zip(found, again, strict=True):
                    table[stopped[is_nearer]] = values[is_nearer]
        return found

    @cached_property
    def is_pole(self) -> Array:
        """(coedges,) whether each is long in (u, v), and yet a point in space."""
        faces = self.faces.coedge_faces
        starts = self.faces.loops.starts
        widths = (self.faces.uv_boxes[:, 1] - self.faces.uv_boxes[:, 0])[faces]
        fractions = (np.abs(starts[self.faces.next_coedges] - starts) / (widths + 1e-300)).max(axis=1)
        lengths = self.faces.curves.ruler.totals
        is_short = lengths <= np.maximum(3 * self.faces.tolerances, 1e-5 * self.sizes[faces])
        return is_short & (lengths < 1e-3 * fractions * self.sizes[faces]) & ~self.faces.is_affine[faces]

    @cached_property
    def _has_pole(self) -> Array:
        return np.bincount(self.faces.coedge_faces, self.is_pole) > 0

    def locate(self, faces: Array, points: Array, reach: Array) -> tuple[Array, Array, Array]:
        """For points that should lie within `reach` of their surfaces: the parameters, the distances, and
        whether those parameters are within the face's loops.

        A surface may pass through a point twice, as that of a screw thread does. The face's own part wins.
        """
        bank = self.faces.surfaces
        uv, distances = bank.project_locally(faces, points, self._nearest_seeds(faces, points, 1)[:, 0])
        uv = bank.confine(faces, uv)
        is_inside = self.faces.contains(faces, uv)
        doubtful = np.flatnonzero((~is_inside | (distances > reach)) & ~self.faces.is_affine[faces])
        if not len(doubtful):
            return uv, distances, is_inside

        seeds = self._nearest_seeds(faces[doubtful], points[doubtful], _RETRY_SEEDS)
        seeds[:, 0] = uv[doubtful]
        trials = doubtful.repeat(_RETRY_SEEDS)
        trial_uv, trial_distances = bank.project_locally(faces[trials], points[trials], seeds.reshape(-1, 2))
        trial_uv = bank.confine(faces[trials], trial_uv)
        trial_inside = self.faces.contains(faces[trials], trial_uv)
        # One that is inside counts as nearer by the reach.
        best = least_per_group(trials, trial_distances - reach[trials] * trial_inside)
        uv[doubtful] = trial_uv[best]
        distances[doubtful] = trial_distances[best]
        is_inside[doubtful] = trial_inside[best]
        return uv, distances, is_inside

    def are_on(self, faces: Array, points: Array, reach: Array) -> Array:
        """Whether points on surfaces are within the faces, or within the reach of their boundaries."""
        _, distances, is_on = self.locate(faces, points, reach)
        is_on &= distances <= 2 * reach
        outside = np.flatnonzero(~is_on)
        is_on[outside] = self.is_near_boundary(faces[outside], points[outside], reach[outside])
        return is_on

    def is_near_boundary(self, faces: Array, points: Array, reach: Array) -> Array:
        """Whether each point is within its reach of a coedge of its face."""
        is_near = np.zeros(len(faces), bool)
        if len(faces):
            coedge_faces = self.faces.coedge_faces
            found = self.faces.curves.near(
                points, reach, np.zeros(len(coedge_faces)), np.isin(coedge_faces, faces)
            )
            is_near[found.targets[coedge_faces[found.curves] == faces[found.targets]]] = True
        return is_near

    def _nearest_seeds(self, faces: Array, points: Array, count: int) -> Array:
        """(points, count, 2) the parameters of the nearest samples of each point's face."""
        found = np.empty((len(points), count, 2))
        is_affine = self.faces.is_affine[faces]
        found[is_affine] = self.faces.surfaces.low[faces[is_affine], None]  # one step suffices from anywhere
        curved = np.flatnonzero(~is_affine)
        for face, members in groups(faces[curved]):
            uv, samples = self._seeds_of(face)
            found[curved[members]] = uv[nearest_samples(samples, points[curved[members]], count)]
        return found

    def _seeds_of(self, face: int) -> tuple[Array, Array]:
        """The middles of the steps of its coedges, and the samples of its grid that lie within its loops."""
        if face not in self._seeds:
            steps = self.faces.curves.steps
            first_coedge, last_coedge = self.faces.coedge_faces.searchsorted([face, face + 1])
            on_face = np.arange(*steps.curves.searchsorted([first_coedge, last_coedge]))
            on_face = on_face[~self.is_pole[steps.curves[on_face]]]
            samples = np.arange(*self.grids.first_samples[face : face + 2])
            samples = samples[self.is_sample_inside[samples]]
            self._seeds[face] = (
                np.concatenate([self.faces.step_uv[on_face, 1], self.grids.uv[samples]]),
                np.concatenate([steps.points[on_face, 1], self.grids.points[samples]]),
            )
        return self._seeds[face]

    @cached_property
    def is_sample_inside(self) -> Array:
        """(samples,) whether each sample of the `grids` is within the loops of a face that is not affine."""
        is_inside = ~self.faces.is_affine[self.grids.grids]
        is_inside[is_inside] = self.faces.contains(self.grids.grids[is_inside], self.grids.uv[is_inside])
        return is_inside

    def may_meet_boxes(self, faces: Array, boxes: Array) -> Array:
        """False where an analytic surface is known to miss a box, which is a row (low, high)."""
        surfaces = self.analytic.only(faces)
        heights, _ = surfaces.signed_distances(boxes.mean(axis=1))
        half_sides = (boxes[:, 1] - boxes[:, 0]) / 2
        reach = np.where(surfaces.kinds == PLANE, dot(half_sides, np.abs(surfaces.axes)), norm(half_sides))
        return (surfaces.kinds == FREE_FORM) | (np.abs(heights) <= reach)
