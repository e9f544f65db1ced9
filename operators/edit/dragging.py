"""Grab a point of the shape itself."""

import bpy
import numpy as np
from bpy.props import FloatProperty, FloatVectorProperty, IntProperty, StringProperty

from ... import scene
from ...geometry import Curve, GeometryError, Triangle
from ...geometry.arrays import divide, reject
from ...geometry.shapes.axis import bases_of
from ...geometry.shapes.triangle import barycentric_of
from ...scene import SceneError
from ...scene.blender.access import Status, current_layer, of_kind, window_manager
from ...scene.blender.bulk import matrix_of
from ...scene.modelling.dragging import Drag
from ...scene.storage.objects import scale_of
from ...scene.storage.summary import ShapeCounts
from ..common.base import Operator, clicked_object, shape_objects
from ..common.feedback import NET, PREVIEW, Mark, set_hints, show_marks, strip
from ..common.pointing import CANCEL, NAVIGATION, ShapeHit, View, shape_under, visible_shapes

_REACH = 25  # pixels
_WHEEL = {"WHEELUPMOUSE": 1 / 1.25, "WHEELDOWNMOUSE": 1.25}  # as for proportional editing
_SMALLEST_FALLOFF = 0.1  # of the size; below this there is none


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
    def offered(cls, context: bpy.types.Context, held: ShapeCounts) -> bool:
        return bool(shape_objects(context))

    def _started(self, context: bpy.types.Context) -> tuple[bpy.types.Object, Drag]:
        obj = clicked_object(context, self.object_name)
        bases = (
            bases_of(scene.read(obj)[self.shape_index :][0])
            if self.shape_index < len(scene.read(obj))
            else ()
        )
        place = [basis.confine(np.array(t)) for basis, t in zip(bases, self.place, strict=False)]
        return obj, Drag(obj, self.shape_index, np.array(place or self.place))

    def _move(self, obj: bpy.types.Object, drag: Drag) -> None:
        drag.move(
            np.linalg.pinv(matrix_of(obj.matrix_world)[:3, :3]) @ self.offset[:], self.falloff / scale_of(obj)
        )

    def run(self, context: bpy.types.Context) -> None:
        self._move(*self._started(context))

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        try:
            self._view, self._shapes = View(context), visible_shapes(context)
        except SceneError as error:
            return self.refuse(str(error))
        self._held: ShapeHit | None = None
        if event.type == "LEFTMOUSE" and event.value == "PRESS":  # from the toolbar
            status = self.modal(context, event)
            if not self._held:
                set_hints(context, None)
                return {"CANCELLED"} if status == {"CANCELLED"} else {"PASS_THROUGH"}
        else:
            set_hints(context, "Drag: a point of a curve or a surface    Esc: cancel")
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        try:
            status = (
                self._dragging(context, event, self._held) if self._held else self._aiming(context, event)
            )
        except (SceneError, GeometryError) as error:
            status = self.refuse(str(error))
        if status & {"FINISHED", "CANCELLED"}:
            set_hints(context, None)
        return status

    def _aiming(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type in NAVIGATION or event.type in CANCEL:
            return {"PASS_THROUGH"} if event.type in NAVIGATION else {"CANCELLED"}
        pixel = self._view.pixel(event)
        # A curve that lies on a surface, such as its profile, is what is meant.
        curves = {
            obj: shapes for obj, shapes in self._shapes.items() if len(of_kind(shapes, Curve)) == len(shapes)
        }
        spots = (shape_under(self._view, pixel, shapes) for shapes in (curves, self._shapes))
        spot = next(
            (
                spot
                for spot, reach in zip(spots, (_REACH / 3, _REACH), strict=True)
                if spot and spot.miss < reach
            ),
            None,
        )
        show_marks([Mark(spot.point[None], PREVIEW, 10)] if spot else [])
        if spot and event.type == "LEFTMOUSE" and event.value == "PRESS":
            place = (
                barycentric_of(spot.place[None])[0]
                if isinstance(spot.shape, Triangle)
                else np.resize(spot.place, 3)
            )
            self.object_name, self.shape_index, self.place = spot.obj.name, spot.number, place
            self._drag, self._held, self._axis = self._started(context)[1], spot, ""
            self._slip = self._view.pixels(spot.point) - pixel
            return self._dragging(context, event, spot)
        return {"RUNNING_MODAL"}

    def _dragging(self, context: bpy.types.Context, event: bpy.types.Event, spot: ShapeHit) -> Status:
        if event.type in CANCEL:
            self._drag.move(np.zeros(3), 0)
            return {"CANCELLED"}
        if event.type == "LEFTMOUSE" and event.value == "RELEASE":
            return {"FINISHED"} if any(self.offset) else {"CANCELLED"}
        if event.type in _WHEEL and event.value == "PRESS":
            smallest = _SMALLEST_FALLOFF * spot.shape.size * scale_of(spot.obj)
            falloff = max(self.falloff, smallest) * _WHEEL[event.type]
            self.falloff = falloff * (falloff > smallest)
        elif event.type in ("X", "Y", "Z") and event.value == "PRESS":
            self._axis = "" if self._axis == event.type else event.type
        elif event.type not in ("MOUSEMOVE", "LEFTMOUSE"):
            return {"RUNNING_MODAL"}
        pixel = self._view.pixel(event) + self._slip
        offset = self._view.beside(spot.point, pixel) - spot.point
        if self._axis:
            way, sight = np.eye(3)["XYZ".index(self._axis)], self._view.ray(pixel)[1]
            offset = way * divide(offset @ reject(way, sight), np.asarray(way @ reject(way, sight)))
        self.offset = offset * (event.type != "LEFTMOUSE")
        self._move(spot.obj, self._drag)
        set_hints(
            context, "Wheel: falloff    X, Y, Z: along an axis    Esc: cancel", f"Falloff: {self.falloff:.3g}"
        )
        angles, axes = np.linspace(0, 2 * np.pi, 65), matrix_of(self._view.camera.view_matrix)[:2, :3]
        ring = spot.point + self.falloff * np.column_stack([np.cos(angles), np.sin(angles)]) @ axes
        show_marks([Mark((spot.point + offset)[None], PREVIEW, 10), Mark(strip(ring), NET)])
        return {"RUNNING_MODAL"}


CLASSES = (DragShape,)
