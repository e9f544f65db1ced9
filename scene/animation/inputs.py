"""What a traveller's keys rest on, and a checksum of it that is the same on every frame."""

import zlib
from collections.abc import Iterable, Iterator

import bpy

from ..blender import compat
from ..blender.access import current_scene, key_blocks, of_kind, present
from ..blender.properties import plain_values
from ..storage import objects
from . import channels
from .options import PACE_FIELDS, travel_settings

_PLACEMENT = ("location", *channels.ROTATION_PATHS, "scale")
_DELTAS = ("delta_location", "delta_rotation_euler", "delta_rotation_quaternion")
_PARENTING = ("parent_type", "parent_bone", "matrix_parent_inverse", "rotation_mode", *_DELTAS)


def rests_on(obj: bpy.types.Object) -> set[bpy.types.Object]:
    """Its path, guide, leader and parent, and whatever moves or bends those."""
    settings = travel_settings(obj)
    todo = of_kind((settings.path, settings.guide, obj.parent), bpy.types.Object)
    if settings.leader:
        todo += of_kind([travel_settings(settings.leader).path], bpy.types.Object)
    found = set(of_kind([settings.leader], bpy.types.Object))
    seen = {obj}
    while todo:
        if (other := todo.pop()) not in seen:
            seen.add(other)
            movers = [
                getattr(holder, name, None)
                for holder in (*other.constraints, *other.modifiers)
                for name in ("target", "object")
            ]
            todo += of_kind([other.parent, *movers], bpy.types.Object)
    return (found | seen) - {obj}


def inputs_checksum(obj: bpy.types.Object, progress_path: str) -> int:
    settings, render = travel_settings(obj), scene_of(obj).render
    pace = settings.leader or obj
    facts: list[object] = [
        plain_values(settings),
        [plain_values(marker) for marker in travel_settings(pace).markers],
        plain_values(travel_settings(pace), ("path", *PACE_FIELDS)),
        channels.fingerprint(channels.curves_of(pace, [progress_path])),
        _unanimated(obj, obj, _PARENTING),
        obj.parent is None,
        (render.fps, render.fps_base),
    ]
    # Sorted by their own checksums, since names change and the order of a set does too.
    others = rests_on(obj) - ({pace} - {obj.parent, settings.guide})
    facts += sorted(zlib.crc32(repr(list(_facts_of(other))).encode()) for other in others)
    return zlib.crc32(repr(facts).encode()) % 2**31


def scene_of(obj: bpy.types.Object) -> bpy.types.Scene:
    """The scene whose frames a traveller counts in."""
    scenes = obj.users_scene
    return current_scene() if not scenes else scenes[0]


def _facts_of(obj: bpy.types.Object) -> Iterator[object]:
    yield (
        _unanimated(obj, obj, (*_PLACEMENT, "delta_scale", *_PARENTING)),
        obj.parent is None,
        bool(obj.users_collection),
    )
    holders = [*obj.constraints, *obj.modifiers, *(obj.pose.bones if obj.pose else ())]
    for holder in holders:
        yield _unanimated(obj, holder, _PLACEMENT if isinstance(holder, bpy.types.PoseBone) else None)
    keys = getattr(obj.data, "shape_keys", None)
    for block in (obj, obj.data, keys):
        yield channels.fingerprint(compat.fcurves(block))
    if objects.has_shapes(obj):
        if not len(compat.fcurves(obj.data)):
            yield objects.contents_checksum(obj)
        for key in key_blocks(obj):
            yield _unanimated(present(keys), key, ("value", "mute"))


def _unanimated(
    block: bpy.types.ID, holder: bpy.types.bpy_struct, names: Iterable[str] | None
) -> dict[str, object]:
    """Values that keys or drivers set differ from frame to frame, and say nothing."""
    animation = getattr(block, "animation_data", None)
    if animation and animation.nla_tracks:
        actions = [strip.action for track in animation.nla_tracks for strip in track.strips if strip.action]
        stacked = [curve for action in actions for curve in compat.all_fcurves(action)]
    else:
        stacked = []
    moving = {
        curve.data_path
        for curve in (*compat.fcurves(block), *(animation.drivers if animation else ()), *stacked)
    }
    values = plain_values(holder, names)
    return {
        name: value for name, value in values.items() if not moving or holder.path_from_id(name) not in moving
    }
