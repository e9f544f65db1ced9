"""Operators that work at one parameter of a shape, which is typed, taken from the 3D cursor, or clicked."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ... import geometry, scene
from ...geometry import Curve, GeometryError, Shape, Surface, Triangle, Trimmed
from ...geometry.arrays import Array, divide
from ...geometry.shapes.axis import bases_of, basis_of
from ...geometry.shapes.kinds import Patch, shape_list
from ...scene import SceneError
from ...scene.animation.de_casteljau import parameters_at_fractions
from ...scene.blender.access import Status, current_scene, window_manager
from ...scene.modelling.editing import edit_parts
from ...scene.modelling.net_editing import loop_cut_surfaces
from ...scene.storage.items import Recipe, flat_points, legs_by_axis, net_edges
from ...scene.storage.selection import Part
from ...scene.storage.spline_object.reading import require_intact_net
from ..common.base import Edit, direction_property, fraction_property, parameter_at, shape_objects
from ..common.feedback import PREVIEW, Mark, segments_of, set_hints, show_marks
from ..common.pointing import (
    CANCEL,
    CONFIRM,
    NAVIGATION,
    ShapeHit,
    View,
    clicked_object,
    from_key_property,
    in_world,
    is_left_press,
    keys_unavailable,
    leg_distances,
    shape_under,
)
from ..common.recipes import axis_keyword, insertable_knot

_AXIS_NAMES = ("U", "V")


class _CutPosition(NamedTuple):
    """Where a shape is cut: at a fraction of its domain along an axis."""

    axis: int
    fraction: float


def _untrimmed(shape: Shape) -> Curve | Patch:
    return shape.surface if isinstance(shape, Trimmed) else shape


class AtParameter(Edit):
    """An edit at one parameter of each shape. With `pick`, the artist clicks it, as for a loop cut."""

    where: EnumProperty(
        name="At",
        description="How the place is given",
        items=(
            ("PARAMETER", "Position", "A share of the way from start to end"),
            ("LENGTH", "Length", "A distance from the start"),
            ("CURSOR", "3D Cursor", "The place nearest to the 3D cursor"),
        ),
    )
    parameter: fraction_property("Position", "From 0 at the start to 1 at the end", 0.5)
    across: fraction_property("Across", "On a triangle, from its first side toward the far corner", 1 / 3)
    length: FloatProperty(
        name="Length", description="The distance from the start", default=1, min=0, subtype="DISTANCE"
    )
    pick: BoolProperty(
        name="Click", description="Choose the place with the mouse", options={"HIDDEN", "SKIP_SAVE"}
    )
    from_key: from_key_property()
    object_name: StringProperty(
        name="Object", description="The object that was clicked", options={"HIDDEN", "SKIP_SAVE"}
    )
    shape_index: IntProperty(
        name="Spline",
        description="The spline or patch that was clicked; -1 for all",
        default=-1,
        min=-1,
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if self.from_key and keys_unavailable(context):
            return {"PASS_THROUGH"}
        if not self.pick:
            return self.execute(context)
        try:
            self._view = View(context)
            self._shapes = {obj: scene.read(obj) for obj in shape_objects(context)}
        except SceneError as error:
            return self.refuse(str(error))
        self._use_other_axis = False
        self._follow_mouse(context, event)
        self._confirms_on_release = is_left_press(event)
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type in NAVIGATION:
            return {"PASS_THROUGH"}
        if event.value == "PRESS" and event.type in CANCEL:
            set_hints(context, None)
            return {"CANCELLED"}
        if self._is_confirmation(event):
            set_hints(context, None)
            return self.execute(context) if self.object_name else {"CANCELLED"}
        if event.value == "PRESS" and event.type == "TAB":
            self._use_other_axis = not self._use_other_axis
        if event.type in ("MOUSEMOVE", "TAB"):
            self._follow_mouse(context, event)
        return {"RUNNING_MODAL"}

    def _is_confirmation(self, event: bpy.types.Event) -> bool:
        if event.type not in CONFIRM:
            return False
        if self._confirms_on_release:
            return event.value == "RELEASE"
        return event.value == "PRESS" and bool(self.object_name)

    def _follow_mouse(self, context: bpy.types.Context, event: bpy.types.Event) -> None:
        """Set the properties from the point under the mouse, and show what they would do."""
        set_hints(context, f"Click: {self.bl_label.lower()} here    Tab: the other direction    Esc: cancel")
        pixel = self._view.pixel(event)
        hit = shape_under(self._view, pixel, self._shapes)
        if not hit or not isinstance(hit.shape, self.kinds):
            self.object_name = ""
            show_marks([])
            return
        self.where = "PARAMETER"
        self.object_name = hit.obj.name
        self.shape_index = hit.shape_index
        if isinstance(hit.shape, Triangle):
            u, v = hit.parameters
            self.parameter = divide(u, np.asarray(1 - v))  # at this v, u runs from 0 to 1 - v
            self.across = v
        else:
            axis = self._axis_to_cut(hit, pixel)
            basis = basis_of(hit.shape, axis)
            self.direction = _AXIS_NAMES[axis]
            self.parameter = (hit.parameters[axis] - basis.start) / basis.width
        show_marks(self._preview_marks(hit))

    def _axis_to_cut(self, hit: ShapeHit, pixel: Array) -> int:
        """As with a loop cut, the cut crosses the leg of the net that is nearest to the mouse."""
        points = in_world(hit.obj, flat_points(hit.shape))
        periodic = [basis.periodic for basis in bases_of(hit.shape)]
        axis_distances = [
            leg_distances(self._view, pixel, points[legs]).min()
            for legs in legs_by_axis(hit.shape.weights.shape, periodic)
        ]
        axis = int(np.argmin(axis_distances))
        if self._use_other_axis:
            axis = (axis + 1) % len(axis_distances)
        return axis

    def _preview_marks(self, hit: ShapeHit) -> list[Mark]:
        """The point, with the iso-curves along which surfaces would be cut, or a curve's new control net."""
        marks = [Mark(hit.point[None], PREVIEW, 10)]
        for index, cut in self._cuts_from_click(hit.obj).items():
            shape = _untrimmed(self._shapes[hit.obj][index])
            if isinstance(shape, Surface):
                iso_curve = shape.iso_curve(parameter_at(shape, cut.axis, cut.fraction), cut.axis)
                marks.append(Mark(in_world(hit.obj, segments_of(iso_curve)), PREVIEW, 2.5))
        if isinstance(hit.shape, Curve):
            with suppress(GeometryError):  # the edit is not possible at this parameter
                recipe = self.plan(Part(hit.obj, hit.shape, None))
                new_curves = shape_list(recipe(hit.shape))
                legs = np.concatenate([flat_points(curve)[net_edges(curve)] for curve in new_curves])
                marks.append(Mark(in_world(hit.obj, legs), PREVIEW))
                marks.append(Mark(in_world(hit.obj, legs.reshape(-1, 3)), PREVIEW, 5))
        return marks

    def _cuts_from_click(self, obj: bpy.types.Object) -> dict[int, _CutPosition]:
        """By shape index: the cut of the clicked shape, and of the patches into which it continues."""
        clicked_axis = self.axis or 0
        if not scene.is_spline_object(obj):
            return {self.shape_index: _CutPosition(clicked_axis, self.parameter)}
        _, layout = require_intact_net(obj)
        cuts = {}
        for (index, axis), is_reversed in loop_cut_surfaces(layout, self.shape_index, clicked_axis).items():
            fraction = 1 - self.parameter if is_reversed else self.parameter
            cuts[index] = _CutPosition(axis, fraction)
        return cuts

    def run(self, context: bpy.types.Context) -> str | None:
        if self.shape_index < 0:
            return super().run(context)
        obj = clicked_object(context, self.object_name)
        cuts = self._cuts_from_click(obj)
        indices = count()  # `plan` is called for each shape in order

        def plan(part: Part) -> Recipe | None:
            cut = cuts.get(next(indices))
            if cut is None or not isinstance(part.shape, self.kinds):
                return None
            if len(cuts) == 1:  # the direction stays as it is, and may be both
                return self._plan_with(part, self.direction, self.parameter)
            return self._plan_with(part, _AXIS_NAMES[cut.axis], cut.fraction)

        return self.conclude(edit_parts([obj], plan, self.linear, whole=True))

    def _plan_with(self, part: Part, direction: str, fraction: float) -> Recipe:
        """`plan` reads the properties, so they are given these values during the call."""
        saved_direction = self.direction
        saved_fraction = self.parameter
        self.direction = direction
        self.parameter = fraction
        try:
            return self.plan(part)
        finally:
            self.direction = saved_direction
            self.parameter = saved_fraction

    def plan(self, part: Part) -> Recipe:
        raise NotImplementedError

    def shown_properties(self) -> Iterable[str]:
        unused = {
            "PARAMETER": ["length"],
            "LENGTH": ["parameter", "across"],
            "CURSOR": ["parameter", "across", "length"],
        }
        return [name for name in super().shown_properties() if name not in unused[self.where]]

    def chosen_parameter(self, part: Part, axis: int) -> float | Array:
        """A parameter along the axis, or barycentric coordinates on a triangle."""
        shape = _untrimmed(part.shape)
        if self.where == "CURSOR":
            projection = geometry.closest_point(shape.transform(part.matrix), current_scene().cursor.location)
            return projection.parameter[axis] if isinstance(shape, Surface) else projection.parameter
        if isinstance(shape, Triangle):
            if self.where == "LENGTH":
                raise GeometryError("A triangle has no length; use a position or the 3D cursor")
            return parameters_at_fractions(shape, np.array([self.parameter, self.across]))[0]
        if self.where == "PARAMETER":
            return parameter_at(shape, axis, self.parameter)
        if isinstance(shape, Curve):
            curve = shape
        else:  # lengths on a surface are measured along the iso-curve through its middle
            other_axis = 1 - axis
            curve = shape.iso_curve(parameter_at(shape, other_axis, 0.5), other_axis)
        return float(curve.transform(part.matrix).parameter_at(self.length))


class InsertKnot(AtParameter):
    """Add one control point, or one row of them, at a chosen place without changing the shape"""

    bl_idname = "splinewright.insert_knot"
    bl_label = "Insert Knot"
    kinds = (Curve, Surface, Trimmed)

    times: IntProperty(
        name="Times",
        description="Insert as often as the degree to allow a sharp corner",
        default=1,
        min=1,
        soft_max=3,
        max=128,
    )
    direction: direction_property()

    def shown_properties(self) -> Iterable[str]:
        return [name for name in super().shown_properties() if name != "across"]

    def plan(self, part: Part) -> Recipe:
        knot_by_axis = {}
        for axis in self.axes(part.shape):
            t = float(self.chosen_parameter(part, axis))
            knot_by_axis[axis] = insertable_knot(part.shape, axis, t)

        def insert_knots(shape: Curve | Surface) -> Shape:
            for axis, t in knot_by_axis.items():
                shape = shape.insert_knot(t, times=self.times, **axis_keyword(shape, axis))
            return shape

        return insert_knots


class Split(AtParameter):
    """Cut into separate pieces without changing the shape. A closed shape opens, a triangle becomes three"""

    bl_idname = "splinewright.split"
    bl_label = "Split"

    direction: direction_property()

    def plan(self, part: Part) -> Recipe:
        if isinstance(part.shape, Triangle):
            barycentric = self.chosen_parameter(part, 0)
            return lambda triangle: triangle.split(barycentric)
        t_by_axis = {axis: float(self.chosen_parameter(part, axis)) for axis in self.axes(part.shape)}

        def split(shape: Curve | Surface) -> list[Curve | Surface]:
            pieces = [shape]
            for axis, t in t_by_axis.items():
                basis = basis_of(shape, axis)
                keyword = axis_keyword(shape, axis)
                if basis.periodic:  # one cut only opens it
                    pieces = [piece.part(t, t + basis.width, **keyword) for piece in pieces]
                else:
                    pieces = [half for piece in pieces for half in piece.split(t, **keyword)]
            return pieces

        return split


CLASSES = (InsertKnot, Split)
