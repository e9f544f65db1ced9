"""Join the cells of all faces into one manifold, consistently oriented surface.

Nodes are merged if they are one vertex of an edge, or the two ends of a side of no length. Faces that this
collapses are repaired or dropped. Orientation is then propagated across the seams, and each closed part is
made to face outward by the sign of its volume. A part that has no consistent orientation, such as a Möbius
strip, keeps a seam at which its faces disagree.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, cross, dot, groups, norm, unit
from ...boxes import BoxTree, boxes_round
from ...brep.topology import Brep
from ...proximity import components, equal_pairs, signed_components
from ..mesh import NEXT_CORNER, edge_keys, half_edges, quad_mask, reversed_columns

# A diagonal nearly folds a quad if one triangle's fraction of the area is further than this from a half.
_MAX_IMBALANCE = 0.45
# A face that is narrower than this fraction of the weld distance has no area.
_MIN_WIDTH = 1e-3


class Nodes(NamedTuple):
    """The corners of the cells. No two faces share a node."""

    #: (nodes, 3)
    points: Array
    #: (nodes,) and (nodes, 2): the index of each one's patch, and its parameters there
    patches: Array
    uv: Array
    #: (nodes,) a number that nodes share if they are one point of an edge
    vertices: Array
    #: (2, n) pairs of nodes that are one point, since a face's boundary touches itself there
    touching: Array


class Welded(NamedTuple):
    """The faces of all patches, on merged nodes. Nodes keep their indices."""

    #: (faces, 4) node indices. A triangle has -1 in the last column.
    faces: Array
    #: (faces, 4, 2) each corner's parameters on the patch of its face.
    corner_uv: Array
    #: (faces,) the index of each face's patch.
    face_patches: Array
    #: (patches,) whether each patch's faces were flipped, so that they oppose its normal.
    is_flipped: Array
    #: (n,) the nodes where an edge has collapsed or a boundary touches itself, and their copies.
    poles: Array
    #: (n,) for each node that was added after the given ones, the pole that it is a copy of.
    copied_nodes: Array


def weld(nodes: Nodes, cells: Array, brep: Brep, brep_face_patches: Array, distance: float) -> Welded:
    """`cells` is a table of faces. A side that is no longer than `distance` collapses.

    Nodes that merely coincide stay apart, so that parts which touch at a point remain manifold.
    """
    node_count = len(nodes.points)
    every = np.arange(node_count)
    first_nodes = np.empty(nodes.vertices.max() + 1, int)
    first_nodes[nodes.vertices[::-1]] = every[::-1]  # the first is written last
    copies = np.flatnonzero(first_nodes[nodes.vertices] != every)
    short_starts, short_ends = np.concatenate(
        [_short_edges(nodes.points, cells, distance), nodes.touching], axis=1
    )
    merged_nodes = components(
        node_count,
        np.append(copies, short_starts),
        np.append(first_nodes[nodes.vertices[copies]], short_ends),
    )

    faces = np.where(cells < 0, -1, merged_nodes[cells])
    faces, corner_uv, source_cells = _remove_collapsed_edges(faces, nodes.uv.take(cells, axis=0))
    face_patches = nodes.patches[cells[source_cells, 0]]
    faces, corner_uv, face_patches = _repair_thin_faces(
        nodes.points, faces, corner_uv, face_patches, distance
    )

    poles = np.unique(merged_nodes[short_starts])
    copied_nodes = _separate_fans_at_poles(faces, poles, node_count)
    poles = np.append(poles, node_count + np.arange(len(copied_nodes)))
    points = np.concatenate([nodes.points, nodes.points[copied_nodes]])

    is_flipped = _patches_to_flip(brep, brep_face_patches, points, faces, face_patches)
    flipped_faces = np.flatnonzero(is_flipped[face_patches])
    columns = reversed_columns(faces[flipped_faces])
    faces[flipped_faces] = faces[flipped_faces[:, None], columns]
    corner_uv[flipped_faces] = corner_uv[flipped_faces[:, None], columns]
    return Welded(faces, corner_uv, face_patches, is_flipped, poles, copied_nodes)


def _as_quads(faces: Array) -> Array:
    """The faces with each triangle's first corner repeated as its fourth."""
    return np.where(faces < 0, faces[:, :1], faces)


def _corner_points(points: Array, faces: Array) -> Array:
    """(4, faces, 3) positions. The fourth corner of a triangle is its first."""
    # Each coordinate is gathered into contiguous memory, which makes the arithmetic on them faster.
    coordinates = np.ascontiguousarray(points.T).take(_as_quads(faces).T, axis=1)
    return np.moveaxis(coordinates, 0, -1)


def _short_edges(points: Array, faces: Array, distance: float) -> tuple[Array, Array]:
    """The start and end nodes of the edges whose ends are within `distance` in every coordinate."""
    quads = _as_quads(faces)
    is_corner = faces.ravel() >= 0
    starts = quads.ravel()[is_corner]
    ends = np.roll(quads, -1, axis=1).ravel()[is_corner]
    for coordinate in points.T:  # each pass leaves the next far fewer edges to look at
        is_close = np.abs(coordinate[starts] - coordinate[ends]) <= distance
        starts, ends = starts[is_close], ends[is_close]
    return starts, ends


def _remove_collapsed_edges(faces: Array, corner_uv: Array) -> tuple[Array, Array, Array]:
    """Turn quads with one collapsed edge into triangles, and drop faces that have collapsed further.

    Returns the faces, their corners' parameters, and the index that each face had. The arguments are changed.
    """
    # Indexed [edge, face].
    is_collapsed = np.array([faces[:, corner] == faces[:, NEXT_CORNER[corner]] for corner in range(4)])
    diagonal_is_collapsed = (faces[:, 0] == faces[:, 2]) | (faces[:, 1] == faces[:, 3])
    is_intact = ~(is_collapsed.any(axis=0) | diagonal_is_collapsed)
    becomes_triangle = (is_collapsed.sum(axis=0) == 1) & quad_mask(faces) & ~diagonal_is_collapsed

    # Rotate those quads so that the collapsed edge runs from the last corner to the first, and merge the two.
    rows = np.flatnonzero(becomes_triangle)
    collapsed_edges = is_collapsed[:, rows].argmax(axis=0)
    columns = (collapsed_edges[:, None] + np.arange(1, 5)) % 4
    faces[rows] = faces[rows[:, None], columns]
    faces[rows, 3] = -1
    corner_uv[rows] = corner_uv[rows[:, None], columns]
    corner_uv[rows, 0] = (corner_uv[rows, 0] + corner_uv[rows, 3]) / 2

    remaining = np.flatnonzero(becomes_triangle | is_intact)
    return faces.take(remaining, axis=0), corner_uv.take(remaining, axis=0), remaining


def _repair_thin_faces(
    points: Array, faces: Array, corner_uv: Array, face_patches: Array, distance: float
) -> tuple[Array, Array, Array]:
    """Give each quad the diagonal that folds it least, and drop the patches that have collapsed to lines.

    Returns the faces, their corners' parameters and their patches. The arguments are changed.
    """
    a, b, c, d = _corner_points(points, faces)
    # Twice the vector area of each face, and of its first triangle.
    face_areas = cross(c - a, d - b)
    triangle_areas = cross(b - a, c - a)
    squared_areas = dot(face_areas, face_areas)

    # How far the first triangle's fraction of the area is from a half, times the squared area.
    imbalance = np.abs(dot(triangle_areas, face_areas) - squared_areas / 2)
    folded = np.flatnonzero(quad_mask(faces) & (imbalance > _MAX_IMBALANCE * squared_areas))
    other_triangle_areas = cross(b[folded] - a[folded], d[folded] - a[folded])
    other_imbalance = np.abs(dot(other_triangle_areas, face_areas[folded]) - squared_areas[folded] / 2)
    to_rotate = folded[other_imbalance < imbalance[folded]]
    faces[to_rotate] = faces[to_rotate][:, NEXT_CORNER]
    corner_uv[to_rotate] = corner_uv[to_rotate][:, NEXT_CORNER]

    has_area = np.maximum(np.sqrt(squared_areas), norm(triangle_areas)) > _MIN_WIDTH * distance * norm(c - a)
    patch_has_area = np.bincount(face_patches, has_area) > 0
    keep = patch_has_area[face_patches]
    if keep.all():
        return faces, corner_uv, face_patches
    return faces[keep], corner_uv[keep], face_patches[keep]


def _separate_fans_at_poles(faces: Array, poles: Array, node_count: int) -> Array:
    """Give each fan of faces round a pole a separate node, so that a pinched waist stays manifold.

    This changes `faces`. New nodes are numbered from `node_count`; returns the pole that each is a copy of.
    """
    is_pole = np.zeros(node_count + 1, dtype=bool)  # the extra entry is for the -1 of a triangle
    is_pole[poles] = True
    faces_at_poles = np.unique(np.flatnonzero(is_pole[faces]) // 4)
    pole_faces = faces[faces_at_poles]
    corner_nodes = pole_faces.ravel()

    # Corners are in one fan if they are at the same end of an edge that their faces share.
    starts, ends = half_edges(pole_faces)
    first, second = equal_pairs(edge_keys(corner_nodes[starts], corner_nodes[ends]))
    same_direction = corner_nodes[starts[first]] == corner_nodes[starts[second]]
    neighbours = np.where(same_direction, [starts[second], ends[second]], [ends[second], starts[second]])
    corner_fans = components(len(corner_nodes), np.append(starts[first], ends[first]), neighbours.ravel())

    # A fan's label is one of its corners. The first fan at each pole keeps the node.
    pole_fans = np.unique(corner_fans[is_pole[corner_nodes]])
    _, first_at_each_pole = np.unique(corner_nodes[pole_fans], return_index=True)
    further_fans = np.delete(pole_fans, first_at_each_pole)
    copied_nodes = corner_nodes[further_fans]
    in_further_fan = np.isin(corner_fans, further_fans)
    corner_nodes[in_further_fan] = node_count + further_fans.searchsorted(corner_fans[in_further_fan])
    faces[faces_at_poles] = corner_nodes.reshape(-1, 4)
    return copied_nodes


def _patches_to_flip(
    brep: Brep, brep_face_patches: Array, points: Array, faces: Array, face_patches: Array
) -> Array:
    """(patches,) which to flip, so that closed parts face outward and open ones as most of their patches do.

    A part is a set of connected patches, labelled by the first of them.
    """
    patch_count = brep_face_patches.max() + 1
    first, second, is_opposed = brep.neighbouring_faces()
    patch_parts, opposes_part = signed_components(
        patch_count, brep_face_patches[first], brep_face_patches[second], is_opposed.astype(int)
    )

    # These are indexed by a part's label, and take the part to be oriented like its first patch.
    open_patches = brep_face_patches[brep.faces.coedge_faces[brep.is_open]]
    is_closed = np.bincount(patch_parts[open_patches], minlength=patch_count) == 0
    votes = np.bincount(patch_parts, np.where(opposes_part, -1.0, 1.0), patch_count)
    is_unanimous = np.abs(votes) == np.bincount(patch_parts, minlength=patch_count)

    # Six times the volume of each closed part, as a sum of cones from one of its nodes.
    closed_faces = np.flatnonzero(is_closed[patch_parts[face_patches]])
    closed_patches = face_patches[closed_faces]
    closed_parts = patch_parts[closed_patches]
    apex_nodes = np.zeros(patch_count, int)
    apex_nodes[closed_parts] = faces[closed_faces, 0]
    corner_points = _corner_points(points, faces.take(closed_faces, axis=0))
    a, b, c, d = corner_points
    cones = dot(a - points.take(apex_nodes[closed_parts], axis=0), cross(c - a, d - b))
    volumes = np.bincount(closed_parts, np.where(opposes_part[closed_patches], -cones, cones), patch_count)

    flip_part = np.where(is_closed, volumes, votes) < 0
    given_orientations = np.where(is_closed & is_unanimous, np.sign(volumes * votes), 0)
    if given_orientations.min() < 0 < given_orientations.max():
        flip_part ^= _find_cavities(given_orientations, corner_points.swapaxes(0, 1), closed_parts)
    return opposes_part ^ flip_part[patch_parts]


def _find_cavities(orientations: Array, corner_points: Array, face_parts: Array) -> Array:
    """Mark the closed parts that lie within another and were given the opposite orientation to that one.

    `orientations` has 1 for a part whose patches were all given pointing outward, -1 for inward, and else 0.
    `corner_points` is (faces, 4, 3), and `face_parts` has the part of each of those faces.
    """
    part_points = {part: corner_points[faces] for part, faces in groups(face_parts) if orientations[part]}
    parts = np.array(list(part_points))
    bounds = [[points.min(axis=(0, 1)), points.max(axis=(0, 1))] for points in part_points.values()]
    boxes = boxes_round(np.array(bounds))
    inner, outer = BoxTree(boxes).overlaps(BoxTree(boxes))
    box_is_inside = ((boxes[inner, 0] > boxes[outer, 0]) & (boxes[inner, 1] < boxes[outer, 1])).all(axis=1)

    is_cavity = np.zeros(len(orientations), bool)
    for inner_part, outer_part in zip(parts[inner[box_is_inside]], parts[outer[box_is_inside]], strict=True):
        if orientations[inner_part] != orientations[outer_part]:
            inner_point = part_points[inner_part][0, :3].mean(axis=0)
            is_cavity[inner_part] |= abs(winding_number(part_points[outer_part] - inner_point)) > 0.5
    return is_cavity


def winding_number(corners: Array) -> float:
    """How often faces wrap round the origin: the sum of their signed solid angles, over 4π.

    `corners` is (faces, 4, 3). The fourth corner of a triangle repeats its first.
    """
    triangles = np.concatenate([corners[:, :3], corners[:, [0, 2, 3]]])
    a, b, c = unit(triangles).swapaxes(0, 1)
    half_solid_angles = np.arctan2(dot(a, np.cross(b, c)), 1 + dot(a, b) + dot(b, c) + dot(c, a))
    return float(half_solid_angles.sum() / (2 * np.pi))
