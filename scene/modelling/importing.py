"""What a file's shapes need in a scene: their materials, and a place near the origin."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import cast

import bpy
import numpy as np
from mathutils import Color, Matrix

from ...geometry import Shape
from ...geometry.arrays import Array, extent
from ..blender.access import current_scene, present, shape_data
from ..blender.context import link
from ..storage import objects
from ..storage.items import Item, flat_points

_OFFSET = "splinewright_offset"
# Past either of these, 32-bit coordinates start to show: a distance, and a distance in sizes of the data.
_FAR, _FAR_FOR_ITS_SIZE = 1e4, 1e3


def scene_offset() -> Array:
    """What was taken off far-away data on import. Later imports share it, and exports put it back."""
    return np.array(current_scene().get(_OFFSET, (0.0, 0, 0)))


def offset_for(shapes: Sequence[Shape]) -> Array:
    """What to take off these shapes; zero if they are near enough."""
    points = np.concatenate([flat_points(shape) for shape in shapes])
    centre, size, known = (points.min(axis=0) + points.max(axis=0)) / 2, extent(points), scene_offset()
    distance = np.abs(centre).max()
    if known.any():
        return known * (np.abs(centre - known).max() < distance)
    if distance <= size or distance < min(_FAR, max(_FAR_FOR_ITS_SIZE * size, 100)):
        return known
    return np.round(centre, -int(np.floor(np.log10(max(size, 1))))) + 0.0


def set_scene_offset(offset: Array) -> None:
    current_scene()[_OFFSET] = offset.tolist()


def create_with_materials(
    shapes: Sequence[Shape],
    name: str,
    materials: Sequence[str],
    collections: Iterable[bpy.types.Collection] = (),
) -> bpy.types.Object:
    """A material that the file does not have yet is made."""
    slots = list(dict.fromkeys(materials))
    obj = objects.build([Item(shape) for shape in shapes], name, False, None)[0]
    link(obj, collections)
    if any(slots):
        for slot in slots:
            shape_data(obj).materials.append(
                (bpy.data.materials.get(slot) or bpy.data.materials.new(slot)) if slot else None
            )
        old = objects.contents(obj, whole=True)
        items = [
            replace(item, material=slots.index(worn), changed=True)
            for item, worn in zip(old.items, materials, strict=True)
        ]
        objects.prepare(obj, items, old).apply()
    return obj


def colour_material(name: str, srgb: Sequence[float]) -> str:
    """One of that name is left as it is, since the artist may have worked on it."""
    if name not in bpy.data.materials:
        material = bpy.data.materials.new(name)
        material.diffuse_color = colour = (*Color(srgb).from_srgb_to_scene_linear()[:], 1)
        if not material.node_tree:
            material.use_nodes = True
        for node in present(material.node_tree).nodes:
            if node.type == "BSDF_PRINCIPLED":
                cast(bpy.types.NodeSocketColor, node.inputs[0]).default_value = colour
    return name


def put_under(obj: bpy.types.Object, parent: bpy.types.Object | None, matrix: Array) -> None:
    obj.parent, obj.matrix_basis = parent, Matrix(matrix.tolist())


def metres_per_unit() -> float:
    units = current_scene().unit_settings
    return 1.0 if units.system == "NONE" else units.scale_length


def material_names(obj: bpy.types.Object) -> list[str]:
    """One for each shape."""
    slots = [slot.name for slot in obj.material_slots] or [""]
    return [slots[min(item.material, len(slots) - 1)] for item in objects.contents(obj).items]
