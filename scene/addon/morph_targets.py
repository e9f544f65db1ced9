"""Plain meshes that stand in for spline objects with shape keys, during a glTF export.

The exporter writes no morph targets for a mesh whose modifiers it applies, and a spline object's surface
comes from a modifier. A stand-in has that surface as its mesh, with a shape key for each of theirs.
"""

import bpy
import numpy as np

from ...geometry.arrays import Array
from ..animation.keying import channels
from ..animation.keying.shape_weights import key_in_turn
from ..blender import bulk, compat
from ..blender.access import current_scene, has_property, key_blocks, mesh_data, present
from ..blender.context import link, scratch_object
from ..blender.disposal import discard
from ..blender.following import refresh_paused

#: The custom property of a stand-in that has the name of the object for which it stands.
_ORIGINAL = "splinewright_stands_in_for"


def stand_in_for(obj: bpy.types.Object) -> bpy.types.Object | None:
    """A copy in the scene. None if a rig deforms it, or its shape keys differ in their vertex counts."""
    if any(modifier.type == "ARMATURE" for modifier in obj.modifiers):
        return None
    with refresh_paused():
        mesh, shapes = _evaluate_shape_keys(obj)
        if any(len(shape) != len(mesh.vertices) for shape in shapes):
            discard(mesh)
            return None
        copy = obj.copy()
        copy.id_properties_clear()
        copy.property_unset("splinewright_travel")
        copy.modifiers.clear()
        copy.data = mesh
        copy[_ORIGINAL] = obj.name
        link(copy, [current_scene().collection])
        for original, shape in zip(key_blocks(obj), shapes, strict=True):
            key = copy.shape_key_add(name=original.name, from_mix=False)
            bulk.put(key.data, "co", shape)
            key.slider_min, key.slider_max = original.slider_min, original.slider_max
            key.value = original.value
            key.mute = original.mute
        keys = present(mesh_data(obj).shape_keys)
        if keys.use_relative:
            _share_animation(keys, copy)
        else:
            _key_as_relative(keys, copy)
    return copy


def original_of(obj: object) -> bpy.types.Object | None:
    """The object that this one stands in for, if it is a stand-in."""
    if isinstance(obj, bpy.types.Object) and has_property(obj, _ORIGINAL):
        return bpy.data.objects.get(obj[_ORIGINAL])
    return None


def baked_clip_names() -> list[str]:
    """The names of the actions that play the stand-ins' bakes."""
    return [action.name for action in bpy.data.actions if has_property(action, _ORIGINAL)]


def remove_stand_ins() -> None:
    """Also those that an export has left behind by failing."""
    for obj in [obj for obj in bpy.data.objects if has_property(obj, _ORIGINAL)]:
        slot = channels.active_slot(present(mesh_data(obj).shape_keys))
        actions = [slot.action] if slot and has_property(slot.action, _ORIGINAL) else []
        discard(obj, mesh_data(obj), *actions)


def _evaluate_shape_keys(obj: bpy.types.Object) -> tuple[bpy.types.Mesh, list[Array]]:
    """A new mesh as the object shows its first shape key, and the (n, 3) vertices that it shows for each."""
    shapes = []
    with scratch_object(obj.copy()) as copy:
        copy.show_only_shape_key = True
        for index in reversed(range(len(key_blocks(obj)))):
            copy.active_shape_key_index = index
            evaluated = copy.evaluated_get(bpy.context.evaluated_depsgraph_get())
            shapes.append(bulk.get(mesh_data(evaluated).vertices, "co", 3))
        mesh = bpy.data.meshes.new_from_object(evaluated)
    mesh.id_properties_clear()
    return mesh, shapes[::-1]


def _share_animation(keys: bpy.types.Key, stand_in: bpy.types.Object) -> None:
    new_keys = present(mesh_data(stand_in).shape_keys)
    for original, key in zip(keys.key_blocks, new_keys.key_blocks, strict=True):
        key.relative_key = new_keys.key_blocks[original.relative_key.name]
    if keys.animation_data:
        animation = present(new_keys.animation_data_create())
        if slot := channels.active_slot(keys):
            slot.assign_to(animation)
        for strip in channels.all_strips(keys):  # each is a clip to the exporter
            if strip.action:
                slot = channels.Slot(strip.action, getattr(strip, "action_slot", None))
                channels.new_strip(animation, strip.name, slot, (0, 1))
        for driver in keys.animation_data.drivers:
            animation.drivers.from_existing(src_driver=driver)


def _key_as_relative(keys: bpy.types.Key, stand_in: bpy.types.Object) -> None:
    """Absolute keys, as a bake makes, become weights that rise and fall in turn. glTF has no others."""
    time_curve = next((curve for curve in compat.fcurves(keys) if curve.data_path == "eval_time"), None)
    if time_curve:
        first, last = time_curve.range()[:]
        frames = np.arange(np.floor(first), np.ceil(last) + 1)
        times = np.fromiter(map(time_curve.evaluate, frames), float)  # Blender cannot evaluate it in bulk
    else:
        frames, times = np.arange(2.0), np.full(2, keys.eval_time)
    key_times = [key.frame for key in keys.key_blocks]
    positions = np.interp(times, key_times, np.arange(len(key_times))).round(4)
    new_keys = present(mesh_data(stand_in).shape_keys)
    key_in_turn(new_keys, frames, positions)
    if slot := channels.active_slot(new_keys):
        slot.action[_ORIGINAL] = True
        slot.action.name = f"{stand_in[_ORIGINAL]} Baked"
