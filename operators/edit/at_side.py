"""Operators that work at an end or an edge which is clicked."""

from itertools import count
from typing import ClassVar, NamedTuple

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ... import geometry, scene
from ...geometry import Shape, Surface, Triangle
from ...geometry.arrays import Array
from ...geometry.editing.sides import sides_of
from ...scene import SceneError
from ...scene.blender.access import Property, Status, window_manager
from ...scene.modelling.editing import edit_parts
from ...scene.storage.items import Recipe
from ..common.base import Edit, clicked_object
from ..common.feedback import ADDED, PREVIEW, Mark, set_hints, show_marks, strip
from ..common.pointing import CANCEL, CONFIRM, NAVIGATION, View, in_world, leg_distances, visible_shapes

_REACH = 60  # pixels


class Side(NamedTuple):
    """`points` run along it, in the world."""

    obj: bpy.types.Object
    number: int
    side: int
    points: Array


def _hidden_number(name: str) -> Property:
    return IntProperty(
        name=name, description="As clicked, counted from 0", min=0, options={"HIDDEN", "SKIP_SAVE"}
    )


def _hidden_object(name: str) -> Property:
    return StringProperty(
        name=name, description="The object that was clicked", options={"HIDDEN", "SKIP_SAVE"}
    )


class AtSides(Edit):
    """With `pick`, asks for a click for each of its `prompts`, and then runs."""

    prompts: ClassVar[tuple[str, ...]]

    pick: BoolProperty(name="Click", description="Choose with the mouse", options={"HIDDEN", "SKIP_SAVE"})
    object_name: _hidden_object("Object")
    shape_index: _hidden_number("Shape")
    side: _hidden_number("Side")
    target_name: _hidden_object("Target")
    target_index: _hidden_number("Target Shape")
    target_side: _hidden_number("Target Side")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if not self.pick:
            return self.execute(context)
        try:
            self._view, self._clicked = View(context), list[Side]()
            self._sides = [
                Side(obj, number, side, in_world(obj, points))
                for obj, shapes in visible_shapes(context).items()
                for number, shape in enumerate(shapes)
                if isinstance(shape, self.kinds)
                for side, points in enumerate(sides_of(shape))
                if len(points) == 1 or np.ptp(points, axis=0).max() > 1e-6 * shape.size
            ]
        except SceneError as error:
            return self.refuse(str(error))
        if not self._sides:
            return self.refuse("There is no open end or edge")
        status = self.modal(context, event) if event.type == "LEFTMOUSE" and event.value == "PRESS" else None
        if status in (None, {"RUNNING_MODAL"}):
            self._show(context, None)
            window_manager().modal_handler_add(self)
        return status or {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type in NAVIGATION:
            return {"PASS_THROUGH"}
        if event.value == "PRESS" and event.type in CANCEL:
            set_hints(context, None)
            return {"CANCELLED"}
        near = self._nearest(self._view.pixel(event))
        if near and event.value == "PRESS" and event.type in CONFIRM:
            self._clicked.append(near)
        if len(self._clicked) < len(self.prompts):
            self._show(context, near)
            return {"RUNNING_MODAL"}
        set_hints(context, None)
        first, last = self._clicked[0], self._clicked[-1]
        self.object_name, self.shape_index, self.side = first.obj.name, first.number, first.side
        self.target_name, self.target_index, self.target_side = last.obj.name, last.number, last.side
        return self.execute(context)

    def _nearest(self, pixel: Array) -> Side | None:
        free = [side for side in self._sides if all(side[:2] != taken[:2] for taken in self._clicked)]
        if not free:
            return None
        legs = [strip(np.concatenate([side.points, side.points[-1:]])) for side in free]
        distances = leg_distances(self._view, pixel, np.concatenate(legs))
        owners = np.repeat(np.arange(len(free)), list(map(len, legs)))
        return free[owners[distances.argmin()]] if distances.min() < _REACH else None

    def _show(self, context: bpy.types.Context, near: Side | None) -> None:
        set_hints(context, f"Click: {self.prompts[len(self._clicked)]}    Esc: cancel")
        shown = [*((side, ADDED) for side in self._clicked), *([(near, PREVIEW)] if near else [])]
        show_marks(
            [
                Mark(strip(side.points), colour, 4) if len(side.points) > 1 else Mark(side.points, colour, 12)
                for side, colour in shown
            ]
        )

    def clicked(self, context: bpy.types.Context, name: str, number: int) -> tuple[bpy.types.Object, Shape]:
        obj = clicked_object(context, name)
        if number >= len(shapes := scene.read(obj)):
            raise SceneError(f"{obj.name!r} has no shape number {number}")
        return obj, shapes[number]

    def replace(self, obj: bpy.types.Object, recipe: Recipe) -> str | None:
        """Apply a recipe to the shape that was clicked first."""
        numbers = count()
        return self.conclude(
            edit_parts([obj], lambda _: recipe if next(numbers) == self.shape_index else None, False, True)
        )


class AddNeighbour(AtSides):
    """Grow a smoothly joined patch from an edge"""

    bl_idname = "splinewright.add_neighbour"
    bl_label = "Add Neighbour"
    kinds = (Surface, Triangle)
    prompts = ("the edge to grow from",)

    kind: EnumProperty(
        name="Patch",
        description="The kind of the new patch",
        items=(("SAME", "Same Kind", ""), ("SURFACE", "Four-Sided", ""), ("TRIANGLE", "Triangular", "")),
    )
    length: FloatProperty(
        name="Length", description="In widths of the patch", default=1, min=0.01, soft_max=3
    )

    def run(self, context: bpy.types.Context) -> str | None:
        obj, _ = self.clicked(context, self.object_name, self.shape_index)
        kind = None if self.kind == "SAME" else self.kind.lower()
        return self.replace(
            obj, lambda patch: [patch, geometry.neighbour(patch, self.side, kind, self.length)]
        )


CLASSES = (AddNeighbour,)
