"""Noding: cut segments where they cross or touch, until they meet only at their ends.

The method is iterated snapping on the integer grid. Vertices that are close together are merged, a segment
is cut at any vertex within the snap distance of it, and crossings are rounded to the grid. A cut bends a
segment a little, which can make new crossings, so the new pieces are tested again until nothing changes.
No vertex is then left next to an edge or to another vertex, and outlines that nearly coincide have the
same edges. The iteration need not end, so the snap distance is doubled a few times before giving up.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross2, dot
from ..errors import GeometryError
from ..limits import MAX_CROSSINGS
from ..proximity import box_pairs, representative_points
from .grid import sweep_keys

_ROUNDS_PER_DISTANCE = 40
_DISTANCES_TRIED = 4
_MIN_SNAP_DISTANCE = 4.0  # cells; it must cover the rounding of a crossing


class Noded(NamedTuple):
    """Pieces of segments that meet only at their ends, in the order and direction of the segments."""

    #: (n, 2) grid points, in sweep order.
    points: Array
    #: (m, 2) point indices: the start and the end of each piece.
    ends: Array
    #: (m,) indices: the input segment that each piece is part of.
    segments: Array
    #: (n,) indices: the input point that each point is, or -1 for a crossing.
    sources: Array


def node(points: Array, segments: Array, snap_distance: float, pinned: Array | None = None) -> Noded:
    """Node (m, 2) segments that index grid points. Where points are merged, a `pinned` one is preferred."""
    input_count = len(points)
    snap_distance = max(snap_distance, _MIN_SNAP_DISTANCE)
    ranks = np.ones(input_count, int) if pinned is None else np.where(pinned, 0, 1)  # the lowest survives
    ends = representative_points(points, 2 * snap_distance, ranks)[segments]
    piece_segments = np.arange(len(segments))
    untested = np.ones(len(ends), bool)
    for round_number in range(1, _DISTANCES_TRIED * _ROUNDS_PER_DISTANCE + 1):
        has_length = ends[:, 0] != ends[:, 1]
        ends = ends[has_length]
        piece_segments = piece_segments[has_length]
        untested = untested[has_length]

        cut_pieces, cut_vertices, points = _find_cuts(points, ends, untested, snap_distance)
        if not len(cut_pieces):
            return _in_sweep_order(points, ends, piece_segments, input_count)
        ends, parents = _apply_cuts(points, ends, cut_pieces, cut_vertices)
        piece_segments = piece_segments[parents]
        untested = np.isin(parents, cut_pieces)

        if round_number % _ROUNDS_PER_DISTANCE == 0:  # some cuts keep causing others, so merge more widely
            snap_distance = 2 * snap_distance
            untested[:] = True
            is_crossing = np.arange(len(points)) >= input_count
            ends = representative_points(points, 2 * snap_distance, is_crossing)[ends]
    raise GeometryError("The outlines are too tangled to resolve")


def _in_sweep_order(points: Array, ends: Array, segments: Array, input_count: int) -> Noded:
    """Drop the points that no piece uses, and sort the rest."""
    used = np.unique(ends)
    used = used[np.argsort(sweep_keys(points[used]))]
    new_indices = np.empty(len(points), int)
    new_indices[used] = np.arange(len(used))
    sources = np.where(used < input_count, used, -1)
    return Noded(points[used], new_indices[ends], segments, sources)


def _find_cuts(
    points: Array, ends: Array, untested: Array, snap_distance: float
) -> tuple[Array, Array, Array]:
    """The piece and the vertex of each cut, and the points with the new crossings appended.

    Only pairs of pieces of which at least one is `untested` are examined.
    """
    end_points = points[ends]
    starts, stops = end_points[:, 0], end_points[:, 1]
    directions = stops - starts
    low, high = np.minimum(starts, stops), np.maximum(starts, stops)
    first, second = box_pairs(low - snap_distance, high + snap_distance, untested)

    # Each pair gets four tests, along the first axis: the two ends of the second piece against the first
    # piece, and then the two ends of the first against the second.
    pieces = np.stack([first, first, second, second])
    vertices = np.concatenate([ends[second].T, ends[first].T])
    piece_directions = directions[pieces]
    squared_lengths = dot(directions, directions)[pieces]
    offsets = points[vertices] - starts[pieces]
    # The vertex's coordinates across the piece and along it, both times the piece's length.
    across = cross2(piece_directions, offsets)
    along = dot(piece_directions, offsets)
    touches = (along > 0) & (along < squared_lengths)
    touches &= np.abs(across) <= snap_distance * np.sqrt(squared_lengths)
    signs = np.sign(across)
    crosses = (signs[0] * signs[1] < 0) & (signs[2] * signs[3] < 0) & ~touches.any(axis=0)
    if not crosses.any():
        return pieces[touches], vertices[touches], points

    if len(points) + crosses.sum() > MAX_CROSSINGS:
        raise GeometryError(
            f"The outlines have more than the limit of {MAX_CROSSINGS:,} points and crossings"
        )
    first, second = first[crosses], second[crosses]
    fractions = across[2, crosses] / (across[2, crosses] - across[3, crosses])  # along the first piece
    crossings = starts[first] + np.rint(fractions[:, None] * directions[first]).astype(int)
    points, crossing_vertices = _add_crossings(points, ends, crossings, snap_distance)
    cut_pieces = np.concatenate([pieces[touches], first, second])
    cut_vertices = np.concatenate([vertices[touches], crossing_vertices, crossing_vertices])
    return cut_pieces, cut_vertices, points


def _add_crossings(points: Array, ends: Array, crossings: Array, snap_distance: float) -> tuple[Array, Array]:
    """The points with the crossings appended, and the vertex of each crossing after merging.

    A crossing is merged with a nearby vertex that is already in use, or else with another crossing.
    """
    old_count = len(points)
    points = np.concatenate([points, crossings])
    vertices = np.append(np.unique(ends), np.arange(old_count, len(points)))
    merged_vertices = vertices[
        representative_points(points[vertices], 2 * snap_distance, vertices >= old_count)
    ]
    return points, merged_vertices[-len(crossings) :]


def _apply_cuts(points: Array, ends: Array, cut_pieces: Array, cut_vertices: Array) -> tuple[Array, Array]:
    """The ends of the pieces after the cuts, in the same order, and the old piece that each was part of."""
    # Drop repeated cuts, and those at a piece's ends.
    cut_keys = np.unique(cut_pieces * len(points) + cut_vertices)
    cut_pieces, cut_vertices = np.divmod(cut_keys, len(points))
    is_inner = (cut_vertices != ends[cut_pieces, 0]) & (cut_vertices != ends[cut_pieces, 1])
    cut_pieces = cut_pieces[is_inner]
    cut_vertices = cut_vertices[is_inner]

    # A new piece starts at the start of each old piece and at each cut. Sort them along the old pieces.
    old_starts, old_stops = points[ends[cut_pieces].T]
    cuts_along = dot(points[cut_vertices] - old_starts, old_stops - old_starts)
    before_any_cut = np.full(len(ends), -(2**62))
    parents = np.append(np.arange(len(ends)), cut_pieces)
    order = np.lexsort((np.append(before_any_cut, cuts_along), parents))
    parents = parents[order]
    starts = np.append(ends[:, 0], cut_vertices)[order]

    # Each stops where the next one starts, unless it is the last of its old piece.
    is_last = np.diff(parents, append=-1) != 0
    stops = np.where(is_last, ends[parents, 1], np.roll(starts, -1))
    return np.column_stack([starts, stops]), parents
