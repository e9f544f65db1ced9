"""Tubes and ribbons round a curve."""

import numpy as np

from ..analysis.frames import MITRE_LIMIT, UP, carry, close_loop, level_normal, transport, turn_about
from ..arrays import Array, cut_intervals, dot, norm, running_total, unit
from ..shapes.curve import Curve
from .mesh import Mesh, as_faces, creases, grid_quads
from .polylines import origins


def tube(index: int, curve: Curve, t: Array, radius: float, sides: int, caps: bool) -> Mesh:
    """A tube with so many sides, or with one side a flat ribbon."""
    looped = curve.closed and len(t) > 3
    centres, radii = curve.evaluate(t), radius * np.abs(curve.radius(t))
    arriving, leaving = curve.tangent(t, "left"), curve.tangent(t)
    arriving[0], leaving[-1] = (arriving[-1], leaving[0]) if looped else (leaving[0], arriving[-1])
    ups = _ups(curve, t, arriving, leaving, looped)
    angles = np.array([-0.5, 0.5]) * np.pi if sides == 1 else np.arange(sides) * 2 * np.pi / sides
    spokes = turn_about(ups[:, None], leaving[:, None], angles)
    # At a corner, slide the ring along the tube onto the plane that halves the angle.
    halfway = unit(arriving + leaving)[:, None]
    slide = dot(spokes, halfway) / np.maximum(dot(leaving[:, None], halfway), 1 / MITRE_LIMIT)
    rings = centres[:, None] + radii[:, None, None] * (spokes - slide[..., None] * leaving[:, None])

    nodes = np.arange(rings[..., 0].size).reshape(len(t), -1)
    pinched = radii <= 1e-9 * radii.max()
    nodes[pinched] = nodes[pinched, :1]
    if looped:
        nodes[-1] = nodes[0]
    columns = np.arange(sides + 1) % len(angles)
    distances = running_total(norm(np.diff(centres, axis=0)))
    flat = np.stack(np.meshgrid(np.linspace(0, 1, sides + 1), distances / distances[-1], indexing="ij"), -1)
    corners = grid_quads(np.arange((sides + 1) * len(t)).reshape(sides + 1, -1)).reshape(-1, 4)

    outward = ups[:, None].repeat(2, axis=1) if sides == 1 else spokes
    swell = 0 * t if sides == 1 else np.gradient(radii, distances)
    after = unit(outward - (swell[:, None] * leaving)[:, None])
    before = unit(carry(outward, leaving[:, None], arriving[:, None]) - (swell[:, None] * arriving)[:, None])
    starts_segment = np.array([True, True, False, False])[:, None]
    after, before = (value[:, columns].swapaxes(0, 1).reshape(-1, 3)[corners] for value in (after, before))
    body = (
        nodes[:, columns].T.ravel()[corners],
        flat.reshape(-1, 2)[corners],
        np.where(starts_segment, after, before),
    )
    parts, vertices, along = [_without_pinches(*body)], [rings.reshape(-1, 3)], [t.repeat(len(angles))]
    for end in (0, -1) if caps and sides > 1 and not looped else ():
        if not pinched[end]:
            parts.append(_cap(nodes[end], sum(map(len, vertices)), angles, leaving[end], end == 0))
            vertices.append(centres[end, None])
            along.append(t[end, None])
    faces, uvs, normals = (np.concatenate(column) for column in zip(*parts, strict=True))
    used = np.unique(faces[faces >= 0])
    return Mesh(
        np.concatenate(vertices)[used],
        *origins(index, np.concatenate(along)[used]),
        faces=np.where(faces < 0, -1, used.searchsorted(faces)),
        face_shapes=np.full(len(faces), index),
        uvs=uvs,
        _islands=np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts]),
        _find_creases=lambda: used.searchsorted(creases(faces, normals, nodes[pinched])),
        _find_normals=lambda: normals,
    )


def _ups(curve: Curve, t: Array, arriving: Array, leaving: Array, looped: bool) -> Array:
    """The tilted up vectors on leaving each vertex, found on a finer row of samples."""
    fine = cut_intervals(t, 4).repeat(2)[1:]
    tangents = curve.tangent(fine)
    tangents[7::8], tangents[::8] = arriving[1:], leaving
    points, tilts = curve.evaluate(fine), curve.tilt(t)
    ups = transport(points, tangents, level_normal(tangents[0], UP))
    if looped:
        distances = running_total(norm(np.diff(points, axis=0)))
        ups = close_loop(ups, tangents, distances, float(tilts[-1] - tilts[0]))
    return turn_about(ups[::8], leaving, tilts)


def _without_pinches(faces: Array, uvs: Array, normals: Array) -> tuple[Array, Array, Array]:
    """Where the radius is zero, a quad becomes a triangle, or nothing."""
    first, last = faces[:, 0] == faces[:, 1], faces[:, 2] == faces[:, 3]
    order = np.where(first[:, None], [1, 2, 3, 0], [0, 1, 2, 3])
    rows = np.flatnonzero(~(first & last))
    faces, uvs, normals = (value[rows[:, None], order[rows]] for value in (faces, uvs, normals))
    faces[(first | last)[rows], 3] = -1
    return faces, uvs, normals


def _cap(
    ring: Array, centre: int, angles: Array, tangent: Array, at_start: bool
) -> tuple[Array, Array, Array]:
    here = np.arange(len(ring))[:: -1 if at_start else 1]
    following = np.roll(here, -1)
    disc = 0.5 + 0.5 * np.column_stack([np.cos(angles), np.sin(angles) * (-1 if at_start else 1)])
    middle = np.full((len(ring), 2), 0.5)
    faces = as_faces(np.column_stack([ring[here], ring[following], np.full(len(ring), centre)]))
    normals = np.broadcast_to(-tangent if at_start else tangent, (len(ring), 4, 3))
    return faces, np.stack([disc[here], disc[following], middle, middle], axis=1), normals
