"""Triangulate a region between edges, with or without points inside it.

The region is decomposed into monotone mountains: polygons that consist of one edge, the base, and a chain
of points that is monotone in x. Those are triangulated directly. Lawson's edge flips then bring the result
toward the constrained Delaunay triangulation, as far as a budget of work allows.
"""

import numpy as np

from ..arrays import Array, cross2, dot, hash_integers
from ..proximity import equal_pairs
from .grid import left_of, left_of_edges, sweep_keys
from .sweep import edges_around

# Reaching the Delaunay triangulation can take a number of flips that grows with the square of the points.
# With this budget, outlines of a few thousand points get there; larger ones keep some thin triangles.
_BASE_TESTS = 1_000_000
_TESTS_PER_HALF_EDGE = 8
_MAX_FLIP_ROUNDS = 2000


def triangulate(points: Array, edges: Array) -> Array:
    """Anticlockwise triangles that use every point in the region, and none of which is flat.

    The points are distinct and on the grid. The edges have the region on their left, and meet only at their
    ends; no point lies on one.
    """
    order = np.argsort(sweep_keys(points))
    points = points[order]
    edges = np.argsort(order)[edges]
    triangles = _triangulate_mountains(points, edges)
    return order[_flip_toward_delaunay(points, triangles)]


def _triangulate_mountains(points: Array, edges: Array) -> Array:
    """A first triangulation, of points in sweep order.

    In a mountain, each point makes a triangle with the nearest point on either side that is closer to the
    base. Of two points at the same height, the later one counts as higher.
    """
    bases, vertices = _monotone_mountains(points, edges)
    heights = left_of_edges(points, edges[bases], points[vertices])
    apexes = np.flatnonzero(heights > 0)  # all but the ends of the bases
    longest_mountain = int(np.bincount(bases, minlength=1).max())
    before, after = _nearest_lower(heights, apexes, longest_mountain)
    return vertices[np.column_stack([before, after, apexes])]


def _monotone_mountains(points: Array, edges: Array) -> tuple[Array, Array]:
    """Pairs of a base edge and a vertex of its mountain, sorted by edge and then in the edge's direction.

    A mountain has the ends of its base, and the points from which a vertical ray through the region first
    meets that base. The mountains tile the region.
    """
    # The region is above an edge that runs forward in sweep order, and below one that runs backward.
    is_forward = edges[:, 0] < edges[:, 1]
    below, above = edges_around(points, np.sort(edges, axis=1))
    over_base = np.flatnonzero((below >= 0) & is_forward[below])
    under_base = np.flatnonzero((above >= 0) & ~is_forward[above])
    chain_bases = np.concatenate([below[over_base], above[under_base]])
    distinct_bases = np.unique(chain_bases)
    base_starts, base_ends = edges[distinct_bases].T
    bases = np.concatenate([chain_bases, distinct_bases, distinct_bases])
    vertices = np.concatenate([over_base, under_base, base_starts, base_ends])
    order = np.lexsort((np.where(is_forward[bases], vertices, -vertices), bases))
    return bases[order], vertices[order]


def _nearest_lower(heights: Array, indices: Array, max_distance: int) -> tuple[Array, Array]:
    """For each index: the nearest one before it that is no higher, and the nearest after it that is lower.

    This is the problem of all nearest smaller values, solved by binary search in a sparse table of minima.
    Both answers must exist within `max_distance`.
    """
    minima = [heights]  # minima[k][i] is the least of the 2ᵏ heights from i on
    for level in range(max_distance.bit_length()):
        minima.append(np.minimum(minima[-1], np.roll(minima[-1], -(1 << level))))

    # Widen the range from `start` up to but excluding `stop`, in ever smaller steps, over higher points.
    thresholds = heights[indices]
    start, stop = indices.copy(), indices + 1
    for level in reversed(range(len(minima))):
        step = 1 << level
        start -= step * (minima[level].take(start - step, mode="wrap") > thresholds)
        stop += step * (minima[level][stop] >= thresholds)
    return start - 1, stop


class _FlipMesh:
    """Triangles as half-edges. Half-edge 3t + k starts at corner k of triangle t.

    An inner edge is given by either of its two half-edges.
    """

    def __init__(self, triangles: Array, point_count: int) -> None:
        half_edges = np.arange(triangles.size)
        #: (half-edges,) vertex indices: where each half-edge starts.
        self.tails = triangles.ravel()
        #: (half-edges,) indices: the next half-edge round the same triangle.
        self._next = np.roll(half_edges.reshape(-1, 3), -1, axis=1).ravel()
        #: (half-edges,) indices: the previous half-edge round the same triangle.
        self._previous = np.roll(half_edges.reshape(-1, 3), 1, axis=1).ravel()

        heads = self.tails[self._next]
        edge_keys = np.minimum(self.tails, heads) * point_count + np.maximum(self.tails, heads)
        first, second = equal_pairs(edge_keys)
        #: (inner edges,) indices: one half-edge of each inner edge, before any flip.
        self.initial_edges = first
        #: (half-edges + 1,) indices: the opposite half-edge, or -1 on the boundary. The extra entry absorbs
        #: what is written to the index -1.
        self._twins = np.full(len(half_edges) + 1, -1)
        self._twins[first] = second
        self._twins[second] = first

        # Scratch arrays, so that a round with few flips takes little time.
        #: (half-edges + 1,) indices: where `flip` moves each half-edge. Between flips, the identity and -1.
        self._new_indices = np.append(half_edges, -1)
        #: (triangles,) indices: the edge that may flip each triangle.
        self._claims = np.empty(len(triangles), int)

    def quads(self, edges: Array) -> Array:
        """(4, n) vertex indices: each edge's tail and head, and the apexes on its left and on its right."""
        twins = self._twins[edges]
        return self.tails[np.stack([edges, twins, self._previous[edges], self._previous[twins]])]

    def independent(self, edges: Array) -> Array:
        """Flags for some of the edges, no two of which are in one triangle. Later edges are preferred."""
        left_triangles = edges // 3
        right_triangles = self._twins[edges] // 3
        self._claims[np.column_stack([left_triangles, right_triangles]).ravel()] = np.repeat(edges, 2)
        return (self._claims[left_triangles] == edges) & (self._claims[right_triangles] == edges)

    def flip(self, edges: Array, postponed: Array) -> Array:
        """Flip independent edges. Returns the edges to test next: those round them, and the `postponed`."""
        twins = self._twins[edges]
        before_edges, before_twins = self._previous[edges], self._previous[twins]
        # In each triangle, the tail of the flipped half-edge moves to the other triangle's apex. The
        # half-edges before the flipped ones thereby become the new diagonal.
        self.tails[edges] = self.tails[before_twins]
        self.tails[twins] = self.tails[before_edges]
        diagonals = np.concatenate([before_twins, before_edges])

        # The two sides of the quad that had those indices now have the indices of the old diagonal.
        self._new_indices[diagonals] = np.concatenate([edges, twins])
        old_sides = np.concatenate([diagonals, self._next[edges], self._next[twins]])
        sides = self._new_indices[old_sides]
        side_twins = self._new_indices[self._twins[old_sides]]
        postponed = self._new_indices[postponed]
        self._new_indices[diagonals] = diagonals

        self._twins[sides] = side_twins
        self._twins[side_twins] = sides
        self._twins[diagonals] = np.concatenate([before_edges, before_twins])
        half_edges = np.concatenate([sides[side_twins >= 0], postponed])
        return np.unique(np.minimum(half_edges, self._twins[half_edges]))


def _flip_toward_delaunay(points: Array, triangles: Array) -> Array:
    """Flip the edges that fail the Delaunay test, many in each round."""
    mesh = _FlipMesh(triangles, len(points))
    float_points = points.astype(float)  # the test would overflow integers
    budget = _BASE_TESTS + _TESTS_PER_HALF_EDGE * triangles.size
    untested = mesh.initial_edges
    for _ in range(_MAX_FLIP_ROUNDS):
        budget -= len(untested)
        edges = untested[_fails_delaunay_test(float_points[mesh.quads(untested)])]
        if not len(edges) or budget < 0:
            break
        # Shuffle, differently in each round, so that many edges of a long chain are independent.
        edges = edges[np.argsort(hash_integers(edges + budget))]
        is_independent = mesh.independent(edges)
        # The Delaunay test is subject to rounding, so convexity is checked exactly.
        tails, heads, left, right = points[mesh.quads(edges)]
        is_convex = (left_of(right, heads, left) > 0) & (left_of(left, tails, right) > 0)
        untested = mesh.flip(edges[is_independent & is_convex], postponed=edges[~is_independent])
    return mesh.tails.reshape(-1, 3)


def _fails_delaunay_test(quads: Array) -> Array:
    """For the (4, n, 2) corners of quads: whether the two angles opposite the edge clearly exceed π together.

    The sine of their sum, sin α cos β + cos α sin β, is then negative. Each term has the same positive
    factor, the product of the lengths of the quad's sides.
    """
    tails, heads, left, right = quads
    sin_cos = cross2(tails - left, heads - left) * dot(heads - right, tails - right)
    cos_sin = dot(tails - left, heads - left) * cross2(heads - right, tails - right)
    return sin_cos + cos_sin < -1e-6 * (np.abs(sin_cos) + np.abs(cos_sin))
