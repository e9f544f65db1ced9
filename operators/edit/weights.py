"""Drag a frame point along its leg of the control net, to change the weights at its ends."""

import bpy
import numpy as np
from bpy.props import FloatProperty, IntProperty
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector

from ... import scene
from ...geometry import Curve, Shape
from ...geometry.arrays import Array
from ...scene import SceneError
from ...scene.blender.access import Status, active_of, of_kind, present, window_manager
from ...scene.storage.items import flat_points, net_edges
from ..common.base import ALL_KINDS, Edit

_NEAREST_END = 0.01


class DragWeight(Edit):
    """Drag toward a control point to make it pull harder"""

    bl_idname = "splinewright.drag_weight"
    bl_label = "Drag Weight"
    kinds = ALL_KINDS
    bl_options = {"REGISTER", "UNDO", "BLOCKING"}

    shape_index: IntProperty(name="Spline", description="Which spline or patch", min=0, options={"HIDDEN"})
    leg: IntProperty(name="Leg", description="Which leg of the control net", min=0, options={"HIDDEN"})
    share: FloatProperty(
        name="Balance",
        description="Where the handle sits between its two control points",
        default=0.5,
        min=_NEAREST_END,
        max=1 - _NEAREST_END,
        subtype="FACTOR",
    )

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if scene.has_shapes(context.active_object) else "Select a curve or a surface"

    def _leg(self, context: bpy.types.Context) -> tuple[Shape, Array]:
        shapes = scene.read(active_of(context))
        if self.shape_index >= len(shapes) or self.leg >= len(legs := net_edges(shapes[self.shape_index])):
            raise SceneError("There is no such leg in the control net")
        return shapes[self.shape_index], legs[self.leg]

    def run(self, context: bpy.types.Context) -> None:
        shape, (first, second) = self._leg(context)
        weights = shape.weights.flatten()
        # On an open curve, scaling all the later weights leaves every other handle where it is.
        scaled = slice(second, None) if isinstance(shape, Curve) and not shape.periodic else second
        weights[scaled] *= weights[first] * self.share / (1 - self.share) / weights[second]
        scene.set_weights(active_of(context), self.shape_index, weights.reshape(shape.weights.shape))

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> Status:
        try:
            shape, leg = self._leg(context)
        except SceneError as error:
            return self.refuse(str(error))
        world = (active_of(context).matrix_world @ Vector(point) for point in flat_points(shape)[leg])
        ends = (
            [location_3d_to_region_2d(present(context.region), context.region_data, point) for point in world]
            if context.region_data
            else []
        )
        self._ends = of_kind(ends, Vector)
        if len(self._ends) < 2 or (self._ends[1] - self._ends[0]).length < 2:
            return self.refuse("Turn the view so that both control points can be seen apart")
        self._before = shape.weights
        self.share = shape.weights.flat[leg[1]] / shape.weights.flat[leg].sum()
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type == "MOUSEMOVE":
            start, end = self._ends
            offset = Vector((event.mouse_region_x, event.mouse_region_y)) - start
            self.share = np.clip(
                offset.dot(end - start) / (end - start).length_squared, _NEAREST_END, 1 - _NEAREST_END
            )
            if self.execute(context) == {"CANCELLED"}:
                return {"CANCELLED"}
        elif event.type in ("RIGHTMOUSE", "ESC"):
            scene.set_weights(active_of(context), self.shape_index, self._before)
            return {"CANCELLED"}
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
            return {"FINISHED"}
        return {"RUNNING_MODAL"}


CLASSES = (DragWeight,)
