"""Points, grids and triangles from ordinary mesh objects, in world space."""

import zlib
from collections.abc import Iterable, Sequence
from typing import cast

import bpy
import bmesh
import numpy as np

from ...geometry.arrays import Array, transformed
from ...geometry.proximity import chains, clusters, renumber
from ..blender import bulk
from ..blender.access import key_blocks, mesh_data, of_kind
from ..blender.context import scratch_object
from ..blender.properties import plain_values
from ..errors import SceneError
from ..storage.objects import world_matrix
from ..storage.omissions import mesh_deformers, shaping_modifiers


def _placed(obj: bpy.types.Object, points: Array) -> Array:
    return transformed(points, world_matrix(obj))


def vertex_positions(obj: bpy.types.Object) -> Array:
    return bulk.get(mesh_data(obj).vertices, "co", 3)


def selected_vertices(obj: bpy.types.Object) -> tuple[int, ...]:
    """In Edit Mode. If each of them was clicked, they are in that order."""
    editable = bmesh.from_edit_mesh(mesh_data(obj))
    editable.verts.index_update()
    clicked = [
        vertex.index
        for vertex in of_kind(cast(Iterable[object], editable.select_history), bmesh.types.BMVert)
    ]
    obj.update_from_editmode()
    chosen = np.flatnonzero(bulk.get(mesh_data(obj).vertices, "select", kind="b")).tolist()
    return tuple(clicked if len(clicked) == len(chosen) else chosen)


def _wires(obj: bpy.types.Object, numbers: Sequence[int] | None) -> tuple[Array, Array, Array]:
    """Points, the chosen ones, and the edges among those."""
    mesh = obj.to_mesh()
    if obj.mode == "EDIT":
        bmesh.from_edit_mesh(mesh_data(obj)).to_mesh(mesh)
    points, edges = bulk.get(mesh.vertices, "co", 3), bulk.get(mesh.edges, "vertices", 2, "i").astype(int)
    obj.to_mesh_clear()
    if obj.mode != "EDIT" and (key_blocks(obj) or mesh_deformers(obj)):
        points = _deformed_positions(obj)
    chosen = np.arange(len(points)) if numbers is None else np.array(numbers, int)
    if chosen.max(initial=-1) >= len(points):
        raise SceneError(f"{obj.name!r} has lost vertices that were used")
    return _placed(obj, points), chosen, edges[np.isin(edges, chosen).all(axis=1)]


def _deformed_positions(obj: bpy.types.Object) -> Array:
    """The mesh's own vertices, where shape keys and the leading modifiers have put them."""
    kept = {modifier.name for modifier in mesh_deformers(obj)}
    if len(kept) == len(obj.modifiers) and obj.visible_get():
        return _shown_positions(obj)
    with scratch_object(obj.copy()) as copy:
        for modifier in [modifier for modifier in copy.modifiers if modifier.name not in kept]:
            copy.modifiers.remove(modifier)
        return _shown_positions(copy)


def _shown_positions(obj: bpy.types.Object) -> Array:
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = bulk.get(evaluated.to_mesh().vertices, "co", 3)
    evaluated.to_mesh_clear()
    return points


def wires_checksum(obj: bpy.types.Object) -> int:
    points, _, edges = _wires(obj, None)
    stack = repr([plain_values(modifier) for modifier in obj.modifiers])
    total = zlib.crc32(points.tobytes() + edges.tobytes() + stack.encode())
    if len(shaping_modifiers(obj)) > len(mesh_deformers(obj)):  # the others may rest on further objects
        total = zlib.crc32(_shown_positions(obj).tobytes(), total)
    return total


def point_runs(obj: bpy.types.Object, numbers: Sequence[int] | None) -> list[tuple[Array, bool]]:
    """Each edge chain, and whether it is a loop. Loose vertices form one run, in the order given."""
    points, chosen, edges = _wires(obj, numbers)
    if len(edges) and np.isin(chosen, edges).all():
        if np.bincount(edges.ravel()).max() > 2:
            raise SceneError(f"The edges of {obj.name!r} branch; select a single chain of them")
        return [(points[order], closed) for order, closed in chains(edges)]
    return [(points[chosen], False)]


def point_grid(obj: bpy.types.Object, numbers: Sequence[int] | None) -> Array:
    """The vertices of a rectangular grid of quads, indexed [u][v]."""
    points, chosen, edges = _wires(obj, numbers)
    valence = np.bincount(edges.ravel(), minlength=len(points))
    corners = np.flatnonzero(valence == 2)
    if len(corners) == 4:
        # A vertex's row and column follow from its distances in edges to two adjacent corners.
        first = _hops(edges, corners[0], len(points))
        second = corners[np.argsort(first[corners])[1]]
        width, other = first[second], _hops(edges, second, len(points))[chosen]
        u, v = (first[chosen] - other + width) // 2, (first[chosen] + other - width) // 2
        if min(u.min(), v.min()) >= 0 and len(np.unique(u * len(points) + v)) == len(chosen) == (
            u.max() + 1
        ) * (v.max() + 1):
            return points[chosen[np.lexsort((v, u))]].reshape(u.max() + 1, -1, 3)
    raise SceneError(f"Expected an open, rectangular grid of quads, and {obj.name!r} is none")


def _hops(edges: Array, start: int, count: int) -> Array:
    hops, ways = np.full(count, -1), np.concatenate([edges, edges[:, ::-1]])
    front, distance = np.array([start]), 0
    while len(front):
        hops[front] = distance
        front, distance = ways[(hops[ways[:, 0]] == distance) & (hops[ways[:, 1]] < 0), 1], distance + 1
    return hops


def triangle_mesh(obj: bpy.types.Object) -> tuple[Array, Array]:
    """Vertices and triangles with modifiers applied. Doubles are merged, or the skin would crack."""
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = evaluated.to_mesh()
    points, triangles = bulk.get(mesh.vertices, "co", 3), bulk.get(mesh.loop_triangles, "vertices", 3, "i")
    evaluated.to_mesh_clear()
    if not len(triangles):
        raise SceneError(f"{obj.name!r} has no faces")
    kept, number = renumber(clusters(points, 1e-6 * np.abs(points).max()))
    return _placed(obj, points[kept]), number[triangles][
        :, :: 1 if obj.matrix_world.determinant() > 0 else -1
    ]
