"""What Blender's usual mesh editing keys do on a spline object: extrude, duplicate, separate and so on."""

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
    bridge_ends,
    complete_selection,
    extrude_ends,
    row_through,
    selected_ends,
)
from ...scene.storage.items import Item, flat_points
from ...scene.storage.native.reading import is_native
from ...scene.storage.selection import Part
from ...scene.storage.spline_object.reading import require_intact_net
from ...scene.storage.spline_object.upkeep import update_spline_object
from ...scene.storage.spline_object.vertices import Vertices, put_selection
from ..common.base import Operator, leave_edit_mode, working_objects
from ..common.pointing import View, in_world, keys_unavailable, leg_distances, shape_under
from ..common.recipes import axis_keyword, with_item_changed
from .points import add_point_recipe

_NO_END = "Select the control point at an open end, or a row along an open edge"
_PICK_RADIUS = 40  # pixels


def vertices_of(obj: bpy.types.Object) -> Vertices:
    """The vertices of an undamaged spline object."""
    vertices, _layout = require_intact_net(obj)
    return vertices


class OnNet(Operator):
    """An operator for the control nets of spline objects in Edit Mode."""

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return keys_unavailable(context)


def _require_untrimmed(objects: list[bpy.types.Object]) -> None:
    for vertices, layout in map(require_intact_net, objects):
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
        objects_without_ends = []
        for obj in objects:
            if not extrude_ends(obj):
                objects_without_ends.append(obj)
        if len(objects_without_ends) == len(objects):
            raise SceneError(_NO_END)
        for obj in objects_without_ends:  # deselect, so that the move which follows leaves them alone
            put_selection(obj, np.zeros(len(vertices_of(obj).ids), bool))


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
            update_spline_object(obj)


class AndMove(bpy.types.Macro):
    """One of our operators, and then Blender's Move: one undo step, with all of Move's keys."""

    bl_options = {"REGISTER", "UNDO"}
    #: The identifier of the operator that runs before Move.
    first_operator: ClassVar[str]

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        if reason := keys_unavailable(context):
            cls.poll_message_set(reason)  # type: ignore[attr-defined]
        return not reason

    @classmethod
    def assemble(cls) -> None:
        """Define the steps. Blender allows that only once the class is registered."""
        cls.define(cls.first_operator)
        move = cls.define("TRANSFORM_OT_translate")
        set_properties(move.properties, use_proportional_edit=False, mirror=False)


class ExtrudeMove(AndMove):
    """Continue from the selected end with a control point, or a row, that follows the mouse"""

    bl_idname = "splinewright.extrude_move"
    bl_label = "Extrude and Move"
    first_operator = "SPLINEWRIGHT_OT_extrude_ends"


class DuplicateMove(AndMove):
    """Copy the selected shapes, or the selected runs and blocks of them, and move the copies"""

    bl_idname = "splinewright.duplicate_move"
    bl_label = "Duplicate Shapes"
    first_operator = "SPLINEWRIGHT_OT_duplicate_shapes"


class AddPointAtMouse(OnNet):
    """Continue from the selected end to the mouse; with no end selected, take the nearest curve through it"""

    bl_idname = "splinewright.add_point_at_mouse"
    bl_label = "Add Point at Mouse"

    location: FloatVectorProperty(name="Location", description="Where the point goes", subtype="TRANSLATION")
    shape_index: IntProperty(
        name="Spline", description="Which spline or patch, if no end is selected", min=0, options={"HIDDEN"}
    )

    @staticmethod
    def _selected_end_points(obj: bpy.types.Object) -> Array:
        vertices = vertices_of(obj)
        end_vertices = [end.vertices for end in selected_ends(obj)]
        return vertices.net.positions[np.concatenate([np.empty(0, int), *end_vertices])]

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        obj = active_of(context)
        view = View(context)
        pixel = view.pixel(event)
        end_points = self._selected_end_points(obj)
        hit = shape_under(view, pixel, {obj: scene.read(obj)})
        if not hit:  # an empty net: Blender's command starts a chain, which is then adopted
            return {"PASS_THROUGH"}
        # If everything is selected, the selection singles out no end, and the mouse decides.
        if len(end_points) and not vertices_of(obj).selected.all():
            depth_reference = in_world(obj, end_points).mean(axis=0)
        else:
            depth_reference = hit.point
        self.location = view.point_at_depth_of(depth_reference, pixel)
        self.shape_index = hit.shape_index
        return self.execute(context)

    def run(self, context: bpy.types.Context) -> None:
        obj = active_of(context)
        target = (np.linalg.pinv(matrix_of(obj.matrix_world)) @ [*self.location, 1])[:3]  # in local space
        _require_untrimmed([obj])
        if not vertices_of(obj).selected.all() and extrude_ends(obj):
            self._move_selection_to(obj, target)
        else:
            self._add_point_at(obj, target)

    @staticmethod
    def _move_selection_to(obj: bpy.types.Object, target: Array) -> None:
        vertices = vertices_of(obj)
        centre = vertices.net.positions[vertices.selected].mean(axis=0)
        offset = matrix_of(obj.matrix_world)[:3, :3] @ (target - centre)
        bpy.ops.transform.translate(value=offset.tolist(), orient_type="GLOBAL", use_proportional_edit=False)

    def _add_point_at(self, obj: bpy.types.Object, target: Array) -> None:
        """Add a point to the shape, and leave only the control point nearest to the target selected."""

        def add_point(_obj: bpy.types.Object, items: list[Item], _parts: list[Part | None]) -> list[Item]:
            if self.shape_index >= len(items) or isinstance(items[self.shape_index].shape, geometry.Triangle):
                raise SceneError("a point can only be added to a curve or a surface")
            item = items[self.shape_index]
            (new_item,) = item.apply_recipe(add_point_recipe(item.shape, target, axis=0), linear=True)
            distances = norm(flat_points(new_item.shape) - target)
            is_nearest = np.arange(len(distances)) == distances.argmin()
            result = [replace(other, selected=np.zeros(other.shape.weights.size, bool)) for other in items]
            result[self.shape_index] = replace(new_item, selected=is_nearest)
            return result

        self.warn(rework([obj], add_point).notes)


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
        view = View(context)
        nearest_distance = _PICK_RADIUS * present(context.preferences).system.ui_scale
        for obj in working_objects(context):
            vertices, layout = require_intact_net(obj)
            if not len(layout.legs.ends):
                continue
            leg_ends = in_world(obj, vertices.net.positions[layout.legs.ends])
            distances = leg_distances(view, view.pixel(event), leg_ends)
            if distances.min() < nearest_distance:
                nearest_distance = distances.min()
                self.object_name = obj.name
                self.leg = int(distances.argmin())
        return self.execute(context) if self.object_name else {"CANCELLED"}

    def run(self, context: bpy.types.Context) -> None:
        objects = working_objects(context)
        obj = next((other for other in objects if other.name == self.object_name), objects[0])
        vertices, layout = require_intact_net(obj)
        if self.leg >= len(layout.legs.ends):
            raise SceneError("There is no such leg in the control net")
        row = row_through(layout, vertices.net.positions, self.leg)
        if self.toggle:
            selected = vertices.selected.copy()
            selected[row] = not selected[row].all()
        else:
            selected = np.zeros_like(vertices.selected)
            selected[row] = True
            bpy.ops.mesh.select_all(action="DESELECT")  # in the other objects too
        put_selection(obj, selected)


class ConnectEnds(OnNet):
    """Join the two selected ends: two curves become one, and the ends of one shape close it"""

    bl_idname = "splinewright.connect_ends"
    bl_label = "Connect Ends"

    def run(self, context: bpy.types.Context) -> None:
        ends_by_object = {obj: ends for obj in working_objects(context) if (ends := selected_ends(obj))}
        if len(ends_by_object) > 1:
            raise SceneError("These ends are in different objects; join those first, with Ctrl+J")
        obj = next(iter(ends_by_object), active_of(context))
        ends = ends_by_object.get(obj, [])
        on_one_shape = len({end.number for end in ends}) == 1
        if on_one_shape:
            ends = ends[:2]  # a wholly selected surface has four, and closes along U
        if len(ends) != 2 or (on_one_shape and ends[0].axis != ends[1].axis):
            raise SceneError("Select two open ends of curves, or two rows along open edges of surfaces")
        first, second = ends
        if not on_one_shape:
            bridge_ends(obj, first, second)
            return

        def close(shape: geometry.Curve | geometry.Surface) -> geometry.Shape:
            return geometry.set_closed(shape, **axis_keyword(shape, first.axis))

        rework([obj], lambda _obj, items, _parts: with_item_changed(items, first.number, close))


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
        selections = [vertices_of(obj).selected for obj in working_objects(context)]
        all_or_nothing = all(selected.all() or not selected.any() for selected in selections)
        if all_or_nothing and not self.properties.is_property_set("what"):
            self.what = "LOOSE"  # moving such a selection out would separate nothing
        return self.execute(context)

    def run(self, context: bpy.types.Context) -> str:
        objects = working_objects(context)
        existing_objects = set(bpy.data.objects)
        if self.what == "SELECTED":
            with_selection = [obj for obj in objects if complete_selection(obj, strips_only=True)]
            if not with_selection or any(vertices_of(obj).selected.all() for obj in with_selection):
                raise SceneError("Select some of the shapes, or a run or strip of one, but not everything")
        bpy.ops.mesh.separate(type=self.what)
        new_objects = [obj for obj in current_layer().objects if obj not in existing_objects]
        if not new_objects:
            raise SceneError("There is only one part; select a run or a strip of it to separate that")
        leave_edit_mode(context)
        for obj in (*objects, *new_objects):
            update_spline_object(obj)
        select_only(new_objects, new_objects[0])
        return f"Made {len(new_objects):,} new object(s)"


class JoinObjects(Operator):
    """Gather the shapes of the selected objects in the active one"""

    bl_idname = "splinewright.join_objects"
    bl_label = "Gather in Active Object"

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        objects = working_objects(context)
        can_join = context.mode == "OBJECT" and len(objects) > 1 and objects[0].type == "MESH"
        if can_join and any(map(scene.is_spline_object, objects)):
            return None
        return "Select several objects, a spline object among them"

    def run(self, context: bpy.types.Context) -> None:
        objects = working_objects(context)
        plain_meshes = [obj for obj in objects if obj.type == "MESH" and not scene.is_spline_object(obj)]
        if plain_meshes:
            raise SceneError(
                f"{plain_meshes[0].name!r} is an ordinary mesh; use Convert to Mesh on the splines first"
            )
        if any(map(is_native, objects)):  # Blender's Join would skip these
            others = [obj for obj in objects[1:] if scene.has_shapes(obj)]
            self.warn(gather(objects[0], others).notes)
            return
        for obj in objects:
            if scene.is_spline_object(obj):
                require_editable(obj, shape_data(obj))
                update_spline_object(obj)
        select_only(objects, objects[0])  # Blender's Join needs an active object
        bpy.ops.object.join()
        update_spline_object(objects[0])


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
