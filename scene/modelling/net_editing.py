"""The everyday edits of a spline object's net in Edit Mode.

Each is done to the mesh, as Blender would do it, and then adopted. So a key and a menu give the same result.
"""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry.arrays import Array, groups, norm, unit
from ...geometry.proximity import components
from ..blender.access import mesh_data
from ..errors import SceneError
from ..storage.selection import selected_item_flags
from ..storage.spline_object import reading
from ..storage.spline_object.layout import Layout, LayoutEntry
from ..storage.spline_object.recognition.graph import has_lone_row
from ..storage.spline_object.upkeep import update_spline_object
from ..storage.spline_object.vertices import editable_mesh, put_selection
from .symmetry import mirror_of

# A row continues into a neighbouring patch if the cosine of its turn is above this.
_MIN_TURN_COSINE = 0.5


class End(NamedTuple):
    """The end point of an open curve, or the row along an open edge of a surface."""

    #: The index of the shape
    number: int
    #: The direction of the shape that ends here
    axis: int
    #: (n,) vertex indices, in order along the row
    vertices: Array
    #: Whether the row is closed
    loop: bool


class _NetSide(NamedTuple):
    """A side of a surface's control net."""

    #: The index of the surface, and its axis that runs along the side
    direction: tuple[int, int]
    #: (n,) vertex indices, in order along the side
    vertices: Array


def _side_key(row: Array) -> tuple[int, ...]:
    """The same for a row of vertices and for its reverse."""
    return min(tuple(row.tolist()), tuple(row[::-1].tolist()))


def _is_pole(row: Array) -> bool:
    return bool(np.ptp(row) == 0)


def _open_ends(layout: Layout) -> list[End]:
    """Of each shape and axis, the last end comes first. Seams and poles are not open."""
    side_uses = Counter(_side_key(side) for entry in layout.entries for side in entry.sides())
    ends = []
    for number, entry in enumerate(layout.entries):
        for axis, periodic in enumerate(entry.periodic):
            if periodic:
                continue
            is_loop = entry.kind == "surface" and entry.periodic[1 - axis]
            for index in (-1, 0):
                row = np.atleast_1d(entry.vertices.take(index, axis))
                if entry.kind == "curve" or (side_uses[_side_key(row)] == 1 and not _is_pole(row)):
                    ends.append(End(number, axis, row, is_loop))
    return ends


def selected_ends(obj: bpy.types.Object) -> list[End]:
    """The ends that are fully selected, or else the first end that contains the whole selection."""
    vertices, layout = reading.require_intact_net(obj)
    selected = vertices.selected
    ends = _open_ends(layout)
    fully_selected = [end for end in ends if selected[end.vertices].all()]
    if fully_selected or not selected.any():
        return fully_selected
    containing = [end for end in ends if np.isin(np.flatnonzero(selected), end.vertices).all()]
    return containing[:1]


def extrude_ends(obj: bpy.types.Object) -> bool:
    """Add a copy of each selected end at the same position, and select the copies. False if there is none."""
    vertices, layout = reading.require_intact_net(obj)
    ends = selected_ends(obj)
    # Entering Edit Mode selects everything. Of a fully selected shape, only the last end is extruded.
    whole_shapes = {
        end.number for end in ends if vertices.selected[layout.entries[end.number].vertices].all()
    }
    last_ends = {end.number: end for end in reversed(ends)}
    ends = [end for end in ends if end.number not in whole_shapes or end is last_ends[end.number]]
    if not ends:
        return False
    chosen_vertices = np.concatenate([end.vertices for end in ends])
    if mirror := mirror_of(obj):  # the other side is extruded too, but is not selected
        both_sides = np.append(chosen_vertices, mirror.partner[chosen_vertices])
        ends = [end for end in _open_ends(layout) if np.isin(end.vertices, both_sides).all()]
    indices = np.unique(np.concatenate([end.vertices for end in ends])).tolist()
    with editable_mesh(mesh_data(obj)) as editable:
        originals = {index: editable.verts[index] for index in indices}
        copies = {index: editable.verts.new(vertex.co, vertex) for index, vertex in originals.items()}
        for index in indices:
            editable.edges.new((originals[index], copies[index]))
        for end in ends:
            for first, second in _legs_along(end):
                if first != second and not editable.edges.get((copies[first], copies[second])):
                    editable.edges.new((copies[first], copies[second]))
        editable.verts.index_update()
        chosen_copies = [copies[index].index for index in chosen_vertices.tolist()]
        selected = np.isin(np.arange(len(editable.verts)), chosen_copies)
    put_selection(obj, selected)
    update_spline_object(obj)
    return True


def _legs_along(end: End) -> list[tuple[int, int]]:
    indices = end.vertices.tolist()
    if end.loop:
        indices.append(indices[0])
    return list(pairwise(indices))


def bridge_ends(obj: bpy.types.Object, first: End, second: End) -> None:
    """Join two curves, close a surface, or bridge two surfaces, by edges from one end to the other."""
    if len(first.vertices) != len(second.vertices) or first.loop != second.loop:
        raise SceneError(
            f"These ends have {len(first.vertices)} and {len(second.vertices)} control points; "
            "Loft their edges instead"
        )
    vertices, _ = reading.require_intact_net(obj)
    positions = vertices.net.positions
    # Take the second end in the direction, and from the start, that give the shortest edges.
    start_count = len(first.vertices) if first.loop else 1
    orders = [
        np.roll(row, shift)
        for row in (second.vertices, second.vertices[::-1])
        for shift in range(start_count)
    ]
    best_order = min(orders, key=lambda row: float(norm(positions[row] - positions[first.vertices]).sum()))
    with editable_mesh(mesh_data(obj)) as editable:
        starts = [editable.verts[index] for index in first.vertices.tolist()]
        ends = [editable.verts[index] for index in best_order.tolist()]
        for start, end in zip(starts, ends, strict=True):
            if start != end and not editable.edges.get((start, end)):
                editable.edges.new((start, end))
    update_spline_object(obj)


def complete_selection(obj: bpy.types.Object, strips_only: bool = False) -> bool:
    """Make the selection able to stand alone: a run of a curve, a block of a surface, or whole shapes.

    With `strips_only`, what is left behind must be able to as well. False if nothing is selected.
    """
    vertices, layout = reading.require_intact_net(obj)
    selection = np.zeros(layout.count, bool)
    for entry, is_chosen in zip(
        layout.entries, selected_item_flags(reading.contents(obj, False).items), strict=True
    ):
        if not is_chosen:
            continue
        selected = vertices.selected[entry.vertices]
        if _can_stand_alone(entry, selected, strips_only):
            selection[entry.vertices] |= selected
        else:
            selection[entry.vertices] = True
    put_selection(obj, selection)
    return bool(selection.any())


def _can_stand_alone(entry: LayoutEntry, selected: Array, strips_only: bool) -> bool:
    """Whether the selected points of a shape form a net. `selected` is a mask like `entry.vertices`."""
    # For each axis: which rows have a selected point, and whether those come in runs of two or more.
    row_masks = []
    in_runs = []
    for axis, periodic in enumerate(entry.periodic):
        rows = selected.swapaxes(0, axis).reshape(selected.shape[axis], -1).any(axis=1)
        row_masks.append(rows)
        in_runs.append(bool(not has_lone_row(rows, periodic) and rows.sum() > 1))
    if entry.kind == "curve":
        return in_runs[0]
    is_block = entry.kind == "surface" and np.array_equal(selected, np.outer(*row_masks))
    if not is_block:
        return False
    if strips_only:
        return all(in_runs) and any(rows.all() for rows in row_masks)
    is_single_row = any(rows.sum() == 1 and in_runs[1 - axis] for axis, rows in enumerate(row_masks))
    return all(in_runs) or is_single_row


def row_through(layout: Layout, positions: Array, leg: int) -> Array:
    """The vertices of the row that a leg is part of, continued through the patches that it runs into."""
    labels = _row_labels(layout, positions)
    return np.unique(layout.legs.ends[labels == labels[leg]])


def _row_labels(layout: Layout, positions: Array) -> Array:
    """Legs have the same label if they are in one row of a shape, are one edge, or meet in line on a seam."""
    legs = layout.legs
    leg_count = len(legs.ends)
    # Number the rows of all shapes. Each leg of a triangle counts as a row.
    lines = np.where(legs.axis >= 0, legs.line, np.arange(leg_count))
    _, row_of_leg = np.unique(np.column_stack([legs.entry, legs.axis, lines]), axis=0, return_inverse=True)
    row_of_leg = row_of_leg.ravel()
    # A leg on a seam occurs once for each side, and `find_legs` gives the same one for both.
    on_same_edge = np.stack([row_of_leg, row_of_leg[layout.find_legs(legs.ends)]])
    first, second = np.concatenate([on_same_edge, *_rows_in_line(layout, positions, row_of_leg)], axis=1)
    return components(leg_count, first, second)[row_of_leg]


def _rows_in_line(layout: Layout, positions: Array, row_of_leg: Array) -> list[Array]:
    """(2, k) arrays that pair each row with the one that continues it most nearly straight from its end."""
    legs = layout.legs
    # Every leg is taken in both directions, as two half-edges.
    tails, heads = np.concatenate([legs.ends, legs.ends[:, ::-1]]).T
    directions = unit(positions[heads] - positions[tails])
    rows = np.tile(row_of_leg, 2)
    shapes = np.tile(legs.entry, 2)
    in_triangle = np.tile(legs.axis < 0, 2)
    # A row ends at a vertex that only one of its half-edges leaves.
    row_and_tail = rows * layout.count + tails
    _, first_use, use_counts = np.unique(row_and_tail, return_index=True, return_counts=True)
    at_row_ends = first_use[use_counts == 1]

    pairs = []
    for _, indices in groups(tails[at_row_ends]):
        leaving = at_row_ends[indices]  # the half-edges of the rows that end at one vertex
        may_continue = (shapes[leaving][:, None] != shapes[leaving]) | in_triangle[leaving]
        turn_cosines = np.where(may_continue, -directions[leaving] @ directions[leaving].T, -1)
        straightest = leaving[turn_cosines.argmax(axis=1)]
        is_in_line = turn_cosines.max(axis=1) > _MIN_TURN_COSINE
        pairs.append(np.stack([rows[leaving], rows[straightest]])[:, is_in_line])
    return pairs


def loop_cut_surfaces(layout: Layout, number: int, axis: int) -> dict[tuple[int, int], bool]:
    """The surfaces that a loop cut runs through, if it crosses that axis of surface `number`.

    Each key is a surface's index and the axis that is cut. Its value says whether that axis runs backward.
    """
    seams = _sides_by_seam(layout)
    runs_backward = {(number, axis): False}
    has_grown = True
    while has_grown:
        has_grown = False
        for sides in seams:
            reached = [side for side in sides if side.direction in runs_backward]
            if not reached:
                continue
            reference = reached[0]
            unreached = [side for side in sides if side.direction not in runs_backward]
            for side in unreached:
                is_reversed = not np.array_equal(side.vertices, reference.vertices)
                runs_backward[side.direction] = runs_backward[reference.direction] != is_reversed
                has_grown = True
    return runs_backward


def _sides_by_seam(layout: Layout) -> list[list[_NetSide]]:
    """The sides of all surfaces, without poles, in groups that have the same vertices."""
    seams: dict[tuple[int, ...], list[_NetSide]] = {}
    for number, entry in enumerate(layout.entries):
        if entry.kind != "surface":
            continue
        for along, across in ((0, 1), (1, 0)):
            if entry.periodic[across]:
                continue
            for index in (0, -1):
                row = entry.vertices.take(index, across)
                if not _is_pole(row):
                    seams.setdefault(_side_key(row), []).append(_NetSide((number, along), row))
    return list(seams.values())
