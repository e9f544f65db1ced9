"""Repair a spline object whose mesh is no longer a valid control net.

Every shape of which something is left is restored from its stored layout. Vertices and edges that belong
to no shape become curves, go to an ordinary mesh in a second object, or are removed.
"""

import bpy
import bmesh
import numpy as np

from ....geometry.arrays import Array
from ....geometry.proximity import chains, components, nearest_points
from ...blender.access import mesh_data
from ...blender.context import link
from ..items import Item
from . import preview, reading, writing
from .identity import PROPERTY, StoredLayout, VertexOrigins, origins_of
from .layout import Layout, LayoutEntry
from .recognition.curves import chain_of
from .recognition.graph import NetGraph
from .recognition.shapes import RecognisedNet, fill_blank_values, item_of, ordinary_mesh_vertices
from .recognition.subdivided_legs import SubdividedLegs
from .vertices import (
    ID,
    PALETTE,
    RADIUS,
    SEAL,
    TILT,
    WEIGHT,
    VertexData,
    Vertices,
    editable_mesh,
    vertex_data_of,
    vertices_of,
)

# A duplicate of part of a shape is completed only if it has more than this fraction of the points.
_MIN_DUPLICATE_FRACTION = 0.5


def repair(obj: bpy.types.Object, keep_edits: bool) -> list[str]:
    """Returns notes on what was done. With `keep_edits`, edges that were added to a shape become curves."""
    vertices = vertices_of(obj)
    structure = reading.net_structure(obj, vertices)
    data = vertex_data_of(obj, vertices)
    data = data._replace(net=fill_blank_values(data.net))
    notes: list[str] = []
    if not isinstance(structure, RecognisedNet):
        writing.prepare(obj, [item_of(entry, data) for entry in structure.entries]).apply()
    elif not structure.problem:
        writing.adopt(obj, vertices, structure)
    else:
        obj, notes = _rebuild(obj, vertices, data, keep_edits)
    for hook in preview.hooks_after_preview(obj):
        obj.modifiers.move(obj.modifiers.find(hook.name), preview.preview_index(obj))
    return notes


def _rebuild(
    obj: bpy.types.Object, vertices: Vertices, data: VertexData, keep_edits: bool
) -> tuple[bpy.types.Object, list[str]]:
    """Returns the object that has the shapes now, and notes."""
    origins = origins_of(mesh_data(obj), vertices.ids, vertices.seals)
    graph = NetGraph(vertices.edges, origins)
    items, used, restored_count = _restore_shapes(graph, origins, data)

    # A component with no vertex of a restored shape is an ordinary mesh if it branches or has faces.
    component = components(graph.vertex_count, *graph.edges.T)
    detached = ~np.isin(component, component[used])
    branching = np.isin(component, component[graph.valences() > 2])
    ordinary = detached & (branching | ordinary_mesh_vertices(vertices, origins))

    is_restored_leg = used[graph.edges].all(axis=1) & (graph.leg_indices(graph.edges) >= 0)
    may_become_curve = (detached | keep_edits) & ~ordinary
    curve_edges = graph.edges[~is_restored_leg & may_become_curve[graph.edges[:, 0]]]
    used[curve_edges] = True
    items += _curves_along(graph, curve_edges, data)

    notes = []
    if restored_count:
        notes.append(f"{restored_count} control point(s) restored")
    if removed_count := int((~used & ~ordinary).sum()):
        notes.append(f"{removed_count} control point(s) removed")

    writing.prepare(obj, items)  # whatever may refuse does so before the object is split
    if ordinary.any():
        obj, note = _separate_ordinary_mesh(obj, ordinary)
        notes.append(note)
    writing.prepare(obj, items).apply()
    return obj, notes


def _curves_along(graph: NetGraph, edges: Array, data: VertexData) -> list[Item]:
    curve_chains = [chain_of(graph, order, closed) for order, closed in chains(edges)]
    no_cuts = SubdividedLegs(np.empty(0, int), np.empty(0, int))
    return RecognisedNet(curve_chains, no_cuts, data.net, problem=None).items(data)


def _restore_shapes(
    graph: NetGraph, origins: VertexOrigins, data: VertexData
) -> tuple[list[Item], Array, int]:
    """The restored shapes of all layouts, a flag for each vertex that they use, and how many were missing."""
    ranks = _duplicate_ranks(graph)
    items = []
    used = np.zeros(graph.vertex_count, bool)
    restored_count = 0
    for stamp, stored in origins.layouts.items():
        in_layout = origins.stamps == stamp
        for rank in range(ranks[in_layout].max() + 1):
            members = np.flatnonzero(in_layout & (ranks == rank))
            copy_items, used_members, missing_count = _restore_copy(
                stored, members, origins.layout_indices[members], data, is_original=rank == 0
            )
            items += copy_items
            used[used_members] = True
            restored_count += missing_count
    return items, used, restored_count


def _duplicate_ranks(graph: NetGraph) -> Array:
    """For each vertex, its rank among the duplicates of its control point.

    The one in the largest connected copy counts as the original, and has rank 0.
    """
    copies = graph.copy_labels()
    copy_sizes = np.bincount(copies)[copies]
    # One number for each pair of a stamp and an index in that layout.
    _, compact_indices = np.unique(graph.layout_indices, return_inverse=True)
    point_keys = graph.stamps * graph.vertex_count + compact_indices
    order = np.lexsort((copies, -copy_sizes, point_keys))  # by point, then with the largest copy first
    sorted_keys = point_keys[order]
    first_with_same_key = sorted_keys.searchsorted(sorted_keys)
    ranks = np.empty(graph.vertex_count, int)
    ranks[order] = np.arange(graph.vertex_count) - first_with_same_key
    return ranks


def _restore_copy(
    stored: StoredLayout, members: Array, layout_indices: Array, data: VertexData, is_original: bool
) -> tuple[list[Item], Array, int]:
    """Restore one copy of a layout from its remaining vertices, `members`, which had `layout_indices` in it.

    Returns the shapes, the members that they use, and how many points were missing. A missing point gets
    the offset that it had from the nearest remaining one.
    """
    layout = stored.layout
    rest_positions = stored.positions
    present = np.isin(np.arange(layout.count), layout_indices)
    entries = _entries_to_restore(layout, present, is_original)
    needed = np.zeros(layout.count, bool)
    for entry in entries:
        needed[entry.vertices] = True

    nearest_member = nearest_points(rest_positions[layout_indices], rest_positions)
    nearest_member[layout_indices] = np.arange(len(members))  # itself, even where points coincide
    offsets = rest_positions - rest_positions[layout_indices[nearest_member]]
    complete_data = data.take(members[nearest_member], offsets)
    items = [item_of(entry, complete_data) for entry in entries]
    return items, members[needed[layout_indices]], int((needed & ~present).sum())


def _entries_to_restore(layout: Layout, present: Array, is_original: bool) -> list[LayoutEntry]:
    """The shapes that are complete or damaged, as against deleted. `present` flags the layout's vertices."""
    in_complete_shape = np.zeros(layout.count, bool)
    for entry in layout.entries:
        if present[entry.vertices].all():
            in_complete_shape[entry.vertices] = True

    entries = []
    for entry in layout.entries:
        remaining = present[entry.vertices]
        # If all that remains of a shape is its seams with complete ones, it was deleted on purpose.
        has_more_than_seams = (remaining & ~in_complete_shape[entry.vertices]).any()
        # A duplicated row or two is not meant as a duplicate of the shape.
        is_meant_as_shape = is_original or remaining.mean() > _MIN_DUPLICATE_FRACTION
        if remaining.all() or (has_more_than_seams and is_meant_as_shape):
            entries.append(entry)
    return entries


def _separate_ordinary_mesh(obj: bpy.types.Object, ordinary: Array) -> tuple[bpy.types.Object, str]:
    """Split the object in two. Returns the one that is to hold the shapes, and a note.

    The object stays what it was: a spline object if it has a preview, and otherwise an ordinary mesh.
    """
    has_preview = preview.preview_modifier(obj) is not None
    copy = obj.copy()
    copy.data = mesh_data(obj).copy()
    link(copy, obj.users_collection)
    if has_preview:
        _make_ordinary(copy, ordinary)
        return obj, f"The ordinary mesh is now in {copy.name!r}"
    _make_ordinary(obj, ordinary)
    return copy, f"The splines are now in {copy.name!r}"


def _make_ordinary(obj: bpy.types.Object, ordinary: Array) -> None:
    """Delete all vertices but the flagged ones, and everything that makes this a spline object."""
    mesh = mesh_data(obj)
    with editable_mesh(mesh) as editable:
        control_vertices = [editable.verts[index] for index in np.flatnonzero(~ordinary).tolist()]
        bmesh.ops.delete(editable, geom=control_vertices)
    for name in (ID, SEAL, PALETTE, WEIGHT, TILT, RADIUS):
        if name in mesh.attributes:
            mesh.attributes.remove(mesh.attributes[name])
    del mesh[PROPERTY]
    if modifier := preview.preview_modifier(obj):
        obj.modifiers.remove(modifier)
