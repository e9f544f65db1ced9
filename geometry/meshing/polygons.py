"""Faces with any number of corners, and the merging of flat regions into such faces.

A polygon cannot have a hole. So from the leftmost and the rightmost vertex of each hole, one edge of the
triangulation is kept that leads further left or right. Every hole is then tied to the outline by two separate
paths, which leaves only simple polygons between them.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot, least_per_group, norm, perpendicular, running_total
from ..proximity import components, equal_pairs, linked_lists

# Normals and texture coordinates within this are the same.
_SAME = 1e-5


class Polygons(NamedTuple):
    """The corners of all polygons, one polygon after another."""

    #: (corners,) indices of vertices
    vertices: Array
    #: (polygons + 1,) the first corner of each polygon, and then the number of corners
    starts: Array
    #: (corners,) where each is in the mesh's table of faces, as 4 × face + column
    table_corners: Array

    @property
    def faces(self) -> Array:
        """(polygons,) one of the mesh's faces that each is made of."""
        return self.table_corners[self.starts[:-1]] // 4

    def at_corners(self, values: Array) -> Array:
        """From (faces, 4, k) values, such as a mesh's `uvs` or `normals`, to (corners, k)."""
        return values.reshape(-1, values.shape[-1]).take(self.table_corners, axis=0)


def polygons_of(faces: Array) -> Polygons:
    """A polygon for each row of a table of faces."""
    corners = np.flatnonzero(faces >= 0)
    return Polygons(faces.ravel()[corners], running_total(3 + (faces[:, 3] >= 0)), corners)


def merged_polygons(points: Array, faces: Array, shapes: Array, uvs: Array, normals: Array) -> Polygons:
    """As `polygons_of`, but each flat region of one shape that has no inner vertex becomes n-gons."""
    plain = polygons_of(faces)
    # Half-edge h leaves corner h of the plain polygons.
    owners = np.repeat(np.arange(len(faces)), np.diff(plain.starts))
    following = np.arange(len(owners)) + 1
    following[plain.starts[1:] - 1] = plain.starts[:-1]
    tails, heads = plain.vertices, plain.vertices[following]
    first, second = equal_pairs(np.minimum(tails, heads) * len(points) + np.maximum(tails, heads))

    corner_normals, corner_uvs = plain.at_corners(normals), plain.at_corners(uvs)
    face_normals = corner_normals[plain.starts[:-1]]
    is_flat = np.bincount(owners, norm(corner_normals - face_normals[owners]) > _SAME) == 0
    is_inner = (
        is_flat[owners[first]] & is_flat[owners[second]] & (shapes[owners[first]] == shapes[owners[second]])
    )
    is_inner &= norm(corner_normals[first] - corner_normals[second]) <= _SAME
    for corners, opposite in ((first, following[second]), (following[first], second)):
        is_inner &= norm(corner_uvs[corners] - corner_uvs[opposite]) <= _SAME
    first, second = first[is_inner], second[is_inner]
    regions = components(len(faces), owners[first], owners[second])[owners]

    def outline_successors(first: Array, second: Array) -> Array:
        """For each half-edge that stays when these pairs are removed, the next that stays; else -1."""
        twins = np.full(len(owners), -1)
        twins[first], twins[second] = second, first
        successors = np.where(twins < 0, following, -1)
        turning = np.flatnonzero((twins < 0) & (twins[following] >= 0))
        while len(turning):  # round the vertex, face by face
            successors[turning] = following[twins[successors[turning]]]
            turning = turning[twins[successors[turning]] >= 0]
        return successors

    # A region with an inner vertex would lose that, and one that touches itself cannot be a simple polygon.
    successors = outline_successors(first, second)
    _, region_vertices = np.unique(regions * len(points) + tails, return_inverse=True)
    times_on_outline = np.bincount(region_vertices, successors >= 0)[region_vertices]
    is_merged = np.bincount(regions, times_on_outline != 1, len(faces))[regions[first]] == 0
    first, second = first[is_merged], second[is_merged]

    successors = outline_successors(first, second)
    outline = np.flatnonzero(successors >= 0)
    loops = components(len(owners), outline, successors[outline])
    x_axes = perpendicular(face_normals[regions])
    x_axes += 0.0137 * np.cross(face_normals[regions], x_axes)  # so that no two vertices are likely to tie
    inner_edges, inner_twins = np.append(first, second), np.append(second, first)
    is_bridge = np.zeros(len(owners), bool)
    for sign in (1, -1):
        x = sign * dot(points[tails], x_axes)
        extremes = outline[least_per_group(loops[outline], x[outline])]
        advances = x[inner_twins] - x[inner_edges]
        leaving = np.flatnonzero(
            np.isin(region_vertices[inner_edges], region_vertices[extremes]) & (advances < 0)
        )
        slopes = advances[leaving] / norm(points[heads] - points[tails])[inner_edges[leaving]]
        is_bridge[inner_edges[leaving[least_per_group(region_vertices[inner_edges[leaving]], slopes)]]] = True
    is_removed = ~(is_bridge[first] | is_bridge[second])

    successors = outline_successors(first[is_removed], second[is_removed])
    outline = np.flatnonzero(successors >= 0)
    polygons = linked_lists(outline.searchsorted(successors[outline]))
    corners = outline[np.concatenate(polygons)]
    sizes = np.array([len(polygon) for polygon in polygons])
    return Polygons(plain.vertices[corners], running_total(sizes), plain.table_corners[corners])
