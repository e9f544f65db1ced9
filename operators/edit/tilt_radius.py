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
from ...scene.storage.spline_object.reading import sound
from ...scene.storage.spline_object.vertices import RADIUS, TILT, put_values
from ..common.base import working_objects
from ..common.feedback import PREVIEW, Mark, set_hints, show_marks
from ..common.pointing import CANCEL, CONFIRM, View, in_world, keys_unavailable
from .edit_keys import OnNet

_PRECISE = 0.1  # of the mouse's effect, while Shift is held
_TICKS = 60


def _on_curves(obj: bpy.types.Object) -> Array:
    """Which vertices are selected points of curves."""
    vertices, layout = sound(obj)
    curves = [np.empty(0, int), *(entry.vertices for entry in layout.entries if entry.kind == "curve")]
    return vertices.selected & np.isin(np.arange(layout.count), np.concatenate(curves))


class ChangeChannel(OnNet):
    """`amount` changes one of the values that a curve has at its control points."""

    bl_options = {"REGISTER", "UNDO", "BLOCKING"}
    channel: ClassVar[str]
    neutral: ClassVar[float]
    snap: ClassVar[float]

    if TYPE_CHECKING:
        amount: float

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if reason := keys_unavailable(context):
            return reason
        return (
            None
            if any(_on_curves(obj).any() for obj in working_objects(context))
            else "Select points of a curve"
        )

    def current(self, net: VertexValues) -> Array:
        raise NotImplementedError

    def changed(self, values: Array) -> Array:
        raise NotImplementedError

    def from_mouse(self, before: Array, now: Array) -> float:
        """What a move of the mouse adds to the amount. Both are measured from the selection's centre."""
        raise NotImplementedError

    def from_text(self, number: float) -> float:
        return number

    def described(self) -> str:
        raise NotImplementedError

    def _put(self, before: dict[bpy.types.Object, Array]) -> None:
        for obj, values in before.items():
            put_values(
                mesh_data(obj), {self.channel: np.where(_on_curves(obj), self.changed(values), values)}
            )

    def run(self, context: bpy.types.Context) -> str:
        objects = working_objects(context)
        self._put({obj: self.current(sound(obj)[0].net) for obj in objects})
        return self._advice(objects)

    @staticmethod
    def _advice(objects: Iterable[bpy.types.Object]) -> str:
        return "" if any(map(thickness_of, objects)) else "Give the curve a Thickness to see this"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        try:
            self._view = View(context)
        except SceneError as error:
            return self.refuse(str(error))
        nets = {obj: sound(obj)[0].net for obj in working_objects(context)}
        self._before = {obj: self.current(net) for obj, net in nets.items()}
        chosen = np.concatenate([in_world(obj, net.positions[_on_curves(obj)]) for obj, net in nets.items()])
        self._centre = self._view.pixels(chosen.mean(axis=0))
        self._mouse = self._view.pixel(event) - self._centre
        self._start, self._dragged, self._typed = max(float(norm(self._mouse)), 30.0), self.neutral, ""
        self.amount = self.neutral
        self._show(context)
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.value == "PRESS" and event.type in CANCEL + CONFIRM:
            if event.type in CANCEL:
                self.amount = self.neutral
                self._put(self._before)
            set_hints(context, None)
            return {"CANCELLED"} if event.type in CANCEL else {"FINISHED"}
        if event.type == "MOUSEMOVE":
            mouse = self._view.pixel(event) - self._centre
            self._dragged += self.from_mouse(self._mouse, mouse) * (_PRECISE if event.shift else 1)
            self._mouse = mouse
        elif event.value == "PRESS" and event.type == "BACK_SPACE":
            self._typed = self._typed[:-1]
        elif event.value == "PRESS" and event.unicode and event.unicode in "0123456789.,-":
            self._typed += event.unicode.replace(",", ".")
        try:
            self.amount = self.from_text(float(self._typed))
        except ValueError:
            self.amount = (
                round(self._dragged / self.snap) * self.snap
                if event.ctrl and event.type == "MOUSEMOVE"
                else self._dragged
            )
        self._put(self._before)
        self._show(context)
        return {"RUNNING_MODAL"}

    def _show(self, context: bpy.types.Context) -> None:
        """Ticks that stand up from the curves, since neither value shows on a curve without thickness."""
        header = "   ".join(filter(None, [self.described(), self._advice(self._before)]))
        set_hints(
            context,
            "Click: confirm    Esc: cancel    Ctrl: steps    Shift: precise    Or type a number",
            header,
        )
        ticks = []
        for obj in self._before:
            for curve in of_kind(scene.read(obj)[:20], Curve):
                with suppress(GeometryError):  # it has no length
                    distances = np.linspace(0, curve.length(), _TICKS)
                    poses = poses_along(curve, distances, Travel(orientation="least_twist"))
                    reach = (1.5 * thickness_of(obj) or curve.size / 20) * curve.radius(
                        curve.parameter_at(distances)
                    )
                    ticks.append(
                        in_world(
                            obj,
                            np.stack([poses.positions, poses.positions + reach[:, None] * poses.ups], axis=1),
                        )
                    )
        show_marks([Mark(np.concatenate(ticks), PREVIEW)] if ticks else [])


class Tilt(ChangeChannel):
    """Roll the curve at the selected control points, for tubes, sweeps and travellers"""

    bl_idname = "splinewright.tilt"
    bl_label = "Tilt"
    channel, neutral, snap = TILT, 0.0, radians(5)

    amount: FloatProperty(name="Angle", description="The roll to add", subtype="ANGLE", options={"SKIP_SAVE"})

    def current(self, net: VertexValues) -> Array:
        return net.tilts

    def changed(self, values: Array) -> Array:
        return values + self.amount

    def from_mouse(self, before: Array, now: Array) -> float:
        return float(np.arctan2(cross2(now, before), now @ before))

    def from_text(self, number: float) -> float:
        return radians(number)

    def described(self) -> str:
        return f"Tilt: {degrees(self.amount):.1f}°"


class ScaleRadius(ChangeChannel):
    """Make the tube thicker or thinner at the selected control points"""

    bl_idname = "splinewright.scale_radius"
    bl_label = "Scale Radius"
    channel, neutral, snap = RADIUS, 1.0, 0.1

    amount: FloatProperty(
        name="Factor",
        description="What to multiply the radius by",
        default=1,
        min=0,
        soft_max=10,
        options={"SKIP_SAVE"},
    )

    def current(self, net: VertexValues) -> Array:
        return net.radii

    def changed(self, values: Array) -> Array:
        return values * self.amount

    def from_mouse(self, before: Array, now: Array) -> float:
        return float(norm(now) - norm(before)) / self._start

    def described(self) -> str:
        return f"Radius: × {self.amount:.3f}"


CLASSES = (Tilt, ScaleRadius)
