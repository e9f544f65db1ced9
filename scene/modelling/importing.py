"""What a file's shapes need in a scene: their materials, and a position near the origin."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import cast

import bpy
import numpy as np
from mathutils import Color, Matrix

from ...geometry import Shape
from ...geometry.arrays import Array, box_centre, extent
from ..blender.access import current_scene, shape_data
from ..blender.context import link
from ..storage import objects
from ..storage.items import Item, flat_points

_OFFSET = "splinewright_offset"
# Beyond either of these distances from the origin, the rounding of 32-bit coordinates starts to show.
_FAR = 1e4
_FAR_IN_SIZES = 1e3
_NEAR = 100  # data within this distance is never moved, however small it is


def scene_offset() -> Array:
    """What was taken off far-away data on import. Later imports share it, and exports put it back."""
    return np.array(current_scene().get(_OFFSET, (0.0, 0, 0)))


def offset_for(shapes: Sequence[Shape]) -> Array:
    """What to take off these shapes; zero if they are near enough."""
    points = np.concatenate([flat_points(shape) for shape in shapes])
    centre = box_centre(points)
    size = extent(points)
    distance = np.abs(centre).max()
    earlier_offset = scene_offset()
    if earlier_offset.any():
        brings_nearer = np.abs(centre - earlier_offset).max() < distance
        return earlier_offset if brings_nearer else np.zeros(3)
    if distance <= size or distance < min(_FAR, max(_FAR_IN_SIZES * size, _NEAR)):
        return np.zeros(3)
    # A round number, to the size's power of ten. Adding zero turns -0.0 into 0.0.
    decimals = -int(np.floor(np.log10(max(size, 1))))
    return np.round(centre, decimals) + 0.0


def set_scene_offset(offset: Array) -> None:
    current_scene()[_OFFSET] = offset.tolist()


def create_with_materials(
    shapes: Sequence[Shape],
    name: str,
    materials: Sequence[str],
    collections: Iterable[bpy.types.Collection] = (),
) -> bpy.types.Object:
    """`materials` has a name for each shape, or "" for none. Those that do not exist yet are created."""
    slot_names = list(dict.fromkeys(materials))
    obj, _ = objects.build([Item(shape) for shape in shapes], name, native=False)
    link(obj, collections)
    if any(slot_names):
        for slot_name in slot_names:
            shape_data(obj).materials.append(_find_or_create_material(slot_name))
        old = objects.contents(obj, whole=True)
        items = [
            replace(item, material=slot_names.index(material_name), changed=True)
            for item, material_name in zip(old.items, materials, strict=True)
        ]
        objects.prepare(obj, items, old).apply()
    return obj


def _find_or_create_material(name: str) -> bpy.types.Material | None:
    if not name:
        return None
    return bpy.data.materials.get(name) or bpy.data.materials.new(name)


def colour_material(name: str, srgb: Sequence[float]) -> str:
    """Create a material and return its name. An existing one is left alone: the artist may have edited it.

    A fourth channel is the alpha.
    """
    if name not in bpy.data.materials:
        material = bpy.data.materials.new(name)
        colour = Color(srgb[:3]).from_srgb_to_scene_linear()[:]
        alpha = srgb[3] if len(srgb) > 3 else 1.0
        material.diffuse_color = (*colour, alpha)
        if not material.node_tree:
            material.use_nodes = True
        if sockets := _colour_sockets(material):
            sockets[0].default_value = (*colour, 1)
            sockets[1].default_value = alpha
    return name


def _colour_sockets(
    material: bpy.types.Material,
) -> tuple[bpy.types.NodeSocketColor, bpy.types.NodeSocketFloat] | None:
    """The base colour and the alpha of its Principled shader, if it has one."""
    for node in material.node_tree.nodes if material.node_tree else ():
        if node.type == "BSDF_PRINCIPLED":
            by_identifier = {socket.identifier: socket for socket in node.inputs}
            return (
                cast(bpy.types.NodeSocketColor, by_identifier["Base Color"]),
                cast(bpy.types.NodeSocketFloat, by_identifier["Alpha"]),
            )
    return None


def material_colour(name: str) -> tuple[float, ...] | None:
    """In sRGB, with its alpha. It is that of the shader, or the viewport's where a texture decides that."""
    material = bpy.data.materials.get(name)
    if not material:
        return None
    *colour, alpha = material.diffuse_color[:]
    if sockets := _colour_sockets(material):
        source = sockets[0].links[0].from_socket if sockets[0].links else sockets[0]
        if source and source.node and source.node.type in ("RGB", "BSDF_PRINCIPLED"):
            colour = list(cast(bpy.types.NodeSocketColor, source).default_value[:3])
        alpha = alpha if sockets[1].is_linked else sockets[1].default_value
    channels = np.clip([*Color(colour).from_scene_linear_to_srgb()[:], alpha], 0, 1).round(4).tolist()
    return tuple(channels[:3] if alpha >= 1 else channels)


def put_under(obj: bpy.types.Object, parent: bpy.types.Object | None, matrix: Array) -> None:
    obj.parent = parent
    obj.matrix_basis = Matrix(matrix.tolist())


def metres_per_unit() -> float:
    units = current_scene().unit_settings
    return 1.0 if units.system == "NONE" else units.scale_length


def material_names(obj: bpy.types.Object) -> list[str]:
    """One for each shape."""
    slots = [slot.name for slot in obj.material_slots] or [""]
    return [slots[min(item.material, len(slots) - 1)] for item in objects.contents(obj).items]
