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
from .identity import palette_of, resolution_of, slot_now, store
from .layout import VertexValues, lay_out, layout_from
from .preview_tables.tables import make_tables
from .recognition.graph import Piece
from .recognition.shapes import Recognised
from .vertices import (
    WEIGHT,
    VertexData,
    Vertices,
    plain_hooks,
    put_edges,
    put_marks,
    put_values,
    put_vertex_data,
    vertex_data_of,
)


def prepare(obj: bpy.types.Object, items: list[Item], resolution: int | None = None) -> Pending:
    checked_point_count(items)
    items = [_storable(item) for item in items]
    layout, sources = lay_out(items)
    steps = resolution or resolution_of(mesh_data(obj))
    tables = make_tables([item.shape for item in items], layout.entries, steps)

    def apply() -> None:
        mesh, old = mesh_data(obj), bulk.get(mesh_data(obj).vertices, "co", 3)
        # A refined net needs part weights to bend as before, and only a vertex group holds those.
        for hook in plain_hooks(obj):
            hook.vertex_group = obj.vertex_groups.new(name=hook.name).name
            hook.vertex_indices_set([])
        attach = attachments.hold(obj, lambda _: old)
        whole = _per_point(obj, items).take(sources)
        put_vertex_data(obj, layout, whole)
        store(mesh, layout, whole.net.positions, steps)
        attach(lambda _: whole.net.positions)
        preview.show(obj, layout, whole.net.positions, tables)

    return Pending(apply, [])


def _storable(item: Item) -> Item:
    if item.shape.weights.min() > 0:
        return item
    return replace(item, selected=None, groups=None).through(
        lambda shape: shape.with_positive_weights(), True
    )[0]


def _per_point(obj: bpy.types.Object, items: list[Item]) -> VertexData:
    count = checked_point_count(items)

    def gathered(values: Callable[[Item], Array | None], default: float, *width: int) -> Array:
        parts = [(item, values(item)) for item in items]
        if all(part is None for _, part in parts):
            return np.full((count, *width), default)
        filled = [
            np.full((item.shape.weights.size, *width), default) if part is None else part
            for item, part in parts
        ]
        return np.concatenate([np.full((0, *width), default), *filled])

    def positions(key: int) -> Array:
        return gathered(lambda item: flat_points((item.shape, *item.keys)[key]), 0.0, 3)

    net = VertexValues(
        positions(0),
        gathered(lambda item: item.shape.weights.ravel(), 1.0),
        gathered(lambda item: getattr(item.shape, "tilts", None), 0.0),
        gathered(lambda item: getattr(item.shape, "radii", None), 1.0),
    )
    return VertexData(
        net,
        gathered(lambda item: item.selected, True),
        [positions(key) for key in range(1, len(key_blocks(obj)))],
        gathered(lambda item: item.groups, 0.0, len(obj.vertex_groups)) if obj.vertex_groups else None,
    )


def adopt(obj: bpy.types.Object, vertices: Vertices, found: Recognised) -> None:
    """Make an edited net the layout. Where it can, this leaves the vertices themselves alone."""
    found = _in_their_slots(mesh_data(obj), vertices, found)
    if not found.plain:
        prepare(obj, found.items(vertex_data_of(obj, vertices))).apply()
        return
    mesh, layout = mesh_data(obj), layout_from(found.entries(), len(vertices.ids))
    tables = make_tables(layout.shapes(found.net), layout.entries, resolution_of(mesh))
    put_edges(mesh, vertices, layout)
    put_marks(mesh, layout, found.net)
    store(mesh, layout, found.net.positions, resolution_of(mesh))
    preview.show(obj, layout, found.net.positions, tables)


def _in_their_slots(mesh: bpy.types.Mesh, vertices: Vertices, found: Recognised) -> Recognised:
    def moved(piece: Piece) -> Piece:
        return piece._replace(
            material=slot_now(mesh, int(vertices.palettes[piece.vertices.min()]), piece.material)
        )

    if (vertices.palettes == palette_of(mesh)).all():
        return found
    for chain in found.chains:  # first add the slots, for shapes without a material then need one too
        moved(chain.pieces[0])
    return found._replace(
        chains=[chain._replace(pieces=list(map(moved, chain.pieces))) for chain in found.chains]
    )


def refresh_preview(obj: bpy.types.Object, resolution: int | None = None) -> None:
    """Build the tables again from the net as it stands. This also brings an older format up to date."""
    mesh, (vertices, layout) = mesh_data(obj), reading.sound(obj)
    resolution = checks.whole(
        resolution_of(mesh) if resolution is None else resolution, "the resolution", 1, MAX_RESOLUTION
    )
    tables = make_tables(layout.shapes(vertices.net), layout.entries, resolution)
    if not vertices.seals.all():
        put_marks(mesh, layout, vertices.net)
    store(mesh, layout, vertices.net.positions, resolution)
    preview.show(obj, layout, vertices.net.positions, tables)


def set_materials(obj: bpy.types.Object, slots: list[int]) -> None:
    """A slot for each shape. The vertices stay exactly as they are, so a live result goes on following."""
    mesh, (vertices, layout) = mesh_data(obj), reading.sound(obj)
    entries = [entry._replace(material=slot) for entry, slot in zip(layout.entries, slots, strict=True)]
    layout = layout_from(entries, layout.count)
    tables = make_tables(layout.shapes(vertices.net), layout.entries, resolution_of(mesh))
    put_marks(mesh, layout, vertices.net)
    store(mesh, layout, vertices.net.positions, resolution_of(mesh))
    preview.show(obj, layout, vertices.net.positions, tables)


def set_weights(obj: bpy.types.Object, index: int, weights: Array) -> None:
    """The tables hold no weights, so the preview follows by itself."""
    vertices, layout = reading.sound(obj)
    entry, stored = layout.entries[index], vertices.net.weights
    places, wanted = entry.vertices.ravel(), (weights / entry.scales).ravel()
    changed = ~np.isclose(wanted, stored[places], rtol=1e-7, atol=0)
    stored[places[changed]] = wanted[changed]
    put_values(mesh_data(obj), {WEIGHT: stored})
