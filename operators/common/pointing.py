"""For tools that start from the mouse or a key: the view, events, and what is under the pointer."""

from contextlib import suppress
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.props import BoolProperty

from ... import scene
from ...geometry import Shape
from ...geometry.analysis.picking import on_screen, pick
from ...geometry.arrays import Array, divide, segment_distance, transformed, unit
from ...scene import SceneError
from ...scene.blender.access import Property, of_kind
from ...scene.blender.bulk import matrix_of
from ...scene.storage.spline_object.reading import require_intact_net
from .base import NO_SHAPE_SELECTED, in_edit_mode, shape_objects, working_objects

#: Events that a running tool leaves to Blender, so that the view can still be turned.
NAVIGATION = ("MIDDLEMOUSE", "WHEELUPMOUSE", "WHEELDOWNMOUSE", "TRACKPADPAN", "TRACKPADZOOM", "NDOF_MOTION")
CONFIRM = ("LEFTMOUSE", "RET", "NUMPAD_ENTER", "SPACE")
CANCEL = ("RIGHTMOUSE", "ESC")

_DEPTH_PENALTY = 2  # pixels that are added to the distance of the leg farthest from the eye


def is_left_press(event: bpy.types.Event) -> bool:
    """In `invoke`, this means that the tool was started from the toolbar, by a click in the viewport."""
    return event.type == "LEFTMOUSE" and event.value == "PRESS"


class View:
    """Converts between world space and a 3D viewport's pixels. A sidebar button gets its area's viewport."""

    def __init__(self, context: bpy.types.Context) -> None:
        area = context.area
        if not area or area.type != "VIEW_3D":
            raise SceneError("This needs a 3D viewport")
        if context.region and context.region.type == "WINDOW":
            self.region = context.region
        else:
            self.region = [region for region in area.regions if region.type == "WINDOW"][-1]
        self.camera = cast(bpy.types.RegionView3D, self.region.data)

    @property
    def matrix(self) -> Array:
        """The 4×4 projection from world space to pixels and depth. Visible depths are from -1 to 1."""
        half_width = self.region.width / 2
        half_height = self.region.height / 2
        clip_to_pixels = np.array(
            [[half_width, 0, 0, half_width], [0, half_height, 0, half_height], [0, 0, 1, 0], [0, 0, 0, 1]]
        )
        return clip_to_pixels @ matrix_of(self.camera.perspective_matrix)

    def pixel(self, event: bpy.types.Event) -> Array:
        """The position of the mouse in the viewport."""
        return np.array([event.mouse_x - self.region.x, event.mouse_y - self.region.y], float)

    def pixels(self, points: Array) -> Array:
        """Where points of the world appear in the viewport."""
        return on_screen(points, self.matrix)[..., :2]

    def ray(self, pixel: Array) -> tuple[Array, Array]:
        """The point under a pixel on the near clipping plane, and the unit direction of view there."""
        near = self._unproject(pixel, -1)
        return near, unit(self._unproject(pixel, 0) - near)

    def point_at_depth_of(self, reference: Array, pixel: Array) -> Array:
        """The point under a pixel that has the same depth as the `reference` point."""
        return self._unproject(pixel, on_screen(reference, self.matrix)[2])

    def _unproject(self, pixel: Array, depth: float) -> Array:
        homogeneous = np.linalg.solve(self.matrix, [*pixel, depth, 1])
        return homogeneous[:3] / homogeneous[3]


class ShapeHit(NamedTuple):
    """The point of an object's shape that is under a pixel, or nearest to it."""

    obj: bpy.types.Object
    shape_index: int
    #: In the object's local space.
    shape: Shape
    #: (1,) `t` on a curve, or (2,) `uv` on a patch.
    parameters: Array
    #: (3,) in world space.
    point: Array
    #: How far from the pixel the point appears.
    pixel_distance: float


def shape_under(view: View, pixel: Array, shapes: dict[bpy.types.Object, list[Shape]]) -> ShapeHit | None:
    """The front or nearest hit; None only if there are no shapes. They are in their objects' local spaces."""
    candidates, world_shapes = [], []
    for obj, local_shapes in shapes.items():
        matrix = matrix_of(obj.matrix_world)
        for index, shape in enumerate(local_shapes):
            candidates.append((obj, index, shape))
            world_shapes.append(shape.transform(matrix))
    if not candidates:
        return None
    picked = pick(world_shapes, view.matrix, pixel)
    obj, index, shape = candidates[picked.shape_index]
    return ShapeHit(obj, index, shape, picked.parameters, picked.point, picked.pixel_distance)


def clickable_shapes(context: bpy.types.Context) -> dict[bpy.types.Object, list[Shape]]:
    """The shapes of the objects being edited, or else of all objects that can be selected."""
    objects = working_objects(context) if in_edit_mode(context) else context.selectable_objects
    shapes = {}
    for obj in objects:
        with suppress(SceneError):
            if scene.has_shapes(obj):
                shapes[obj] = scene.read(obj)
    return shapes


def clicked_object(context: bpy.types.Context, name: str) -> bpy.types.Object:
    """The object whose name a click has stored, or else the first that is being worked on."""
    candidates = [*of_kind([bpy.data.objects.get(name)], bpy.types.Object), *shape_objects(context)]
    if not candidates:
        raise SceneError(NO_SHAPE_SELECTED)
    return candidates[0]


def in_world(obj: bpy.types.Object, points: Array) -> Array:
    return transformed(points, matrix_of(obj.matrix_world))


def leg_distances(view: View, pixel: Array, ends: Array) -> Array:
    """The distances in pixels to legs with these (n, 2, 3) ends in world space.

    A little is added for depth, so that of two legs that overlap, the front one is nearer.
    """
    screen_ends = on_screen(ends, view.matrix)
    depths = screen_ends[..., 2].mean(axis=1)
    depth_fractions = divide(depths - depths.min(), np.asarray(np.ptp(depths)))
    distances = segment_distance(pixel, screen_ends[:, 0, :2], screen_ends[:, 1, :2])
    return distances + _DEPTH_PENALTY * depth_fractions


def from_key_property() -> Property:
    return BoolProperty(
        name="From a Key",
        description="Leave the key to Blender unless only sound spline objects are being edited",
        options={"HIDDEN", "SKIP_SAVE"},
    )


def keys_unavailable(context: bpy.types.Context) -> str | None:
    """Why Edit Mode's keys keep Blender's meaning; None if only undamaged spline objects are being edited."""
    objects = working_objects(context)
    if context.mode != "EDIT_MESH" or not all(map(scene.is_spline_object, objects)):
        return "Select a spline object, and enter Edit Mode"
    try:
        for obj in objects:
            require_intact_net(obj)
    except SceneError:
        return "There is damage to repair first"
    return None
