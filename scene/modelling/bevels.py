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

_FINEST = 512  # half of Blender's own limit, since each resolution is measured against its double


class _Faces(NamedTuple):
    """As in `Mesh`, with a material for each face."""

    points: Array
    faces: Array
    uvs: Array
    normals: Array
    materials: Array


def mesh_as_shown(
    obj: bpy.types.Object, stretch: Array, tolerance: float | None, resolution: int | None, caps: bool
) -> Mesh:
    """In the object's space times `stretch`. `face_shapes` holds the material of each face."""
    with _at_any_resolution(obj, stretch, caps) as build:
        steps = min(resolution or 2, _FINEST)
        coarse = build(steps)
        if not len(coarse.faces):
            raise SceneError(f"{obj.name!r} shows no faces; choose Line to mesh its curves")
        wanted = tolerance or DEFAULT_TOLERANCE * extent(coarse.points)
        while (deviation := _deviation(coarse, build(2 * steps))) > wanted and not resolution:
            finer = max(int(steps * min(np.sqrt(deviation / wanted), 4)), steps + 1)
            if finer > _FINEST or len(coarse.faces) * finer / steps > MAX_FACES / 2:
                if not tolerance:  # such as at a step in the taper; the deviation is reported as it is
                    break
                raise SceneError(
                    f"Blender cannot bevel {obj.name!r} that finely; try a tolerance of {1.1 * deviation:.2g}"
                )
            steps, coarse = finer, build(finer)
    weld = 1e-6 * max(float(np.abs(coarse.points).max()), extent(coarse.points))
    return replace(mesh_from_faces(*coarse, weld, deviation), tolerance=wanted)


@contextmanager
def _at_any_resolution(
    obj: bpy.types.Object, stretch: Array, caps: bool
) -> Iterator[Callable[[int], _Faces]]:
    kept = {modifier.name for modifier in objects.reader_for(obj).deformers(obj)}
    if obj.mode == "EDIT":
        obj.update_from_editmode()
    copy, data = obj.copy(), curve_data(obj).copy()
    copy.data, data.use_fill_caps = data, caps
    for modifier in [modifier for modifier in copy.modifiers if modifier.name not in kept]:
        copy.modifiers.remove(modifier)

    def build(steps: int) -> _Faces:
        data.resolution_u = steps
        evaluated = copy.evaluated_get(bpy.context.evaluated_depsgraph_get())
        try:
            return _faces_of(evaluated.to_mesh(), stretch)
        finally:
            evaluated.to_mesh_clear()

    try:
        with scratch_object(copy):
            yield build
    finally:
        free_scratch(data)


def _faces_of(mesh: bpy.types.Mesh | None, stretch: Array) -> _Faces:
    if mesh is None or not mesh.polygons:
        return _Faces(*[np.empty((0, 4))] * 5)
    starts, sizes = (bulk.get(mesh.polygons, name, kind="i") for name in ("loop_start", "loop_total"))
    owners = bulk.get(mesh.loop_triangles, "polygon_index", kind="i")
    quads, others = np.flatnonzero(sizes == 4), np.flatnonzero(sizes[owners] != 4)
    triangles = np.pad(
        bulk.get(mesh.loop_triangles, "loops", 3, "i")[others], ((0, 0), (0, 1)), constant_values=-1
    )
    corners = np.concatenate([starts[quads, None] + np.arange(4), triangles])
    uvs = bulk.get(mesh.uv_layers[0].data, "uv", 2) if mesh.uv_layers else np.zeros((len(mesh.loops), 2))
    return _Faces(
        bulk.get(mesh.vertices, "co", 3) @ stretch,
        np.where(corners < 0, -1, bulk.get(mesh.loops, "vertex_index", kind="i")[corners]),
        uvs[corners],
        unit(bulk.get(mesh.corner_normals, "vector", 3) @ np.linalg.inv(stretch))[corners],
        bulk.get(mesh.polygons, "material_index", kind="i")[np.append(quads, owners[others])],
    )


def _deviation(coarse: _Faces, fine: _Faces) -> float:
    """How far the vertices of the fine mesh, which lie on the true shape, are from the coarse one."""
    quads = coarse.faces[coarse.faces[:, 3] >= 0]
    triangles = np.concatenate([coarse.faces[:, :3], quads[:, [0, 2, 3]]])
    tree = cast(BVHTree, BVHTree.FromPolygons(coarse.points.tolist(), triangles.tolist()))
    return MARGIN * max(
        found[3] or 0.0 for found in map(tree.find_nearest, fine.points.tolist())
    )  # no bulk access
