"""Operators on live results, and the two that tie objects together in other ways: Cable and Symmetry."""

from itertools import pairwise

import bpy
import numpy as np
from bpy.props import EnumProperty, FloatProperty, IntProperty

from ... import scene
from ...geometry.construction.from_points.ordering import chain_order
from ...scene import SceneError
from ...scene.blender.access import active_of, current_layer, current_scene, shape_data
from ...scene.blender.context import select_only
from ...scene.building.baking import bake, clear_bake, is_baked
from ...scene.building.live import make_still, rebuild
from ...scene.building.record import input_objects, is_live
from ...scene.modelling.symmetry import set_symmetry
from ..common.base import Edit, Operator, leave_edit_mode, shape_objects, working_objects


class OnLive(Operator):
    """An operator on the active object, which must be a live result."""

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        obj = context.active_object
        return None if obj and is_live(obj) and not obj.library else "Select a live result of a Build tool"


class EditInputs(OnLive):
    """Select what this was built from, and edit its points"""

    bl_idname = "splinewright.edit_inputs"
    bl_label = "Edit Inputs"

    def run(self, context: bpy.types.Context) -> None:
        inputs = [obj for obj in input_objects(active_of(context)) if obj.name in current_layer().objects]
        if not inputs:
            raise SceneError("Its inputs are not in this view layer")
        leave_edit_mode(context)
        for obj in inputs:
            obj.hide_set(False)
        select_only(inputs, inputs[0])
        if inputs[0].visible_get() and scene.has_shapes(inputs[0]) and not shape_data(inputs[0]).library:
            bpy.ops.object.mode_set(mode="EDIT")


class FollowAgain(OnLive):
    """Build this again from its inputs, giving up edits to its own points, or its bake"""

    bl_idname = "splinewright.follow_again"
    bl_label = "Follow Again"

    def run(self, context: bpy.types.Context) -> None:
        leave_edit_mode(context)
        obj = active_of(context)
        if is_baked(obj):
            clear_bake(obj)
        else:
            rebuild(obj)


class MakeStill(OnLive):
    """Keep the shape as it is, and forget what it was built from"""

    bl_idname = "splinewright.make_still"
    bl_label = "Make Still"

    def run(self, context: bpy.types.Context) -> None:
        leave_edit_mode(context)
        make_still(active_of(context))


class BakeResult(OnLive):
    """Store the shape of every frame as a shape key, so that it renders, and plays without the add-on"""

    bl_idname = "splinewright.bake_result"
    bl_label = "Bake to Shape Keys"

    frame_start: IntProperty(
        name="Start", description="The first frame; by default the scene's", options={"SKIP_SAVE"}
    )
    frame_end: IntProperty(
        name="End", description="The last frame; by default the scene's", options={"SKIP_SAVE"}
    )

    def run(self, context: bpy.types.Context) -> str:
        for name in ("frame_start", "frame_end"):
            if not self.properties.is_property_set(name):
                setattr(self, name, getattr(current_scene(), name))
        leave_edit_mode(context)
        deviation = bake(active_of(context), self.frame_start, self.frame_end)
        message = f"Baked {self.frame_end - self.frame_start + 1} frames"
        if deviation > 0:
            message += f", within {deviation:.2g}"
        return message


class Cable(Operator):
    """Hang a tube between the selected objects, which follows them"""

    bl_idname = "splinewright.cable"
    bl_label = "Cable"

    sag: FloatProperty(
        name="Sag",
        description="How far it hangs, as a share of its span",
        default=0.15,
        soft_min=0,
        soft_max=1,
    )
    thickness: FloatProperty(
        name="Thickness",
        description="The radius of the tube",
        default=0.02,
        min=0,
        step=1,
        subtype="DISTANCE",
    )

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if context.mode == "OBJECT" and len(working_objects(context)) > 1:
            return None
        return "Select two or more objects"

    def run(self, context: bpy.types.Context) -> None:
        current_layer().update()
        objects = working_objects(context)
        origins = np.array([obj.matrix_world.translation for obj in objects])
        neighbours = pairwise(chain_order(origins))
        pairs = [(start, end) for start, end in neighbours if (origins[start] != origins[end]).any()]
        if not pairs:
            raise SceneError("The objects have their origins in the same place")
        cables = [scene.cable(objects[start], objects[end], self.sag, self.thickness) for start, end in pairs]
        select_only(cables, cables[0])


class Symmetry(Edit):
    """Mirror one side to the other, smooth across the centre, and keep them alike while either is edited"""

    bl_idname = "splinewright.symmetry"
    bl_label = "Symmetry"

    plane: EnumProperty(
        name="Mirror",
        description="The axis of the object that is flipped",
        items=(*((axis, axis, "") for axis in "XYZ"), ("NONE", "Off", "Let the sides differ from now on")),
    )
    keep: EnumProperty(
        name="Keep",
        description="The side that is mirrored",
        items=(("LARGER", "Larger Side", ""), ("PLUS", "Positive", ""), ("MINUS", "Negative", "")),
    )

    def run(self, context: bpy.types.Context) -> None:
        axis = {"X": 0, "Y": 1, "Z": 2, "NONE": None}[self.plane]
        side = {"LARGER": 0, "PLUS": 1, "MINUS": -1}[self.keep]
        objects = shape_objects(context)
        self.for_each(objects, lambda obj: self.warn(set_symmetry(obj, axis, side).notes))
        self.warn(
            f"{obj.name!r} will not stay symmetric unless it is a spline object"
            for obj in objects
            if axis is not None and obj.type != "MESH"
        )


CLASSES = (EditInputs, FollowAgain, MakeStill, BakeResult, Cable, Symmetry)
