"""Gather the shapes of several objects in one, and connect curves end to end."""

from dataclasses import replace

import bpy
import numpy as np

from ... import geometry
from ...geometry import Curve, Shape
from ..blender import copying
from ..blender.access import key_blocks, shape_data
from ..errors import SceneError
from ..storage import objects
from ..storage.items import Item
from ..storage.native.reading import is_native, swap_normal_convention
from ..storage.objects import scale_of
from ..storage.selection import Part
from .editing import Outcome, rework
from .meshing import require_removable


def into_space_of(obj: bpy.types.Object, source: bpy.types.Object, shape: Shape) -> Shape:
    """A shape of `source`, in the local space of `obj`."""
    if source == obj:
        return shape
    return shape.transform(np.linalg.pinv(objects.world_matrix(obj)) @ objects.world_matrix(source))


def gather(obj: bpy.types.Object, donors: list[bpy.types.Object], distance: float | None = None) -> Outcome:
    """Move the donors' shapes into `obj`, and remove the donors. A merge `distance` joins open curves."""
    for donor in donors:
        require_removable(donor)
        if objects.reader_for(donor).deformers(donor):
            raise SceneError(
                f"The hooks or armature of {donor.name!r} cannot follow a join; make it the active object"
            )
    materials = list(shape_data(obj).materials)
    gathered = [
        _transfer_item(obj, donor, item, materials)
        for donor in donors
        for item in objects.contents(donor).items
    ]
    outcome = _connect([obj], donors, gathered, distance)
    if outcome.changed:
        for material in materials[len(shape_data(obj).materials) :]:
            shape_data(obj).materials.append(material)
        for donor in donors:
            copying.replace_object(donor, obj)
    return outcome


def connect_selected(targets: list[bpy.types.Object], distance: float | None) -> Outcome:
    """In Edit Mode: within each object, the selected open curves become one."""
    return _connect(targets, [], [], distance)


def _connect(
    targets: list[bpy.types.Object],
    donors: list[bpy.types.Object],
    gathered: list[Item],
    distance: float | None,
) -> Outcome:
    if any(key_blocks(obj) for obj in (*targets, *donors)):
        raise SceneError("Shape keys cannot follow a join; remove them first")

    def append_and_join(obj: bpy.types.Object, items: list[Item], parts: list[Part | None]) -> list[Item]:
        chosen = [part is not None for part in parts] + [True] * len(gathered)
        items = items + gathered
        open_curves = {
            index: item.shape
            for index, item in enumerate(items)
            if chosen[index] and isinstance(item.shape, Curve) and not item.shape.periodic
        }
        if distance is None or len(open_curves) < 2:
            return items
        joined = geometry.join(open_curves.values(), distance / scale_of(obj))
        first, *others = open_curves.keys()
        (items[first],) = items[first].apply_recipe(lambda _: joined, linear=False)
        return [item for index, item in enumerate(items) if index not in others]

    return rework(targets, append_and_join)


def _transfer_item(
    obj: bpy.types.Object, donor: bpy.types.Object, item: Item, materials: list[bpy.types.Material | None]
) -> Item:
    """A donor's item as one of `obj`. Its material is appended to `materials` if it is not there yet."""
    slots = donor.material_slots
    material = slots[min(item.material, len(slots) - 1)].material if slots else None
    if material and material not in materials:
        if not materials:  # the shapes without a material keep the first slot
            materials.append(None)
        materials.append(material)
    shape = swap_normal_convention(item.shape) if is_native(obj) != is_native(donor) else item.shape
    slot = materials.index(material) if material else 0
    return replace(item, shape=into_space_of(obj, donor, shape), origin=None, changed=True, material=slot)
