"""Draw a curve with the mouse."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import pairwise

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
from ...scene.modelling.symmetry import restore_symmetry
from ..common.base import Operator, leave_edit_mode, tolerance_property
from ..common.feedback import ADDED, NET, PREVIEW, Mark, polyline_segments, segments_of, set_hints, show_marks
from ..common.pointing import NAVIGATION, is_left_press
from ..common.recipes import edit_one_shape
from .primitives import degree_property
from .snapping import END_LABEL, Snapper, SnapResult

_STROKE_STEP = 3  # pixels between the samples of a freehand stroke
_STROKE_TOLERANCE = 4  # pixels by which the fitted curve may deviate from the stroke
_CLOSING_GAP = 1e-5  # of a continued curve's size; if its ends come this near, it is closed
_FINISH = ("RET", "NUMPAD_ENTER", "SPACE", "RIGHTMOUSE")
#: The label of a point that was snapped to the first one drawn.
_CLOSE_LABEL = "Close"


class SplinewrightDrawnPoint(bpy.types.PropertyGroup):
    location: FloatVectorProperty(name="Location", description="In the world", subtype="TRANSLATION")
    corner: BoolProperty(name="Corner", description="Whether the curve has a corner here")


def _from_control_points(points: Array, corners: list[int], max_degree: int, closed: bool) -> Curve:
    """A B-spline from each corner to the next, joined into one curve. `corners` are indices of points."""
    if not corners:
        return Curve(points, min(max_degree, len(points) - 1), periodic=closed)
    corner_indices = np.array(corners)
    if closed:  # start at the first corner, and end there again
        points = np.roll(points, -corners[0], axis=0)
        points = np.concatenate([points, points[:1]])
        corner_indices -= corners[0]
    piece_ends = np.union1d(corner_indices, [0, len(points) - 1]).tolist()
    pieces = [
        Curve(points[first : last + 1], min(max_degree, last - first)) for first, last in pairwise(piece_ends)
    ]
    return _join_without_bridges(pieces, closed)


def _join_without_bridges(pieces: list[Curve], closed: bool) -> Curve:
    gap_count = len(pieces) if closed else len(pieces) - 1
    return join_in_order(pieces, np.zeros(gap_count, bool))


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
    degree: degree_property(highest=9)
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

    def shown_properties(self) -> Iterable[str]:
        names = ["method", "degree", "closed"]
        if self.method == "FREEHAND":
            names.append("tolerance")
        if self.object_name:
            names.append("smooth_start")
        return names

    def _make_curve(self, points: Array, corners: list[int], closed: bool) -> Curve:
        min_points = 3 if closed else 2
        if len(points) < min_points:
            raise SceneError(f"Draw at least {min_points} points")
        if self.method == "FREEHAND":
            return geometry.fit(points, self.tolerance or None, self.degree, closed)
        if self.method == "THROUGH":
            return geometry.interpolate(points, self.degree, closed=closed, corners=corners)
        return _from_control_points(points, corners, self.degree, closed)

    def _join_onto(self, old: Curve, new: Curve) -> Curve:
        """Join the new curve to the nearer end of the old one, which keeps its shape and its direction."""
        nearer_side = int(norm(old.evaluate(old.domain) - new.points[0]).argmin())  # 0 is the start
        if self.smooth_start and not self.points[0].corner:
            with suppress(GeometryError):  # the old curve has no direction there
                new = geometry.match(new, old, "G1", side=0, target_side=nearer_side)
        pieces = [new.reverse(), old] if nearer_side == 0 else [old, new]
        closed = bool(gaps_after(pieces)[-1] <= _CLOSING_GAP * old.size)
        return _join_without_bridges(pieces, closed)

    def run(self, context: bpy.types.Context) -> None:
        points = np.reshape([point.location for point in self.points], (-1, 3))
        corners = [index for index, point in enumerate(self.points) if point.corner]
        obj = bpy.data.objects.get(self.object_name)
        if obj:
            self._continue_object(context, obj, self._make_curve(points, corners, closed=False))
        else:
            self._add_object(context, self._make_curve(points, corners, self.closed))

    def _continue_object(self, context: bpy.types.Context, obj: bpy.types.Object, curve: Curve) -> None:
        local_curve = curve.transform(np.linalg.pinv(matrix_of(obj.matrix_world)))
        if obj.mode != "EDIT":
            leave_edit_mode(context)
        outcome = edit_one_shape(obj, self.shape_index, partial(self._join_onto, new=local_curve))
        restore_symmetry(outcome.changes)
        self.warn(outcome.notes)

    def _add_object(self, context: bpy.types.Context, curve: Curve) -> None:
        leave_edit_mode(context)
        origin = np.array(current_scene().cursor.location)
        obj = scene.create(curve.move(-origin), "Curve")
        obj.location = origin.tolist()
        select_only([obj], obj)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        try:
            self._snapper = Snapper(context, self.plane)
        except SceneError as error:
            return self.refuse(str(error))
        #: The points that have been clicked or sketched so far.
        self._drawn: list[SnapResult] = []
        #: The indices of those that are corners.
        self._corners: list[int] = []
        if is_left_press(event):
            self.modal(context, event)
        else:
            self._show_preview(context, None)
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        is_view_key = event.type.startswith("NUMPAD") and event.type != "NUMPAD_ENTER"
        if event.type in NAVIGATION or is_view_key:
            return {"PASS_THROUGH"}
        pressed = event.value == "PRESS"
        if pressed and event.type in _FINISH and len(self._drawn) >= 2:
            return self._finish(context)
        if pressed and (event.type == "ESC" or event.type in _FINISH):
            set_hints(context, None)
            return {"CANCELLED"}

        target = self._snap_mouse(event)
        pixel = self._snapper.view.pixel(event)
        sketching = self.method == "FREEHAND" and bool(self._drawn)
        is_take_back_key = event.type == "BACK_SPACE" or (event.type == "Z" and event.ctrl)
        if sketching and event.type == "LEFTMOUSE" and event.value == "RELEASE":
            return self._finish_at(context, target)
        if not sketching and is_left_press(event):
            if self._drawn and target.label in (_CLOSE_LABEL, END_LABEL):
                return self._finish_at(context, target)
            if self._drawn and self._snapper.is_near(self._drawn[-1].point, pixel):  # a double click
                return self._finish(context) if len(self._drawn) > 1 else {"RUNNING_MODAL"}
            if event.shift:
                self._corners.append(len(self._drawn))
            self._drawn.append(target)
        elif sketching and event.type in ("MOUSEMOVE", "INBETWEEN_MOUSEMOVE"):
            self._extend_stroke(pixel)
        elif pressed and is_take_back_key and self._drawn:
            self._drawn.pop()
            self._corners = [index for index in self._corners if index < len(self._drawn)]
        elif pressed and event.type == "TAB" and not sketching:
            self._next_method()
        if event.type != "INBETWEEN_MOUSEMOVE":
            self._show_preview(context, target)
        return {"RUNNING_MODAL"}

    def _next_method(self) -> None:
        methods = ["THROUGH", "CONTROL"]
        if not self._drawn:  # clicked points cannot become a stroke
            methods.append("FREEHAND")
        self.method = methods[(methods.index(self.method) + 1) % len(methods)]

    def _snap_mouse(self, event: bpy.types.Event) -> SnapResult:
        """Where a click would put the next point."""
        pixel = self._snapper.view.pixel(event)
        snapping = event.ctrl != current_scene().tool_settings.use_snap  # Ctrl inverts the scene's setting
        if not self._drawn:
            return self._snapper.snap(pixel, None, snapping, ends=not event.alt)
        first, last = self._drawn[0], self._drawn[-1]
        can_close = len(self._drawn) > 2 and not first.end
        if can_close and self._snapper.is_near(first.point, pixel):
            return SnapResult(first.point, _CLOSE_LABEL)
        target = self._snapper.snap(pixel, last.point, snapping, ends=not event.alt)
        if target.end and target.end is first.end:  # the end at which the drawing began does not finish it
            return SnapResult(target.point)
        return target

    def _extend_stroke(self, pixel: Array) -> None:
        view = self._snapper.view
        last_point = self._drawn[-1].point
        last_pixel = view.pixels(last_point)
        if norm(last_pixel - pixel) >= _STROKE_STEP:
            self._drawn.append(self._snapper.snap(pixel, last_point, snapping=False, ends=False))
            # Convert the tolerance from pixels to a distance at the depth of the stroke.
            shifted_point = view.point_at_depth_of(last_point, last_pixel + [_STROKE_TOLERANCE, 0])
            self.tolerance = norm(shifted_point - last_point)

    def _show_hints(self, context: bpy.types.Context, target: SnapResult | None) -> None:
        if self.method == "FREEHAND":
            hints = "Drag: sketch"
        else:
            hints = "Click: add a point    Shift+click: corner    Backspace: take back    Enter: finish"
        header = bpy.types.UILayout.enum_item_name(self.properties, "method", self.method)
        if target:
            header += f"    {target.label}"
        set_hints(context, f"{hints}    Ctrl: snap    Alt: ignore ends    Tab: method    Esc: cancel", header)

    def _show_preview(self, context: bpy.types.Context, target: SnapResult | None) -> None:
        """Show the curve as it would be with `target` as its next point."""
        self._show_hints(context, target)
        closing = target is not None and target.label == _CLOSE_LABEL
        positions = [drawn.point for drawn in self._drawn]
        if target and not closing:
            positions.append(target.point)
        points = np.reshape(positions, (-1, 3))

        marks = []
        if target and target.label:
            marks.append(Mark(target.point[None], ADDED, 12))
        elif target:
            marks.append(Mark(target.point[None], PREVIEW, 6))
        if self.method == "FREEHAND":
            marks.append(Mark(polyline_segments(points), PREVIEW, 2.5))
        else:
            marks.append(Mark(points, NET, 7))
            if self.method == "CONTROL":
                marks.append(Mark(polyline_segments(points), NET, 1))
            with suppress(SceneError, GeometryError):  # too few points as yet
                curve = self._make_curve(points, self._corners, closing)
                marks.append(Mark(segments_of(curve), PREVIEW, 2.5))
        show_marks(marks)

    def _finish_at(self, context: bpy.types.Context, target: SnapResult) -> Status:
        """Finish, closing the curve or taking it to another's end if `target` was snapped to one of those."""
        self.closed = target.label == _CLOSE_LABEL
        if target.label == END_LABEL:
            self._drawn.append(target)
        return self._finish(context)

    def _finish(self, context: bpy.types.Context) -> Status:
        """Store the drawing in the properties, so that the redo panel can run it again, and run it."""
        set_hints(context, None)
        for index, drawn in enumerate(self._drawn):
            point = self.points.add()
            point.location = drawn.point
            point.corner = index in self._corners
        continued_end = self._drawn[0].end
        if continued_end and not continued_end.obj.library and not self.closed:
            self.object_name = continued_end.obj.name
            self.shape_index = continued_end.shape_index
        return self.execute(context)


CLASSES = (SplinewrightDrawnPoint, DrawCurve)
