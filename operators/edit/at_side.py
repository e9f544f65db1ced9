"""Operators that work at a clicked side: a curve's end or a patch's edge."""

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
from ...scene.storage.items import Recipe
from ..common.base import Edit
from ..common.feedback import ADDED, PREVIEW, Colour, Mark, polyline_segments, set_hints, show_marks
from ..common.pointing import (
    CANCEL,
    CONFIRM,
    NAVIGATION,
    View,
    clickable_shapes,
    clicked_object,
    in_world,
    is_left_press,
    leg_distances,
)
from ..common.recipes import edit_one_shape

_PICK_RADIUS = 60  # pixels
_POLE_EXTENT = 1e-6  # of a patch's size; an edge that is no longer has collapsed to a point


class Side(NamedTuple):
    """An end or an edge that can be clicked."""

    obj: bpy.types.Object
    shape_index: int
    side_index: int
    #: (n, 3) in world space: samples along an edge, or the one point of a curve's end.
    points: Array

    def is_on_same_shape(self, other: "Side") -> bool:
        return self.obj == other.obj and self.shape_index == other.shape_index


def _clickable_sides(context: bpy.types.Context, kinds: tuple[type, ...]) -> list[Side]:
    """All the sides of shapes of these kinds, except for poles."""
    sides = []
    for obj, shapes in clickable_shapes(context).items():
        for shape_index, shape in enumerate(shapes):
            if not isinstance(shape, kinds):
                continue
            for side_index, points in enumerate(sides_of(shape)):
                is_curve_end = len(points) == 1
                if is_curve_end or np.ptp(points, axis=0).max() > _POLE_EXTENT * shape.size:
                    sides.append(Side(obj, shape_index, side_index, in_world(obj, points)))
    return sides


def _side_mark(side: Side, colour: Colour) -> Mark:
    if len(side.points) > 1:
        return Mark(polyline_segments(side.points), colour, 4)
    return Mark(side.points, colour, 12)


def _clicked_index_property(name: str) -> Property:
    return IntProperty(
        name=name, description="As clicked, counted from 0", min=0, options={"HIDDEN", "SKIP_SAVE"}
    )


def _clicked_object_property(name: str) -> Property:
    return StringProperty(
        name=name, description="The object that was clicked", options={"HIDDEN", "SKIP_SAVE"}
    )


class AtSides(Edit):
    """With `pick`, asks for a click for each of its `prompts`, and then runs."""

    prompts: ClassVar[tuple[str, ...]]

    pick: BoolProperty(name="Click", description="Choose with the mouse", options={"HIDDEN", "SKIP_SAVE"})
    object_name: _clicked_object_property("Object")
    shape_index: _clicked_index_property("Shape")
    side: _clicked_index_property("Side")
    target_name: _clicked_object_property("Target")
    target_index: _clicked_index_property("Target Shape")
    target_side: _clicked_index_property("Target Side")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if not self.pick:
            return self.execute(context)
        try:
            self._view = View(context)
            self._sides = _clickable_sides(context, self.kinds)
        except SceneError as error:
            return self.refuse(str(error))
        if not self._sides:
            return self.refuse("There is no open end or edge")
        self._clicked_sides: list[Side] = []
        if is_left_press(event):
            status = self.modal(context, event)
            if status != {"RUNNING_MODAL"}:
                return status
        self._show_sides(context, None)
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type in NAVIGATION:
            return {"PASS_THROUGH"}
        if event.value == "PRESS" and event.type in CANCEL:
            set_hints(context, None)
            return {"CANCELLED"}
        hovered_side = self._side_near(self._view.pixel(event))
        if hovered_side and event.value == "PRESS" and event.type in CONFIRM:
            self._clicked_sides.append(hovered_side)
        if len(self._clicked_sides) < len(self.prompts):
            self._show_sides(context, hovered_side)
            return {"RUNNING_MODAL"}
        set_hints(context, None)
        self._store_clicks()
        return self.execute(context)

    def _store_clicks(self) -> None:
        """Put the clicked sides in the properties, so that the redo panel can run the operator again."""
        first, last = self._clicked_sides[0], self._clicked_sides[-1]
        self.object_name = first.obj.name
        self.shape_index = first.shape_index
        self.side = first.side_index
        self.target_name = last.obj.name
        self.target_index = last.shape_index
        self.target_side = last.side_index

    def _side_near(self, pixel: Array) -> Side | None:
        """The nearest side within the pick radius, of a shape that has not been clicked yet."""
        candidates = [
            side for side in self._sides if not any(map(side.is_on_same_shape, self._clicked_sides))
        ]
        if not candidates:
            return None
        # Repeating the last point gives a curve's end a segment too, of length zero.
        segments = [polyline_segments(np.concatenate([side.points, side.points[-1:]])) for side in candidates]
        distances = leg_distances(self._view, pixel, np.concatenate(segments))
        side_of_segment = np.repeat(np.arange(len(candidates)), list(map(len, segments)))
        if distances.min() < _PICK_RADIUS:
            return candidates[side_of_segment[distances.argmin()]]
        return None

    def _show_sides(self, context: bpy.types.Context, hovered_side: Side | None) -> None:
        set_hints(context, f"Click: {self.prompts[len(self._clicked_sides)]}    Esc: cancel")
        marks = [_side_mark(side, ADDED) for side in self._clicked_sides]
        if hovered_side:
            marks.append(_side_mark(hovered_side, PREVIEW))
        show_marks(marks)

    def find_shape(self, context: bpy.types.Context, name: str, index: int) -> tuple[bpy.types.Object, Shape]:
        """The object and the shape that a stored click refers to."""
        obj = clicked_object(context, name)
        shapes = scene.read(obj)
        if index >= len(shapes):
            raise SceneError(f"{obj.name!r} has no shape number {index}")
        return obj, shapes[index]

    def edit_clicked_shape(self, obj: bpy.types.Object, recipe: Recipe) -> str | None:
        """Apply a recipe to the shape that was clicked first."""
        return self.conclude(edit_one_shape(obj, self.shape_index, recipe))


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
        obj, _ = self.find_shape(context, self.object_name, self.shape_index)
        kind = None if self.kind == "SAME" else self.kind.lower()
        return self.edit_clicked_shape(
            obj, lambda patch: [patch, geometry.neighbour(patch, self.side, kind, self.length)]
        )


CLASSES = (AddNeighbour,)
