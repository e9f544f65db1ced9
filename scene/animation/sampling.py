"""What other objects do over time. Frames are stepped through only if something moves."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...geometry import Curve
from ...geometry.arrays import Array
from .. import bulk, compat, objects
from ..errors import SceneError


def _animated(data: bpy.types.ID | None) -> bool:
    animation = getattr(data, "animation_data", None)
    # Follow Path leaves an F-curve on a curve's evaluation time, which moves nothing here.
    keyed = any(own.data_path not in ("eval_time", "splinewright.parameter") for own in compat.fcurves(data))
    return bool(animation and (keyed or animation.drivers or animation.nla_tracks))


def moves(obj: bpy.types.Object | None) -> bool:
    if obj is None:
        return False
    rigged = obj.parent is not None and obj.parent_type != "OBJECT"
    return bool(_animated(obj) or obj.constraints or obj.rigid_body or rigged) or moves(obj.parent)


def deforms(path: bpy.types.Object) -> bool:
    benders = objects.reader_for(path).deformers(path)
    steady = all(
        own.type in ("HOOK", "ARMATURE") and not moves(own.object) and not moves(path) for own in benders
    )
    return _animated(path.data) or _animated(path.data.shape_keys) or not steady


@contextmanager
def time_travel() -> Iterator[Callable[[float], None]]:
    """A function that goes to a frame. Afterwards the scene is back at its own, if it ever left."""
    scene = bpy.context.scene
    left: list[float] = []

    def go(frame: float) -> None:
        left[:] = left or [scene.frame_current, scene.frame_subframe]
        scene.frame_set(int(frame // 1), subframe=frame % 1)

    try:
        yield go
    finally:
        if left:
            scene.frame_set(left[0], subframe=left[1])


def over_frames(frames: Array, value: Callable[[], Any], changing: bool) -> list[Any]:
    """The value at each frame, or just once if it cannot change."""
    if not changing:
        bpy.context.view_layer.update()
        return [value()]
    values = []
    with time_travel() as go:
        for frame in frames.tolist():  # Blender evaluates one frame at a time
            go(frame)
            values.append(value())
    return values


def parent_space(obj: bpy.types.Object) -> Array:
    """The matrix that takes the object's own transform channels to the world."""
    if obj.parent is None:
        return np.eye(4)
    if obj.parent_type == "BONE" and obj.parent_bone in obj.parent.pose.bones:
        bone = obj.parent.pose.bones[obj.parent_bone]
        outer = obj.parent.matrix_world @ bone.matrix @ Matrix.Translation((0, bone.bone.length, 0))
    elif obj.parent_type.startswith("VERTEX"):
        return bulk.matrix_of(obj.matrix_world @ obj.matrix_basis.inverted_safe())
    else:
        outer = obj.parent.matrix_world
    return bulk.matrix_of(outer @ obj.matrix_parent_inverse)


class PathSource:
    """One curve of an object, in world space: `curve` at the first frame, and how it `moves` later."""

    def __init__(self, obj: bpy.types.Object, index: int, frame: float) -> None:
        self._obj, self._index = obj, index
        objects.reader_for(obj)
        self._deforms = deforms(obj)
        self.changing = self._deforms or moves(obj)
        (self._local, self._matrix), *_ = self._states(np.array([frame]))
        self.curve = self._local.transform(self._matrix)

    def _states(self, frames: Array) -> list[tuple[Curve, Array]]:
        with objects.watching(self._obj) as current:
            still = None if self._deforms else self._pick(current())
            return over_frames(
                frames,
                lambda: (still or self._pick(current()), bulk.matrix_of(self._obj.matrix_world)),
                self.changing,
            )

    def _pick(self, shapes: list[Any]) -> Curve:
        curves = [shape for shape in shapes if isinstance(shape, Curve)]
        if not curves:
            raise SceneError(f"{self._obj.name!r} has no curve to travel along; extract one from it first")
        if not 0 <= self._index < len(curves):
            raise SceneError(
                f"Expected a spline from 0 to {len(curves) - 1} of {self._obj.name!r}, got {self._index}"
            )
        return curves[self._index]

    def motion(self, frames: Array) -> Any:
        """Rigid motions since the first frame if there is nothing more to it, or else the curves."""
        states = self._states(frames)
        matrices = np.array([matrix for _, matrix in states]) @ np.linalg.pinv(self._matrix)
        stretch = matrices[:, :3, :3].swapaxes(1, 2) @ matrices[:, :3, :3] - np.eye(3)
        if np.abs(stretch).max() < 5e-6 and all(
            np.array_equal(curve.homogeneous, self._local.homogeneous) for curve, _ in states
        ):
            return None if np.abs(matrices - np.eye(4)).max() < 1e-9 else matrices
        return [curve.transform(matrix) for curve, matrix in states]
