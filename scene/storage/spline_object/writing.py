"""Write shapes into a spline object."""

from collections.abc import Callable
from dataclasses import replace

import bpy
import numpy as np

from ....geometry import checks
from ....geometry.arrays import Array
from ...blender import bulk
from ...blender.access import key_blocks, mesh_data
from ...limits import MAX_RESOLUTION
from .. import attachments
from ..items import Item, Pending, checked_point_count, flat_points
from . import preview, reading
from .identity import find_or_add_slot, palette_of, resolution_of, store_layout
from .layout import VertexValues, lay_out, layout_from
from .preview_tables.tables import make_tables
from .recognition.graph import NetPiece
from .recognition.shapes import RecognisedNet
from .vertices import (
    WEIGHT,
    VertexData,
    Vertices,
    hooks_without_groups,
    put_edges,
    put_point_attributes,
    put_values,
    put_vertex_data,
    vertex_data_of,
)

_SAME_WEIGHT = 1e-7  # relative; about one step of a 32-bit float


def prepare(obj: bpy.types.Object, items: list[Item], resolution: int | None = None) -> Pending:
    """Check that the items can be stored and shown. Applying the result replaces the whole net."""
    checked_point_count(items)
    items = [_with_positive_weights(item) for item in items]
    layout, vertex_points = lay_out(items)
    preview_resolution = resolution or resolution_of(mesh_data(obj))
    tables = make_tables([item.shape for item in items], layout.entries, preview_resolution)

    def apply() -> None:
        mesh = mesh_data(obj)
        old_positions = bulk.get(mesh.vertices, "co", 3)
        # To bend as before, a refined net needs weights between 0 and 1, which only a vertex group holds.
        for hook in hooks_without_groups(obj):
            hook.vertex_group = obj.vertex_groups.new(name=hook.name).name
            hook.vertex_indices_set([])
        reattach = attachments.record_attachments(obj, lambda _: old_positions)
        data = _data_of_all_points(obj, items).take(vertex_points)
        put_vertex_data(obj, layout, data)
        store_layout(mesh, layout, data.net.positions, preview_resolution)
        reattach(lambda _: data.net.positions)
        preview.show(obj, layout, data.net.positions, tables)

    return Pending(apply, [])


def _with_positive_weights(item: Item) -> Item:
    if item.shape.weights.min() > 0:
        return item
    bare = replace(item, selected=None, groups=None)
    return bare.apply_recipe(lambda shape: shape.with_positive_weights(), linear=True)[0]


def _data_of_all_points(obj: bpy.types.Object, items: list[Item]) -> VertexData:
    """The data of every control point of every item, before coincident points are merged."""
    count = checked_point_count(items)

    def collect(values_of: Callable[[Item], Array | None], default: float, *width: int) -> Array:
        """The values of all the items in one array, with the default for items that have none."""
        values_by_item = [values_of(item) for item in items]
        if all(values is None for values in values_by_item):
            return np.full((count, *width), default)
        parts = [np.full((0, *width), default)]
        for item, values in zip(items, values_by_item, strict=True):
            if values is None:
                values = np.full((item.shape.weights.size, *width), default)
            parts.append(values)
        return np.concatenate(parts)

    def positions_in_key(key_index: int) -> Array:
        return collect(lambda item: flat_points((item.shape, *item.keys)[key_index]), 0.0, 3)

    net = VertexValues(
        positions=positions_in_key(0),
        weights=collect(lambda item: item.shape.weights.ravel(), 1.0),
        tilts=collect(lambda item: getattr(item.shape, "tilts", None), 0.0),
        radii=collect(lambda item: getattr(item.shape, "radii", None), 1.0),
    )
    group_count = len(obj.vertex_groups)
    return VertexData(
        net,
        selected=collect(lambda item: item.selected, True),
        keys=[positions_in_key(key_index) for key_index in range(1, len(key_blocks(obj)))],
        groups=collect(lambda item: item.groups, 0.0, group_count) if group_count else None,
    )


def adopt(obj: bpy.types.Object, vertices: Vertices, recognised: RecognisedNet) -> None:
    """Make an edited net the layout. Where it can, this leaves the vertices themselves alone."""
    mesh = mesh_data(obj)
    recognised = _update_material_slots(mesh, vertices, recognised)
    if not recognised.keeps_vertices:
        prepare(obj, recognised.items(vertex_data_of(obj, vertices))).apply()
        return
    net = recognised.net
    layout = layout_from(recognised.entries(), len(vertices.ids))
    tables = make_tables(layout.shapes(net), layout.entries, resolution_of(mesh))
    put_edges(mesh, vertices, layout)
    put_point_attributes(mesh, layout, net)
    store_layout(mesh, layout, net.positions, resolution_of(mesh))
    preview.show(obj, layout, net.positions, tables)


def _update_material_slots(
    mesh: bpy.types.Mesh, vertices: Vertices, recognised: RecognisedNet
) -> RecognisedNet:
    """Point each piece at the slot that now has its material, adding the slots that a join dropped."""
    if (vertices.palettes == palette_of(mesh)).all():
        return recognised

    def current_slot(piece: NetPiece) -> int:
        palette = int(vertices.palettes[piece.vertices.min()])
        return find_or_add_slot(mesh, palette, piece.material)

    # Add the missing slots first: once there are any, shapes without a material need an empty one too.
    for chain in recognised.chains:
        current_slot(chain.pieces[0])
    chains = []
    for chain in recognised.chains:
        pieces = [piece._replace(material=current_slot(piece)) for piece in chain.pieces]
        chains.append(chain._replace(pieces=pieces))
    return recognised._replace(chains=chains)


def refresh_preview(obj: bpy.types.Object, resolution: int | None = None) -> None:
    """Build the tables again from the net as it stands. This also brings an older format up to date."""
    mesh = mesh_data(obj)
    vertices, layout = reading.require_intact_net(obj)
    if resolution is None:
        resolution = resolution_of(mesh)
    resolution = checks.whole(resolution, "the resolution", 1, MAX_RESOLUTION)
    tables = make_tables(layout.shapes(vertices.net), layout.entries, resolution)
    if not vertices.seals.all():  # format 1 has no seals
        put_point_attributes(mesh, layout, vertices.net)
    store_layout(mesh, layout, vertices.net.positions, resolution)
    preview.show(obj, layout, vertices.net.positions, tables)


def set_materials(obj: bpy.types.Object, slots: list[int]) -> None:
    """Give each shape a slot. The vertices stay exactly as they are, so a live result goes on following."""
    mesh = mesh_data(obj)
    vertices, layout = reading.require_intact_net(obj)
    entries = [entry._replace(material=slot) for entry, slot in zip(layout.entries, slots, strict=True)]
    layout = layout_from(entries, layout.count)
    tables = make_tables(layout.shapes(vertices.net), layout.entries, resolution_of(mesh))
    put_point_attributes(mesh, layout, vertices.net)
    store_layout(mesh, layout, vertices.net.positions, resolution_of(mesh))
    preview.show(obj, layout, vertices.net.positions, tables)


def set_weights(obj: bpy.types.Object, index: int, weights: Array) -> None:
    """Set the weights of one shape. The tables hold none, so the preview follows by itself."""
    vertices, layout = reading.require_intact_net(obj)
    entry = layout.entries[index]
    vertex_weights = vertices.net.weights
    point_vertices = entry.vertices.ravel()
    new_weights = (weights / entry.scales).ravel()
    # Several points may have one vertex, and an unchanged one must not overwrite a changed one.
    changed = ~np.isclose(new_weights, vertex_weights[point_vertices], rtol=_SAME_WEIGHT, atol=0)
    vertex_weights[point_vertices[changed]] = new_weights[changed]
    put_values(mesh_data(obj), {WEIGHT: vertex_weights})
