"""Make one mesh from a polygon soup that came from elsewhere: weld its seams and orient it consistently."""

import numpy as np

from ..arrays import Array, cross, dot, extent, groups, norm, unit
from ..errors import GeometryError
from ..limits import TOUCHING
from ..proximity import clusters, equal_pairs, signed_components
from .faces.welding import winding_number
from .mesh import NEXT_CORNER, Mesh, as_faces, crease_edges, edge_keys, half_edges, reversed_columns

_MAX_VOIDS = 100  # a body in more pieces than this is a loose collection of faces


def mesh_from_faces(
    points: Array, faces: Array, uvs: Array, normals: Array, shapes: Array, weld: float, deviation: float
) -> Mesh:
    """The arrays are as in `Mesh`, with `shapes` for its `face_shapes`."""
    faces = _weld_open_edges(points, faces, weld)

    # Move the corners that welding merged with the next to the end, and drop faces with fewer than three.
    next_vertices = faces[:, NEXT_CORNER]
    next_vertices = np.where(next_vertices < 0, faces[:, :1], next_vertices)
    is_unused = (faces == next_vertices) | (faces < 0)
    rows = np.flatnonzero(is_unused.sum(axis=1) <= 1)
    columns = np.argsort(is_unused[rows], axis=1, kind="stable")
    faces = np.where(is_unused, -1, faces)[rows[:, None], columns]
    uvs = uvs[rows[:, None], columns]
    normals = normals[rows[:, None], columns]
    shapes = shapes[rows]

    to_flip, face_parts = _faces_to_flip(points, faces)
    columns = reversed_columns(faces[to_flip])
    for corner_values in (faces, uvs, normals):
        corner_values[to_flip] = corner_values[to_flip[:, None], columns]
    normals[to_flip] *= -1

    is_corner = faces >= 0
    used_points = np.unique(faces[is_corner])
    faces = np.where(is_corner, used_points.searchsorted(faces), -1)
    vertex_shapes = np.zeros(len(used_points), int)
    vertex_shapes[faces[is_corner]] = np.broadcast_to(shapes[:, None], faces.shape)[is_corner]
    return Mesh(
        vertices=points[used_points],
        vertex_shapes=vertex_shapes,
        vertex_parameters=np.zeros((len(used_points), 2)),
        faces=faces,
        face_shapes=shapes,
        uvs=uvs,
        _islands=face_parts,
        _find_normals=lambda: normals,
        _find_creases=lambda: crease_edges(faces, normals, poles=np.empty(0, int)),
        _find_deviation=lambda: deviation,
    )


def _weld_open_edges(points: Array, faces: Array, weld: float) -> Array:
    """The faces after merging vertices within `weld`. Only those on open or collapsed edges are merged."""
    starts, ends = (faces.ravel()[corners] for corners in half_edges(faces))
    is_open = np.ones(len(starts), bool)
    is_open[np.concatenate(equal_pairs(edge_keys(starts, ends)))] = False
    is_collapsed = norm(points[starts] - points[ends]) <= weld
    candidates = np.unique(starts[is_open | is_collapsed])
    merged_vertices = np.append(np.arange(len(points)), -1)  # the extra entry is for the -1 of a triangle
    merged_vertices[candidates] = candidates[clusters(points[candidates], weld)]
    return merged_vertices[faces]


def _faces_to_flip(points: Array, faces: Array) -> tuple[Array, Array]:
    """The indices of the faces to flip, and for every face its connected part, labelled by its first face.

    Closed parts are to face outward, and open ones as most of their faces do.
    """
    face_count = len(faces)
    starts, ends = half_edges(faces)
    corner_vertices = faces.ravel()
    edge_faces = starts // 4
    first, second = equal_pairs(edge_keys(corner_vertices[starts], corner_vertices[ends]))
    # Two faces that run along their common edge in the same direction are oriented oppositely.
    same_direction = corner_vertices[starts[first]] == corner_vertices[starts[second]]
    face_parts, opposes_part = signed_components(
        face_count, edge_faces[first], edge_faces[second], same_direction.astype(int)
    )
    half_edge_counts = np.bincount(face_parts[edge_faces], minlength=face_count)
    shared_edge_counts = np.bincount(face_parts[edge_faces[first]], minlength=face_count)
    is_closed = half_edge_counts == 2 * shared_edge_counts

    # Six times the volume of the cone from the first vertex of each face's part to the face.
    a, b, c, d = (points[faces] - points[faces[face_parts, :1]]).swapaxes(0, 1)
    is_triangle = faces[:, 3:] < 0
    volumes = dot(a, np.cross(c, np.where(is_triangle, 0, d) - b))
    votes = np.where(is_closed[face_parts], volumes, 1) * np.where(opposes_part, -1, 1)
    flip_part = np.bincount(face_parts, votes, face_count) < 0
    return np.flatnonzero(opposes_part ^ flip_part[face_parts]), face_parts


def mesh_of_triangles(corners: Array, normals: Array, shapes: Array) -> Mesh:
    """One body's ready-made triangles. `corners` and `normals` are (n, 3, 3); a zero normal is left flat."""
    flat_normals = unit(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))[:, None]
    if not flat_normals.any():
        raise GeometryError("Its triangles have no area")
    normals = unit(normals) * np.where(dot(normals, flat_normals) < 0, -1, 1)[..., None]
    normals = np.where(normals.any(axis=2, keepdims=True), normals, flat_normals)[:, [0, 1, 2, 2]]
    points, indices = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    faces = as_faces(indices.reshape(-1, 3))
    uvs = np.zeros((len(faces), 4, 2))
    mesh = mesh_from_faces(points, faces, uvs, normals, shapes, TOUCHING * extent(points), 0.0)
    _turn_voids_inward(mesh)
    return mesh


def _turn_voids_inward(mesh: Mesh) -> None:
    """The connected parts that lie within the widest one are voids in it. This changes the mesh."""
    corners = mesh.vertices[mesh.faces[:, [0, 1, 2, 0]]]
    parts = [faces for _, faces in groups(mesh._islands)]
    outer = max(parts, key=lambda faces: extent(corners[faces]))
    for faces in parts[:_MAX_VOIDS]:
        if faces is not outer and winding_number(corners[outer] - corners[faces[0]].mean(axis=0)) > 0.99:
            mesh.faces[faces, :3] = mesh.faces[faces, 2::-1]
            mesh.normals[faces, :3] = -mesh.normals[faces, 2::-1]
