"""Join stitched sheets into one manifold, consistently oriented surface."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross, dot, groups, norm, unit
from ..boxes import BoxTree, boxes_round
from ..proximity import components, equal_pairs, signed_components
from .mesh import edge_keys, half_edges
from .sheets import Sheets
from .stitching import SheetBoundary

# A diagonal folds a quad if one half has less than a twentieth of the area: this far from a half.
_LOPSIDED = 0.45


class Welded(NamedTuple):
    """Faces of node numbers, with each corner's place on the face's own patch."""

    faces: Array
    places: Array
    patch: Array
    flipped: Array
    poles: Array
    twins: Array


def weld(sheets: Sheets, rim: SheetBoundary, distance: float) -> Welded:
    """Merge nodes along edges that two sheets share, and across edges of no length.

    Nodes that merely coincide stay apart, so that parts which touch at a point remain manifold.
    `twins` lists the nodes that were copied, in order, to keep a pinched waist manifold too.
    """
    ours, theirs = rim.pairs
    parallel = rim.spot[rim.starts[ours]] == rim.spot[rim.starts[theirs]]
    short = _short_edges(sheets, distance)
    links = [
        (rim.starts[ours], np.where(parallel, rim.starts[theirs], rim.ends[theirs])),
        (rim.ends[ours], np.where(parallel, rim.ends[theirs], rim.starts[theirs])),
        rim.collapsed,
        short,
    ]
    merged = components(len(sheets.points), *np.concatenate(links, axis=1))
    faces = np.where(sheets.faces < 0, -1, merged[sheets.faces])
    faces, places, kept = _without_repeats(faces, sheets.places.take(sheets.faces, axis=0))
    patch = sheets.patch[sheets.faces[kept, 0]]
    faces, places, patch = _with_area(sheets.points, faces, places, patch, distance)
    poles = np.unique(merged[short[0]])
    twins = _unpinch(faces, poles, len(merged))
    points = np.concatenate([sheets.points, sheets.points[twins]])
    flipped = _flips(sheets, rim, parallel, points, faces, patch)
    turned = np.flatnonzero(flipped[patch])
    order = np.where(faces[turned, 3:] < 0, [0, 2, 1, 3], [0, 3, 2, 1])
    faces[turned], places[turned] = faces[turned[:, None], order], places[turned[:, None], order]
    return Welded(faces, places, patch, flipped, np.append(poles, len(merged) + np.arange(len(twins))), twins)


def _short_edges(sheets: Sheets, distance: float) -> tuple[Array, Array]:
    faces = np.where(sheets.faces < 0, sheets.faces[:, :1], sheets.faces)
    present = sheets.faces.ravel() >= 0
    starts, ends = faces.ravel()[present], np.roll(faces, -1, axis=1).ravel()[present]
    for coordinate in sheets.points.T:  # each pass leaves the next far fewer edges to look at
        close = np.abs(coordinate[starts] - coordinate[ends]) <= distance
        starts, ends = starts[close], ends[close]
    return starts, ends


def _without_repeats(faces: Array, places: Array) -> tuple[Array, Array, Array]:
    """Turn quads with a collapsed edge into triangles, and drop what is less than that."""
    repeated = np.array([faces[:, corner] == faces[:, corner - 3] for corner in range(4)])
    crossed = (faces[:, 0] == faces[:, 2]) | (faces[:, 1] == faces[:, 3])
    mendable = (repeated.sum(axis=0) == 1) & (faces[:, 3] >= 0) & ~crossed
    chosen = np.flatnonzero(mendable)[:, None]
    order = (repeated[:, mendable].argmax(axis=0)[:, None] + np.arange(1, 5)) % 4
    faces[mendable], places[mendable] = faces[chosen, order], places[chosen, order]
    places[mendable, 0] = (places[mendable, 0] + places[mendable, 3]) / 2
    faces[mendable, 3] = -1
    kept = np.flatnonzero(mendable | ~(repeated.any(axis=0) | crossed))
    return faces.take(kept, axis=0), places.take(kept, axis=0), kept


def _corners(points: Array, faces: Array) -> Array:
    """Indexed [corner, face, coordinate]. The fourth corner of a triangle is its first."""
    nodes = np.where(faces < 0, faces[:, :1], faces).T
    return np.moveaxis(np.ascontiguousarray(points.T).take(nodes, axis=1), 0, -1)


def _with_area(
    points: Array, faces: Array, places: Array, patch: Array, distance: float
) -> tuple[Array, Array, Array]:
    """Drop patches that are mere lines, and split each quad the way that folds it least."""
    quads = faces[:, 3] >= 0
    a, b, c, d = _corners(points, faces)
    whole, half = cross(c - a, d - b), cross(b - a, c - a)
    squared = dot(whole, whole)
    lopsided = np.abs(dot(half, whole) - squared / 2)
    doubtful = np.flatnonzero(quads & (lopsided > _LOPSIDED * squared))
    other = cross(b[doubtful] - a[doubtful], d[doubtful] - a[doubtful])
    better = np.abs(dot(other, whole[doubtful]) - squared[doubtful] / 2) < lopsided[doubtful]
    turned = doubtful[better]
    faces[turned], places[turned] = faces[turned][:, [1, 2, 3, 0]], places[turned][:, [1, 2, 3, 0]]
    wide = np.maximum(np.sqrt(squared), norm(half)) > 1e-3 * distance * norm(c - a)
    kept = np.bincount(patch, wide)[patch] > 0
    return (faces, places, patch) if kept.all() else (faces[kept], places[kept], patch[kept])


def _unpinch(faces: Array, poles: Array, count: int) -> Array:
    """Give each separate fan of faces round a pole a node of its own; return the nodes copied."""
    at_pole = np.zeros(count + 1, dtype=bool)
    at_pole[poles] = True
    near = np.unique(np.flatnonzero(at_pole[faces]) // 4)
    local = faces[near]
    flat, (starts, ends) = local.ravel(), half_edges(local)
    ours, theirs = equal_pairs(edge_keys(flat[starts], flat[ends]))
    parallel = flat[starts[ours]] == flat[starts[theirs]]
    mates = np.where(parallel, [starts[theirs], ends[theirs]], [ends[theirs], starts[theirs]])
    fan = components(len(flat), np.append(starts[ours], ends[ours]), mates.ravel())
    leads = np.unique(fan[at_pole[flat]])
    extra = np.delete(leads, np.unique(flat[leads], return_index=True)[1])
    twins, moved = flat[extra], np.isin(fan, extra)
    flat[moved] = count + extra.searchsorted(fan[moved])
    faces[near] = local
    return twins


def _flips(
    sheets: Sheets, rim: SheetBoundary, parallel: Array, points: Array, faces: Array, patch: Array
) -> Array:
    """Which patches to turn over: closed parts face outward, open ones as most of their patches do."""
    count, owner = sheets.patch.max() + 1, sheets.patch[rim.starts]
    part, flipped = signed_components(count, owner[rim.pairs[0]], owner[rim.pairs[1]], parallel.astype(int))
    closed = np.bincount(part[owner[rim.open]], minlength=count) == 0
    vote = np.bincount(part, 1 - 2.0 * flipped, count)
    ours = np.flatnonzero(closed[part[patch]])
    origin = np.zeros(count, int)
    origin[part[patch[ours]]] = faces[ours, 0]
    a, b, c, d = corners = _corners(points, faces.take(ours, axis=0))
    start = points.take(origin[part[patch[ours]]], axis=0)
    volumes = dot(a - start, cross(c - a, d - b))
    volume = np.bincount(part[patch[ours]], np.where(flipped[patch[ours]], -volumes, volumes), count)
    inward = np.where(closed, volume, vote) < 0
    as_given = np.where(
        closed & (np.abs(vote) == np.bincount(part, minlength=count)), np.sign(volume * vote), 0
    )
    if as_given.min() < 0 < as_given.max():
        inward ^= _hollows(as_given, corners.swapaxes(0, 1), part[patch[ours]])
    return flipped ^ inward[part]


def _hollows(facing: Array, corners: Array, parts: Array) -> Array:
    """The closed parts that lie within another, and were made to face the other way than that one."""
    members = {part: corners[ours] for part, ours in groups(parts) if facing[part]}
    boxes = boxes_round(np.array([[own.min(axis=(0, 1)), own.max(axis=(0, 1))] for own in members.values()]))
    labels, hollow = np.array(list(members)), np.zeros(len(facing), bool)
    inner, outer = BoxTree(boxes).overlaps(BoxTree(boxes))
    boxed = ((boxes[inner, 0] > boxes[outer, 0]) & (boxes[inner, 1] < boxes[outer, 1])).all(axis=1)
    for small, large in zip(labels[inner[boxed]], labels[outer[boxed]], strict=True):
        if facing[small] != facing[large]:
            hollow[small] |= abs(winding_number(members[large] - members[small][0, :3].mean(axis=0))) > 0.5
    return hollow


def winding_number(corners: Array) -> float:
    """How often faces with four corners, of which the last may repeat the first, wrap round the origin."""
    a, b, c = unit(np.concatenate([corners[:, :3], corners[:, [0, 2, 3]]])).swapaxes(0, 1)
    return float(
        np.arctan2(dot(a, np.cross(b, c)), 1 + dot(a, b) + dot(b, c) + dot(c, a)).sum() / (2 * np.pi)
    )
