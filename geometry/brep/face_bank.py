"""The faces of a model, with their surfaces and their coedges, evaluated many at a time."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array, ragged
from ..shapes.bank import SurfaceBank, is_affine
from ..shapes.loops import Loop
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from ..shapes.trimmed import Trimmed
from ..shapes.winding import LoopBank
from .steps import MANY_SPANS, STEPS_PER_SPAN, SteppedCurves, Steps

_MIN_STEPS_PER_SURFACE_SPAN = 3


class FaceBank:
    """A face is named by its index. Coedges are numbered face by face, and within that loop by loop."""

    def __init__(self, surfaces: Sequence[Surface | Triangle], face_loops: Sequence[Sequence[Loop]]) -> None:
        self.surfaces = SurfaceBank(surfaces)
        self.face_loops = face_loops
        self.loops = LoopBank(face_loops)
        self.coedges = self.loops.coedges
        #: (coedges,) the face of each coedge, and the coedge that follows it in its loop
        self.coedge_faces = self.loops.coedge_regions
        self.next_coedges = self.loops.next_coedges
        #: (coedges,) the key and the tolerance that each coedge was given
        self.keys = np.array([coedge.key for coedge in self.coedges])
        self.tolerances = np.array([coedge.tolerance for coedge in self.coedges])
        #: (faces,) flags
        self.is_affine = np.array([is_affine(surface) for surface in surfaces])

    @classmethod
    def of(cls, faces: Sequence[Trimmed]) -> "FaceBank":
        return cls([face.surface for face in faces], [face._coedge_loops for face in faces])

    def __len__(self) -> int:
        return len(self.face_loops)

    def surface(self, face: int) -> Surface:
        """Only a bank for meshing has triangular patches."""
        surface = self.surfaces.surfaces[face]
        assert isinstance(surface, Surface)
        return surface

    def patch(self, face: int) -> Trimmed:
        return Trimmed._of(self.surface(face), self.face_loops[face])

    def coedges_of(self, faces: Array) -> Array:
        """The indices of all coedges of these faces."""
        firsts = self.coedge_faces.searchsorted(faces)
        index, rank = ragged(self.coedge_faces.searchsorted(faces, "right") - firsts)
        return firsts[index] + rank

    def contains(self, faces: Array, uv: Array) -> Array:
        """Whether each (u, v) is within the loops of its face. On a loop, the answer may be either."""
        return self.loops.winding_numbers(faces, uv) > 0

    @cached_property
    def uv_boxes(self) -> Array:
        """(faces, 2, 2) the lowest and highest (u, v) of each face's p-curves, within its domain."""
        return self.loops.boxes.clip(self.surfaces.low[:, None], self.surfaces.high[:, None])

    def _coedge_jets(self, coedges: Array, t: Array) -> Array:
        uv, velocities = self.loops.pcurves.jets(coedges, t)
        points, du, dv = self.surfaces.jets(self.coedge_faces[coedges], uv)
        return np.array([points, velocities[:, :1] * du + velocities[:, 1:] * dv])

    @cached_property
    def curves(self) -> SteppedCurves:
        """The coedges in space: each is the image of its p-curve, with the same parameter."""
        coedges, t, uv = self._step_parameters
        steps = Steps(coedges, t, self.surfaces.at(self.coedge_faces[coedges], uv))
        return SteppedCurves(self._coedge_jets, self.loops.pcurves.counts, steps)

    @property
    def step_uv(self) -> Array:
        """(steps, 3, 2) the (u, v) of the points of `curves.steps`."""
        return self._step_parameters[2]

    @cached_property
    def _step_parameters(self) -> tuple[Array, Array, Array]:
        """For each step: its coedge, and its parameters and (u, v) at the start, the middle and the end."""
        pcurves = self.loops.pcurves
        coedges, spans = ragged(pcurves.counts)
        faces = self.coedge_faces[coedges]
        ends = [pcurves.at(coedges, spans + fraction) for fraction in (0.0, 1.0)]
        starts_in_spans, ends_in_spans = (self.surfaces.span_coordinates(faces, uv) for uv in ends)
        spans_passed = np.abs(ends_in_spans - starts_in_spans)
        # A p-curve bends in space as often as the surface does beneath it.
        per_span = np.maximum(self.surfaces.degrees[faces], _MIN_STEPS_PER_SURFACE_SPAN)
        is_line = pcurves.degrees[coedges] == 1
        least = np.where(pcurves.counts[coedges] > MANY_SPANS, 1, STEPS_PER_SPAN)
        counts = np.maximum(least, np.ceil(spans_passed * per_span - 1e-6).max(axis=1)).astype(int)
        counts[self.is_affine[faces]] = np.where(is_line, 1, least)[self.is_affine[faces]]

        span, step = ragged(counts)
        fractions = (step[:, None] + (0, 1)) / counts[span, None]
        # Along a line, steps are spread evenly over the surface's spans, which may differ in width.
        uneven = np.flatnonzero((is_line & (spans_passed.max(axis=1) > 1))[span])
        lines = span[uneven].repeat(2)
        coordinates = (
            starts_in_spans[lines]
            + fractions[uneven].reshape(-1, 1) * (ends_in_spans - starts_in_spans)[lines]
        )
        offsets = self.surfaces.uv_at_span_coordinates(faces[lines], coordinates) - ends[0][lines]
        axes = spans_passed[lines].argmax(axis=1)
        along = (offsets[np.arange(len(lines)), axes] / (ends[1] - ends[0])[lines, axes]).reshape(-1, 2)
        fractions[uneven] = np.where(fractions[uneven] % 1 == 0, fractions[uneven], along)

        t = spans[span, None] + np.column_stack([fractions[:, 0], fractions.mean(axis=1), fractions[:, 1]])
        return coedges[span], t, pcurves.at(coedges[span].repeat(3), t.ravel()).reshape(-1, 3, 2)


def edge_segments(faces: Sequence[Trimmed]) -> Array:
    """(n, 2, 3) line segments along all the edges of the faces, for a picture."""
    points = FaceBank.of(faces).curves.steps.points
    return np.concatenate([points[:, :2], points[:, 1:]])
