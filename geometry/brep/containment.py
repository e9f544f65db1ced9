"""Whether points are inside closed shells, by counting the faces that a ray from each passes through.

A ray that touches a face, or passes close to an edge, is cast again in another direction.
"""

import numpy as np

from ..arrays import Array, blocks, extent, unit
from ..boxes import BoxTree, boxes_round
from .face_geometry import FaceGeometry
from .intersection.curve_surface import CurveFacePairs, surface_hits
from .steps import SteppedCurves
from .topology import Brep

# They lie close to the axes, which keeps the boxes round the rays thin, and along no edge of a usual model.
_DIRECTIONS = unit(
    np.array(
        [
            (1, 0.0317, 0.0173),
            (0.0229, -1, 0.0411),
            (-0.0379, 0.0131, 1),
            (-1, 0.213, -0.317),
            (0.41, 1, -0.27),
        ]
    )
)
_POINTS_PER_BLOCK = 5_000


def is_inside(brep: Brep, geometry: FaceGeometry, face_labels: Array, points: Array, labels: Array) -> Array:
    """Whether each point is inside the faces that have its label, or on one of them."""
    found = np.zeros(len(points), bool)
    for block in blocks(len(points), _POINTS_PER_BLOCK):
        found[block] = _RayCaster(brep, geometry, face_labels).is_inside(points[block], labels[block])
    return found


class _RayCaster:
    def __init__(self, brep: Brep, geometry: FaceGeometry, face_labels: Array) -> None:
        self._geometry = geometry
        self._face_labels = face_labels
        self._tolerance = float(brep.face_tolerances.max())
        #: A ray that passes nearer to an edge could slip through the gap there.
        self._clearance = 2 * self._tolerance + 3 * float(brep.faces.tolerances.max())
        self._boxes = BoxTree(boxes_round(geometry.boxes, self._clearance))

    def _near_faces(self, corners: Array, labels: Array) -> tuple[Array, Array]:
        """Pairs of an index and a face with that index's label, whose box meets the box round its corners."""
        indices, faces = BoxTree(boxes_round(corners)).overlaps(self._boxes)
        has_label = self._face_labels[faces] == labels[indices]
        return indices[has_label], faces[has_label]

    def _is_on_a_face(self, points: Array, labels: Array) -> Array:
        indices, faces = self._near_faces(points[:, None], labels)
        is_close = self._geometry.heights(faces, points[indices]).distances <= self._tolerance
        indices, faces = indices[is_close], faces[is_close]
        reach = np.full(len(faces), self._tolerance)
        return np.isin(np.arange(len(points)), indices[self._geometry.are_on(faces, points[indices], reach)])

    def is_inside(self, points: Array, labels: Array) -> Array:
        found = self._is_on_a_face(points, labels)
        low, high = self._geometry.boxes[:, 0].min(axis=0), self._geometry.boxes[:, 1].max(axis=0)
        undecided = np.flatnonzero(~found & ((points >= low) & (points <= high)).all(axis=1))
        length = 1.1 * extent(self._geometry.boxes)
        for direction in _DIRECTIONS:
            if not len(undecided):
                break
            rays = np.stack([points[undecided], points[undecided] + length * direction], axis=1)
            counts, is_doubtful = self._count_crossings(rays, labels[undecided])
            found[undecided] = counts % 2 == 1
            undecided = undecided[is_doubtful]
        return found

    def _count_crossings(self, rays: Array, labels: Array) -> tuple[Array, Array]:
        """For (n, 2, 3) segments: how many faces each crosses, and whether that count is in doubt."""
        ray_indices, faces = self._near_faces(rays, labels)
        if not len(faces):
            return np.zeros(len(rays), int), np.zeros(len(rays), bool)
        curves = SteppedCurves.from_spans(
            list(np.pad(rays, ((0, 0), (0, 0), (0, 1)), constant_values=1)[:, None])
        )
        tolerances = np.full(len(faces), self._tolerance / 2)
        pairs = CurveFacePairs(ray_indices, faces, tolerances, np.column_stack([tolerances, tolerances]))
        hits = surface_hits(curves, self._geometry, pairs)
        hit_rays, hit_faces = ray_indices[hits.pairs], faces[hits.pairs]
        reach = np.full(len(hit_faces), self._clearance)
        _, distances, is_in_face = self._geometry.locate(hit_faces, hits.points, reach)
        is_in_face &= distances <= reach
        is_doubtful = self._geometry.is_near_boundary(hit_faces, hits.points, reach) | (
            is_in_face & ~hits.is_crossing
        )
        counts = np.bincount(hit_rays[is_in_face & hits.is_crossing], minlength=len(rays))
        return counts, np.bincount(hit_rays[is_doubtful], minlength=len(rays)) > 0
