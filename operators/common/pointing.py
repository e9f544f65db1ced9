"""What tools that work with the mouse share: the view, what is under the pointer, and the status bar."""

from contextlib import suppress
from typing import NamedTuple, cast

import bpy
import numpy as np

from ... import scene
from ...geometry import Shape
from ...geometry.analysis.picking import on_screen, pick
from ...geometry.arrays import Array, divide, segment_distance, transformed, unit
from ...scene import SceneError
from ...scene.blender.access import present
from ...scene.blender.bulk import matrix_of
from ...scene.storage.spline_object.reading import sound
from .base import in_edit_mode, working_objects

#: Events that a running tool leaves to Blender, so that the view can still be turned.
NAVIGATION = ("MIDDLEMOUSE", "WHEELUPMOUSE", "WHEELDOWNMOUSE", "TRACKPADPAN", "TRACKPADZOOM", "NDOF_MOTION")
CONFIRM, CANCEL = ("LEFTMOUSE", "RET", "NUMPAD_ENTER", "SPACE"), ("RIGHTMOUSE", "ESC")


class View:
    """A 3D viewport. Tools that start from a button take the one beside it."""

    def __init__(self, context: bpy.types.Context) -> None:
        area = context.area
        if not area or area.type != "VIEW_3D":
            raise SceneError("This needs a 3D viewport")
        inside = context.region and context.region.type == "WINDOW"
        self.region = (
            present(context.region)
            if inside
            else [region for region in area.regions if region.type == "WINDOW"][-1]
        )
        self.camera = cast(bpy.types.RegionView3D, self.region.data)

    @property
    def matrix(self) -> Array:
        """From the world to pixels and depth."""
        x, y = self.region.width / 2, self.region.height / 2
        return np.array([[x, 0, 0, x], [0, y, 0, y], [0, 0, 1, 0], [0, 0, 0, 1]]) @ matrix_of(
            self.camera.perspective_matrix
        )

    def pixel(self, event: bpy.types.Event) -> Array:
        return np.array([event.mouse_x - self.region.x, event.mouse_y - self.region.y], float)

    def pixels(self, points: Array) -> Array:
        return on_screen(points, self.matrix)[..., :2]

    def ray(self, pixel: Array) -> tuple[Array, Array]:
        """A point near the eye, and the unit direction from there through a pixel."""
        near, far = (np.linalg.solve(self.matrix, [*pixel, depth, 1]) for depth in (-1, 0))
        return near[:3] / near[3], unit(far[:3] / far[3] - near[:3] / near[3])

    def beside(self, point: Array, pixel: Array) -> Array:
        """The point under a pixel that is as far from the eye as another."""
        row = np.linalg.solve(self.matrix, [*pixel, on_screen(point, self.matrix)[2], 1])
        return row[:3] / row[3]


class ShapeHit(NamedTuple):
    """A place on a shape of an object. `point` is in the world, and `miss` in pixels."""

    obj: bpy.types.Object
    number: int
    shape: Shape
    place: Array
    point: Array
    miss: float


def shape_under(view: View, pixel: Array, shapes: dict[bpy.types.Object, list[Shape]]) -> ShapeHit | None:
    """`shapes` are in their objects' own spaces."""
    listed = [(obj, number, shape) for obj, held in shapes.items() for number, shape in enumerate(held)]
    if not listed:
        return None
    matrices = {obj: matrix_of(obj.matrix_world) for obj in shapes}
    picked = pick([shape.transform(matrices[obj]) for obj, _, shape in listed], view.matrix, pixel)
    return ShapeHit(*listed[picked.number], picked.place, picked.point, picked.miss)


def visible_shapes(context: bpy.types.Context) -> dict[bpy.types.Object, list[Shape]]:
    """What a click may mean: the objects being edited, or else all that can be selected."""
    found = {}
    for obj in working_objects(context) if in_edit_mode(context) else context.selectable_objects:
        with suppress(SceneError):
            if scene.has_shapes(obj):
                found[obj] = scene.read(obj)
    return found


def in_world(obj: bpy.types.Object, points: Array) -> Array:
    return transformed(points, matrix_of(obj.matrix_world))


def leg_distances(view: View, pixel: Array, ends: Array) -> Array:
    """In pixels, for legs given by their ends in the world. Of two that overlap, the front one wins."""
    seen = on_screen(ends, view.matrix)
    depths = seen[..., 2].mean(axis=1)
    behind = divide(depths - depths.min(), np.asarray(np.ptp(depths)))
    return segment_distance(pixel, seen[:, 0, :2], seen[:, 1, :2]) + 2 * behind


def keys_unavailable(context: bpy.types.Context) -> str | None:
    """Why the everyday keys should keep their usual meaning: only sound spline objects take them over."""
    objects = working_objects(context)
    if context.mode != "EDIT_MESH" or not all(map(scene.is_spline_object, objects)):
        return "Select a spline object, and enter Edit Mode"
    try:
        for obj in objects:
            sound(obj)
    except SceneError:
        return "There is damage to repair first"
    return None
