"""One curve of an object as it is shown, and how that changes over time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import bpy
import numpy as np

from .... import geometry
from ....geometry import Curve, Shape
from ....geometry.arrays import Array, angle_between
from ....geometry.motion.journey import Motion
from ....geometry.proximity import chains
from ....geometry.shapes.axis import basis_of
from ...blender import bulk, compat
from ...blender.access import curve_data, of_kind, set_properties
from ...blender.context import scratch_object
from ...blender.disposal import free_scratch
from ...errors import SceneError
from ...storage import objects
from ...storage.spline_object.preview import preview_modifier
from ..batch_cache import remembered
from .sampling import is_animated, matrices_of, movers_of, moves, over_frames

# These clothe a path, and do not move it.
_CLOTHING = (
    "SCREW",
    "SKIN",
    "SOLIDIFY",
    "BEVEL",
    "REMESH",
    "WIREFRAME",
    "BUILD",
    "PARTICLE_SYSTEM",
    "COLLISION",
)
_LIVELY = ("NODES", "WAVE", "CLOTH", "SOFT_BODY", "MESH_CACHE", "MESH_SEQUENCE_CACHE")
_CORNER = np.radians(25)
_RESOLUTION = 24


def later_modifiers(path: bpy.types.Object) -> list[bpy.types.Modifier]:
    """Those that may move the curve after its control points have made it."""
    shaping = objects.modifiers_in_shape(path)
    return [
        modifier
        for modifier in path.modifiers
        if modifier.show_viewport and modifier not in shaping and modifier.type not in _CLOTHING
    ]


def deforms(path: bpy.types.Object) -> bool:
    benders = [*objects.reader_for(path).deformers(path), *later_modifiers(path)]
    lively = any(modifier.type in _LIVELY or any(map(moves, movers_of(modifier))) for modifier in benders)
    keyed = is_animated(path.data) or is_animated(getattr(path.data, "shape_keys", None))
    return keyed or lively or (bool(benders) and moves(path))


@contextmanager
def _bare_copy(path: bpy.types.Object) -> Iterator[bpy.types.Object]:
    """Without thickness or fill, so that its modifiers leave edges."""
    copy, data = path.copy(), curve_data(path).copy() if path.type == "CURVE" else None
    if data:
        copy.data = data
        set_properties(
            data,
            bevel_depth=0,
            extrude=0,
            bevel_object=None,
            dimensions="3D",
            resolution_u=max(data.resolution_u, _RESOLUTION),
        )
    elif preview := preview_modifier(copy):
        compat.set_modifier_input(preview, "Thickness", 0.0)
    for modifier in [modifier for modifier in copy.modifiers if modifier.type in _CLOTHING]:
        copy.modifiers.remove(modifier)
    try:
        with scratch_object(copy):
            yield copy
    finally:
        if data:
            free_scratch(data)


def _shown_curve(copy: bpy.types.Object, index: int, original: Curve) -> tuple[Curve | None, int]:
    """Through the vertices of that chain of edges, if the modifiers leave it; and the number of chains."""
    evaluated = copy.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = evaluated.to_mesh()
    points = bulk.get(mesh.vertices, "co", 3) if mesh else np.empty((0, 3))
    edges = bulk.get(mesh.edges, "vertices", 2, "i") if mesh and not mesh.polygons else np.empty((0, 2), int)
    evaluated.to_mesh_clear()
    runs = sorted(chains(edges.astype(int)), key=lambda run: run[0].min())
    return (_through_chain(points, *runs[index], original) if index < len(runs) else None), len(runs)


def _through_chain(points: Array, order: Array, closed: bool, original: Curve) -> Curve:
    order = np.roll(order, -order.argmin()) if closed else order
    backward = order[1] > order[-1] if closed else order[0] > order[-1]
    points = points[np.roll(order[::-1], int(closed)) if backward else order]
    steps = np.roll(points, -1, axis=0) - points
    corners = np.flatnonzero(angle_between(np.roll(steps, 1, axis=0), steps) > _CORNER)
    curve = geometry.interpolate(points, min(original.degree, 3), "chord", closed, corners=corners)
    if not original.tilts.any():
        return curve
    shares = curve.length_at(basis_of(curve).confine(basis_of(curve).greville)) / curve.length()
    return curve.with_channels(tilts=original.tilt(original.parameter_at(shares * original.length())))


class PathSource:
    """In world space: the `curve` at one frame, and its `motion` from there."""

    def __init__(self, obj: bpy.types.Object, index: int, frame: float) -> None:
        self._obj, self._index, self._frame, self._deforms = obj, index, frame, deforms(obj)
        self.changing, self.notes = self._deforms or moves(obj), list[str]()
        self._known: dict[float, Curve] = {}
        (self._local,), (self._matrix,) = self._curves(np.array([frame])), matrices_of(obj, np.array([frame]))
        self.curve = self._local.transform(self._matrix)

    @staticmethod
    def of(obj: bpy.types.Object, index: int, frame: float) -> "PathSource":
        objects.reader_for(obj)
        return remembered(("path", obj, index, frame), lambda: PathSource(obj, index, frame))

    def _curves(self, frames: Array) -> list[Curve]:
        with self._watching() as current:
            return over_frames(frames, current, self._deforms, self._obj, known=self._known)

    @contextmanager
    def _watching(self) -> Iterator[Callable[[], Curve]]:
        with objects.watching(self._obj) as shapes:
            if not later_modifiers(self._obj):
                yield lambda: self._pick(shapes())
                return

            def shown() -> Curve:
                curves = of_kind(shapes(), Curve)
                found, count = (
                    _shown_curve(copy, self._index, curves[self._index % len(curves)])
                    if curves
                    else (None, 0)
                )
                if count > len(curves):
                    self.notes = [
                        f"{self._obj.name!r} is shown in {count} pieces, of which Spline chooses one"
                    ]
                if not found:
                    self.notes = [
                        f"The modifiers of {self._obj.name!r} leave no line to follow, and were passed over"
                    ]
                return found or self._pick(shapes())

            with _bare_copy(self._obj) as copy:
                yield shown

    def _pick(self, shapes: list[Shape]) -> Curve:
        curves = of_kind(shapes, Curve)
        if not curves:
            raise SceneError(f"{self._obj.name!r} has no curve to travel along; extract one from it first")
        if not 0 <= self._index < len(curves):
            raise SceneError(
                f"Expected a spline from 0 to {len(curves) - 1} of {self._obj.name!r}, got {self._index}"
            )
        return curves[self._index]

    def motion(self, frames: Array) -> Motion | None:
        """Rigid motions of `curve` if there is nothing more to it, or else the curves."""
        return remembered(("motion", self, frames.tobytes()), lambda: self._motion(frames))

    def _motion(self, frames: Array) -> Motion | None:
        curves = self._curves(frames) if self._deforms else [self._local] * len(frames)
        placements = np.broadcast_to(matrices_of(self._obj, frames), (len(frames), 4, 4))
        matrices = placements @ np.linalg.pinv(self._matrix)
        stretch = matrices[:, :3, :3].swapaxes(1, 2) @ matrices[:, :3, :3] - np.eye(3)
        if np.abs(stretch).max() < 5e-6 and all(self._is_unbent(curve) for curve in set(curves)):
            return None if np.abs(matrices - np.eye(4)).max() < 1e-9 else matrices
        return [curve.transform(matrix) for curve, matrix in zip(curves, placements, strict=True)]

    def _is_unbent(self, curve: Curve) -> bool:
        ours, theirs = curve.homogeneous, self._local.homogeneous
        return ours.shape == theirs.shape and np.abs(ours - theirs).max() <= 1e-6 * np.abs(theirs).max()
