"""Sample other objects over time.

Stepping the scene through its frames is slow. It is only done for things that may change, and one pass
records the matrices of all the objects that a batch has asked for. Functions that return matrices give an
array of shape (frames, 4, 4), or (1, 4, 4) if the matrix cannot change.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import bpy
import numpy as np
from mathutils import Euler, Matrix, Quaternion

from ....geometry.arrays import Array
from ....geometry.motion.signals import Signal, through_samples
from ...blender import bulk, compat
from ...blender.access import current_scene, curve_data, of_kind
from ...blender.context import forced_evaluation, scratch_object
from ...blender.properties import put_value, value_at
from ..batch_cache import cached
from ..keying.channels import animated_paths

_Value = TypeVar("_Value")
#: The properties through which modifiers and constraints refer to other objects.
_OBJECT_POINTERS = (
    "target",
    "object",
    "origin",
    "offset_object",
    "mirror_object",
    "object_from",
    "object_to",
)
_PARENTING = ("parent", "parent_type", "parent_bone", "parent_vertices")
#: Keys on these move nothing: the evaluation time that Follow Path leaves on a curve, and the probe.
_IGNORED_DATA_PATHS = ("eval_time", "splinewright.parameter")
#: The collections of `bpy.data` whose keyed properties are restored after sampling.
_RESTORED_DATA = ("objects", "shape_keys", "curves", "cameras", "lights", "materials", "worlds", "scenes")


class _KeyedPropertyValue(NamedTuple):
    block: bpy.types.ID
    data_path: str
    value: object


def is_animated(data: bpy.types.ID | None) -> bool:
    animation = getattr(data, "animation_data", None)
    if not animation:
        return False
    has_keys = any(curve.data_path not in _IGNORED_DATA_PATHS for curve in compat.fcurves(data))
    return bool(has_keys or animation.drivers or animation.nla_tracks)


def may_move(obj: bpy.types.Object | None) -> bool:
    """Whether the object's world matrix may change over time."""
    if obj is None:
        return False
    return bool(is_animated(obj) or obj.constraints or obj.rigid_body) or parent_may_move(obj)


def parent_may_move(obj: bpy.types.Object) -> bool:
    """Whether the space that the object's parent gives it may change over time."""
    parent = obj.parent
    if parent is None:
        return False
    follows_curve = (
        parent.type == "CURVE" and curve_data(parent).use_path and len(compat.fcurves(parent.data)) > 0
    )
    return obj.parent_type != "OBJECT" or follows_curve or may_move(parent)


def referenced_objects(source: bpy.types.Modifier | bpy.types.Constraint) -> list[bpy.types.Object]:
    """The objects that a modifier or a constraint refers to."""
    return of_kind([getattr(source, name, None) for name in _OBJECT_POINTERS], bpy.types.Object)


def sample_frames(
    frames: Array,
    read: Callable[[], _Value],
    changing: bool,
    *needed: bpy.types.Object,
    cache: dict[float, _Value] | None = None,
) -> list[_Value]:
    """Call `read` on each frame, or just once unless its result is `changing`. The scene is left as it was.

    The `needed` objects are evaluated meanwhile. Frames that are in the `cache` are not visited again.
    """
    if cache is None:
        cache = {}
    requested_matrices = _requested_matrices()
    if not changing:
        with forced_evaluation(*needed):
            return [read()]
    if missing_frames := [frame for frame in frames.tolist() if frame not in cache]:
        with forced_evaluation(*needed, *requested_matrices), _restoring_frame() as scene:
            time_stretch = scene.render.frame_map_new / scene.render.frame_map_old
            for frame in missing_frames:  # Blender evaluates one frame at a time
                whole_frame, subframe = divmod(frame * time_stretch, 1)
                scene.frame_set(int(whole_frame), subframe=subframe)
                cache[frame] = read()
                for obj, matrices in requested_matrices.items():
                    matrices[frame] = bulk.matrix_of(obj.matrix_world)
    return [cache[frame] for frame in frames.tolist()]


@contextmanager
def _restoring_frame() -> Iterator[bpy.types.Scene]:
    """Return to the current frame afterwards, and restore any values that were changed and not yet keyed."""
    scene = current_scene()
    saved_values = _keyed_property_values()
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield scene
    finally:
        scene.frame_set(frame, subframe=subframe)
        for saved in saved_values:
            put_value(saved.block, saved.data_path, saved.value)


def _keyed_property_values() -> list[_KeyedPropertyValue]:
    """The current value of every property that has keys."""
    values = []
    for collection_name in _RESTORED_DATA:
        for block in getattr(bpy.data, collection_name):
            if not block.animation_data:
                continue
            for data_path in {curve.data_path for curve in compat.fcurves(block)}:
                if (value := value_at(block, data_path)) is not None:
                    values.append(_KeyedPropertyValue(block, data_path, value))
    return values


def _requested_matrices() -> dict[bpy.types.Object, dict[float, Array]]:
    """For each object given to `request_matrices` in this batch, its world matrices so far, by frame."""
    return cached(("requested matrices", current_scene()), dict)


def request_matrices(objects: Iterable[bpy.types.Object | None]) -> None:
    """Have later passes through the frames record the world matrices of these objects too."""
    for obj in of_kind(objects, bpy.types.Object):
        if obj not in _requested_matrices() and may_move(obj):
            _requested_matrices()[obj] = {}


def world_matrices(obj: bpy.types.Object, frames: Array) -> Array:
    def sample() -> Array:
        cache = _requested_matrices().get(obj)
        return np.array(
            sample_frames(frames, lambda: bulk.matrix_of(obj.matrix_world), may_move(obj), obj, cache=cache)
        )

    return cached(("matrices", obj, frames.tobytes()), sample)


def parent_spaces(obj: bpy.types.Object, frames: Array) -> Array:
    """The matrices from the object's transform channels to the world."""
    if obj.parent is None:
        return np.eye(4)[None]
    parent_inverse = bulk.matrix_of(obj.matrix_parent_inverse)
    if obj.parent_type == "OBJECT" and obj.parent.type != "CURVE":
        return world_matrices(obj.parent, frames) @ parent_inverse

    # Bones, vertices and curves each have their rule for a child, so a temporary child is sampled instead.
    def sample() -> Array:
        with scratch_object(bpy.data.objects.new("Splinewright scratch", None)) as child:
            for name in _PARENTING:
                setattr(child, name, getattr(obj, name))
            return np.array(
                sample_frames(frames, lambda: bulk.matrix_of(child.matrix_world), parent_may_move(obj))
            )

    key = (obj.parent, obj.parent_type, obj.parent_bone, obj.parent_vertices[:], frames.tobytes())
    return cached(key, sample) @ parent_inverse


def delta_matrices(obj: bpy.types.Object, frames: Array) -> Array:
    """The object's delta location and delta rotation, as matrices."""

    def read() -> Array:
        return bulk.matrix_of(Matrix.LocRotScale(obj.delta_location, _delta_rotation(obj), None))

    if any(data_path.startswith(("delta_location", "delta_rotation")) for data_path in animated_paths(obj)):
        return np.array(sample_frames(frames, read, True, obj))
    return read()[None]


def _delta_rotation(obj: bpy.types.Object) -> Euler | Quaternion:
    if obj.rotation_mode == "QUATERNION":
        return obj.delta_rotation_quaternion.normalized()
    if obj.rotation_mode == "AXIS_ANGLE":  # there is no property for a delta in this mode
        return Euler()
    return obj.delta_rotation_euler


def interpolate_matrices(frames: Array, matrices: Array) -> Signal:
    """A function from any frames to matrices. For a constant matrix, it returns that one (4, 4) matrix."""
    if len(matrices) > 1:
        return through_samples(frames, matrices)
    return lambda _: matrices[0]
