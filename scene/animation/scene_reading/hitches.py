"""Read a towing vehicle's motion from its keys, and find where it and its trailer are coupled."""

import re
from typing import NamedTuple

import bpy
import numpy as np

from ....geometry import Poses
from ....geometry.arrays import Array, box_centre, transformed
from ....geometry.motion.riding import VehicleBody
from ....geometry.motion.rotations import channel_quaternions, matrices_from
from ....geometry.motion.towing import TowingVehicle
from ...blender.access import present
from ...errors import SceneError
from ..keying import channels, ownership
from ..keying.key_targets import keyed_target, original_matrix_basis
from ..settings.options import Options, stored_axes, travel_settings, with_towers
from ..settings.properties import PROPERTY, stored_wheels
from .extents import chassis_matrix, hierarchy_points, original_world_matrix, parent_space_within
from .facing import resolved
from .wheels import measure_wheel

_COUPLING_NAME = re.compile("hitch|king.?pin|coupl|fifth", re.IGNORECASE)
#: An origin within this fraction of a trailer's length from its front is its kingpin.
_KINGPIN_ZONE = 1 / 3
#: The front of a trailer is its points within this fraction of its length from the foremost.
_TIP_LENGTH = 0.01
#: A kingpin that stands further from the tower's centre line than this fraction of its width is not coupled.
_MAX_SIDE_OFFSET = 0.25
#: A trailer without wheels runs on an axle this fraction of its length from its rear.
_DEFAULT_AXLE = 0.2


class _Outline(NamedTuple):
    """A vehicle in its chassis space."""

    obj: bpy.types.Object
    chassis: Array
    points: Array
    #: (k, 3) the objects that are named as couplings, from the rear to the front
    couplings: Array

    @classmethod
    def of(cls, obj: bpy.types.Object, options: Options) -> "_Outline":
        chassis = chassis_matrix(obj, options.axes(obj))
        points = transformed(hierarchy_points(obj), chassis)
        couplings = [
            transformed(
                _centre(child), chassis @ parent_space_within(child, obj) @ original_matrix_basis(child)
            )
            for child in obj.children_recursive
            if _COUPLING_NAME.search(child.name)
        ]
        ordered = np.reshape(sorted(couplings, key=lambda point: point[1]), (-1, 3))
        return cls(obj, chassis, points if len(points) else np.zeros((1, 3)), ordered)

    @property
    def low(self) -> Array:
        return self.points.min(axis=0)

    @property
    def high(self) -> Array:
        return self.points.max(axis=0)

    @property
    def middle(self) -> Array:
        return box_centre(self.points)

    @property
    def to_world(self) -> Array:
        """As it stood before it travelled."""
        return original_world_matrix(self.obj) @ np.linalg.inv(self.chassis)


def _centre(obj: bpy.types.Object) -> Array:
    """In its local space. For an empty, that is its origin."""
    points = hierarchy_points(obj)
    return box_centre(points) if len(points) else np.zeros(3)


class Coupling(NamedTuple):
    tower: TowingVehicle
    #: (3,) in the trailer's chassis space
    kingpin: Array
    #: The trailer's, with its axle as the anchor.
    body: VehicleBody


def couple(obj: bpy.types.Object, options: Options, wheels: VehicleBody | None) -> Coupling:
    tower_obj = present(options.towed_by)
    _check_tower(obj, tower_obj)
    tower_options = resolved(tower_obj, stored_axes(tower_obj))
    tower = _Outline.of(tower_obj, tower_options)
    trailer = _Outline.of(obj, options)
    to_tower = np.linalg.inv(tower.to_world) @ trailer.to_world

    kingpin = _kingpin(trailer, _rear_axle(tower), to_tower)
    body = _trailer_body(trailer, wheels, kingpin)
    if kingpin[1] <= body.anchor[1]:
        raise SceneError(
            f"{obj.name!r} has no kingpin ahead of its axle. Check its Forward, or add a child named Kingpin"
        )
    hitch = transformed(kingpin, to_tower)
    if len(tower.couplings) and tower.couplings[0, 1] < tower.middle[1]:
        hitch = tower.couplings[0]
    elif not _could_be_hitch(tower, hitch):
        hitch = np.array([tower.middle[0], tower.low[1], tower.low[2] + kingpin[2] - body.anchor[2]])
    return Coupling(_keyed_motion(tower, tower_options, hitch), kingpin, body)


def _check_tower(obj: bpy.types.Object, tower: bpy.types.Object) -> None:
    if not tower.users_collection:
        raise SceneError(f"The vehicle that tows {obj.name!r} is gone; choose another as Towed By, or none")
    if not ownership.is_traveller(tower):
        raise SceneError(f"{tower.name!r} cannot tow {obj.name!r}: it does not travel. Animate it first")
    if not hasattr(tower, PROPERTY):
        raise SceneError("Towing needs the add-on to be enabled")
    chain = with_towers(tower)
    is_circular = travel_settings(chain[-1]).towed_by is not None
    if is_circular or {obj, *obj.children_recursive}.intersection(chain):
        raise SceneError(f"{obj.name!r} cannot be towed by {tower.name!r}, which would move along with it")


def _rear_axle(tower: _Outline) -> Array | None:
    """The point on the road between its rear wheels, if it has wheels."""
    targets = stored_wheels(travel_settings(tower.obj))
    wheels = [measure_wheel(target, tower.obj, tower.chassis) for target in targets]
    if not wheels:
        return None
    radii = np.array([wheel.radius for wheel in wheels])
    return VehicleBody.on_wheels(np.array([wheel.centre for wheel in wheels]), radii).anchor


def _kingpin(trailer: _Outline, tower_axle: Array | None, to_tower: Array) -> Array:
    """A named child; the origin, if that is at the front; where it overhangs the tower's axle; or its tip."""
    front = trailer.high[1]
    length = front - trailer.low[1]
    if len(trailer.couplings) and trailer.couplings[-1, 1] > trailer.middle[1]:
        return trailer.couplings[-1]
    # An origin that it shares with the tower is only what Apply Location has left.
    has_separate_origin = np.abs(to_tower[:2, 3]).max() > _TIP_LENGTH * length
    if has_separate_origin and abs(front) < _KINGPIN_ZONE * length and trailer.low[0] <= 0 <= trailer.high[0]:
        return np.zeros(3)
    tip = trailer.points[trailer.points[:, 1] >= front - _TIP_LENGTH * length]
    kingpin = np.array([trailer.middle[0], front, tip[:, 2].min()])
    if tower_axle is not None:
        right, ahead, _ = transformed(tower_axle, np.linalg.inv(to_tower))
        if trailer.low[0] < right < trailer.high[0] and front - _KINGPIN_ZONE * length < ahead < front:
            kingpin[1] = ahead
    return kingpin


def _could_be_hitch(tower: _Outline, point: Array) -> bool:
    """Whether a kingpin stands where a hitch could be: in line, and over or just behind the rear half."""
    width, length, height = tower.high - tower.low
    right, ahead, above = point - tower.middle
    return bool(abs(right) <= _MAX_SIDE_OFFSET * width and -length <= ahead <= 0 and abs(above) <= height)


def _trailer_body(trailer: _Outline, wheels: VehicleBody | None, kingpin: Array) -> VehicleBody:
    if wheels:
        contacts, radii = wheels.contact_points, wheels.radii
        hubs = contacts + np.outer(radii, (0, 0, 1))
        return VehicleBody.on_wheels(hubs, radii, tow_length=kingpin[1] - contacts[:, 1].min())
    low, high = trailer.low, trailer.high
    axle = low[1] + _DEFAULT_AXLE * (high[1] - low[1])
    contacts = np.array([(low[0], axle, low[2]), (high[0], axle, low[2])])
    return VehicleBody(contacts.mean(axis=0), contacts, np.zeros(2))


def _keyed_motion(tower: _Outline, options: Options, hitch: Array) -> TowingVehicle:
    """The motion as its keys play it, so that the kingpin stays on the hitch after thinning or hand edits."""
    target = keyed_target(tower.obj)
    slot = ownership.path_slot(tower.obj)
    location, rotation = (channels.get_channel(slot, path) if slot else None for path in target.data_paths)
    if not slot or not location or not rotation or target.bone:
        raise SceneError(f"{tower.obj.name!r} cannot tow: the object itself must face along its path")
    frames = location.whole_frames()
    space = target.space(frames, options)

    def poses(at: Array) -> Poses:
        rotations = matrices_from(channel_quaternions(rotation.evaluate(at), target.mode))
        return space.to_world(location.evaluate(at), rotations, at)

    cyclic = any(modifier.type == "CYCLES" for modifier in slot.curves(target.data_paths)[0].modifiers)
    return TowingVehicle(frames, poses, location.jumps, hitch, float(tower.low[2]), cyclic)
