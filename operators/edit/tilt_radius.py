"""Tilt and thicken the selected control points of curves, with the mouse or a typed number."""

from collections.abc import Iterable
from contextlib import suppress
from math import degrees, radians
from typing import TYPE_CHECKING, ClassVar

import bpy
import numpy as np
from bpy.props import FloatProperty

from ... import scene
from ...geometry import Curve, GeometryError, Travel, poses_along
from ...geometry.arrays import Array, cross2, norm
from ...scene import SceneError
from ...scene.blender.access import Status, mesh_data, of_kind, window_manager
from ...scene.storage.objects import thickness_of
from ...scene.storage.spline_object.layout import VertexValues
from ...scene.storage.spline_object.reading import require_intact_net
from ...scene.storage.spline_object.vertices import RADIUS, TILT, put_values
from ..common.base import working_objects
from ..common.feedback import PREVIEW, Mark, set_hints, show_marks
from ..common.pointing import CANCEL, CONFIRM, View, in_world, keys_unavailable
from .edit_keys import OnNet, vertices_of

_PRECISION_FACTOR = 0.1  # on the mouse's effect, while Shift is down
_MIN_START_DISTANCE = 30.0  # pixels; from a start nearer to the centre, scaling would be too sensitive
_TICKS_PER_CURVE = 60
_MAX_SHAPES_WITH_TICKS = 20  # in each object
_TICK_LENGTH = 1.5  # times the thickness, so that ticks stand out of the tube
_TICKS_IN_SIZE = 20  # without a thickness, a tick's length is the curve's size divided by this


def _selected_curve_vertices(obj: bpy.types.Object) -> Array:
    """For each vertex, whether it is a selected control point of a curve."""
    vertices, layout = require_intact_net(obj)
    curve_vertices = [entry.vertices for entry in layout.entries if entry.kind == "curve"]
    on_curve = np.isin(np.arange(layout.count), np.concatenate([np.empty(0, int), *curve_vertices]))
    return vertices.selected & on_curve


def _tick_segments(obj: bpy.types.Object, curve: Curve) -> Array:
    """(n, 2, 3) segments in world space, along the curve's up vectors and in proportion to its radius."""
    distances = np.linspace(0, curve.length(), _TICKS_PER_CURVE)
    poses = poses_along(curve, distances, Travel(orientation="least_twist"))
    unit_length = _TICK_LENGTH * thickness_of(obj) or curve.size / _TICKS_IN_SIZE
    lengths = unit_length * curve.radius(curve.parameter_at(distances))
    tips = poses.positions + lengths[:, None] * poses.ups
    return in_world(obj, np.stack([poses.positions, tips], axis=1))


def _thickness_advice(objects: Iterable[bpy.types.Object]) -> str:
    return "" if any(map(thickness_of, objects)) else "Give the curve a Thickness to see this"


class ChangePointValues(OnNet):
    """Changes the tilts or the radii of the selected control points by `amount`."""

    bl_options = {"REGISTER", "UNDO", "BLOCKING"}
    #: The name of the mesh attribute that holds the values.
    attribute_name: ClassVar[str]
    #: The amount that changes nothing.
    neutral_amount: ClassVar[float]
    #: The step of the amount while Ctrl is down.
    snap_step: ClassVar[float]

    if TYPE_CHECKING:
        amount: float

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if reason := keys_unavailable(context):
            return reason
        if any(_selected_curve_vertices(obj).any() for obj in working_objects(context)):
            return None
        return "Select points of a curve"

    def values_of(self, net: VertexValues) -> Array:
        """The value of each vertex."""
        raise NotImplementedError

    def apply_amount(self, values: Array) -> Array:
        raise NotImplementedError

    def amount_from_mouse(self, before: Array, now: Array) -> float:
        """What a move of the mouse adds to the amount. Both are in pixels from the selection's centre."""
        raise NotImplementedError

    def amount_from_typed(self, number: float) -> float:
        return number

    def header_text(self) -> str:
        raise NotImplementedError

    def _write_values(self, original_values: dict[bpy.types.Object, Array]) -> None:
        """Write the values back, with the amount applied to the selected ones."""
        for obj, values in original_values.items():
            new_values = np.where(_selected_curve_vertices(obj), self.apply_amount(values), values)
            put_values(mesh_data(obj), {self.attribute_name: new_values})

    def run(self, context: bpy.types.Context) -> str:
        objects = working_objects(context)
        self._write_values({obj: self.values_of(vertices_of(obj).net) for obj in objects})
        return _thickness_advice(objects)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        try:
            self._view = View(context)
        except SceneError as error:
            return self.refuse(str(error))
        nets = {obj: vertices_of(obj).net for obj in working_objects(context)}
        #: For each object, (n,): the value of each vertex when the tool started.
        self._original_values = {obj: self.values_of(net) for obj, net in nets.items()}
        selected_points = np.concatenate(
            [in_world(obj, net.positions[_selected_curve_vertices(obj)]) for obj, net in nets.items()]
        )
        #: (2,) pixels: the centre of the selection.
        self._centre = self._view.pixels(selected_points.mean(axis=0))
        #: (2,) pixels: from there to the mouse's last position.
        self._mouse = self._view.pixel(event) - self._centre
        self._start_distance = max(float(norm(self._mouse)), _MIN_START_DISTANCE)
        self._mouse_amount = self.neutral_amount
        self._typed_text = ""
        self.amount = self.neutral_amount
        self._show_feedback(context)
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        pressed = event.value == "PRESS"
        if pressed and event.type in CANCEL:
            self.amount = self.neutral_amount
            self._write_values(self._original_values)
            set_hints(context, None)
            return {"CANCELLED"}
        if pressed and event.type in CONFIRM:
            set_hints(context, None)
            return {"FINISHED"}
        if event.type == "MOUSEMOVE":
            mouse = self._view.pixel(event) - self._centre
            factor = _PRECISION_FACTOR if event.shift else 1
            self._mouse_amount += self.amount_from_mouse(self._mouse, mouse) * factor
            self._mouse = mouse
        elif pressed and event.type == "BACK_SPACE":
            self._typed_text = self._typed_text[:-1]
        elif pressed and event.unicode and event.unicode in "0123456789.,-":
            self._typed_text += event.unicode.replace(",", ".")
        self.amount = self._current_amount(snapping=event.ctrl and event.type == "MOUSEMOVE")
        self._write_values(self._original_values)
        self._show_feedback(context)
        return {"RUNNING_MODAL"}

    def _current_amount(self, snapping: bool) -> float:
        """A typed number overrides the mouse."""
        with suppress(ValueError):  # the text is empty, or not a number
            return self.amount_from_typed(float(self._typed_text))
        if snapping:
            return round(self._mouse_amount / self.snap_step) * self.snap_step
        return self._mouse_amount

    def _show_feedback(self, context: bpy.types.Context) -> None:
        """Show hints, and ticks on the curves, since neither value is visible without a thickness."""
        header = self.header_text()
        if advice := _thickness_advice(self._original_values):
            header += f"   {advice}"
        set_hints(
            context,
            "Click: confirm    Esc: cancel    Ctrl: steps    Shift: precise    Or type a number",
            header,
        )
        ticks = []
        for obj in self._original_values:
            for curve in of_kind(scene.read(obj)[:_MAX_SHAPES_WITH_TICKS], Curve):
                with suppress(GeometryError):  # it has no length
                    ticks.append(_tick_segments(obj, curve))
        show_marks([Mark(np.concatenate(ticks), PREVIEW)] if ticks else [])


class Tilt(ChangePointValues):
    """Roll the curve at the selected control points, for tubes, sweeps and travellers"""

    bl_idname = "splinewright.tilt"
    bl_label = "Tilt"
    attribute_name = TILT
    neutral_amount = 0.0
    snap_step = radians(5)

    amount: FloatProperty(name="Angle", description="The roll to add", subtype="ANGLE", options={"SKIP_SAVE"})

    def values_of(self, net: VertexValues) -> Array:
        return net.tilts

    def apply_amount(self, values: Array) -> Array:
        return values + self.amount

    def amount_from_mouse(self, before: Array, now: Array) -> float:
        """The clockwise angle through which the mouse has turned."""
        return float(np.arctan2(cross2(now, before), now @ before))

    def amount_from_typed(self, number: float) -> float:
        return radians(number)

    def header_text(self) -> str:
        return f"Tilt: {degrees(self.amount):.1f}°"


class ScaleRadius(ChangePointValues):
    """Make the tube thicker or thinner at the selected control points"""

    bl_idname = "splinewright.scale_radius"
    bl_label = "Scale Radius"
    attribute_name = RADIUS
    neutral_amount = 1.0
    snap_step = 0.1

    amount: FloatProperty(
        name="Factor",
        description="What to multiply the radius by",
        default=1,
        min=0,
        soft_max=10,
        options={"SKIP_SAVE"},
    )

    def values_of(self, net: VertexValues) -> Array:
        return net.radii

    def apply_amount(self, values: Array) -> Array:
        return values * self.amount

    def amount_from_mouse(self, before: Array, now: Array) -> float:
        return float(norm(now) - norm(before)) / self._start_distance

    def header_text(self) -> str:
        return f"Radius: × {self.amount:.3f}"


CLASSES = (Tilt, ScaleRadius)
