"""Patches that fill a loop of curves, and curved triangles over a mesh."""

from collections.abc import Iterable

import numpy as np

from ... import checks
from ...arguments import Points
from ...arrays import Array, angle_between, divide, norm, reject, unit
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
    return _coons_patch(_boundary_loop(curves, 4, tolerance))


def triangle_patch(curves: Iterable[Curve], tolerance: float | None = None) -> Patch:
    """The triangular patch in a loop of three curves, given in any order and direction.

    A triangle's sides have one span each. Longer curves give a surface with a collapsed edge.
    """
    sides = _boundary_loop(curves, 3, tolerance)
    degree = max(side.degree for side in sides)
    if degree > MAX_TRIANGLE_DEGREE or any(len(side.breaks) > 2 for side in sides):
        first, second, third = sides
        pole = Curve([third.points[0], third.points[0]], 1)
        return _coons_patch([first, second, pole, third])
    rows = np.zeros((len(simplex.exponents(degree)), 4))
    for side_indices, side in zip(simplex.sides(degree), sides, strict=True):
        rows[side_indices] = side.elevate(degree - side.degree).homogeneous
    _fill_interior(rows, degree)
    return Triangle._of(rows).with_positive_weights()


def _boundary_loop(curves: Iterable[Curve], count: int, tolerance: float | None) -> list[Curve]:
    """The curves head to tail, with ends that agree in position and in weight."""
    given = shape_list(curves, Curve)
    if len(given) != count:
        raise GeometryError(f"Expected {count} curves, got {len(given)}")
    if tolerance is None:
        tolerance = DEFAULT_TOLERANCE * size_of(given)
    else:
        tolerance = checks.not_negative(tolerance, "the tolerance")
    sides = []
    for index, is_reversed in order_curves(given):
        curve = given[index].reverse() if is_reversed else given[index]
        sides.append(with_unit_ends(curve.with_positive_weights()))
    starts = np.array([side.points[0] for side in sides])
    previous_ends = np.roll([side.points[-1] for side in sides], 1, axis=0)
    gap = norm(starts - previous_ends).max()
    if gap > tolerance + sides[0]._noise:
        raise GeometryError(f"Expected curves whose ends meet within {tolerance:.3g}, got a gap of {gap:.3g}")
    corners = (starts + previous_ends) / 2
    return [
        Curve(np.vstack([start, side.points[1:-1], end]), side.degree, side.knots, side.weights)
        for side, start, end in zip(sides, corners, np.roll(corners, -1, axis=0), strict=True)
    ]


def _coons_patch(sides: list[Curve]) -> Surface:
    """The ruled surface from bottom to top, plus a ruled correction for the left and right sides.

    The four sides run head to tail, and are blended in homogeneous coordinates.
    """
    bottom, top = common_basis([sides[0]._spline, sides[2].reverse()._spline])
    left, right = common_basis([sides[3].reverse()._spline, sides[1]._spline])
    # The control values of a linear blend are its values at the Greville abscissae.
    u = bottom.basis.greville[:, None, None]
    v = left.basis.greville[None, :, None]
    ruled = (1 - v) * bottom.rows[:, None] + v * top.rows[:, None]
    rows = ruled + (1 - u) * (left.rows - ruled[0]) + u * (right.rows - ruled[-1])
    return Surface._of((bottom.basis, left.basis), rows).with_positive_weights()


def _fill_interior(nets: Array, degree: int) -> None:
    """Set the inner points of triangular nets, shaped (..., points, channels), from their sides.

    This is a discrete triangular Coons patch: half the sum of three ruled blends, each parallel to one side,
    less half the flat triangle. It reproduces any quadratic.
    """
    exponents = simplex.exponents(degree)
    is_inner = exponents.all(axis=1)
    inner = exponents[is_inner]
    ruled_sum = 0.0
    # Each ruling has two ends. One is reached by moving all of one exponent to another.
    for raised, zeroed in ((0, 1), (1, 2), (2, 0), (1, 0), (2, 1), (0, 2)):
        on_side = inner.copy()
        on_side[:, raised] += inner[:, zeroed]
        on_side[:, zeroed] = 0
        side_points = nets[..., simplex.point_index(degree, on_side[:, 1], on_side[:, 2]), :]
        ruled_sum += divide(inner[:, raised], on_side[:, raised])[:, None] * side_points
    corners = nets[..., simplex.sides(degree)[:, 0], :]
    nets[..., is_inner, :] = (ruled_sum - inner / degree @ corners) / 2


def pn_triangles(vertices: Points, triangles: Points, normals: Points | None = None) -> list[Triangle]:
    """A cubic patch over each triangle of a mesh, square to the vertex normals.

    Each side depends only on its two vertices, so neighbours meet without cracks.
    """
    points = checks.points(vertices)
    faces = checks.numbers(triangles, "triangles")
    if faces.ndim != 2 or faces.shape[1] != 3:
        raise GeometryError(f"Expected triangles as rows of three indices, got shape {faces.shape}")
    checks.whole(len(faces), "the number of triangles", 1, MAX_SKIN_TRIANGLES)
    faces = indices(faces, len(points), "vertex indices").reshape(-1, 3)
    if normals is None:
        unit_normals = _vertex_normals(points, faces)
    else:
        unit_normals = unit(checks.points(normals, 1, "normals"))
    if unit_normals.shape != points.shape:
        raise GeometryError(f"Expected {len(points)} normals, one for each vertex, got {len(unit_normals)}")

    def handles(near: Array, far: Array) -> Array:
        """The points a third along these edges, projected into the tangent planes of their near vertices."""
        return points[near] + reject(points[far] - points[near], unit_normals[near]) / 3

    nets = np.zeros((len(faces), len(simplex.exponents(3)), 3))
    for side, (corner, first_handle, second_handle, _) in enumerate(simplex.sides(3)):
        starts, ends = faces[:, side], faces[:, (side + 1) % 3]
        nets[:, corner] = points[starts]
        nets[:, first_handle] = handles(starts, ends)
        nets[:, second_handle] = handles(ends, starts)
    _fill_interior(nets, 3)
    homogeneous_nets = np.insert(nets, 3, 1.0, axis=-1)
    return [Triangle._of(rows) for rows in homogeneous_nets]


def _vertex_normals(points: Array, faces: Array) -> Array:
    """Means of the face normals, weighted by the angle at the vertex."""
    corners = points[faces]
    to_next = corners[:, [1, 2, 0]] - corners
    to_previous = corners[:, [2, 0, 1]] - corners
    weighted_normals = unit(np.cross(to_next, to_previous)) * angle_between(to_next, to_previous)[..., None]
    normals = np.zeros_like(points)
    np.add.at(normals, faces, weighted_normals)
    return unit(normals)
