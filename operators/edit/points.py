"""Operators on single control points, their weights and their knots."""

from collections.abc import Iterable
from dataclasses import replace

import bpy
import numpy as np
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    StringProperty,
)

from ... import geometry
from ...formats.numbers import Dialect, Row, format_numbers
from ...geometry import Curve, Shape, Surface
from ...geometry.arguments import Numbers
from ...geometry.arrays import Array, unit
from ...geometry.kernel.basis import Basis
from ...geometry.shapes.axis import bases_of, basis_of
from ...geometry.shapes.kinds import expect
from ...scene import SceneError, is_spline_object, read
from ...scene.blender.access import Status, active_of, current_scene, present, window_manager
from ...scene.modelling.editing import rework, selected_parts
from ...scene.storage.items import Item, Recipe
from ...scene.storage.selection import Part
from ..common.base import (
    ALL_KINDS,
    Edit,
    direction_property,
    in_edit_mode,
    shape_objects,
)
from ..common.pointing import from_key_property, keys_unavailable
from ..common.recipes import KNOT_SNAP, axis_keyword, insertable_knot, with_item_changed

_NEAR_KNOT = 1e-3  # of the shortest span; a projection this near to a knot is moved onto it
_CHORD_BIAS = 1e-6  # of the chord; it gives an end a direction even if its last leg has no length


class AddPoint(Edit):
    """Add a control point that takes the curve through the 3D cursor; on a surface, add a row near it"""

    bl_idname = "splinewright.add_point"
    bl_label = "Add Point at Cursor"
    kinds = (Curve, Surface)

    direction: direction_property(both=False)

    def plan(self, part: Part) -> Recipe:
        cursor = current_scene().cursor.location
        target = (np.linalg.pinv(part.matrix) @ [*cursor[:], 1])[:3]  # in local space
        if getattr(part.obj.data, "dimensions", "") == "2D":
            target[2] = 0
        return add_point_recipe(part.shape, target, self.axes(part.shape)[0])


def add_point_recipe(shape: Shape, target: Array, axis: int) -> Recipe:
    """Take a curve through the target with one more control point, or give a surface a row near it.

    The recipe is also applied to the shape keys, so whatever it measures, it measures on `shape`.
    """
    projection = geometry.closest_point(shape, target)
    if isinstance(shape, Surface):
        knot = insertable_knot(shape, axis, projection.parameter[axis])
        return lambda surface: surface.insert_knot(knot, axis)
    basis = basis_of(shape, 0)
    t = float(basis.snap(projection.parameter, _NEAR_KNOT * np.diff(basis.breaks).min()))
    if t in (basis.start, basis.end) and not basis.periodic:  # the target is beyond an end
        at_start = t == basis.start
        end_point = shape.points[0] if at_start else shape.points[-1]
        return lambda curve: geometry.extrude_points(curve, target - end_point, at_start)
    t = insertable_knot(shape, 0, t)
    return lambda curve: geometry.add_point(curve, t, target - expect(shape, Curve).evaluate(t))


def _straight_on_offset(shape: Shape, axis: int, at_start: bool) -> Array:
    """An offset that continues a side in the mean direction of its last legs, by the mean length of a leg."""
    points = shape.points.swapaxes(0, axis)
    if at_start:
        points = points[::-1]
    mean_leg_length = np.linalg.norm(np.diff(points, axis=0), axis=-1).mean()
    directions = points[-1] - points[-2] + _CHORD_BIAS * (points[-1] - points[0])
    return mean_leg_length * unit(directions.reshape(-1, 3).mean(axis=0))


class ExtrudePoints(Edit):
    """Continue from the selected end with a new control point, or a new row of them"""

    bl_idname = "splinewright.extrude_points"
    bl_label = "Extrude Points"
    kinds = (Curve, Surface)
    no_change_message = "Select the control point at an open end, or a whole row along an open edge"

    offset: FloatVectorProperty(
        name="Offset", description="Where the new points go; zero carries straight on", subtype="TRANSLATION"
    )
    direction: direction_property(both=False)

    def _side_to_extrude(self, part: Part) -> tuple[int, bool] | None:
        """Its axis, and whether it is at the start. Unless a selection says otherwise, it is at the end."""
        if part.selected is None or part.selected.all():
            return self.axes(part.shape)[0], False
        selected = part.selected.reshape(part.shape.weights.shape)
        sides = []
        for axis in range(selected.ndim):
            for at_start, index in ((False, -1), (True, 0)):
                if selected.take(index, axis).all() and not basis_of(part.shape, axis).periodic:
                    sides.append((axis, at_start))
        return sides[0] if sides else None

    def plan(self, part: Part) -> Recipe | None:
        side = self._side_to_extrude(part)
        if not side:
            return None
        axis, at_start = side
        if any(self.offset):
            offset = np.linalg.pinv(part.matrix)[:3, :3] @ self.offset
        else:
            offset = _straight_on_offset(part.shape, axis, at_start)
        if not offset.any():
            raise SceneError("this edge has no one direction to carry on in; give an offset")
        return lambda shape: geometry.extrude_points(shape, offset, at_start, **axis_keyword(shape, axis))

    def run(self, context: bpy.types.Context) -> str | None:
        def extrude(_obj: bpy.types.Object, items: list[Item], parts: list[Part | None]) -> list[Item]:
            return [self._extrude_item(item, part) for item, part in zip(items, parts, strict=True)]

        return self.conclude(rework(shape_objects(context), extrude))

    def _extrude_item(self, item: Item, part: Part | None) -> Item:
        """Only the new end is left selected, ready to be moved."""
        if not part or not isinstance(part.shape, self.kinds):
            return item
        recipe = self.plan(part)
        if not recipe:
            return item
        (new_item,) = item.apply_recipe(recipe, linear=True)
        axis, at_start = present(self._side_to_extrude(part))
        end_index = 0 if at_start else -1
        selected = np.zeros(new_item.shape.weights.shape, dtype=bool)
        selected.swapaxes(0, axis)[end_index] = True
        return replace(new_item, selected=selected.ravel())


class OnSelection(Edit):
    """An edit that needs selected control points, and so Edit Mode."""

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if reason := super().unavailable(context):
            return reason
        return None if in_edit_mode(context) else "Select control points in Edit Mode"


_DELETE_MODES = (
    ("AUTO", "Selection", "The points of curves, and the rows and patches that are selected whole"),
    ("U", "Rows Along U", "On surfaces, every row along U that has a selected point"),
    ("V", "Rows Along V", "On surfaces, every row along V that has a selected point"),
    ("SHAPES", "Whole Shapes", "Every shape that has a selected point"),
)


class DeletePoints(OnSelection):
    """Remove the selected control points, whole rows of a surface, or whole patches"""

    bl_idname = "splinewright.delete_points"
    bl_label = "Delete Points"

    what: EnumProperty(
        name="Delete",
        description="What the selected points stand for",
        items=_DELETE_MODES,
        options={"SKIP_SAVE"},
    )
    from_key: from_key_property()

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> Status:
        if self.from_key and keys_unavailable(context):
            return {"PASS_THROUGH"}
        try:
            parts = [part for obj in shape_objects(context) for part in selected_parts(obj)]
        except SceneError as error:
            return self.refuse(str(error))
        # A selection that is neither a whole shape nor whole rows needs a menu to say what is meant.
        ambiguous_parts = [
            part for part in parts if not present(part.selected).all() and not self._indices_to_delete(part)
        ]
        if not ambiguous_parts or self.properties.is_property_set("what"):
            return self.execute(context)
        if any(isinstance(part.shape, Surface) for part in ambiguous_parts):
            choices = ["U", "V", "SHAPES"]
        else:
            choices = ["SHAPES"]
        labels = {mode: label for mode, label, _description in _DELETE_MODES}

        def draw(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
            for choice in choices:
                present(menu.layout).operator(DeletePoints.bl_idname, text=labels[choice]).what = choice

        window_manager().popup_menu(draw, title=self.bl_label)
        return {"CANCELLED"}

    def _indices_to_delete(self, part: Part) -> dict[int, Array]:
        """For each axis, the indices along it of the points or rows to delete."""
        if isinstance(part.shape, Surface) and self.what in ("U", "V"):
            axis = 1 if self.what == "U" else 0  # a row along U has one index along V
            return {axis: np.flatnonzero(part.selected_along(axis))}
        selected = present(part.selected).reshape(part.shape.weights.shape)
        indices_by_axis = {}
        for axis in range(len(bases_of(part.shape))):
            selected_by_row = selected.swapaxes(0, axis).reshape(selected.shape[axis], -1)
            whole_rows = np.flatnonzero(selected_by_row.all(axis=1))
            if len(whole_rows):
                indices_by_axis[axis] = whole_rows
        return indices_by_axis

    def plan(self, part: Part) -> Recipe:
        indices_by_axis = self._indices_to_delete(part)
        counts = part.shape.weights.shape
        too_few_left = any(counts[axis] - len(indices) < 2 for axis, indices in indices_by_axis.items())
        if self.what == "SHAPES" or present(part.selected).all() or too_few_left:
            return lambda _shape: []  # the whole shape goes
        if not indices_by_axis:
            raise SceneError("a patch needs its whole net; select whole rows of a surface, or a whole patch")

        def delete_points(shape: Curve | Surface) -> Shape:
            for axis, indices in indices_by_axis.items():
                shape = geometry.delete_points(shape, indices, **axis_keyword(shape, axis))
            return shape

        return delete_points


class SetWeight(Edit):
    """Set how strongly the selected control points pull the shape toward them"""

    bl_idname = "splinewright.set_weight"
    bl_label = "Set Weight"
    has_dialog = True
    kinds = ALL_KINDS

    weight: FloatProperty(
        name="Weight",
        description="1 is normal; more pulls harder",
        default=1,
        min=1e-4,
        soft_min=0.05,
        soft_max=10,
        max=1e4,
    )
    multiply: BoolProperty(name="Multiply", description="Scale the weights instead of replacing them")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        return window_manager().invoke_props_popup(self, event)

    def plan(self, part: Part) -> Recipe:
        old_weights = part.shape.weights
        new_weights = self.weight * old_weights if self.multiply else self.weight
        selected = True if part.selected is None else part.selected.reshape(old_weights.shape)
        return lambda shape: shape.with_points(weights=np.where(selected, new_weights, old_weights))


class Reverse(Edit):
    """Swap start and end without changing the shape. On a patch, this flips the normals"""

    bl_idname = "splinewright.reverse"
    bl_label = "Reverse"
    kinds = ALL_KINDS

    direction: direction_property(both=False)

    def plan(self, part: Part) -> Recipe:
        return lambda shape: shape.reverse(**axis_keyword(shape, self.axes(shape)[0]))


class SetClosed(Edit):
    """Close an open shape into a loop, or open a closed one"""

    bl_idname = "splinewright.set_closed"
    bl_label = "Open or Close"
    kinds = (Curve, Surface)

    action: EnumProperty(
        name="Action",
        description="What to do",
        items=(
            ("TOGGLE", "Toggle", "Open closed shapes, and close open ones"),
            ("CLOSE", "Close", "Make a loop"),
            ("OPEN", "Open", "Break the loop"),
        ),
    )
    direction: direction_property(both=False)

    def plan(self, part: Part) -> Recipe:
        (axis,) = self.axes(part.shape)
        if self.action == "TOGGLE":
            closed = not basis_of(part.shape, axis).periodic
        else:
            closed = self.action == "CLOSE"
        return lambda shape: geometry.set_closed(shape, closed, **axis_keyword(shape, axis))


class SetKnots(Edit):
    """Change the knots, which say where along the shape each control point has its effect"""

    bl_idname = "splinewright.set_knots"
    bl_label = "Set Knots"
    has_dialog = True

    mode: EnumProperty(
        name="Set",
        description="Which knots to set",
        items=(
            ("ONE", "One Knot", "Move one knot between its neighbours"),
            ("LIST", "All Knots", "Type the whole knot vector"),
            ("EVEN", "Even", "Space the knots evenly"),
        ),
    )
    index: IntProperty(name="Knot", description="The number of the knot, from zero", min=0)
    value: FloatProperty(name="Value", description="The knot's new value", step=1, precision=4)
    knots: StringProperty(
        name="Knots", description="As many rising numbers as there are points, plus the degree, plus one"
    )
    shape_index: IntProperty(name="Spline", description="Which spline or patch", min=0)
    direction: direction_property(both=False)

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if reason := super().unavailable(context):
            return reason
        if not is_spline_object(context.active_object):
            return "Blender's own splines have fixed knots; convert to a spline object"
        return None

    def shown_properties(self) -> Iterable[str]:
        names_by_mode = {"ONE": ["index", "value"], "LIST": ["knots"], "EVEN": []}
        return ["mode", *names_by_mode[self.mode]]

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> Status:
        if self.mode == "EVEN":
            return self.execute(context)
        try:
            shape = self._chosen_shape(read(active_of(context)))
        except SceneError as error:
            return self.refuse(str(error))
        knots = basis_of(shape, self.axes(shape)[0]).knots
        self.knots = format_numbers(knots.round(9))
        self.value = knots[min(self.index, len(knots) - 1)]
        return window_manager().invoke_props_dialog(self, width=400)

    def _chosen_shape(self, shapes: list[Shape]) -> Curve | Surface:
        shape = shapes[self.shape_index] if self.shape_index < len(shapes) else None
        if not isinstance(shape, Curve | Surface):
            raise SceneError(f"Spline {self.shape_index} is no curve or surface, and has no knots")
        return shape

    def run(self, context: bpy.types.Context) -> str | None:
        def set_knots(_obj: bpy.types.Object, items: list[Item], _parts: list[Part | None]) -> list[Item]:
            shape = self._chosen_shape([item.shape for item in items])
            (axis,) = self.axes(shape)
            knots = self._new_knots(basis_of(shape, axis))
            return with_item_changed(
                items,
                self.shape_index,
                lambda old: geometry.with_knots(old, knots, **axis_keyword(old, axis)),
            )

        return self.conclude(rework([active_of(context)], set_knots))

    def _new_knots(self, basis: Basis) -> Numbers | None:
        """The knots as `geometry.with_knots` takes them. None stands for even ones."""
        if self.mode == "EVEN":
            return None
        if self.mode == "LIST":
            words = self.knots.strip("[]() ").replace(",", " ").split()
            return Dialect("").numbers(Row(0, words))  # read as numbers in a file are
        if self.index >= len(basis.knots):
            raise SceneError(f"there are only {len(basis.knots)} knots")
        knots = basis.knots.copy()
        knots[self.index] = basis.snap(self.value, KNOT_SNAP * basis.width)
        return knots[basis.degree :] if basis.periodic else knots


CLASSES = (AddPoint, ExtrudePoints, DeletePoints, SetWeight, Reverse, SetClosed, SetKnots)
