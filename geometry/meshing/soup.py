"""Make one sound mesh of faces that came from elsewhere: weld its seams, and turn all faces one way."""

import numpy as np

from ..arrays import Array, dot, norm
from ..proximity import clusters, equal_pairs, signed_components
from .mesh import Mesh, creases, edge_keys, half_edges


def mesh_from_faces(
    points: Array, faces: Array, uvs: Array, normals: Array, shapes: Array, weld: float, deviation: float
) -> Mesh:
    """The arrays are as in `Mesh`, with `shapes` for the faces. Only vertices on open edges are welded."""
    starts, ends = (faces.ravel()[corners] for corners in half_edges(faces))
    is_open = np.ones(len(starts), bool)
    is_open[np.concatenate(equal_pairs(edge_keys(starts, ends)))] = False
    rim = np.unique(starts[is_open | (norm(points[starts] - points[ends]) <= weld)])
    merged = np.append(np.arange(len(points)), -1)
    merged[rim] = rim[clusters(points[rim], weld)]
    faces = merged[faces]

    # Drop the corners that welding made one with the next, and the faces that have too few left.
    following = np.where(faces[:, [1, 2, 3, 0]] < 0, faces[:, :1], faces[:, [1, 2, 3, 0]])
    repeated = (faces == following) | (faces < 0)
    order, kept = np.argsort(repeated, axis=1, kind="stable"), np.flatnonzero(repeated.sum(axis=1) <= 1)
    faces, uvs, normals = (
        values[kept[:, None], order[kept]] for values in (np.where(repeated, -1, faces), uvs, normals)
    )
    shapes = shapes[kept]

    turned, part = _turned(points, faces)
    order = np.where(faces[turned, 3:] < 0, [0, 2, 1, 3], [0, 3, 2, 1])
    for values in (faces, uvs, normals):
        values[turned] = values[turned[:, None], order]
    normals[turned] *= -1

    used = np.unique(faces[faces >= 0])
    faces = np.where(faces < 0, -1, used.searchsorted(faces))
    owners = np.zeros(len(used), int)
    owners[faces[faces >= 0]] = np.broadcast_to(shapes[:, None], faces.shape)[faces >= 0]
    return Mesh(
        points[used],
        owners,
        np.zeros((len(used), 2)),
        faces=faces,
        face_shapes=shapes,
        uvs=uvs,
        _islands=part,
        _find_normals=lambda: normals,
        _find_creases=lambda: creases(faces, normals, np.empty(0, int)),
        _find_deviation=lambda: deviation,
    )


def _turned(points: Array, faces: Array) -> tuple[Array, Array]:
    """The faces to turn over, and the part of each. Closed parts face out, open ones as most faces do."""
    starts, ends = half_edges(faces)
    flat, owner = faces.ravel(), starts // 4
    ours, theirs = equal_pairs(edge_keys(flat[starts], flat[ends]))
    parallel = (flat[starts[ours]] == flat[starts[theirs]]).astype(int)
    part, flipped = signed_components(len(faces), owner[ours], owner[theirs], parallel)
    open_edges = np.bincount(part[owner], minlength=len(faces)) - 2 * np.bincount(
        part[owner[ours]], minlength=len(faces)
    )
    a, b, c, d = (points[faces] - points[faces[part, :1]]).swapaxes(0, 1)
    volumes = dot(a, np.cross(c, np.where(faces[:, 3:] < 0, 0, d) - b))
    votes = np.where(open_edges[part] == 0, volumes, 1) * np.where(flipped, -1, 1)
    return np.flatnonzero(flipped ^ (np.bincount(part, votes, len(faces)) < 0)[part]), part
