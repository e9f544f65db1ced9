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
from ..settings.properties import without_refresh
from . import channels
from .record import BAKED, ORIGINAL_STATE, keyed_data_paths

#: A custom property of the keyed bone, with the name that the bone had when it was keyed.
_BONE_MARK = "splinewright_traveller"
#: The same for a bone that is a wheel.
_WHEEL_MARK = "splinewright_wheel"
#: A bone's space counts as constant if no entry of its matrices varies by this much.
_CONSTANT_SPACE_TOLERANCE = 1e-6


def axes_matrix(forward: Array, up: Array) -> Array:
    """The (3, 3) rotation whose columns are right, forward and up."""
    return Poses(np.zeros(3), forward, up).rotations


class KeySpace:
    """Converts between poses in the world and the values of the location and rotation channels.

    `parent_matrices` take the channels to the world, and `delta_matrices` are the delta transforms. Both are
    (1, 4, 4) if constant, or else (frames, 4, 4). `axes` are the key target's local forward and up.
    """

    def __init__(
        self, frames: Array, parent_matrices: Array, delta_matrices: Array, axes: tuple[Array, Array]
    ) -> None:
        self._parent_matrices = parent_matrices
        self._parent_at = sampling.interpolate_matrices(frames, parent_matrices)
        self._delta_at = sampling.interpolate_matrices(frames, delta_matrices)
        self._axes = axes
        self.changing = len(parent_matrices) > 1 or len(delta_matrices) > 1

    @property
    def scale(self) -> float:
        """The most that a length is magnified from the channels to the world: the greatest spectral norm."""
        return float(np.linalg.norm(self._parent_matrices[:, :3, :3], 2, axis=(1, 2)).max())

    def to_channels(self, poses: Poses, frames: Array) -> tuple[Array, Array]:
        """Locations (n, 3) and rotations (n, 3, 3). Under a shearing parent, forward is exact, not up."""
        from_world = np.linalg.inv(self._parent_at(frames))
        deltas = self._delta_at(frames)
        positions, forwards, ups = (_multiply(from_world[..., :3, :3], vectors) for vectors in poses)
        inverse_delta_rotations = deltas[..., :3, :3].swapaxes(-1, -2)
        forwards = unit(_multiply(inverse_delta_rotations, forwards))
        ups = unit(reject(_multiply(inverse_delta_rotations, ups), forwards))
        orientations = Poses(positions, forwards, ups).rotations
        # The rows of all the matrices are stacked, since one large product is faster than many small ones.
        rotations = (orientations.reshape(-1, 3) @ axes_matrix(*self._axes).T).reshape(-1, 3, 3)
        locations = positions + from_world[..., :3, 3] - deltas[..., :3, 3]
        return locations, rotations

    def to_world(self, locations: Array, rotations: Array, frames: Array) -> Poses:
        """The inverse of `to_channels`."""
        parents = self._parent_at(frames)
        deltas = self._delta_at(frames)
        rotation_spaces = (parents @ deltas)[..., :3, :3]
        forwards, ups = (unit(_multiply(rotation_spaces, rotations @ axis)) for axis in self._axes)
        positions = _multiply(parents[..., :3, :3], locations + deltas[..., :3, 3]) + parents[..., :3, 3]
        return Poses(positions, forwards, unit(reject(ups, forwards)))


def _multiply(matrices: Array, vectors: Array) -> Array:
    """Multiply (n, 3) vectors by one (3, 3) matrix, or each by one of (n, 3, 3) matrices."""
    if matrices.ndim == 2:
        return vectors @ matrices.T
    return np.einsum("nij,nj->ni", matrices, vectors)


class KeyTarget(NamedTuple):
    """The object that is keyed, or with a `bone`, that bone of it."""

    obj: bpy.types.Object
    bone: bpy.types.PoseBone | None = None

    @classmethod
    def of(cls, obj: bpy.types.Object, bone_name: str) -> "KeyTarget":
        """The bone of this name, or the object itself if the name is empty."""
        if not bone_name:
            return cls(obj)
        bone = obj.pose.bones.get(bone_name) if obj.pose else None
        if not bone:
            raise SceneError(f"{obj.name!r} has no bone {bone_name!r}")
        if bone.bone.use_connect:
            raise SceneError(
                f"The bone {bone_name!r} is connected to its parent, and cannot move; choose the root"
            )
        return cls(obj, bone)

    @property
    def object_or_bone(self) -> bpy.types.Object | bpy.types.PoseBone:
        return self.bone or self.obj

    @property
    def mode(self) -> str:
        """The rotation mode."""
        return self.object_or_bone.rotation_mode

    @property
    def data_paths(self) -> list[str]:
        """The data paths of the location and of the rotation."""
        target = self.object_or_bone
        return [target.path_from_id("location"), target.path_from_id(channels.rotation_path(target))]

    def axes(self, options: Options) -> tuple[Array, Array]:
        """The local forward and up. For a bone, these are the armature's, as seen from its rest pose."""
        forward, up = options.axes(self.obj)
        rest_rotation = bulk.matrix_of(self.bone.bone.matrix_local)[:3, :3] if self.bone else np.eye(3)
        return forward @ rest_rotation, up @ rest_rotation

    def space(self, frames: Array, options: Options) -> KeySpace:
        if self.bone:
            parent_matrices, delta_matrices = self._bone_spaces(frames)
        else:
            parent_matrices = sampling.parent_spaces(self.obj, frames)
            delta_matrices = sampling.delta_matrices(self.obj, frames)
        if (np.linalg.det(parent_matrices) == 0).any():
            raise SceneError(f"The parent of {self.obj.name!r} is scaled to zero")
        return KeySpace(frames, parent_matrices, delta_matrices, self.axes(options))

    def location_to_world(self) -> Matrix:
        """The matrix from the location channel to the world, on the current frame."""
        if not self.bone:
            return self.obj.matrix_world @ self.obj.matrix_basis.inverted_safe()
        location_space, _ = self._channels_to_armature()
        return self.obj.matrix_world @ Matrix(location_space.tolist())

    def _channels_to_armature(self) -> Array:
        """(2, 4, 4): the matrices from the bone's location, and from its rotation, to the armature.

        The two differ if Local Location is off. The first comes from moving the bone a unit along each axis.
        """

        def pose_matrix(location: tuple[int, int, int]) -> Array:
            local = Matrix.Translation(location)
            return bulk.matrix_of(
                self.obj.convert_space(pose_bone=self.bone, matrix=local, from_space="LOCAL", to_space="POSE")
            )

        rotation_space = pose_matrix((0, 0, 0))
        location_space = rotation_space.copy()
        for axis, step in enumerate(((1, 0, 0), (0, 1, 0), (0, 0, 1))):
            location_space[:, axis] = pose_matrix(step)[:, 3] - rotation_space[:, 3]
        return np.array([location_space, rotation_space])

    def _bone_spaces(self, frames: Array) -> tuple[Array, Array]:
        """A bone's parent and delta matrices. The delta takes its rotation's space to its location's."""
        has_parent_bone = present(self.bone).parent is not None
        spaces = np.array(
            sampling.sample_frames(frames, self._channels_to_armature, has_parent_bone, self.obj)
        )
        armature_matrices = _armature_matrices(self.obj, frames)
        if np.ptp(spaces, axis=0).max() < _CONSTANT_SPACE_TOLERANCE:
            spaces = spaces[:1]
        location_spaces, rotation_spaces = spaces.swapaxes(0, 1)
        return armature_matrices @ location_spaces, np.linalg.pinv(location_spaces) @ rotation_spaces


def _armature_matrices(obj: bpy.types.Object, frames: Array) -> Array:
    """An armature's world matrices, (1, 4, 4) or (frames, 4, 4), as they are without path keys."""
    if "location" in keyed_data_paths(obj):  # the object has been the key target until now
        return sampling.parent_spaces(obj, frames) @ original_matrix_basis(obj)
    # Keys on bones and custom properties do not move the object.
    has_object_keys = any(
        not data_path.startswith(("pose.", "[")) for data_path in channels.animated_paths(obj)
    )
    may_move = has_object_keys or bool(obj.constraints) or sampling.parent_may_move(obj)
    return np.array(sampling.sample_frames(frames, lambda: bulk.matrix_of(obj.matrix_world), may_move, obj))


def keyed_target(obj: bpy.types.Object) -> KeyTarget:
    """The key target that a traveller's existing keys were written for."""
    if not obj.pose:
        return KeyTarget(obj)
    return KeyTarget(obj, obj.pose.bones.get(obj[BAKED].get("bone", "")))


def original_matrix_basis(obj: bpy.types.Object) -> Array:
    """The object's `matrix_basis` as it would be without the path keys."""
    data_paths = keyed_data_paths(obj)
    if not data_paths:
        return bulk.matrix_of(obj.matrix_basis)
    original_state = json.loads(obj[BAKED][ORIGINAL_STATE])
    transform = original_state["transform"]
    location = transform["location"] if "location" in data_paths else obj.location[:]
    delta_location = transform["delta_location"] if "delta_location" in data_paths else obj.delta_location[:]
    if channels.has_rotation(data_paths):
        rotation = _stored_rotation(transform, original_state["mode"])
        matrix = Matrix.LocRotScale(None, rotation, obj.scale * obj.delta_scale)
    else:
        matrix = obj.matrix_basis.copy()
    matrix.translation = np.add(location, delta_location).tolist()
    return bulk.matrix_of(matrix)


def _stored_rotation(transform: dict[str, list[float]], mode: str) -> Euler | Quaternion:
    if mode == "QUATERNION":
        return Quaternion(transform["rotation_quaternion"]).normalized()
    if mode == "AXIS_ANGLE":
        angle, *axis = transform["rotation_axis_angle"]
        return Quaternion(axis, angle)
    return Euler(transform["rotation_euler"], mode)


def mark_bone(obj: bpy.types.Object, bone: bpy.types.PoseBone | None) -> None:
    """Record which bone is keyed, if any, and mark it so that it can be recognised after a rename."""
    if obj.pose and "bone" in obj[BAKED]:
        for other in obj.pose.bones:
            other.pop(_BONE_MARK, None)
    obj[BAKED].pop("bone", None)
    if bone:
        obj[BAKED]["bone"] = bone.name
        bone[_BONE_MARK] = bone.name


def follow_bone_rename(obj: bpy.types.Object) -> None:
    """Put the keyed bone's new name into the record and the settings. Blender only updates the F-curves."""
    record = obj[BAKED]
    old_name = record.get("bone")
    if not old_name or not obj.pose or old_name in obj.pose.bones:
        return
    bone = next((bone for bone in obj.pose.bones if bone.get(_BONE_MARK) == old_name), None)
    if bone is None:
        return
    _rename_in_record(obj, old_name, bone)
    mark_bone(obj, bone)
    if hasattr(obj, "splinewright_travel") and travel_settings(obj).bone == old_name:
        with without_refresh():
            travel_settings(obj).bone = bone.name


def mark_wheel_bone(bone: bpy.types.PoseBone) -> None:
    bone[_WHEEL_MARK] = bone.name


def unmark_wheel_bones(rig: bpy.types.Object) -> None:
    for bone in rig.pose.bones if rig.pose else ():
        bone.pop(_WHEEL_MARK, None)


def follow_wheel_renames(rig: bpy.types.Object) -> None:
    """As `follow_bone_rename`, for the bones of this rig that are wheels."""
    vehicle = rig[BAKED].get("part_of") or rig
    if not rig.pose or not hasattr(vehicle, "splinewright_travel"):
        return
    for wheel in travel_settings(vehicle).wheels:
        if wheel.object == rig and wheel.bone and wheel.bone not in rig.pose.bones:
            for bone in rig.pose.bones:
                if bone.get(_WHEEL_MARK) == wheel.bone:
                    _rename_in_record(rig, wheel.bone, bone)
                    mark_wheel_bone(bone)
                    wheel.bone = bone.name


def _rename_in_record(obj: bpy.types.Object, old_name: str, bone: bpy.types.PoseBone) -> None:
    record = obj[BAKED]
    old_prefix = f'pose.bones["{bpy.utils.escape_identifier(old_name)}"]'
    new_prefix = bone.path_from_id()
    record["paths"] = record["paths"].replace(old_prefix, new_prefix)
    record[ORIGINAL_STATE] = record[ORIGINAL_STATE].replace(
        _json_escape(old_prefix), _json_escape(new_prefix)
    )


def _json_escape(text: str) -> str:
    """The text as it appears between the quotes of a JSON string."""
    return json.dumps(text)[1:-1]
