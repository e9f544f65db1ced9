"""Tell the artist when a tool reads an object without modifiers or shape keys that the viewport shows."""

import bpy

from ..blender.access import key_blocks
from . import objects
from .spline_object.preview import preview_modifier

#: Modifiers that move a mesh's vertices and keep its edges and faces.
DEFORMING = frozenset((
    "ARMATURE", "CAST", "CLOTH", "CORRECTIVE_SMOOTH", "CURVE", "DISPLACE", "HOOK", "LAPLACIANDEFORM",
    "LAPLACIANSMOOTH", "LATTICE", "MESH_CACHE", "MESH_DEFORM", "SHRINKWRAP", "SIMPLE_DEFORM", "SMOOTH",
    "SOFT_BODY", "SURFACE_DEFORM", "WARP", "WAVE",
))  # fmt: skip
_WITHOUT_EFFECT_ON_SHAPE = frozenset((
    "COLLISION", "DATA_TRANSFER", "EDGE_SPLIT", "NORMAL_EDIT", "PARTICLE_SYSTEM", "TRIANGULATE", "UV_PROJECT",
    "UV_WARP", "VERTEX_WEIGHT_EDIT", "VERTEX_WEIGHT_MIX", "VERTEX_WEIGHT_PROXIMITY", "WEIGHTED_NORMAL",
))  # fmt: skip


def shaping_modifiers(obj: bpy.types.Object) -> list[bpy.types.Modifier]:
    """The modifiers that change the shape which the viewport now shows."""
    editing = obj.mode == "EDIT"
    return [
        modifier
        for modifier in obj.modifiers
        if modifier.show_viewport
        and (modifier.show_in_editmode or not editing)
        and modifier.type not in _WITHOUT_EFFECT_ON_SHAPE
        and not modifier.name.startswith("Smooth by Angle")  # a node group that only shades
    ]


def mesh_deformers(obj: bpy.types.Object) -> list[bpy.types.Modifier]:
    """Of an ordinary mesh: the modifiers that move its vertices before any other changes their number."""
    leading = []
    for modifier in shaping_modifiers(obj):
        if modifier.type not in DEFORMING:
            break
        leading.append(modifier)
    return leading


def omission_notes(obj: bpy.types.Object, evaluated: bool = True) -> list[str]:
    """A note, if a tool that reads this object's control points misses something. See `objects.read`."""
    editing = obj.mode == "EDIT"
    evaluated = evaluated and not editing
    included = objects.modifiers_in_shape(obj) if objects.can_read(obj) else mesh_deformers(obj)
    if not evaluated:
        included = [modifier for modifier in included if modifier == preview_modifier(obj)]
    omitted = [f"{modifier.name} modifier" for modifier in shaping_modifiers(obj) if modifier not in included]
    if not evaluated and not editing and any(key.value for key in key_blocks(obj)[1:]):
        omitted.append("shape keys")
    if not omitted:
        return []
    return [f"{obj.name!r} was read without its {', '.join(omitted)}"]
