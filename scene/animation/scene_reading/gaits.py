"""Measure a rig's walk cycles from its feet, and choose the one to pace."""

import zlib
from collections.abc import Hashable

import bpy
import numpy as np

from ....geometry.arrays import Array
from ....geometry.motion.gait import Gait, measure_gait
from ...blender import bulk
from ...blender.access import mesh_data, present
from ..keying.channels import Slot
from .cycles import cycle_checksum, cycle_curves, cycle_range, possible_cycles, stored_walks
from .extents import parent_space_within
from .rig_copy import rig_copy, skins_of

_SAMPLES_PER_FRAME = 4
_MIN_STEPS = 32
_MAX_STEPS = 128
#: Measuring takes an evaluation for each step, so gaits are kept. A crowd of one model shares them.
_known_gaits: dict[Hashable, Gait | None] = {}
_MAX_KNOWN_GAITS = 256


def gait_of(rig: bpy.types.Object, cycle: Slot, traveller: bpy.types.Object, chassis: Array) -> Gait | None:
    """In the traveller's chassis space. None if the cycle does not walk, or if the object is no rig."""
    curves = cycle_curves(rig, cycle)
    if not rig.pose or not curves:
        return None
    if rig != traveller:
        chassis = chassis @ parent_space_within(rig, traveller) @ bulk.matrix_of(rig.matrix_basis)
    to_chassis = chassis[:3, :3]
    start, end = cycle_range(curves)
    key = cycle_checksum(rig, cycle), start, end, _build_checksum(rig), (to_chassis.round(5) + 0).tobytes()
    if key not in _known_gaits:
        if len(_known_gaits) >= _MAX_KNOWN_GAITS:
            _known_gaits.clear()
        step_count = int(np.clip(_SAMPLES_PER_FRAME * (end - start), _MIN_STEPS, _MAX_STEPS))
        with rig_copy(rig) as copy:
            cycle.assign_to(present(copy.rig.animation_data))
            points = np.array([copy.points(frame) for frame in np.linspace(start, end, step_count + 1)])
        _known_gaits[key] = measure_gait(points @ to_chassis.T)
    return _known_gaits[key]


def _build_checksum(rig: bpy.types.Object) -> int:
    """Of the bones at rest and of the skins' vertices."""
    bones = getattr(rig.data, "bones")  # noqa: B009  (the data's type is a wide union)
    checksum = zlib.crc32(bulk.get(bones, "matrix_local", 16).tobytes())
    for skin in skins_of(rig):
        checksum = zlib.crc32(bulk.get(mesh_data(skin).vertices, "co", 3).tobytes(), checksum)
    return checksum


def likely_cycle(
    walker: bpy.types.Object, traveller: bpy.types.Object, chassis: Array, frames: tuple[float, float]
) -> Slot | None:
    """The first possible cycle whose feet walk. Failing that, the first that is not called idle."""
    cycles = possible_cycles(walker, frames)
    for cycle in (*cycles, *stored_walks(walker)):
        if gait_of(walker, cycle, traveller, chassis):
            return cycle
    not_idle = [cycle for cycle in cycles if "idle" not in cycle.action.name.lower()]
    return next(iter(not_idle + cycles), None)
