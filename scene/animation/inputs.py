"""What a traveller's keys rest on, and a checksum of it that is the same on every frame."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import cast

import bpy
import numpy as np

from ..blender import bulk, compat
from ..blender.access import current_scene, key_blocks, of_kind, present
from ..blender.properties import plain, plain_values
from ..storage import objects
from .batch_cache import note_used, remembered
from .keying import channels
from .keying.record import BAKED
from .scene_reading.cycles import cycles_of, own_curves
from .scene_reading.sampling import movers_of
from .scene_reading.terrain import ground_checksum, vertices_checksum
from .settings.options import PACE_FIELDS, travel_settings
from .settings.properties import wheels_in

_PLACEMENT = ("location", *channels.ROTATION_PATHS, "scale")
_DELTAS = ("delta_location", "delta_rotation_euler", "delta_rotation_quaternion")
_PARENTING = ("parent_type", "parent_bone", "matrix_parent_inverse", "rotation_mode", *_DELTAS)


def rests_on(obj: bpy.types.Object) -> set[bpy.types.Object]:
    """Its path, guide, ground, leader and parent, whatever moves or bends those, and its wheels."""
    return _surroundings(obj) | set(wheels_in(travel_settings(obj)))


def _surroundings(obj: bpy.types.Object) -> set[bpy.types.Object]:
    settings = travel_settings(obj)
    ahead = travel_settings(settings.leader).path if settings.leader else None
    found = moved_with(
        settings.path,
        settings.guide,
        settings.ground,
        obj.parent,
        ahead,
        *(other for leg in settings.legs for other in (leg.path, leg.guide, leg.ground)),
    )
    return (found | set(of_kind([settings.leader], bpy.types.Object))) - {obj}


def moved_with(*objects: bpy.types.Object | None) -> set[bpy.types.Object]:
    """These, and whatever moves or bends them."""
    todo, seen = of_kind(objects, bpy.types.Object), set()
    while todo:
        if (other := todo.pop()) not in seen:
            seen.add(other)
            todo += remembered(("movers", other), partial(_moved_by, other))
    return seen


def _moved_by(obj: bpy.types.Object) -> list[bpy.types.Object]:
    holders: list[bpy.types.Modifier | bpy.types.Constraint] = [*obj.constraints, *obj.modifiers]
    return [
        *of_kind([obj.parent], bpy.types.Object),
        *(mover for holder in holders for mover in movers_of(holder)),
    ]


def inputs_checksum(
    obj: bpy.types.Object, progress_of: Callable[[bpy.types.Object], bpy.types.FCurve | None]
) -> int:
    settings, render = travel_settings(obj), scene_of(obj).render
    pace = settings.leader or obj
    facts: list[object] = [
        plain_values(settings),
        [(plain_values(leg), list(map(plain_values, leg.markers))) for leg in settings.legs],
        [plain_values(marker) for marker in travel_settings(pace).markers],
        plain_values(travel_settings(pace), ("path", *PACE_FIELDS)),
        channels.fingerprint(of_kind([progress_of(pace)], bpy.types.FCurve)),
        channels.fingerprint(curve for curve in compat.fcurves(obj) if curve.data_path in _DELTAS),
        _unanimated(obj, obj, _PARENTING),
        obj.parent is None,
        (render.fps, render.fps_base, scene_of(obj).frame_start),
    ]
    grounds = of_kind([leg.ground for leg in (settings, *settings.legs)], bpy.types.Object)
    facts += [remembered(("ground facts", ground), partial(ground_checksum, ground)) for ground in grounds]
    if grounds or settings.wheels or settings.bend or settings.bone or settings.stride:
        facts += _body_facts(obj)
    # Sorted by their own checksums, since names change and the order of a set does too.
    others = _surroundings(obj) - ({pace} - {obj.parent, settings.guide})
    note_used(others)
    facts += sorted(remembered(("facts", other), partial(checksum_of, other)) for other in others)
    return zlib.crc32(repr(facts).encode()) % 2**31


def _body_facts(obj: bpy.types.Object) -> Iterator[object]:
    """Its own size, wheels, bone and walk cycle, without the keys that we gave them."""
    settings = travel_settings(obj)
    yield _unanimated(obj, obj, (*_PLACEMENT, "delta_scale")), vertices_checksum(obj)
    for wheel in wheels_in(settings):
        yield _unanimated(wheel, wheel, (*_PLACEMENT, *_PARENTING)), np.round(wheel.bound_box, 5).tolist()
    if bone := obj.pose.bones.get(settings.bone) if obj.pose else None:
        yield bone.rotation_mode, plain(bone.bone.matrix_local)
        yield [_unanimated(obj, above, _PLACEMENT) for above in bone.parent_recursive]
        moving = (
            *_PLACEMENT,
            *(above.path_from_id(name) for above in bone.parent_recursive for name in _PLACEMENT),
        )
        yield channels.fingerprint(curve for curve in own_curves(obj) if curve.data_path in moving)
    if settings.stride:
        yield [channels.fingerprint(curves) for curves in cycles_of(obj, ()).values()]


def scene_of(obj: bpy.types.Object) -> bpy.types.Scene:
    """The scene whose frames a traveller counts in."""
    if len(bpy.data.scenes) == 1:
        return current_scene()
    scenes, name = (
        [scene for scene in bpy.data.scenes if scene.objects.get(obj.name) == obj],
        obj.get(BAKED, {}).get("scene"),
    )
    return min(
        scenes,
        key=lambda scene: (scene.name != name, name is None and scene != current_scene()),
        default=current_scene(),
    )


def checksum_of(obj: bpy.types.Object) -> int:
    return zlib.crc32(repr(list(_facts_of(obj))).encode())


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
        yield channels.fingerprint(channels.all_curves(block))
    if obj.type == "LATTICE":
        yield bulk.get(cast(bpy.types.Lattice, obj.data).points, "co_deform", 3).tobytes()
    if objects.has_shapes(obj):
        if not len(compat.fcurves(obj.data)):
            yield objects.contents_checksum(obj)
        for key in key_blocks(obj):
            yield _unanimated(present(keys), key, ("value", "mute"))


def _unanimated(
    block: bpy.types.ID, holder: bpy.types.bpy_struct, names: Iterable[str] | None
) -> dict[str, object]:
    """Values that keys or drivers set differ from frame to frame, and say nothing."""
    moving = channels.animated_paths(block)
    values = plain_values(holder, names)
    return {
        name: value for name, value in values.items() if not moving or holder.path_from_id(name) not in moving
    }
