"""What other objects do over time. Frames are stepped through only if something moves, and once for all."""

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
from ...blender.context import evaluating, scratch_object
from ...blender.properties import put_value, value_at
from ..batch_cache import remembered
from ..keying.channels import animated_paths

_Value = TypeVar("_Value")
_MOVERS = ("target", "object", "origin", "offset_object", "mirror_object", "object_from", "object_to")
_PARENTING = ("parent", "parent_type", "parent_bone", "parent_vertices")


class _Posed(NamedTuple):
    block: bpy.types.ID
    path: str
    value: object


def is_animated(data: bpy.types.ID | None) -> bool:
    animation = getattr(data, "animation_data", None)
    # Follow Path leaves an F-curve on a curve's evaluation time, which moves nothing here.
    keyed = any(
        curve.data_path not in ("eval_time", "splinewright.parameter") for curve in compat.fcurves(data)
    )
    return bool(animation and (keyed or animation.drivers or animation.nla_tracks))


def moves(obj: bpy.types.Object | None) -> bool:
    if obj is None:
        return False
    return bool(is_animated(obj) or obj.constraints or obj.rigid_body) or carried(obj)


def carried(obj: bpy.types.Object) -> bool:
    """Whether the space that the object's parent gives it may change over time."""
    parent = obj.parent
    if parent is None:
        return False
    along_curve = (
        parent.type == "CURVE" and curve_data(parent).use_path and len(compat.fcurves(parent.data)) > 0
    )
    return obj.parent_type != "OBJECT" or along_curve or moves(parent)


def _posed_values() -> list[_Posed]:
    """Every keyframed property as it is now. The artist may have changed one and not keyed it yet."""
    values = []
    kinds = ("objects", "shape_keys", "curves", "cameras", "lights", "materials", "worlds", "scenes")
    for block in (
        candidate for kind in kinds for candidate in getattr(bpy.data, kind) if candidate.animation_data
    ):
        for path in {curve.data_path for curve in compat.fcurves(block)}:
            if (value := value_at(block, path)) is not None:
                values.append(_Posed(block, path, value))
    return values


def over_frames(
    frames: Array,
    value: Callable[[], _Value],
    changing: bool,
    *needed: bpy.types.Object,
    known: dict[float, _Value] | None = None,
) -> list[_Value]:
    """The value at each frame, or just once if it cannot change. The scene is left as it was.

    Frames that are `known` are not visited again. The matrices of all watched objects are noted on the way.
    """
    known, watched = {} if known is None else known, _watched()
    if not changing:
        with evaluating(*needed):
            return [value()]
    if missing := [frame for frame in frames.tolist() if frame not in known]:
        with evaluating(*needed, *watched), _time_borrowed() as scene:
            stretch = scene.render.frame_map_new / scene.render.frame_map_old
            for frame in missing:  # Blender evaluates one frame at a time
                scene.frame_set(int(frame * stretch // 1), subframe=frame * stretch % 1)
                known[frame] = value()
                for obj, matrices in watched.items():
                    matrices[frame] = bulk.matrix_of(obj.matrix_world)
    return [known[frame] for frame in frames.tolist()]


@contextmanager
def _time_borrowed() -> Iterator[bpy.types.Scene]:
    scene, posed = current_scene(), _posed_values()
    current, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield scene
    finally:
        scene.frame_set(current, subframe=subframe)
        for pose in posed:
            put_value(*pose)


def _watched() -> dict[bpy.types.Object, dict[float, Array]]:
    return remembered(("watched", current_scene()), dict)


def will_need(objects: Iterable[bpy.types.Object | None]) -> None:
    """Have the next walk through the frames note the matrices of these too."""
    for obj in of_kind(objects, bpy.types.Object):
        if obj not in _watched() and moves(obj):
            _watched()[obj] = {}


def matrices_of(obj: bpy.types.Object, frames: Array) -> Array:
    """In the world: one, or one a frame."""

    def sampled() -> Array:
        known = _watched().get(obj)
        return np.array(
            over_frames(frames, lambda: bulk.matrix_of(obj.matrix_world), moves(obj), obj, known=known)
        )

    return remembered(("matrices", obj, frames.tobytes()), sampled)


def parent_spaces(obj: bpy.types.Object, frames: Array) -> Array:
    """The matrices that take the object's own transform channels to the world: one, or one a frame.

    Bones, vertices and curves each carry a child in a way of their own; a stand-in shows which.
    """
    if obj.parent is None:
        return np.eye(4)[None]
    inverse = bulk.matrix_of(obj.matrix_parent_inverse)
    if obj.parent_type == "OBJECT" and obj.parent.type != "CURVE":
        return matrices_of(obj.parent, frames) @ inverse

    def sampled() -> Array:
        with scratch_object(bpy.data.objects.new("Splinewright scratch", None)) as child:
            for name in _PARENTING:
                setattr(child, name, getattr(obj, name))
            return np.array(over_frames(frames, lambda: bulk.matrix_of(child.matrix_world), carried(obj)))

    key = obj.parent, obj.parent_type, obj.parent_bone, obj.parent_vertices[:], frames.tobytes()
    return remembered(key, sampled) @ inverse


def deltas_of(obj: bpy.types.Object, frames: Array) -> Array:
    """The delta location and rotation as matrices: one, or one a frame."""

    def delta() -> Array:
        turns: dict[str, Euler | Quaternion] = {
            "QUATERNION": obj.delta_rotation_quaternion.normalized(),
            "AXIS_ANGLE": Euler(),
        }
        turn = turns.get(obj.rotation_mode, obj.delta_rotation_euler)
        return bulk.matrix_of(Matrix.LocRotScale(obj.delta_location, turn, None))

    if any(path.startswith(("delta_location", "delta_rotation")) for path in animated_paths(obj)):
        return np.array(over_frames(frames, delta, True, obj))
    return delta()[None]


def movers_of(holder: bpy.types.Modifier | bpy.types.Constraint) -> list[bpy.types.Object]:
    return of_kind([getattr(holder, name, None) for name in _MOVERS], bpy.types.Object)


def over_time(frames: Array, matrices: Array) -> Signal:
    """For what the functions above give: one matrix, or one a frame."""
    return through_samples(frames, matrices) if len(matrices) > 1 else lambda _: matrices[0]
