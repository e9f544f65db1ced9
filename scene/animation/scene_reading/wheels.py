"""Find and measure a vehicle's wheels, which are objects or bones.

A wheel is measured from its bounding box: the axle is whichever local axis points most nearly sideways.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

import bpy
import numpy as np
from mathutils import Matrix

from ....geometry.arrays import Array, norm, transformed, unit
from ...blender import bulk
from ...blender.access import owner_of, present, with_ancestors
from ...errors import SceneError
from ..batch_cache import cached
from ..keying.channels import ROTATION_PATHS
from ..keying.key_targets import original_matrix_basis
from ..keying.ownership import is_traveller
from ..settings.options import WheelTarget
from .cycles import artist_curves
from .extents import hierarchy_points, space_within
from .rig_copy import rig_copy, skins_of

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
#: What is wider than this many diameters is a whole axle, with a tyre at each end.
_MIN_AXLE_WIDTH = 1.25
#: Points beyond this fraction of the radius are the tread.
_TREAD_RADIUS = 0.9
#: A point of a round wheel lies within this many radii of the axle. A cube's corner does not.
_MAX_ROUND_REACH = 1.12

_WHEEL_NAME = re.compile("wheel|t[iy]re", re.IGNORECASE)


class MeasuredWheel(NamedTuple):
    target: WheelTarget
    #: (4, 4): from the wheel's transform channels to the vehicle's chassis space.
    parent_space: Array
    #: (4, 4): the wheel's `matrix_basis` without path keys.
    rest_matrix: Array
    #: The index of the local axis about which it spins.
    axle: int
    #: (3,) the wheel's centre in its local space.
    hub: Array
    #: In chassis space, as is the track.
    radius: float
    #: The distance between the tyres of a whole axle. Zero for a single wheel.
    track: float = 0.0
    #: False for a box or a ball, which can be made to roll but are not taken for wheels unasked.
    looks_like_wheel: bool = False

    @property
    def centre(self) -> Array:
        """The hub in chassis space."""
        return transformed(self.hub, self.parent_space @ self.rest_matrix)

    @property
    def tyre_centres(self) -> Array:
        """In chassis space: (1, 3), or for a whole axle (2, 3), with the left one first."""
        sides = [-0.5, 0.5] if self.track else [0.0]
        return self.centre + np.outer(sides, (self.track, 0, 0))


def measure_wheel(wheel: WheelTarget, vehicle: bpy.types.Object, chassis: Array) -> MeasuredWheel:
    _check_wheel(wheel, vehicle)
    if isinstance(wheel, bpy.types.PoseBone):
        rig = owner_of(wheel)
        bone_space = bulk.matrix_of(wheel.bone.matrix_local)
        parent_space = chassis @ bone_space
        if rig != vehicle:
            parent_space = chassis @ space_within(rig, vehicle) @ original_matrix_basis(rig) @ bone_space
        rest_matrix = np.eye(4)
        points = transformed(_bone_points(wheel), np.linalg.inv(bone_space))
        if not len(points):
            raise SceneError(f"The bone {wheel.name!r} moves no vertices, so it cannot be a wheel")
    else:
        parent_space = chassis @ space_within(wheel, vehicle)
        rest_matrix = original_matrix_basis(wheel)
        points = hierarchy_points(wheel)
        if not len(points):  # an empty is as large as it is drawn
            points = wheel.empty_display_size * np.vstack([np.eye(3), -np.eye(3)])

    axes = (parent_space @ rest_matrix)[:3, :3].T  # each row is a local axis, in chassis space
    axis_scales = norm(axes)
    sideways_cosines = np.abs(unit(axes)[:, 0])
    axle = int(sideways_cosines.argmax())
    low, high = points.min(axis=0), points.max(axis=0)
    sizes = (high - low) * axis_scales
    diameters = np.delete(sizes, axle)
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
    offsets = (points - hub) * axis_scales
    from_axle = norm(offsets * radial)
    radius = float(min(from_axle.max(), _MAX_RADIUS_FRACTION * diameter))

    track = 0.0
    if sizes[axle] > _MIN_AXLE_WIDTH * diameter:
        track = 2 * float(np.abs(offsets[from_axle > _TREAD_RADIUS * radius, axle]).mean())
    is_round = from_axle.max() < _MAX_ROUND_REACH * radius
    is_ball = _MAX_ASPECT_RATIO * sizes[axle] > diameter and norm(offsets).max() < _MAX_ROUND_REACH * radius
    return MeasuredWheel(wheel, parent_space, rest_matrix, axle, hub, radius, track, is_round and not is_ball)


def _check_wheel(wheel: WheelTarget, vehicle: bpy.types.Object) -> None:
    obj = owner_of(wheel)
    if wheel == vehicle or obj.library:
        raise SceneError(f"{wheel.name!r} cannot be a wheel: it is the vehicle itself, or from a library")
    if obj == vehicle:
        return
    if is_traveller(obj):
        raise SceneError(f"The wheel {wheel.name!r} travels along a path itself; clear that first")
    may_be_loose = wheel == obj and not obj.parent
    if vehicle in obj.children_recursive or not (may_be_loose or obj in vehicle.children_recursive):
        raise SceneError(f"The wheel {wheel.name!r} belongs to something else; parent it to {vehicle.name!r}")
    if any(obj.delta_rotation_euler[:]) or obj.delta_rotation_quaternion.angle:
        raise SceneError(f"The wheel {wheel.name!r} has a delta rotation; apply that first")


def _bone_points(bone: bpy.types.PoseBone) -> Array:
    """(n, 3) the vertices that follow a bone more than half way, at rest and in the rig's space.

    Blender cannot read vertex weights in bulk, so this scales the bone and sees what moves.
    """
    rig = owner_of(bone)

    def measure() -> Array:
        if not skins_of(rig):
            return np.empty((0, 3))
        with rig_copy(rig) as copy:
            bones = present(copy.rig.pose).bones
            for other in bones:
                other.matrix_basis = Matrix()
            at_rest = copy.points()
            bones[bone.name].scale = (2, 2, 2)
            moves = norm(copy.points() - at_rest)
        return at_rest[moves > norm(at_rest - bone.bone.head_local[:]) / 2]

    return cached(("bone points", rig, bone.name), measure)


def spinning_member(wheel: bpy.types.Object, vehicle: bpy.types.Object) -> bpy.types.Object:
    """Of the nested objects that make up one wheel, that which the artist has spun, or else the given one.

    Keying any other would add our spin to the artist's.
    """
    ancestors = takewhile(lambda parent: parent != vehicle, with_ancestors(wheel.parent))
    for member in (wheel, *ancestors, *wheel.children_recursive):
        is_spun = any(curve.data_path in ROTATION_PATHS for curve in artist_curves(member))
        if is_spun and len(hierarchy_points(member)) == len(hierarchy_points(wheel)):
            return member
    return wheel


def outermost(wheels: list[WheelTarget]) -> list[WheelTarget]:
    """Without those that turn with another anyway, as a tyre does with its rim."""
    inner: set[WheelTarget] = {child for wheel in wheels for child in wheel.children_recursive}
    return [wheel for wheel in dict.fromkeys(wheels) if wheel not in inner]


def likely_wheels(
    obj: bpy.types.Object, chassis: Array, loose: Iterable[bpy.types.Object] = ()
) -> list[MeasuredWheel]:
    """What is round as seen from the side, and reaches about as low as the lowest of such things.

    It looks at the descendants, at bones that are named as wheels, and at the `loose` objects.
    """
    descendants = obj.children_recursive
    targets: list[WheelTarget] = [*descendants, *loose]
    for rig in (obj, *descendants):
        targets += [bone for bone in rig.pose.bones if _WHEEL_NAME.search(bone.name)] if rig.pose else []
    candidates = []
    for target in targets:
        with suppress(SceneError):
            if isinstance(target, bpy.types.PoseBone) or len(hierarchy_points(target)):
                candidates.append(measure_wheel(target, obj, chassis))
    bottom = min((wheel.centre[2] - wheel.radius for wheel in candidates), default=0)
    low = [wheel for wheel in candidates if wheel.centre[2] - _MAX_HUB_HEIGHT * wheel.radius <= bottom]
    # An object that hangs on a wheel's bone turns with it.
    bones = {(owner_of(wheel.target), wheel.target.name) for wheel in low}
    low = [wheel for wheel in low if _parent_bone(wheel.target) not in bones]
    chosen = outermost([wheel.target for wheel in low])
    return [wheel for wheel in low if wheel.target in chosen]


def _parent_bone(wheel: WheelTarget) -> tuple[bpy.types.Object | None, str] | None:
    if isinstance(wheel, bpy.types.Object) and wheel.parent_type == "BONE":
        return wheel.parent, wheel.parent_bone
    return None
