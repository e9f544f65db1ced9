"""Fill closed planar outlines, with their holes, by clipping ears."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, best_plane, cross2, dot, extent, norm
from ..errors import GeometryError
from ..limits import TOUCHING
from ..proximity import near_pairs
from .mesh import Mesh, as_faces, join_meshes


class _Plane(NamedTuple):
    centre: Array
    axes: Array
    outlines: list[Mesh]


def fill(outlines: list[Mesh]) -> list[Mesh]:
    """One flat mesh for each plane. An outline inside an odd number of others is a hole."""
    planes: list[_Plane] = []
    for outline in outlines:
        points = outline.vertices
        slack = 10 * TOUCHING * (extent(points) + np.abs(points).max())
        centre, axes = best_plane(points)
        if np.abs((points - centre) @ axes[2]).max() > slack:
            raise GeometryError(f"Curve {outline.vertex_shapes[0] + 1} cannot be filled: it is not flat")
        shared = (
            coplanar
            for origin, frame, coplanar in planes
            if np.abs((points - origin) @ frame[2]).max() <= slack
        )
        members = next(shared, None)
        if members is None:
            planes.append(_Plane(centre, axes, [outline]))
        else:
            members.append(outline)
    return [_fill_plane(*plane) for plane in planes]


def _fill_plane(centre: Array, axes: Array, outlines: list[Mesh]) -> Mesh:
    mesh = join_meshes(outlines)
    points = (mesh.vertices - centre) @ axes.T * [1, 1, 0]
    _require_no_crossing(points, mesh)
    sizes = [len(outline.vertices) for outline in outlines]
    loops, owner = (
        np.split(np.arange(len(points)), np.cumsum(sizes)[:-1]),
        np.repeat(np.arange(len(sizes)), sizes),
    )
    starts, ends = points[mesh.edges.T]
    around = [
        np.setdiff1d(_surrounding(points[loop[0]], starts, ends, owner), [k]) for k, loop in enumerate(loops)
    ]
    depth = np.array([len(others) for others in around])
    anticlockwise = np.bincount(owner, cross2(starts, ends)) > 0
    loops = [loop if anticlockwise[k] == (depth[k] % 2 == 0) else loop[::-1] for k, loop in enumerate(loops)]
    holes: dict[int, list[Array]] = {k: [] for k in np.flatnonzero(depth % 2 == 0).tolist()}
    for k in np.flatnonzero(depth % 2):
        holes[around[k][depth[around[k]].argmax()]].append(loops[k])
    triangles = np.concatenate(
        [_clip_ears(points, _bridged(points, loops[k], inner_loops)) for k, inner_loops in holes.items()]
    )
    faces = as_faces(triangles)
    flat = (points - points.min(axis=0))[:, :2] / np.ptp(points, axis=0).max()
    return replace(
        mesh,
        faces=faces,
        face_shapes=mesh.vertex_shapes[triangles[:, 0]],
        uvs=flat[faces],
        edges=mesh.edges[:0],
        _islands=np.zeros(len(faces), dtype=int),
        _find_normals=lambda: np.tile(axes[2], (len(faces), 4, 1)),
    )


def _crosses(a: Array, b: Array, c: Array, d: Array) -> Array:
    """Whether segments ab and cd cross or touch."""
    boxes = ((np.minimum(a, b) <= np.maximum(c, d)) & (np.minimum(c, d) <= np.maximum(a, b))).all(axis=-1)
    straddles = cross2(b - a, c - a) * cross2(b - a, d - a) <= 0
    return boxes & straddles & (cross2(d - c, a - c) * cross2(d - c, b - c) <= 0)


def _require_no_crossing(points: Array, mesh: Mesh) -> None:
    starts, ends = points[mesh.edges.T]
    middles = (starts + ends) / 2
    ours, theirs = near_pairs(middles, middles, norm(ends - starts) * 1.001)
    apart = (mesh.edges[ours, :, None] != mesh.edges[theirs, None]).all(axis=(1, 2))
    crossing = np.flatnonzero(apart & _crosses(starts[ours], ends[ours], starts[theirs], ends[theirs]))
    if len(crossing):
        vertex = mesh.edges[ours[crossing[0]], 0]
        where = ", ".join(f"{value:.3g}" for value in mesh.vertices[vertex])
        raise GeometryError(
            f"Curve {mesh.vertex_shapes[vertex] + 1} cannot be filled: outlines cross near ({where}). "
            "If they only come close, try a smaller tolerance"
        )


def _surrounding(point: Array, starts: Array, ends: Array, owner: Array) -> Array:
    """The loops that a ray from the point leaves an odd number of times."""
    passes = (starts[:, 1] > point[1]) != (ends[:, 1] > point[1])
    start, end = starts[passes], ends[passes]
    right = (cross2(end - start, point - start) > 0) == (end[:, 1] > start[:, 1])
    return np.flatnonzero(np.bincount(owner[passes][right]) % 2)


def _bridged(points: Array, ring: Array, holes: list[Array]) -> Array:
    """One ring that takes in each hole by a cut there and back, rightmost hole first."""
    for hole in sorted(holes, key=lambda loop: -points[loop, 0].max()):
        hole = np.roll(hole, -points[hole, 0].argmax())
        tip, here = points[hole[0]], points[ring]
        before, after = np.roll(here, 1, axis=0), np.roll(here, -1, axis=0)
        left_of_in, left_of_out = cross2(here - before, tip - here) > 0, cross2(after - here, tip - here) > 0
        facing = np.where(
            cross2(here - before, after - here) > 0, left_of_in & left_of_out, left_of_in | left_of_out
        )
        candidates = np.flatnonzero(facing & (here[:, 0] > tip[0]))
        for place in candidates[np.argsort(norm(here[candidates] - tip))]:
            others = (ring != ring[place]) & (np.roll(ring, -1) != ring[place])
            if not _crosses(tip, here[place], here[others], after[others]).any():
                ring = np.concatenate([ring[: place + 1], hole, hole[:1], ring[place:]])
                break
        else:
            raise _tangled()
    return ring


def _clip_ears(points: Array, ring: Array) -> Array:
    """Cut off many ears at a time, the smallest first, and never two side by side."""
    triangles = []
    while len(ring) > 3:
        ears = np.column_stack([np.roll(ring, 1), ring, np.roll(ring, -1)])
        a, b, c = points[ears.T]
        convex = cross2(b - a, c - b) > 1e-9 * norm(b - a) * norm(c - b)
        size = np.where(convex & ~_blocked(points, ears, convex), dot(c - a, c - a), np.inf)
        rank = np.argsort(np.lexsort((np.arange(len(ring)) % 2, np.floor(np.log2(size + 1e-300)))))
        chosen = np.isfinite(size) & (rank < np.roll(rank, 1)) & (rank < np.roll(rank, -1))
        chosen[np.flatnonzero(chosen)[len(ring) - 3 :]] = False
        if not chosen.any():
            raise _tangled()
        triangles.append(ears[chosen])
        ring = ring[~chosen]
    return np.concatenate([*triangles, ring[None]])


def _blocked(points: Array, ears: Array, convex: Array) -> Array:
    """Which ears have a corner that is not convex in them or on them."""
    dents, tips = ears[~convex, 1], np.flatnonzero(convex)
    corners = points[ears[tips]]
    centres = corners.mean(axis=1)
    dent, ear = near_pairs(points[dents], centres, 1.001 * norm(corners - centres[:, None]).max(axis=1))
    sides = corners[ear][:, [1, 2, 0]] - corners[ear]
    inside = (cross2(sides, points[dents[dent], None] - corners[ear]) >= -1e-9 * dot(sides, sides)).all(
        axis=1
    )
    blocked = np.zeros(len(ears), dtype=bool)
    blocked[tips[ear[inside & (ears[tips[ear]] != dents[dent, None]).all(axis=1)]]] = True
    return blocked


def _tangled() -> GeometryError:
    return GeometryError("The curves cannot be filled: their outlines overlap or enclose no area")
