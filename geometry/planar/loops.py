"""Chain the edges of a planar graph into loops, and trace the loops back to the polylines they came from.

A *polyline parameter* is a position on polylines whose points are numbered in one sequence: the index of
a segment's first point, plus the fraction along that segment.
"""

import numpy as np

from ..arrays import Array, divide, dot
from ..proximity import chains

# Snapping may have removed a few short segments. So a loop still follows the same run of a polyline after
# skipping up to this many snap distances of its length.
_MAX_SKIP = 8


def angles_of(directions: Array) -> Array:
    """The angle of each flat direction from the x axis, from -π to π."""
    return np.arctan2(directions[:, 1], directions[:, 0])


def spokes_of(points: Array, tails: Array, heads: Array) -> tuple[Array, Array]:
    """The vertex and the angle of 2n spokes: n directed edges seen from their tails, then their heads."""
    vertices = np.append(tails, heads)
    far_ends = np.append(heads, tails)
    return vertices, angles_of(points[far_ends] - points[vertices])


def successors_of(vertices: Array, order: Array) -> Array:
    """For each directed edge, the index of the edge that turns most to the left at its head.

    `vertices` is from `spokes_of`, and `order` sorts the spokes by vertex and then anticlockwise. The
    successor of an edge that arrives is the next spoke clockwise, which must be one that leaves.
    """
    edge_count = len(vertices) // 2
    sorted_vertices = vertices[order]
    # The next spoke clockwise is the one sorted before, but the first at a vertex wraps round to the last.
    is_first = np.diff(sorted_vertices, prepend=-1) != 0
    past_last = sorted_vertices.searchsorted(sorted_vertices, "right")
    clockwise = np.where(is_first, past_last, np.arange(len(order))) - 1
    arrives = order >= edge_count
    successors = np.empty(edge_count, int)
    successors[order[arrives] - edge_count] = order[clockwise[arrives]]
    return successors


def loops_of(successors: Array) -> list[Array]:
    """The indices of the edges in order round each loop."""
    loops = []
    for loop, _ in chains(np.column_stack([np.arange(len(successors)), successors])):
        runs_forward = successors[loop[0]] == loop[1]  # `chains` ignores direction
        loops.append(loop if runs_forward else loop[::-1])
    return loops


def polyline_parameters(input_points: Array, segments: Array, edge_points: Array) -> Array:
    """The (n, 2) polyline parameters of the (n, 2, 2) end points of edges that lie on these segments."""
    starts = input_points[segments, None]
    directions = (input_points[segments + 1] - input_points[segments])[:, None]
    fractions = divide(dot(edge_points - starts, directions), dot(directions, directions))
    return segments[:, None] + fractions.clip(0, 1)


def run_starts(loop: Array, labels: Array, distances: Array, snap_distance: float) -> Array:
    """The indices into a loop at which a new run starts: the label changes, or the polyline is not continued.

    Each edge has a label, and a row of `distances`: the lengths along the polylines to its two ends.
    """
    previous = np.roll(loop, 1)
    skips = np.abs(distances[loop, 0] - distances[previous, 1]) > _MAX_SKIP * snap_distance
    return np.flatnonzero(skips | (labels[loop] != labels[previous]))


def run_edges(loop: Array, starts: Array) -> tuple[Array, Array]:
    """The first and the last edge of each run, given the indices into the loop at which they start."""
    next_starts = np.roll(starts, -1)
    return loop[starts], loop[next_starts - 1]
