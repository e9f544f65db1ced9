"""The spline meanings of the keys that a mesh user presses without thinking."""

from dataclasses import replace
from typing import ClassVar

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatVectorProperty, IntProperty, StringProperty

from ... import geometry, scene
from ...geometry.arrays import Array, norm
from ...scene import SceneError
from ...scene.blender.access import Status, active_of, current_layer, present, set_properties, shape_data
from ...scene.blender.bulk import matrix_of
from ...scene.blender.context import require_editable, select_only
from ...scene.modelling.editing import rework
from ...scene.modelling.gathering import gather
from ...scene.modelling.net_editing import (
    complete_selection,
    extrude_ends,
    link_ends,
    row_through,
    selected_ends,
)
from ...scene.storage.items import Item, flat_points
from ...scene.storage.native.reading import is_native
from ...scene.storage.selection import Part
from ...scene.storage.spline_object.reading import sound
from ...scene.storage.spline_object.upkeep import settle
from ...scene.storage.spline_object.vertices import put_selection
from ..common.base import Operator, along, leave_edit_mode, working_objects
from ..common.pointing import View, in_world, keys_unavailable, leg_distances, shape_under
from .points import adding_a_point

_NO_END = "Select the control point at an open end, or a row along an open edge"
_REACH = 40  # pixels


class OnNet(Operator):
    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return keys_unavailable(context)


def _require_untrimmed(objects: list[bpy.types.Object]) -> None:
    for vertices, layout in map(sound, objects):
        if any(entry.trims and vertices.selected[entry.vertices].any() for entry in layout.entries):
            raise SceneError("A trimmed patch cannot grow; Untrim it first")


class ExtrudeEnds(OnNet):
    """Add a control point, or a row, on top of the selected end"""

    bl_idname = "splinewright.extrude_ends"
    bl_label = "Double End"
    bl_options = {"REGISTER", "UNDO", "INTERNAL"}

    def run(self, context: bpy.types.Context) -> None:
        objects = working_objects(context)
        _require_untrimmed(objects)
        unmoved = [obj for obj in objects if not extrude_ends(obj)]
        if len(unmoved) == len(objects):
            raise SceneError(_NO_END)
        for obj in unmoved:
            put_selection(obj, np.zeros(len(sound(obj)[0].ids), bool))


class DuplicateShapes(OnNet):
    """Copy the selected shapes, or the selected runs and blocks of them, in their place"""

    bl_idname = "splinewright.duplicate_shapes"
    bl_label = "Copy in Place"
    bl_options = {"REGISTER", "UNDO", "INTERNAL"}

    def run(self, context: bpy.types.Context) -> None:
        objects = [obj for obj in working_objects(context) if complete_selection(obj)]
        if not objects:
            raise SceneError("Select some control points first")
        bpy.ops.mesh.duplicate()
        for obj in objects:
            settle(obj)


class AndMove(bpy.types.Macro):
    """One of our operators, and then Blender's Move: one undo step, with all of Move's keys."""

    bl_options = {"REGISTER", "UNDO"}
    first: ClassVar[str]

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        if reason := keys_unavailable(context):
            cls.poll_message_set(reason)  # type: ignore[attr-defined]
        return not reason

    @classmethod
    def assemble(cls) -> None:
        cls.define(cls.first)
        set_properties(
            cls.define("TRANSFORM_OT_translate").properties, use_proportional_edit=False, mirror=False
        )


class ExtrudeMove(AndMove):
    """Continue from the selected end with a control point, or a row, that follows the mouse"""

    bl_idname = "splinewright.extrude_move"
    bl_label = "Extrude and Move"
    first = "SPLINEWRIGHT_OT_extrude_ends"


class DuplicateMove(AndMove):
    """Copy the selected shapes, or the selected runs and blocks of them, and move the copies"""

    bl_idname = "splinewright.duplicate_move"
    bl_label = "Duplicate Shapes"
    first = "SPLINEWRIGHT_OT_duplicate_shapes"


class AddPointAtMouse(OnNet):
    """Continue from the selected end to the mouse; with no end selected, take the nearest curve through it"""

    bl_idname = "splinewright.add_point_at_mouse"
    bl_label = "Add Point at Mouse"

    location: FloatVectorProperty(name="Location", description="Where the point goes", subtype="TRANSLATION")
    shape_index: IntProperty(
        name="Spline", description="Which spline or patch, if no end is selected", min=0, options={"HIDDEN"}
    )

    @staticmethod
    def _end_points(obj: bpy.types.Object) -> Array:
        vertices = sound(obj)[0]
        ends = [np.empty(0, int), *(end.vertices for end in selected_ends(obj))]
        return vertices.net.positions[np.concatenate(ends)]

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        obj, view = active_of(context), View(context)
        ends, spot = self._end_points(obj), shape_under(view, view.pixel(event), {obj: scene.read(obj)})
        if not spot:  # an empty net: Blender's own command starts a chain, which is then adopted
            return {"PASS_THROUGH"}
        everything = sound(obj)[0].selected.all()  # then the mouse decides where, and not the selection
        depth = in_world(obj, ends).mean(axis=0) if len(ends) and not everything else spot.point
        self.location, self.shape_index = view.beside(depth, view.pixel(event)), spot.number
        return self.execute(context)

    def run(self, context: bpy.types.Context) -> None:
        obj = active_of(context)
        target = (np.linalg.pinv(matrix_of(obj.matrix_world)) @ [*self.location, 1])[:3]
        _require_untrimmed([obj])
        if not sound(obj)[0].selected.all() and extrude_ends(obj):
            vertices = sound(obj)[0]
            offset = matrix_of(obj.matrix_world)[:3, :3] @ (
                target - vertices.net.positions[vertices.selected].mean(axis=0)
            )
            bpy.ops.transform.translate(
                value=offset.tolist(), orient_type="GLOBAL", use_proportional_edit=False
            )
            return

        def added(_obj: bpy.types.Object, items: list[Item], _parts: list[Part | None]) -> list[Item]:
            if self.shape_index >= len(items) or isinstance(items[self.shape_index].shape, geometry.Triangle):
                raise SceneError("a point can only be added to a curve or a surface")
            item = items[self.shape_index]
            (made,) = item.through(adding_a_point(item.shape, target, 0), True)
            distances = norm(flat_points(made.shape) - target)
            result = [replace(other, selected=np.zeros(other.shape.weights.size, bool)) for other in items]
            result[self.shape_index] = replace(made, selected=np.arange(len(distances)) == distances.argmin())
            return result

        self.warn(rework([obj], added).notes)


class SelectRow(OnNet):
    """Select the row of control points under the mouse"""

    bl_idname = "splinewright.select_row"
    bl_label = "Select Row"

    object_name: StringProperty(
        name="Object", description="Empty for the active one", options={"HIDDEN", "SKIP_SAVE"}
    )
    leg: IntProperty(
        name="Leg", description="A leg of the control net, in that row", min=0, options={"HIDDEN"}
    )
    toggle: BoolProperty(
        name="Toggle", description="Add the row to the selection, or take it out", options={"SKIP_SAVE"}
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        view, nearest = View(context), _REACH * present(context.preferences).system.ui_scale
        for obj in working_objects(context):
            vertices, layout = sound(obj)
            if len(layout.legs.ends):
                distances = leg_distances(
                    view, view.pixel(event), in_world(obj, vertices.net.positions[layout.legs.ends])
                )
                if distances.min() < nearest:
                    nearest, self.object_name, self.leg = distances.min(), obj.name, int(distances.argmin())
        return self.execute(context) if self.object_name else {"CANCELLED"}

    def run(self, context: bpy.types.Context) -> None:
        objects = working_objects(context)
        obj = next((other for other in objects if other.name == self.object_name), objects[0])
        vertices, layout = sound(obj)
        if self.leg >= len(layout.legs.ends):
            raise SceneError("There is no such leg in the control net")
        row, selected = row_through(layout, vertices.net.positions, self.leg), vertices.selected & self.toggle
        selected[row] = not selected[row].all()
        if not self.toggle:
            bpy.ops.mesh.select_all(action="DESELECT")
        put_selection(obj, selected)


class ConnectEnds(OnNet):
    """Join the two selected ends: two curves become one, and the ends of one shape close it"""

    bl_idname = "splinewright.connect_ends"
    bl_label = "Connect Ends"

    def run(self, context: bpy.types.Context) -> None:
        found = {obj: ends for obj in working_objects(context) if (ends := selected_ends(obj))}
        if len(found) > 1:
            raise SceneError("These ends are in different objects; join those first, with Ctrl+J")
        obj, ends = next(iter(found.items()), (active_of(context), []))
        if len(ends) > 2 and len({end.number for end in ends}) == 1:  # a whole surface closes along U
            ends = ends[:2]
        if len(ends) != 2 or (ends[0].number == ends[1].number and ends[0].axis != ends[1].axis):
            raise SceneError("Select two open ends of curves, or two rows along open edges of surfaces")
        first, second = ends
        if first.number != second.number:
            link_ends(obj, first, second)
            return

        def closed(_obj: bpy.types.Object, items: list[Item], _parts: list[Part | None]) -> list[Item]:
            made = items[first.number].through(
                lambda shape: geometry.set_closed(shape, **along(shape, first.axis)), True
            )
            return [*items[: first.number], *made, *items[first.number + 1 :]]

        rework([obj], closed)


class SeparateShapes(OnNet):
    """Move the selected shapes, or runs and strips of them, into an object of their own"""

    bl_idname = "splinewright.separate_shapes"
    bl_label = "Separate Shapes"

    what: EnumProperty(
        name="Separate",
        description="What gets an object of its own",
        items=(
            ("SELECTED", "Selection", "The selected shapes"),
            ("LOOSE", "Loose Parts", "Each curve, and each group of patches that hang together"),
        ),
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> Status:
        selections = [sound(obj)[0].selected for obj in working_objects(context)]
        if not self.properties.is_property_set("what") and all(
            marks.all() or not marks.any() for marks in selections
        ):
            self.what = "LOOSE"  # all or nothing: moving that out would separate nothing
        return self.execute(context)

    def run(self, context: bpy.types.Context) -> str:
        objects, before = working_objects(context), set(bpy.data.objects)
        if self.what == "SELECTED":
            touched = [obj for obj in objects if complete_selection(obj, strips_only=True)]
            if not touched or any(sound(obj)[0].selected.all() for obj in touched):
                raise SceneError("Select some of the shapes, or a run or strip of one, but not everything")
        bpy.ops.mesh.separate(type=self.what)
        made = [obj for obj in current_layer().objects if obj not in before]
        if not made:
            raise SceneError("There is only one part; select a run or a strip of it to separate that")
        leave_edit_mode(context)
        for obj in (*objects, *made):
            settle(obj)
        select_only(made, made[0])
        return f"Made {len(made):,} new object(s)"


class JoinObjects(Operator):
    """Gather the shapes of the selected objects in the active one"""

    bl_idname = "splinewright.join_objects"
    bl_label = "Gather in Active Object"

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        objects = working_objects(context)
        ours = context.mode == "OBJECT" and len(objects) > 1 and objects[0].type == "MESH"
        return (
            None
            if ours and any(map(scene.is_spline_object, objects))
            else "Select several objects, a spline object among them"
        )

    def run(self, context: bpy.types.Context) -> None:
        objects = working_objects(context)
        if plain := [obj for obj in objects if obj.type == "MESH" and not scene.is_spline_object(obj)]:
            raise SceneError(
                f"{plain[0].name!r} is an ordinary mesh; use Convert to Mesh on the splines first"
            )
        if any(map(is_native, objects)):  # Blender's own Join would pass over these
            self.warn(gather(objects[0], [obj for obj in objects[1:] if scene.has_shapes(obj)]).notes)
            return
        for obj in objects:
            if scene.is_spline_object(obj):
                require_editable(obj, shape_data(obj))
                settle(obj)
        select_only(objects, objects[0])  # Blender's Join needs an active object
        bpy.ops.object.join()
        settle(objects[0])


MACROS = (ExtrudeMove, DuplicateMove)
CLASSES = (
    ExtrudeEnds,
    DuplicateShapes,
    *MACROS,
    AddPointAtMouse,
    SelectRow,
    ConnectEnds,
    SeparateShapes,
    JoinObjects,
)
