"""Blender's Assign, Select and Deselect for materials, on shapes instead of faces."""

import bpy
import numpy as np
from bpy.props import BoolProperty

from ...scene import SceneError, is_spline_object
from ...scene.blender.access import active_of
from ...scene.modelling.editing import assign_material
from ...scene.storage.spline_object.reading import require_intact_net
from ...scene.storage.spline_object.vertices import put_selection
from ...scene.storage.summary import ShapeCounts
from ..common.base import ALL_KINDS, Edit, Operator, shape_objects


def _matching_slot(obj: bpy.types.Object, active: bpy.types.Object) -> int:
    """The slot of `obj` that has the active object's material, or else its active slot, as in Blender."""
    materials = [slot.material for slot in obj.material_slots]
    if obj != active and active.active_material in materials:
        return materials.index(active.active_material)
    return obj.active_material_index or 0


class AssignMaterial(Edit):
    """Give the selected splines or patches the object's active material"""

    bl_idname = "splinewright.assign_material"
    bl_label = "Assign Material"
    kinds = ALL_KINDS

    @classmethod
    def is_offered(cls, context: bpy.types.Context, counts: ShapeCounts) -> bool:
        return super().is_offered(context, counts) and len(shape_objects(context)[0].material_slots) > 1

    def run(self, context: bpy.types.Context) -> None:
        objects = shape_objects(context)
        had_selection = []

        def assign(obj: bpy.types.Object) -> None:
            had_selection.append(assign_material(obj, _matching_slot(obj, objects[0])))

        self.for_each(objects, assign)
        if not any(had_selection):
            raise SceneError("Select some control points first")


class SelectMaterial(Operator):
    """Select the splines or patches that have the active material"""

    bl_idname = "splinewright.select_material"
    bl_label = "Select by Material"

    deselect: BoolProperty(name="Deselect", description="Deselect them instead", options={"SKIP_SAVE"})

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        editing = context.mode == "EDIT_MESH" and is_spline_object(context.active_object)
        return None if editing else "Select a spline object, and enter Edit Mode"

    def run(self, context: bpy.types.Context) -> None:
        self.for_each(shape_objects(context), lambda obj: self._select(obj, active_of(context)))

    def _select(self, obj: bpy.types.Object, active: bpy.types.Object) -> None:
        vertices, layout = require_intact_net(obj)
        slot = _matching_slot(obj, active)
        selected = np.array(vertices.selected)
        for entry in layout.entries:
            if entry.material == slot:
                selected[entry.vertices] = not self.deselect
        put_selection(obj, selected)


CLASSES = (AssignMaterial, SelectMaterial)
