"""Give an object data of another type, and leave it the same object.

Nothing on the object then has to be copied, so nothing can be forgotten, and whatever refers to it still
does. Only Blender's Convert can change an object's type. It is run on a stand-in of two points.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import bpy

from .access import current_layer, current_scene, present, shape_data
from .context import select_only
from .copying import copy_modifiers, object_linked_materials, retarget_drivers
from .disposal import discard, free_scratch


def replace_data(obj: bpy.types.Object, data: bpy.types.Mesh | bpy.types.Curve) -> list[str]:
    """Replace the data, leaving the old in the file. Returns notes on what the new type cannot have."""
    object_materials = object_linked_materials(obj)
    active_slot = obj.active_material_index
    data_type = bpy.types.Mesh if isinstance(data, bpy.types.Mesh) else bpy.types.Curve
    notes = []
    if isinstance(obj.data, data_type):
        obj.data = data
    else:
        notes = _retype(obj, data)
    for index, material in object_materials.items():
        if index < len(obj.material_slots):
            obj.material_slots[index].link = "OBJECT"
            obj.material_slots[index].material = material
    obj.active_material_index = active_slot
    return notes


def _retype(obj: bpy.types.Object, data: bpy.types.Mesh | bpy.types.Curve) -> list[str]:
    had_rigid_body = obj.rigid_body is not None
    backup = obj.copy()  # Convert removes the modifiers
    try:
        for modifier in obj.modifiers:
            modifier.show_viewport = False
        with _selected_and_visible(obj):
            if obj.type != "MESH":
                _convert_stand_in(obj, "MESH")
            if isinstance(data, bpy.types.Curve):
                _convert_stand_in(obj, "CURVE")
            stand_in = shape_data(obj)
            obj.data = data
            discard(stand_in)
            obj.modifiers.clear()
            refused = copy_modifiers(backup.modifiers, obj)
        if backup.modifiers.active and backup.modifiers.active.name in obj.modifiers:
            obj.modifiers.active = obj.modifiers[backup.modifiers.active.name]
        _restore_drivers(backup, obj, refused)
    finally:
        free_scratch(backup)
    notes = [
        f"The {name} modifier does not work on this type of object, and was left out" for name in refused
    ]
    if had_rigid_body and not obj.rigid_body:
        notes.append("Only a mesh can be a rigid body; that was left out")
    return notes


def _restore_drivers(backup: bpy.types.Object, obj: bpy.types.Object, refused: list[str]) -> None:
    """Removing a modifier marks its drivers as invalid or, in some versions, removes them too."""
    if not backup.animation_data:
        return
    refused_paths = tuple(backup.modifiers[name].path_from_id() for name in refused)
    for driver in backup.animation_data.drivers:
        drivers = (obj.animation_data or present(obj.animation_data_create())).drivers
        if existing_driver := drivers.find(driver.data_path, index=driver.array_index):
            existing_driver.is_valid = driver.is_valid
            present(existing_driver.driver).is_valid = present(driver.driver).is_valid
        elif not driver.data_path.startswith(refused_paths):
            retarget_drivers([drivers.from_existing(src_driver=driver)], backup, obj)


def _convert_stand_in(obj: bpy.types.Object, target: Literal["MESH", "CURVE"]) -> None:
    """Give the object two points as its data, and run Blender's Convert on it."""
    blocks_before = {*bpy.data.meshes, *bpy.data.curves, *bpy.data.hair_curves}
    name = "Splinewright scratch"
    if obj.type == "MESH":
        obj.data = mesh = bpy.data.meshes.new(name)
        mesh.from_pydata([(0, 0, 0), (1, 0, 0)], [(0, 1)], [])
    elif obj.type == "CURVES":
        obj.data = hair = bpy.data.hair_curves.new(name)
        hair.add_curves([2])
    else:
        obj.data = curve = bpy.data.curves.new(name, "CURVE")
        curve.splines.new("POLY").points.add(1)
    with bpy.context.temp_override(
        active_object=obj, object=obj, selected_editable_objects=[obj], selected_objects=[obj]
    ):
        bpy.ops.object.convert(target=target)
    new_blocks = {*bpy.data.meshes, *bpy.data.curves, *bpy.data.hair_curves} - blocks_before
    discard(*(block for block in new_blocks if not block.users))


@contextmanager
def _selected_and_visible(obj: bpy.types.Object) -> Iterator[None]:
    """Make the object visible, selected and active for a while, wherever it is and however it is hidden."""
    layer = current_layer()
    root = current_scene().collection
    layer.update()
    was_in_layer = layer.objects.get(obj.name) == obj
    active = layer.objects.active
    selected = list(layer.objects.selected)
    was_hidden = was_in_layer and obj.hide_get()
    was_disabled = obj.hide_viewport
    was_unselectable = obj.hide_select
    needs_link = root not in obj.users_collection
    if needs_link:
        present(root).objects.link(obj)
    obj.hide_viewport = False
    obj.hide_select = False
    layer.update()
    obj.hide_set(False)
    try:
        select_only([obj], obj)
        yield
    finally:
        obj.hide_set(was_hidden)
        obj.hide_viewport = was_disabled
        obj.hide_select = was_unselectable
        if needs_link:
            present(root).objects.unlink(obj)
        select_only(selected, active)
