"""What Auto means for an object's forward and up: how it stands, and which way it walks or drives.

It is decided once, before the first keys change the object's rotation, and is then kept in the record.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, cast

import bpy
import numpy as np

from ....geometry import Travel, checks
from ....geometry.arguments import SignedAxis
from ....geometry.arrays import Array, cross, norm, transformed, unit
from ....geometry.motion.rotations import channel_quaternions, matrices_from
from ...blender import bulk
from ...errors import SceneError
from ..keying.channels import rotation_path
from ..keying.key_targets import axes_matrix
from ..keying.ownership import is_traveller
from ..keying.record import BAKED
from ..settings.options import AXES, POINTING_TYPES, ObjectAxis, Options, are_parallel
from .cycles import artist_curves, slot_for, walkers_of
from .extents import chassis_matrix, hierarchy_points, original_world_matrix, space_within
from .gaits import gait_of, likely_cycle
from .wheels import MeasuredWheel, likely_wheels, measure_wheel, spinning_member

#: An object that leans more than this has no axis that clearly points up, and Z is taken.
_MAX_LEAN = np.radians(10)
#: Wheels spread over at least this fraction of a vehicle's length or width.
_MIN_WHEEL_SPREAD = 0.3
#: They reach to within this many of their radii of its lowest point.
_MAX_GROUND_CLEARANCE = 0.3
#: A hierarchy with more objects is taken for scenery, and is not searched for wheels.
_MAX_VEHICLE_PARTS = 1000

_FRONT = re.compile(r"(?i:front|(?<![a-z])(f[lrt]?|[lr]f)(?![a-z]))|[a-z](F[LR]?|[LR]F)(?![a-z])")
_LEFT = re.compile(r"left|(?<![a-z])l(?![a-z])", re.IGNORECASE)
_RIGHT = re.compile(r"right|(?<![a-z])r(?![a-z])", re.IGNORECASE)


class Facing(NamedTuple):
    """An object's local axes."""

    forward: SignedAxis
    up: SignedAxis

    def chassis(self, obj: bpy.types.Object) -> Array:
        return chassis_matrix(obj, self._vectors)

    def turned_to(self, direction: Array) -> "Facing":
        """With the axis as forward that is nearest to a horizontal direction in chassis space."""
        return self._replace(forward=_nearest_axis(axes_matrix(*self._vectors)[:, :2] @ direction[:2]))

    @property
    def _vectors(self) -> tuple[Array, Array]:
        return checks.signed_axis(self.forward), checks.signed_axis(self.up)


def _nearest_axis(direction: Array) -> SignedAxis:
    return cast(SignedAxis, max(AXES, key=lambda axis: float(checks.signed_axis(axis) @ direction)))


def facing_of(obj: bpy.types.Object, options: Options) -> Facing | None:
    """None for a camera or a light, and for a traveller from a file in which Auto was always +Y and +Z."""
    if is_traveller(obj):
        stored = obj[BAKED].get("facing")
        return Facing(*stored.split()) if stored else None
    if obj.type in POINTING_TYPES:
        return None
    facing = rest_facing(obj, options.towed_by)
    if direction := _walking_direction(obj, facing, options):
        return facing.turned_to(np.array(direction))
    facing, wheels = _facing_across_axles(obj, facing, options)
    if wheels:
        return facing.turned_to(np.array([0, _driving_sign(obj, wheels)]))
    if direction := _direction_by_sides(obj, facing):
        return facing.turned_to(np.array(direction))
    return facing


def with_facing(obj: bpy.types.Object, options: Options, facing: Facing | None) -> Options:
    """The options with Auto replaced by the facing, as far as that fits an axis that was chosen."""
    if not facing:
        return options
    forward: ObjectAxis = options.forward_axis
    up: ObjectAxis = options.up_axis
    if up == "AUTO" and not are_parallel(facing.up, forward):
        up = facing.up
    bends_as_text = options.bend and obj.type == "FONT"
    if forward == "AUTO" and not are_parallel(facing.forward, up) and not bends_as_text:
        forward = facing.forward
    return replace(options, forward_axis=forward, up_axis=up)


def resolved(obj: bpy.types.Object, options: Options) -> Options:
    return with_facing(obj, options, facing_of(obj, options))


def rest_facing(obj: bpy.types.Object, tower: bpy.types.Object | None = None) -> Facing:
    """Up is the axis that points up now. Forward is +Y, or where that is no horizontal axis, the world's +Y.

    A trailer faces the way that the vehicle which tows it stood.
    """
    to_local = _original_rotation(obj).T
    world_up = to_local[:, 2]
    up = _nearest_axis(world_up) if np.abs(world_up).max() > np.cos(_MAX_LEAN) else "Z"
    if tower and is_traveller(tower) and (stored := tower[BAKED].get("facing")):
        ahead = to_local @ _original_rotation(tower) @ checks.signed_axis(stored.split()[0])
        if not are_parallel(_nearest_axis(ahead), up):
            return Facing(_nearest_axis(ahead), up)
    if are_parallel(up, "Z"):
        return Facing("Y", up)
    return Facing(_nearest_axis(to_local[:, 1]), up)


def _original_rotation(obj: bpy.types.Object) -> Array:
    """(3, 3) in the world, without the object's scale and the mirroring that this may bring."""
    signs = np.sign(np.multiply(obj.scale[:], obj.delta_scale[:]))
    return unit(original_world_matrix(obj)[:3, :3].T).T * signs


def _walking_direction(obj: bpy.types.Object, facing: Facing, options: Options) -> list[float] | None:
    rigs = [walker for walker in walkers_of(obj) if walker.pose]
    for rig in rigs:
        chassis = facing.chassis(obj)
        frames = options.travel.frame_start, options.travel.frame_end
        cycle = slot_for(rig, options.cycle) if options.cycle else likely_cycle(rig, obj, chassis, frames)
        if cycle and (gait := gait_of(rig, cycle, obj, chassis)):
            return list(gait.direction)
    return None


def walks(obj: bpy.types.Object) -> bool:
    """Whether it carries a rig with a cycle whose feet step."""
    return _walking_direction(obj, rest_facing(obj), Options(travel=Travel())) is not None


def _direction_by_sides(obj: bpy.types.Object, facing: Facing) -> list[float] | None:
    """Ahead is where a rig looks when its left bones are on its left."""
    for rig in walkers_of(obj):
        bones = rig.pose.bones if rig.pose else ()
        left, right = (
            [bone.bone.head_local[:] for bone in bones if side.search(bone.name)] for side in (_LEFT, _RIGHT)
        )
        if left and right:
            to_chassis = facing.chassis(obj)
            if rig != obj:
                to_chassis = to_chassis @ space_within(rig, obj) @ bulk.matrix_of(rig.matrix_basis)
            leftward = to_chassis[:3, :3] @ (np.mean(left, axis=0) - np.mean(right, axis=0))
            if norm(leftward[:2]) > abs(leftward[2]):
                return list(cross(leftward, np.array([0.0, 0, 1])))
    return None


def _facing_across_axles(
    obj: bpy.types.Object, facing: Facing, options: Options
) -> tuple[Facing, list[MeasuredWheel]]:
    """The facing, or the one at a right angle to it, whichever lets the wheels roll; and those wheels."""
    if not options.wheels:
        return found_wheels(obj, facing)
    for candidate in (facing, facing.turned_to(np.array([1, 0]))):
        with suppress(SceneError):
            return candidate, [measure_wheel(wheel, obj, candidate.chassis(obj)) for wheel in options.wheels]
    return facing, []


def found_wheels(
    obj: bpy.types.Object, facing: Facing, loose: Iterable[bpy.types.Object] = ()
) -> tuple[Facing, list[MeasuredWheel]]:
    """The wheels of what is plainly a vehicle, and a facing in which they roll. Anything else has none."""
    loose = list(loose)
    part_count = len(obj.children_recursive) + len(loose)
    if (not part_count and not obj.pose) or part_count > _MAX_VEHICLE_PARTS or not all(obj.scale[:]):
        return facing, []
    for candidate in (facing, facing.turned_to(np.array([1, 0]))):
        chassis = candidate.chassis(obj)
        wheels = [wheel for wheel in likely_wheels(obj, chassis, loose) if wheel.looks_like_wheel]
        if wheels and _can_support(wheels, transformed(hierarchy_points(obj), chassis)):
            return candidate, wheels
    return facing, []


def _can_support(wheels: list[MeasuredWheel], body_points: Array) -> bool:
    """Whether a body could stand on these wheels."""
    centres = np.concatenate([wheel.tyre_centres for wheel in wheels])
    if len(centres) < 2 or not len(body_points):
        return False
    radius = max(wheel.radius for wheel in wheels)
    reach_down = centres[:, 2].min() - radius <= body_points[:, 2].min() + _MAX_GROUND_CLEARANCE * radius
    spread = np.ptp(centres, axis=0)[:2] >= _MIN_WHEEL_SPREAD * np.ptp(body_points, axis=0)[:2]
    is_above = body_points[:, 2].max() > centres[:, 2].min()  # a road under them is no body
    return bool(reach_down and is_above and spread.any())


def _driving_sign(obj: bpy.types.Object, wheels: list[MeasuredWheel]) -> float:
    """-1 if the names of the wheels, or else the way that the artist has spun them, put the front at -Y."""
    is_front = np.array([bool(_FRONT.search(wheel.target.name)) for wheel in wheels])
    if is_front.any() and not is_front.all():
        ahead = np.array([wheel.centre[1] for wheel in wheels])
        return 1 if ahead[is_front].mean() >= ahead[~is_front].mean() else -1
    return -1 if sum(_artist_spin(obj, wheel) for wheel in wheels) > 0 else 1


def _artist_spin(obj: bpy.types.Object, wheel: MeasuredWheel) -> float:
    """Above zero if the wheel's keys begin by turning it anticlockwise about +X, which rolls it toward -Y."""
    if not isinstance(wheel.target, bpy.types.Object):
        return 0
    member = spinning_member(wheel.target, obj)
    data_path = rotation_path(member)
    curves = [curve for curve in artist_curves(member) if curve.data_path == data_path]
    if not curves:
        return 0
    values = np.array([getattr(member, data_path)[:]] * 2)
    start = curves[0].range()[0]
    for curve in curves:
        values[:, curve.array_index] = curve.evaluate(start), curve.evaluate(start + 0.5)
    before, after = matrices_from(channel_quaternions(values, member.rotation_mode))
    to_chassis = (
        wheel.parent_space @ np.linalg.inv(space_within(wheel.target, obj)) @ space_within(member, obj)
    )
    turn = to_chassis[:3, :3] @ after @ before.T @ np.linalg.inv(to_chassis[:3, :3])
    return float(turn[2, 1] - turn[1, 2])
