"""The everyday edits of a spline object's net in Edit Mode.

Each is done to the mesh, as Blender would do it, and then adopted. So a key and a menu give the same result.
"""

from collections import Counter
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry.arrays import Array, groups, norm, unit
from ...geometry.proximity import components
from ..blender.access import mesh_data, present
from ..errors import SceneError
from ..storage.selection import chosen
from ..storage.spline_object import reading
from ..storage.spline_object.layout import Layout, LayoutEntry
from ..storage.spline_object.recognition.graph import has_lone_row
from ..storage.spline_object.upkeep import settle
from ..storage.spline_object.vertices import editable_mesh, put_selection
from .symmetry import mirror_of

# A row carries on into a neighbouring patch unless it would turn by more than about this cosine.
_STRAIGHT_ON = 0.5


class End(NamedTuple):
    """The end point of an open curve, or the row along an open edge of a surface."""

    number: int
    axis: int
    vertices: Array
    loop: bool


def _side_key(row: Array) -> tuple[int, ...]:
    return min(tuple(row.tolist()), tuple(row[::-1].tolist()))


def _open_ends(layout: Layout) -> list[End]:
    """Of each shape and axis, the last end first."""
    uses = Counter(_side_key(side) for entry in layout.entries for side in entry.sides())
    ends = []
    for number, entry in enumerate(layout.entries):
        for axis in [axis for axis, loop in enumerate(entry.wraps) if not loop]:
            for row in (np.atleast_1d(entry.vertices.take(end, axis)) for end in (-1, 0)):
                if entry.kind == "curve" or (uses[_side_key(row)] == 1 and np.ptp(row) > 0):
                    ends.append(End(number, axis, row, entry.kind == "surface" and entry.wraps[1 - axis]))
    return ends


def selected_ends(obj: bpy.types.Object) -> list[End]:
    """Those that are selected whole, or else those that hold the whole selection of their shape."""
    vertices, layout = reading.sound(obj)
    selected, ends = vertices.selected, _open_ends(layout)
    whole = [end for end in ends if selected[end.vertices].all()]
    touched = [
        end for end in ends if np.isin(np.flatnonzero(selected), end.vertices).all() and selected.any()
    ]
    return whole or touched[:1]


def extrude_ends(obj: bpy.types.Object) -> bool:
    """Add a copy of each selected end in its place, and select those. False if there is none."""
    vertices, layout = reading.sound(obj)
    ends = selected_ends(obj)
    # Tab selects everything. Of a shape that is selected whole, only the last end goes on.
    whole = {end.number for end in ends if vertices.selected[layout.entries[end.number].vertices].all()}
    lasts = {end.number: end for end in reversed(ends)}
    ends = [end for end in ends if end.number not in whole or end is lasts[end.number]]
    if not ends:
        return False
    leading = np.concatenate([end.vertices for end in ends])
    if mirror := mirror_of(obj):  # the other side grows too, and then follows
        wanted = np.append(leading, mirror.partner[leading])
        ends = [end for end in _open_ends(layout) if np.isin(end.vertices, wanted).all()]
    sources = np.unique(np.concatenate([end.vertices for end in ends])).tolist()
    with editable_mesh(mesh_data(obj)) as editable:
        old = [editable.verts[index] for index in sources]
        new = {
            index: editable.verts.new(vertex.co, vertex) for index, vertex in zip(sources, old, strict=True)
        }
        for vertex, copy in zip(old, new.values(), strict=True):
            editable.edges.new((vertex, copy))
        for end in ends:
            for first, second in zip(
                end.vertices.tolist(),
                np.roll(end.vertices, -1).tolist()[: None if end.loop else -1],
                strict=False,
            ):
                if first != second and not editable.edges.get((new[first], new[second])):
                    editable.edges.new((new[first], new[second]))
        editable.verts.index_update()
        selected = np.isin(np.arange(len(editable.verts)), [new[index].index for index in leading.tolist()])
    put_selection(obj, selected)
    settle(obj)
    return True


def link_ends(obj: bpy.types.Object, first: End, second: End) -> None:
    """Join two curves, close a surface, or bridge two surfaces, by edges from one end to the other."""
    if len(first.vertices) != len(second.vertices) or first.loop != second.loop:
        raise SceneError(
            f"These ends have {len(first.vertices)} and {len(second.vertices)} control points; "
            "Loft their edges instead"
        )
    positions, count = reading.sound(obj)[0].net.positions, len(first.vertices)
    rows = [
        np.roll(second.vertices[::way], shift)
        for way in (1, -1)
        for shift in range(count if first.loop else 1)
    ]
    row = min(rows, key=lambda row: float(norm(positions[row] - positions[first.vertices]).sum()))
    with editable_mesh(mesh_data(obj)) as editable:
        pairs = [
            (editable.verts[ours], editable.verts[theirs])
            for ours, theirs in zip(first.vertices.tolist(), row.tolist(), strict=True)
        ]
        for ours, theirs in pairs:
            if ours != theirs and not editable.edges.get((ours, theirs)):
                editable.edges.new((ours, theirs))
    settle(obj)


def complete_selection(obj: bpy.types.Object, strips_only: bool = False) -> bool:
    """Make the selection able to stand alone: a run of a curve, a block of a surface, or whole shapes.

    With `strips_only`, what is left behind must be able to as well. False if nothing is selected.
    """
    vertices, layout = reading.sound(obj)
    wanted = np.zeros(layout.count, bool)
    for entry, meant in zip(layout.entries, chosen(reading.contents(obj, False).items), strict=True):
        if meant:
            wanted[entry.vertices] |= _completed(entry, vertices.selected[entry.vertices], strips_only)
    put_selection(obj, wanted)
    return bool(wanted.any())


def _completed(entry: LayoutEntry, grid: Array, strips_only: bool) -> Array:
    rows = [
        grid.swapaxes(0, axis).reshape(grid.shape[axis], -1).any(axis=1) for axis in range(len(entry.wraps))
    ]
    paired = [
        not has_lone_row(kept, loop) and kept.sum() > 1 for kept, loop in zip(rows, entry.wraps, strict=True)
    ]
    if entry.kind == "curve" and paired[0]:
        return grid
    if entry.kind == "surface" and np.array_equal(grid, np.outer(*rows)):
        strip = all(paired) and any(kept.all() for kept in rows)
        single_row = any(kept.sum() == 1 and paired[1 - axis] for axis, kept in enumerate(rows))
        if strip or (not strips_only and (all(paired) or single_row)):
            return grid
    return np.ones_like(grid)


def row_through(layout: Layout, positions: Array, leg: int) -> Array:
    """The vertices of the row that a leg is part of, carried on through the patches that it runs into."""
    legs = layout.legs
    rows = _row_labels(layout, positions)
    return np.unique(legs.ends[rows == rows[leg]])


def _row_labels(layout: Layout, positions: Array) -> Array:
    """Legs have the same label if they are in one row of a shape, are one edge, or meet in line on a seam."""
    legs, count = layout.legs, len(layout.legs.ends)
    on_grid = legs.axis >= 0
    line = np.unique(
        np.column_stack([legs.entry, legs.axis, np.where(on_grid, legs.line, np.arange(count))]),
        axis=0,
        return_inverse=True,
    )[1].ravel()
    same_edge = line[layout.find_legs(legs.ends)]
    # Where a row ends, the leg there is paired with the one that leaves the vertex most nearly straight on.
    ways = np.concatenate([legs.ends, legs.ends[:, ::-1]])
    lines, directions = np.tile(line, 2), unit(positions[ways[:, 1]] - positions[ways[:, 0]])
    _, first, uses = np.unique(lines * layout.count + ways[:, 0], return_index=True, return_counts=True)
    tips, onward = first[uses == 1], [np.empty((2, 0), int)]
    for _, places in groups(ways[tips, 0]):
        here = tips[places]
        owners = np.tile(legs.entry, 2)[here]
        apart = (owners[:, None] != owners) | ~np.tile(on_grid, 2)[here]
        facing = np.where(apart, -directions[here] @ directions[here].T, -1)
        onward.append(
            lines[np.stack([here, here[facing.argmax(axis=1)]])][:, facing.max(axis=1) > _STRAIGHT_ON]
        )
    ours, theirs = np.concatenate([np.stack([line, same_edge]), *onward], axis=1)
    return components(count, ours, theirs)[line]


def ring_of(layout: Layout, number: int, axis: int) -> dict[tuple[int, int], bool]:
    """The surfaces, each with an axis, that a cut across this one runs into; and if they run backward."""
    beside: dict[tuple[int, ...], list[tuple[int, int, Array]]] = {}
    for index, entry in enumerate(layout.entries):
        for along in [along for along in (0, 1) if entry.kind == "surface" and not entry.wraps[1 - along]]:
            for row in (entry.vertices.take(end, 1 - along) for end in (0, -1)):
                if np.ptp(row) > 0:
                    beside.setdefault(_side_key(row), []).append((index, along, row))
    ring, grew = {(number, axis): False}, True
    while grew:
        grew = False
        for sharing in beside.values():
            known = next((side for side in sharing if side[:2] in ring), None)
            for index, along, row in [side for side in sharing if side[:2] not in ring] if known else ():
                ring[index, along], grew = (
                    ring[present(known)[:2]] == np.array_equal(row, present(known)[2]),
                    True,
                )
    return ring
