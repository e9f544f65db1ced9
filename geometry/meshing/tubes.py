"""Tubes and ribbons round a curve.

A copy of the profile is put at each vertex of the curve, in a rotation-minimising frame that is then
tilted. Corners are mitred. Nothing prevents a tube from crossing itself in a bend tighter than its radius.

A node is the index of a profile's point or a cap's centre; the nodes that faces use become the vertices.
An island is a set of faces that is one piece in the UV map: the wall, or a cap.
"""

from typing import NamedTuple

import numpy as np

from ..analysis.frames import (
    MITRE_LIMIT,
    UP,
    close_loop,
    level_normal,
    rotate_with_tangents,
    transport,
    turn_about,
)
from ..arrays import Array, cut_intervals, dot, norm, running_total, unit
from ..shapes.curve import Curve
from .mesh import NEXT_CORNER, Mesh, as_faces, crease_edges, grid_quads
from .polylines import CurveProfile, vertex_sources

# The frame is transported along each segment in so many steps.
_FRAME_STEPS = 4
# A radius below this fraction of the greatest one is zero.
_ZERO_RADIUS = 1e-9


class _TubeSamples(NamedTuple):
    """The curve at the parameters where the profile is put."""

    #: (samples, 3) points on the curve.
    centres: Array
    #: (samples,) the radius of the profile.
    radii: Array
    #: (samples, 3) the unit tangents just before and just after each sample. They differ at a corner.
    arriving: Array
    leaving: Array


class _TubeIsland(NamedTuple):
    """The wall of a tube, or one of its caps."""

    #: (faces, 4) node indices. A triangle has -1 in the last column.
    faces: Array
    #: (faces, 4, 2) texture coordinates.
    uvs: Array
    #: (faces, 4, 3) unit normals.
    normals: Array


def tube(index: int, curve: Curve, t: Array, profile: CurveProfile, caps: bool) -> Mesh:
    """Sweep the profile along the curve with this index, through the parameters `t`."""
    is_ribbon = profile.sides == 1
    # A loop needs at least three segments, so four parameters. With fewer, the curve is swept as if open.
    is_loop = curve.closed and len(t) > 3
    samples = _sample_curve(curve, t, profile.radius, is_loop)
    ups = _up_vectors(curve, t, samples, is_loop)
    if is_ribbon:
        angles = np.array([-0.5, 0.5]) * np.pi
    else:
        angles = np.arange(profile.sides) * 2 * np.pi / profile.sides
    # Unit vectors from the curve to the points of the profile, indexed [sample, angle, coordinate].
    radials = turn_about(ups[:, None], samples.leaving[:, None], angles)

    nodes = np.arange(len(t) * len(angles)).reshape(len(t), -1)
    is_pole = samples.radii <= _ZERO_RADIUS * samples.radii.max()
    nodes[is_pole] = nodes[is_pole, :1]
    if is_loop:
        nodes[-1] = nodes[0]

    # A ribbon lies across the up vector, so that is the normal at both of its edges.
    outward = ups[:, None].repeat(2, axis=1) if is_ribbon else radials
    islands = [_wall(samples, nodes, outward, profile.sides)]
    points = [_mitred_profiles(samples, radials).reshape(-1, 3)]
    parameters = [t.repeat(len(angles))]
    if caps and not is_ribbon and not is_loop:
        for end in (0, -1):
            if not is_pole[end]:
                centre_node = sum(map(len, points))  # the next free node
                islands.append(_cap(nodes[end], centre_node, angles, samples.leaving[end], at_start=end == 0))
                points.append(samples.centres[end, None])
                parameters.append(t[end, None])

    faces, uvs, normals = (np.concatenate(field) for field in zip(*islands, strict=True))
    used_nodes = np.unique(faces[faces >= 0])
    return Mesh(
        np.concatenate(points)[used_nodes],
        *vertex_sources(index, np.concatenate(parameters)[used_nodes]),
        faces=np.where(faces < 0, -1, used_nodes.searchsorted(faces)),
        face_shapes=np.full(len(faces), index),
        uvs=uvs,
        _islands=np.repeat(np.arange(len(islands)), [len(island.faces) for island in islands]),
        _find_creases=lambda: used_nodes.searchsorted(crease_edges(faces, normals, poles=nodes[is_pole])),
        _find_normals=lambda: normals,
    )


def _sample_curve(curve: Curve, t: Array, radius: float, is_loop: bool) -> _TubeSamples:
    centres = curve.evaluate(t)
    radii = radius * np.abs(curve.radius(t))
    arriving = curve.tangent(t, "left")
    leaving = curve.tangent(t)
    if is_loop:
        arriving[0] = arriving[-1]
        leaving[-1] = leaving[0]
    else:
        arriving[0] = leaving[0]
        leaving[-1] = arriving[-1]
    return _TubeSamples(centres, radii, arriving, leaving)


def _up_vectors(curve: Curve, t: Array, samples: _TubeSamples, is_loop: bool) -> Array:
    """(samples, 3) the tilted up vector on leaving each sample."""
    # Each parameter but the first is listed twice, so that a corner can have both of its tangents.
    fine_t = cut_intervals(t, _FRAME_STEPS).repeat(2)[1:]
    # So sample i is at index i * stride for leaving it, and at the index before that for arriving.
    stride = 2 * _FRAME_STEPS
    tangents = curve.tangent(fine_t)
    tangents[stride - 1 :: stride] = samples.arriving[1:]
    tangents[::stride] = samples.leaving
    points = curve.evaluate(fine_t)
    tilts = curve.tilt(t)
    first_up = level_normal(tangents[0], UP)  # the normal to the tangent that is nearest to +Z
    ups = transport(points, tangents, first_up)
    if is_loop:
        distances = running_total(norm(np.diff(points, axis=0)))
        ups = close_loop(ups, tangents, distances, float(tilts[-1] - tilts[0]))
    return turn_about(ups[::stride], samples.leaving, tilts)


def _mitred_profiles(samples: _TubeSamples, radials: Array) -> Array:
    """(samples, angles, 3) points. At a corner they slide along the tube onto the plane that bisects it."""
    leaving = samples.leaving[:, None]
    bisectors = unit(samples.arriving + samples.leaving)[:, None]
    slides = dot(radials, bisectors) / np.maximum(dot(leaving, bisectors), 1 / MITRE_LIMIT)
    return samples.centres[:, None] + samples.radii[:, None, None] * (radials - slides[..., None] * leaving)


def _wall(samples: _TubeSamples, nodes: Array, outward: Array, sides: int) -> _TubeIsland:
    """The faces between consecutive profiles.

    `nodes` is shaped (samples, angles), and `outward` has a normal for each as if the radius were constant.
    """
    sample_count, angle_count = nodes.shape
    # The wall is unrolled into a grid indexed [column, sample]. A tube's last column repeats its first.
    angle_indices = np.arange(sides + 1) % angle_count
    # Corners 0 and 1 of each quad are on the profile that starts its segment, and 2 and 3 on the next.
    quads = grid_quads(np.arange((sides + 1) * sample_count).reshape(sides + 1, -1)).reshape(-1, 4)

    def at_corners(node_values: Array) -> Array:
        grid_values = node_values[:, angle_indices].swapaxes(0, 1)
        return grid_values.reshape(-1, *node_values.shape[2:])[quads]

    distances = running_total(norm(np.diff(samples.centres, axis=0)))
    grid_uvs = np.meshgrid(np.linspace(0, 1, sides + 1), distances / distances[-1], indexing="ij")
    uvs = np.stack(grid_uvs, axis=-1).reshape(-1, 2)[quads]

    # Where a tube widens, its normals lean backwards. Those of a ribbon do not.
    slopes = np.zeros(sample_count) if sides == 1 else np.gradient(samples.radii, distances)
    arriving_outward = rotate_with_tangents(outward, samples.leaving[:, None], samples.arriving[:, None])
    leaving_normals = unit(outward - (slopes[:, None] * samples.leaving)[:, None])
    arriving_normals = unit(arriving_outward - (slopes[:, None] * samples.arriving)[:, None])
    corner_starts_segment = np.array([True, True, False, False])[:, None]
    normals = np.where(corner_starts_segment, at_corners(leaving_normals), at_corners(arriving_normals))
    return _collapse_at_poles(_TubeIsland(at_corners(nodes), uvs, normals))


def _collapse_at_poles(wall: _TubeIsland) -> _TubeIsland:
    """A quad with a radius of zero at one end becomes a triangle. With that at both ends, it is dropped."""
    # Corners 0 and 1 are on one profile, and 2 and 3 on the next. At a pole a profile is a single node.
    starts_at_pole = wall.faces[:, 0] == wall.faces[:, 1]
    ends_at_pole = wall.faces[:, 2] == wall.faces[:, 3]
    rows = np.flatnonzero(~(starts_at_pole & ends_at_pole))
    # Put the repeated node in the last column: if the pole is at the start, take the corners as 1, 2, 3, 0.
    columns = np.where(starts_at_pole[rows, None], NEXT_CORNER, [0, 1, 2, 3])
    faces, uvs, normals = (corner_values[rows[:, None], columns] for corner_values in wall)
    faces[(starts_at_pole | ends_at_pole)[rows], 3] = -1
    return _TubeIsland(faces, uvs, normals)


def _cap(end_nodes: Array, centre_node: int, angles: Array, tangent: Array, at_start: bool) -> _TubeIsland:
    """A fan of triangles between the profile's nodes at one end of a tube and a node at its centre."""
    count = len(end_nodes)
    starts = np.arange(count)
    sines = np.sin(angles)
    normal = tangent
    if at_start:  # this cap is seen from the other side
        starts = starts[::-1]
        sines = -sines
        normal = -tangent
    ends = np.roll(starts, -1)
    end_uvs = 0.5 + 0.5 * np.column_stack([np.cos(angles), sines])
    centre_uvs = np.full((count, 2), 0.5)
    return _TubeIsland(
        faces=as_faces(np.column_stack([end_nodes[starts], end_nodes[ends], np.full(count, centre_node)])),
        uvs=np.stack([end_uvs[starts], end_uvs[ends], centre_uvs, centre_uvs], axis=1),
        normals=np.broadcast_to(normal, (count, 4, 3)),
    )
