"""Checks on meshes that share no code with the mesher."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree


class Topology(NamedTuple):
    open_edges: int
    euler: int
    parts: int
    volume: float
    area: float


def topology(vertices, triangles, least_area=1e-13):
    """Asserts a manifold, consistently wound mesh without flat faces, and describes it."""
    directed = np.concatenate([triangles[:, pair] for pair in ([0, 1], [1, 2], [2, 0])])
    assert len(np.unique(directed, axis=0)) == len(directed), "an edge is used twice in one direction"
    edges, uses = np.unique(np.sort(directed, axis=1), axis=0, return_counts=True)
    a, b, c = vertices[triangles.T]
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
    assert areas.min() > least_area * np.ptp(vertices, axis=0).max() ** 2, "a face has no area"
    assert len(np.unique(triangles)) == len(vertices), "a vertex is unused"
    # Corners that share an edge belong to one fan; a manifold vertex has exactly one.
    corner = {(start, end): index for index, (start, end) in enumerate(directed.tolist())}
    count = len(triangles)
    links = [(i, (corner[e, s] + count) % (3 * count)) for (s, e), i in corner.items() if (e, s) in corner]
    assert _parts(3 * count, np.array(links).reshape(-1, 2)) == len(vertices), "a vertex is not manifold"
    centre = vertices.mean(axis=0)
    volume = np.einsum("ij,ij", a - centre, np.cross(b - centre, c - centre)) / 6
    euler = len(vertices) - len(edges) + count
    return Topology(int((uses == 1).sum()), euler, _parts(len(vertices), edges), volume, areas.sum())


def describe(mesh):
    return topology(mesh.vertices, mesh.triangles)


def _parts(count, links):
    return connected_components(coo_matrix((np.ones(len(links)), links.T), (count, count)), directed=False)[0]


def to_segments(points, starts, ends):
    run = ends - starts
    share = np.clip(((points - starts) * run).sum(-1) / np.maximum((run * run).sum(-1), 1e-300), 0, 1)
    return np.linalg.norm(points - starts - share[..., None] * run, axis=-1)


def to_polyline(points, line):
    return np.concatenate(
        [
            to_segments(lot[:, None], line[:-1], line[1:]).min(axis=1)
            for lot in np.array_split(points, 1 + len(points) // 200)
        ]
    )


def _to_triangles(points, a, b, c):
    normal = np.cross(b - a, c - a)
    sides = ((a, b), (b, c), (c, a))
    over = np.all([(np.cross(q - p, points - p) * normal).sum(-1) > 0 for p, q in sides], axis=0)
    height = np.abs(((points - a) * normal).sum(-1)) / np.maximum(np.linalg.norm(normal, axis=-1), 1e-300)
    return np.where(over, height, np.min([to_segments(points, p, q) for p, q in sides], axis=0))


def farthest_from_mesh(points, vertices, triangles):
    """The greatest distance from the points to the mesh. Nearby faces first, then all of them."""
    corners = vertices[triangles]
    tree, bounds = cKDTree(corners.mean(axis=1)), np.full(len(points), np.inf)
    worst, todo = 0.0, np.arange(len(points))
    for neighbours in (4, 40, 400):
        nearby = tree.query(points[todo], min(neighbours, len(corners)))[1].reshape(len(todo), -1)
        bounds[todo] = _to_triangles(points[todo, None], *corners[nearby].transpose(2, 0, 1, 3)).min(axis=1)
        todo = np.argsort(bounds)[-max(len(todo) // 8, 1) :]
    for index in np.argsort(-bounds):
        if bounds[index] <= worst:
            break
        near = np.abs(corners.mean(axis=1) - points[index]).max(axis=1) <= bounds[index] + np.ptp(
            corners, axis=1
        ).max(axis=1)
        worst = max(worst, _to_triangles(points[index], *corners[near].swapaxes(0, 1)).min())
    return worst


def moved(shape, x=0, y=0, z=0):
    return shape.transform(np.hstack([np.eye(3), [[x], [y], [z]]]))
