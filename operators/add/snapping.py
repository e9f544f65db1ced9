"""Turn a mouse position of the Draw tool into a point in the scene, with snapping."""

from contextlib import suppress
from typing import NamedTuple

import bpy
import numpy as np

from ... import geometry, scene
from ...geometry import Curve, Shape
from ...geometry.analysis.picking import on_screen
from ...geometry.arrays import Array, norm
from ...scene import SceneError
from ...scene.blender.access import current_scene, mesh_data, present
from ...scene.blender.bulk import matrix_of
from ...scene.building.meshes import vertex_positions
from ...scene.storage.items import flat_points
from ..common.pointing import View, in_world

_SNAP_RADIUS = 12  # pixels
_MAX_VERTICES = 500_000  # a mesh with more is not snapped to
_MIN_GRID_STEP = 15  # pixels
_EDGE_ON_COSINE = 0.02  # between the view ray and a plane's normal; below it the plane is seen edge-on
_BOX_MARGIN = 0.01  # of a patch's size

#: The label of a point that was snapped to the end of a curve.
END_LABEL = "End"


class CurveEnd(NamedTuple):
    """The start or the end of an open curve."""

    obj: bpy.types.Object
    shape_index: int
    #: (3,) in world space.
    point: Array


class SnapResult(NamedTuple):
    #: (3,) in world space.
    point: Array
    #: What the point was snapped to, as the header shows it; empty for nothing.
    label: str = ""
    #: The end of a curve, if it was snapped to one.
    end: CurveEnd | None = None


class Snapper:
    """Gathers the scene's snap targets once, when the tool starts. `plane` is VIEW, CURSOR or SURFACE."""

    def __init__(self, context: bpy.types.Context, plane: str) -> None:
        self.view = View(context)
        self._plane = plane
        self._context = context
        self._radius = _SNAP_RADIUS * present(context.preferences).system.ui_scale
        cursor_matrix = matrix_of(current_scene().cursor.matrix)
        #: (3,) in world space.
        self._cursor_location = cursor_matrix[:3, 3]
        #: (3, 3): the 3D cursor's X, Y and Z axes, as rows.
        self._cursor_axes = cursor_matrix[:3, :3].T
        self._shapes: dict[bpy.types.Object, list[Shape]] = {}
        for obj in filter(scene.has_shapes, context.visible_objects):
            with suppress(SceneError):
                self._shapes[obj] = scene.read(obj)
        self._ends = _curve_ends(self._shapes)
        meshes = [obj for obj in context.visible_objects if obj.type == "MESH" and obj not in self._shapes]
        #: (n, 3) in world space: the vertices of the ordinary meshes.
        self._vertices = _world_vertices(meshes)

    def snap(self, pixel: Array, previous: Array | None, snapping: bool, ends: bool = True) -> SnapResult:
        """The point for a pixel. A plane that faces the view passes through the `previous` point, if any.

        With `ends`, it snaps to ends of curves and the 3D cursor; with `snapping`, to vertices and the grid.
        """
        if ends:
            if end := self._end_near(pixel):
                return SnapResult(end.point, END_LABEL, end)
            if self.is_near(self._cursor_location, pixel):  # a profile must start on the axis exactly
                return SnapResult(self._cursor_location, "3D Cursor")
        if snapping:
            vertex = self._nearest_index(self._vertices, pixel)
            if vertex is not None:
                return SnapResult(self._vertices[vertex], "Vertex")
        ray_start, ray_direction = self.view.ray(pixel)
        if self._plane == "SURFACE":
            hit = self._surface_hit(ray_start, ray_direction)
            if hit is not None:
                return SnapResult(hit)
        origin, axes = self._drawing_plane(ray_direction, previous)
        normal = axes[2]
        point = ray_start + ray_direction * ((origin - ray_start) @ normal) / (ray_direction @ normal)
        if not snapping:
            return SnapResult(point)
        return SnapResult(self._nearest_grid_point(point, pixel, origin, axes), "Grid")

    def is_near(self, point: Array, pixel: Array) -> bool:
        return self._nearest_index(point[None], pixel) is not None

    def _nearest_index(self, points: Array, pixel: Array) -> int | None:
        """The index of the nearest point within the snap radius that is not clipped."""
        screen_points = on_screen(points, self.view.matrix)
        distances = norm(screen_points[:, :2] - pixel)
        depths = screen_points[:, 2]
        candidates = np.flatnonzero((distances <= self._radius) & (np.abs(depths) <= 1))
        if not len(candidates):
            return None
        # Sort by distance in whole pixels, and among equal ones from front to back.
        order = np.lexsort((depths[candidates], distances[candidates].round()))
        return int(candidates[order[0]])

    def _end_near(self, pixel: Array) -> CurveEnd | None:
        if not self._ends:
            return None
        index = self._nearest_index(np.array([end.point for end in self._ends]), pixel)
        return None if index is None else self._ends[index]

    def _drawing_plane(self, ray_direction: Array, previous: Array | None) -> tuple[Array, Array]:
        """A point of the plane, and its (3, 3) axes as rows, of which the last is the normal."""
        is_edge_on = abs(self._cursor_axes[2] @ ray_direction) < _EDGE_ON_COSINE
        if self._plane == "CURSOR" and not is_edge_on:
            return self._cursor_location, self._cursor_axes
        origin = self._cursor_location if previous is None else previous
        return origin, matrix_of(self.view.camera.view_matrix)[:3, :3]

    def _nearest_grid_point(self, point: Array, pixel: Array, origin: Array, axes: Array) -> Array:
        """The grid's step is the smallest power of ten that is wide enough on the screen."""
        min_step = norm(self.view.point_at_depth_of(point, pixel + [_MIN_GRID_STEP, 0]) - point)
        step = 10.0 ** np.ceil(np.log10(min_step))
        grid_origin = origin if self._plane == "CURSOR" else np.zeros(3)
        in_plane = (point - grid_origin) @ axes[:2].T
        return point + (np.round(in_plane / step) * step - in_plane) @ axes[:2]

    def _surface_hit(self, ray_start: Array, ray_direction: Array) -> Array | None:
        """Where a ray first meets the scene, if it does."""
        depsgraph = self._context.evaluated_depsgraph_get()
        is_hit, location, _, _, obj, _ = current_scene().ray_cast(
            depsgraph, ray_start.tolist(), ray_direction.tolist()
        )
        if not is_hit:
            return None
        hit = np.array(location)
        # The ray met a preview, which only approximates the patches, so project the hit onto those.
        matrix = matrix_of(obj.matrix_world)
        shapes = self._shapes.get(obj, ())
        patches = [shape.transform(matrix) for shape in shapes if not isinstance(shape, Curve)]
        near_patches = [patch for patch in patches if _is_near_box(hit, patch)]
        # Modifiers after the first may have moved the preview away from the patches.
        if not near_patches or len(obj.modifiers) > 1:
            return hit
        projections = [geometry.closest_point(patch, hit) for patch in near_patches]
        return min(projections, key=lambda projection: projection.distance).point


def _curve_ends(shapes: dict[bpy.types.Object, list[Shape]]) -> list[CurveEnd]:
    ends = []
    for obj, local_shapes in shapes.items():
        for index, shape in enumerate(local_shapes):
            if isinstance(shape, Curve) and not shape.closed:
                ends += [CurveEnd(obj, index, point) for point in in_world(obj, shape.evaluate(shape.domain))]
    return ends


def _world_vertices(meshes: list[bpy.types.Object]) -> Array:
    positions = [np.empty((0, 3))]
    for obj in meshes:
        if len(mesh_data(obj).vertices) <= _MAX_VERTICES:
            positions.append(in_world(obj, vertex_positions(obj)))
    return np.concatenate(positions)


def _is_near_box(point: Array, patch: Shape) -> bool:
    """Whether a point is in the box round a patch's control points, or just outside it."""
    control_points = flat_points(patch)
    nearest_in_box = np.clip(point, control_points.min(axis=0), control_points.max(axis=0))
    return bool(norm(point - nearest_in_box) <= _BOX_MARGIN * patch.size)
