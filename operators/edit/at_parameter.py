"""Operators that work at one place on a shape, which may be typed, taken from the 3D cursor, or clicked."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import count

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ... import geometry, scene
from ...geometry import Curve, GeometryError, Shape, Surface, Triangle, Trimmed
from ...geometry.arrays import Array, divide
from ...geometry.shapes.axis import bases_of, basis_of
from ...geometry.shapes.kinds import Patch, shape_list
from ...scene import SceneError
from ...scene.animation.de_casteljau import place_on
from ...scene.blender.access import Status, current_scene, window_manager
from ...scene.modelling.editing import edit_parts
from ...scene.modelling.net_editing import ring_of
from ...scene.storage.items import Recipe, flat_points, legs_by_axis, net_edges
from ...scene.storage.selection import Part
from ...scene.storage.spline_object.reading import sound
from ..common.base import (
    Edit,
    along,
    clicked_object,
    direction_property,
    from_key_property,
    parameter_at,
    shape_objects,
    share_property,
    with_room,
)
from ..common.feedback import PREVIEW, Mark, segments_of, set_hints, show_marks
from ..common.pointing import (
    CANCEL,
    CONFIRM,
    NAVIGATION,
    ShapeHit,
    View,
    in_world,
    keys_unavailable,
    leg_distances,
    shape_under,
)


def _untrimmed(shape: Shape) -> Curve | Patch:
    return shape.surface if isinstance(shape, Trimmed) else shape


class AtParameter(Edit):
    """For operators that work at one place on each shape."""

    where: EnumProperty(
        name="At",
        description="How the place is given",
        items=(
            ("PARAMETER", "Position", "A share of the way from start to end"),
            ("LENGTH", "Length", "A distance from the start"),
            ("CURSOR", "3D Cursor", "The place nearest to the 3D cursor"),
        ),
    )
    parameter: share_property("Position", "From 0 at the start to 1 at the end", 0.5)
    across: share_property("Across", "On a triangle, from its first side toward the far corner", 1 / 3)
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
            self._view, self._shapes = View(context), {obj: scene.read(obj) for obj in shape_objects(context)}
        except SceneError as error:
            return self.refuse(str(error))
        self._crosswise = False
        self._aim(context, event)
        self._held = (
            event.type == "LEFTMOUSE" and event.value == "PRESS"
        )  # from the toolbar: until it is let go
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type in NAVIGATION:
            return {"PASS_THROUGH"}
        if event.value == "PRESS" and event.type in CANCEL:
            set_hints(context, None)
            return {"CANCELLED"}
        if event.type in CONFIRM and (
            event.value == "RELEASE" if self._held else event.value == "PRESS" and self.object_name
        ):
            set_hints(context, None)
            return self.execute(context) if self.object_name else {"CANCELLED"}
        self._crosswise ^= event.value == "PRESS" and event.type == "TAB"
        if event.type in ("MOUSEMOVE", "TAB"):
            self._aim(context, event)
        return {"RUNNING_MODAL"}

    def _aim(self, context: bpy.types.Context, event: bpy.types.Event) -> None:
        """Set the properties from the place under the mouse, and show what they would do."""
        set_hints(context, f"Click: {self.bl_label.lower()} here    Tab: the other direction    Esc: cancel")
        pixel = self._view.pixel(event)
        spot = shape_under(self._view, pixel, self._shapes)
        if not spot or not isinstance(spot.shape, self.kinds):
            self.object_name = ""
            show_marks([])
            return
        self.where, self.object_name, self.shape_index = "PARAMETER", spot.obj.name, spot.number
        if isinstance(spot.shape, Triangle):
            self.parameter, self.across = divide(spot.place[0], np.asarray(1 - spot.place[1])), spot.place[1]
        else:
            axis = self._axis_at(spot, pixel)
            basis = basis_of(spot.shape, axis)
            self.direction, self.parameter = "UV"[axis], (spot.place[axis] - basis.start) / basis.width
        show_marks(self._preview(spot))

    def _axis_at(self, spot: ShapeHit, pixel: Array) -> int:
        """As with a loop cut, the cut crosses the leg of the net that is nearest to the mouse."""
        points, wraps = (
            in_world(spot.obj, flat_points(spot.shape)),
            [basis.periodic for basis in bases_of(spot.shape)],
        )
        gaps = [
            leg_distances(self._view, pixel, points[legs]).min()
            for legs in legs_by_axis(spot.shape.weights.shape, wraps)
        ]
        return (int(np.argmin(gaps)) + self._crosswise) % len(gaps)

    def _preview(self, spot: ShapeHit) -> list[Mark]:
        marks = [Mark(spot.point[None], PREVIEW, 10)]
        for number, (axis, share) in self._clicked(spot.obj).items():
            shape = _untrimmed(self._shapes[spot.obj][number])
            if isinstance(shape, Surface):
                marks.append(
                    Mark(
                        in_world(
                            spot.obj, segments_of(shape.iso_curve(parameter_at(shape, axis, share), axis))
                        ),
                        PREVIEW,
                        2.5,
                    )
                )
        if isinstance(spot.shape, Curve):
            with suppress(GeometryError):  # there is no room just here
                nets = [
                    flat_points(shape)[net_edges(shape)]
                    for shape in shape_list(self.plan(Part(spot.obj, spot.shape, None))(spot.shape))
                ]
                marks += [
                    Mark(in_world(spot.obj, np.concatenate(nets)), PREVIEW),
                    Mark(in_world(spot.obj, np.concatenate(nets).reshape(-1, 3)), PREVIEW, 5),
                ]
        return marks

    def _clicked(self, obj: bpy.types.Object) -> dict[int, tuple[int, float]]:
        """The axis and the share for the clicked shape, and for the patches that the cut runs on into."""
        axis = self.axis or 0
        ring = (
            ring_of(sound(obj)[1], self.shape_index, axis)
            if scene.is_spline_object(obj)
            else {(self.shape_index, axis): False}
        )
        return {
            number: (along, 1 - self.parameter if backward else self.parameter)
            for (number, along), backward in ring.items()
        }

    def run(self, context: bpy.types.Context) -> str | None:
        if self.shape_index < 0:
            return super().run(context)
        obj = clicked_object(context, self.object_name)
        cuts, chosen = self._clicked(obj), (self.direction, self.parameter)
        numbers = count()

        def plan(part: Part) -> Recipe | None:
            if (cut := cuts.get(next(numbers))) is None or not isinstance(part.shape, self.kinds):
                return None
            self.direction, self.parameter = chosen if len(cuts) == 1 else ("UV"[cut[0]], cut[1])
            try:
                return self.plan(part)
            finally:
                self.direction, self.parameter = chosen

        return self.conclude(edit_parts([obj], plan, self.linear, whole=True))

    def plan(self, part: Part) -> Recipe:
        raise NotImplementedError

    def shown(self) -> Iterable[str]:
        unused = {
            "PARAMETER": ["length"],
            "LENGTH": ["parameter", "across"],
            "CURSOR": ["parameter", "across", "length"],
        }
        return [name for name in super().shown() if name not in unused[self.where]]

    def place(self, part: Part, axis: int) -> float | Array:
        """A parameter along the axis, or barycentric coordinates on a triangle."""
        shape = _untrimmed(part.shape)
        if self.where == "CURSOR":
            found = geometry.closest_point(
                shape.transform(part.matrix), current_scene().cursor.location
            ).parameter
            return found[axis] if isinstance(shape, Surface) else found
        if isinstance(shape, Triangle):
            if self.where == "LENGTH":
                raise GeometryError("A triangle has no length; use a position or the 3D cursor")
            return place_on(shape, np.array([self.parameter, self.across]))[0]
        if self.where == "PARAMETER":
            return parameter_at(shape, axis, self.parameter)
        ruler = (
            shape
            if isinstance(shape, Curve)
            else shape.iso_curve(parameter_at(shape, 1 - axis, 0.5), 1 - axis)
        )
        return float(ruler.transform(part.matrix).parameter_at(self.length))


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

    def shown(self) -> Iterable[str]:
        return [name for name in super().shown() if name != "across"]

    def plan(self, part: Part) -> Recipe:
        places = {
            axis: with_room(part.shape, axis, float(self.place(part, axis))) for axis in self.axes(part.shape)
        }

        def refined(shape: Curve | Surface) -> Shape:
            for axis, t in places.items():
                shape = shape.insert_knot(t, times=self.times, **along(shape, axis))
            return shape

        return refined


class Split(AtParameter):
    """Cut into separate pieces without changing the shape. A closed shape opens, a triangle becomes three"""

    bl_idname = "splinewright.split"
    bl_label = "Split"

    direction: direction_property()

    def plan(self, part: Part) -> Recipe:
        if isinstance(part.shape, Triangle):
            centre = self.place(part, 0)
            return lambda triangle: triangle.split(centre)
        places = {axis: float(self.place(part, axis)) for axis in self.axes(part.shape)}

        def pieces(shape: Curve | Surface) -> list[Curve | Surface]:
            found = [shape]
            for axis, t in places.items():
                basis, keywords = basis_of(shape, axis), along(shape, axis)
                found = [
                    piece
                    for whole in found
                    for piece in (
                        [whole.part(t, t + basis.width, **keywords)]
                        if basis.periodic
                        else whole.split(t, **keywords)
                    )
                ]
            return found

        return pieces


CLASSES = (InsertKnot, Split)
