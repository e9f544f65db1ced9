"""Write shapes into a spline object."""

from dataclasses import replace

import bpy
import bmesh
import numpy as np

from ....geometry import Curve
from ....geometry.toolkit import Array, checks, edge_keys, groups
from ...blender import bulk
from ...blender.access import has_property, mesh_data
from ...errors import SceneError
from .. import attachments
from ..items import Item, Pending, checked_point_count, flat_points, net_edges
from . import nodes, preview, reading
from .layout import FORMAT_VERSION, Layout, lay_out
from .tables import make_tables

MAX_RESOLUTION = 256


def resolution_of(mesh: bpy.types.Mesh) -> int:
    return int(mesh.get(reading.PROPERTY, {}).get("resolution", reading.DEFAULT_RESOLUTION))


def prepare(obj: bpy.types.Object, items: list[Item], resolution: int | None = None) -> Pending:
    if not items:
        raise SceneError("nothing would be left of it; delete the object instead")
    checked_point_count(items)
    items = [_storable(item) for item in items]
    layout, sources = lay_out(items)
    steps = resolution or resolution_of(mesh_data(obj))
    tables = make_tables([item.shape for item in items], layout.entries, steps)

    def apply() -> None:
        mesh, old = mesh_data(obj), bulk.get(mesh_data(obj).vertices, "co", 3)
        # A refined net needs part weights to bend as before, and only a vertex group holds those.
        for hook in reading.plain_hooks(obj):
            hook.vertex_group = obj.vertex_groups.new(name=hook.name).name
            hook.vertex_indices_set([])
        attach = attachments.hold(obj, lambda _: old)
        _empty(mesh, layout.count)
        positions = _put_net(obj, items, layout, sources)
        _put_layout(mesh, layout, positions, steps)
        attach(lambda _: positions)
        preview.show(obj, layout, tables)

    return Pending(apply, [])


def _storable(item: Item) -> Item:
    if item.shape.weights.min() > 0:
        return item
    return replace(item, selected=None, groups=None).through(
        lambda shape: shape.with_positive_weights(), True
    )[0]


def _empty(mesh: bpy.types.Mesh, count: int) -> None:
    """Unlike `clear_geometry`, this keeps the vertex groups, and sizes the shape keys anew."""
    if not mesh.vertices and not mesh.shape_keys:
        return
    editable = bmesh.new()
    editable.from_mesh(mesh)
    bmesh.ops.delete(editable, geom=editable.verts[:])
    for _ in range(count if mesh.shape_keys else 0):
        editable.verts.new()
    editable.to_mesh(mesh)
    editable.free()


def _put_net(obj: bpy.types.Object, items: list[Item], layout: Layout, sources: Array) -> Array:
    mesh, shapes = mesh_data(obj), [item.shape for item in items]

    def per_vertex(parts: list[Array]) -> Array:
        return np.concatenate(parts)[sources]

    positions = per_vertex([flat_points(shape) for shape in shapes])
    edges = np.concatenate(
        [
            entry.vertices.ravel()[net_edges(shape)]
            for entry, shape in zip(layout.entries, shapes, strict=True)
        ]
    )
    edges = edges[np.unique(edge_keys(*edges.T), return_index=True)[1]]
    edges = edges[edges[:, 0] != edges[:, 1]]
    bulk.put_geometry(mesh, positions, edges)
    bulk.put_attribute(mesh, nodes.ID, layout.stamp + np.arange(layout.count))
    bulk.put_attribute(mesh, nodes.WEIGHT, per_vertex([shape.weights.ravel() for shape in shapes]))
    if any(isinstance(shape, Curve) for shape in shapes):
        for name, field, default in ((nodes.TILT, "tilts", 0.0), (nodes.RADIUS, "radii", 1.0)):
            bulk.put_attribute(
                mesh,
                name,
                per_vertex([getattr(shape, field, np.full(shape.weights.size, default)) for shape in shapes]),
            )
    selected = per_vertex(
        [np.ones(item.shape.weights.size, bool) if item.selected is None else item.selected for item in items]
    )
    bulk.put(mesh.vertices, "select", selected)
    bulk.put(mesh.edges, "select", selected[edges].all(axis=1))
    for index, key in enumerate(mesh.shape_keys.key_blocks if mesh.shape_keys else ()):
        bulk.put(key.data, "co", per_vertex([flat_points((item.shape, *item.keys)[index]) for item in items]))
    for group in obj.vertex_groups:
        weights = per_vertex(
            [
                np.zeros(item.shape.weights.size) if item.groups is None else item.groups[:, group.index]
                for item in items
            ]
        )
        for level, members in groups(np.round(weights * 1e6).astype(int)):
            if level:
                group.add(members.tolist(), level / 1e6, "REPLACE")
    mesh.update()
    return positions


def _put_layout(mesh: bpy.types.Mesh, layout: Layout, positions: Array, resolution: int) -> None:
    if has_property(mesh, reading.PROPERTY):
        reading.remember(reading.stored_layout(mesh))
    reading.remember(layout)
    mesh[reading.PROPERTY] = {
        "version": FORMAT_VERSION,
        "layout": layout.text,
        "resolution": resolution,
        "rest": positions.astype("<f4").tobytes(),
    }


def refresh_preview(obj: bpy.types.Object, resolution: int | None = None) -> None:
    """Build the tables again from the net as it stands. This works in Edit Mode too."""
    vertices, layout = reading.sound(obj)
    resolution = checks.whole(
        resolution_of(mesh_data(obj)) if resolution is None else resolution,
        "the resolution",
        1,
        MAX_RESOLUTION,
    )
    tables = make_tables(layout.shapes(vertices.net), layout.entries, resolution)
    _put_layout(mesh_data(obj), layout, vertices.net.positions, resolution)
    preview.show(obj, layout, tables)


def catch_up(obj: bpy.types.Object) -> None:
    """After an undo in Edit Mode, bring the layout and the preview back in line with the vertices."""
    vertices = reading.vertices_of(obj)
    layout = reading.layout_of(mesh_data(obj), vertices.ids)
    if not reading.net_problem(vertices, layout) and not preview.is_current(obj, layout):
        refresh_preview(obj)


def set_weights(obj: bpy.types.Object, index: int, weights: Array) -> None:
    """The tables hold no weights, so the preview follows by itself."""
    vertices, layout = reading.sound(obj)
    entry, old = layout.entries[index], vertices.net.weights
    wanted = (weights / entry.scales).ravel()
    changed = ~np.isclose(wanted, old[entry.vertices.ravel()], rtol=1e-7, atol=0)
    places, wanted = entry.vertices.ravel()[changed], wanted[changed]
    if not mesh_data(obj).is_editmode:
        old[places] = wanted
        bulk.put(bulk.attribute_values(mesh_data(obj), nodes.WEIGHT), "value", old)
        mesh_data(obj).update()
        return
    editable = bmesh.from_edit_mesh(mesh_data(obj))
    editable.verts.ensure_lookup_table()
    layer = editable.verts.layers.float.get(nodes.WEIGHT)
    for place, weight in zip(places.tolist(), wanted.tolist(), strict=True):
        editable.verts[place][layer] = weight
    bmesh.update_edit_mesh(mesh_data(obj), loop_triangles=False, destructive=False)
