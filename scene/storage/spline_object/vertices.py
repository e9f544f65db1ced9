"""The values at the vertices of a spline object's mesh, read and written in either mode."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import bpy
import bmesh
import numpy as np

from ....geometry.arrays import Array, groups
from ....geometry.meshing.mesh import edge_keys
from ...blender import bulk
from ...blender.access import key_blocks, mesh_data, of_kind, present
from .identity import marks_of, palette_of
from .layout import Layout, VertexValues

ID, SEAL, WEIGHT, TILT, RADIUS = "splinewright_id", "splinewright_seal", "weight", "tilt", "radius"
PALETTE = "splinewright_palette"


class Vertices(NamedTuple):
    """The mesh as it stands, which may not fit the layout. `faced` marks the corners of faces."""

    net: VertexValues
    ids: Array
    seals: Array
    selected: Array
    edges: Array
    faced: Array
    palettes: Array

    def fit(self, layout: Layout) -> bool:
        in_order = np.array_equal(self.ids, layout.stamp + np.arange(layout.count))
        return in_order and layout.has_edges(self.edges) and not self.faced.any()


class VertexData(NamedTuple):
    """All that is kept for each vertex. The net is that of the basis, and `keys` are the other shape keys.

    `groups` has a column for each vertex group, and then one for each hook that has none.
    """

    net: VertexValues
    selected: Array
    keys: list[Array]
    groups: Array | None

    def take(self, sources: Array, shift: Array | float = 0.0) -> "VertexData":
        net = VertexValues(*(values[sources] for values in self.net))
        return VertexData(
            net._replace(positions=net.positions + shift),
            self.selected[sources],
            [key[sources] + shift for key in self.keys],
            None if self.groups is None else self.groups[sources],
        )


def vertices_of(obj: bpy.types.Object) -> Vertices:
    """In Edit Mode, the vertices as they are shown; otherwise those of the basis."""
    mesh = mesh_data(obj)
    if not mesh.is_editmode:
        keys = key_blocks(obj)
        return _vertices(mesh, bulk.get(keys[0].data, "co", 3) if keys else None)
    try:  # a BMesh has no bulk access, and a mesh outside the file may be written while drawing
        copy = obj.to_mesh()
        bmesh.from_edit_mesh(mesh).to_mesh(copy)
        return _vertices(copy, None)
    finally:
        obj.to_mesh_clear()


def _vertices(mesh: bpy.types.Mesh, positions: Array | None) -> Vertices:
    def values(name: str, data_type: str, default: float) -> Array:
        found = bulk.get_attribute(mesh, name, data_type)
        return np.full(len(mesh.vertices), default) if found is None else found

    positions = bulk.get(mesh.vertices, "co", 3) if positions is None else positions
    return Vertices(
        VertexValues(
            positions, values(WEIGHT, "FLOAT", 0.0), values(TILT, "FLOAT", 0.0), values(RADIUS, "FLOAT", 1.0)
        ),
        values(ID, "INT", 0),
        values(SEAL, "INT", 0),
        bulk.get(mesh.vertices, "select", kind="b"),
        bulk.get(mesh.edges, "vertices", 2, "i"),
        np.bincount(bulk.get(mesh.loops, "vertex_index", kind="i"), minlength=len(positions)) > 0,
        values(PALETTE, "INT", 0),
    )


def plain_hooks(obj: bpy.types.Object) -> list[bpy.types.HookModifier]:
    return [hook for hook in of_kind(obj.modifiers, bpy.types.HookModifier) if not hook.vertex_group]


def vertex_data_of(obj: bpy.types.Object, vertices: Vertices) -> VertexData:
    if mesh_data(obj).is_editmode:
        states = _edited_keys(obj, vertices.net.positions)
    else:
        states = [bulk.get(key.data, "co", 3) for key in key_blocks(obj)]
    net = vertices.net._replace(positions=states[0]) if states else vertices.net
    weights, hooks = group_weights(obj, len(vertices.ids)), plain_hooks(obj)
    held = [np.isin(np.arange(len(weights)), list(hook.vertex_indices)) for hook in hooks]
    return VertexData(
        net,
        vertices.selected,
        states[1:],
        np.column_stack([weights, *held]) if obj.vertex_groups or hooks else None,
    )


def _edited_keys(obj: bpy.types.Object, shown: Array) -> list[Array]:
    """The keys as leaving Edit Mode would make them: those that rest on the active one move with it."""
    keys, editable = key_blocks(obj), bmesh.from_edit_mesh(mesh_data(obj))
    if not keys:
        return []
    layers = [present(editable.verts.layers.shape.get(key.name)) for key in keys]
    states = [np.reshape([vertex[layer][:] for vertex in editable.verts], (-1, 3)) for layer in layers]
    active = obj.active_shape_key_index or 0
    moving, moved = {keys[active].name}, shown - states[active]
    for _ in keys if present(mesh_data(obj).shape_keys).use_relative else ():
        moving |= {key.name for key in keys[1:] if present(key.relative_key).name in moving}
    return [state + moved * (key.name in moving) for key, state in zip(keys, states, strict=True)]


def group_weights(obj: bpy.types.Object, count: int) -> Array:
    """A column for each vertex group. They have no bulk access."""
    mesh, weights = mesh_data(obj), np.zeros((count, len(obj.vertex_groups)))
    if not obj.vertex_groups:
        return weights
    if mesh.is_editmode:
        editable = bmesh.from_edit_mesh(mesh)
        layer = editable.verts.layers.deform.active
        members = [vertex[layer].items() for vertex in editable.verts] if layer else []
    else:
        members = [[(member.group, member.weight) for member in vertex.groups] for vertex in mesh.vertices]
    for index, pairs in enumerate(members):
        for group, weight in pairs:
            weights[index, group : group + 1] = weight
    return weights


@contextmanager
def editable_mesh(mesh: bpy.types.Mesh) -> Iterator[bmesh.types.BMesh]:
    """The BMesh of Edit Mode, or else one that is written back afterwards."""
    if mesh.is_editmode:
        editable = bmesh.from_edit_mesh(mesh)
        editable.verts.ensure_lookup_table()
        yield editable
        editable.verts.index_update()
        bmesh.update_edit_mesh(mesh)
        return
    editable = bmesh.new()
    try:
        editable.from_mesh(mesh)
        editable.verts.ensure_lookup_table()
        yield editable
        editable.to_mesh(mesh)
    finally:
        editable.free()


def put_values(mesh: bpy.types.Mesh, values: dict[str, Array]) -> None:
    """Set point attributes of numbers, adding those that are missing."""
    if not mesh.is_editmode:
        for name, column in values.items():
            bulk.put_attribute(mesh, name, column)
        mesh.update()
        return
    editable = bmesh.from_edit_mesh(mesh)
    for name, column in values.items():
        layers = editable.verts.layers.float if column.dtype.kind == "f" else editable.verts.layers.int
        layer = layers.get(name) or layers.new(name)
        for vertex, value in zip(editable.verts, column.tolist(), strict=True):  # no bulk access
            vertex[layer] = value
    bmesh.update_edit_mesh(mesh, loop_triangles=False, destructive=False)


def put_positions(mesh: bpy.types.Mesh, positions: Array, moved: Array) -> None:
    """Move the marked vertices. It frees nothing, so it is safe while one of Blender's tools runs."""
    if not mesh.is_editmode:
        bulk.put(mesh.vertices, "co", positions)
        mesh.update()
        return
    editable = bmesh.from_edit_mesh(mesh)
    editable.verts.ensure_lookup_table()
    for index in np.flatnonzero(moved).tolist():  # no bulk access
        editable.verts[index].co = positions[index].tolist()
    bmesh.update_edit_mesh(mesh, loop_triangles=False, destructive=False)


def put_marks(mesh: bpy.types.Mesh, layout: Layout, net: VertexValues) -> None:
    ids, seals = marks_of(layout)
    put_values(
        mesh,
        {
            PALETTE: np.full(layout.count, palette_of(mesh)),
            ID: ids,
            SEAL: seals,
            WEIGHT: net.weights,
            TILT: net.tilts,
            RADIUS: net.radii,
        },
    )


def put_edges(mesh: bpy.types.Mesh, vertices: Vertices, layout: Layout) -> None:
    """Leave the layout's edges and no faces, and touch nothing else."""
    if layout.has_edges(vertices.edges) and not vertices.faced.any():
        return
    missing = layout.edges[~np.isin(edge_keys(*layout.edges.T), edge_keys(*vertices.edges.T))]
    with editable_mesh(mesh) as editable:
        bmesh.ops.delete(editable, geom=list(editable.faces), context="FACES_ONLY")
        editable.verts.ensure_lookup_table()
        for first, second in vertices.edges[layout.find_legs(vertices.edges) < 0].tolist():
            editable.edges.remove(
                present(editable.edges.get((editable.verts[first], editable.verts[second])))
            )
        for first, second in missing.tolist():
            editable.edges.new((editable.verts[first], editable.verts[second]))


def put_selection(obj: bpy.types.Object, selected: Array) -> None:
    """In Edit Mode: select these vertices, and the edges between them."""
    editable = bmesh.from_edit_mesh(mesh_data(obj))
    editable.select_history.clear()
    for edge in editable.edges:
        edge.select_set(False)
    for vertex, state in zip(editable.verts, selected.tolist(), strict=True):
        vertex.select_set(state)
    editable.select_flush(True)
    bmesh.update_edit_mesh(mesh_data(obj), loop_triangles=False, destructive=False)


def put_vertex_data(obj: bpy.types.Object, layout: Layout, whole: VertexData) -> None:
    """Replace all vertices and edges."""
    (_put_while_editing if mesh_data(obj).is_editmode else _put_in_bulk)(obj, layout, whole)
    put_marks(mesh_data(obj), layout, whole.net)


def _put_in_bulk(obj: bpy.types.Object, layout: Layout, whole: VertexData) -> None:
    mesh = mesh_data(obj)
    if mesh.vertices or mesh.shape_keys:  # unlike `clear_geometry`, this keeps groups and resizes the keys
        with editable_mesh(mesh) as editable:
            bmesh.ops.delete(editable, geom=list(editable.verts))
            for _ in range(layout.count if mesh.shape_keys else 0):
                editable.verts.new()
    bulk.put_geometry(mesh, whole.net.positions, layout.edges)
    bulk.put(mesh.vertices, "select", whole.selected)
    bulk.put(mesh.edges, "select", whole.selected[layout.edges].all(axis=1))
    for key, positions in zip(key_blocks(obj), (whole.net.positions, *whole.keys), strict=False):
        bulk.put(key.data, "co", positions)
    if whole.groups is not None:
        put_groups(obj, whole.groups)


def put_groups(obj: bpy.types.Object, weights: Array) -> None:
    """Fill empty vertex groups. One call sets all the vertices of one weight."""
    for group, column in zip(obj.vertex_groups, weights.T, strict=False):
        for level, members in groups(np.round(column * 1e6).astype(int)):
            if level:
                group.add(members.tolist(), level / 1e6, "REPLACE")


def _put_while_editing(obj: bpy.types.Object, layout: Layout, whole: VertexData) -> None:
    states = [whole.net.positions, *whole.keys]
    with editable_mesh(mesh_data(obj)) as editable:
        bmesh.ops.delete(editable, geom=list(editable.verts))
        members = editable.verts.layers.deform.verify() if whole.groups is not None else None
        made = [
            editable.verts.new(position)
            for position in states[obj.active_shape_key_index or 0 if whole.keys else 0].tolist()
        ]
        for key, positions in zip(key_blocks(obj), states, strict=False):
            layer = present(editable.verts.layers.shape.get(key.name))
            for vertex, position in zip(made, positions.tolist(), strict=True):
                vertex[layer] = position
        if members and whole.groups is not None:
            for index, group in np.argwhere(whole.groups).tolist():
                made[index][members][group] = whole.groups[index, group]  # type: ignore[index]
        for first, second in layout.edges.tolist():
            editable.edges.new((made[first], made[second]))
        for index, vertex in enumerate(made):  # new vertices fill the gaps of old ones, in any order
            vertex.index = index
        editable.verts.sort()
    put_selection(obj, whole.selected)
