"""Where in the scene a click of the Draw tool lands."""

from contextlib import suppress
from typing import NamedTuple

import bpy
import numpy as np

from ... import geometry, scene
from ...geometry import Curve
from ...geometry.analysis.picking import on_screen
from ...geometry.arrays import Array, norm
from ...scene import SceneError
from ...scene.blender.access import current_scene, mesh_data, present
from ...scene.blender.bulk import matrix_of
from ...scene.building.meshes import vertex_positions
from ...scene.storage.items import flat_points
from ..common.pointing import View, in_world

_REACH = 12  # pixels
_MOST_VERTICES = 500_000
_GRID_PIXELS = 15  # the finest grid that is still worth snapping to


class CurveEnd(NamedTuple):
    obj: bpy.types.Object
    number: int
    at_end: bool
    point: Array


class Aim(NamedTuple):
    """`snap` names what the point was drawn to, if anything."""

    point: Array
    snap: str = ""
    end: CurveEnd | None = None


class Aiming:
    """`plane` is "VIEW", "CURSOR" or "SURFACE"."""

    def __init__(self, context: bpy.types.Context, plane: str) -> None:
        self.view, self._plane, self._context = View(context), plane, context
        self._cursor = matrix_of(current_scene().cursor.matrix)
        self._reach = _REACH * present(context.preferences).system.ui_scale
        self._shapes = {}
        for obj in filter(scene.has_shapes, context.visible_objects):
            with suppress(SceneError):
                self._shapes[obj] = scene.read(obj)
        self._ends = [
            CurveEnd(obj, number, bool(at_end), point)
            for obj, shapes in self._shapes.items()
            for number, curve in enumerate(shapes)
            if isinstance(curve, Curve) and not curve.closed
            for at_end, point in enumerate(in_world(obj, curve.evaluate(curve.domain)))
        ]
        meshes = [obj for obj in context.visible_objects if obj.type == "MESH" and obj not in self._shapes]
        vertices = [
            in_world(obj, vertex_positions(obj))
            for obj in meshes
            if len(mesh_data(obj).vertices) <= _MOST_VERTICES
        ]
        self._vertices = np.concatenate([np.empty((0, 3)), *vertices])

    def is_near(self, point: Array, pixel: Array) -> bool:
        return self._nearest(point[None], pixel) is not None

    def _nearest(self, points: Array, pixel: Array) -> int | None:
        seen = on_screen(points, self.view.matrix)
        near = np.flatnonzero((norm(seen[:, :2] - pixel) <= self._reach) & (np.abs(seen[:, 2]) <= 1))
        return (
            int(near[np.lexsort((seen[near, 2], norm(seen[near, :2] - pixel).round()))[0]])
            if len(near)
            else None
        )

    def at(self, pixel: Array, depth: Array | None, snapping: bool, ends: bool = True) -> Aim:
        """Ends of curves and the 3D cursor always attract; vertices and the grid only when `snapping`."""
        if (
            ends
            and self._ends
            and (end := self._nearest(np.array([end.point for end in self._ends]), pixel)) is not None
        ):
            return Aim(self._ends[end].point, "End", self._ends[end])
        if ends and self.is_near(self._cursor[:3, 3], pixel):  # a profile must start on the axis exactly
            return Aim(self._cursor[:3, 3], "3D Cursor")
        if snapping and (vertex := self._nearest(self._vertices, pixel)) is not None:
            return Aim(self._vertices[vertex], "Vertex")
        start, sight = self.view.ray(pixel)
        if self._plane == "SURFACE" and (hit := self._on_surface(start, sight)) is not None:
            return Aim(hit)
        origin, axes = self._cursor[:3, 3], self._cursor[:3, :3].T
        if self._plane != "CURSOR" or abs(axes[2] @ sight) < 0.02:  # a plane seen edge-on will not do
            origin, axes = origin if depth is None else depth, matrix_of(self.view.camera.view_matrix)[:3, :3]
        point = start + sight * ((origin - start) @ axes[2]) / (sight @ axes[2])
        if not snapping:
            return Aim(point)
        step = 10.0 ** np.ceil(np.log10(norm(self.view.beside(point, pixel + [_GRID_PIXELS, 0]) - point)))
        centre = origin * (self._plane == "CURSOR")
        flat = (point - centre) @ axes[:2].T
        return Aim(point + (np.round(flat / step) * step - flat) @ axes[:2], "Grid")

    def _on_surface(self, start: Array, sight: Array) -> Array | None:
        depsgraph = self._context.evaluated_depsgraph_get()
        found, location, _, _, obj, _ = current_scene().ray_cast(depsgraph, start.tolist(), sight.tolist())
        if not found:
            return None
        # The preview is only near the shape.
        hit, matrix = np.array(location), matrix_of(obj.matrix_world)
        patches = [
            shape.transform(matrix) for shape in self._shapes.get(obj, ()) if not isinstance(shape, Curve)
        ]
        boxed = [
            patch
            for patch in patches
            if norm(hit - np.clip(hit, flat_points(patch).min(axis=0), flat_points(patch).max(axis=0)))
            <= 0.01 * patch.size
        ]
        feet = [geometry.closest_point(patch, hit) for patch in boxed if not obj.modifiers[1:]]
        return min(feet, key=lambda foot: foot.distance).point if feet else hit
