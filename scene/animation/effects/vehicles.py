"""Measure a vehicle's wheels, and key their spin, steering and suspension.

A wheel is measured from its bounding box: the axle is whichever local axis points most nearly sideways.
`geometry.motion.wheels` computes the angles. Here they become Euler keys in an order that starts with the
axle. The suspension, and the correction for an origin that is off the hub, are keyed as the delta location.
"""

from contextlib import suppress
from typing import NamedTuple

import bpy
import numpy as np
from mathutils import Matrix

from ....geometry import checks
from ....geometry.arrays import Array, cut_intervals, divide, norm, transformed, unit
from ....geometry.limits import MAX_FRAMES
from ....geometry.motion.keys import keys_of
from ....geometry.motion.riding import VehicleBody
from ....geometry.motion.rotations import EULER_ORDERS, about_axis, eulers
from ....geometry.motion.signals import Signal, through_samples
from ....geometry.motion.wheels import wheel_angles
from ...blender import bulk
from ...blender.access import present, set_properties
from ...blender.context import forced_evaluation
from ...errors import SceneError
from ...limits import MAX_WHEELS
from ..keying.channels import Channel
from ..keying.key_targets import KeyTarget, original_matrix_basis
from ..keying.ownership import is_traveller
from ..keying.parts import ATTACHED
from ..playback import SUBFRAMES_PER_FRAME, Playback
from ..scene_reading.extents import chassis_matrix, hierarchy_points, parent_space_within
from ..settings.options import Options

#: The greatest angle between an axle and the vehicle's sideways axis.
_MAX_CAMBER = np.radians(25)
#: A wheel's height and length differ by less than this factor.
_MAX_ASPECT_RATIO = 1.25
#: An origin is taken to be on the axle if it is within this fraction of the diameter from the box's centre.
_AXLE_TOLERANCE = 0.03
#: The radius is at most this fraction of the box's longer side, so that corners do not enlarge it.
_MAX_RADIUS_FRACTION = 0.51
#: A descendant may be a wheel if its centre is within this many radii of the lowest wheel's bottom.
_MAX_HUB_HEIGHT = 1.2
#: An origin further than this fraction of the radius from the hub needs delta location keys.
_HUB_TOLERANCE = 0.02
#: An origin that is off the axle is keyed along its circle, with at most this many radians between keys.
_MAX_SPIN_PER_KEY = 0.3
#: Steering angles are clamped to this many radians before their tangents are taken.
_MAX_STEERING = 1.5
#: Stands for the infinite cotangent of a wheel that points straight ahead.
_STRAIGHT_COTANGENT = 1e12
#: A wheel keeps its Euler order unless the other one's margin from gimbal lock is greater by this.
_CURRENT_ORDER_BONUS = 0.5

#: The columns of a wheel's motion: two angles, and how far the suspension has raised it.
_STEERING, _SPIN, _SUSPENSION = range(3)


class _MeasuredWheel(NamedTuple):
    obj: bpy.types.Object
    #: (4, 4): from the wheel's transform channels to the vehicle's chassis space.
    parent_space: Array
    #: (4, 4): the wheel's `matrix_basis` without path keys.
    rest_matrix: Array
    #: The index of the local axis about which it spins.
    axle: int
    #: (3,) the wheel's centre in its local space.
    hub: Array
    #: In chassis space.
    radius: float

    @property
    def centre(self) -> Array:
        """The hub in chassis space."""
        return transformed(self.hub, self.parent_space @ self.rest_matrix)


def _check_wheel(wheel: bpy.types.Object, vehicle: bpy.types.Object) -> None:
    if wheel == vehicle or wheel.library:
        raise SceneError(f"{wheel.name!r} cannot be a wheel: it is the vehicle itself, or from a library")
    if is_traveller(wheel):
        raise SceneError(f"The wheel {wheel.name!r} travels along a path itself; clear that first")
    has_other_parent = wheel.parent and wheel not in vehicle.children_recursive
    if has_other_parent or vehicle in wheel.children_recursive:
        raise SceneError(f"The wheel {wheel.name!r} belongs to something else; parent it to {vehicle.name!r}")
    if any(wheel.delta_rotation_euler[:]) or wheel.delta_rotation_quaternion.angle:
        raise SceneError(f"The wheel {wheel.name!r} has a delta rotation; apply that first")


def _measure_wheel(wheel: bpy.types.Object, vehicle: bpy.types.Object, chassis: Array) -> _MeasuredWheel:
    _check_wheel(wheel, vehicle)
    if wheel.parent:
        parent_space = chassis @ parent_space_within(wheel, vehicle)
    else:
        parent_space = chassis @ np.linalg.inv(_original_world_matrix(vehicle))
    rest_matrix = original_matrix_basis(wheel)
    points = hierarchy_points(wheel)
    if not len(points):  # an empty is as large as it is drawn
        points = wheel.empty_display_size * np.vstack([np.eye(3), -np.eye(3)])

    axes = (parent_space @ rest_matrix)[:3, :3].T  # each row is a local axis, in chassis space
    axis_scales = norm(axes)
    sideways_cosines = np.abs(unit(axes)[:, 0])
    axle = int(sideways_cosines.argmax())
    low, high = points.min(axis=0), points.max(axis=0)
    diameters = np.delete((high - low) * axis_scales, axle)
    diameter = diameters.max()
    if sideways_cosines[axle] < np.cos(_MAX_CAMBER) or diameter >= _MAX_ASPECT_RATIO * diameters.min():
        raise SceneError(
            f"{wheel.name!r} is not round as seen from the side of {vehicle.name!r}. "
            "Set Forward to the axis along which the vehicle is built"
        )

    # Multiplying a vector by one of these masks keeps its part along the axle, or across it.
    axial = np.arange(3) == axle
    radial = ~axial
    hub = (low + high) / 2
    if norm(hub * radial * axis_scales) < _AXLE_TOLERANCE * diameter:
        # With an odd number of sides or treads, the box's centre is a little off, and the origin is exact.
        hub = hub * axial
    furthest_point = norm((points - hub) * radial * axis_scales).max()
    radius = min(furthest_point, _MAX_RADIUS_FRACTION * diameter)
    return _MeasuredWheel(wheel, parent_space, rest_matrix, axle, hub, float(radius))


def _original_world_matrix(vehicle: bpy.types.Object) -> Array:
    """Where the vehicle stood before it travelled, which is where its unparented wheels still are."""
    with forced_evaluation(vehicle):
        return bulk.matrix_of(KeyTarget(vehicle).location_to_world()) @ original_matrix_basis(vehicle)


def likely_wheels(obj: bpy.types.Object, options: Options) -> list[bpy.types.Object]:
    """The descendants that are round as seen from the side, and reach about as low as the lowest of them."""
    chassis = chassis_matrix(obj, options.axes(obj))
    candidates = []
    for descendant in obj.children_recursive:
        with suppress(SceneError):
            if len(hierarchy_points(descendant)):
                candidates.append(_measure_wheel(descendant, obj, chassis))
    bottom = min((wheel.centre[2] - wheel.radius for wheel in candidates), default=0)
    wheels = [wheel.obj for wheel in candidates if wheel.centre[2] - _MAX_HUB_HEIGHT * wheel.radius <= bottom]
    return [wheel for wheel in wheels if not any(wheel in other.children_recursive for other in wheels)]


class Vehicle:
    """A traveller with its measured wheels."""

    def __init__(self, obj: bpy.types.Object, options: Options) -> None:
        wheels = list(dict.fromkeys(options.wheels))
        if len(wheels) > MAX_WHEELS:
            raise SceneError(f"That is {len(wheels)} wheels, and the limit is {MAX_WHEELS}")
        # A child of a wheel, such as its tyre, turns with it and needs no keys, even if it was chosen too.
        wheel_children = {child for wheel in wheels if wheel != obj for child in wheel.children_recursive}
        self._obj = obj
        #: (4, 4): from the vehicle's local space to chassis space.
        self._chassis = chassis_matrix(obj, options.axes(obj))
        self._wheels = [
            _measure_wheel(wheel, obj, self._chassis) for wheel in wheels if wheel not in wheel_children
        ]
        #: The Euler order that `compute_channels` has chosen for each wheel.
        self._rotation_modes: dict[bpy.types.Object, str] = {}
        centres = np.array([wheel.centre for wheel in self._wheels])
        radii = np.array([wheel.radius for wheel in self._wheels])
        self.body = VehicleBody.on_wheels(centres, radii)

    def attach_wheels(self) -> list[str]:
        """Parent the wheels that have no parent to the vehicle, until they are released. Returns notes."""
        loose_wheels = [wheel for wheel in self._wheels if not wheel.obj.parent]
        if not loose_wheels:
            return []
        for wheel in loose_wheels:
            wheel.obj.parent = self._obj
            wheel.obj[ATTACHED] = True
            parent_inverse = np.linalg.inv(self._chassis) @ wheel.parent_space
            wheel.obj.matrix_parent_inverse = Matrix(parent_inverse.tolist())
        return [f"{len(loose_wheels)} wheel(s) were parented to {self._obj.name!r}"]

    def set_rotation_modes(self) -> None:
        """Give each wheel the Euler order that its keys were computed for."""
        for wheel, mode in self._rotation_modes.items():
            if wheel.rotation_mode != mode:
                set_properties(wheel, rotation_mode=mode)

    def compute_channels(
        self, playback: Playback
    ) -> tuple[dict[bpy.types.Object, dict[str, Channel]], Channel]:
        """Each wheel's channels by their data paths, and a channel with the vehicle's steering angle."""

        def suspension_at(frames: Array) -> Array:
            return playback.evaluate_per_leg(
                frames, lambda plan, at: present(plan.ride).suspension_travel(at)
            )

        subframes = playback.subframes
        jumps = playback.jumps(subframes)
        steering, spin = wheel_angles(subframes, self.body, playback.poses, suspension_at, jumps)
        has_suspension = any(plan.leg.options.ground for plan in playback.plans)
        # (wheels, subframes, 3), with the columns _STEERING, _SPIN and _SUSPENSION.
        motions = np.stack([steering, spin, suspension_at(subframes)], axis=-1).swapaxes(0, 1)
        wheel_channels = {}
        for wheel, motion in zip(self._wheels, motions, strict=True):
            motion_at = through_samples(subframes, motion)
            mode, channels = _key_wheel(wheel, playback, motion_at, has_suspension)
            self._rotation_modes[wheel.obj] = mode
            wheel_channels[wheel.obj] = channels
        central_angles = _central_steering(steering[:, self.body.steered])
        return wheel_channels, playback.channel_from_samples(central_angles[:, None])


def _central_steering(angles: Array) -> Array:
    """From the (n, wheels) angles of the steered wheels, the (n,) angles of one in the middle of the axle.

    In Ackermann steering, its cotangent is the mean of their cotangents.
    """
    tangents = np.tan(angles.clip(-_MAX_STEERING, _MAX_STEERING))
    cotangents = divide(1, tangents, _STRAIGHT_COTANGENT)
    wheel_count = angles.shape[1]
    return np.arctan(divide(wheel_count, cotangents.sum(axis=1)))


def _key_wheel(
    wheel: _MeasuredWheel, playback: Playback, motion_at: Signal, has_suspension: bool
) -> tuple[str, dict[str, Channel]]:
    """The Euler order for a wheel, and its channels by their data paths.

    The spin is one Euler angle by itself, so the wheel may turn any number of times between two keys.
    """
    to_chassis = wheel.parent_space[:3, :3]
    from_chassis = np.linalg.inv(to_chassis)
    up = from_chassis[:, 2]
    handedness = np.sign(np.linalg.det(from_chassis))
    scale = np.multiply(wheel.obj.scale[:], wheel.obj.delta_scale[:])
    rest_rotation = wheel.rest_matrix[:3, :3] / scale
    axes = (to_chassis @ rest_rotation).T  # each row is a local axis, in chassis space
    # Rolling forward is a negative rotation about an axle that points to the right.
    spin_sign = -handedness * np.sign(axes[wheel.axle, 0])
    hub_offset = wheel.hub * scale

    def steered_rotations(frames: Array) -> Array:
        return about_axis(unit(up), handedness * motion_at(frames)[:, _STEERING]) @ rest_rotation

    mode = _safest_euler_order(steered_rotations(playback.frames), wheel)

    def euler_angles(frames: Array) -> Array:
        spin = spin_sign * motion_at(frames)[:, _SPIN, None]
        return eulers(steered_rotations(frames), mode) + spin * np.eye(3)[wheel.axle]

    def delta_locations(frames: Array) -> Array:
        """Move the origin so that the wheel turns about its hub, and then raise it by the suspension."""
        motion = motion_at(frames)
        spin_rotations = about_axis(wheel.axle, spin_sign * motion[:, _SPIN])
        turned_offsets = steered_rotations(frames) @ spin_rotations @ hub_offset
        original_delta = wheel.rest_matrix[:3, 3] - wheel.obj.location[:]
        return (
            original_delta + rest_rotation @ hub_offset - turned_offsets + motion[:, _SUSPENSION, None] * up
        )

    # For each local axis, whether the origin is away from the hub along it.
    is_off_hub = np.abs(hub_offset) * norm(axes) > _HUB_TOLERANCE * wheel.radius
    is_off_axle = np.delete(is_off_hub, wheel.axle).any()
    subframes_per_key = SUBFRAMES_PER_FRAME // 2 if has_suspension else SUBFRAMES_PER_FRAME
    frames = playback.subframes[::subframes_per_key]
    if is_off_axle:
        frames = _subdivide_by_spin(frames, motion_at(frames)[:, _SPIN], wheel.obj)

    rotation = Channel.smooth(keys_of(frames, euler_angles))
    if not is_off_axle:  # otherwise the spin must repeat exactly, to stay in step with the delta location
        rotation = rotation._replace(cumulative=[wheel.axle])
    channels = {"rotation_euler": rotation}
    if has_suspension or is_off_hub.any():
        channels["delta_location"] = Channel.smooth(keys_of(frames, delta_locations))
    return mode, channels


def _subdivide_by_spin(frames: Array, spin: Array, wheel: bpy.types.Object) -> Array:
    """Add frames until the wheel spins by about `_MAX_SPIN_PER_KEY` at most from one to the next."""
    pieces = np.ceil(np.abs(np.diff(spin)) / _MAX_SPIN_PER_KEY).clip(min=1)
    checks.whole(
        int(pieces.sum()), f"the keys of {wheel.name!r}, whose origin is off its axle,", 1, MAX_FRAMES
    )
    return cut_intervals(frames, pieces.astype(int))


def _safest_euler_order(rotations: Array, wheel: _MeasuredWheel) -> str:
    """Of the two Euler orders that begin with the axle, the one that stays further from gimbal lock."""

    def score(order: str) -> float:
        # Gimbal lock is where the cosine of the middle angle is zero.
        middle_angles = eulers(rotations, order)[:, "XYZ".index(order[1])]
        margin = float(np.abs(np.cos(middle_angles)).min())
        if order == wheel.obj.rotation_mode:
            return margin + _CURRENT_ORDER_BONUS
        return margin

    orders = [order for order in EULER_ORDERS if order[0] == "XYZ"[wheel.axle]]
    return max(orders, key=score)
