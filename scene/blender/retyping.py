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
from .copying import copy_modifiers, retarget_drivers, slots_of
from .disposal import discard, free_scratch


def give_data(obj: bpy.types.Object, data: bpy.types.Mesh | bpy.types.Curve) -> list[str]:
    """Returns notes on what the new type cannot have. The old data is left in the file."""
    linked, active_slot = slots_of(obj), obj.active_material_index
    notes = []
    if isinstance(obj.data, bpy.types.Mesh if isinstance(data, bpy.types.Mesh) else bpy.types.Curve):
        obj.data = data
    else:
        notes = _retype(obj, data)
    for index, material in linked.items():
        if index < len(obj.material_slots):
            obj.material_slots[index].link, obj.material_slots[index].material = "OBJECT", material
    obj.active_material_index = active_slot
    return notes


def _retype(obj: bpy.types.Object, data: bpy.types.Mesh | bpy.types.Curve) -> list[str]:
    had_body, spare = obj.rigid_body is not None, obj.copy()  # Convert removes the modifiers
    try:
        for modifier in obj.modifiers:
            modifier.show_viewport = False
        with _within_reach(obj):
            if obj.type != "MESH":
                _convert(obj, "MESH")
            if isinstance(data, bpy.types.Curve):
                _convert(obj, "CURVE")
            stand_in, obj.data = shape_data(obj), data
            discard(stand_in)
            obj.modifiers.clear()
            refused = copy_modifiers(spare.modifiers, obj)
        if spare.modifiers.active and spare.modifiers.active.name in obj.modifiers:
            obj.modifiers.active = obj.modifiers[spare.modifiers.active.name]
        _restore_drivers(spare, obj, refused)
    finally:
        free_scratch(spare)
    notes = [
        f"The {name} modifier does not work on this type of object, and was left out" for name in refused
    ]
    return notes + ["Only a mesh can be a rigid body; that was left out"] * (had_body and not obj.rigid_body)


def _restore_drivers(spare: bpy.types.Object, obj: bpy.types.Object, refused: list[str]) -> None:
    """While a modifier is away, its drivers are marked as broken, or in some versions removed."""
    gone = tuple(spare.modifiers[name].path_from_id() for name in refused)
    for driver in spare.animation_data.drivers if spare.animation_data else ():
        drivers = (obj.animation_data or present(obj.animation_data_create())).drivers
        if kept := drivers.find(driver.data_path, index=driver.array_index):
            kept.is_valid, present(kept.driver).is_valid = driver.is_valid, present(driver.driver).is_valid
        elif not driver.data_path.startswith(gone):
            retarget_drivers([drivers.from_existing(src_driver=driver)], spare, obj)


def _convert(obj: bpy.types.Object, target: Literal["MESH", "CURVE"]) -> None:
    made_before = {*bpy.data.meshes, *bpy.data.curves, *bpy.data.hair_curves}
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
    made = {*bpy.data.meshes, *bpy.data.curves, *bpy.data.hair_curves} - made_before
    discard(*(block for block in made if not block.users))


@contextmanager
def _within_reach(obj: bpy.types.Object) -> Iterator[None]:
    """Visible, selected and active, wherever it is and however it is hidden."""
    layer, root = current_layer(), current_scene().collection
    layer.update()
    listed = layer.objects.get(obj.name) == obj
    active, selected = layer.objects.active, list(layer.objects.selected)
    hidden, disabled, locked, borrowed = (
        listed and obj.hide_get(),
        obj.hide_viewport,
        obj.hide_select,
        root not in obj.users_collection,
    )
    if borrowed:
        present(root).objects.link(obj)
    obj.hide_viewport = obj.hide_select = False
    layer.update()
    obj.hide_set(False)
    try:
        select_only([obj], obj)
        yield
    finally:
        obj.hide_set(hidden)
        obj.hide_viewport, obj.hide_select = disabled, locked
        if borrowed:
            present(root).objects.unlink(obj)
        select_only(selected, active)
