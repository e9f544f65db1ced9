"""Objects that are keyed along with a traveller, and the properties that are keyed on it."""

import bpy
from mathutils import Matrix

from ...blender.access import has_property
from . import ownership
from .record import BAKED, BENT_AT, DISTANCE, SPEED, STEERING, held_paths

#: On a wheel that had no parent until it became one.
ATTACHED = "splinewright_attached"
_PROPERTIES = {
    DISTANCE: ("DISTANCE", "How far it has travelled; backing up takes away"),
    SPEED: ("NONE", "Units a second; below zero when it backs up"),
    STEERING: ("ANGLE", "The angle of the front wheels; above zero to the left"),
    BENT_AT: ("DISTANCE", "Which stretch of the path it is bent to"),
}


def property_path(name: str) -> str:
    return f'["{name}"]'


def declare_properties(obj: bpy.types.Object) -> None:
    held = held_paths(obj)
    for name, (subtype, description) in _PROPERTIES.items():
        if property_path(name) in held and not has_property(obj, name):
            obj[name] = 0.0
            obj.id_properties_ui(name).update(subtype=subtype, description=description)  # type: ignore[attr-defined]


def enlist(
    obj: bpy.types.Object, parts: list[bpy.types.Object], earlier: list[bpy.types.Object]
) -> list[str]:
    """These are now its parts, and the others are given back. Returns notes."""
    notes = [note for part in earlier if part not in parts and not part.library for note in release(part)]
    for part in parts:
        part[BAKED].update({"part": True, "part_of": obj})
    if parts or "parts" in obj[BAKED]:
        obj[BAKED]["parts"] = {str(place): part for place, part in enumerate(parts)}
    return notes


def release(part: bpy.types.Object) -> list[str]:
    if part.pop(ATTACHED, None):
        part.parent, part.matrix_parent_inverse = None, Matrix()
    return ownership.hand_back(part)
