"""What a traveller's keys depend on, and a checksum of it that is the same on every frame.

The checksum is taken of the `repr` of a list of plain values, and is stored in files. Any change to those
values, their order or their nesting makes every saved traveller count as out of date.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import cast

import bpy
import numpy as np

from ..blender import bulk, compat
from ..blender.access import current_scene, key_blocks, of_kind, owner_of, present
from ..blender.properties import plain, plain_values
from ..storage import objects
from .batch_cache import cached, note_dependencies
from .keying import channels
from .keying.record import ARTIST_ACTION_IN_STRIP, BAKED
from .scene_reading.cycles import artist_curves, cycle_checksum, possible_cycles, slot_for, walkers_of
from .scene_reading.sampling import referenced_objects
from .scene_reading.terrain import ground_checksum, vertices_checksum
from .settings.options import LEADER_FIELDS, StoredTravel, is_walking, travel_settings
from .settings.properties import stored_wheels

_TRANSFORM = (*channels.TRANSFORM_PATHS, "scale")
_DELTAS = ("delta_location", "delta_rotation_euler", "delta_rotation_quaternion")
#: The properties that decide which space the transform channels are in.
_CHANNEL_SPACE = ("parent_type", "parent_bone", "matrix_parent_inverse", "rotation_mode", *_DELTAS)
#: Older files lack these, so they enter the checksum only when they are set.
_OPTIONAL_SETTINGS = ("auto_stride", "cycle", "idle", "towed_by")


def input_objects(obj: bpy.types.Object) -> set[bpy.types.Object]:
    """A traveller's paths, guides, grounds, leader and parent, what moves or deforms them, and its wheels."""
    return _external_inputs(obj) | set(map(owner_of, stored_wheels(travel_settings(obj)))) - {obj}


def _external_inputs(obj: bpy.types.Object) -> set[bpy.types.Object]:
    """The input objects other than the wheels."""
    settings = travel_settings(obj)
    direct_inputs = [obj.parent, settings.towed_by]
    for leg in (settings, *settings.legs):
        direct_inputs += [leg.path, leg.guide, leg.ground]
    if settings.leader:
        direct_inputs.append(travel_settings(settings.leader).path)
    inputs = with_dependencies(*direct_inputs)
    if settings.leader:
        inputs.add(settings.leader)
    return inputs - {obj}


def with_dependencies(*roots: bpy.types.Object | None) -> set[bpy.types.Object]:
    """These objects, and all that move or deform them, directly or through others."""
    to_visit = of_kind(roots, bpy.types.Object)
    visited = set()
    while to_visit:
        obj = to_visit.pop()
        if obj not in visited:
            visited.add(obj)
            to_visit += cached(("dependencies", obj), partial(_direct_dependencies, obj))
    return visited


def _direct_dependencies(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """Its parent, and the objects that its constraints and modifiers refer to."""
    dependencies = of_kind([obj.parent], bpy.types.Object)
    for constraint in obj.constraints:
        dependencies += referenced_objects(constraint)
    for modifier in obj.modifiers:
        dependencies += referenced_objects(modifier)
    return dependencies


def inputs_checksum(
    obj: bpy.types.Object, progress_curve_of: Callable[[bpy.types.Object], bpy.types.FCurve | None]
) -> int:
    """A number that changes when anything that the traveller's keys depend on does."""
    settings = travel_settings(obj)
    scene = scene_of(obj)
    leader = settings.leader or obj
    leader_settings = travel_settings(leader)
    state: list[object] = [
        setting_values(settings),
        [(setting_values(leg), [plain_values(marker) for marker in leg.markers]) for leg in settings.legs],
        [plain_values(marker) for marker in leader_settings.markers],
        plain_values(leader_settings, ("path", *LEADER_FIELDS)),
        channels.keys_checksum(of_kind([progress_curve_of(leader)], bpy.types.FCurve)),
        channels.keys_checksum(curve for curve in compat.fcurves(obj) if curve.data_path in _DELTAS),
        _unanimated_values(obj, obj, _CHANNEL_SPACE),
        obj.parent is None,
        (scene.render.fps, scene.render.fps_base, scene.frame_start),
    ]
    grounds = of_kind([leg.ground for leg in (settings, *settings.legs)], bpy.types.Object)
    state += [cached(("ground checksum", ground), partial(ground_checksum, ground)) for ground in grounds]
    if (
        grounds
        or settings.wheels
        or settings.towed_by
        or settings.bend
        or settings.bone
        or is_walking(settings)
    ):
        state += _body_state(obj)
    if is_walking(settings) or (obj[BAKED].get(ARTIST_ACTION_IN_STRIP) and obj[BAKED]["version"] > 2):
        state.append(scene.frame_end)  # its strips reach that far

    others = _external_inputs(obj)
    if leader not in (obj.parent, settings.guide):  # then only its settings matter, and not its motion
        others.discard(leader)
    note_dependencies(others)
    # Sorted by checksum, since names may change and a set has no fixed order.
    state += sorted(cached(("checksum", other), partial(object_checksum, other)) for other in others)
    return zlib.crc32(repr(state).encode()) % channels.CHECKSUM_MODULUS


def setting_values(settings: StoredTravel) -> dict[str, object]:
    """One leg's settings, as they enter checksums that are stored."""
    values = plain_values(settings)
    return {name: value for name, value in values.items() if value or name not in _OPTIONAL_SETTINGS}


def _body_state(obj: bpy.types.Object) -> Iterator[object]:
    """Values that describe the traveller's size, wheels, bone and walk cycle, without the path keys."""
    settings = travel_settings(obj)
    yield _unanimated_values(obj, obj, (*_TRANSFORM, "delta_scale")), vertices_checksum(obj)
    for wheel in stored_wheels(settings):
        if isinstance(wheel, bpy.types.PoseBone):
            yield wheel.rotation_mode, plain(wheel.bone.matrix_local)
            continue
        transform = _unanimated_values(wheel, wheel, (*_TRANSFORM, *_CHANNEL_SPACE))
        yield transform, np.round(wheel.bound_box, 5).tolist()
    bone = obj.pose.bones.get(settings.bone) if obj.pose else None
    if bone:
        ancestors = bone.parent_recursive
        yield bone.rotation_mode, plain(bone.bone.matrix_local)
        yield [_unanimated_values(obj, ancestor, _TRANSFORM) for ancestor in ancestors]
        # Keys on the armature and on the bone's ancestors move the space of the bone's channels.
        data_paths = list(_TRANSFORM)
        for ancestor in ancestors:
            data_paths += [ancestor.path_from_id(name) for name in _TRANSFORM]
        yield channels.keys_checksum(curve for curve in artist_curves(obj) if curve.data_path in data_paths)
    if is_walking(settings):
        for walker in walkers_of(obj):
            chosen = [slot_for(walker, action) for action in (settings.cycle, settings.idle) if action]
            slots = [
                *filter(None, chosen),
                *possible_cycles(walker, (settings.frame_start, settings.frame_end)),
            ]
            yield [cycle_checksum(walker, slot) for slot in slots]
            yield [slot.action.frame_range[:] for slot in slots if slot.action.use_frame_range]


def scene_of(obj: bpy.types.Object) -> bpy.types.Scene:
    """The scene whose frame rate and frame range apply to a traveller.

    Of the scenes that contain it, that is the one in which it was keyed, or the current one if it is new.
    """
    if len(bpy.data.scenes) == 1:
        return current_scene()
    scenes = [scene for scene in bpy.data.scenes if scene.objects.get(obj.name) == obj]
    recorded_name = obj.get(BAKED, {}).get("scene")
    for scene in scenes:
        if scene.name == recorded_name or (recorded_name is None and scene == current_scene()):
            return scene
    return scenes[0] if scenes else current_scene()


def object_checksum(obj: bpy.types.Object) -> int:
    """A checksum of an object's transform, keys, constraints, modifiers and shapes."""
    return zlib.crc32(repr(list(_object_state(obj))).encode())


def _object_state(obj: bpy.types.Object) -> Iterator[object]:
    yield (
        _unanimated_values(obj, obj, (*_TRANSFORM, "delta_scale", *_CHANNEL_SPACE)),
        obj.parent is None,
        bool(obj.users_collection),
    )
    for constraint in obj.constraints:
        yield _unanimated_values(obj, constraint)
    for modifier in obj.modifiers:
        yield _unanimated_values(obj, modifier)
    if obj.pose:
        for bone in obj.pose.bones:
            yield _unanimated_values(obj, bone, _TRANSFORM)
    shape_keys = getattr(obj.data, "shape_keys", None)
    for block in (obj, obj.data, shape_keys):
        yield channels.keys_checksum(channels.all_curves(block))
    if obj.type == "LATTICE":
        yield bulk.get(cast(bpy.types.Lattice, obj.data).points, "co_deform", 3).tobytes()
    if objects.has_shapes(obj):
        if not len(compat.fcurves(obj.data)):  # keyed control points differ from frame to frame
            yield objects.contents_checksum(obj)
        for shape_key in key_blocks(obj):
            yield _unanimated_values(present(shape_keys), shape_key, ("value", "mute"))


def _unanimated_values(
    block: bpy.types.ID, struct: bpy.types.bpy_struct, names: Iterable[str] | None = None
) -> dict[str, object]:
    """The named properties, or else all, of a struct within a block.

    Those that keys or drivers set are left out, since they differ from frame to frame.
    """
    animated_paths = channels.animated_paths(block)
    values = plain_values(struct, names)
    if not animated_paths:
        return values
    return {name: value for name, value in values.items() if struct.path_from_id(name) not in animated_paths}
