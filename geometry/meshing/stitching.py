"""Give both sides of every seam the same vertices.

This removes T-junctions. Each node on an open edge is projected onto the open edges near it, and an edge
whose curve passes through the node is split there. Only positions are compared, so it serves any mix of
kinds, degrees, knots and partial overlaps. Gaps wider than the weld distance stay open.
"""

import numpy as np

from ..arrays import Array, divide, dot, norm, segment_distance
from ..proximity import clusters, equal_pairs, near_pairs
from ..shapes.kinds import AnyPatch
from .mesh import as_faces, edge_keys, face_means, following_corners, half_edges, quad_mask
from .sheets import Sheets, evaluate_patches

# Projecting onto an edge takes at most so many rounds, each of which compares so many chords.
_PROJECTION_ROUNDS = 7
_PROJECTION_CHORDS = 8


class SheetBoundary:
    """The boundary edges of all sheets, and which of them lie on each other."""

    #: (nodes,) for each boundary node, one node that stands for all those at its position; else the node.
    representative: Array
    #: The start and the end nodes of the boundary edges that have no length. The fields below omit those.
    collapsed: tuple[Array, Array]
    #: (edges,) the corner index from which each edge leaves.
    corners: Array
    #: (edges,) the nodes at which each edge starts and ends.
    starts: Array
    ends: Array
    #: Two arrays of edge indices: the edges that lie on each other, and so form seams.
    pairs: tuple[Array, Array]
    #: The indices of the edges that are in no pair.
    open_edges: Array

    def __init__(self, sheets: Sheets, weld: float) -> None:
        corners, next_corners = half_edges(sheets.faces, sheets.on_boundary)
        starts, ends = sheets.faces.ravel()[corners], sheets.faces.ravel()[next_corners]
        # Every node on a boundary starts one edge, so this covers them all.
        self.representative = np.arange(len(sheets.points))
        self.representative[starts] = starts[clusters(sheets.points[starts], weld)]
        has_length = self.representative[starts] != self.representative[ends]
        self.collapsed = starts[~has_length], ends[~has_length]
        self.corners = corners[has_length]
        self.starts = starts[has_length]
        self.ends = ends[has_length]
        self.pairs = equal_pairs(edge_keys(self.representative[self.starts], self.representative[self.ends]))
        self.open_edges = np.delete(np.arange(len(self.starts)), np.concatenate(self.pairs))

    def open_nodes(self) -> Array:
        """One node for each position at which an open edge starts or ends."""
        nodes = np.append(self.starts[self.open_edges], self.ends[self.open_edges])
        return np.unique(self.representative[nodes])


def stitch(
    sheets: Sheets, boundary: SheetBoundary, patches: list[AnyPatch], weld: float
) -> tuple[Sheets, int]:
    """Wherever a node lies on an open edge, split that edge there.

    Returns the sheets, and how many faces at their end are new.
    """
    nodes, edges = _nodes_near_open_edges(sheets, boundary, patches)
    if not len(nodes):
        return sheets, 0
    points = sheets.points[nodes]
    fractions, distances = _project_onto_edges(
        sheets, patches, boundary.starts[edges], boundary.ends[edges], points, weld
    )
    on_edge = (distances <= weld) & (fractions > 0) & (fractions < 1)
    if not on_edge.any():
        return sheets, 0
    corners = boundary.corners[edges[on_edge]]
    new_nodes = np.arange(len(corners))
    return _split_edges(sheets, patches, corners, fractions[on_edge], new_nodes, points[on_edge])


def _nodes_near_open_edges(
    sheets: Sheets, boundary: SheetBoundary, patches: list[AnyPatch]
) -> tuple[Array, Array]:
    """Pairs of an open node and an open edge on whose curve it may lie. This is a cheap, generous test."""
    starts, ends = boundary.starts[boundary.open_edges], boundary.ends[boundary.open_edges]
    start_points, end_points = sheets.points[starts], sheets.points[ends]
    middle_uv = (sheets.uv[starts] + sheets.uv[ends]) / 2
    middles = evaluate_patches(patches, sheets.node_patches[starts], middle_uv)

    # First by a ball round the middle of each edge's curve.
    half_lengths = np.maximum(norm(start_points - middles), norm(end_points - middles))
    open_nodes = boundary.open_nodes()
    near, edges = near_pairs(sheets.points[open_nodes], middles, 1.2 * half_lengths)
    nodes = open_nodes[near]

    # Then by the distance from its chord, allowing for more than the curve's sag at the middle.
    max_sags = 3 * segment_distance(middles, start_points, end_points) + 0.25 * half_lengths
    chord_distances = segment_distance(sheets.points[nodes], start_points[edges], end_points[edges])
    is_start = nodes == boundary.representative[starts[edges]]
    is_end = nodes == boundary.representative[ends[edges]]
    is_candidate = ~is_start & ~is_end & (chord_distances <= max_sags[edges])
    return nodes[is_candidate], boundary.open_edges[edges[is_candidate]]


def _project_onto_edges(
    sheets: Sheets, patches: list[AnyPatch], starts: Array, ends: Array, targets: Array, weld: float
) -> tuple[Array, Array]:
    """For each edge and its target: the fraction along the edge's curve that is nearest, and the distance.

    This searches the chords of ever shorter pieces of the curve. Unlike Newton's method it needs no
    derivative, which may vanish here.
    """
    start_uv = sheets.uv[starts, None]
    edge_uv = (sheets.uv[ends] - sheets.uv[starts])[:, None]
    patch_indices = sheets.node_patches[starts]
    edges = np.arange(len(starts))
    window_starts = np.zeros(len(starts))
    window_width = 1.0
    for _ in range(_PROJECTION_ROUNDS):
        steps = window_width * np.linspace(0, 1, _PROJECTION_CHORDS + 1)
        fractions = np.clip(window_starts[:, None] + steps, 0, 1)
        points = evaluate_patches(patches, patch_indices, start_uv + fractions[..., None] * edge_uv)
        distances = segment_distance(targets[:, None], points[:, :-1], points[:, 1:])
        nearest = distances.argmin(axis=1)
        # Second differences show how far the chords are from the curve, except where clipping made the
        # steps uneven.
        is_evenly_spaced = np.diff(fractions, 2) ** 2 < 1e-24
        if norm(np.diff(points, 2, axis=1))[is_evenly_spaced].max(initial=0) < weld / 20:
            break
        # The next window is the nearest chord and half of each of its neighbours.
        chord_width = window_width / _PROJECTION_CHORDS
        window_starts = fractions[edges, nearest] - chord_width / 2
        window_width = 2 * chord_width

    chord_starts = points[edges, nearest]
    chords = points[edges, nearest + 1] - chord_starts
    along_chord = np.clip(divide(dot(targets - chord_starts, chords), dot(chords, chords)), 0, 1)
    low, high = fractions[edges, nearest], fractions[edges, nearest + 1]
    return low + along_chord * (high - low), distances[edges, nearest]


def separate_coincident_triangles(
    sheets: Sheets, boundary: SheetBoundary, patches: list[AnyPatch]
) -> tuple[Sheets, int]:
    """Split the corner triangles of two patches that share both sides of that corner.

    After welding they would have the same three vertices. A node on each one's third edge tells them apart.
    Returns the sheets, and how many faces at their end are new.
    """
    # A pair of faces that occurs twice among the seam edges has two edges in common.
    first_faces, second_faces = (boundary.corners[edges] // 4 for edges in boundary.pairs)
    repeated, _ = equal_pairs(edge_keys(first_faces, second_faces))
    faces = np.append(first_faces[repeated], second_faces[repeated])
    triangles = faces[~quad_mask(sheets.faces[faces])]
    if not len(triangles):
        return sheets, 0

    # Their third edges lie inside a sheet, so each is also used by a neighbour, which must be split too.
    corner_nodes = sheets.faces.ravel()
    starts, ends = half_edges(sheets.faces)
    first, second = equal_pairs(edge_keys(corner_nodes[starts], corner_nodes[ends]))
    is_third_edge = np.isin(starts[first] // 4, triangles) | np.isin(starts[second] // 4, triangles)
    first, second = first[is_third_edge], second[is_third_edge]

    edge_nodes = corner_nodes[np.column_stack([starts[first], ends[first]])]
    middle_uv = sheets.uv[edge_nodes].mean(axis=1)
    middles = evaluate_patches(patches, sheets.node_patches[edge_nodes[:, 0]], middle_uv)
    corners = np.append(starts[first], starts[second])
    new_nodes = np.tile(np.arange(len(middles)), 2)
    return _split_edges(sheets, patches, corners, np.full(len(corners), 0.5), new_nodes, middles)


def _split_edges(
    sheets: Sheets, patches: list[AnyPatch], corners: Array, fractions: Array, new_nodes: Array, points: Array
) -> tuple[Sheets, int]:
    """Put a node at `points[new_nodes[i]]` on the edge that leaves `corners[i]`, at `fractions[i]` of it.

    `new_nodes` must begin by listing each point once, in order. Each face that gains a node is replaced by
    a fan of triangles round a new centre node. Returns the sheets, and how many faces at their end are new.
    """
    corner_nodes = sheets.faces.ravel()
    first_new_node = len(sheets.points)
    first_centre_node = first_new_node + len(points)

    # Each new node takes its patch and its parameters from the first edge that it is put on.
    first_corners = corners[: len(points)]
    starts = corner_nodes[first_corners]
    ends = corner_nodes[following_corners(sheets.faces, first_corners)]
    new_uv = sheets.uv[starts] + fractions[: len(points), None] * (sheets.uv[ends] - sheets.uv[starts])

    split_faces = np.unique(corners // 4)
    face_nodes = sheets.faces[split_faces]
    centre_patches = sheets.node_patches[face_nodes[:, 0]]
    centre_uv = face_means(sheets.uv[face_nodes], face_nodes)

    # List the old and new nodes in order round each face: by the corner that they follow, then by fraction.
    old_corners = (4 * split_faces[:, None] + np.arange(4))[face_nodes >= 0]
    loop_corners = np.append(old_corners, corners)
    order = np.lexsort((np.append(np.zeros(len(old_corners)), fractions), loop_corners))
    loop_corners = loop_corners[order]
    loop_nodes = np.append(corner_nodes[old_corners], first_new_node + new_nodes)[order]

    # Join each node to the next one of its loop and to the centre.
    fans = split_faces.searchsorted(loop_corners // 4)
    is_last_of_fan = np.append(fans[1:] != fans[:-1], True)
    first_of_fan = fans.searchsorted(fans)
    following = np.where(is_last_of_fan, first_of_fan, np.arange(len(loop_nodes)) + 1)
    triangles = np.column_stack([loop_nodes, loop_nodes[following], first_centre_node + fans])
    on_boundary = np.zeros((len(triangles), 4), dtype=bool)
    on_boundary[:, 0] = sheets.on_boundary.ravel()[loop_corners]

    split_sheets = Sheets(
        points=np.concatenate([sheets.points, points, evaluate_patches(patches, centre_patches, centre_uv)]),
        node_patches=np.concatenate([sheets.node_patches, sheets.node_patches[starts], centre_patches]),
        uv=np.concatenate([sheets.uv, new_uv, centre_uv]),
        faces=np.concatenate([np.delete(sheets.faces, split_faces, axis=0), as_faces(triangles)]),
        on_boundary=np.concatenate([np.delete(sheets.on_boundary, split_faces, axis=0), on_boundary]),
    )
    return split_sheets, len(triangles)
