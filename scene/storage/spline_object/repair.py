"""Mend a spline object whose net is no net any more. No shape of which something is left is dropped."""

import bpy
import bmesh
import numpy as np

from ....geometry.arrays import Array
from ....geometry.proximity import chains, components, nearest_points
from ...blender.access import mesh_data
from ...blender.context import link
from ..items import Item
from . import preview, reading, writing
from .identity import PROPERTY, StoredLayout, origins_of
from .recognition.curves import chain_of
from .recognition.graph import Wires
from .recognition.shapes import Cuts, Recognised, foreign_vertices, item_of, mended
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


def repair(obj: bpy.types.Object, keep_edits: bool) -> list[str]:
    vertices, notes = vertices_of(obj), list[str]()
    state = reading.examine(obj, vertices)
    whole = vertex_data_of(obj, vertices)
    whole = whole._replace(net=mended(whole.net))
    if not isinstance(state, Recognised):
        writing.prepare(obj, [item_of(entry, whole) for entry in state.entries]).apply()
    elif not state.problem:
        writing.adopt(obj, vertices, state)
    else:
        obj, notes = _rebuild(obj, vertices, whole, keep_edits)
    for hook in preview.late_hooks(obj):
        obj.modifiers.move(obj.modifiers.find(hook.name), preview.place_in_stack(obj))
    return notes


def _rebuild(
    obj: bpy.types.Object, vertices: Vertices, whole: VertexData, keep_edits: bool
) -> tuple[bpy.types.Object, list[str]]:
    """Returns the object that has the shapes now, and notes."""
    origins = origins_of(mesh_data(obj), vertices.ids, vertices.seals)
    wires, used = Wires(vertices.edges, origins), np.zeros(len(vertices.ids), bool)
    generations, items, restored = _generations(wires), list[Item](), 0
    for stamp, known in origins.layouts.items():
        ours = origins.stamps == stamp
        for generation in range(generations[ours].max() + 1):
            members = np.flatnonzero(ours & (generations == generation))
            found, taken, missing = _restored(known, members, origins.places[members], whole, generation == 0)
            items, restored, used[taken] = items + found, restored + missing, True

    part = components(wires.count, *wires.edges.T)
    apart = ~np.isin(part, part[used])
    tangled = np.isin(part, part[np.bincount(wires.edges.ravel(), minlength=wires.count) > 2])
    plain = apart & (tangled | foreign_vertices(vertices, origins))
    spare = (
        ~(used[wires.edges].all(axis=1) & (wires.legs(wires.edges) >= 0))
        & (apart | keep_edits)[wires.edges[:, 0]]
    )
    spare = wires.edges[spare & ~plain[wires.edges[:, 0]]]
    used[spare] = True
    none = np.empty(0, int)
    curves = Recognised(
        [chain_of(wires, *run) for run in chains(spare)], Cuts(none, none), whole.net, none, None
    )

    counts = (restored, "restored"), (int((~used & ~plain).sum()), "removed")
    notes = [f"{count} control point(s) {what}" for count, what in counts if count]
    items += curves.items(whole)
    writing.prepare(obj, items)  # whatever may refuse does so before the object is split
    if plain.any():
        # The object stays what it was: an ordinary mesh if it had no preview.
        was_plain, other = preview.preview_modifier(obj) is None, obj.copy()
        other.data = mesh_data(obj).copy()
        link(other, obj.users_collection)
        notes.append(f"The {'splines are' if was_plain else 'ordinary mesh is'} now in {other.name!r}")
        obj, other = (other, obj) if was_plain else (obj, other)
        _make_ordinary(other, plain)
    writing.prepare(obj, items).apply()
    return obj, notes


def _generations(wires: Wires) -> Array:
    """Which copy of its point each vertex is. The largest connected copy counts as the original, 0."""
    copies, point = (
        wires.copies(),
        wires.stamps * wires.count + np.unique(wires.places, return_inverse=True)[1],
    )
    order = np.lexsort((copies, -np.bincount(copies)[copies], point))
    generations = np.empty(wires.count, int)
    generations[order] = np.arange(wires.count) - point[order].searchsorted(point[order])
    return generations


def _restored(
    known: StoredLayout, members: Array, places: Array, whole: VertexData, original: bool
) -> tuple[list[Item], Array, int]:
    """The shapes that these vertices are left of, the vertices used, and how many were missing.

    A lost point returns to where it was beside its nearest neighbour.
    """
    layout, rest = known.layout, known.positions
    present, needed = np.isin(np.arange(layout.count), places), np.zeros(layout.count, bool)
    for entry in layout.entries:
        needed[entry.vertices] |= present[entry.vertices].all()
    # What only borders on whole shapes was deleted on purpose, and a copied row is no copy of a shape.
    entries = [
        entry
        for entry in layout.entries
        if (left := present[entry.vertices]).all()
        or ((left & ~needed[entry.vertices]).any() and (original or left.mean() > 0.5))
    ]
    for entry in entries:
        needed[entry.vertices] = True
    beside = nearest_points(rest[places], rest)
    beside[places] = np.arange(len(places))
    values = whole.take(members[beside], rest - rest[places[beside]])
    return (
        [item_of(entry, values) for entry in entries],
        members[needed[places]],
        int((needed & ~present).sum()),
    )


def _make_ordinary(obj: bpy.types.Object, kept: Array) -> None:
    mesh = mesh_data(obj)
    with editable_mesh(mesh) as editable:
        bmesh.ops.delete(editable, geom=[editable.verts[index] for index in np.flatnonzero(~kept).tolist()])
    for name in (ID, SEAL, PALETTE, WEIGHT, TILT, RADIUS):
        if name in mesh.attributes:
            mesh.attributes.remove(mesh.attributes[name])
    del mesh[PROPERTY]
    if modifier := preview.preview_modifier(obj):
        obj.modifiers.remove(modifier)
