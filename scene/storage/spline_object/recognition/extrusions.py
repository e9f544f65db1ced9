"""Find the rows of vertices that were extruded or bridged from the sides of surfaces, and take them in."""

from itertools import product

import numpy as np

from .....geometry.arrays import Array, groups
from .....geometry.editing.inheritance import NEW
from .graph import NetGraph, NetPiece, PieceAxis, both_directions, consecutive_pairs
from .patches import count_uses, unused_edges

# The two sides across an axis, as indices along it.
_START, _END = 0, -1


def extend_patches(graph: NetGraph, pieces: list[NetPiece]) -> list[NetPiece]:
    """The pieces together with the rows that were added at their sides.

    A surface without neighbours gets longer. One with neighbours would tear their seams, so the rows
    become a new strip beside it.
    """
    new_edges = both_directions(unused_edges(graph.edges, pieces))
    if not len(new_edges):
        return pieces
    neighbours = {vertex: set(new_edges[edges, 1].tolist()) for vertex, edges in groups(new_edges[:, 0])}
    use_counts = count_uses(pieces, graph.vertex_count)
    # A bridge is found from both its ends, so the vertices of each find are noted.
    already_found = set[frozenset[int]]()

    results = []
    for piece in pieces:
        rows_by_side = {}
        for axis, side in _extensible_sides(piece):
            side_vertices = piece.vertices.take(side, axis)
            is_loop = piece.axes[1 - axis].periodic
            rows = _follow_rows(graph, side_vertices, is_loop, neighbours, use_counts)
            row_vertices = frozenset(rows.ravel().tolist())
            if len(rows) > 1 and row_vertices not in already_found:
                already_found.add(row_vertices)
                rows_by_side[axis, side] = rows
        results += _attach_rows(piece, rows_by_side, use_counts)
    return results


def _extensible_sides(piece: NetPiece) -> list[tuple[int, int]]:
    """The axis and the side for each side of an untrimmed surface."""
    if piece.trims:
        return []
    open_axes = [index for index, axis in enumerate(piece.axes) if not axis.periodic]
    return list(product(open_axes, (_END, _START)))


def _follow_rows(
    graph: NetGraph, side: Array, is_loop: bool, neighbours: dict[int, set[int]], use_counts: Array
) -> Array:
    """(rows, points) vertex indices: a side, and the rows that follow it along new edges.

    A row follows if each vertex has just one new edge onward, and the ends of those edges are connected in
    order. The search stops at a row that touches a patch.
    """
    rows = [side]
    visited = set(side.tolist())
    is_pole = len(visited) == 1
    while not is_pole:
        onward = [neighbours.get(vertex, set()) - visited for vertex in rows[-1].tolist()]
        if any(len(candidates) != 1 for candidates in onward):
            break
        row = np.array([candidates.pop() for candidates in onward])
        if not graph.are_adjacent(*consecutive_pairs(row, is_loop).T).all():
            break
        rows.append(row)
        visited.update(row.tolist())
        if use_counts[row].any():
            break
    return np.array(rows)


def _attach_rows(
    piece: NetPiece, rows_by_side: dict[tuple[int, int], Array], use_counts: Array
) -> list[NetPiece]:
    """The piece, lengthened where it can be, followed by a strip for each side where it cannot."""
    has_neighbours = use_counts[piece.vertices].max() > 1
    extended_axes = {axis for axis, _ in rows_by_side}
    can_lengthen = not has_neighbours and len(extended_axes) == 1
    strips = []
    for (axis, side), rows in rows_by_side.items():
        swapped = piece.swap_to_front(axis)
        reaches_opposite_side = side == _END and np.array_equal(rows[-1], swapped.vertices[_START])
        if can_lengthen and reaches_opposite_side:
            piece = _lengthen(swapped, rows[1:-1], side, periodic=True).swap_to_front(axis)
        elif can_lengthen and not use_counts[rows[-1]].any():
            piece = _lengthen(swapped, rows[1:], side, periodic=False).swap_to_front(axis)
        else:
            strips.append(_strip_beside(swapped, rows, side).swap_to_front(axis))
    return [piece, *strips]


def _lengthen(piece: NetPiece, new_rows: Array, side: int, periodic: bool) -> NetPiece:
    """Add rows at one end of the first axis. They are given in order away from the piece."""

    def extend(old: Array, new: Array) -> Array:
        if side == _END:
            return np.concatenate([old, new])
        return np.concatenate([new[::-1], old])

    old_axis, other_axis = piece.axes
    old_indices = extend(old_axis.old_indices, np.full(len(new_rows), NEW))
    axes = (PieceAxis(old_axis.old_basis, old_indices, periodic), other_axis)
    scales = extend(piece.scales, np.broadcast_to(piece.scales[side], new_rows.shape))
    return NetPiece(extend(piece.vertices, new_rows), scales, axes, piece.material)


def _strip_beside(piece: NetPiece, rows: Array, side: int) -> NetPiece:
    """A new surface on these rows, the first of which is a side of the piece, in the piece's direction."""
    old_axis, other_axis = piece.axes
    axes = (PieceAxis(old_axis.old_basis, np.full(len(rows), NEW), periodic=False), other_axis)
    vertices = rows if side == _END else rows[::-1]
    return NetPiece(vertices, np.broadcast_to(piece.scales[side], rows.shape), axes, piece.material)
