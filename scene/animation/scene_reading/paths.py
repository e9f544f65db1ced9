"""Read one curve of an object as it is shown, after its modifiers, and how that curve changes over time."""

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
from ..batch_cache import cached
from .sampling import is_animated, may_move, referenced_objects, sample_frames, world_matrices

#: These modifiers build on a path, and do not move it.
_IGNORED_MODIFIERS = (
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
#: The results of these may change from frame to frame without any keys.
_TIME_DEPENDENT_MODIFIERS = ("NODES", "WAVE", "CLOTH", "SOFT_BODY", "MESH_CACHE", "MESH_SEQUENCE_CACHE")
#: A chain of edges has a corner where it turns by more than this.
_CORNER_ANGLE = np.radians(25)
#: The least resolution at which a native curve is passed through its modifiers.
_MIN_RESOLUTION = 24

# Blender's matrices and points have single precision, so comparisons allow for its rounding.
_RIGID_TOLERANCE = 5e-6
_SAME_SHAPE_TOLERANCE = 1e-6
_IDENTITY_TOLERANCE = 1e-9


def _post_modifiers(path: bpy.types.Object) -> list[bpy.types.Modifier]:
    """The modifiers that may move the curve after it has been computed from its control points."""
    already_applied = objects.modifiers_in_shape(path)
    return [
        modifier
        for modifier in path.modifiers
        if modifier.show_viewport
        and modifier not in already_applied
        and modifier.type not in _IGNORED_MODIFIERS
    ]


def may_deform(path: bpy.types.Object) -> bool:
    """Whether the path's shape may change over time."""
    modifiers = [*objects.reader_for(path).deformers(path), *_post_modifiers(path)]
    for modifier in modifiers:
        if modifier.type in _TIME_DEPENDENT_MODIFIERS or any(map(may_move, referenced_objects(modifier))):
            return True
    if is_animated(path.data) or is_animated(getattr(path.data, "shape_keys", None)):
        return True
    # A path also deforms as it moves past a still deformer, such as a lattice.
    return bool(modifiers) and may_move(path)


@contextmanager
def _wire_copy(path: bpy.types.Object) -> Iterator[bpy.types.Object]:
    """A temporary copy of a path without thickness or fill, so that its modifiers produce only edges."""
    copy = path.copy()
    data = curve_data(path).copy() if path.type == "CURVE" else None
    if data:
        copy.data = data
        set_properties(
            data,
            bevel_depth=0,
            extrude=0,
            bevel_object=None,
            dimensions="3D",
            resolution_u=max(data.resolution_u, _MIN_RESOLUTION),
        )
    elif preview := preview_modifier(copy):
        compat.set_modifier_input(preview, "Thickness", 0.0)
    for modifier in list(copy.modifiers):
        if modifier.type in _IGNORED_MODIFIERS:
            copy.modifiers.remove(modifier)
    try:
        with scratch_object(copy):
            yield copy
    finally:
        if data:
            free_scratch(data)


def _curve_from_edges(wire: bpy.types.Object, index: int, original: Curve) -> tuple[Curve | None, int]:
    """A curve through the evaluated object's chain of edges of this index, and the number of chains.

    The curve is None if the modifiers leave no such chain.
    """
    evaluated = wire.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = evaluated.to_mesh()
    points = bulk.get(mesh.vertices, "co", 3) if mesh else np.empty((0, 3))
    edges = bulk.get(mesh.edges, "vertices", 2, "i") if mesh and not mesh.polygons else np.empty((0, 2), int)
    evaluated.to_mesh_clear()
    # Sorted by their lowest vertex index, the chains are in the order of the splines.
    edge_chains = sorted(chains(edges.astype(int)), key=lambda chain: chain[0].min())
    if index >= len(edge_chains):
        return None, len(edge_chains)
    vertices, closed = edge_chains[index]
    curve = _interpolate_chain(points[_in_spline_direction(vertices, closed)], closed, original)
    return curve, len(edge_chains)


def _in_spline_direction(vertices: Array, closed: bool) -> Array:
    """Reorder a chain's vertex indices to start and run as its spline does, from low indices to high."""
    if not closed:
        return vertices[::-1] if vertices[0] > vertices[-1] else vertices
    vertices = np.roll(vertices, -vertices.argmin())
    if vertices[1] > vertices[-1]:
        return np.roll(vertices[::-1], 1)  # reversed, with the same first vertex
    return vertices


def _interpolate_chain(points: Array, closed: bool, original: Curve) -> Curve:
    """A curve through the points, with the tilt that the original has at the same fraction of its length."""
    outgoing = np.roll(points, -1, axis=0) - points
    incoming = np.roll(outgoing, 1, axis=0)
    corners = np.flatnonzero(angle_between(incoming, outgoing) > _CORNER_ANGLE)
    curve = geometry.interpolate(points, min(original.degree, 3), "chord", closed, corners=corners)
    if not original.tilts.any():
        return curve
    basis = basis_of(curve)
    fractions = curve.length_at(basis.confine(basis.greville)) / curve.length()  # one for each control point
    return curve.with_channels(tilts=original.tilt(original.parameter_at(fractions * original.length())))


class PathSource:
    """One curve of a path object in world space: the `curve` at a reference frame, and its `motion`."""

    def __init__(self, obj: bpy.types.Object, index: int, frame: float) -> None:
        self._obj = obj
        self._index = index
        self._deforms = may_deform(obj)
        self._curves_by_frame: dict[float, Curve] = {}
        self.changing = self._deforms or may_move(obj)
        self.notes: list[str] = []
        self._local_curve = self._local_curves(np.array([frame]))[0]
        #: (4, 4): the object's world matrix at the reference frame.
        self._matrix = world_matrices(obj, np.array([frame]))[0]
        self.curve = self._local_curve.transform(self._matrix)

    @staticmethod
    def of(obj: bpy.types.Object, index: int, frame: float) -> "PathSource":
        """One source serves all the travellers of a batch."""
        objects.reader_for(obj)  # refuses an object that has no shapes
        return cached(("path", obj, index, frame), lambda: PathSource(obj, index, frame))

    def _local_curves(self, frames: Array) -> list[Curve]:
        with self._curve_reader() as read_curve:
            return sample_frames(frames, read_curve, self._deforms, self._obj, cache=self._curves_by_frame)

    @contextmanager
    def _curve_reader(self) -> Iterator[Callable[[], Curve]]:
        """Provides a function that reads the curve, in local space, on whichever frame is current."""
        with objects.watching(self._obj) as read_shapes:
            if not _post_modifiers(self._obj):
                yield lambda: self._choose_curve(read_shapes())
            else:
                with _wire_copy(self._obj) as wire:
                    yield lambda: self._modified_curve(wire, read_shapes())

    def _modified_curve(self, wire: bpy.types.Object, shapes: list[Shape]) -> Curve:
        """The curve after its modifiers, or before them if they leave no chain of edges."""
        curves = of_kind(shapes, Curve)
        if curves:
            # A modifier such as Array repeats the splines, so there may be more chains than curves.
            original = curves[self._index % len(curves)]
            curve, chain_count = _curve_from_edges(wire, self._index, original)
            if chain_count > len(curves):
                self.notes = [
                    f"{self._obj.name!r} is shown in {chain_count} pieces, of which Spline chooses one"
                ]
            if curve:
                return curve
        self.notes = [f"The modifiers of {self._obj.name!r} leave no line to follow, and were passed over"]
        return self._choose_curve(shapes)

    def _choose_curve(self, shapes: list[Shape]) -> Curve:
        curves = of_kind(shapes, Curve)
        if not curves:
            raise SceneError(f"{self._obj.name!r} has no curve to travel along; extract one from it first")
        if not 0 <= self._index < len(curves):
            raise SceneError(
                f"Expected a spline from 0 to {len(curves) - 1} of {self._obj.name!r}, got {self._index}"
            )
        return curves[self._index]

    def motion(self, frames: Array) -> Motion | None:
        """For each frame, a matrix that moves `curve` if it stays rigid, or else a curve. None if still."""
        return cached(("motion", self, frames.tobytes()), lambda: self._sample_motion(frames))

    def _sample_motion(self, frames: Array) -> Motion | None:
        curves = self._local_curves(frames) if self._deforms else [self._local_curve] * len(frames)
        matrices = np.broadcast_to(world_matrices(self._obj, frames), (len(frames), 4, 4))
        relative_matrices = matrices @ np.linalg.pinv(self._matrix)
        linear_parts = relative_matrices[:, :3, :3]
        strain = linear_parts.swapaxes(1, 2) @ linear_parts - np.eye(3)  # MᵀM - I is zero for a rotation
        if np.abs(strain).max() < _RIGID_TOLERANCE and all(map(self._is_undeformed, set(curves))):
            is_still = np.abs(relative_matrices - np.eye(4)).max() < _IDENTITY_TOLERANCE
            return None if is_still else relative_matrices
        return [curve.transform(matrix) for curve, matrix in zip(curves, matrices, strict=True)]

    def _is_undeformed(self, curve: Curve) -> bool:
        rows = curve.homogeneous
        reference_rows = self._local_curve.homogeneous
        if rows.shape != reference_rows.shape:
            return False
        return np.abs(rows - reference_rows).max() <= _SAME_SHAPE_TOLERANCE * np.abs(reference_rows).max()
