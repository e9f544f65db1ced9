"""Give both sides of every seam the same vertices."""

import numpy as np

from ..arrays import Array, divide, dot, norm, segment_distance
from ..proximity import clusters, equal_pairs, near_pairs
from ..shapes.kinds import AnyPatch
from .mesh import as_faces, edge_keys, face_means, following_corners, half_edges
from .sheets import Sheets, points_on


class SheetBoundary:
    """The boundary edges of all sheets, and which of them lie on each other."""

    def __init__(self, sheets: Sheets, weld: float) -> None:
        corners, following = half_edges(sheets.faces, sheets.rim)
        starts, ends = sheets.faces.ravel()[corners], sheets.faces.ravel()[following]
        # Every node on a boundary starts one edge, so this labels them all.
        self.spot = np.arange(len(sheets.points))
        self.spot[starts] = starts[clusters(sheets.points[starts], weld)]
        alive = self.spot[starts] != self.spot[ends]
        self.collapsed = starts[~alive], ends[~alive]
        self.corners, self.starts, self.ends = corners[alive], starts[alive], ends[alive]
        self.pairs = equal_pairs(edge_keys(self.spot[self.starts], self.spot[self.ends]))
        self.open = np.delete(np.arange(len(self.starts)), np.concatenate(self.pairs))


def stitch(sheets: Sheets, rim: SheetBoundary, patches: list[AnyPatch], weld: float) -> tuple[Sheets, int]:
    """Wherever a node lies on an open edge, split that edge there.

    This asks only where points are, so it serves any mix of kinds, degrees, knots and partial
    overlaps. Returns the sheets, and how many faces at their end are new.
    """
    starts, ends = rim.starts[rim.open], rim.ends[rim.open]
    visitors = np.unique(rim.spot[np.append(starts, ends)])
    middles = points_on(patches, sheets.patch[starts], (sheets.places[starts] + sheets.places[ends]) / 2)
    first, last = sheets.points[starts], sheets.points[ends]
    reach = np.maximum(norm(first - middles), norm(last - middles))
    node, edge = near_pairs(sheets.points[visitors], middles, 1.2 * reach)
    node = visitors[node]
    bulge = 3 * segment_distance(middles, first, last) + 0.25 * reach
    plausible = (node != rim.spot[starts[edge]]) & (node != rim.spot[ends[edge]])
    plausible &= segment_distance(sheets.points[node], first[edge], last[edge]) <= bulge[edge]
    node, edge = node[plausible], edge[plausible]
    if len(node):
        share, miss = _project(sheets, patches, starts[edge], ends[edge], sheets.points[node], weld)
        hit = (miss <= weld) & (share > 0) & (share < 1)
        if hit.any():
            corners, added = rim.corners[rim.open[edge[hit]]], np.arange(hit.sum())
            return _split_edges(sheets, patches, corners, share[hit], added, sheets.points[node[hit]])
    return sheets, 0


def open_pockets(sheets: Sheets, rim: SheetBoundary, patches: list[AnyPatch]) -> tuple[Sheets, int]:
    """Part the corner triangles of two patches that share both sides of that corner.

    They would have the same three vertices. A node on each one's third edge tells them apart.
    """
    ours, theirs = (rim.corners[side] // 4 for side in rim.pairs)
    twice = equal_pairs(edge_keys(ours, theirs))[0]
    faces = np.append(ours[twice], theirs[twice])
    faces = faces[sheets.faces[faces, 3] < 0]
    if not len(faces):
        return sheets, 0
    flat, (starts, ends) = sheets.faces.ravel(), half_edges(sheets.faces)
    first, second = (starts[side] for side in equal_pairs(edge_keys(flat[starts], flat[ends])))
    chosen = np.isin(first // 4, faces) | np.isin(second // 4, faces)
    corners, added = np.append(first[chosen], second[chosen]), np.tile(np.arange(chosen.sum()), 2)
    nodes = flat[np.column_stack([corners, following_corners(sheets.faces, corners)])[: chosen.sum()]]
    points = points_on(patches, sheets.patch[nodes[:, 0]], sheets.places[nodes].mean(axis=1))
    return _split_edges(sheets, patches, corners, np.full(len(corners), 0.5), added, points)


def _project(
    sheets: Sheets, patches: list[AnyPatch], starts: Array, ends: Array, targets: Array, weld: float
) -> tuple[Array, Array]:
    """How far along each edge's curve its target lies, and how far off it."""
    origin, run = sheets.places[starts, None], (sheets.places[ends] - sheets.places[starts])[:, None]
    patch, rows = sheets.patch[starts], np.arange(len(starts))
    low, width = np.zeros(len(starts)), 1.0
    # Searching the chords of ever shorter pieces needs no derivative, which may vanish here.
    for _ in range(7):
        shares = np.clip(low[:, None] + width * np.linspace(0, 1, 9), 0, 1)
        points = points_on(patches, patch, origin + shares[..., None] * run)
        misses = segment_distance(targets[:, None], points[:, :-1], points[:, 1:])
        best = misses.argmin(axis=1)
        if norm(np.diff(points, 2, axis=1))[np.diff(shares, 2) ** 2 < 1e-24].max(initial=0) < weld / 20:
            break  # the chords are the curve
        low, width = shares[rows, best] - width / 16, width / 4
    start, chord = points[rows, best], points[rows, best + 1] - points[rows, best]
    along = np.clip(divide(dot(targets - start, chord), dot(chord, chord)), 0, 1)
    return shares[rows, best] + along * (shares[rows, best + 1] - shares[rows, best]), misses[rows, best]


def _split_edges(
    sheets: Sheets, patches: list[AnyPatch], corners: Array, share: Array, added: Array, points: Array
) -> tuple[Sheets, int]:
    """Put the new node `added[i]` on the edge that leaves `corners[i]`, at `share[i]` of its length.

    Each face that gains any becomes a fan round a new middle node.
    """
    count, first_uses = len(sheets.points), slice(len(points))
    starts, ends = (
        sheets.faces.ravel()[side[first_uses]] for side in (corners, following_corners(sheets.faces, corners))
    )
    places = sheets.places[starts] + share[first_uses, None] * (sheets.places[ends] - sheets.places[starts])
    changed = np.unique(corners // 4)
    faces = sheets.faces[changed]
    owner, middles = sheets.patch[faces[:, 0]], face_means(sheets.places[faces], faces)

    old = (4 * changed[:, None] + np.arange(4))[faces >= 0]
    corner = np.append(old, corners)
    order = np.lexsort((np.append(np.zeros(len(old)), share), corner))
    corner, ring = corner[order], np.append(sheets.faces.ravel()[old], count + added)[order]
    fan = changed.searchsorted(corner // 4)
    last = np.append(fan[1:] != fan[:-1], True)
    following = np.where(last, fan.searchsorted(fan), np.arange(len(ring)) + 1)
    triangles = np.column_stack([ring, ring[following], count + len(points) + fan])
    on_rim = np.zeros((len(ring), 4), dtype=bool)
    on_rim[:, 0] = sheets.rim.ravel()[corner]
    stitched = Sheets(
        np.concatenate([sheets.points, points, points_on(patches, owner, middles)]),
        np.concatenate([sheets.patch, sheets.patch[starts], owner]),
        np.concatenate([sheets.places, places, middles]),
        np.concatenate([np.delete(sheets.faces, changed, axis=0), as_faces(triangles)]),
        np.concatenate([np.delete(sheets.rim, changed, axis=0), on_rim]),
    )
    return stitched, len(triangles)
