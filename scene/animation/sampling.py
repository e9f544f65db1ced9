"""What other objects do over time. Frames are stepped through only if something moves."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

import bpy
import numpy as np

from ...geometry import Curve, Shape
from ...geometry.toolkit import Array, Motion
from ..blender import bulk, compat
from ..blender.access import current_scene, curve_data, shape_data
from ..blender.context import evaluating, scratch_object
from ..errors import SceneError
from ..storage import objects

_Value = TypeVar("_Value")


class _Posed(NamedTuple):
    block: bpy.types.ID
    path: str
    value: object


def _animated(data: bpy.types.ID | None) -> bool:
    animation = getattr(data, "animation_data", None)
    # Follow Path leaves an F-curve on a curve's evaluation time, which moves nothing here.
    keyed = any(
        curve.data_path not in ("eval_time", "splinewright.parameter") for curve in compat.fcurves(data)
    )
    return bool(animation and (keyed or animation.drivers or animation.nla_tracks))


def moves(obj: bpy.types.Object | None) -> bool:
    if obj is None:
        return False
    return bool(_animated(obj) or obj.constraints or obj.rigid_body) or carried(obj)


def carried(obj: bpy.types.Object) -> bool:
    """Whether the space that the object's parent gives it may change over time."""
    parent = obj.parent
    if parent is None:
        return False
    along_curve = (
        parent.type == "CURVE" and curve_data(parent).use_path and len(compat.fcurves(parent.data)) > 0
    )
    return obj.parent_type != "OBJECT" or along_curve or moves(parent)


def deforms(path: bpy.types.Object) -> bool:
    benders = objects.reader_for(path).deformers(path)
    steady = all(
        isinstance(modifier, bpy.types.HookModifier | bpy.types.ArmatureModifier)
        and not moves(modifier.object)
        and not moves(path)
        for modifier in benders
    )
    return _animated(path.data) or _animated(shape_data(path).shape_keys) or not steady


def _posed_values() -> list[_Posed]:
    """Every keyframed property as it is now. The artist may have changed one and not keyed it yet."""
    values = []
    kinds = ("objects", "shape_keys", "curves", "cameras", "lights", "materials", "worlds", "scenes")
    for block in (
        candidate for kind in kinds for candidate in getattr(bpy.data, kind) if candidate.animation_data
    ):
        for path in {curve.data_path for curve in compat.fcurves(block)}:
            with suppress(ValueError):  # it leads nowhere
                value = block.path_resolve(path)
                values.append(_Posed(block, path, value[:] if hasattr(value, "__len__") else value))
    return values


def _pose(block: bpy.types.ID, path: str, value: object) -> None:
    now = block.path_resolve(path)
    if (now[:] if hasattr(now, "__len__") else now) == value:
        return
    if path.endswith('"]'):
        head, _, key = path[:-2].rpartition('["')
        (block.path_resolve(head) if head else block)[bpy.utils.unescape_identifier(key)] = value
    else:
        head, _, name = path.rpartition(".")
        setattr(block.path_resolve(head) if head else block, name, value)


def over_frames(
    frames: Array, value: Callable[[], _Value], changing: bool, *needed: bpy.types.Object
) -> list[_Value]:
    """The value at each frame, or just once if it cannot change. The scene is left as it was."""
    with evaluating(*needed):
        if not changing:
            return [value()]
        scene, posed, values = current_scene(), _posed_values(), []
        current, subframe = scene.frame_current, scene.frame_subframe
        try:
            for frame in frames.tolist():  # Blender evaluates one frame at a time
                scene.frame_set(int(frame // 1), subframe=frame % 1)
                values.append(value())
        finally:
            scene.frame_set(current, subframe=subframe)
            for pose in posed:
                _pose(*pose)
        return values


def parent_spaces(obj: bpy.types.Object, frames: Array) -> Array:
    """The matrices that take the object's own transform channels to the world: one, or one a frame.

    Bones, vertices and curves each carry a child in a way of their own; a stand-in shows which.
    """
    if obj.parent is None:
        return np.eye(4)[None]
    with scratch_object(bpy.data.objects.new("Splinewright scratch", None)) as child:
        for name in ("parent", "parent_type", "parent_bone", "parent_vertices", "matrix_parent_inverse"):
            setattr(child, name, getattr(obj, name))
        return np.array(over_frames(frames, lambda: bulk.matrix_of(child.matrix_world), carried(obj)))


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
                self._obj,
            )

    def _pick(self, shapes: list[Shape]) -> Curve:
        curves = [shape for shape in shapes if isinstance(shape, Curve)]
        if not curves:
            raise SceneError(f"{self._obj.name!r} has no curve to travel along; extract one from it first")
        if not 0 <= self._index < len(curves):
            raise SceneError(
                f"Expected a spline from 0 to {len(curves) - 1} of {self._obj.name!r}, got {self._index}"
            )
        return curves[self._index]

    def motion(self, frames: Array) -> Motion | None:
        """Rigid motions since the first frame if there is nothing more to it, or else the curves."""
        states = self._states(frames)
        matrices = np.array([matrix for _, matrix in states]) @ np.linalg.pinv(self._matrix)
        stretch = matrices[:, :3, :3].swapaxes(1, 2) @ matrices[:, :3, :3] - np.eye(3)
        if np.abs(stretch).max() < 5e-6 and all(
            np.array_equal(curve.homogeneous, self._local.homogeneous) for curve, _ in states
        ):
            return None if np.abs(matrices - np.eye(4)).max() < 1e-9 else matrices
        return [curve.transform(matrix) for curve, matrix in states]
