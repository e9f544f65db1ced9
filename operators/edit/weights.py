"""Drag a handle along a leg of the control net, to change the weights at its ends.

The handle is the leg's weight point (Farin point). For the weights w0 and w1, it lies at the fraction
w1 / (w0 + w1) of the leg. The operator's `share` property is that fraction.
"""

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
from ..common.pointing import CANCEL

_END_MARGIN = 0.01  # of the leg; a handle on an end would mean a weight of zero
_MIN_LEG_PIXELS = 2


def _visible_pixels(context: bpy.types.Context, points: Array) -> list[Vector]:
    """Where points of the active object appear in the viewport, without those that are behind the eye."""
    if not context.region_data:
        return []
    pixels = []
    for point in points:
        world_point = active_of(context).matrix_world @ Vector(point)
        pixels.append(location_3d_to_region_2d(present(context.region), context.region_data, world_point))
    return of_kind(pixels, Vector)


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
        min=_END_MARGIN,
        max=1 - _END_MARGIN,
        subtype="FACTOR",
    )

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if scene.has_shapes(context.active_object) else "Select a curve or a surface"

    def _shape_and_leg(self, context: bpy.types.Context) -> tuple[Shape, Array]:
        """The leg is the (2,) indices of its control points."""
        shapes = scene.read(active_of(context))
        if self.shape_index < len(shapes):
            shape = shapes[self.shape_index]
            legs = net_edges(shape)
            if self.leg < len(legs):
                return shape, legs[self.leg]
        raise SceneError("There is no such leg in the control net")

    def run(self, context: bpy.types.Context) -> None:
        shape, (first, second) = self._shape_and_leg(context)
        weights = shape.weights.flatten()
        factor = weights[first] * self.share / (1 - self.share) / weights[second]
        if isinstance(shape, Curve) and not shape.periodic:
            weights[second:] *= factor  # scaling all the later weights leaves the other handles unmoved
        else:
            weights[second] *= factor
        scene.set_weights(active_of(context), self.shape_index, weights.reshape(shape.weights.shape))

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> Status:
        try:
            shape, leg = self._shape_and_leg(context)
        except SceneError as error:
            return self.refuse(str(error))
        self._end_pixels = _visible_pixels(context, flat_points(shape)[leg])
        if len(self._end_pixels) < 2 or (self._end_pixels[1] - self._end_pixels[0]).length < _MIN_LEG_PIXELS:
            return self.refuse("Turn the view so that both control points can be seen apart")
        #: The weights of the whole shape, to restore on cancelling.
        self._original_weights = shape.weights
        end_weights = shape.weights.flat[leg]
        self.share = end_weights[1] / end_weights.sum()
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type == "MOUSEMOVE":
            start, end = self._end_pixels
            offset = Vector((event.mouse_region_x, event.mouse_region_y)) - start
            fraction = offset.dot(end - start) / (end - start).length_squared
            self.share = np.clip(fraction, _END_MARGIN, 1 - _END_MARGIN)
            if self.execute(context) == {"CANCELLED"}:
                return {"CANCELLED"}
        elif event.type in CANCEL:
            scene.set_weights(active_of(context), self.shape_index, self._original_weights)
            return {"CANCELLED"}
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
            return {"FINISHED"}
        return {"RUNNING_MODAL"}


CLASSES = (DragWeight,)
