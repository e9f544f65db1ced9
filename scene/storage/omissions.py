"""What the viewport shows of an object that a tool does not read, in words for the artist."""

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
    """Those that change the shape on show just now."""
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
    evaluated = evaluated and obj.mode != "EDIT"
    read = objects.modifiers_in_shape(obj) if objects.can_read(obj) else mesh_deformers(obj)
    if not evaluated:
        read = [modifier for modifier in read if modifier == preview_modifier(obj)]
    missed = [f"{modifier.name} modifier" for modifier in shaping_modifiers(obj) if modifier not in read]
    if not evaluated and obj.mode != "EDIT" and any(key.value for key in key_blocks(obj)[1:]):
        missed.append("shape keys")
    return [f"{obj.name!r} was read without its {', '.join(missed)}"] if missed else []
