"""Vertical ray shooting for all points at once: the edge straight below each, and the edge straight above.

A sweep line would need a Python loop over the points, so this uses a segment tree over the sweep order.
At level k, the tree's nodes are blocks of 2ᵏ consecutive points. The points between the ends of an edge
make up a few such blocks, at most two on each level. The edges of one block pass all its points and do not
cross, so they are ordered from bottom to top, and the points are sorted in among them as in randomised
quicksort. That gives each point a candidate on each level, of which the nearest is the answer.
"""

import numpy as np

from ..arrays import Array, hash_integers
from .grid import left_of_edges


def edges_around(points: Array, edges: Array) -> tuple[Array, Array]:
    """For each grid point, the index of the edge below it and of the edge above it, or -1 for none.

    The points are in sweep order. The (n, 2) edges run forward in that order, and meet only at their ends.
    An edge that ends at a point is neither below it nor above it.
    """
    candidates = _neighbours_by_level(points, edges)
    nearest = candidates[0]
    for level_edges in candidates[1:]:
        # Where there are two candidates, drop this level's if it is the farther one.
        rows, queries = np.nonzero((level_edges >= 0) & (nearest >= 0))
        is_lower = _is_below(points, edges, level_edges[rows, queries], nearest[rows, queries])
        is_farther = np.where(rows == 0, is_lower, ~is_lower)
        level_edges[rows[is_farther], queries[is_farther]] = -1
        nearest = np.where(level_edges >= 0, level_edges, nearest)
    below, above = nearest
    return below, above


def _neighbours_by_level(points: Array, edges: Array) -> Array:
    """(levels, 2, points): among the edges of a point's block on each level, the one below and the one above.

    A query is a point on one level. Queries and edges start in one group for each block. Each round picks a
    pivot edge in every group, and splits the group into what is above the pivot and what is below it.
    """
    point_count = len(points)
    level_count = point_count.bit_length()
    edge_indices, edge_groups = _edge_blocks(edges, point_count, level_count)
    levels = np.arange(level_count)[:, None]
    query_groups = (levels * point_count + (np.arange(point_count) >> levels)).ravel()
    queries = np.arange(len(query_groups))
    group_count = len(query_groups)
    neighbours = np.full((2, len(queries)), -1)
    while len(edge_indices):
        pivots = np.full(group_count, -1)
        pivots[edge_groups] = edge_indices  # the last one written wins, and the edges are shuffled

        # A query whose group has no edges left is finished. For the others, the pivot is the nearest yet.
        unfinished = pivots[query_groups] >= 0
        queries = queries[unfinished]
        query_groups = query_groups[unfinished]
        query_pivots = pivots[query_groups]
        query_is_below = left_of_edges(points, edges[query_pivots], points[queries % point_count]) < 0
        rows = query_is_below.astype(int)  # row 1 has the edges above
        neighbours[rows, queries] = query_pivots

        not_pivot = pivots[edge_groups] != edge_indices
        edge_indices = edge_indices[not_pivot]
        edge_groups = edge_groups[not_pivot]
        edge_is_below = _is_below(points, edges, edge_indices, pivots[edge_groups])

        # The k-th group with a pivot becomes group 2k above it, and group 2k + 1 below it.
        ranks = np.cumsum(pivots >= 0) - 1
        query_groups = 2 * ranks[query_groups] + query_is_below
        edge_groups = 2 * ranks[edge_groups] + edge_is_below
        group_count = 2 * (int(ranks[-1]) + 1)
    return neighbours.reshape(2, level_count, -1).swapaxes(0, 1)


def _edge_blocks(edges: Array, point_count: int, level_count: int) -> tuple[Array, Array]:
    """Pairs of an edge and a block of points between its ends, in a shuffled order of edges.

    Block b of level k has the number k × `point_count` + b.
    """
    indices = np.argsort(hash_integers(np.arange(len(edges))))
    # The blocks of the current level that are still to be covered, from `low` up to but excluding `high`.
    low, high = edges[indices, 0] + 1, edges[indices, 1]
    pairs = [np.empty((2, 0), int)]
    for level in range(level_count):
        unfinished = low < high
        indices = indices[unfinished]
        low, high = low[unfinished], high[unfinished]
        # A block at either end whose sibling is outside the range is taken now; the rest merge in pairs.
        for is_unpaired, block in ((low & 1 == 1, low), (high & 1 == 1, high - 1)):
            pairs.append(np.stack([indices[is_unpaired], level * point_count + block[is_unpaired]]))
        low, high = (low + 1) >> 1, high >> 1
    edge_indices, blocks = np.concatenate(pairs, axis=1)
    return edge_indices, blocks


def _is_below(points: Array, edges: Array, first: Array, second: Array) -> Array:
    """Whether each first edge is below the second, for edges that some vertical line crosses together.

    The start of the edge that starts later is tested against the other edge; if they start together, its end.
    """
    first_is_later = edges[first, 0] >= edges[second, 0]
    later = edges[np.where(first_is_later, first, second)]
    earlier = edges[np.where(first_is_later, second, first)]
    test_vertices = np.where(later[:, 0] == earlier[:, 0], later[:, 1], later[:, 0])
    later_is_below = left_of_edges(points, earlier, points[test_vertices]) < 0
    return later_is_below == first_is_later
