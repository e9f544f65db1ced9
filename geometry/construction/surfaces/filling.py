"""Patches that fill a loop of curves, and curved triangles over a mesh."""

from collections.abc import Iterable

import numpy as np

from ... import checks
from ...arguments import Points
from ...arrays import Array, angle_between, divide, dot, norm, unit
from ...editing.joining import order_curves, with_unit_ends
from ...errors import GeometryError
from ...kernel import simplex
from ...kernel.spline import common_basis, indices
from ...limits import DEFAULT_TOLERANCE, MAX_SKIN_TRIANGLES, MAX_TRIANGLE_DEGREE
from ...shapes.curve import Curve
from ...shapes.kinds import Patch, shape_list, size_of
from ...shapes.surface import Surface
from ...shapes.triangle import Triangle


def coons(curves: Iterable[Curve], tolerance: float | None = None) -> Surface:
    """The bilinearly blended patch in a loop of four curves, given in any order and direction."""
    return _coons(_loop(curves, 4, tolerance))


def triangle_patch(curves: Iterable[Curve], tolerance: float | None = None) -> Patch:
    """The triangular patch in a loop of three curves, given in any order and direction.

    A triangle's sides have one span each. Longer curves give a surface with a collapsed edge.
    """
    sides = _loop(curves, 3, tolerance)
    degree = max(side.degree for side in sides)
    if degree > MAX_TRIANGLE_DEGREE or any(len(side.breaks) > 2 for side in sides):
        return _coons([*sides[:2], Curve([sides[2].points[0]] * 2, 1), sides[2]])
    rows = np.zeros((len(simplex.exponents(degree)), 4))
    for places, side in zip(simplex.sides(degree), sides, strict=True):
        rows[places] = side.elevate(degree - side.degree).homogeneous
    return Triangle._of(_filled(rows, degree)).with_positive_weights()


def _loop(curves: Iterable[Curve], count: int, tolerance: float | None) -> list[Curve]:
    """The curves head to tail, with corners that agree in place and in weight."""
    listed = shape_list(curves, Curve)
    if len(listed) != count:
        raise GeometryError(f"Expected {count} curves, got {len(listed)}")
    slack = (
        DEFAULT_TOLERANCE * size_of(listed)
        if tolerance is None
        else checks.not_negative(tolerance, "the tolerance")
    )
    sides = [
        with_unit_ends((listed[k].reverse() if backward else listed[k]).with_positive_weights())
        for k, backward in order_curves(listed)
    ]
    starts = np.array([side.points[0] for side in sides])
    arrivals = np.roll([side.points[-1] for side in sides], 1, axis=0)
    gap = norm(starts - arrivals).max()
    if gap > slack + sides[0]._noise:
        raise GeometryError(f"Expected curves whose ends meet within {slack:.3g}, got a gap of {gap:.3g}")
    joints = (starts + arrivals) / 2
    return [
        Curve(np.vstack([start, side.points[1:-1], end]), side.degree, side.knots, side.weights)
        for side, start, end in zip(sides, joints, np.roll(joints, -1, axis=0), strict=True)
    ]


def _coons(sides: list[Curve]) -> Surface:
    (along, bottom), (_, top) = common_basis([sides[0]._spline, sides[2].reverse()._spline])
    (across, left), (_, right) = common_basis([sides[3].reverse()._spline, sides[1]._spline])
    # A straight blend has its control values at the Greville points.
    u, v = along.greville[:, None, None], across.greville[None, :, None]
    between = (1 - v) * bottom[:, None] + v * top[:, None]
    rows = between + (1 - u) * (left - between[0]) + u * (right - between[-1])
    return Surface._of((along, across), rows).with_positive_weights()


def _filled(rows: Array, degree: int) -> Array:
    """Set the inner points of nets shaped (..., points, channels) from their sides.

    Half of the three ruled blends, less half of the flat one: this reproduces any quadratic.
    """
    table = simplex.exponents(degree)
    inside = table.all(axis=1)
    inner, total = table[inside], 0.0
    for ours, theirs in ((0, 1), (1, 2), (2, 0), (1, 0), (2, 1), (0, 2)):
        end = inner.copy()
        end[:, ours], end[:, theirs] = inner[:, ours] + inner[:, theirs], 0
        total += (
            divide(inner[:, ours], end[:, ours])[:, None]
            * rows[..., simplex.position(degree, end[:, 1], end[:, 2]), :]
        )
    rows[..., inside, :] = (total - inner / degree @ rows[..., simplex.sides(degree)[:, 0], :]) / 2
    return rows


def pn_triangles(vertices: Points, triangles: Points, normals: Points | None = None) -> list[Triangle]:
    """A cubic patch over each triangle of a mesh, square to the vertex normals.

    Each side depends only on its two vertices, so neighbours meet without cracks.
    """
    points, faces = checks.points(vertices), checks.numbers(triangles, "triangles")
    if faces.ndim != 2 or faces.shape[1] != 3:
        raise GeometryError(f"Expected triangles as rows of three indices, got shape {faces.shape}")
    checks.whole(len(faces), "the number of triangles", 1, MAX_SKIN_TRIANGLES)
    faces = indices(faces, len(points), "vertex indices").reshape(-1, 3)
    facing = _vertex_normals(points, faces) if normals is None else unit(checks.points(normals, 1, "normals"))
    if facing.shape != points.shape:
        raise GeometryError(f"Expected {len(points)} normals, one for each vertex, got {len(facing)}")
    nets = np.zeros((len(faces), 10, 3))
    for side, places in enumerate(simplex.sides(3)):
        ends = faces[:, side], faces[:, (side + 1) % 3]
        for (corner, handle), (here, there) in zip(
            (places[:2], places[:1:-1]), (ends, ends[::-1]), strict=True
        ):
            leg = points[there] - points[here]
            nets[:, corner] = points[here]
            nets[:, handle] = points[here] + (leg - dot(leg, facing[here])[:, None] * facing[here]) / 3
    return [Triangle._of(rows) for rows in np.insert(_filled(nets, 3), 3, 1.0, axis=-1)]


def _vertex_normals(points: Array, faces: Array) -> Array:
    """Means of the face normals, weighted by the angle at the vertex."""
    corners = points[faces]
    leaving, returning = corners[:, [1, 2, 0]] - corners, corners[:, [2, 0, 1]] - corners
    normals = np.zeros_like(points)
    np.add.at(
        normals, faces, unit(np.cross(leaving, returning)) * angle_between(leaving, returning)[..., None]
    )
    return unit(normals)
