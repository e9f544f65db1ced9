"""Triangulate a region between edges, with or without points inside it."""

import numpy as np

from ..arrays import Array, cross2, dot, scrambled
from ..proximity import equal_pairs
from .grid import left_of, left_of_edges, sweep_keys
from .sweep import edges_around

# Reaching the Delaunay triangulation can take a number of flips that grows with the square of the points.
# Outlines of a few thousand points get there; larger ones keep some thin triangles.
_TESTS, _TESTS_FOR_EACH, _ROUNDS = 1_000_000, 8, 2000


def triangulate(points: Array, edges: Array) -> Array:
    """Anticlockwise triangles that use every point in the region, and none of which is flat.

    The points are distinct and on the grid. The edges have the region on their left, and meet only at their
    ends; no point lies on one.
    """
    order = np.argsort(sweep_keys(points))
    points, edges = points[order], np.argsort(order)[edges]
    return order[_rounded(points, _under_mountains(points, edges))]


def _under_mountains(points: Array, edges: Array) -> Array:
    """The points that look straight at an edge form a mountain range on it, and the ranges tile the region.

    In a range, each point makes a triangle with the nearest lower point on either side.
    """
    forward = edges[:, 0] < edges[:, 1]
    below, above = edges_around(points, np.sort(edges, axis=1))
    over, under = (
        np.flatnonzero((below >= 0) & forward[below]),
        np.flatnonzero((above >= 0) & ~forward[above]),
    )
    bases = np.concatenate([below[over], above[under]])
    used = np.unique(bases)
    bases, members = np.concatenate([bases, used, used]), np.concatenate([over, under, *edges[used].T])
    order = np.lexsort((np.where(forward[bases], members, -members), bases))
    bases, members = bases[order], members[order]
    heights = left_of_edges(points, edges[bases], points[members])
    peaks = np.flatnonzero(heights > 0)
    lowest = [heights]  # of runs of 1, 2, 4, ... points
    for level in range(int(np.bincount(bases, minlength=1).max()).bit_length()):
        lowest.append(np.minimum(lowest[-1], np.roll(lowest[-1], -(1 << level))))
    left, right = peaks.copy(), peaks + 1
    for level, lows in reversed(list(enumerate(lowest))):
        left -= (lows.take(left - (1 << level), mode="wrap") > heights[peaks]) << level
        right += (lows[right] >= heights[peaks]) << level
    return members[np.column_stack([left - 1, right, peaks])]


def _rounded(points: Array, triangles: Array) -> Array:
    """Flip the edges that fail Delaunay's test, many at a time. Side 3t + k starts at corner k of t."""
    starts, sides = triangles.ravel(), np.arange(triangles.size)
    following, previous = (np.roll(sides.reshape(-1, 3), step, axis=1).ravel() for step in (-1, 1))
    ends = starts[following]
    ours, theirs = equal_pairs(np.minimum(starts, ends) * len(points) + np.maximum(starts, ends))
    twins, moved = np.full(len(sides) + 1, -1), np.append(sides, -1)  # the last stands for no side
    twins[ours], twins[theirs] = theirs, ours
    claims, budget, real = np.empty(len(triangles), int), _TESTS + _TESTS_FOR_EACH * len(sides), points * 1.0
    for _ in range(_ROUNDS):
        theirs, budget = twins[ours], budget - len(ours)
        a, b, c, d = real[starts[np.stack([ours, theirs, previous[ours], previous[theirs]])]]
        # The sine of the sum of the two angles that face the edge. Below zero, the quad is convex too.
        terms = cross2(a - c, b - c) * dot(b - d, a - d), dot(a - c, b - c) * cross2(b - d, a - d)
        failing = terms[0] + terms[1] < -1e-6 * (np.abs(terms[0]) + np.abs(terms[1]))
        waiting = ours[failing]
        if not len(waiting) or budget < 0:
            break
        ours = waiting[np.argsort(scrambled(waiting + budget))]
        theirs = twins[ours]
        claims[np.column_stack([ours, theirs]).ravel() // 3] = np.repeat(ours, 2)
        a, b, c, d = points[starts[np.stack([ours, theirs, previous[ours], previous[theirs]])]]
        free = (claims[ours // 3] == ours) & (claims[theirs // 3] == ours)
        convex = (left_of(d, b, c) > 0) & (left_of(c, a, d) > 0)
        waiting, ours, theirs = ours[~free], ours[free & convex], theirs[free & convex]
        starts[ours], starts[theirs] = starts[previous[theirs]], starts[previous[ours]]
        diagonals = np.concatenate([previous[theirs], previous[ours]])
        moved[diagonals] = np.concatenate([ours, theirs])
        rim = np.concatenate([diagonals, following[ours], following[theirs]])
        rim, beyond, waiting = moved[rim], moved[twins[rim]], moved[waiting]
        twins[rim], twins[beyond], moved[diagonals] = beyond, rim, diagonals
        twins[diagonals] = np.roll(diagonals, len(ours))
        ours = np.concatenate([rim[beyond >= 0], waiting])
        ours = np.unique(np.minimum(ours, twins[ours]))
    return starts.reshape(-1, 3)
