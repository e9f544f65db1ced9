"""What carries a traveller's keys, an object or one of its bones, and the space that those keys are in."""

import json
from typing import NamedTuple

import bpy
import numpy as np
from mathutils import Euler, Matrix, Quaternion

from ....geometry import Poses
from ....geometry.arrays import Array, reject, unit
from ...blender import bulk
from ...blender.access import present
from ...errors import SceneError
from ..scene_reading import sampling
from ..settings.options import Options, travel_settings
from ..settings.properties import quietly
from . import channels
from .record import BAKED, held_paths

_MARK = "splinewright_traveller"


class KeySpace:
    """Between the world and transform channels. `spaces` and `deltas` are one matrix, or one a frame."""

    def __init__(self, frames: Array, spaces: Array, deltas: Array, axes: tuple[Array, Array]) -> None:
        self._space, self._delta = (sampling.over_time(frames, matrices) for matrices in (spaces, deltas))
        self._spaces, self._axes, self.changing = spaces, axes, len(spaces) > 1 or len(deltas) > 1

    @property
    def scale(self) -> float:
        return float(np.linalg.norm(self._spaces[:, :3, :3], 2, axis=(1, 2)).max())

    def local(self, poses: Poses, frames: Array) -> tuple[Array, Array]:
        """Positions and rotations. Under a skewing parent, forward stays true."""
        inverse, deltas = np.linalg.inv(self._space(frames)), self._delta(frames)
        positions, forwards, ups = (_times(inverse[..., :3, :3], vectors) for vectors in poses)
        forwards, ups = (_times(deltas[..., :3, :3].swapaxes(-1, -2), vectors) for vectors in (forwards, ups))
        forwards = unit(forwards)
        ours = Poses(positions, forwards, unit(reject(ups, forwards))).rotations
        turns = ours.reshape(-1, 3) @ Poses(np.zeros(3), *self._axes).rotations.T
        return positions + inverse[..., :3, 3] - deltas[..., :3, 3], turns.reshape(-1, 3, 3)

    def world(self, positions: Array, turns: Array, frames: Array) -> Poses:
        spaces, deltas = self._space(frames), self._delta(frames)
        forwards, ups = (unit(_times((spaces @ deltas)[..., :3, :3], turns @ axis)) for axis in self._axes)
        places = _times(spaces[..., :3, :3], positions + deltas[..., :3, 3]) + spaces[..., :3, 3]
        return Poses(places, forwards, unit(reject(ups, forwards)))


def _times(matrices: Array, vectors: Array) -> Array:
    return vectors @ matrices.T if matrices.ndim == 2 else np.einsum("nij,nj->ni", matrices, vectors)


class KeyTarget(NamedTuple):
    obj: bpy.types.Object
    bone: bpy.types.PoseBone | None = None

    @classmethod
    def of(cls, obj: bpy.types.Object, name: str) -> "KeyTarget":
        bone = obj.pose.bones.get(name) if name and obj.pose else None
        if name and not bone:
            raise SceneError(f"{obj.name!r} has no bone {name!r}")
        if bone and bone.bone.use_connect:
            raise SceneError(
                f"The bone {name!r} is connected to its parent, and cannot move; choose the root"
            )
        return cls(obj, bone)

    @property
    def holder(self) -> bpy.types.Object | bpy.types.PoseBone:
        return self.bone or self.obj

    @property
    def mode(self) -> str:
        return self.holder.rotation_mode

    @property
    def paths(self) -> list[str]:
        """Of the location and the rotation."""
        return [self.holder.path_from_id(name) for name in ("location", channels.rotation_path(self.holder))]

    def axes(self, options: Options) -> tuple[Array, Array]:
        """A bone turns as its armature would from the rest pose, whichever way the bone itself points."""
        forward, up = options.axes(self.obj)
        rest = bulk.matrix_of(self.bone.bone.matrix_local)[:3, :3] if self.bone else np.eye(3)
        return forward @ rest, up @ rest

    def space(self, frames: Array, options: Options) -> KeySpace:
        if self.bone:
            spaces, deltas = self._bone_spaces(frames)
        else:
            spaces, deltas = sampling.parent_spaces(self.obj, frames), sampling.deltas_of(self.obj, frames)
        if (np.linalg.det(spaces) == 0).any():
            raise SceneError(f"The parent of {self.obj.name!r} is scaled to zero")
        return KeySpace(frames, spaces, deltas, self.axes(options))

    def placement(self) -> Matrix:
        """From the location channels to the world, on the current frame."""
        if not self.bone:
            return self.obj.matrix_world @ self.obj.matrix_basis.inverted_safe()
        return self.obj.matrix_world @ Matrix(self._in_armature()[0].tolist())

    def _in_armature(self) -> Array:
        """The spaces of the bone's location and of its rotation, which differ without Local Location."""
        moved = [
            self.obj.convert_space(
                pose_bone=self.bone, matrix=Matrix.Translation(step), from_space="LOCAL", to_space="POSE"
            )
            for step in ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1))
        ]
        turning, *others = map(bulk.matrix_of, moved)
        placing = turning.copy()
        placing[:, :3] = np.column_stack([other[:, 3] - turning[:, 3] for other in others])
        return np.array([placing, turning])

    def _bone_spaces(self, frames: Array) -> tuple[Array, Array]:
        obj, below = self.obj, present(self.bone).parent is not None
        inner = np.array(sampling.over_frames(frames, self._in_armature, below, obj))
        if "location" in held_paths(obj):  # it has travelled as an object so far
            outer = sampling.parent_spaces(obj, frames) @ resting_basis(obj)
        else:
            keyed = any(not path.startswith(("pose.", "[")) for path in channels.animated_paths(obj))
            moves = keyed or bool(obj.constraints) or sampling.carried(obj)
            outer = np.array(
                sampling.over_frames(frames, lambda: bulk.matrix_of(obj.matrix_world), moves, obj)
            )
        inner = inner[:1] if np.ptp(inner, axis=0).max() < 1e-6 else inner
        return outer @ inner[:, 0], np.linalg.pinv(inner[:, 0]) @ inner[:, 1]


def keyed_target(obj: bpy.types.Object) -> KeyTarget:
    """That of a traveller's keys as they are."""
    return KeyTarget(obj, obj.pose.bones.get(obj[BAKED].get("bone", "")) if obj.pose else None)


def resting_basis(obj: bpy.types.Object) -> Array:
    """The object's own transform, without our keys."""
    held = held_paths(obj)
    if not held:
        return bulk.matrix_of(obj.matrix_basis)
    before, basis = json.loads(obj[BAKED]["before"]), obj.matrix_basis.copy()
    values = {
        name: before["transform"][name] if name in held else getattr(obj, name)
        for name in ("location", "delta_location")
    }
    if set(held) & set(channels.ROTATION_PATHS):
        euler, quaternion, (angle, *axis) = (before["transform"][path] for path in channels.ROTATION_PATHS)
        turns = {"QUATERNION": Quaternion(quaternion).normalized(), "AXIS_ANGLE": Quaternion(axis, angle)}
        turn = turns[before["mode"]] if before["mode"] in turns else Euler(euler, before["mode"])
        basis = Matrix.LocRotScale(None, turn, obj.scale * obj.delta_scale)
    basis.translation = np.add(*values.values()).tolist()
    return bulk.matrix_of(basis)


def mark_bone(obj: bpy.types.Object, bone: bpy.types.PoseBone | None) -> None:
    """The mark finds it again after it has been renamed."""
    for other in obj.pose.bones if obj.pose and "bone" in obj[BAKED] else ():
        other.pop(_MARK, None)
    obj[BAKED].pop("bone", None)
    if bone:
        obj[BAKED]["bone"] = bone[_MARK] = bone.name


def follow_renaming(obj: bpy.types.Object) -> None:
    """Blender renames a bone in F-curves, but not in our record and settings."""
    record = obj[BAKED]
    old = record.get("bone")
    if not old or not obj.pose or old in obj.pose.bones:
        return
    for bone in [bone for bone in obj.pose.bones if bone.get(_MARK) == old][:1]:
        then, now = f'pose.bones["{bpy.utils.escape_identifier(old)}"]', bone.path_from_id()
        record["paths"] = record["paths"].replace(then, now)
        record["before"] = record["before"].replace(*(json.dumps(path)[1:-1] for path in (then, now)))
        mark_bone(obj, bone)
        if hasattr(obj, "splinewright_travel") and travel_settings(obj).bone == old:
            with quietly():
                travel_settings(obj).bone = bone.name
