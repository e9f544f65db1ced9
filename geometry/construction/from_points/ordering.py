"""Put unordered points in the order in which a curve or a surface should pass through them."""

import numpy as np

from ...arrays import Array, norm


def chain_order(points: Array) -> list[int]:
    """The indices of the (n, 3) points along a greedy nearest-neighbour path, which may not be the shortest.

    It starts at the point that is farthest from the centroid, which for points in a row is an end.
    """
    from_centroid = norm(points - points.mean(axis=0))
    # Take the first of those that are about as far, so that rounding does not choose the end.
    is_farthest = from_centroid >= (1 - 1e-6) * from_centroid.max()
    order = [int(np.argmax(is_farthest))]
    for _ in range(len(points) - 1):
        distances = norm(points - points[order[-1]])
        distances[order] = np.inf
        order.append(int(distances.argmin()))
    return order


def grid_order(vertices: Array, edges: Array, vertex_count: int) -> Array | None:
    """The vertex indices arranged as [u][v], or None if the edges do not join them in an open grid of quads.

    `vertices` are some of a mesh's `vertex_count`, and `edges` is (m, 2). In a grid, the graph distance of
    vertex (u, v) from corner (0, 0) is u + v, and from corner (width, 0) it is width - u + v. So two
    breadth-first searches give u and v.
    """
    valences = np.bincount(edges.ravel(), minlength=vertex_count)
    corners = np.flatnonzero(valences == 2)
    if len(corners) != 4:
        return None
    from_first = _graph_distances(edges, corners[0], vertex_count)
    adjacent_corner = corners[np.argsort(from_first[corners])[1]]
    from_adjacent = _graph_distances(edges, adjacent_corner, vertex_count)
    width = from_first[adjacent_corner]
    u = (from_first[vertices] - from_adjacent[vertices] + width) // 2
    v = (from_first[vertices] + from_adjacent[vertices] - width) // 2
    if min(u.min(), v.min()) < 0:
        return None
    # Every (u, v) of the rectangle must occur exactly once.
    count_u, count_v = u.max() + 1, v.max() + 1
    distinct_count = len(np.unique(u * vertex_count + v))
    if not distinct_count == len(vertices) == count_u * count_v:
        return None
    return vertices[np.lexsort((v, u))].reshape(count_u, count_v)


def _graph_distances(edges: Array, start: int, vertex_count: int) -> Array:
    """For each vertex, the fewest edges that lead to it from the start, or -1 if none do."""
    tails, heads = np.concatenate([edges, edges[:, ::-1]]).T
    distances = np.full(vertex_count, -1)
    frontier = np.array([start])
    distance = 0
    while len(frontier):
        distances[frontier] = distance
        frontier = heads[(distances[tails] == distance) & (distances[heads] < 0)]
        distance += 1
    return distances
