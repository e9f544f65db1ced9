"""Operators that turn an object into another kind, and the one that repairs it."""

from collections.abc import Callable

import bpy
from bpy.props import BoolProperty, EnumProperty

from ... import geometry, scene
from ...geometry import Curve, Surface, Triangle
from ...scene import SceneError
from ...scene.blender.access import active_of
from ...scene.modelling.conversion import as_cubics
from ...scene.modelling.editing import rework
from ...scene.storage.items import Item, Recipe
from ...scene.storage.selection import Part
from ...scene.storage.summary import ShapeCounts
from ..common.base import Edit, Operator, leave_edit_mode, readable_objects, shape_objects, tolerance_property


class ObjectConversion(Operator):
    """Base of the operators that change the type of an object."""

    reads_only = True

    def convert_selected(
        self, context: bpy.types.Context, convert: Callable[[bpy.types.Object], scene.Converted]
    ) -> None:
        targets = readable_objects(context)
        leave_edit_mode(context)
        self.for_each(targets, lambda obj: self.warn(convert(obj).notes))


class ToSplineObject(ObjectConversion):
    """Turn Blender's own curve or surface into a spline object, which can have any degree and knots"""

    bl_idname = "splinewright.to_spline_object"
    bl_label = "Convert to Spline Object"

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if all(map(scene.is_spline_object, readable_objects(context))):
            return "Select one of Blender's own curves or surfaces, or a text"
        return None

    def run(self, context: bpy.types.Context) -> None:
        self.convert_selected(context, scene.to_spline_object)


class ToNative(ObjectConversion):
    """Turn a spline object into Blender's own NURBS curve or surface, with the same shape"""

    bl_idname = "splinewright.to_native"
    bl_label = "Convert to Blender NURBS"

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if any(map(scene.is_spline_object, shape_objects(context))) else "Select a spline object"

    def run(self, context: bpy.types.Context) -> None:
        self.convert_selected(context, scene.to_native)


class ToBezier(ObjectConversion):
    """Turn curves into ordinary Bézier curves with handles: exactly, or else within the tolerance"""

    bl_idname = "splinewright.to_bezier"
    bl_label = "Convert to Bézier"
    kinds, needs = (Curve,), 1

    tolerance: tolerance_property("How far a curve with weights or a high degree may move")

    def run(self, context: bpy.types.Context) -> None:
        if context.mode != "EDIT_CURVE":
            self.convert_selected(context, lambda obj: scene.to_bezier(obj, self.tolerance or None))
            return

        def selected_to_cubics(
            obj: bpy.types.Object, items: list[Item], parts: list[Part | None]
        ) -> list[Item]:
            new_items: list[Item] = []
            notes: list[str] = []
            for item, part in zip(items, parts, strict=True):
                if part:
                    (cubic,), item_notes = as_cubics(obj, [item], self.tolerance or None)
                    new_items.append(cubic)
                    notes += item_notes
                else:
                    new_items.append(item)
            self.warn(notes)
            return new_items

        outcome = rework(shape_objects(context), selected_to_cubics, prefer="BEZIER")
        if not outcome.changed:
            raise SceneError("Select some control points first")
        self.warn(outcome.refusals)


class ConvertPatches(Edit):
    """Turn four-sided patches into triangular ones, or back, without changing the shape"""

    bl_idname = "splinewright.convert_patches"
    bl_label = "Convert Patches"
    kinds = (Surface, Triangle)

    @classmethod
    def is_offered(cls, context: bpy.types.Context, counts: ShapeCounts) -> bool:
        return super().is_offered(context, counts) and scene.is_spline_object(context.active_object)

    to: EnumProperty(
        name="To",
        description="The kind of patch to make",
        items=(
            ("OTHER", "The Other Kind", "Swap the two kinds"),
            ("TRIANGLES", "Triangles", "Triangular patches"),
            ("TENSOR", "Four-Sided", "Tensor patches with one edge collapsed"),
        ),
    )

    def plan(self, part: Part) -> Recipe | None:
        if isinstance(part.shape, Triangle):
            return None if self.to == "TRIANGLES" else Triangle.to_surface
        return None if self.to == "TENSOR" else geometry.to_triangles


class Repair(Operator):
    """Put back the control points that a patch has lost, and clear away those that fit no shape"""

    bl_idname = "splinewright.repair"
    bl_label = "Repair"

    keep_edits: BoolProperty(
        name="Keep My Edits",
        description="Keep edges that branch off a net as curves of their own, instead of removing them",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if scene.is_spline_object(context.active_object) else "Select a spline object"

    def run(self, context: bpy.types.Context) -> str:
        return ". ".join(["Repaired", *scene.repair(active_of(context), self.keep_edits)])


CLASSES = (ToSplineObject, ToNative, ToBezier, ConvertPatches, Repair)
