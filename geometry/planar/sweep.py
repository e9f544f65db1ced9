"""For every point at once, the edge straight below it and the edge straight above it."""

import numpy as np

from ..arrays import Array, scrambled
from .grid import left_of_edges


def edges_around(points: Array, edges: Array) -> tuple[Array, Array]:
    """Points are in sweep order, and edges run forward and meet only at their ends. -1 stands for none.

    A segment tree gives each edge a few blocks of points that it passes entirely. Within a block the edges
    lie one above the other, so the points are sorted in among them as by quicksort.
    """
    levels = len(points).bit_length()
    edge, edge_group = _blocks(edges, len(points), levels)
    level = np.arange(levels)[:, None]
    point_group = (level * len(points) + (np.arange(len(points)) >> level)).ravel()
    query, count = np.arange(len(point_group)), len(point_group)
    found = np.full((2, count), -1)
    while len(edge):
        pivots = np.full(count, -1)
        pivots[edge_group] = edge
        live = pivots[point_group] >= 0
        query, point_group = query[live], point_group[live]
        pivot = pivots[point_group]
        under = left_of_edges(points, edges[pivot], points[query % len(points)]) < 0
        found[under.astype(int), query] = pivot
        rest = pivots[edge_group] != edge
        edge, edge_group = edge[rest], edge_group[rest]
        numbers = np.cumsum(pivots >= 0) - 1
        point_group = 2 * numbers[point_group] + under
        edge_group = 2 * numbers[edge_group] + _is_below(points, edges, edge, pivots[edge_group])
        count = 2 * (int(numbers[-1]) + 1)
    best = found.reshape(2, levels, -1).swapaxes(0, 1)
    for other in best[1:]:
        side, point = np.nonzero((other >= 0) & (best[0] >= 0))
        worse = _is_below(points, edges, other[side, point], best[0, side, point]) != side.astype(bool)
        other[side[worse], point[worse]] = -1
        best[0] = np.where(other >= 0, other, best[0])
    return best[0, 0], best[0, 1]


def _blocks(edges: Array, count: int, levels: int) -> tuple[Array, Array]:
    """Pairs of an edge and a block of points between its ends, in a shuffled order of edges."""
    numbers = np.argsort(scrambled(np.arange(len(edges))))
    low, high = edges[numbers, 0] + 1, edges[numbers, 1]
    found = [np.empty((2, 0), int)]
    for level in range(levels):
        left = low < high
        numbers, low, high = numbers[left], low[left], high[left]
        for odd, block in ((low & 1 == 1, low), (high & 1 == 1, high - 1)):
            found.append(np.stack([numbers[odd], level * count + block[odd]]))
        low, high = (low + 1) >> 1, high >> 1
    edge, group = np.concatenate(found, axis=1)
    return edge, group


def _is_below(points: Array, edges: Array, ours: Array, theirs: Array) -> Array:
    """For edges that both pass some point: the one that starts later starts on one side of the other."""
    later = edges[ours, 0] >= edges[theirs, 0]
    inner, outer = edges[np.where(later, ours, theirs)], edges[np.where(later, theirs, ours)]
    tip = np.where(inner[:, 0] == outer[:, 0], inner[:, 1], inner[:, 0])
    return (left_of_edges(points, outer, points[tip]) < 0) == later
