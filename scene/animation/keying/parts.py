"""Objects that are keyed along with a traveller, and the custom properties that are keyed on it."""

import bpy
import numpy as np
from mathutils import Matrix

from ...blender import bulk
from ...blender.access import has_property
from . import ownership
from .key_targets import original_matrix_basis
from .record import BAKED, BEND_DISTANCE, CYCLES, DISTANCE, SPEED, STEERING, keyed_data_paths

#: Marks a wheel that had no parent until it was attached to its vehicle.
ATTACHED = "splinewright_attached"
#: Marks any other loose part that was attached. Its value is the matrix that the part had.
_CARRIED = "splinewright_carried_from"
#: The subtype and description of each custom property.
_PROPERTIES = {
    DISTANCE: ("DISTANCE", "How far it has travelled; backing up takes away"),
    SPEED: ("NONE", "Units a second; below zero when it backs up"),
    STEERING: ("ANGLE", "The angle of the front wheels; above zero to the left"),
    CYCLES: ("NONE", "How many walk cycles have played"),
    BEND_DISTANCE: ("DISTANCE", "Which stretch of the path it is bent to"),
}


def property_path(name: str) -> str:
    """The data path of a custom property."""
    return f'["{name}"]'


def declare_properties(obj: bpy.types.Object) -> None:
    """Create the custom properties that have path keys and do not exist yet."""
    data_paths = keyed_data_paths(obj)
    for name, (subtype, description) in _PROPERTIES.items():
        if property_path(name) in data_paths and not has_property(obj, name):
            obj[name] = 0.0
            obj.id_properties_ui(name).update(subtype=subtype, description=description)  # type: ignore[attr-defined]


def set_parts(
    obj: bpy.types.Object, parts: list[bpy.types.Object], previous_parts: list[bpy.types.Object]
) -> list[str]:
    """Record a traveller's parts, and release the previous ones that are not among them. Returns notes."""
    notes = []
    for part in previous_parts:
        if part not in parts and not part.library:
            notes += release(part)
    for part in parts:
        part[BAKED].update({"part": True, "part_of": obj})
    if parts or "parts" in obj[BAKED]:
        obj[BAKED]["parts"] = {str(index): part for index, part in enumerate(parts)}
    return notes


def carry(obj: bpy.types.Object, loose_parts: list[bpy.types.Object]) -> list[str]:
    """Parent objects that stand where a traveller stood to it, until `set_down`. Returns notes."""
    for part in loose_parts:
        part[_CARRIED] = bulk.matrix_of(part.matrix_basis).ravel().tolist()
        part.parent = obj
        part.matrix_parent_inverse = Matrix(original_matrix_basis(obj).tolist()).inverted_safe()
    return [f"{len(loose_parts)} other part(s) were parented to {obj.name!r}"] if loose_parts else []


def set_down(obj: bpy.types.Object) -> None:
    for part in obj.children:
        if has_property(part, _CARRIED):
            matrix = Matrix(np.reshape(part.pop(_CARRIED), (4, 4)).tolist())
            part.parent = None
            part.matrix_parent_inverse = Matrix()
            if not np.allclose(bulk.matrix_of(part.matrix_basis), bulk.matrix_of(matrix)):  # by Apply Scale
                part.matrix_basis = matrix


def release(part: bpy.types.Object) -> list[str]:
    """Restore an object as it was before it was keyed, its parent included. Returns notes."""
    if part.pop(ATTACHED, None):
        part.parent = None
        part.matrix_parent_inverse = Matrix()
    return ownership.restore_original(part)
