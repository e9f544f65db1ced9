"""Mesh a curve or a text with its extrude, bevel and taper.

Blender builds these itself, so they are just as shown. Here its resolution is raised until the tolerance
is met, and its separate strips and caps are welded into one surface.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple, cast

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from ...geometry import Mesh
from ...geometry.arrays import Array, extent, unit
from ...geometry.limits import DEFAULT_TOLERANCE, MAX_FACES
from ...geometry.meshing.density import MARGIN
from ...geometry.meshing.soup import mesh_from_faces
from ..blender import bulk
from ..blender.access import curve_data
from ..blender.context import scratch_object
from ..blender.disposal import free_scratch
from ..errors import SceneError
from ..storage import objects

_MAX_STEPS = 512  # half of Blender's limit on the resolution, since each one is measured against its double
_MAX_GROWTH = 4  # of the resolution, from one try to the next
_WELD_DISTANCE = 1e-6  # relative to the coordinates or the size, whichever is larger


class _BevelMesh(NamedTuple):
    """Blender's tessellation, before it is welded."""

    #: (n, 3) the position of each vertex
    points: Array
    #: (f, 4) vertex indices; a triangle's last is -1
    faces: Array
    #: (f, 4, 2) the texture coordinates of each corner
    uvs: Array
    #: (f, 4, 3) the unit normal of each corner
    normals: Array
    #: (f,) the material slot of each face
    materials: Array


def mesh_as_shown(
    obj: bpy.types.Object, stretch: Array, tolerance: float | None, resolution: int | None, caps: bool
) -> Mesh:
    """In the object's space times `stretch`. `face_shapes` holds the material of each face."""
    with _bevel_mesher(obj, stretch, caps) as mesh_at:
        steps = min(resolution or 2, _MAX_STEPS)
        coarse = mesh_at(steps)
        if not len(coarse.faces):
            raise SceneError(f"{obj.name!r} shows no faces; choose Line to mesh its curves")
        limit = tolerance or DEFAULT_TOLERANCE * extent(coarse.points)
        while (deviation := _deviation(coarse, mesh_at(2 * steps))) > limit and not resolution:
            # The deviation of a chord falls with the square of the resolution.
            growth = min(np.sqrt(deviation / limit), _MAX_GROWTH)
            next_steps = max(int(steps * growth), steps + 1)
            if next_steps > _MAX_STEPS or len(coarse.faces) * next_steps / steps > MAX_FACES / 2:
                if not tolerance:  # such as at a step in the taper; the deviation is reported as it is
                    break
                raise SceneError(
                    f"Blender cannot bevel {obj.name!r} that finely; try a tolerance of {1.1 * deviation:.2g}"
                )
            steps = next_steps
            coarse = mesh_at(steps)
    weld = _WELD_DISTANCE * max(float(np.abs(coarse.points).max()), extent(coarse.points))
    return replace(mesh_from_faces(*coarse, weld, deviation), tolerance=limit)


@contextmanager
def _bevel_mesher(obj: bpy.types.Object, stretch: Array, caps: bool) -> Iterator[Callable[[int], _BevelMesh]]:
    """Yields a function that has Blender mesh a temporary copy of the object at a given resolution."""
    deformer_names = {modifier.name for modifier in objects.reader_for(obj).deformers(obj)}
    if obj.mode == "EDIT":
        obj.update_from_editmode()
    copy = obj.copy()
    data = curve_data(obj).copy()
    copy.data = data
    data.use_fill_caps = caps
    for modifier in list(copy.modifiers):
        if modifier.name not in deformer_names:
            copy.modifiers.remove(modifier)

    def mesh_at(steps: int) -> _BevelMesh:
        data.resolution_u = steps
        evaluated = copy.evaluated_get(bpy.context.evaluated_depsgraph_get())
        try:
            return _read_mesh(evaluated.to_mesh(), stretch)
        finally:
            evaluated.to_mesh_clear()

    try:
        with scratch_object(copy):
            yield mesh_at
    finally:
        free_scratch(data)


def _read_mesh(mesh: bpy.types.Mesh | None, stretch: Array) -> _BevelMesh:
    """Quads stay as they are, and all other faces are replaced by Blender's triangles of them."""
    if mesh is None or not mesh.polygons:
        empty = np.empty((0, 4))
        return _BevelMesh(empty, empty, empty, empty, empty)
    first_corners = bulk.get(mesh.polygons, "loop_start", kind="i")
    corner_counts = bulk.get(mesh.polygons, "loop_total", kind="i")
    face_of_triangle = bulk.get(mesh.loop_triangles, "polygon_index", kind="i")
    quads = np.flatnonzero(corner_counts == 4)
    triangles = np.flatnonzero(corner_counts[face_of_triangle] != 4)

    quad_corners = first_corners[quads, None] + np.arange(4)
    triangle_corners = bulk.get(mesh.loop_triangles, "loops", 3, "i")[triangles]
    triangle_corners = np.pad(triangle_corners, ((0, 0), (0, 1)), constant_values=-1)
    corners = np.concatenate([quad_corners, triangle_corners])
    source_faces = np.append(quads, face_of_triangle[triangles])

    uvs = bulk.get(mesh.uv_layers[0].data, "uv", 2) if mesh.uv_layers else np.zeros((len(mesh.loops), 2))
    return _BevelMesh(
        points=bulk.get(mesh.vertices, "co", 3) @ stretch,
        faces=np.where(corners < 0, -1, bulk.get(mesh.loops, "vertex_index", kind="i")[corners]),
        uvs=uvs[corners],
        normals=unit(bulk.get(mesh.corner_normals, "vector", 3) @ np.linalg.inv(stretch))[corners],
        materials=bulk.get(mesh.polygons, "material_index", kind="i")[source_faces],
    )


def _deviation(coarse: _BevelMesh, fine: _BevelMesh) -> float:
    """How far the vertices of the fine mesh, which lie on the true shape, are from the coarse one."""
    quads = coarse.faces[coarse.faces[:, 3] >= 0]
    triangles = np.concatenate([coarse.faces[:, :3], quads[:, [0, 2, 3]]])
    tree = cast(BVHTree, BVHTree.FromPolygons(coarse.points.tolist(), triangles.tolist()))
    projections = map(tree.find_nearest, fine.points.tolist())  # the tree has no bulk query
    return MARGIN * max(distance or 0.0 for _point, _normal, _face, distance in projections)
