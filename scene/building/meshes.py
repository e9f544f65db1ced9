"""Points, grids and triangles from ordinary mesh objects, in world space."""

import zlib
from collections.abc import Sequence
from typing import cast

import bpy
import bmesh
import numpy as np

from ...geometry.arrays import Array, transformed
from ...geometry.construction.from_points.ordering import grid_order
from ...geometry.proximity import chains, clusters, renumber
from ..blender import bulk
from ..blender.access import key_blocks, mesh_data, of_kind
from ..blender.context import scratch_object
from ..blender.properties import plain_values
from ..errors import SceneError
from ..storage.objects import world_matrix
from ..storage.omissions import mesh_deformers, shaping_modifiers

_MERGE_DISTANCE = 1e-6  # relative to the largest coordinate


def _to_world(obj: bpy.types.Object, points: Array) -> Array:
    return transformed(points, world_matrix(obj))


def vertex_positions(obj: bpy.types.Object) -> Array:
    return bulk.get(mesh_data(obj).vertices, "co", 3)


def selected_vertices(obj: bpy.types.Object) -> tuple[int, ...]:
    """Their indices, in Edit Mode. If each of them was clicked, they are in that order."""
    editable = bmesh.from_edit_mesh(mesh_data(obj))
    editable.verts.index_update()
    history = cast(Sequence[object], editable.select_history)[:]  # Python 3.13 rejects its iterator
    clicked = [vertex.index for vertex in of_kind(history, bmesh.types.BMVert)]
    obj.update_from_editmode()
    chosen = np.flatnonzero(bulk.get(mesh_data(obj).vertices, "select", kind="b")).tolist()
    return tuple(clicked if len(clicked) == len(chosen) else chosen)


def _read_wireframe(obj: bpy.types.Object, numbers: Sequence[int] | None) -> tuple[Array, Array, Array]:
    """All (n, 3) vertex positions, the (k,) indices of the chosen ones, and the (m, 2) edges among those."""
    mesh = obj.to_mesh()
    if obj.mode == "EDIT":
        bmesh.from_edit_mesh(mesh_data(obj)).to_mesh(mesh)
    points = bulk.get(mesh.vertices, "co", 3)
    edges = bulk.get(mesh.edges, "vertices", 2, "i").astype(int)
    obj.to_mesh_clear()
    if obj.mode != "EDIT" and (key_blocks(obj) or mesh_deformers(obj)):
        points = _deformed_positions(obj)
    chosen = np.arange(len(points)) if numbers is None else np.array(numbers, int)
    if chosen.max(initial=-1) >= len(points):
        raise SceneError(f"{obj.name!r} has lost vertices that were used")
    return _to_world(obj, points), chosen, edges[np.isin(edges, chosen).all(axis=1)]


def _deformed_positions(obj: bpy.types.Object) -> Array:
    """The positions of the original vertices, after shape keys and the leading deform modifiers."""
    deformer_names = {modifier.name for modifier in mesh_deformers(obj)}
    if len(deformer_names) == len(obj.modifiers) and obj.visible_get():
        return _evaluated_positions(obj)
    with scratch_object(obj.copy()) as copy:
        for modifier in list(copy.modifiers):
            if modifier.name not in deformer_names:
                copy.modifiers.remove(modifier)
        return _evaluated_positions(copy)


def _evaluated_positions(obj: bpy.types.Object) -> Array:
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = bulk.get(evaluated.to_mesh().vertices, "co", 3)
    evaluated.to_mesh_clear()
    return points


def wireframe_checksum(obj: bpy.types.Object) -> int:
    points, _, edges = _read_wireframe(obj, None)
    modifier_settings = repr([plain_values(modifier) for modifier in obj.modifiers])
    checksum = zlib.crc32(points.tobytes() + edges.tobytes() + modifier_settings.encode())
    if len(shaping_modifiers(obj)) > len(mesh_deformers(obj)):  # the rest may depend on other objects
        checksum = zlib.crc32(_evaluated_positions(obj).tobytes(), checksum)
    return checksum


def point_runs(obj: bpy.types.Object, numbers: Sequence[int] | None) -> list[tuple[Array, bool]]:
    """Each edge chain, and whether it is a loop. Loose vertices form one run, in the order given."""
    points, chosen, edges = _read_wireframe(obj, numbers)
    if len(edges) and np.isin(chosen, edges).all():
        if np.bincount(edges.ravel()).max() > 2:
            raise SceneError(f"The edges of {obj.name!r} branch; select a single chain of them")
        return [(points[order], closed) for order, closed in chains(edges)]
    return [(points[chosen], False)]


def point_grid(obj: bpy.types.Object, numbers: Sequence[int] | None) -> Array:
    """The vertices of a rectangular grid of quads, indexed [u][v]."""
    points, chosen, edges = _read_wireframe(obj, numbers)
    grid = grid_order(chosen, edges, len(points))
    if grid is None:
        raise SceneError(f"Expected an open, rectangular grid of quads, and {obj.name!r} is none")
    return points[grid]


def triangle_mesh(obj: bpy.types.Object) -> tuple[Array, Array]:
    """Vertices and triangles with modifiers applied. Doubles are merged, or the skin would crack."""
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = evaluated.to_mesh()
    points = bulk.get(mesh.vertices, "co", 3)
    triangles = bulk.get(mesh.loop_triangles, "vertices", 3, "i")
    evaluated.to_mesh_clear()
    if not len(triangles):
        raise SceneError(f"{obj.name!r} has no faces")
    representatives, merged_index = renumber(clusters(points, _MERGE_DISTANCE * np.abs(points).max()))
    triangles = merged_index[triangles]
    keeps_orientation = obj.matrix_world.determinant() > 0
    if not keeps_orientation:
        triangles = triangles[:, ::-1]
    return _to_world(obj, points[representatives]), triangles
