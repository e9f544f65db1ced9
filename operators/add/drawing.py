"""Draw a curve with the mouse."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import count, pairwise

import bpy
import numpy as np
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatVectorProperty,
    IntProperty,
    StringProperty,
)

from ... import geometry, scene
from ...geometry import Curve, GeometryError
from ...geometry.arrays import Array, norm
from ...geometry.editing.joining import gaps_after, join_in_order
from ...scene import SceneError
from ...scene.blender.access import Status, current_scene, window_manager
from ...scene.blender.bulk import matrix_of
from ...scene.blender.context import select_only
from ...scene.modelling.editing import edit_parts
from ...scene.modelling.symmetry import restore_symmetry
from ..common.base import Operator, leave_edit_mode, tolerance_property
from ..common.feedback import ADDED, NET, PREVIEW, Mark, segments_of, set_hints, show_marks, strip
from ..common.pointing import NAVIGATION
from .primitives import degree
from .snapping import Aim, Aiming

_STROKE_STEP, _STROKE_TOLERANCE = 3, 4  # pixels
_FINISH = ("RET", "NUMPAD_ENTER", "SPACE", "RIGHTMOUSE")


class SplinewrightDrawnPoint(bpy.types.PropertyGroup):
    location: FloatVectorProperty(name="Location", description="In the world", subtype="TRANSLATION")
    corner: BoolProperty(name="Corner", description="Whether the curve has a corner here")


def _from_control_points(points: Array, corners: list[int], order: int, closed: bool) -> Curve:
    if not corners:
        return Curve(points, min(order, len(points) - 1), periodic=closed)
    if closed:
        points = np.roll(points, -corners[0], axis=0)[np.arange(len(points) + 1) % len(points)]
    stops = np.union1d(np.array(corners) - corners[0] * closed, [0, len(points) - 1])
    parts = [Curve(points[a : b + 1], min(order, b - a)) for a, b in pairwise(stops.tolist())]
    return join_in_order(parts, np.zeros(len(parts) - (not closed), bool))


class DrawCurve(Operator):
    """Draw a curve: click its control points, click points for it to pass through, or sketch it freehand"""

    bl_idname = "splinewright.draw_curve"
    bl_label = "Draw Curve"
    uses_selection = False

    method: EnumProperty(
        name="Draw",
        description="What the mouse gives",
        items=(
            ("THROUGH", "Through Points", "The curve passes through each click"),
            ("CONTROL", "Control Points", "Each click pulls the curve toward it"),
            ("FREEHAND", "Freehand", "Drag, and get a smooth curve with few points"),
        ),
    )
    plane: EnumProperty(
        name="On",
        description="Where the points go",
        items=(
            ("VIEW", "View", "The plane that faces you, through the 3D cursor"),
            ("CURSOR", "Cursor", "The 3D cursor's own XY plane"),
            ("SURFACE", "Surface", "Whatever is under the mouse"),
        ),
    )
    degree: degree(highest=9)
    tolerance: tolerance_property("How far a sketch may be smoothed", options={"SKIP_SAVE"})
    closed: BoolProperty(
        name="Closed", description="Come back round to the first point", options={"SKIP_SAVE"}
    )
    points: CollectionProperty(type=SplinewrightDrawnPoint, options={"HIDDEN", "SKIP_SAVE"})
    object_name: StringProperty(
        name="Continue", description="The object whose curve is continued", options={"HIDDEN", "SKIP_SAVE"}
    )
    shape_index: IntProperty(
        name="Spline", description="The curve that is continued", min=0, options={"HIDDEN", "SKIP_SAVE"}
    )
    smooth_start: BoolProperty(
        name="Smooth Start", description="Carry on from the old curve without a corner", default=True
    )

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return "This scene comes from a library" if current_scene().library else None

    def shown(self) -> Iterable[str]:
        return [
            "method",
            "degree",
            "closed",
            *["tolerance"] * (self.method == "FREEHAND"),
            *["smooth_start"] * bool(self.object_name),
        ]

    def _curve(self, points: Array, corners: list[int], closed: bool) -> Curve:
        if len(points) < 2 + closed:
            raise SceneError(f"Draw at least {2 + closed} points")
        if self.method == "FREEHAND":
            return geometry.fit(points, self.tolerance or None, self.degree, closed)
        if self.method == "THROUGH":
            return geometry.interpolate(points, self.degree, closed=closed, corners=corners)
        return _from_control_points(points, corners, self.degree, closed)

    def _continued(self, old: Curve, new: Curve) -> Curve:
        """The old curve keeps its shape and its direction."""
        at_start = bool(norm(old.evaluate(old.domain) - new.points[0]).argmin() == 0)
        if self.smooth_start and not self.points[0].corner:
            with suppress(GeometryError):  # the old curve has no direction there
                new = geometry.match(new, old, "G1", 0, int(not at_start))
        parts = [new.reverse(), old] if at_start else [old, new]
        return join_in_order(parts, np.zeros(1 + bool(gaps_after(parts)[1] <= 1e-5 * old.size), bool))

    def run(self, context: bpy.types.Context) -> None:
        points = np.reshape([point.location for point in self.points], (-1, 3))
        obj = bpy.data.objects.get(self.object_name)
        curve = self._curve(
            points, [k for k, point in enumerate(self.points) if point.corner], self.closed and not obj
        )
        if obj:
            local, numbers = curve.transform(np.linalg.pinv(matrix_of(obj.matrix_world))), count()
            if obj.mode != "EDIT":
                leave_edit_mode(context)
            recipe = partial(self._continued, new=local)
            outcome = edit_parts(
                [obj], lambda _: recipe if next(numbers) == self.shape_index else None, False, True
            )
            restore_symmetry(outcome.changes)
            self.warn(outcome.notes)
            return
        leave_edit_mode(context)
        origin = np.array(current_scene().cursor.location)
        obj = scene.create(curve.move(-origin), "Curve")
        obj.location = origin.tolist()
        select_only([obj], obj)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        try:
            self._aiming, self._placed, self._corners = Aiming(context, self.plane), list[Aim](), list[int]()
        except SceneError as error:
            return self.refuse(str(error))
        self.modal(context, event) if event.type == "LEFTMOUSE" and event.value == "PRESS" else self._show(
            context, None
        )
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        pressed, sketching = event.value == "PRESS", self.method == "FREEHAND" and bool(self._placed)
        if event.type in NAVIGATION or (event.type.startswith("NUMPAD") and event.type != "NUMPAD_ENTER"):
            return {"PASS_THROUGH"}
        if pressed and (event.type == "ESC" or (event.type in _FINISH and len(self._placed) < 2)):
            set_hints(context, None)
            return {"CANCELLED"}
        if pressed and event.type in _FINISH:
            return self._finish(context)
        aim, pixel = self._aim(event), self._aiming.view.pixel(event)
        if event.type == "LEFTMOUSE" and (event.value == "RELEASE" if sketching else pressed):
            if self._placed and (sketching or aim.snap in ("Close", "End")):
                self.closed = aim.snap == "Close"
                self._placed += [aim] * (aim.snap == "End")
                return self._finish(context)
            if self._placed and self._aiming.is_near(self._placed[-1].point, pixel):  # a double click
                return self._finish(context) if len(self._placed) > 1 else {"RUNNING_MODAL"}
            self._corners += [len(self._placed)] * event.shift
            self._placed.append(aim)
        elif sketching and event.type in ("MOUSEMOVE", "INBETWEEN_MOUSEMOVE"):
            self._sketch(pixel)
        elif pressed and self._placed and (event.type == "BACK_SPACE" or (event.type == "Z" and event.ctrl)):
            self._placed.pop()
            self._corners = [number for number in self._corners if number < len(self._placed)]
        elif pressed and event.type == "TAB" and not sketching:
            methods = ["THROUGH", "CONTROL", *["FREEHAND"] * (not self._placed)]
            self.method = methods[(methods.index(self.method) + 1) % len(methods)]
        if event.type != "INBETWEEN_MOUSEMOVE":
            self._show(context, aim)
        return {"RUNNING_MODAL"}

    def _aim(self, event: bpy.types.Event) -> Aim:
        pixel, placed = self._aiming.view.pixel(event), self._placed
        if len(placed) > 2 and not placed[0].end and self._aiming.is_near(placed[0].point, pixel):
            return Aim(placed[0].point, "Close")
        snapping = event.ctrl != current_scene().tool_settings.use_snap
        aim = self._aiming.at(pixel, placed[-1].point if placed else None, snapping, not event.alt)
        return Aim(aim.point) if placed and aim.end is placed[0].end and aim.end else aim

    def _sketch(self, pixel: Array) -> None:
        view, last = self._aiming.view, self._placed[-1].point
        if norm(view.pixels(last) - pixel) >= _STROKE_STEP:
            self._placed.append(self._aiming.at(pixel, last, False, False))
            self.tolerance = norm(view.beside(last, view.pixels(last) + [_STROKE_TOLERANCE, 0]) - last)

    def _show(self, context: bpy.types.Context, aim: Aim | None) -> None:
        clicks = "Click: add a point    Shift+click: corner    Backspace: take back    Enter: finish"
        hints = "Drag: sketch" if self.method == "FREEHAND" else clicks
        method = bpy.types.UILayout.enum_item_name(self.properties, "method", self.method)
        header = method + (f"    {aim.snap}" if aim else "")
        set_hints(context, f"{hints}    Ctrl: snap    Alt: ignore ends    Tab: method    Esc: cancel", header)
        closing = bool(aim and aim.snap == "Close")
        points = np.reshape(
            [each.point for each in [*self._placed, *([aim] if aim and not closing else [])]], (-1, 3)
        )
        marks = [Mark(aim.point[None], ADDED if aim.snap else PREVIEW, 12 if aim.snap else 6)] if aim else []
        if self.method == "FREEHAND":
            marks.append(Mark(strip(points), PREVIEW, 2.5))
        else:
            marks += [Mark(points, NET, 7), *[Mark(strip(points), NET, 1)] * (self.method == "CONTROL")]
            with suppress(SceneError, GeometryError):  # too few points as yet
                marks.append(Mark(segments_of(self._curve(points, self._corners, closing)), PREVIEW, 2.5))
        show_marks(marks)

    def _finish(self, context: bpy.types.Context) -> Status:
        set_hints(context, None)
        for number, aim in enumerate(self._placed):
            point = self.points.add()
            point.location, point.corner = aim.point, number in self._corners
        if (end := self._placed[0].end) and not end.obj.library and not self.closed:
            self.object_name, self.shape_index = end.obj.name, end.number
        return self.execute(context)


CLASSES = (SplinewrightDrawnPoint, DrawCurve)
