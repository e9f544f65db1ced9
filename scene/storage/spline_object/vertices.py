"""Read and write the values at the vertices of a spline object's mesh, in Object Mode or Edit Mode."""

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
from .identity import ids_and_seals, palette_of
from .layout import Layout, VertexValues

# The names of the point attributes.
ID = "splinewright_id"
SEAL = "splinewright_seal"
PALETTE = "splinewright_palette"
WEIGHT = "weight"
TILT = "tilt"
RADIUS = "radius"

# Weights in vertex groups are rounded to this many levels between 0 and 1.
_GROUP_WEIGHT_LEVELS = 1e6


class Vertices(NamedTuple):
    """The mesh as it stands, which may not match the layout. `identity` explains ids, seals and palettes."""

    net: VertexValues
    #: (vertices,) each; 0 where the attribute is missing.
    ids: Array
    seals: Array
    #: (vertices,) flags.
    selected: Array
    #: (edges, 2) vertex indices.
    edges: Array
    #: (vertices,) flags: whether a face uses the vertex.
    in_face: Array
    #: (vertices,) the checksum of the material slots when the vertex was written.
    palettes: Array

    def match(self, layout: Layout) -> bool:
        """Whether the mesh has the layout's vertices in their order, its edges, and no faces."""
        in_order = np.array_equal(self.ids, layout.stamp + np.arange(layout.count))
        return in_order and layout.has_edges(self.edges) and not self.in_face.any()


class VertexData(NamedTuple):
    """All that is stored for each vertex."""

    #: The values in the basis.
    net: VertexValues
    #: (vertices,) flags.
    selected: Array
    #: The (vertices, 3) positions in each other shape key.
    keys: list[Array]
    #: (vertices, n) weights: a column for each vertex group, and then one for each hook without a group.
    groups: Array | None

    def take(self, indices: Array, offsets: Array | float = 0.0) -> "VertexData":
        """The data of these vertices, with their positions moved by `offsets` in every shape key."""
        net = VertexValues(*(values[indices] for values in self.net))
        return VertexData(
            net._replace(positions=net.positions + offsets),
            self.selected[indices],
            [key[indices] + offsets for key in self.keys],
            None if self.groups is None else self.groups[indices],
        )


def vertices_of(obj: bpy.types.Object) -> Vertices:
    """In Edit Mode, the vertices as they are shown; otherwise those of the basis."""
    mesh = mesh_data(obj)
    if not mesh.is_editmode:
        keys = key_blocks(obj)
        basis_points = keys[0].data if keys else mesh.vertices
        return _read_vertices(mesh, bulk.get(basis_points, "co", 3))
    # A BMesh has no bulk access, so it is copied. A mesh outside the file may be written even while drawing.
    try:
        copy = obj.to_mesh()
        bmesh.from_edit_mesh(mesh).to_mesh(copy)
        return _read_vertices(copy, bulk.get(copy.vertices, "co", 3))
    finally:
        obj.to_mesh_clear()


def _read_vertices(mesh: bpy.types.Mesh, positions: Array) -> Vertices:
    def read_attribute(name: str, data_type: str, default: float) -> Array:
        values = bulk.get_attribute(mesh, name, data_type)
        return np.full(len(mesh.vertices), default) if values is None else values

    corner_vertices = bulk.get(mesh.loops, "vertex_index", kind="i")
    return Vertices(
        net=VertexValues(
            positions,
            weights=read_attribute(WEIGHT, "FLOAT", 0.0),
            tilts=read_attribute(TILT, "FLOAT", 0.0),
            radii=read_attribute(RADIUS, "FLOAT", 1.0),
        ),
        ids=read_attribute(ID, "INT", 0),
        seals=read_attribute(SEAL, "INT", 0),
        selected=bulk.get(mesh.vertices, "select", kind="b"),
        edges=bulk.get(mesh.edges, "vertices", 2, "i"),
        in_face=np.bincount(corner_vertices, minlength=len(positions)) > 0,
        palettes=read_attribute(PALETTE, "INT", 0),
    )


def hooks_without_groups(obj: bpy.types.Object) -> list[bpy.types.HookModifier]:
    """The hooks that list their vertices by index."""
    return [hook for hook in of_kind(obj.modifiers, bpy.types.HookModifier) if not hook.vertex_group]


def vertex_data_of(obj: bpy.types.Object, vertices: Vertices) -> VertexData:
    if mesh_data(obj).is_editmode:
        key_positions = _key_positions_in_edit_mode(obj, vertices.net.positions)
    else:
        key_positions = [bulk.get(key.data, "co", 3) for key in key_blocks(obj)]
    net = vertices.net
    if key_positions:
        net = net._replace(positions=key_positions[0])

    count = len(vertices.ids)
    hooks = hooks_without_groups(obj)
    weights = None
    if obj.vertex_groups or hooks:
        hook_columns = [np.isin(np.arange(count), list(hook.vertex_indices)) for hook in hooks]
        weights = np.column_stack([group_weights(obj, count), *hook_columns])
    return VertexData(net, vertices.selected, key_positions[1:], weights)


def _key_positions_in_edit_mode(obj: bpy.types.Object, shown_positions: Array) -> list[Array]:
    """The positions that each shape key would have on leaving Edit Mode.

    The edit goes to the active key, and to all keys that are relative to it, directly or through others.
    """
    keys = key_blocks(obj)
    if not keys:
        return []
    editable = bmesh.from_edit_mesh(mesh_data(obj))
    stored_positions = []
    for key in keys:
        layer = present(editable.verts.layers.shape.get(key.name))
        stored_positions.append(np.reshape([vertex[layer][:] for vertex in editable.verts], (-1, 3)))

    active = obj.active_shape_key_index or 0
    displacements = shown_positions - stored_positions[active]
    affected = {keys[active].name}
    if present(mesh_data(obj).shape_keys).use_relative:
        for _ in keys:  # no chain of relative keys is longer than this
            affected |= {key.name for key in keys[1:] if present(key.relative_key).name in affected}
    influences = [1.0 if key.name in affected else 0.0 for key in keys]
    return [
        positions + displacements * influence
        for positions, influence in zip(stored_positions, influences, strict=True)
    ]


def group_weights(obj: bpy.types.Object, count: int) -> Array:
    """The (vertices, vertex groups) weights. They have no bulk access."""
    mesh = mesh_data(obj)
    group_count = len(obj.vertex_groups)
    weights = np.zeros((count, group_count))
    if not group_count:
        return weights
    # For each vertex, pairs of a group's index and a weight.
    if mesh.is_editmode:
        editable = bmesh.from_edit_mesh(mesh)
        layer = editable.verts.layers.deform.active
        memberships = [vertex[layer].items() for vertex in editable.verts] if layer else []
    else:
        memberships = [[(entry.group, entry.weight) for entry in vertex.groups] for vertex in mesh.vertices]
    for index, pairs in enumerate(memberships):
        for group, weight in pairs:
            if 0 <= group < group_count:  # a vertex may refer to a group that the object lacks
                weights[index, group] = weight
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
    """Move the vertices that `moved` flags. This frees nothing, so it is safe while a modal tool runs."""
    if not mesh.is_editmode:
        bulk.put(mesh.vertices, "co", positions)
        mesh.update()
        return
    editable = bmesh.from_edit_mesh(mesh)
    editable.verts.ensure_lookup_table()
    for index in np.flatnonzero(moved).tolist():  # no bulk access
        editable.verts[index].co = positions[index].tolist()
    bmesh.update_edit_mesh(mesh, loop_triangles=False, destructive=False)


def put_point_attributes(mesh: bpy.types.Mesh, layout: Layout, net: VertexValues) -> None:
    """Write all the attributes of a spline object: those that tie it to the layout, and the net's values."""
    ids, seals = ids_and_seals(layout)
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
    """Give the mesh exactly the layout's edges and no faces, without touching anything else."""
    if layout.has_edges(vertices.edges) and not vertices.in_face.any():
        return
    missing = layout.edges[~np.isin(edge_keys(*layout.edges.T), edge_keys(*vertices.edges.T))]
    surplus = vertices.edges[layout.find_legs(vertices.edges) < 0]
    with editable_mesh(mesh) as editable:
        bmesh.ops.delete(editable, geom=list(editable.faces), context="FACES_ONLY")
        editable.verts.ensure_lookup_table()
        for first, second in surplus.tolist():
            edge = editable.edges.get((editable.verts[first], editable.verts[second]))
            editable.edges.remove(present(edge))
        for first, second in missing.tolist():
            editable.edges.new((editable.verts[first], editable.verts[second]))


def put_selection(obj: bpy.types.Object, selected: Array) -> None:
    """In Edit Mode: select these vertices, and the edges between them."""
    editable = bmesh.from_edit_mesh(mesh_data(obj))
    editable.select_history.clear()
    for edge in editable.edges:
        edge.select_set(False)
    for vertex, is_selected in zip(editable.verts, selected.tolist(), strict=True):
        vertex.select_set(is_selected)
    editable.select_flush(True)
    bmesh.update_edit_mesh(mesh_data(obj), loop_triangles=False, destructive=False)


def put_vertex_data(obj: bpy.types.Object, layout: Layout, data: VertexData) -> None:
    """Replace all vertices and edges."""
    if mesh_data(obj).is_editmode:
        _replace_in_edit_mode(obj, layout, data)
    else:
        _replace_in_object_mode(obj, layout, data)
    put_point_attributes(mesh_data(obj), layout, data.net)


def _replace_in_object_mode(obj: bpy.types.Object, layout: Layout, data: VertexData) -> None:
    mesh = mesh_data(obj)
    if mesh.vertices or mesh.shape_keys:
        # Unlike `clear_geometry`, a BMesh keeps the vertex groups and resizes the shape keys.
        with editable_mesh(mesh) as editable:
            bmesh.ops.delete(editable, geom=list(editable.verts))
            if mesh.shape_keys:
                for _ in range(layout.count):
                    editable.verts.new()
    bulk.put_geometry(mesh, data.net.positions, layout.edges)
    bulk.put(mesh.vertices, "select", data.selected)
    bulk.put(mesh.edges, "select", data.selected[layout.edges].all(axis=1))
    for key, positions in zip(key_blocks(obj), (data.net.positions, *data.keys), strict=False):
        bulk.put(key.data, "co", positions)
    if data.groups is not None:
        put_groups(obj, data.groups)


def put_groups(obj: bpy.types.Object, weights: Array) -> None:
    """Fill empty vertex groups from (vertices, groups) weights."""
    for group, column in zip(obj.vertex_groups, weights.T, strict=False):
        # One call can add many vertices, but only with the same weight.
        levels = np.round(column * _GROUP_WEIGHT_LEVELS).astype(int)
        for level, members in groups(levels):
            if level != 0:
                group.add(members.tolist(), level / _GROUP_WEIGHT_LEVELS, "REPLACE")


def _replace_in_edit_mode(obj: bpy.types.Object, layout: Layout, data: VertexData) -> None:
    key_positions = [data.net.positions, *data.keys]
    shown_key = (obj.active_shape_key_index or 0) if data.keys else 0
    with editable_mesh(mesh_data(obj)) as editable:
        bmesh.ops.delete(editable, geom=list(editable.verts))
        # Adding a layer invalidates references to vertices, so it comes before they are made.
        group_layer = editable.verts.layers.deform.verify() if data.groups is not None else None
        vertices = [editable.verts.new(position) for position in key_positions[shown_key].tolist()]
        for key, positions in zip(key_blocks(obj), key_positions, strict=False):
            layer = present(editable.verts.layers.shape.get(key.name))
            for vertex, position in zip(vertices, positions.tolist(), strict=True):
                vertex[layer] = position
        if group_layer and data.groups is not None:
            for index, group in np.argwhere(data.groups).tolist():
                vertices[index][group_layer][group] = data.groups[index, group]  # type: ignore[index]
        for first, second in layout.edges.tolist():
            editable.edges.new((vertices[first], vertices[second]))
        for index, vertex in enumerate(vertices):  # new vertices fill the gaps of old ones, in any order
            vertex.index = index
        editable.verts.sort()
    put_selection(obj, data.selected)
