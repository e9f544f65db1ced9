"""Measure a vehicle's wheels, and key how they roll, steer and spring."""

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
from ....geometry.motion.wheels import rolling
from ...blender import bulk
from ...blender.access import present, set_properties
from ...blender.context import evaluating
from ...errors import SceneError
from ...limits import MAX_WHEELS
from ..keying.channels import Channel
from ..keying.key_targets import KeyTarget, resting_basis
from ..keying.ownership import is_traveller
from ..keying.parts import ATTACHED
from ..playback import Playback
from ..scene_reading.extents import chassis_of, parent_space_within, points_within
from ..settings.options import Options

_MOST_CAMBER = np.radians(25)
_ROUND = 1.25  # a wheel's height and length differ by less than this
# A wheel whose origin is not its hub is swung round by its keys, which may then be this far apart.
_SPIN_PER_KEY = 0.3


class _MeasuredWheel(NamedTuple):
    """`space` takes its transform channels to the chassis; `hub` is in its own space, at its own scale."""

    obj: bpy.types.Object
    space: Array
    basis: Array
    axle: int
    hub: Array
    radius: float

    @property
    def centre(self) -> Array:
        return transformed(self.hub, self.space @ self.basis)


def _measured(wheel: bpy.types.Object, obj: bpy.types.Object, chassis: Array) -> _MeasuredWheel:
    if wheel == obj or wheel.library:
        raise SceneError(f"{wheel.name!r} cannot be a wheel: it is the vehicle itself, or from a library")
    if is_traveller(wheel):
        raise SceneError(f"The wheel {wheel.name!r} travels along a path itself; clear that first")
    if wheel.parent and wheel not in obj.children_recursive or obj in wheel.children_recursive:
        raise SceneError(f"The wheel {wheel.name!r} belongs to something else; parent it to {obj.name!r}")
    if any(wheel.delta_rotation_euler[:]) or wheel.delta_rotation_quaternion.angle:
        raise SceneError(f"The wheel {wheel.name!r} has a delta rotation; apply that first")
    space = chassis @ (
        parent_space_within(wheel, obj) if wheel.parent else np.linalg.inv(_resting_place(obj))
    )
    basis, points = resting_basis(wheel), points_within(wheel)
    axes = (space @ basis)[:3, :3].T
    axle = int(np.abs(unit(axes)[:, 0]).argmax())
    if not len(points):  # an empty
        points = wheel.empty_display_size * np.vstack([np.eye(3), -np.eye(3)])
    low, high = points.min(axis=0), points.max(axis=0)
    sizes, middle = np.delete((high - low) * norm(axes), axle), (low + high) / 2
    if abs(unit(axes)[axle, 0]) < np.cos(_MOST_CAMBER) or sizes.max() >= _ROUND * sizes.min():
        raise SceneError(
            f"{wheel.name!r} is not round as seen from the side of {obj.name!r}. "
            "Set Forward to the axis along which the vehicle is built"
        )
    across = np.arange(3) != axle
    # With an odd number of sides or treads, the middle of the box is a little off the axle.
    hub = middle * ~across if norm(middle * across * norm(axes)) < 0.03 * sizes.max() else middle
    radius = min(norm((points - hub) * across * norm(axes)).max(), 0.51 * sizes.max())
    return _MeasuredWheel(wheel, space, basis, axle, hub, float(radius))


def _resting_place(obj: bpy.types.Object) -> Array:
    """Where the vehicle stood among its loose wheels, before it travelled."""
    with evaluating(obj):
        return bulk.matrix_of(KeyTarget(obj).placement()) @ resting_basis(obj)


def likely_wheels(obj: bpy.types.Object, options: Options) -> list[bpy.types.Object]:
    """Those of its descendants that are round from the side, and reach as low as any such."""
    chassis, found = chassis_of(obj, options), []
    for part in obj.children_recursive:
        with suppress(SceneError):
            if len(points_within(part)):
                found.append(_measured(part, obj, chassis))
    bottom = min((wheel.centre[2] - wheel.radius for wheel in found), default=0)
    low = [wheel.obj for wheel in found if wheel.centre[2] - 1.2 * wheel.radius <= bottom]
    return [wheel for wheel in low if not any(wheel in other.children_recursive for other in low)]


class Vehicle:
    def __init__(self, obj: bpy.types.Object, options: Options) -> None:
        wheels = list(dict.fromkeys(options.wheels))
        if len(wheels) > MAX_WHEELS:
            raise SceneError(f"That is {len(wheels)} wheels, and the limit is {MAX_WHEELS}")
        # A rim or a tyre that is chosen too comes along with its wheel.
        carried = {child for wheel in wheels if wheel != obj for child in wheel.children_recursive}
        self._obj, self._chassis = obj, chassis_of(obj, options)
        self._wheels = [_measured(wheel, obj, self._chassis) for wheel in wheels if wheel not in carried]
        self._modes: dict[bpy.types.Object, str] = {}
        hubs, radii = (
            np.array([getattr(wheel, name) for wheel in self._wheels]) for name in ("centre", "radius")
        )
        self.body = VehicleBody.on_wheels(hubs, radii)

    def attach(self) -> list[str]:
        """Loose wheels become children, until they are given back. Returns notes."""
        loose = [wheel for wheel in self._wheels if not wheel.obj.parent]
        for wheel in loose:
            wheel.obj.parent, wheel.obj[ATTACHED] = self._obj, True
            wheel.obj.matrix_parent_inverse = Matrix((np.linalg.inv(self._chassis) @ wheel.space).tolist())
        return [f"{len(loose)} wheel(s) were parented to {self._obj.name!r}"] if loose else []

    def set_rotation_modes(self) -> None:
        for wheel, mode in self._modes.items():
            if wheel.rotation_mode != mode:
                set_properties(wheel, rotation_mode=mode)

    def channels(self, played: Playback) -> tuple[dict[bpy.types.Object, dict[str, Channel]], Channel]:
        """Those of each wheel, and the steering angle of the front ones together."""

        def travels(frames: Array) -> Array:
            return played.per_leg(frames, lambda plan, at: present(plan.ride).travels(at))

        fine = played.fine
        steering, spin = rolling(fine, self.body, played.poses, travels, played.leaps(fine))
        sprung = any(plan.leg.options.ground for plan in played.plans)
        motions = np.stack([steering, spin, travels(fine)], axis=-1).swapaxes(0, 1)
        keyed = {
            wheel.obj: self._keyed(wheel, played, through_samples(fine, motion), sprung)
            for wheel, motion in zip(self._wheels, motions, strict=True)
        }
        turns = np.tan(steering[:, self.body.steered].clip(-1.5, 1.5))
        # The angle of one wheel in the middle of the axle, whose cotangent is the mean of theirs.
        middle = np.arctan(divide(turns.shape[1], divide(1, turns, 1e12).sum(axis=1)))
        return keyed, played.channel(middle[:, None])

    def _keyed(
        self, wheel: _MeasuredWheel, played: Playback, motion: Signal, sprung: bool
    ) -> dict[str, Channel]:
        """The spin has an Euler angle to itself, so it may turn any number of times between two keys."""
        into_parent, scale = (
            np.linalg.inv(wheel.space[:3, :3]),
            np.multiply(wheel.obj.scale[:], wheel.obj.delta_scale[:]),
        )
        rest, up, handed = wheel.basis[:3, :3] / scale, into_parent[:, 2], np.sign(np.linalg.det(into_parent))
        sense = -handed * np.sign((wheel.space[:3, :3] @ rest)[0, wheel.axle])
        arm = wheel.hub * scale

        def steered(frames: Array) -> Array:
            return about_axis(unit(up), handed * motion(frames)[:, 0]) @ rest

        mode = self._modes[wheel.obj] = _safest_order(steered(played.frames), wheel)

        def angles(frames: Array) -> Array:
            return eulers(steered(frames), mode) + sense * motion(frames)[:, 1:2] * np.eye(3)[wheel.axle]

        def shift(frames: Array) -> Array:
            swung = steered(frames) @ about_axis(wheel.axle, sense * motion(frames)[:, 1]) @ arm
            return (
                wheel.basis[:3, 3] - wheel.obj.location[:] + rest @ arm - swung + motion(frames)[:, 2:] * up
            )

        offset = np.abs(arm) * norm((wheel.space[:3, :3] @ rest).T) > 0.02 * wheel.radius
        swings, frames = np.delete(offset, wheel.axle).any(), played.fine[:: 2 if sprung else 4]
        if swings:
            pieces = np.ceil(np.abs(np.diff(motion(frames)[:, 1])) / _SPIN_PER_KEY).clip(min=1)
            checks.whole(
                int(pieces.sum()),
                f"the keys of {wheel.obj.name!r}, whose origin is off its axle,",
                1,
                MAX_FRAMES,
            )
            frames = cut_intervals(frames, pieces.astype(int))
        free = np.zeros(len(frames), bool)
        keyed = {
            "rotation_euler": Channel(keys_of(frames, angles), free, growing=[] if swings else [wheel.axle])
        }
        return keyed | (
            {"delta_location": Channel(keys_of(frames, shift), free)} if sprung or offset.any() else {}
        )


def _safest_order(rotations: Array, wheel: _MeasuredWheel) -> str:
    """Of the two Euler orders that begin with the axle: its own, unless that nears gimbal lock."""

    def margin(order: str) -> float:
        middle = eulers(rotations, order)[:, "XYZ".index(order[1])]
        return float(np.abs(np.cos(middle)).min()) + 0.5 * (order == wheel.obj.rotation_mode)

    return max((order for order in EULER_ORDERS if order[0] == "XYZ"[wheel.axle]), key=margin)
