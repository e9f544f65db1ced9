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
from ...formats.numbers import Dialect, Row, spelled
from ...geometry import Curve, Shape, Surface
from ...geometry.arguments import Numbers
from ...geometry.arrays import Array, unit
from ...geometry.kernel.basis import Basis
from ...geometry.shapes.axis import bases_of, basis_of
from ...geometry.shapes.kinds import expect
from ...scene import SceneError, is_spline_object, read
from ...scene.blender.access import Status, active_of, present, window_manager
from ...scene.modelling.editing import rework, selected_parts
from ...scene.storage.items import Item, Recipe
from ...scene.storage.selection import Part
from ..common.base import (
    ALL_KINDS,
    Edit,
    along,
    cursor_in,
    direction_property,
    from_key_property,
    in_edit_mode,
    shape_objects,
    with_room,
)
from ..common.pointing import keys_unavailable


class AddPoint(Edit):
    """Add a control point that takes the curve through the 3D cursor; on a surface, add a row near it"""

    bl_idname = "splinewright.add_point"
    bl_label = "Add Point at Cursor"
    kinds = (Curve, Surface)

    direction: direction_property(both=False)

    def plan(self, part: Part) -> Recipe:
        flat = getattr(part.obj.data, "dimensions", "") == "2D"
        return adding_a_point(part.shape, cursor_in(part) * [1, 1, not flat], self.axes(part.shape)[0])


def adding_a_point(shape: Shape, target: Array, axis: int) -> Recipe:
    found = geometry.closest_point(shape, target)
    if isinstance(shape, Surface):
        return lambda state: state.insert_knot(with_room(shape, axis, found.parameter[axis]), axis)
    basis = basis_of(shape, 0)
    t = float(basis.snap(found.parameter, 1e-3 * np.diff(basis.breaks).min()))
    if t in (basis.start, basis.end) and not basis.periodic:
        offset = target - shape.points[0 if t == basis.start else -1]
        return lambda state: geometry.extrude_points(state, offset, t == basis.start)
    t = with_room(shape, 0, t)
    return lambda state: geometry.add_point(state, t, target - expect(shape, Curve).evaluate(t))


class ExtrudePoints(Edit):
    """Continue from the selected end with a new control point, or a new row of them"""

    bl_idname = "splinewright.extrude_points"
    bl_label = "Extrude Points"
    kinds = (Curve, Surface)
    idle = "Select the control point at an open end, or a whole row along an open edge"

    offset: FloatVectorProperty(
        name="Offset", description="Where the new points go; zero carries straight on", subtype="TRANSLATION"
    )
    direction: direction_property(both=False)

    def _end(self, part: Part) -> tuple[int, bool] | None:
        """The axis and whether it is at the start: as selected, or else the end of `direction`."""
        if part.selected is None or part.selected.all():
            return self.axes(part.shape)[0], False
        grid = part.selected.reshape(part.shape.weights.shape)
        ends = [
            (axis, end == 0)
            for axis in range(grid.ndim)
            for end in (-1, 0)
            if grid.take(end, axis).all() and not basis_of(part.shape, axis).periodic
        ]
        return ends[0] if ends else None

    def plan(self, part: Part) -> Recipe | None:
        if not (end := self._end(part)):
            return None
        axis, at_start = end
        rows = part.shape.points.swapaxes(0, axis)[:: -1 if at_start else 1]
        reach = np.linalg.norm(np.diff(rows, axis=0), axis=-1).mean()
        onward = reach * unit((rows[-1] - rows[-2] + 1e-6 * (rows[-1] - rows[0])).reshape(-1, 3).mean(axis=0))
        offset = np.linalg.pinv(part.matrix)[:3, :3] @ self.offset if any(self.offset) else onward
        if not offset.any():
            raise SceneError("this edge has no one direction to carry on in; give an offset")
        return lambda shape: geometry.extrude_points(shape, offset, at_start, **along(shape, axis))

    def run(self, context: bpy.types.Context) -> str | None:
        def extruded(_obj: bpy.types.Object, items: list[Item], parts: list[Part | None]) -> list[Item]:
            return [self._extruded(item, part) for item, part in zip(items, parts, strict=True)]

        return self.conclude(rework(shape_objects(context), extruded))

    def _extruded(self, item: Item, part: Part | None) -> Item:
        """Only the new end is left selected, ready to be moved."""
        recipe = part and isinstance(part.shape, self.kinds) and self.plan(part)
        if not part or not recipe:
            return item
        (made,), (axis, at_start) = item.through(recipe, True), self._end(part) or (0, False)
        selected = np.zeros(made.shape.weights.shape, dtype=bool)
        selected.swapaxes(0, axis)[0 if at_start else -1] = True
        return replace(made, selected=selected.ravel())


class OnSelection(Edit):
    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return super().unavailable(context) or (
            None if in_edit_mode(context) else "Select control points in Edit Mode"
        )


_DELETABLE = (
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
        items=_DELETABLE,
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
        unclear = [part for part in parts if not present(part.selected).all() and not self._rows(part)]
        if not unclear or self.properties.is_property_set("what"):
            return self.execute(context)
        choices = ["U", "V"] * any(isinstance(part.shape, Surface) for part in unclear) + ["SHAPES"]

        def draw(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
            for choice in choices:
                label = next(name for key, name, _ in _DELETABLE if key == choice)
                present(menu.layout).operator(DeletePoints.bl_idname, text=label).what = choice

        window_manager().popup_menu(draw, title=self.bl_label)
        return {"CANCELLED"}

    def _rows(self, part: Part) -> dict[int, Array]:
        """For each axis, the places along it to delete."""
        if isinstance(part.shape, Surface) and self.what in ("U", "V"):
            axis = int(self.what == "U")  # a row along U has one place along V
            return {axis: np.flatnonzero(part.rows(axis))}
        grid = present(part.selected).reshape(part.shape.weights.shape)
        rows = {
            axis: np.flatnonzero(grid.swapaxes(0, axis).reshape(grid.shape[axis], -1).all(axis=1))
            for axis in range(len(bases_of(part.shape)))
        }
        return {axis: numbers for axis, numbers in rows.items() if len(numbers)}

    def plan(self, part: Part) -> Recipe:
        rows = self._rows(part)
        too_few = any(part.shape.weights.shape[axis] - len(numbers) < 2 for axis, numbers in rows.items())
        if self.what == "SHAPES" or present(part.selected).all() or too_few:
            return lambda _: []
        if not rows:
            raise SceneError("a patch needs its whole net; select whole rows of a surface, or a whole patch")

        def fewer(shape: Curve | Surface) -> Shape:
            for axis, numbers in rows.items():
                shape = geometry.delete_points(shape, numbers, **along(shape, axis))
            return shape

        return fewer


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
        old = part.shape.weights
        chosen = True if part.selected is None else part.selected.reshape(old.shape)
        return lambda shape: shape.with_points(
            weights=np.where(chosen, self.weight * (old if self.multiply else 1), old)
        )


class Reverse(Edit):
    """Swap start and end without changing the shape. On a patch, this flips the normals"""

    bl_idname = "splinewright.reverse"
    bl_label = "Reverse"
    kinds = ALL_KINDS

    direction: direction_property(both=False)

    def plan(self, part: Part) -> Recipe:
        return lambda shape: shape.reverse(**along(shape, self.axes(shape)[0]))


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
        closed = {"CLOSE": True, "OPEN": False}.get(self.action, not basis_of(part.shape, axis).periodic)
        return lambda shape: geometry.set_closed(shape, closed, **along(shape, axis))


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
        free = is_spline_object(context.active_object)
        return super().unavailable(context) or (
            None if free else "Blender's own splines have fixed knots; convert to a spline object"
        )

    def shown(self) -> Iterable[str]:
        return ["mode", *{"ONE": ["index", "value"], "LIST": ["knots"], "EVEN": []}[self.mode]]

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> Status:
        if self.mode == "EVEN":
            return self.execute(context)
        try:
            shape = self._chosen(read(active_of(context)))
        except SceneError as error:
            return self.refuse(str(error))
        knots = basis_of(shape, self.axes(shape)[0]).knots
        self.knots, self.value = spelled(knots.round(9)), knots[min(self.index, len(knots) - 1)]
        return window_manager().invoke_props_dialog(self, width=400)

    def _chosen(self, shapes: list[Shape]) -> Curve | Surface:
        shape = shapes[self.shape_index] if self.shape_index < len(shapes) else None
        if not isinstance(shape, Curve | Surface):
            raise SceneError(f"Spline {self.shape_index} is no curve or surface, and has no knots")
        return shape

    def run(self, context: bpy.types.Context) -> str | None:
        def changed(_obj: bpy.types.Object, items: list[Item], _parts: list[Part | None]) -> list[Item]:
            shape = self._chosen([item.shape for item in items])
            (axis,) = self.axes(shape)
            knots = self._knots(basis_of(shape, axis))
            made = items[self.shape_index].through(
                lambda state: geometry.with_knots(state, knots, **along(state, axis)), True
            )
            return [*items[: self.shape_index], *made, *items[self.shape_index + 1 :]]

        return self.conclude(rework([active_of(context)], changed))

    def _knots(self, basis: Basis) -> Numbers | None:
        if self.mode == "EVEN":
            return None
        if self.mode == "LIST":
            return Dialect("").numbers(Row(0, self.knots.strip("[]() ").replace(",", " ").split()))
        if self.index >= len(basis.knots):
            raise SceneError(f"there are only {len(basis.knots)} knots")
        knots = basis.knots.copy()
        knots[self.index] = basis.snap(self.value, 1e-6 * basis.width)
        return knots[basis.degree :] if basis.periodic else knots


CLASSES = (AddPoint, ExtrudePoints, DeletePoints, SetWeight, Reverse, SetClosed, SetKnots)
