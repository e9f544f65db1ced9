"""Key the spin, steering and suspension of a vehicle's wheels.

`geometry.motion.wheels` computes the angles. Here they become Euler keys in an order that starts with the
axle. The suspension, and the correction for an origin that is off the hub, are keyed as the delta location.
A bone keeps its rotation mode, and has its location keyed instead.
"""

import re

import bpy
import numpy as np
from mathutils import Matrix

from ....geometry import checks
from ....geometry.arrays import Array, cut_intervals, divide, norm, transformed, unit
from ....geometry.limits import MAX_FRAMES
from ....geometry.motion.keys import keys_of, sample_keys
from ....geometry.motion.riding import VehicleBody
from ....geometry.motion.rotations import EULER_ORDERS, about_axis, eulers
from ....geometry.motion.signals import Signal, through_samples
from ....geometry.motion.wheels import wheel_angles
from ...blender.access import owner_of, present, set_properties
from ...errors import SceneError
from ...limits import MAX_WHEELS
from ..keying.channels import Channel
from ..keying.key_targets import KeyTarget, mark_wheel_bone, original_matrix_basis
from ..keying.parts import ATTACHED
from ..keying.placement import store_placement
from ..playback import SUBFRAMES_PER_FRAME, Playback
from ..scene_reading.extents import chassis_matrix, space_within
from ..scene_reading.wheels import MeasuredWheel, measure_wheel, outermost, spinning_member
from ..settings.options import Options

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

_FORK_NAME = re.compile("fork|handlebar|steer", re.IGNORECASE)

#: The columns of a wheel's motion: two angles, how far the suspension has raised it, and the angle by which
#: the right end of a whole axle has dropped.
_STEERING, _SPIN, _SUSPENSION, _TILT = range(4)


class Vehicle:
    """A traveller with its measured wheels."""

    def __init__(self, obj: bpy.types.Object, options: Options) -> None:
        if (count := len(set(options.wheels))) > MAX_WHEELS:
            raise SceneError(f"That is {count} wheels, and the limit is {MAX_WHEELS}")
        targets = [
            spinning_member(wheel, obj) if isinstance(wheel, bpy.types.Object) and wheel != obj else wheel
            for wheel in options.wheels
        ]
        self._obj = obj
        #: (4, 4): from the vehicle's local space to chassis space.
        self._chassis = chassis_matrix(obj, options.axes(obj))
        if obj not in targets:  # otherwise all the wheels would be inside it, and the refusal below be missed
            targets = outermost(targets)
        self._wheels = [measure_wheel(target, obj, self._chassis) for target in targets]
        #: The Euler order that `compute_channels` has chosen for each wheel.
        self._rotation_modes: dict[bpy.types.Object, str] = {}
        tyres = [wheel.tyre_centres for wheel in self._wheels]
        tyre_counts = list(map(len, tyres))
        radii = np.repeat([wheel.radius for wheel in self._wheels], tyre_counts)
        self.body = VehicleBody.on_wheels(np.concatenate(tyres), radii)
        #: (wheels,) each one's first and last contact point in the body: those of a whole axle differ.
        self._right_tyres = np.cumsum(tyre_counts) - 1
        self._left_tyres = self._right_tyres + 1 - tyre_counts

    def attach_wheels(self) -> list[str]:
        """Parent the wheels that have no parent to the vehicle, until they are released. Returns notes."""
        count = 0
        for wheel in self._wheels:
            if isinstance(wheel.target, bpy.types.Object) and not wheel.target.parent:
                wheel.target.parent = self._obj
                wheel.target[ATTACHED] = True
                parent_inverse = np.linalg.inv(self._chassis) @ wheel.parent_space
                wheel.target.matrix_parent_inverse = Matrix(parent_inverse.tolist())
                count += 1
        return [f"{count} wheel(s) were parented to {self._obj.name!r}"] if count else []

    def finish_wheels(self) -> None:
        """Give each wheel the Euler order that its keys were computed for, and note what it was keyed as."""
        for wheel, mode in self._rotation_modes.items():
            if wheel.rotation_mode != mode:
                set_properties(wheel, rotation_mode=mode)
            store_placement(wheel)
        for measured in self._wheels:
            if isinstance(measured.target, bpy.types.PoseBone):
                mark_wheel_bone(measured.target)

    def compute_channels(
        self, playback: Playback
    ) -> tuple[dict[bpy.types.Object, dict[str, Channel]], Channel]:
        """Each wheel's channels by their data paths, and a channel with the vehicle's steering angle."""
        left, right = self._left_tyres, self._right_tyres

        def tyre_lifts(frames: Array) -> Array:
            return playback.evaluate_per_leg(
                frames, lambda plan, at: present(plan.ride).suspension_travel(at)
            )

        def hub_lifts(frames: Array) -> Array:
            lifts = tyre_lifts(frames)
            return (lifts[:, left] + lifts[:, right]) / 2

        # A whole axle steers and rolls as one wheel in its middle would.
        contacts = self.body.contact_points
        body = self.body._replace(
            contact_points=(contacts[left] + contacts[right]) / 2, radii=self.body.radii[left]
        )
        subframes = playback.subframes
        jumps = playback.jumps(subframes)
        steering, spin = wheel_angles(subframes, body, playback.poses, hub_lifts, jumps)
        lifts = tyre_lifts(subframes)
        tracks = contacts[right, 0] - contacts[left, 0]
        tilts = np.arctan(divide(lifts[:, left] - lifts[:, right], tracks))
        # (wheels, subframes, 4), with the columns _STEERING, _SPIN, _SUSPENSION and _TILT.
        motions = np.stack([steering, spin, hub_lifts(subframes), tilts], axis=-1).swapaxes(0, 1)

        has_suspension = any(plan.leg.options.ground for plan in playback.plans)
        channels: dict[bpy.types.Object, dict[str, Channel]] = {}
        for wheel, motion in self._with_forks(list(motions), body):
            keyer = _WheelKeys(wheel, playback, through_samples(subframes, motion), has_suspension)
            if isinstance(wheel.target, bpy.types.Object):
                self._rotation_modes[wheel.target], channels[wheel.target] = keyer.for_object(wheel.target)
            else:
                channels.setdefault(owner_of(wheel.target), {}).update(keyer.for_bone(wheel.target))
        central_angles = _central_steering(steering[:, body.steered])
        return channels, playback.channel_from_samples(central_angles[:, None])

    def _with_forks(self, motions: list[Array], body: VehicleBody) -> list[tuple[MeasuredWheel, Array]]:
        """Each wheel with its motion. A two-wheeler's fork counts as a wheel that only steers."""
        parts = list(zip(self._wheels, motions, strict=True))
        if not self.body.is_single_track or body.steered.sum() != 1:
            return parts
        index = int(body.steered.argmax())
        front, motion = parts[index]
        only_steering = np.arange(4) == _STEERING
        for fork in self._forks(front):
            parent_space = self._chassis @ space_within(fork, self._obj)
            rest_matrix = original_matrix_basis(fork)
            to_chassis = parent_space @ rest_matrix
            axle = int(np.abs(unit(to_chassis[:3, :3].T)[:, 0]).argmax())
            hub = transformed(front.centre, np.linalg.inv(to_chassis))
            measured = MeasuredWheel(fork, parent_space, rest_matrix, axle, hub, front.radius)
            parts.append((measured, motion * only_steering))
            if front.target in fork.children_recursive:
                parts[index] = front, motion * ~only_steering
        return parts

    def _forks(self, front: MeasuredWheel) -> list[bpy.types.Object]:
        """The objects that are named as a fork or handlebar, or that carry the front wheel and no other."""
        wheels = {wheel.target for wheel in self._wheels}
        in_wheels = wheels | {child for wheel in wheels for child in wheel.children_recursive}
        forks = []
        for obj in self._obj.children_recursive:
            carried = wheels.intersection(obj.children_recursive)
            is_fork = carried == {front.target} or (not carried and _FORK_NAME.search(obj.name))
            if is_fork and obj not in in_wheels and not obj.library and not obj.pose:
                forks.append(obj)
        return [fork for fork in forks if not any(fork in other.children_recursive for other in forks)]


def _central_steering(angles: Array) -> Array:
    """From the (n, wheels) angles of the steered wheels, the (n,) angles of one in the middle of the axle.

    In Ackermann steering, its cotangent is the mean of their cotangents.
    """
    tangents = np.tan(angles.clip(-_MAX_STEERING, _MAX_STEERING))
    cotangents = divide(1, tangents, _STRAIGHT_COTANGENT)
    wheel_count = angles.shape[1]
    return np.arctan(divide(wheel_count, cotangents.sum(axis=1)))


class _WheelKeys:
    """Turns one wheel's motion, which is in chassis space, into the values of its channels."""

    def __init__(
        self, wheel: MeasuredWheel, playback: Playback, motion_at: Signal, has_suspension: bool
    ) -> None:
        self._wheel = wheel
        self._playback = playback
        self._motion_at = motion_at
        self._has_suspension = has_suspension
        to_chassis = wheel.parent_space[:3, :3]
        _, self._forward, self._up = np.linalg.inv(to_chassis).T
        self._handedness = np.sign(np.linalg.det(to_chassis))
        scale = np.ones(3)
        if isinstance(wheel.target, bpy.types.Object):
            scale = np.multiply(wheel.target.scale[:], wheel.target.delta_scale[:])
        self._rest_rotation = wheel.rest_matrix[:3, :3] / scale
        self._hub_offset = wheel.hub * scale
        axes = (to_chassis @ self._rest_rotation).T  # each row is a local axis, in chassis space
        # Rolling forward is a negative rotation about an axle that points to the right.
        self._spin_sign = -self._handedness * np.sign(axes[wheel.axle, 0])
        #: For each local axis, whether the origin is away from the hub along it.
        self._is_off_hub = np.abs(self._hub_offset) * norm(axes) > _HUB_TOLERANCE * wheel.radius

    def for_object(self, obj: bpy.types.Object) -> tuple[str, dict[str, Channel]]:
        """The Euler order for the wheel, and its channels by their data paths.

        The spin is one Euler angle by itself, so the wheel may turn any number of times between two keys.
        """
        axle = self._wheel.axle
        mode = _safest_euler_order(self._steered_rotations(self._playback.frames), self._wheel)
        original_delta = self._wheel.rest_matrix[:3, 3] - obj.location[:]

        def euler_angles(frames: Array) -> Array:
            return eulers(self._steered_rotations(frames), mode) + np.outer(
                self._spins(frames), np.eye(3)[axle]
            )

        is_off_axle = bool(np.delete(self._is_off_hub, axle).any())
        frames = self._key_frames(follow_spin=is_off_axle)
        rotation = Channel.smooth(keys_of(frames, euler_angles))
        if not is_off_axle:  # otherwise the spin must repeat exactly, to stay in step with the delta location
            rotation = rotation._replace(cumulative=[axle])
        channels = {"rotation_euler": rotation}
        if self._has_suspension or self._is_off_hub.any():
            deltas = keys_of(frames, lambda at: original_delta + self._origin_shifts(at))
            channels["delta_location"] = Channel.smooth(deltas)
        return mode, channels

    def for_bone(self, bone: bpy.types.PoseBone) -> dict[str, Channel]:
        def transforms(frames: Array) -> tuple[Array, Array]:
            return self._origin_shifts(frames), self._rotations(frames)

        keys = sample_keys(self._key_frames(follow_spin=True), transforms, bone.rotation_mode)
        data_paths = KeyTarget(owner_of(bone), bone).data_paths
        return dict(zip(data_paths, map(Channel.smooth, keys), strict=True))

    def _key_frames(self, follow_spin: bool) -> Array:
        subframes_per_key = SUBFRAMES_PER_FRAME // 2 if self._has_suspension else SUBFRAMES_PER_FRAME
        frames = self._playback.subframes[::subframes_per_key]
        return (
            _subdivide_by_spin(frames, self._spins(frames), self._wheel.target.name)
            if follow_spin
            else frames
        )

    def _spins(self, frames: Array) -> Array:
        return self._spin_sign * self._motion_at(frames)[:, _SPIN]

    def _steered_rotations(self, frames: Array) -> Array:
        angles = self._handedness * self._motion_at(frames)
        tilts = about_axis(unit(self._forward), angles[:, _TILT])
        return tilts @ about_axis(unit(self._up), angles[:, _STEERING]) @ self._rest_rotation

    def _rotations(self, frames: Array) -> Array:
        return self._steered_rotations(frames) @ about_axis(self._wheel.axle, self._spins(frames))

    def _origin_shifts(self, frames: Array) -> Array:
        """Move the origin so that the wheel turns about its hub, and then raise it by the suspension."""
        lifts = np.outer(self._motion_at(frames)[:, _SUSPENSION], self._up)
        return (self._rest_rotation - self._rotations(frames)) @ self._hub_offset + lifts


def _subdivide_by_spin(frames: Array, spin: Array, name: str) -> Array:
    """Add frames until the wheel spins by about `_MAX_SPIN_PER_KEY` at most from one to the next."""
    pieces = np.ceil(np.abs(np.diff(spin)) / _MAX_SPIN_PER_KEY).clip(min=1)
    checks.whole(int(pieces.sum()), f"the keys of {name!r}, which follow its spin,", 1, MAX_FRAMES)
    return cut_intervals(frames, pieces.astype(int))


def _safest_euler_order(rotations: Array, wheel: MeasuredWheel) -> str:
    """Of the two Euler orders that begin with the axle, the one that stays further from gimbal lock."""

    def score(order: str) -> float:
        # Gimbal lock is where the cosine of the middle angle is zero.
        middle_angles = eulers(rotations, order)[:, "XYZ".index(order[1])]
        margin = float(np.abs(np.cos(middle_angles)).min())
        if order == wheel.target.rotation_mode:
            return margin + _CURRENT_ORDER_BONUS
        return margin

    orders = [order for order in EULER_ORDERS if order[0] == "XYZ"[wheel.axle]]
    return max(orders, key=score)
