"""Cut segments where they cross or touch, until they meet only at their ends.

Whatever comes within a small reach is made to meet. So no vertex is left next to an edge or to another
vertex, and outlines that nearly coincide share their edges.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross2, dot
from ..errors import GeometryError
from ..limits import MAX_CROSSINGS
from ..proximity import box_pairs, leaders
from .grid import sweep_keys

_ROUNDS = 40
_SMALLEST_REACH = 4.0  # cells; it must cover the rounding of a crossing


class Noded(NamedTuple):
    """`points` are in sweep order. Each piece has its two `ends` among them, and the segment it is from."""

    points: Array
    ends: Array
    segments: Array
    #: For each point, the given point that it is, or -1 for a crossing.
    sources: Array


def node(points: Array, segments: Array, reach: float, firm: Array | None = None) -> Noded:
    """Of points that are merged, a `firm` one stays where it is."""
    given, reach = len(points), max(reach, _SMALLEST_REACH)
    standing = np.ones(given, int) if firm is None else 1 - firm
    ends, parents = leaders(points, 2 * reach, standing)[segments], np.arange(len(segments))
    fresh = np.ones(len(ends), bool)
    for round_number in range(4 * _ROUNDS):
        alive = ends[:, 0] != ends[:, 1]
        ends, parents, fresh = ends[alive], parents[alive], fresh[alive]
        cut, at, points = _cuts(points, ends, fresh, reach)
        if not len(cut):
            used = np.unique(ends)
            used = used[np.argsort(sweep_keys(points[used]))]
            numbers = np.empty(len(points), int)
            numbers[used] = np.arange(len(used))
            return Noded(points[used], numbers[ends], parents, np.where(used < given, used, -1))
        ends, origins = _divided(points, ends, cut, at)
        parents, fresh = parents[origins], np.isin(origins, cut)
        if round_number % _ROUNDS == _ROUNDS - 1:  # a knot of edges that keep pushing each other about
            reach, fresh[:] = 2 * reach, True
            ends = leaders(points, 2 * reach, np.arange(len(points)) >= given)[ends]
    raise GeometryError("The outlines are too tangled to resolve")


def _cuts(points: Array, ends: Array, fresh: Array, reach: float) -> tuple[Array, Array, Array]:
    """Pieces, the points to cut them at, and all points. Only pairs with a `fresh` piece are looked at."""
    corners = points[ends]
    low, high = np.minimum(corners[:, 0], corners[:, 1]), np.maximum(corners[:, 0], corners[:, 1])
    first, second = box_pairs(low - reach, high + reach, fresh)
    # Four tests for each pair: either end of each piece, against the other piece.
    pieces = np.stack([first, first, second, second])
    tips = np.concatenate([ends[second].T, ends[first].T])
    along = corners[:, 1] - corners[:, 0]
    ways, offsets, squares = along[pieces], points[tips] - corners[pieces, 0], dot(along, along)[pieces]
    sides, progress = cross2(ways, offsets), dot(ways, offsets)
    near = (progress > 0) & (progress < squares) & (np.abs(sides) <= reach * np.sqrt(squares))
    signs = np.sign(sides)
    crossing = (signs[0] * signs[1] < 0) & (signs[2] * signs[3] < 0) & ~near.any(axis=0)
    cut, at = pieces[near], tips[near]
    if crossing.any():
        if len(points) + crossing.sum() > MAX_CROSSINGS:
            raise GeometryError(
                f"The outlines have more than the limit of {MAX_CROSSINGS:,} points and crossings"
            )
        share = sides[2, crossing] / (sides[2, crossing] - sides[3, crossing])
        places = corners[first[crossing], 0] + np.rint(share[:, None] * along[first[crossing]]).astype(int)
        used, new = np.unique(ends), len(points) + np.arange(len(places))
        points, used = np.concatenate([points, places]), np.append(used, new)
        merged = used[leaders(points[used], 2 * reach, used >= new[0])][-len(new) :]
        cut, at = (
            np.concatenate([cut, first[crossing], second[crossing]]),
            np.concatenate([at, merged, merged]),
        )
    return cut, at, points


def _divided(points: Array, ends: Array, cut: Array, at: Array) -> tuple[Array, Array]:
    """The pieces after the cuts, in the same order, and the piece that each was part of."""
    cut, at = np.divmod(np.unique(cut * len(points) + at), len(points))
    inner = (at != ends[cut, 0]) & (at != ends[cut, 1])
    cut, at = cut[inner], at[inner]
    start, end = points[ends[cut].T]
    origins = np.append(np.arange(len(ends)), cut)
    order = np.lexsort(
        (np.append(np.full(len(ends), -(2**62)), dot(points[at] - start, end - start)), origins)
    )
    origins, starts = origins[order], np.append(ends[:, 0], at)[order]
    last = np.diff(origins, append=-1) != 0
    return np.column_stack([starts, np.where(last, ends[origins, 1], np.roll(starts, -1))]), origins
