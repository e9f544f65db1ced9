"""Direct manipulation: drag a point of the shape itself, and have the control points follow."""

import bpy
import numpy as np
from bpy.props import FloatProperty, FloatVectorProperty, IntProperty, StringProperty

from ... import scene
from ...geometry import Curve, GeometryError, Triangle
from ...geometry.arrays import Array, divide, reject
from ...geometry.shapes.axis import bases_of
from ...geometry.shapes.triangle import barycentric_of
from ...scene import SceneError
from ...scene.blender.access import Status, current_layer, of_kind, window_manager
from ...scene.blender.bulk import matrix_of
from ...scene.modelling.dragging import Drag
from ...scene.storage.objects import scale_of
from ...scene.storage.summary import ShapeCounts
from ..common.base import Operator, shape_objects
from ..common.feedback import NET, PREVIEW, Mark, polyline_segments, set_hints, show_marks
from ..common.pointing import (
    CANCEL,
    NAVIGATION,
    ShapeHit,
    View,
    clickable_shapes,
    clicked_object,
    is_left_press,
    shape_under,
)

_PICK_RADIUS = 25  # pixels
_CURVE_PRIORITY_RADIUS = _PICK_RADIUS / 3  # a curve this near is preferred to a patch
_WHEEL_FACTORS = {"WHEELUPMOUSE": 1 / 1.25, "WHEELDOWNMOUSE": 1.25}  # as for proportional editing
_SMALLEST_FALLOFF = 0.1  # of the size; below this there is none
_CIRCLE_SEGMENTS = 64


class DragShape(Operator):
    """Grab any point of a curve or a surface and move it; the control points follow"""

    bl_idname = "splinewright.drag_shape"
    bl_label = "Drag Shape"

    object_name: StringProperty(
        name="Object", description="Empty for the active one", options={"HIDDEN", "SKIP_SAVE"}
    )
    shape_index: IntProperty(
        name="Shape", description="Which spline or patch", min=0, options={"HIDDEN", "SKIP_SAVE"}
    )
    place: FloatVectorProperty(
        name="Place", description="t, (u, v) or barycentric coordinates", options={"HIDDEN"}
    )
    offset: FloatVectorProperty(
        name="Move", description="How far the point goes", subtype="TRANSLATION", options={"SKIP_SAVE"}
    )
    falloff: FloatProperty(
        name="Falloff",
        description="Control points this near come along; zero moves the fewest",
        min=0,
        subtype="DISTANCE",
    )

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if any(map(scene.has_shapes, current_layer().objects)) else "There is no curve or surface"

    @classmethod
    def is_offered(cls, context: bpy.types.Context, counts: ShapeCounts) -> bool:
        return bool(shape_objects(context))

    def _start_drag(self, obj: bpy.types.Object) -> Drag:
        shapes = scene.read(obj)
        # `Drag` refuses an index that is out of range.
        bases = bases_of(shapes[self.shape_index]) if self.shape_index < len(shapes) else ()
        if bases:
            parameters = [basis.confine(np.array(t)) for basis, t in zip(bases, self.place, strict=False)]
        else:  # barycentric coordinates on a triangle
            parameters = self.place
        return Drag(obj, self.shape_index, np.array(parameters))

    def _apply_offset(self, obj: bpy.types.Object, drag: Drag) -> None:
        local_offset = np.linalg.pinv(matrix_of(obj.matrix_world)[:3, :3]) @ self.offset[:]
        drag.move(local_offset, self.falloff / scale_of(obj))

    def run(self, context: bpy.types.Context) -> None:
        obj = clicked_object(context, self.object_name)
        self._apply_offset(obj, self._start_drag(obj))

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        try:
            self._view = View(context)
            self._shapes = clickable_shapes(context)
        except SceneError as error:
            return self.refuse(str(error))
        #: The point that was clicked, as it was before the drag; None until then.
        self._drag_start: ShapeHit | None = None
        if is_left_press(event):
            status = self.modal(context, event)
            if not self._drag_start:
                set_hints(context, None)
                return {"CANCELLED"} if status == {"CANCELLED"} else {"PASS_THROUGH"}
        else:
            set_hints(context, "Drag: a point of a curve or a surface    Esc: cancel")
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        try:
            if self._drag_start:
                status = self._handle_drag(context, event, self._drag_start)
            else:
                status = self._handle_hover(context, event)
        except (SceneError, GeometryError) as error:
            status = self.refuse(str(error))
        if status & {"FINISHED", "CANCELLED"}:
            set_hints(context, None)
        return status

    def _handle_hover(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        """Highlight the point under the mouse, and start to drag it on a click."""
        if event.type in NAVIGATION:
            return {"PASS_THROUGH"}
        if event.type in CANCEL:
            return {"CANCELLED"}
        pixel = self._view.pixel(event)
        hit = self._hit_near(pixel)
        show_marks([Mark(hit.point[None], PREVIEW, 10)] if hit else [])
        if not hit or not is_left_press(event):
            return {"RUNNING_MODAL"}
        self.object_name = hit.obj.name
        self.shape_index = hit.shape_index
        if isinstance(hit.shape, Triangle):
            self.place = barycentric_of(hit.parameters[None])[0]
        else:
            self.place = np.resize(hit.parameters, 3)  # the property has three values; spare ones are ignored
        self._drag = self._start_drag(clicked_object(context, self.object_name))
        self._drag_start = hit
        #: "X", "Y" or "Z"; empty for free movement.
        self._locked_axis = ""
        #: (2,) pixels from the mouse to the point, so that the point does not jump when it is clicked.
        self._mouse_to_point = self._view.pixels(hit.point) - pixel
        return self._handle_drag(context, event, hit)

    def _hit_near(self, pixel: Array) -> ShapeHit | None:
        # Try objects that have only curves first, or a profile that lies on a surface could not be picked.
        curves = {
            obj: shapes for obj, shapes in self._shapes.items() if len(of_kind(shapes, Curve)) == len(shapes)
        }
        for shapes, radius in ((curves, _CURVE_PRIORITY_RADIUS), (self._shapes, _PICK_RADIUS)):
            hit = shape_under(self._view, pixel, shapes)
            if hit and hit.pixel_distance < radius:
                return hit
        return None

    def _handle_drag(self, context: bpy.types.Context, event: bpy.types.Event, start: ShapeHit) -> Status:
        if event.type in CANCEL:
            self._drag.move(np.zeros(3), 0)
            return {"CANCELLED"}
        if event.type == "LEFTMOUSE" and event.value == "RELEASE":
            return {"FINISHED"} if any(self.offset) else {"CANCELLED"}
        if event.type in _WHEEL_FACTORS and event.value == "PRESS":
            smallest = _SMALLEST_FALLOFF * start.shape.size * scale_of(start.obj)
            falloff = max(self.falloff, smallest) * _WHEEL_FACTORS[event.type]
            self.falloff = falloff if falloff > smallest else 0
        elif event.type in ("X", "Y", "Z") and event.value == "PRESS":
            self._locked_axis = "" if self._locked_axis == event.type else event.type
        elif event.type not in ("MOUSEMOVE", "LEFTMOUSE"):
            return {"RUNNING_MODAL"}
        offset = self._offset_to_mouse(event, start)
        # The click itself must move nothing, not even by a rounding error.
        self.offset = np.zeros(3) if event.type == "LEFTMOUSE" else offset
        self._apply_offset(start.obj, self._drag)
        self._show_drag(context, start, offset)
        return {"RUNNING_MODAL"}

    def _offset_to_mouse(self, event: bpy.types.Event, start: ShapeHit) -> Array:
        """The move, in world space, that takes the dragged point to the mouse."""
        pixel = self._view.pixel(event) + self._mouse_to_point
        offset = self._view.point_at_depth_of(start.point, pixel) - start.point
        if not self._locked_axis:
            return offset
        # Move along the axis to the point that is nearest to the ray through the mouse.
        axis = np.eye(3)["XYZ".index(self._locked_axis)]
        _, ray_direction = self._view.ray(pixel)
        axis_across_ray = reject(axis, ray_direction)
        return axis * divide(offset @ axis_across_ray, np.asarray(axis @ axis_across_ray))

    def _show_drag(self, context: bpy.types.Context, start: ShapeHit, offset: Array) -> None:
        """Show the dragged point, and the falloff as a circle that faces the view."""
        set_hints(
            context, "Wheel: falloff    X, Y, Z: along an axis    Esc: cancel", f"Falloff: {self.falloff:.3g}"
        )
        angles = np.linspace(0, 2 * np.pi, _CIRCLE_SEGMENTS + 1)
        view_axes = matrix_of(self._view.camera.view_matrix)[:2, :3]
        circle = start.point + self.falloff * np.column_stack([np.cos(angles), np.sin(angles)]) @ view_axes
        show_marks([Mark((start.point + offset)[None], PREVIEW, 10), Mark(polyline_segments(circle), NET)])


CLASSES = (DragShape,)
